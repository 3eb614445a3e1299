"""Equivalent sources: a field that was measured at uneven heights, at any other place."""
