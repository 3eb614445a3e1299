"""What the dumps of all meters are read into: a header, and rows of named cells."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...feedback import counted
from ...geodesy import Pair
from ...quantities.numbers import read_number
from ..angles import read_angle
from ..text import Text, quoted

CUT_OFF = "The file is cut off or damaged: dump it from the meter again."
_WORDS = ("station", "line", "date", "clock", "flags", "meter", "")
_NEEDED = ("reading", "day")  # other numbers may be blank, or a row of dashes or stars


@dataclass
class MeterSurvey:
    """One header, and the readings below it."""

    model: str = "CG-5"
    header: dict[str, str] = field(default_factory=dict)
    rows: list[dict[str, Any]] = field(default_factory=list)

    def numbers(self, name: str) -> np.ndarray:
        return np.array([row.get(name, np.nan) for row in self.rows], float)

    def words(self, name: str) -> list[str]:
        return [row.get(name, "") for row in self.rows]

    def typed_position(self) -> Pair:
        """The longitude and latitude that the meter was given, and computed its tide for."""
        lon, lat = self.numbers("lon"), self.numbers("lat")
        for values, key in ((lon, "long"), (lat, "lat")):
            if angle := read_angle(self.header.get(key, "")):
                values[np.isnan(values)] = angle[0]
        unset = ((lon == 0) & (lat == 0)) | ~((np.abs(lon) <= 360) & (np.abs(lat) <= 90))
        lon[unset] = lat[unset] = np.nan
        return lon, lat


def read_row(text: Text, number: int, names: Sequence[str], cells: Sequence[str]) -> dict[str, Any]:
    """The cells of the line `number` by their names. One named "" is passed over."""
    if len(cells) != len(names):
        raise text.error(
            number, f"{counted(len(cells), 'value')} where a reading has {len(names)}. {CUT_OFF}"
        )
    row: dict[str, Any] = {"number": number}
    for name, cell in zip(names, cells):
        value: Any = cell
        if name in _WORDS:
            whole = name != "date" or bool(re.fullmatch(r"\d{4}[-/]\d\d[-/]\d\d", cell))
        else:
            value = read_number(cell)
            if name in ("lat", "lon") and np.isnan(value) and (angle := read_angle(cell)):
                value = angle[0]
            whole = abs(value) < 1e9 or (name not in _NEEDED and not cell.strip("-*"))
        if not whole:
            raise text.error(number, f"{quoted(cell)} cannot be read. {CUT_OFF}")
        row[name] = value
    return row
