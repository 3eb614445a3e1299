"""The numbers that stand for no data."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

DUMMY_MAGNITUDE = 1e30
"""No survey value is this large: such numbers are no-data that the file does not declare."""

_NINES = [10**digits - short for digits in range(3, 10) for short in (1, 0.1, 0.01)]
_INTEGER_LIMITS = [-32768, -32767, 32767, 32768, 65535, -(2**31)]
_CODES = np.array([*_NINES, *np.negative(_NINES), 999.25, -999.25, *_INTEGER_LIMITS])
CODES = np.unique([_CODES, _CODES.astype(np.float32)])
"""The customary codes, such as -9999 and 999.25, also as a 32-bit file rounds them."""


def could_be_dummy(values: ArrayLike) -> np.ndarray:
    """Whether each value is a customary code, or huge. A code may also be a real value."""
    numbers = np.asarray(values)
    return (np.abs(numbers) >= DUMMY_MAGNITUDE) | np.isin(numbers, CODES)


def find_dummies(values: np.ndarray) -> np.ndarray:
    """The huge values, and the customary codes that lie well apart from all other values.

    A height of 999 m among hills is real. One that is off the others by more than a quarter of
    their range is not.
    """
    found = np.abs(values) >= DUMMY_MAGNITUDE
    coded = np.isin(values, CODES)
    if coded.any():
        rest = np.where(found | coded, np.nan, values)
        low, high = np.fmin.reduce(rest, axis=None), np.fmax.reduce(rest, axis=None)
        margin = (high - low) / 4
        found |= coded & ~((values > low - margin) & (values < high + margin))
    return found


def blank_huge(values: np.ndarray) -> int:
    """Set infinite and huge values to NaN in place, and count them. It suits a part of a grid."""
    huge = np.abs(values) >= DUMMY_MAGNITUDE
    values[huge] = np.nan
    return int(np.count_nonzero(huge))


def blank_impossible_heights(values: np.ndarray) -> np.ndarray:
    """Set to NaN, in place, what is no height in metres or in feet. It suits a part of a DEM."""
    with np.errstate(invalid="ignore"):
        if values.size and not (values.min() > -9999 and values.max() < 30000):
            values[is_dummy_height(values) | (np.abs(values) > 40000)] = np.nan
    return values


def is_dummy_height(values: np.ndarray) -> np.ndarray:
    """The codes that no survey or DEM has as a real height, unlike -999 or 9999."""
    return (values == -9999) | (np.abs(np.abs(values) - 32767.5) < 1)
