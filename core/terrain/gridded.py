"""The terrain correction at every cell of a raster, a tile at a time."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..feedback import Cancelled, InputError, Messages, Progress, silent, stage
from ..geodesy import Pair, is_true_scale
from ..grid import Frame, Grid, Raster
from ..runtime.machine import require_memory, thread_count, threaded, using_threads
from .box import Box
from .engine import Engine, Terrain, choose_driver
from .lattice import transfer
from .masses.bodies import Bodies
from .masses.faces import Interface
from .quality.findings import Gaps, check_dems
from .quality.seas import check_no_data, check_sea
from .settings import TerrainSettings

Extent = tuple[float, float, float, float]  # xmin, ymin, xmax, ymax

TILE = 256  # output cells each way
MOST_CELLS = 1e11  # several times a continent at 30 m


def output_frame(dem: Frame, extent: Extent | None = None, cell_size: float | None = None) -> Frame:
    """The DEM's own cells within an extent in its CRS, or cells of `cell_size` ground metres."""
    rows, columns = dem.shape
    left, top, right, bottom = 0.0, 0.0, float(columns), float(rows)
    if extent is not None:
        xmin, ymin, xmax, ymax = extent
        u, v = dem.cell((xmin + xmax) / 2, (ymin + ymax) / 2)
        t = dem.transform
        halves = np.abs(np.linalg.inv([t[1:3], t[4:6]])) @ [xmax - xmin, ymax - ymin] / 2
        left, right = max(left, u + 0.5 - halves[0]), min(right, u + 0.5 + halves[0])
        top, bottom = max(top, v + 0.5 - halves[1]), min(bottom, v + 0.5 + halves[1])
        if not (right > left and bottom > top):
            raise InputError("The extent does not overlap the DEM. Check its order and its CRS.")
    scale = np.ones(2)
    if cell_size:
        if cell_size < 0:
            raise InputError("The cell size is negative. Give it in metres.")
        sides = np.hypot(*dem.ground_steps((left + right) / 2, (top + bottom) / 2))
        in_units = np.hypot(dem.transform[1:3], dem.transform[4:6])
        # In UTM and the like, keep the round number that was asked for.
        scale = cell_size / (in_units if is_true_scale(sides / in_units) else sides)
    else:
        left, top = math.floor(left + 1e-6), math.floor(top + 1e-6)
    shape = np.maximum(np.ceil(np.array([bottom - top, right - left]) / scale[::-1] - 1e-6), 1)
    if shape.prod() > MOST_CELLS or shape.max() >= 2**31:
        raise InputError(
            f"The grid would have {shape[1]:,.0f} × {shape[0]:,.0f} cells. Give a larger cell "
            "size, in metres, or a smaller extent."
        )
    return dem.part((int(shape[0]), int(shape[1])), left, top, *scale)


class TerrainTile(NamedTuple):
    box: Box
    values: np.ndarray  # mGal, float32; NaN off the DEM
    gaps: Gaps


