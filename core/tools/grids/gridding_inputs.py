"""What the algorithms that turn points into a grid share."""

from __future__ import annotations

from typing import Any, Optional

import numpy as np

from ...feedback import InputError
from ...geodesy import Projection
from ...gridding.plane import in_one_piece
from .. import parameters as p
from ..job import ToolJob
from ..points import Points, placed

_Coordinates = tuple[np.ndarray, np.ndarray, Optional[Projection]]


def frame_parameters() -> list[Any]:
    """CELL_SIZE, MAX_DISTANCE and TARGET_CRS."""
    return [
        p.number(
            "CELL_SIZE",
            "Cell size (m)",
            "In metres on the ground, whatever the CRS. Left blank: about a quarter of the "
            "distance between stations or lines.",
            None,
            0,
        ),
        p.number(
            "MAX_DISTANCE",
            "Blank beyond (m)",
            "Cells farther than this from every point get no data. Left blank: twice "
            "the distance between stations or lines. 0 fills every cell.",
            None,
            0,
        ),
        p.advanced(p.crs("TARGET_CRS", "CRS of the grid", "Left blank: the CRS of the points.")),
    ]


def grid_coordinates(job: ToolJob, points: Points) -> _Coordinates:
    """`plane_coordinates` in the TARGET_CRS, if one is given."""
    if not job.given("TARGET_CRS"):
        return plane_coordinates(job, points)
    target = job.projection("TARGET_CRS")
    if target is None:
        raise InputError("The grid's CRS is not tied to the Earth. Choose another, or none.")
    return plane_coordinates(job, points, target)


def plane_coordinates(
    job: ToolJob, points: Points, target: Projection | None = None
) -> _Coordinates:
    """The points' x and y in a CRS in which the survey is one piece, and that CRS."""
    projection = target or points.projection
    if projection is None:
        return points.x, points.y, placed(job, points).projection
    longitude, latitude = points.lonlat()
    x, y = np.where(np.isfinite(longitude), points.x, np.nan), points.y
    if target is not None:
        x, y = target.from_lonlat(longitude, latitude)
    with job.logging() as messages:
        return in_one_piece(x, y, longitude, latitude, projection, job.epsg, messages)


def storage_type(values: np.ndarray) -> Any:
    """Absolute gravity needs more digits than float32 has."""
    low, high = np.nanmin(values), np.nanmax(values)
    return np.float64 if max(-low, high) > 100 * (high - low) else np.float32
