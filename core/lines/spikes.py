"""Spikes and dropouts along a line."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..feedback import Progress, silent
from ..statistics import robust_sigma

_ABOVE_NOISE = 8.0  # standard deviations of a step: noise does not reach it in a million samples
_ABRUPT = 10.0  # times the bend beside it: no dipole gives it, unless sampled at its own depth
_FOOT = 0.3  # of the next step: a real peak grows out of its flanks
_LONGEST_SPIKE = 10  # samples
_LONGEST_DROPOUT = 500  # samples, between jumps that are both `_GROSS` times the limit
_GROSS = 20.0
_AT_THE_END = 6  # samples, too few to show that the line is smooth before a jump
_FEWEST_SAMPLES = 12


def find_spikes(
    values: np.ndarray, lines: Sequence[np.ndarray], progress: Progress = silent
) -> np.ndarray:
    """Whether each value is part of a spike or a dropout.

    A potential field measured at a distance is smooth, however large its anomalies. So a spike is
    told by its abruptness: the values jump out of their trend within one sample, and jump back.

    Parameters
    ----------
    values
        One for each row. NaN is passed over.
    lines
        The rows of each line, in their order along it.

    Returns
    -------
    np.ndarray
        A boolean for each row.
    """
    from scipy.ndimage import median_filter

    spikes = np.zeros(len(values), bool)
    known = [rows[np.isfinite(values[rows])] for rows in lines]
    known = [rows for rows in known if len(rows) >= _FEWEST_SAMPLES]
    if not known:
        return spikes
    # Values rounded to whole nT, or logged faster than they are measured, mostly step by 0.
    changes = np.abs(np.concatenate([np.diff(values[rows[:5000]], 2) for rows in known]))
    changes = changes[changes > 1e-9 * np.nanmax(np.abs(values))]
    noise = robust_sigma(changes, 0.0) / np.sqrt(3) if len(changes) >= _FEWEST_SAMPLES else 0.0
    for done, rows in enumerate(known):
        progress(done / len(known))
        steps = np.diff(values[rows])
        bends = np.pad(np.abs(np.diff(steps)), 8, constant_values=np.nan)  # [i + 8] follows step i
        steps -= median_filter(steps, 7, mode="mirror")
        size = np.pad(np.abs(steps), 1)
        # A jump is no mere foot of a larger step, and has a smooth line on at least one side.
        at = np.flatnonzero(
            size[1:-1] > np.maximum(_ABOVE_NOISE * noise, _FOOT * np.maximum(size[:-2], size[2:]))
        )
        around = bends[at[:, None] + np.arange(16)]
        calm = np.fmin(around[:, 5:7].max(axis=1), around[:, 9:11].max(axis=1))
        abrupt = np.abs(steps[at]) > _ABRUPT * calm
        at, usual = at[abrupt], np.maximum(np.nanmedian(around[abrupt], axis=1), noise)
        excess = np.abs(steps[at]) / np.maximum(_ABOVE_NOISE * usual, 1e-12)
        for first, last in _excursions(steps, at[excess > 1], excess[excess > 1] > _GROSS):
            spikes[rows[first + 1 : last + 1]] = True
    return spikes


def _excursions(steps: np.ndarray, jumps: np.ndarray, gross: np.ndarray) -> list[tuple[int, int]]:
    """The step out and the step back of each. A line's ends stand in for one of them."""
    level = np.append(0.0, np.cumsum(steps))
    found, done = [], -1
    for index, first in enumerate(jumps.tolist()):
        if first <= done:
            continue
        reach = _LONGEST_DROPOUT if gross[index] else _LONGEST_SPIKE
        for later in range(index + 1, int(np.searchsorted(jumps, first + reach, "right"))):
            last = int(jumps[later])
            back = abs(level[last + 1] - level[first]) < min(abs(steps[[first, last]])) / 2
            if back and (last - first <= _LONGEST_SPIKE or gross[later]):
                found.append((first, done := last))
                break
        else:
            if first < _AT_THE_END:
                found.append((-1, first))
            elif first >= len(steps) - _AT_THE_END:
                found.append((first, len(steps)))
    return found
