"""From one raster's lattice to another's, whatever their CRSs."""

from __future__ import annotations

import numpy as np

from ..geodesy import Pair
from ..grid import Frame
from .box import Box

_KNOT_SPACING = 16  # cells between exact transformations from one lattice to another


def transfer(source: Frame, target: Frame, u: np.ndarray, v: np.ndarray) -> Pair:
    """Positions on one lattice as positions on another."""
    if source.projection is target.projection:
        return target.cell(*source.xy(u, v))
    return target.cell_of_lonlat(*source.lonlat(u, v))


def transfer_nodes(source: Frame, target: Frame, nodes: Box) -> Pair:
    """`transfer` for a whole box, by interpolation between knots."""
    knots = nodes.blocks(_KNOT_SPACING).corners()
    u, v = (position * _KNOT_SPACING for position in knots.mesh())
    (i, a), (j, b) = (np.divmod(x / _KNOT_SPACING, 1) for x in nodes.mesh())
    column, row = i[0].astype(int) - knots.u0, j[:, 0].astype(int) - knots.v0

    def spread(values: np.ndarray) -> np.ndarray:
        values = values[:, column] * (1 - a) + values[:, column + 1] * a
        return values[row] * (1 - b) + values[row + 1] * b

    there_u, there_v = transfer(source, target, u, v)
    return spread(there_u), spread(there_v)


def cell_size(frame: Frame) -> float:
    """The side in ground metres of a square with the area of the middle cell."""
    return float(np.sqrt(abs(np.linalg.det(frame.ground_steps()))))
