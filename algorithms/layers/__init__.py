"""Layers into arrays, and arrays into styled layers."""
