"""The seabed in a continuation: checks of the bathymetry, and its residual terrain effect."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...constants import MGAL, G
from ...feedback import InputError, Messages, Progress, silent, stage
from ...geodesy import track_distance, track_steps
from ...grid import Raster
from ...quantities.dummies import could_be_dummy
from ...terrain.dem import scaled_heights
from ...terrain.effect import terrain_effect
from ...terrain.settings import EffectSettings
from .ship_data import surface_places

_SAMPLES = 100
_KNOT_SPACING = 40.0  # m along the track
_CLIMB_WEIGHT = 8.0  # the effect changes faster with depth than along the track
_MOSTLY = 0.8  # of the cells under the survey: islands and voids may be the rest
_UNDER_TRACK = 0.7  # of the track's depth: a seabed of positive depths is no shallower, if coarse
_KILOMETRES = 0.01  # of the track's depth: a seabed this shallow is in another unit
_MUCH_OFF = 0.1  # of the ship data: more off the grid, and the residual is no longer smooth
_BURIED = 1.0  # m under the seabed, beyond the error of a depth
FINE_RELIEF = 9000.0  # m: narrower relief is what a grid's smoothing and a ship's filter change
_ALL_RELIEF = 100e3  # m: wider relief is compensated, and says nothing of the seabed's density


def _cells_under(raster: Raster, points: np.ndarray, progress: Progress) -> np.ndarray:
    """The value of the cell under each point, NaN where there is none."""
    height, width = raster.frame.shape
    columns, rows = np.rint(raster.frame.cell_of_lonlat(points[0], points[1]))
    values = np.full(len(rows), np.nan)
    for i in np.flatnonzero((columns >= 0) & (columns < width) & (rows >= 0) & (rows < height)):
        progress(0.0)
        row, column = int(rows[i]), int(columns[i])
        values[i] = raster.read(slice(row, row + 1), slice(column, column + 1))[0, 0]
    return np.where(could_be_dummy(values), np.nan, values)


def seabed_heights(
    rasters: Sequence[Raster],
    track: np.ndarray,
    ship: np.ndarray,
    messages: Messages,
    progress: Progress = silent,
) -> list[Raster]:
    """The grids as heights, negative at sea, whichever way they store depths.

    `track` and `ship` are rows of longitude, latitude and depth.
    """
    samples = [points[:, :: -(-points.shape[1] // _SAMPLES)] for points in (track, ship)]
    points = np.hstack(samples)
    heights: list[Raster] = []
    covered = False
    for number, raster in enumerate(rasters):
        name = "regional bathymetry" if number else "bathymetry"
        values = _cells_under(raster, points, progress)
        known = np.isfinite(values)
        covered |= bool(known.any())
        dived = known & (points[2] > 0)
        at_sea = values[dived] if dived.any() else values[known]
        if at_sea.size and np.mean(at_sea >= 0) > _MOSTLY:
            if not np.median(at_sea):
                raise InputError(
                    f"The {name} is 0 at sea: it is a DEM of the land only. Choose a grid with "
                    "the depths of the seabed, or none."
                )
            if not dived.any() or np.median(at_sea / points[2, dived]) < _UNDER_TRACK:
                raise InputError(
                    f"The {name} is positive at sea, but cannot be confirmed as positive depths "
                    "in metres under the track. Give heights in metres, negative at sea: multiply "
                    "depths by -1 in the raster calculator."
                )
            messages.warn(f"The {name} holds positive depths: they were read as below sea level.")
            raster = scaled_heights(raster, -1.0)
        elif dived.any() and np.median(-at_sea / points[2, dived]) < _KILOMETRES:
            raise InputError(
                f"The {name} is far shallower than the track: it may be in kilometres, or not be "
                "the seabed. Give heights in metres."
            )
        heights.append(raster)
    if not covered:
        raise InputError(
            "The bathymetry lies under neither the track nor the ship points. Check its CRS and "
            "its extent, or leave it out."
        )
    return heights


def residual_terrain(
    ship: np.ndarray,
    track: np.ndarray,
    bathymetry: Sequence[Raster],
    settings: EffectSettings,
    messages: Messages,
    progress: Progress = silent,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The effect at the ship's places and along the track, in mGal, and its error where the grid
    puts the track inside the rock.

    `ship` is rows of longitude and latitude; `track` has a row of depths too. The grids are
    heights, as `seabed_heights` gives them.
    """
    count = ship.shape[1]
    surface = np.vstack([ship, np.zeros(count)])
    knots, travelled = _knots(track)
    lon, lat, depth = np.hstack([surface, track[:, knots]])
    result = terrain_effect(lon, lat, -depth, bathymetry, settings, progress)
    for note in result.messages.notes:  # its warnings count knots, not the user's points
        messages.note(note)
    effect = _faded_off_the_grid(result.effect, surface_places(lon, lat), -depth - result.ground)
    at_track, ground = (
        np.interp(travelled, travelled[knots], values[count:]) for values in (effect, result.ground)
    )
    remedy = "Add a regional bathymetry that covers them."
    off = np.isnan(result.ground[:count]).mean()
    if off > _MUCH_OFF:
        messages.warn(f"{off:.0%} of the ship data used lie off the bathymetry. {remedy}")
    messages.warn_rows(
        np.isnan(ground),
        "track point",
        f"off the bathymetry: dc_ref lacks the seabed's detail there. {remedy}",
    )
    under = np.maximum(np.nan_to_num(ground + track[2]), 0.0)
    messages.warn_rows(
        under > _BURIED,
        "track point",
        f"under the seabed, by up to {under.max():,.0f} m: dc_sigma is larger there. Check the "
        "depths, or use a finer bathymetry.",
    )
    contrast = settings.density - settings.water_density
    return effect[:count], at_track, 4 * np.pi * G * MGAL * contrast * under


