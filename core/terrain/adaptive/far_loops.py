"""The kernel of the far field: blocks, copied into strips that neighbouring points share."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...runtime.accel import formula, kernel, subroutine
from ..integrand import NEXT, Ring
from .formulas import (
    block_pull,
    cut_block_pull,
)
from .pyramid import Moments

STRIP = 256  # the most rows of blocks that a run of points may move through
MOMENTS = len(Moments._fields)
U, V = Moments._fields.index("u"), Moments._fields.index("v")


class PointRun(NamedTuple):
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
def far_loops(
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
def _run_from(points: np.ndarray, first: int, band: Any) -> PointRun:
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
    return PointRun(end, hole_u, box_u, first_hole, last_hole, first_box, last_box)


@subroutine
def _copy_strips(moments: np.ndarray, band: Any, run: PointRun, copied: np.ndarray) -> Strips:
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
    moments: Any, band: Any, run: PointRun, row: int, left: int, right: int, copied: Any, start: int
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
    copied: np.ndarray,
    strips: Strips,
    band: Any,
    run: PointRun,
    ring: Ring,
    point: Any,
    metric: Any,
) -> tuple[Any, Any]:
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
