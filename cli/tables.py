"""Writing a table as CSV that is safe to open in a spreadsheet."""

from __future__ import annotations

import csv
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..core.feedback import Messages
from ..core.formats.formulas import guarded
from ..core.formats.tables.table import Column, Table
from ..core.quantities.names import free_name
from ..core.runtime.files import whole_file


def _cells(column: Column) -> list[str]:
    """As written, but for decimal commas: one file has one decimal mark."""
    texts = column.text
    if column.values.dtype.kind == "f":
        texts = [
            repr(value) if "," in text and value == value else text
            for text, value in zip(texts, column.values.tolist())
        ]
    return [guarded(text) for text in texts]


def _new_cells(values: np.ndarray) -> list[str]:
    if values.dtype.kind in "OU":
        return [guarded(text or "") for text in values.tolist()]
    return [f"{value + 0.0:.6f}" if value == value else "" for value in values.round(6).tolist()]


def write_table(
    path: Path, table: Table, new: Mapping[str, np.ndarray], messages: Messages
) -> None:
    """Every row and column of the table, then the new columns; NaN and None are empty cells."""
    names, columns = table.names, [_cells(column) for column in table.columns]
    for wanted, values in new.items():
        names.append(free_name(wanted, names))
        if names[-1] != wanted:
            messages.warn(
                f'A column "{wanted}" exists and is kept. The new values are in "{names[-1]}".'
            )
        columns.append(_new_cells(values))
    with whole_file(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(map(guarded, names))
        writer.writerows(zip(*columns))
