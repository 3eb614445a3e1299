"""Reads one line of a track layer for the profile panel."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsExpression,
    QgsFeatureRequest,
    QgsGeometry,
    QgsLineString,
    QgsProject,
)

from ...core.geodesy import geocentric, track_distance
from ...core.lines.curves import Profile
from ...core.quantities.names import plain_name
from ...core.quantities.numbers import to_numbers, to_truths
from ...core.quantities.records import FIELDS_KEYWORD, records_from_text
from ...core.quantities.units import unit_in_name
from .. import compat


def usual_field(layer: Any, usual: Iterable[str]) -> str:
    """The field with the first of these names that the layer has, or ""."""
    names = {plain_name(name): name for name in layer.fields().names()}
    return next((names[key] for key in map(plain_name, usual) if key in names), "")


def line_names(layer: Any, field: str) -> list[Any]:
    values = layer.uniqueValues(layer.fields().lookupField(field), 10_000)
    return sorted(value for value in values if not compat.is_null(value))


def read_profile(layer: Any, field: str, line: Any, curves: Mapping[str, str]) -> Profile | None:
    """The features whose `field` is `line`; with no field, all. `curves` is {label: field}."""
    extras = [usual_field(layer, [name]) for name in ("distance", "g_ok")]
    columns: dict[str, list[Any]] = {name: [] for name in (*curves.values(), *extras) if name}
    request = QgsFeatureRequest().setSubsetOfAttributes(list(columns), layer.fields())
    if field:
        request.setFilterExpression(QgsExpression.createFieldEqualityExpression(field, line))
    places = []
    for feature in layer.getFeatures(request):
        if not feature.geometry().isEmpty():
            vertex = feature.geometry().vertexAt(0)
            places.append((vertex.x(), vertex.y()))
            for name, values in columns.items():
                values.append(None if compat.is_null(value := feature[name]) else value)
    if not places:
        return None
    x, y = np.array(places).T
    # The field starts again on every line, so it suits one line only.
    distance = to_numbers(columns[extras[0]]) if field and extras[0] else np.full(len(x), np.nan)
    if not np.isfinite(distance).any():
        distance = ground_distance(layer.crs(), x, y)
    good = np.ones(len(x), bool)
    if extras[1]:
        good = to_truths(columns[extras[1]])
    order = np.argsort(distance, kind="stable")[: np.isfinite(distance).sum()]
    shown = {label: to_numbers(columns[name])[order] for label, name in curves.items()}
    return Profile(distance[order], x[order], y[order], good[order], shown, _units(layer, curves))


def _units(layer: Any, curves: Mapping[str, str]) -> dict[str, str]:
    """From the records or the names. Where one unit is known, the other curves share it."""
    records = records_from_text("".join(layer.metadata().keywords(FIELDS_KEYWORD)))
    units = {
        label: records[name].unit if name in records else getattr(unit_in_name(name), "symbol", "")
        for label, name in curves.items()
    }
    known = set(units.values()) - {""}
    return dict.fromkeys(units, known.pop()) if len(known) == 1 else units


def ground_distance(crs: Any, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Ground metres from the first point; the CRS's own units where it is not on the Earth."""
    degrees = QgsCoordinateReferenceSystem("EPSG:4326")
    transform = QgsCoordinateTransform(crs, degrees, QgsProject.instance())
    if transform.isValid():
        line = QgsGeometry(QgsLineString(x.tolist(), y.tolist()))
        with suppress(QgsCsException):
            line.transform(transform)
            longitude, latitude = np.array([(point.x(), point.y()) for point in line.vertices()]).T
            return track_distance(geocentric(longitude, latitude))
    return track_distance(np.column_stack([x, y]))
