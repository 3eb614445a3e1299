"""The adaptive method on one sheet, in memory that does not grow with the DEM.

Coarse levels are built once for the whole survey, middle ones for one district at a time, and
fine ones for each tile of points. A block's moments are the same whichever tile asks for it.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from ...feedback import Progress, stage
from ...runtime.machine import even_chunks, in_threads
from ..box import Box, neighbourhoods
from ..dem import bilinear
from ..geometry import Metric
from ..integrand import FieldPoints
from ..masses.faces import Interface, Masses, followed_bend
from ..settings import MassModel
from . import dense, numba_driver, numpy_driver, pyramid
from .layout import ALL_LEVELS, BandBlocks, Nesting, Patches
from .pyramid import Pyramids

TILE = 512  # patches each way
DISTRICT = 8192
FINE_LEVELS = 4
SHARED_BLOCKS = 500_000  # the most in the finest level that is kept for the whole survey
TOUCHING = 5e-4  # m: a gap to a surface that is worth 0.06 µGal, and needs no finer steps
NO_CREASE = 1e-3  # cells: a lattice line as near, or a bend as low, needs none either


class Adaptive:
    def __init__(
        self, masses: Masses, model: MassModel, areas: list[Box], progress: Progress
    ) -> None:
        """`areas` hold all the points that will be asked for."""
        sheet = masses.sheet
        self.masses, self.sheet, self.ring = masses, sheet, model.ring
        self.layout = Nesting.plan(sheet.geometry, model)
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
            return {}
        reach = self.sheet.geometry.reach
        near = np.array([area.grown(*reach).aligned(1 << last) for area in areas])
        needed = self.extent.grown(*reach).aligned(1 << last)
        shared = pyramid.build(self.masses, {first: needed}, progress, near)
        for levels in shared.values():
            for level in range(first, last):
                levels[level + 1] = levels[level].coarser(level)
        return shared

    def _middle_levels(self, points: Box, progress: Progress) -> Pyramids:
        district = points.aligned(DISTRICT).within(self.extent.grown(1, 1))
        levels = dict(self._districts).get(district)
        if levels is None:
            needed = self.layout.needed(district, range(FINE_LEVELS, self.first_shared))
            levels = pyramid.build(self.masses, needed, progress)
            self._districts = [*self._districts[-3:], (district, levels)]
        return levels

    def integrate(
        self, at: FieldPoints, fast: bool, gridded: bool, progress: Progress
    ) -> np.ndarray:
        """A row for each `Interface` with its integral, and one with the covered area."""
        out = np.zeros((len(Interface) + 1, len(at.u)))
        done = 0
        for district in neighbourhoods(at.u, at.v, np.ones(len(at.u), bool), DISTRICT):
            u, v = at.u[district], at.v[district]
            for tile in neighbourhoods(u, v, np.ones(len(u), bool), TILE):
                index = district[tile]
                part = stage(progress, done / len(at.u), (done + len(index)) / len(at.u))
                out[:, index] = self._tile(at.take(index), fast, gridded, part)
                done += len(index)
        return out

    def _tile(self, at: FieldPoints, fast: bool, gridded: bool, progress: Progress) -> np.ndarray:
        points, waiting = Box.around(at.u, at.v), stage(progress, 0, 0)
        layout, driver = self.layout, numba_driver if fast else numpy_driver
        blocks, patches = self._blocks(points, waiting), self._patches(points)
        interfaces = sorted({Interface.GROUND, *blocks, *patches})
        extent = points.grown(dense.SIDE, dense.SIDE).samples(2) if gridded else (at.u, at.v)
        anchors = self.sheet.geometry.anchors(*extent, every=gridded)

        def summed(some: FieldPoints, levels: range, progress: Progress) -> np.ndarray:
            """These levels, and with level 0 the near field too."""
            far = {interface: every.only(levels) for interface, every in blocks.items()}
            near = patches if 0 in levels else {}

            def work(part: slice) -> np.ndarray:
                few = some.take(part)
                metrics, zero = anchors.at(few.u, few.v), np.zeros_like(few.u)
                sums = np.zeros((len(interfaces), 2, len(zero)))
                for total, interface in zip(sums, interfaces):
                    at = few._replace(level=zero) if interface.from_sea_level else few
                    if interface in far:
                        total += driver.far_field(far[interface], self.ring, at, metrics)
                    if interface in near:
                        at, first = _approach(near[interface], near[Interface.GROUND], at, metrics)
                        total += driver.near_field(
                            layout, near[interface], self.ring, at, metrics, first
                        )
                return np.vstack([sums[:, 0], sums[0, 1]])

            most = int(np.clip(len(some.u) // 8, 128, 2048)) if fast else 128
            return np.hstack(in_threads(work, even_chunks(len(some.u), most), progress))

        out, rows = np.zeros((len(Interface) + 1, len(at.u))), [*interfaces, -1]
        if not (gridded and dense.suits(layout)):
            out[rows] = summed(at, ALL_LEVELS, progress)
            return out
        close = summed(at, ALL_LEVELS[: dense.FIRST_LEVEL], stage(progress, 0, 0.8))
        distant = partial(
            summed, levels=ALL_LEVELS[dense.FIRST_LEVEL :], progress=stage(progress, 0.8, 1)
        )
        out[rows] = close + dense.interpolated(at, self.sheet.geometry.narrowest, distant)
        return out

    def _blocks(self, points: Box, progress: Progress) -> dict[Interface, BandBlocks]:
        fine = pyramid.build(self.masses, self.layout.needed(points, range(FINE_LEVELS)), progress)
        joined: Pyramids = {}
        for pyramids in (fine, self._middle_levels(points, progress), self.shared):
            for interface, levels in pyramids.items():
                joined.setdefault(interface, {}).update(levels)
        return {
            key: BandBlocks.gather(self.layout, levels, points) for key, levels in joined.items()
        }

    def _patches(self, points: Box) -> dict[Interface, Patches]:
        box = points.grown(self.layout.gauss[0] + 2, self.layout.gauss[1] + 2)
        faces = self.masses.patches(box) if self.layout.rays else {}
        return {interface: Patches.of(face, box) for interface, face in faces.items()}


def _approach(
    face: Patches, ground: Patches, at: FieldPoints, metrics: np.ndarray
) -> tuple[FieldPoints, np.ndarray]:
    """The points with the bend that this face takes, and their `_first_step` to it."""
    u, v = at.u - face.u0, at.v - face.v0
    height, ceiling = bilinear(face.heights, u, v), face.ceilings[v.astype(int), u.astype(int)]
    if face is not ground:
        bend = followed_bend(at.bend, bilinear(ground.heights, u, v) - height)
        at = at._replace(bend=np.where(np.isinf(ceiling), bend, 0.0))  # water is never bent
    return at, _first_step(np.minimum(height, ceiling) + at.bend, at, Metric(*metrics.T))


def _first_step(face: np.ndarray, at: FieldPoints, metric: Metric) -> np.ndarray:
    """The length in metres of the first step along a ray: less than the distance to whatever
    makes the integrand change fast, be it a surface above or below, or a crease alongside."""
    cell = np.sqrt(np.maximum(metric.uu, metric.vv))
    first = 100 * cell
    for surface in (face, at.level):
        gap = np.abs(surface - at.height)
        apart = gap > np.maximum(TOUCHING, 1e-7 * cell)
        first = np.where(apart, np.minimum(first, gap / 2), first)
    for position, squared_side in ((at.u, metric.uu), (at.v, metric.vv)):
        gap = np.abs(position - np.round(position))
        first = np.where(gap > NO_CREASE, np.minimum(first, 2 * gap * np.sqrt(squared_side)), first)
    # The bend is not a polynomial across its rim, nor quite one inside it.
    bent = np.abs(at.bend) > NO_CREASE * cell
    return np.fmax(np.where(bent, np.minimum(first, at.bend_radius / 4), first), 1e-8 * cell)
