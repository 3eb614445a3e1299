"""Tiles in degrees as one raster, across 180° and across changes of cell size."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..geodesy import Degrees, Pair
from ..grid import Frame, Grid, Raster
from ..terrain.box import Box
from ..terrain.dem import Dem
from ..terrain.mosaic import Mosaic
from ..terrain.settings import Voids
from .coverage import Coverage
from .tiles import DemTile

_SEAM = 16  # cells: more than the gap between the nodes of two tiles of different cell sizes
_ON_NODE = 1e-4  # cells: what a header's rounding moves a node by


@dataclass(frozen=True)
class _Turned:
    """A tile at longitudes a whole number of turns from its own, as plain x and y."""

    raster: Raster
    frame: Frame

    def read(self, rows: slice, columns: slice) -> np.ndarray:
        return self.raster.read(rows, columns)


class TileSheet:
    """The part of some tiles that covers a box, as a `Raster` in degrees, read on demand.

    Its cells are the finest tiles', whose heights stay as they are; coarser tiles are interpolated
    bilinearly, also across their seams. Beyond 180° its longitudes run on past 180.

    Parameters
    ----------
    rasters
        North-up, in degrees.
    sea
        Tiles that do not exist because they would be all sea: they are filled with 0.
    blank
        Tiles that are missing for another reason: they stay no-data.
    otherwise
        Gives the cells if there are no rasters.
    """

    def __init__(
        self,
        rasters: Sequence[Raster],
        box: Coverage,
        sea: Sequence[DemTile] = (),
        blank: Sequence[DemTile] = (),
        otherwise: Frame | None = None,
    ) -> None:
        self._sea, self._blank = sea, blank
        by_size: dict[tuple[int, ...], list[Raster]] = {}
        for raster in rasters:
            t = raster.frame.transform
            size = (round(360 / t[1]), round(-360 / t[5]))
            by_size.setdefault(size, []).extend(_turned_into(box, raster))
        finest_first = sorted((size for size in by_size if by_size[size]), reverse=True)
        self._parts = [Dem(Mosaic(by_size[size]), None) for size in finest_first]
        frames = [part.raster.frame for part in self._parts]
        self.frame = _lattice(frames if frames or otherwise is None else [otherwise], box)

    def read(self, rows: slice, columns: slice) -> np.ndarray:
        box = Box(columns.start, rows.start, columns.stop, rows.stop)
        wider = box.grown(_SEAM, _SEAM)
        lon, lat = self.axes(slice(wider.v0, wider.v1), slice(wider.u0, wider.u1))
        values = np.full(wider.shape, np.nan, np.float32)
        for part in self._parts:
            np.copyto(values, _bilinear(part, lon, lat), where=np.isnan(values))
        for tile in self._sea:
            values[np.isnan(values) & tile.holds(lon, lat[:, None])] = 0.0
        if len(self._parts) > 1:
            for _ in range(2):  # the seams, and then where they meet
                gapped = Dem(Grid(values, self.frame.transform), Voids.INTERPOLATE)
                values = gapped.heights(gapped.nodes)
        for tile in self._blank:
            values[tile.holds(lon, lat[:, None])] = np.nan
        return values[box.inside(wider)]

    def axes(self, rows: slice, columns: slice) -> Pair:
        """The longitudes of these columns, and the latitudes of these rows."""
        return self.frame.xy(np.r_[columns], 0)[0], self.frame.xy(0, np.r_[rows])[1]


def _turned_into(box: Coverage, raster: Raster) -> list[Raster]:
    """The raster at each turn of the globe at which it comes near the box."""
    frame, t = raster.frame, raster.frame.transform
    west, east = t[0] - 2 * t[1], t[0] + t[1] * (frame.shape[1] + 2)
    return [
        _Turned(raster, replace(frame, transform=(t[0] + turn, *t[1:]), projection=None))
        for turn in (-360, 0, 360)
        if west + turn < box.unwrapped_east and east + turn > box.west
    ]


def _lattice(frames: Sequence[Frame], box: Coverage) -> Frame:
    """The nodes that surround the box: the closest columns of any frame, and the closest rows."""
    x, dx = min((frame.transform[:2] for frame in frames), key=lambda t: t[1])
    y, dy = max((frame.transform[3::2] for frame in frames), key=lambda t: t[1])
    whole = Frame((1, 1), (x, dx, 0.0, y, 0.0, dy))
    u, v = whole.cell([box.west, box.unwrapped_east, 0, 0], [box.north, box.south, 90, -90])
    left, right = np.floor(u[0] + _ON_NODE), np.ceil(u[1] - _ON_NODE)
    top = max(np.floor(v[0] + _ON_NODE), np.ceil(v[2] - _ON_NODE))  # no row beyond a pole
    bottom = min(np.ceil(v[1] - _ON_NODE), np.floor(v[3] + _ON_NODE))
    window = whole.window(slice(int(top), int(bottom) + 1), slice(int(left), int(right) + 1))
    return replace(window, projection=Degrees())


def _bilinear(dem: Dem, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """At each latitude and longitude, one axis after the other; NaN where a node is lacking."""
    frame = dem.raster.frame
    u, v = (
        np.where(np.abs(at - at.round()) < _ON_NODE, at.round(), at)
        for at in (frame.cell(lon, 0)[0], frame.cell(0, lat)[1])
    )
    left, top = int(np.floor(u[0])), int(np.floor(v[0]))
    values = dem.heights(Box(left, top, int(np.ceil(u[-1])) + 1, int(np.ceil(v[-1])) + 1))
    for at in (v - top, u - left):
        before, share = values[np.floor(at).astype(int)], (at % 1).astype(np.float32)[:, None]
        if share.any():
            before += share * (values[np.ceil(at).astype(int)] - before)
        values = before.T
    return values
