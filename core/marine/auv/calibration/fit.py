"""The errors of clocks and sensors, from how the plain anomaly follows the vehicle's motion.

Gravity knows nothing of a vehicle's rocking and heaving, so whatever follows them is an error, and
each kind follows them in its own way. They are fitted together by least squares in the frequency
domain, with each band weighted by the power left in it: gravity, swell and noise of any colour then
need no model. Only errors that stand well clear of their standard error are kept.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ....constants import MGAL
from ....feedback import Progress
from ...dives import dive_numbers
from ..conventions import wrong_depth_unit
from ..even import EvenRun, even_run, filter_step, record_interval, second_difference
from ..records import AuvSettings
from ..runs import Run
from ..spectra import bands, transformed, window_over
from ..strapdown import to_body, to_level
from .clock import RESOLUTION
from .sensor_errors import SensorErrors

_SIGNIFICANT = 3.5  # standard errors: among a dozen errors, chance gives this in 1% of surveys
_SHORTEST = 4.0  # steps, or fixes of the attitude: the period of the quickest motion they resolve
_LONGEST = 1000.0  # s: slower motion looks like gravity
_LONGEST_HEAVE = 250.0  # s: over slower relief, gravity follows the depth as a scale error does
_FEWEST_TERMS = 12  # in a band: its power is then known to 30%
_CLEAR_HEAVE = 10.0  # times the residual's power: weaker heave is the accelerometer's own noise
_SHOWN_HEAVE = 0.6  # of the heave: where the depth lacks more, that heave is noise too
_DEFLECTION = 50.0 / MGAL  # real horizontal gravity, 10″, which a steady lean must exceed
_WRONG_UNIT = 0.2  # no density of water explains a depth scale that is this far off
# Noise in one second, in m/s². No accelerometer is quieter, and simulated records with no noise
# would get weights beyond the precision of the normal equations.
_LEAST_NOISE = 0.1 / MGAL
_ITERATIONS = 8
_DEGREE = np.pi / 180
# How large each error may be, and the size under which it harms nothing and is not reported.
_PRIOR = SensorErrors(2.0, 2e-3, 2.0, 0.05, 3.0, 1.0, *[1000 / MGAL] * 3, *[3 * _DEGREE] * 3)
_HARMLESS = SensorErrors(
    0.01,
    2e-6,
    0.02,
    3e-4,
    0.05,
    0.05,
    10 / MGAL,
    10 / MGAL,
    50 / MGAL,
    *np.multiply((1, 1, 10), 0.01 * _DEGREE),
)
_COUNT = len(SensorErrors._fields)
_INDEX = SensorErrors(*range(_COUNT))
_OF_CLOCK = 2  # the first two errors belong to a dive, and the others to the vehicle
# One more column stands for a gauge's own smoothing, so that it is not taken for a depth scale.
_SMOOTHING_PRIOR, _SMOOTHING_HARMLESS = 1.0, 0.01  # s²
_FROM_HEAVE = [_INDEX.depth_delay, _INDEX.depth_scale, _COUNT]


@dataclass(frozen=True)
class DiveClock:
    """The navigation's clock is `offset` s ahead as a dive begins, and gains `drift` ppm."""

    dive: int  # counted from 1
    offset: float
    drift: float
    standard_error: float  # s, of the offset in the middle of the dive
    jump: float  # s: the most by which a run lies off that line


@dataclass(frozen=True)
class SensorCalibration:
    """`errors` of the vehicle, 0 where not significant, and their standard errors."""

    clocks: list[DiveClock]
    errors: SensorErrors
    sigma: SensorErrors
    estimates: SensorErrors  # whether significant or not


