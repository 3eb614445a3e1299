"""The maker's calibration table of a meter with a dial, as a file."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ...feedback import InputError
from ...quantities.numbers import read_number
from ...reductions.readings.calibration import DialTable
from ..limits import read_bytes
from ..tables.table import TableOptions, read_table

_METER = re.compile(r"(?i)meter(?:[ _]?(?:id|no|number))?\W+([a-z]{0,3}[- ]?\d+)")
_ROLES = ("factor|interval", "mgal|milligal|value", "counter|dial|reading")


def read_dial_table(path: str | Path) -> DialTable:
    """Read counter readings, their values in mGal and, if it has them, the intervals' factors.

    Parameters
    ----------
    path
        A table in any known format. Columns are known by their names, or else by that order.

    Returns
    -------
    DialTable
        Its meter is from a line such as "# meter: G106", or else the file's name.
    """
    path = Path(path)
    table = read_table(path, TableOptions(needs_position=False))
    numbers = {
        column.name: values
        for column in table.columns
        if np.isfinite(values := np.array(list(map(read_number, column.values.tolist())))).any()
    }
    if len(numbers) not in (2, 3):
        raise InputError(
            f"{path.name} is no dial table. That has two or three columns of numbers: the counter "
            "reading, its value in mGal, and the factor for the interval."
        )
    named = {}
    for name, values in numbers.items():
        named[next((role for role in _ROLES if re.search(role, name.lower())), "")] = values
    if set(named) == set(_ROLES[-len(numbers) :]):
        numbers = {role: named[role] for role in reversed(_ROLES) if role in named}
    counter, value, *factor = np.array(list(numbers.values()))
    rows = np.isfinite(counter) | np.isfinite(value)
    stated = _METER.search(read_bytes(path, count=400).decode("utf-8", "replace"))
    meter = stated[1] if stated else path.stem
    return DialTable(counter[rows], value[rows], factor[0][rows] if factor else None, meter)
