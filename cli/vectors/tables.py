"""Writing a table as CSV that is safe to open in a spreadsheet."""

from __future__ import annotations

import csv
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ...core.feedback import Messages
from ...core.formats.formulas import guarded
from ...core.formats.tables.table import Column, Table
from ...core.quantities.names import free_name
from ...core.runtime.files import whole_file

Cells = dict[str, list[str]]  # by the column's name


def _cells(column: Column) -> list[str]:
    """As written, but for decimal commas: one file has one decimal mark."""
    texts = column.text
    if column.values.dtype.kind == "f":
        texts = [
            repr(value) if "," in text and value == value else text
            for text, value in zip(texts, column.values.tolist())
        ]
    return [guarded(text) for text in texts]


def _new_cells(values: np.ndarray, decimals: int | None) -> list[str]:
    if values.dtype.kind != "f":
        return ["" if cell is None else guarded(str(cell)) for cell in values.tolist()]
    numbers, form = (
        (values, ".12g") if decimals is None else (values.round(decimals), f".{decimals}f")
    )
    return [format(value + 0.0, form) if value == value else "" for value in numbers.tolist()]


def kept_cells(table: Table) -> Cells:
    return {column.name: _cells(column) for column in table.columns}


def new_cells(columns: Mapping[str, np.ndarray], decimals: int | None = None) -> Cells:
    """NaN and None are empty cells."""
    return {name: _new_cells(values, decimals) for name, values in columns.items()}


def write_cells(path: Path, cells: Cells) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(map(guarded, cells))
        writer.writerows(zip(*cells.values()))


def write_table(
    path: Path, table: Table, new: Mapping[str, np.ndarray], messages: Messages
) -> None:
    """Every row and column of the table, then the new columns."""
    cells = kept_cells(table)
    for wanted, values in new_cells(new, 6).items():
        name = free_name(wanted, list(cells))
        if name != wanted:
            messages.warn(
                f'A column "{wanted}" exists and is kept. The new values are in "{name}".'
            )
        cells[name] = values
    with whole_file(path) as scratch:
        write_cells(scratch, cells)
