"""Gives a written output its style and its record of origin, now and whenever it is reopened."""

from __future__ import annotations

import threading
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingLayerPostProcessorInterface,
    QgsRasterLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtXml import QDomDocument

from ...core.quantities.records import Records
from ...ui import compat
from ...ui.layer_tree import bring_to_top, select_later
from ...ui.styles import Style
from ...ui.styles.shading import update_shading
from ..framework.geopackage import Sidecars
from ..framework.inputs import Input
from ..framework.job import Job
from ..framework.pending import Pending
from ..framework.stored_records import set_field_records

_DATA_FILES = (".shp", ".tif", ".tiff", ".asc", ".img", ".vrt", ".nc", ".csv", ".geojson", ".fgb")
_written = count()


class Finisher(QgsProcessingLayerPostProcessorInterface):
    """Processing loads its results without their saved style, then calls this."""

    waiting: list[Finisher] = []  # noqa: RUF012  QGIS does not keep the Python object alive
    lock = threading.Lock()

    def __init__(self, job: Job, style: Style | None, records: Records) -> None:
        super().__init__()
        self.style, self.records = style, records
        self.provenance, self.credits = job.provenance(), list(job.credits)
        self.on_map = job.pending.on_map
        self.selects = job.algorithm.selects_result
        self.order = next(_written)

    def dress(self, layer: Any) -> None:
        metadata = layer.metadata()
        metadata.setAbstract("\n".join([f"Made by {self.provenance}", *self.credits]))
        metadata.setHistory([self.provenance])
        metadata.setRights(self.credits)
        set_field_records(metadata, self.records)
        layer.setMetadata(metadata)
        if self.style is not None and layer.isSpatial():
            self.style.apply(layer)

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        self.dress(layer)
        # From the bottom: edge maps, shaded fields, points, and lines, which depths would bury.
        if is_grid := isinstance(layer, QgsRasterLayer):
            level = 0 if getattr(self.style, "sun", None) is None else 1
        else:
            level = 2 if compat.geometry_name(layer) == "point" else 3
        self.on_map.append((level, self.order, layer.id()))
        if (project := context.project()) is not None:
            if is_grid:
                update_shading(project, layer)
            bring_to_top(project, [entry[-1] for entry in sorted(self.on_map)])
            if self.selects:
                select_later(project, max(self.on_map)[-1])
        layer.triggerRepaint()

    def sidecars(self, layer: Any, path: str) -> Sidecars:
        """The style and metadata for the file `path`, from a layer that stands in for it."""
        self.dress(layer)
        layer.setCustomProperty("isogal/sidecar", _mark(Path(path)))
        style, metadata = QDomDocument(), QDomDocument()
        layer.exportNamedStyle(style)
        layer.exportNamedMetadata(metadata, "")
        return Sidecars(style.toString(2), metadata.toString(2))


def announce(job: Job, name: str, given: str, destination: str, finisher: Finisher) -> None:
    """Give the result, and have Processing load it from `destination`, named after the input.

    `given` is the destination as QGIS has noted it.
    """
    job.results[name], context = destination, job.context
    if not context.willLoadLayerOnCompletion(given):
        return
    if destination != given:
        loading = context.layersToLoadOnCompletion()
        loading[destination] = loading.pop(given)
        context.setLayersToLoadOnCompletion(loading)
    with Finisher.lock:
        alive = [other for other in Finisher.waiting if not sip.isdeleted(other)]
        Finisher.waiting[:] = [*alive, finisher]
    details = context.layerToLoadOnCompletionDetails(destination)
    details.setPostProcessor(finisher)
    unnamed = not details.forceName and (Pending.of_model() or details.name == job.label(name))
    if unnamed and (survey := job.survey_name()):
        details.name = survey if job.algorithm.groupId() == "data" else f"{survey}: {details.name}"


def is_intermediate(job: Job, name: str) -> bool:
    """Whether this output is only for the next step of a bundled model, which wraps its own."""
    return Pending.of_model() is not None and isinstance(job.parameters.get(name), str)


def hand_on(job: Job, name: str, step_input: Input) -> None:
    """In a bundled model, the next step takes this in place of a file that is not yet there."""
    step_input.result = step_input.description = job.results[name]
    step_input.name = f"{job.survey_name()}: {job.label(name)}"
    job.results[name] = step_input
    job.pending.handed_on.append(step_input)


def save_sidecars(job: Job, sidecars: Sidecars, path: Path, scratch: Path) -> None:
    """QGIS gives a.shp and a.tif the same a.qml and a.qmd, so these may be another file's."""
    namesakes = [
        path.with_suffix(ending) for ending in _DATA_FILES if ending != path.suffix.lower()
    ]
    inputs = [Path(place.path) for place in job.pending.inputs if place.table]
    owners = [other for other in namesakes if other in inputs and other.suffix != ".csv"]
    owners += [other for other in namesakes if other in job.pending.styled]
    with suppress(OSError):
        if _mark(path).encode() not in path.with_suffix(".qml").read_bytes():
            owners += [other for other in namesakes if other.exists()]
    if owners:
        job.warn(
            f"{path.name} will not open styled later: it would share its style file with "
            f"{owners[0].name}. To keep the style, give the output another name."
        )
        return
    job.pending.styled.append(path)
    scratch.with_suffix(".qml").write_text(sidecars.style, encoding="utf-8")
    scratch.with_suffix(".qmd").write_text(sidecars.metadata, encoding="utf-8")


def _mark(path: Path) -> str:
    return f"isogal:{path.suffix.lower()}:style"
