"""Measures of scatter that blunders do not move."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

_SIGMA_PER_MEDIAN_SIZE = 1.482602218505602  # one over the standard normal's upper quartile


def robust_sigma(values: ArrayLike, centre: float | None = None) -> float:
    """The standard deviation, from the median absolute deviation.

    Parameters
    ----------
    values
        Of any shape. NaN is left out.
    centre
        What the deviations are from: 0 for residuals. By default the values' median.

    Returns
    -------
    float
        1.4826 median(|values − centre|), which is σ for normal values; 0 where there are none.
    """
    numbers = np.asarray(values)
    numbers = numbers[~np.isnan(numbers)]
    if not numbers.size:
        return 0.0
    middle = np.median(numbers) if centre is None else centre
    return _SIGMA_PER_MEDIAN_SIZE * float(np.median(np.abs(numbers - middle)))


def rms(values: ArrayLike) -> float:
    """The root mean square. NaN is left out; 0 where there are no values."""
    numbers = np.asarray(values, float)
    numbers = numbers[~np.isnan(numbers)]
    return float(np.sqrt(np.mean(numbers**2))) if numbers.size else 0.0
