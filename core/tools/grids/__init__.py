"""Gridding, and the filters that leave a field a field."""
