"""The standard error of the terrain correction that comes from the DEM.

The correction is about (Gρ/2) ∬ d²/r³ dA, where d is the ground's height above the station. Heights
that are wrong by e therefore add

    Gρ ∬ d e / r³ dA,     of either sign, and as large as Gρ × slope × e for each octave of r;
    (Gρ/2) ∬ e²/r³ dA,    a bias of πGρ e²/r₀, where r₀ is the nearest that the error comes.

e has two parts: the DEM's own error, and the relief that its cells cannot show. A station that is
left above or below the ground also feels the error as a plate, of up to 2πGρ e.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...constants import MGAL, G
from ...feedback import Messages, Progress, stage
from ...geodesy import Pair
from ...statistics import rms, robust_sigma
from ..box import neighbourhoods
from ..dem import Dem
from ..engine import Terrain
from ..ground import Sheet
from ..settings import StationFit, TerrainSettings
from .offsets import SUSPECT_OFFSET

# Fitted to real and simulated terrain, coarsened 2 to 12 times, with white and correlated errors.
HIDDEN_PER_BUMP = 0.3  # relief inside the cells, per `_bumps`
CORRELATED_CELLS = 5.0  # beyond this the DEM's errors begin to average out
ERROR_ON_SLOPES = 1.1  # the first integral, per Gρ × slope × e, for each part of e
RELIEF_ON_SLOPES = 3.3
ERROR_START = 0.8  # r₀ in cells, for each part
RELIEF_START = 0.08
UNBENT = 1.4  # a bend restores some of the hidden relief: without one, it counts so much more

INTEGRATION_ERROR = 0.001  # mGal
FEWEST_OFFSETS = 5  # stations; the scatter of fewer says little
_ON_THE_DEM = 0.01  # m; heights that agree so well were read from the DEM
_BLUNDER = 5.0  # an offset of so many times what is usual there says nothing of the other stations
_OCTAVES = 2.0 ** np.arange(4)
_AZIMUTHS = (np.arange(6) + _OCTAVES[:, None] / 5) * np.pi / 3
_CROSS = np.array([[0, 1, -1, 0, 0, 2, -2, 0, 0], [0, 0, 0, 1, -1, 0, 0, 2, -2]])


class _Reach(NamedTuple):
    """One DEM as each station sees it. Lengths are metres."""

    nearest: np.ndarray
    farthest: np.ndarray
    cell: float
    radii: np.ndarray  # of rings, as (stations, octaves); the rest are on those rings too
    hidden: np.ndarray  # σ of the relief inside the cells
    leverage: np.ndarray  # mean square of sin α cos² α, α being the ground's angle of elevation

    @property
    def hidden_nearby(self) -> np.ndarray:
        return np.sqrt(self.hidden**2 @ (1 / _OCTAVES) / np.sum(1 / _OCTAVES))


def terrain_sigma(
    terrain: Terrain,
    cells: Sequence[Pair],
    height: np.ndarray,
    offset: np.ndarray,
    on_land: np.ndarray,
    settings: TerrainSettings,
    messages: Messages,
    progress: Progress,
) -> Pair:
    """The RMS error of the terrain correction, bias included, for true station heights.

    Parameters
    ----------
    terrain, cells
        The ground, and the stations on it.
    height
        At which each is computed, in metres.
    offset
        Its surveyed height above the DEM, in metres.
    on_land
        False where it is afloat.
    settings
        Their `dem_error` is estimated from the offsets where it is None.

    Returns
    -------
    numpy.ndarray
        That error, in mGal.
    numpy.ndarray
        The error e of the DEM's surface near each station, in metres.
    """
    reaches = _reaches(terrain, cells, height, progress)
    hidden = np.where(reaches[0].farthest > 0, reaches[0].hidden_nearby, reaches[-1].hidden_nearby)
    error, confirmed = _dem_error(offset, hidden, on_land, settings, messages)
    surface = np.hypot(error, confirmed * hidden)
    confirmed *= UNBENT if settings.station_fit == StationFit.MOVE_STATION else 1
    reaches[0] = reaches[0]._replace(hidden=confirmed * reaches[0].hidden)
    rock, water = settings.densities(Messages())
    free = ~on_land | (settings.station_fit == StationFit.LEAVE)
    variance, bias = np.zeros((2, len(height)))
    for reach in reaches:
        used = reach.farthest > reach.nearest
        variance += used * _slope_variance(reach, error)
        variance += used * free * _plate_variance(reach, error, offset)
        bias += used * _bias(reach, error)
    contrast = np.where(on_land, rock, abs(rock - water))
    sigma = G * MGAL * contrast * np.sqrt(variance + bias**2)
    return np.hypot(sigma, INTEGRATION_ERROR), surface


def _slope_variance(reach: _Reach, error: np.ndarray) -> np.ndarray:
    cells = reach.radii / reach.cell
    heights = (ERROR_ON_SLOPES * error[:, None]) ** 2 / (1 + (cells / CORRELATED_CELLS) ** 2)
    heights += (RELIEF_ON_SLOPES * reach.hidden / cells) ** 2
    inside = reach.radii < 2 * reach.farthest[:, None]
    return np.sum(reach.leverage * heights * inside, axis=1)


def _bias(reach: _Reach, error: np.ndarray) -> np.ndarray:
    bias = np.zeros(len(error))
    for height, start in ((error, ERROR_START), (reach.hidden_nearby, RELIEF_START)):
        near = np.hypot(np.maximum(reach.nearest, start * reach.cell), height)
        bias += np.pi * height**2 * (1 / near - 1 / np.hypot(near, reach.farthest))
    return bias


def _plate_variance(reach: _Reach, error: np.ndarray, offset: np.ndarray) -> np.ndarray:
    """A plate pulls by its solid angle, of which each patch of like errors has a part."""
    thickness = np.hypot(error, reach.hidden_nearby)
    gap = np.hypot(offset, thickness) + 1e-9
    share = gap / np.hypot(gap, reach.nearest) - gap / np.hypot(gap, reach.farthest)
    patches = 1 + (gap**2 + reach.nearest**2) / (CORRELATED_CELLS * reach.cell) ** 2
    return (2 * np.pi * share * thickness) ** 2 / patches


def _dem_error(
    offset: np.ndarray,
    hidden: np.ndarray,
    on_land: np.ndarray,
    settings: TerrainSettings,
    messages: Messages,
) -> tuple[np.ndarray, float]:
    """σ of the DEM's heights near each station in metres, and the share of the `hidden` relief
    that the stations confirm: their offsets hold both, so neither can be larger."""
    land, given = offset[on_land], settings.dem_error
    typical = robust_sigma(land, 0.0)
    known = len(land) >= FEWEST_OFFSETS and np.mean(np.abs(land) < _ON_THE_DEM) < 0.8
    if known and settings.station_fit == StationFit.LEAVE and typical > SUSPECT_OFFSET:
        known = abs(np.median(land)) < robust_sigma(land)  # else they are aloft or underground
    if not known:
        if given is None:
            messages.note(
                "The stations' heights cannot tell the DEM's error, so tc_sigma holds only the "
                "relief that its cells do not show. Give the DEM's error (DEM_ERROR) to add it."
            )
        return np.full(len(offset), given or 0.0), 1.0
    total = rms(np.minimum(np.abs(land), _BLUNDER * np.hypot(typical, hidden[on_land])))
    relief = min(rms(hidden[on_land]), total)
    confirmed = relief / max(rms(hidden[on_land]), 1e-30)
    if given is not None:
        return np.full(len(offset), given), confirmed
    error = np.sqrt(total**2 - relief**2)
    messages.note(
        f"For tc_sigma, the stations' offsets of {total:.1f} m RMS were taken as {error:.1f} m of "
        f"error in the DEM and {relief:.1f} m of relief that its cells do not show."
    )
    # Errors come in patches, so a station's own offset says as much as all the others.
    return error * np.sqrt(np.where(on_land, (1 + (offset / total) ** 2) / 2, 1)), confirmed


def _reaches(
    terrain: Terrain, cells: Sequence[Pair], height: np.ndarray, progress: Progress
) -> list[_Reach]:
    """The local DEM counts out to its edge, and the regional one from there."""
    present = [(sheet, at) for sheet, at in zip(terrain.sheets, cells) if sheet]
    inner, outer = (np.full(len(height), radius) for radius in terrain.model.ring[:2])
    if len(present) == 1:
        return [_reach(present[0][0], *present[0][1], height, inner, outer, progress)]
    (local, (u, v)), (regional, there) = present
    edge = np.minimum(_distance_to_edge(local, u, v), outer)
    return [
        _reach(local, u, v, height, inner, edge, stage(progress, 0, 0.5)),
        _reach(regional, *there, height, np.maximum(inner, edge), outer, stage(progress, 0.5, 1)),
    ]


def _distance_to_edge(sheet: Sheet, u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """The harmonic mean, over all directions, of the metres to a DEM's edge; 0 off its data."""
    wide, tall = np.hypot(*sheet.frame.ground_steps())
    on = np.zeros(len(u), bool)
    for group in neighbourhoods(u, v, sheet.dem.nodes.holds(u, v), 256):
        on[group] = np.isfinite(sheet.dem.sample(u[group], v[group]))
    across = wide * np.fmax([u, sheet.dem.nodes.u1 - 1 - u], 0.5)
    down = tall * np.fmax([v, sheet.dem.nodes.v1 - 1 - v], 0.5)
    return on * 2 * np.pi / np.hypot(1 / across[:, None], 1 / down).sum(axis=(0, 1))


