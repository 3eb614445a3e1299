"""Lakes, ice, dry basins and a map of density, as parameters and as the core's `Bodies`."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsFeatureRequest

from ...core.geodesy import Projection
from ...core.grid import Raster
from ...core.terrain.dem import in_metres
from ...core.terrain.masses.bodies import (
    ICE_DENSITY,
    LEVEL_NAMES,
    Bodies,
    Outline,
    lake_levels,
    outlines_of,
)
from ...core.terrain.masses.wkb import polygons_of_wkb
from ...core.tools import parameters as p
from ...core.tools.fields import require_field
from ...ui import compat
from ..framework.job import Job
from ..layers.projections import projection_of
from ..layers.rasters import LayerRaster

LAYERS = ("LAKES", "BED", "DRY_LAND", "DENSITY_GRID")


def body_parameters() -> list[Any]:
    parameters = [
        p.layer(
            "LAKES",
            "Lakes",
            """Polygons that hold fresh water from the DEM up to their level. Use them where the
            DEM shows the lakes' floors.""",
            p.POLYGONS,
            optional=True,
        ),
        p.field(
            "LEVEL_FIELD",
            "Lake level field (m)",
            "The height of each lake's surface above sea level. Left blank: the field level.",
            "LAKES",
        ),
        p.raster(
            "BED",
            "Bed under ice or lakes",
            """Heights of the rock under a glacier, or under a lake whose surface the DEM shows.
            The fill lies from there up to the DEM, so leave the rest of it as no-data.""",
            optional=True,
        ),
        p.number(
            "FILL_DENSITY",
            "Density of the fill above the bed (kg/m³)",
            "917 for ice, 1000 for fresh water. A value under 30 is read as g/cm³.",
            ICE_DENSITY,
            0,
            decimals=3,
        ),
        p.layer(
            "DRY_LAND",
            "Dry land below sea level",
            "Polygons around basins, polders and pits: there is no sea inside them.",
            p.POLYGONS,
            optional=True,
        ),
        p.raster(
            "DENSITY_GRID",
            "Density grid",
            """The rock's density from sea level up to the ground, in kg/m³ or g/cm³. The rock
            density above holds for the plate, and where this has no data.""",
            optional=True,
        ),
    ]
    return [p.advanced(parameter) for parameter in parameters]


def is_chosen(job: Job, name: str) -> bool:
    """Whether the algorithm has this parameter, and the user gave it."""
    return bool(job.algorithm.parameterDefinition(name)) and job.given(name)


def companion_heights(job: Job, name: str, dem: Projection | None) -> Raster:
    """A raster of heights that goes with the DEM: in its band's unit, else in the DEM's."""
    raster = LayerRaster(job, name, stations=dem)
    feet = job.choice("DEM_UNIT") == 1 and not raster.unit
    with job.logging() as messages:
        return in_metres(raster, feet, raster.name, messages, raster.unit)


def read_bodies(job: Job, dem: Projection | None) -> Bodies:
    """`dem` is the DEM's CRS, for layers that have none."""
    lakes, bed, dry_land, density_grid = (is_chosen(job, name) for name in LAYERS)
    return Bodies(
        _outlines(job, "LAKES", dem) if lakes else (),
        companion_heights(job, "BED", dem) if bed else None,
        job.number("FILL_DENSITY") if bed else ICE_DENSITY,
        _outlines(job, "DRY_LAND", dem) if dry_land else (),
        LayerRaster(job, "DENSITY_GRID", stations=dem) if density_grid else None,
    )


def _outlines(job: Job, name: str, dem: Projection | None) -> list[Outline]:
    source, fields = job.source(name), []
    if name == "LAKES":
        fields.append(require_field(job, source, "LEVEL_FIELD", LEVEL_NAMES, "lakes' level"))
    shapes, cells = [], []
    request = QgsFeatureRequest().setSubsetOfAttributes(fields, source.fields())
    for feature in source.features(request):
        job.check_cancel()
        if not (geometry := feature.geometry()).isEmpty():
            geometry.convertToStraightSegment()
            shapes.append(polygons_of_wkb(bytes(geometry.asWkb())))
            cells += [None if compat.is_null(feature[x]) else feature[x] for x in fields]
    projection = projection_of(source.sourceCrs(), job.context)
    with job.logging() as messages:
        levels = lake_levels(cells, fields[0], messages) if fields else None
        return outlines_of(shapes, levels, projection, dem, source.sourceName(), messages)
