"""Reading surveys with their heights, and writing the grid that equivalent sources make of them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ...feedback import InputError, Progress
from ...geodesy import Pair, Projection, wrap_longitude
from ...quantities.catalogue import DERIVATIVE, HEIGHT, POTENTIAL_FIELDS, REFERENCE_ANOMALY
from ...quantities.intake import measure
from ...quantities.names import (
    ANOMALY_FIELDS,
    BOUGUER_NAMES,
    MAGNETIC_NAMES,
    SENSOR_HEIGHT_NAMES,
    VALUE_NAMES,
)
from ...quantities.records import Record
from ..fields import height_field, measured, require_field
from ..job import ToolJob
from ..lines.survey_input import preferred_field
from ..lines.value_input import read_values, value_field
from ..looks import GridLook
from ..points import Points, Source, placed
from .gridding_inputs import storage_type

if TYPE_CHECKING:
    from ...gridding.sources.gridded import SourceGrids


@dataclass(frozen=True)
class HeightedSurvey:
    """A layer's points with their values, and their heights in metres."""

    points: Points
    field: str
    record: Record
    values: np.ndarray
    height: np.ndarray
    height_field: str | None


def read_survey(
    job: ToolJob,
    progress: Progress,
    suffix: str = "",
    like: HeightedSurvey | None = None,
    more: str | None = None,
) -> HeightedSurvey:
    """INPUT, VALUE_FIELD and HEIGHT_FIELD, each with `suffix`; `more` is read too.

    Fields left blank are first looked for under the names that they have in `like`.
    """
    source = job.source(f"INPUT{suffix}")
    usual = [*((name,) for name in ANOMALY_FIELDS), VALUE_NAMES]
    if like is None:
        field = value_field(job, source, "value to grid", *usual)
    else:
        name, role = f"VALUE_FIELD{suffix}", "second survey's value"
        found = preferred_field(job, source, name, [(like.field,), *usual, MAGNETIC_NAMES], role)
        field = found or require_field(job, source, name, BOUGUER_NAMES, role, POTENTIAL_FIELDS)
    heights = find_heights(job, source, f"HEIGHT_FIELD{suffix}", like, [field])
    points = job.read_points(source, [field, heights, more], progress)
    values, record = read_values(job, points, field)
    if not record.holds(*POTENTIAL_FIELDS, DERIVATIVE, REFERENCE_ANOMALY):
        job.warn(
            f'"{field}" is no gravity or magnetic anomaly, so it does not change with height as '
            'this method assumes. Choose the anomaly, or use "Grid points".'
        )
    return HeightedSurvey(
        points, field, record, values, read_heights(job, points, heights), heights
    )


def find_heights(
    job: ToolJob, source: Source, parameter: str, like: HeightedSurvey | None, claimed: list[str]
) -> str | None:
    same = like.height_field if like else None
    if same and not job.given(parameter) and same in source.names:
        job.guess(same, "height")
        return same
    return height_field(job, source, parameter, claimed, SENSOR_HEIGHT_NAMES)


def read_heights(job: ToolJob, points: Points, field: str | None) -> np.ndarray:
    """Metres, from a field or else from the points' Z."""
    if field is not None:
        return measured(job, points, field, HEIGHT)
    name = points.source.name
    if not np.isfinite(points.z).any():
        raise InputError(
            f'"{name}" has no heights, in a field or as Z. Equivalent sources need the height of '
            'each point above sea level. Add a field of heights, or use "Grid points".'
        )
    job.note(f'The Z of "{name}" was taken as the height.')
    with job.logging() as messages:
        return measure(points.z, HEIGHT, "Z", messages)


def coordinates_in(
    job: ToolJob, points: Points, projection: Projection | None, x: np.ndarray
) -> Pair:
    """A further layer's x and y in the grid's CRS, on the same side of 180° as `x`."""
    points = placed(job, points, projection, "the first layer's")
    if projection is None:
        if points.projection is not None:
            raise InputError("The first layer has no CRS, and another has one. Assign it one too.")
        return points.x, points.y
    across, along = projection.from_lonlat(*points.lonlat())
    return wrap_longitude(across, np.nanmedian(x)) if projection.geographic else across, along


def write_source_grid(
    job: ToolJob, result: SourceGrids, record: Record, progress: Progress
) -> Record:
    """Log the fit, write OUTPUT, and return its record."""
    job.log(result.messages)
    plan, level = result.plan, result.level
    job.chosen.update(CELL_SIZE=plan.cell_size, MAX_DISTANCE=plan.max_distance)
    kept = {key: value for key, value in record.settings.items() if key != "level"}
    record, where = replace(record, settings=kept), "on the draped surface"
    if level is not None:
        job.chosen["LEVEL"] = level
        record, where = record.having(level=level), f"at {level:g} m"
    band = f"{record.meaning} {where}"
    dtype = storage_type(result.grid.values)
    job.write_grids({band: result.grid}, GridLook(), "OUTPUT", progress, dtype, {band: record})
    error = f"{result.model.cross_validated_error:.3g} {record.unit}".strip()
    job.conclude(f"Gridded {where}, with a cross-validated error of {error}.")
    return record