@dataclass(frozen=True)
class _Sums:
    """Products of a run's sensitivities and, last, its residual, for each band and axis."""

    products: np.ndarray
    counts: np.ndarray  # independent values in each band
    heaving: np.ndarray  # whether a band is vertical, and has real heave
    lean: np.ndarray  # the same for the steady horizontal residual, already weighted
    least: float  # the variance of a term that has only `_LEAST_NOISE`

    def weighted(self, change: np.ndarray) -> np.ndarray:
        """Their sum, each over the variance that is left once the errors change by so much."""
        left = np.append(-change, 1.0)
        variance = np.einsum("i,bij,j->b", left, self.products, left) / self.counts
        weights = 1 / np.maximum(variance, self.least)
        total = np.tensordot(weights, self.products, 1) + self.lean
        if self.heaving.any():
            # The force's noise, which the quietest vertical band shows, is in the heave and,
            # negated, in the residual. That likeness is no depth scale.
            noise = max(variance[2::3].min(), 0.0)
            total[_INDEX.depth_scale, -1] += noise * (self.counts * weights)[self.heaving].sum()
        return np.asarray(total)


def calibrated(
    runs: list[Run], settings: AuvSettings, progress: Progress
) -> tuple[list[Run], SensorCalibration]:
    """The runs with their errors estimated, by Gauss-Newton steps."""
    step = filter_step(record_interval(runs), 1.0)
    unknowns = _Unknowns(runs, settings.clock_offset or 0.0)
    for iteration in range(_ITERATIONS):
        sums = []
        for run in runs:
            progress(1 - 0.6**iteration)
            shortest = _SHORTEST * max(step, run.attitude.interval)
            sums.append(_sums(even_run(run, step, settings), shortest, len(runs)))
        current = np.array([[*run.errors, 0.0] for run in runs]) - unknowns.base
        values, sigma, unselected = _solve(sums, current, unknowns)
        wanted = unknowns.maps @ values
        moved = np.abs(wanted - current)[:, :_COUNT] / _HARMLESS
        errors = (wanted + unknowns.base)[:, :_COUNT].tolist()
        runs = [replace(run, errors=SensorErrors(*own)) for run, own in zip(runs, errors)]
        if abs(runs[0].errors.depth_scale) > _WRONG_UNIT:
            raise wrong_depth_unit(1 + runs[0].errors.depth_scale)
        if (moved < np.maximum(0.2, unknowns.maps[:, :_COUNT] @ sigma / _HARMLESS / 5)).all():
            break
    of_vehicle = slice(_COUNT - _OF_CLOCK)
    return runs, SensorCalibration(
        unknowns.clocks(values, sigma),
        SensorErrors(0.0, 0.0, *values[of_vehicle].tolist()),
        SensorErrors(0.0, 0.0, *sigma[of_vehicle].tolist()),
        SensorErrors(0.0, 0.0, *unselected[of_vehicle].tolist()),
    )


