"""One DEM as heights at nodes: dummies, voids, and the seam of a global grid."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..feedback import InputError, Messages
from ..grid import Frame, Raster
from ..quantities.dummies import blank_impossible_heights
from ..quantities.units import FOOT
from .box import Box
from .settings import Voids

WIDEST_VOID = 256  # cells; a gap wider than this both ways is ground that the DEM does not cover


@dataclass(frozen=True)
class _InFeet:
    """A raster of heights in feet, read as metres."""

    raster: Raster

    @property
    def frame(self) -> Frame:
        return self.raster.frame

    def read(self, rows: slice, columns: slice) -> np.ndarray:
        return blank_impossible_heights(self.raster.read(rows, columns)) * FOOT


def in_metres(raster: Raster, feet: bool, name: str, messages: Messages) -> Raster:
    """The DEM with its heights in metres, given whether they are stored in feet."""
    if feet:
        return _InFeet(raster)
    t = raster.frame.transform
    unit = np.hypot(*raster.frame.ground_steps()[:, 0]) / np.hypot(t[1], t[4])
    if abs(unit / FOOT - 1) < 0.002:
        messages.warn(
            f'The CRS of "{name}" is in feet, and its heights were read as metres. If they are '
            "feet too, set the unit of its heights."
        )
    return raster


@dataclass(frozen=True)
class _Unrolled:
    """A grid around the globe, repeated so that its seam is far from `first + period`."""

    raster: Raster
    frame: Frame
    first: int
    period: int

    def read(self, rows: slice, columns: slice) -> np.ndarray:
        span = Box(columns.start + self.first, 0, columns.stop + self.first, 1)
        starts = [(piece.u0 % self.period, piece.shape[1]) for piece in span.tiles(self.period)]
        return np.hstack([self.raster.read(rows, slice(u, u + width)) for u, width in starts])


def centred_on(raster: Raster, longitude: float) -> Raster:
    """The raster itself, unless it goes around the globe: then one without a seam nearby."""
    frame, t = raster.frame, raster.frame.transform
    if frame.projection is None or not frame.projection.geographic or t[2] or t[4]:
        return raster
    period = round(360 / abs(t[1]))
    if frame.shape[1] < period or abs(period * abs(t[1]) - 360) > 0.1 * abs(t[1]):
        return raster
    first = round((longitude - t[0]) / t[1]) - period
    window = frame.window(slice(0, frame.shape[0]), slice(first, first + 2 * period))
    return _Unrolled(raster, window, first, period)


@dataclass
class Dem:
    raster: Raster
    voids: Voids | None  # None leaves them, for another DEM to fill
    found_voids: bool = field(default=False, init=False)

    def __post_init__(self) -> None:
        if min(self.raster.frame.shape) < 2:
            raise InputError("A DEM needs at least 2 × 2 cells. Choose a larger one.")

    @property
    def nodes(self) -> Box:
        rows, columns = self.raster.frame.shape
        return Box(0, 0, columns, rows)

    def heights(self, box: Box) -> np.ndarray:
        """Heights at a box of nodes, NaN off the DEM. They do not depend on the box."""
        values = self._stored(box)
        part = box.within(self.nodes)
        inside = values[part.inside(box)]
        missing = np.isnan(inside)
        if self.voids is not None and missing.any():
            if self.voids == Voids.SEA_LEVEL:
                inside[missing] = 0.0
            else:
                inside[missing] = self._bridge(part, missing)
            self.found_voids |= bool(np.isfinite(inside[missing]).any())
        return values

    def sample(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """The bilinear surface at positions that lie close together."""
        result = np.full(u.shape, np.nan)
        rows, columns = self.raster.frame.shape
        on = (u >= -0.5) & (u <= columns - 0.5) & (v >= -0.5) & (v <= rows - 0.5)
        if on.any():
            u, v = u[on], v[on]
            box = Box.around(u, v).corners()
            result[on] = bilinear(self.heights(box), u - box.u0, v - box.v0)
        return result

    def _stored(self, box: Box) -> np.ndarray:
        part = box.within(self.nodes)
        values = np.full(box.shape, np.nan, np.float32)
        if part.size:
            values[part.inside(box)] = blank_impossible_heights(
                self.raster.read(*part.inside(self.nodes))
            )
        return values

    def _bridge(self, box: Box, missing: np.ndarray) -> np.ndarray:
        """Straight lines across each void along its row and its column, the shorter one counting
        more. No-data with ground on one side only, such as a collar, stays."""
        wide, tall = box.grown(WIDEST_VOID, 0), box.grown(0, WIDEST_VOID)
        row, column = np.nonzero(missing)
        across, weight_across = _spans(self._stored(wide), row, column + WIDEST_VOID)
        down, weight_down = _spans(self._stored(tall).T, column, row + WIDEST_VOID)
        with np.errstate(invalid="ignore"):
            return (across * weight_across + down * weight_down) / (weight_across + weight_down)


def _spans(
    values: np.ndarray, row: np.ndarray, column: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Linear interpolation along rows at the given voids, and its weight: 0 where it fails."""
    width = values.shape[1]
    known, position = np.isfinite(values), np.arange(width, dtype=np.int32)
    left = np.maximum.accumulate(np.where(known, position, -width), axis=1)[row, column]
    right = np.minimum.accumulate(np.where(known, position, 2 * width)[:, ::-1], axis=1)
    right = right[row, width - 1 - column]
    usable = right - left <= WIDEST_VOID
    before, after = values[row, np.maximum(left, 0)], values[row, np.minimum(right, width - 1)]
    line = before + (after - before) * (column - left) / (right - left)
    return np.where(usable, line, 0.0), usable / ((column - left) * (right - column))


def bilinear(values: np.ndarray, u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """Interpolate inside an array. Beside no-data the other nodes serve, up to the cell's edge."""
    rows, columns = values.shape
    i, j = np.clip(u.astype(np.intp), 0, columns - 2), np.clip(v.astype(np.intp), 0, rows - 2)
    a, b = u - i, v - j
    first, flat = j * columns + i, values.ravel()
    corners = np.array([flat[first + step] for step in (0, 1, columns, columns + 1)])
    weights = np.array([(1 - a) * (1 - b), a * (1 - b), (1 - a) * b, a * b])
    missing = np.isnan(corners)
    if not missing.any():
        return (corners * weights).sum(axis=0)
    own_cell_missing = np.isnan(flat[first + (a > 0.5) + columns * (b > 0.5)])
    corners[missing], weights[missing] = 0.0, 0.0
    return (corners * weights).sum(axis=0) / np.where(own_cell_missing, np.nan, weights.sum(axis=0))
