"""Styling and printing."""

CASES = {
    "stylegrid": {"INPUT": "grid.tif", "INTERVAL": 10.0},
    "makemap": {"INPUT": "grid.tif", "DPI": 50},
}
