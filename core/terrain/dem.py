"""One DEM as heights at nodes: dummies, voids, and the seam of a global grid."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..feedback import InputError, Messages
from ..grid import Frame, Raster
from ..quantities.dummies import blank_impossible_heights, could_be_dummy, is_dummy_height
from ..quantities.ranges import HEIGHT_RANGE
from ..quantities.units import FOOT, unit_factor
from .box import Box, cell_values, read_in_pieces
from .lattice import transfer_nodes
from .settings import Voids

WIDEST_VOID = 256  # cells; a gap wider than this both ways is ground that the DEM does not cover
_SMALLEST_CODE = 9999  # smaller no-data codes, such as -999, are also real heights and depths


@dataclass(frozen=True)
class _Scaled:
    raster: Raster
    factor: float

    @property
    def frame(self) -> Frame:
        return self.raster.frame

    def read(self, rows: slice, columns: slice) -> np.ndarray:
        values = self.raster.read(rows, columns)
        # In small units a real height may be any large number, and only the codes are no data.
        large = np.abs(values) >= _SMALLEST_CODE
        values[large] = np.where(self._is_code(values[large]), np.nan, values[large])
        return values * self.factor

    def _is_code(self, values: np.ndarray) -> np.ndarray:
        real_in_feet = (values > 0) & (values * self.factor < HEIGHT_RANGE[1]) & (self.factor > 0)
        return is_dummy_height(values) | (could_be_dummy(values) & ~real_in_feet)


def scaled_heights(raster: Raster, factor: float) -> Raster:
    """The raster times a factor, such as a foot, or −1 for depths. No-data codes stay no-data."""
    return _Scaled(raster, factor)


def in_metres(raster: Raster, feet: bool, name: str, messages: Messages, unit: str = "") -> Raster:
    """The DEM with its heights in metres.

    They are `feet` if the user says so, else in the `unit` that the band states, else metres.
    """
    factor = unit_factor(unit, "m") if unit else None
    if feet:
        if factor is not None and not _is_foot(factor):
            messages.warn(
                f'"{name}" states that its heights are in {unit}, but they were read as feet, as '
                "is set. If the file is right, set the unit of its heights back to metres."
            )
        return _Scaled(raster, factor if factor is not None and _is_foot(factor) else FOOT)
    if factor is not None:
        if factor != 1:
            messages.note(f'The heights of "{name}" were converted from {unit}, its band\'s unit.')
        return raster if factor == 1 else _Scaled(raster, factor)
    t = raster.frame.transform
    if unit:
        messages.warn(
            f'"{name}" states the unit "{unit}", which is no known length: its values were read '
            "as metres. Check that it holds heights."
        )
    elif _is_foot(np.hypot(*raster.frame.ground_steps()[:, 0]) / np.hypot(t[1], t[4])):
        messages.warn(
            f'The CRS of "{name}" is in feet, and its heights were read as metres. If they are '
            "feet too, set the unit of its heights."
        )
    return raster


def _is_foot(metres: float) -> bool:
    """Whether a length is any kind of foot, to within a projection's scale."""
    return abs(metres / FOOT - 1) < 0.002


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
    found_voids: bool = field(default=False, init=False)  # these three: in what has been read
    found_no_data: bool = field(default=False, init=False)
    found_depths: bool = field(default=False, init=False)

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
        lowest = inside.min(initial=0)  # NaN if any is
        if holed := bool(np.isnan(lowest)):
            self.found_no_data, lowest = True, np.fmin.reduce(inside, None)
        if lowest < 0:
            self.found_depths = True
        if holed and self.voids is not None:
            missing = np.isnan(inside)
            if self.voids == Voids.SEA_LEVEL:
                inside[missing] = 0.0
            else:
                inside[missing] = self._bridge(part, missing)
            self.found_voids |= bool(np.isfinite(inside[missing]).any())
        return values

    def sample(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """The bilinear surface at any positions, out to the edges of the outermost cells."""

        def close_together(u: np.ndarray, v: np.ndarray) -> np.ndarray:
            box = Box.around(u, v).corners()
            return bilinear(self.heights(box), u - box.u0, v - box.v0)

        return read_in_pieces(close_together, u, v, self.nodes)

    def nearest(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """The heights of the cells at any positions."""
        return cell_values(self.heights, u, v, self.nodes)

    def resampled(self, frame: Frame, nodes: Box, wanted: np.ndarray) -> np.ndarray:
        """The bilinear surface at the `wanted` ones of another lattice's nodes."""
        u, v = transfer_nodes(frame, self.raster.frame, nodes)
        return self.sample(u[wanted], v[wanted])

    def _stored(self, box: Box) -> np.ndarray:
        part = box.within(self.nodes)
        if not part.size:
            return np.full(box.shape, np.nan, np.float32)
        stored = blank_impossible_heights(self.raster.read(*part.inside(self.nodes)))
        if part == box:
            return np.ascontiguousarray(stored, np.float32)
        values = np.full(box.shape, np.nan, np.float32)
        values[part.inside(box)] = stored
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
