"""How much of a grid is noise that is independent from cell to cell."""

from __future__ import annotations

import numpy as np

from .geometry import Ground, Transfer, Waves

_SAMPLE = 60_000
_MAD_TO_DEVIATION = 1.4826


def _windows(values: np.ndarray) -> np.ndarray:
    """An even sample of the 3 × 3 windows that have no gap."""
    stride = max(1, int((values.size / _SAMPLE) ** 0.5))
    windows = np.lib.stride_tricks.sliding_window_view(values, (3, 3))[::stride, ::stride]
    return windows[np.isfinite(windows).all(axis=(2, 3))].astype(float)


def rounding_noise(values: np.ndarray) -> float:
    """The standard deviation from storing these values as floats, of 32 bits if they fit."""
    sample = _windows(values)
    if not sample.size:
        return 0.0
    single = (sample.astype(np.float32) == sample).all()
    largest = np.abs(sample).max()
    return float(largest * np.finfo(np.float32 if single else np.float64).eps / 2)


def storage_step(values: np.ndarray) -> float:
    """The least difference between two values: 1 for whole numbers, next to 0 for floats."""
    levels = np.unique(_windows(values)[:, 1, 1])
    return float(np.diff(levels).min()) if len(levels) > 8 else 0.0


def white_noise(values: np.ndarray) -> float:
    """The standard deviation of the noise, from the median of a fourth difference.

    Smooth anomalies leave next to nothing in that difference, and the median ignores sharp ones.
    Values stored in steps, such as whole nanotesla, have at least the noise of that rounding.
    """
    windows = _windows(values)
    windows = windows[np.ptp(windows, axis=(1, 2)) > 0]  # a constant fill says nothing of noise
    if not windows.size:
        return 0.0
    roughness = np.einsum("nij,i,j->n", windows, [1, -2, 1], [1, -2, 1]) / 6
    return float(
        max(_MAD_TO_DEVIATION * np.median(np.abs(roughness)), storage_step(values) / 12**0.5)
    )


def slope_over_noise(values: np.ndarray) -> float:
    """The change per cell in the grid's calmer parts, regional slope aside, over the noise.

    It is about 0.5 for pure noise.
    """
    windows, deviation = _windows(values), white_noise(values)
    if not deviation:
        return np.inf
    across, down = windows[:, 1, 2] - windows[:, 1, 0], windows[:, 2, 1] - windows[:, 0, 1]
    slope = np.hypot(across - np.median(across), down - np.median(down)) / 2
    return float(np.percentile(slope, 25) / deviation)


def gain(ground: Ground, transfer: Transfer) -> float:
    """The standard deviation of white noise of 1 after a transfer function."""
    return float(np.sqrt(np.mean(np.abs(transfer(ground.sample_waves())) ** 2)))


def step_gain(ground: Ground, transfer: Transfer) -> float:
    """The peak that a straight step of 1 gives, after a transfer function that is a gradient."""
    sample = ground.sample_waves()
    waves = Waves(sample.across, np.zeros(1), sample.per_metre)
    return float(np.mean(np.abs(transfer(waves) / (2 * np.sin(waves.across / 2)))))
