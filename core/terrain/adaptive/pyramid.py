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


def whole_block(level: int) -> Moments:
    """A block whose patches all count in full, at height 0 and without relief."""
    centre, area = np.float32(2**level / 2), np.float32(4**level)
    return Moments(area, centre, centre, 0, 0, 0, 0, area * _TWELFTH, area * _TWELFTH)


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


def _coarsened(heights: np.ndarray, level: int) -> Moments:
    """What `level` joins would make of patches that all count in full, straight from their nodes.

    Along a line of nodes, ∫ z² is the trapezoid rule of z² less a sixth of the squared steps. Over
    a block that holds along both axes.
    """
    side, base = 1 << level, heights[0, 0]
    z = heights - base  # keeps the squares within float32's digits
    trapezoid = np.r_[0.5, np.ones(side - 1), 0.5].astype(np.float32) / np.float32(side)
    arm = np.r_[1 / 3, np.arange(1, side), side - 1 / 3] - side / 2  # of each node's share
    lever = (trapezoid * arm).astype(np.float32)

    def down(nodes: np.ndarray, weights: np.ndarray) -> np.ndarray:
        inner = weights[:-1] @ nodes[:-1].reshape(-1, side, nodes.shape[1])
        return np.asarray(inner + weights[-1] * nodes[side::side])

    def across(nodes: np.ndarray, weights: np.ndarray = trapezoid) -> np.ndarray:
        inner = nodes[:, :-1].reshape(len(nodes), -1, side) @ weights[:-1]
        return np.asarray(inner + weights[-1] * nodes[:, side::side])

    def mean_square(values: np.ndarray) -> np.ndarray:
        """An axis with one more value than it has patches is on the nodes."""
        rows = values[: len(z) - 1].reshape(-1, side, values.shape[1])
        total = np.einsum("bsc,bsc->bc", rows, rows)
        if len(values) == len(z):
            total += _HALF * np.diff(values[::side] ** 2, axis=0)
        total /= np.float32(side)
        on_nodes = values.shape[1] == z.shape[1]
        return across(total) if on_nodes else total.reshape(len(total), -1, side).mean(axis=2)

    rows, step_u = down(z, trapezoid), np.diff(z, axis=1)
    mean, sixth = across(rows), np.float32(1 / 6)
    rough = mean_square(step_u) + mean_square(np.diff(z, axis=0))
    rough -= sixth * mean_square(np.diff(step_u, axis=0))
    variance = np.maximum(mean_square(z) - mean * mean - sixth * rough, 0)
    uz, vz = across(rows, lever), across(down(z, lever))
    return whole_block(level)._replace(z=base + mean, zz=variance, uz=uz, vz=vz)


@dataclass(frozen=True)
class BlockGrid:
    """A box of blocks of one size; `data` is (the nine moments, rows, columns)."""

    box: Box
    data: np.ndarray

    @staticmethod
    def empty(box: Box) -> BlockGrid:
        return BlockGrid(box, np.full((len(EMPTY), *box.shape), EMPTY[:, None, None]))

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
    moments = _coarsened(face.heights, first) if first else face_moments(face)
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
