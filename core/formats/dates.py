"""Dates and times as people write them."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..feedback import InputError, Messages, Progress, silent
from ..quantities.words import fold
from ..runtime.machine import chunks
from .clocks import CLOCK as CLOCK
from .clocks import NO_TIME, read_clocks

_MONTH_NAMES = (
    "jan ene gen янв", "feb fev фев", "mar mrz mae mrt мар", "apr abr avr апр",
    "may mai mag mei мая май", "jun juin giu июн", "jul juil lug июл", "aug ago aou agu авг",
    "sep set сен", "oct okt out ott окт", "nov ноя", "dec dez dic des дек",
)  # fmt: skip
_MONTHS = {
    fold(name): number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()
}
_NAME = rf"(?:{'|'.join(_MONTHS)}|fév|mär|aoû|déc)[^\W\d]{{0,7}}\.?"
_NUMBER = r"(?:[0-9]{4}|[0-9][0-9]?)"
_DATE = (
    "(?:" + "|".join(rf"{_NUMBER}{mark}[0-9][0-9]?{mark}{_NUMBER}" for mark in ("-", "/", r"\."))
    + rf"|{_NUMBER}\.?[-/ ]?{_NAME}[-/ ]?{_NUMBER}|{_NAME}[- ][0-9][0-9]?(?:, ?|[- ]){_NUMBER}"
    + r"|[0-9]{4}年[0-9][0-9]?月[0-9][0-9]?日)"
)  # fmt: skip
DATE = re.compile(_DATE, re.IGNORECASE)
MOMENT = re.compile(rf"({_DATE})(?:T|,? +)({CLOCK.pattern})", re.IGNORECASE)
_ISO_LINES = re.compile(r"(?:\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,6})?\n)*", re.ASCII)
_COMPACT = re.compile(r"([0-9]{4}|[0-9]{2})([0-9]{2})([0-9]{2})")
_SERIAL = re.compile(r"([0-9]{5})(\.0*)?")
_SERIAL_DAYS = range(36_526, 54_789)  # 2000 to 2049 in a spreadsheet; others could be YYDDD
_FIRST_SHORT_YEAR = 1950  # two digits stand for 1950 to 2049
_ORDERS = {"day": (2, 1, 0), "month": (2, 0, 1), "year": (0, 1, 2)}  # where year, month, day are
_NO_DAY = np.datetime64("NaT", "D")


class AmbiguousDates(ValueError):
    """The dates could have the day or the month first."""


def read_moments(
    texts: Sequence[str],
    progress: Progress = silent,
    day_first: bool | None = None,
    messages: Messages | None = None,
) -> np.ndarray:
    """Dates with times as datetime64[us], NaT where there is none. Offsets are taken to UTC.

    `day_first` settles such as 08/03/2024. Left None, the column must, or `AmbiguousDates` is
    raised.
    """
    moments = np.full(len(texts), np.datetime64("NaT", "us"))
    rows, dates, clocks = [], [], []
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
                    rows.append(row)
                    dates.append(match[1])
                    clocks.append(match[2])
    if rows:
        days = read_days(dates, day_first, messages)
        moments[rows] = days + read_clocks(clocks, progress=progress)
    return moments


def join_moments(
    dates: Sequence[Any],
    clocks: Sequence[Any],
    day_first: bool | None = None,
    messages: Messages | None = None,
    progress: Progress = silent,
) -> np.ndarray:
    """A column of dates and one of times of day as datetime64[us], NaT where either is unreadable.

    Cells may be text, numbers or None; see `read_days` and `read_clocks`. A blank date is the one
    above it, or the day after where the clock has passed midnight. A time that has a date of its
    own keeps it.
    """
    date_texts, clock_texts = _texts(dates), _texts(clocks)
    days, times = read_days(date_texts, day_first, messages), np.full(len(dates), NO_TIME)
    dated = np.array([len(text) > 12 and bool(DATE.match(text)) for text in clock_texts], bool)
    plain = np.flatnonzero(~dated)
    times[plain] = read_clocks([clock_texts[row] for row in plain.tolist()], messages, progress)
    written = np.array(list(map(bool, date_texts)), bool)
    above = np.maximum.accumulate(np.where(written, np.arange(len(days)), 0))
    timed = np.flatnonzero(~np.isnat(times))
    midnights = np.zeros(len(days), int)
    midnights[timed[1:]] = np.diff(times[timed]) < np.timedelta64(-16, "h")  # more than a workday
    passed = np.cumsum(midnights)
    moments = days[above] + (passed - passed[above]).astype("timedelta64[D]") + times
    whole = [clock_texts[row] for row in np.flatnonzero(dated).tolist()]
    moments[dated] = read_moments(whole, progress, day_first, messages)
    return moments


def read_days(
    cells: Sequence[Any], day_first: bool | None = None, messages: Messages | None = None
) -> np.ndarray:
    """Such as 2024-03-18, 18/03/24, 18-Mar-2024 and 20240318 as datetime64[D], else NaT."""
    texts = _texts(cells)
    parts = {text: _parts(text) for text in dict.fromkeys(texts)}
    open_dates = {text: found for text, (found, order) in parts.items() if found and not order}
    usual = _order(open_dates, day_first, messages or Messages()) if open_dates else ""
    days = [_day(found, order or usual) if found else _NO_DAY for found, order in parts.values()]
    index = {text: number for number, text in enumerate(parts)}
    return np.array(days, "datetime64[D]")[np.array([index[text] for text in texts], int)]


def _texts(cells: Sequence[Any]) -> list[str]:
    return [
        cell.strip() if isinstance(cell, str) else "" if cell is None or cell != cell
        else f"{cell:.15g}"
        for cell in cells
    ]  # fmt: skip


def _parts(text: str) -> tuple[list[str], str]:
    """A date's three numbers, and which comes first where its form tells."""
    if moment := MOMENT.fullmatch(text):
        text = moment[1]
    if (serial := _SERIAL.fullmatch(text)) and int(serial[1]) in _SERIAL_DAYS:
        text = str(np.datetime64("1899-12-30") + np.timedelta64(int(serial[1]), "D"))
    if compact := _COMPACT.fullmatch(text):
        if len(text) == 8 and text[:2] not in ("19", "20"):
            return [text[:2], text[2:4], text[4:]], ""
        return list(compact.groups()), "year" if len(text) == 8 else ""
    if not DATE.fullmatch(text):
        return [], ""
    numbers = re.findall("[0-9]+", text)
    if len(numbers) == 3:
        return numbers, "year" if len(numbers[0]) == 4 else ""
    name = re.findall(r"[^\W\d]+", fold(text))[0]
    month = _MONTHS.get(name[:4]) or _MONTHS.get(name[:3], 0)
    return [numbers[0], str(month), numbers[1]], "year" if len(numbers[0]) == 4 else "day"


