"""Levelling and gridding."""

CASES = {
    "levellines": {"INPUT": "lines.gpkg"},
    "gridpoints": {"INPUT": "stations.gpkg", "VALUE_FIELD": "height", "CELL_SIZE": 50.0},
}
