"""The empirical covariance of ship data, the model fitted to them, and its cross-validation.

The empirical covariance says little about D, on which the continuation depends most. It gives the
starting values only; restricted maximum likelihood gives the rest.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import astuple, dataclass, fields, replace

import numpy as np

from ...feedback import Progress
from .covariance import Covariance
from .density_check import ReliefExcess
from .ship_data import LINE_GAP, Bins

_NAMES = [field.name for field in fields(Covariance)]
_BLOCK = 600  # bins whose joint likelihood is computed exactly
_LEFT_OUT = 5000.0  # m of a line that cross-validation hides at a time
_ITERATIONS = 25
_CAUTION = 1.5  # standard errors by which D is taken shallower than its most likely value
_PRIOR_WIDTHS = np.array([1.5, 1.5, 1.0, 3.0, 2.0, 1.0, 2.0])  # of logarithms, to break ties
_CONVERGED = 0.05  # gain in log-likelihood, far under the 0.5 of one standard error


@dataclass(frozen=True)
class Empirical:
    distance: np.ndarray
    covariance: np.ndarray
    semivariance: np.ndarray


@dataclass(frozen=True)
class Fit:
    covariance: Covariance
    empirical: Empirical
    at_least_d: bool  # the data ask for a D shallower than the track allows
    misses: np.ndarray  # mGal: each bin minus its prediction with its stretch of line left out
    expected: np.ndarray  # the standard deviations that the model gives those
    terrain_excess: tuple[float, float]  # the share of the fine relief's pull left over, ± error
    broad_excess: tuple[float, float] = (0.0, 1.0)  # the same for the broad relief


class Block:
    """Bins that are solved together. Pairs are kept once each, in SciPy's condensed order."""

    def __init__(self, bins: Bins, rows: np.ndarray) -> None:
        from scipy.spatial.distance import pdist

        self.rows = rows
        self.count = bins.count[rows]
        self.squared = pdist(bins.places[rows], "sqeuclidean")
        apart = np.abs(bins.sailed[rows, None] - bins.sailed[rows])
        self.on_a_line = np.nonzero(apart < LINE_GAP / 2)
        self.apart = apart[self.on_a_line]

    def factor(self, model: Covariance, signal: np.ndarray | None = None) -> np.ndarray:
        """The lower Cholesky factor of signal plus errors."""
        from scipy.linalg import cholesky

        pairs = model.signal(self.squared) if signal is None else signal
        matrix = _square(pairs, model.c0 + model.own_variance(self.count))
        filtered, _, bias = model.along_line(self.apart)
        matrix[self.on_a_line] += filtered + bias
        for _ in range(8):
            try:
                return np.asarray(cholesky(matrix, lower=True, check_finite=False))
            except np.linalg.LinAlgError:  # a planar model, stretched over much of the globe
                matrix.flat[:: len(matrix) + 1] += 10 * (matrix.diagonal().min() - model.c0)
        return np.sqrt(np.diag(matrix.diagonal()))

    def precision(
        self, model: Covariance, signal: np.ndarray | None = None
    ) -> tuple[np.ndarray, float]:
        """The inverse covariance of data with an unknown mean, and the matching ln det."""
        from scipy.linalg.lapack import dpotri

        factor = self.factor(model, signal)
        lower = dpotri(factor, lower=True)[0]
        inverse = lower + lower.T
        inverse.flat[:: len(inverse) + 1] /= 2
        sums = inverse.sum(axis=0)
        inverse -= np.outer(sums, sums / sums.sum())
        return inverse, float(2 * np.log(factor.diagonal()).sum() + np.log(sums.sum()))


def _square(pairs: np.ndarray, diagonal: np.ndarray | float) -> np.ndarray:
    from scipy.spatial.distance import squareform

    matrix = squareform(pairs, checks=False)
    np.fill_diagonal(matrix, diagonal)
    return np.asarray(matrix)


