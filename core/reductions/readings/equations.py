"""The equations of a gravity network, and their weighted least-squares solution."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from ...feedback import InputError, Progress
from ...geodesy import Pair
from ...runtime.machine import chunks

MAX_UNKNOWNS = 6000  # offsets and drift terms; the stations do not count
_ANY_DRIFT = 10.0  # mGal per hour: no constraint, but the equations stay regular
_EXACT = 1e-5  # mGal: the error of a base that is held fixed


class Drift(IntEnum):
    LINEAR = 0
    BETWEEN_BASE_VISITS = 1
    QUADRATIC = 2
    NONE = 3


@dataclass(frozen=True)
class Visits:
    """The meters' stays at stations, by loop and then by time. Indices count from 0."""

    station: np.ndarray
    loop: np.ndarray
    hours: np.ndarray  # since the loop began
    value: np.ndarray  # mGal
    sigma: np.ndarray
    loop_meter: np.ndarray | None = None  # per loop; None for one meter
    loop_hours: np.ndarray | None = None  # per loop: its start, in hours since any one moment

    @property
    def firsts(self) -> np.ndarray:
        """The first visit of each loop."""
        return np.flatnonzero(np.diff(self.loop, prepend=-1))

    @property
    def lasts(self) -> np.ndarray:
        return np.append(self.firsts[1:], len(self.loop)) - 1

    @property
    def meters(self) -> np.ndarray:
        """The meter of each loop."""
        return np.zeros(len(self.firsts), int) if self.loop_meter is None else self.loop_meter


class Equations:
    """visit = gravity + offset + drift, with a row for each visit, anchor and drift term.

    An anchor's row says that a station has its known gravity, and a drift term's row what is
    expected of the term. Each group of loops with no base is anchored at one station, so that its
    drift can still be found. Gravity counts from `level`, and a visit from its loop's first.
    """

    def __init__(
        self, visits: Visits, known: np.ndarray, known_sigma: np.ndarray, drift: Drift
    ) -> None:
        from scipy import sparse

        self.visits, self.loops, self.stations = visits, len(visits.firsts), len(known)
        is_base = np.isfinite(known)
        group = _groups(visits, self.stations)
        self.tied = np.isin(group, group[is_base])
        self.level = float(known[is_base].mean()) if is_base.any() else 0.0
        firsts = np.unique(group, return_index=True)[1]
        self.anchors = np.append(np.flatnonzero(is_base), firsts[~self.tied[firsts]])
        self.anchor_sigma = np.maximum(np.where(is_base, known_sigma, 0), _EXACT)[self.anchors]
        self.anchor_values = np.nan_to_num(known - self.level)[self.anchors]
        self.values = visits.value - visits.value[visits.firsts][visits.loop]

        self.meter_design, self.term_loop, self.is_rate = _design(visits, drift)
        terms = len(self.term_loop)
        self.first_term_row = len(visits.loop) + len(self.anchors)
        self.rows = self.first_term_row + terms
        own_term = (self.first_term_row + np.arange(terms), self.loops + np.arange(terms))
        shape = (self.rows, self.loops + terms)
        self.design = self.meter_design.copy()
        self.design.resize(shape)
        self.design += sparse.csr_matrix((np.ones(terms), own_term), shape)
        station = np.append(visits.station, self.anchors)
        places = (np.arange(len(station)), station)
        self.at_station = sparse.csr_matrix(
            (np.ones(len(station)), places), (self.rows, self.stations)
        )

    def any_drift(self) -> Pair:
        """The `expected` of a `Solution` that assumes nothing of the drift."""
        return np.zeros(len(self.term_loop)), np.full(len(self.term_loop), _ANY_DRIFT)

    def steps(self, spans: Sequence[tuple[int, int]] | np.ndarray) -> Any:
        """A sparse row for each (start, stop), which is 1 on those rows of the equations."""
        from scipy import sparse

        start, stop = np.reshape(np.asarray(spans, int), (-1, 2)).T
        ends = np.append(0, np.cumsum(stop - start))
        rows = np.arange(ends[-1]) + np.repeat(start - ends[:-1], stop - start)
        return sparse.csr_matrix((np.ones(len(rows)), rows, ends), (len(start), self.rows))


