"""A first estimate of the navigation's clock, from the vehicle's own rocking and heaving.

Pitch and roll tip gravity into the horizontal accelerometers, and heave shows in the vertical one.
Squared correlations find the lag without knowing any unit, sign or order of the axes.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ....feedback import Progress
from ....statistics import robust_sigma
from ...dives import dive_numbers
from ..fixes import Fixes

REACH = 120.0  # s each way that are searched about a guess
RESOLUTION = 0.5  # s between the samples that are correlated
_WINDOW = 1200.0  # s: a drift of 300 ppm blurs the peak by less than a sample
_SHORTEST = 60.0  # s
_MOST_WINDOWS = 5
_LEAST_SCORE = 0.5  # of 3 for a perfect match of pitch, roll and heave; chance gives under 0.3
_LEAST_SCORE_ANYWHERE = 1.5  # a search through the whole log has more chances to be fooled
_PAUSE = 600.0  # s without navigation, which a search through the whole log skips
_PAIRS = ((0, 0), (0, 1), (1, 0), (1, 1), (2, 2))  # force x, y, z with pitch, roll, depth


@dataclass(frozen=True)
class ClockLine:
    """The navigation's clock is `offset` s ahead at the time `middle`, and gains `drift` s a s."""

    offset: float
    drift: float = 0.0
    middle: float = 0.0

    def ahead(self, time: np.ndarray) -> np.ndarray:
        return self.offset + self.drift * (time - self.middle)


def match_clocks(
    forces: Sequence[Fixes],
    navigation: Sequence[Mapping[str, Fixes]],
    guess: float,
    anywhere: bool,
    progress: Progress,
) -> list[ClockLine | None]:
    """The clock over each stretch of force, good to about `RESOLUTION`; None where none matches.

    Each stretch has its "attitude" or "depth" or both. The clock is sought near the `guess`. If it
    may be `anywhere`, a dive that matches nowhere near is then sought in all of the navigation.
    """
    motions = [(one.get("attitude"), one.get("depth")) for one in navigation]
    found: list[ClockLine | None] = [None] * len(forces)
    dives = dive_numbers(np.array([force.time[[0, -1]] for force in forces]))
    for dive in range(dives.max() + 1):
        members = np.flatnonzero(dives == dive).tolist()
        for searched in (False, True):
            for index in members:
                progress(index / len(forces))
                attitude, depth = motions[index]
                found[index] = _match_near(forces[index], attitude, depth, guess)
            if searched or not anywhere or any(found[index] for index in members):
                break
            longest = max(members, key=lambda index: len(forces[index].time))
            attitude, depth = motions[longest]
            lag = _lag_anywhere(forces[longest], attitude, depth, guess)
            if lag is None:
                break
            guess = lag
    return found


def _lag_anywhere(
    force: Fixes, attitude: Fixes | None, depth: Fixes | None, guess: float
) -> float | None:
    source, length = attitude or depth, min(_WINDOW, np.ptp(force.time))
    if source is None or not len(source.time) or length < _SHORTEST:
        return None
    start = (force.time[0] + force.time[-1] - length) / 2
    pieces = np.split(source.time, np.flatnonzero(np.diff(source.time) > _PAUSE) + 1)
    spans = [(piece[0] - length / 2 - 1, piece[-1] + length / 2 + 1) for piece in pieces]
    score, lag = max(_best_lag(force, start, length, attitude, depth, s, guess) for s in spans)
    return lag if score > (_LEAST_SCORE_ANYWHERE if attitude else _LEAST_SCORE) else None


