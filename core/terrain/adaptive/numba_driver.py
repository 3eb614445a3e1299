"""The adaptive method as loops for numba. `numpy_driver` has the same two functions."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...runtime.accel import formula, kernel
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
from .pyramid import EMPTY

# The hot loops count with `while` and unsigned numbers: numba's `range` and its handling of
# negative indices each keep a loop from vectorising.
NEXT = np.uint64(1)
STRIP = 256  # the most rows of blocks that a run of points may move through


def near_field(
    layout: Layout, patches: Patches, ring: Ring, at: Stations, g: np.ndarray, first: np.ndarray
) -> np.ndarray:
    out = np.empty((2, len(g)))
    boxes = np.array([*layout.core, *layout.gauss, patches.u0, patches.v0], np.int64)
    points = np.stack([*at, first], axis=1)
    limits = np.array([*ring, patches.ceiling], float)
    # Samples (u, v, height, cells) are listed first and summed after, in a loop that vectorises.
    steps = sum(layout.core) + 40  # lattice lines, and doublings of a first step of 1e-8 cell
    samples = np.empty((4, 24 * layout.rays * steps + 36 * layout.gauss[0] * layout.gauss[1]))
    _near(patches.heights, patches.weights, boxes, layout.fan, limits, points, g, samples, out)
    return out


def far_field(blocks: Blocks, ring: Ring, at: Stations, g: np.ndarray, dtype: Any) -> np.ndarray:
    out = np.zeros((2, len(g)))
    most = int((4 * blocks.table[:, 1] * (2 * blocks.table[:, 2] + STRIP)).max(initial=0))
    points = np.stack(at[:4], axis=1)
    work = np.empty((9, most + 16), dtype), np.empty(4, dtype)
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


@formula
def _centres(position: float) -> tuple[int, int]:
    """The middle of a level's hole and of its box, in blocks."""
    return math.floor(position + 0.5), 2 * math.floor(position / 2 + 0.5)


@formula
def _clip(value: int, low: int, high: int) -> int:
    return low if value < low else high if value > high else value


@kernel
def _near(
    heights: Any,
    weights: Any,
    boxes: Any,
    fan: Any,
    limits: Any,
    points: Any,
    geometry: Any,
    samples: Any,
    out: Any,
) -> None:
    core_u, core_v, gauss_u, gauss_v = boxes[0], boxes[1], boxes[2], boxes[3]
    inner, outer, drop, ceiling = limits[0], limits[1], limits[2], limits[3]
    for n in range(points.shape[0]):
        g = _coefficients(geometry, n)
        u, v = points[n, 0] - boxes[4], points[n, 1] - boxes[5]
        node_u, node_v = math.floor(u + 0.5), math.floor(v + 0.5)
        count = np.uint64(0)
        for sector in range(8):
            side_u = node_u + (core_u if sector & 1 else -core_u) - u
            side_v = node_v + (core_v if sector & 2 else -core_v) - v
            for ray in range(fan.shape[1]):
                du = side_u if sector & 4 else side_u * fan[0, ray]
                dv = side_v * fan[0, ray] if sector & 4 else side_v
                sweep = abs(side_u * side_v) * fan[1, ray]
                length = math.sqrt(squared_distance(g, du, dv))
                t = ray_limit(g, du, dv, inner) if inner > 0 else 0.0
                end = ray_limit(g, du, dv, outer) if outer < 2 * length else 1.0
                step_u, step_v = 1 / abs(du), 1 / abs(dv)
                line_u = (math.floor(u) + 1 - u if du > 0 else u - math.floor(u)) * step_u
                line_v = (math.floor(v) + 1 - v if dv > 0 else v - math.floor(v)) * step_v
                grade = points[n, 6] / length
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
                        count += NEXT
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
                        count += NEXT
        height, bend, bend_scale = points[n, 2], points[n, 4], 1 / points[n, 5] ** 2
        level, total, covered = points[n, 3] - height, 0.0, 0.0
        at = np.uint64(0)
        while at < count:
            rise = (samples[2, at] if samples[2, at] < ceiling else ceiling) - height
            pull, area = point_pull(
                g, samples[0, at], samples[1, at], rise, level, bend, bend_scale, drop
            )
            total += pull * samples[3, at]
            covered += area * samples[3, at]
            at += NEXT
        out[0, n], out[1, n] = total, covered