def empirical_covariance(places: np.ndarray, values: np.ndarray, classes: int = 24) -> Empirical:
    """Mean products of centred values by distance (Vu et al. 2024, Eq. 22), from 0 outwards."""
    from scipy.spatial.distance import pdist

    centred = values - values.mean()
    distance = pdist(places)
    products = np.outer(centred, centred)[~np.tri(len(values), dtype=bool)]
    width = max(float(np.median(distance)) if distance.size else 0.0, 1.0) * 1.5 / classes
    index = np.minimum(distance / width, classes).astype(int)
    halves = pdist(values[:, None], "sqeuclidean") / 2
    count, spans, sums, spreads = (
        np.bincount(index, weights, classes)[:classes]
        for weights in (None, distance, products, halves)
    )
    filled = count > 0
    return Empirical(
        np.append(0.0, spans[filled] / count[filled]),
        np.append(np.mean(centred**2), sums[filled] / count[filled]),
        np.append(0.0, spreads[filled] / count[filled]),
    )


def fit_covariance(
    bins: Bins,
    rows: np.ndarray,
    values: np.ndarray,
    relief: np.ndarray,
    given: Mapping[str, float],
    least_d: float,
    progress: Progress,
) -> Fit:
    """Fit the fields of `Covariance` that are not `given` to the bins `rows`.

    `values` is the residual anomaly of every bin, and `relief` the columns of `ReliefExcess.of`.
    """
    empirical = empirical_covariance(bins.places[rows], values[rows])
    held = dict(given)
    if "noise" in held or not bins.on_lines:
        held.update(filtered=0.0, filter_length=Covariance.filter_length, bias=0.0)
    blocks = [Block(bins, part) for part in _split(bins.places, rows)]
    model = replace(_first_guess(empirical, least_d), **held)
    free = np.array([name not in held for name in _NAMES])
    at_least_d = False
    if free.any():
        model, at_least_d = _most_likely(blocks, values, model, free, least_d, progress)
    misses, expected, products = [], [], []
    for block in blocks:
        progress(1.0)
        precision = block.precision(model)[0]
        weighted = precision @ values[block.rows]
        products.append(relief[block.rows].T @ precision @ relief[block.rows])
        stretch = bins.sailed[block.rows] // _LEFT_OUT
        for one in np.unique(stretch):
            hidden = np.flatnonzero(stretch == one)
            if len(hidden) < len(stretch):
                errors = np.linalg.inv(precision[np.ix_(hidden, hidden)])
                misses += list(errors @ weighted[hidden])
                expected += list(np.sqrt(np.abs(errors.diagonal())))
    excess = ReliefExcess.of(products)
    return Fit(
        model,
        empirical,
        at_least_d,
        np.array(misses),
        np.array(expected),
        excess.fine,
        excess.broad,
    )


def _split(places: np.ndarray, rows: np.ndarray) -> list[np.ndarray]:
    if len(rows) <= _BLOCK:
        return [rows]
    widest = np.ptp(places[rows], axis=0).argmax()
    halves = np.array_split(rows[np.argsort(places[rows, widest])], 2)
    return [part for half in halves for part in _split(places, half)]


def _first_guess(empirical: Empirical, least_d: float) -> Covariance:
    """The model nearest to the empirical covariance, among a grid of D and T."""
    c0 = max(float(empirical.covariance[0]), 1e-4)
    near = np.cumprod(empirical.covariance > 0).astype(bool)
    candidates = [
        Covariance(c0, d, d * ratio, noise=0.5, filtered=0.2, bias=0.3)
        for d in 1.5 * least_d * 1.5 ** np.arange(10)
        for ratio in (1, 2, 4, 8)
    ]
    squared, wanted = empirical.distance[near] ** 2, empirical.covariance[near]
    return min(candidates, key=lambda model: float(np.sum((model.signal(squared) - wanted) ** 2)))


