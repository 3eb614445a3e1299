"""Grid files that GDAL does not read, or reads wrongly."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..feedback import InputError, Messages, Progress, silent, stage
from ..grid import Grid
from ..quantities.dummies import blank_huge
from ..quantities.names import HEIGHT_NAMES, find_column
from .geosoft import geosoft_crs, is_geosoft, read_geosoft
from .lattice import grid_of_nodes
from .limits import read_bytes
from .tables.positions import chosen_column
from .tables.table import Table, TableOptions, read_table
from .text import prj_crs, read_text
from .textgrids import gravsoft_label, is_icgem, read_gravsoft, read_icgem


@dataclass(frozen=True)
class GridFile:
    """`grid` has no projection: `crs` is what the file says (EPSG code, PROJ or WKT), or ""."""

    grid: Grid
    crs: str
    quantity: str
    unit: str
    messages: Messages


def _start(path: Path) -> str:
    data = read_bytes(path, count=1 << 14)
    codec = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    return data.decode(codec, "replace").replace("\r", "\n")


def grid_format(path: str | Path) -> str:
    """The name of the format, found from the content; "" for a list of nodes or anything else."""
    if is_geosoft(read_bytes(Path(path), count=8)):
        return "Geosoft"
    start = _start(Path(path))
    return "ICGEM" if is_icgem(start) else "GRAVSOFT" if gravsoft_label(start) else ""


def read_grid_file(
    path: str | Path,
    options: TableOptions | None = None,
    value: str = "",
    progress: Progress = silent,
) -> GridFile:
    """Read a Geosoft, GRAVSOFT or ICGEM grid, or a table that lists a grid's nodes.

    Parameters
    ----------
    path : str or Path
        The format is found from the content.
    options : TableOptions, optional
        For a list of nodes.
    value : str
        The column of its values, by name or by number from 1. Blank: found from the table.

    Returns
    -------
    GridFile
        The values in the file's own unit, with NaN for no data.
    """
    path, messages = Path(path), Messages()
    kind, quantity, unit = grid_format(path), "", ""
    if kind == "Geosoft":
        grid, crs = read_geosoft(path, progress), geosoft_crs(path, messages)
    elif kind == "ICGEM":
        grid, quantity, unit = read_icgem(read_text(path, messages), messages, progress)
        crs = "EPSG:4326"
    elif label := gravsoft_label(_start(path)):
        grid, crs = read_gravsoft(read_text(path, messages), label, progress, messages)
    else:
        options = replace(options or TableOptions(), guess_degrees=False)
        table = read_table(path, options, stage(progress, 0, 0.9))
        messages.extend(table.messages)
        grid, crs, quantity = _from_table(table, path.name, value, messages)
        unit = table[quantity].unit if quantity else ""
    blank_huge(grid.values)
    if np.isnan(grid.values).all():
        messages.warn(f"Every cell of {path.name} is no-data.")
    height, width = grid.values.shape
    messages.note(f"{path.name} was read as {kind or 'XYZ'}: {width:,} × {height:,} cells.")
    return GridFile(grid, crs or prj_crs(path), quantity, unit, messages)


def _from_table(table: Table, name: str, value: str, messages: Messages) -> tuple[Grid, str, str]:
    position = table.position
    if position is None:
        raise InputError(f"{name}, line 1: the nodes have no coordinates. Choose their columns.")
    numeric = [
        column.name
        for column in table.columns
        if column.values.dtype.kind in "fi"
        and column.name not in (position.x_name, position.y_name)
    ]
    if value:
        value = table.names[chosen_column(table.names, value)]
    elif len(numeric) == 1:
        value = numeric[0]
    else:
        roles = (("value",), HEIGHT_NAMES)
        value = next(filter(None, (find_column(numeric, r, "grid's values") for r in roles)), "")
        messages.note(f'The column "{value}" was taken as the values.')
    if value not in numeric:
        raise InputError(
            f"{name}, line {table.lines[0]}: choose the column of numbers that holds the grid's "
            f"values. Besides the coordinates there are: {', '.join(numeric) or 'none'}."
        )
    values = np.ma.filled(table[value].values.astype(float), np.nan)
    placed = np.isfinite(position.x)
    x, lines = position.x[placed], table.lines[placed]
    if position.geographic and np.ptp(x) > 180 and np.ptp(x % 360) < np.ptp(x) / 2:
        x = x % 360  # across the 180° meridian
    grid = grid_of_nodes(
        x, position.y[placed], values[placed], lambda row: f"{name}, line {lines[row]}", messages
    )
    crs = table.crs or ("EPSG:4326" if position.geographic else "")
    return grid, crs, value if table.has_header else ""
