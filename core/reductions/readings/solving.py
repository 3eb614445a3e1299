"""The meters' scales, the faults and the adjustment, each of which depends on the others."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...feedback import Messages, Progress, listed, stage
from .calibration import estimate_scales
from .equations import Visits
from .faults import Cause, Fault, find_faults
from .inputs import ReadingSettings
from .network import Adjustment, adjust
from .places import BaseValues

_FREE_BASE = 100.0  # mGal: an error with which a base holds nothing


@dataclass(frozen=True)
class SolvedNetwork:
    factors: np.ndarray  # per meter
    factor_sigma: np.ndarray  # NaN for one that was given
    faults: list[Fault]
    doubt: np.ndarray  # per station, mGal
    adjustment: Adjustment

    def doubting(self, other: Adjustment) -> SolvedNetwork:
        """With errors so wide that the other result lies within two of them."""
        apart = np.abs(other.gravity - self.adjustment.gravity)
        return replace(self, doubt=np.fmax(self.doubt, apart / 2))


@dataclass(frozen=True)
class NetworkSolver:
    visits_at: Callable[[np.ndarray], Visits]  # for a calibration factor of each meter
    known: BaseValues
    settings: ReadingSettings
    progress: Progress

    def solve(self, given: np.ndarray, meters: Sequence[str], messages: Messages) -> SolvedNetwork:
        """`given` has the factors of the `meters`."""
        if self.settings.estimate_scale:
            return self._calibrated(given)
        solved = self._as_given(given)
        if len(solved.faults) > 1 and len(meters) > 1:
            # Meters that differ in scale disagree at every station, which looks like many slips.
            other = self._calibrated(given)
            if len(other.faults) < len(solved.faults) - 1:
                factors = (f"{name}: {factor:.5f}" for name, factor in zip(meters, other.factors))
                messages.warn(
                    "The meters disagree as if their calibration differed, and g_sigma covers "
                    f"that. They would agree with these factors: {listed(factors)}. To use them, "
                    'tick "Estimate the calibration factors".'
                )
                kept = self._adjusted(other.faults, given)
                solved = replace(solved, faults=other.faults, doubt=other.doubt, adjustment=kept)
                solved = solved.doubting(other.adjustment)
        return solved

    def _as_given(self, factors: np.ndarray) -> SolvedNetwork:
        known = self.known.gravity, self.known.sigma
        faults, doubt = self._faults(self.visits_at(factors), *known)
        adjustment = self._adjusted(faults, factors)
        solved = SolvedNetwork(factors, np.full(len(factors), np.nan), faults, doubt, adjustment)
        if disputed := [fault.index for fault in faults if fault.cause == Cause.BASE]:
            # A base that is held at a wrong value bends the whole network.
            sigma = self.known.sigma.copy()
            sigma[disputed] = _FREE_BASE
            freed = replace(self, known=replace(self.known, sigma=sigma))
            solved = solved.doubting(freed._adjusted(faults, factors))
        return solved

    def _calibrated(self, given: np.ndarray) -> SolvedNetwork:
        visits = self.visits_at(given)
        uses = np.bincount(visits.meters[visits.loop])
        free = np.argsort(-uses, kind="stable")[: np.count_nonzero(uses)].tolist()
        faults = self._faults_at_any_scale(visits)
        factors, free = estimate_scales(partial(self._adjusted, faults), given, free)
        solved = self._as_given(factors)
        factors, free = estimate_scales(partial(self._adjusted, solved.faults), given, free)
        adjustment, sigma = self._adjusted(solved.faults, factors, free), solved.factor_sigma
        sigma[free] = factors[free] * adjustment.scale_sigma
        return SolvedNetwork(factors, sigma, solved.faults, solved.doubt, adjustment)

    def _adjusted(
        self, faults: Sequence[Fault], factors: np.ndarray, free: Sequence[int] = ()
    ) -> Adjustment:
        network = self.visits_at(factors), self.known.gravity, self.known.sigma
        return adjust(*network, self.settings.drift, stage(self.progress, 0.5, 0.5), faults, free)

    def _faults(
        self, visits: Visits, known: np.ndarray, sigma: np.ndarray
    ) -> tuple[list[Fault], np.ndarray]:
        limits = self.settings.drift, self.settings.max_drift
        return find_faults(visits, known, sigma, *limits, stage(self.progress, 0, 0.5))

    def _faults_at_any_scale(self, visits: Visits) -> list[Fault]:
        """Those that each meter's own repeats show, with no help from bases or other meters."""
        pairs = visits.station * (visits.meters.max() + 1) + visits.meters[visits.loop]
        own, station = np.unique(pairs, return_inverse=True)
        apart = replace(visits, station=station)
        return self._faults(apart, np.full(len(own), np.nan), np.zeros(len(own)))[0]
