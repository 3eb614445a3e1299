"""Putting a list of nodes, in any order and with gaps, on their regular grid."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..feedback import InputError, Messages, counted
from ..grid import Grid
from .limits import check_cells

_LEAST_FILL = 0.02  # scattered points with rounded coordinates lie on a very empty grid
_SLACK = 0.15  # of a cell, for coordinates that were written with few digits
_SCATTERED = 'Use "Import table", then grid the points.'


def grid_of_nodes(
    x: np.ndarray,
    y: np.ndarray,
    values: np.ndarray,
    where: Callable[[int], str],
    messages: Messages,
) -> Grid:
    """A north-up grid whose cell centres are the nodes. `where` names the line of a node."""
    for merge in (True, False):  # close levels are one, unless two nodes then share a cell
        columns, west, dx = _axis(x, "x", where, merge)
        rows, south, dy = _axis(y, "y", where, merge)
        if not _crowded(columns, rows, x, y):
            break
    height, width = int(rows.max()) + 1, int(columns.max()) + 1
    if len(x) < _LEAST_FILL * height * width:
        far = int(np.argmax(np.hypot(columns - np.median(columns), rows - np.median(rows))))
        raise InputError(
            f"{where(far)}: with this point, {counted(len(x), 'point')} would span {width:,} × "
            f"{height:,} cells, so they are not the nodes of a regular grid. {_SCATTERED}"
        )
    check_cells(height, width, f"{where(0)}: the list of nodes")
    cells = (height - 1 - rows) * width + columns
    grid = np.full(height * width, np.nan)
    known = ~np.isnan(values)
    grid[cells[known]] = values[known]
    if (clash := known & (grid[cells] != values)).any():
        first = int(np.argmax(clash))
        raise InputError(
            f"{where(first)}: the node {x[first]:.10g}, {y[first]:.10g} comes again with another "
            f"value. Remove one of them. If this is not a grid: {_SCATTERED}"
        )
    if missing := int(np.isnan(grid).sum()):
        messages.note(f"{missing:,} of the {grid.size:,} nodes have no value: written as no-data.")
    transform = (west - dx / 2, dx, 0.0, south + dy * (height - 0.5), 0.0, -dy)
    return Grid(grid.reshape(height, width), transform)


def _crowded(columns: np.ndarray, rows: np.ndarray, x: np.ndarray, y: np.ndarray) -> bool:
    """Whether different points fall in one cell."""
    order = np.argsort(rows * (columns.max() + 1.0) + columns, kind="stable")
    together = (np.diff(columns[order]) == 0) & (np.diff(rows[order]) == 0)
    return bool((together & ((np.diff(x[order]) != 0) | (np.diff(y[order]) != 0))).any())


def _axis(
    coordinates: np.ndarray, name: str, where: Callable[[int], str], merge: bool
) -> tuple[np.ndarray, float, float]:
    """The index of each node along one axis, the first coordinate and the step."""
    levels = np.unique(coordinates)
    gaps = np.diff(levels)
    if not gaps.size:
        raise InputError(f"{where(0)}: all points have the same {name}: this is not a grid.")
    ordered = np.sort(gaps)
    typical = ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)]
    # The step is the least gap, unless one level is written with different last digits.
    clear = ordered[ordered > _SLACK * typical][0]
    for least in (clear, ordered[0]) if merge else (ordered[0],):
        step = gaps[(gaps >= least) & (gaps < 1.6 * least)].mean()
        index = np.concatenate([[0], np.cumsum(np.round(gaps / step))])
        if index[-1] > 1e12:
            continue
        centred = index - index.mean()
        step = float(centred @ (levels - levels.mean()) / (centred @ centred))
        first = float(levels.mean() - step * index.mean())
        if np.abs(first + step * index - levels).max() <= _SLACK * step:
            ends = (levels[-1] - levels[0]) / index[-1]
            if np.abs(levels[0] + ends * index - levels).max() <= 1e-6 * step:
                first, step = float(levels[0]), float(ends)  # exact coordinates stay exact
            return np.round((coordinates - first) / step).astype(np.int64), first, step
    odd = int(np.argmax(coordinates == levels[np.argmin(gaps) + 1]))
    raise InputError(
        f"{where(odd)}: {name} = {coordinates[odd]:.10g} is not evenly spaced with the others, so "
        f"the points are not the nodes of a regular grid. {_SCATTERED}"
    )
