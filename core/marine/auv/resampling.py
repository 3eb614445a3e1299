"""Uneven or fast records onto the even steps of the Kalman filter, without aliasing."""

from __future__ import annotations

import numpy as np

REACH = 5  # steps each way of the anti-alias filter
_DEGREE = 5
_STIFFNESS = 0.02  # of the spline: enough to span holes, too little to change the vehicle's motion


def usual_interval(time: np.ndarray) -> float:
    """The time between most records, which are in order. Infinite if there is only one time."""
    intervals = np.diff(time)
    intervals = intervals[intervals > 0]
    if not intervals.size:
        return float("inf")
    median = np.median(intervals)
    return float(np.mean(intervals[intervals < 2.5 * median] if _uneven(intervals) else median))


def _uneven(intervals: np.ndarray) -> bool:
    median = np.median(intervals)
    return bool(np.mean(np.abs(intervals - median) < 1e-3 * median) < 0.5)


def longest_bridge(interval: float) -> float:
    """The longest time between records that is interpolated, and not left as a hole."""
    return max(2.1 * interval, min(2.1, 6.5 * interval))


def anti_alias(factor: int) -> np.ndarray:
    """Weights that keep the vehicle's swaying and stop whatever would fold onto slow changes."""
    if factor == 1:
        return np.ones(1)
    ticks = np.arange(-REACH * factor, REACH * factor + 1) / factor
    weights = np.sinc(ticks) * np.kaiser(len(ticks), 11.0)
    return weights / weights.sum()


def decimation_factor(interval: float, step: float) -> int:
    return max(1, int(np.ceil(step / interval - 0.05)))


def resample(time: np.ndarray, values: np.ndarray, step: float, count: int) -> np.ndarray:
    """The columns of `values` at times 0, `step`, 2·`step` and on. NaN in and beside holes."""
    result = np.full((count, values.shape[1]), np.nan)
    known = np.isfinite(values).all(axis=1)
    time, values = time[known], values[known]
    interval = usual_interval(time)
    if not np.isfinite(interval):
        return result
    factor = decimation_factor(interval, step)
    weights = anti_alias(factor)
    half = len(weights) // 2
    ticks = time * (factor / step)
    edges = np.flatnonzero(np.diff(time) > longest_bridge(interval)) + 1
    for start, stop in zip([0, *edges], [*edges, len(time)]):
        first = max(int(np.ceil((ticks[start] + half) / factor - 1e-4)), 0)
        last = min(int(np.floor((ticks[stop - 1] - half) / factor + 1e-4)), count - 1)
        if stop - start <= _DEGREE or last < first:
            continue
        wanted = np.arange(first * factor - half, last * factor + half + 1)
        even = _at_ticks(ticks[start:stop], values[start:stop] - values[start], wanted)
        windows = np.lib.stride_tricks.sliding_window_view(even, len(weights), axis=0)[::factor]
        result[first : last + 1] = np.einsum("nck,k->nc", windows, weights) + values[start]
    return result


def _at_ticks(ticks: np.ndarray, values: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Values at whole ticks, from a penalised spline: repeated and crowded times do no harm."""
    first = int(np.round(ticks[0]))
    if np.abs(ticks - first - np.arange(len(ticks))).max() < 1e-4:
        return values[wanted - first]
    from scipy.interpolate import BSpline
    from scipy.linalg import solveh_banded
    from scipy.sparse import csr_matrix, diags

    knots = np.arange(np.floor(ticks[0]) - _DEGREE - 1, np.ceil(ticks[-1]) + _DEGREE + 2)
    size = len(knots) - _DEGREE - 1
    cells, pieces = np.floor(ticks)[:, None], np.arange(_DEGREE + 1)
    basis = BSpline.basis_element(np.arange(_DEGREE + 2))(ticks[:, None] - cells + pieces[::-1])
    columns = (cells - knots[_DEGREE]).astype(int) + pieces
    starts = np.arange(len(ticks) + 1) * len(pieces)
    design = csr_matrix((basis.ravel(), columns.ravel(), starts), (len(ticks), size))
    bend = diags([1.0, -5.0, 10.0, -10.0, 5.0, -1.0], range(6), (size - 5, size))
    normal = (design.T @ design).tocsr() + _STIFFNESS * (bend.T @ bend).tocsr()
    bands = np.array([np.pad(normal.diagonal(k), (0, k)) for k in range(_DEGREE + 1)])
    bands[0] += 1e-13
    return BSpline(knots, solveh_banded(bands, design.T @ values, lower=True), _DEGREE)(wanted)
