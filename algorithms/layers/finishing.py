"""Gives a written output its style and its record of origin, now and whenever it is reopened."""

from __future__ import annotations

import os
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt import sip

from ...core.quantities.records import Records
from ...ui import compat
from ...ui.styles import Style
from ..framework.job import OPENING, Job
from ..framework.stored_records import set_field_records

_DATA_FILES = (".shp", ".tif", ".tiff", ".asc", ".img", ".vrt", ".nc", ".csv", ".geojson", ".fgb")


class _Finisher(QgsProcessingLayerPostProcessorInterface):
    """Processing loads its results without their saved style, then calls this."""

    waiting: list[_Finisher] = []  # noqa: RUF012  QGIS does not keep the Python object alive
    lock = threading.Lock()

    def __init__(self, style: Style | None, provenance: str, records: Records) -> None:
        super().__init__()
        self.records = records
        self.style = style
        self.provenance = provenance

    def dress(self, layer: Any) -> None:
        metadata = layer.metadata()
        metadata.setAbstract(f"Made by {self.provenance}")
        metadata.setHistory([self.provenance])
        set_field_records(metadata, self.records)
        layer.setMetadata(metadata)
        if self.style is not None and layer.isSpatial():
            self.style.apply(layer)

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        self.dress(layer)
        layer.triggerRepaint()


def _finisher(job: Job, destination: str, style: Style | None, records: Records) -> _Finisher:
    finisher = _Finisher(style, job.provenance(), records)
    if job.context.willLoadLayerOnCompletion(destination):
        with _Finisher.lock:
            alive = [other for other in _Finisher.waiting if not sip.isdeleted(other)]
            _Finisher.waiting[:] = [*alive, finisher]
        job.context.layerToLoadOnCompletionDetails(destination).setPostProcessor(finisher)
    return finisher


def _save_sidecars(job: Job, layer: Any, path: Path) -> None:
    """QGIS gives a.shp and a.tif the same a.qml and a.qmd, so these may be another file's."""
    style, mark = path.with_suffix(".qml"), f"isogal:{path.suffix.lower()}:style"
    namesakes = [
        path.with_suffix(ending) for ending in _DATA_FILES if ending != path.suffix.lower()
    ]
    inputs = [Path(place.path) for place in job.input_places() if place.table]
    owners = [other for other in namesakes if other in inputs and other.suffix != ".csv"]
    with suppress(OSError):
        if mark.encode() not in style.read_bytes():
            owners += [other for other in namesakes if other.exists()]
    if owners:
        job.warn(
            f"{path.name} will not open styled later: it would share its style file with "
            f"{owners[0].name}. To keep the style, give the output another name."
        )
        return
    layer.saveDefaultMetadata()
    layer.setCustomProperty("isogal/sidecar", mark)
    layer.saveNamedStyle(str(style))


def finish_vector(job: Job, destination: str, style: Style | None, records: Records) -> None:
    finisher = _finisher(job, destination, style, records)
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
    with OPENING:
        layer = QgsVectorLayer(destination, "output", "ogr", options)
    if layer.isValid():
        finisher.dress(layer)
        if not geopackage:
            _save_sidecars(job, layer, Path(path))
            return
        layer.saveDefaultMetadata()
        if layer.isSpatial():
            compat.save_style_in_database(layer, "Isogal")


def finish_raster(job: Job, path: str, style: Style | None) -> None:
    finisher = _finisher(job, path, style, {})
    options = QgsRasterLayer.LayerOptions(False, job.context.transformContext())
    options.skipCrsValidation = True
    with OPENING:
        layer = QgsRasterLayer(path, "output", "gdal", options)
    if layer.isValid():
        finisher.dress(layer)
        _save_sidecars(job, layer, Path(path))
