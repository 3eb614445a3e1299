"""The adjustment of a gravity network: a value per station, and an offset and drift per loop."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...feedback import Progress, silent
from .equations import Drift, Equations, Solution, Visits
from .faults import Cause, Fault

UNKNOWN_DRIFT = 0.05  # mGal per hour: the error of assuming no drift where no repeat measures it
_ANY_SCALE = 1.0  # no constraint on a calibration factor, but the equations stay regular


@dataclass(frozen=True)
class Adjustment:
    gravity: np.ndarray  # per station; NaN where no loop connects it to a known one
    sigma: np.ndarray
    residual: np.ndarray  # per visit; that of a visit that was left out is its whole error
    drift: np.ndarray  # per visit, since the start of its loop, with any tares
    drift_measured: np.ndarray  # per loop
    scatter: float  # the residuals over those that the visits' errors predict; NaN with no repeat
    excess_scale: np.ndarray  # per meter asked for: the share by which it reads too large
    scale_sigma: np.ndarray


def adjust(
    visits: Visits,
    known: ArrayLike,
    known_sigma: ArrayLike,
    drift: Drift = Drift.LINEAR,
    progress: Progress = silent,
    faults: Sequence[Fault] = (),
    meters: Sequence[int] = (),
) -> Adjustment:
    """Solve visit = gravity + offset + drift by weighted least squares.

    Parameters
    ----------
    visits
        Their values in mGal, corrected for all but drift.
    known, known_sigma
        The gravity of each station and its standard error, in mGal. Gravity is NaN at stations
        that are not bases; an error of 0 holds a base fixed.
    drift
        Its form within a loop.
    faults
        From `find_faults`. A wrong visit is left out, and a tare is one more unknown.
    meters
        Those whose scale is an unknown too. The step is linear: see `estimate_scales`.

    Returns
    -------
    Adjustment
        Where the residuals exceed what the visits' errors predict, `sigma` is scaled up to match.
    """
    from scipy import sparse

    equations = Equations(visits, np.asarray(known, float), np.asarray(known_sigma, float), drift)
    count = len(visits.loop)
    modelled = [fault for fault in faults if fault.cause in (Cause.VISIT, Cause.TARE)]
    extra = equations.steps([fault.rows for fault in modelled])
    extra_sigma = np.append(np.full(len(modelled), np.inf), np.full(len(meters), _ANY_SCALE))
    expected = equations.any_drift()

    def solve(noise: float = 1.0) -> Solution:
        progress(0.0)
        return Solution(equations, noise, expected, extra, extra_sigma[: extra.shape[0]])

    fit = solve()
    if len(meters):  # With the visits as measured, a scale of 0 would fit their noise perfectly.
        columns = np.zeros((len(meters), equations.rows))
        is_own = visits.meters[visits.loop] == np.array(meters)[:, None]
        columns[:, :count] = is_own * (equations.values - fit.residual[:count])
        extra = sparse.vstack([extra, sparse.csr_matrix(columns)], "csr")
        fit = solve()
    if (loose := fit.term_sigma[fit.drift_terms] > 2 * UNKNOWN_DRIFT).any():
        expected[1][loose] = UNKNOWN_DRIFT
        fit = solve()
    misfit, freedom = fit.misfit()
    scatter = float(np.sqrt(misfit / freedom)) if freedom > 0.5 else np.nan
    if scatter > 1:
        fit = solve(scatter)

    first_scale = fit.first_extra + len(modelled)
    drifted = equations.meter_design[:, fit.drift_terms] @ fit.terms[fit.drift_terms]
    residual = fit.residual[:count]
    for fault, size in zip(modelled, fit.terms[fit.first_extra :]):
        (drifted if fault.cause == Cause.TARE else residual)[slice(*fault.rows)] += size
    return Adjustment(
        np.where(equations.tied, fit.gravity + equations.level, np.nan),
        np.where(equations.tied, fit.station_sigma(progress), np.nan),
        residual,
        drifted,
        ~np.isin(np.arange(equations.loops), equations.term_loop[loose]),
        scatter,
        fit.terms[first_scale:],
        fit.term_sigma[first_scale:],
    )
