"""Transforms and edge filters of gravity and magnetic grids."""
