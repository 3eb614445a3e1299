"""Fourier transforms of records that have holes, and bands in which to average them."""

from __future__ import annotations

import numpy as np

_RAMP = 60.0  # s over which the window rises from an end or a hole: several periods of any swell
_BAND_RATIO = 1.25  # of the highest frequency in a band to the lowest


def window_over(known: np.ndarray, step: float) -> np.ndarray:
    """Weights that fall smoothly to 0 at the ends and at every hole."""
    from scipy.ndimage import distance_transform_edt

    distance = step * distance_transform_edt(np.pad(known, 1))[1:-1]
    rise = np.minimum(distance / _RAMP, 1.0)
    return np.asarray(rise - np.sin(2 * np.pi * rise) / (2 * np.pi))


def transformed(columns: np.ndarray, window: np.ndarray) -> np.ndarray:
    """The Fourier transform of each windowed column, less its quadratic trend."""
    weighted = np.where(window[:, None] > 0, columns, 0.0) * window[:, None]
    trend = np.vander(np.linspace(-1, 1, len(window)), 3) * window[:, None]
    return np.fft.rfft(weighted - trend @ np.linalg.lstsq(trend, weighted, rcond=None)[0], axis=0)


def bands(count: int, step: float, periods: tuple[float, float], fewest: int) -> list[slice]:
    """Bands of at least `fewest` terms of the transform of `count` steps, between two periods."""
    start = max(int(np.ceil(count * step / max(periods))), 1)
    stop = min(int(count * step / min(periods)), count // 2)
    found = []
    while start + fewest <= stop:
        end = max(int(start * _BAND_RATIO), start + fewest)
        found.append(slice(start, end if end + fewest <= stop else stop))
        start = found[-1].stop
    return found
