"""Vector layers into arrays."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
from qgis.core import QgsExpression, QgsExpressionContext, QgsFeatureRequest, QgsGeometry
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

from ...core.feedback import InputError, Progress, counted
from ...core.quantities.records import Records
from ...core.tools.points import Points, plain_cells
from ...ui import compat
from ..framework.destinations import Place
from ..framework.inputs import Input, VectorInput
from ..framework.job import Job
from .geopackage_rows import plain_points, read_columns, well_known
from .projections import projection_of
from .text_files import checked_points

_BATCH = 200  # few enough features that Python's collector does not keep scanning them


def read_points(
    job: Job, source: Any, fields: Iterable[str | None] = (), progress: Progress | None = None
) -> Points:
    """Read the positions and the named fields in one pass. Names that are None are skipped."""
    progress = progress or job.check_cancel
    names = list(dict.fromkeys(name for name in fields if name is not None))
    if isinstance(source, ExtendedPoints):
        return source.points(job, names, progress)
    stored = _from_table(source, names, progress)
    ids, shapes, cells = stored or _from_features(source, names, progress)
    columns = dict(zip(names, cells))
    if not ids:
        raise InputError(
            f'"{source.sourceName()}" has no features. Check its filter and its selection.'
        )
    places = plain_points(shapes) if stored else None
    if places is None:
        places = _positions(job, list(map(well_known, shapes)) if stored else shapes)
    x, y, z = places
    projection = projection_of(source.sourceCrs(), job.context)
    return checked_points(job, Points(source, np.array(ids), x, y, z, projection, columns))


class ExtendedPoints(VectorInput):
    """What one step of a bundled model hands the next: its points, and more fields.

    No layer is made of them, which would take longer than most steps do.
    """

    def __init__(
        self,
        base: Points,
        added: dict[str, np.ndarray],
        fields: Any,
        records: Records,
        rows: Callable[[], Iterator[Any]],
    ) -> None:
        source = base.source
        Input.__init__(self, source.name, source.description, Place(""))
        self.identity, self.crs, self.records = id(self), source.crs, dict(records)
        self.uri, self.provider_type, self.is_whole_table = "", "memory", False
        self._fields, self._wkb_type, self._count = fields, source.wkbType(), len(base)
        self._base, self._added, self._rows = base, added, rows

    def features(self, request: Any = None) -> Iterator[Any]:
        return self._rows()

    def points(self, job: Job, names: list[str], progress: Progress) -> Points:
        base, known = self._base, self._base.columns
        if lacking := [name for name in names if name not in self._added and name not in known]:
            known = {**known, **read_points(job, base.source, lacking, progress).columns}
        columns = {
            name: plain_cells(self._added[name]) if name in self._added else known[name]
            for name in names
        }
        return replace(base, source=self, columns=columns)


_Rows = tuple[list[int], list[bytes], list[list[Any]]]  # ids, shapes, and the cells of each field


def _from_table(source: Any, names: list[str], progress: Progress) -> _Rows | None:
    rows = None
    if source.is_whole_table:
        rows = read_columns(source.place, names, source.featureCount(), progress)
    for name, cells in zip(names, rows[2] if rows else ()):
        if compat.field_kind(source.fields().field(name)) == "datetime":
            cells[:] = [cell and str(cell).removesuffix("Z") for cell in cells]
            if any(cell and len(cell) != len("2024-03-18T08:00:00.000") for cell in cells):
                return None  # another zone, or another spelling
    return rows


def _from_features(source: Any, names: list[str], progress: Progress) -> _Rows:
    slots = [source.fields().lookupField(name) for name in names]
    features = source.features(QgsFeatureRequest().setSubsetOfAttributes(slots))
    ids: list[int] = []
    shapes: list[bytes] = []
    columns: list[list[Any]] = [[] for _ in names]
    while batch := list(islice(features, _BATCH)):
        progress(min(len(ids) / max(source.featureCount(), 1), 1.0))
        ids += [feature.id() for feature in batch]
        shapes += [feature.geometry().asWkb().data() or b"" for feature in batch]
        rows = [feature.attributes() for feature in batch] if slots else []
        for index, column in zip(slots, columns):
            column += _cells([row[index] for row in rows], batch, source.fields(), index)
    return ids, shapes, columns


def _positions(job: Job, shapes: list[bytes]) -> np.ndarray:
    """x, y and z from well-known binary; plain points, which most are, all at once."""
    places = np.full((3, len(shapes)), np.nan)
    sizes = np.fromiter(map(len, shapes), int, len(shapes))
    odd = sizes > 0
    for code, axes in ((1, 2), (1001, 3)):  # Point and PointZ
        layout = np.dtype([("order", "u1"), ("code", "<u4"), ("place", "<f8", axes)])
        rows = np.flatnonzero(sizes == layout.itemsize)
        table = np.frombuffer(b"".join([shapes[row] for row in rows.tolist()]), layout)
        plain = (table["order"] == 1) & (table["code"] == code)
        places[:axes, rows[plain]] = table["place"][plain].T
        odd[rows[plain]] = False
    multiple, geometry = 0, QgsGeometry()
    for row in np.flatnonzero(odd).tolist():
        job.check_cancel()
        geometry.fromWkb(shapes[row])
        count = 0 if geometry.isEmpty() else geometry.constGet().nCoordinates()
        multiple += count > 1
        if count == 1:
            vertex = geometry.vertexAt(0)
            places[:, row] = vertex.x(), vertex.y(), vertex.z()
    if multiple:
        job.warn(
            f"{counted(multiple, 'feature')} with more than one point: treated as having no "
            'position. Run "Multipart to singleparts" first.'
        )
    return places


def _cells(values: list[Any], features: list[Any], fields: Any, index: int) -> list[Any]:
    """One field of these features, with None for NULL.

    While one thread turns a NULL into Python, QGIS 3.22 hands any other thread's NULL over as 0
    or "". So each of those is looked up again, by an expression, which stays inside QGIS.
    """
    if not set(map(type, values)) <= {float, int, str, bool}:
        values = [value if type(value) in (float, int, str) else _plain(value) for value in values]
    if not all(values):
        is_null = QgsExpression(f"{QgsExpression.quotedColumnRef(fields[index].name())} IS NULL")
        scopes = QgsExpressionContext()
        scopes.setFields(fields)
        is_null.prepare(scopes)
        for row, value in enumerate(values):
            if not value and value is not None:
                scopes.setFeature(features[row])
                if is_null.evaluate(scopes):
                    values[row] = None
    return values


def _plain(value: Any) -> Any:
    if compat.is_null(value):
        return None
    if isinstance(value, QDateTime):
        # A time without a zone is kept as written: this computer's zone is not the survey's.
        if value.timeSpec() != Qt.TimeSpec.LocalTime:
            value = value.toUTC()
        return value.toString("yyyy-MM-ddTHH:mm:ss.zzz") or None
    if isinstance(value, QDate):
        return value.toString("yyyy-MM-dd") or None
    if isinstance(value, QTime):
        return value.toString("HH:mm:ss.zzz") or None
    return value
