"""The pull of land and sea at any point: in the air, at the surface or under water."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..constants import MGAL, G
from ..feedback import InputError, Messages, Progress, silent, stage
from ..geodesy import Pair, mean_longitude
from ..grid import Raster
from .correction import fitted
from .dem import Dem, centred_on
from .engine import Engine, Integrals, Terrain, areas_of, choose_driver, scattered, usable_points
from .quality.findings import Gaps, check_dems
from .quality.offsets import FIT, check_offsets
from .quality.seas import check_no_data
from .settings import EffectSettings, StationFit, Voids
from .smoothing import moving_average

BURIED = 1.0  # m under the ground: more than heights are rounded by


@dataclass(frozen=True)
class TerrainEffect:
    """One value per point; NaN where it could not be computed."""

    effect: np.ndarray  # mGal, positive down, `harmonic` included
    harmonic: np.ndarray  # mGal
    ground: np.ndarray  # the DEM under the point, m
    cover: np.ndarray  # share of the ring with data
    height: np.ndarray  # as given, or from the DEM
    messages: Messages


def terrain_effect(
    longitude: ArrayLike,
    latitude: ArrayLike,
    height: ArrayLike | None,
    dems: Sequence[Raster],
    settings: EffectSettings | None = None,
    progress: Progress = silent,
    reference: Raster | None = None,
) -> TerrainEffect:
    """The pull of the masses between the ground and sea level, or a smooth surface (RTM).

    With I as in `core.terrain`, it is G [ρ I(ground) − ρw I(sea floor)], less the same for the
    smooth surface. A point below that surface also gets the harmonic correction, −4πG times the
    mass per area between the two (Forsberg 1984).

    Parameters
    ----------
    longitude, latitude, dems, progress
        As for `terrain_correction`.
    height
        In metres up from sea level, so negative under water. None: on the ground or the sea.
    settings
        Their `smoothing` makes the smooth surface from the DEM.
    reference
        The smooth surface as a raster of heights in metres, in place of `smoothing`. Ground that
        it does not cover counts as missing.

    Returns
    -------
    TerrainEffect
    """
    settings, messages = settings or EffectSettings(), Messages()
    rock, water = settings.densities(messages)
    if not settings.smoothing >= 0:
        raise InputError("The smoothing width is negative. Give metres, or 0 for sea level.")
    if settings.smoothing and reference is not None:
        raise InputError(
            "Both a smoothing width and a reference DEM are given. Set the width to 0, or clear "
            "the reference DEM."
        )
    lon, lat = np.array(longitude, float, ndmin=1), np.array(latitude, float, ndmin=1)
    terrain, cells = Terrain.around(lon, lat, dems, settings)
    check_dems(dems, messages)
    ground, level = terrain.surface(cells, stage(progress, 0, 0)), terrain.water_level(cells)
    if height is None:
        height = np.maximum(ground, level)
    given = np.broadcast_to(np.asarray(height, float), lon.shape)
    rows = usable_points(lon, lat, given, ground, "point", messages)
    smooth = None
    if reference is not None:
        surface = _reference_under(reference, lon, lat, rows, dems[0], messages)
        terrain, smooth = terrain.changed(bounds=surface), terrain.changed(smoothed=(surface,))
    elif settings.smoothing:
        smooth = _smoothed(terrain, settings.smoothing, stage(progress, 0, 0.05))
    cells, size = [(u[rows], v[rows]) for u, v in cells], terrain.cell_size(cells)[rows]
    on_land = ground[rows] >= level[rows]
    if settings.station_fit != StationFit.LEAVE:
        land = given[rows][on_land], ground[rows][on_land], size[on_land]
        check_offsets(*land, settings.station_fit, messages, geoid=False)
    at, bend = fitted(given[rows], ground[rows], on_land, size, settings.station_fit)
    passes = 1 if smooth is None else 2
    fast = choose_driver(len(at) * len(dems) * passes, None, messages, stage(progress, 0.05, 0.05))

    def integrals(surface: Terrain, bend: Pair | None, part: Progress) -> Integrals:
        engine = Engine(surface, areas_of(surface, cells), None, stage(part, 0, 0.2))
        return engine.integrate(cells, at, np.zeros_like(at), fast, stage(part, 0.2, 1), bend)

    real = integrals(terrain, bend, stage(progress, 0.05, 0.05 + 0.95 / passes))
    effect, harmonic = real.pull(rock, water), np.zeros_like(at)
    if smooth is not None:
        part = stage(progress, 0.525, 1)
        top = np.maximum(smooth.surface(cells, stage(part, 0, 0)), at)
        mass_above = rock * (top - at) - water * (np.minimum(top, 0) - np.minimum(at, 0))
        harmonic = 0.0 - 4 * np.pi * G * MGAL * mass_above
        effect = effect - integrals(smooth, None, part).pull(rock, water) + harmonic
    Gaps.of(real, terrain).tell("point", terrain, messages, reference is not None)
    if terrain.found_no_data:
        check_no_data(terrain, cells, messages, stage(progress, 1, 1))
    effect, harmonic, cover = (scattered(x, rows) for x in (effect, harmonic, real.cover))
    return TerrainEffect(effect, harmonic, ground, cover, given, messages)


def _reference_under(
    reference: Raster,
    longitude: np.ndarray,
    latitude: np.ndarray,
    rows: np.ndarray,
    dem: Raster,
    messages: Messages,
) -> Dem:
    """The reference surface. Points that are off it are taken out of `rows`."""
    if (reference.frame.projection is None) != (dem.frame.projection is None):
        raise InputError("Either the DEM or the reference DEM has no CRS. Assign one to both.")
    surface = Dem(centred_on(reference, mean_longitude(longitude)), Voids.INTERPOLATE)
    off = np.isnan(surface.sample(*surface.raster.frame.cell_of_lonlat(longitude, latitude)))
    if off[rows].all():
        raise InputError("No point lies on the reference DEM. Check its CRS and its extent.")
    messages.warn_rows(rows & off, "point", "outside the reference DEM: left NULL.")
    rows &= ~off
    return surface


def warn_of_buried(result: TerrainEffect, fit: StationFit = StationFit.LEAVE) -> None:
    """Refuse a DEM of positive depths, and count other points that are inside the ground."""
    known = np.isfinite(result.effect)
    height, ground = result.height[known], result.ground[known]
    if (ground > 0).all() and (height < 0).all() and np.mean(ground > -height) > 0.9:
        raise InputError(
            "Every point is below sea level where the DEM is above it: the DEM seems to hold "
            "positive depths. Multiply it by -1 in the raster calculator."
        )
    result.messages.warn_rows(
        (height < ground - BURIED) & ((fit == StationFit.LEAVE) | (ground < 0)),
        "point",
        "under the ground or the seabed (see dem_dz): computed inside the rock. For stations "
        f"that stand on the ground, set {FIT} to bend the DEM.",
    )


def _smoothed(terrain: Terrain, width: float, progress: Progress) -> Terrain:
    """The same sheets with the moving average of the widest DEM that has one at each node."""
    present = [sheet for sheet in reversed(terrain.sheets) if sheet]
    return terrain.changed(smoothed=tuple(moving_average(x, width, progress) for x in present))
