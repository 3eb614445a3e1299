"""Gives a written output its style and its record of origin, now and whenever it is reopened."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt import sip

from ..ui import compat
from ..ui.styles import Style
from .job import Job


class _Finisher(QgsProcessingLayerPostProcessorInterface):
    """Processing loads its results without their saved style, then calls this."""

    waiting: list[_Finisher] = []  # noqa: RUF012  QGIS does not keep the Python object alive

    def __init__(self, style: Style | None, provenance: str) -> None:
        super().__init__()
        self.style = style
        self.provenance = provenance

    def dress(self, layer: Any) -> None:
        metadata = layer.metadata()
        metadata.setAbstract(f"Made by {self.provenance}")
        metadata.setHistory([self.provenance])
        layer.setMetadata(metadata)
        if self.style is not None and layer.isSpatial():
            self.style.apply(layer)

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        self.dress(layer)
        layer.triggerRepaint()


def _finisher(job: Job, destination: str, style: Style | None) -> _Finisher:
    finisher = _Finisher(style, job.provenance())
    if job.context.willLoadLayerOnCompletion(destination):
        _Finisher.waiting[:] = [f for f in _Finisher.waiting if not sip.isdeleted(f)] + [finisher]
        job.context.layerToLoadOnCompletionDetails(destination).setPostProcessor(finisher)
    return finisher


def _save_sidecar(layer: Any, path: str) -> None:
    layer.saveNamedStyle(os.path.splitext(path)[0] + ".qml")


def finish_vector(job: Job, destination: str, style: Style | None) -> None:
    finisher = _finisher(job, destination, style)
    path = destination.partition("|")[0]
    if not os.path.isfile(path):  # a temporary layer, or one in a database
        layer = QgsProcessingUtils.mapLayerFromString(destination, job.context, False)
        if layer is not None:
            finisher.dress(layer)
        return
    geopackage = path.lower().endswith(".gpkg")
    if geopackage and destination == path:  # its metadata is saved under the table's name
        destination += f"|layername={Path(path).stem}"
    options = QgsVectorLayer.LayerOptions(job.context.transformContext(), False)
    options.skipCrsValidation = True
    layer = QgsVectorLayer(destination, "output", "ogr", options)
    if layer.isValid():
        finisher.dress(layer)
        layer.saveDefaultMetadata()
        if geopackage:
            compat.save_style_in_database(layer, "Isogal")
        else:
            _save_sidecar(layer, path)


def finish_raster(job: Job, path: str, style: Style | None) -> None:
    finisher = _finisher(job, path, style)
    options = QgsRasterLayer.LayerOptions(False, job.context.transformContext())
    options.skipCrsValidation = True
    layer = QgsRasterLayer(path, "output", "gdal", options)
    if layer.isValid():
        finisher.dress(layer)
        layer.saveDefaultMetadata()
        _save_sidecar(layer, path)
