"""Waves in the depth that the vehicle did not follow.

A pressure gauge feels the swell overhead. In the middle of a run the smoother averages it away,
but at an end it cannot, and takes the last wave for gravity. So the depth's quick changes are
replaced by those that the accelerometers felt, and the last few waves' worth is not used.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..even import EvenRun
from ..spectra import bands, transformed, window_over

_WAVE_PERIODS = (3.0, 28.0)  # s
_QUIET_PERIODS = (32.0, 100.0)  # s: slower than swell, and the noise that the filter allows for
_STANDS_OUT = 6.0  # times that noise's power: chance seldom gives as much in a band
_FEWEST_TERMS = 4
_KAISER_SHAPE, _KAISER_PERIODS = 9.0, 3.2  # a window this many periods long passes 1/2000 of a wave


def swell_filter(even: EvenRun) -> np.ndarray:
    """The weights of a mean that stops the run's swell; a single 1 where it has none."""
    plain = even.plain_anomaly()[:, 2:]
    window = window_over(np.isfinite(plain[:, 0]), even.step)
    power = np.abs(transformed(plain, window)[:, 0]) ** 2
    frequency = np.fft.rfftfreq(len(plain), even.step)
    power[1:] /= np.sin(np.pi * frequency[1:] * even.step) ** 4  # as noise of the depth
    quiet = power[(frequency * _QUIET_PERIODS[0] <= 1) & (frequency * _QUIET_PERIODS[1] >= 1)]
    for band in bands(len(plain), even.step, _WAVE_PERIODS, _FEWEST_TERMS) if quiet.size else ():
        if power[band].mean() > _STANDS_OUT * quiet.mean():
            half = int(_KAISER_PERIODS / frequency[band.start] / even.step / 2) + 1
            weights = np.kaiser(2 * half + 1, _KAISER_SHAPE)
            return weights / weights.sum() if 4 * half < len(plain) else np.ones(1)
    return np.ones(1)


def without_swell(even: EvenRun, weights: np.ndarray) -> EvenRun:
    """The run with a depth whose plain anomaly is the weighted mean of what it was."""
    half = len(weights) // 2
    if not half:
        return even
    plain = even.plain_anomaly()[:, 2]
    stopped = np.eye(1, len(weights), half)[0] - weights
    twice_summed = np.cumsum(np.cumsum(stopped))[:-2] * even.step**2
    position = even.position.copy()
    waves = np.convolve(plain - np.nanmean(plain), twice_summed, "valid")
    position[:, 2] -= np.pad(waves, half - 1, constant_values=np.nan)
    return replace(even, position=position)
