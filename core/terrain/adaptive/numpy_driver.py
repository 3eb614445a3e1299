"""The adaptive method as array operations. `numba_driver` has the same two functions.

Each returns two rows: the integral and the covered area of every point.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...runtime.machine import chunks
from ..geometry import squared_distance
from .formulas import (
    GAUSS_NODES,
    GAUSS_WEIGHTS,
    GRADING,
    block_pull,
    cut_block_pull,
    patch_height,
    point_pull,
    ray_limit,
)
from .layout import Blocks, Layout, Patches, Ring, Stations

_SAMPLES = 30_000  # at a time: small enough for the processor's cache


def near_field(
    layout: Layout, patches: Patches, ring: Ring, at: Stations, g: np.ndarray, first: np.ndarray
) -> np.ndarray:
    out = np.zeros((2, len(g)))
    at = at._replace(u=at.u - patches.u0, v=at.v - patches.v0)
    fan = layout.fan
    for part in chunks(len(g), max(1, _SAMPLES // (48 * layout.rays * sum(layout.core)))):
        some = Stations(*(values[part, None] for values in at))
        terms = g[part].T[:, :, None]
        for du, dv, cells in (
            _ray_samples(layout.core, fan, ring, some, terms, first[part, None]),
            _gauss_samples(layout, some),
        ):
            u, v = some.u + du, some.v + dv
            i, j = u.astype(np.intp), v.astype(np.intp)
            width = patches.heights.shape[1]
            corner = j * width + i
            z00, z10, z01, z11 = (
                patches.heights.take(corner + k) for k in (0, 1, width, width + 1)
            )
            ground = patch_height(z00, z10, z01, z11, u - i, v - j)
            rise = np.minimum(ground, patches.ceiling) - some.height
            level, scale = some.level - some.height, some.bend_radius**-2
            values = point_pull(terms, du, dv, rise, level, some.bend, scale, ring.drop)
            cells = cells * patches.weights.take(corner - j)
            out[:, part] += [np.einsum("nk,nk->n", value, cells) for value in values]
    return out


def _ray_samples(
    core: tuple[int, int],
    fan: np.ndarray,
    ring: Ring,
    at: Stations,
    g: np.ndarray,
    first: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Offsets and weights along rays, in steps that end at each lattice line."""
    sector, along = np.repeat(np.arange(8), fan.shape[1]), np.tile(fan[0], 8)
    side_u = np.floor(at.u + 0.5) + np.where(sector & 1, core[0], -core[0]) - at.u
    side_v = np.floor(at.v + 0.5) + np.where(sector & 2, core[1], -core[1]) - at.v
    du, dv = side_u * np.where(sector & 4, 1, along), side_v * np.where(sector & 4, along, 1)
    start, end = (ray_limit(g, du, dv, radius)[..., None] for radius in (ring.inner, ring.outer))
    stops = [start, end]
    for position, step, half in ((at.u, du, core[0]), (at.v, dv, core[1])):
        to_line = np.where(step > 0, 1 - position % 1, position % 1)
        stops.append((to_line[..., None] + np.arange(half + 1)) / np.abs(step)[..., None])
    grade = first / np.sqrt(squared_distance(g, du, dv))
    grades = math.ceil(-math.log(min(grade.min(), 1.0), GRADING))
    stops.append(grade[..., None] * GRADING ** np.arange(grades))
    t = np.sort(np.clip(np.concatenate(stops, axis=-1), start, end), axis=-1)
    t = t[..., : max(2, int((t < end).sum(axis=-1).max()) + 1), None]
    length = np.diff(t, axis=-2)
    s = np.where(length > 0, t[..., :-1, :] + length * GAUSS_NODES, 0.5)
    sweep = np.abs(side_u * side_v) * np.tile(fan[1], 8)
    offset_u, offset_v, cells = (
        (x[..., None, None] * y).reshape(len(du), -1)
        for x, y in ((du, s), (dv, s), (sweep, s * length * GAUSS_WEIGHTS))
    )
    return offset_u, offset_v, cells


def _frame(half: tuple[int, int], hole: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """The offsets of the cells in a box, less those in a hole."""
    i, j = np.meshgrid(np.arange(-half[0], half[0]), np.arange(-half[1], half[1]))
    kept = (np.abs(i + 0.5) > hole[0]) | (np.abs(j + 0.5) > hole[1])
    return i[kept], j[kept]


def _gauss_samples(layout: Layout, at: Stations) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    i, j = _frame(layout.gauss, layout.core)
    a, b = (x.ravel() for x in np.meshgrid(GAUSS_NODES, GAUSS_NODES))
    return (
        np.floor(at.u + 0.5) - at.u + (i[:, None] + a).ravel(),
        np.floor(at.v + 0.5) - at.v + (j[:, None] + b).ravel(),
        np.tile(np.outer(GAUSS_WEIGHTS, GAUSS_WEIGHTS).ravel(), len(i)),
    )


def far_field(blocks: Blocks, ring: Ring, at: Stations, g: np.ndarray, dtype: Any) -> np.ndarray:
    out = np.zeros((2, len(g)))
    inner, outer, drop = np.array(ring, dtype)
    for number, half_u, half_v, hole_u, hole_v, cut, start, u0, v0, u1, v1 in blocks.table.tolist():
        side = 1 << number
        # The hole is up to one block off the centre of the box.
        di, dj = _frame((half_u, half_v), (hole_u - 1, hole_v - 1))
        for part in chunks(len(g), max(1, _SAMPLES // max(len(di), 1))):
            u, v = at.u[part, None] / side, at.v[part, None] / side
            i = 2 * np.floor(u / 2 + 0.5).astype(np.intp) + di
            j = 2 * np.floor(v / 2 + 0.5).astype(np.intp) + dj
            used = (np.abs(i + (0.5 - np.floor(u + 0.5))) > hole_u) | (
                np.abs(j + (0.5 - np.floor(v + 0.5))) > hole_v
            )
            used &= (i >= u0) & (i < u1) & (j >= v0) & (j < v1)
            index = (start + (j - v0) * (u1 - u0) + (i - u0)) * used
            m = blocks.moments.take(index, axis=1).astype(dtype, copy=False)
            height = at.height[part, None]
            arguments = (
                g[part].T[:, :, None].astype(dtype),
                ((i - u) * side).astype(dtype, copy=False) + m[1],
                ((j - v) * side).astype(dtype, copy=False) + m[2],
                m[3] - height.astype(dtype),
                (at.level[part, None] - height).astype(dtype),
                m[4:],
                drop,
            )
            values = cut_block_pull(*arguments, inner, outer) if cut else block_pull(*arguments)
            out[:, part] += [(value * m[0]).sum(axis=1) for value in values]
    return out
