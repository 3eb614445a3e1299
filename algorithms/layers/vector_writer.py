"""Features into a temporary layer, a file, a GeoPackage's table or a database."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import compress, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from qgis.core import (
    QgsMemoryProviderUtils,
    QgsVectorFileWriter,
)

from ...core.feedback import InputError, Progress, stage
from ...core.quantities.records import Records
from ...core.runtime.files import writing
from ...ui import compat
from ...ui.styles import GraduatedStyle, Style
from ..framework.destinations import Place
from ..framework.gdal_errors import strict_gdal
from ..framework.geopackage import declare_times, describe_table, open_for_update
from ..framework.inputs import OPENING, VectorInput
from ..framework.job import Job
from ..framework.own_layers import own_layer
from ..framework.pending import Pending
from .finishing import Finisher, announce, hand_on, save_sidecars
from .geopackage_rows import fill_points
from .projections import wgs84
from .stored_fields import stored_fields, stored_rows
from .verification import verify_vector

_BATCH = 200

Arrays = tuple[np.ndarray, np.ndarray, list[np.ndarray]]
"""The x and y of points, and their fields."""


class Layout(NamedTuple):
    fields: Any
    wkb_type: Any
    crs: Any


@dataclass(frozen=True)
class Content:
    """`rows` gives the features, once. `fids` gives the values of a field "fid"."""

    layout: Layout
    rows: Callable[[], Iterator[Any]]
    count: int
    style: Style | None
    records: Records
    fids: Callable[[], Iterable[Any]]
    arrays: Callable[[], Arrays | None] = lambda: None  # the same rows, for writing in bulk


def write_layer(job: Job, name: str, content: Content, progress: Progress) -> None:
    progress(0.0)
    target, place = job.target(name), job.place(name)
    if not target:
        return  # an optional output that was skipped
    if target == "TEMPORARY_OUTPUT" or target.startswith("memory:"):
        layer = _to_sink(job, name, content, _batches(content, progress))
    else:
        if Pending.of_model():  # the next step gets all that the format might lose
            layer = _stand_in(content.layout)
            for batch in _batches(content, stage(progress, 0, 0.5)):
                layer.dataProvider().addFeatures(batch)
            Finisher(job, None, content.records).dress(layer)
            content, progress = replace(content, rows=layer.getFeatures), stage(progress, 0.5, 1)
        appending = getattr(job.parameters.get(name), "useRemapping", lambda: False)()
        if place is not None and place.can_be_staged and not appending:
            _to_file(job, name, place, content, progress)
        else:  # All is read first: the input may be a table of the same database.
            ready = list(_batches(content, progress))
            job.results[name] = target
            job.pending.writes.append(lambda: _to_sink(job, name, content, ready))
    if Pending.of_model():
        hand_on(job, name, VectorInput(layer))


def _to_sink(job: Job, name: str, content: Content, batches: Iterable[list[Any]]) -> Any:
    """Write as Processing does. Gives the layer, if it is a temporary one."""
    try:
        with OPENING:
            sink, destination = job.value("Sink", name, *content.layout)
        with writing(destination):
            _fill(sink, batches)
    finally:
        sink = None  # closes it
    finisher = Finisher(job, content.style, content.records)
    announce(job, name, destination, destination, finisher)
    layer = job.context.temporaryLayerStore().mapLayer(destination)
    if layer is not None:
        finisher.dress(layer)
    return layer


def _to_file(job: Job, name: str, place: Place, content: Content, progress: Progress) -> None:
    path, given = Path(place.path), job.value("OutputLayer", name)
    kinds = list(map(compat.field_kind, content.layout.fields))
    content = _as_stored(job, content, path.suffix.lower())
    if place.table is None:
        scratch, destination = job.pending.scratch(place.path), place.path
    else:
        scratch = job.pending.workspace(place.path) / "table.gpkg"
        destination = f"{place.path}|layername={place.table}"
    finisher = Finisher(job, content.style, content.records)
    sidecars = finisher.sidecars(_stand_in(content.layout), place.path)
    with writing(path):
        unplaced = _write_file(job, name, scratch, content, progress, place.table is None)
        if place.is_geopackage and not compat.WRITES_MILLISECONDS:
            declare_times(
                scratch, compress(content.layout.fields.names(), (k == "datetime" for k in kinds))
            )
        if place.table is not None:
            job.pending.geopackage(place.path).tables[place.table] = scratch, sidecars
        elif place.is_geopackage:
            with strict_gdal():
                describe_table(open_for_update(scratch), path.stem, sidecars)
        else:
            save_sidecars(job, sidecars, path, scratch)
        verify_vector(scratch, content.count, unplaced, progress)
    announce(job, name, given, destination, finisher)


def _as_stored(job: Job, content: Content, suffix: str) -> Content:
    """The same content, under the names and in the types that the format takes."""
    layout, style = content.layout, content.style
    if suffix == ".shp" and layout.wkb_type == compat.WKB_NONE:  # else there would be no .shp
        layout = layout._replace(wkb_type=compat.WKB_POINT, crs=wgs84())
    suffix = ".shp" if suffix == ".dbf" else suffix
    fields = stored_fields(job, layout.fields, suffix, content.fids)
    renamed = dict(zip(layout.fields.names(), fields.names()))
    if not Pending.of_model():
        job.written_as = {wanted: renamed.get(now, now) for wanted, now in job.written_as.items()}
    if isinstance(style, GraduatedStyle):
        style = replace(style, field=renamed.get(style.field, style.field))
    return replace(
        content,
        layout=layout._replace(fields=fields),
        rows=lambda: stored_rows(job, content.layout.fields, suffix, content.rows()),
        style=style,
        records={renamed[field]: record for field, record in content.records.items()},
    )


def _write_file(
    job: Job, name: str, path: Path, content: Content, progress: Progress, indexed: bool
) -> int:
    """Gives the number of rows with no geometry, where the format would drop them."""
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = QgsVectorFileWriter.driverForExtension(path.suffix.lower())
    if not options.driverName:
        raise InputError(f"A layer cannot be saved as {path.name}. End the name in .gpkg.")
    chosen = getattr(job.parameters.get(name), "createOptions", {}).get("fileEncoding")
    # Unless an encoding is chosen, UTF-8: Windows' own would lose foreign letters.
    options.fileEncoding = "UTF-8" if str(chosen or "system").lower() == "system" else chosen
    options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(options.driverName)
    layer_options = QgsVectorFileWriter.defaultLayerOptions(options.driverName)
    if options.driverName == "FlatGeobuf" or not indexed:  # its index would reorder the rows
        layer_options = [text for text in layer_options if not text.startswith("SPATIAL_INDEX")]
        layer_options.append("SPATIAL_INDEX=NO")
    options.layerOptions = layer_options
    unplaced = 0
    arrays = content.arrays() if options.driverName == "GPKG" else None

    def counting(batches: Iterable[list[Any]]) -> Iterator[list[Any]]:
        nonlocal unplaced
        for batch in batches:
            if options.driverName not in ("GPKG", "CSV"):
                unplaced += sum(not feature.hasGeometry() for feature in batch)
            yield batch

    with strict_gdal():
        try:
            with OPENING:
                writer = QgsVectorFileWriter.create(
                    str(path), *content.layout, job.context.transformContext(), options
                )
            if writer.hasError():
                raise OSError(writer.errorMessage())
            if arrays is None:
                _fill(writer, counting(_batches(content, progress)))
        finally:
            writer = None  # closes the file
    if arrays is not None:
        fill_points(
            path, *arrays[:2], dict(zip(content.layout.fields.names(), arrays[2])), progress
        )
    return unplaced


def _stand_in(layout: Layout) -> Any:
    return own_layer(QgsMemoryProviderUtils.createMemoryLayer("output", *layout))


def _batches(content: Content, progress: Progress) -> Iterator[list[Any]]:
    rows, done = iter(content.rows()), 0
    while batch := list(islice(rows, _BATCH)):
        yield batch
        done += len(batch)
        progress(done / content.count)


def _fill(sink: Any, batches: Iterable[list[Any]]) -> None:
    try:
        if not all(sink.addFeatures(batch, compat.FAST_INSERT) for batch in batches) or (
            not sink.flushBuffer()
        ):
            raise OSError(sink.lastError())
    finally:
        del sink  # a traceback must not keep the file open
