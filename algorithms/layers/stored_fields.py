"""Fits fields to what a Shapefile or a GeoPackage can hold, and guards the text of a CSV file."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from qgis.core import QgsField, QgsFields
from qgis.PyQt.QtCore import QDateTime, Qt

from ...core.feedback import counted
from ...core.formats.formulas import guarded
from ...core.quantities.names import free_name
from ...ui import compat
from ..framework.job import Job

_NAME_BYTES, _TEXT_BYTES = 10, 254  # a Shapefile's limits


def stored_fields(job: Job, fields: Any, suffix: str, fids: Callable[[], Iterable[Any]]) -> Any:
    """The same fields in the same order, under names that the format of `suffix` accepts.

    `fids` gives the values of the field "fid", if there is one.
    """
    if _times_as_text(suffix):
        fields = _with_text_times(fields)
    if suffix == ".csv":
        return _guarded_names(fields)
    if suffix not in (".shp", ".gpkg"):
        return fields
    names = fields.names()
    taken = []
    if suffix == ".gpkg":
        taken.append("geom")
        if "fid" in map(str.lower, names) and not _are_keys(fids()):
            taken.append("fid")
    wanted = [_cut(name) if suffix == ".shp" else name for name in names]
    final = {}
    # Names that fit go first, so that a shortened one cannot take theirs.
    for index in sorted(range(len(names)), key=lambda i: wanted[i] != names[i]):
        name = wanted[index]
        if name.lower() in map(str.lower, taken):
            name = free_name(_cut(name, 8) if not name.isascii() else name, [*taken, *wanted])
        final[index] = name
        taken.append(name)
    stored = QgsFields()
    for index, field in enumerate(fields):
        field = _for_shapefile(field) if suffix == ".shp" else QgsField(field)
        field.setName(final[index])
        stored.append(field)
    if changes := [f'"{a}" is "{b}"' for a, b in zip(names, stored.names()) if a != b]:
        kind = "Shapefile" if suffix == ".shp" else "GeoPackage"
        job.note(f"A {kind} cannot hold every field name. In the output, {', '.join(changes)}.")
    return stored


def stored_rows(job: Job, fields: Any, suffix: str, rows: Iterator[Any]) -> Iterator[Any]:
    if _times_as_text(suffix):
        rows = _text_time_rows(fields, rows)
    if suffix == ".csv":
        return _guarded_rows(fields, rows)
    return _shapefile_rows(job, fields, rows) if suffix == ".shp" else rows


def _times_as_text(suffix: str) -> bool:
    """A Shapefile has dates only. As text, times also keep their fractions of a second."""
    return suffix == ".shp" or not compat.WRITES_MILLISECONDS


def _with_text_times(fields: Any) -> Any:
    changed = QgsFields()
    for field in fields:
        if compat.field_kind(field) == "datetime":
            field = compat.new_field(field.name(), "text")
            field.setLength(len("2024-03-18T08:00:00.000+01:00"))
        changed.append(field)
    return changed


def _text_time_rows(fields: Any, rows: Iterator[Any]) -> Iterator[Any]:
    slots = [index for index, field in enumerate(fields) if compat.field_kind(field) == "datetime"]
    for feature in rows:
        for index in slots:
            if isinstance(value := feature.attribute(index), QDateTime):
                feature.setAttribute(index, value.toString(Qt.DateFormat.ISODateWithMs) or None)
        yield feature


def _guarded_names(fields: Any) -> Any:
    safe = QgsFields()
    for field in map(QgsField, fields):
        field.setName(guarded(field.name()))
        safe.append(field)
    return safe


def _guarded_rows(fields: Any, rows: Iterator[Any]) -> Iterator[Any]:
    """A spreadsheet would run a station named =1+1."""
    slots = [index for index, field in enumerate(fields) if compat.field_kind(field) == "text"]
    for feature in rows:
        for index in slots:
            value = feature.attribute(index)
            if isinstance(value, str) and (text := guarded(value)) != value:
                feature.setAttribute(index, text)
        yield feature


def _shapefile_rows(job: Job, fields: Any, rows: Iterator[Any]) -> Iterator[Any]:
    """Counts the texts that will be cut."""
    slots = [index for index, field in enumerate(fields) if compat.field_kind(field) == "text"]
    cut = 0
    for feature in rows:
        for index in slots:
            if isinstance(value := feature.attribute(index), str):
                cut += len(value.encode(errors="replace")) > _TEXT_BYTES
        yield feature
    if cut:
        job.warn(
            f"{counted(cut, 'text')} longer than a Shapefile's {_TEXT_BYTES} bytes: cut short. A "
            "GeoPackage keeps them whole."
        )


def _cut(name: str, size: int = _NAME_BYTES) -> str:
    return name.encode()[:size].decode(errors="ignore").rstrip()


def _are_keys(values: Iterable[Any]) -> bool:
    """Whether a GeoPackage can number its rows by these, and keep their order."""
    last = -1
    for value in values:
        if type(value) not in (int, float) or value % 1 or value <= last:
            return False
        last = value
    return True


def _for_shapefile(field: Any) -> Any:
    kind = compat.field_kind(field)
    field = QgsField(field)
    if kind == "int" and field.length() <= 0:
        field.setLength(18)  # any wider, and it is read back as a real number
    elif kind == "text" and not 0 < field.length() <= _TEXT_BYTES:
        field.setLength(_TEXT_BYTES)
    elif kind == "float" and field.precision() <= 0:
        field.setLength(32)
        field.setPrecision(15)
    return field
