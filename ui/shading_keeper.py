"""Keeps each grid and its shading together on the desktop: opened, hidden and removed as one."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsLayerTree, QgsRasterLayer
from qgis.PyQt.QtCore import QTimer

from .styles.shading import shading_of, update_shading


class ShadingKeeper:
    def __init__(self, project: Any) -> None:
        self._project = project
        # A project that is being read adds its layers without this signal, and has its shadings.
        self._links = [
            (project.legendLayersAdded, self._added),
            (project.layersRemoved, self._removed),
            (project.layerTreeRoot().visibilityChanged, self._toggled),
        ]
        for signal, slot in self._links:
            signal.connect(slot)

    def remove(self) -> None:
        for signal, slot in self._links:
            signal.disconnect(slot)

    def _added(self, layers: list[Any]) -> None:
        grids = [layer.id() for layer in layers if isinstance(layer, QgsRasterLayer)]
        QTimer.singleShot(0, lambda: self._shade(grids))  # QGIS loads the style after this signal

    def _shade(self, identifiers: list[str]) -> None:
        for identifier in identifiers:
            layer = self._project.mapLayer(identifier)
            if layer is not None and shading_of(self._project, identifier) is None:
                update_shading(self._project, layer)

    def _removed(self, identifiers: list[str]) -> None:
        QTimer.singleShot(0, lambda: self._drop(identifiers))

    def _drop(self, identifiers: list[str]) -> None:
        for identifier in identifiers:
            shading = shading_of(self._project, identifier)
            if shading is not None and self._project.mapLayer(identifier) is None:
                self._project.removeMapLayer(shading.id())

    def _toggled(self, node: Any) -> None:
        shading = shading_of(self._project, node.layerId()) if QgsLayerTree.isLayer(node) else None
        if shading is not None:
            found = self._project.layerTreeRoot().findLayer(shading.id())
            if found is not None:
                found.setItemVisibilityChecked(node.itemVisibilityChecked())
