"""Bytes to `Table`: archives, containers, encoding, dialect, header, numbers and dates."""
