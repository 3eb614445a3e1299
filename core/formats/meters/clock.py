"""The times of a dump's readings in UTC, checked against the meter's own tide."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...feedback import Messages
from ...quantities.numbers import read_number
from ...reductions.readings.tide import SAME_TIDE, tide_correction
from ..dates import read_moments
from ..text import Text
from .rows import CUT_OFF, MeterSurvey

_ROUNDING = 0.002  # mGal: a CG-5 also uses Longman's formulas, and writes three decimals
_SAME_DAY = 0.005  # mGal: the tide at one time of day changes by more from one day to the next


def utc_times(
    text: Text, survey: MeterSurvey, utc_offset: float | None, messages: Messages
) -> np.ndarray:
    """`utc_offset` is the hours that the clock was ahead of UTC; None takes the dump's word."""
    start = survey.header.get("date", "").replace(" ", "")
    dates = [date or start for date in survey.words("date")]
    try:
        clock = read_moments([f"{date} {time}" for date, time in zip(dates, survey.words("clock"))])
    except ValueError:
        clock = np.full(len(dates), np.datetime64("NaT"), "datetime64[ms]")
    if np.isnat(clock).any():
        number = survey.rows[int(np.argmax(np.isnat(clock)))]["number"]
        raise text.error(number, f"the reading has no date and time that can be read. {CUT_OFF}")
    # The CG-5's "GMT DIFF." is the hours to add to its clock. The others record UTC.
    behind = read_number(survey.header.get("gmt diff.", "")) if survey.model == "CG-5" else 0.0
    if not abs(behind) <= 24:
        behind = 0.0
        if utc_offset is None:
            messages.warn("The header gives no GMT difference: the meter's clock was taken as UTC.")
    time = clock.astype("datetime64[ms]") + _hours(behind)
    lon, lat = survey.typed_position()
    tide = survey.numbers("tide")
    checked = np.isfinite(lon + tide) & bool(np.nan_to_num(tide).any())

    def misfit(times: np.ndarray, rows: np.ndarray) -> float:
        rows = np.flatnonzero(rows & checked)
        ours = tide_correction(times[rows], lon[rows], lat[rows])
        return float(np.abs(ours - tide[rows]).max(initial=0.0))

    if not all(survey.words("date")):  # the header's date, and the meter's count of days
        part_of_day = (clock - clock.astype("datetime64[D]")) / np.timedelta64(1, "D")
        days = np.round(survey.numbers("day") - part_of_day)
        time += _hours(24 * np.clip(days - days[0], -1e5, 1e5))
        for day in np.unique(days)[:400]:
            rows = days == day
            if misfit(time, rows) > _SAME_DAY:
                shifts = [
                    s for s in range(-3, 60) if misfit(time + _hours(24 * s), rows) < _ROUNDING
                ]
                if len(shifts) == 1:
                    time[rows] += _hours(24 * shifts[0])
                    messages.warn(
                        "The readings carry no dates, and some are not from the day that the "
                        "header implies. They were dated by the meter's tide column: check them."
                    )
    if survey.model == "Burris" and utc_offset is not None:  # its tide is for the true time
        time, utc_offset = time - _hours(utc_offset), None
    if (worst := misfit(time, checked)) > SAME_TIDE:
        messages.warn(
            f"The meter's tide differs by up to {worst:.3f} mGal from Longman's for its own time "
            "and position. Check the dates and the clock's offset from UTC."
        )
    if utc_offset is not None:
        time += _hours(-utc_offset - behind)
    elif behind:
        messages.note(f"The meter's GMT difference, {behind:+g} hours, was added to give UTC.")
    return time


def _hours(hours: Any) -> np.ndarray:
    return np.round(np.asarray(hours) * 3_600_000).astype("timedelta64[ms]")
