"""pyproj's coordinate systems, as the core's `Projection`."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from ..core.feedback import InputError
from ..core.geodesy import Pair, Projection

with warnings.catch_warnings():
    # Debian's pyproj says this inside a virtual environment, though PROJ finds its own data.
    warnings.filterwarnings("ignore", "Valid PROJ data directory not found")
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError


class ProjProjection:
    def __init__(self, crs: CRS) -> None:
        self.crs = crs
        self.geographic = bool(crs.is_geographic)
        self._forward = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
        self._inverse = Transformer.from_crs("EPSG:4326", crs, always_xy=True)

    def __str__(self) -> str:
        return self.crs.name

    def __reduce__(self) -> tuple[Any, ...]:
        return ProjProjection, (self.crs,)

    def to_lonlat(self, x: np.ndarray, y: np.ndarray) -> Pair:
        return _transform(self._forward, x, y)

    def from_lonlat(self, longitude: np.ndarray, latitude: np.ndarray) -> Pair:
        return _transform(self._inverse, longitude, latitude)


def _transform(transformer: Transformer, x: np.ndarray, y: np.ndarray) -> Pair:
    points = np.array(np.broadcast_arrays(x, y), float)
    flat = points.ravel() if points.size == 2 else points.reshape(2, -1)  # one point goes as floats
    points = np.reshape(transformer.transform(flat[0], flat[1]), points.shape)
    points = np.where(np.isfinite(points).all(axis=0), points, np.nan)
    return points[0], points[1]


def projection_of(definition: str) -> ProjProjection | None:
    """From an EPSG code, PROJ text or WKT. None for a local CRS that is not tied to the Earth."""
    try:
        crs = CRS.from_user_input(definition)
        return None if crs.is_engineering else ProjProjection(crs)
    except ProjError:
        raise InputError(
            f'"{definition[:60]}" is not a known CRS on the Earth. Give one such as EPSG:32631.'
        ) from None


def wkt_of(projection: Projection | None) -> str | None:
    if projection is None:
        return None
    return (projection.crs if isinstance(projection, ProjProjection) else CRS(4326)).to_wkt()


def map_unit(projection: ProjProjection) -> float:
    """The metres in one unit of a projected CRS."""
    return float(projection.crs.axis_info[0].unit_conversion_factor)
