"""The terrain correction at stations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..constants import MGAL, G
from ..feedback import Messages, Progress, silent, stage
from ..grid import Raster
from ..quantities.units import FOOT
from ..statistics import robust_sigma
from .engine import (
    Engine,
    Gaps,
    Integrals,
    Terrain,
    areas_of,
    choose_driver,
    scattered,
    usable_points,
)
from .settings import StationFit, TerrainSettings

SUSPECT_OFFSET = 10.0  # m; more than a DEM's usual bias, less than most geoid heights


@dataclass(frozen=True)
class TerrainCorrection:
    """One value per station; NaN where it could not be computed."""

    tc: np.ndarray  # mGal, to be added to the simple Bouguer anomaly
    dem_dz: np.ndarray  # station minus DEM, m
    cover: np.ndarray  # share of the ring with data
    height: np.ndarray  # as given, or from the DEM
    ground: np.ndarray  # the DEM under the station
    per_density: np.ndarray  # mGal per kg/m³ of rock: tc is linear in it
    messages: Messages
    off_dem: np.ndarray = field(default_factory=lambda: np.zeros(0, bool))  # unlike the others
    sigma: np.ndarray = field(default_factory=lambda: np.zeros(0))  # mGal: tc's standard error


def correction_of(integrals: Integrals, rock: float, water: float) -> np.ndarray:
    """The plate's pull less that of the real rock and water, for a level at the station."""
    return G * MGAL * (water * integrals.sea - rock * integrals.ground)


def resting_height(ground: np.ndarray, sea: bool) -> np.ndarray:
    """The height of a station on the ground, or on a ship where there is sea."""
    return np.maximum(ground, 0.0) if sea else ground


def terrain_correction(
    longitude: ArrayLike,
    latitude: ArrayLike,
    height: ArrayLike | None,
    dems: Sequence[Raster],
    settings: TerrainSettings | None = None,
    progress: Progress = silent,
) -> TerrainCorrection:
    """The pull of a plate from sea level to each station, minus that of the real rock and sea.

    `dems` is one DEM, or a local and a regional one, with heights in metres above sea level.
    Where they have no projection, give x and y in their metres for longitude and latitude. With
    no `height` the stations stand on the DEM.
    """
    settings, messages = settings or TerrainSettings(), Messages()
    rock, water = settings.densities(messages)
    lon, lat = np.array(longitude, float, ndmin=1), np.array(latitude, float, ndmin=1)
    terrain, cells = Terrain.around(lon, lat, dems, settings)
    ground = terrain.surface(cells, progress)
    if height is None:
        given = resting_height(ground, settings.sea)
    else:
        given = np.broadcast_to(np.asarray(height, float), lon.shape).copy()
    rows = usable_points(lon, lat, given, ground, "station", messages)
    cells = [(u[rows], v[rows]) for u, v in cells]
    at, below, size = given[rows], ground[rows], terrain.cell_size(cells)
    on_land = (below >= 0) | (not settings.sea)
    off_dem = np.zeros(len(rows), bool)
    off_dem[np.flatnonzero(rows)[on_land]] = _warn_of_offsets(at, below, size, on_land, messages)
    offset = np.where(on_land, at - below, 0.0)
    if settings.station_fit == StationFit.MOVE_STATION:
        at = at - offset
    bend = (offset, size) if settings.station_fit == StationFit.BEND_DEM else None

    fast = choose_driver(len(at) * len(dems), settings.zones, False, messages, progress)
    engine = Engine(terrain, areas_of(terrain, cells), settings.zones, stage(progress, 0, 0.3))
    integrals = engine.integrate(cells, at, at, fast, stage(progress, 0.3, 1), bend)
    Gaps.of(integrals.cover, terrain).tell("station", settings, messages)
    return TerrainCorrection(
        scattered(correction_of(integrals, rock, water), rows),
        np.where(rows, given - ground, np.nan),
        scattered(integrals.cover, rows),
        given,
        ground,
        scattered(correction_of(integrals, 1.0, 0.0), rows),
        messages,
        off_dem,
        np.full(len(rows), np.nan),
    )


def _warn_of_offsets(
    height: np.ndarray,
    ground: np.ndarray,
    size: np.ndarray,
    on_land: np.ndarray,
    messages: Messages,
) -> np.ndarray:
    messages.warn_rows(
        ~on_land & (height < -1),
        "station",
        "below sea level: treated as under water. If this is dry land, set the water density to 0.",
    )
    if not on_land.any():
        return np.zeros(0, bool)
    height, ground, size = height[on_land], ground[on_land], size[on_land]
    offset = height - ground
    median = float(np.median(offset))
    scatter = robust_sigma(offset)
    if abs(median) > SUSPECT_OFFSET and (
        abs(median) > 3 * scatter / np.sqrt(len(offset)) or _unit_hint(height, ground)
    ):
        cause = _unit_hint(height, ground) or (
            "Check that both are in metres above sea level, not in feet or above the ellipsoid."
        )
        messages.warn(
            f"The stations are off the DEM as a group: their median offset is {median:+.1f} m "
            f"(dem_dz). {cause}"
        )
    return np.abs(offset - median) > np.maximum(np.maximum(50.0, size), 8 * scatter)


def _unit_hint(height: np.ndarray, ground: np.ndarray) -> str:
    for feet, metres, whose in ((height, ground, "stations'"), (ground, height, "DEM's")):
        if np.median(np.abs(feet * FOOT - metres)) < 0.1 * np.median(np.abs(feet - metres)):
            return f"The {whose} heights look like feet: set their unit."
    return ""