@kernel
def _far(
    moments: Any, table: Any, ring: Any, points: Any, geometry: Any, b: Any, narrow: Any, out: Any
) -> None:
    """Points that follow one another down a column share their blocks. For each such run, `b`
    takes a strip of whole rows and a strip without the hole; a point's blocks are then three
    unbroken ranges, which vectorise. `b` and `narrow` set the precision of the sums."""
    inner, outer, drop = ring[0], ring[1], ring[2]
    for band in range(table.shape[0]):
        side, half_u, half_v = 1 << table[band, 0], table[band, 1], table[band, 2]
        hole_u, hole_v, start = table[band, 3], table[band, 4], table[band, 6]
        u0, v0, u1, v1 = table[band, 7], table[band, 8], table[band, 9], table[band, 10]
        first = 0
        while first < points.shape[0]:
            node_u, box_u = _centres(points[first, 0] / side)
            first_hole, low = _centres(points[first, 1] / side)
            last_hole, high = first_hole, low
            last = first + 1
            while last < points.shape[0]:
                next_node, next_box = _centres(points[last, 0] / side)
                node_v, box_v = _centres(points[last, 1] / side)
                if next_node != node_u or next_box != box_u or not low <= box_v <= high + half_v:
                    break
                if box_v > low + STRIP:
                    break
                first_hole, last_hole = min(first_hole, node_v), max(last_hole, node_v)
                high, last = max(high, box_v), last + 1
            top, bottom = _clip(low - half_v, v0, v1), _clip(high + half_v, v0, v1)
            left, right = _clip(box_u - half_u, u0, u1), _clip(box_u + half_u, u0, u1)
            gap = _clip(node_u - hole_u, left, right), _clip(node_u + hole_u, left, right)
            wide = right - left
            holed, count = wide - (gap[1] - gap[0]), 0
            for skipped in range(2):
                for j in range(top, bottom):
                    in_any = first_hole - hole_v <= j < last_hole + hole_v
                    in_all = last_hole - hole_v <= j < first_hole + hole_v
                    if not in_any if skipped else in_all:  # no point of the run needs this row
                        count += holed if skipped else wide
                        continue
                    for i in range(left, right):
                        if not (skipped and gap[0] <= i < gap[1]):
                            source = np.uint64(start + (j - v0) * (u1 - u0) + i - u0)
                            target = np.uint64(count)
                            for k in range(9):
                                b[k, target] = moments[k, source]
                            b[1, target] += (i - box_u) * side
                            b[2, target] += (j - low) * side
                            count += 1
            for n in range(first, last):
                g = _coefficients(geometry, n)
                node_v, box_v = _centres(points[n, 1] / side)
                narrow[0], narrow[1] = points[n, 0] - box_u * side, points[n, 1] - low * side
                narrow[2], narrow[3] = points[n, 2], points[n, 3] - points[n, 2]
                at_u, at_v, height, level = narrow[0], narrow[1], narrow[2], narrow[3]
                j0, j3 = _clip(box_v - half_v, top, bottom), _clip(box_v + half_v, top, bottom)
                rows = j0, _clip(node_v - hole_v, j0, j3), _clip(node_v + hole_v, j0, j3), j3
                for part in range(3):
                    width, offset = (holed, wide * (bottom - top)) if part == 1 else (wide, 0)
                    at = np.uint64(offset + (rows[part] - top) * width)
                    end = np.uint64(offset + (rows[part + 1] - top) * width)
                    total = covered = level - level
                    if table[band, 5]:
                        while at < end:
                            u, v, rise = b[1, at] - at_u, b[2, at] - at_v, b[3, at] - height
                            m = b[4, at], b[5, at], b[6, at], b[7, at], b[8, at]
                            pull, area = cut_block_pull(g, u, v, rise, level, m, drop, inner, outer)
                            total += pull * b[0, at]
                            covered += area * b[0, at]
                            at += NEXT
                    else:
                        while at < end:
                            u, v, rise = b[1, at] - at_u, b[2, at] - at_v, b[3, at] - height
                            m = b[4, at], b[5, at], b[6, at], b[7, at], b[8, at]
                            pull, area = block_pull(g, u, v, rise, level, m, drop)
                            total += pull * b[0, at]
                            covered += area * b[0, at]
                            at += NEXT
                    out[0, n] += total
                    out[1, n] += covered
            first = last
