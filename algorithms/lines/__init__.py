"""The "Survey lines" toolbox group."""

TITLE = "Survey lines"
