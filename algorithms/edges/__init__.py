"""The "Edge filters" toolbox group. Its lineaments and depths are in core/tools/edges."""

TITLE = "Edge filters"
