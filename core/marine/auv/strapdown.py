"""What accelerometers fixed to a moving vehicle feel.

Level axes are north, east, down; body axes are forward, right, down. Angles are in radians.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...geodesy import radii_of_curvature
from ...reductions.normal import GRS80
from ...runtime.accel import formula


@formula
def rotation(heading: Any, pitch: Any, roll: Any) -> tuple[Any, ...]:
    """The nine terms, row by row, of the matrix that takes body axes to level axes."""
    sh, ch = np.sin(heading), np.cos(heading)
    sp, cp = np.sin(pitch), np.cos(pitch)
    sr, cr = np.sin(roll), np.cos(roll)
    sp_sr, sp_cr = sp * sr, sp * cr
    return (
        ch * cp, ch * sp_sr - sh * cr, ch * sp_cr + sh * sr,
        sh * cp, sh * sp_sr + ch * cr, sh * sp_cr - ch * sr,
        -sp, cp * sr, cp * cr,
    )  # fmt: skip


@formula
def frame_rate(north: Any, east: Any, site: Any) -> tuple[Any, Any, Any]:
    """Twice the Earth's rotation plus the transport rate, at a velocity and a `site_terms`."""
    return site[0] + east * site[2], -north * site[3], site[1] - east * site[4]


@formula
def coriolis(north: Any, east: Any, down: Any, site: Any) -> tuple[Any, Any, Any]:
    """The Coriolis and transport acceleration at a velocity. Its last term is the Eötvös effect.

    Specific force in level axes is the vehicle's acceleration, plus this, minus gravity.
    """
    x, y, z = frame_rate(north, east, site)
    return y * down - z * east, z * north - x * down, x * east - y * north


def site_terms(latitude: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """The five terms of `frame_rate` that depend on the place, on the first axis."""
    phi, spin = np.radians(latitude), 2 * GRS80.angular_velocity
    meridional, prime = (radius - depth for radius in radii_of_curvature(latitude))
    return np.array(
        [spin * np.cos(phi), -spin * np.sin(phi), 1 / prime, 1 / meridional, np.tan(phi) / prime]
    )


def to_level(attitude: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Vectors in body axes, one to a row, in level axes. Attitude is heading, pitch, roll."""
    return np.einsum("ijn,nj->ni", np.reshape(rotation(*attitude.T), (3, 3, -1)), vectors)


def to_body(attitude: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """The inverse of `to_level`."""
    return np.einsum("jin,nj->ni", np.reshape(rotation(*attitude.T), (3, 3, -1)), vectors)


def metres_run(lonlat: np.ndarray, depth: float = 0.0) -> np.ndarray:
    """Metres run north and east since the first position: their rates are the level velocity."""
    longitude, latitude = lonlat.T
    known = np.isfinite(longitude + latitude)
    run = np.full((len(known), 2), np.nan)
    if known.any():
        lam, phi = np.unwrap(np.radians(longitude[known])), np.radians(latitude[known])
        middle = (phi[1:] + phi[:-1]) / 2
        meridional, prime = (radius - depth for radius in radii_of_curvature(np.degrees(middle)))
        steps = np.column_stack([meridional * np.diff(phi), prime * np.cos(middle) * np.diff(lam)])
        run[known] = np.vstack([(0.0, 0.0), np.cumsum(steps, axis=0)])
    return run
