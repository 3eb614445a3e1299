"""Station and track tables, from text files and workbooks."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...feedback import InputError, Messages, Progress, silent, stage
from ...quantities import names as usual
from ...quantities.intake import stated_unit
from ...quantities.roles import NameFit
from ..formulas import unguarded
from ..limits import read_bytes
from ..text import prj_crs, read_text
from .cells import Cells, unpack
from .gdf2 import gdf2_crs, gdf2_files, read_gdf2
from .layout import arrange
from .positions import Position, coordinate_columns, name_columns, read_position
from .separators import SPACES, TextRows, find_separator
from .values import Typist, as_text
from .workbooks.sheets import is_workbook, read_sheet

_MEASURES = (usual.HEIGHT_NAMES, usual.GRAVITY_NAMES, usual.DEPTH_NAMES)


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
    day_first: bool | None = None  # in dates such as 08/03/2024


@dataclass(frozen=True)
class Column:
    """`values` are float64 (NaN), int64 (masked), datetime64 in UTC (NaT) or text (None)."""

    name: str
    values: np.ndarray
    packed: list[str] = field(repr=False)
    unit: str = ""  # as the name, a row of units or a .dfn file states it; values are not converted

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
    crs: str  # the WKT, EPSG code or PROJ string that a file beside the table gives, or ""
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
    """Read a table. No row is dropped, and no cell blanked, without a message.

    Parameters
    ----------
    path : str or Path
        A text file, a workbook, Geosoft XYZ or ASEG-GDF2.
    options : TableOptions, optional
        What is known of the file. The rest is found from it.

    Returns
    -------
    Table
        Typed columns in the file's own units, and the rows' positions.
    """
    options = options or TableOptions()
    messages = Messages()
    path, reading = Path(path), stage(progress, 0, 0.6)
    crs, datum = prj_crs(path), ""
    if files := gdf2_files(path):
        cells, usual_mark = read_gdf2(*files, options.encoding, messages, reading), "."
        crs, datum = gdf2_crs(files[0], messages) or (crs, "")
    else:
        cells, usual_mark = _read_cells(path, options, messages, reading)
    if crs and options.geographic is None:
        options = replace(options, geographic=crs == datum or crs.upper().startswith("GEO"))
    _drop_empty_columns(cells)
    table = typed_table(cells, options, usual_mark, messages, stage(progress, 0.6, 1))
    in_degrees = table.position is not None and table.position.geographic
    return replace(table, crs=datum if datum and in_degrees else crs)


def typed_table(
    cells: Cells, options: TableOptions, usual_mark: str, messages: Messages, progress: Progress
) -> Table:
    """Give the cells their names, types and positions."""
    _unguard(cells)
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
    has_header = cells.header is not None
    for name, runs in cells.marks.items():
        if name == "line" or name not in map(str.lower, names):
            names.append(usual.free_name(name, names))
            cells.packed.append(runs)
    cells.header = names
    columns: list[Column] = []

    def report(_: float) -> None:
        progress(len(columns) / len(names))

    typist = Typist(cells, options.decimal, usual_mark, messages, report, options.day_first)
    position, typed = (
        read_position(typist, names, found, options.geographic, options.guess_degrees)
        if found
        else (None, {})
    )
    for index, name in enumerate(names):
        report(0.0)
        values = typed[index] if index in typed else _typed(typist, index, name)
        unit = stated_unit((), name, cells.units.get(index, ""))
        columns.append(Column(name, values, cells.packed[index], unit))
    return Table(columns, position, cells.lines, has_header, "", messages)


def _typed(typist: Typist, index: int, name: str) -> np.ndarray:
    if usual.fits(name, usual.STATION_NAMES):
        return as_text(typist.cells.text(index))
    if name == "line" and "." in "".join(typist.cells.marks.get(name, ())):
        return as_text(typist.cells.text(index))  # Geosoft's 1010.1 is a version of line 1010
    # Such a name as "elev_origin" may well hold words.
    measured = any(
        role.fit(name) != NameFit.QUALIFIED and usual.fits(name, role) for role in _MEASURES
    )
    if measured and re.search(r"(^|\0)[-+]?\d", typist.cells.packed[index][0]):
        return typist.measure(index, name)
    return typist.other(index, name, label=usual.fits(name, usual.PROFILE_NAMES))


def _unguard(cells: Cells) -> None:
    """Take off the apostrophes that kept a spreadsheet from running names as formulas."""
    if cells.header is not None:
        cells.header = list(map(unguarded, cells.header))
    for runs in cells.packed:
        runs[:] = [
            "\0".join(map(unguarded, run.split("\0"))) if "'" in run else run for run in runs
        ]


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
    if is_workbook(start):
        sheet, found = read_sheet(path, options.sheet, messages, progress)
        source = f'{path.name}, sheet "{sheet}", row'
        return arrange(iter(found), source, messages, spaced=False, ragged=True), "."
    text = read_text(path, messages, options.encoding)
    separator = options.separator or find_separator(text)
    rows = TextRows(text, separator, progress)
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
    cells.keep_columns(kept)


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
