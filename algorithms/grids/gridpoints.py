"""Points to a smooth raster."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...core.feedback import InputError
from ...core.geodesy import local_offsets, mean_longitude, utm_epsg, wrap_longitude
from ...core.quantities.names import ANOMALY_FIELDS, VALUE_NAMES, plain_name
from ...ui.styles import RasterStyle
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..layers.fields import find_field, require_field
from ..layers.points import Points, placed, read_points
from ..layers.projections import QgisProjection, projection_of, wgs84
from ..layers.raster_writer import write_grids

_IN_MGAL = (*ANOMALY_FIELDS, "tc", "gravity", "bouguer", "bouguer_anomaly", "dc_ref")
_UTM_REACH = 1.5e6  # m from the middle of a survey


class GridPoints(Algorithm):
    key = "gridpoints"
    title = "Grid points"
    keywords = "interpolate, gridding, minimum curvature, spline, tension, surface, stations, map"
    about = """
        Makes a smooth raster from stations or survey lines, left blank far from the data.

        The surface is a thin plate in tension, like minimum curvature gridding without its
        overshoots. The tension and the smoothing are chosen from the data, by testing how well
        points that are left out are predicted. Repeated points are averaged.

        The grid has the points' CRS, and cells that are square on the ground. A survey that its
        CRS cuts in two, at the 180° meridian or a pole, is gridded in its UTM zone instead.
    """

    def define(self) -> Iterable[Any]:
        yield p.layer("INPUT", "Points", "Stations, or the samples of survey lines, in any CRS.")
        yield p.field(
            "VALUE_FIELD",
            "Field to grid",
            "Left blank: the first of cba, sba, fa_corr and free_air that has values, or else a "
            "field with a name such as value or anomaly.",
        )
        yield p.number(
            "CELL_SIZE",
            "Cell size (m)",
            "In metres on the ground, whatever the CRS. Left blank: about a quarter of the "
            "distance between stations or lines.",
            None,
            0,
        )
        yield p.number(
            "MAX_DISTANCE",
            "Blank beyond (m)",
            "Cells farther than this from every point get no data. Left blank: twice "
            "the distance between stations or lines. 0 fills every cell.",
            None,
            0,
        )
        yield p.advanced(
            p.crs("TARGET_CRS", "CRS of the grid", "Left blank: the CRS of the points.")
        )
        yield p.advanced(
            p.text(
                "UNIT",
                "Unit for the legend",
                "Such as mGal or nT. Left blank: from the field's name, where that tells.",
            )
        )
        yield p.raster_output("Grid", "The gridded values.")

    def execute(self, job: Job) -> None:
        from ...core.gridding.scattered import GriddingSettings, grid_points

        points, field = _read(job)
        x, y, projection = _plane(job, points)
        settings = GriddingSettings(
            job.optional_number("CELL_SIZE"), job.optional_number("MAX_DISTANCE")
        )
        result = grid_points(
            x, y, points.numbers(field), projection, settings, job.stage(0.2, 0.95)
        )
        job.log(result.messages)
        job.chosen.update(CELL_SIZE=result.cell_size, MAX_DISTANCE=result.max_distance)
        # Absolute gravity needs more digits than float32 has.
        values = result.grid.values
        low, high = np.nanmin(values), np.nanmax(values)
        dtype = np.float64 if max(-low, high) > 100 * (high - low) else np.float32
        style = RasterStyle(job.text("UNIT") or _unit(field))
        write_grids(job, {field: result.grid}, style, progress=job.stage(0.95, 1), dtype=dtype)


def _read(job: Job) -> tuple[Points, str]:
    source, progress = job.source("INPUT"), job.stage(0, 0.2)
    present = [name for name in ANOMALY_FIELDS if name in source.fields().names()]
    if job.given("VALUE_FIELD") or not present:
        field = require_field(job, source, "VALUE_FIELD", VALUE_NAMES, "value to grid")
        return read_points(job, source, [field], progress), field
    points = read_points(job, source, present, progress)
    field = next((f for f in present if np.isfinite(points.numbers(f)).any()), present[0])
    find_field(job, source, "VALUE_FIELD", [field, f"{field}_2"], "value to grid")
    return points, field


def _unit(field: str) -> str:
    name = field.lower()
    if "mgal" in name or plain_name(name.removesuffix("_2")) in map(plain_name, _IN_MGAL):
        return "mGal"
    return "nT" if name in ("tmi", "mag") or name.endswith(("_nt", "(nt)")) else ""


def _plane(job: Job, points: Points) -> tuple[np.ndarray, np.ndarray, QgisProjection | None]:
    """Coordinates in which the survey is one piece."""
    if job.given("TARGET_CRS"):
        projection = projection_of(job.value("Crs", "TARGET_CRS"), job.context)
        if projection is None:
            raise InputError("The grid's CRS is not tied to the Earth. Choose another, or none.")
        longitude, latitude = points.lonlat()
        x, y = projection.from_lonlat(longitude, latitude)
    elif points.projection is None:
        return points.x, points.y, placed(job, points).projection
    else:
        projection, (longitude, latitude) = points.projection, points.lonlat()
        x, y = np.where(np.isfinite(longitude), points.x, np.nan), points.y
    if not np.isfinite(x).any():
        return x, y, projection

    middle = mean_longitude(longitude), float(np.nanmedian(latitude))
    unwrapped = wrap_longitude(longitude, middle[0])
    if not _is_cut(x, y, unwrapped, latitude, projection):
        return x, y, projection
    if np.nanmax(np.hypot(*local_offsets(longitude, latitude, *middle))) > _UTM_REACH:
        job.note("The survey crosses the edge of its CRS: it was gridded in WGS 84 degrees.")
        return unwrapped, latitude, projection_of(wgs84(), job.context)
    crs = QgsCoordinateReferenceSystem(f"EPSG:{utm_epsg(*middle)}")
    job.note(
        "The survey crosses the edge of its CRS, or lies at a pole: it was gridded in "
        f"{crs.description()} ({crs.authid()})."
    )
    zone = QgisProjection(crs, job.context.transformContext())
    return (*zone.from_lonlat(longitude, latitude), zone)


def _is_cut(
    x: np.ndarray, y: np.ndarray, longitude: np.ndarray, latitude: np.ndarray, projection: Any
) -> bool:
    """Whether the survey is far wider on the map than on the ground, or surrounds a pole."""
    from ...core.gridding.scattered import unit_lengths

    span = np.nanmax(longitude) - np.nanmin(longitude)
    if projection.geographic:
        polar = span > 45 and np.nanmin(np.abs(latitude)) > 75
        return bool(polar or np.nanmax(x) - np.nanmin(x) > span + 90)
    first = int(np.nanargmin(x))
    if np.nanmax(x) - x[first] == 0:
        return False
    on_map = (np.nanmax(x) - x[first]) * unit_lengths(x[first], y[first], projection)[0]
    offsets = local_offsets(longitude, latitude, longitude[first], latitude[first])
    return bool(on_map > 3 * np.nanmax(np.hypot(*offsets)))


ALGORITHMS = (GridPoints,)
