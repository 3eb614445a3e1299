"""The pull of land and sea at any point: in the air, at the surface or under water."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..constants import MGAL, G
from ..feedback import InputError, Messages, Progress, silent, stage
from ..grid import Raster
from .correction import resting_height
from .engine import Engine, Gaps, Terrain, areas_of, choose_driver, scattered, usable_points
from .settings import EffectSettings
from .smoothing import moving_average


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
) -> TerrainEffect:
    """The pull of the masses between the ground and sea level, or a smoothed ground (RTM).

    Under the sea the contrast is that of rock and water. `height` is up from sea level, so
    negative under water. The other arguments are as for `terrain_correction`.
    """
    settings, messages = settings or EffectSettings(), Messages()
    rock, water = settings.densities(messages)
    if not settings.smoothing >= 0:
        raise InputError("The smoothing width is negative. Give metres, or 0 for sea level.")
    lon, lat = np.array(longitude, float, ndmin=1), np.array(latitude, float, ndmin=1)
    terrain, cells = Terrain.around(lon, lat, dems, settings)
    ground = terrain.surface(cells, progress)
    if height is None:
        height = resting_height(ground, settings.sea)
    given = np.broadcast_to(np.asarray(height, float), lon.shape)
    rows = usable_points(lon, lat, given, ground, "point", messages)
    cells, at = [(u[rows], v[rows]) for u, v in cells], given[rows]
    passes = 2 if settings.smoothing else 1
    fast = choose_driver(len(at) * len(dems) * passes, None, False, messages, progress)

    def pull(surface: Terrain, part: Progress) -> tuple[np.ndarray, np.ndarray]:
        engine = Engine(surface, areas_of(surface, cells), None, stage(part, 0, 0.2))
        integrals = engine.integrate(cells, at, np.zeros_like(at), fast, stage(part, 0.2, 1))
        return G * MGAL * (rock * integrals.ground - water * integrals.sea), integrals.cover

    effect, cover = pull(terrain, stage(progress, 0, 1 / passes))
    harmonic = np.zeros_like(at)
    if settings.smoothing:
        smooth = _smoothed(terrain, settings.smoothing, stage(progress, 0.5, 0.55))
        top = np.maximum(smooth.surface(cells, stage(progress, 0.55, 0.55)), at)
        mass_above = rock * (top - at) - water * (np.minimum(top, 0) - np.minimum(at, 0))
        harmonic = 0.0 - 4 * np.pi * G * MGAL * mass_above
        effect = effect - pull(smooth, stage(progress, 0.55, 1))[0] + harmonic
    Gaps.of(cover, terrain).tell("point", settings, messages)
    effect, harmonic, cover = (scattered(x, rows) for x in (effect, harmonic, cover))
    return TerrainEffect(effect, harmonic, ground, cover, given, messages)


def warn_of_buried(result: TerrainEffect) -> None:
    """Refuse a DEM of positive depths, and count other points that are inside the ground."""
    known = np.isfinite(result.effect)
    height, ground = result.height[known], result.ground[known]
    if (ground > 0).all() and (height < 0).all() and np.mean(ground > -height) > 0.9:
        raise InputError(
            "Every point is below sea level where the DEM is above it: the DEM seems to hold "
            "positive depths. Multiply it by -1 in the raster calculator."
        )
    result.messages.warn_rows(
        height < ground - 1,
        "point",
        "under the ground or the seabed (see dem_dz): computed inside the rock.",
    )


def _smoothed(terrain: Terrain, width: float, progress: Progress) -> Terrain:
    """The same sheets with the moving average of the widest DEM that has one at each node."""
    present = [sheet for sheet in reversed(terrain.sheets) if sheet]
    smoothed = tuple(moving_average(sheet, width, progress) for sheet in present)
    sheets = [sheet and replace(sheet, smoothed=smoothed) for sheet in terrain.sheets]
    return replace(terrain, sheets=sheets)
