"""The adaptive method on one sheet, in memory that does not grow with the DEM.

Coarse levels are built once for the whole survey, middle ones for one district at a time, and
fine ones for each tile of points. A block's moments are the same whichever tile asks for it.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ...feedback import Progress, stage
from ...runtime.machine import chunks, in_threads
from ..box import Box, neighbourhoods
from ..dem import bilinear
from ..ground import Sheet
from ..settings import Model
from . import dense, numba_driver, numpy_driver, pyramid
from .layout import ALL_LEVELS, Blocks, Layout, Patches, Ring, Stations
from .pyramid import Pyramids

TILE = 512  # patches each way
DISTRICT = 8192
FINE_LEVELS = 4
SHARED_BLOCKS = 500_000  # the most in the finest level that is kept for the whole survey


class Adaptive:
    def __init__(self, sheet: Sheet, model: Model, areas: list[Box], progress: Progress) -> None:
        """`areas` hold all the points that will be asked for."""
        self.sheet = sheet
        self.ring = Ring(model.inner_radius, model.radius, model.drop)
        self.layout = Layout.plan(sheet.geometry, model)
        corners = np.array(areas)
        self.extent = Box(
            *corners[:, :2].min(axis=0).tolist(), *corners[:, 2:].max(axis=0).tolist()
        )
        self.first_shared = FINE_LEVELS
        while (
            sheet.window.blocks(1 << self.first_shared).size > SHARED_BLOCKS
            and self.first_shared < pyramid.CHUNK_LEVEL
        ):
            self.first_shared += 1
        self.shared = self._shared_levels(areas, progress)
        self._districts: list[tuple[Box, Pyramids]] = []  # the last few; replaced, never changed

    def _shared_levels(self, areas: list[Box], progress: Progress) -> Pyramids:
        first = self.first_shared
        last = max((band.level for band in self.layout.bands), default=0)
        if last < first:
            return Pyramids({}, {})
        reach = self.sheet.geometry.reach
        near = np.array([area.grown(*reach).aligned(1 << last) for area in areas])
        needed = self.extent.grown(*reach).aligned(1 << last)
        shared = pyramid.build(self.sheet, {first: needed}, progress, near)
        for levels in shared:
            for level in range(first, last if levels else first):
                levels[level + 1] = levels[level].coarser(level)
        return shared

    def _middle_levels(self, points: Box, progress: Progress) -> Pyramids:
        district = points.aligned(DISTRICT).within(self.extent.grown(1, 1))
        levels = dict(self._districts).get(district)
        if levels is None:
            needed = self.layout.needed(district, range(FINE_LEVELS, self.first_shared))
            levels = pyramid.build(self.sheet, needed, progress)
            self._districts = [*self._districts[-3:], (district, levels)]
        return levels

    def integrate(self, at: Stations, fast: bool, gridded: bool, progress: Progress) -> np.ndarray:
        """Three rows: the integrals of the ground and of the sea floor, and the covered area."""
        out = np.zeros((3, len(at.u)))
        done = 0
        for district in neighbourhoods(at.u, at.v, np.ones(len(at.u), bool), DISTRICT):
            u, v = at.u[district], at.v[district]
            for tile in neighbourhoods(u, v, np.ones(len(u), bool), TILE):
                index = district[tile]
                part = stage(progress, done / len(at.u), (done + len(index)) / len(at.u))
                out[:, index] = self._tile(at.take(index), fast, gridded, part)
                done += len(index)
        return out

    def _tile(self, at: Stations, fast: bool, gridded: bool, progress: Progress) -> np.ndarray:
        points, waiting = Box.around(at.u, at.v), stage(progress, 0, 0)
        layout, driver = self.layout, numba_driver if fast else numpy_driver
        middle = self._middle_levels(points, waiting)
        fine = pyramid.build(self.sheet, layout.needed(points, range(FINE_LEVELS)), waiting)
        ground, sea_floor = (
            Blocks.gather(layout, {**a, **b, **c}, points)
            for a, b, c in zip(fine, middle, self.shared)
        )
        box = points.grown(layout.gauss[0] + 2, layout.gauss[1] + 2)
        heights, weights = self.sheet.patches(box)
        weights = np.array(np.broadcast_to(weights, box.shape), np.float32, order="C")
        patches = Patches(heights, weights, box.u0, box.v0, np.inf)
        near = bool(layout.rays and weights.any())
        near_sea = near and self.sheet.sea and heights.min() < 0
        extent = points.grown(dense.SIDE, dense.SIDE).samples(2) if gridded else (at.u, at.v)
        anchors = self.sheet.geometry.anchors(*extent, every=gridded)
        dtype = np.float32 if gridded else np.float64

        def summed(some: Stations, levels: range, progress: Progress) -> np.ndarray:
            """These levels, and with level 0 the near field too."""
            nearby = near and 0 in levels
            land_blocks, sea_blocks = ground.only(levels), sea_floor.only(levels)

            def integral(few: Stations, g: np.ndarray, blocks: Blocks, close: Any) -> np.ndarray:
                total = driver.far_field(blocks, self.ring, few, g, dtype)
                if close is not None:
                    first = _first_step(close, few, g)
                    total += driver.near_field(layout, close, self.ring, few, g, first)
                return total

            def work(part: slice) -> np.ndarray:
                few = some.take(part)
                g = anchors.at(few.u, few.v)
                land, area = integral(few, g, land_blocks, patches if nearby else None)
                sea = zero = np.zeros_like(land)
                floor = patches._replace(ceiling=0.0) if nearby and near_sea else None
                if floor is not None or len(sea_blocks.table):
                    sea = integral(few._replace(level=zero, bend=zero), g, sea_blocks, floor)[0]
                return np.array([land, sea, area])

            size = int(np.clip(len(some.u) // 8, 64, 2048)) if fast else 64
            return np.hstack(in_threads(work, chunks(len(some.u), size), progress))

        if not (gridded and dense.suits(layout)):
            return summed(at, ALL_LEVELS, progress)
        close = summed(at, ALL_LEVELS[: dense.FIRST_LEVEL], stage(progress, 0, 0.8))
        distant = partial(
            summed, levels=ALL_LEVELS[dense.FIRST_LEVEL :], progress=stage(progress, 0.8, 1)
        )
        return close + dense.interpolated(at, self.sheet.geometry.narrowest, distant)


def _first_step(patches: Patches, at: Stations, g: np.ndarray) -> np.ndarray:
    """The length in metres of the first step along a ray: less than the distance to whatever
    makes the integrand change fast, be it a surface above or below, or a crease alongside."""
    ground = bilinear(patches.heights, at.u - patches.u0, at.v - patches.v0)
    cell = np.sqrt(np.maximum(g[:, 0], g[:, 2]))
    first = 100 * cell
    for surface in (np.minimum(ground, patches.ceiling) + at.bend, at.level):
        gap = np.abs(surface - at.height)
        first = np.where(gap > np.maximum(5e-4, 1e-7 * cell), np.minimum(first, gap / 2), first)
    for position, squared_side in ((at.u, g[:, 0]), (at.v, g[:, 2])):
        gap = np.abs(position - np.round(position))
        first = np.where(gap > 1e-3, np.minimum(first, 2 * gap * np.sqrt(squared_side)), first)
    # The bend is not a polynomial across its rim, nor quite one inside it.
    first = np.where(np.abs(at.bend) > 1e-3 * cell, np.minimum(first, at.bend_radius / 4), first)
    return np.fmax(first, 1e-8 * cell)
