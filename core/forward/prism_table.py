"""Prisms from the columns of a table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..feedback import InputError, Messages
from ..formats.tables.totals import TOTAL
from ..geodesy import Pair
from ..quantities.catalogue import ANGLE, LENGTH
from ..quantities.intake import measure, stated_unit
from ..quantities.names import find_column
from ..quantities.numbers import to_numbers
from ..quantities.units import density_contrasts_in_si
from .prisms import Prism, check_prism

COLUMNS = {
    "x": ("x", "easting", "east", "lon", "longitude", "centre_x", "center_x", "xc"),
    "y": ("y", "northing", "north", "lat", "latitude", "centre_y", "center_y", "yc"),
    "width": ("width",),
    "length": ("length",),
    "top": ("top", "top_depth", "depth_top", "z1"),
    "bottom": ("bottom", "base", "bottom_depth", "depth_bottom", "z2"),
    "strike": ("strike", "azimuth", "strike_azimuth", "rotation"),
    "density": ("density", "density_contrast", "rho"),
    "magnetisation": ("magnetisation", "magnetization", "magnetisat", "magnetizat", "mag"),
    "contrast": ("contrast",),
}


def prisms_of_table(
    table: Mapping[str, Sequence[Any]],
    magnetic: bool | None,
    positions: Pair | None,
    messages: Messages,
    height: float = 0.0,
) -> tuple[list[Prism], bool]:
    """The prisms, and whether they are magnetic; `magnetic` None leaves that to the columns.

    `positions` are the centres where the table is a layer of points.
    """
    names = list(table)
    found = {role: find_column(names, usual, role) for role, usual in COLUMNS.items()}
    if magnetic is None:
        magnetic = found["magnetisation"] is not None
        if magnetic == (found["density"] is not None) and (magnetic or found["contrast"]):
            raise InputError(
                "The table's fields do not tell whether to model gravity or magnetics. Choose the "
                "kind of field."
            )
    quantity = "magnetisation" if magnetic else "density"
    found[quantity] = found[quantity] or found["contrast"]
    roles = [*([] if positions else ["x", "y"]), "width", "length", "top", "bottom", quantity]
    if missing := [role for role in roles if found[role] is None]:
        raise InputError(
            f"The table of prisms has no field for: {', '.join(missing)}. Add or rename them. Its "
            f"fields are: {', '.join(names) or 'none'}."
        )
    columns = [*(positions or ())]
    for role in roles:
        name = str(found[role])
        if role in ("width", "length", "top", "bottom"):
            columns.append(measure(table[name], LENGTH, name, messages))
        else:
            columns.append(to_numbers(table[name]))
    if not magnetic:
        unit = stated_unit(table[name], name, base="kg/m³")
        columns[-1] = density_contrasts_in_si(columns[-1], messages, unit)
    if (name := found["strike"] or "") in table:
        cells = [0 if cell in (None, "") else cell for cell in table[name]]
        columns.append(measure(cells, ANGLE, name, messages))
    numbers = np.column_stack(columns)
    if _ends_in_a_total(table, numbers):
        messages.warn("The table's last row is the total of the others, and no prism: left out.")
        numbers = numbers[:-1]
    prisms = [Prism(*row) for row in numbers.tolist()]
    for number, prism in enumerate(prisms, 1):
        check_prism(prism, f"Row {number} of the table", height)
    return prisms, magnetic


def _ends_in_a_total(table: Mapping[str, Sequence[Any]], numbers: np.ndarray) -> bool:
    """Whether the last row is named as a spreadsheet's summary, or holds the columns' sums."""
    named = any(TOTAL.fullmatch(str(cells[-1]).strip()) for cells in table.values())
    summed = np.isclose(numbers[:-1, :6].sum(axis=0), numbers[-1, :6], 1e-6).all()
    return bool((named and len(numbers) > 1) or (summed and len(numbers) > 2))
