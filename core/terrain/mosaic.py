"""Tiles of a DEM as one raster."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..feedback import InputError
from ..grid import Frame, Raster
from .box import Box
from .dem import Dem
from .lattice import transfer

_ALIGNED = 0.01  # cells: headers round their corners by less, and no slope shows so small a shift
_SAME_SIZE = 1.01  # cells within this ratio of the finest are as fine


class _Placed(NamedTuple):
    dem: Dem
    nodes: Box  # of the mosaic, that the tile covers
    aligned: bool  # its cells are the mosaic's


class Mosaic:
    """Tiles of a DEM as one `Raster`, read on demand.

    The cells are those of the finest tile. Tiles on that lattice keep their heights exactly;
    others, of any cell size and CRS, are interpolated bilinearly. Where tiles overlap, the first
    with data wins, and where there is none the mosaic has no data.

    Parameters
    ----------
    tiles
        Rasters of heights in metres.
    """

    def __init__(self, tiles: Sequence[Raster]) -> None:
        if not tiles:
            raise InputError("A mosaic needs at least one tile. Choose the DEM's files.")
        if len({tile.frame.projection is None for tile in tiles}) > 1:
            raise InputError("Only some of the DEM's tiles have a CRS. Assign one to all of them.")
        lattice = _finest([tile.frame for tile in tiles])
        boxes = np.array([_place(tile, lattice).nodes for tile in tiles])
        (left, top), (right, bottom) = boxes[:, :2].min(0).tolist(), boxes[:, 2:].max(0).tolist()
        self.frame = lattice.window(slice(top, bottom), slice(left, right))
        self._tiles = [_place(tile, self.frame) for tile in tiles]

    def read(self, rows: slice, columns: slice) -> np.ndarray:
        box = Box(columns.start, rows.start, columns.stop, rows.stop)
        values = np.full(box.shape, np.nan, np.float32)
        for dem, nodes, aligned in self._tiles:
            part = box.within(nodes)
            target = values[part.inside(box)]
            missing = np.isnan(target)
            if not missing.any():
                continue
            if aligned:
                np.copyto(target, dem.heights(part.moved(-nodes.u0, -nodes.v0)), where=missing)
            else:
                target[missing] = dem.resampled(self.frame, part, missing)
        return values


def _finest(frames: Sequence[Frame]) -> Frame:
    """The first frame with the smallest cells, measured on the first frame's lattice: tiles in
    degrees are then alike at every latitude."""

    def cell_area(frame: Frame) -> float:
        corners = np.array(transfer(frame, frames[0], np.array([0, 1, 0]), np.array([0, 0, 1])))
        steps = corners[:, 1:] - corners[:, :1]
        return float(abs(np.linalg.det(np.nan_to_num(steps)))) or np.inf

    areas = np.array([cell_area(frame) for frame in frames])
    return frames[int(np.argmax(areas <= _SAME_SIZE**2 * areas.min()))]


def _place(tile: Raster, lattice: Frame) -> _Placed:
    dem = Dem(tile, None)
    own_u, own_v = (x - 0.5 for x in dem.nodes.samples())  # out to the tile's edges
    u, v = transfer(tile.frame, lattice, own_u, own_v)
    if not (np.isfinite(u) & np.isfinite(v)).all():
        raise InputError("A tile of the DEM lies far from the others. Check the tiles' CRSs.")
    shift = np.array([u - own_u, v - own_v])
    whole = np.round(shift[:, :1])
    if np.abs(shift - whole).max() < _ALIGNED:
        return _Placed(dem, dem.nodes.moved(int(whole[0, 0]), int(whole[1, 0])), True)
    return _Placed(dem, Box.around(u, v).corners(), False)
