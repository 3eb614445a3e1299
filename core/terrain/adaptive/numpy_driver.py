"""The adaptive method as array operations. `numba_driver` has the same two functions.

Each returns two rows: the integral and the covered area of every point.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from ...runtime.machine import chunks
from ..geometry import Metric, squared_distance
from ..integrand import FieldPoints, Ring, patch_height
from .formulas import (
    GAUSS_NODES,
    GAUSS_WEIGHTS,
    GRADING,
    block_pull,
    cut_block_pull,
    point_pull,
    ray_limit,
)
from .layout import BandBlocks, Nesting, Patches
from .pyramid import Moments, whole_block

_SAMPLES = 30_000  # at a time: small enough for the processor's cache
_RELIEF = slice(Moments._fields.index("z"), Moments._fields.index("vz") + 1)


def near_field(
    layout: Nesting,
    patches: Patches,
    ring: Ring,
    at: FieldPoints,
    metrics: np.ndarray,
    first_step: np.ndarray,
) -> np.ndarray:
    out = np.zeros((2, len(metrics)))
    at = at._replace(u=at.u - patches.u0, v=at.v - patches.v0)
    # A ray's steps are as many as the hardest point in its part needs, so like goes with like.
    order = np.argsort(first_step)
    for part in chunks(len(order), max(1, _SAMPLES // (48 * layout.rays * sum(layout.core)))):
        index = order[part]
        some = FieldPoints(*(values[index, None] for values in at))
        metric = Metric(*metrics[index].T[:, :, None])
        for du, dv, cells in (
            _ray_samples(layout.core, layout.fan, ring, some, metric, first_step[index, None]),
            _gauss_samples(layout, some),
        ):
            ground, weights = _surface(patches, some.u + du, some.v + dv)
            values, cells = point_pull(metric, some, du, dv, ground, ring.drop), cells * weights
            out[:, index] += [np.einsum("nk,nk->n", value, cells) for value in values]
    return out


def _surface(patches: Patches, u: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The face's height and weight at these positions."""
    i, j = u.astype(np.intp), v.astype(np.intp)
    width, nodes = patches.heights.shape[1], patches.heights.ravel()
    corner = j * width + i
    z00, z10, z01, z11 = (nodes[k:].take(corner) for k in (0, 1, width, width + 1))
    ground, patch = patch_height(z00, z10, z01, z11, u - i, v - j), corner - j
    return np.minimum(ground, patches.ceilings.take(patch)), patches.weights.take(patch)


