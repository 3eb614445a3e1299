"""The "Maps" toolbox group."""

TITLE = "Maps"
