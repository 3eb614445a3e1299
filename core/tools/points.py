"""A layer or a table as the tools see it, and the shapes that they make."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from ..feedback import InputError
from ..geodesy import Pair, Projection
from ..quantities.missing_crs import assumed_projection, degrees_like
from ..quantities.numbers import to_numbers
from ..quantities.records import Record
from .job import ToolJob

SAMPLE = 500  # rows that show what a field holds


class Source(Protocol):
    name: str
    records: dict[str, Record]

    @property
    def names(self) -> list[str]:
        """Those of its fields."""

    def spelling(self, wanted: str) -> str | None:
        """The name of a field that is asked for in any letter case, or by its alias."""


@dataclass(frozen=True)
class Points:
    """The features of a layer, in its order. Missing coordinates are NaN."""

    source: Any
    ids: np.ndarray
    x: np.ndarray
    y: np.ndarray
    z: np.ndarray
    projection: Projection | None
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
                f'The layer "{self.source.name}" has no CRS that places it on the Earth. '
                "Assign one in its properties."
            )
        longitude, latitude = self.projection.to_lonlat(self.x, self.y)
        on_earth = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 360)
        if np.isfinite(self.x).any() and not on_earth.any():
            raise InputError(
                f'The coordinates of "{self.source.name}" do not fit its CRS. Check '
                "whether x and y are swapped, or assign the right CRS."
            )
        return np.where(on_earth, longitude, np.nan), np.where(on_earth, latitude, np.nan)


def placed(job: ToolJob, points: Points, companion: Any = None, whose: str = "") -> Points:
    """The points, with a CRS assumed where they have none; see `assumed_projection`."""
    if points.projection is not None:
        return points
    degrees = degrees_like(points.x, points.y, companion)
    with job.logging() as messages:
        name = points.source.name
        assumed = assumed_projection(name, messages, degrees, companion, whose)
    return replace(points, projection=job.epsg(4326) if degrees else assumed)


@dataclass(frozen=True)
class Shapes:
    """Points as x and y, or lines as one array of x, y rows for each.

    Without a projection they take the CRS of the layer `like`, which may be a local one.
    """

    projection: Projection | None
    points: Pair | None = None
    lines: Sequence[np.ndarray] = ()
    like: Any = None


def plain_cells(values: np.ndarray, zone: Any = "naive") -> list[Any]:
    """Python's own values, with None for NULL, and times as ISO text."""
    if values.dtype.kind == "M":
        texts = np.datetime_as_string(values, "ms", zone)
        return [None if text == "NaT" else text for text in texts.tolist()]
    return list((np.ma.masked_invalid(values) if values.dtype.kind == "f" else values).tolist())
