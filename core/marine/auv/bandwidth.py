"""How rough gravity is and how noisy the records are, by maximum likelihood.

Their ratio sets how much the Kalman filter smooths. Both are fitted to a plain estimate of gravity
(force less the depth's second difference) at the periods that matter, 50 s and longer, where the
noise of real sensors is seldom what their fastest changes suggest.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...feedback import Progress

PERIODS = (100.0, 2400.0)  # s: the range of the filter's half-amplitude period
_USUAL_PERIOD = 900.0  # where the records are too broken to say
_SPACING = 24.0  # s between the local means that are fitted
_MOST_MEANS = 130  # in one piece; more would outrun the precision of the eigenvalues


@dataclass(frozen=True)
class Spectrum:
    """Two-sided spectral densities: of force and depth noise, and gravity's third derivative."""

    force: float
    depth: float
    roughness: float

    def with_period(self, period: float) -> Spectrum:
        omega = 2 * np.pi / period
        return Spectrum(self.force, self.depth, omega**6 * (self.force + omega**4 * self.depth))

    @property
    def period(self) -> float:
        """The period at which signal equals noise, and the smoother passes half."""
        periods = np.geomspace(1e5, 1.0, 500)
        omega = 2 * np.pi / periods
        needed = omega**6 * (self.force + omega**4 * self.depth)
        return float(np.exp(np.interp(np.log(self.roughness), np.log(needed), np.log(periods))))


def fit_spectra(
    series: Sequence[np.ndarray],
    step: float,
    floor: Spectrum,
    lowest: tuple[float | None, float | None],
    progress: Progress,
) -> list[Spectrum]:
    """A spectrum for each plain gravity series (m/s², NaN in holes). They share their noise.

    `floor` holds the first guess of the noise. `lowest` is the share of it to which that of the
    force and of the depth may fall, or None where it is known and must not change.
    """
    from scipy.optimize import minimize, minimize_scalar

    usual = floor.with_period(_USUAL_PERIOD)
    modes = []
    for index, values in enumerate(series):
        progress(index / len(series))
        modes.append(_modes(values, step, usual))

    def misfit(logs: np.ndarray, table: np.ndarray) -> float:
        variance = np.exp(logs) @ table[:3]
        return float(np.sum(np.log(variance) + table[3] / variance) / 2)

    everything = np.concatenate(modes, axis=1)
    limits = [(0.0, 0.0) if share is None else (np.log(share), 16.0) for share in lowest]
    fits = [
        minimize(
            lambda logs: misfit(logs, everything) + np.sum((logs / (2.0, 2.0, 8.0)) ** 2) / 2,
            np.array([0.0, 0.0, guess]),
            bounds=[*limits, (-30.0, 40.0)],
        )
        for guess in (0.0, 10.0)
    ]
    force, depth, common = min(fits, key=lambda fit: fit.fun).x
    noise = Spectrum(floor.force * np.exp(force), floor.depth * np.exp(depth), 0.0)
    most, least = (noise.with_period(period).roughness for period in PERIODS)
    spectra = []
    for table in modes:  # a profile may be rougher or smoother than the rest, if it shows so
        own = minimize_scalar(
            lambda log, t=table: misfit(np.array([force, depth, log]), t) + (log - common) ** 2 / 4,
            bounds=(common - 12, common + 12),
            method="bounded",
        ).x
        roughness = float(np.clip(usual.roughness * np.exp(own), least, most))
        spectra.append(Spectrum(noise.force, noise.depth, roughness))
    return spectra


def _modes(values: np.ndarray, step: float, spectrum: Spectrum) -> np.ndarray:
    """Independent combinations of the series, blind to a quadratic trend.

    The rows are the variance of each from force noise, depth noise and gravity, and its square.
    """
    from scipy.linalg import eigh

    width = max(round(_SPACING / step), 2)
    bump = box = np.full(width, 1 / width)
    for _ in range(3):
        bump = np.convolve(bump, box)
    tables = [np.zeros((4, 0))]
    if len(values) < len(bump):
        return tables[0]
    means = np.lib.stride_tricks.sliding_window_view(values, len(bump))[::width] @ bump

    def overlap(weights: np.ndarray) -> np.ndarray:
        lagged = np.correlate(weights, weights, "full")[len(weights) - 1 :: width]
        return np.pad(lagged, (0, _MOST_MEANS)) / step

    force = spectrum.force * overlap(bump)
    depth = spectrum.depth * overlap(np.convolve(bump, [1, -2, 1]) / step**2)
    for piece in np.array_split(means, -(-len(means) // _MOST_MEANS)):
        known = np.flatnonzero(np.isfinite(piece))
        if len(known) < 6:
            continue
        lag = np.abs(known[:, None] - known)
        blind = np.linalg.qr(np.vander(known - known.mean(), 3), "complete")[0][:, 3:]
        signal = -spectrum.roughness * (lag * width * step) ** 5 / 240
        power, vectors = eigh(blind.T @ signal @ blind, blind.T @ (force + depth)[lag] @ blind)
        vectors = blind @ vectors
        parts = [np.sum(vectors * (noise[lag] @ vectors), axis=0) for noise in (force, depth)]
        tables.append(np.array([*parts, np.maximum(power, 0), (piece[known] @ vectors) ** 2]))
    return np.concatenate(tables, axis=1)