def _most_likely(
    blocks: list[Block],
    values: np.ndarray,
    start: Covariance,
    free: np.ndarray,
    least_d: float,
    progress: Progress,
) -> tuple[Covariance, bool]:
    """Damped Newton steps in the logarithms, with the average information as the curvature.

    Too deep a D hides real signal and its error, while too shallow a one costs little, so the
    result leans to the shallow side. Also returns whether the optimum lies on `least_d`.
    """
    first = np.array(astuple(start))
    prior = np.log(first[free])
    stiffness = _PRIOR_WIDTHS[free] ** -2.0
    low = np.log([1e-6, least_d, 500.0, 0.01, 1e-3, 300.0, 1e-3])[free]
    high = np.log([1e6, 2e5 + least_d, 1e6, 1e3, 1e3, 2e4, 1e3])[free]

    def model_at(logs: np.ndarray) -> Covariance:
        terms = first.copy()
        terms[free] = np.exp(logs)
        return Covariance(*terms.tolist())

    def evaluate(logs: np.ndarray, share: float) -> tuple[float, np.ndarray, np.ndarray]:
        cost = float(stiffness @ (logs - prior) ** 2) / 2
        slope, curvature = stiffness * (logs - prior), np.diag(stiffness)
        for block in blocks:
            progress(share)
            own = _likelihood(block, values[block.rows], model_at(logs))
            cost, slope = cost + own[0], slope + own[1][free]
            curvature = curvature + own[2][np.ix_(free, free)]
        return cost, slope, curvature

    logs = np.clip(prior, low, high)
    cost, slope, curvature = evaluate(logs, 0.0)
    damping = 1.0
    for iteration in range(_ITERATIONS):
        moving = ~(((logs <= low) & (slope > 0)) | ((logs >= high) & (slope < 0)))
        step = np.zeros(len(logs))
        damped = curvature + damping * np.eye(len(logs))
        step[moving] = -np.linalg.solve(damped[np.ix_(moving, moving)], slope[moving])
        if -slope @ step < _CONVERGED:
            break
        trial = np.clip(logs + step / max(np.abs(step).max() / 1.5, 1.0), low, high)
        outcome = evaluate(trial, 1 - 0.85**iteration)
        if outcome[0] < cost:
            logs, (cost, slope, curvature), damping = trial, outcome, damping / 4
        else:
            damping = max(8 * damping, 4.0)
    if not free[1]:
        return model_at(logs), False
    d = int(free[0])
    spread = np.linalg.inv(curvature)[d]
    room = logs[d] - low[d]
    shift = min(_CAUTION * np.sqrt(spread[d]), room) * spread / spread[d]
    return model_at(np.clip(logs - shift, low, high)), bool(room < 1e-3)


def _likelihood(
    block: Block, values: np.ndarray, model: Covariance
) -> tuple[float, np.ndarray, np.ndarray]:
    """Minus the log-likelihood, with its slope and curvature by the logarithm of each field."""
    signal, by_d, by_t = model.signal_and_slopes(block.squared)
    filtered, by_length, bias = model.along_line(block.apart)
    precision, log_determinant = block.precision(model, signal)
    weighted = precision @ values
    traces, pushes = [], []
    for change in (_square(signal, model.c0), _square(by_d, 0.0), _square(by_t, 0.0)):
        traces.append(np.vdot(precision, change))
        pushes.append(change @ weighted)
    own = 2 * model.noise**2 / block.count
    traces.append(precision.diagonal() @ own)
    pushes.append(own * weighted)
    first, second = block.on_a_line
    for change in (2 * filtered, by_length, 2 * bias):
        traces.append(precision[first, second] @ change)
        pushes.append(np.bincount(first, change * weighted[second]))
    moved = np.array(pushes)
    cost = (log_determinant + float(values @ weighted)) / 2
    return cost, (np.array(traces) - moved @ weighted) / 2, moved @ precision @ moved.T / 2
