"""A map sheet: the map on the left, and all that explains it on the right."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsLayoutItemMap,
    QgsLayoutSize,
    QgsPrintLayout,
    QgsVectorLayer,
)

from ...core.geodesy import utm_epsg
from . import items

PAGES = {"A4": (297.0, 210.0), "A3": (420.0, 297.0), "Letter": (279.4, 215.9)}
_MARGIN, _TOP, _SIDE = 12.0, 24.0, 84.0  # mm; the side is the column beside the map
_UTM_SPAN = 12.0  # degrees: a narrower grid in degrees is drawn in its UTM zone, and so unsquashed


@dataclass(frozen=True)
class MapSheet:
    title: str
    quantity: str  # over the colour bar
    note: str
    grid: Any
    shading: Any  # or None
    layers: Sequence[Any]  # over the grid, the first on top
    page: tuple[float, float]


def build_layout(project: Any, sheet: MapSheet) -> Any:
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.setName(_free_name(project, sheet.title))
    width, height = sheet.page
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(width, height))
    items.label(layout, "Title", sheet.title, (_MARGIN, 10, width - 2 * _MARGIN, 11), 17, True)
    room = width - 2 * _MARGIN - _SIDE - 10, height - _TOP - _MARGIN - 3
    view = _add_map(layout, sheet, room)
    left, bottom = _MARGIN + 10 + view.rect().width(), height - _MARGIN
    side = min(width - _MARGIN - left, 1.3 * _SIDE)
    items.label(layout, "Quantity", sheet.quantity, (left, _TOP - 1, side, 10), 9, True)
    listed = [layer for layer in sheet.layers if isinstance(layer, QgsVectorLayer)]
    items.colour_bar(layout, sheet.grid, (left, _TOP + 12, 6, 78))
    if listed:
        items.legend(layout, listed, (left + 36, _TOP + 9, side - 36, 90))
    items.north_arrow(layout, view, (left, bottom - 71, 8, 16))
    items.scale_bar(layout, view, (left + 14, bottom - 66, 52, 10))
    crs = view.crs()
    system = f"{crs.description()} ({crs.authid()})" if crs.isValid() else "No coordinate system"
    note = "\n\n".join(filter(None, [system.replace(" ()", ""), sheet.note]))
    items.label(layout, "Settings", note, (left, bottom - 52, side, 56), 6.5)
    return layout


def _add_map(layout: Any, sheet: MapSheet, room: tuple[float, float]) -> Any:
    crs, extent = sheet.grid.crs(), sheet.grid.extent()
    if crs.isGeographic() and extent.width() < _UTM_SPAN:
        zone = QgsCoordinateReferenceSystem(f"EPSG:{utm_epsg(*extent.center())}")
        extent = QgsCoordinateTransform(crs, zone, layout.project()).transformBoundingBox(extent)
        crs = zone
    scale = min(room[0] / extent.width(), room[1] / extent.height())
    box = _MARGIN + 4, _TOP, scale * extent.width(), scale * extent.height()
    view = items.place(layout, QgsLayoutItemMap(layout), "Map", box)
    view.setCrs(crs)
    under = [sheet.grid] if sheet.shading is None else [sheet.shading, sheet.grid]
    view.setLayers([*sheet.layers, *under])
    view.setKeepLayerSet(True)
    view.zoomToExtent(extent)
    view.setFrameEnabled(True)
    layout.setReferenceMap(view)
    items.coordinate_grid(view, sheet.grid)
    return view


def _free_name(project: Any, title: str) -> str:
    name, number = title, 1
    while project.layoutManager().layoutByName(name) is not None:
        number += 1
        name = f"{title} ({number})"
    return name
