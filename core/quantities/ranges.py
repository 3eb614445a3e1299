"""The values that each quantity can have on the Earth."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

Range = tuple[float, float]

GRAVITY_RANGE = (974_000.0, 985_000.0)  # mGal: all of the Earth's surface, with room to spare
HEIGHT_RANGE = (-5000.0, 9000.0)  # m: below the deepest mine, above the highest summit
ROCK_DENSITY_RANGE = (800.0, 5200.0)  # kg/m³: from firn and pumice to massive magnetite
LOWEST_LAND = -450.0  # m, by the Dead Sea
DEEPEST = 11_100.0  # m: no sea is deeper


def within(values: ArrayLike, limits: Range) -> np.ndarray:
    """Whether each value is in the range, its ends included. NaN is not."""
    numbers = np.asarray(values)
    return (numbers >= limits[0]) & (numbers <= limits[1])
