"""The look of each edge filter's map."""

from __future__ import annotations

from ...core.filters.edges import Filter
from ...core.tools.looks import DIVERGING
from .raster import RasterStyle


def edge_style(entry: Filter) -> RasterStyle:
    """Ridges are bright on a dark ground; where the sign matters, zero is white."""
    ramp = DIVERGING if entry.diverging else "magma"
    return RasterStyle(entry.unit, ramp, entry.limits, symmetric=entry.diverging)
