"""Points to a grid: the cell size, the fit, and blanking far from the data."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..feedback import InputError, Messages, Progress, silent, stage
from ..geodesy import Projection
from ..grid import Grid, row_strips
from ..quantities.dummies import DUMMY_MAGNITUDE
from ..runtime.machine import require_memory
from .plan import plan_grid
from .spacing import block_means
from .spline import BYTES_PER_KNOT, fit_surface
from .tuning import choose_plate

MOST_KNOTS = 8e6  # finer cells than this sample the same surface


@dataclass(frozen=True)
class GriddingSettings:
    """In ground metres. None takes a value from the spacing of the points."""

    cell_size: float | None = None
    max_distance: float | None = None  # cells farther from every point are blank; 0 keeps all


@dataclass(frozen=True)
class Gridded:
    grid: Grid
    cell_size: float
    max_distance: float
    messages: Messages


def grid_points(
    x: np.ndarray,
    y: np.ndarray,
    values: np.ndarray,
    projection: Projection | None = None,
    settings: GriddingSettings = GriddingSettings(),
    progress: Progress = silent,
) -> Gridded:
    """A north-up grid in the points' own coordinates, with cells that are square on the ground.

    x must not jump within the survey: across the 180° meridian, let longitudes run past 180.
    """
    messages = Messages()
    placed = np.isfinite(x) & np.isfinite(y)
    usable = placed & (np.abs(values) < DUMMY_MAGNITUDE)
    messages.warn_rows(~placed, "point", "with no position: left out.")
    messages.warn_rows(placed & ~usable, "point", "with no value: left out.")
    if not usable.any():
        raise InputError("No point has both a position and a number. Choose a field of numbers.")
    x, y, values = x[usable], y[usable], values[usable]
    _warn_of_dummies(values, messages)
    plan = plan_grid(
        x,
        y,
        projection,
        settings.cell_size,
        settings.max_distance,
        messages,
        stage(progress, 0, 0.1),
    )
    (rows, columns), cell, usual = plan.frame.shape, plan.cell_size, plan.usual_cell
    area = rows * columns * cell**2
    knot = max(cell, min(usual, plan.spacing.dense / 8), np.sqrt(area / MOST_KNOTS))
    knot = min(knot, max(usual, cell / 2))
    require_memory(
        rows * columns * 8.0 + area / knot**2 * BYTES_PER_KNOT,
        f"A grid of {columns:,} × {rows:,} cells",
        f"The cell size is in metres; {usual:g} suits these points.",
    )
    right, down = plan.metres(x, y)
    u, v, means = block_means(right / knot, down / knot, 0.5, values)
    plate = choose_plate(u, v, means, plan.spacing.dense / knot, stage(progress, 0.1, 0.15))
    step = cell / knot
    size = ((rows - 1) * step, (columns - 1) * step)
    surface = fit_surface(
        u, v, means, size, plate.weight, plate.stretch, stage(progress, 0.15, 0.85)
    )
    if not surface.converged:
        messages.warn("The surface did not settle fully. Check it, or use larger cells.")
    misfit = np.sqrt(np.mean((surface.at(u, v) - means) ** 2))
    messages.note(f"The surface misses the points by {misfit:.3g} RMS, in their own unit.")
    cells = np.empty((rows, columns), np.float64)
    for strip in row_strips((rows, columns), 1 << 16):
        progress(0.85)
        cells[strip] = surface.on_grid(np.arange(columns) * step, np.arange(rows)[strip] * step)
    plan.blank_far(cells, u * knot, v * knot, stage(progress, 0.85, 1))
    return Gridded(Grid(cells, plan.frame.transform, projection), cell, plan.max_distance, messages)


def _warn_of_dummies(values: np.ndarray, messages: Messages) -> None:
    low, high = np.percentile(values, [5, 95])
    if high > low:
        wild = (values < low - 20 * (high - low)) | (values > high + 20 * (high - low))
        if wild.any():
            messages.warn_rows(
                wild,
                "point",
                f"with a value far from all others, such as {values[wild][0]:g}: gridded as given. "
                "If that stands for no data, set it to NULL.",
            )
