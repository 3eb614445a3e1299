"""The terrain parameters that several algorithms share, and reading them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...core.constants import CAP_RADIUS
from ...core.feedback import InputError, Messages, Progress
from ...core.geodesy import Pair, Projection
from ...core.grid import Raster
from ...core.quantities.catalogue import LENGTH, NUMBER, STANDARD_ERROR, TERRAIN_CORRECTION
from ...core.quantities.records import Record
from ...core.terrain.correction import TerrainCorrection, terrain_correction
from ...core.terrain.dem import in_metres
from ...core.terrain.settings import ZONE_PRESETS, StationFit, TerrainSettings, Voids
from ..framework import parameters as p
from ..framework.job import Job
from ..layers.points import placed
from ..layers.rasters import LayerRaster
from .station_inputs import UNITS, SurveyedPoints, height_unit_parameter

RECORDS = {
    "tc": Record.of(TERRAIN_CORRECTION, "terrain correction, added to the simple Bouguer anomaly"),
    "dem_dz": Record.of(LENGTH, "height above the DEM"),
    "tc_cover": Record.of(NUMBER, "share of the terrain radius's ring that has DEM data"),
    "tc_sigma": Record.of(
        STANDARD_ERROR, "standard error of tc, from the DEM", "mGal", of=TERRAIN_CORRECTION.key
    ),
}


def dem_parameters(optional: bool = False) -> list[Any]:
    return [
        p.raster(
            "DEM",
            "DEM",
            "Heights above sea level, negative under the sea, in any CRS. Its first band is read.",
            optional,
        ),
        p.raster(
            "REGIONAL_DEM",
            "Regional DEM",
            """A coarser, wider DEM. It fills what the first one does not cover, and gives depths
            where the first stores the sea as exactly 0.""",
            optional=True,
        ),
    ]


def model_parameters() -> list[Any]:
    """All of `core.terrain.settings.Model` but the rock density, and the DEMs' units."""
    rare = [
        p.number(
            "INNER_RADIUS",
            "Inner radius (m)",
            "Ground nearer than this is left out, for zones that were estimated in the field.",
            0,
            0,
            decimals=1,
        ),
        p.flag(
            "CURVATURE",
            "Allow for the Earth's curvature",
            "Keep this on where the Bullard B correction is applied. Results can then be negative.",
            True,
        ),
        p.choice(
            "VOIDS",
            "No-data in the DEM",
            """Interpolate: holes up to 256 cells wide are bridged, and other no-data is missing
            ground. Sea level: all no-data is height 0. A regional DEM fills no-data first.""",
            ("Interpolate across holes", "Is sea level"),
        ),
        p.choice("DEM_UNIT", "Unit of the DEM's heights", "Whatever the unit of its CRS.", UNITS),
        p.choice(
            "REGIONAL_UNIT", "Unit of the regional DEM's heights", "Whatever its CRS's unit.", UNITS
        ),
    ]
    return [
        p.water_density("Use 0 where there is no sea: ground below sea level is then dry land."),
        p.number(
            "RADIUS",
            "Terrain radius (m)",
            "How far out terrain counts. 166,735 m is the standard and matches Bullard B.",
            CAP_RADIUS,
            0,
            decimals=1,
        ),
        *map(p.advanced, rare),
    ]


def fit_parameter() -> Any:
    return p.advanced(
        p.choice(
            "STATION_FIT",
            "Stations off the DEM's surface",
            """A surveyed height rarely equals the DEM's. Bend: the ground is raised or lowered to
            the station within one and a half cells. Put on the DEM: the DEM's height is used for
            the terrain correction. Leave both: for stations truly above or below the ground. A
            station over the sea always keeps its height.""",
            ("Bend the DEM to the station", "Put the station on the DEM", "Leave both"),
        )
    )


