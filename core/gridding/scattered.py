"""Points to a grid: the cell size, the fit, and blanking far from the data."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..feedback import InputError, Messages, Progress, silent, stage
from ..geodesy import Projection, is_true_scale
from ..grid import Frame, Grid, row_strips
from ..quantities.dummies import DUMMY_MAGNITUDE
from ..runtime.machine import in_threads, require_memory
from .spacing import Spacing, block_means, survey_spacing
from .spline import BYTES_PER_KNOT, fit_surface
from .tuning import choose_plate

USUAL_CELLS = 1e6  # the most that a cell size chosen here makes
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


def unit_lengths(x: float, y: float, projection: Projection | None) -> tuple[float, float]:
    """Ground metres in one unit of x and of y near a point; 1 in a projection true to 1%."""
    step = 1e-3 if projection is not None and projection.geographic else 10.0
    cell = Frame((1, 1), (x - step / 2, step, 0, y - step / 2, 0, step), projection)
    lengths = np.hypot(*cell.ground_steps()) / step
    if is_true_scale(lengths):
        return 1.0, 1.0
    if is_true_scale(lengths[0] / lengths[1]) and step > 1:
        lengths[:] = lengths.mean()  # a conformal projection keeps square cells
    return float(lengths[0]), float(lengths[1])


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
    x_unit, y_unit = unit_lengths(float(np.median(x)), float(np.median(y)), projection)
    east, south = x * x_unit, -y * y_unit
    (spacing,) = in_threads(lambda _: survey_spacing(east, south), [0], stage(progress, 0, 0.1))

    usual = _usual_cell(spacing, np.ptp(east), np.ptp(south))
    cell = settings.cell_size or usual
    reach = settings.max_distance
    if reach is None:
        reach = float(f"{2 * max(spacing.wide, cell):.2g}")
    margin = max(cell, min(spacing.dense / 2, reach or np.inf))
    (left, columns), (top, rows) = _centres(east, margin, cell), _centres(south, margin, cell)
    area = rows * columns * cell**2
    knot = max(cell, min(usual, spacing.dense / 8), np.sqrt(area / MOST_KNOTS))
    knot = min(knot, max(usual, cell / 2))
    require_memory(
        rows * columns * 8.0 + area / knot**2 * BYTES_PER_KNOT,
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
    if settings.cell_size is None and cell > spacing.dense:
        messages.warn(
            f"The cells, {cell:g} m, are wider than the gaps between most points, so detail is "
            "lost. Set a smaller cell size, or look for a stray point far from the survey."
        )

    u, v, means = block_means((east - left) / knot, (south - top) / knot, 0.5, values)
    plate = choose_plate(u, v, means, spacing.dense / knot, stage(progress, 0.1, 0.15))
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
    nearby = cKDTree(np.stack([u, v], axis=1) / step, balanced_tree=False)
    for strip in row_strips((rows, columns), 1 << 16):
        progress(0.85 + 0.15 * strip.start / rows)
        across, down = np.arange(columns), np.arange(strip.start, strip.stop)
        cells[strip] = surface.on_grid(across * step, down * step)
        if reach:
            centres = np.stack(np.meshgrid(across, down), axis=-1)
            far = np.isinf(nearby.query(centres, distance_upper_bound=max(reach / cell, 0.75))[0])
            cells[strip][far] = np.nan
    dx, dy = cell / x_unit, cell / y_unit
    transform = (left / x_unit - dx / 2, dx, 0.0, -top / y_unit + dy / 2, 0.0, -dy)
    return Gridded(Grid(cells, transform, projection), cell, reach, messages)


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
