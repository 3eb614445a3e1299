"""Gravity stations and their heights, as parameters and as arrays."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.quantities.catalogue import HEIGHT
from ...core.quantities.intake import measure
from ...core.quantities.names import ELLIPSOIDAL_HEIGHT_NAMES, HEIGHT_NAMES, free_name
from ...core.quantities.records import Records
from ...core.reductions.geoid import check_height_datum, heights_above_sea
from ...core.reductions.qc import QC_RECORD, Suspects
from ...core.tools import parameters as p
from ...core.tools.fields import height_field, measured
from ...core.tools.points import Points, placed
from ..framework.job import Job
from ..layers.points import read_points
from ..layers.rasters import LayerRaster

UNITS = ("Metres", "Feet")


def height_parameter() -> Any:
    return p.field(
        "HEIGHT_FIELD",
        "Station height field",
        """Height above sea level. Left blank: a field with a name such as height or elevation.
        Only where no field could hold it: the points' Z, else the DEM.""",
    )


def height_unit_parameter() -> Any:
    help = "Of the height field or of Z. Feet that the field's name states need not be chosen."
    return p.advanced(p.choice("HEIGHT_UNIT", "Unit of the stations' heights", help, UNITS))


def geoid_parameter() -> Any:
    return p.raster(
        "GEOID",
        "Geoid, for GNSS heights",
        """Choose it only where the stations' heights are above the ellipsoid: the geoid's height,
        in metres, is then subtracted from them. The DEMs stay above sea level.""",
        optional=True,
    )


@dataclass(frozen=True)
class SurveyedPoints:
    points: Points
    height: np.ndarray | None  # metres above sea level; None where the layer gives none


def read_stations(job: Job, fields: tuple[str | None, ...] = ()) -> SurveyedPoints:
    """The INPUT layer with further `fields`, and heights from HEIGHT_FIELD or else from Z.

    Where the algorithm has a GEOID and one is chosen, it is subtracted from the heights.
    """
    source = job.source("INPUT")
    offers_geoid = job.algorithm.parameterDefinition("GEOID") is not None
    with_geoid = offers_geoid and job.given("GEOID")
    usual = ELLIPSOIDAL_HEIGHT_NAMES if with_geoid else HEIGHT_NAMES
    field = height_field(job, source, claimed=fields, usual=usual)
    points = read_points(job, source, (field, *fields))
    if field is None and not np.isfinite(points.z).any():
        if with_geoid:
            job.warn("The geoid was not used: the stations have no heights to convert.")
        return SurveyedPoints(points, None)
    with job.logging() as messages:
        if field is None:
            job.note("The points' Z was taken as the height.")
            height = measure(points.z, HEIGHT, "Z", messages, height_unit(job))
        else:
            height = measured(job, points, field, HEIGHT, height_unit(job))
        if offers_geoid:
            ellipsoidal = bool(recorded(job, field, "ellipsoidal"))
            check_height_datum(field or "", with_geoid, messages, ellipsoidal)
        if with_geoid:
            geoid = LayerRaster(job, "GEOID", stations=points.projection)
            position = placed(job, points, geoid.frame.projection, "the geoid's").lonlat()
            height = heights_above_sea(*position, height, geoid, messages)
    return SurveyedPoints(points, height)


def recorded(job: Job, field: str | None, setting: str) -> Any:
    """A setting that Isogal made a field of the stations with, or None."""
    record = job.source("INPUT").records.get(field or "")
    return None if record is None else record.settings.get(setting)


def height_unit(job: Job) -> str:
    """Metres are the default, so only feet are the user's word against the layer's."""
    return "ft" if job.choice("HEIGHT_UNIT") else ""


def qc_column(
    job: Job, points: Points, suspects: Suspects
) -> tuple[dict[str, np.ndarray], Records]:
    """The field qc and its record, for `append_columns`, with the suspects' warning logged.

    Each step of a chain has its own qc, so a numbered name is no cause for a warning.
    """
    name = free_name("qc", points.source.fields().names())
    if name != "qc":
        job.note(f'The field "qc" is kept. The checks of this step are in "{name}".')
    with job.logging() as messages:
        suspects.warn(messages, name)
    return {name: suspects.text}, {name: QC_RECORD}
