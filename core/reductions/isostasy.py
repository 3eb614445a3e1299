"""The isostatic correction for Airy's roots, on a sphere.

The pull of one column of root depends only on its distance, its thickness and the station's
height, and smoothly on the last two. Written as a Chebyshev series in those, the sum over all
columns is a few convolutions, whatever the number of stations.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from ..constants import CAP_RADIUS, EARTH_RADIUS, MGAL, ROCK_DENSITY, SEA_DENSITY, G
from ..feedback import InputError, Messages, Progress, counted, silent, stage
from ..geodesy import LocalPlane, Pair, geocentric
from ..grid import Raster
from ..quantities.ranges import within
from ..terrain.dem import centred_on
from ..terrain.settings import TerrainSettings, Voids
from .bouguer import possible_heights, station_columns
from .loads import Load, in_strips, rock_equivalent

CRUST_RANGE = (5_000.0, 100_000.0)  # m: from oceanic crust to more than Tibet's
CONTRAST_RANGE = (100.0, 1200.0)  # kg/m³: published models use 200 to 600
FULL_COVER = 0.995  # the lattice blurs a DEM's edge by a cell
FLAT_SEA = 0.02  # of the circle at exactly 0: more than any shore, and worth about 1 mGal
_CELLS_IN_CRUST = 15  # the roots' pull has no detail much finer than their depth
_CELLS_IN_RADIUS = (40, 250)  # enough for a round rim, and few enough for the memory
_CELLS_IN_TILE = 300  # each way: 600 km, over which one plane keeps distances to 0.1%
_THICKNESS_DEGREE, _HEIGHT_DEGREE = 10, 3  # of the series


@dataclass(frozen=True)
class IsostasySettings:
    """The defaults are those of the classical Airy–Heiskanen model."""

    density: float = ROCK_DENSITY  # kg/m³, of the topography
    water_density: float = SEA_DENSITY  # 0 makes ground below sea level dry land
    crust_thickness: float = 30_000.0  # m: the depth of the Moho under ground at sea level
    contrast: float = 600.0  # kg/m³, mantle less crust
    radius: float = CAP_RADIUS  # m
    voids: Voids = Voids.INTERPOLATE


@dataclass(frozen=True)
class IsostaticCorrection:
    """One value for each station; NaN where it could not be computed."""

    correction: np.ndarray  # mGal, to be added to the complete Bouguer anomaly
    cover: np.ndarray  # share of the circle with data
    messages: Messages


def isostatic_correction(
    longitude: ArrayLike,
    latitude: ArrayLike,
    height: ArrayLike | None,
    dems: Sequence[Raster],
    settings: IsostasySettings = IsostasySettings(),
    progress: Progress = silent,
) -> IsostaticCorrection:
    """The pull that is missing because light roots carry the mountains, within a radius.

    Ground of height h has a root of thickness t = ρh / Δρ below the normal crust. Under a sea,
    where h is negative, the mantle rises by (ρ − ρw) |h| / Δρ (Heiskanen and Moritz 1967).

    Parameters
    ----------
    longitude, latitude
        Geodetic, in degrees.
    height
        In metres above sea level. With None the stations stand on the smoothed ground, or the sea.
    dems
        One DEM, or a local and a regional one, each with a projection and in metres.
    settings
        ρ, ρw, Δρ, the normal crust's thickness, and the radius.
    progress
        Gets the share done, and may raise `Cancelled`.

    Returns
    -------
    IsostaticCorrection
        In mGal: positive among mountains, negative at sea.
    """
    messages = Messages()
    settings = _checked(settings, messages)
    if not dems or any(dem.frame.projection is None for dem in dems):
        raise InputError("The roots need a DEM with a CRS. Choose one, or assign it its CRS.")
    lon, lat, at = station_columns(
        longitude=longitude, latitude=latitude, height=0.0 if height is None else height
    )
    at = possible_heights(at, messages)
    placed = np.isfinite(lon) & (np.abs(lat) <= 90)
    messages.warn_rows(~placed, "station", "with no position: anomalies left NULL.")
    rows = np.flatnonzero(placed & np.isfinite(at))
    fewest, most = _CELLS_IN_RADIUS
    cell = settings.crust_thickness / _CELLS_IN_CRUST
    cell = float(np.clip(cell, settings.radius / most, settings.radius / fewest))
    correction, cover = np.full((2, len(lon)), np.nan)
    tiles = _tiles(geocentric(lon[rows], lat[rows]), cell * _CELLS_IN_TILE)
    for done, tile in enumerate(tiles):
        some, part = rows[tile], stage(progress, done / len(tiles), (done + 1) / len(tiles))
        heights = None if height is None else at[some]
        correction[some], cover[some] = _one_tile(
            (lon[some], lat[some]), heights, dems, settings, cell, messages, part
        )
    _tell_of_gaps(cover[rows], settings.radius, messages)
    return IsostaticCorrection(correction, cover, messages)


def root_column(
    distance: np.ndarray, thickness: np.ndarray, height: np.ndarray, depth: float
) -> np.ndarray:
    """The downward pull of a radial column of unit density, over G and its area at sea level.

    ∫ (s/R)² (r − s cos ψ) / l³ ds, from the radius R − depth − thickness up to R − depth. The
    station is at r = R + height and at the angle ψ = distance / R, and l is its distance to s. All
    lengths are in metres, and broadcast. The result is in 1/m.
    """
    nodes, weights = np.polynomial.legendre.leggauss(12)
    r, cosine = EARTH_RADIUS + height, np.cos(distance / EARTH_RADIUS)
    total = np.zeros(())
    for node, weight in zip((nodes + 1) / 2, weights / 2):
        s = EARTH_RADIUS - depth - thickness * node
        squared = r * r + s * s - 2 * r * s * cosine
        total = total + weight * (s / EARTH_RADIUS) ** 2 * (r - s * cosine) / squared**1.5
    return total * thickness


def _checked(settings: IsostasySettings, messages: Messages) -> IsostasySettings:
    """The settings in SI units."""
    masses = TerrainSettings(settings.density, settings.water_density, settings.radius)
    rock, water = masses.densities(messages)
    if water >= rock:
        raise InputError("The water is as dense as the rock. Give them as about 1030 and 2670.")
    thickness, contrast = settings.crust_thickness, settings.contrast
    if within(thickness * 1000, CRUST_RANGE):
        messages.note(f"The crust's thickness {thickness:g} was read as kilometres.")
        thickness *= 1000
    if not within(thickness, CRUST_RANGE):
        raise InputError(f"No crust is {thickness:g} m thick. Give metres, such as 30000.")
    if within(contrast * 1000, CONTRAST_RANGE):
        messages.note(f"The density contrast {contrast:g} was read as g/cm³.")
        contrast *= 1000
    if not within(contrast, CONTRAST_RANGE):
        raise InputError(
            f"The mantle is not {contrast:g} kg/m³ denser than the crust. Give the difference of "
            "the two densities, such as 600."
        )
    return IsostasySettings(rock, water, thickness, contrast, settings.radius, settings.voids)


def _tiles(places: np.ndarray, side: float) -> list[np.ndarray]:
    """The rows of geocentric `places`, in groups that share a cube."""
    if not len(places):
        return []
    cubes = np.unique((places - places.min(axis=0)) // side, axis=0, return_inverse=True)[1].ravel()
    return [np.flatnonzero(cubes == cube) for cube in range(cubes.max() + 1)]


def _one_tile(
    position: Pair,
    height: np.ndarray | None,
    dems: Sequence[Raster],
    settings: IsostasySettings,
    cell: float,
    messages: Messages,
    progress: Progress,
) -> Pair:
    """The correction and the cover of stations that one plane can hold."""
    from scipy.ndimage import map_coordinates
    from scipy.signal import fftconvolve

    plane = LocalPlane.around(*position)
    stations = np.array(plane.from_lonlat(*position))[::-1] / cell  # rows run north
    reach = int(settings.radius / cell) + 2
    first = np.floor(stations.min(axis=1)) - reach - 6  # 6 more for the splines
    north, east = map(np.arange, first, stations.max(axis=1) + reach + 7)
    stations -= first[:, None]
    x, y = np.meshgrid(east * cell, north * cell)
    lattice = in_strips(plane.to_lonlat, (x, y), stage(progress, 0, 0.3))
    rasters = [centred_on(dem, plane.longitude) for dem in dems]
    sea_weight = 1 - settings.water_density / settings.density
    load = rock_equivalent(
        rasters, lattice, cell, sea_weight, settings.voids, stage(progress, 0.3, 0.7)
    )
    if height is None:
        height = np.maximum(map_coordinates(load.mean, stations, order=1), 0)
    steps = np.arange(-reach, reach + 1) * cell
    distance = np.hypot(steps, steps[:, None])
    disc = np.clip((settings.radius - distance) / cell + 0.5, 0, 1)
    cover, at_zero = (
        map_coordinates(fftconvolve(share, disc / disc.sum(), "valid"), stations - reach, order=1)
        for share in (load.cover, load.at_zero)
    )
    if settings.water_density and at_zero.max() > FLAT_SEA:
        messages.warn(
            "Part of the DEM is exactly 0, as where the sea has no depths, so the thin crust under "
            "it is left out. Add a regional DEM with depths; if it is land, set the water density "
            "to 0."
        )

    thickness = _root_thickness(load, sea_weight, settings, messages)
    levels = _pull_on_levels(thickness, height, distance, disc, settings, stage(progress, 0.7, 1))
    terms = [map_coordinates(level, stations - reach, mode="nearest") for level in levels]
    pull = chebyshev.chebval(_scaled(height), np.array(terms), tensor=False)
    on_dem = map_coordinates(load.cover, stations, order=1) > 0
    correction = G * MGAL * settings.contrast * cell**2 * pull
    return np.where(on_dem, correction, np.nan), np.where(on_dem, cover.clip(0, 1), np.nan)


def _root_thickness(
    load: Load, sea_weight: float, settings: IsostasySettings, messages: Messages
) -> np.ndarray:
    """Two thicknesses at each node, which keep the mean and the spread of the relief in its cell.

    They are negative where the mantle rises, which it can only up to the sea floor.
    """
    ratio = settings.density / settings.contrast
    deepest = settings.crust_thickness / (1 + sea_weight * ratio)
    if load.mean.min() < -deepest * sea_weight:
        messages.warn(
            f"Where the sea is deeper than {deepest:,.0f} m, the mantle would rise through its "
            "floor: the load there was compensated only as for that depth. Raise the crust's "
            "thickness or the density contrast."
        )
    both = [load.mean - load.spread, load.mean + load.spread]
    return ratio * np.maximum(both, -deepest * sea_weight)


def _pull_on_levels(
    thickness: np.ndarray,
    height: np.ndarray,
    distance: np.ndarray,
    disc: np.ndarray,
    settings: IsostasySettings,
    progress: Progress,
) -> np.ndarray:
    """The sum of `root_column` over each node's disc: a grid for each Chebyshev term in height."""
    from scipy import fft

    radii = np.linspace(0, distance.max(), 4 * len(distance))
    thicknesses, to_thickness_terms = _series(thickness, _THICKNESS_DEGREE)
    heights, to_height_terms = _series(height, _HEIGHT_DEGREE)
    table = root_column(
        radii, thicknesses[:, None, None], heights[:, None], settings.crust_thickness
    )
    kernels = np.einsum("at,bh,thr->abr", to_thickness_terms, to_height_terms, table)
    shape = [fft.next_fast_len(side, True) for side in thickness.shape[1:]]
    weights = chebyshev.chebvander(_scaled(thickness), _THICKNESS_DEGREE).mean(axis=0)
    total = np.zeros(())
    for term, profiles in enumerate(kernels):
        progress(term / len(kernels))
        kernel = [disc * np.interp(distance, radii, profile) for profile in profiles]
        total = total + fft.rfft2(kernel, shape) * fft.rfft2(weights[..., term], shape)
    rows, columns = (slice(len(distance) - 1, side) for side in thickness.shape[1:])
    return fft.irfft2(total, shape)[:, rows, columns]


