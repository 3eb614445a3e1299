"""From thermometers' readings to the temperature inside the accelerometers."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..feedback import InputError, Messages
from ..lines.profiles import bin_means, pooled
from ..quantities.ranges import within

POSSIBLE = (-60.0, 150.0)  # °C, for a working instrument
_KELVIN = (230.0, 370.0)  # the same, which no Celsius reading reaches
_FINEST_STEP = 0.004  # °C: finer rounding costs under 0.1 mGal at GraviMob's gradient
_DWELL = 60.0  # s: a sensor's temperature hardly changes in this time, so readings are averaged
_SHORTEST_TREND = 900.0  # s of readings that show how the temperature was changing before them


def mean_temperature(temperatures: Sequence[np.ndarray], messages: Messages) -> np.ndarray:
    """The mean of the thermometers in °C. Kelvin is recognised, and dummy values are left out."""
    return pooled(celsius(temperatures, messages))


def celsius(temperatures: Sequence[np.ndarray], messages: Messages) -> np.ndarray:
    """A row for each thermometer, with NaN for impossible readings."""
    columns = np.array(temperatures, float)
    for column in columns:
        known = column[np.isfinite(column)]
        if known.size and within(np.median(known), _KELVIN):
            messages.note("The temperatures were read as kelvin.")
            column -= 273.15
    impossible = np.isfinite(columns) & ~within(columns, POSSIBLE)
    messages.warn_rows(impossible, "temperature reading", "outside -60 to 150 °C: not used.")
    columns[impossible] = np.nan
    if np.isnan(columns).all():
        raise InputError("The temperature fields hold no temperatures in °C. Choose other fields.")
    return columns


def running_mean(values: np.ndarray, half: int) -> np.ndarray:
    """The mean of `half` values each way, or of fewer at the ends, where it stays centred."""
    at = np.arange(len(values))
    reach = np.minimum(half, np.minimum(at, at[::-1]))
    total = np.append(0, np.cumsum(values))
    return np.asarray((total[at + reach + 1] - total[at - reach]) / (2 * reach + 1))


def rounding_step(readings: np.ndarray) -> float:
    """The step of a thermometer that dwells on one reading after another; else 0."""
    changes = np.abs(np.diff(readings[np.isfinite(readings)]))
    steps = changes[changes > 1e-9]
    if len(steps) < 2 or len(steps) > 0.4 * len(changes):
        return 0.0
    step = float(np.median(steps))
    return step if step > _FINEST_STEP and np.mean(np.abs(steps / step - 1) < 0.2) > 0.7 else 0.0


def steadied(time: np.ndarray, readings: np.ndarray) -> np.ndarray:
    """One dive's readings, in time order, without their noise and their rounding.

    Where a rounded reading changes, the temperature is known exactly: it is half way between.
    """
    from scipy.interpolate import PchipInterpolator

    if len(time) < 3 or not np.ptp(time):
        return readings
    values = readings
    if step := rounding_step(readings):
        at = np.flatnonzero(np.abs(np.diff(readings)) > step / 2)
        changes = np.column_stack([time[at] + time[at + 1], readings[at] + readings[at + 1]]) / 2
        changes = changes[time[at + 1] - time[at] < _DWELL]
        if len(changes) and np.ptp(changes[:, 1]) > step / 2:
            knots = bin_means(_bursts(changes, step), changes)
            first, last = (
                _beyond(knots[::way], time[end], step) for way, end in ((1, 0), (-1, -1))
            )
            knots = np.vstack([first, knots, *_turning_points(knots, time, readings), last])
            knots = knots[np.unique(knots[:, 0], return_index=True)[1]]
            values = PchipInterpolator(*knots.T)(time)
            values = np.clip(values, readings - 0.6 * step, readings + 0.6 * step)
    interval = np.ptp(time) / len(time)
    pieces = np.split(values, np.flatnonzero(np.diff(time) > _DWELL) + 1)
    return np.concatenate([running_mean(piece, int(_DWELL / interval / 2)) for piece in pieces])


def _bursts(changes: np.ndarray, step: float) -> np.ndarray:
    """A number for each run of changes in which noise flickers the reading across one level."""
    time, level = changes.T
    new = np.append(True, (np.abs(np.diff(level)) > step / 4) | (np.diff(time) > 3 * _DWELL))
    since = time - time[new][np.cumsum(new) - 1]
    return np.asarray(np.cumsum(new | (np.diff(since // _SHORTEST_TREND, prepend=0) > 0)))


def _beyond(knots: np.ndarray, time: float, step: float) -> tuple[float, float]:
    """The temperature at an end, from the slope between the two levels nearest to it."""
    other = knots[np.argmax(np.abs(knots[:, 1] - knots[0, 1]) > step / 2)]
    slope = (other[1] - knots[0, 1]) / (other[0] - knots[0, 0] or np.inf)
    return time, knots[0, 1] + float(np.clip(slope * (time - knots[0, 0]), -0.8 * step, 0.8 * step))


def _turning_points(knots: np.ndarray, time: np.ndarray, readings: np.ndarray) -> np.ndarray:
    """Where the reading stays long and then goes back, the reading itself is the best guess."""
    back = (np.abs(np.diff(knots[:, 1])) < 1e-6) & (np.diff(knots[:, 0]) > 5 * _DWELL)
    middles = (knots[1:, 0] + knots[:-1, 0])[back] / 2
    return np.column_stack([middles, np.interp(middles, time, readings)])


def lagged(temperature: np.ndarray, step: float, lag: float) -> np.ndarray:
    """The temperature inside a body that trails evenly spaced readings: dTi/dt = (T − Ti) / lag.

    Before the first reading the temperature is taken to have followed the same parabola as just
    after it. With a negative `lag` it is the thermometer that trails.
    """
    from scipy.ndimage import gaussian_filter1d
    from scipy.signal import lfilter

    if len(temperature) < 4 or not lag:
        return temperature
    if lag < 0:
        rate = gaussian_filter1d(np.gradient(temperature, step), _DWELL / step, mode="nearest")
        return np.asarray(temperature - lag * rate)
    early = temperature[: int(max(_SHORTEST_TREND, 4 * lag) / step)]
    seconds = step * np.arange(len(early))
    degree = 2 if seconds[-1] > 3 * lag else 1
    trend = np.append(np.polynomial.polynomial.polyfit(seconds, early, degree), 0.0)
    start = lag * trend[1] - 2 * lag**2 * trend[2]
    keep = np.exp(-step / lag)
    gains = np.append(start, np.diff(temperature) * lag / step * (1 - keep))
    return np.asarray(temperature - lfilter([1.0], [1.0, -keep], gains))
