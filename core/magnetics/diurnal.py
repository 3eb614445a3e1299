"""The field's variation with time, from a base station's records."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..feedback import InputError, Messages, counted
from ..lines.spikes import find_spikes
from ..statistics import rms
from .readings import are_dropouts

_LONGEST_GAP = 600.0  # s: on a quiet day the field strays about 1 nT from a chord this long
_GAP_INTERVALS = 3.0  # of a base that is read seldom, as on a ground survey


def diurnal_variation(
    times: ArrayLike,
    base_times: ArrayLike,
    base_values: ArrayLike,
    messages: Messages,
    base_level: float | None = None,
) -> np.ndarray:
    """The base station's reading at each of `times`, less its usual level.

    Parameters
    ----------
    times, base_times
        datetime64, on the same clock.
    base_values
        In nT. Spikes and dropouts are left out.
    messages
        Told what was left out, and the size of the variation.
    base_level
        In nT. By default the mean of the base's readings.

    Returns
    -------
    In nT, to be subtracted. NaN outside the records, and in gaps of over ten minutes and over three
    of their usual intervals.
    """
    times, base_times = (np.asarray(t, "datetime64[us]") for t in (times, base_times))
    values = np.asarray(base_values, float)
    rows = np.flatnonzero(~np.isnat(base_times) & np.isfinite(values))
    if len(rows) < 2 or np.isnat(times).all():
        raise InputError(
            "The diurnal needs times for the survey, and at least two base readings with a time. "
            "Choose the time fields and the base's field."
        )
    rows = rows[np.argsort(base_times[rows], kind="stable")]
    bad = are_dropouts(values)
    bad |= find_spikes(np.where(bad, np.nan, values), [rows])
    if bad[rows].any():
        messages.note(
            f"{counted(int(bad[rows].sum()), 'base reading')} in spikes or dropouts: left out."
        )
        rows = rows[~bad[rows]]
    at, known = (
        (t - base_times[rows[0]]) / np.timedelta64(1, "s") for t in (times, base_times[rows])
    )
    intervals = np.diff(known)
    usual = np.median(intervals[intervals > 0]) if intervals.any() else 0.0
    after = np.clip(np.searchsorted(known, at), 1, len(known) - 1)
    bridged = intervals[after - 1] <= max(_LONGEST_GAP, _GAP_INTERVALS * usual)
    nearest = np.minimum(np.abs(at - known[after - 1]), np.abs(at - known[after]))
    covered = (bridged & (at >= 0) & (at <= known[-1])) | (nearest <= min(usual, _LONGEST_GAP / 10))
    if not covered.any():
        raise InputError(
            f"The base's records ({_span(base_times)}) do not cover the survey ({_span(times)}). "
            "If one clock shows local time, give the difference in hours."
        )
    level = float(np.mean(values[rows])) if base_level is None else base_level
    diurnal = np.where(covered, np.interp(at, known, values[rows]) - level, np.nan)
    messages.note(f"The diurnal is {rms(diurnal):.3g} nT RMS about a base level of {level:.1f} nT.")
    return diurnal


def _span(times: np.ndarray) -> str:
    known = times[~np.isnat(times)].astype("datetime64[m]")
    return f"{known.min()} to {known.max()}".replace("T", " ")
