"""The "Edges and depths" toolbox group. Its lineaments and depths are in core/tools/edges."""

TITLE = "Edges and depths"
