"""Stations or survey lines to a grid."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..feedback import InputError, Messages, Progress, silent, stage
from ..geodesy import Projection
from ..grid import Frame, Grid, row_strips
from ..lines.pattern import find_pattern
from ..lines.profiles import Profiles
from ..lines.traverses import Traverses
from ..quantities.dummies import DUMMY_MAGNITUDE
from ..runtime.machine import require_memory
from ..statistics import rms
from .line_data import LineGridding, prepare_lines
from .plan import GridPlan, plan_grid
from .plane import unit_lengths
from .spacing import Spacing, block_means
from .spline import BYTES_PER_KNOT, fit_surface
from .trends import bridge_lines
from .tuning import choose_plate

MOST_KNOTS = 8e6  # finer cells than this sample the same surface
_WILD = 20.0  # times the range of nine values in ten, outside it: rarer than any ore body


@dataclass(frozen=True)
class GriddingSettings:
    """In ground metres. None takes a value from the spacing of the points."""

    cell_size: float | None = None
    max_distance: float | None = None  # cells farther from every point are blank; 0 keeps all
    lines: LineGridding = field(default_factory=LineGridding)


@dataclass(frozen=True)
class Gridded:
    grid: Grid
    cell_size: float
    max_distance: float
    messages: Messages
    spacing: float = 0.0  # between most stations or lines
    line_direction: float | None = None  # degrees from true north; None unless it is line data
    level: float | None = None  # the height of the grid, where the lines were carried to one


@dataclass(frozen=True)
class Screened:
    """The points that are to be gridded, and what is known of their lines."""

    rows: np.ndarray
    values: np.ndarray  # for all rows, also those left out
    spacing: Spacing | None = None
    line_direction: float | None = None
    traverses: Traverses | None = None
    level: float | None = None
    units: tuple[float, float] = (1.0, 1.0)  # the metres of `traverses` in one x and one y


def grid_points(
    x: ArrayLike,
    y: ArrayLike,
    values: ArrayLike,
    projection: Projection | None = None,
    settings: GriddingSettings = GriddingSettings(),
    progress: Progress = silent,
    lines: Profiles | None = None,
    heights: ArrayLike | None = None,
) -> Gridded:
    """A north-up grid in the points' own coordinates, with cells that are square on the ground.

    Parameters
    ----------
    x, y
        Map coordinates; metres where there is no `projection`. x must not jump within the survey:
        across the 180° meridian, let longitudes run past 180.
    values
        In any unit. Points with NaN are left out and counted.
    projection, settings
        The coordinate system; the cell size, the blanking, and what to do with lines.
    lines
        The rows of each survey line, or of a whole track, in order. Where they prove to be lines
        side by side, `settings.lines` apply.
    heights
        Of the sensor, in metres.

    Returns
    -------
    Gridded
        In the unit of `values`.

    Notes
    -----
    The surface u is a thin plate in tension. It minimises
    w Σ misfit² + ∫ (u_xx² + 2 u_xy² + u_yy²) + ∫ (u_x² + u_y²) / L², with w and L chosen by
    cross-validation.
    """
    x, y, values = (np.asarray(numbers, float) for numbers in (x, y, values))
    heights, messages = None if heights is None else np.asarray(heights, float), Messages()
    kept = screen_points(
        x, y, values, heights, projection, lines, settings.lines, messages, stage(progress, 0, 0.15)
    )
    x, y, values = x[kept.rows], y[kept.rows], kept.values[kept.rows]
    frame = settings.cell_size, settings.max_distance
    plan = plan_grid(x, y, projection, *frame, messages, stage(progress, 0.15, 0.2), kept.spacing)
    follow = kept if settings.lines.follow_trends and kept.traverses else None
    cells = _thin_plate(plan, x, y, values, follow, messages, stage(progress, 0.2, 1))
    return Gridded(
        Grid(cells, plan.frame.transform, projection),
        plan.cell_size,
        plan.max_distance,
        messages,
        plan.spacing.dense,
        kept.line_direction,
        kept.level,
    )


def screen_points(
    x: np.ndarray,
    y: np.ndarray,
    values: np.ndarray,
    heights: np.ndarray | None,
    projection: Projection | None,
    lines: Profiles | None,
    settings: LineGridding,
    messages: Messages,
    progress: Progress = silent,
) -> Screened:
    """Leave out, and count, what any method of gridding should not see."""
    placed = np.isfinite(x) & np.isfinite(y)
    usable = placed & (np.abs(values) < DUMMY_MAGNITUDE)
    messages.warn_rows(~placed, "point", "with no position: left out.")
    messages.warn_rows(placed & ~usable, "point", "with no value: left out.")
    if not usable.any():
        raise InputError("No point has both a position and a number. Choose a field of numbers.")
    middle = float(np.median(x[usable])), float(np.median(y[usable]))
    x_unit, y_unit = unit_lengths(*middle, projection)
    xy = x * x_unit + 1j * y * y_unit
    pattern = lines and find_pattern(xy, lines, stage(progress, 0, 0.3))
    if not pattern or not pattern.is_dense or 2 * sum(map(len, pattern.lines.rows)) < usable.sum():
        _warn_of_dummies(values[usable], messages)
        return Screened(np.flatnonzero(usable), values)
    values = np.where(usable, values, np.nan)
    data = prepare_lines(xy, values, heights, pattern, settings, messages, stage(progress, 0.3, 1))
    along = pattern.heading.real / x_unit, pattern.heading.imag / y_unit  # a metre, on the map
    step = Frame(
        (1, 1), (middle[0], along[0], 0, middle[1], along[1], 0), projection
    ).ground_steps()
    return Screened(
        np.flatnonzero(np.isfinite(data.values)),
        data.values,
        Spacing(min(pattern.spacing, pattern.wide_spacing), pattern.wide_spacing),
        float(np.degrees(np.arctan2(*step[:, 0])).round(1) % 180),
        data.traverses,
        data.level,
        (x_unit, y_unit),
    )


def _thin_plate(
    plan: GridPlan,
    x: np.ndarray,
    y: np.ndarray,
    values: np.ndarray,
    follow: Screened | None,
    messages: Messages,
    progress: Progress,
) -> np.ndarray:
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
    plate = choose_plate(u, v, means, plan.spacing.dense / knot, stage(progress, 0, 0.05))
    step = cell / knot
    terms = ((rows - 1) * step, (columns - 1) * step), plate.weight, plate.stretch
    surface = fit_surface(u, v, means, *terms, stage(progress, 0.05, 0.4 if follow else 0.85))
    if follow and follow.traverses:
        at_nodes = follow.traverses.sampled(follow.values)
        bridges = bridge_lines(follow.traverses, at_nodes, stage(progress, 0.4, 0.5))
        on_map = bridges.xy.real / follow.units[0], bridges.xy.imag / follow.units[1]
        right, down = (metres / knot for metres in plan.metres(*on_map))
        plain = surface.at(right, down)
        between = block_means(right, down, 0.5, plain + bridges.trust * (bridges.values - plain))
        right, down, both = (np.concatenate(pair) for pair in zip((u, v, means), between))
        surface = fit_surface(right, down, both, *terms, stage(progress, 0.5, 0.85))
        messages.note(f"Trends were followed over {bridges.trust.mean():.0%} of the area.")
    if not surface.converged:
        messages.warn("The surface did not settle fully. Check it, or use larger cells.")
    misfit = rms(surface.at(u, v) - means)
    messages.note(f"The surface misses the points by {misfit:.3g} RMS, in their own unit.")
    cells = np.empty((rows, columns), np.float64)
    for strip in row_strips((rows, columns), 1 << 16):
        progress(0.85)
        cells[strip] = surface.on_grid(np.arange(columns) * step, np.arange(rows)[strip] * step)
    plan.blank_far(cells, u * knot, v * knot, stage(progress, 0.85, 1))
    return cells


def _warn_of_dummies(values: np.ndarray, messages: Messages) -> None:
    low, high = np.percentile(values, [5, 95])
    if high > low:
        wild = (values < low - _WILD * (high - low)) | (values > high + _WILD * (high - low))
        if wild.any():
            messages.warn_rows(
                wild,
                "point",
                f"with a value far from all others, such as {values[wild][0]:g}: gridded as given. "
                "If that stands for no data, set it to NULL.",
            )
