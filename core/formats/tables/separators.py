"""Lines of text into rows of cells."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from math import isfinite
from typing import NamedTuple

from ...feedback import Progress
from ...quantities.numbers import read_number
from ..angles import SPACED_ANGLE, read_angle
from ..dates import CLOCK, DATE, MOMENT
from ..limits import MAX_LINE_LENGTH
from ..text import Text

SPACES = " "
SEPARATORS = ("\t", ";", "|", ",", SPACES)  # a file that splits well at an earlier one uses it
SAMPLE = 500  # rows that decide the layout

_COMMENT = re.compile(r"\s*(?:#(?!N/A|[A-Z/0]+[!?])|[/%!]|```)[#/%!]*")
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
    sample = list(islice((line for line in lines if not _COMMENT.match(line)), SAMPLE))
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


def split_rows(text: Text, separator: str, progress: Progress) -> Iterator[Row]:
    """The rows that are not blank. A quoted cell may go on over several lines."""
    lines = _checked(text, text.lines(progress))
    for number, line in lines:
        if mark := _COMMENT.match(line):
            yield Row(number, split_line(line[mark.end() :], separator), True)
        elif not line or line.isspace():
            continue
        elif separator == SPACES:
            yield Row(number, split_line(line, separator))
        elif '"' not in line:
            yield Row(number, line.split(separator))
        else:
            yield Row(number, _quoted_cells(text, number, line, lines, separator))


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
