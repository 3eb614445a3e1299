"""Telling stations apart, and finding them in tables of positions and of base values."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...feedback import InputError, Messages, counted, listed


def label(value: Any) -> str:
    """A name from a field of any type; "" for none."""
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.15g}"
    return "" if value is None else " ".join(str(value).split())


def groups(index: np.ndarray) -> list[np.ndarray]:
    """The rows of each value of `index`, in its order."""
    order = np.argsort(index, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(index[order])) + 1) if len(index) else []


def _loose(name: str) -> str:
    """The same for 7, 007 and 7.0, which spreadsheets and meters turn into each other."""
    if number := re.fullmatch(r"0*(\d+)(\.0*)?", name):
        return number[1]
    return name.casefold()


@dataclass(frozen=True)
class StationIndex:
    """The stations of a survey, in the order in which they first appear."""

    names: list[str]
    lines: list[str]  # "" throughout, unless the line is part of what names a station
    of_reading: np.ndarray  # -1 for a reading with no name

    @classmethod
    def of(cls, names: Sequence[str], lines: Sequence[str] | None = None) -> StationIndex:
        index: dict[tuple[str, str], int] = {}
        firsts: list[tuple[str, str]] = []
        of_reading = np.full(len(names), -1)
        for row, (name, line) in enumerate(zip(names, lines or [""] * len(names))):
            if name:
                of_reading[row] = index.setdefault((name.casefold(), line), len(index))
                if len(index) > len(firsts):
                    firsts.append((name, line))
        return cls([name for name, _ in firsts], [line for _, line in firsts], of_reading)

    def __len__(self) -> int:
        return len(self.names)

    def title(self, station: int) -> str:
        line = self.lines[station]
        return f"{self.names[station]} on line {line}" if line else self.names[station]

    def find(self, name: str) -> int:
        """The one station that the user means by a name."""
        found = [i for i, other in enumerate(self.names) if other.casefold() == name.casefold()]
        found = found or [i for i, other in enumerate(self.names) if _loose(other) == _loose(name)]
        if len(found) > 1:
            raise InputError(
                f'"{name}" could be {listed(map(self.title, found))}. Give a table of bases with a '
                "line field instead."
            )
        if not found:
            raise InputError(
                f'No reading is at the base "{name}". The stations are: {listed(self.names, 30)}.'
            )
        return found[0]


@dataclass(frozen=True)
class StationTable:
    """Rows of numbers by station name, such as positions or known gravity."""

    title: str
    names: list[str]
    lines: list[str] | None
    values: np.ndarray  # (rows, quantities); a list of rows will do

    def __post_init__(self) -> None:
        values = np.asarray(self.values, float).reshape(len(self.names), -1)
        object.__setattr__(self, "values", values)

    def repeats_names_across_lines(self) -> bool:
        """Whether a name stands for different values on different lines, as on a survey grid."""
        seen: dict[str, tuple[str, bytes]] = {}
        for name, line, values in zip(self.names, self.lines or (), self.values):
            first = seen.setdefault(name, (line, values.tobytes()))
            if name and first[0] != line and first[1] != values.tobytes():
                return True
        return False

    def look_up(self, stations: StationIndex, base: int, messages: Messages) -> np.ndarray:
        """The values of each station; NaN where the table does not have it."""
        exact, loose = defaultdict(list), defaultdict(list)
        claimed = {name.casefold() for name in stations.names}
        for row, name in enumerate(self.names):
            if np.isfinite(self.values[row]).any():
                exact[name.casefold()].append(row)
                if name.casefold() not in claimed:
                    loose[_loose(name)].append(row)
        found = np.full((len(stations), self.values.shape[1]), np.nan)
        for station, (name, line) in enumerate(zip(stations.names, stations.lines)):
            rows = exact.get(name.casefold()) or loose.get(_loose(name), [])
            if line and self.lines is not None:
                rows = [r for r in rows if _loose(self.lines[r]) in (_loose(line), "")]
            if not rows and station == base and (rows := loose.get("base", [])):
                messages.warn(
                    f'{self.title} has no station {name}. Its row "{self.names[rows[0]]}" was '
                    "taken, since that station is the survey's base."
                )
            if not rows:
                continue
            if not np.allclose(self.values[rows], self.values[rows[0]], 0, 1e-7, equal_nan=True):
                raise InputError(
                    f"{self.title} has {counted(len(rows), 'row')} for the station "
                    f"{stations.title(station)}, and they differ. Keep one."
                )
            found[station] = self.values[rows[0]]
        return found