class TerrainGrid:
    """Stations stand on the DEM, or on water. Tiles can be computed in any order or process."""

    def __init__(
        self,
        dems: Sequence[Raster],
        frame: Frame,
        settings: TerrainSettings,
        progress: Progress = silent,
        bodies: Bodies | None = None,
    ) -> None:
        self.frame, self.settings, self.messages = frame, settings, Messages()
        self.densities = settings.densities(self.messages)
        rows, columns = frame.shape
        spread = Box(0, 0, columns - 1, rows - 1).samples(33)
        bodies, waiting = bodies and bodies.in_si(self.messages), stage(progress, 0, 0)
        terrain, cells = Terrain.around(*frame.lonlat(*spread), dems, settings, bodies, waiting)
        check_dems(dems, self.messages)
        self._spread = cells
        areas = []
        for sheet, (u, v) in zip(terrain.sheets, cells):
            known = np.isfinite(u) & np.isfinite(v)
            areas.append([Box.around(u[known], v[known]).grown(1, 1)] if sheet else [])
        self.engine = Engine(terrain, areas, settings.zones, progress)

    def boxes(self, side: int | None = None) -> list[Box]:
        """The output's cells, in square tiles. Neighbours, which share blocks, follow closely."""
        side, whole = side or TILE, Box(0, 0, self.frame.shape[1], self.frame.shape[0])
        return [box for part in whole.tiles(32 * side) for box in part.tiles(side)]

    def compute(self, box: Box, progress: Progress = silent) -> TerrainTile:
        terrain = self.engine.terrain
        column, row = (x.ravel("F") for x in np.broadcast_arrays(*box.mesh()))  # as numba likes
        cells: list[Pair] = []
        for raster in terrain.rasters:
            u, v = transfer(self.frame, raster.frame, column, row)
            cells.append((u.round(7), v.round(7)))  # on the node, where that is meant
        height = np.maximum(
            terrain.surface(cells, stage(progress, 0, 0)), terrain.water_level(cells)
        )
        on_dem = np.isfinite(height)
        cells, height = [(u[on_dem], v[on_dem]) for u, v in cells], height[on_dem]
        fast = self.choose_driver(Messages(), stage(progress, 0, 0))
        integrals = self.engine.integrate(cells, height, height, fast, progress, gridded=True)
        values = np.full(box.size, np.nan, np.float32)
        values[on_dem] = 0.0 - integrals.pull(*self.densities)
        return TerrainTile(box, values.reshape(box.shape, order="F"), Gaps.of(integrals, terrain))

    def choose_driver(self, messages: Messages, progress: Progress) -> bool:
        count = self.frame.shape[0] * self.frame.shape[1] * len(self.engine.methods)
        return choose_driver(count, self.settings.zones, messages, progress)

    def tiles(
        self, progress: Progress = silent, boxes: list[Box] | None = None
    ) -> Iterator[TerrainTile]:
        """Compute these tiles, by default all, on this computer's threads."""
        boxes = self.boxes() if boxes is None else boxes
        self.choose_driver(self.messages, stage(progress, 0, 0))
        total, done, threads = sum(box.size for box in boxes), 0, thread_count()
        begun: dict[Box, float] = {}
        stopped = threading.Event()

        def work(box: Box) -> TerrainTile:
            def note(share: float) -> None:
                if stopped.is_set():
                    raise Cancelled
                begun[box] = share * box.size

            with using_threads(threads):
                return self.compute(box, note)

        def report(_: float) -> None:
            progress((done + sum(begun.copy().values())) / max(total, 1))

        try:
            # Two at a time, so that one tile's reading overlaps the other's sums.
            for tile in threaded(work, boxes, report, min(threads, 2)):
                begun.pop(tile.box, None)
                done += tile.box.size
                yield tile
        finally:
            stopped.set()

    def checked(
        self, tiles: Iterator[TerrainTile], progress: Progress = silent
    ) -> Iterator[TerrainTile]:
        """Pass all the tiles on, then put what they lacked in `messages`."""
        gaps, any_value = Gaps(), False
        for tile in tiles:
            gaps = gaps.plus(tile.gaps)
            any_value = any_value or bool(np.isfinite(tile.values).any())
            yield tile
        if not any_value:
            raise InputError("The DEM has no data in this extent. Choose another extent or DEM.")
        terrain = self.engine.terrain
        gaps.tell("cell", terrain, self.messages)
        if gaps.has(Interface.SEA_FLOOR):
            check_sea(terrain, self._spread, None, self.messages, progress)
        if gaps.voids or gaps.short:
            check_no_data(terrain, self._spread, self.messages, progress)


def terrain_correction_grid(
    dems: Sequence[Raster],
    settings: TerrainSettings | None = None,
    extent: Extent | None = None,
    cell_size: float | None = None,
    progress: Progress = silent,
    bodies: Bodies | None = None,
) -> tuple[Grid, Messages]:
    """The terrain correction of a station on the ground, or afloat, at every cell.

    Parameters
    ----------
    dems, settings, progress, bodies
        As for `terrain_correction`.
    extent
        xmin, ymin, xmax and ymax in the first DEM's CRS. By default all of that DEM.
    cell_size
        In ground metres. By default the DEM's own cells.

    Returns
    -------
    Grid, Messages
        The correction in mGal, NaN off the DEM. `TerrainGrid` gives it in tiles instead.
    """
    frame = output_frame(dems[0].frame, extent, cell_size)
    require_memory(4.0 * frame.shape[0] * frame.shape[1], "The grid", "Use TerrainGrid's tiles.")
    job = TerrainGrid(dems, frame, settings or TerrainSettings(), stage(progress, 0, 0.05), bodies)
    values = np.empty(frame.shape, np.float32)
    for tile in job.checked(job.tiles(stage(progress, 0.05, 1)), stage(progress, 1, 1)):
        values[tile.box.inside(Box(0, 0, 0, 0))] = tile.values
    return Grid(values, frame.transform, frame.projection), job.messages
