"""Rasters: where their cells lie, their values, and reading them a window at a time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from .feedback import InputError, Messages, Progress, silent
from .geodesy import Pair, Projection, local_offsets, wrap_longitude
from .quantities.dummies import blank_huge
from .runtime.machine import require_memory, threaded

Transform = tuple[float, float, float, float, float, float]


@dataclass(frozen=True)
class Frame:
    """Where the cells of a raster lie.

    `transform` is in GDAL's order and maps cell corners: x = t0 + t1·column + t2·row and
    y = t3 + t4·column + t5·row. The methods count from cell centres: (0, 0) is the centre of the
    first cell. Without a projection, x and y are metres east and north.
    """

    shape: tuple[int, int]
    transform: Transform
    projection: Projection | None = None

    def xy(self, column: ArrayLike, row: ArrayLike) -> Pair:
        t = self.transform
        u, v = np.asarray(column, float) + 0.5, np.asarray(row, float) + 0.5
        return t[0] + t[1] * u + t[2] * v, t[3] + t[4] * u + t[5] * v

    def cell(self, x: ArrayLike, y: ArrayLike) -> Pair:
        """The fractional column and row of map coordinates."""
        t = self.transform
        if self.projection is not None and self.projection.geographic:
            x = wrap_longitude(x, float(self.xy(*self.centre)[0]))
        dx, dy = np.asarray(x, float) - t[0], np.asarray(y, float) - t[3]
        area = t[1] * t[5] - t[2] * t[4]
        return (t[5] * dx - t[2] * dy) / area - 0.5, (t[1] * dy - t[4] * dx) / area - 0.5

    def lonlat(self, column: ArrayLike, row: ArrayLike) -> Pair:
        """Longitude and latitude of cells; map coordinates where there is no projection."""
        x, y = self.xy(column, row)
        return (x, y) if self.projection is None else self.projection.to_lonlat(x, y)

    def cell_of_lonlat(self, longitude: np.ndarray, latitude: np.ndarray) -> Pair:
        """The inverse of `lonlat`."""
        if self.projection is None:
            return self.cell(longitude, latitude)
        return self.cell(*self.projection.from_lonlat(longitude, latitude))

    @property
    def centre(self) -> tuple[float, float]:
        """The column and row of the middle."""
        return (self.shape[1] - 1) / 2, (self.shape[0] - 1) / 2

    def ground_steps(self, column: float | None = None, row: float | None = None) -> np.ndarray:
        """Ground metres of one cell step, by default in the middle of the raster.

        Returns [[east per column, east per row], [north per column, north per row]], with true
        east and north, so it holds the unit, scale, rotation, flip and grid convergence.
        """
        t = self.transform
        if self.projection is None:
            return np.array([[t[1], t[2]], [t[4], t[5]]])
        if column is None or row is None:
            column, row = self.centre
        lon, lat = self.lonlat(
            column + np.array([0, 0.5, -0.5, 0, 0]), row + np.array([0, 0, 0, 0.5, -0.5])
        )
        east, north = local_offsets(lon[1:], lat[1:], lon[0], lat[0])
        steps = np.array([east[::2] - east[1::2], north[::2] - north[1::2]])
        if not np.isfinite(steps).all() or abs(lat[0]) > 90:
            raise InputError(
                "The raster's coordinates do not fit its CRS. Assign the right CRS to the layer."
            )
        return steps

    def window(self, rows: slice, columns: slice) -> Frame:
        """The frame of a part; the slices need a start and a stop."""
        shape = rows.stop - rows.start, columns.stop - columns.start
        return self.part(shape, columns.start, rows.start)

    def part(
        self, shape: tuple[int, int], left: float, top: float, wide: float = 1, tall: float = 1
    ) -> Frame:
        """A frame that starts `left` and `top` cells in, with cells `wide` × `tall` of these."""
        x, y = self.xy(left - 0.5, top - 0.5)
        _, a, b, _, c, d = self.transform
        transform = float(x), a * wide, b * tall, float(y), c * wide, d * tall
        return Frame(shape, transform, self.projection)

    def could_only_be_degrees(self) -> bool:
        """Whether the extent fits the globe, with cells too small to be metres or feet."""
        height, width = self.shape
        x, y = self.xy([0, width - 1, 0, width - 1], [0, 0, height - 1, height - 1])
        t = self.transform
        on_globe = x.min() >= -360.01 and x.max() <= 360.01 and np.abs(y).max() <= 90.01
        return bool(on_globe and max(np.hypot(t[1], t[4]), np.hypot(t[2], t[5])) < 0.999)


class Raster(Protocol):
    """One band, read on demand, with scale and offset applied and NaN for no-data."""

    @property
    def frame(self) -> Frame: ...

    def read(self, rows: slice, columns: slice) -> np.ndarray:
        """A new float32 or float64 array."""


@dataclass(frozen=True)
class Grid:
    """A raster in memory. `values` is (rows, columns), NaN where there is no data."""

    values: np.ndarray
    transform: Transform
    projection: Projection | None = None

    @property
    def frame(self) -> Frame:
        rows, columns = self.values.shape
        return Frame((rows, columns), self.transform, self.projection)

    def read(self, rows: slice, columns: slice) -> np.ndarray:
        part = self.values[rows, columns]
        return part.astype(np.result_type(part.dtype, np.float32))

    def with_values(self, values: np.ndarray) -> Grid:
        return replace(self, values=values)


def frame_on_centres(
    frame: Frame, x: np.ndarray, y: np.ndarray, name: str, messages: Messages
) -> Frame:
    """The frame, moved onto its file's own coordinate arrays if it is off them.

    A cut-out of a netCDF grid often keeps the whole grid's `actual_range`, which GDAL believes.
    """
    t = frame.transform
    if (len(y), len(x)) != frame.shape or min(frame.shape) < 2 or t[2] or t[4]:
        return frame
    terms, off = [], False
    for centres, start, step in ((x, t[0], t[1]), (y, t[3], t[5])):
        true_step = np.copysign(np.ptp(centres) / (len(centres) - 1), step)
        if not np.allclose(np.abs(np.diff(centres)), abs(true_step), rtol=0.1):
            return frame  # no regular grid, which is the reader's affair
        true_start = (centres.min() if step > 0 else centres.max()) - true_step / 2
        misses = np.array(
            [start - true_start, start - true_start + (step - true_step) * len(centres)]
        )
        if centres is x and abs(abs(misses[0]) - 360) < abs(true_step):
            misses = wrap_longitude(misses)  # the same meridians
        off |= bool(np.abs(misses).max() > 0.1 * abs(true_step))
        terms.append((float(true_start), float(true_step)))
    if not off:
        return frame
    messages.warn(
        f'The extent that "{name}" states does not fit its coordinates, as in a cut-out of a '
        "larger grid. Its coordinates were used; QGIS itself draws it in the wrong place."
    )
    (left, dx), (top, dy) = terms
    return replace(frame, transform=(left, dx, 0.0, top, 0.0, dy))


def row_strips(shape: tuple[int, int], cells: int = 1 << 21) -> list[slice]:
    """Runs of whole rows of about `cells` cells each, on the usual block boundaries if possible."""
    step = max(1, cells // max(shape[1], 1))
    step = step // 256 * 256 or step
    return [slice(top, min(top + step, shape[0])) for top in range(0, shape[0], step)]


def load_grid(
    raster: Raster, messages: Messages, bytes_per_cell: float = 48, progress: Progress = silent
) -> Grid:
    """Read a whole raster, unless work that needs `bytes_per_cell` would not fit in memory."""
    frame = raster.frame
    height, width = frame.shape
    require_memory(
        height * width * bytes_per_cell,
        f"A grid of {width:,} × {height:,} cells",
        "Clip it, or resample it to larger cells.",
    )
    values = np.empty(frame.shape, raster.read(slice(0, 1), slice(0, 1)).dtype)

    def read(rows: slice) -> int:
        values[rows] = raster.read(rows, slice(0, width))
        return blank_huge(values[rows])

    dummies = sum(threaded(read, row_strips(frame.shape, 1 << 20), progress))
    if dummies:
        messages.note(f"{dummies:,} cells hold a dummy value such as -1e32: read as no-data.")
    return Grid(values, frame.transform, frame.projection)
