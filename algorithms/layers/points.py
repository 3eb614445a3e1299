"""Vector layers into arrays."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest
from qgis.PyQt.QtCore import QDate, QDateTime, Qt, QTime

from ...core.feedback import InputError, Progress, counted
from ...core.geodesy import Pair
from ...core.quantities.missing_crs import assumed_projection, degrees_like
from ...core.quantities.numbers import to_numbers
from ...ui import compat
from ..framework.job import Job
from .projections import QgisProjection, crs_of, projection_of


@dataclass(frozen=True)
class Points:
    """The features of a layer, in its order. Missing coordinates are NaN."""

    source: Any
    ids: np.ndarray
    x: np.ndarray
    y: np.ndarray
    z: np.ndarray
    projection: QgisProjection | None
    columns: dict[str, list[Any]]  # None for NULL; dates and times as ISO text

    def __len__(self) -> int:
        return len(self.ids)

    def numbers(self, name: str) -> np.ndarray:
        """A column as floats, NaN where it is NULL or no number. Text is read too."""
        return to_numbers(self.columns[name])

    def lonlat(self) -> Pair:
        """WGS 84 longitude and latitude; NaN where a point is not on the Earth."""
        if self.projection is None:
            raise InputError(
                f'The layer "{self.source.sourceName()}" has no CRS that places it on the Earth. '
                "Assign one in its properties."
            )
        longitude, latitude = self.projection.to_lonlat(self.x, self.y)
        on_earth = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 360)
        if np.isfinite(self.x).any() and not on_earth.any():
            raise InputError(
                f'The coordinates of "{self.source.sourceName()}" do not fit its CRS. Check '
                "whether x and y are swapped, or assign the right CRS."
            )
        return np.where(on_earth, longitude, np.nan), np.where(on_earth, latitude, np.nan)


def placed(job: Job, points: Points, companion: Any = None, whose: str = "") -> Points:
    """The points, with a CRS assumed where they have none; see `assumed_projection`."""
    if points.projection is not None:
        return points
    degrees = degrees_like(points.x, points.y, companion)
    with job.logging() as messages:
        name = points.source.sourceName()
        assumed = assumed_projection(name, messages, degrees, companion, whose)
    return replace(points, projection=projection_of(crs_of(assumed), job.context))


def features(source: Any, request: Any = None) -> Iterator[Any]:
    """Every feature. QGIS would otherwise drop, or stop at, those with a broken geometry."""
    request = request or QgsFeatureRequest()
    if getattr(source, "is_selection", False):
        request.addOrderBy("$id")
    return iter(source.getFeatures(request, compat.SKIP_GEOMETRY_CHECKS))


def read_points(
    job: Job, source: Any, fields: Iterable[str | None] = (), progress: Progress | None = None
) -> Points:
    """Read the positions and the named fields in one pass. Names that are None are skipped."""
    progress = progress or job.check_cancel
    columns: dict[str, list[Any]] = {name: [] for name in fields if name is not None}
    slots = [(source.fields().lookupField(name), values) for name, values in columns.items()]
    request = QgsFeatureRequest().setSubsetOfAttributes([index for index, _ in slots])
    total = max(source.featureCount(), 1)
    ids: list[int] = []
    positions: list[float] = []
    multiple = 0
    for feature in features(source, request):
        if len(ids) % 2000 == 0:
            progress(min(len(ids) / total, 1.0))
        ids.append(feature.id())
        geometry = feature.geometry()
        if geometry.isEmpty():
            positions += (np.nan, np.nan, np.nan)
        elif geometry.constGet().nCoordinates() > 1:
            positions += (np.nan, np.nan, np.nan)
            multiple += 1
        else:
            vertex = geometry.vertexAt(0)
            positions += (vertex.x(), vertex.y(), vertex.z())
        attributes = feature.attributes()
        for index, values in slots:
            value = attributes[index]
            values.append(value if type(value) in (float, int, str) else _plain(value))
    if not ids:
        raise InputError(
            f'"{source.sourceName()}" has no features. Check its filter and its selection.'
        )
    if multiple:
        job.warn(
            f"{counted(multiple, 'feature')} with more than one point: treated as having no "
            'position. Run "Multipart to singleparts" first.'
        )
    x, y, z = np.array(positions).reshape(-1, 3).T.copy()
    projection = projection_of(source.sourceCrs(), job.context)
    return Points(source, np.array(ids), x, y, z, projection, columns)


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
