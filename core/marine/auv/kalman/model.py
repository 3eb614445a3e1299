"""The state-space model that both drivers of the Kalman filter run."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

STATES = 27
VELOCITY, ACCELERATION, ATTITUDE, GRAVITY = 1, 2, 9, 18  # the first of three states, three apart
SPREAD = 3**0.5  # standard deviations from the mean to a sigma point
BYTES_PER_STEP = 4000


@dataclass(frozen=True)
class Problem:
    """An unbroken run of evenly spaced observations, in SI units."""

    step: float
    observed: np.ndarray  # (steps, 9); NaN where missing. Heading is unwrapped.
    site: np.ndarray  # (steps, 5), from `site_terms`
    normal: np.ndarray  # (steps,) normal gravity
    noise: np.ndarray  # (9,) standard deviation of each observation
    process_sigma: np.ndarray  # (9,) process noise: a step's change in each second derivative
    start: np.ndarray  # (27,) the state before the first observation
    start_sigma: np.ndarray  # (27,)

    def __len__(self) -> int:
        return len(self.observed)

    def transition(self) -> np.ndarray:
        block = np.array([[1, self.step, self.step**2 / 2], [0, 1, self.step], [0, 0, 1]])
        return np.kron(np.eye(9), block)

    def process_noise(self) -> np.ndarray:
        """Each second derivative runs straight from one step to the next, so nothing lags."""
        gain = np.array([self.step**2 / 6, self.step / 2, 1])
        return np.kron(np.diag(self.process_sigma**2), np.outer(gain, gain))
