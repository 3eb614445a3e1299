"""The ground made of a local and a regional DEM, as sheets that cover it once.

The local sheet fills a rectangle of whole regional patches around the local DEM, taking regional
heights where it has none of its own. The regional sheet leaves that rectangle out.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..feedback import InputError, Progress, silent
from ..geodesy import Pair
from ..grid import Frame, Raster
from .box import Box, neighbourhoods
from .dem import Dem, bilinear
from .geometry import Geometry
from .lattice import transfer, transfer_nodes
from .settings import MassModel


def _share_inside(box: Box, u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """The share of each cell inside `box`, given where the cells' corners fall."""
    share = np.ones((), np.float32)
    for corner, low, high in ((u, box.u0, box.u1), (v, box.v0, box.v1)):
        middle = (corner[:-1, :-1] + corner[1:, 1:]) / 2
        half = np.hypot(np.diff(corner[:-1], axis=1), np.diff(corner[:, :-1], axis=0)) / 2
        overlap = np.minimum(middle + half, high) - np.maximum(middle - half, low)
        share = share * np.clip(overlap / (2 * half), 0, 1).astype(np.float32)
    return np.nan_to_num(share)


@dataclass(frozen=True)
class Sheet:
    """The part of the ground that is integrated on one DEM's lattice."""

    dem: Dem
    geometry: Geometry
    window: Box  # the patches that may be needed
    rectangle: Box | None = None  # on the regional lattice
    regional: Dem | None = None  # set in the local sheet
    sea: bool = False
    smoothed: tuple[Dem, ...] = ()  # where given, the first with a height replaces the ground's
    bounds: Dem | None = None  # where given, there is no ground where this has no height

    @property
    def frame(self) -> Frame:
        return self.dem.raster.frame

    def heights(self, nodes: Box) -> np.ndarray:
        values = self.dem.heights(nodes)
        if self.regional is not None:
            wanted = np.isnan(values) | (self.sea & (values == 0))
            if wanted.any():
                own, other = values[wanted], self.regional.resampled(self.frame, nodes, wanted)
                values[wanted] = np.where(np.isnan(own) | (other < 0), other, own)
            if np.isnan(values).any():  # the regional DEM has nothing here either
                alone = Dem(self.dem.raster, self.regional.voids).heights(nodes)
                values = np.where(np.isnan(values), alone, values)
        if self.bounds is not None:
            known = np.isfinite(values)
            values[known] += 0 * self.bounds.resampled(self.frame, nodes, known)
        if self.smoothed:
            waiting = np.isfinite(values)
            for smooth in self.smoothed:
                values[waiting] = smooth.resampled(self.frame, nodes, waiting)
                waiting &= np.isnan(values)
        return values

    def shares(self, patches: Box, shift: float = 0.0) -> np.ndarray:
        """How much of each patch is this sheet's; a single 1 where all are. With a `shift` of
        -0.5, the same for the cells that are centred on the nodes."""
        if self.rectangle is None:
            return np.ones((), np.float32)
        if self.regional is None:
            if not patches.grown(1, 1).within(self.rectangle).size:
                return np.ones((), np.float32)
            u, v = np.broadcast_arrays(*patches.corners().mesh())
            return 1 - _share_inside(self.rectangle, u + shift, v + shift)
        outline = transfer(self.frame, self.regional.raster.frame, *patches.grown(1, 1).samples(5))
        if self.rectangle.holds(*outline).all():
            return np.ones((), np.float32)
        shifted = self.frame.part(self.frame.shape, shift, shift)
        corners = transfer_nodes(shifted, self.regional.raster.frame, patches.corners())
        return _share_inside(self.rectangle, *corners)

    def patches(self, box: Box) -> Pair:
        """Heights at the corners, with 0 for none, and each patch's weight (or a single 1)."""
        weights = self.shares(box)
        if not weights.any():
            return np.zeros(box.corners().shape, np.float32), weights
        heights = self.heights(box.corners())
        missing = np.isnan(heights)
        if missing.any():
            heights[missing] = 0.0
            missing = missing[:-1] | missing[1:]
            weights = weights * ~(missing[:, :-1] | missing[:, 1:])
        return heights, weights

    def surface(self, u: np.ndarray, v: np.ndarray, progress: Progress = silent) -> np.ndarray:
        """The ground's height at any positions; NaN off this sheet."""
        result = np.full(u.shape, np.nan)
        for group in neighbourhoods(u, v, self.window.grown(1, 1).holds(u, v), 256):
            progress(0.0)
            box = Box.around(u[group], v[group]).corners()
            result[group] = bilinear(self.heights(box), u[group] - box.u0, v[group] - box.v0)
        return result


def _own_sheet(
    dem: Dem, u: np.ndarray, v: np.ndarray, model: MassModel, margin: float
) -> Sheet | None:
    """The sheet of a DEM for those points that come within the radius and `margin` metres of it."""
    frame, extent = dem.raster.frame, Box(0, 0, dem.nodes.u1 - 1, dem.nodes.v1 - 1)
    known = np.isfinite(u) & np.isfinite(v)
    u, v = u[known], v[known]
    if not u.size:
        return None
    outside = np.hypot(u - np.clip(u, 0, extent.u1), v - np.clip(v, 0, extent.v1))
    closest = outside.argmin()
    steps = frame.ground_steps(np.clip(u[closest], 0, extent.u1), np.clip(v[closest], 0, extent.v1))
    near = outside <= 2 + 1.5 * (model.radius + margin) / np.hypot(*steps).min()
    if not near.any():
        return None
    geometry = Geometry.survey(frame, u[near], v[near], model.radius)
    # Blocks that the radius cuts are needed whole, and are at most a seventh of it wide.
    needed = Box.around(u[near], v[near]).grown(*(8 / 7 * cells + 2 for cells in geometry.reach))
    return Sheet(dem, geometry, needed, sea=model.sea)


def lay_sheets(
    rasters: Sequence[Raster], cells: Sequence[Pair], model: MassModel
) -> list[Sheet | None]:
    """A sheet for each DEM, or None for one out of reach. `cells` has the points on each DEM."""
    dems = [Dem(raster, model.voids) for raster in rasters]
    margin = 0.0
    if len(dems) == 2:
        margin = 2 * float(np.hypot(*rasters[1].frame.ground_steps()).max())
    sheets = [_own_sheet(dem, *at, model, margin) for dem, at in zip(dems, cells)]
    needed = [sheet.window if sheet else None for sheet in sheets]
    for number, sheet in enumerate(sheets):
        if sheet is not None:
            window = sheet.window.within(Box(0, 0, sheet.dem.nodes.u1 - 1, sheet.dem.nodes.v1 - 1))
            sheets[number] = replace(sheet, window=window) if window.size else None
    local, regional = sheets[0], sheets[-1]
    if len(sheets) == 1 or local is None or regional is None or needed[0] is None:
        return sheets
    u, v = transfer(local.frame, regional.frame, *local.window.grown(1, 1).samples(33))
    if not (np.isfinite(u) & np.isfinite(v)).all():
        raise InputError(
            "The DEM lies where the regional DEM's CRS is not defined. Check both CRSs."
        )
    rectangle = Box.around(u, v)
    window = Box.around(*transfer(regional.frame, local.frame, *rectangle.samples(33)))
    return [
        replace(
            local,
            dem=Dem(rasters[0], None),
            window=window.grown(2, 2).within(needed[0]),
            rectangle=rectangle,
            regional=regional.dem,
        ),
        replace(regional, rectangle=rectangle),
    ]