def _scaled(values: np.ndarray) -> np.ndarray:
    """Lengths from their range, a metre wider each way, to the range −1 to 1."""
    return (2 * values - values.min() - values.max()) / (np.ptp(values) + 2)


def _series(values: np.ndarray, degree: int) -> Pair:
    """Nodes in the range of `values`, and the matrix from a function there to its series."""
    nodes = chebyshev.chebpts1(degree + 1)
    lengths = (nodes * (np.ptp(values) + 2) + values.min() + values.max()) / 2
    return lengths, np.linalg.inv(chebyshev.chebvander(nodes, degree))


def _tell_of_gaps(cover: np.ndarray, radius: float, messages: Messages) -> None:
    if not np.isfinite(cover).any():
        raise InputError(
            "No station with a height lies on the DEM. Check whether longitude and latitude are "
            "swapped, and whether the stations and the DEM have the right CRS."
        )
    messages.warn_rows(np.isnan(cover), "station", "outside the DEM: left NULL.")
    if short := int((cover < FULL_COVER).sum()):
        messages.warn(
            f"The DEM does not reach the radius of {radius:,.0f} m around "
            f"{counted(short, 'station')}: at worst it covers {np.nanmin(cover):.1%} of the "
            "circle. Missing ground has no root, which makes the correction too small. Add a "
            "regional DEM."
        )
