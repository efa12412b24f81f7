"""Analysing a stored fleet: the only part that fits models."""
