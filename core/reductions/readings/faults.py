"""Finding what spoils a loop: a wrong visit, a tare, a wrong base value, or too fast a drift.

Each possible fault is tried as one more unknown, against the repeats and against the drift that
meters are known to have. The one that explains most is taken, and the search is repeated: Baarda's
(1968) data snooping. Often several explain a misclosure equally well. The likeliest is then taken,
and the others make the stations' `doubt`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from ...feedback import Progress, silent
from ...geodesy import Pair
from ...runtime.machine import chunks
from ...statistics import robust_sigma
from .equations import Drift, Equations, Solution, Visits

LEAST_FAULT = 0.05  # mGal: uneven drift and ocean loading leave misclosures up to this
MAX_DRIFT = 0.1  # mGal per hour: twice what a quartz spring does with no drift correction set
_SIGNIFICANT = 4.0  # standard errors
_FALSE_ALARMS = 0.01  # per survey, by which the limit grows with the number of trials
_FIELD_ERROR = 0.02  # mGal: a sound visit of an ordinary meter, until repeats show otherwise
_BASE_ERROR = 0.01  # mGal: no base value is better, once it is carried to the meter's place
_STEADIEST = 0.01  # mGal per hour: a sound meter's drift varies by this from loop to loop
_REST_JUMP, _REST_DRIFT = 0.1, 0.01  # mGal, and mGal per hour: a meter's change between loops
_RIVAL_ODDS = 0.01  # an explanation this likely, beside the best, cannot be ruled out
_NO_PULL = 1e-4  # 1/mGal: rounding, as at a station with no repeat
_MOST_FAULTS = 100
_ENTANGLED = 0.3  # the correlation of two faults' sizes, from which they cannot be told apart
_LOOK_AHEAD = 6  # faults of one size hide each other, so the search goes on past a doubtful one


class Cause(IntEnum):
    VISIT = 0
    TARE = 1
    BASE = 2
    DRIFT = 3


@dataclass(frozen=True)
class Fault:
    """`index` is the wrong visit, the first visit after a tare, the base, or the drifting loop."""

    cause: Cause
    index: int
    loop: int  # -1 for a base
    size: float  # mGal by which the visit, the meter or the base is too high; for drift, per hour
    rows: tuple[int, int]  # the start and stop of the equations that it spoils
    rivals: tuple[Fault, ...] = ()  # what explains the same misclosure, the likeliest first


def find_faults(
    visits: Visits,
    known: np.ndarray,
    known_sigma: np.ndarray,
    drift: Drift = Drift.LINEAR,
    max_drift: float = MAX_DRIFT,
    progress: Progress = silent,
) -> tuple[list[Fault], np.ndarray]:
    """The faults of a network, and the doubt that they leave.

    Parameters
    ----------
    known, known_sigma
        As for `adjust`.
    max_drift
        mGal per hour. A loop that alone drifts faster is suspect.

    Returns
    -------
    faults : list of Fault
    doubt : numpy.ndarray
        An error for each station, in mGal. Within twice this lies its gravity under every rival.
    """
    drift = Drift.LINEAR if drift == Drift.NONE else drift  # else drift would pass for tares
    equations = Equations(visits, known, np.maximum(known_sigma, _BASE_ERROR), drift)
    search = _Search(equations, max_drift, lambda: progress(0.0))
    found, noise = search.significant()
    if found:  # they have bent the drift that was taken as usual
        bent, (mean, spread) = search.expected, _usual_drift(equations, max_drift, found)
        search.expected = mean, spread
        if (np.abs(mean - bent[0]) + np.abs(spread - bent[1]) > spread / 2).any():
            found, noise = search.significant()
    while (fewer := search.one_fewer(found, noise)) is not None:
        found = fewer
    variance = np.zeros(len(known))
    for place in range(len(found)):
        progress(place / len(found))
        others = found[:place] + found[place + 1 :]
        found[place], moves = search.explain(others, noise, found[place])
        variance += (moves / 2) ** 2
    doubt = np.sqrt(variance)
    if len(found) > 1:  # Faults that are measured by the same repeats may be quite other faults.
        for fault, others in zip(found, _entangled(search.solve(found, noise))):
            if others.any() and fault.cause in (Cause.VISIT, Cause.TARE):
                near = visits.station[visits.loop == fault.loop]
                near = near[np.isnan(known[near])]
                doubt[near] = np.maximum(doubt[near], abs(fault.size) / 2)
    return found, doubt


class _Search:
    def __init__(self, equations: Equations, max_drift: float, poll: Callable[[], None]) -> None:
        self.equations, self.max_drift, self.poll = equations, max_drift, poll
        visits = equations.visits
        each = np.arange(len(visits.loop))
        later = np.setdiff1d(each, visits.firsts)
        rates = np.flatnonzero(equations.is_rate)
        bases = np.flatnonzero(equations.tied[equations.anchors])
        trials = [  # in the order of Cause: the index, and the first row
            (each, each),
            (later, later),
            (equations.anchors[bases], len(each) + bases),
            (equations.term_loop[rates], equations.first_term_row + rates),
        ]
        self.cause = np.repeat(list(Cause), [len(index) for index, _ in trials])
        self.index, start = map(np.concatenate, zip(*trials))
        self.spans = np.column_stack([start, start + 1])
        self.spans[self.cause == Cause.TARE, 1] = visits.lasts[visits.loop[later]] + 1
        self.reach = np.ones(len(start))  # the mGal in one of a fault's size
        self.reach[self.cause == Cause.DRIFT] = visits.hours[visits.lasts][trials[-1][0]]
        self.limit = max(_SIGNIFICANT**2, 2 * np.log(len(start) / _FALSE_ALARMS))  # of χ²
        self.expected = _usual_drift(equations, max_drift)

    def solve(self, faults: Sequence[Fault], noise: float = 1.0) -> Solution:
        self.poll()
        extra = self.equations.steps([fault.rows for fault in faults])
        return Solution(self.equations, noise, self.expected, extra)

    def pull(self, fit: Solution) -> np.ndarray:
        """The size of the weighted residuals' sum over the equations of each possible fault."""
        sums = np.append(0, np.cumsum(fit.weight * fit.residual))
        return np.abs(sums[self.spans[:, 1]] - sums[self.spans[:, 0]])

    def scan(self, fit: Solution, wanted: np.ndarray | bool = True) -> Pair:
        """The size of each possible fault, and the χ² that it explains; 0 where not `wanted`."""
        size, gain = np.zeros((2, len(self.spans)))
        trials = np.flatnonzero(wanted & (self.pull(fit) > _NO_PULL))
        for part in (trials[part] for part in chunks(len(trials), 1000)):
            self.poll()
            size[part], gain[part] = fit.trial(self.equations.steps(self.spans[part]))
        return size, gain

    def fault(self, trial: int, size: np.ndarray) -> Fault:
        start, stop = self.spans[trial].tolist()
        cause, index = Cause(self.cause[trial]), int(self.index[trial])
        loop = {Cause.BASE: -1, Cause.DRIFT: index}.get(cause)
        loop = int(self.equations.visits.loop[index]) if loop is None else loop
        return Fault(cause, index, loop, float(size[trial]), (start, stop))

    def significant(self) -> tuple[list[Fault], float]:
        """The faults that stand out from the scatter that is left, and that scatter."""
        found: list[Fault] = []
        fit, kept, kept_noise = self.solve(found), 0, 1.0
        while len(found) < min(kept + _LOOK_AHEAD, _MOST_FAULTS):
            size, gain = self.scan(fit)
            gain[np.abs(size) * self.reach < LEAST_FAULT] = 0.0
            if gain.max() < self.limit:
                break
            found.append(self.fault(int(gain.argmax()), size))
            fit = self.solve(found)
            noise = self.noise(fit)
            before = self.solve(found[:-1], noise)
            if before.trial(self.equations.steps([found[-1].rows]))[1][0] > self.limit:
                kept, kept_noise = len(found), noise
        return found[:kept], kept_noise

    def one_fewer(self, found: list[Fault], noise: float) -> list[Fault] | None:
        """As good an account with one fault less, if there is one.

        Where several faults mix, the first that is found may be none of them.
        """
        if len(found) < 2:
            return None
        fit = self.solve(found, noise)
        own = slice(fit.first_extra, None)
        sigma, allowed = fit.term_sigma[own], fit.chi_squared + self.limit
        evidence = (fit.terms[own] / sigma) ** 2
        if evidence.min() < self.limit:
            return [fault for fault in found if fault is not found[evidence.argmin()]]
        loops = np.array([fault.loop for fault in found])
        entangled = np.triu(_entangled(fit) | (loops == loops[:, None]), 1)
        for pair in np.argwhere(entangled)[:_MOST_FAULTS].tolist():
            others = [fault for place, fault in enumerate(found) if place not in pair]
            fit = self.solve(others, noise)
            size, gain = self.scan(fit)
            if fit.chi_squared - gain.max() < allowed:
                return [*others, self.fault(int(gain.argmax()), size)]
        return None

    def noise(self, fit: Solution) -> float:
        """The scatter over the visits' stated errors. An ordinary meter counts as two repeats."""
        misfit, freedom = fit.misfit()
        ordinary = max(_FIELD_ERROR / np.median(self.equations.visits.sigma), 1.0)
        return float(np.sqrt(max((misfit + 2 * ordinary**2) / (max(freedom, 0) + 2), 1.0)))

    def explain(
        self, others: Sequence[Fault], noise: float, found: Fault
    ) -> tuple[Fault, np.ndarray]:
        """The likeliest fault in place of `found`, and how far its rivals move each station."""
        fit, mended = self.solve(others, noise), self.solve([*others, found], noise)
        # Its rivals are the trials that lose half their gain once `found` is allowed for.
        size, gain = self.scan(fit, self.pull(mended) ** 2 < 0.5 * self.pull(fit) ** 2)
        shared = gain - self.scan(mended, gain > 1)[1]
        if not shared.max() > 0:
            return found, np.zeros(self.equations.stations)
        trials = np.flatnonzero((shared > 0.5 * gain) & (gain > shared.max() - 2 * self.limit))
        columns = self.equations.steps(self.spans[trials])
        gravity, terms = fit.shifts(columns, size[trials])
        odds = gain[trials] / 2 + np.log(self.prior_odds(trials, size[trials]))
        odds += self.continuity(fit, others, trials, size[trials], terms)
        order = np.argsort(-odds.round(6), kind="stable")
        order = order[odds[order] > odds.max() + np.log(_RIVAL_ODDS)]
        best, *rivals = (self.fault(trial, size) for trial in trials[order])
        taken = 0.0 if best.cause == Cause.BASE else gravity[order[0]]  # a base is not overruled
        return replace(best, rivals=tuple(rivals)), np.abs(gravity[order] - taken).max(axis=0)

    def prior_odds(self, trials: np.ndarray, size: np.ndarray) -> np.ndarray:
        """A slip has any size. Tares are rarer, and mostly small. Drift seldom far exceeds its
        limit, but is the likeliest just over it."""
        tare = 0.3 / (1 + np.abs(size) / 10)
        drift = 3 / (1 + (size / (2 * self.max_drift)) ** 4)
        return np.choose(self.cause[trials], [1.0, tare, 0.9, drift])

    def continuity(
        self,
        fit: Solution,
        others: Sequence[Fault],
        trials: np.ndarray,
        size: np.ndarray,
        terms: np.ndarray,
    ) -> np.ndarray:
        """The log odds that each trial gets from the meter's level between loops.

        A meter usually starts a loop near where it ended the last, but may have been reset: the
        jumps are taken to follow Cauchy's distribution.
        """
        equations, visits = self.equations, self.equations.visits
        if visits.loop_hours is None:
            return np.zeros(len(trials))
        order = np.lexsort((visits.loop_hours, visits.meters))
        sound = ~np.isin(order, [fault.loop for fault in others])  # else its level is in doubt
        same = (np.diff(visits.meters[order]) == 0) & sound[:-1] & sound[1:]
        before, after = order[:-1][same], order[1:][same]
        end, start = visits.lasts[before], visits.firsts[after]
        own = fit.terms[: fit.first_extra] + terms[:, : fit.first_extra]
        change = equations.meter_design[start] - equations.meter_design[end]
        jump = (change @ own.T).T + visits.value[start] - visits.value[visits.firsts[before]]
        tares = np.where(self.cause[trials] == Cause.TARE, size, 0.0)
        jump -= tares[:, None] * (end == self.spans[trials, 1:] - 1)
        rest = np.abs(visits.loop_hours[after] - visits.loop_hours[before] - visits.hours[end])
        return -np.log1p((jump / (_REST_JUMP + _REST_DRIFT * rest)) ** 2).sum(axis=1)


