"""The Earth's main magnetic field, from IAGA's model IGRF-14."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.polynomial import legendre, polynomial
from numpy.typing import ArrayLike

from ..feedback import InputError, Progress, silent
from ..geodesy import geocentric
from ..runtime.machine import chunks

EPOCHS = np.arange("1900", "2031", 5, dtype="datetime64[Y]").astype("datetime64[ms]")
_REFERENCE_RADIUS = 6371200.0  # m
_DEGREE = 13


@dataclass(frozen=True)
class MainField:
    """The field's components in nT, along the ellipsoid's true east, north and down."""

    east: np.ndarray
    north: np.ndarray
    down: np.ndarray

    @property
    def total(self) -> np.ndarray:
        return np.sqrt(self.east**2 + self.north**2 + self.down**2)

    @property
    def inclination(self) -> np.ndarray:
        """Degrees below the horizontal."""
        return np.degrees(np.arctan2(self.down, np.hypot(self.east, self.north)))

    @property
    def declination(self) -> np.ndarray:
        """Degrees east of true north."""
        return np.degrees(np.arctan2(self.east, self.north))


def survey_date(text: str) -> np.datetime64:
    """The moment that "2024-03-18", "2024-03-18 08:00", "2024-03", "2024" or "2024.2" means.

    A year or a month alone stands for its middle. What the IGRF does not cover is an error.
    """
    text = text.strip().removesuffix("Z")
    try:
        if re.fullmatch(r"\d{4}\.\d+", text):
            period, share = np.datetime64(text[:4]), float(text[4:])
        elif re.fullmatch(r"\d{4}(-\d\d)?", text):
            period, share = np.datetime64(text), 0.5
        elif re.fullmatch(r"\d{4}-\d\d-\d\d([T ][\d:.]+)?", text):
            period, share = np.datetime64(text), 0.0
        else:
            raise ValueError
    except ValueError:
        raise InputError(
            f'"{text}" is not a date. Write the year first, as in 2024-03-18.'
        ) from None
    start, end = (period + np.arange(2)).astype("datetime64[ms]")
    moment = start + (end - start) * share
    if not is_covered(moment):
        raise InputError(f"The IGRF covers the years 1900 to 2029, not {text}. Check the date.")
    return moment


def is_covered(moments: Any) -> np.ndarray:
    """Whether the model holds at each datetime64."""
    return (moments >= EPOCHS[0]) & (moments <= EPOCHS[-1])


def main_field(
    longitude: ArrayLike,
    latitude: ArrayLike,
    height: ArrayLike,
    date: Any,
    progress: Progress = silent,
) -> MainField:
    """The International Geomagnetic Reference Field, 14th generation.

    Parameters
    ----------
    longitude, latitude
        Geodetic, in degrees. All four arguments broadcast.
    height
        Metres above the ellipsoid. Sea level will do: 30 m change the field by under 1 nT, and
        by the same all over a survey.
    date
        Text as for `survey_date`, or dates or datetime64 in UTC.

    Returns
    -------
    MainField
        In nT. NaN where an argument is missing, or a datetime64 is outside 1900 to 2030.

    Notes
    -----
    B = −∇V, with V = a Σ (a/r)ⁿ⁺¹ (gₙᵐ cos mλ + hₙᵐ sin mλ) Pₙᵐ(cos θ) to degree 13, Schmidt's
    normalisation and a = 6371.2 km. IAGA's coefficients change linearly between their epochs.
    """
    if isinstance(date, str):
        date = survey_date(date)
    elif np.asarray(date).dtype.kind in "fiu":  # NumPy would count 2024 as milliseconds
        date = np.vectorize(lambda year: survey_date(str(year)), ["datetime64[ms]"])(date)
    places = (np.asarray(values, float) for values in (longitude, latitude, height))
    given = np.broadcast_arrays(*places, np.asarray(date, "datetime64[ms]"))
    lon, lat, up, moments = (values.ravel() for values in given)
    usable = is_covered(moments) & np.isfinite(lon + up) & (np.abs(lat) <= 90)
    epoch = np.searchsorted(EPOCHS[1:-1], moments, side="right")
    field = np.full((3, len(lon)), np.nan)
    for part in chunks(len(lon), 4096):
        progress(part.start / len(lon))
        for index in np.unique(epoch[part][usable[part]]):
            rows = part.start + np.flatnonzero(usable[part] & (epoch[part] == index))
            share = (moments[rows] - EPOCHS[index]) / (EPOCHS[index + 1] - EPOCHS[index])
            field[:, rows] = _synthesis(lon[rows], lat[rows], up[rows], index, share)
    return MainField(*field.reshape(3, *given[0].shape))


@cache
def _coefficients() -> np.ndarray:
    """Indexed by epoch, g or h, order and degree."""
    table = np.loadtxt(Path(__file__).with_name("igrf14.txt"))
    degree, order = table[:, :2].astype(int).T
    coefficients = np.zeros((len(EPOCHS), 2, _DEGREE + 1, _DEGREE + 1))
    coefficients[:, (order < 0).astype(int), np.abs(order), degree] = table[:, 2:].T
    return coefficients


@cache
def _polynomials(order: int) -> np.ndarray:
    """Q = Pₙᵐ / sinᵐθ for n from m up, and its derivative, in powers of cos θ."""
    table = np.zeros((2, _DEGREE + 1 - order, _DEGREE + 1 - order))
    for row, degree in enumerate(range(order, _DEGREE + 1)):
        norm = math.sqrt((2 if order else 1) * math.factorial(row) / math.factorial(degree + order))
        terms = norm * polynomial.polyder(legendre.leg2poly([0] * degree + [1]), order)
        table[0, row, : row + 1] = terms
        table[1, row, :row] = polynomial.polyder(terms)[:row]
    return table


def _powers(values: np.ndarray) -> np.ndarray:
    powers = np.ones((_DEGREE + 1, len(values)), values.dtype)
    for row in range(_DEGREE):
        np.multiply(powers[row], values, out=powers[row + 1])
    return powers


def _synthesis(
    longitude: np.ndarray, latitude: np.ndarray, height: np.ndarray, epoch: int, share: np.ndarray
) -> np.ndarray:
    """East, north and down, `share` of the way from an epoch to the next. It holds at the poles."""
    across, _, polar = geocentric(0.0, latitude, height).T
    radius = np.hypot(across, polar)
    sine, cosine = across / radius, polar / radius  # of the geocentric colatitude θ
    sines, cosines = _powers(sine), _powers(cosine)
    decay = _powers(_REFERENCE_RADIUS / radius) * (_REFERENCE_RADIUS / radius) ** 2
    turns = _powers(np.exp(1j * np.radians(longitude)))
    start, end = _coefficients()[epoch : epoch + 2]
    terms = np.concatenate([start, end - start])  # g, h and their changes
    east, north, down = np.zeros((3, len(radius)))
    for order in range(_DEGREE + 1):
        value, slope = _polynomials(order) @ cosines[: _DEGREE + 1 - order] * decay[order:]
        own = terms[:, order, order:]
        outward = own * np.arange(order + 1, _DEGREE + 2)
        sums = np.stack([own @ value, own @ slope, outward @ value], axis=1)
        g, h = sums[:2] + share * sums[2:]
        cos_m, sin_m = turns[order].real, turns[order].imag
        potential, tilted, radial = g * cos_m + h * sin_m
        lower = order * sines[order - 1]
        east += lower * (g[0] * sin_m - h[0] * cos_m)
        north += lower * cosine * potential - sines[order] * sine * tilted
        down -= sines[order] * radial
    lean = np.radians(latitude) - np.arctan2(polar, across)
    cos_lean, sin_lean = np.cos(lean), np.sin(lean)
    return np.stack([east, north * cos_lean + down * sin_lean, down * cos_lean - north * sin_lean])
