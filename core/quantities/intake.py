"""The one path of every number from outside: text to number, dummies, unit, plausible range."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..feedback import Messages
from .catalogue import Quantity
from .dummies import find_dummies
from .numbers import to_numbers
from .ranges import within
from .units import unit_factor


def measure(
    cells: Sequence[Any], quantity: Quantity, name: str, messages: Messages, unit: str = ""
) -> np.ndarray:
    """The column `name` in the quantity's own unit, NaN where it has no usable value.

    `unit` is the one that the user or the file states. What is blanked is counted in a warning;
    cells that were empty are left to the caller, who knows what they mean for the result.
    """
    values = to_numbers(cells)
    dummies = find_dummies(values)
    messages.warn_rows(dummies, "row", f'with a no-data code in "{name}": read as NULL.')
    values[dummies] = np.nan
    factor = unit_factor(unit, quantity.unit)
    if factor not in (None, 1):
        messages.note(f'"{name}" was converted from {unit} to {quantity.unit}.')
        values *= factor
    if quantity.plausible is not None:
        impossible = np.isfinite(values) & ~within(values, quantity.plausible)
        messages.warn_rows(
            impossible, "row", f'with an impossible {quantity.title} in "{name}": read as NULL.'
        )
        values[impossible] = np.nan
    return values
