"""The masses on one sheet, as the faces at which the density changes.

A body pulls with G × its density × [I(top) − I(bottom)], so all bodies together are a sum over
faces, and a method needs to integrate only one thing: a surface with a weight for each cell.
"""

from __future__ import annotations

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from ...feedback import Progress
from ...geodesy import Pair, Projection
from ..box import Box, neighbourhoods
from ..dem import Dem
from ..ground import Sheet
from .bodies import FRESH_WATER_DENSITY, Bodies
from .densities import mean_densities
from .outlines import Polygons

_SKY = np.float32(20_000)  # m: ground that any lake's level cuts off
_DENSITY_UNIT = 1000.0  # kg/m³ in a weight of 1


class Interface(IntEnum):
    GROUND = 0
    SEA_FLOOR = 1
    LAKE_TOP = 2
    LAKE_BED = 3
    FILL_TOP = 4
    FILL_BED = 5
    # Rock above sea level is the rock's top less its part below sea level. Where there is a map of
    # density, the uniform rock is taken out and the mapped rock put in.
    UNIFORM_TOP = 6
    UNIFORM_FLOOR = 7
    MAPPED_TOP = 8
    MAPPED_FLOOR = 9

    @property
    def from_sea_level(self) -> bool:
        """Whether its integral starts at sea level. The others start at the points' own level."""
        return self == Interface.SEA_FLOOR or self >= Interface.UNIFORM_TOP


def density_steps(fill: float) -> np.ndarray:
    """The density below each interface less that above it, in three parts: so many times the
    rock's, less so many times the sea's, plus so many kg/m³."""
    steps = {
        Interface.GROUND: (1, 0, 0),
        Interface.SEA_FLOOR: (0, 1, 0),
        Interface.LAKE_TOP: (0, 0, FRESH_WATER_DENSITY),
        Interface.LAKE_BED: (0, 0, -FRESH_WATER_DENSITY),
        Interface.FILL_TOP: (-1, 0, fill),
        Interface.FILL_BED: (1, 0, -fill),
        Interface.UNIFORM_TOP: (-1, 0, 0),
        Interface.UNIFORM_FLOOR: (1, 0, 0),
        Interface.MAPPED_TOP: (0, 0, _DENSITY_UNIT),
        Interface.MAPPED_FLOOR: (0, 0, -_DENSITY_UNIT),
    }
    return np.array([steps[interface] for interface in Interface], float)


class Face(NamedTuple):
    """The surface min(heights, ceiling). Heights are at nodes; weights and ceilings are those of
    patches or of cells, and may be one number for all."""

    heights: np.ndarray
    weights: Any
    ceiling: Any = None


Faces = dict[Interface, Face]


def followed_bend(bend: Any, depth: Any) -> Any:
    """The bend of a face that lies `depth` under the ground: what the cover does not take up."""
    return np.sign(bend) * np.maximum(np.abs(bend) - np.maximum(depth, 0), 0)


def over_corners(reduce: np.ufunc, nodes: np.ndarray) -> np.ndarray:
    """Such as the lowest of each patch's four corners."""
    pairs = reduce(nodes[:-1], nodes[1:])
    return reduce(pairs[:, :-1], pairs[:, 1:])


