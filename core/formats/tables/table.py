"""Station and track tables, from text files and Excel workbooks."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...feedback import InputError, Messages, Progress, silent, stage
from ...quantities import names as usual
from ...quantities.names import plain_name
from ..limits import read_bytes
from ..text import prj_crs, read_text
from .layout import Cells, arrange, unpack
from .positions import Position, coordinate_columns, name_columns, read_position
from .separators import SPACES, find_separator, split_rows
from .values import Typist, as_text
from .xlsx import open_sheet

_STATIONS = {plain_name(name) for name in usual.STATION_NAMES}
_PROFILES = {plain_name(name) for name in usual.PROFILE_NAMES}
_MEASURES = {plain_name(n) for n in usual.HEIGHT_NAMES + usual.GRAVITY_NAMES + usual.DEPTH_NAMES}


@dataclass(frozen=True)
class TableOptions:
    """What the user knows of a file. Whatever is left blank is found from the file."""

    x: str = ""  # a column's name, or its number counted from 1
    y: str = ""
    geographic: bool | None = None  # whether the CRS that the user gave is in degrees
    encoding: str = ""
    separator: str = ""  # " " stands for any run of spaces and tabs
    decimal: str = ""  # "." or ","
    sheet: str = ""
    needs_position: bool = True
    guess_degrees: bool = True  # take small x and y as degrees, where no CRS is known


@dataclass(frozen=True)
class Column:
    """`values` are float64 (NaN), int64 (masked), datetime64 in UTC (NaT) or text (None)."""

    name: str
    values: np.ndarray
    packed: list[str] = field(repr=False)

    @property
    def text(self) -> list[str]:
        """The cells as they are written, without quotes and outer spaces. Made on each use."""
        return unpack(self.packed)


@dataclass(frozen=True)
class Table:
    columns: list[Column]  # in the file's order, with names that differ in any letter case
    position: Position | None  # None only where the options do not need one
    lines: np.ndarray  # the line of the file that each row is on
    has_header: bool
    crs: str  # the WKT of a .prj file beside the table, or ""
    messages: Messages

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def __getitem__(self, name: str) -> Column:
        return self.columns[self.names.index(name)]


def read_table(
    path: str | Path, options: TableOptions | None = None, progress: Progress = silent
) -> Table:
    """Read a table. No row is dropped, and no cell blanked, without a message."""
    options = options or TableOptions()
    messages = Messages()
    crs = prj_crs(Path(path)) if Path(path).name else ""
    if crs and options.geographic is None:
        options = replace(options, geographic=crs.upper().startswith("GEO"))
    cells, usual_mark = _read_cells(Path(path), options, messages, stage(progress, 0, 0.6))
    _drop_empty_columns(cells)
    if cells.header is None:
        names = name_columns(cells, options.x, options.y, messages)
        pair = (names.index("x"), names.index("y"))
        if {options.x.lower(), options.y.lower()} <= set(names):
            pair = (names.index(options.x.lower()), names.index(options.y.lower()))
        found: tuple[int, int] | None = pair
    else:
        names = _distinct(cells.header, messages)
        found = coordinate_columns(names, cells, options.x, options.y, options.geographic)
    if found is None and options.needs_position:
        raise InputError(
            f"{cells.source} {cells.header_line}: no columns have usual names for coordinates, "
            f"such as lon and lat, or x and y. Choose the X and Y columns from: "
            f"{', '.join(names)}. If this line is a title, start it with #."
        )
    columns: list[Column] = []

    def report(_: float) -> None:
        progress(0.6 + 0.4 * len(columns) / len(names))

    typist = Typist(cells, options.decimal, usual_mark, messages, report)
    position, typed = (
        read_position(typist, names, found, options.geographic, options.guess_degrees)
        if found
        else (None, {})
    )
    for index, name in enumerate(names):
        report(0.0)
        values = typed[index] if index in typed else _typed(typist, index, name)
        columns.append(Column(name, values, cells.packed[index]))
    return Table(columns, position, cells.lines, cells.header is not None, crs, messages)


def _typed(typist: Typist, index: int, name: str) -> np.ndarray:
    role = plain_name(name)
    if role in _STATIONS:
        return as_text(typist.cells.text(index))
    if role in _MEASURES and re.search(r"(^|\0)[-+]?\d", typist.cells.packed[index][0]):
        return typist.measure(index, name)
    return typist.other(index, name, label=role in _PROFILES)


def _read_cells(
    path: Path, options: TableOptions, messages: Messages, progress: Progress
) -> tuple[Cells, str]:
    """The cells, and the decimal mark that is usual in this kind of file."""
    start = read_bytes(path, count=8)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path.name}, byte 0: this is an old .xls workbook, or one with a password. Save it "
            "as .xlsx or CSV, without a password."
        )
    if start.startswith(b"PK\x03\x04"):
        with open_sheet(path, options.sheet, messages, progress) as (sheet, rows):
            source = f'{path.name}, sheet "{sheet}", row'
            return arrange(rows, source, messages, spaced=False, ragged=True), "."
    text = read_text(path, messages, options.encoding)
    separator = options.separator or find_separator(text)
    rows = split_rows(text, separator, progress)
    last = text.open_line
    cells = arrange(rows, f"{path.name}, line", messages, separator == SPACES, last)
    if last == cells.lines[-1]:
        _check_last_number(cells, messages)
    return cells, "." if separator == "," else ","


def _check_last_number(cells: Cells, messages: Messages) -> None:
    """A file cut inside its last number still has all its columns."""
    *others, last = unpack(cells.packed[-1][-2:])[-30:]
    decimals = {len(re.split("[.,]", text + ".")[1]) for text in others}
    if (
        len(others) > 2
        and len(decimals) == 1
        and len(re.split("[.,]", last + ".")[1]) < min(decimals)
    ):
        messages.warn(
            f'{cells.where(-1)}: the last value, "{last}", is shorter than those above it and no '
            "line end follows. The file may be cut off: check it."
        )


def _drop_empty_columns(cells: Cells) -> None:
    """Those that have neither a name nor a value, as separators at the ends of lines leave."""
    header = cells.header or [""] * len(cells.packed)
    kept = [
        i for i, runs in enumerate(cells.packed) if header[i] or any(r.strip("\0") for r in runs)
    ]
    if len(kept) < 2:
        raise InputError(f"{cells.where(0)}: there is only one column. Choose the separator.")
    cells.packed = [cells.packed[i] for i in kept]
    if cells.header is not None:
        cells.header = [header[i] for i in kept]


def _distinct(header: list[str], messages: Messages) -> list[str]:
    names: dict[str, str] = {}
    for index, written in enumerate(header):
        name = base = " ".join(written.split()) or f"field_{index + 1}"
        number = 1
        while name.lower() in names:
            number += 1
            name = f"{base}_{number}"
        if number > 1:
            messages.warn(
                f'More than one column is called "{base}": column {index + 1} is "{name}".'
            )
        names[name.lower()] = name
    return list(names.values())
