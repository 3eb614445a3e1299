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
from ...core.terrain.mosaic import Mosaic
from ...core.terrain.settings import ZONE_PRESETS, MassModel, StationFit, TerrainSettings, Voids
from ...core.tools import parameters as p
from ...core.tools.points import placed
from ..framework.job import Job
from ..layers.rasters import LayerRaster
from .station_inputs import UNITS, SurveyedPoints, height_unit_parameter
from .terrain_bodies import LAYERS, body_parameters, is_chosen, read_bodies

RECORDS = {
    "tc": Record.of(TERRAIN_CORRECTION, "terrain correction, added to the simple Bouguer anomaly"),
    "dem_dz": Record.of(LENGTH, "height above the DEM"),
    "tc_cover": Record.of(NUMBER, "share of the terrain radius's ring that has DEM data"),
    "tc_sigma": Record.of(
        STANDARD_ERROR, "standard error of tc, from the DEM", "mGal", of=TERRAIN_CORRECTION.key
    ),
}
_UNIT_HELP = "Whatever the unit of its CRS. Left at metres, a unit that the file states is used."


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
        p.advanced(
            p.rasters(
                "DEM_TILES",
                "Further tiles of the DEM",
                """Where the DEM comes in several files, choose one as the DEM and the others here.
                They may differ in cell size and CRS; where they overlap, the first wins.""",
            )
        ),
        p.advanced(
            p.rasters(
                "REGIONAL_TILES",
                "Further tiles of the regional DEM",
                "The same for the regional DEM.",
            )
        ),
    ]


def model_parameters() -> list[Any]:
    """All of `core.terrain.settings.MassModel` but the rock density, and the DEMs' units."""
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
        p.choice("DEM_UNIT", "Unit of the DEM's heights", _UNIT_HELP, UNITS),
        p.choice("REGIONAL_UNIT", "Unit of the regional DEM's heights", _UNIT_HELP, UNITS),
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


def fit_parameter(default: StationFit = StationFit.BEND_DEM) -> Any:
    return p.advanced(
        p.choice(
            "STATION_FIT",
            "Stations off the DEM's surface",
            """A surveyed height rarely equals the DEM's. Bend: the ground is raised or lowered to
            the station within one and a half cells. Put on the DEM: the DEM's height is used for
            the terrain correction. Leave both: for airborne stations, and those in mines. A
            station over water always keeps its height.""",
            ("Bend the DEM to the station", "Put the station on the DEM", "Leave both"),
            int(default),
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
    error = p.number(
        "DEM_ERROR",
        "Error of the DEM's heights (m)",
        """Their standard deviation, for tc_sigma. Left blank: estimated from how far the stations
        are off the DEM.""",
        None,
        0,
        decimals=2,
    )
    return [
        *model_parameters(),
        height_unit_parameter(),
        fit_parameter(),
        p.advanced(error),
        *body_parameters(),
        *method_parameters(),
    ]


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
    error = job.number("DEM_ERROR") if is_chosen(job, "DEM_ERROR") else None
    model = read_model(job, density)
    return TerrainSettings(**model, station_fit=StationFit(fit), zones=zones, dem_error=error)


def terrain_facts(settings: MassModel) -> dict[str, Any]:
    """What later steps must know of a terrain correction or effect, for its record."""
    density, water = settings.densities(Messages())
    radii = {"radius": settings.radius, "inner_radius": settings.inner_radius}
    return {"density": density, "water_density": water, "curvature": settings.curvature, **radii}


def refuse_layers_without_dem(job: Job) -> None:
    """For algorithms whose DEM is optional: what goes with a DEM would be passed over."""
    for name in (
        () if job.given("DEM") else ("REGIONAL_DEM", "DEM_TILES", "REGIONAL_TILES", *LAYERS)
    ):
        if is_chosen(job, name):
            raise InputError(f'"{job.label(name)}" is chosen, but no DEM. Choose one as "DEM".')


def read_dems(job: Job, stations: Projection | None = None) -> list[Raster]:
    """The DEM and, if given, the regional one, each with its tiles and its heights in metres."""
    dems: list[Raster] = []
    for name, more, unit in (
        ("DEM", "DEM_TILES", "DEM_UNIT"),
        ("REGIONAL_DEM", "REGIONAL_TILES", "REGIONAL_UNIT"),
    ):
        members = [(name, 0)] if name == "DEM" or job.given(name) else []
        members += [(more, n) for n in range(job.raster_count(more) if is_chosen(job, more) else 0)]
        tiles = []
        for parameter, index in members:
            job.check_cancel()
            raster = LayerRaster(job, parameter, stations=stations, index=index)
            with job.logging() as messages:
                feet = job.choice(unit) == 1
                tiles.append(in_metres(raster, feet, raster.name, messages, raster.unit))
        dems += tiles if len(tiles) < 2 else [Mosaic(tiles)]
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
    bodies = read_bodies(job, dems[0].frame.projection)
    result = terrain_correction(*position, stations.height, dems, settings, progress, bodies)
    job.log(result.messages)
    return result