def _ray_samples(
    core: tuple[int, int],
    fan: np.ndarray,
    ring: Ring,
    at: FieldPoints,
    metric: Metric,
    first_step: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Offsets and weights along rays, in steps that end at each lattice line."""
    sector, along = np.repeat(np.arange(8), fan.shape[1]), np.tile(fan[0], 8)
    side_u = np.floor(at.u + 0.5) + np.where(sector & 1, core[0], -core[0]) - at.u
    side_v = np.floor(at.v + 0.5) + np.where(sector & 2, core[1], -core[1]) - at.v
    du, dv = side_u * np.where(sector & 4, 1, along), side_v * np.where(sector & 4, along, 1)
    start, end = (
        ray_limit(metric, du, dv, radius)[..., None] for radius in (ring.inner, ring.outer)
    )
    stops = [start, end]
    for position, step, half in ((at.u, du, core[0]), (at.v, dv, core[1])):
        to_line = np.where(step > 0, 1 - position % 1, position % 1)
        stops.append((to_line[..., None] + np.arange(half + 1)) / np.abs(step)[..., None])
    grade = first_step / np.sqrt(squared_distance(metric, du, dv))
    grades = math.ceil(-math.log(min(grade.min(), 1.0), GRADING))
    stops.append(grade[..., None] * GRADING ** np.arange(grades))
    t = np.sort(np.clip(np.concatenate(stops, axis=-1), start, end), axis=-1)
    most = max(2, int((t < end).any(axis=(0, 1)).sum()) + 1)
    # The axes become points, Gauss nodes, steps and rays: NumPy is slow where the last is short.
    t = np.ascontiguousarray(t[..., :most].swapaxes(1, 2))[:, None]
    length, nodes = np.diff(t, axis=2), GAUSS_NODES[:, None, None]
    s = np.where(length > 0, t[:, :, :-1], 0.5) + length * nodes
    sweep = np.abs(side_u * side_v) * np.tile(fan[1], 8)
    cells = s * (length * sweep[:, None, None]) * GAUSS_WEIGHTS[:, None, None]
    offset_u, offset_v = s * du[:, None, None], s * dv[:, None, None]
    return offset_u.reshape(len(du), -1), offset_v.reshape(len(du), -1), cells.reshape(len(du), -1)


def _frame(half: tuple[int, int], hole: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """The offsets of the cells in a box, less those in a hole."""
    i, j = np.meshgrid(np.arange(-half[0], half[0]), np.arange(-half[1], half[1]))
    kept = (np.abs(i + 0.5) > hole[0]) | (np.abs(j + 0.5) > hole[1])
    return i[kept], j[kept]


def _gauss_samples(layout: Nesting, at: FieldPoints) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    i, j = _frame(layout.gauss, layout.core)
    a, b = (x.ravel() for x in np.meshgrid(GAUSS_NODES, GAUSS_NODES))
    return (
        np.floor(at.u + 0.5) - at.u + (i[:, None] + a).ravel(),
        np.floor(at.v + 0.5) - at.v + (j[:, None] + b).ravel(),
        np.tile(np.outer(GAUSS_WEIGHTS, GAUSS_WEIGHTS).ravel(), len(i)),
    )


def far_field(blocks: BandBlocks, ring: Ring, at: FieldPoints, metrics: np.ndarray) -> np.ndarray:
    out = np.zeros((2, len(metrics)))
    ring, single = Ring(*map(np.float32, ring)), metrics.T[:, :, None].astype(np.float32)
    height, level = (x[:, None].astype(np.float32) for x in (at.height, at.level - at.height))
    position = np.array([at.u, at.v])
    for band in blocks.bands.view(np.recarray):
        whole = whole_block(int(band.level)) if band.whole else None
        side, pull = 1 << int(band.level), cut_block_pull if band.cut else block_pull
        di, dj, used = _band_offsets((band.half_u, band.half_v), (band.hole_u, band.hole_v))
        box = 2 * np.floor(position / (2 * side) + 0.5).astype(np.intp)
        shift_u, shift_v = np.floor(position / side + 0.5).astype(np.intp) - box
        middle, offsets = band.origin + box[1] * band.stride + box[0], dj * band.stride + di
        middle_u, middle_v = (box * side - position).astype(np.float32)[:, :, None]
        du, dv = (di * side).astype(np.float32), (dj * side).astype(np.float32)
        for part in chunks(len(metrics), max(1, _SAMPLES // max(len(di), 1))):
            index, wanted = middle[part, None] + offsets, used[shift_u[part], shift_v[part]]
            if whole:
                z, zz, uz, vz = blocks.moments[_RELIEF].take(index, axis=1)
                block = whole._replace(weight=whole.weight * wanted, z=z, zz=zz, uz=uz, vz=vz)
            else:
                block = Moments(*blocks.moments.take(index * wanted, axis=1))
            block = block._replace(
                u=block.u + du + middle_u[part],
                v=block.v + dv + middle_v[part],
                z=block.z - height[part],
            )
            values = pull(Metric(*single[:, part]), block, level[part], ring)
            out[:, part] += [value.sum(axis=1) for value in values]
    return out


@lru_cache(64)
def _band_offsets(half: tuple[int, int], hole: tuple[int, int]) -> tuple[np.ndarray, ...]:
    """A band's blocks from the middle of its box. The hole is up to one block off that middle:
    the last array says which blocks are outside it, for each of its shifts along u and v."""
    di, dj = _frame(half, (hole[0] - 1, hole[1] - 1))
    shifts = np.array([0, 1, -1])[:, None]
    beside, beyond = np.abs(di + 0.5 - shifts) > hole[0], np.abs(dj + 0.5 - shifts) > hole[1]
    return di, dj, beside[:, None] | beyond
