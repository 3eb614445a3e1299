"""The full model of a gravimeter's slow errors, with only those terms that the data support.

    error = bias + gradient (Ti − T0) + curvature (T − Tm)² + drift t + ageing d

Ti trails the thermometer's T by a lag, Tm is the survey's mean temperature, t the time in a dive
and d that in the survey. The terms are much alike, so each choice of them is judged by its Bayesian
evidence. The correction is their mean, weighted by it, and their spread goes into the errors.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from ..feedback import Progress
from .temperature_ratios import NEAREST_T0
from .thermal_data import Contrasts
from .thermometer import lagged

UNITS = {
    "gradient": "mGal/°C",
    "bias": "mGal",
    "curvature": "mGal/°C²",
    "drift": "mGal/h in a dive",
    "ageing": "mGal/day",
    "lag": "s",
}
_SIZES = np.array([100.0, 500.0, 2.0, 3.0, 3.0])  # that each term but the lag may well have
# The odds that each term after the gradient is needed, before the data are seen. Most sensors have
# some bias. With no reference, a needless term shifts the whole survey, so more evidence is asked.
_ODDS, _WITHOUT_REFERENCE = np.array([0.6, 0.1, 0.1, 0.03, 0.1]), 0.15
_LAGS = np.concatenate([[0.0], np.geomspace(20, 1500, 45), -np.geomspace(20, 600, 15)])  # s
_NODE_STEP = 10.0  # s between the temperatures that are lagged
_USUAL_SCATTER, _SCATTER_SPREAD = 0.6, 1.0  # mGal among the means, and the spread of its logarithm
_SCATTERS = np.geomspace(0.05, 100, 35)
# The share of that scatter that is the reference's, and the metres over which its errors are alike.
_REFERENCE_ERRORS = ((0.0, 1.0), *product((0.5, 0.8, 0.95), (700.0, 2000.0, 6000.0)))
_NEGLIGIBLE = 1e-4  # of the best model's probability
_SIGMA_ROWS = 60  # in a dive, between which the correction's error is interpolated


@dataclass(frozen=True)
class ThermalModel:
    """The likeliest choice of terms, each with its standard error, in `UNITS`; and the error of the
    gravimeter at every row, as the mean of all likely choices."""

    terms: dict[str, tuple[float, float]]
    mean_temperature: float  # °C, about which the curvature is taken
    effect: np.ndarray  # mGal
    sigma: np.ndarray


@dataclass(frozen=True)
class _Candidate:
    log_probability: float
    used: tuple[bool, ...]
    lag: int  # among `_LAGS`
    values: np.ndarray
    covariance: np.ndarray


class _Design:
    """The terms' columns. Only the gradient's depends on the lag, by way of a few nodes."""

    def __init__(
        self, temperature: np.ndarray, t0: float, time: np.ndarray | None, dives: list[np.ndarray]
    ) -> None:
        from scipy.sparse import csr_matrix

        size, self.mean = len(temperature), float(np.nanmean(temperature))
        self.columns = np.zeros((size, len(_SIZES)))
        self.columns[:, :3] = np.column_stack(
            [temperature - t0, np.ones(size), (temperature - self.mean) ** 2]
        )
        self.lags = _LAGS[:1] if time is None else _LAGS
        place, changes = np.zeros(size), [np.zeros((2, len(self.lags)))]
        if time is not None:
            for rows in dives:
                since = time[rows] - time[rows[0]]
                self.columns[rows, 3] = since / 3600
                self.columns[rows, 4] = (time[rows[0]] - time[dives[0][0]]) / 86400
                ticks = np.arange(0, since[-1] + 2 * _NODE_STEP, _NODE_STEP)
                nodes = np.interp(ticks, since, temperature[rows])
                place[rows] = sum(map(len, changes)) + since / _NODE_STEP
                changes.append(np.transpose([lagged(nodes, _NODE_STEP, s) - nodes for s in _LAGS]))
        self.changes, before = np.vstack(changes), place.astype(int)
        shares = np.column_stack([1 - place % 1, place % 1]).ravel()
        self.from_nodes = csr_matrix(
            (shares, (before[:, None] + (0, 1)).ravel(), 2 * np.arange(size + 1)),
            (size, len(self.changes)),
        )

    def of_means(self, weights: Any) -> np.ndarray:
        """Of shape (lags, means, terms)."""
        design = np.tile(weights @ self.columns, (len(self.lags), 1, 1))
        design[:, :, 0] += (weights @ self.from_nodes @ self.changes).T
        return design

    def at(self, rows: np.ndarray | slice, lag: int) -> np.ndarray:
        columns = self.columns[rows].copy()
        columns[:, 0] += self.from_nodes[rows] @ self.changes[:, lag]
        return columns

    def mean_effect(self, likely: list[tuple[_Candidate, float]]) -> np.ndarray:
        """At every row, in mGal. The shares sum to 1."""
        values = np.array([share * candidate.values for candidate, share in likely])
        lags = [candidate.lag for candidate, _ in likely]
        lagging = self.changes @ np.bincount(lags, values[:, 0], len(self.lags))
        return np.asarray(self.columns @ values.sum(axis=0) + self.from_nodes @ lagging)


def fit_thermal_model(
    contrasts: Contrasts,
    temperature: np.ndarray,
    t0: float,
    time: np.ndarray | None,
    dives: list[np.ndarray],
    gradient: float | None,
    progress: Progress,
) -> ThermalModel:
    """Fit the model to the contrasts. A `gradient` that is given is held.

    `dives` are rows in order. Without `time`, in seconds, there is no lag, drift or ageing.
    """
    design = _Design(temperature, t0, time, dives)
    means = design.of_means(contrasts.weights)
    sizes, held = _SIZES.copy(), np.zeros(len(_SIZES))
    odds_of_term = _ODDS
    if contrasts.places is None:  # repeats cannot see a bias, nor tell ageing from the gradient
        sizes[[1, 4]], odds_of_term = 0.0, _ODDS * _WITHOUT_REFERENCE
    if gradient is not None:
        sizes[0], held[0] = 0.0, gradient
    table = np.dstack([means * sizes, contrasts.values - means @ held])
    progress(0.3)
    products = _whitened(table, contrasts.places, progress) / contrasts.redundancy
    likely = _likely(list(_candidates(products, sizes, held, odds_of_term)))
    sigma = _sigma(design, likely, design.mean_effect(likely), dives)
    if contrasts.places is not None:
        likely = [
            (_levelled(candidate, contrasts.values, means[candidate.lag], gradient is None), share)
            for candidate, share in likely
        ]
    return ThermalModel(_likeliest_terms(likely), design.mean, design.mean_effect(likely), sigma)


def _likely(candidates: list[_Candidate]) -> list[tuple[_Candidate, float]]:
    """Those that are not negligible, each with its probability."""
    logs = np.array([candidate.log_probability for candidate in candidates])
    odds = np.exp(logs - logs.max())
    odds[odds < _NEGLIGIBLE] = 0.0
    return [(one, share) for one, share in zip(candidates, odds / odds.sum()) if share]


def _likeliest_terms(likely: list[tuple[_Candidate, float]]) -> dict[str, tuple[float, float]]:
    """The value of each term of the likeliest choice, and how far all choices put it from that."""
    totals: dict[tuple[bool, ...], float] = {}
    for candidate, share in likely:
        totals[candidate.used] = totals.get(candidate.used, 0.0) + share
    used = max(totals, key=lambda choice: totals[choice])
    best = max((c for c, _ in likely if c.used == used), key=lambda c: c.log_probability)
    variance = sum(p * (c.covariance.diagonal() + (c.values - best.values) ** 2) for c, p in likely)
    lag_variance = sum(p * (_LAGS[c.lag] - _LAGS[best.lag]) ** 2 for c, p in likely)
    pairs = zip([*best.values, _LAGS[best.lag]], np.sqrt(np.append(variance, lag_variance)))
    return {name: (float(v), float(e)) for name, (v, e), on in zip(UNITS, pairs, used) if on}


def _levelled(
    candidate: _Candidate, means: np.ndarray, design: np.ndarray, free_gradient: bool
) -> _Candidate:
    """With the bias, or else the gradient, that leaves no mean difference.

    Weighted least squares takes the level mostly from a line's ends, if the reference's errors are
    long. The plain mean is about as good, and does not depend on their covariance being right.
    """
    values, usual, has_bias = candidate.values.copy(), design.mean(axis=0), candidate.used[1]
    term = 1 if has_bias else 0
    if has_bias or (free_gradient and abs(usual[0]) >= NEAREST_T0):
        values[term] += (means.mean() - usual @ values) / usual[term]
    return replace(candidate, values=values)


def _evidence(products: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The log evidence, the terms and their covariance, from the products of whitened columns.

    The last column is the data. The others are scaled so that each term's prior is N(0, 1).
    """
    normal, right = products[..., :-1, :-1] + np.eye(products.shape[-1] - 1), products[..., :-1, -1]
    covariance = np.linalg.inv(normal)
    values = np.linalg.solve(normal, right[..., None])[..., 0]
    misfit = products[..., -1, -1] - np.sum(values * right, axis=-1)
    return -(misfit + np.linalg.slogdet(normal)[1]) / 2, values, covariance