class _Unknowns:
    """The vehicle's errors, then each dive's offset, each dive's drift and each run's jump.

    A run's errors are `base + maps @ unknowns`.
    """

    def __init__(self, runs: list[Run], entered: float) -> None:
        spans = np.array([run.time[[0, -1]] for run in runs])
        self.dive = dive_numbers(spans)
        dives, shared = self.dive.max() + 1, _COUNT + 1 - _OF_CLOCK
        self.offsets, self.drifts = shared + np.arange(2 * dives).reshape(2, -1)
        self.jumps = shared + 2 * dives + np.arange(len(runs))
        self.unlikely = np.append(self.jumps, shared - 1)  # the first to be given up
        self.maps = np.zeros((len(runs), _COUNT + 1, self.jumps[-1] + 1))
        self.maps[:, _OF_CLOCK:, :shared] = np.eye(shared)
        self.base = np.zeros((len(runs), _COUNT + 1))
        self.halves, self.searched = np.zeros(dives), np.zeros(dives, bool)
        for dive in range(dives):
            own = np.flatnonzero(self.dive == dive)
            first, last = spans[own].min(), spans[own].max()
            self.halves[dive] = (last - first) / 2
            matched = np.median([runs[index].errors.clock for index in own])
            self.searched[dive] = abs(matched - entered) > 2 * RESOLUTION
            self.base[own, 0] = matched if self.searched[dive] else entered
            self.maps[own, 0, self.offsets[dive]] = self.maps[own, 0, self.jumps[own]] = 1.0
            self.maps[own, 0, self.drifts[dive]] = spans[own].mean(axis=1) - (first + last) / 2
            self.maps[own, 1, self.drifts[dive]] = 1.0
        counts = [dives, dives, len(runs)]
        self.prior, self.harmless = (
            np.concatenate([sizes[_OF_CLOCK:], [last], np.repeat([*sizes[:2], sizes[0]], counts)])
            for sizes, last in ((_PRIOR, _SMOOTHING_PRIOR), (_HARMLESS, _SMOOTHING_HARMLESS))
        )
        self.prior[self.jumps] /= 2  # so that what all runs share goes to their dive
        self.harmless[self.drifts] = np.maximum(_HARMLESS.drift, _HARMLESS.clock / self.halves)

    def clocks(self, values: np.ndarray, sigma: np.ndarray) -> list[DiveClock]:
        found = []
        for dive, (offset, drift) in enumerate(zip(self.offsets, self.drifts)):
            own = self.dive == dive
            jumps = values[self.jumps[own]]
            middle = self.base[own, 0][0] + values[offset] + jumps[0]
            start = middle - values[drift] * self.halves[dive]
            terms = (start, 1e6 * values[drift] + 0.0, sigma[offset], np.ptp(jumps))
            found.append(DiveClock(dive + 1, *map(float, terms)))
        return found


