"""Lines of text into rows of cells."""

from __future__ import annotations

import csv
import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice, repeat
from math import isfinite
from typing import NamedTuple

import numpy as np

from ...feedback import Progress
from ...quantities.numbers import read_number
from ..angles import SPACED_ANGLE, read_angle
from ..dates import CLOCK, DATE, MOMENT
from ..limits import MAX_LINE_LENGTH
from ..text import Text

SPACES = " "
SEPARATORS = ("\t", ";", "|", ",", SPACES)  # a file that splits well at an earlier one uses it
SAMPLE = 500  # rows that decide the layout
LINE_KINDS = "line|tie|trend|base|test|special|random"  # as Geosoft XYZ heads its lines
_SHORTEST_RUN = 20  # rows that repay being split at once

_COMMENT = re.compile(r"\s*(?:#(?!N/A|[A-Z/0]+[!?])|[/%!]|```)[#/%!]*")
_COMMENT_BUT_NAME = re.compile(r"(?!\s*#\d+[A-Za-z]?(?:[,;|\t]| +-?\d))" + _COMMENT.pattern)
_TOKEN = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_BARE_ANGLE = re.compile(r"[NSEW]?[-+]?\d+([ -][\d.,]+)?", re.IGNORECASE)  # as likely a name


class Row(NamedTuple):
    line: int
    cells: list[str]
    comment: bool = False


def is_value(cell: str) -> bool:
    """Whether a cell is a number, an angle, a date or a time, as opposed to a word."""
    cell = cell.strip()
    return 0 < len(cell) < 60 and bool(
        isfinite(read_number(cell))
        or any(pattern.fullmatch(cell) for pattern in (MOMENT, DATE, CLOCK))
        or (read_angle(cell) and not _BARE_ANGLE.fullmatch(cell))
    )


def find_separator(text: Text) -> str:
    """The separator that leaves the most digits in whole values, in rows of one width."""
    lines = (line for _, line in _checked(text, text.lines()) if line.strip())
    comment = _comment_pattern(text)
    sample = list(islice((line for line in lines if not comment.match(line)), SAMPLE))
    if sample and (told := re.fullmatch(r'"?sep=(.)"?', sample[0], re.IGNORECASE)):
        return told[1] if told[1] in SEPARATORS else SPACES
    sample = sample[-60:]  # titles and export details are at the top
    scores, even = {}, {}
    for separator in SEPARATORS:
        digits: Counter[int] = Counter()
        for line in sample:
            cells = split_line(line, separator)
            if separator == ",":  # "1,5 234,5" is two numbers, not 1, 5234 and 5
                cells = ["" if re.fullmatch(r"\d+ \d{3}", cell) else cell for cell in cells]
            if len(cells) > 1:
                values = "".join(filter(is_value, cells[:50]))
                digits[len(cells)] += sum(map(str.isdigit, values))
        scores[separator] = sum(digits.values())
        even[separator] = len(digits) == 1
    chosen = next(s for s in SEPARATORS if scores[s] >= 0.6 * max(scores.values()))
    if chosen == "\t" and even[SPACES] and (not even["\t"] or scores[SPACES] > 1.2 * scores["\t"]):
        return SPACES  # tabs that only line the columns up
    return chosen


def split_line(line: str, separator: str) -> list[str]:
    if separator != SPACES:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    if "°" in line or "º" in line:
        line = SPACED_ANGLE.sub(lambda angle: angle[0].replace(" ", ""), line)
    if '"' in line:
        return [bare or inner.replace('""', '"') for inner, bare in _TOKEN.findall(line)]
    return (line.partition(" # ")[0] if "#" in line else line).split()


