"""Finding the noise level of a channel, and its spikes, frozen values and clipped readings."""

from __future__ import annotations

from math import comb

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...statistics import robust_sigma
from .conventions import USUAL_GRAVITY
from .resampling import usual_interval

ORDER = 6  # differences of this order leave the noise of a smoothly moving vehicle
_SPIKE = 10.0  # times the noise: no normal value, and few of a vibrating vehicle, are as far out
_NEIGHBOURS = 50  # rows each way that give the noise around a spike
_FROZEN_ROWS = 6  # a channel that repeats 5% of its values does so five times running 1 in 3e6
_RARE_REPEATS = 0.05
_GENTLE = 2.5  # times a channel's least step: one or two places of its rounding
_WILDEST = 6.0  # m/s² from gravity: no survey vehicle accelerates so hard
_PILED = 3.0  # times as many readings at an extreme value as at those next to it
_APART = 0.5  # m/s² between an extreme value and all other readings


def _roughness(time: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rows, and the size of the divided difference about each, scaled to keep white noise."""
    rows = np.flatnonzero(np.isfinite(values))
    rows = rows[np.diff(time[rows], prepend=-np.inf) > 0]
    if len(rows) <= ORDER:
        return rows[:0], np.zeros(0)
    middles, intervals = rows[ORDER // 2 : -(ORDER // 2)], np.diff(time[rows])
    if np.ptp(intervals) < 1e-4 * intervals[0]:
        return middles, np.abs(np.diff(values[rows], ORDER)) / comb(2 * ORDER, ORDER) ** 0.5
    ticks = sliding_window_view((time[rows] - time[0]) / usual_interval(time[rows]), ORDER + 1).T
    near = sliding_window_view(values[rows] - values[rows[0]], ORDER + 1).T
    total, norm = np.zeros((2, ticks.shape[1]))
    for j in range(ORDER + 1):
        weight = 1 / np.prod([ticks[j] - ticks[k] for k in range(ORDER + 1) if k != j], axis=0)
        total += weight * near[j]
        norm += weight * weight
    size = np.abs(total) / np.sqrt(norm)
    size[ticks[-1] - ticks[0] > 2.5 * ORDER] = 0.0  # across a hole, motion would show
    return middles, size


def noise_floor(time: np.ndarray, values: np.ndarray) -> float:
    """The standard deviation of a channel's white noise, from its fastest changes."""
    return robust_sigma(_roughness(time[:20_000], values[:20_000])[1], 0.0)


def spikes(time: np.ndarray, values: np.ndarray, least: float) -> np.ndarray:
    """Rows at a jump of more than `least` that is also far above the noise around it."""
    rows, size = _roughness(time, values)
    found = np.zeros(len(values), bool)
    floor = robust_sigma(size, 0.0)
    for index in np.flatnonzero(size > max(least, _SPIKE * floor)).tolist():
        around = size[max(index - _NEIGHBOURS, 0) : index + _NEIGHBOURS]
        found[rows[index]] = size[index] > _SPIKE * robust_sigma(around, 0.0)
    if rows.size:  # the first and last few rows are at the middle of no difference
        found[: rows[0]], found[rows[-1] :] = found[rows[0]], found[rows[-1]]
    return found


def frozen(values: np.ndarray) -> np.ndarray:
    """Rows in a run of equal values, in a channel that otherwise never repeats.

    A rounded channel also rests where it turns, but it then comes and goes by its least steps.
    """
    known = np.isfinite(values)
    changes = np.abs(np.diff(values[known], prepend=np.nan))
    run = np.cumsum(changes != 0) - 1
    lengths = np.bincount(run)
    long = lengths >= _FROZEN_ROWS
    found = np.zeros(len(values), bool)
    if np.count_nonzero(~long) > 100 and np.mean(lengths[~long] > 1) < _RARE_REPEATS:
        steps = changes[changes > 0]
        gentle = np.pad(steps < _GENTLE * steps.min(), 1)
        found[known] = (long & ~(gentle[:-1] & gentle[1:]))[run]
    return found


def saturated_rows(triads: np.ndarray, limit: float | None) -> np.ndarray:
    """Rows with a reading at the accelerometers' range, which is found unless it is given."""
    found = (np.abs(np.linalg.norm(triads, axis=2) - USUAL_GRAVITY) > _WILDEST).any(axis=0)
    for channel in (channel for triad in triads for channel in triad.T):
        found |= _clipped(channel) if limit is None else np.abs(channel) >= limit
    return np.asarray(found)


def _clipped(values: np.ndarray) -> np.ndarray:
    """Accelerations that pile up at the highest or the lowest value."""
    levels, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    found = np.zeros(len(values), bool)
    if len(levels) > 1:
        for level, count, inside in (
            (levels[0], counts[0], counts[1:6]),
            (levels[-1], counts[-1], counts[-6:-1]),
        ):
            piled = len(levels) >= 50 and count > _PILED * inside.max()
            apart = count >= 3 and np.abs(levels - level)[levels != level].min() > _APART
            if (piled or apart) and count < counts.sum() / 2:
                found |= values == level
    return found
