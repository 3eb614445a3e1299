"""The "Grid tools" toolbox group. Most of its entries are in core/tools/grids."""

TITLE = "Grid tools"
