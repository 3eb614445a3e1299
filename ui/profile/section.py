"""A line drawn on the map, and the values of grids along it."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateTransform,
    QgsCsException,
    QgsGeometry,
    QgsLineString,
    QgsProject,
    QgsRectangle,
)
from qgis.gui import QgsMapTool, QgsRubberBand
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

from ...core.geodesy import track_distance
from ...core.lines.curves import Profile
from .. import compat
from ..raster_values import band_unit, overview
from .layer import ground_distance
from .plot import CURSOR_COLOUR

_SAMPLES = 1000
_PIECE = 50  # samples that are read as one window: a diagonal's whole box could be the whole grid


class LineTool(QgsMapTool):
    """Clicks add corners. A right click ends the line, and the next click starts another."""

    drawn = pyqtSignal(list)  # x and y of each corner, in the map's CRS

    def __init__(self, canvas: Any) -> None:
        super().__init__(canvas)
        self.band = QgsRubberBand(canvas, compat.LINE_GEOMETRY)
        self.band.setColor(QColor(CURSOR_COLOUR))
        self.band.setWidth(2)
        self._corners: list[Any] = []

    def canvasReleaseEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._corners.append(event.mapPoint())
        if len(self._corners) > 1:
            self.band.setToGeometry(QgsGeometry.fromPolylineXY(self._corners), None)
            self.drawn.emit([(corner.x(), corner.y()) for corner in self._corners])
        if event.button() == Qt.MouseButton.RightButton:
            self._corners = []

    def canvasMoveEvent(self, event: Any) -> None:
        if self._corners:
            line = QgsGeometry.fromPolylineXY([*self._corners, event.mapPoint()])
            self.band.setToGeometry(line, None)


def cut_grids(layers: Sequence[Any], corners: Sequence[Any], crs: Any) -> Profile | None:
    """The grids that the line crosses, interpolated along it. x and y are in `crs`."""
    points = np.array(corners, float)
    run = track_distance(points)
    x, y = (np.interp(np.linspace(0, run[-1], _SAMPLES), run, axis) for axis in points.T)
    curves: dict[str, np.ndarray] = {}
    units = {}
    for layer in layers:
        values = _along(layer, x, y, crs)
        if np.isfinite(values).any():
            name = layer.name() + "′" * sum(other.rstrip("′") == layer.name() for other in curves)
            curves[name], units[name] = values, band_unit(layer)
    if not curves:
        return None
    return Profile(ground_distance(crs, x, y), x, y, np.ones(_SAMPLES, bool), curves, units)


def _along(layer: Any, x: np.ndarray, y: np.ndarray, crs: Any) -> np.ndarray:
    values = np.full(len(x), np.nan)
    with suppress(QgsCsException):
        line = QgsLineString(x.tolist(), y.tolist())
        line.transform(QgsCoordinateTransform(crs, layer.crs(), QgsProject.instance()))
        box, places = layer.extent(), np.array([(point.x(), point.y()) for point in line.points()])
        corner = np.array([box.xMinimum(), box.yMaximum()])
        cell = np.array([layer.rasterUnitsPerPixelX(), -layer.rasterUnitsPerPixelY()])
        cells, size = (places - corner) / cell, np.array([layer.width(), layer.height()])
        inside = np.flatnonzero(((cells >= 0) & (cells <= size)).all(axis=1))
        for start in range(0, len(inside), _PIECE):
            rows = inside[start : start + _PIECE]
            values[rows] = _bilinear(layer, cells[rows], corner, cell, size)
    return values


def _bilinear(
    layer: Any, cells: np.ndarray, corner: np.ndarray, cell: np.ndarray, size: np.ndarray
) -> np.ndarray:
    from scipy.ndimage import map_coordinates

    low = np.maximum(np.floor(cells.min(axis=0)) - 1, 0)
    high = np.minimum(np.ceil(cells.max(axis=0)) + 1, size)
    (left, top), (right, bottom) = corner + low * cell, corner + high * cell
    window = overview(layer, 600, QgsRectangle(left, bottom, right, top))
    at = (cells - low) * window.shape[::-1] / (high - low) - 0.5
    return map_coordinates(window, at.T[::-1], order=1, mode="nearest")
