"""Readers of field, track and grid files."""