def _solve(
    sums: list[_Sums], current: np.ndarray, unknowns: _Unknowns
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The significant unknowns, and the standard error and last estimate of every one."""
    maps = unknowns.maps * unknowns.prior  # in units of the prior, which keeps the matrix sound
    changes = np.zeros_like(current)
    for _ in range(4):  # the weights follow from the residual, and that from the weights
        normal, right = np.eye(maps.shape[2]), np.zeros(maps.shape[2])
        for own, change, now, to_run in zip(sums, changes, current, maps):
            total, used = own.weighted(change), np.flatnonzero(to_run.any(axis=0))
            normal[np.ix_(used, used)] += to_run[:, used].T @ total[:-1, :-1] @ to_run[:, used]
            right += to_run.T @ (total[:-1, -1] + total[:-1, :-1] @ now)
        covariance = np.linalg.inv(normal)
        values = covariance @ right
        changes = maps @ values - current

    kept, sigma, estimate = _selected(normal, right, unknowns)
    return estimate * kept * unknowns.prior, sigma * unknowns.prior, estimate * unknowns.prior


def _selected(
    normal: np.ndarray, right: np.ndarray, unknowns: _Unknowns
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Set the least significant unknown to 0 and fit again, until all that are left stand clear.

    For those that are dropped, the estimate and its error are what adding each alone would give.
    """
    kept = np.ones(len(right), bool)
    harmless = unknowns.harmless / unknowns.prior
    while True:
        covariance = np.linalg.inv(normal[np.ix_(kept, kept)])
        fitted, link = covariance @ right[kept], normal[:, kept]
        variance = 1 / np.maximum(normal.diagonal() - np.sum(link @ covariance * link, axis=1), 1.0)
        estimate = (right - link @ fitted) * variance
        variance[kept], estimate[kept] = np.abs(covariance.diagonal()), fitted
        clear = np.abs(estimate) / np.sqrt(_SIGNIFICANT**2 * variance + harmless**2)
        clear[unknowns.offsets[unknowns.searched]] = np.inf  # no reason to prefer the rough match
        weak = np.flatnonzero(kept & (clear < 1))
        if not weak.size:
            return kept, np.sqrt(variance), estimate
        unlikely = np.intersect1d(weak, unknowns.unlikely)
        weak = unlikely if unlikely.size else weak
        kept[weak[np.argsort(clear[weak])[: 1 + unlikely.size // 4]]] = False


def _sensitivities(even: EvenRun) -> np.ndarray:
    """What a unit of each error adds to the plain anomaly, of shape (steps, 3, errors).

    Motion is taken from the accelerometers, whose noise is far below that of a differenced depth.
    """
    count, step = len(even.force), even.step
    found = np.zeros((count, 3, _COUNT + 1))
    axes = [to_level(even.attitude, np.tile(axis, (count, 1))) for axis in np.eye(3)]
    heave = even.force[:, 2:]

    def rate(values: np.ndarray) -> np.ndarray:
        return np.gradient(values - second_difference(values) / 6, step, axis=0)

    clock = -to_level(even.attitude, rate(to_body(even.attitude, even.force)))
    found[:, :, _INDEX.clock] = clock
    found[:, :, _INDEX.drift] = clock * step * (np.arange(count) - (count - 1) / 2)[:, None]
    found[:, 2:, _INDEX.depth_delay] = -rate(heave)
    found[:, 2:, _INDEX.depth_scale] = heave
    found[:, 2:, _COUNT] = second_difference(heave) / step**2
    for index, axis in enumerate(axes):
        if index < 2:
            found[:, 2:, _INDEX.lever_forward + index] = -second_difference(axis[:, 2:]) / step**2
        found[:, :, _INDEX.bias_x + index] = -axis
        found[:, :, _INDEX.misalignment_x + index] = -np.cross(axis, even.force)
    return found


def _sums(even: EvenRun, shortest: float, runs: int) -> _Sums:
    residual = even.plain_anomaly() + second_difference(second_difference(even.force)) / 240
    table = np.dstack([_sensitivities(even), residual])
    size = table.shape[2]
    window = window_over(np.isfinite(table).all(axis=(1, 2)), even.step)
    if window.max() < 0.5:  # too broken to tell anything
        none = np.zeros((0, size, size))
        return _Sums(none, np.zeros(0), np.zeros(0, bool), np.zeros((size, size)), 0.0)
    steady = np.tensordot(window, np.nan_to_num(table[:, :2]), 1) / window.sum()
    steady[:, : _INDEX.bias_x] = 0.0
    table[:, :2, _INDEX.bias_z] = 0.0  # there it is like an error of 0.1% in the recorded tilt
    terms = transformed(table.reshape(len(table), -1), window).reshape(-1, 3, size)
    terms[: int(len(table) * even.step / _LONGEST_HEAVE) + 1, 2, _FROM_HEAVE] = 0.0
    independent = np.mean(window**2) ** 2 / np.mean(window**4)
    parts = bands(len(table), even.step, (shortest, _LONGEST), int(_FEWEST_TERMS / independent))
    widths = np.array([band.stop - band.start for band in parts])
    products = np.reshape(
        [np.einsum("kai,kaj->aij", terms[band].conj(), terms[band]).real for band in parts],
        (-1, 3, size, size),
    )
    heaving = np.zeros((len(parts), 3), bool)
    for index, product in enumerate(products[:, 2]):
        heaving[index, 2] = _heave_is_clear(product)
        if not heaving[index, 2]:
            product[_FROM_HEAVE] = product[:, _FROM_HEAVE] = 0.0
    counts = np.repeat(2 * widths * independent - 2, 3)
    lean = steady.T @ steady / (_DEFLECTION**2 * runs)  # the runs share one deflection
    least = _LEAST_NOISE**2 * (window @ window) / even.step
    return _Sums(products.reshape(-1, size, size), counts, heaving.ravel(), lean, least)


def _heave_is_clear(product: np.ndarray) -> bool:
    """Whether a band has real heave: the depth shows it too, whatever its delay and its scale."""
    both = [_INDEX.depth_scale, _INDEX.depth_delay]
    powers = product[both, both]
    if not powers.all():
        return False
    fitted = product[both, -1] / powers  # heave and its rate are orthogonal
    left = product[-1, -1] - fitted**2 @ powers
    return bool(powers[0] > _CLEAR_HEAVE * left and fitted[0] > -_SHOWN_HEAVE)
