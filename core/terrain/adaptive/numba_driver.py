"""The adaptive method as loops for numba. `numpy_driver` has the same two functions.

The hot loops count with `while` and unsigned numbers: numba's `range` and its handling of negative
indices each keep a loop from vectorising.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...runtime.accel import formula, kernel, subroutine
from ..geometry import Metric, squared_distance
from ..integrand import FieldPoints, Ring, as_records, patch_height
from .formulas import (
    GAUSS_NODES,
    GAUSS_WEIGHTS,
    GRADING,
    block_pull,
    cut_block_pull,
    point_pull,
    ray_limit,
)
from .layout import Blocks, Layout, Patches
from .pyramid import Moments

NEXT = np.uint64(1)
STRIP = 256  # the most rows of blocks that a run of points may move through
MOMENTS = len(Moments._fields)
U, V = Moments._fields.index("u"), Moments._fields.index("v")


def near_field(
    layout: Layout,
    patches: Patches,
    ring: Ring,
    at: FieldPoints,
    metrics: np.ndarray,
    first_step: np.ndarray,
) -> np.ndarray:
    out = np.empty((2, len(metrics)))
    at = at._replace(u=at.u - patches.u0, v=at.v - patches.v0)
    points = as_records((*at._fields, "first_step"), np.stack([*at, first_step], axis=1))
    steps = sum(layout.core) + 40  # lattice lines, and doublings of a first step of 1e-8 cell
    most = 24 * layout.rays * steps + 36 * layout.gauss[0] * layout.gauss[1]
    where = layout.core, layout.gauss, layout.fan, Ring(*map(float, ring))
    samples = Samples(*np.empty((4, most)))
    _near(patches, *where, points, as_records(Metric._fields, metrics), samples, out)
    return out


def far_field(blocks: Blocks, ring: Ring, at: FieldPoints, metrics: np.ndarray) -> np.ndarray:
    out, bands = np.zeros((2, len(metrics))), blocks.bands
    most = int((4 * bands["half_u"] * (2 * bands["half_v"] + STRIP)).max(initial=0))
    _far(
        blocks.moments,
        bands,
        Ring(*map(np.float32, ring)),
        as_records(at._fields, np.stack(at, axis=1)),
        as_records(Metric._fields, metrics.astype(np.float32)),
        np.empty((MOMENTS, most + 16), np.float32),
        out,
    )
    return out


def warm_up() -> None:
    one, flat = np.ones(1), np.zeros((5, 5), np.float32)
    at, ring = FieldPoints(one, one, one, one, one, one), Ring(0.0, 9.0, 0.0)
    metrics = np.array([[name in ("uu", "vv", "area") for name in Metric._fields]], float)
    layout = Layout((1, 1), (1, 1), 1, ())
    near_field(layout, Patches(flat, flat, flat, 0, 0), ring, at, metrics, one)
    far_field(Blocks.none(), ring, at, metrics)


class Samples(NamedTuple):
    """Places near one point. They are listed first and summed after, in a loop that vectorises."""

    u: np.ndarray  # from the point
    v: np.ndarray
    ground: np.ndarray
    cells: np.ndarray  # the area that each stands for


@kernel
def _near(
    patches: Patches,
    core: tuple[int, int],
    gauss: tuple[int, int],
    fan: np.ndarray,
    ring: Ring,
    points: np.ndarray,
    metrics: np.ndarray,
    samples: Samples,
    out: np.ndarray,
) -> None:
    for n in range(len(points)):
        point, metric = points[n], metrics[n]
        count = _list_rays(patches, core, fan, ring, point, metric, samples)
        count = _list_gauss_points(patches, core, gauss, point, samples, count)
        total, covered, at = 0.0, 0.0, np.uint64(0)
        while at < count:
            pull, area = point_pull(
                metric, point, samples.u[at], samples.v[at], samples.ground[at], ring.drop
            )
            total += pull * samples.cells[at]
            covered += area * samples.cells[at]
            at += NEXT
        out[0, n], out[1, n] = total, covered


@formula
def _patch(patches: Patches, i: int, j: int) -> tuple[Any, Any, Any]:
    """A patch's corners, ceiling and weight."""
    z, u, v = patches.heights, np.uint64(i), np.uint64(j)
    corners = (
        float(z[v, u]),
        float(z[v, u + NEXT]),
        float(z[v + NEXT, u]),
        float(z[v + NEXT, u + NEXT]),
    )
    return corners, patches.ceilings[v, u], patches.weights[v, u]


@formula
def _to_next_line(position: float, step: float) -> float:
    """The cells from a position to the first lattice line in the direction of `step`."""
    return math.floor(position) + 1 - position if step > 0 else position - math.floor(position)