class Masses:
    """`own` is the CRS of outlines that name none."""

    def __init__(
        self, sheet: Sheet, bodies: Bodies, own: Projection | None, progress: Progress
    ) -> None:
        self.sheet, self.density_grid = sheet, bodies.density_grid
        self.bed = None if bodies.bed is None else Dem(bodies.bed, None)
        self.lakes, self.dry_land = (
            Polygons(outlines, own, sheet.frame, sheet.window, progress) if outlines else None
            for outlines in (bodies.lakes, bodies.dry_land)
        )
        self.met: set[Interface] = set()  # in what has been read so far

    def patches(self, box: Box) -> Faces:
        """The faces that these bilinear patches have, each weighted only where it counts."""
        heights, weights = self.sheet.patches(box)
        if not weights.any():
            return {}
        return self._faces(heights, weights, box, box.corners())

    def cells(self, nodes: Box) -> Faces:
        """The same for flat cells about the nodes. Heights are NaN where there are none."""
        heights = self.sheet.heights(nodes)
        return self._faces(
            heights, np.isfinite(heights) * self.sheet.shares(nodes, -0.5), nodes, nodes
        )

    def water(self, box: Box, shift: float = 0.0) -> tuple[Any, Pair | None]:
        """The share of each patch that the sea may cover, and the lakes' share and level."""
        lakes, dry = (x.cover(box, shift) if x else None for x in (self.lakes, self.dry_land))
        open_to_sea = np.float32(self.sheet.sea)
        for closed in (lakes, dry):
            if closed:
                open_to_sea = np.maximum(open_to_sea - closed[0], 0)
        return open_to_sea, lakes

    def water_level(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """The height of the sea or the lake at each position, or −∞ where neither can be."""
        result = np.full(len(u), 0.0 if self.sheet.sea else -np.inf)
        if self.lakes or self.dry_land:
            for group in neighbourhoods(u, v, np.ones(len(u), bool), 256):
                box = Box.around(u[group], v[group])
                sea, lakes = self.water(box)
                level = np.broadcast_to(np.where(sea > 0.5, 0.0, -np.inf), box.shape)
                level = np.where(lakes[0] >= 0.5, lakes[1], level) if lakes else level
                result[group] = level[
                    (v[group] - box.v0).astype(int), (u[group] - box.u0).astype(int)
                ]
        return result

    def _faces(self, heights: np.ndarray, weights: Any, box: Box, nodes: Box) -> Faces:
        flat = box == nodes
        shift = -0.5 if flat else 0.0

        def where(reached: np.ndarray) -> np.ndarray:
            return reached if flat else over_corners(np.logical_or, reached)

        def below(surface: np.ndarray, share: Any, ceiling: Any) -> Face:
            """Flat cells are averaged before the ceiling cuts them off, so dry ones count too."""
            if flat:
                return Face(surface, weights * share, ceiling)
            lowest = over_corners(np.minimum, surface)
            return Face(surface, weights * share * (lowest < ceiling), ceiling)

        faces, rock, sea_level = {Interface.GROUND: Face(heights, weights)}, heights, np.float32(0)
        sea, lakes = self.water(box, shift)
        if self.sheet.sea and (flat or heights.min() < 0):
            faces[Interface.SEA_FLOOR] = below(heights, sea, sea_level)
        if lakes:
            faces[Interface.LAKE_BED] = bed = below(heights, *lakes)
            faces[Interface.LAKE_TOP] = bed._replace(heights=np.full_like(heights, _SKY))
        if self.bed is not None:
            rock, known = heights.copy(), np.isfinite(heights)
            rock[known] = np.fmin(
                heights[known], self.bed.resampled(self.sheet.frame, nodes, known)
            )
            filled = weights * where(rock < heights)
            faces[Interface.FILL_TOP] = Face(heights, filled)
            faces[Interface.FILL_BED] = Face(rock, filled)
        mapped = self.density_grid and mean_densities(
            self.density_grid, self.sheet.frame, box, shift
        )
        if mapped:
            share, density = mapped[0], mapped[1] / np.float32(_DENSITY_UNIT)
            faces[Interface.UNIFORM_TOP] = Face(rock, weights * share)
            faces[Interface.MAPPED_TOP] = Face(rock, weights * density)
            faces[Interface.UNIFORM_FLOOR] = below(rock, share, sea_level)
            faces[Interface.MAPPED_FLOOR] = below(rock, density, sea_level)
        faces = {interface: face for interface, face in faces.items() if face.weights.any()}
        self.met.update(
            interface
            for interface, face in faces.items()
            if not flat
            or face.ceiling is None
            or ((face.heights < face.ceiling) * face.weights).any()
        )
        return faces
