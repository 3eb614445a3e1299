"""The demo's print layout: two maps side by side, each with its legend. Sizes are millimetres."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsLayoutExporter,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemScaleBar,
    QgsLayoutSize,
    QgsLegendStyle,
    QgsMapLayerLegendUtils,
    QgsPrintLayout,
    QgsProject,
    QgsTextFormat,
)
from qgis.PyQt.QtCore import QRectF, QSize, QSizeF
from qgis.PyQt.QtGui import QColor, QFont

MARGIN, SIDE, TOP = 10, 130, 36
Panel = tuple[str, Sequence[Any], Sequence[Any]]  # heading, layers on the map, those in the legend


def _font(size: int, bold: bool = False) -> Any:
    font = QFont("DejaVu Sans", size)
    font.setBold(bold)
    return font


def _add(layout: Any, item: Any, *box: float) -> Any:
    layout.addLayoutItem(item)
    item.attemptSetSceneRect(QRectF(*box))
    return item


def _label(layout: Any, text: str, x: float, y: float, font: Any, colour: str = "#222222") -> None:
    label = _add(layout, QgsLayoutItemLabel(layout), x, y, 2 * SIDE + 2 * MARGIN - x, 9)
    label.setText(text)
    label.setFont(font)
    label.setFontColor(QColor(colour))


def _legend(layout: Any, layer: Any, x: float) -> None:
    legend = _add(layout, QgsLayoutItemLegend(layout), x, TOP + SIDE + 1, 50, 30)
    legend.setAutoUpdateModel(False)
    legend.model().rootGroup().clear()
    node = legend.model().rootGroup().addLayer(layer)
    legend.setBackgroundEnabled(False)
    for part in (QgsLegendStyle.Style.Subgroup, QgsLegendStyle.Style.SymbolLabel):
        legend.setStyleFont(part, _font(9))
    entries = legend.model().layerLegendNodes(node)
    if len(entries) > 1:  # a raster's band name, which the layer's name repeats
        QgsMapLayerLegendUtils.setLegendNodeOrder(node, [len(entries) - 1])
        QgsMapLayerLegendUtils.setLegendNodeSymbolSize(node, len(entries) - 1, QSizeF(5, 20))
        legend.model().refreshLayerLegend(node)


def two_maps(title: str, subtitle: str, extent: Any, panels: Sequence[Panel]) -> Any:
    """The layout, added to the project."""
    layout = QgsPrintLayout(QgsProject.instance())
    layout.initializeDefaults()
    layout.setName(title)
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(2 * SIDE + 3 * MARGIN, 205))
    _label(layout, title, MARGIN, 8, _font(18, bold=True), "#3b528b")
    _label(layout, subtitle, MARGIN, 18, _font(10), "#555555")
    for column, (heading, layers, listed) in enumerate(panels):
        left = MARGIN + column * (SIDE + MARGIN)
        _label(layout, heading, left, TOP - 7, _font(12, bold=True))
        view = _add(layout, QgsLayoutItemMap(layout), left, TOP, SIDE, SIDE)
        view.setLayers(layers)
        view.setKeepLayerSet(True)
        view.zoomToExtent(extent)
        view.setFrameEnabled(True)
        for place, layer in enumerate(listed):
            _legend(layout, layer, left - 2 + 62 * place)
        bar = _add(layout, QgsLayoutItemScaleBar(layout), left + 64, TOP + SIDE + 16, 40, 10)
        bar.setLinkedMap(view)
        bar.setUnitsPerSegment(2000)
        bar.setNumberOfSegments(3)
        bar.setNumberOfSegmentsLeft(0)
        bar.setMapUnitsPerScaleBarUnit(1000)
        bar.setUnitLabel("km")
        bar.setHeight(1.5)
        bar.setLabelBarSpace(1)
        bar.setTextFormat(QgsTextFormat.fromQFont(_font(9)))
    QgsProject.instance().layoutManager().addLayout(layout)
    return layout


def export_png(layout: Any, path: Path) -> None:
    if not QgsLayoutExporter(layout).renderPageToImage(0, QSize(), 150).save(str(path)):
        raise OSError(f"{path} cannot be written.")
