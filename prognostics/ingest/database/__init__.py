"""Queries of the user's own database, as tables that are then read as any file is."""
