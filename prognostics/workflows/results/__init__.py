"""Reading an analysis's results, for pages and reports."""
