"""Whether a grid can be filtered, and which of its cells have no data."""

from __future__ import annotations

import numpy as np

from ..feedback import InputError, Messages, counted
from ..grid import DUMMY_MAGNITUDE, Grid
from ..runtime.machine import require_memory

MINIMUM_SIDE = 8
BYTES_PER_CELL = 56
"""The working memory of the most demanding filter."""

CUSTOMARY_DUMMIES = frozenset(
    [-32768.0, -32767.0, 32767.0, 65535.0, -(2.0**31), -999.25]
    + [
        float(np.float32(sign * (10**digits - short)))
        for sign in (-1, 1)
        for digits in range(3, 10)
        for short in (1, 0.1, 0.01)
    ]
)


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
    if np.isfinite(ends).all() and not any(map(_could_be_dummy, ends)):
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


def _could_be_dummy(value: float) -> bool:
    return abs(value) >= DUMMY_MAGNITUDE or float(np.float32(value)) in CUSTOMARY_DUMMIES


def _without_dummies(values: np.ndarray, messages: Messages) -> np.ndarray:
    """Blank a lowest or highest value such as -99999, if it lies well apart from all others."""
    for extreme in (np.fmin, np.fmax):
        value = float(extreme.reduce(values, axis=None))
        if not _could_be_dummy(value):
            continue
        dummies = values == value
        rest = np.where(dummies, np.nan, values)
        low, high = np.fmin.reduce(rest, axis=None), np.fmax.reduce(rest, axis=None)
        if not min(abs(value - low), abs(value - high)) < (high - low) / 4:
            cells = counted(int(np.count_nonzero(dummies)), "cell")
            messages.warn(f"{cells} with the value {value:g}, a usual dummy: read as no-data.")
            values = rest
    return values
