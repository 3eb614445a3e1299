"""Forsberg's attenuated logarithmic covariance of gravity anomalies, and the ship's errors."""

from __future__ import annotations

from dataclasses import dataclass
from math import log

import numpy as np
from numpy.typing import ArrayLike

_DRIFT_LENGTH = 300e3  # m over which a line's bias is forgotten


@dataclass(frozen=True)
class Covariance:
    """The signal's C0 (mGal²), D and T (m), and three kinds of error (mGal).

    `noise` is independent from point to point. `filtered` is noise that the ship's processing has
    smoothed over about `filter_length` metres. `bias` is a line's offset and slow drift.
    """

    c0: float
    d: float
    t: float
    noise: float = 0.0
    filtered: float = 0.0
    filter_length: float = 1000.0
    bias: float = 0.0

    @property
    def _unscaled_variance(self) -> float:
        d, t = self.d, self.t
        return log((d + t) ** 3 * (d + 3 * t) / (d * (d + 2 * t) ** 3))

    def _terms(self, squared: ArrayLike, depths: ArrayLike) -> tuple[np.ndarray, list[np.ndarray]]:
        """The signal's covariance, and the four slant distances in it."""
        z = [self.d + k * self.t - np.asarray(depths) for k in range(4)]
        slant = [np.sqrt(np.asarray(squared) + level**2) for level in z]
        ratio = (z[1] + slant[1]) / (z[2] + slant[2])
        ratio *= ratio * ratio
        ratio *= (z[3] + slant[3]) / (z[0] + slant[0])
        return np.log(ratio) * (self.c0 / self._unscaled_variance), slant

    def signal(self, squared: ArrayLike, depths: ArrayLike = 0.0) -> np.ndarray:
        """Between points at a squared horizontal distance, whose depths add up to `depths`."""
        return self._terms(squared, depths)[0]

    def signal_and_slopes(self, squared: np.ndarray) -> list[np.ndarray]:
        """At the surface: the covariance, and its derivatives by ln D and ln T."""
        value, slant = self._terms(squared, 0.0)
        inverse = [1 / distance for distance in slant]
        at_zero = [1 / (self.d + k * self.t) for k in range(4)]
        slopes = []
        for size, weights in ((self.d, (-1, 3, -3, 1)), (self.t, (0, 3, -6, 3))):
            here = sum(weight * term for weight, term in zip(weights, inverse) if weight)
            rescale = float(np.dot(weights, at_zero))
            slopes.append((self.c0 * here - rescale * value) * (size / self._unscaled_variance))
        return [value, *slopes]

    def along_line(self, apart: np.ndarray) -> list[np.ndarray]:
        """For points so far apart on one line: the covariance of the filtered noise (Matérn 5/2),
        its derivative by ln `filter_length`, and the covariance of the bias."""
        x = np.minimum(apart * (5**0.5 / self.filter_length), 40.0)
        fade = self.filtered**2 * np.exp(-x)
        drift = self.bias**2 * np.exp(-apart / _DRIFT_LENGTH)
        return [(1 + x + x * x / 3) * fade, x * x * (1 + x) / 3 * fade, drift]

    def own_variance(self, count: np.ndarray) -> np.ndarray:
        """The independent error of a mean of `count` points, with a floor for the solver."""
        return self.noise**2 / count + 1e-9 * self.c0
