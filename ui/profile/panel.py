"""A panel that plots a track's line, or grids along a drawn one, with a cursor on the map."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateTransform, QgsCsException, QgsPointXY, QgsProject, QgsRasterLayer
from qgis.gui import QgsFieldComboBox, QgsMapLayerComboBox, QgsVertexMarker
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QDockWidget,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QSizePolicy,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from ...core.quantities.names import PROFILE_NAMES
from .. import compat
from ..styles.shading import shaded_grid
from .layer import line_names, read_profile, usual_field
from .plot import CURSOR_COLOUR, ProfilePlot
from .section import LineTool, cut_grids

_USUAL_CURVES = {
    "Measured": ("free_air", "gravity", "mag_anom", "mag_resid", "mag", "tmi"),
    "Corrected": ("fa_corr", "microlev", "levelled", "cba"),
    "Reference": ("dc_ref", "reference"),
}
_ID = Qt.ItemDataRole.UserRole  # where an entry of the list keeps its layer's id


class ProfilePanel(QDockWidget):
    def __init__(self, canvas: Any, parent: Any = None) -> None:
        super().__init__("Isogal profile", parent)
        self.setObjectName("IsogalProfilePanel")
        self.canvas = canvas
        self.marker: Any = None
        self._filling = False  # while the boxes are set by the panel, not by the user
        self._lines: list[Any] = []

        self.layer_box = QgsMapLayerComboBox()
        self.layer_box.setFilters(compat.POINT_LAYERS)
        self.line_field_box = _field_box("The field that names the lines. Blank: the whole layer.")
        self.line_box = QComboBox()
        self.curve_boxes = {
            name: _field_box(f"The field with the {name.lower()} values. Blank: none.")
            for name in _USUAL_CURVES
        }
        self.tool: Any = None
        self._corners: list[Any] = []
        self._drawn_in: Any = None  # the map's CRS when they were drawn
        self.draw_button = QPushButton("Draw a line on the map")
        self.draw_button.setToolTip("Click each corner, and end with a right click.")
        self.grid_list = QListWidget()
        self.plot = ProfilePlot()
        self.readout = QLabel(" ")
        self.readout.setTextFormat(Qt.TextFormat.PlainText)
        self.readout.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

        form = QFormLayout()
        rows = {"Track": self.layer_box, "Line field": self.line_field_box, "Line": self.line_box}
        for label, box in {**rows, **self.curve_boxes}.items():
            box.setFixedWidth(24 * self.fontMetrics().averageCharWidth() + 30)
            form.addRow(label, box)
        self.tabs, track, grids = QTabWidget(), QWidget(), QWidget()
        track.setLayout(form)
        column = QVBoxLayout(grids)
        column.addWidget(self.draw_button)
        column.addWidget(self.grid_list)
        self.tabs.addTab(track, "Along a track")
        self.tabs.addTab(grids, "Across grids")
        self.tabs.setMaximumWidth(form.sizeHint().width() + 10)
        self.grid_list.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        right = QVBoxLayout()
        right.addWidget(self.plot, 1)
        right.addWidget(self.readout)
        self.setWidget(QWidget())
        layout = QHBoxLayout(self.widget())
        layout.addWidget(self.tabs)
        layout.addLayout(right, 1)

        self.layer_box.layerChanged.connect(self._layer_chosen)
        self.line_field_box.fieldChanged.connect(self._line_field_chosen)
        self.line_box.currentIndexChanged.connect(self._plot)
        for box in self.curve_boxes.values():
            box.fieldChanged.connect(self._plot)
        self.plot.pointed.connect(self._mark)
        self.draw_button.clicked.connect(self._start_drawing)
        self.tabs.currentChanged.connect(self._list_grids)
        self.grid_list.itemChanged.connect(self._plot)
        canvas.layersChanged.connect(self._list_grids)

    def offer(self, layer: Any) -> None:
        """Choose this layer, if it is one of points; turn to the grids, if it is one of those."""
        if isinstance(layer, QgsRasterLayer):
            self.tabs.setCurrentIndex(1)
        elif layer is not None and self.layer_box.findText(layer.name()) >= 0:
            self.tabs.setCurrentIndex(0)
            self.layer_box.setLayer(layer)

    def cut(self, corners: list[Any]) -> None:
        """Plot the ticked grids along a line, which is in the map's CRS."""
        self._corners, self._drawn_in = corners, self.canvas.mapSettings().destinationCrs()
        self._plot()

    def showEvent(self, event: Any) -> None:
        """A hidden panel reads nothing, so it catches up here."""
        if self.line_field_box.layer() is self.layer_box.currentLayer() is not None:
            self._list_grids()
        else:
            self._layer_chosen()

    def hideEvent(self, event: Any) -> None:
        self.clear_map()

    def clear_map(self) -> None:
        self.remove_marker()
        if self.tool is not None:
            self.canvas.unsetMapTool(self.tool)
            self.canvas.scene().removeItem(self.tool.band)
            self.tool.deleteLater()
            self.tool = None

    def _start_drawing(self, *_: Any) -> None:
        if self.tool is None:
            self.tool = LineTool(self.canvas)
            self.tool.drawn.connect(self.cut)
        self.canvas.setMapTool(self.tool)

    def _grid_ticks(self) -> dict[str, bool]:
        items = map(self.grid_list.item, range(self.grid_list.count()))
        return {item.data(_ID): item.checkState() == Qt.CheckState.Checked for item in items}

    def _list_grids(self, *_: Any) -> None:
        """A grid that is new to the list is ticked if it is shown on the map."""
        ticks = self._grid_ticks()
        self._filling = True
        self.grid_list.clear()
        for node in QgsProject.instance().layerTreeRoot().findLayers():
            layer = node.layer()
            is_grid = isinstance(layer, QgsRasterLayer) and layer.providerType() == "gdal"
            if is_grid and not shaded_grid(layer):
                item = QListWidgetItem(layer.name(), self.grid_list)
                item.setData(_ID, layer.id())
                ticked = ticks.get(layer.id(), node.isVisible())
                item.setCheckState(Qt.CheckState.Checked if ticked else Qt.CheckState.Unchecked)
        self._filling = False
        self._plot()

    def _plot_grids(self) -> None:
        found = (
            QgsProject.instance().mapLayer(key) for key, on in self._grid_ticks().items() if on
        )
        layers = [layer for layer in found if layer is not None]
        if not self._corners:
            self.plot.show_profile(None, "Tick some grids, and draw a line across them.")
        else:
            profile = cut_grids(layers, self._corners, self._drawn_in)
            self.plot.show_profile(profile, "The line crosses no ticked grid.")

    def remove_marker(self) -> None:
        if self.marker is not None:
            self.canvas.scene().removeItem(self.marker)
            self.marker = None

    def _layer_chosen(self, *_: Any) -> None:
        if not self.isVisible():
            return
        layer = self.layer_box.currentLayer()
        usual = [PROFILE_NAMES, *_USUAL_CURVES.values()]
        self._filling = True
        for box, names in zip([self.line_field_box, *self.curve_boxes.values()], usual):
            box.setLayer(layer)
            box.setField("" if layer is None else usual_field(layer, names))
        self._filling = False
        self._line_field_chosen()
        if self.tabs.currentIndex():
            self._list_grids()

    def _line_field_chosen(self, *_: Any) -> None:
        if self._filling:
            return
        layer, field = self.line_field_box.layer(), self.line_field_box.currentField()
        self._lines = line_names(layer, field) if layer is not None and field else []
        self._filling = True
        self.line_box.clear()
        self.line_box.addItems([str(line) for line in self._lines] or ["All points"])
        self._filling = False
        self._plot()

    def _plot(self, *_: Any) -> None:
        if self._filling or not self.isVisible():
            return
        if self.tabs.currentIndex():
            return self._plot_grids()
        layer = self.layer_box.currentLayer()
        fields = {name: box.currentField() for name, box in self.curve_boxes.items()}
        curves = {name: field for name, field in fields.items() if field}
        if layer is None or layer is not self.line_field_box.layer():
            self.plot.show_profile(None, "Add a point layer to the project to see its profiles.")
        elif not curves:
            self.plot.show_profile(None, "Choose a measured, corrected or reference field.")
        else:
            field = self.line_field_box.currentField() if self._lines else ""
            line = self._lines[self.line_box.currentIndex()] if field else None
            profile = read_profile(layer, field, line, curves)
            self.plot.show_profile(profile, "This line has no points.")

    def _mark(self, sample: int) -> None:
        profile, layer = self.plot.profile, self.layer_box.currentLayer()
        crs = self._drawn_in if self.tabs.currentIndex() else None if layer is None else layer.crs()
        if sample < 0 or profile is None or crs is None:
            self.remove_marker()
            self.readout.setText(" ")
            return
        if self.marker is None:
            self.marker = QgsVertexMarker(self.canvas)
            self.marker.setColor(QColor(CURSOR_COLOUR))
            self.marker.setIconSize(16)
            self.marker.setPenWidth(3)
        place = QgsPointXY(profile.x[sample], profile.y[sample])
        on_map = self.canvas.mapSettings().destinationCrs()
        with suppress(QgsCsException):
            to_map = QgsCoordinateTransform(crs, on_map, QgsProject.instance())
            self.marker.setCenter(to_map.transform(place))
        parts = [f"{profile.distance[sample] / 1000:.3f} km"]
        for name, values in profile.curves.items():
            value = (
                f"{values[sample]:.2f}" if abs(values[sample]) >= 0.1 else f"{values[sample]:.2g}"
            )
            value = f"{value} {profile.units.get(name, '')}".strip()
            parts.append(f"{name}: {'–' if np.isnan(values[sample]) else value}")
        self.readout.setText("     ".join(parts))


def _field_box(tip: str) -> Any:
    box = QgsFieldComboBox()
    box.setAllowEmptyFieldName(True)
    box.setToolTip(tip)
    return box
