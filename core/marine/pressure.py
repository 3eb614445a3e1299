"""Depth from the pressure of sea water."""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import ArrayLike

from ..constants import MGAL
from ..feedback import InputError, Messages
from ..reductions.normal import normal_gravity

PRESSURE_UNITS = {
    "dbar": 1.0, "bar": 10.0, "mbar": 0.01, "Pa": 1e-4, "hPa": 0.01, "kPa": 0.1, "MPa": 100.0,
    "psi": 0.6894757,
}  # fmt: skip
"""The decibars in each. A dialog lists them in this order, so new ones go last."""
_GREATEST = 11_500.0  # dbar, in the deepest trench


def in_decibars(values: np.ndarray, name: str, unit: str, messages: Messages) -> np.ndarray:
    """The column `name`, which is in `unit`, or else in one that the name states, or in dbar."""
    words = re.findall("[a-z]+", name.lower())
    unit = unit or next((symbol for symbol in PRESSURE_UNITS if symbol.lower() in words), "dbar")
    pressure = values * PRESSURE_UNITS[unit]
    known = pressure[np.isfinite(pressure)]
    if not known.size:
        raise InputError(f'The field "{name}" holds no numbers. Choose the field of the pressure.')
    if not 0 < np.median(known) < _GREATEST:
        raise InputError(
            f'The values of "{name}", around {np.nanmedian(values):.6g}, are no pressures of the '
            f"sea in {unit}. Choose the unit of the pressure."
        )
    messages.note(f'The pressure in "{name}" was read as {unit}.')
    return pressure


def depth_from_pressure(pressure: ArrayLike, latitude: ArrayLike) -> np.ndarray:
    """The depth of a pressure in the standard ocean, of salinity 35 at 0 °C.

    Parameters
    ----------
    pressure
        In decibars, less that of the air.
    latitude
        In degrees.

    Returns
    -------
    numpy.ndarray
        Metres. A real sea differs by a few in a thousand.

    Notes
    -----
    z = (c₁p + c₂p² + c₃p³ + c₄p⁴) / (γ(φ) + 1.092e-6 p), Saunders and Fofonoff's formula as given
    by Fofonoff and Millard (1983). At 30°, 10,000 dbar is 9712.653 m.
    """
    p = np.asarray(pressure, float)
    work = np.polynomial.polynomial.polyval(p, (0.0, 9.72659, -2.2512e-5, 2.279e-10, -1.82e-15))
    return np.asarray(work / (normal_gravity(latitude) / MGAL + 1.092e-6 * p))