@subroutine
def _list_rays(
    patches: Patches, core: Any, fan: Any, ring: Ring, point: Any, metric: Any, samples: Samples
) -> Any:
    """Gauss points along rays to the core's outline, in steps that end at each lattice line.

    A sector is half a side of the core. t runs from 0 at the point to 1 at the outline.
    """
    u, v, count = point.u, point.v, np.uint64(0)
    for sector in range(8):
        side_u = math.floor(u + 0.5) + (core[0] if sector & 1 else -core[0]) - u
        side_v = math.floor(v + 0.5) + (core[1] if sector & 2 else -core[1]) - v
        for ray in range(fan.shape[1]):
            du = side_u if sector & 4 else side_u * fan[0, ray]
            dv = side_v * fan[0, ray] if sector & 4 else side_v
            sweep = abs(side_u * side_v) * fan[1, ray]
            length = math.sqrt(squared_distance(metric, du, dv))
            t = ray_limit(metric, du, dv, ring.inner) if ring.inner > 0 else 0.0
            end = ray_limit(metric, du, dv, ring.outer) if ring.outer < 2 * length else 1.0
            step_u, step_v = 1 / abs(du), 1 / abs(dv)
            line_u, line_v = _to_next_line(u, du) * step_u, _to_next_line(v, dv) * step_v
            grade = point.first_step / length
            while t < end - 1e-12:
                while line_u <= t:
                    line_u += step_u
                while line_v <= t:
                    line_v += step_v
                while grade <= t:
                    grade *= GRADING
                stop = min(min(line_u, line_v), min(grade, end))
                i, j = int(u + du * (t + stop) / 2), int(v + dv * (t + stop) / 2)
                (z00, z10, z01, z11), ceiling, weight = _patch(patches, i, j)
                for k in range(3):
                    s = t + (stop - t) * GAUSS_NODES[k]
                    ground = patch_height(z00, z10, z01, z11, u + s * du - i, v + s * dv - j)
                    samples.u[count], samples.v[count] = s * du, s * dv
                    samples.ground[count] = min(ground, ceiling)
                    samples.cells[count] = weight * sweep * s * (stop - t) * GAUSS_WEIGHTS[k]
                    count += NEXT
                t = stop
    return count


@subroutine
def _list_gauss_points(
    patches: Patches, core: Any, gauss: Any, point: Any, samples: Samples, count: Any
) -> Any:
    """3 × 3 points in each patch around the core."""
    node_u, node_v = math.floor(point.u + 0.5), math.floor(point.v + 0.5)
    for j in range(node_v - gauss[1], node_v + gauss[1]):
        for i in range(node_u - gauss[0], node_u + gauss[0]):
            if -core[0] <= i - node_u < core[0] and -core[1] <= j - node_v < core[1]:
                continue
            (z00, z10, z01, z11), ceiling, weight = _patch(patches, i, j)
            for b in range(3):
                for a in range(3):
                    ground = patch_height(z00, z10, z01, z11, GAUSS_NODES[a], GAUSS_NODES[b])
                    samples.u[count] = i - point.u + GAUSS_NODES[a]
                    samples.v[count] = j - point.v + GAUSS_NODES[b]
                    samples.ground[count] = min(ground, ceiling)
                    samples.cells[count] = weight * GAUSS_WEIGHTS[a] * GAUSS_WEIGHTS[b]
                    count += NEXT
    return count


class Run(NamedTuple):
    """Points that follow one another down a column, and so share a band's blocks."""

    end: int  # the first point after them
    hole_u: int  # the middle of their holes and of their boxes, in blocks
    box_u: int
    first_hole_v: int
    last_hole_v: int
    first_box_v: int
    last_box_v: int


class Strips(NamedTuple):
    """A run's blocks, copied as a strip of whole rows and then a strip without the hole."""

    top: int
    bottom: int
    whole_width: int
    holed_width: int


@kernel
def _far(
    moments: np.ndarray,
    bands: np.ndarray,
    ring: Ring,
    points: np.ndarray,
    metrics: np.ndarray,
    copied: np.ndarray,
    out: np.ndarray,
) -> None:
    for number in range(len(bands)):
        band, first = bands[number], 0
        while first < len(points):
            run = _run_from(points, first, band)
            strips = _copy_strips(moments, band, run, copied)
            for n in range(first, run.end):
                total, covered = _sum_strips(copied, strips, band, run, ring, points[n], metrics[n])
                out[0, n] += total
                out[1, n] += covered
            first = run.end


@formula
def _middles(position: float, band: Any) -> tuple[int, int]:
    """The middle of a band's hole and of its box, in blocks."""
    blocks = position / (1 << band.level)
    return math.floor(blocks + 0.5), 2 * math.floor(blocks / 2 + 0.5)


