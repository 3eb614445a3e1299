"""What another program's loader misses in a table: its row of units, and parts of its angles."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ...feedback import InputError, Messages, silent
from ...geodesy import Pair
from ...quantities.numbers import to_numbers
from ..text import read_text
from .cells import Cells, pack
from .header import is_units
from .positions import coordinate_columns
from .separators import SEPARATORS, TextRows
from .split_angles import whole_angle
from .values import Typist

_START = 1 << 14  # bytes that hold the header


def unit_row(path: Path, names: Sequence[str]) -> dict[str, str]:
    """By the loader's `names`, the cells of a text file's row of units; empty if it has none."""
    try:
        text = read_text(path, Messages(), count=_START)
    except InputError:
        return {}
    for separator in SEPARATORS:
        with suppress(InputError):
            rows = list(islice(TextRows(text, separator, silent), 50))
            for header, row in zip(rows, rows[1:]):
                if sum(cell.strip() == name for cell, name in zip(header.cells, names)) > 1:
                    row = row._replace(cells=[cell.strip() for cell in row.cells])
                    stated = {name: cell for name, cell in zip(names, row.cells) if cell}
                    return stated if not row.comment and is_units(row) else {}
    return {}


def whole_positions(
    columns: Mapping[str, Sequence[Any]], units: Mapping[str, str], placed: Pair, messages: Messages
) -> Pair | None:
    """Longitude and latitude with their minutes, seconds and hemispheres.

    None unless the points were `placed` by the bare degrees of the columns, and there are further
    parts; `messages` is told of those.
    """
    names = list(columns)
    packed = [pack(["" if c is None else str(c) for c in cells]) for cells in columns.values()]
    stated = {at: units[name] for at, name in enumerate(names) if name in units}
    cells = Cells("feature", names, 0, packed, np.arange(len(placed[0])) + 1, stated)
    try:
        pair = coordinate_columns(names, cells, "", "", True)
    except InputError:
        return None
    if pair is None:
        return None
    bare = [to_numbers(cells.text(column)) for column in pair]
    if any((np.abs(written - used) > 1e-9).any() for written, used in zip(bare, placed)):
        return None
    typist = Typist(cells, "", ".", messages, silent)
    x, y = (whole_angle(typist, names, pair, axis, placed[axis]) for axis in (0, 1))
    return (x, y) if messages.notes else None