def _match_near(
    force: Fixes, attitude: Fixes | None, depth: Fixes | None, guess: float
) -> ClockLine | None:
    first, last = force.time[0], force.time[-1]
    count = int(np.clip((last - first) // _WINDOW, 1, _MOST_WINDOWS))
    length = min(_WINDOW, last - first)
    if length < _SHORTEST:
        return None
    starts = np.linspace(first, last - length, count + 2)[1:-1]
    found = []
    for start in starts:
        span = (start + guess - REACH, start + length + guess + REACH)
        score, lag = _best_lag(force, start, length, attitude, depth, span, guess)
        if score > _LEAST_SCORE:
            found.append((start + length / 2, lag))
    if not found:
        return None
    times, lags = np.transpose(found)
    slopes = [(b[1] - a[1]) / (b[0] - a[0]) for a, b in combinations(found, 2)]
    drift = float(np.median(slopes)) if len(found) > 2 else 0.0
    drift *= abs(drift) * (last - first) > RESOLUTION
    middle = (first + last) / 2
    offset = float(np.median(lags - drift * (times - middle)))
    as_guessed = abs(offset - guess) < RESOLUTION / 2 and not drift
    return ClockLine(guess if as_guessed else offset, drift, middle)


def _best_lag(
    force: Fixes,
    start: float,
    length: float,
    attitude: Fixes | None,
    depth: Fixes | None,
    span: tuple[float, float],
    guess: float,
) -> tuple[float, float]:
    """The score and the lag at which a window of force best matches the navigation in `span`."""
    from scipy.signal import fftconvolve

    felt = _swaying(force, np.arange(start, start + length, RESOLUTION))
    ticks = np.arange(*span, RESOLUTION)
    moved = np.zeros((len(ticks), 3))
    if attitude is not None:
        moved[:, :2] = _swaying(attitude, ticks)[:, 1:]
    if depth is not None:
        moved[:, 2:] = _swaying(depth, ticks, differenced=True)
    total = np.cumsum(np.vstack([np.zeros(3), moved**2]), axis=0)
    energy = total[len(felt) :] - total[: -len(felt)]
    # A sliver of navigation at the edge of the window must not count as a match.
    energy = np.maximum(energy, np.maximum(energy.max(axis=0) / 20, 1e-30))
    own = np.maximum(np.sum(felt**2, axis=0), 1e-30)
    scores = sum(
        fftconvolve(moved[:, j], felt[::-1, i], "valid") ** 2 / (own[i] * energy[:, j])
        for i, j in _PAIRS
    )
    lags = ticks[: len(energy)] - start
    # Of peaks that are alike, as in regular swaying, that nearest the guess is the likeliest.
    best = int(np.argmax(scores * (1 + 0.1 / (1 + np.abs(lags - guess) / REACH * 10))))
    before, peak, after = np.pad(scores, 1, "edge")[best : best + 3]
    bend = before + after - 2 * peak
    shift = np.clip((before - after) / (2 * bend), -1, 1) if bend < 0 else 0.0
    return float(peak), float(lags[best] + shift * RESOLUTION)


def _swaying(fixes: Fixes, ticks: np.ndarray, differenced: bool = False) -> np.ndarray:
    """The channels at periods of about 4 to 40 s, with blunders clipped and 0 in holes.

    A second difference is smoothed more, since at short periods it is mostly noise.
    """
    from scipy.ndimage import gaussian_filter1d, minimum_filter1d

    part = fixes.between(ticks[0] - REACH, ticks[-1] + REACH).known()
    if len(part.time) < 2:
        return np.zeros((len(ticks), fixes.values.shape[1]))
    values = part.averaged(RESOLUTION).joined(ticks)
    if differenced:
        values = np.pad(np.diff(values, 2, axis=0), ((1, 1), (0, 0)))
    values = gaussian_filter1d(values, (2.5 if differenced else 0.5) / RESOLUTION, axis=0)
    values -= gaussian_filter1d(values, 6.0 / RESOLUTION, axis=0)
    inside = minimum_filter1d(part.covers(ticks), int(10 / RESOLUTION), mode="constant")
    limits = np.array([5 * robust_sigma(column[inside]) for column in values.T])
    return np.asarray(np.clip(values, -limits, limits) * inside[:, None])