class Solution:
    """The least-squares solution. The stations' block is diagonal, so it is eliminated first.

    Parameters
    ----------
    noise
        Multiplies the visits' errors.
    expected
        The mean and the standard deviation of each drift term, in mGal an hour.
    extra
        Sparse, a row for each further unknown: how it enters each equation.
    extra_sigma
        What is known of those beforehand; infinite for nothing.
    """

    def __init__(
        self,
        equations: Equations,
        noise: float,
        expected: Pair,
        extra: Any,
        extra_sigma: np.ndarray | float = np.inf,
    ) -> None:
        from scipy import sparse

        self.equations = equations
        self.design = design = sparse.hstack([equations.design, extra.T], "csr")
        self.first_extra = equations.design.shape[1]
        values = np.concatenate([equations.values, equations.anchor_values, expected[0]])
        sigma = np.concatenate(
            [noise * equations.visits.sigma, equations.anchor_sigma, expected[1]]
        )
        self.weight = weight = sigma**-2.0
        prior = np.zeros(design.shape[1])
        prior[self.first_extra :] = np.power(extra_sigma, -2.0)

        gather = (sparse.diags(weight) @ equations.at_station).T.tocsr()
        self.diagonal = gather @ np.ones(len(weight))
        cross = gather @ design
        self.reduced = (sparse.diags(1 / self.diagonal) @ cross).tocsr()
        normal = (design.T @ sparse.diags(weight) @ design - cross.T @ self.reduced).toarray()
        self.covariance = np.linalg.inv(normal + np.diag(prior))

        mean = gather @ values / self.diagonal
        self.terms, self.gravity = np.zeros(len(prior)), mean
        self.residual = values - equations.at_station @ mean
        for _ in range(2):  # the second pass removes the first one's rounding
            self.terms += self.covariance @ (
                design.T @ (weight * self.residual) - prior * self.terms
            )
            self.gravity = mean - self.reduced @ self.terms
            self.residual = values - equations.at_station @ self.gravity - design @ self.terms

    @property
    def drift_terms(self) -> slice:
        """Where those are in `terms`, between the offsets and the further unknowns."""
        return slice(self.equations.loops, self.first_extra)

    @property
    def term_sigma(self) -> np.ndarray:
        return np.sqrt(np.abs(np.diag(self.covariance)))

    @property
    def chi_squared(self) -> float:
        """Of all equations."""
        return float(self.weight @ self.residual**2)

    def misfit(self) -> tuple[float, float]:
        """χ² of the visits and the bases, and its degrees of freedom."""
        equations, measured = self.equations, self.equations.first_term_row
        assumed = self.weight[measured:] @ self.term_sigma[self.drift_terms] ** 2
        freedom = measured + assumed - equations.stations - len(self.terms)
        return float(self.weight[:measured] @ self.residual[:measured] ** 2), float(freedom)

    def station_sigma(self, progress: Progress) -> np.ndarray:
        variance = 1 / self.diagonal
        for part in chunks(len(variance), 2000):
            progress(part.start / len(variance))
            rows = self.reduced[part]
            variance[part] += _row_sums(rows.multiply(rows @ self.covariance))
        return np.sqrt(variance)

    def trial(self, columns: Any) -> Pair:
        """For each of these further unknowns, added alone: its value, and the fall in χ².

        With a its column, W the weights, r the residuals and Q their covariance, the value is
        aᵀWr / aᵀWQWa, and the fall is the value times aᵀWr (Baarda 1968).
        """
        weighted, by_station, by_term, term_shift = self._project(columns)
        whole = _row_sums(weighted)
        left = whole - by_station.multiply(by_station) @ (1 / self.diagonal)
        left -= _row_sums(by_term.multiply(term_shift))
        checked = left > 1e-7 * whole  # otherwise the other unknowns take all of it up
        score = weighted @ self.residual
        size = np.where(checked, score / np.where(checked, left, 1.0), 0.0)
        return size, size * score

    def shifts(self, columns: Any, sizes: np.ndarray) -> Pair:
        """How gravity and the terms move, a row for each of these unknowns at its size."""
        _, by_station, _, term_shift = self._project(columns)
        gravity = (self.reduced @ term_shift.T).T - by_station.toarray() / self.diagonal
        return sizes[:, None] * gravity, -sizes[:, None] * term_shift

    def _project(self, columns: Any) -> tuple[Any, Any, Any, np.ndarray]:
        weighted = columns.multiply(self.weight).tocsr()
        by_station, direct = weighted @ self.equations.at_station, weighted @ self.design
        used = np.unique(by_station.indices)
        # In this order, a base's row, which has every loop in it, is multiplied only once.
        through = by_station[:, used] @ (self.reduced[used] @ self.covariance)
        by_term = direct - by_station @ self.reduced
        return weighted, by_station, by_term, direct @ self.covariance - through


def _row_sums(matrix: Any) -> np.ndarray:
    return np.asarray(matrix.sum(axis=1)).ravel()


def _groups(visits: Visits, stations: int) -> np.ndarray:
    """For each station, a number that it shares with those that loops connect it to."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    links = (np.ones(len(visits.loop)), (visits.station, stations + visits.loop))
    size = stations + len(visits.firsts)
    return connected_components(sparse.coo_matrix(links, (size, size)), False)[1][:stations]


def _design(visits: Visits, drift: Drift) -> tuple[Any, np.ndarray, np.ndarray]:
    """The offsets' columns, then those of the drift in hours.

    Also the loop of each drift term, and whether the term is a rate rather than a bend.
    """
    from scipy import sparse

    loops, everyone = len(visits.firsts), np.arange(len(visits.loop))
    rows, columns, values = [everyone], [visits.loop], [np.ones(len(everyone))]
    term_loop: list[int] = []
    is_rate: list[bool] = []
    for loop, members in enumerate(np.split(everyone, visits.firsts[1:])):
        hours, station = visits.hours[members], visits.station[members]
        if drift == Drift.NONE or not hours[-1] > hours[0]:
            continue
        terms = [hours]
        if drift == Drift.QUADRATIC and len(station) - len(set(station)) > 1:
            terms.append(hours * (hours / hours[-1] - 1))
        elif drift == Drift.BETWEEN_BASE_VISITS:
            counts = np.bincount(station)[station]
            knots = [0.0, *hours[station == station[np.argmax(counts)]][1:-1], hours[-1]]
            terms = [np.clip(hours, start, end) - start for start, end in zip(knots, knots[1:])]
        for number, term in enumerate(terms):
            rows.append(members)
            columns.append(np.full(len(members), loops + len(term_loop)))
            values.append(term)
            term_loop.append(loop)
            is_rate.append(drift != Drift.QUADRATIC or number == 0)
    if (unknowns := loops + len(term_loop)) > MAX_UNKNOWNS:
        raise InputError(
            f"The readings fall into {loops:,} loops with {unknowns:,} offsets and drift terms, "
            f"and the limit is {MAX_UNKNOWNS:,}. Reduce the survey in parts."
        )
    places = (np.concatenate(rows), np.concatenate(columns))
    design = sparse.csr_matrix((np.concatenate(values), places))
    return design, np.array(term_loop, int), np.array(is_rate, bool)
