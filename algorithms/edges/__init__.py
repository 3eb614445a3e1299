"""The "Edge filters" toolbox group."""

TITLE = "Edge filters"
