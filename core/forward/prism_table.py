"""Prisms from the columns of a table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..feedback import InputError, Messages
from ..geodesy import Pair
from ..quantities.names import find_column
from ..quantities.numbers import to_numbers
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
    columns = [*(positions or ()), *(to_numbers(table[str(found[role])]) for role in roles)]
    if not magnetic and 0 < np.abs(columns[-1]).max() < 30:
        messages.note("The densities are all under 30, and were read as g/cm³.")
        columns[-1] = columns[-1] * 1000
    if found["strike"] is not None:
        cells = [0 if cell in (None, "") else cell for cell in table[found["strike"]]]
        columns.append(to_numbers(cells))
    prisms = [Prism(*row) for row in np.column_stack(columns).tolist()]
    for number, prism in enumerate(prisms, 1):
        check_prism(prism, f"Row {number} of the table", height)
    return prisms, magnetic
