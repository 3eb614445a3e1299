"""The times of readings: in one field, beside a date, or in a field for each part."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.feedback import InputError
from ...core.formats.dates import AmbiguousDates, join_moments, read_moments
from ...core.quantities.names import DATE_NAMES, TIME_NAMES, find_column
from ...core.reductions.readings.stations import label
from ...core.tools.date_input import day_first
from ...core.tools.fields import find_field, require_field
from ...core.tools.points import Points
from ..framework.job import Job

_DATE_PARTS = (("year", "yr", "yyyy", "yy"), ("month", "mon", "mo", "mm"), ("day", "dy", "dd"))
_CLOCK_PARTS = (
    ("hour", "hours", "hr", "hh"),
    ("minute", "minutes", "min", "mi", "mn"),
    ("second", "seconds", "sec", "ss"),
)


@dataclass(frozen=True)
class TimeFields:
    date: list[str]  # none, one, or the year, month and day
    clock: list[str]  # one, or the hour, the minute and perhaps the second

    @classmethod
    def of(cls, job: Job, source: Any) -> TimeFields:
        names = source.fields().names()
        date, clock = (
            [find_column(names, usual, usual[0]) or "" for usual in parts]
            for parts in (_DATE_PARTS, _CLOCK_PARTS)
        )
        if job.given("DATE_FIELD") or not all(date):
            date = [find_field(job, source, "DATE_FIELD", DATE_NAMES, "date") or ""]
        if job.given("TIME_FIELD") or not all(clock[:2]):
            time = find_field(job, source, "TIME_FIELD", TIME_NAMES, "time") or clock[0]
            if not time and len(date) == 1:  # the date may have the time in it
                time = date.pop()
            clock = [time or require_field(job, source, "TIME_FIELD", (), "time")]
        fields = cls(
            [name for name in date if name and name not in clock], list(filter(None, clock))
        )
        if len(fields.names) > 2:
            job.note(f"The time was put together from the fields {', '.join(fields.names)}.")
        return fields

    @property
    def names(self) -> list[str]:
        return self.date + self.clock

    def read(self, job: Job, points: Points) -> np.ndarray:
        """The times as written, as datetime64."""
        dates, clocks = (
            [[label(cell) for cell in points.columns[name]] for name in names]
            for names in (self.date, self.clock)
        )
        clock = list(map(_clock, *clocks)) if len(clocks) > 1 else clocks[0]
        date = list(map(_date, *dates)) if len(dates) > 1 else (dates or [[]])[0]
        example = " ".join(next(filter(None, texts), "") for texts in (date, clock)).strip()
        where = " and ".join(f'"{name}"' for name in self.names)
        try:
            with job.logging() as messages:
                if date:
                    times = join_moments(date, clock, day_first(job), messages, job.check_cancel)
                else:
                    times = read_moments(clock, job.check_cancel, day_first(job), messages)
        except AmbiguousDates:
            raise InputError(
                f'In {where}, "{example}" could have the day or the month first. Choose which in '
                f'"{job.label("DATE_ORDER")}", under the advanced parameters.'
            ) from None
        if np.isnat(times).all():
            raise InputError(
                f'"{example}" in {where} is not a date with a time such as 2024-03-18 08:30. '
                "Choose other fields. A Shapefile may drop the time: use a GeoPackage."
            )
        return times


def _date(year: str, month: str, day: str) -> str:
    if not (year and month and day):
        return "" if not (year or month or day) else "?"  # a blank repeats the date above
    if len(year) <= 2:  # no meter in use is older than 1950
        year = f"{19 if year.zfill(2) >= '50' else 20}{year:0>2}"
    return f"{year}-{month:0>2}-{day:0>2}" if month.isdigit() else f"{day}-{month}-{year}"


def _clock(hour: str, minute: str, second: str = "") -> str:
    try:
        seconds = 60 * float(minute) + float(second or 0)
        return f"{int(hour):02d}:{int(seconds // 60):02d}:{seconds % 60:06.3f}"
    except (ValueError, OverflowError):
        return ""
