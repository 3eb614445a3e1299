"""The smooth reference surface of a residual terrain model: a DEM's moving average."""

from __future__ import annotations

import numpy as np

from ..feedback import Progress
from ..grid import Grid
from ..runtime.machine import require_memory, threaded
from .box import Box
from .dem import Dem
from .ground import Sheet

_SAMPLES = 48  # cells across the window, at least; a finer DEM is first averaged to about this


def moving_average(sheet: Sheet, width: float, progress: Progress) -> Dem:
    """The mean over a square of `width` ground metres, of as much of it as has data."""
    from scipy.ndimage import convolve1d

    window = sheet.window
    middle = (window.u0 + window.u1) / 2, (window.v0 + window.v1) / 2
    cells = width / np.hypot(*sheet.frame.ground_steps(*middle))
    side = max(1, int(cells.min() / _SAMPLES))
    box = window.grown(*(cells / 2 + 1)).blocks(side).grown(1, 1)
    require_memory(box.size * 40, "The smoothed DEM", "Widen the smoothing, or lower the radius.")

    def summed(tile: Box) -> np.ndarray:
        heights = sheet.heights(tile.cells(side)).reshape(tile.shape[0], side, -1, side)
        return np.array([np.nansum(heights, (1, 3), float), np.isfinite(heights).sum((1, 3))])

    sums = np.zeros((2, *box.shape))
    tiles = list(box.tiles(max(1, 512 // side)))
    for values, tile in zip(threaded(summed, tiles, progress), tiles):
        sums[(slice(None), *tile.inside(box))] = values
    for axis, span in ((2, cells[0] / side), (1, cells[1] / side)):
        progress(1.0)
        offsets = np.arange(-int(span / 2) - 1, int(span / 2) + 2)
        sums = convolve1d(
            sums, np.clip(span / 2 + 0.5 - np.abs(offsets), 0, 1), axis, mode="constant"
        )
    mean = sums[0] / np.where(sums[1] > 0, sums[1], np.nan)
    frame = sheet.frame.part(box.shape, box.u0 * side, box.v0 * side, side, side)
    return Dem(Grid(mean, frame.transform, frame.projection), None)
