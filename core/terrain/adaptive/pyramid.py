"""Blocks of 2ⁿ × 2ⁿ patches, each summed up by its moments so that its relief is not lost."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...feedback import Progress
from ...runtime.machine import threaded
from ..box import Box
from ..integrand import patch_height
from ..masses.faces import Face, Interface, Masses, over_corners

CHUNK = 512  # patches each way that are read and summed up at a time
CHUNK_LEVEL = 9
_ONE, _HALF, _TWELFTH = np.float32(1), np.float32(0.5), np.float32(1 / 12)


class Moments(NamedTuple):
    """Of the covered part of each block. A field that is the same for all may be one number."""

    weight: Any  # covered patches
    u: Any  # centroid, from the block's first corner
    v: Any
    z: Any  # mean height
    zz: Any  # variances and covariances
    uz: Any
    vz: Any
    uu: Any
    vv: Any


EMPTY = np.array([0, 0.5, 0.5, 0, 0, 0, 0, 1 / 12, 1 / 12], np.float32)


def ground_moments(heights: np.ndarray, weights: np.ndarray) -> Moments:
    """The exact moments of bilinear patches."""
    # In place, as fresh arrays cost more than the arithmetic. The slopes start doubled.
    total, step = heights[:-1] + heights[1:], heights[1:] - heights[:-1]
    mean, slope_u = total[:, 1:] + total[:, :-1], total[:, 1:] - total[:, :-1]
    slope_v, variance = step[:, 1:] + step[:, :-1], step[:, 1:] - step[:, :-1]  # so far, the twist
    mean *= np.float32(1 / 4)
    variance *= variance
    variance *= np.float32(1 / 3)
    for slope in (slope_u, slope_v):
        variance += np.square(slope, out=total[:, 1:])
        slope *= np.float32(1 / 24)
    variance *= np.float32(1 / 48)
    return Moments(weights, _HALF, _HALF, mean, variance, slope_u, slope_v, _TWELFTH, _TWELFTH)


def face_moments(face: Face) -> Moments:
    """The moments of patches that a ceiling may cut off; by quadrature in those that it crosses."""
    moments = ground_moments(face.heights, face.weights)
    if face.ceiling is None:
        return moments
    heights, ceiling = face.heights, np.broadcast_to(face.ceiling, moments.z.shape)
    cut = (face.weights > 0) & (over_corners(np.maximum, heights) > ceiling)
    level = cut & (over_corners(np.minimum, heights) >= ceiling)
    moments.z[level] = ceiling[level]
    moments.zz[level] = moments.uz[level] = moments.vz[level] = 0
    shore = cut & ~level
    nodes, gauss = np.polynomial.legendre.leggauss(5)
    a, b = (x.ravel() / 2 for x in np.meshgrid(nodes, nodes))
    share = np.outer(gauss, gauss).ravel() / 4
    corners = heights[:-1, :-1], heights[:-1, 1:], heights[1:, :-1], heights[1:, 1:]
    z00, z10, z01, z11 = (corner[shore, None] for corner in corners)
    ground = patch_height(z00, z10, z01, z11, a + 0.5, b + 0.5)
    floor = np.minimum(ground, ceiling[shore, None])
    mean = floor @ share
    moments.z[shore] = mean
    moments.zz[shore] = (floor - mean[:, None]) ** 2 @ share
    moments.uz[shore], moments.vz[shore] = floor @ (share * a), floor @ (share * b)
    return moments


def _join(moments: Moments, axis: int, side: int) -> Moments:
    """Join neighbours along rows (axis 0) or columns (axis 1); `side` is their width."""
    first, second = (
        Moments(*(x if not x.ndim else x[k::2] if axis == 0 else x[:, k::2] for x in moments))
        for k in (0, 1)
    )
    weight = first.weight + second.weight
    f = second.weight / np.maximum(weight, np.float32(1e-20))
    spread = f * (_ONE - f)
    du = second.u - first.u + np.float32(side * axis)
    dv = second.v - first.v + np.float32(side * (1 - axis))
    dz = second.z - first.z
    spread_dz = spread * dz

    def mixed(a: Any, b: Any, between: Any) -> Any:
        return a + f * (b - a) + between

    return Moments(
        weight,
        first.u + f * du,
        first.v + f * dv,
        first.z + f * dz,
        mixed(first.zz, second.zz, spread_dz * dz),
        mixed(first.uz, second.uz, spread_dz * du),
        mixed(first.vz, second.vz, spread_dz * dv),
        mixed(first.uu, second.uu, spread * du * du),
        mixed(first.vv, second.vv, spread * dv * dv),
    )


def _coarser(moments: Moments, level: int) -> Moments:
    return _join(_join(moments, 0, 1 << level), 1, 1 << level)


def _coarsened(patches: Moments, level: int) -> Moments:
    """What `level` joins would make of patches that all count in full, by matrix products."""
    side = 1 << level
    offsets = np.arange(side, dtype=np.float32) - np.float32((side - 1) / 2)
    share = np.full(side, 1 / side, np.float32)

    def mean(values: np.ndarray, down: np.ndarray = share, across: np.ndarray = share) -> Any:
        rows = down @ values.reshape(-1, side, values.shape[1])
        return rows.reshape(len(rows), -1, side) @ across

    z = mean(patches.z)
    rise = (patches.z.reshape(len(z), side, -1) - z.repeat(side, 1)[:, None]).reshape(
        patches.z.shape
    )
    uz = mean(patches.uz) + mean(rise, across=share * offsets)
    vz = mean(patches.vz) + mean(rise, down=share * offsets)
    rise *= rise
    centre, area = np.float32(side / 2), np.float32(side * side)
    spread = area * _TWELFTH
    return Moments(area, centre, centre, z, mean(patches.zz) + mean(rise), uz, vz, spread, spread)


@dataclass(frozen=True)
class BlockGrid:
    """A box of blocks of one size; `data` is (the nine moments, rows, columns)."""

    box: Box
    data: np.ndarray

    @staticmethod
    def empty(box: Box) -> BlockGrid:
        return BlockGrid(box, np.tile(EMPTY[:, None, None], (1, *box.shape)))

    def fill(self, box: Box, moments: Sequence[Any]) -> None:
        part = box.within(self.box)
        if part.size:
            for target, source in zip(self.data, moments):
                target[part.inside(self.box)] = source[part.inside(box)] if source.ndim else source

    def crop(self, box: Box) -> BlockGrid:
        part = box.within(self.box)
        return BlockGrid(part, self.data[(slice(None), *part.inside(self.box))])

    def coarser(self, level: int) -> BlockGrid:
        """The next level up from this one, whose number is `level`."""
        even = BlockGrid.empty(self.box.aligned(2))
        even.fill(self.box, list(self.data))
        return BlockGrid(even.box.blocks(2), np.array(_coarser(Moments(*even.data), level)))


Levels = dict[int, BlockGrid]


Pyramids = dict[Interface, Levels]  # of the faces that there are


def summarise(face: Face, kept: Sequence[int]) -> dict[int, Moments]:
    """The `kept` levels of a chunk that is aligned to the last."""
    whole = face.ceiling is None and not face.weights.ndim
    levels, first = {}, min(kept) if whole else 0
    moments = _coarsened(face_moments(face), first) if first else face_moments(face)
    for level in range(first, max(kept) + 1):
        moments = _coarser(moments, level - 1) if level > first else moments
        if level in kept:
            levels[level] = moments
    return levels


def build(
    masses: Masses, needed: Mapping[int, Box], progress: Progress, near: np.ndarray | None = None
) -> Pyramids:
    """The blocks that cover the `needed` patches of each level, reading a chunk at a time.

    `near`, rows of (u0, v0, u1, v1), limits the work to chunks that touch one of those boxes.
    """
    boxes = {level: box.within(masses.sheet.window) for level, box in needed.items()}
    boxes = {level: box.blocks(1 << level) for level, box in boxes.items() if box.size}
    result: Pyramids = {}
    if not boxes:
        return result
    last = max(boxes)
    chunks = list(boxes[last].cells(1 << last).tiles(CHUNK))

    def work(chunk: Box) -> dict[Interface, dict[int, Moments]]:
        if near is None or ((near[:, :2] < chunk[2:]) & (near[:, 2:] > chunk[:2])).all(1).any():
            faces = masses.patches(chunk)
            return {interface: summarise(face, list(boxes)) for interface, face in faces.items()}
        return {}

    for summary, chunk in zip(threaded(work, chunks, progress), chunks):
        for interface, moments in summary.items():
            if interface not in result:
                result[interface] = {level: BlockGrid.empty(box) for level, box in boxes.items()}
            for level, blocks in result[interface].items():
                blocks.fill(chunk.blocks(1 << level), moments[level])
    return result
