"""The adaptive method as loops for numba. `numpy_driver` has the same two functions."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..accel import formula, kernel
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
from .geometry import squared_distance
from .layout import Blocks, Layout, Patches, Ring, Stations
from .pyramid import EMPTY


def near_field(
    layout: Layout, patches: Patches, ring: Ring, at: Stations, g: np.ndarray, first: np.ndarray
) -> np.ndarray:
    out = np.empty((2, len(g)))
    boxes = np.array([*layout.core, *layout.gauss, patches.u0, patches.v0], np.int64)
    points = np.stack([*at, first], axis=1)
    limits = np.array([*ring, patches.ceiling], float)
    _near(patches.heights, patches.weights, boxes, layout.fan(), limits, points, g, out)
    return out


def far_field(blocks: Blocks, ring: Ring, at: Stations, g: np.ndarray, dtype: Any) -> np.ndarray:
    out = np.zeros((2, len(g)))
    most = int((4 * blocks.table[:, 1] * blocks.table[:, 2]).max(initial=0))
    points = np.stack(at[:4], axis=1)
    work = np.empty((9, most), dtype), np.empty(4, dtype)
    _far(blocks.moments, blocks.table, np.array(ring, dtype), points, g.astype(dtype), *work, out)
    return out


def _warm_up(dtype: Any) -> None:
    one, flat = np.ones(1), np.zeros((5, 5), np.float32)
    at, ring = Stations(one, one, one, one, one, one), Ring(0.0, 9.0, 0.0)
    g = np.zeros((1, 18))
    g[0, [0, 2, 12]] = 1
    near_field(Layout((1, 1), (1, 1), 1, ()), Patches(flat, flat, 0, 0, 0.0), ring, at, g, one)
    far_field(Blocks(EMPTY[:, None].copy(), np.zeros((0, 11), np.int64)), ring, at, g, dtype)


def warm_up() -> None:
    _warm_up(np.float64)


def warm_up_single_precision() -> None:
    _warm_up(np.float32)


@formula
def _coefficients(g: Any, n: int) -> Any:
    """A row as a tuple, which stays in registers."""
    return (
        g[n, 0], g[n, 1], g[n, 2], g[n, 3], g[n, 4], g[n, 5], g[n, 6], g[n, 7], g[n, 8],
        g[n, 9], g[n, 10], g[n, 11], g[n, 12], g[n, 13], g[n, 14], g[n, 15], g[n, 16], g[n, 17],
    )  # fmt: skip


@kernel
def _near(
    heights: Any,
    weights: Any,
    boxes: Any,
    fan: Any,
    limits: Any,
    points: Any,
    geometry: Any,
    out: Any,
) -> None:
    core_u, core_v, gauss_u, gauss_v = boxes[0], boxes[1], boxes[2], boxes[3]
    inner, outer, drop, ceiling = limits[0], limits[1], limits[2], limits[3]
    # Samples (u, v, height, cells) are listed first and summed after, in a loop that vectorises.
    steps = core_u + core_v + 26
    samples = np.empty((4, 24 * fan.shape[1] * steps + 36 * gauss_u * gauss_v))
    for n in range(points.shape[0]):
        g = _coefficients(geometry, n)
        u, v = points[n, 0] - boxes[4], points[n, 1] - boxes[5]
        node_u, node_v = math.floor(u + 0.5), math.floor(v + 0.5)
        count = 0
        for sector in range(8):
            side_u = node_u + (core_u if sector & 1 else -core_u) - u
            side_v = node_v + (core_v if sector & 2 else -core_v) - v
            for ray in range(fan.shape[1]):
                du = side_u if sector & 4 else side_u * fan[0, ray]
                dv = side_v * fan[0, ray] if sector & 4 else side_v
                sweep = abs(side_u * side_v) * fan[1, ray]
                t, end = ray_limit(g, du, dv, inner), ray_limit(g, du, dv, outer)
                step_u, step_v = 1 / abs(du), 1 / abs(dv)
                line_u = (math.floor(u) + 1 - u if du > 0 else u - math.floor(u)) * step_u
                line_v = (math.floor(v) + 1 - v if dv > 0 else v - math.floor(v)) * step_v
                grade = points[n, 6] / math.sqrt(squared_distance(g, du, dv))
                while t < end - 1e-12:
                    while line_u <= t:
                        line_u += step_u
                    while line_v <= t:
                        line_v += step_v
                    while grade <= t:
                        grade *= GRADING
                    stop = min(min(line_u, line_v), min(grade, end))
                    i, j = int(u + du * (t + stop) / 2), int(v + dv * (t + stop) / 2)
                    z00, z10 = heights[j, i], heights[j, i + 1]
                    z01, z11 = heights[j + 1, i], heights[j + 1, i + 1]
                    for k in range(3):
                        s = t + (stop - t) * GAUSS_NODES[k]
                        samples[0, count], samples[1, count] = s * du, s * dv
                        samples[2, count] = patch_height(
                            z00, z10, z01, z11, u + s * du - i, v + s * dv - j
                        )
                        samples[3, count] = (
                            weights[j, i] * sweep * s * (stop - t) * GAUSS_WEIGHTS[k]
                        )
                        count += 1
                    t = stop
        for j in range(node_v - gauss_v, node_v + gauss_v):
            for i in range(node_u - gauss_u, node_u + gauss_u):
                if -core_u <= i - node_u < core_u and -core_v <= j - node_v < core_v:
                    continue
                z00, z10 = heights[j, i], heights[j, i + 1]
                z01, z11, weight = heights[j + 1, i], heights[j + 1, i + 1], weights[j, i]
                for b in range(3):
                    for a in range(3):
                        samples[0, count] = i - u + GAUSS_NODES[a]
                        samples[1, count] = j - v + GAUSS_NODES[b]
                        samples[2, count] = patch_height(
                            z00, z10, z01, z11, GAUSS_NODES[a], GAUSS_NODES[b]
                        )
                        samples[3, count] = weight * GAUSS_WEIGHTS[a] * GAUSS_WEIGHTS[b]
                        count += 1
        height, bend, bend_scale = points[n, 2], points[n, 4], 1 / points[n, 5] ** 2
        level, total, covered = points[n, 3] - height, 0.0, 0.0
        for k in range(count):
            rise = min(samples[2, k], ceiling) - height
            pull, area = point_pull(
                g, samples[0, k], samples[1, k], rise, level, bend, bend_scale, drop
            )
            total += pull * samples[3, k]
            covered += area * samples[3, k]
        out[0, n], out[1, n] = total, covered


@kernel
def _far(
    moments: Any, table: Any, ring: Any, points: Any, geometry: Any, b: Any, narrow: Any, out: Any
) -> None:
    """`b` takes one level's blocks; it and `narrow` set the precision of the sums."""
    inner, outer, drop = ring[0], ring[1], ring[2]
    for band in range(table.shape[0]):
        side, half_u, half_v = 1 << table[band, 0], table[band, 1], table[band, 2]
        hole_u, hole_v, start = table[band, 3], table[band, 4], table[band, 6]
        u0, v0, u1, v1 = table[band, 7], table[band, 8], table[band, 9], table[band, 10]
        count, last_u, last_v = 0, 0, 0
        for n in range(points.shape[0]):
            u, v = points[n, 0] / side, points[n, 1] / side
            node_u, node_v = math.floor(u + 0.5), math.floor(v + 0.5)
            box_u, box_v = 2 * math.floor(u / 2 + 0.5), 2 * math.floor(v / 2 + 0.5)
            # Neighbours on a grid share their blocks. These sums change when a box moves.
            if n == 0 or node_u + box_u != last_u or node_v + box_v != last_v:
                count, last_u, last_v = 0, node_u + box_u, node_v + box_v
                for j in range(max(box_v - half_v, v0), min(box_v + half_v, v1)):
                    row = start + (j - v0) * (u1 - u0) - u0
                    for i in range(max(box_u - half_u, u0), min(box_u + half_u, u1)):
                        if -hole_u <= i - node_u < hole_u and -hole_v <= j - node_v < hole_v:
                            continue
                        source, target = np.uint64(row + i), np.uint64(count)
                        if moments[0, source] > 0:
                            for k in range(9):
                                b[k, target] = moments[k, source]
                            b[1, target] += (i - box_u) * side
                            b[2, target] += (j - box_v) * side
                            count += 1
            g = _coefficients(geometry, n)
            narrow[0], narrow[1] = (u - box_u) * side, (v - box_v) * side
            narrow[2], narrow[3] = points[n, 2], points[n, 3] - points[n, 2]
            at_u, at_v, height, level = narrow[0], narrow[1], narrow[2], narrow[3]
            total = covered = level - level
            if table[band, 5]:
                for k in range(count):
                    m = b[4, k], b[5, k], b[6, k], b[7, k], b[8, k]
                    pull, area = cut_block_pull(
                        g,
                        b[1, k] - at_u,
                        b[2, k] - at_v,
                        b[3, k] - height,
                        level,
                        m,
                        drop,
                        inner,
                        outer,
                    )
                    total += pull * b[0, k]
                    covered += area * b[0, k]
            else:
                for k in range(count):
                    m = b[4, k], b[5, k], b[6, k], b[7, k], b[8, k]
                    pull, area = block_pull(
                        g, b[1, k] - at_u, b[2, k] - at_v, b[3, k] - height, level, m, drop
                    )
                    total += pull * b[0, k]
                    covered += area * b[0, k]
            out[0, n] += total
            out[1, n] += covered