def _whitened(table: np.ndarray, places: np.ndarray | None, progress: Progress) -> np.ndarray:
    """The table's products for each lag, under the likeliest covariance of the means."""
    from scipy.linalg import solve_triangular
    from scipy.spatial.distance import cdist

    count = table.shape[1]
    placed = places is not None and np.isfinite(places).all()
    apart = cdist(places, places) if placed else None
    flat = table.transpose(1, 0, 2).reshape(count, -1)
    prior = -((np.log(_SCATTERS / _USUAL_SCATTER) / _SCATTER_SPREAD) ** 2) / 2
    found = []
    for share, length in _REFERENCE_ERRORS if placed else _REFERENCE_ERRORS[:1]:
        progress(0.3)
        white, log_size = flat, count * np.log(_SCATTERS)
        if apart is not None and share:
            alike = (1 + apart / length) * np.exp(-apart / length)
            factor = np.linalg.cholesky((1 - share) * np.eye(count) + share * alike)
            white = solve_triangular(factor, flat, lower=True)
            log_size = log_size + np.log(factor.diagonal()).sum()
        white = white.reshape(count, len(table), -1)
        products = np.einsum("nli,nlj->lij", white, white) / _SCATTERS[:, None, None, None] ** 2
        scores = _evidence(products)[0].max(axis=1) - log_size + prior
        found.append((scores.max(), products[scores.argmax()]))
    return np.asarray(max(found, key=lambda pair: pair[0])[1])


