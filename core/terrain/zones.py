"""MAETEC's four zones (Arifianto et al. 2025) on one sheet.

Wedges take the four nearest fine cells, prisms the other fine cells of every coarse cell whose
centre is in zone 2, prisms the coarse cells of zone 3, and line masses the rest.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..feedback import Progress, stage
from ..runtime.machine import in_threads, require_memory, threaded
from .box import Box, neighbourhoods
from .dem import bilinear
from .geometry import Metric, squared_distance
from .integrand import FieldPoints
from .masses.faces import Face, Faces, Interface, Masses, followed_bend
from .prisms import FlatCells, cell_top, offset_of, records_of, sum_cells, wedge
from .settings import MassModel, Zones

TILE = 256  # fine cells each way, whose points share one reading of the DEM
WHOLE = 0.999  # of a coarse cell's area: rounding leaves no more out
_QUADRANTS = np.array([[0, 1, 0, 1], [0, 0, 1, 1]])


class _Summed(NamedTuple):
    """A face's cells of one size, with the records of the points that it is summed for."""

    interface: Interface
    cells: FlatCells
    points: np.ndarray


class Zoned:
    """Fine cell i is centred on u = (i + 0.5) / refinement − 0.5."""

    def __init__(self, masses: Masses, model: MassModel, zones: Zones, progress: Progress) -> None:
        self.masses, self.sheet, self.ring, self.zones = masses, masses.sheet, model.ring, zones
        self.side = zones.resampling / zones.refinement  # of a coarse cell, in DEM cells
        nodes, narrowest = self.sheet.window.corners(), self.sheet.geometry.narrowest
        self.box = self._coarse_cells(nodes)
        self.zone2_cells = zones.zone2_radius / narrowest + 1
        fine_cells = min((2 * self.zone2_cells) ** 2, nodes.size) * zones.refinement**2
        require_memory(
            (self.box.size + fine_cells) * 400,
            "This choice of MAETEC zones",
            "Raise the resampling factor, shrink the zones, or use the adaptive method.",
        )
        self.coarse: dict[Interface, FlatCells] = {}
        no_ceiling = np.full(self.box.shape, np.inf)  # they are cut off as they are averaged
        place = self.box.u0, self.box.v0, self.side, float(zones.zone3_radius)
        tiles = list(self.box.tiles(max(1, int(512 / self.side))))
        for faces, tile in zip(threaded(self._resample, tiles, progress), tiles):
            for interface, face in faces.items():
                if interface not in self.coarse:
                    heights, weights = np.zeros((2, *self.box.shape))
                    self.coarse[interface] = FlatCells(heights, weights, no_ceiling, *place)
                self.coarse[interface].heights[tile.inside(self.box)] = face.heights
                self.coarse[interface].weights[tile.inside(self.box)] = face.weights
        ground = self.coarse.get(Interface.GROUND)
        self.short = ground.weights <= WHOLE if ground else np.ones(self.box.shape, bool)

    def _coarse_cells(self, nodes: Box) -> Box:
        return nodes.cells(self.zones.refinement).blocks(self.zones.resampling)

    def _resample(self, tile: Box) -> Faces:
        """The mean height and the weight of coarse cells."""
        fine = tile.cells(self.zones.resampling)
        nodes = fine.blocks(self.zones.refinement)
        u, v = (x.ravel() // self.zones.refinement for x in fine.mesh())

        def mean(values: np.ndarray) -> np.ndarray:
            rows, columns = tile.shape
            values = values[v - nodes.v0].reshape(rows, self.zones.resampling, -1).mean(1, float)
            return values[:, u - nodes.u0].reshape(rows, columns, -1).mean(2)

        def coarsened(face: Face) -> Face:
            weight = mean(face.weights)
            total = mean(np.nan_to_num(face.heights) * face.weights)
            if face.ceiling is not None:
                total = np.minimum(total, mean(face.ceiling * face.weights))
            return Face(total / np.maximum(weight, 1e-30), weight)

        faces = {interface: coarsened(face) for interface, face in self.masses.cells(nodes).items()}
        return {
            key: face for key, face in faces.items() if not key.from_sea_level or face.heights.any()
        }

    def integrate(
        self, at: FieldPoints, fast: bool, gridded: bool, progress: Progress
    ) -> np.ndarray:
        """A row for each `Interface` with its integral, and one with the covered area."""
        out, done = np.zeros((len(Interface) + 1, len(at.u))), 0
        side = max(1, TILE // self.zones.refinement)
        for index in neighbourhoods(at.u, at.v, np.ones(len(at.u), bool), side):
            part = stage(progress, done / len(at.u), (done + len(index)) / len(at.u))
            out[:, index] = self._tile(at.take(index), fast, part)
            done += len(index)
        return out

    def _tile(self, at: FieldPoints, fast: bool, progress: Progress) -> np.ndarray:
        box = self._around(Box.around(at.u + 0.5, at.v + 0.5), self.zone2_cells, self.zone2_cells)
        nodes = box.cells(self.zones.resampling).blocks(self.zones.refinement).grown(1, 1)
        faces = self.masses.cells(nodes) if box.size else {}
        metrics = self.sheet.geometry.anchors(at.u, at.v).at(at.u, at.v)
        out, fine, coarse = np.zeros((len(Interface) + 1, len(at.u))), [], []

        def levelled(interface: Interface, bend: np.ndarray) -> FieldPoints:
            return at._replace(level=at.level * (not interface.from_sea_level), bend=bend)

        for interface, face in faces.items():
            ground, centre = (
                bilinear(x.heights, at.u - nodes.u0, at.v - nodes.v0)
                for x in (faces[Interface.GROUND], face)
            )
            points = levelled(interface, followed_bend(at.bend, np.nan_to_num(ground - centre)))
            cells = self._fine_cells(face, nodes, box.cells(self.zones.resampling))
            centre = np.where(np.isnan(centre), at.height, centre + points.bend)
            _add(out, interface, *self._wedges(cells, points, metrics, centre))
            fine.append(_Summed(interface, cells, records_of(points, metrics)[0]))
        for interface, cells in self.coarse.items():
            points = levelled(interface, np.zeros_like(at.bend))
            coarse.append(_Summed(interface, cells, records_of(points, metrics)[0]))
        records = records_of(at, metrics)[1]

        def work(n: int) -> None:
            self._point(n, at.u[n], at.v[n], records[n], fine, coarse, fast, out[:, n])

        in_threads(work, range(len(at.u)), progress)
        return out

    def _around(self, here: Box, du: float, dv: float) -> Box:
        """The coarse cells that there are within so many DEM cells of a box of those."""
        return self._coarse_cells(here.grown(du, dv).grown(self.side, self.side)).within(self.box)

    def _fine_cells(self, face: Face, nodes: Box, box: Box) -> FlatCells:
        k, (i, j) = self.zones.refinement, box.mesh()
        own = j // k - nodes.v0, i // k - nodes.u0  # the DEM cell that each is part of
        middles = np.broadcast_arrays(
            (i + 0.5) / k - 0.5 - nodes.u0, (j + 0.5) / k - 0.5 - nodes.v0
        )
        heights = face.heights[own] if k == 1 else bilinear(face.heights, *middles)
        ceilings = np.broadcast_to(np.inf if face.ceiling is None else face.ceiling, nodes.shape)
        heights, weights, ceilings = (
            x.astype(float) for x in (np.nan_to_num(heights), face.weights[own], ceilings[own])
        )
        return FlatCells(heights, weights, ceilings, box.u0, box.v0, 1 / k, self.ring.outer)

    def _first_of_zone1(self, position: Any) -> Any:
        """The number of the first of the two nearest fine cells, along u or v."""
        return np.floor((position + 0.5) * self.zones.refinement - 0.5).astype(int)

    def _point(
        self,
        n: int,
        u: float,
        v: float,
        metric: Any,
        fine: list[_Summed],
        coarse: list[_Summed],
        fast: bool,
        out: np.ndarray,
    ) -> None:
        """Add zones 2 to 4 of point number n."""
        here, count = Box.around(np.array(u + 0.5), np.array(v + 0.5)), self.zones.resampling
        box = self._around(here, *self.sheet.geometry.reach)
        if not box.size or not coarse:
            return

        def add(faces: list[_Summed], box: Box, chosen: np.ndarray) -> None:
            for interface, cells, points in faces:
                _add(
                    out,
                    interface,
                    *sum_cells(cells, box, chosen, points[n], metric, self.ring, fast),
                )

        def offsets(box: Box) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            i, j = box.mesh()
            du, dv = offset_of(self.side, i, u), offset_of(self.side, j, v)
            return du, dv, squared_distance(Metric(*metric.item()), du, dv)

        close = self._around(here, self.zone2_cells, self.zone2_cells).within(box)
        du, dv, q = offsets(close)
        reach = self.side / 2 + 1 / self.zones.refinement  # zone 2 takes the coarse cells of zone 1
        near = (q <= self.zones.zone2_radius**2) | ((np.abs(du) <= reach) & (np.abs(dv) <= reach))
        far = np.ones(box.shape, bool)
        far[close.inside(box)] = ~near
        add(coarse, box, far)
        if close.size:
            zone2, cells = near.repeat(count, 0).repeat(count, 1), close.cells(count)
            i, j = int(self._first_of_zone1(u)), int(self._first_of_zone1(v))
            zone2[Box(i, j, i + 2, j + 2).within(cells).inside(cells)] = False
            add(fine, cells, zone2)
        # Whole cells count by their centres, so the ring that they fill is not quite round.
        short = self.short[box.inside(self.box)]
        if short.any():
            q = offsets(box)[2]
            short = short & (~far | ((q >= self.ring.inner**2) & (q <= self.ring.outer**2)))
        if not short.any() and box.within(self.box.grown(-1, -1)) == box:
            out[-1] = np.pi * (self.ring.outer**2 - self.ring.inner**2)

    def _wedges(
        self, cells: FlatCells, at: FieldPoints, metrics: np.ndarray, centre: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The pull and the area of zone 1. `centre` is the face's height at each point."""
        metric, (rows, columns) = Metric(*metrics.T), cells.heights.shape
        i = self._first_of_zone1(at.u) + _QUADRANTS[0, :, None]
        j = self._first_of_zone1(at.v) + _QUADRANTS[1, :, None]
        u, v = offset_of(cells.side, i, at.u), offset_of(cells.side, j, at.v)
        own = (j - cells.v0).clip(0, rows - 1), (i - cells.u0).clip(0, columns - 1)
        weight = cells.weights[own] * (own[0] == j - cells.v0) * (own[1] == i - cells.u0)
        q, ceiling = squared_distance(metric, u, v), cells.ceilings[own]
        middle = np.minimum(centre, ceiling) - at.height
        rise = cell_top(at, q, cells.heights[own], ceiling) - middle
        # Each wedge stands in for a quadrant of the four cells, with the same ∬ 1/r.
        a = (np.abs(u) + cells.side / 2) * np.sqrt(metric.uu)
        b = (np.abs(v) + cells.side / 2) * np.sqrt(metric.vv)
        radius = (a * np.arcsinh(b / a) + b * np.arcsinh(a / b)) * 2 / np.pi
        outer = np.minimum(radius, self.ring.outer)
        inner = np.minimum(outer, self.ring.inner)
        slope = np.where(np.sqrt(q) > 1e-3 * outer, rise / (np.sqrt(q) + 1e-12), 0.0)
        top, bottom = (
            wedge(outer, height, incline) - wedge(inner, height, incline)
            for height, incline in ((middle, slope), (at.level - at.height, 0.0))
        )
        return np.sum((top - bottom) * weight, 0), np.sum(
            np.pi / 4 * (outer**2 - inner**2) * weight, 0
        )


def _add(out: np.ndarray, interface: Interface, pull: Any, area: Any) -> None:
    out[interface] += pull
    if interface == Interface.GROUND:
        out[-1] += area
