"""Simulated surveys for the examples and the tests."""
