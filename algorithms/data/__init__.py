"""The "Data" toolbox group."""

TITLE = "Data"
