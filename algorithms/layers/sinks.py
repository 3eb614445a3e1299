"""Arrays into vector layers."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, repeat, zip_longest
from typing import Any

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsFeatureRequest,
    QgsFields,
    QgsGeometry,
    QgsPointXY,
)
from qgis.PyQt.QtCore import QDateTime

from ...core.feedback import InputError, Progress
from ...core.quantities.records import Records
from ...core.runtime.machine import chunks
from ...core.tools.job import Columns
from ...core.tools.points import Points, plain_cells
from ...ui import compat
from ...ui.styles import GraduatedStyle, Style
from ..framework.job import Job
from .finishing import hand_on, is_intermediate
from .geopackage_rows import read_columns
from .points import ExtendedPoints
from .vector_writer import Arrays, Content, Layout, write_layer

_KINDS = {"f": "float", "i": "int", "u": "int", "b": "bool", "M": "datetime"}
_BATCH = 200


def append_columns(
    job: Job,
    points: Points,
    columns: Columns,
    style: Style | None,
    name: str = "OUTPUT",
    progress: Progress | None = None,
    records: Records | None = None,
    at: tuple[np.ndarray, np.ndarray, Any] | None = None,
) -> None:
    """Write every input feature with all its fields, and these after them.

    `records` are for the columns that the algorithm's `writes` cannot describe beforehand.
    `at` is x, y and a CRS: the rows become points there, in place of their own geometry.
    """
    source = points.source
    fields, style, added = _with_columns(job, QgsFields(source.fields()), columns, style, records)

    def rows() -> Iterator[Any]:
        """The input's own values stay inside QGIS: Python could turn a NULL into 0."""
        first, pairs = source.fields().count(), zip_longest(source.features(), points.ids.tolist())
        for (feature, known), values in zip(pairs, chain(_rows(columns), [[]])):
            if feature is None or feature.id() != known:
                raise InputError("The input layer changed while the algorithm ran. Run it again.")
            feature.resizeAttributes(first + len(values))
            for index, value in enumerate(values, first):
                feature.setAttribute(index, value)
            yield feature

    def fids() -> Iterator[Any]:
        index = fields.lookupField("fid")
        request = QgsFeatureRequest().setSubsetOfAttributes([index])
        for feature in source.features(request):
            job.check_cancel()
            yield feature.attribute(index)

    def moved() -> Iterator[Any]:
        for feature, point in zip(rows(), point_geometries(*at[:2]) if at else ()):
            feature.setGeometry(point or QgsGeometry())
            yield feature

    def arrays() -> Arrays | None:
        names, new = source.fields().names(), list(columns.values())
        stored = read_columns(source.place, names, len(points), job.check_cancel)
        if stored is None or not np.array_equal(stored[0], points.ids):
            return None
        return points.x, points.y, [*(np.array(cells, object) for cells in stored[2]), *new]

    records = {**source.records, **added}
    if at is None and is_intermediate(job, name):
        values = dict(zip(fields.names()[source.fields().count() :], columns.values()))
        job.results[name] = source.description
        return hand_on(job, name, ExtendedPoints(points, values, fields, records, rows))
    shape = (compat.WKB_POINT, at[2]) if at else (source.wkbType(), source.sourceCrs())
    content = Content(
        Layout(fields, *shape), moved if at else rows, len(points), style, records, fids
    )
    if at is None and source.is_whole_table and source.wkbType() == compat.WKB_POINT:
        content = replace(content, arrays=arrays)
    write_layer(job, name, content, progress or job.check_cancel)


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
    content = Content(Layout(fields, wkb_type, crs), rows, count, style, added, lambda: [None])
    if isinstance(geometries, PointGeometries):
        content = replace(
            content, arrays=lambda: (geometries.x, geometries.y, list(columns.values()))
        )
    write_layer(job, name, content, progress or job.check_cancel)


@dataclass(frozen=True)
class PointGeometries:
    x: np.ndarray
    y: np.ndarray

    def __iter__(self) -> Iterator[Any]:
        usable = (np.isfinite(self.x) & np.isfinite(self.y)).tolist()
        for east, north, known in zip(self.x.tolist(), self.y.tolist(), usable):
            yield QgsGeometry.fromPointXY(QgsPointXY(east, north)) if known else None


def point_geometries(x: np.ndarray, y: np.ndarray) -> PointGeometries:
    """Points for `write_features`; None where a coordinate is missing."""
    return PointGeometries(np.asarray(x, float), np.asarray(y, float))


def _with_columns(
    job: Job, fields: Any, columns: Columns, style: Any, records: Records | None
) -> tuple[Any, Style | None, Records]:
    added = job.new_fields(fields.names(), columns, records)
    for wanted, values in columns.items():
        name = job.written_as[wanted]
        fields.append(compat.new_field(name, _KINDS.get(values.dtype.kind, "text")))
        if isinstance(style, GraduatedStyle) and style.field == wanted and not style.breaks:
            style = style.fitted(values, name)
    return fields, style, added


def _rows(columns: Columns) -> Iterator[list[Any]]:
    for part in chunks(len(next(iter(columns.values()))), _BATCH):
        yield from map(list, zip(*(_cells(values[part]) for values in columns.values())))


def _cells(values: np.ndarray) -> list[Any]:
    if values.dtype.kind == "M":
        stamps = np.ma.array(
            values.astype("datetime64[ms]").astype(np.int64), mask=np.isnat(values)
        )
        utc = compat.UTC
        return [t if t is None else QDateTime.fromMSecsSinceEpoch(t, utc) for t in stamps.tolist()]
    return plain_cells(values)
