"""The terrain correction at stations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..constants import MGAL, G
from ..feedback import Messages, Progress, silent, stage
from ..geodesy import Pair
from ..grid import Raster
from .engine import Engine, Terrain, areas_of, choose_driver, scattered, usable_points
from .masses.bodies import Bodies
from .quality.findings import Gaps, check_dems
from .quality.offsets import check_afloat, check_offsets
from .quality.seas import NOTICEABLE, check_no_data, check_sea
from .quality.sigma import terrain_sigma
from .settings import StationFit, TerrainSettings


def _none() -> np.ndarray:
    return np.zeros(0)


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
    off_dem: np.ndarray = field(default_factory=_none)  # whether dem_dz is unlike the others'
    afloat: np.ndarray = field(default_factory=_none)  # whether it is over the sea or a lake
    dem_error: np.ndarray = field(default_factory=_none)  # σ of the DEM's surface there, m
    sigma: np.ndarray = field(default_factory=_none)  # mGal: the standard error of tc

    @property
    def columns(self) -> dict[str, np.ndarray]:
        """What outputs hold, by the names of their fields."""
        return {
            "tc": self.tc,
            "dem_dz": self.dem_dz,
            "tc_cover": self.cover,
            "tc_sigma": self.sigma,
        }


def terrain_correction(
    longitude: ArrayLike,
    latitude: ArrayLike,
    height: ArrayLike | None,
    dems: Sequence[Raster],
    settings: TerrainSettings | None = None,
    progress: Progress = silent,
    bodies: Bodies | None = None,
) -> TerrainCorrection:
    """The pull of a plate from sea level to each station, minus that of what is really there.

    Between the two radii, with r the distance and z the ground's height above the station,

        tc = G ρ ∬ [1/r − 1/√(r² + z²)] dA,

    less the pull of the sea and of the `bodies`. Curvature lowers both terms by r²/2R.

    Parameters
    ----------
    longitude, latitude
        In degrees. Where the DEMs have no projection, x and y in their metres.
    height
        In metres above sea level. None: the stations stand on the DEM, or float on its water.
    dems
        One DEM, or a local and a regional one, with heights in metres above sea level.
    settings
        Densities, radii and the method.
    progress
        Takes the share done, and may cancel by raising.
    bodies
        Lakes, ice, dry basins and a map of density.

    Returns
    -------
    TerrainCorrection
    """
    settings, messages = settings or TerrainSettings(), Messages()
    rock, water = settings.densities(messages)
    lon, lat = np.array(longitude, float, ndmin=1), np.array(latitude, float, ndmin=1)
    bodies, starting = bodies and bodies.in_si(messages), stage(progress, 0, 0)
    terrain, cells = Terrain.around(lon, lat, dems, settings, bodies, starting)
    check_dems(dems, messages)
    ground, level = terrain.surface(cells, starting), terrain.water_level(cells)
    given = np.maximum(ground, level) if height is None else np.asarray(height, float)
    given = np.broadcast_to(given, lon.shape).copy()
    rows = usable_points(lon, lat, given, ground, "station", messages)
    cells = [(u[rows], v[rows]) for u, v in cells]
    at, below, level, size = given[rows], ground[rows], level[rows], terrain.cell_size(cells)
    land, fit = below >= level, settings.station_fit
    check_afloat(at[~land], level[~land], messages)
    off_dem = np.zeros(len(rows), bool)
    off_dem[np.flatnonzero(rows)[land]] = check_offsets(
        at[land], below[land], size[land], fit, messages
    )
    offset = at - below
    at, bend = fitted(at, below, land, size, fit)

    fast = choose_driver(len(at) * len(dems), settings.zones, messages, starting)
    engine = Engine(terrain, areas_of(terrain, cells), settings.zones, stage(progress, 0, 0.3))
    integrals = engine.integrate(cells, at, at, fast, stage(progress, 0.3, 0.97), bend)
    sigma, dem_error = terrain_sigma(
        terrain, cells, at, offset, land, settings, messages, stage(progress, 0.97, 1)
    )
    ending = stage(progress, 1, 1)
    Gaps.of(integrals, terrain).tell("station", terrain, messages)
    if (wet := np.abs(G * MGAL * water * integrals.sea) > NOTICEABLE).any():
        check_sea(terrain, [(u[wet], v[wet]) for u, v in cells], at[wet], messages, ending)
    if terrain.found_no_data:
        check_no_data(terrain, cells, messages, ending)
    return TerrainCorrection(
        scattered(0.0 - integrals.pull(rock, water), rows),
        scattered(offset, rows),
        scattered(integrals.cover, rows),
        given,
        ground,
        scattered(0.0 - G * MGAL * integrals.ground, rows),
        messages,
        off_dem,
        scattered(~land, rows) == 1,
        scattered(dem_error, rows),
        scattered(sigma, rows),
    )


def fitted(
    height: np.ndarray, ground: np.ndarray, on_land: np.ndarray, cell: np.ndarray, fit: StationFit
) -> tuple[np.ndarray, Pair | None]:
    """The heights to compute at, and the engine's `bend`. Only land stations are fitted."""
    offset = np.where(on_land, height - ground, 0.0)
    if fit == StationFit.MOVE_STATION:
        return height - offset, None
    return height, (offset, cell) if fit == StationFit.BEND_DEM else None
