"""Where the cells of a survey's grid lie, and which are too far from the data to have a value."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.spatial import cKDTree

from ..feedback import InputError, Messages, Progress, silent
from ..geodesy import Pair, Projection
from ..grid import Frame, row_strips
from ..runtime.machine import in_threads, require_memory
from .plane import unit_lengths
from .spacing import Spacing, block_means, survey_spacing

USUAL_CELLS = 1e6  # the most that a cell size chosen here makes


@dataclass(frozen=True)
class GridPlan:
    """A north-up frame whose cells are square on the ground. Lengths are ground metres."""

    frame: Frame
    cell_size: float
    max_distance: float  # 0 blanks nothing
    spacing: Spacing
    usual_cell: float  # the size that suits the points

    def metres(self, x: np.ndarray, y: np.ndarray) -> Pair:
        """Metres right and down from the centre of the first cell."""
        left, wide, _, top, _, tall = self.frame.transform
        column, row = (x - left) / wide - 0.5, (y - top) / tall - 0.5
        return column * self.cell_size, row * self.cell_size

    def blank_far(
        self, cells: np.ndarray, right: np.ndarray, down: np.ndarray, progress: Progress = silent
    ) -> None:
        """Set to NaN, in place, the cells beyond `max_distance` of points given in `metres`."""
        if not self.max_distance:
            return
        reach = max(self.max_distance / self.cell_size, 0.75)
        points = block_means(right / self.cell_size, down / self.cell_size, 0.5)
        nearby = cKDTree(np.stack(points, axis=1), balanced_tree=False, compact_nodes=False)
        near = np.zeros(cells.shape, bool)
        if reach > 1:  # a square inside the circle spares most cells the search
            at = np.clip(np.round(points[::-1]).T, 0, np.subtract(cells.shape, 1)).astype(int)
            near[tuple(at.T)] = True
            near = maximum_filter(near, 2 * int(reach / np.sqrt(2) - 0.5) + 1)
        for strip in row_strips(self.frame.shape, 1 << 16):
            progress(strip.start / len(cells))
            row, column = np.nonzero(~near[strip])
            centres = np.column_stack([column, row + strip.start])
            far = np.isinf(nearby.query(centres, distance_upper_bound=reach)[0])
            cells[strip][row[far], column[far]] = np.nan


def plan_grid(
    x: np.ndarray,
    y: np.ndarray,
    projection: Projection | None,
    cell_size: float | None,
    max_distance: float | None,
    messages: Messages,
    progress: Progress = silent,
    spacing: Spacing | None = None,
) -> GridPlan:
    """The frame for points with finite map coordinates. What is None follows from their spacing."""
    x_unit, y_unit = unit_lengths(float(np.median(x)), float(np.median(y)), projection)
    east, south = x * x_unit, -y * y_unit
    spacing = spacing or in_threads(lambda _: survey_spacing(east, south), [0], progress)[0]
    usual = _usual_cell(spacing, np.ptp(east), np.ptp(south))
    cell, reach = cell_size or usual, max_distance
    if reach is None:
        reach = float(f"{2 * max(spacing.wide, cell):.2g}")
    margin = max(cell, min(spacing.dense / 2, reach or np.inf))
    (left, columns), (top, rows) = _centres(east, margin, cell), _centres(south, margin, cell)
    require_memory(
        rows * columns * 8.0,
        f"A grid of {columns:,} × {rows:,} cells",
        f"The cell size is in metres; {usual:g} suits these points.",
    )
    if min(rows, columns) < 2 or cell > max(np.ptp(east), np.ptp(south)):
        raise InputError(
            f"Cells of {cell:g} m are larger than the whole survey. Try {usual:g} m, or check the "
            "layer's CRS."
        )
    messages.note(
        f"The points are about {float(f'{spacing.wide:.2g}'):g} m apart. The grid has "
        f"{columns:,} × {rows:,} cells of {cell:g} m"
        + (f", blank beyond {reach:g} m from the nearest point." if reach else ".")
    )
    if cell_size is None and cell > spacing.dense:
        messages.warn(
            f"The cells, {cell:g} m, are wider than the gaps between most points, so detail is "
            "lost. Set a smaller cell size, or look for a stray point far from the survey."
        )
    dx, dy = cell / x_unit, cell / y_unit
    transform = (left / x_unit - dx / 2, dx, 0.0, -top / y_unit + dy / 2, 0.0, -dy)
    return GridPlan(Frame((rows, columns), transform, projection), cell, reach, spacing, usual)


def _round_size(size: float, upwards: bool = False) -> float:
    sizes = np.array([1, 1.5, 2, 2.5, 4, 5, 7.5, 10]) * 10.0 ** np.floor(np.log10(size))
    index = np.searchsorted(sizes, size) if upwards else np.abs(np.log(sizes / size)).argmin()
    return float(f"{sizes[index]:.2g}")


def _usual_cell(spacing: Spacing, width: float, height: float) -> float:
    wanted = _round_size(min(spacing.dense / 4, max(width, height) / 50))
    area = (width + spacing.wide) * (height + spacing.wide)
    return max(wanted, _round_size(np.sqrt(area / USUAL_CELLS), upwards=True))


def _centres(values: np.ndarray, margin: float, cell: float) -> tuple[float, int]:
    """The first of the whole multiples of `cell` that cover the values, and their number."""
    first, last = np.floor((values.min() - margin) / cell), np.ceil((values.max() + margin) / cell)
    return float(first * cell), int(last - first) + 1
