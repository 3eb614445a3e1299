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
_LEAST_MARGIN = 100.0  # a code this near to other values is one of them
_FAR_DEGREES, _FAR_METRES = 1.0, 1e4  # from the origin: no step within a survey is so long
_REPEATS = 5  # fewer of -999 amid the other values may be chance


def could_be_dummy(values: ArrayLike) -> np.ndarray:
    """Whether each value is a customary code, or huge. A code may also be a real value."""
    numbers = np.asarray(values)
    return (np.abs(numbers) >= DUMMY_MAGNITUDE) | np.isin(numbers, CODES)


def find_dummies(values: np.ndarray) -> np.ndarray:
    """The huge values, and the customary codes that do not belong among the other values.

    A height of 999 m among hills is real, and so is a depth of -999 m on a slope. A code is a
    dummy where it lies well outside the other values, or where it is negative and commoner than
    all values near it together.
    """
    found = np.abs(values) >= DUMMY_MAGNITUDE
    coded = np.abs(values) >= 999
    coded[coded] = np.isin(values[coded], CODES)
    if coded.any():
        rest = values[~(found | coded | np.isnan(values))]
        for code, count in zip(*np.unique(values[coded], return_counts=True)):
            if _is_dummy(float(code), count, rest):
                found |= values == code
    return found


def _is_dummy(code: float, count: int, rest: np.ndarray) -> bool:
    if not rest.size:
        return code != 999
    low, high = float(rest.min()), float(rest.max())
    # A few values say little of their range, and equal ones nothing.
    margin = max((high - low) * max(1 / 4, 3 / rest.size), _LEAST_MARGIN)
    if max(low - code, code - high) > min(margin, abs(code) / 3):
        return True
    if code > 0 or (code == -999 and count < _REPEATS):
        return False
    return bool(count > np.count_nonzero(np.abs(rest - code) < abs(code) / 100))


def no_fix(x: np.ndarray, y: np.ndarray, in_degrees: bool) -> np.ndarray:
    """The points at exactly 0, 0, as receivers write for no fix, where the others are far off.

    The origin of a local grid, or a node of a global one, is a real point; other points then lie
    near it, or on its axes.
    """
    zero = (x == 0) & (y == 0)
    others = ~zero & np.isfinite(x + y)
    if not (zero.any() and others.any()) or (x * y == 0)[others].any():
        return np.zeros(len(x), bool)
    x, y = x[others], y[others]
    gap, spacing = np.hypot(x, y).min(), np.hypot(np.ptp(x), np.ptp(y)) / np.sqrt(len(x))
    return zero & (gap > max(3 * spacing, _FAR_DEGREES if in_degrees else _FAR_METRES))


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
