"""Observed gravity to free-air and Bouguer anomalies. Heights are up from sea level."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..constants import CAP_RADIUS, EARTH_RADIUS, MGAL, ROCK_DENSITY, G
from ..feedback import InputError, Messages
from ..quantities.ranges import GRAVITY_RANGE, HEIGHT_RANGE, LOWEST_LAND, within
from ..quantities.units import density_in_si, gravity_unit
from .normal import GRS80, Ellipsoid, height_change, normal_gravity

ABSURD_FREE_AIR = 300.0  # mGal: only surveys on the highest volcanoes and over trenches reach it
UNIT_MAJORITY = 0.8  # relative values pass through 9.8 or 980 by chance, but not so many of them


@dataclass(frozen=True)
class BouguerSettings:
    """`atmosphere` adds the atmospheric correction, and `curvature` subtracts Bullard B."""

    density: float = ROCK_DENSITY  # kg/m³
    ellipsoid: Ellipsoid = GRS80
    atmosphere: bool = True
    curvature: bool = True
    gravity_offset: float = 0.0  # mGal, added to the observed gravity


@dataclass(frozen=True)
class Anomalies:
    """In mGal, NaN where a station lacks what is needed.

    sba = free_air + atmos − bullard_a − bullard_b, and the complete anomaly is sba + tc.
    """

    normal_g: np.ndarray
    free_air: np.ndarray
    atmos: np.ndarray
    bullard_a: np.ndarray
    bullard_b: np.ndarray
    sba: np.ndarray
    messages: Messages


def atmospheric_correction(height: ArrayLike) -> np.ndarray:
    """The pull that normal gravity includes for the air above a station.

    0.874 − 9.9·10⁻⁵ h + 3.56·10⁻⁹ h² (Hinze et al. 2005).

    Parameters
    ----------
    height
        h, in metres above sea level.

    Returns
    -------
    ndarray
        mGal, to be added to an anomaly.
    """
    h = np.asarray(height, float)
    return 0.874 - 9.9e-5 * h + 3.56e-9 * h**2


def plate(height: ArrayLike, density: float) -> np.ndarray:
    """Bullard A: the pull of an infinite plate, 2πGρh.

    Parameters
    ----------
    height
        h, in metres above sea level.
    density
        ρ in kg/m³.

    Returns
    -------
    ndarray
        mGal; negative below sea level.
    """
    return 2 * np.pi * G * MGAL * density * np.asarray(height, float)


def cap_excess(height: ArrayLike, density: float) -> np.ndarray:
    """Bullard B: the pull of the spherical cap of 166.735 km, less the plate's.

    A thin shell of radius s, cut off at the angle α and seen from the radius r above it, pulls
    (s/r)² (1 + (s − r cos α) / l) times as much as a sheet does, l being the distance to its rim.
    That varies so slowly that four Gauss points add up the shells to rounding error. The
    result is that of LaFehr's (1991) closed form.

    Parameters
    ----------
    height, density
        As for `plate`.

    Returns
    -------
    ndarray
        mGal, to be subtracted with the plate.
    """
    h = np.asarray(height, float)[..., None]
    nodes, weights = np.polynomial.legendre.leggauss(4)
    r, s = EARTH_RADIUS + h, EARTH_RADIUS + h * (nodes + 1) / 2
    angle = CAP_RADIUS / EARTH_RADIUS
    along = s - r * np.cos(angle)
    ratio = (s / r) ** 2 * (1 + along / np.hypot(along, r * np.sin(angle)))
    return plate(height, density) * (ratio @ weights / 2 - 1)


def station_columns(**columns: ArrayLike) -> list[np.ndarray]:
    """Lists, arrays or single numbers as arrays of one shape, with NaN for None."""
    arrays = [np.array(column, float, ndmin=1) for column in columns.values()]
    try:
        return [array.copy() for array in np.broadcast_arrays(*arrays)]
    except ValueError:
        sizes = ", ".join(f"{name} has {array.size}" for name, array in zip(columns, arrays))
        raise InputError(f"Give one value for each station: {sizes}.") from None


def gravity_in_mgal(gravity: np.ndarray, offset: float, messages: Messages) -> np.ndarray:
    """Absolute gravity in mGal. Its size tells its unit; impossible values become NaN."""
    if not np.isfinite(gravity).any():
        raise InputError("The gravity field holds no numbers. Choose the observed gravity.")
    low, high = GRAVITY_RANGE
    if within(offset, GRAVITY_RANGE) and within(np.nanmedian(gravity), GRAVITY_RANGE):
        raise InputError(
            "The gravity values are absolute already, so the gravity offset would count the base "
            "twice. Set it to 0."
        )
    unit, factor = gravity_unit(gravity, offset)
    converted = gravity * factor + offset
    usable = within(converted, GRAVITY_RANGE)
    if not usable.any() or (unit != "mGal" and usable.sum() < UNIT_MAJORITY * (gravity > 0).sum()):
        raise InputError(
            f"The gravity values, around {np.nanmedian(gravity) + offset:.6g}, are not absolute "
            "gravity, which is about 980,000 mGal. If they are relative to a base, give the "
            "base's gravity as the advanced gravity offset. If they are anomalies already, they "
            "need no reduction."
        )
    if unit != "mGal":
        messages.warn(f"The gravity values were read as {unit}, and converted to mGal.")
    messages.warn_rows(np.isnan(gravity), "station", "with no gravity: anomalies left NULL.")
    messages.warn_rows(
        np.isfinite(gravity) & ~usable,
        "station",
        f"with a gravity outside {low:,.0f} to {high:,.0f} mGal: anomalies left NULL.",
    )
    return np.where(usable, converted, np.nan)


def possible_heights(height: np.ndarray, messages: Messages) -> np.ndarray:
    """The heights, with NaN for dummies such as -9999."""
    low, high = HEIGHT_RANGE
    usable = within(height, HEIGHT_RANGE)
    if not usable.any():
        raise InputError(
            f"No station has a height between {low:,.0f} and {high:,.0f} m. Choose the field "
            "that holds the heights above sea level, in metres."
        )
    messages.warn_rows(np.isnan(height), "station", "with no height: anomalies left NULL.")
    messages.warn_rows(
        np.isfinite(height) & ~usable,
        "station",
        f"with a height outside {low:,.0f} to {high:,.0f} m: anomalies left NULL.",
    )
    messages.warn_rows(
        usable & (height < LOWEST_LAND),
        "station",
        "lower than any dry land: reduced as if in the open air. A ship's height is 0, not the "
        'depth of the water; for stations under water use "Free-air anomaly under water".',
    )
    return np.where(usable, height, np.nan)


def bouguer_anomalies(
    latitude: ArrayLike,
    height: ArrayLike,
    gravity: ArrayLike,
    settings: BouguerSettings = BouguerSettings(),
) -> Anomalies:
    """Reduce observed gravity to the free-air and the simple Bouguer anomaly.

    free_air = g − γ − Δγ, and sba = free_air + atmos − bullard_a − bullard_b (Hinze et al. 2005).
    See `normal_gravity`, `height_change`, `atmospheric_correction`, `plate` and `cap_excess`.

    Parameters
    ----------
    latitude
        Geodetic, in degrees.
    height
        In metres above sea level.
    gravity
        g, absolute once the settings' offset is added, in mGal. m/s², Gal, µm/s² and µGal are
        recognised by their size.
    settings
        The density, the ellipsoid, and which terms count.

    Returns
    -------
    Anomalies
        Each term in mGal, NaN where an input is missing or impossible.
    """
    latitude, height, gravity = station_columns(latitude=latitude, height=height, gravity=gravity)
    latitude = np.where(np.abs(latitude) <= 90, latitude, np.nan)
    messages = Messages()
    density = density_in_si(settings.density, messages)
    if not np.isfinite(latitude).any():
        raise InputError(
            "No station has a position with a latitude from −90° to 90°. Load the table as points, "
            "with its CRS."
        )
    messages.warn_rows(np.isnan(latitude), "station", "with no position: anomalies left NULL.")
    gravity = gravity_in_mgal(gravity, settings.gravity_offset, messages)
    height = possible_heights(height, messages)
    normal = normal_gravity(latitude, settings.ellipsoid)
    free_air = gravity - normal - height_change(latitude, height, settings.ellipsoid)
    nothing = height - height  # zero, and NaN where there is no height
    atmos = atmospheric_correction(height) if settings.atmosphere else nothing
    bullard_a = plate(height, density)
    bullard_b = cap_excess(height, density) if settings.curvature else nothing
    if np.isfinite(free_air).any() and abs(typical := np.nanmedian(free_air)) > ABSURD_FREE_AIR:
        messages.warn(
            f"The free-air anomalies are around {typical:,.0f} mGal, which few places on Earth "
            "reach. Check that the heights are metres, and that longitude and latitude are not "
            "swapped."
        )
    sba = free_air + atmos - bullard_a - bullard_b
    return Anomalies(normal, free_air, atmos, bullard_a, bullard_b, sba, messages)