class TextRows:
    """The rows of a text that are not blank. A quoted cell may go on over several lines."""

    def __init__(self, text: Text, separator: str, progress: Progress) -> None:
        self.text = text
        self.separator = separator
        self.comment = _comment_pattern(text)
        self.blocks = text.blocks(progress)
        self.block: list[str] = []  # its lines
        self.before = 0  # lines before the block
        self.at = 0  # the block's next line
        self.odd: list[int] | None = None  # the block's lines that need a closer look
        self.lines = _checked(text, self._lines())

    def __iter__(self) -> TextRows:
        return self

    def __next__(self) -> Row:
        separator = self.separator
        for number, line in self.lines:
            if mark := self.comment.match(line):
                return Row(number, split_line(line[mark.end() :], separator), True)
            if not line or line.isspace():
                continue
            if separator == SPACES:
                return Row(number, split_line(line, separator))
            if '"' not in line:
                return Row(number, line.split(separator))
            return Row(number, _quoted_cells(self.text, number, line, self.lines, separator))
        raise StopIteration

    def take_plain(self, width: int, header: list[str]) -> tuple[np.ndarray, list[str]] | None:
        """The next rows at once, if they are surely data: their lines, and each column packed."""
        if not self._fill():
            return None
        if self.odd is None:
            self.odd = self._odd_lines(width, header)
        start, end = self.at, self.odd[bisect_left(self.odd, self.at)]
        if end - start < _SHORTEST_RUN:
            return None
        self.at = end
        joined = self.separator.join(self.block[start:end])
        if self.separator == SPACES:
            cells = joined.split()
        else:
            cells = joined.split(self.separator)
            if " " in joined or not joined.replace(self.separator, "").isprintable():
                cells = list(map(str.strip, cells))
        runs = ["\0".join(cells[column::width]) for column in range(width)]
        return np.arange(self.before + start, self.before + end) + 1, runs

    def _odd_lines(self, width: int, header: list[str]) -> list[int]:
        """All but those of the right width, without quotes, whose first cell has a digit."""
        lines, spaced = self.block, self.separator == SPACES
        lengths = np.fromiter(map(len, lines), int, len(lines))
        if spaced:
            widths = np.fromiter(map(len, map(str.split, lines)), int, len(lines))
        else:
            widths = 1 + np.fromiter(map(str.count, lines, repeat(self.separator)), int, len(lines))
        odd = (widths != width) | (lengths > MAX_LINE_LENGTH)
        words = "|".join([LINE_KINDS, *(re.escape(name) for name in header[:1] if name)])
        ends = r"\s" if spaced else re.escape(self.separator)
        padding = r"[ \t]*" if spaced else " *"
        start = rf"\n(?!{padding}(?:-?\d|(?![\s#/%!`]|(?i:{words}))[^{ends}\n\d]*\d))"
        joined = "\n" + "\n".join(lines)
        places = [match.start() for match in re.finditer(start, joined)]
        for sign in '"#°º' if spaced else '"':
            places += [match.start() for match in re.finditer(rf"{sign}.*", joined)]
        odd[np.searchsorted(np.cumsum(lengths + 1), places, "right")] = True
        return [*np.flatnonzero(odd).tolist(), len(lines)]

    def _fill(self) -> bool:
        if self.at == len(self.block) and (block := next(self.blocks, None)) is not None:
            self.before += len(self.block)
            self.block, self.at, self.odd = block.split("\n"), 0, None
        return self.at < len(self.block)

    def _lines(self) -> Iterator[tuple[int, str]]:
        while self._fill():
            self.at += 1
            yield self.before + self.at, self.block[self.at - 1]


def _comment_pattern(text: Text) -> re.Pattern[str]:
    """Among stations called Alpha and Bravo, #4 is a name. Among 3 and 5, it is switched off."""
    lines = [line.strip() for line in text.content[: 1 << 16].split("\n")]
    others = [line for line in lines if re.search(r"\d", line) and not _COMMENT.match(line)]
    numbered = sum(bool(re.match(r'"?[-+]?\d', line)) for line in others)
    return _COMMENT if 2 * numbered > len(others) else _COMMENT_BUT_NAME


def _quoted_cells(
    text: Text, number: int, line: str, lines: Iterator[tuple[int, str]], separator: str
) -> list[str]:
    unclosed = 'a quote (") opens and is not closed. Close or remove it; the file may be cut off.'

    def pieces() -> Iterator[str]:
        yield line + "\n"
        for _, more in islice(lines, 50):
            if '"' not in more and more.count(separator) >= max(line.count(separator), 2):
                break  # the next row of the table
            yield more + "\n"
        raise text.error(number, unclosed)

    try:
        cells = next(csv.reader(pieces(), delimiter=separator, skipinitialspace=True))
    except csv.Error:
        raise text.error(number, unclosed) from None
    if any("\n" in cell and cell.count(separator) >= max(len(cells) - 1, 2) for cell in cells):
        raise text.error(number, unclosed)
    return cells


def _checked(text: Text, lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    for number, line in lines:
        if len(line) > MAX_LINE_LENGTH:
            raise text.error(
                number,
                f"the line has {len(line):,} characters, and the limit is {MAX_LINE_LENGTH:,}. "
                "This is not a table: export it as CSV.",
            )
        yield number, line
