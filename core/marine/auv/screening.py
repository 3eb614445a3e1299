"""Finding the noise level of a channel, and its spikes, frozen values and clipped readings."""

from __future__ import annotations

from math import comb

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...statistics import robust_sigma
from .resampling import usual_interval

ORDER = 6  # differences of this order leave the noise of a smoothly moving vehicle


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
    for index in np.flatnonzero(size > max(least, 10 * floor)).tolist():
        around = size[max(index - 50, 0) : index + 50]
        found[rows[index]] = size[index] > 10 * robust_sigma(around, 0.0)
    if rows.size:  # the first and last few rows are at the middle of no difference
        found[: rows[0]], found[rows[-1] :] = found[rows[0]], found[rows[-1]]
    return found


def frozen(values: np.ndarray) -> np.ndarray:
    """Rows in a run of six or more equal values, in a channel that otherwise never repeats."""
    known = np.isfinite(values)
    run = np.cumsum(np.diff(values[known], prepend=np.nan) != 0) - 1
    lengths = np.bincount(run)
    long = lengths >= 6
    lively = np.count_nonzero(~long) > 100 and np.mean(lengths[~long] > 1) < 0.05
    found = np.zeros(len(values), bool)
    found[known] = long[run] & lively
    return found


def clipped(values: np.ndarray) -> np.ndarray:
    """Accelerations that pile up at the highest or the lowest value."""
    levels, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    found = np.zeros(len(values), bool)
    if len(levels) > 1:
        for level, count, inside in (
            (levels[0], counts[0], counts[1:6]),
            (levels[-1], counts[-1], counts[-6:-1]),
        ):
            piled = len(levels) >= 50 and count > 3 * inside.max()
            apart = count >= 3 and np.abs(levels - level)[levels != level].min() > 0.5
            if (piled or apart) and count < counts.sum() / 2:
                found |= values == level
    return found