def _reach(
    sheet: Sheet,
    u: np.ndarray,
    v: np.ndarray,
    height: np.ndarray,
    nearest: np.ndarray,
    farthest: np.ndarray,
    progress: Progress,
) -> _Reach:
    dem, sides = Dem(sheet.dem.raster, sheet.dem.voids), np.hypot(*sheet.frame.ground_steps())
    cell = float(np.sqrt(sides.prod()))
    radii = np.maximum(nearest, cell)[:, None] * _OCTAVES
    hidden, leverage = np.zeros((2, *radii.shape))
    groups = neighbourhoods(u, v, sheet.window.grown(1, 1).holds(u, v) & (farthest > 0), 256)
    for done, group in enumerate(groups):
        progress(done / len(groups))
        r, at_u, at_v = radii[group, :, None], u[group, None, None], v[group, None, None]
        i = np.round(at_u + r * np.sin(_AZIMUTHS) / sides[0])
        j = np.round(at_v + r * np.cos(_AZIMUTHS) / sides[1])
        heights = dem.nearest(np.add.outer(_CROSS[0], i), np.add.outer(_CROSS[1], j))
        hidden[group] = HIDDEN_PER_BUMP * _bumps(heights)
        r = np.maximum(np.hypot((i - at_u) * sides[0], (j - at_v) * sides[1]), cell / 2)
        rise = heights[0] - height[group, None, None]
        leverage[group] = _mean_square(rise * r * r / np.hypot(r, rise) ** 3)
    progress(1.0)
    return _Reach(nearest, farthest, cell, radii, hidden, leverage)


def _bumps(cross: np.ndarray) -> np.ndarray:
    """The RMS height of nodes above those two cells away, less in quadrature that above those one
    cell away. Relief grows with the distance; noise does not, and drops out."""
    close, wide = (_mean_square(cross[0] - cross[k : k + 4].mean(axis=0)) for k in (1, 5))
    return np.sqrt(np.maximum(wide - close, 0))


def _mean_square(values: np.ndarray) -> np.ndarray:
    """Around each ring. NaN is left out; 0 where all are."""
    return np.nansum(values**2, -1) / np.maximum(np.isfinite(values).sum(-1), 1)
