"""Points at uneven heights to a grid on a level or on a draped surface."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ...feedback import InputError, Messages, Progress, counted, silent, stage
from ...geodesy import Pair, Projection
from ...grid import Frame, Grid, Raster, row_strips
from ...quantities.dummies import DUMMY_MAGNITUDE
from ...quantities.ranges import DEEPEST, within
from ...runtime.machine import in_threads, require_memory
from ...terrain.dem import bilinear
from ..plan import GridPlan, plan_grid
from ..spacing import survey_spacing
from .checks import (
    check_heights,
    check_level,
    check_neighbours,
    check_repeats,
    compare_surveys,
    describe_fit,
    refuse_absolute_gravity,
)
from .model import FEWEST_POINTS, SourceModel, check_counts, fit_sources

_STRIP_CELLS = 1 << 19
_BYTES_PER_CELL = 48
_CLEARED = 95  # per cent of the points, which the usual level is above
_MOST_BURIED = 0.5  # of the cells: with more among the sources the level is refused


@dataclass(frozen=True)
class SourceSettings:
    """Lengths are ground metres. What is None follows from the data."""

    level: float | None = None  # of the grid, on the datum of the points' heights
    cell_size: float | None = None
    max_distance: float | None = None  # cells farther from every point are blank; 0 keeps all
    clearance: float = 0.0  # of the grid above a surface, where one is given
    depth: float | None = None  # of the shallowest sources, below the points
    noise: float | None = None  # of one reading, in the values' unit
    errors: bool = False  # also make the grid of standard errors
    derivative: bool = False  # also make that of the downward derivative
    unit: str = ""  # of the values, for the messages


@dataclass(frozen=True)
class SourceGrids:
    """`level` is None on a draped surface; `sigma` and `derivative` are None unless asked for."""

    grid: Grid
    sigma: Grid | None
    derivative: Grid | None
    level: float | None
    plan: GridPlan
    model: SourceModel
    messages: Messages

    def at(
        self, x: ArrayLike, y: ArrayLike, height: ArrayLike, progress: Progress = silent
    ) -> Pair:
        """The field and its standard error at points in the grid's CRS.

        They are NaN among the sources, and as far from the data as the grid is blank.
        """
        right, down = self.plan.metres(np.array(x, float, ndmin=1), np.array(y, float, ndmin=1))
        if self.plan.max_distance:
            blocks, placed = self.model.blocks, np.isfinite(right + down)
            tree = cKDTree(blocks.place[blocks.leaves, :2], balanced_tree=False)
            distance = tree.query(np.column_stack([right, down])[placed])[0]
            right[np.flatnonzero(placed)[distance > self.plan.max_distance]] = np.nan
        return self.model.predict_with_error(right, down, height, progress)


def grid_sources(
    x: ArrayLike,
    y: ArrayLike,
    height: ArrayLike,
    values: ArrayLike,
    projection: Projection | None = None,
    settings: SourceSettings = SourceSettings(),
    survey: ArrayLike | None = None,
    surface: Raster | None = None,
    progress: Progress = silent,
) -> SourceGrids:
    """Grid a gravity or magnetic anomaly that was measured at uneven heights; see `fit_sources`.

    Parameters
    ----------
    x, y
        In the `projection`; without one, metres east and north.
    height
        Metres upwards, from any one datum.
    values
        The anomaly. Points that lack a position, a height or a value are left out, and counted.
    projection
        Of x and y, and of the grid.
    settings
        The level, the cells, and which further grids are wanted.
    survey
        A label for each point. The result is on the datum of the survey that comes first.
    surface
        Heights in metres, over which the grid is draped. Without it the grid is level.

    Returns
    -------
    SourceGrids
        North-up, in the points' own coordinates and the values' unit (the derivative per metre).
    """
    if surface is not None and settings.level is not None:
        raise InputError("Both a level and a surface to drape over are given. Give only one.")
    messages = Messages()
    table, number, names = _usable(np.column_stack([x, y, height, values]), survey, messages)
    refuse_absolute_gravity(table[:, 3])
    cell, reach, share = settings.cell_size, settings.max_distance, stage(progress, 0, 0.04)
    plan = plan_grid(table[:, 0], table[:, 1], projection, cell, reach, messages, share)
    check_heights(table[:, 2], plan.spacing.dense, messages)
    rows, columns = plan.frame.shape
    subject = f"A grid of {columns:,} × {rows:,} cells"
    require_memory(rows * columns * _BYTES_PER_CELL, subject, "Use larger cells.")
    table[:, 0], table[:, 1] = plan.metres(table[:, 0], table[:, 1])

    def prepare(_: int) -> tuple[np.ndarray, float]:
        compare_surveys(table, number, names, plan.spacing.dense, messages)
        for index in range(len(names)):
            check_neighbours(table[number == index], plan.spacing.dense, messages)
        spacing = _finest_spacing(table, number, plan.spacing.dense)
        return check_repeats(table, number, messages), spacing

    kept, spacing = in_threads(prepare, [0], stage(progress, 0.04, 0.06))[0]
    table, number = table[kept], number[kept]
    heights = np.zeros(plan.frame.shape)
    plan.blank_far(heights, table[:, 0], table[:, 1], stage(progress, 0.06, 0.07))
    if surface is not None:
        _drape(heights, plan.frame, surface, messages, stage(progress, 0.07, 0.08))

    fitted = 0.08 + 0.92 * 2 / (3 + 2 * settings.errors + settings.derivative)
    east, south, up, anomaly = table.T
    depth, noise, share = settings.depth, settings.noise, stage(progress, 0.08, fitted)
    model = fit_sources(east, south, up, anomaly, number, spacing, depth, noise, share)
    unit = f" {settings.unit}".rstrip()
    describe_fit(model, anomaly - model.offsets[0][number], names, unit, messages)
    _warn_of_blunders(model, plan, messages)

    level = settings.level
    if surface is None and level is None:
        level = _usual_level(model, up)
        messages.note(f"No level was given: {level:g} m was taken, which clears most points.")
    heights += settings.clearance if level is None else level
    check_level(table[:, :3], heights[np.isfinite(heights)], model.spacing, messages)
    bands = _cells(model, heights, plan.cell_size, settings, stage(progress, fitted, 1))
    _check_burial(model, heights, bands[0], up, messages)
    grid, sigma, derivative = (Grid(band, plan.frame.transform, projection) for band in bands)
    return SourceGrids(
        grid,
        sigma if settings.errors else None,
        derivative if settings.derivative else None,
        level,
        plan,
        model,
        messages,
    )


def _usable(
    table: np.ndarray, survey: ArrayLike | None, messages: Messages
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """The complete rows, the number of each one's survey, and the surveys' names."""
    known = np.abs(table.astype(float)) < DUMMY_MAGNITUDE
    placed = known[:, :2].all(axis=1)
    messages.warn_rows(~placed, "point", "with no position: left out.")
    messages.warn_rows(placed & ~known[:, 3], "point", "with no value: left out.")
    messages.warn_rows(placed & known[:, 3] & ~known[:, 2], "point", "with no height: left out.")
    usable = known.all(axis=1)
    labels = np.zeros(len(table), int) if survey is None else np.asarray(survey)
    names, first, number = np.unique(labels[usable], return_index=True, return_inverse=True)
    check_counts(len(number), len(names))
    order = np.argsort(first)
    return table[usable].astype(float), np.argsort(order)[number], [str(n) for n in names[order]]


def _finest_spacing(table: np.ndarray, survey: np.ndarray, overall: float) -> float:
    """A detailed survey keeps its detail beside a regional one."""
    spacings = [overall]
    for index in np.flatnonzero(np.bincount(survey) >= FEWEST_POINTS) if survey.any() else ():
        try:
            spacings.append(survey_spacing(*table[survey == index, :2].T).dense)
        except InputError:  # a single profile
            spacings.append(overall)
    return min(spacings)


def _drape(
    heights: np.ndarray, frame: Frame, surface: Raster, messages: Messages, progress: Progress
) -> None:
    """Add the surface to `heights`, in place."""
    if (frame.projection is None) != (surface.frame.projection is None):
        raise InputError("Only one of the points and the surface has a CRS. Assign one to both.")
    wanted, (tall, wide) = np.count_nonzero(np.isfinite(heights)), surface.frame.shape
    for strip in row_strips(frame.shape, 1 << 14):
        progress(strip.start / frame.shape[0])
        rows, columns = np.mgrid[strip, : frame.shape[1]]
        u, v = surface.frame.cell_of_lonlat(*frame.lonlat(columns, rows))
        inside = (np.abs(u - (wide - 1) / 2) <= wide / 2) & (np.abs(v - (tall - 1) / 2) <= tall / 2)
        inside &= min(tall, wide) > 1
        heights[strip][~inside] = np.nan
        if inside.any():
            u, v = np.clip(u[inside], 0, wide - 1), np.clip(v[inside], 0, tall - 1)
            left, top = min(int(u.min()), wide - 2), min(int(v.min()), tall - 2)
            right, bottom = min(int(u.max()) + 2, wide), min(int(v.max()) + 2, tall)
            window = surface.read(slice(top, bottom), slice(left, right))
            window[~within(window, (-DEEPEST, DUMMY_MAGNITUDE))] = np.nan
            heights[strip][inside] += bilinear(window, u - left, v - top)
    missing = wanted - np.count_nonzero(np.isfinite(heights))
    if missing == wanted:
        raise InputError("The surface has no heights where the points are. Check its CRS.")
    if missing:
        messages.warn(f"{counted(missing, 'cell')} where the surface has no height: left blank.")


def _warn_of_blunders(model: SourceModel, plan: GridPlan, messages: Messages) -> None:
    if len(blunders := model.blunders):
        x, y = plan.frame.xy(*(blunders[:3, :2].T / plan.cell_size))
        messages.warn(
            f"At {counted(len(blunders), 'place')} a value is far from what all around it show, "
            "and was given no weight. Check for a blunder or a small, shallow body at "
            + "; ".join(f"{a:.7g}, {b:.7g}" for a, b in zip(x, y))
            + "."
        )


def _usual_level(model: SourceModel, heights: np.ndarray) -> float:
    """Low, to keep the detail, yet above most points and well above all the sources."""
    leaves = model.blocks.place[model.blocks.leaves]
    safe = model.lowest_height(leaves[:, 0], leaves[:, 1]).max() + model.depth / 4
    level = max(np.percentile(heights, _CLEARED), min(safe, heights.max()))
    step = 10.0 ** np.floor(np.log10(min(model.spacing / 10, 100)))
    return float(f"{np.ceil(level / step - 1e-9) * step:.10g}") + 0.0


def _cells(
    model: SourceModel, heights: np.ndarray, cell: float, asked: SourceSettings, progress: Progress
) -> np.ndarray:
    """The field, its standard error and its derivative; NaN for what is not asked for."""
    bands = np.full((3, *heights.shape), np.nan)
    rows, columns = heights.shape
    for strip in row_strips((rows, columns), _STRIP_CELLS):
        share = stage(progress, strip.start / rows, strip.stop / rows)
        at = cell * np.arange(columns), cell * np.arange(rows)[strip, None], heights[strip]
        end = 1 - asked.derivative / (2 + 2 * asked.errors)
        if asked.errors:
            bands[:2, strip] = model.predict_with_error(*at, stage(share, 0, end))
        else:
            bands[0, strip] = model.predict(*at, stage(share, 0, end))
        if asked.derivative:
            bands[2, strip] = model.vertical_derivative(*at, stage(share, end, 1))
    return bands


def _check_burial(
    model: SourceModel, heights: np.ndarray, field: np.ndarray, up: np.ndarray, messages: Messages
) -> None:
    buried = np.isfinite(heights) & np.isnan(field)
    remedy = f"A level of {_usual_level(model, up):g} m is above them."
    if np.count_nonzero(buried) > _MOST_BURIED * np.count_nonzero(np.isfinite(heights)):
        raise InputError(
            f"The grid would lie below the sources, which are about {model.depth:,.0f} m under the "
            f"points. The field cannot be computed there. {remedy}"
        )
    messages.warn_rows(buried, "cell", f"among or below the sources: left blank. {remedy}")
