"""Navigation at the times when it was measured, whatever rate it was logged at."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ...lines.profiles import bin_means
from .resampling import longest_bridge, resample, usual_interval

SLOWEST = 5.0  # s between records that still follow a vehicle's motion
SLOWER = 1.5  # fixes this many rows apart, or more, come from a slower sensor
_CROWDED = 0.3  # of the usual interval: closer fixes are averaged, or a spline would swing
_LOST_FIXES = 3.2  # s: two lost fixes at 1 Hz do less harm bridged than as a hole
_SAME_TIME = 1e-4  # s
_FEWEST = 30  # fixes that show a pattern
_CORNER = 8.0  # times the usual change of slope: a corner of straight lines, not noise
_STRAIGHT = 0.05  # of the corners' own bend: what lines between true corners leave, at most


@dataclass(frozen=True)
class Fixes:
    """Channels that are measured together, in time order. Bad readings are NaN."""

    time: np.ndarray
    values: np.ndarray  # (fixes, channels)
    faults: np.ndarray = field(default_factory=lambda: np.zeros(0))  # times of bad readings

    @property
    def interval(self) -> float:
        return usual_interval(self.known().time)

    def known(self) -> Fixes:
        rows = np.isfinite(self.values).all(axis=1)
        return self if rows.all() else self.take(rows)

    def take(self, rows: np.ndarray | slice) -> Fixes:
        return replace(self, time=self.time[rows], values=self.values[rows])

    def between(self, start: float, stop: float) -> Fixes:
        return self.take(slice(*np.searchsorted(self.time, [start, stop])))

    def later(self, seconds: float) -> Fixes:
        return Fixes(self.time + seconds, self.values, self.faults + seconds)

    def averaged(self, seconds: float) -> Fixes:
        """The known fixes, each a centred mean over about so long."""
        from scipy.ndimage import uniform_filter1d

        known = self.known()
        width = 2 * int(seconds / known.interval / 2) + 1
        return replace(known, values=uniform_filter1d(known.values, width, axis=0))

    def covers(self, times: np.ndarray) -> np.ndarray:
        """Whether each time is at a fix, or between two that are close enough to be joined."""
        if len(self.time) < 2:
            return np.zeros(len(times), bool)
        padded = np.concatenate([[-np.inf], self.time, [np.inf]])
        before = padded[np.searchsorted(self.time, times + _SAME_TIME)]
        after = padded[np.searchsorted(self.time, times - _SAME_TIME) + 1]
        interval = usual_interval(self.time)
        longest = max(longest_bridge(interval), min(3.1 * interval, _LOST_FIXES))
        return np.asarray(after - before <= longest)

    def joined(self, times: np.ndarray) -> np.ndarray:
        """Values on straight lines between the fixes, across any hole."""
        known = self.known()
        if not len(known.time):
            return np.full((len(times), self.values.shape[1]), np.nan)
        return np.column_stack([np.interp(times, known.time, column) for column in known.values.T])

    def at(self, times: np.ndarray) -> np.ndarray:
        """Values on a spline through the fixes, NaN in holes."""
        from scipy.interpolate import make_interp_spline

        if len(times) == len(self.time) and np.abs(times - self.time).max() < _SAME_TIME:
            return self.values
        known, interval = self.known(), self.interval
        result = np.full((len(times), self.values.shape[1]), np.nan)
        apart = np.cumsum(np.diff(known.time, prepend=-np.inf) > _CROWDED * interval)
        degree = 5 if interval > 0.75 else 3  # slow fixes need it; fast ones' noise would grow
        if len(apart) and apart[-1] > degree:
            table = bin_means(apart, np.column_stack([known.time - known.time[0], known.values]))
            inside = known.covers(times)
            spline = make_interp_spline(table[:, 0], table[:, 1:], degree)
            result[inside] = spline(times[inside] - known.time[0])
        return result

    def even(self, step: float, count: int) -> np.ndarray:
        """Values at times 0, `step`, 2·`step` and on, without aliasing."""
        if self.interval * SLOWER > step:
            return self.at(step * np.arange(count))
        return resample(self.time, self.values, step, count)


def measured_fixes(
    time: np.ndarray, values: np.ndarray, like: Fixes | None = None, irregular: bool = False
) -> Fixes:
    """The rows that were measured, where a logger filled those between by holding or by lines.

    Coarse rounding hides the pattern, so the times of other fixes, `like`, are tried too. A
    channel that is merely rounded also repeats: only `irregular` ones count as held regardless.
    """
    logged = Fixes(time, values).known()
    distinct = logged.take(np.diff(logged.time, prepend=-np.inf) > 0)
    if len(distinct.time) < _FEWEST:
        return logged
    time, values = distinct.time, distinct.values
    changed = np.append(True, np.diff(values, axis=0).any(axis=1))
    if _slower(time[changed], time, irregular):
        return distinct.take(changed)
    candidates = [_corners(time, values)]
    if like is not None and _slower(like.time, time):
        renewed = np.isin(time, like.time)
        if changed[1:].any() and renewed[changed].all():
            return distinct.take(renewed)
        candidates.append(like.time)
    for times in candidates:
        if _slower(times, time) and (fixes := _on_straight_lines(distinct, times)) is not None:
            return fixes
    return logged


def _slower(times: np.ndarray, rows: np.ndarray, irregular: bool = False) -> bool:
    """Whether `times` could be those of a sensor that is slower than the `rows`."""
    if len(times) < max(_FEWEST, np.ptp(rows) / SLOWEST / 2) or len(times) * SLOWER > len(rows):
        return False
    gaps = np.diff(times)
    usual = np.median(gaps)
    if irregular:
        return True
    regular = np.abs(gaps - usual) < max(usual / 4, min(1.1 * usual_interval(rows), usual / 2.5))
    return bool(usual >= SLOWER * usual_interval(rows) and regular.mean() > 0.8)


def _corners(time: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The times at which straight lines through the rows meet, which may be between two rows."""
    bends = np.abs(np.diff(np.diff(values, axis=0) / np.diff(time)[:, None], axis=0))
    rounding = np.array([_rounding(column) for column in values.T])
    bends[bends < 2.2 * rounding / usual_interval(time)] = 0.0  # it can bend a line by two places
    bend = (bends / np.maximum(bends.mean(axis=0), 1e-300)).sum(axis=1)
    noise = max(_CORNER * np.percentile(bend, 30), 0.1 * bend.mean())
    rows = np.flatnonzero(bend > noise)
    if len(rows) < _FEWEST:
        return np.zeros(0)
    corner = np.cumsum(np.diff(rows, prepend=-2) > 1) - 1
    times = np.bincount(corner, (bend * (time[1:-1] - time[0]))[rows])
    times = time[0] + times / np.bincount(corner, bend[rows])
    times = np.concatenate([time[:1], times, time[-1:]])
    # A fix that happens to lie in line with its neighbours makes no corner.
    usual = np.median(np.diff(times))
    number = np.append(0, np.cumsum(np.maximum(np.round(np.diff(times) / usual), 1)))
    return np.asarray(np.interp(np.arange(1, number[-1]), number, times))


def _on_straight_lines(logged: Fixes, times: np.ndarray) -> Fixes | None:
    """The fixes at `times`, if the rows are nothing but straight lines between them."""
    times = times[logged.covers(times)]
    if len(times) < _FEWEST:
        return None
    time, values = logged.time, logged.values
    last = np.clip(np.searchsorted(time, times + _SAME_TIME) - 1, 1, len(time) - 1)
    beyond = (times - time[last]) / (time[last] - time[last - 1])
    fixes = Fixes(times, values[last] + beyond[:, None] * (values[last] - values[last - 1]))
    left = np.percentile(np.abs(fixes.joined(time) - values), 75, axis=0)
    bend = np.percentile(np.abs(np.diff(fixes.values, 2, axis=0)), 75, axis=0)
    rounding = [_rounding(column) for column in values.T]
    return fixes if (left <= np.maximum(_STRAIGHT * bend, rounding)).all() else None


def _rounding(values: np.ndarray) -> float:
    """The last decimal place of values that were written as text; 0 for any others."""
    for place in 10.0 ** -np.arange(2, 10):
        steps = values[:2000] / place
        if np.abs(steps - np.round(steps)).max() < 1e-3:
            return float(place)
    return 0.0
