"""A table's cells as text, before they have types."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np


@dataclass
class Cells:
    """The data rows by column. Cells are packed, as a million strings would fill the memory."""

    source: str  # such as 'stations.csv, line', for messages
    header: list[str] | None
    header_line: int = 0
    packed: list[list[str]] = field(default_factory=list)  # per column, runs of cells joined by NUL
    lines: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    units: dict[int, str] = field(default_factory=dict)  # by column, as a row of units has them
    marks: dict[str, list[str]] = field(default_factory=dict)  # packed columns of Geosoft's marks

    def text(self, column: int) -> list[str]:
        return unpack(self.packed[column])

    def head(self, column: int) -> list[str]:
        """The first few hundred cells."""
        return self.packed[column][0].split("\0", 500)[:500]

    def where(self, row: int) -> str:
        return f"{self.source} {self.lines[row]}"

    def keep_rows(self, kept: np.ndarray) -> None:
        self.packed = [pack(np.array(unpack(runs), object)[kept].tolist()) for runs in self.packed]
        self.lines = self.lines[kept]

    def keep_columns(self, kept: list[int]) -> None:
        self.packed = [self.packed[i] for i in kept]
        self.units = {new: self.units[old] for new, old in enumerate(kept) if old in self.units}
        if self.header is not None:
            self.header = [self.header[i] for i in kept]


def pack(texts: list[str]) -> list[str]:
    """The first run is short, since it serves as a sample."""
    return ["\0".join(part) for part in (texts[:500], texts[500:]) if part]


def unpack(runs: list[str]) -> list[str]:
    return "\0".join(runs).split("\0")
