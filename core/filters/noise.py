"""How much of a grid is noise that is independent from cell to cell."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..statistics import robust_sigma
from .geometry import Ground, Transfer, Waves

_SAMPLE = 20_000  # windows, at least


class Noise:
    """Measures of a grid's noise, from an even sample of its 3 × 3 windows that have no gap."""

    def __init__(self, values: np.ndarray, gaps: np.ndarray | None = None) -> None:
        cells = values.size - (0 if gaps is None else np.count_nonzero(gaps))
        stride = max(1, int((cells / _SAMPLE) ** 0.5))
        windows = np.lib.stride_tricks.sliding_window_view(values, (3, 3))[
            ::stride, ::stride
        ].copy()
        windows = windows[np.isfinite(windows).all(axis=(2, 3))].astype(float)
        single = (windows.astype(np.float32) == windows).all()
        precision = float(np.finfo(np.float32 if single else np.float64).eps)
        self.rounding = float(np.abs(windows).max(initial=0)) * precision / 2
        """The standard deviation from storing the values as floats, of 32 bits if they fit."""
        self._windows = windows[np.ptp(windows, axis=(1, 2)) > 0]  # constant fills tell nothing

    @cached_property
    def step(self) -> float:
        """The least difference between two values: 1 for whole numbers, next to 0 for floats."""
        levels = np.unique(self._windows[:, 1, 1])
        return float(np.diff(levels).min()) if len(levels) > 8 else 0.0

    @cached_property
    def deviation(self) -> float:
        """The standard deviation of the noise, from the median of a fourth difference.

        Smooth anomalies leave next to nothing in that difference, and the median ignores sharp
        ones. Values stored in steps, such as whole nanotesla, have at least that rounding's noise.
        """
        if not self._windows.size:
            return 0.0
        roughness = np.einsum("nij,i,j->n", self._windows, [1, -2, 1], [1, -2, 1]) / 6
        return max(robust_sigma(roughness, 0.0), self.step / 12**0.5)

    def slope_ratio(self) -> float:
        """The change per cell in the grid's calmer parts, regional slope aside, over the noise.

        It is about 0.5 for pure noise.
        """
        if not self.deviation:
            return np.inf
        w = self._windows
        across, down = w[:, 1, 2] - w[:, 1, 0], w[:, 2, 1] - w[:, 0, 1]
        slope = np.hypot(across - np.median(across), down - np.median(down)) / 2
        return float(np.percentile(slope, 25) / self.deviation)


def gain(ground: Ground, transfer: Transfer) -> float:
    """The standard deviation of white noise of 1 after a transfer function."""
    return float(np.sqrt(np.mean(np.abs(transfer(ground.sample_waves())) ** 2)))


def step_gain(ground: Ground, transfer: Transfer) -> float:
    """The peak that a straight step of 1 gives, after a transfer function that is a gradient."""
    sample = ground.sample_waves()
    waves = Waves(sample.across, np.zeros(1), sample.per_metre)
    return float(np.mean(np.abs(transfer(waves) / (2 * np.sin(waves.across / 2)))))