def _day(parts: list[str], order: str) -> np.datetime64:
    year, month, day = (parts[at] for at in _ORDERS[order])
    full = (
        int(year) if len(year) == 4 else (int(year) - _FIRST_SHORT_YEAR) % 100 + _FIRST_SHORT_YEAR
    )
    try:
        found = np.datetime64(datetime.date(full, int(month), int(day)), "D")
    except ValueError:
        return _NO_DAY
    return found if len(year) > 1 else _NO_DAY  # 1.2.3 is a label


def _order(dates: dict[str, list[str]], day_first: bool | None, messages: Messages) -> str:
    """What comes first in dates whose form does not tell: "day", "month" or "year"."""
    example = next(iter(dates))
    days = {order: np.array([_day(p, order) for p in dates.values()]) for order in _ORDERS}
    unread = {order: int(np.isnat(found).sum()) for order, found in days.items()}
    possible = [order for order in _ORDERS if unread[order] == min(unread.values())]
    if day_first is not None:
        told, other = ("day", "month") if day_first else ("month", "day")
        if unread[told] and not unread[other]:
            wrong = list(dates)[int(np.argmax(np.isnat(days[told])))]
            raise InputError(
                f'The date "{wrong}" cannot have the {told} first. Choose the {other}.'
            )
        return told
    if min(unread.values()) == len(dates):
        return "day"
    if "year" in possible and len(possible) > 1:
        # A survey's days follow each other closely, and its years do not.
        others = min(_span(days[order]) for order in possible[:-1])
        if _span(days["year"]) < others / 12 or (
            example.isdigit() and _span(days["year"]) <= others
        ):
            possible = ["year"]
    if possible[:2] == ["day", "month"] and "." not in example:
        known = ~np.isnat(days["day"])
        if (days["day"][known] != days["month"][known]).any():
            raise AmbiguousDates
    messages.note(f'The date "{example}" was read as {days[possible[0]][0]}.')
    return possible[0]


def _span(days: Iterable[np.datetime64]) -> int:
    known = [int(day.astype(int)) for day in days if not np.isnat(day)]
    return max(known) - min(known)
