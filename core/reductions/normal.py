"""Normal gravity on a reference ellipsoid."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Ellipsoid:
    """A level ellipsoid, in SI units but for its gravity, which is in mGal."""

    name: str
    semimajor_axis: float
    flattening: float
    gm: float
    angular_velocity: float
    equatorial_gravity: float
    polar_gravity: float


GRS80 = Ellipsoid(
    "GRS80", 6378137.0, 1 / 298.257222101, 3.986005e14, 7.292115e-5, 978032.67715, 983218.63685
)
WGS84 = Ellipsoid(
    "WGS 84", 6378137.0, 1 / 298.257223563, 3.986004418e14, 7.292115e-5, 978032.53359, 983218.49378
)
GRS67 = Ellipsoid(
    "GRS 1967",
    6378160.0,
    1 / 298.247167427,
    3.98603e14,
    7.2921151467e-5,
    978031.84558,
    983217.72792,
)
ELLIPSOIDS = (GRS80, WGS84, GRS67)


def normal_gravity(latitude: ArrayLike, ellipsoid: Ellipsoid = GRS80) -> np.ndarray:
    """Gravity on the ellipsoid, by Somigliana's closed formula (Moritz 2000).

    γ = (a γe cos²φ + b γp sin²φ) / √(a² cos²φ + b² sin²φ)

    Parameters
    ----------
    latitude
        Geodetic, φ, in degrees.
    ellipsoid
        Gives the axes a and b, and the gravity γe at the equator and γp at the poles.

    Returns
    -------
    ndarray
        γ in mGal.
    """
    sin2 = np.sin(np.radians(latitude)) ** 2
    ratio = 1 - ellipsoid.flattening
    weighted = ellipsoid.equatorial_gravity * (1 - sin2) + ratio * ellipsoid.polar_gravity * sin2
    return weighted / np.sqrt(1 - sin2 + ratio**2 * sin2)


def height_change(
    latitude: ArrayLike, height: ArrayLike, ellipsoid: Ellipsoid = GRS80
) -> np.ndarray:
    """How normal gravity changes from the ellipsoid up to a height, to second order.

    Δγ = γ [3 h²/a² − 2 (1 + f + m − 2 f sin²φ) h/a], with m = ω² a² b / GM (Heiskanen and Moritz
    1967). The free-air correction is −Δγ.

    Parameters
    ----------
    latitude, ellipsoid
        As for `normal_gravity`.
    height
        h in metres.

    Returns
    -------
    ndarray
        Δγ in mGal: about −0.3086 h.
    """
    a, f = ellipsoid.semimajor_axis, ellipsoid.flattening
    m = ellipsoid.angular_velocity**2 * a**3 * (1 - f) / ellipsoid.gm
    sin2 = np.sin(np.radians(latitude)) ** 2
    up = np.asarray(height, float) / a
    return normal_gravity(latitude, ellipsoid) * (3 * up**2 - 2 * (1 + f + m - 2 * f * sin2) * up)
