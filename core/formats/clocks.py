"""Times of day as people write them."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ..feedback import Messages, Progress, silent
from ..quantities.numbers import to_numbers
from ..runtime.machine import chunks

CLOCK = re.compile(
    r"([0-9][0-9]?)[:h]([0-9]{2})(?::([0-9]{2})(?:[.,]([0-9]+))?)? ?([AP]M)? ?(?:Z|UTC|GMT)?"
    r"(?:([-+][0-9]{2}):?([0-9]{2})?)?",
    re.IGNORECASE,
)
NO_TIME = np.timedelta64("NaT", "us")
_PLAIN_LINES = re.compile(r"(?:[0-2]\d:[0-5]\d:[0-5]\d(?:\.\d{1,6})?\n)*", re.ASCII)
_DAY = 86_400  # s


def read_clocks(
    texts: Sequence[str], messages: Messages | None = None, progress: Progress = silent
) -> np.ndarray:
    """The time since midnight as timedelta64[us], NaT where there is none. Offsets go to UTC.

    Bare numbers are read by what all of them can be: 0805, 080530, 8.05 (hours and minutes),
    decimal hours, a spreadsheet's share of a day, or seconds.
    """
    times = np.full(len(texts), NO_TIME)
    for part in chunks(len(texts), 10_000):
        progress(part.start / len(texts))
        try:
            if not _PLAIN_LINES.fullmatch("\n".join(texts[part]) + "\n"):
                raise ValueError
            moments = np.array(["1970-01-01T" + text for text in texts[part]], "datetime64[us]")
            times[part] = moments - np.datetime64("1970-01-01")
        except ValueError:
            times[part] = [_clock(text) for text in texts[part]]
    rows = [row for row in np.flatnonzero(np.isnat(times)).tolist() if texts[row]]
    numbers = to_numbers([texts[row] for row in rows])
    usable = numbers >= 0
    if usable.any():
        bare = np.array(rows)[usable]
        digits = max(len(re.split("[.,]", texts[row])[0]) for row in bare[:1000])
        seconds = _seconds(numbers[usable], digits, messages or Messages())
        known = np.isfinite(seconds)
        times[bare[known]] = np.round(seconds[known] * 1e6).astype("timedelta64[us]")
    return times


def _clock(text: str) -> np.timedelta64:
    match = CLOCK.fullmatch(text)
    if match is None:
        return NO_TIME
    hour, minute, second, fraction, half, zone, zone_minutes = match.groups("")
    hours = int(hour) % 12 + 12 * (half.upper() == "PM") if half else int(hour)
    if hours > 24 or int(minute) > 59 or int(second or 0) > 60:
        return NO_TIME
    minutes = 60 * hours + int(minute)
    if zone:
        minutes -= 60 * int(zone) + int(zone[0] + (zone_minutes or "0"))
    micro = (60 * minutes + int(second or 0)) * 10**6 + int(fraction[:6].ljust(6, "0"))
    return np.timedelta64(micro, "us")


def _seconds(numbers: np.ndarray, digits: int, messages: Messages) -> np.ndarray:
    """`digits` is the most that stand before a decimal mark."""
    hundredths = np.round(numbers * 100, 6)
    if digits <= 2 and numbers.max() < 1:
        form, seconds = "shares of a day", np.round(numbers * _DAY, 3)
    elif digits <= 2 and not (hundredths % 1).any() and (hundredths % 100 < 60).all():
        form, seconds = "hours and minutes", _sexagesimal(hundredths * 100)
        if (numbers % 1).any():
            example = numbers[np.argmax(numbers % 1)]
            messages.warn(
                f"The time {example:.2f} was read as hours and minutes, though it could be decimal "
                "hours. To leave no doubt, write times with a colon, as 8:05."
            )
    elif digits <= 2:
        form, seconds = "decimal hours", numbers * 3600
    else:
        form = "hours and minutes" if digits <= 4 else "hours, minutes and seconds"
        whole = numbers // 1 * 100 + numbers % 1 * 60 if digits <= 4 else numbers
        seconds = _sexagesimal(whole)
        if np.isnan(seconds).mean() > 0.2:  # more than slips of the pen
            form, seconds = "seconds after midnight", numbers
    messages.note(f"Times such as {numbers[0]:.10g} were read as {form}.")
    return np.where(seconds <= _DAY, seconds, np.nan)


def _sexagesimal(hhmmss: np.ndarray) -> np.ndarray:
    minutes, seconds = hhmmss // 100 % 100, hhmmss % 100
    valid = (minutes < 60) & (seconds < 60)
    return np.where(valid, hhmmss // 10_000 * 3600 + minutes * 60 + seconds, np.nan)
