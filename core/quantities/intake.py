"""The one path of every number from outside: text to number, dummies, unit, plausible range."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..feedback import InputError, Messages, counted
from .catalogue import GRAVITY, Quantity
from .dummies import find_dummies
from .numbers import EITHER_WAY, MISSING, column_mark, has_text, read_number, to_numbers
from .ranges import within
from .units import Unit, gravity_unit, read_unit, unit_in_name

_HEADER_ROWS = 2  # that a loader may have left among the data
_WITH_UNIT = re.compile(r"\s*([-+−]?[\d.,]*\d)\s*([^\d\s.,].*)")
_MOST = 0.8  # relative values can pass through 9.8 or 980 by chance, but not this share of them


def measure(
    cells: Sequence[Any] | np.ndarray,
    quantity: Quantity,
    name: str,
    messages: Messages,
    unit: str = "",
) -> np.ndarray:
    """A column's numbers in the quantity's own unit.

    Parameters
    ----------
    cells
        Numbers, text or None, as any loader gives them.
    quantity
        What the column holds. One without a unit of its own is not converted.
    name
        The column's name, which may state its unit.
    messages
        Told of each conversion, and of all that is blanked. Cells that were empty are left to the
        caller, who knows what they mean for the result.
    unit
        The unit that the user or a record states. It goes before that of a unit row or the name.

    Returns
    -------
    A new float array, NaN where there is no usable value.
    """
    values, own_units = _numbers(cells, quantity, name, messages)
    dummies = find_dummies(values)
    if dummies.any():
        code = f"{values[dummies][0]:.10g}"
        messages.warn_rows(
            dummies, "row", f'with a no-data code ({code}) in "{name}": read as NULL.'
        )
        values[dummies] = np.nan
    if quantity.unit:
        stated = stated_unit(cells, name, unit, quantity.unit)
        if not stated and not own_units:
            _warn_of_other_unit(unit or stated_unit(cells, name), quantity, name, messages)
        shared = np.ones(len(values), bool)
        for own, rows in own_units.items():
            shared[rows] = False
            values[rows] = _converted(values[rows], own, name, messages)
        values[shared] = _converted(values[shared], read_unit(stated), name, messages)
    if quantity is GRAVITY:
        values = _gravity_by_size(values, name, messages)
    return _plausible(values, quantity, name, messages)


def stated_unit(
    cells: Sequence[Any] | np.ndarray, name: str, given: str = "", base: str = ""
) -> str:
    """The symbol of a column's unit: the `given` one, else its unit row's, else its name's.

    With a `base`, such as "m", only units of that kind count. Empty where none is stated.
    """
    texts = [given, *(cells[row] for row in _header_rows(cells))]
    for unit in (*map(read_unit, texts), unit_in_name(name, base)):
        if unit is not None and base in ("", unit.base):
            return unit.symbol
    return ""


def _header_rows(cells: Sequence[Any] | np.ndarray) -> list[int]:
    return [
        row
        for row, cell in enumerate(cells[:_HEADER_ROWS])
        if isinstance(cell, str) and read_unit(cell)
    ]


def _numbers(
    cells: Sequence[Any] | np.ndarray, quantity: Quantity, name: str, messages: Messages
) -> tuple[np.ndarray, dict[Unit, list[int]]]:
    """The numbers as written, and the rows that name a unit of their own, as "706 ft" does."""
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "fiub":
        values = np.ma.filled(cells.astype(float), np.nan)
        return np.where(np.isinf(values), np.nan, values), {}
    cells = list(cells)
    values = to_numbers(cells)
    own_units: dict[Unit, list[int]] = {}
    unread = []
    header = _header_rows(cells)
    for row in np.flatnonzero(np.isnan(values)).tolist():
        cell = cells[row]
        if not isinstance(cell, str) or row in header or MISSING.fullmatch(cell.strip()):
            continue
        parts = _WITH_UNIT.fullmatch(cell)
        if parts and (own := read_unit(parts[2])) and own.base == quantity.unit:
            own_units.setdefault(own, []).append(row)
            cells[row] = parts[1]
        else:
            unread.append(cell)
    if unread:
        messages.warn(
            f'{counted(len(unread), "row")} with no number in "{name}", such as '
            f'"{unread[0][:40]}": read as NULL.'
        )
    texts = [cell for cell in cells if isinstance(cell, str)] if has_text(cells) else []
    doubtful = next((t for t in texts if "," in t and EITHER_WAY.fullmatch(t.strip())), None)
    if doubtful and column_mark(texts) is None:
        return _either_way(cells, doubtful, quantity, name, messages), own_units
    if own_units:
        values = to_numbers(cells)
    _warn_of_grouping_points(values, name, messages)
    return values, own_units


def _either_way(
    cells: list[Any], example: str, quantity: Quantity, name: str, messages: Messages
) -> np.ndarray:
    """A column of nothing but such as "1,020": the plausible range decides, if it can."""
    readings = {mark: to_numbers(cells, mark) for mark in ".,"}
    mark, settled = ",", False
    if quantity.plausible is not None:
        fits = {m: np.count_nonzero(within(v, quantity.plausible)) for m, v in readings.items()}
        mark, settled = max(fits, key=lambda m: fits[m]), fits["."] != fits[","]
    if not settled:
        messages.warn(
            f'In "{name}", {example} could have a decimal comma or a thousands separator, and was '
            f'read as {read_number(example, mark):g}. If that is wrong, load the file with "Import '
            'table" and choose the decimal mark.'
        )
    return readings[mark]


def _warn_of_grouping_points(values: np.ndarray, name: str, messages: Messages) -> None:
    """A loader that meets 940, 985 and 1.020 has made the last a number near 1 already."""
    known = np.abs(values[np.isfinite(values)])
    small, large = known[known < 3], known[known >= 3]
    hundreds = large.size and large.min() >= 300 and large.max() < 1000 and not (large % 1).any()
    if hundreds and (small % 1).any() and small.min() >= 1:
        messages.warn(
            f'"{name}" has {small[0]:.3f} among whole numbers such as {large[0]:g}. If the point '
            'separates thousands, load the file with "Import table" and choose the comma as the '
            "decimal mark."
        )


def _warn_of_other_unit(unit: str, quantity: Quantity, name: str, messages: Messages) -> None:
    if unit and unit != quantity.unit:
        messages.warn(
            f'"{name}" is said to be in {unit}, which is no known unit of {quantity.title}. It was '
            f"read as {quantity.unit}: check that it is the right field."
        )


def _converted(values: np.ndarray, unit: Unit | None, name: str, messages: Messages) -> np.ndarray:
    if unit is None or unit.symbol == unit.base or not values.size:
        return values
    messages.note(f'"{name}" was converted from {unit.symbol} to {unit.base}.')
    return values * unit.factor + unit.offset


def _gravity_by_size(values: np.ndarray, name: str, messages: Messages) -> np.ndarray:
    """Absolute gravity is so nearly the same everywhere that its size tells its unit."""
    unit, factor = gravity_unit(values)
    fitting = np.count_nonzero(within(values * factor, GRAVITY.plausible or (0, 0)))
    if factor == 1 or fitting < _MOST * np.count_nonzero(values > 0):
        return values
    messages.warn(f'The gravity in "{name}" was read as {unit}, and converted to mGal.')
    return values * factor


def _plausible(values: np.ndarray, quantity: Quantity, name: str, messages: Messages) -> np.ndarray:
    if quantity.plausible is None:
        return values
    low, high = quantity.plausible
    possible = within(values, quantity.plausible)
    impossible = np.isfinite(values) & ~possible
    limits = f"{low:,.0f} to {high:,.0f} {quantity.unit}"
    if impossible.any() and not possible.any():
        raise InputError(
            f'The values of "{name}", around {np.nanmedian(values):.6g}, are no {quantity.title}, '
            f"which lies within {limits}. Choose another field, or state the unit in its name."
        )
    messages.warn_rows(
        impossible, "row", f'with an impossible {quantity.title} in "{name}": read as NULL.'
    )
    values[impossible] = np.nan
    return values
