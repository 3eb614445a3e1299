"""Dates and times written as text."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ..feedback import Progress, silent
from ..runtime.machine import chunks

_CLOCK = (
    r"(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?([AP]M)? ?(?:Z|UTC|GMT)?(?:([-+]\d\d):?(\d\d)?)?"
)
CLOCK = re.compile(_CLOCK, re.IGNORECASE | re.ASCII)
DATE = re.compile(r"(\d{4}|\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d?)", re.ASCII)
MOMENT = re.compile(rf"{DATE.pattern}(?:T| +){_CLOCK}", re.IGNORECASE | re.ASCII)
_ISO_LINES = re.compile(r"(?:\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,6})?\n)*", re.ASCII)


class AmbiguousDates(ValueError):
    """The dates could have the day or the month first."""


def read_moments(texts: Sequence[str], progress: Progress = silent) -> np.ndarray:
    """Dates with times as datetime64[us], NaT where there is none. Offsets are taken to UTC."""
    moments = np.full(len(texts), np.datetime64("NaT"), "datetime64[us]")
    day_first: bool | None = None
    for part in chunks(len(texts), 10_000):
        progress(part.start / len(texts))
        joined = ("\n".join(texts[part]) + "\n").replace("Z\n", "\n").replace(",", ".")
        try:
            if not _ISO_LINES.fullmatch(joined):
                raise ValueError
            moments[part] = np.array(joined.split("\n")[:-1], "datetime64[us]")
        except ValueError:
            for row in range(part.start, part.stop):
                if match := MOMENT.fullmatch(texts[row]):
                    if day_first is None and len(match[1]) < 4 and len(match[4]) == 4:
                        day_first = match[2] == "." or _day_first(texts, progress)
                    moments[row] = _moment(match, day_first)
    return moments


def _day_first(texts: Sequence[str], progress: Progress) -> bool:
    same = True
    for part in chunks(len(texts), 50_000):
        progress(0.0)
        for match in map(DATE.match, texts[part]):
            if match and len(match[4]) == 4:
                first, second = int(match[1]), int(match[3])
                if max(first, second) > 12:
                    return first > 12
                same = same and first == second
    if not same:
        raise AmbiguousDates
    return True


def _moment(match: re.Match[str], day_first: bool | None) -> np.datetime64:
    year, _, month, day, hour, minute, second, fraction, half, zone, zone_minutes = match.groups("")
    if len(year) < 4:
        year, month, day = (day, month, year) if day_first else (day, year, month)
    hours = int(hour) % 12 + 12 * (half.upper() == "PM") if half else int(hour)
    if len(year) < 4 or hours > 24 or int(minute) > 59 or int(second or 0) > 60:
        return np.datetime64("NaT")
    minutes = 60 * hours + int(minute)
    if zone:
        minutes -= 60 * int(zone) + int(zone[0] + (zone_minutes or "0"))
    micro = (60 * minutes + int(second or 0)) * 10**6 + int(fraction[:6].ljust(6, "0"))
    try:
        return np.datetime64(f"{year}-{month:0>2}-{day:0>2}") + np.timedelta64(micro, "us")
    except ValueError:
        return np.datetime64("NaT")
