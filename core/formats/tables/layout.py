"""Finding the table among the rows of a file: its header, and what is not data."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from statistics import median_low

import numpy as np

from ...feedback import InputError, Messages, counted
from ...quantities import names as usual
from ...quantities.names import plain_name
from ..dates import CLOCK, DATE
from ..limits import MAX_COLUMNS
from ..text import quoted
from .separators import SAMPLE, Row, is_value

_EAST = {plain_name(name) for name in usual.LONGITUDE_NAMES + usual.EASTING_NAMES}
_NORTH = {plain_name(name) for name in usual.LATITUDE_NAMES + usual.NORTHING_NAMES}
_OTHER = usual.STATION_NAMES + usual.HEIGHT_NAMES + usual.GRAVITY_NAMES + usual.DEPTH_NAMES
_KNOWN = _EAST | _NORTH | {plain_name(name) for name in _OTHER}
_FOREIGN_UNIT = re.compile(r"ft|feet|foot|usft|ftus|km|cm|mm|[uµμ]?gal|gu|[uµμ]m/s.*|°f|rad")
_UNIT = re.compile(rf"m|met(re|er)s?|mgal|nt|deg\w*|dd|°.?|s|m/s.*|utc|{_FOREIGN_UNIT.pattern}")
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|mean|average|min|max|count|std)\W*", re.I)
_RULE = re.compile(r"[-=_:+ ]{3,}")


@dataclass
class Cells:
    """The data rows by column. Cells are packed, as a million strings would fill the memory."""

    source: str  # such as 'stations.csv, line', for messages
    header: list[str] | None
    header_line: int = 0
    packed: list[list[str]] = field(default_factory=list)  # per column, runs of cells joined by NUL
    lines: np.ndarray = field(default_factory=lambda: np.empty(0, int))

    def text(self, column: int) -> list[str]:
        return unpack(self.packed[column])

    def where(self, row: int) -> str:
        return f"{self.source} {self.lines[row]}"


def unpack(runs: list[str]) -> list[str]:
    return "\0".join(runs).split("\0")


def arrange(
    rows: Iterator[Row],
    source: str,
    messages: Messages,
    spaced: bool,
    open_line: int = 0,
    ragged: bool = False,
) -> Cells:
    """Collect the table.

    `spaced` rows were split at spaces, so they cannot show empty cells. `ragged` rows are a
    spreadsheet's, which end at their last value.
    """
    sample: list[Row] = []
    real = 0
    for row in rows:
        if any(cell.strip() for cell in row.cells):
            sample.append(row._replace(cells=[cell.strip() for cell in row.cells]))
            real += not row.comment
        if len(row.cells) > MAX_COLUMNS:
            raise InputError(
                f"{source} {row.line}: {len(row.cells):,} columns, and the limit is "
                f"{MAX_COLUMNS:,}. Export only the columns that you need."
            )
        if real >= SAMPLE:
            break
    if ragged:
        sample += rows
        widest = max((len(row.cells) for row in sample), default=0)
        for row in sample:
            row.cells.extend([""] * (widest - len(row.cells)))
    first, width = _first_data_row(sample[:SAMPLE] if ragged else sample, source, spaced)
    body = _Body(source, messages, spaced, open_line, width, sample[first].cells)
    start = body.take_header(sample, first)
    return body.collect(chain(sample[start:], rows))


def _values(row: Row) -> int:
    return sum(map(is_value, row.cells))


def _first_data_row(sample: list[Row], source: str, spaced: bool) -> tuple[int, int]:
    """The first row that is like most rows, and the width of those."""
    tail = [row for row in sample if not row.comment][-60:]
    tail = [row for row in tail if len(row.cells) > 1 and not _names_coordinates(row.cells)]
    counts = [(len(row.cells), n) for row in tail if (n := _values(row))]
    if not counts:
        line = sample[-1].line if sample else 1
        raise InputError(
            f"{source} {line}: no row of numbers up to here, so there is no table or it has no "
            "data rows. Choose a file with one station or sample in each row; rows that start "
            "with #, /, % or ! are comments."
        )
    weights: Counter[int] = Counter()
    for width, values in counts:
        weights[width] += min(values, 3)
    width = weights.most_common(1)[0][0]
    typical = median_low(values for other, values in counts if other == width)
    first = next(
        i
        for i, row in enumerate(sample)
        if not row.comment
        and (len(row.cells) == width or not spaced)
        and _values(row) >= min(typical, max(3, typical // 2))
        and not _names_coordinates(row.cells)
    )
    return first, width


def _names_coordinates(cells: list[str]) -> bool:
    names = {plain_name(cell) for cell in cells} - {"e", "n"}  # those are hemispheres too
    return bool(names & _EAST and names & _NORTH)


def _join_units(cells: list[str]) -> list[str]:
    """Put "Height" and "(m)" together again."""
    return re.sub(r"\0(?=[(\[])", " ", "\0".join(cells)).split("\0")


def _bare_unit(cell: str) -> str:
    return cell.strip("()[] ").lower()


def _is_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.strip("-")]
    units = sum(cell[0] in "([" or bool(_UNIT.fullmatch(_bare_unit(cell))) for cell in filled)
    return 2 * units >= len(filled) > 0


class _Body:
    """Takes the rows one by one, and keeps count of those that need a word in the log."""

    def __init__(
        self,
        source: str,
        messages: Messages,
        spaced: bool,
        open_line: int,
        width: int,
        model: list[str],
    ) -> None:
        self.cells = Cells(source, None)
        self.messages = messages
        self.spaced = spaced
        self.open_line = open_line
        self.width = width
        self.numeric = [is_value(cell) for cell in model]
        self.clock = next(
            (
                i
                for i in range(1, len(model))
                if DATE.fullmatch(model[i - 1]) and CLOCK.fullmatch(model[i])
            ),
            0,
        )
        self.written_header: list[str] = []
        self.survey_lines: list[tuple[int, str]] = []  # the "Line 1010" rows of Geosoft XYZ
        self.remarks: dict[tuple[bool, str], tuple[int, Row]] = {}

    def remark(self, row: Row, what: str, warn: bool = True) -> None:
        count, first = self.remarks.get((warn, what), (0, row))
        self.remarks[warn, what] = (count + 1, first)

    def error(self, row: Row, problem: str) -> InputError:
        return InputError(f"{self.cells.source} {row.line}: {problem}")

    def take_header(self, sample: list[Row], first: int) -> int:
        """Find the header among the rows above `first`. Returns where the data start."""
        at = self._header_row(sample, first)
        if at is None:
            start = first
            while start and self._could_be_data(sample[start - 1]):
                start -= 1
        else:
            start = at + 1
            self.written_header = sample[at].cells
            names = self._names(sample[at])
            if start < first and _is_units(sample[start].cells) and not _values(sample[start]):
                names = self._with_units(names, sample[start])
                start += 1
            self.cells.header, self.cells.header_line = names, sample[at].line
        for row in sample[: start if at is None else at]:
            if not self._survey_line(row):
                like_data = _values(row) > 1 or (len(row.cells) == self.width and not self.spaced)
                lost = at is None and not row.comment and like_data
                self.remark(row, "above the table skipped", warn=lost)
        return start

    def _could_be_data(self, row: Row) -> bool:
        whole = len(row.cells) == self.width
        return whole and not row.comment and _values(row) > 1

    def _header_row(self, sample: list[Row], first: int) -> int | None:
        above = [(i, sample[i]) for i in range(first - 1, max(first - 40, -1), -1)]
        for i, row in above:
            fits = len(_join_units(row.cells)) == self.width
            if _names_coordinates(row.cells) and (fits or (not row.comment and not _values(row))):
                known = sum(plain_name(cell) in _KNOWN for cell in row.cells)
                if fits or not self.spaced or i == first - 1 or 2 * known >= len(row.cells):
                    return i
        for i, row in above:
            names = [cell for cell in _join_units(row.cells) if cell]
            if _values(row) > len(names) // 3 or all(map(_RULE.fullmatch, names)):
                continue
            if i and _is_units(row.cells) and not _values(sample[i - 1]):
                continue
            known = sum(plain_name(name) in _KNOWN for name in names)
            if self.spaced or row.comment:
                adjacent = not row.comment and row.line + 1 == sample[i + 1].line
                if len(names) == self.width and (known > 1 or adjacent):
                    return i
            elif len(names) > max(1, self.width // 2):
                return i
        return None

    def _names(self, row: Row) -> list[str]:
        if not self.spaced:
            self.width = len(row.cells)
            return list(row.cells)
        names = _join_units(row.cells)
        if self.clock and len(names) == self.width - 1:
            names.insert(self.clock - 1, "date")
        if len(names) != self.width:
            raise self.error(
                row,
                f"the header has {len(names)} names, and the rows below it have {self.width} "
                "values. Put names and values that contain spaces in quotes, or save the table "
                "as CSV.",
            )
        return names

    def _with_units(self, names: list[str], row: Row) -> list[str]:
        self.remark(row, "of units skipped", warn=False)
        units = [""] * (len(names) - len(row.cells)) * self.spaced + row.cells
        names = list(names)
        for i, unit in enumerate(map(_bare_unit, units[: len(names)])):
            if _FOREIGN_UNIT.fullmatch(unit):
                self.messages.warn(
                    f'{self.cells.source} {row.line}: "{names[i]}" is in {unit} and was not '
                    "converted. Isogal expects metres and mGal."
                )
                if plain_name(names[i]) not in _EAST | _NORTH:
                    names[i] += f" ({unit})"
        return names

    def _survey_line(self, row: Row) -> bool:
        words = " ".join(row.cells).split()
        if row.comment or len(words) != 2 or words[0].lower() not in ("line", "tie"):
            return False
        self.survey_lines.append((row.line, words[1]))
        return True

    def collect(self, rows: Iterator[Row]) -> Cells:
        cells, width = self.cells, self.width
        cells.packed = [[] for _ in range(width)]
        lines = []
        while batch := list(islice(rows, 500)):  # few enough to die before a full collection
            kept = []
            for row in batch:
                # A row of the right width that ends in a digit is data; the rest get a closer look.
                plain = len(row.cells) == width and row.cells[-1][-1:].isdigit() and not row.comment
                ordinary = plain and row.cells[0][-1:].isdigit()
                if ordinary or self._mend(row):
                    kept.append(row)
            if kept:
                lines.append(np.array([row.line for row in kept]))
                for runs, column in zip(cells.packed, zip(*(row.cells for row in kept))):
                    runs.append("\0".join(map(str.strip, column)))
        self._report()
        if not lines:
            raise InputError(f"{cells.source} 1: the table has no data rows. Export it again.")
        cells.lines = np.concatenate(lines)
        if self.survey_lines:
            starts, labels = zip(*self.survey_lines)
            which = np.searchsorted(starts, cells.lines)
            cells.packed.append(["\0".join(np.array(("", *labels), object)[which])])
            if cells.header is not None:
                cells.header.append("line")
        return cells

    def _mend(self, row: Row) -> bool:
        """Bring a row to the table's width in place. False if it is not data."""
        cells = row.cells
        filled = [text for cell in cells if (text := cell.strip())]
        if not filled:
            return False
        if row.comment:
            like_data = len(cells) == self.width and _values(row) >= max(2, sum(self.numeric) - 1)
            what = "of data commented out and skipped" if like_data else "of comment skipped"
            self.remark(row, what, warn=like_data)
            return False
        if len(filled) <= 2 and self._survey_line(row):
            return False
        if filled[0] in self.written_header and filled == list(filter(None, self.written_header)):
            self.remark(row, "with the header again skipped", warn=False)
            return False
        if _RULE.fullmatch("".join(filled)):
            return False
        if _SUMMARY.fullmatch(filled[0]):
            self.remark(row, "of totals skipped")
            return False
        if len(cells) == self.width:
            return True
        cut = row.line == self.open_line and len(cells) < self.width
        wordy = (self.spaced or len(cells) == 1) and _values(row) <= (len(filled) - 1) // 3
        if wordy and not (cut and len(filled) == 1 and re.search(r"\d", filled[0])):
            self.remark(row, "of text skipped")
            return False
        if self.spaced:
            self._mend_spaced(row)
        elif not cut and not any(cell.strip() for cell in cells[self.width :]):
            if any(self.numeric[len(cells) :]):
                self.remark(row, "with too few cells: the last columns are NULL there")
            cells[:] = (cells + [""] * self.width)[: self.width]
        if len(cells) == self.width:
            return True
        if cut:
            remedy = "The file is cut off: copy or export it again."
        elif self.spaced:
            remedy = "Write NaN for a missing value, and put names with spaces in quotes."
        else:
            remedy = "Put quotes around values that contain the separator, such as decimal commas."
        raise self.error(
            row,
            f"{counted(len(cells), 'value')} where the table has {self.width} columns: "
            f"{quoted(' '.join(cells))}. {remedy}",
        )

    def _mend_spaced(self, row: Row) -> None:
        """Join the words of a name or a remark, or leave out a remark, where that is certain."""
        cells, extra = row.cells, len(row.cells) - self.width
        if extra < 0:
            if not any(self.numeric[len(cells) :]) and self.numeric[: len(cells)] == [
                is_value(cell) for cell in cells
            ]:
                cells += [""] * -extra
            return
        for at in (i for i, numeric in enumerate(self.numeric) if not numeric):
            words = cells[at : at + extra + 1]
            joined = [*cells[:at], " ".join(words), *cells[at + extra + 1 :]]
            certain = not is_value(words[-1]) or (at == self.width - 1 and not is_value(words[0]))
            if certain and [is_value(cell) for cell in joined] == self.numeric:
                cells[:] = joined
                return

    def _report(self) -> None:
        for (warn, what), (count, row) in self.remarks.items():
            tell = self.messages.warn if warn else self.messages.note
            tell(
                f"{counted(count, 'row')} {what}. The first: {self.cells.source} {row.line}, "
                f"{quoted(' '.join(row.cells))}."
            )
