"""Quantities that people give in more than one unit."""

from __future__ import annotations

import numpy as np

from ..feedback import InputError, Messages
from .ranges import GRAVITY_RANGE, within

FOOT = 0.3048  # m
_FACTORS = {"m": {"m": 1.0, "metre": 1.0, "km": 1e3, "ft": FOOT, "foot": FOOT, "feet": FOOT}}
GRAVITY_UNITS = {
    "mGal": 1.0, "m/s²": 1e5, "Gal": 1e3, "µm/s² (gravity units)": 0.1, "µGal": 1e-3, "nm/s²": 1e-4,
}  # fmt: skip


def density_in_si(value: float, messages: Messages, what: str = "density") -> float:
    """A density in kg/m³. One under 30 is read as g/cm³; 0 stays 0."""
    if not 0 <= value <= 30000:
        raise InputError(f"The {what} {value:g} is impossible. Give it in kg/m³, such as 2670.")
    if 0 < value < 30:
        messages.note(f"The {what} {value:g} was read as g/cm³: {value * 1000:g} kg/m³.")
        return value * 1000
    return value


def gravity_unit(values: np.ndarray, offset: float = 0.0) -> tuple[str, float]:
    """The unit that makes most values absolute gravity, and the mGal in one of it.

    `offset`, in mGal, is added after the conversion.
    """
    return max(
        GRAVITY_UNITS.items(),
        key=lambda unit: np.count_nonzero(within(values * unit[1] + offset, GRAVITY_RANGE)),
    )


def unit_factor(stated: str, wanted: str) -> float | None:
    """What turns values in a unit, spelled as files do, into `wanted`. None if it is not known."""
    return _FACTORS.get(wanted, {}).get(stated.strip().lower())
