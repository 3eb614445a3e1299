"""Giving each column of text its type, without losing what a cell says."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...feedback import Messages, Progress, counted
from ...quantities import names as usual
from ...quantities.dummies import CODES, DUMMY_MAGNITUDE, find_dummies
from ...quantities.numbers import (
    EITHER_WAY,
    MISSING,
    decimal_mark,
    read_number,
    to_numbers,
)
from ...quantities.units import read_unit, unit_in_name
from ...runtime.machine import chunks
from ..angles import read_angle
from ..dates import CLOCK, DATE, MOMENT, AmbiguousDates, join_moments, read_moments
from ..text import quoted
from .cells import Cells

_CODE = re.compile(r"\0(?:0\d+|\d{16,}|\d+[eE]\d+)(?:\0|$)")  # 007, a serial number, 12E3
_WITH_UNIT = re.compile(r"(?<=\d) ?([^\W\d_][^\0]{0,12})(?=\0|$)")
_BARE_CLOCK = re.compile(r"[0-2]?\d([0-5]\d){1,2}(\.\d+)?|\d\d?[.,][0-5]\d")  # 0805, 080530, 8.05
_COMPACT_DATE = re.compile(r"\d{5,6}|\d{8}")


def as_text(texts: Sequence[str]) -> np.ndarray:
    cells = np.array(texts, dtype=object)
    cells[cells == ""] = None
    return cells


class Typist:
    """Reads the columns of one table. `mark` is the decimal mark, if the user has given it."""

    def __init__(
        self,
        cells: Cells,
        mark: str,
        usual_mark: str,
        messages: Messages,
        cancel: Progress,
        day_first: bool | None = None,
    ) -> None:
        self.day_first = day_first
        self.cells = cells
        self.messages = messages
        self.cancel = cancel
        self.given = mark
        self.marks = [decimal_mark(cells.head(column)) for column in range(len(cells.packed))]
        points, commas = self.marks.count("."), self.marks.count(",")
        self.shown = "" if points == commas else "." if points > commas else ","
        self.usual_mark = usual_mark

    def measure(self, column: int, name: str) -> np.ndarray:
        """Floats, whatever the cells hold: NaN and a warning where they hold no number."""
        texts = self.cells.text(column)
        numbers = self._numbers(column, name, texts)
        if self._unread(texts, np.isnan(numbers)):
            numbers = self._with_own_units(column, name, texts, numbers)
        self._warn(self._unread(texts, np.isnan(numbers)), texts, name, "no number: left NULL")
        return self._blank(numbers, find_dummies(numbers), texts, name)

    def _with_own_units(
        self, column: int, name: str, texts: list[str], numbers: np.ndarray
    ) -> np.ndarray:
        """Read such as "706 ft", in the unit of the column, or else in Isogal's."""
        stated = read_unit(self.cells.units.get(column, "")) or unit_in_name(name)
        mark = self.given or self.marks[column] or self.shown or self.usual_mark
        rows = self._unread(texts, np.isnan(numbers))
        parts = {row: _WITH_UNIT.split(texts[row], 1) for row in rows}
        units = {row: read_unit(part[1]) for row, part in parts.items() if len(part) > 1}
        mark = self.given or decimal_mark(part[0] for part in parts.values()) or mark
        for row, unit in units.items():
            if unit and unit.base in ("m", "mGal") and (stated or unit).base == unit.base:
                factor = unit.factor / (stated.factor if stated else 1)
                numbers[row] = read_number(parts[row][0], mark) * factor
                if factor != 1:
                    wanted = stated.symbol if stated else unit.base
                    self.messages.note(f'In "{name}", {unit.symbol} was converted to {wanted}.')
        return numbers

    def coordinate(self, column: int, name: str) -> tuple[np.ndarray, str]:
        """Like `measure`, with angles too. Also gives the hemisphere letters seen, "°" for none."""
        texts = self.cells.text(column)
        numbers = self._numbers(column, name, texts)
        letters = set()
        for count, row in enumerate(np.flatnonzero(np.isnan(numbers)).tolist()):
            if count % 10_000 == 0:
                self.cancel(0.0)
            if angle := read_angle(texts[row]):
                numbers[row] = angle[0]
                letters.add(angle[1] or "°")
        self._warn(self._unread(texts, np.isnan(numbers)), texts, name, "no number: left NULL")
        return self._without_dummies(numbers, texts, name), "".join(sorted(letters))

    def other(self, column: int, name: str, label: bool = False) -> np.ndarray:
        """Integers, floats or times if every cell is one, else text. Lines are a `label`."""
        texts = self.cells.text(column)
        sample = [text for text in texts[:: len(texts) // 200 + 1] if not MISSING.fullmatch(text)]
        if 2 * sum(bool(MOMENT.fullmatch(text)) for text in sample) > len(sample):
            return self._moments(texts, name)
        if sample and self._are_clocks(column, name, sample) and (dates := self._dates(column)):
            return self._moments(texts, name, dates)
        readable = sum(np.isfinite(read_number(text)) for text in sample)
        joined = "\0".join(["", *self.cells.packed[column]])
        whole = not any(sign in joined for sign in ".,")
        lists = self.marks[column] == "," and self.shown == self.usual_mark == "."  # "1,2"
        if 2 * readable < len(sample) or lists or (whole and _CODE.search(joined)):
            return as_text(texts)
        numbers = self._numbers(column, name, texts)
        missing = np.isnan(numbers)
        if unread := self._unread(texts, missing):
            if not label and len(unread) < len(texts) / 4:
                self._warn(unread, texts, name, "no number: the column is kept as text")
            return as_text(texts)
        if label and not whole:
            written = {text for text in set(texts) if not MISSING.fullmatch(text)}
            if len(np.unique(numbers[~missing])) < len(written):
                return as_text(texts)  # the lines 1.1 and 1.10
        if not label:
            numbers = self._without_dummies(numbers, texts, name)
        known = numbers[~np.isnan(numbers)]
        if (whole or label) and known.size and not (known % 1).any() and abs(known).max() < 1e15:
            integers = np.nan_to_num(numbers).astype(np.int64)
            return (
                np.ma.array(integers, mask=np.isnan(numbers))
                if known.size < len(texts)
                else integers
            )
        return numbers

    def _are_clocks(self, column: int, name: str, sample: list[str]) -> bool:
        """Bare numbers are times of day only by their name, and where no unit says otherwise."""
        if 2 * sum(bool(CLOCK.fullmatch(text)) for text in sample) > len(sample):
            return True
        timed = usual.fits(name, usual.TIME_NAMES) and not unit_in_name(name, "s")
        counts = read_unit(self.cells.units.get(column, "")) or "sec" in name.lower()
        bare = all(_BARE_CLOCK.fullmatch(text) or CLOCK.fullmatch(text) for text in sample)
        return timed and bare and not counts

    def _dates(self, but: int) -> list[str]:
        """The table's one column of dates without times."""
        header = self.cells.header or [""] * len(self.cells.packed)
        found = {}
        for column, name in enumerate(header):
            first = next(filter(None, self.cells.head(column)), "")
            named = usual.fits(name, usual.DATE_NAMES)
            if column != but and (
                DATE.fullmatch(first) or (named and _COMPACT_DATE.fullmatch(first))
            ):
                found[column] = named
        best = [column for column in found if found[column]] or list(found)
        return self.cells.text(best[0]) if len(best) == 1 else []

    def _moments(self, texts: list[str], name: str, dates: list[str] | None = None) -> np.ndarray:
        told = Messages()
        try:
            if dates is None:
                moments = read_moments(texts, self.cancel, self.day_first, told)
            else:
                moments = join_moments(dates, texts, self.day_first, told, self.cancel)
        except AmbiguousDates:
            example = next(filter(None, dates or texts))
            self.messages.warn(
                f"{self.cells.where(0)}: {quoted(example)} could have the day or the month first, "
                f'so "{name}" is kept as text. Choose "Day or month first", or write dates as '
                "2024-03-18."
            )
            return as_text(texts)
        unread = self._unread(texts, np.isnat(moments))
        self._warn(unread, texts, name, "no date and time: the column is kept as text")
        if unread or (moments[~np.isnat(moments)].astype(np.int64) % 1000).any():
            return as_text(texts)  # a layer's times stop at milliseconds
        self.messages.extend(told)
        return moments.astype("datetime64[ms]")

    def _numbers(self, column: int, name: str, texts: list[str]) -> np.ndarray:
        mark = self.given or self.marks[column] or self._guess_mark(name, texts)
        numbers = np.empty(len(texts))
        for part in chunks(len(texts), 10_000):
            self.cancel(0.0)
            numbers[part] = to_numbers(texts[part], mark)
        other = "," if mark == "." else "."
        if (
            not self.given
            and self.marks[column]
            and any(other in r for r in self.cells.packed[column])
        ):
            grouped = [row for row, text in enumerate(texts) if other in text]
            if not any(mark in texts[row] for row in grouped):
                self._doubt(
                    [r for r in grouped if EITHER_WAY.fullmatch(texts[r])], texts, name, mark
                )
        return numbers

    def _guess_mark(self, name: str, texts: list[str]) -> str:
        """For a column whose first rows do not show their mark, such as 1,234 and 987."""
        joined = "".join(texts)
        if "," not in joined and self.shown != ",":
            return "."
        if own := decimal_mark(texts):
            return own
        mark = self.shown or self.usual_mark
        if not self.shown or ("," if mark == "." else ".") in joined:
            rows = [row for row, text in enumerate(texts) if EITHER_WAY.fullmatch(text)]
            self._doubt(rows, texts, name, mark)
        return mark

    def _doubt(self, rows: list[int], texts: list[str], name: str, mark: str) -> None:
        if rows:
            text = texts[rows[0]]
            self.messages.warn(
                f'{self.cells.where(rows[0])}: in "{name}", {text} could have a decimal mark or a '
                f"thousands separator, and was read as {read_number(text, mark):g}. If that is "
                "wrong, choose the decimal mark."
            )

    def _without_dummies(self, numbers: np.ndarray, texts: list[str], name: str) -> np.ndarray:
        """Blank such as -9999, where it lies far below all real values."""
        dummy = np.abs(numbers) >= DUMMY_MAGNITUDE
        coded = numbers <= -999
        coded[coded] = np.isin(numbers[coded], CODES)
        if coded.any():
            lowest = np.min(numbers[~coded & ~dummy & ~np.isnan(numbers)], initial=0.0)
            dummy |= coded & (numbers < 2 * lowest)
        return self._blank(numbers, dummy, texts, name)

    def _blank(
        self, numbers: np.ndarray, dummy: np.ndarray, texts: list[str], name: str
    ) -> np.ndarray:
        self._warn(np.flatnonzero(dummy).tolist(), texts, name, "a no-data code: left NULL")
        numbers[dummy] = np.nan
        return numbers

    @staticmethod
    def _unread(texts: list[str], failed: np.ndarray) -> list[int]:
        rows = np.flatnonzero(failed).tolist()
        return [row for row in rows if texts[row] and not MISSING.fullmatch(texts[row])]

    def _warn(self, rows: list[int], texts: list[str], name: str, what: str) -> None:
        if rows:
            self.messages.warn(
                f'{counted(len(rows), "cell")} of "{name}" with {what}. The first: '
                f"{self.cells.where(rows[0])}, {quoted(texts[rows[0]])}."
            )
