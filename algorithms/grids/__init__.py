"""The "Grid tools" toolbox group."""

TITLE = "Grid tools"
