"""The rows of a Geosoft XYZ file that name the line, flight and date of the rows below them."""

from __future__ import annotations

import re

import numpy as np

from ..dates import DATE
from .cells import pack
from .separators import LINE_KINDS, Row

_LINE = re.compile(rf"({LINE_KINDS}) ?(\S*\d\S*(?: [^\W\d]\S*(?: \d+)?)?|(?<= )\S+)", re.IGNORECASE)
_SHORT_LINE = re.compile(r"([LTBSRDP])(\d[\d.:]*)")
_FLIGHT_OR_DATE = re.compile(r"(flight|date):? (\S+)", re.IGNORECASE)


class Marks:
    def __init__(self) -> None:
        self.found: dict[str, list[tuple[int, str, str]]] = {"line": [], "flight": [], "date": []}

    @property
    def in_use(self) -> bool:
        return bool(self.found["line"])

    def take(self, row: Row, above: bool = False) -> bool:
        """Whether the row is a mark. One `above` the data cannot be a row with missing values."""
        text = " ".join(" ".join(row.cells).split())
        if row.comment:
            match = _FLIGHT_OR_DATE.fullmatch(text)
            if match and (match[1].lower() == "flight" or DATE.fullmatch(match[2])):
                self.found[match[1].lower()].append((row.line, "", match[2]))
                return self.in_use
            return False
        match = _LINE.fullmatch(text) or _SHORT_LINE.fullmatch(text)
        if match and (above or self.in_use or match[1].lower() in ("line", "tie")):
            self.found["line"].append((row.line, match[1].title(), match[2]))
            return True
        return False

    def columns(self, lines: np.ndarray) -> dict[str, list[str]]:
        """Packed columns for the data rows on these lines of the file."""
        columns = {}
        for name, marks in self.found.items():
            if marks and self.in_use:
                starts, kinds, labels = zip(*marks)
                if len(set(labels)) < len(set(zip(kinds, labels))):  # Line 10 is not Tie 10
                    labels = tuple(map(" ".join, zip(kinds, labels)))
                which = np.searchsorted(starts, lines)
                columns[name] = pack(np.array(("", *labels), object)[which].tolist())
        return columns
