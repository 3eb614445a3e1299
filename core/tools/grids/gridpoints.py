"""Stations or survey lines to a raster."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...feedback import InputError, Messages
from ...lines.profiles import Profiles
from ...quantities.catalogue import POTENTIAL_FIELDS
from ...quantities.names import ANOMALY_FIELDS, MAGNETIC_NAMES, VALUE_NAMES, best_columns, fits
from ...quantities.records import Record, newest
from .. import parameters as p
from ..job import ToolJob
from ..lines import survey_input as survey
from ..lines import value_input as value
from ..looks import GridLook
from ..points import Points, Source
from ..tool import Tool
from .gridding_inputs import frame_parameters, grid_coordinates, storage_type
from .source_inputs import write_source_grid

if TYPE_CHECKING:
    from ...gridding.line_data import LineGridding

METHODS = ("Thin plate", "Equivalent sources, on one level")


class GridPoints(Tool):
    key = "gridpoints"
    title = "Grid points"
    keywords = (
        "interpolate, gridding, minimum curvature, spline, tension, surface, stations, map, flight "
        "lines, trend enforcement, boudinage, string of pearls, drape correction"
    )
    about = """
        Makes a smooth raster from stations or survey lines, left blank far from the data.

        The surface is a thin plate in tension, like minimum curvature gridding without its
        overshoots. The tension and the smoothing are chosen from the data, by testing how well
        points that are left out are predicted. Repeated points are averaged.

        Survey lines are recognised as such. Their spikes are left out, lines that are not level
        are warned of, and anomalies can be followed from line to line.

        The grid has the points' CRS, and cells that are square on the ground. A survey that its
        CRS cuts in two, at the 180° meridian or a pole, is gridded in its UTM zone instead.
    """

    def define(self) -> Iterable[Any]:
        yield p.layer("INPUT", "Points", "Stations, or the samples of survey lines, in any CRS.")
        yield p.field(
            "VALUE_FIELD",
            "Field to grid",
            "Left blank: the newest anomaly that Isogal has added, such as cba or levelled, or "
            "else a field with a name such as value, anomaly or mag.",
        )
        yield from frame_parameters()
        yield p.choice(
            "METHOD",
            "Method",
            "Equivalent sources allow for the points' heights, for gravity or magnetic data in "
            "hills. They take longer.",
            METHODS,
        )
        help = "So that a dyke oblique to the lines is a ridge, and not a string of beads."
        yield p.in_dialog(p.flag("FOLLOW_TRENDS", "Lines: follow trends", help, False), True)
        help = "Even after levelling, ties and turns leave rows of pimples on a shaded map."
        yield p.in_dialog(p.flag("LEAVE_TIES", "Lines: leave out the ties", help, False), True)
        yield from map(p.advanced, self._rare())
        yield p.raster_output("Grid", "The gridded values.")

    def _rare(self) -> Iterable[Any]:
        help = """Carries lines that were flown higher or lower than their neighbours to a smooth
            surface between them, if the heights are found to explain how the lines differ."""
        yield p.in_dialog(p.flag("DRAPE", "Lines: allow for their heights", help, False), True)
        help = "Readings that jump out of their line's trend and back, as no anomaly does."
        yield p.flag("DESPIKE", "Lines: reject spikes", help, True)
        yield survey.profile_parameter("With none, lines are found from the order of the rows.")
        yield value.height_parameter("For equivalent sources, and for lines.")
        help = "For equivalent sources. Left blank: just above nearly all the points."
        yield p.number("LEVEL", "Level of the grid (m)", help, None)
        help = "Such as mGal or nT. Left blank: from the field's record or name, where that tells."
        yield p.text("UNIT", "Unit for the legend", help)

    def execute(self, job: ToolJob) -> None:
        data = _read(job)
        if job.choice("METHOD"):
            _by_sources(job, data)
        else:
            _by_plate(job, data)


@dataclass(frozen=True)
class _ToGrid:
    points: Points
    field: str
    record: Record
    values: np.ndarray
    heights: np.ndarray | None
    lines: Profiles


def _read(job: ToolJob) -> _ToGrid:
    source = job.source("INPUT")
    names = source.names
    plain = (
        []
        if all(fits(n, MAGNETIC_NAMES) for n in best_columns(names, VALUE_NAMES))
        else [VALUE_NAMES]
    )
    own = [(name,) for name in _anomalies_with_values(job, source)]
    field = value.value_field(job, source, "value to grid", *own, *plain)
    profile, height = (
        survey.loose_profile_field(job, source),
        value.sensor_height_field(job, source),
    )
    points = job.read_points(source, [field, profile, height], job.stage(0, 0.2))
    values, record = value.read_values(job, points, field)
    if job.choice("METHOD") or (job.flag("DRAPE") and profile):
        heights = value.read_heights(job, points, height)
    else:  # they only decide on a hint
        heights = points.z if height is None else points.numbers(height)
    heights = heights if record.holds(*POTENTIAL_FIELDS) and height != field else None
    return _ToGrid(points, field, record, values, heights, survey.lines_by_rows(points, profile))


def _anomalies_with_values(job: ToolJob, source: Source) -> list[str]:
    """Of an output that has lost its records, from the most reduced to the least."""
    names = [survey.latest(source, name)[0] for name in ANOMALY_FIELDS]
    names = [name for name in names if name in source.names]
    if job.given("VALUE_FIELD") or newest(source.records, POTENTIAL_FIELDS) or len(names) < 2:
        return names
    points = job.read_points(source, names)
    return [name for name in names if np.isfinite(points.numbers(name)).any()] or names


def _line_settings(job: ToolJob, record: Record) -> LineGridding:
    from ...gridding.line_data import LineGridding

    flags = map(job.flag, ("DESPIKE", "LEAVE_TIES", "FOLLOW_TRENDS", "DRAPE"))
    settings = LineGridding(*flags)
    # Micro-levelling moves the traverses away from the ties on purpose.
    return replace(settings, check_levels=not (settings.leave_ties and record.step == "microlevel"))


def _with_lines(record: Record, direction: float | None, spacing: float) -> Record:
    if direction is None:
        return record
    return record.having(line_direction=direction, line_spacing=float(f"{spacing:.3g}"))


def _by_plate(job: ToolJob, data: _ToGrid) -> None:
    from ...gridding.scattered import GriddingSettings, grid_points
    from ...gridding.sources.checks import heights_matter

    if job.given("LEVEL"):
        job.warn("The level is used only by equivalent sources. Choose that method.")
    x, y, projection = grid_coordinates(job, data.points)
    frame = job.optional_number("CELL_SIZE"), job.optional_number("MAX_DISTANCE")
    settings = GriddingSettings(*frame, _line_settings(job, data.record))
    result = grid_points(
        x, y, data.values, projection, settings, job.stage(0.2, 0.95), data.lines, data.heights
    )
    value.log_result(job, result.messages, data.record)
    job.chosen.update(CELL_SIZE=result.cell_size, MAX_DISTANCE=result.max_distance)
    record = _with_lines(data.record, result.line_direction, result.spacing)
    if result.level is not None:
        record = record.having(level=round(result.level, 1))
    elif data.heights is not None and heights_matter(data.heights, result.spacing):
        job.note(
            "The points' heights vary enough for ridges and valleys to show as anomalies. The "
            'method "Equivalent sources" brings them to one level.'
        )
    values, unit = result.grid.values, job.text("UNIT") or record.unit
    record = replace(record, unit=record.unit or unit)
    grids, records = {data.field: result.grid}, {data.field: record}
    job.write_grids(
        grids, GridLook(unit), "OUTPUT", job.stage(0.95, 1), storage_type(values), records
    )
    job.conclude(
        f'"{data.field}" was gridded in cells of {result.cell_size:g} m. It runs from '
        f"{np.nanmin(values):,.6g} to {np.nanmax(values):,.6g} {unit}".strip()
        + "."
    )


def _by_sources(job: ToolJob, data: _ToGrid) -> None:
    from ...gridding.scattered import screen_points
    from ...gridding.sources.gridded import SourceSettings, grid_sources

    if data.heights is None:
        raise InputError(
            "Equivalent sources need a gravity or magnetic field, and the height of each point "
            "above sea level. Choose the height field, or the thin plate."
        )
    x, y, projection = grid_coordinates(job, data.points)
    messages, lines = Messages(), _line_settings(job, data.record)
    kept = screen_points(
        x, y, data.values, None, projection, data.lines, lines, messages, job.stage(0.2, 0.3)
    )
    value.log_result(job, messages, data.record)
    level, cell, reach = map(job.optional_number, ("LEVEL", "CELL_SIZE", "MAX_DISTANCE"))
    settings = SourceSettings(level, cell, reach, unit=data.record.unit)
    x, y, heights, values = (column[kept.rows] for column in (x, y, data.heights, kept.values))
    result = grid_sources(
        x, y, heights, values, projection, settings, progress=job.stage(0.3, 0.97)
    )
    record = _with_lines(data.record, kept.line_direction, result.plan.spacing.dense)
    write_source_grid(job, result, record, job.stage(0.97, 1))


TOOLS = (GridPoints,)
