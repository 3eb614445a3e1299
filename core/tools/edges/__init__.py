"""Lineaments and depths."""
