"""A panel that plots one line of a track, and marks its cursor on the map."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsPointXY
from qgis.gui import QgsFieldComboBox, QgsMapLayerComboBox, QgsVertexMarker
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QDockWidget,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from ...core.quantities.names import PROFILE_NAMES
from .. import compat
from .layer import line_names, read_profile, usual_field
from .plot import CURSOR_COLOUR, ProfilePlot

_USUAL_CURVES = {
    "Measured": ("free_air", "gravity"),
    "Corrected": ("fa_corr", "levelled", "cba"),
    "Reference": ("dc_ref", "reference"),
}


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
        self.plot = ProfilePlot()
        self.readout = QLabel(" ")
        self.readout.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

        form = QFormLayout()
        rows = {"Track": self.layer_box, "Line field": self.line_field_box, "Line": self.line_box}
        for label, box in {**rows, **self.curve_boxes}.items():
            box.setFixedWidth(24 * self.fontMetrics().averageCharWidth() + 30)
            form.addRow(label, box)
        right = QVBoxLayout()
        right.addWidget(self.plot, 1)
        right.addWidget(self.readout)
        self.setWidget(QWidget())
        layout = QHBoxLayout(self.widget())
        layout.addLayout(form)
        layout.addLayout(right, 1)

        self.layer_box.layerChanged.connect(self._layer_chosen)
        self.line_field_box.fieldChanged.connect(self._line_field_chosen)
        self.line_box.currentIndexChanged.connect(self._plot)
        for box in self.curve_boxes.values():
            box.fieldChanged.connect(self._plot)
        self.plot.pointed.connect(self._mark)

    def offer(self, layer: Any) -> None:
        """Choose this layer, if it is one of points."""
        if layer is not None and self.layer_box.findText(layer.name()) >= 0:
            self.layer_box.setLayer(layer)

    def showEvent(self, event: Any) -> None:
        """A hidden panel reads nothing, so it catches up here."""
        if self.line_field_box.layer() is self.layer_box.currentLayer() is not None:
            self._plot()
        else:
            self._layer_chosen()

    def hideEvent(self, event: Any) -> None:
        self.remove_marker()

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
        if sample < 0 or profile is None or layer is None:
            self.remove_marker()
            self.readout.setText(" ")
            return
        if self.marker is None:
            self.marker = QgsVertexMarker(self.canvas)
            self.marker.setColor(QColor(CURSOR_COLOUR))
            self.marker.setIconSize(16)
            self.marker.setPenWidth(3)
        place = QgsPointXY(profile.x[sample], profile.y[sample])
        self.marker.setCenter(self.canvas.mapSettings().layerToMapCoordinates(layer, place))
        parts = [f"{profile.distance[sample] / 1000:.3f} km"]
        for name, values in profile.curves.items():
            parts.append(
                f"{name}: " + ("–" if np.isnan(values[sample]) else f"{values[sample]:.2f}")
            )
        self.readout.setText("     ".join(parts))


def _field_box(tip: str) -> Any:
    box = QgsFieldComboBox()
    box.setAllowEmptyFieldName(True)
    box.setToolTip(tip)
    return box
