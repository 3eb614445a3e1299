"""Whether a grid can be filtered, and which of its cells have no data."""

from __future__ import annotations

import numpy as np

from ..feedback import InputError, Messages, counted
from ..grid import Grid
from ..quantities.dummies import could_be_dummy, find_dummies
from ..runtime.machine import require_memory

MINIMUM_SIDE = 8
BYTES_PER_CELL = 56
"""The working memory of the most demanding filter."""


def usable_values(grid: Grid, messages: Messages) -> tuple[np.ndarray, np.ndarray | None]:
    """The values, NaN for dummies, and the cells with no data or None. Refuses a useless grid."""
    height, width = grid.values.shape
    if min(height, width) < MINIMUM_SIDE:
        raise InputError(
            f"A grid of {width} × {height} cells is too small to filter. Use one of at least "
            f"{MINIMUM_SIDE} cells each way."
        )
    require_memory(
        height * width * BYTES_PER_CELL,
        f"A grid of {width:,} × {height:,} cells",
        "Clip it, or resample it to larger cells.",
    )
    ends = [float(grid.values.min()), float(grid.values.max())]
    if np.isfinite(ends).all() and not could_be_dummy(ends).any():
        return grid.values, None
    values = _without_dummies(grid.values, messages)
    gaps = ~np.isfinite(values)
    known = gaps.size - np.count_nonzero(gaps)
    if known == 0:
        raise InputError("Every cell of the grid is no-data. Check its band and no-data value.")
    if known < MINIMUM_SIDE**2 / 2:
        raise InputError(
            f"Only {known} of the grid's cells have data, too few to filter. Check its no-data "
            "value, or grid the survey with a larger blanking distance."
        )
    return values, gaps if known < gaps.size else None


def _without_dummies(values: np.ndarray, messages: Messages) -> np.ndarray:
    ends = [np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)]
    if not could_be_dummy(ends).any():
        return values
    dummies = find_dummies(values)
    codes, counts = np.unique(values[dummies], return_counts=True)
    for code, count in zip(codes[:3], counts):
        cells = counted(int(count), "cell")
        messages.warn(f"{cells} with the value {code:g}, a usual dummy: read as no-data.")
    return np.where(dummies, np.nan, values)
