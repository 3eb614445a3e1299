"""Gravity stations and their heights, as parameters and as arrays."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.quantities.names import HEIGHT_NAMES
from ...core.quantities.units import FOOT
from ...core.reductions.geoid import check_height_datum, heights_above_sea
from ..framework import parameters as p
from ..framework.job import Job
from ..layers.fields import find_field
from ..layers.points import Points, read_points
from ..layers.rasters import LayerRaster

UNITS = ("Metres", "Feet")


def height_parameter() -> Any:
    return p.field(
        "HEIGHT_FIELD",
        "Station height field",
        """Height above sea level. Left blank: a field with a usual name (height, elev, z), else
        the points' Z, else the DEM.""",
    )


def height_unit_parameter() -> Any:
    help = "The unit of the height field or of Z."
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
    height: np.ndarray | None  # metres; None where the layer gives none


def read_stations(job: Job, fields: tuple[str | None, ...] = ()) -> SurveyedPoints:
    """The INPUT layer with further `fields`, and heights from HEIGHT_FIELD or else from Z."""
    source = job.source("INPUT")
    field = find_field(job, source, "HEIGHT_FIELD", HEIGHT_NAMES, "height")
    points = read_points(job, source, (field, *fields))
    if field is None and not np.isfinite(points.z).any():
        return SurveyedPoints(points, None)
    if field is None:
        job.note("The points' Z was taken as the height.")
    height = points.z if field is None else points.numbers(field)
    height = height * FOOT if job.choice("HEIGHT_UNIT") else height
    if job.algorithm.parameterDefinition("GEOID"):
        with job.logging() as messages:
            check_height_datum(field or "", job.given("GEOID"), messages)
            if job.given("GEOID"):
                geoid = LayerRaster(job, "GEOID", stations=points.projection)
                height = heights_above_sea(*points.lonlat(), height, geoid, messages)
    return SurveyedPoints(points, height)
