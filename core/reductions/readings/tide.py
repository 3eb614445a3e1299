"""The Earth tide, by Longman's formulas."""

from __future__ import annotations

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from ...constants import MGAL

GRAVIMETRIC_FACTOR = 1.16  # the elastic Earth's tide over a rigid one's
SAME_TIDE = 0.01
"""mGal. Models of the tide differ by less; a larger difference means another time or place."""

_EPOCH = np.datetime64("1899-12-31T12:00")
# Longman's constants in SI units. His masses go with his value of G.
_GM_MOON, _GM_SUN = 6.670e-11 * 7.3537e22, 6.670e-11 * 1.993e30
_MOON_DISTANCE, _SUN_DISTANCE, _RADIUS = 3.84402e8, 1.495e11, 6.378270e6
_MOON_ECCENTRICITY = 0.05490
_MOTION_RATIO = 0.074804  # the Sun's mean motion over the Moon's
_MOON_INCLINATION, _OBLIQUITY = 0.08979719, np.radians(23.452)

# Mean longitudes in radians, as polynomials in Julian centuries
_MOON = (4.72000889397, 8399.70927456, 3.45575191895e-5, 3.49065850399e-8)
_MOON_PERIGEE = (5.83515162814, 71.0180412089, -1.80108282532e-4, -1.74532925199e-7)
_MOON_NODE = (4.52360161181, -33.757146295, 3.6264063347e-5, 3.39369576777e-8)
_SUN = (4.88162798259, 628.331950894, 5.23598775598e-6)
_SUN_PERIGEE = (4.90822941839, 0.0300025492114, 7.85398163397e-6, 5.3329504922e-8)
_SUN_ECCENTRICITY = (0.01675104, -4.180e-5, -1.26e-7)


def tide_correction(
    time: ArrayLike, longitude: ArrayLike, latitude: ArrayLike, height: ArrayLike = 0.0
) -> np.ndarray:
    """What to add to a reading, in mGal: the upward tidal pull of the Moon and the Sun.

    Parameters
    ----------
    time
        UTC, as datetime64 or ISO text.
    longitude, latitude
        Degrees, east and north positive.
    height
        Metres above sea level.

    Returns
    -------
    numpy.ndarray
        The correction in mGal, for the broadcast arguments.

    Notes
    -----
    A body of mass M at distance d and zenith angle θ pulls a point at radius r upward by::

        GMr/d³ (3 cos²θ − 1) + (3/2) GMr²/d⁴ (5 cos³θ − 3 cos θ)

    The second term counts for the Moon only. The sum is multiplied by 1.16 for the Earth's own
    yielding. Source: Longman (1959).
    """
    days = (np.asarray(time, "datetime64[ms]") - _EPOCH) / np.timedelta64(1, "D")
    centuries = days / 36525
    phi = np.radians(latitude)
    radius = _RADIUS / np.sqrt(1 + 0.006738 * np.sin(phi) ** 2) + np.asarray(height, float)
    sun = polyval(centuries, _SUN)
    meridian = 2 * np.pi * (days % 1) + np.radians(longitude) + sun  # its right ascension

    cosine, nearness = _moon(centuries, sun, phi, meridian)
    pull = _GM_MOON * radius * nearness**3
    lunar = pull * (3 * cosine**2 - 1 + 1.5 * radius * nearness * (5 * cosine**3 - 3 * cosine))

    e = polyval(centuries, _SUN_ECCENTRICITY)
    anomaly = sun - polyval(centuries, _SUN_PERIGEE)
    cosine = _zenith_cosine(phi, _OBLIQUITY, sun + 2 * e * np.sin(anomaly), meridian)
    nearness = (1 + e * np.cos(anomaly) / (1 - e**2)) / _SUN_DISTANCE
    solar = _GM_SUN * radius * nearness**3 * (3 * cosine**2 - 1)
    return GRAVIMETRIC_FACTOR * MGAL * (lunar + solar)


def _moon(
    centuries: np.ndarray, sun: np.ndarray, phi: np.ndarray, meridian: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The cosine of the Moon's zenith angle, and one over its distance."""
    mean, node = polyval(centuries, _MOON), polyval(centuries, _MOON_NODE)
    e, m, i, w = _MOON_ECCENTRICITY, _MOTION_RATIO, _MOON_INCLINATION, _OBLIQUITY
    # The orbit's tilt to the equator, and where it crosses the equator
    tilt = np.arccos(np.cos(w) * np.cos(i) - np.sin(w) * np.sin(i) * np.cos(node))
    crossing = np.arcsin(np.sin(i) * np.sin(node) / np.sin(tilt))
    to_node = np.arctan2(
        np.sin(w) * np.sin(node) / np.sin(tilt),
        np.cos(node) * np.cos(crossing) + np.sin(node) * np.sin(crossing) * np.cos(w),
    )
    anomaly = mean - polyval(centuries, _MOON_PERIGEE)
    variation = 2 * (mean - sun)
    angles = np.array([anomaly, 2 * anomaly, variation - anomaly, variation])
    ahead = np.tensordot([2 * e, 5 / 4 * e**2, 15 / 4 * m * e, 11 / 8 * m**2], np.sin(angles), 1)
    nearer = np.tensordot([e, e**2, 15 / 8 * m * e, m**2], np.cos(angles), 1)
    cosine = _zenith_cosine(phi, tilt, mean - node + to_node + ahead, meridian - crossing)
    return cosine, (1 + nearer / (1 - e**2)) / _MOON_DISTANCE


def _zenith_cosine(
    phi: np.ndarray, tilt: ArrayLike, along: np.ndarray, meridian: np.ndarray
) -> np.ndarray:
    """For a body at the angle `along` its orbit; both angles start where that cuts the equator."""
    towards = np.cos(along) * np.cos(meridian) + np.cos(tilt) * np.sin(along) * np.sin(meridian)
    return np.sin(phi) * np.sin(tilt) * np.sin(along) + np.cos(phi) * towards
