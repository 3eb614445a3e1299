"""Arrays into vector layers."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import islice, repeat, zip_longest
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsGeometry,
    QgsPoint,
    QgsProcessingException,
    QgsProcessingUtils,
)
from qgis.PyQt.QtCore import QDateTime

from ...core.feedback import InputError, Progress
from ...core.quantities.names import free_name
from ...core.quantities.records import Records
from ...core.runtime.machine import chunks
from ...ui import compat
from ...ui.styles import GraduatedStyle, Style
from ..framework.destinations import Place
from ..framework.job import Job
from .finishing import finish_vector
from .points import Points, features
from .projections import wgs84
from .stored_fields import shapefile_rows, stored_fields

Columns = Mapping[str, np.ndarray]
"""New fields. The dtype gives the type: float, integer, bool, datetime64 (UTC) or text.

NaN, NaT, None and masked values become NULL.
"""

_KINDS = {"f": "float", "i": "int", "u": "int", "b": "bool", "M": "datetime"}
_BATCH = 2000
_PLAIN_FILES = (".gpkg", ".shp", ".csv", ".geojson", ".fgb", ".xlsx", ".ods")


def append_columns(
    job: Job,
    points: Points,
    columns: Columns,
    style: Style | None,
    name: str = "OUTPUT",
    progress: Progress | None = None,
    records: Records | None = None,
) -> None:
    """Write every input feature with all its fields, and these after them.

    `records` are for the columns that the algorithm's `writes` cannot describe beforehand.
    """
    source = points.source
    fields, style, added = _with_columns(job, QgsFields(source.fields()), columns, style, records)

    def rows() -> Iterator[Any]:
        for feature, known, values in zip_longest(features(source), points.ids, _rows(columns)):
            if feature is None or feature.id() != known:
                raise InputError("The input layer changed during the run. Run it again.")
            feature.setAttributes(feature.attributes() + values)
            yield feature

    def fids() -> Iterator[Any]:
        index = fields.lookupField("fid")
        request = QgsFeatureRequest().setSubsetOfAttributes([index])
        for feature in features(source, request):
            job.check_cancel()
            yield feature.attribute(index)

    layout = (fields, source.wkbType(), source.sourceCrs())
    _write(
        job, name, layout, rows(), len(points), style, progress, fids, {**source.records, **added}
    )


def write_features(
    job: Job,
    geometries: Iterable[Any] | None,
    wkb_type: Any,
    crs: Any,
    columns: Columns,
    style: Style | None,
    name: str = "OUTPUT",
    progress: Progress | None = None,
    records: Records | None = None,
) -> None:
    """Write a new layer, or with no geometries a table. A geometry may be None."""
    fields, style, added = _with_columns(job, QgsFields(), columns, style, records)

    def rows() -> Iterator[Any]:
        shapes = repeat(None) if geometries is None else geometries
        for values, geometry in zip(_rows(columns), shapes):
            feature = QgsFeature(fields)
            feature.setAttributes(values)
            if geometry is not None:
                feature.setGeometry(geometry)
            yield feature

    count = len(next(iter(columns.values())))
    _write(
        job, name, (fields, wkb_type, crs), rows(), count, style, progress, lambda: [None], added
    )


def point_geometries(x: np.ndarray, y: np.ndarray) -> Iterator[Any]:
    """Points for `write_features`; None where a coordinate is missing."""
    usable = (np.isfinite(x) & np.isfinite(y)).tolist()
    for east, north, known in zip(x.tolist(), y.tolist(), usable):
        yield QgsGeometry(QgsPoint(east, north)) if known else None


def _with_columns(
    job: Job, fields: Any, columns: Columns, style: Any, records: Records | None
) -> tuple[Any, Style | None, Records]:
    taken, added = fields.names(), {}
    for wanted, values in columns.items():
        name = free_name(wanted, taken)
        taken.append(name)
        job.written_as[wanted] = name
        if name != wanted:
            job.warn(f'A field "{wanted}" exists and is kept. The new values are in "{name}".')
        fields.append(compat.new_field(name, _KINDS.get(values.dtype.kind, "text")))
        if isinstance(style, GraduatedStyle) and style.field == wanted and not style.breaks:
            style = style.fitted(values, name)
        if (record := job.record(wanted, records)) is not None:
            empty = values.dtype.kind == "f" and not np.isfinite(values).any()
            added[name] = record.having(empty=True) if empty else record
    return fields, style, added


def _rows(columns: Columns) -> Iterator[list[Any]]:
    for part in chunks(len(next(iter(columns.values()))), _BATCH):
        yield from map(list, zip(*(_cells(values[part]) for values in columns.values())))


def _cells(values: np.ndarray) -> list[Any]:
    if values.dtype.kind == "f":
        return np.ma.masked_invalid(values).tolist()
    if values.dtype.kind == "M":
        stamps = np.ma.array(
            values.astype("datetime64[ms]").astype(np.int64), mask=np.isnat(values)
        )
        utc = compat.UTC
        return [t if t is None else QDateTime.fromMSecsSinceEpoch(t, utc) for t in stamps.tolist()]
    return values.tolist()


def _write(
    job: Job,
    name: str,
    layout: tuple[Any, Any, Any],
    rows: Iterator[Any],
    count: int,
    style: Style | None,
    progress: Progress | None,
    fids: Callable[[], Iterable[Any]],
    records: Records,
) -> None:
    progress = progress or job.check_cancel
    progress(0.0)
    target = job.target(name)
    if not target:
        return  # an optional output that was skipped
    place = Place.of_target(target)
    appending = getattr(job.parameters.get(name), "useRemapping", lambda: False)()
    suffix = "" if place is None or appending else Path(place.path).suffix.lower() or ".gpkg"
    if suffix == ".shp" and layout[1] == compat.WKB_NONE:  # else there would be no .shp to open
        layout = (layout[0], compat.WKB_POINT, wgs84())
    suffix = ".shp" if suffix == ".dbf" else suffix
    fields = stored_fields(job, layout[0], suffix, fids)
    if suffix == ".shp":
        rows = shapefile_rows(job, layout[0], rows)
    if isinstance(style, GraduatedStyle) and style.field in layout[0].names():
        style = replace(style, field=fields.at(layout[0].names().index(style.field)).name())
    renamed = dict(zip(layout[0].names(), fields.names()))
    job.written_as = {wanted: renamed.get(now, now) for wanted, now in job.written_as.items()}
    records = {renamed[field]: record for field, record in records.items()}
    layout = (fields, *layout[1:])
    batches = _batches(rows, count, progress)

    def finish(destination: str) -> None:
        job.results[name] = destination
        job.pending.finishes.append(lambda: finish_vector(job, destination, style, records))

    def write_directly(batches: Iterable[list[Any]]) -> None:
        finish(_fill(lambda: _open_sink(job, name, layout), batches, target))

    if target == "TEMPORARY_OUTPUT" or target.startswith("memory:"):
        write_directly(batches)
    elif (
        place == Place(target) and suffix and target.endswith(_PLAIN_FILES) and target[:4] != "/vsi"
    ):
        path = job.value("OutputLayer", name)
        scratch, options = str(job.pending.scratch(path)), _file_options(job, name)
        create = QgsProcessingUtils.createFeatureSink
        _fill(lambda: create(scratch, job.context, *layout, options), batches, path)
        finish(path)
    else:  # All is read first: the input may be a table of the same database.
        ready = list(batches)
        job.pending.writes.append(lambda: write_directly(ready))


def _open_sink(job: Job, name: str, layout: tuple[Any, Any, Any]) -> Any:
    try:
        return job.value("Sink", name, *layout)
    except QgsProcessingException:
        if not job.target(name).startswith("ogr:"):
            raise
    # QGIS 3.22 fails once on a new table in a GeoPackage that it has open.
    return job.value("Sink", name, *layout)


def _file_options(job: Job, name: str) -> dict[str, Any]:
    """Unless an encoding is chosen, UTF-8: Windows' own would lose foreign letters."""
    options = dict(getattr(job.parameters.get(name), "createOptions", {}))
    if str(options.get("fileEncoding") or "system").lower() == "system":
        options["fileEncoding"] = "UTF-8"
    return options


def _batches(rows: Iterator[Any], count: int, progress: Progress) -> Iterator[list[Any]]:
    done = 0
    while batch := list(islice(rows, _BATCH)):
        yield batch
        done += len(batch)
        progress(done / count)


def _fill(create: Callable[[], tuple[Any, str]], batches: Iterable[list[Any]], label: str) -> str:
    sink, destination = create()
    try:
        if not all(sink.addFeatures(batch, compat.FAST_INSERT) for batch in batches) or (
            not sink.flushBuffer()
        ):
            raise InputError(
                f"{label} could not be written: {sink.lastError()} Choose another file or format."
            )
    finally:
        del sink  # closes the file
    return destination
