"""One thin script per page: read results, lay them out."""
