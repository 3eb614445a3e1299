"""Collecting the table among the rows of a file, without what is not data."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from ...feedback import InputError, Messages, counted
from ..dates import CLOCK, DATE
from ..limits import MAX_COLUMNS
from ..text import quoted
from .cells import Cells
from .header import (
    RULE,
    count_values,
    first_data_row,
    header_row,
    is_units,
    join_units,
    with_units,
    with_upper_names,
)
from .marks import Marks
from .separators import SAMPLE, Row, TextRows, is_value
from .totals import MEAN, STATISTIC, SUM, are_statistics

_BATCH = 500  # rows: few enough to die before a full garbage collection
_ONE_CELL = re.compile(r"(?<![^\0])(?:'([^']*\0[^']*)'|(\$G[A-Z]{4}\0[^*]*\*\w\w))(?![^\0])")
"""Cells that are one: in single quotes, or a satellite receiver's NMEA sentence."""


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
    first, width = first_data_row(sample[:SAMPLE] if ragged else sample, source, spaced)
    body = _Body(source, messages, spaced, open_line, width, sample[first].cells)
    start = body.take_header(sample, first)
    return body.collect(sample[start:], rows)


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
        self.marks = Marks()
        self.statistics: list[Row] = []  # or stations with such names
        self.batch: list[Row] = []
        self.lines: list[np.ndarray] = []
        self.remarks: dict[tuple[bool, str], tuple[int, Row]] = {}

    def remark(self, row: Row, what: str, warn: bool = True) -> None:
        count, first = self.remarks.get((warn, what), (0, row))
        self.remarks[warn, what] = (count + 1, first)

    def error(self, row: Row, problem: str) -> InputError:
        return InputError(f"{self.cells.source} {row.line}: {problem}")

    def take_header(self, sample: list[Row], first: int) -> int:
        """Find the header among the rows above `first`. Returns where the data start."""
        at = header_row(sample, first, self.width, self.spaced)
        if at is None:
            start = first
            while start and self._could_be_data(sample[start - 1]):
                start -= 1
        else:
            start = at + 1
            self.written_header = sample[at].cells
            names = self._names(sample[at])
            if at and not self.spaced:
                names = with_upper_names(names, sample[at], sample[at - 1])
            if start < first and is_units(sample[start]):
                names = self._with_units(names, sample[start])
                start += 1
            self.cells.header, self.cells.header_line = names, sample[at].line
        for row in sample[: start if at is None else at]:
            if not self.marks.take(row, above=at is None or sample[at].comment):
                wide = len(row.cells) == self.width and not self.spaced
                lost = at is None and not row.comment and (count_values(row) > 1 or wide)
                self.remark(row, "above the table skipped", warn=lost)
        while start < first and (sample[start].comment or len(sample[start].cells) < self.width):
            if not (sample[start].comment or self.marks.take(sample[start], above=True)):
                break
            if sample[start].comment:
                self._mend(sample[start])
            start += 1
        return start

    def _could_be_data(self, row: Row) -> bool:
        whole = len(row.cells) == self.width
        return whole and not row.comment and count_values(row) > 1

    def _names(self, row: Row) -> list[str]:
        if not self.spaced:
            self.width = len(row.cells)
            return list(row.cells)
        names = join_units(row.cells)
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
        self.remark(row, "read as the units of the columns", warn=False)
        units = [""] * (len(names) - len(row.cells)) * self.spaced + row.cells
        units = [unit if unit != name else "" for unit, name in zip(units, names)]  # merged cells
        self.cells.units = {column: unit for column, unit in enumerate(units) if unit}
        return with_units(names, units)

    def collect(self, sample: list[Row], rows: Iterator[Row]) -> Cells:
        cells = self.cells
        cells.packed = [[] for _ in range(self.width)]
        for row in sample:
            self._add(row)
        for row in rows:
            self._add(row)
            if isinstance(rows, TextRows):
                while run := rows.take_plain(self.width, self.written_header):
                    self._flush()
                    self._store(*run)
        self._flush()
        if not self.lines:
            self._report()
            raise InputError(f"{cells.source} 1: the table has no data rows. Export it again.")
        cells.lines = np.concatenate(self.lines)
        self._drop_statistics()
        self._report()
        cells.marks = self.marks.columns(cells.lines)
        return cells

    def _add(self, row: Row) -> None:
        # A row of the right width whose ends are numbers is data; the rest get a closer look.
        plain = len(row.cells) == self.width and row.cells[-1][-1:].isdigit() and not row.comment
        if (
            plain and row.cells[0][-1:].isdigit() and row.cells != self.written_header
        ) or self._mend(row):
            self.batch.append(row)
            if len(self.batch) == _BATCH:
                self._flush()

    def _flush(self) -> None:
        if self.batch:
            columns = zip(*(row.cells for row in self.batch))
            runs = ["\0".join(map(str.strip, column)) for column in columns]
            self._store(np.array([row.line for row in self.batch]), runs)
            self.batch = []

    def _store(self, lines: np.ndarray, runs: list[str]) -> None:
        self.lines.append(lines)
        for column, run in zip(self.cells.packed, runs):
            column.append(run)

    def _drop_statistics(self) -> None:
        if self.statistics:
            rows = np.searchsorted(self.cells.lines, [row.line for row in self.statistics])
            labels = [next(filter(None, map(str.strip, row.cells))) for row in self.statistics]
            sums = np.array([bool(SUM.fullmatch(label)) for label in labels])
            dropped = are_statistics(self.cells, rows, sums)
            for index in np.flatnonzero(dropped):
                self.remark(self.statistics[index], "of totals skipped")
            if dropped.any():
                self.cells.keep_rows(~np.isin(np.arange(len(self.cells.lines)), rows[dropped]))

    def _mend(self, row: Row) -> bool:
        """Bring a row to the table's width in place. False if it is not data."""
        cells = row.cells
        filled = [text for cell in cells if (text := cell.strip())]
        if not filled:
            return False
        if (row.comment or len(filled) <= 2 or self.marks.in_use) and self.marks.take(row):
            return False
        if row.comment:
            like_data = len(cells) == self.width and count_values(row) >= max(
                2, sum(self.numeric) - 1
            )
            what = "of data commented out and skipped" if like_data else "of comment skipped"
            self.remark(row, what, warn=like_data)
            return False
        if filled[0] in self.written_header and filled == list(filter(None, self.written_header)):
            self.remark(row, "with the header again skipped", warn=False)
            return False
        if RULE.fullmatch("".join(filled)):
            return False
        statistic = STATISTIC.fullmatch(filled[0])
        if MEAN.fullmatch(filled[0]) or (statistic and len(cells) != self.width):
            self.remark(row, "of totals skipped")
            return False
        if statistic:
            self.statistics.append(row)
        if len(cells) > self.width and not self.spaced:
            whole = _ONE_CELL.sub(lambda m: (m[1] or m[2]).replace("\0", ","), "\0".join(cells))
            cells[:] = whole.split("\0")
        if len(cells) == self.width:
            return True
        cut = row.line == self.open_line and len(cells) < self.width
        wordy = (self.spaced or len(cells) == 1) and count_values(row) <= (len(filled) - 1) // 3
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
