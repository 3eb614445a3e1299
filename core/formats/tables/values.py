"""Giving each column of text its type, without losing what a cell says."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...feedback import Messages, Progress, counted
from ...quantities.dummies import CODES, DUMMY_MAGNITUDE
from ...quantities.numbers import decimal_mark, read_number, to_numbers
from ...runtime.machine import chunks
from ..angles import read_angle
from ..dates import CLOCK, DATE, MOMENT, AmbiguousDates, read_moments
from ..text import quoted
from .layout import Cells

_MISSING = re.compile(
    r"|[-*?.–—]+|[-+]?(nan|inf|infinity)|n/?a|n\.a\.|null|none|nd|#.*[!?]|#n/a", re.I
)
_CODE = re.compile(r"(?:^|\0)(?:0\d+|\d{16,}|\d+[eE]\d+)(?:\0|$)")  # 007, a serial number, 12E3
_OWN_UNIT = re.compile(r"(?<=\d) ?(m|mgal)(?=\0|$)", re.IGNORECASE)
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def as_text(texts: Sequence[str]) -> np.ndarray:
    return np.array([text or None for text in texts], dtype=object)


class Typist:
    """Reads the columns of one table. `mark` is the decimal mark, if the user has given it."""

    def __init__(
        self, cells: Cells, mark: str, usual_mark: str, messages: Messages, cancel: Progress
    ) -> None:
        self.cells = cells
        self.messages = messages
        self.cancel = cancel
        self.given = mark
        self.marks = [decimal_mark(runs[0].split("\0")) for runs in cells.packed]
        points, commas = self.marks.count("."), self.marks.count(",")
        self.shown = "" if points == commas else "." if points > commas else ","
        self.usual_mark = usual_mark

    def measure(self, column: int, name: str) -> np.ndarray:
        """Floats, whatever the cells hold: NaN and a warning where they hold no number."""
        texts = self.cells.text(column)
        if _OWN_UNIT.search(self.cells.packed[column][0]):
            texts = [_OWN_UNIT.sub("", text) for text in texts]
        numbers = self._numbers(column, name, texts)
        self._warn(self._unread(texts, np.isnan(numbers)), texts, name, "no number: left NULL")
        return self._without_dummies(numbers, texts, name)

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
        sample = [text for text in texts[:: len(texts) // 200 + 1] if not _MISSING.fullmatch(text)]
        if 2 * sum(bool(MOMENT.fullmatch(text)) for text in sample) > len(sample):
            return self._moments(texts, name)
        if sample and all(map(CLOCK.fullmatch, sample)) and (dates := self._dates()):
            return self._moments(
                [f"{d} {t}" if t else "" for d, t in zip(dates, texts)], name, texts
            )
        readable = sum(np.isfinite(read_number(text)) for text in sample)
        joined = "\0".join(self.cells.packed[column])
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
        if label and len(set(numbers[~missing])) < len(set(np.array(texts, object)[~missing])):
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

    def _dates(self) -> list[str]:
        """The table's one column of dates without times."""
        firsts = [runs[0].partition("\0")[0] for runs in self.cells.packed]
        found = [column for column, text in enumerate(firsts) if DATE.fullmatch(text)]
        return self.cells.text(found[0]) if len(found) == 1 else []

    def _moments(self, texts: list[str], name: str, written: list[str] | None = None) -> np.ndarray:
        try:
            moments = read_moments(texts, self.cancel)
        except AmbiguousDates:
            self.messages.warn(
                f'{self.cells.where(0)}: in "{name}", {quoted(texts[0])} could have the day or the '
                "month first, so the column is kept as text. Write dates as 2024-03-18."
            )
            return as_text(written or texts)
        unread = self._unread(texts, np.isnat(moments))
        self._warn(unread, texts, name, "no date and time: the column is kept as text")
        if unread or (moments[~np.isnat(moments)].astype(np.int64) % 1000).any():
            return as_text(written or texts)  # a layer's times stop at milliseconds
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
                    [r for r in grouped if _EITHER_WAY.fullmatch(texts[r])], texts, name, mark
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
            rows = [row for row, text in enumerate(texts) if _EITHER_WAY.fullmatch(text)]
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
        coded = np.isin(numbers, CODES)
        if coded.any():
            lowest = np.min(numbers[~coded & ~dummy & ~np.isnan(numbers)], initial=0.0)
            dummy |= coded & (numbers < 2 * lowest)
        self._warn(np.flatnonzero(dummy).tolist(), texts, name, "a no-data code: left NULL")
        numbers[dummy] = np.nan
        return numbers

    @staticmethod
    def _unread(texts: list[str], failed: np.ndarray) -> list[int]:
        rows = np.flatnonzero(failed).tolist()
        return [row for row in rows if texts[row] and not _MISSING.fullmatch(texts[row])]

    def _warn(self, rows: list[int], texts: list[str], name: str, what: str) -> None:
        if rows:
            self.messages.warn(
                f'{counted(len(rows), "cell")} of "{name}" with {what}. The first: '
                f"{self.cells.where(rows[0])}, {quoted(texts[rows[0]])}."
            )
