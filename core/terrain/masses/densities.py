"""A raster of densities, on a DEM's lattice."""

from __future__ import annotations

import numpy as np

from ...feedback import InputError
from ...geodesy import Pair
from ...grid import Frame, Raster
from ...quantities.dummies import could_be_dummy
from ..box import Box, cell_values
from ..lattice import transfer, transfer_nodes

PLAUSIBLE = (300.0, 8000.0)  # kg/m³, from snow to galena: class numbers and contrasts fall outside
_GRAMS_BELOW = 30.0  # as for a density that is typed


def mean_densities(raster: Raster, frame: Frame, box: Box, shift: float) -> Pair | None:
    """The share of each patch that has a density, and that share times its mean in kg/m³.

    The raster's cells are not interpolated, so that contacts stay sharp. They are sampled in each
    quarter of a patch. `shift` is as for `Polygons.cover`. None where the raster is far away.
    """
    cells = Box(0, 0, *raster.frame.shape[::-1])
    u, v = transfer(frame, raster.frame, *box.grown(1, 1).samples())
    known = np.isfinite(u) & np.isfinite(v)
    if not known.any() or not Box.around(u[known], v[known]).grown(1, 1).within(cells).size:
        return None

    quarters = frame.part(frame.shape, 0.5 + shift, 0.5 + shift, 0.5, 0.5)
    u, v = transfer_nodes(quarters, raster.frame, box.cells(2))
    values = cell_values(lambda part: _in_si(raster.read(*part.inside(cells))), u, v, cells)

    def mean(x: np.ndarray) -> np.ndarray:
        x = x[::2] + x[1::2]
        return ((x[:, ::2] + x[:, 1::2]) / 4).astype(np.float32)

    return mean(1.0 * np.isfinite(values)), mean(np.nan_to_num(values))


def _in_si(values: np.ndarray) -> np.ndarray:
    stored = np.where((values == 0) | could_be_dummy(values), np.nan, values)
    density = np.where(stored < _GRAMS_BELOW, 1000 * stored, stored)
    wrong = (density < PLAUSIBLE[0]) | (density > PLAUSIBLE[1])
    if wrong.any():
        raise InputError(
            f"The density grid holds {stored[wrong][0]:g}, which is no density of rock. Give whole "
            "densities in kg/m³ or g/cm³, not contrasts or class numbers; if that value means no "
            "data, declare it so."
        )
    return density