def method_parameters() -> list[Any]:
    blank = "Left blank: the preset's."
    parameters = [
        p.choice(
            "METHOD",
            "Method",
            """Adaptive is both faster and more accurate. MAETEC's four zones (Arifianto et al.
            2025) are for comparing with results made that way.""",
            ("Adaptive", "MAETEC zones"),
        ),
        p.choice(
            "PRESET",
            "MAETEC: preset",
            "The paper's scenarios for a 50 m DEM, or its regional one for a 2 km DEM.",
            list(ZONE_PRESETS),
            3,
        ),
        p.number("ZONE2_RADIUS", "MAETEC: zone 2 radius (m)", f"Fine prisms. {blank}", None, 0),
        p.number("ZONE3_RADIUS", "MAETEC: zone 3 radius (m)", f"Coarse prisms. {blank}", None, 0),
        p.integer(
            "RESAMPLING",
            "MAETEC: resampling",
            f"Fine cells across a coarse one. {blank}",
            None,
            1,
            512,
        ),
        p.integer(
            "REFINEMENT",
            "MAETEC: near-zone refinement",
            f"Fine cells across a DEM cell. {blank}",
            None,
            1,
            64,
        ),
    ]
    return [p.advanced(parameter) for parameter in parameters]


def terrain_parameters() -> list[Any]:
    """All settings of a correction at stations, but for the DEMs and the rock density."""
    return [*model_parameters(), height_unit_parameter(), fit_parameter(), *method_parameters()]


def read_model(job: Job, density: float | None = None) -> dict[str, Any]:
    """The arguments that `TerrainSettings` and `EffectSettings` share."""
    model = {
        "water_density": job.number("WATER_DENSITY"),
        "radius": job.number("RADIUS"),
        "inner_radius": job.number("INNER_RADIUS"),
        "curvature": job.flag("CURVATURE"),
        "voids": Voids(job.choice("VOIDS")),
    }
    if density is not None:
        model["density"] = density
    elif job.algorithm.parameterDefinition("DENSITY"):
        model["density"] = job.number("DENSITY")
    return model


def read_settings(job: Job, density: float | None = None) -> TerrainSettings:
    """`density` is the rock's, in place of the parameter DENSITY."""
    zones = None
    if job.choice("METHOD") == 1:
        readers = {
            "ZONE2_RADIUS": job.number,
            "ZONE3_RADIUS": job.number,
            "RESAMPLING": job.integer,
            "REFINEMENT": job.integer,
        }
        given: dict[str, Any] = {
            name.lower(): read(name) for name, read in readers.items() if job.given(name)
        }
        zones = replace(list(ZONE_PRESETS.values())[job.choice("PRESET")], **given)
    fit = job.choice("STATION_FIT") if job.algorithm.parameterDefinition("STATION_FIT") else 0
    return TerrainSettings(**read_model(job, density), station_fit=StationFit(fit), zones=zones)


def read_dems(job: Job, stations: Projection | None = None) -> list[Raster]:
    """The DEM and, if given, the regional one, with heights in metres."""
    dems, messages = [], Messages()
    for name, unit in (("DEM", "DEM_UNIT"), ("REGIONAL_DEM", "REGIONAL_UNIT")):
        if name == "DEM" or job.given(name):
            raster = LayerRaster(job, name, stations=stations)
            dems.append(in_metres(raster, job.choice(unit) == 1, raster.name, messages))
    job.log(messages)
    return dems


def dems_under(job: Job, stations: SurveyedPoints) -> tuple[list[Raster], Pair]:
    """The DEMs, and the coordinates that the core takes for the stations on them."""
    points = stations.points
    dems = read_dems(job, points.projection)
    if stations.height is None:
        job.warn("The stations have no height field and no Z: heights were taken from the DEM.")
    projection = dems[0].frame.projection
    if projection is None:
        if points.projection is not None:
            raise InputError("The DEM's CRS is not tied to the Earth. Assign it the right one.")
        return dems, (points.x, points.y)
    return dems, placed(job, points, projection, "the DEM's").lonlat()


def correct_stations(
    job: Job, stations: SurveyedPoints, progress: Progress, density: float | None = None
) -> TerrainCorrection:
    """Run the terrain correction with the job's DEMs and settings, and log its messages."""
    settings = read_settings(job, density)
    dems, position = dems_under(job, stations)
    result = terrain_correction(*position, stations.height, dems, settings, progress)
    job.log(result.messages)
    return result
