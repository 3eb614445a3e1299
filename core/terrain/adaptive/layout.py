"""How the adaptive method divides the ground about a point, and what it hands to a driver.

Nested boxes tile the ground exactly. Rays from the point cover the core. Around that, each patch
gets Gauss points. Then come blocks: each level fills its box, less the box inside it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..box import Box
from ..geometry import Geometry
from ..integrand import as_records
from ..masses.faces import Face
from ..settings import MassModel
from .pyramid import EMPTY, Levels, Moments

CORE = 2  # patches each way from the nearest node
GAUSS = 4
BLOCKS = 8  # each level starts this many of its blocks away and ends at twice that
RAYS = 6  # per half side of the core
ALL_LEVELS = range(64)


class Band(NamedTuple):
    """Where one level is used: half-widths in its own blocks."""

    level: int
    half_u: int
    half_v: int
    hole_u: int
    hole_v: int
    cut: int  # 1 where a radius may pass through it


@dataclass(frozen=True)
class Nesting:
    core: tuple[int, int]
    gauss: tuple[int, int]
    rays: int  # 0 where the inner radius leaves the core and the Gauss points out
    bands: tuple[Band, ...]

    @staticmethod
    def plan(geometry: Geometry, model: MassModel) -> Nesting:
        def halves(count: int) -> tuple[int, int]:
            u, v = (math.ceil(count * aspect - 0.1) for aspect in geometry.aspect)
            return u, v

        def farthest(half: tuple[int, int], side: int) -> float:
            cells = math.hypot(*((h + 1) / a for h, a in zip(half, geometry.aspect)))
            stretch = max(geometry.aspect)  # the aspect is that of the narrowest cells
            return 1.2 * cells * stretch * side * geometry.longest

        core, gauss, rays = halves(CORE), halves(GAUSS), RAYS
        blocks = halves(BLOCKS)
        if model.inner_radius > farthest(gauss, 1):
            rays = 0
        elif model.inner_radius > 0 or model.radius < farthest(gauss, 1):
            core, gauss, rays = blocks, blocks, 32  # only rays can end at a radius this near
        bands, hole, level = [], gauss, 0
        while any((h - 0.5) * (1 << level) < cells for h, cells in zip(hole, geometry.reach)):
            side = 1 << level
            half_u, half_v = (
                min(2 * h, math.ceil(cells / side) + 2) for h, cells in zip(blocks, geometry.reach)
            )
            far = farthest((half_u, half_v), side)
            near = (min(hole) - 1) * side * geometry.narrowest
            if far > model.inner_radius:
                cut = model.radius < far or model.inner_radius > near
                bands.append(Band(level, half_u, half_v, *hole, int(cut)))
            hole, level = blocks, level + 1
        return Nesting(core, gauss, rays, tuple(bands))

    def needed(self, points: Box, levels: range) -> dict[int, Box]:
        """The patches that each of these levels needs for any point in a box."""
        return {
            band.level: points.grown(
                (band.half_u + 1) << band.level, (band.half_v + 1) << band.level
            )
            for band in self.bands
            if band.level in levels
        }

    @cached_property
    def fan(self) -> np.ndarray:
        """Gauss nodes and weights along half a side of the core, as two rows."""
        nodes, weights = np.polynomial.legendre.leggauss(max(self.rays, 1))
        return np.array([(nodes + 1) / 2, weights / 2])


class Patches(NamedTuple):
    """A face next to a group of points: min(heights, ceilings), from the patch (u0, v0) on."""

    heights: np.ndarray
    weights: np.ndarray
    ceilings: np.ndarray
    u0: int
    v0: int

    @staticmethod
    def of(face: Face, box: Box) -> Patches:
        weights, ceilings = (
            np.full(box.shape, values, np.float32)
            for values in (face.weights, np.inf if face.ceiling is None else face.ceiling)
        )
        return Patches(face.heights.astype(float), weights, ceilings, box.u0, box.v0)


# A band's block (i, j) is number origin + j × stride + i. Those outside its Box are empty.
# In a whole band, every block is a `whole_block` but for its relief.
_BAND_COLUMNS = (*Band._fields, "origin", "stride", "whole", *Box._fields)


class BandBlocks(NamedTuple):
    """A face's levels around a group of points, flattened. The first block is an empty one."""

    moments: np.ndarray  # (the Moments, blocks)
    bands: np.ndarray  # a record for each level that has any

    def only(self, levels: range) -> BandBlocks:
        return self._replace(bands=self.bands[np.isin(self.bands["level"], levels)])

    @staticmethod
    def none() -> BandBlocks:
        return BandBlocks.gather(Nesting((0, 0), (0, 0), 0, ()), {}, Box(0, 0, 0, 0))

    @staticmethod
    def gather(layout: Nesting, levels: Levels, points: Box) -> BandBlocks:
        parts, rows, start = [], [], 1
        needed = layout.needed(points, ALL_LEVELS)
        for band in layout.bands:
            if band.level in levels:
                box = needed[band.level].blocks(1 << band.level)
                crop, stride = levels[band.level].crop(box), box.shape[1]
                if (weight := Moments(*crop.data).weight).any():
                    whole = crop.box == box and weight.min() == 4**band.level
                    parts.append((start, box, crop))
                    rows.append([*band, start - box.v0 * stride - box.u0, stride, whole, *crop.box])
                    start += box.size
        moments = np.full((len(EMPTY), start), EMPTY[:, None])
        for first, box, crop in parts:
            for target, source in zip(moments, crop.data):
                target[first : first + box.size].reshape(box.shape)[crop.box.inside(box)] = source
        table = np.array(rows, np.int64).reshape(-1, len(_BAND_COLUMNS))
        return BandBlocks(moments, as_records(_BAND_COLUMNS, table))
