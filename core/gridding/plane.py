"""The coordinates in which a survey is gridded."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..feedback import Messages
from ..geodesy import (
    Projection,
    is_true_scale,
    local_offsets,
    mean_longitude,
    utm_epsg,
    wrap_longitude,
)
from ..grid import Frame

_UTM_REACH = 1.5e6  # m from the middle of a survey: there a zone's scale is 3% off
_MOST_STRETCH = 3.0  # no usable projection makes a survey this much wider than it is


def unit_lengths(x: float, y: float, projection: Projection | None) -> tuple[float, float]:
    """Ground metres in one unit of x and of y near a point; 1 in a projection true to 1%."""
    step = 1e-3 if projection is not None and projection.geographic else 10.0
    cell = Frame((1, 1), (x - step / 2, step, 0, y - step / 2, 0, step), projection)
    lengths = np.hypot(*cell.ground_steps()) / step
    if is_true_scale(lengths):
        return 1.0, 1.0
    if is_true_scale(lengths[0] / lengths[1]) and step > 1:
        lengths[:] = lengths.mean()  # a conformal projection keeps square cells
    return float(lengths[0]), float(lengths[1])


def in_one_piece(
    x: np.ndarray,
    y: np.ndarray,
    longitude: np.ndarray,
    latitude: np.ndarray,
    projection: Projection,
    from_epsg: Callable[[int], Projection],
    messages: Messages,
) -> tuple[np.ndarray, np.ndarray, Projection]:
    """The points' own x, y and projection, or others where those cut the survey in two."""
    if not np.isfinite(x).any():
        return x, y, projection
    middle = mean_longitude(longitude), float(np.nanmedian(latitude))
    unwrapped = wrap_longitude(longitude, middle[0])
    if not _is_cut(x, y, unwrapped, latitude, projection):
        return x, y, projection
    if np.nanmax(np.hypot(*local_offsets(longitude, latitude, *middle))) > _UTM_REACH:
        messages.note("The survey crosses the edge of its CRS: it was gridded in WGS 84 degrees.")
        return unwrapped, latitude, from_epsg(4326)
    code = utm_epsg(*middle)
    messages.note(
        "The survey crosses the edge of its CRS, or lies at a pole: it was gridded in its UTM or "
        f"polar zone, EPSG:{code}."
    )
    zone = from_epsg(code)
    return (*zone.from_lonlat(longitude, latitude), zone)


def _is_cut(
    x: np.ndarray,
    y: np.ndarray,
    longitude: np.ndarray,
    latitude: np.ndarray,
    projection: Projection,
) -> bool:
    """Whether the survey is far wider on the map than on the ground, or surrounds a pole."""
    span = np.nanmax(longitude) - np.nanmin(longitude)
    if projection.geographic:
        polar = span > 45 and np.nanmin(np.abs(latitude)) > 75
        return bool(polar or np.nanmax(x) - np.nanmin(x) > span + 90)
    first, last = int(np.nanargmin(x)), int(np.nanargmax(x))
    if x[last] == x[first]:
        return False
    on_map = (x[last] - x[first]) * unit_lengths(x[first], y[first], projection)[0]
    offsets = local_offsets(longitude, latitude, longitude[first], latitude[first])
    return bool(on_map > _MOST_STRETCH * np.nanmax(np.hypot(*offsets)))
