"""Arrays into vector layers."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import islice, repeat, zip_longest
from typing import Any

import numpy as np
from qgis.core import QgsFeature, QgsFields, QgsGeometry, QgsPoint, QgsVectorFileWriter
from qgis.PyQt.QtCore import QDateTime

from ..core.columns import free_name
from ..core.feedback import InputError, Progress
from ..core.machine import chunks
from ..ui import compat
from ..ui.styles import GraduatedStyle, Style
from .finishing import finish_vector
from .job import Job
from .points import Points, features

Columns = Mapping[str, np.ndarray]
"""New fields. The dtype gives the type: float, integer, bool, datetime64 (UTC) or text.

NaN, NaT, None and masked values become NULL.
"""

_KINDS = {"f": "float", "i": "int", "u": "int", "b": "bool", "M": "datetime"}
_BATCH = 2000


def append_columns(
    job: Job,
    points: Points,
    columns: Columns,
    style: Style | None,
    name: str = "OUTPUT",
    progress: Progress | None = None,
) -> None:
    """Write every input feature with all its fields, and these after them."""
    source = points.source
    fields, style = _with_columns(job, QgsFields(source.fields()), columns, style)

    def rows() -> Iterator[Any]:
        for feature, known, values in zip_longest(features(source), points.ids, _rows(columns)):
            if feature is None or feature.id() != known:
                raise InputError("The input layer changed during the run. Run it again.")
            feature.setAttributes(feature.attributes() + values)
            yield feature

    layout = (fields, source.wkbType(), source.sourceCrs())
    _write(job, name, layout, rows(), len(points), style, progress)


def write_features(
    job: Job,
    geometries: Iterable[Any] | None,
    wkb_type: Any,
    crs: Any,
    columns: Columns,
    style: Style | None,
    name: str = "OUTPUT",
    progress: Progress | None = None,
) -> None:
    """Write a new layer, or with no geometries a table. A geometry may be None."""
    fields, style = _with_columns(job, QgsFields(), columns, style)

    def rows() -> Iterator[Any]:
        shapes = repeat(None) if geometries is None else geometries
        for values, geometry in zip(_rows(columns), shapes):
            feature = QgsFeature(fields)
            feature.setAttributes(values)
            if geometry is not None:
                feature.setGeometry(geometry)
            yield feature

    count = len(next(iter(columns.values())))
    _write(job, name, (fields, wkb_type, crs), rows(), count, style, progress)


def point_geometries(x: np.ndarray, y: np.ndarray) -> Iterator[Any]:
    """Points for `write_features`; None where a coordinate is missing."""
    usable = (np.isfinite(x) & np.isfinite(y)).tolist()
    for east, north, known in zip(x.tolist(), y.tolist(), usable):
        yield QgsGeometry(QgsPoint(east, north)) if known else None


def _with_columns(job: Job, fields: Any, columns: Columns, style: Any) -> tuple[Any, Style | None]:
    taken = fields.names()
    for wanted, values in columns.items():
        name = free_name(wanted, taken)
        taken.append(name)
        if name != wanted:
            job.warn(f'A field "{wanted}" exists and is kept. The new values are in "{name}".')
        fields.append(compat.new_field(name, _KINDS.get(values.dtype.kind, "text")))
        if isinstance(style, GraduatedStyle) and style.field == wanted and not style.breaks:
            style = style.fitted(values, name)
    return fields, style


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
) -> None:
    progress = progress or job.check_cancel
    progress(0.0)
    sink, destination = job.value("Sink", name, *layout)
    if sink is None:
        return  # an optional output that was skipped
    try:
        done = 0
        while batch := list(islice(rows, _BATCH)):
            if not sink.addFeatures(batch, compat.FAST_INSERT):
                raise InputError(
                    f"{destination} could not be written: {sink.lastError()} Choose another file "
                    "or format."
                )
            done += len(batch)
            progress(done / count)
        sink.flushBuffer()
    except BaseException:
        del sink  # closes the file
        _discard(destination)
        raise
    del sink
    finish_vector(job, destination, style)
    job.results[name] = destination


def _discard(destination: str) -> None:
    if destination.lower().endswith(".shp"):
        QgsVectorFileWriter.deleteShapeFile(destination)
    with suppress(OSError):
        os.remove(destination)
