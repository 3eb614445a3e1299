"""Depths as people record them, and normal gravity and the free-air anomaly under water."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from ..constants import MGAL, SEA_DENSITY, G
from ..feedback import InputError, Messages
from ..quantities.dummies import find_dummies
from ..quantities.ranges import DEEPEST, GRAVITY_RANGE, within
from ..quantities.units import density_in_si, gravity_unit
from ..reductions.normal import GRS80, Ellipsoid, height_change, normal_gravity

_SWELL = 20.0  # m: values this near sea level may have either sign
_LARGEST_ANOMALY = 5000.0  # mGal: far beyond any geology, or any sensor's bias


class DepthSign(IntEnum):
    AUTOMATIC = 0
    DOWN = 1
    UP = 2


def as_depths(
    values: ArrayLike, messages: Messages, sign: DepthSign = DepthSign.AUTOMATIC
) -> np.ndarray:
    """Metres below sea level. Left to itself, it takes most of the points to be under water."""
    depth = np.array(values, float)
    dummy = find_dummies(depth)  # first, or a change of sign would make -9999 a depth
    messages.warn_rows(dummy, "point", "with a dummy depth such as -9999: left NULL.")
    depth[dummy] = np.nan
    if sign == DepthSign.UP:
        depth = 0.0 - depth
    elif sign == DepthSign.AUTOMATIC:
        plausible = depth[np.abs(depth) <= DEEPEST]
        clear = plausible[np.abs(plausible) > _SWELL]
        voters = next((v for v in (clear, plausible, depth[np.isfinite(depth)]) if v.size), None)
        if voters is not None and np.median(voters) < 0:
            messages.note("The depths are negative: they were read as heights, below sea level.")
            depth = 0.0 - depth
        messages.warn_rows(depth < -DEEPEST, "point", "with an impossible depth: left NULL.")
        depth[depth < -DEEPEST] = np.nan
        messages.warn_rows(
            depth < -_SWELL,
            "point",
            "with a depth of the opposite sign to the rest: taken to be above the sea.",
        )
    too_deep = depth > DEEPEST
    depth[too_deep] = np.nan
    if too_deep.any() and np.isnan(depth).all():
        raise InputError("Every point is deeper than any sea. Give the depths in metres.")
    messages.warn_rows(too_deep, "point", "deeper than any sea: left NULL. Depths are in metres.")
    return depth


def normal_gravity_at_depth(
    latitude: ArrayLike,
    depth: ArrayLike,
    water_density: float = SEA_DENSITY,
    ellipsoid: Ellipsoid = GRS80,
) -> np.ndarray:
    """Normal gravity in mGal under a water column.

    Parameters
    ----------
    latitude
        In degrees.
    depth
        Metres below sea level; negative in the air.
    water_density
        In kg/m³.
    ellipsoid
        Whose normal field is taken.

    Returns
    -------
    numpy.ndarray
        γ(φ) − d ∂γ/∂h + ½ d² ∂²γ/∂h² − 4πGρw d (Vu et al. 2024, Eq. 11). The water above a point
        pulls up where it had pulled down, hence twice a Bouguer plate.
    """
    down = np.asarray(depth, float)
    water = 4 * np.pi * G * MGAL * water_density * np.maximum(down, 0.0)
    return normal_gravity(latitude, ellipsoid) + height_change(latitude, -down, ellipsoid) - water


@dataclass(frozen=True)
class UnderwaterAnomaly:
    normal_g: np.ndarray
    free_air: np.ndarray
    messages: Messages


def underwater_anomaly(
    latitude: ArrayLike,
    depth: ArrayLike,
    gravity: ArrayLike,
    water_density: float = SEA_DENSITY,
    ellipsoid: Ellipsoid = GRS80,
) -> UnderwaterAnomaly:
    """The free-air anomaly of gravity measured under water.

    Parameters
    ----------
    latitude
        In degrees.
    depth
        Metres below sea level.
    gravity
        Absolute gravity in mGal. Other units are recognised by its size.
    water_density
        In kg/m³.
    ellipsoid
        Whose normal field is taken.

    Returns
    -------
    UnderwaterAnomaly
        `normal_gravity_at_depth`, and gravity less that (Vu et al. 2024, Eq. 10), in mGal.
    """
    messages = Messages()
    density = density_in_si(water_density, messages, "water density")
    measured = _in_milligal(np.asarray(gravity, float), messages)
    normal = normal_gravity_at_depth(latitude, depth, density, ellipsoid)
    free_air = measured - normal
    messages.warn_rows(np.isnan(latitude), "point", "with no position: left NULL.")
    messages.warn_rows(np.isnan(depth), "point", "with no usable depth: left NULL.")
    messages.warn_rows(np.isnan(measured), "point", "with no gravity: the anomaly is left NULL.")
    messages.warn_rows(
        np.abs(free_air) > _LARGEST_ANOMALY,
        "point",
        f"more than {_LARGEST_ANOMALY:,.0f} mGal from normal gravity. The gravity field must hold "
        "absolute gravity in mGal, about 980,000, not an anomaly or a meter's reading.",
    )
    return UnderwaterAnomaly(normal, free_air, messages)


def _in_milligal(gravity: np.ndarray, messages: Messages) -> np.ndarray:
    known = gravity[np.isfinite(gravity)]
    unit, factor = gravity_unit(known)
    if unit == "mGal" or np.mean(within(known * factor, GRAVITY_RANGE)) <= 0.5:
        return gravity
    messages.warn(f"Gravity was read as {unit}. The new fields are in mGal.")
    return gravity * factor
