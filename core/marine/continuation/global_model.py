"""Gravity anomalies and disturbances from a global spherical harmonic model."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from math import atan, sqrt

import numpy as np
from numpy.typing import ArrayLike

from ...constants import MGAL
from ...feedback import InputError, Messages, Progress, silent
from ...formats.gfc import GravityModel
from ...geodesy import geocentric
from ...reductions.normal import GRS80, Ellipsoid, height_change, normal_gravity
from .harmonics import synthesise

_LEAST_FLATTENING = 1e-4  # of C20, which is -4.8e-4 in any whole model of the Earth
_STEP = 2.0  # m, of the differences that give the gravity vector


class Functional(IntEnum):
    """Which quantity of the disturbing potential T is wanted."""

    ANOMALY = 0
    DISTURBANCE = 1


@dataclass(frozen=True)
class SynthesisSettings:
    """`spherical` takes the radial derivative, as is usual, for the change in gravity's size."""

    quantity: Functional = Functional.ANOMALY
    min_degree: int = 0
    max_degree: int | None = None
    spherical: bool = True
    ellipsoid: Ellipsoid = GRS80


@dataclass(frozen=True)
class ModelGravity:
    gravity: np.ndarray  # mGal
    messages: Messages


def model_gravity(
    longitude: ArrayLike,
    latitude: ArrayLike,
    height: ArrayLike,
    model: GravityModel,
    settings: SynthesisSettings = SynthesisSettings(),
    progress: Progress = silent,
) -> ModelGravity:
    """The model's gravity at heights above the ellipsoid.

    Parameters
    ----------
    longitude, latitude
        Geodetic, in degrees.
    height
        Metres. Below the surface the series is continued as if in free air, which is what an
        anomaly that allows for the water column needs.
    model
        Fully normalised coefficients, as `read_gfc` gives them.
    settings
        The quantity, the degrees and the normal field.
    progress
        Told the share done. It may cancel by raising.

    Returns
    -------
    ModelGravity
        In mGal, NaN where a coordinate is missing: the disturbance −∂T/∂r, or the anomaly
        −∂T/∂r − 2T/r, where T is the model's potential less the ellipsoid's.
    """
    messages = Messages()
    top = model.degree if settings.max_degree is None else min(settings.max_degree, model.degree)
    if not 0 <= settings.min_degree <= top or top < 2:
        raise InputError(
            f"Degrees {settings.min_degree} to {top} of {model.name} are no range. Choose a "
            "lowest degree that is not above the highest, and a highest of 2 or more."
        )
    messages.note(f"{model.name} was used from degree {settings.min_degree} to {top}.")
    given = np.array(np.broadcast_arrays(longitude, latitude, height), float)
    known = np.isfinite(given).all(axis=0)
    messages.warn_rows(~known, "point", "with no position or no usable height: left NULL.")
    lon, lat, up = given[:, known]
    cosine = _disturbing(model, top, settings.ellipsoid, messages)
    n = np.arange(top + 1.0)
    wanted = (n >= settings.min_degree) * 1.0

    def series(factors: np.ndarray, places: np.ndarray, power: int) -> np.ndarray:
        x, y, z = places.reshape(-1, 3).T
        radius = np.sqrt(x * x + y * y + z * z)
        angles = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
        total = synthesise(cosine, model.sine, factors, *angles, radius / model.radius, progress)
        return (total * model.gm / radius**power * MGAL).reshape(places.shape[:-1])

    anomaly = settings.quantity == Functional.ANOMALY
    places = geocentric(lon, lat, up)
    gravity = np.full(known.shape, np.nan)
    if settings.spherical:
        gravity[known] = series(wanted * (n - 1 if anomaly else n + 1), places, 2)
        return ModelGravity(gravity, messages)
    vertical = geocentric(lon, lat, up + 1) - places
    east = np.column_stack([-np.sin(np.radians(lon)), np.cos(np.radians(lon)), 0 * lon])
    steps = _STEP * np.array([-vertical, vertical, east, np.cross(vertical, east)])
    below, above, *aside = series(wanted, places + steps, 1)
    potential = (below + above) / 2
    normal = normal_gravity(lat) + height_change(lat, up)
    sideways = sum(((there - potential) / _STEP) ** 2 for there in aside)
    gravity[known] = (below - above) / (2 * _STEP) + sideways / (2 * normal)
    if anomaly:
        gradient = height_change(lat, up + 0.5) - height_change(lat, up - 0.5)
        gravity[known] += potential / normal * gradient
    return ModelGravity(gravity, messages)


def _disturbing(
    model: GravityModel, degree: int, ellipsoid: Ellipsoid, messages: Messages
) -> np.ndarray:
    """The cosine coefficients less the ellipsoid's, rescaled to the model's GM and radius."""
    cosine = model.cosine[: degree + 1, : degree + 1].copy()
    if abs(cosine[2, 0]) < _LEAST_FLATTENING:
        messages.warn(
            f"{model.name} lacks the Earth's flattening, so it was taken to hold anomalies "
            "already: no normal field was subtracted."
        )
        cosine[0, 0] = 0.0
        return cosine
    cosine[0, 0] = (cosine[0, 0] or 1.0) - ellipsoid.gm / model.gm
    for k in range(1, min(degree // 2, 10) + 1):
        rescale = ellipsoid.gm / model.gm * (ellipsoid.semimajor_axis / model.radius) ** (2 * k)
        cosine[2 * k, 0] += rescale * even_zonal(ellipsoid, k) / sqrt(4 * k + 1)
    return cosine


def even_zonal(ellipsoid: Ellipsoid, k: int) -> float:
    """J₂ₖ of a level ellipsoid."""
    a, f = ellipsoid.semimajor_axis, ellipsoid.flattening
    e2 = f * (2 - f)
    second = sqrt(e2) / (1 - f)
    m = ellipsoid.angular_velocity**2 * a**3 * (1 - f) / ellipsoid.gm
    q0 = ((1 + 3 / second**2) * atan(second) - 3 / second) / 2
    j2 = e2 / 3 * (1 - 2 * m * second / (15 * q0))
    return (-1) ** (k + 1) * 3 * e2**k * (1 - k + 5 * k * j2 / e2) / ((2 * k + 1) * (2 * k + 3))
