"""The parts of a printed map. Boxes are left, top, width and height in millimetres."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.core import (
    QgsBasicNumericFormat,
    QgsFillSymbol,
    QgsGradientFillSymbolLayer,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMapGrid,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutItemShape,
    QgsLegendStyle,
    QgsLineSymbol,
    QgsTextFormat,
)
from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QFont

from .. import compat
from ..styles.raster import even_ramp

Box = tuple[float, float, float, float]

_ARROW = (
    b'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 20 44" width="20" height="44">'
    b'<path d="M6.500 10V1l7 9V1" fill="none" stroke="#000" stroke-width="1.300"/>'
    b'<path d="M10 13l7 29-7-7-7 7z" fill="#fff" stroke="#000" stroke-width=".8"/>'
    b'<path d="M10 13v22l-7 7z"/></svg>'
)


def place(layout: Any, item: Any, name: str, box: Box) -> Any:
    layout.addLayoutItem(item)
    item.setId(name)
    item.attemptSetSceneRect(QRectF(*box))
    return item


def _font(size: float, bold: bool = False) -> Any:
    font = QFont("Arial")
    font.setStyleHint(QFont.StyleHint.SansSerif)
    font.setPointSizeF(size)
    font.setBold(bold)
    return font


def label(layout: Any, name: str, text: str, box: Box, size: float, bold: bool = False) -> Any:
    item = place(layout, QgsLayoutItemLabel(layout), name, box)
    item.setText(text.replace("[%", "[\u200b%"))  # or QGIS would run it as an expression
    item.setHAlign(Qt.AlignmentFlag.AlignLeft)
    if hasattr(item, "setTextFormat"):
        item.setTextFormat(QgsTextFormat.fromQFont(_font(size, bold)))
    else:
        item.setFont(_font(size, bold))
    return item


def round_step(size: float) -> float:
    """The greatest of 1, 2 and 5 times a power of ten that is no more than `size`."""
    steps = np.array([1, 2, 5]) * 10 ** np.floor(np.log10(size))
    return float(steps[steps <= size * (1 + 1e-9)][-1])


def colour_bar(layout: Any, grid: Any, box: Box) -> None:
    """The ramp's colours evenly spaced, with their values: true for any stretch."""
    items = grid.renderer().shader().rasterShaderFunction().colorRampItemList()
    if len(items) < 2:
        return
    left, top, width, height = box
    fill = QgsGradientFillSymbolLayer()
    fill.setGradientColorType(compat.GRADIENT_OF_RAMP)
    fill.setColorRamp(even_ramp([item.color for item in items]))
    fill.setReferencePoint1(QPointF(0.5, 1))
    fill.setReferencePoint2(QPointF(0.5, 0))
    symbol = QgsFillSymbol.createSimple({"style": "no", "outline_width": "0.15"})
    symbol.insertSymbolLayer(0, fill)
    place(layout, QgsLayoutItemShape(layout), "Colour bar", box).setSymbol(symbol)
    last = len(items) - 1
    for index in np.linspace(0, last, min(len(items), 13)).round().astype(int).tolist():
        where = left + width + 0.3, top + height * (1 - index / last) - 2.5, 45, 5
        text = f"– {items[index].label or format(items[index].value, '.4g')}"
        label(layout, "Colour bar value", text, where, 8).setVAlign(Qt.AlignmentFlag.AlignVCenter)


def scale_bar(layout: Any, view: Any, box: Box) -> None:
    bar = place(layout, QgsLayoutItemScaleBar(layout), "Scale bar", box)
    bar.setLinkedMap(view)
    on_earth = view.crs().isValid()
    per_millimetre = (
        view.scale() / 1000 if on_earth else view.extent().width() / view.rect().width()
    )
    step = round_step(per_millimetre * box[2] / 2)
    bar.setUnits(compat.METRES if on_earth else compat.UNKNOWN_UNIT)
    bar.setUnitsPerSegment(step)
    bar.setNumberOfSegments(int(per_millimetre * box[2] // step))
    bar.setNumberOfSegmentsLeft(0)
    bar.setMapUnitsPerScaleBarUnit(1000 if step >= 1000 else 1)
    bar.setUnitLabel("km" if step >= 1000 else "m")
    bar.setNumericFormat(QgsBasicNumericFormat())
    bar.setHeight(1.5)
    bar.setLabelBarSpace(1)
    bar.setTextFormat(QgsTextFormat.fromQFont(_font(8)))
    bar.update()


def north_arrow(layout: Any, view: Any, box: Box) -> None:
    arrow = place(layout, QgsLayoutItemPicture(layout), "North arrow", box)
    arrow.setPicturePath("base64:" + base64.b64encode(_ARROW).decode(), compat.SVG_PICTURE)
    arrow.setLinkedMap(view)
    if view.crs().isValid():
        arrow.setNorthMode(QgsLayoutItemPicture.NorthMode.TrueNorth)


def coordinate_grid(view: Any, layer: Any) -> None:
    """In the layer's own coordinates, whatever the map is drawn in."""
    kind, box = QgsLayoutItemMapGrid, layer.extent()
    step = round_step(max(box.width(), box.height()) / 3.5)
    grid = kind("Coordinates", view)
    view.grids().addGrid(grid)
    grid.setCrs(layer.crs())
    grid.setIntervalX(step)
    grid.setIntervalY(step)
    grid.setLineSymbol(QgsLineSymbol.createSimple({"color": "0,0,0,70", "width": "0.1"}))
    grid.setAnnotationEnabled(True)
    grid.setAnnotationPrecision(max(0, -int(np.floor(np.log10(step)))))
    grid.setAnnotationTextFormat(QgsTextFormat.fromQFont(_font(7.5)))
    if layer.crs().isGeographic():
        grid.setAnnotationFormat(kind.AnnotationFormat.DecimalWithSuffix)
    side, show = kind.BorderSide, kind.DisplayMode
    grid.setAnnotationDirection(kind.AnnotationDirection.Vertical, side.Left)
    for border, mode in (
        (side.Left, show.LatitudeOnly),
        (side.Bottom, show.LongitudeOnly),
        (side.Top, show.HideAll),
        (side.Right, show.HideAll),
    ):
        grid.setAnnotationDisplay(mode, border)
    view.updateBoundingRect()


def legend(layout: Any, layers: Sequence[Any], box: Box) -> None:
    item = place(layout, QgsLayoutItemLegend(layout), "Legend", box)
    item.setAutoUpdateModel(False)
    item.model().rootGroup().clear()
    for layer in layers:
        item.model().rootGroup().addLayer(layer).setName(layer.name().split(": ")[-1])
    item.setBackgroundEnabled(False)
    item.setBoxSpace(0)
    item.setSymbolHeight(2)
    item.setSymbolWidth(6)
    part = QgsLegendStyle.Style
    item.setStyleFont(part.Subgroup, _font(7.5, bold=True))
    item.setStyleFont(part.SymbolLabel, _font(7))
    item.setStyleMargin(part.Symbol, QgsLegendStyle.Side.Top, 0.6)
