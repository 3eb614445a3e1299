"""QGIS coordinate systems, as the core's `Projection`."""

from __future__ import annotations

import struct
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsGeometry,
)

from ...core.geodesy import Pair
from ...core.runtime.machine import chunks


def wgs84() -> Any:
    return QgsCoordinateReferenceSystem("EPSG:4326")


class QgisProjection:
    """Transforms whole arrays, with the project's datum transformations."""

    def __init__(self, crs: Any, transform_context: Any) -> None:
        self.crs = crs
        self.geographic = bool(crs.isGeographic())
        self._forward = QgsCoordinateTransform(crs, wgs84(), transform_context)
        self._inverse = QgsCoordinateTransform(wgs84(), crs, transform_context)

    def __str__(self) -> str:
        return str(self.crs.authid() or self.crs.toProj())

    def to_lonlat(self, x: np.ndarray, y: np.ndarray) -> Pair:
        return _transform(self._forward, x, y)

    def from_lonlat(self, longitude: np.ndarray, latitude: np.ndarray) -> Pair:
        return _transform(self._inverse, longitude, latitude)


def projection_of(crs: Any, context: Any) -> QgisProjection | None:
    """None where there is no CRS, or it is a local one that is not tied to the Earth."""
    if not crs.isValid():
        return None
    projection = QgisProjection(crs, context.transformContext())
    return projection if projection._forward.isValid() else None


def crs_of(projection: Any) -> Any:
    """The QGIS CRS of a core projection: degrees are WGS 84, and None is no CRS."""
    if projection is None:
        return QgsCoordinateReferenceSystem()
    return projection.crs if isinstance(projection, QgisProjection) else wgs84()


def _transform(transform: Any, x: np.ndarray, y: np.ndarray) -> Pair:
    points = np.stack(np.broadcast_arrays(x, y), axis=-1).astype("<f8")
    if not transform.isShortCircuited():
        flat = points.reshape(-1, 2)
        usable = np.flatnonzero(np.isfinite(flat).all(axis=1))
        for part in chunks(len(usable), 50_000):
            flat[usable[part]] = _transform_line(transform, flat[usable[part]])
        points = flat.reshape(points.shape)
    points[~np.isfinite(points).all(axis=-1)] = np.nan
    return points[..., 0], points[..., 1]


def _transform_line(transform: Any, points: np.ndarray) -> np.ndarray:
    """One call for many points: they travel as the vertices of a line."""
    line = QgsGeometry()
    line.fromWkb(struct.pack("<BII", 1, 2, len(points)) + points.tobytes())
    try:
        line.transform(transform)
    except QgsCsException:
        if len(points) == 1:
            return np.full((1, 2), np.nan)
        return np.vstack([_transform_line(transform, half) for half in np.array_split(points, 2)])
    return np.frombuffer(bytes(line.asWkb()), "<f8", offset=9).reshape(-1, 2)