def _entangled(fit: Solution) -> np.ndarray:
    """For each pair of the faults in a solution, whether they are."""
    own = slice(fit.first_extra, None)
    sigma = fit.term_sigma[own]
    correlation = np.abs(fit.covariance[own, own]) / np.outer(sigma, sigma)
    return (correlation > _ENTANGLED) & ~np.eye(len(sigma), dtype=bool)


def _usual_drift(equations: Equations, max_drift: float, faults: Sequence[Fault] = ()) -> Pair:
    """The mean and spread of each drift term: any meter's, or with three loops its own."""
    allowed = equations.steps([fault.rows for fault in faults if fault.cause != Cause.DRIFT])
    free = Solution(equations, 1.0, equations.any_drift(), allowed)
    rate, error = free.terms[free.drift_terms], free.term_sigma[free.drift_terms]
    general = max_drift / _SIGNIFICANT
    mean, spread = np.zeros(len(rate)), np.full(len(rate), general)
    meter = equations.visits.meters[equations.term_loop]
    believable = equations.is_rate & (error < general) & (np.abs(rate) < 2 * max_drift)
    for each in np.unique(meter):
        if len(rates := rate[believable & (meter == each)]) >= 3:
            usual, own = np.median(rates), robust_sigma(rates)
            blend = np.sqrt((3 * general**2 + (len(rates) - 1) * own**2) / (len(rates) + 2))
            mean[meter == each] = usual
            spread[meter == each] = min(max(blend, _STEADIEST), max(general, abs(usual) / 2))
    # A parabola's bend changes the rate by its own size at each end of the loop.
    return np.where(equations.is_rate, mean, 0.0), np.where(equations.is_rate, spread, 2 * general)
