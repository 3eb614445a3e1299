"""When each reading was taken, from the ways in which loggers write that."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..feedback import InputError, Messages, Progress, silent
from ..formats.dates import DATE, AmbiguousDates, join_moments, read_days, read_moments
from ..quantities.numbers import to_numbers

_UNIX_SECONDS = 3e8, 2e9  # from 1979 to 2033
_NO_DATE = "2000-01-01"


@dataclass(frozen=True)
class ReadingTimes:
    moments: np.ndarray  # datetime64[us]
    has_dates: bool
    has_clocks: bool

    def on_day(self, day: np.datetime64) -> ReadingTimes:
        """Clock times that had no date, from this day on."""
        shift = day.astype("datetime64[D]") - np.datetime64(_NO_DATE)
        return self if self.has_dates else ReadingTimes(self.moments + shift, True, self.has_clocks)

    @property
    def known(self) -> np.ndarray:
        return np.sort(self.moments[~np.isnat(self.moments)])


def reading_times(
    dates: Sequence[Any] | None,
    clocks: Sequence[Any] | None,
    day_first: bool | None,
    messages: Messages,
    progress: Progress = silent,
) -> ReadingTimes | None:
    """From dates, times of day, both, date-times or Unix times. None if they are unreadable."""
    try:
        if clocks is not None and (whole := _whole(clocks, day_first, messages, progress)):
            return whole
        if (
            dates is not None
            and clocks is None
            and (whole := _whole(dates, day_first, messages, progress))
        ):
            return whole
        days = None if dates is None else read_days(dates, day_first, messages)
        dated = days is not None and not np.isnat(days).all()
        if clocks is not None:
            written = (
                dates if dated and dates is not None else [_NO_DATE] + [None] * (len(clocks) - 1)
            )
            moments = join_moments(written, clocks, day_first, messages, progress)
            if not np.isnat(moments).all():
                return ReadingTimes(moments, dated, True)
    except AmbiguousDates:
        raise InputError(
            'The dates could have the day or the month first. Choose "Day or month first".'
        ) from None
    return (
        ReadingTimes(days.astype("datetime64[us]"), True, False)
        if dated and days is not None
        else None
    )


def _whole(
    cells: Sequence[Any], day_first: bool | None, messages: Messages, progress: Progress
) -> ReadingTimes | None:
    """From a column that holds the date itself."""
    sample = [cell for cell in cells[:: len(cells) // 200 + 1] if cell not in (None, "")]
    if 2 * sum(isinstance(cell, str) and bool(DATE.match(cell)) for cell in sample) > len(sample):
        texts = [cell.strip() if isinstance(cell, str) else "" for cell in cells]
        moments = read_moments(texts, progress, day_first, messages)
        if np.isnat(moments).all():
            days = read_days(cells, day_first, messages).astype("datetime64[us]")
            return None if np.isnat(days).all() else ReadingTimes(days, True, False)
        return ReadingTimes(moments, True, True)
    usual = np.median(np.nan_to_num(to_numbers(sample))) if sample else 0.0
    for per_second in (1.0, 1e3):
        if _UNIX_SECONDS[0] < usual / per_second < _UNIX_SECONDS[1]:
            micro = to_numbers(cells) * (1e6 / per_second)
            moments = np.nan_to_num(micro).astype(np.int64).astype("datetime64[us]")
            moments[np.isnan(micro)] = np.datetime64("NaT", "us")
            messages.note("The times were read as counted from 1970, as Unix does.")
            return ReadingTimes(moments, True, True)
    return None


def on_one_calendar(
    survey: ReadingTimes, base: ReadingTimes, day: np.datetime64 | None
) -> tuple[np.ndarray, np.ndarray]:
    """The moments of both. Clock times without a date go on the other's day, or else on `day`."""
    if survey.has_dates != base.has_dates:
        known = (survey if survey.has_dates else base).known
        days = known.astype("datetime64[D]")
        if day is None or day.astype("datetime64[D]") not in days:
            if known[-1] - known[0] > np.timedelta64(1, "D"):
                raise InputError(
                    f"The {'base' if survey.has_dates else 'survey'} has times without dates, and "
                    "the other spans several days. Choose its date field, or give the date."
                )
            day = days[0]
        survey, base = survey.on_day(day), base.on_day(day)
    return survey.moments, base.moments
