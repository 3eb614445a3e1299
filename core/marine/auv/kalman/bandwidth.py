"""How rough gravity is and how noisy the records are, from their likelihood.

Their ratio sets how much the Kalman filter smooths. Both are fitted to a plain estimate of gravity
(force less the depth's second difference) at the periods that matter, 50 s and longer, where the
noise of real sensors is seldom what their fastest changes suggest.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....feedback import Progress

PERIODS = (100.0, 2400.0)  # s: the range of the filter's half-amplitude period
_USUAL_PERIOD = 900.0  # where the records are too broken to say
_SPACING = 24.0  # s between the local means that are fitted
_MOST_MEANS = 130  # in one piece; more would outrun the precision of the eigenvalues
# Gravity's roughness along a track, in (m/s²)²/m⁵. The usual is that of a few mGal from sources
# 700 m away. The greatest gives 2 mGal at a wavelength of 300 m, as cliffs just under the vehicle
# would: records that seem rougher still are noisy.
_USUAL_ROUGHNESS, _GREATEST_ROUGHNESS = 1e-21, 3e-18
_ROUGHNESS_SPREAD = 5.0  # of its logarithm, among surveys
_NEARBY = 0.2 * np.arange(-50, 51)  # logarithms about the likeliest roughness: two such spreads
_NOISE_SPREAD = 2.0  # of the logarithm of the noise's power about its first guess; with long tails
_FEW_MODES = 14  # spectra fitted to so few values, 400 s of records, double the error variance
_SLOWEST = 0.5  # m/s: a hovering vehicle is allowed the changes of one this slow


@dataclass(frozen=True)
class Densities:
    """Two-sided spectral densities: of force and depth noise, and gravity's third derivative."""

    force: float
    depth: float
    roughness: float

    def with_period(self, period: float) -> Densities:
        omega = 2 * np.pi / period
        return Densities(self.force, self.depth, omega**6 * (self.force + omega**4 * self.depth))

    @property
    def period(self) -> float:
        """The period at which signal equals noise, and the smoother passes half."""
        periods = np.geomspace(1e5, 1.0, 500)
        omega = 2 * np.pi / periods
        needed = omega**6 * (self.force + omega**4 * self.depth)
        return float(np.exp(np.interp(np.log(self.roughness), np.log(needed), np.log(periods))))


def fit_densities(
    series: Sequence[np.ndarray],
    filters: Sequence[np.ndarray],
    speed: float,
    step: float,
    floor: Densities,
    lowest: tuple[float | None, float | None],
    progress: Progress,
) -> tuple[list[Densities], float]:
    """A spectrum for each plain gravity series (m/s², NaN in holes). They share their noise.

    `filters` are the weights that stop each one's swell, and `speed` is in m/s. `floor` holds the
    first guess of the noise. `lowest` is the share of it to which that of the force and of the
    depth may fall, or None where it is known and must not change.

    Also returns the factor by which a variance grows for the doubt in these spectra.
    """
    from scipy.optimize import minimize, minimize_scalar

    usual = floor.with_period(_USUAL_PERIOD)
    modes = []
    for index, (values, weights) in enumerate(zip(series, filters)):
        progress(index / len(series))
        modes.append(_modes(values, weights, step, usual))

    def misfit(logs: np.ndarray, table: np.ndarray) -> float:
        variance = np.exp(logs) @ table[:3]
        return float(np.sum(np.log(variance) + table[3] / variance) / 2)

    everything = np.concatenate(modes, axis=1)
    limits = [(0.0, 0.0) if share is None else (np.log(share), 22.0) for share in lowest]
    in_time = max(speed, _SLOWEST) ** 5 / usual.roughness
    centre, greatest = np.log(np.array([_USUAL_ROUGHNESS, _GREATEST_ROUGHNESS]) * in_time)

    def cost(logs: np.ndarray) -> float:
        noise = 1.5 * np.log1p((logs[:2] / _NOISE_SPREAD) ** 2 / 3).sum()
        return misfit(logs, everything) + noise + ((logs[2] - centre) / _ROUGHNESS_SPREAD) ** 2 / 2

    bounds = np.array([*limits, (centre - 30.0, greatest)])
    guesses = ((0, 0, centre), (0, 0, greatest), (6, 0, centre), (0, 10, centre), (6, 10, centre))
    fits = [minimize(cost, np.clip(guess, *bounds.T), bounds=bounds) for guess in guesses]
    force, depth, common = min(fits, key=lambda fit: fit.fun).x
    # To smooth too much costs more than to smooth too little, and hides its own error. The error
    # to be expected is least with the mean of the likely roughnesses, not with the likeliest.
    likely = (common + _NEARBY)[common + _NEARBY <= greatest]
    costs = np.array([cost(np.array([force, depth, log])) for log in likely])
    common = np.log(np.average(np.exp(likely), weights=np.exp(costs.min() - costs)))
    noise = Densities(floor.force * np.exp(force), floor.depth * np.exp(depth), 0.0)
    most, least = (noise.with_period(period).roughness for period in PERIODS)
    spectra = []
    for table in modes:  # a profile may be rougher or smoother than the rest, if it shows so
        own = minimize_scalar(
            lambda log, t=table: misfit(np.array([force, depth, log]), t) + (log - common) ** 2 / 4,
            bounds=(common - 12, min(common + 12, greatest)),
            method="bounded",
        ).x
        roughness = float(np.clip(usual.roughness * np.exp(own), least, most))
        spectra.append(Densities(noise.force, noise.depth, roughness))
    return spectra, 1 + _FEW_MODES / max(everything.shape[1], _FEW_MODES / 3)


def _modes(values: np.ndarray, weights: np.ndarray, step: float, spectrum: Densities) -> np.ndarray:
    """Independent combinations of the series, blind to a quadratic trend.

    The rows are the variance of each from force noise, depth noise and gravity, and its square.
    """
    from scipy.linalg import eigh

    width = max(round(_SPACING / step), 2)
    bump, box = weights, np.full(width, 1 / width)
    for _ in range(4):
        bump = np.convolve(bump, box)
    tables = [np.zeros((4, 0))]
    if len(values) < len(bump):
        return tables[0]
    means = np.lib.stride_tricks.sliding_window_view(values, len(bump))[::width] @ bump

    def overlap(weights: np.ndarray) -> np.ndarray:
        lagged = np.correlate(weights, weights, "full")[len(weights) - 1 :: width]
        return np.pad(lagged, (0, _MOST_MEANS))[:_MOST_MEANS] / step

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