def _candidates(
    products: np.ndarray, sizes: np.ndarray, held: np.ndarray, term_odds: np.ndarray
) -> Iterator[_Candidate]:
    """Every choice of terms, at every lag. The gradient is always among them, and the odds of
    the others are given.
    """
    for choice in product((False, True), repeat=len(sizes) - 1):
        on = np.array([True, *choice, True])
        if (sizes[1:][list(choice)] == 0).any():
            continue
        scores, values, covariances = _evidence(products * np.outer(on, on))
        scale = sizes * on[:-1]
        for lag, score in enumerate(scores):
            odds = term_odds[[*choice, lag > 0]].prod() / (len(scores) if lag else 1)
            yield _Candidate(
                score + np.log(odds),
                (True, *choice, lag > 0),
                lag,
                held + values[lag] * scale,
                covariances[lag] * np.outer(scale, scale),
            )


def _sigma(
    design: _Design,
    likely: list[tuple[_Candidate, float]],
    effect: np.ndarray,
    dives: list[np.ndarray],
) -> np.ndarray:
    """The RMS by which the likely models differ from `effect`, their own errors included."""
    sigma = np.full(len(effect), np.nan)
    for rows in dives:
        at = np.unique(np.linspace(0, len(rows) - 1, _SIGMA_ROWS).astype(int))
        columns = {lag: design.at(rows[at], lag) for lag in {c.lag for c, _ in likely}}
        variance = np.zeros(len(at))
        for candidate, probability in likely:
            own = columns[candidate.lag]
            variance += probability * (own @ candidate.values - effect[rows[at]]) ** 2
            variance += probability * np.abs(np.sum(own @ candidate.covariance * own, axis=1))
        sigma[rows] = np.interp(np.arange(len(rows)), at, np.sqrt(variance))
    return sigma