@formula
def _clip(value: int, low: int, high: int) -> int:
    return low if value < low else high if value > high else value


@formula
def _run_from(points: np.ndarray, first: int, band: Any) -> Run:
    hole_u, box_u = _middles(points[first].u, band)
    first_hole, first_box = _middles(points[first].v, band)
    last_hole, last_box, end = first_hole, first_box, first + 1
    while end < len(points):
        next_hole, next_box = _middles(points[end].u, band)
        hole, box = _middles(points[end].v, band)
        if next_hole != hole_u or next_box != box_u:
            break
        if not first_box <= box <= min(last_box + band.half_v, first_box + STRIP):
            break
        first_hole, last_hole = min(first_hole, hole), max(last_hole, hole)
        last_box, end = max(last_box, box), end + 1
    return Run(end, hole_u, box_u, first_hole, last_hole, first_box, last_box)


@subroutine
def _copy_strips(moments: np.ndarray, band: Any, run: Run, copied: np.ndarray) -> Strips:
    """The copies' centroids are from the middle of the run's first box."""
    top = _clip(run.first_box_v - band.half_v, band.v0, band.v1)
    bottom = _clip(run.last_box_v + band.half_v, band.v0, band.v1)
    left = _clip(run.box_u - band.half_u, band.u0, band.u1)
    right = _clip(run.box_u + band.half_u, band.u0, band.u1)
    hole_left = _clip(run.hole_u - band.hole_u, left, right)
    hole_right = _clip(run.hole_u + band.hole_u, left, right)
    strips = Strips(top, bottom, right - left, right - left - (hole_right - hole_left))
    for j in range(top, bottom):
        if not run.last_hole_v - band.hole_v <= j < run.first_hole_v + band.hole_v:
            _copy_row(moments, band, run, j, left, right, copied, _row_start(strips, j, False))
        if run.first_hole_v - band.hole_v <= j < run.last_hole_v + band.hole_v:
            target = _row_start(strips, j, True)
            _copy_row(moments, band, run, j, left, hole_left, copied, target)
            _copy_row(moments, band, run, j, hole_right, right, copied, target + hole_left - left)
    return strips


@formula
def _row_start(strips: Strips, row: int, holed: bool) -> int:
    if not holed:
        return (row - strips.top) * strips.whole_width
    whole = (strips.bottom - strips.top) * strips.whole_width
    return whole + (row - strips.top) * strips.holed_width


@formula
def _copy_row(
    moments: Any, band: Any, run: Run, row: int, left: int, right: int, copied: Any, start: int
) -> None:
    source, target = np.uint64(band.origin + row * band.stride + left), np.uint64(start)
    side = 1 << band.level
    along, down = np.float32((left - run.box_u) * side), np.float32((row - run.first_box_v) * side)
    for _ in range(right - left):
        for k in range(MOMENTS):
            copied[k, target] = moments[k, source]
        copied[U, target] += along
        copied[V, target] += down
        source, target, along = source + NEXT, target + NEXT, along + np.float32(side)


@formula
def _block_at(copied: np.ndarray, at: Any, u: Any, v: Any, height: Any) -> Moments:
    """A copied block, as seen from a point."""
    b = copied
    return Moments(
        b[0, at], b[1, at] - u, b[2, at] - v, b[3, at] - height,
        b[4, at], b[5, at], b[6, at], b[7, at], b[8, at],
    )  # fmt: skip


@subroutine
def _sum_strips(
    copied: np.ndarray, strips: Strips, band: Any, run: Run, ring: Ring, point: Any, metric: Any
) -> tuple[float, float]:
    """A point's blocks are three unbroken ranges: above its hole, beside it, and below it."""
    hole, box = _middles(point.v, band)
    top = _clip(box - band.half_v, strips.top, strips.bottom)
    bottom = _clip(box + band.half_v, strips.top, strips.bottom)
    rows = (
        top,
        _clip(hole - band.hole_v, top, bottom),
        _clip(hole + band.hole_v, top, bottom),
        bottom,
    )
    side = 1 << band.level
    u, v = np.float32(point.u - run.box_u * side), np.float32(point.v - run.first_box_v * side)
    height, level = np.float32(point.height), np.float32(point.level - point.height)
    total = covered = np.float32(0)
    for part in range(3):
        at = np.uint64(_row_start(strips, rows[part], part == 1))
        end = np.uint64(_row_start(strips, rows[part + 1], part == 1))
        while band.cut and at < end:
            pull, area = cut_block_pull(metric, _block_at(copied, at, u, v, height), level, ring)
            total, covered, at = total + pull, covered + area, at + NEXT
        while at < end:
            pull, area = block_pull(metric, _block_at(copied, at, u, v, height), level, ring)
            total, covered, at = total + pull, covered + area, at + NEXT
    return total, covered
