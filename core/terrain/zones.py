"""MAETEC's four zones (Arifianto et al. 2025) on one sheet.

Wedges take the four nearest fine cells, prisms the other fine cells of every coarse cell whose
centre is in zone 2, prisms the coarse cells of zone 3, and line masses the rest.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..feedback import Progress, stage
from ..runtime.machine import in_threads, require_memory, threaded
from .box import Box, neighbourhoods
from .dem import bilinear
from .geometry import Metric, squared_distance
from .integrand import FieldPoints, bend_share
from .masses.faces import Face, Faces, Interface, Masses, followed_bend
from .prisms import Cells, sum_cells, wedge
from .settings import MassModel, Zones

TILE = 256  # DEM cells each way, whose points share one reading of the DEM
WHOLE = 0.999  # of a coarse cell's area: rounding leaves no more out


class Zoned:
    """Fine cell i is centred on u = (i + 0.5) / refinement − 0.5."""

    def __init__(self, masses: Masses, model: MassModel, zones: Zones, progress: Progress) -> None:
        self.masses, self.sheet, self.ring, self.zones = masses, masses.sheet, model.ring, zones
        self.side = zones.resampling / zones.refinement  # of a coarse cell, in DEM cells
        nodes, narrowest = self.sheet.window.corners(), self.sheet.geometry.narrowest
        self.box = self._coarse_cells(nodes)
        self.zone2_cells = zones.zone2_radius / narrowest + self.side + 1
        fine_cells = min((2 * self.zone2_cells) ** 2, nodes.size) * zones.refinement**2
        require_memory(
            (self.box.size + fine_cells) * 400,
            "This choice of MAETEC zones",
            "Raise the resampling factor, shrink the zones, or use the adaptive method.",
        )
        self.coarse: Faces = {}
        tiles = list(self.box.tiles(max(1, int(512 / self.side))))
        for faces, tile in zip(threaded(self._resample, tiles, progress), tiles):
            for interface, face in faces.items():
                if interface not in self.coarse:
                    self.coarse[interface] = Face(*np.zeros((2, *self.box.shape)))
                for target, source in zip(self.coarse[interface][:2], face):
                    target[tile.inside(self.box)] = source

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

        return {interface: coarsened(face) for interface, face in self.masses.cells(nodes).items()}

    def integrate(
        self, at: FieldPoints, fast: bool, gridded: bool, progress: Progress
    ) -> np.ndarray:
        """A row for each `Interface` with its integral, and one with the covered area."""
        out, done = np.zeros((len(Interface) + 1, len(at.u))), 0
        for index in neighbourhoods(at.u, at.v, np.ones(len(at.u), bool), TILE):
            part = stage(progress, done / len(at.u), (done + len(index)) / len(at.u))
            out[:, index] = np.transpose(self._tile(at.take(index), fast, part))
            done += len(index)
        return out

    def _tile(self, at: FieldPoints, fast: bool, progress: Progress) -> list[np.ndarray]:
        margin = self.zone2_cells + 2 * self.side + 2
        nodes = Box.around(at.u, at.v).grown(margin, margin)
        nodes = nodes.within(self.sheet.window.grown(self.side + 3, self.side + 3))
        faces = self.masses.cells(nodes) if nodes.size else {}
        metrics = self.sheet.geometry.anchors(at.u, at.v).at(at.u, at.v)

        def work(n: int) -> np.ndarray:
            point = FieldPoints(*(values[n] for values in at))
            return self._point(point, metrics[n], faces, nodes, fast)

        return in_threads(work, range(len(at.u)), progress)

    def _point(
        self, at: FieldPoints, metric: np.ndarray, faces: Faces, nodes: Box, fast: bool
    ) -> np.ndarray:
        out, side = np.zeros(len(Interface) + 1), self.side
        here = Box.around(np.array([at.u + 0.5]), np.array([at.v + 0.5]))
        box = self._coarse_cells(here.grown(*self.sheet.geometry.reach).grown(side, side))
        box = box.within(self.box)
        if not box.size or not self.coarse:
            return out

        def offsets(cells: Box) -> tuple[np.ndarray, np.ndarray]:
            i, j = cells.mesh()
            return (i + 0.5) * side - 0.5 - at.u, (j + 0.5) * side - 0.5 - at.v

        close = self._coarse_cells(here.grown(self.zone2_cells, self.zone2_cells)).within(box)
        u, v = offsets(close)
        reach = side / 2 + 1 / self.zones.refinement  # zone 2 takes the coarse cells of zone 1
        near = squared_distance(Metric(*metric), u, v) <= self.zones.zone2_radius**2
        near |= (np.abs(u) <= reach) & (np.abs(v) <= reach)
        u, v = offsets(box)
        for interface, coarse in self.coarse.items():
            level = 0.0 if interface.from_sea_level else at.level
            top, weight = coarse.heights[box.inside(self.box)], coarse.weights[box.inside(self.box)]
            weight = weight * (top < 0) if interface == Interface.SEA_FLOOR else weight.copy()
            weight[close.inside(box)][near] = 0
            if weight.any():
                cells = Cells(u[0], v[:, 0], top - at.height, weight, level - at.height, side)
                _add(
                    out,
                    interface,
                    sum_cells(cells, metric, self.ring, self.zones.zone3_radius, fast),
                )
        if near.any() and faces:
            row, column = np.nonzero(near)
            zone2 = Box.around(column + close.u0, row + close.v0)
            out += self._near_zones(
                at, metric, faces, nodes, zone2, near[zone2.inside(close)], fast
            )
        # Whole cells count by their centres, so the ring that they fill is not quite round.
        short = self.coarse[Interface.GROUND].weights[box.inside(self.box)] <= WHOLE
        if short.any():
            q = squared_distance(Metric(*metric), u, v)
            counted = (q >= self.ring.inner**2) & (q <= self.ring.outer**2)
            counted[close.inside(box)] |= near
            short &= counted
        if not short.any() and box.within(self.box.grown(-1, -1)) == box:
            out[-1] = np.pi * (self.ring.outer**2 - self.ring.inner**2)
        return out

    def _near_zones(
        self,
        at: FieldPoints,
        metric: np.ndarray,
        faces: Faces,
        nodes: Box,
        coarse: Box,
        near: np.ndarray,
        fast: bool,
    ) -> np.ndarray:
        """Zones 1 and 2: the fine cells of the `near` ones of a box of coarse cells."""
        out, k, count = np.zeros(len(Interface) + 1), self.zones.refinement, self.zones.resampling
        i, j = coarse.cells(count).mesh()
        own = j // k - nodes.v0, i // k - nodes.u0  # the DEM cell that each is part of
        u, v = (i + 0.5) / k - 0.5, (j + 0.5) / k - 0.5
        on_nodes = np.broadcast_arrays(u - nodes.u0, v - nodes.v0)
        u, v = u - at.u, v - at.v
        q = squared_distance(Metric(*metric), u, v)
        first_i, first_j = (math.floor((x + 0.5) * k - 0.5) for x in (at.u, at.v))
        zone1 = (i >= first_i) & (i <= first_i + 1) & (j >= first_j) & (j <= first_j + 1)
        near, bent = near.repeat(count, 0).repeat(count, 1), bend_share(q, at.bend_radius)
        spot = np.array([at.u - nodes.u0]), np.array([at.v - nodes.v0])
        ground = bilinear(faces[Interface.GROUND].heights, *spot)[0]
        for interface, face in faces.items():
            centre = bilinear(face.heights, *spot)[0]
            bend = followed_bend(at.bend, np.nan_to_num(ground - centre))
            centre = at.height if np.isnan(centre) else centre + bend
            height = face.heights[own] if k == 1 else bilinear(face.heights, *on_nodes)
            ceiling = np.broadcast_to(np.inf if face.ceiling is None else face.ceiling, nodes.shape)
            top = np.minimum(np.nan_to_num(height) + bend * bent, ceiling[own]) - at.height
            weight = face.weights[own] * near
            bottom = (0.0 if interface.from_sea_level else at.level) - at.height
            if (top[weight > 0] == bottom).all() and interface != Interface.GROUND:
                continue
            cells = Cells(u[0], v[:, 0], top, weight * ~zone1, bottom, 1 / k)
            _add(out, interface, sum_cells(cells, metric, self.ring, self.ring.outer, fast))
            row, column = four = np.nonzero(zone1 & (weight > 0))
            cells = Cells(u[0, column], v[row, 0], top[four], weight[four], bottom, 1 / k)
            centres = np.minimum(centre, ceiling[own][four]) - at.height
            _add(out, interface, self._wedges(cells, Metric(*metric), centres, np.sqrt(q[four])))
        return out

    def _wedges(self, cells: Cells, metric: Metric, centre: Any, distance: Any) -> np.ndarray:
        """Each wedge stands in for a quadrant of the four cells, with the same ∬ 1/r."""
        a = (np.abs(cells.u) + cells.side / 2) * np.sqrt(metric.uu)
        b = (np.abs(cells.v) + cells.side / 2) * np.sqrt(metric.vv)
        radius = (a * np.arcsinh(b / a) + b * np.arcsinh(a / b)) * 2 / np.pi
        outer = np.minimum(radius, self.ring.outer)
        inner = np.minimum(outer, self.ring.inner)
        slope = np.where(distance > 1e-3 * outer, (cells.top - centre) / (distance + 1e-12), 0.0)
        top, bottom = (
            wedge(outer, offset, rise) - wedge(inner, offset, rise)
            for offset, rise in ((centre, slope), (cells.bottom, 0.0))
        )
        return np.array([top - bottom, np.pi / 4 * (outer**2 - inner**2)]) @ cells.weight


def _add(out: np.ndarray, interface: Interface, pull_and_area: np.ndarray) -> None:
    out[interface] += pull_and_area[0]
    if interface == Interface.GROUND:
        out[-1] += pull_and_area[1]
