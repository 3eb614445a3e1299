"""Single-mode exports of the ZLS Burris gravimeter."""

from __future__ import annotations

import re
from collections.abc import Iterable

from ..text import Text
from .rows import CUT_OFF, MeterSurvey, read_row

# Passed over: the dial, the feedback, and the corrections for level, temperature and beam
_FROM_METER_ON = ("meter", "date", "clock", "reading", "", "", "tide", "", "", "", "inst_h", "alt",
                  "lat", "lon")  # fmt: skip
_DATE = re.compile(r"(\d{1,4})[-/](\d\d?)[-/](\d{1,4})")


def is_burris(line: str) -> bool:
    """Whether a file's first line is a Burris reading, or the titles above them."""
    cells = _cells(line)
    if _is_titles(cells):
        return "dial" in line.lower() and "feedback" in line.lower()
    dated = len(cells) > len(_FROM_METER_ON) and _DATE.fullmatch(cells[1 - len(_FROM_METER_ON)])
    return bool(dated) and ":" in cells[2 - len(_FROM_METER_ON)]


def read_burris(text: Text, lines: Iterable[tuple[int, str]]) -> list[MeterSurvey]:
    """A survey for each meter in the numbered `lines`."""
    surveys: dict[str, MeterSurvey] = {}
    for number, line in lines:
        cells = _cells(line)
        if _is_titles(cells):
            continue
        date = next((i for i, cell in enumerate(cells[2:], 2) if _DATE.fullmatch(cell)), 0)
        if not date:
            raise text.error(number, f"this is no whole reading. {CUT_OFF}")
        parts = re.split("[-/]", cells[date])  # the year first, or the American order
        year, month, day = parts if len(parts[0]) == 4 else (parts[2], *parts[:2])
        cells[date] = f"{year}-{month:0>2}-{day:0>2}"
        row = read_row(text, number, _FROM_METER_ON, cells[date - 1 :])
        row["station"] = " ".join(cells[: max(date - 2, 1)])  # the operator may be left out
        surveys.setdefault(row["meter"], MeterSurvey("Burris")).rows.append(row)
    return list(surveys.values())


def _cells(line: str) -> list[str]:
    separator = "\t" if "\t" in line else "," if "," in line else None
    return [cell.strip().strip('"') for cell in line.rstrip(",").split(separator)] or [""]


def _is_titles(cells: list[str]) -> bool:
    return cells[0].lower().startswith("station") and not any(map(_DATE.fullmatch, cells))
