"""Fetching the tiles of public DEMs, and keeping them."""
