"""The "Survey lines" toolbox group. Its entries are in core/tools/lines."""

TITLE = "Survey lines"
