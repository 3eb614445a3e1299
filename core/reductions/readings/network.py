"""Least squares for a gravity network: a value per station, and an offset and drift per loop."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from ...feedback import InputError, Progress, silent
from ...runtime.machine import chunks

MAX_UNKNOWNS = 6000  # offsets and drift terms; the stations do not count
UNKNOWN_DRIFT = 0.05  # mGal per hour: the error of assuming no drift where no repeat measures it
_ANY_DRIFT = 10.0  # mGal per hour: no constraint, but the equations stay regular
_EXACT = 1e-5  # mGal: the error of a base that is held fixed


class Drift(IntEnum):
    LINEAR = 0
    BETWEEN_BASE_VISITS = 1
    QUADRATIC = 2
    NONE = 3


@dataclass(frozen=True)
class Visits:
    """The meter's stays at stations, in order of time within each loop. Indices count from 0."""

    station: np.ndarray
    loop: np.ndarray
    hours: np.ndarray  # since the loop began
    value: np.ndarray  # mGal
    sigma: np.ndarray


@dataclass(frozen=True)
class Adjustment:
    gravity: np.ndarray  # per station; NaN where no loop connects it to a known one
    sigma: np.ndarray
    residual: np.ndarray  # per visit
    drift: np.ndarray  # per visit, since the start of its loop
    drift_measured: np.ndarray  # per loop
    scatter: float  # the residuals over those that the visits' errors predict; NaN with no repeat


def adjust(
    visits: Visits,
    known: np.ndarray,
    known_sigma: np.ndarray,
    drift: Drift = Drift.LINEAR,
    progress: Progress = silent,
) -> Adjustment:
    """Solve value = gravity + offset + drift. `known` is NaN at stations that are not bases."""
    from scipy import sparse
    from scipy.sparse.csgraph import connected_components

    stations, loops = len(known), int(visits.loop.max()) + 1
    links = (np.ones(len(visits.loop)), (visits.station, stations + visits.loop))
    group = connected_components(sparse.coo_matrix(links, (stations + loops,) * 2), False)[1]
    tied = np.isin(group, group[:stations][np.isfinite(known)])[:stations]
    # Each group with no base is held at one station, so that its drift can still be shown.
    level = float(np.nanmean(known))
    target, weight = np.nan_to_num(known - level), np.zeros(stations)
    weight[np.isfinite(known)] = np.maximum(known_sigma[np.isfinite(known)], _EXACT) ** -2.0
    firsts = np.unique(group[:stations], return_index=True)[1]
    weight[firsts[~tied[firsts]]] = _EXACT**-2

    design, owner = _design(visits, drift, loops)
    starts = np.unique(visits.loop, return_index=True)[1]
    system = _System(
        visits, visits.value - visits.value[starts][visits.loop], design, target, weight
    )
    is_drift = np.arange(len(owner)) >= loops
    prior = np.where(is_drift, _ANY_DRIFT**-2, 0.0)
    system.solve(1.0, prior, progress)
    loose = is_drift & (np.diag(system.covariance) > (2 * UNKNOWN_DRIFT) ** 2)
    prior[loose] = UNKNOWN_DRIFT**-2
    system.solve(1.0, prior, progress)
    measured = len(visits.loop) + np.count_nonzero(weight) + loose.sum()
    spare = measured - stations - len(owner)
    scatter = float(np.sqrt(system.misfit / spare)) if spare > 0 else np.nan
    if scatter > 1:
        system.solve(scatter, prior, progress)
    return Adjustment(
        np.where(tied, system.gravity + level, np.nan),
        np.where(tied, system.station_sigma(progress), np.nan),
        system.residual,
        design @ np.where(is_drift, system.terms, 0.0),
        ~np.isin(np.arange(loops), owner[loose]),
        scatter,
    )


def _design(visits: Visits, drift: Drift, loops: int) -> tuple[Any, np.ndarray]:
    """The offsets' columns, then those of the drift in hours; and the loop of each column."""
    from scipy import sparse

    rows, values, owner = (
        [np.arange(len(visits.loop))],
        [np.ones(len(visits.loop))],
        list(range(loops)),
    )
    columns = [visits.loop]
    for loop, members in enumerate(np.split(rows[0], np.flatnonzero(np.diff(visits.loop)) + 1)):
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
        for term in terms:
            rows.append(members)
            columns.append(np.full(len(members), len(owner)))
            values.append(term)
            owner.append(loop)
    if len(owner) > MAX_UNKNOWNS:
        raise InputError(
            f"The readings fall into {loops:,} loops with {len(owner):,} offsets and drift terms, "
            f"and the limit is {MAX_UNKNOWNS:,}. Reduce the survey in parts."
        )
    places = (np.concatenate(rows), np.concatenate(columns))
    return sparse.csr_matrix((np.concatenate(values), places)), np.array(owner)


class _System:
    """The normal equations. The stations' block is diagonal, so it is eliminated first."""

    def __init__(
        self, visits: Visits, values: np.ndarray, design: Any, target: np.ndarray, tie: np.ndarray
    ) -> None:
        self.visits, self.values, self.design = visits, values, design
        self.target, self.tie = target, tie

    def solve(self, scale: float, prior: np.ndarray, progress: Progress) -> None:
        from scipy import sparse

        progress(0.5)
        station, count = self.visits.station, len(self.target)
        weight = (scale * self.visits.sigma) ** -2.0
        gather = sparse.csr_matrix(
            (weight, (station, np.arange(len(station)))), (count, len(station))
        )
        self.diagonal = np.bincount(station, weight, count) + self.tie
        cross = gather @ self.design
        self.reduced = sparse.diags(1 / self.diagonal) @ cross
        mean = (gather @ self.values + self.tie * self.target) / self.diagonal
        normal = (
            self.design.T @ sparse.diags(weight) @ self.design - cross.T @ self.reduced
        ).toarray()
        self.covariance = np.linalg.inv(normal + np.diag(prior))
        self.terms = np.zeros(len(prior))
        for _ in range(2):  # the second pass removes the first one's rounding
            left = (
                self.values - self.design @ self.terms - (mean - self.reduced @ self.terms)[station]
            )
            self.terms += self.covariance @ (self.design.T @ (weight * left) - prior * self.terms)
        self.gravity = mean - self.reduced @ self.terms
        self.residual = self.values - self.gravity[station] - self.design @ self.terms
        self.misfit = weight @ self.residual**2 + self.tie @ (self.gravity - self.target) ** 2

    def station_sigma(self, progress: Progress) -> np.ndarray:
        variance = 1 / self.diagonal
        for part in chunks(len(variance), 2000):
            progress(0.5 + 0.5 * part.start / len(variance))
            rows = self.reduced[part]
            variance[part] += np.asarray(rows.multiply(rows @ self.covariance).sum(axis=1)).ravel()
        return np.sqrt(variance)
