"""Points at uneven heights to one level."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ...feedback import InputError
from ...filters.contents import is_gravity, per_metre
from ...grid import Raster
from ...quantities.catalogue import DERIVATIVE, POTENTIAL_FIELD, STANDARD_ERROR
from ...quantities.records import Record, Records
from ...quantities.units import unit_factor
from .. import parameters as p
from ..fields import existing_field
from ..job import ToolJob
from ..looks import ABOUT_ZERO, FieldLook, GridLook
from ..points import Points
from ..tool import Tool
from .gridding_inputs import frame_parameters, grid_coordinates
from .source_inputs import (
    HeightedSurvey,
    coordinates_in,
    find_heights,
    read_heights,
    read_survey,
    write_source_grid,
)

if TYPE_CHECKING:
    from ...gridding.sources.gridded import SourceGrids


class EquivalentSources(Tool):
    key = "equivalentsources"
    title = "Equivalent sources: uneven heights to one level"
    keywords = """equivalent layer, equivalent source, eqs, gridding, interpolate, drape, level,
        continuation, uneven, rugged, merge surveys, kriging, collocation, uncertainty"""
    about = """
        Grids gravity or magnetic points that were measured at different heights, as if all had
        been measured on one level. Use it for stations in hills and for draped flights, where an
        ordinary grid shows ridges and valleys as anomalies.

        It finds buried point sources that explain the readings, and computes their field on the
        level, on a draped surface, or at other points. Their depth and spacing, and the damping,
        come from the data. The log says how well points that are left out are predicted.

        Several surveys can be joined. Each gets its own noise and offset, and the result is on the
        datum of the first. Level flight lines beforehand: their errors would pass for anomalies.
    """
    writes: ClassVar[Records] = {
        "eqs": Record.of(POTENTIAL_FIELD, "the field of the equivalent sources at the point"),
        "eqs_sigma": Record.of(STANDARD_ERROR, "the standard error of eqs"),
    }

    def define(self) -> Iterator[Any]:
        yield p.layer("INPUT", "Points", "Stations, or the samples of survey lines, in any CRS.")
        help = "A gravity or magnetic anomaly. Left blank: the newest one, or one with such a name."
        yield p.field("VALUE_FIELD", "Field to grid", help)
        help = "Of the sensor above sea level, not above the ground. Left blank: by name, else Z."
        yield p.field("HEIGHT_FIELD", "Height field", help)
        yield p.number(
            "LEVEL",
            "Level of the grid (m)",
            """On the datum of the heights. A lower level is sharper and noisier. Left blank: just
            above nearly all the points.""",
            None,
        )
        yield from frame_parameters()
        yield from map(p.advanced, self._rare())
        yield p.raster_output("Levelled field", "The anomaly on the level, or on the drape.")
        help = "How far each cell may be off: small at the points, large in the gaps."
        yield p.off(p.raster_output("Standard error", help, "SIGMA", optional=True))
        help = "Per metre downwards, so positive over a dense body."
        yield p.off(p.raster_output("Vertical derivative", help, "DERIVATIVE", optional=True))
        help = 'The "Other points" with the field there, eqs, and its standard error, eqs_sigma.'
        yield p.off(p.vector_output("Field at the other points", help, "POINTS", optional=True))

    def _rare(self) -> Iterator[Any]:
        help = "Tells apart surveys in one layer, each of which gets its own offset and noise."
        yield p.field("SURVEY_FIELD", "Survey field", help)
        help = "Such as flights over a ground survey. Its offset from the first is taken off."
        yield p.layer("INPUT_2", "Second survey", help, optional=True)
        help = "Left blank: as in the first layer, or found by its name."
        yield p.field("VALUE_FIELD_2", "Second survey: field to grid", help, "INPUT_2")
        yield p.field("HEIGHT_FIELD_2", "Second survey: height field", help, "INPUT_2")
        help = "A DEM or a flight surface, in metres. The grid then follows it, and has no level."
        yield p.raster("SURFACE", "Surface to drape over", help, optional=True)
        yield p.number("CLEARANCE", "Height above that surface (m)", "Of the draped grid.", 0.0)
        help = "Points with heights, at which the field is wanted as well."
        yield p.layer("TARGETS", "Other points", help, optional=True)
        help = "Left blank: as in the first layer, or found by its name, else Z."
        yield p.field("TARGET_HEIGHT_FIELD", "Other points: height field", help, "TARGETS")
        yield p.number(
            "DEPTH",
            "Depth of the shallowest sources (m)",
            """Below the points. Left blank: half the distance between stations or lines. Less
            keeps finer detail along lines, or in a dense part of the survey, and takes longer.""",
            None,
            0,
        )
        help = "The standard deviation of one reading. More smooths more. Blank: from the data."
        yield p.number("NOISE", "Noise (unit of the values)", help, None, 0)

    def execute(self, job: ToolJob) -> None:
        from ...gridding.sources.gridded import SourceSettings, grid_sources

        label = None
        if job.given("SURVEY_FIELD"):
            label = existing_field(job.source("INPUT"), job.text("SURVEY_FIELD"))
        first = read_survey(job, job.stage(0, 0.07), more=label)
        x, y, projection = grid_coordinates(job, first.points)
        columns = [x, y, first.height, first.values, _labels(first.points, label)]
        record = first.record
        if job.given("INPUT_2"):
            second = read_survey(job, job.stage(0.07, 0.1), "_2", first)
            names = np.full(len(second.points), "second")
            more = [*coordinates_in(job, second.points, projection, x), second.height]
            more += [second.values * _unit_factor(job, first, second), names]
            columns = [np.concatenate(pair) for pair in zip(columns, more)]
        targets = _read_targets(job, first)
        settings = SourceSettings(
            level=job.optional_number("LEVEL"),
            cell_size=job.optional_number("CELL_SIZE"),
            max_distance=job.optional_number("MAX_DISTANCE"),
            clearance=job.number("CLEARANCE"),
            depth=job.optional_number("DEPTH"),
            noise=job.optional_number("NOISE"),
            errors=job.given("SIGMA"),
            derivative=job.given("DERIVATIVE"),
            unit=record.unit,
        )
        east, north, height, values, survey = columns
        surface, share = _surface(job, projection), job.stage(0.1, 0.8 if targets else 0.96)
        result = grid_sources(
            east, north, height, values, projection, settings, survey, surface, share
        )
        if targets:
            _write_points(job, result, *targets, x, record)
        _write_companions(job, result, write_source_grid(job, result, record, job.stage(0.96, 1)))


def _labels(points: Points, field: str | None) -> np.ndarray:
    if field is None:
        return np.full(len(points), "first")
    return np.array(["NULL" if cell is None else str(cell) for cell in points.columns[field]])


def _unit_factor(job: ToolJob, first: HeightedSurvey, second: HeightedSurvey) -> float:
    """What brings the second survey to the unit of the first."""
    one, other = first.record, second.record
    factor = unit_factor(other.unit, one.unit)
    if {is_gravity(one), is_gravity(other)} == {True, False}:
        raise InputError(
            "One survey is of gravity and the other magnetic, so their units cannot be mixed. "
            "Grid each by itself."
        )
    if one.step and other.step and one.quantity != other.quantity:
        job.warn(f"The surveys hold different things: {one.meaning}, and {other.meaning}.")
    if factor not in (None, 1):
        job.note(f"The second survey was converted from {other.unit} to {one.unit}.")
    return factor or 1.0


def _surface(job: ToolJob, projection: Any) -> Raster | None:
    if not job.given("SURFACE"):
        if job.number("CLEARANCE"):
            job.warn('The height above the surface is used only with a "Surface to drape over".')
        return None
    surface, unit = job.raster("SURFACE", projection)
    if unit_factor(unit, "m") not in (None, 1):
        raise InputError(f"The surface's heights are in {unit}. Convert them to metres.")
    return surface


def _read_targets(job: ToolJob, first: HeightedSurvey) -> tuple[Points, np.ndarray] | None:
    if job.given("TARGETS") != job.given("POINTS"):
        job.warn('For the field at points, give both "Other points" and an output for them.')
    if not (job.given("TARGETS") and job.given("POINTS")):
        return None
    source = job.source("TARGETS")
    field = find_heights(job, source, "TARGET_HEIGHT_FIELD", first, [])
    points = job.read_points(source, [field])
    return points, read_heights(job, points, field)


def _write_points(
    job: ToolJob,
    result: SourceGrids,
    points: Points,
    height: np.ndarray,
    x: np.ndarray,
    record: Record,
) -> None:
    at = coordinates_in(job, points, result.grid.projection, x)
    field, sigma = result.at(*at, height, job.stage(0.8, 0.92))
    with job.logging() as messages:
        reason = "without a position or height, far from the data, or among the sources: left NULL."
        messages.warn_rows(np.isnan(field), "other point", reason)
    records = {
        "eqs": record,
        "eqs_sigma": record.derived(STANDARD_ERROR, "the standard error of eqs", record.unit),
    }
    columns, style = {"eqs": field, "eqs_sigma": sigma}, FieldLook("eqs", record.unit)
    job.append_columns(points, columns, style, "POINTS", job.stage(0.92, 0.96), records)


def _write_companions(job: ToolJob, result: SourceGrids, record: Record) -> None:
    if result.sigma is not None:
        band = "Standard error"
        records = {band: record.derived(STANDARD_ERROR, band, record.unit)}
        job.write_grids({band: result.sigma}, GridLook(), "SIGMA", records=records)
    if result.derivative is not None:
        band, style = "Vertical derivative", ABOUT_ZERO
        records = {band: record.derived(DERIVATIVE, band, per_metre(record.unit))}
        job.write_grids({band: result.derivative}, style, "DERIVATIVE", records=records)


TOOLS = (EquivalentSources,)