def relief_by_width(
    ship: np.ndarray,
    removed: np.ndarray,
    bathymetry: Sequence[Raster],
    settings: EffectSettings,
    progress: Progress,
) -> np.ndarray:
    """The pull at the ship's places of the fine relief and of the broad, as two columns in mGal.

    `removed` is the residual terrain effect of the `settings` there.
    """
    effects = []
    for index, width in enumerate((FINE_RELIEF, max(settings.smoothing, _ALL_RELIEF))):
        if width == settings.smoothing:
            effects.append(removed)
            continue
        wider, part = (
            replace(settings, smoothing=width),
            stage(progress, index / 2, (index + 1) / 2),
        )
        result = terrain_effect(ship[0], ship[1], np.zeros(len(removed)), bathymetry, wider, part)
        effects.append(
            _faded_off_the_grid(result.effect, surface_places(ship[0], ship[1]), -result.ground)
        )
    return np.column_stack([effects[0], effects[1] - effects[0]])


def _knots(track: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows between which the effect can be interpolated, and the distance to do it by.

    Both ends of a jump are knots, so every row is one in a track that is sparse or out of order.
    """
    points = np.column_stack([surface_places(track[0], track[1]), _CLIMB_WEIGHT * track[2]])
    jump = track_steps(points) > _KNOT_SPACING / 2
    passed = np.diff(track_distance(points) // _KNOT_SPACING) > 0
    knots = np.append(True, passed | jump) | np.append(jump, True)
    points[:, 3] /= _CLIMB_WEIGHT
    return knots, track_distance(points) + 1e-3 * np.arange(len(points))  # rising at a stop too


def _faded_off_the_grid(effect: np.ndarray, places: np.ndarray, above: np.ndarray) -> np.ndarray:
    """Fill NaN from the nearest value, fading as a mass on the seabed would.

    A step at the edge of the bathymetry would be taken for a shallow source.
    """
    from scipy.spatial import cKDTree

    known = np.isfinite(effect)
    if known.all():
        return effect
    distance, nearest = cKDTree(places[known]).query(places)
    reach = np.maximum(above[known][nearest], 100.0)
    return np.where(known, effect, effect[known][nearest] / (1 + (distance / reach) ** 2) ** 1.5)
