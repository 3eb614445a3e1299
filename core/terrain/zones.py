"""MAETEC's four zones (Arifianto et al. 2025) on one sheet.

Wedges take the four nearest fine cells, prisms the other fine cells of every coarse cell whose
centre is in zone 2, prisms the coarse cells of zone 3, and line masses the rest.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..feedback import Progress
from ..runtime.machine import in_threads, require_memory, threaded
from .adaptive.formulas import column
from .adaptive.layout import Stations
from .box import Box
from .dem import bilinear
from .geometry import cell_area, squared_distance
from .ground import Sheet
from .settings import Model, Zones


def face(x: np.ndarray, y: np.ndarray, a: np.ndarray, b: np.ndarray, z: np.ndarray) -> np.ndarray:
    """∬ 1/distance over a horizontal rectangle at height z, centred on (x, y) with half-sides a
    and b. The difference between a top and a bottom face is Nagy's prism, the paper's Eq. 2."""
    total, z = np.zeros(np.shape(x)), np.abs(z) + 1e-12
    for i in (-1, 1):
        east = x + i * a
        across = np.hypot(east, z)
        for j in (-1, 1):
            north = y + j * b
            angle = np.arctan2(east * north, z * np.hypot(across, north))
            logs = east * np.arcsinh(north / across) + north * np.arcsinh(east / np.hypot(north, z))
            total += i * j * (logs - z * angle)
    return total


def wedge(radius: np.ndarray, offset: Any, slope: Any) -> np.ndarray:
    """∬ 1/distance over a quarter of the cone z = offset + slope × r, out to `radius`.

    With no offset, a level one less a sloping one is the paper's Eq. 1.
    """
    k = 1 + slope * slope
    gap = np.abs(offset) + 1e-12
    angles = np.arcsinh((k * radius + offset * slope) / gap) - np.arcsinh(offset * slope / gap)
    rim = np.hypot(radius, offset + slope * radius)
    return np.pi / 2 * ((rim - gap) / k - offset * slope * angles / k**1.5)


class Zoned:
    """Fine cell i is centred on u = (i + 0.5) / refinement − 0.5."""

    def __init__(self, sheet: Sheet, model: Model, zones: Zones, progress: Progress) -> None:
        self.sheet, self.model, self.zones = sheet, model, zones
        nodes = sheet.window.corners()
        self.box = nodes.cells(zones.refinement).blocks(zones.resampling)
        fine_cells = (2 * zones.zone2_radius / sheet.geometry.narrowest * zones.refinement) ** 2
        require_memory(
            (self.box.size + min(fine_cells, nodes.size * zones.refinement**2)) * 400,
            "This choice of MAETEC zones",
            "Raise the resampling factor, shrink the zones, or use the adaptive method.",
        )
        self.weight, self.height = np.zeros((2, *self.box.shape))
        tiles = list(self.box.tiles(max(1, 512 * zones.refinement // zones.resampling)))
        for (weight, height), tile in zip(threaded(self._resample, tiles, progress), tiles):
            self.weight[tile.inside(self.box)], self.height[tile.inside(self.box)] = weight, height

    def _cells(self, nodes: Box) -> tuple[np.ndarray, np.ndarray]:
        heights = self.sheet.heights(nodes)
        return heights, np.isfinite(heights) * self.sheet.shares(nodes, -0.5)

    def _resample(self, tile: Box) -> tuple[np.ndarray, np.ndarray]:
        """The covered share and mean height of coarse cells."""
        fine = tile.cells(self.zones.resampling)
        nodes = fine.blocks(self.zones.refinement)
        heights, weights = self._cells(nodes)
        u, v = (x.ravel() // self.zones.refinement for x in fine.mesh())

        def mean(values: np.ndarray) -> np.ndarray:
            rows, columns = tile.shape
            values = values[v - nodes.v0].reshape(rows, self.zones.resampling, -1).mean(1, float)
            return values[:, u - nodes.u0].reshape(rows, columns, -1).mean(2)

        weight = mean(weights)
        return weight, mean(np.nan_to_num(heights) * weights) / np.maximum(weight, 1e-30)

    def integrate(self, at: Stations, fast: bool, gridded: bool, progress: Progress) -> np.ndarray:
        """Three rows: the integrals of the ground and of the sea floor, and the covered area."""

        def work(n: int) -> np.ndarray:
            one = at.take(slice(n, n + 1))
            g = self.sheet.geometry.anchors(one.u, one.v).at(one.u, one.v)[0]
            return self._station(Stations(*(values[0] for values in one)), g)

        return np.array(in_threads(work, range(len(at.u)), progress)).T

    def _station(self, at: Stations, g: np.ndarray) -> np.ndarray:
        zones, model = self.zones, self.model
        side = zones.resampling / zones.refinement
        here = Box.around(np.array([at.u + 0.5]), np.array([at.v + 0.5]))
        box = here.grown(*self.sheet.geometry.reach).grown(side, side)
        box = box.cells(zones.refinement).blocks(zones.resampling).within(self.box)
        if not box.size:
            return np.zeros(3)
        i, j = box.mesh()
        u, v = np.broadcast_arrays((i + 0.5) * side - 0.5 - at.u, (j + 0.5) * side - 0.5 - at.v)
        q = squared_distance(g, u[:1], v[:, :1])
        # Zone 2 always takes the coarse cells that hold zone 1.
        reach = side / 2 + 1 / zones.refinement
        near = (q <= zones.zone2_radius**2) | ((np.abs(u) <= reach) & (np.abs(v) <= reach))
        weight, height = self.weight[box.inside(self.box)], self.height[box.inside(self.box)]
        far = ~near & (weight > 0) & (q >= model.inner_radius**2) & (q <= model.radius**2)
        total = np.zeros(3)
        for zone, prisms in (
            (q <= zones.zone3_radius**2, True),
            (q > zones.zone3_radius**2, False),
        ):
            use = far & zone
            total += self._sum(at, g, u[use], v[use], height[use], weight[use], side, prisms)
        if near.any():
            row, column_ = np.nonzero(near)
            coarse = Box.around(column_ + box.u0, row + box.v0)
            total += self._near_zones(at, g, coarse, near[coarse.inside(box)])
        # Whole cells count by their centres, so the ring that they fill is not quite round.
        whole = (q >= model.inner_radius**2) & (q <= model.radius**2)
        if (weight[whole | near] > 0.999).all() and box.within(self.box.grown(-1, -1)) == box:
            total[2] = np.pi * (model.radius**2 - model.inner_radius**2)
        return total

    def _near_zones(self, at: Stations, g: np.ndarray, coarse: Box, near: np.ndarray) -> np.ndarray:
        model, k = self.model, self.zones.refinement
        fine = coarse.cells(self.zones.resampling)
        nodes = fine.blocks(k).grown(1, 1)
        heights, weights = self._cells(nodes)
        i, j = np.broadcast_arrays(*fine.mesh())
        use = np.kron(near, np.ones((self.zones.resampling,) * 2, bool))
        use &= weights[j // k - nodes.v0, i // k - nodes.u0] > 0
        i, j = i[use], j[use]
        u, v = (i + 0.5) / k - 0.5, (j + 0.5) / k - 0.5
        height, weight = (
            bilinear(heights, u - nodes.u0, v - nodes.v0),
            weights[j // k - nodes.v0, i // k - nodes.u0],
        )
        u, v = u - at.u, v - at.v
        q = squared_distance(g, u, v)
        height = height + at.bend * np.maximum(1 - q / at.bend_radius**2, 0) ** 2
        first_i, first_j = (math.floor((x + 0.5) * k - 0.5) for x in (at.u, at.v))
        zone1 = (i >= first_i) & (i <= first_i + 1) & (j >= first_j) & (j <= first_j + 1)
        zone2 = ~zone1 & (q >= model.inner_radius**2) & (q <= model.radius**2)
        total = self._sum(at, g, u[zone2], v[zone2], height[zone2], weight[zone2], 1 / k, True)
        if zone1.any():
            centre = bilinear(heights, np.array([at.u - nodes.u0]), np.array([at.v - nodes.v0]))[0]
            centre = at.height if np.isnan(centre) else centre + at.bend
            # Each wedge stands in for a quadrant of the four cells, with the same ∬ 1/r.
            a, b = ((np.abs(x[zone1]) + 0.5 / k) * np.sqrt(s) for x, s in ((u, g[0]), (v, g[2])))
            radius = (a * np.arcsinh(b / a) + b * np.arcsinh(a / b)) * 2 / np.pi
            total += self._wedges(
                at, centre, height[zone1], np.sqrt(q[zone1]), radius, weight[zone1]
            )
        return total

    def _wedges(
        self,
        at: Stations,
        centre: Any,
        height: np.ndarray,
        distance: np.ndarray,
        radius: np.ndarray,
        weight: np.ndarray,
    ) -> np.ndarray:
        outer = np.minimum(radius, self.model.radius)
        inner = np.minimum(outer, self.model.inner_radius)

        def between(middle: float, node: np.ndarray, level: float) -> float:
            slope = np.where(distance > 1e-3 * outer, (node - middle) / (distance + 1e-12), 0.0)
            top, bottom = (
                wedge(outer, z - at.height, s) - wedge(inner, z - at.height, s)
                for z, s in ((middle, slope), (level, 0.0))
            )
            return float((top - bottom) @ weight)

        sea = between(min(centre, 0), np.minimum(height, 0), 0.0) if self.sheet.sea else 0.0
        covered = np.pi / 4 * (outer**2 - inner**2) @ weight
        return np.array([between(centre, height, float(at.level)), sea, covered])

    def _sum(
        self,
        at: Stations,
        g: np.ndarray,
        u: np.ndarray,
        v: np.ndarray,
        height: np.ndarray,
        weight: np.ndarray,
        side: float,
        prisms: bool,
    ) -> np.ndarray:
        """Cells `side` DEM cells wide, as prisms or as line masses."""
        q, area = squared_distance(g, u, v), cell_area(g, u, v) * side**2
        below = at.height + self.model.drop * q

        def between(use: Any, level: Any) -> float:
            top, bottom = height[use] - below[use], level - below[use]
            if not prisms:
                return float(np.sum(column(q[use], top, bottom)[0] * area[use] * weight[use]))
            x, y = u[use] * np.sqrt(g[0]), v[use] * np.sqrt(g[2])
            stretch = np.sqrt(q[use] / (x * x + y * y))
            shape, half = (g[0] / g[2]) ** 0.25, np.sqrt(area[use]) / 2
            plan = x * stretch, y * stretch, half * shape, half / shape
            return float(np.sum((face(*plan, top) - face(*plan, bottom)) * weight[use]))

        sea = between(height < 0, 0.0) if self.sheet.sea else 0.0
        return np.array([between(slice(None), at.level), sea, np.sum(area * weight)])
