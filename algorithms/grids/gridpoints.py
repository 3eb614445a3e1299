"""Points to a smooth raster."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...core.quantities.names import ANOMALY_FIELDS, VALUE_NAMES, plain_name
from ...ui.styles import RasterStyle
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..layers.fields import find_field, require_field
from ..layers.points import Points, read_points
from ..layers.raster_writer import write_grids
from .gridding_inputs import frame_parameters, grid_coordinates, storage_type

_IN_MGAL = (*ANOMALY_FIELDS, "tc", "gravity", "bouguer", "bouguer_anomaly", "dc_ref")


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
        yield from frame_parameters()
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
        x, y, projection = grid_coordinates(job, points)
        settings = GriddingSettings(
            job.optional_number("CELL_SIZE"), job.optional_number("MAX_DISTANCE")
        )
        result = grid_points(
            x, y, points.numbers(field), projection, settings, job.stage(0.2, 0.95)
        )
        job.log(result.messages)
        job.chosen.update(CELL_SIZE=result.cell_size, MAX_DISTANCE=result.max_distance)
        dtype = storage_type(result.grid.values)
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


ALGORITHMS = (GridPoints,)
