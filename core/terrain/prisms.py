"""The bodies of MAETEC's zones, and their sum over a box of cells by numba or by NumPy.

Each pull is per G × density, in metres; lengths are metres, and heights are up from the point.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..runtime.accel import formula, kernel
from .box import Box
from .geometry import Metric, cell_area, squared_distance
from .integrand import NEXT, FieldPoints, Ring, as_records, bend_share, column

_HAIR = 1e-12  # m: keeps a point off the plane of a face, where the terms are 0 × ∞


@formula
def _distances(west: Any, east: Any, south: Any, north: Any, z: Any) -> tuple[Any, Any, Any, Any]:
    """To the south-west, south-east, north-west and north-east corner."""
    to_south, to_north = south * south + z * z, north * north + z * z
    return (
        np.sqrt(west * west + to_south),
        np.sqrt(east * east + to_south),
        np.sqrt(west * west + to_north),
        np.sqrt(east * east + to_north),
    )


@formula
def _edge(start: Any, end: Any, to_start: Any, to_end: Any) -> tuple[Any, Any]:
    """exp ∫ 1/distance along an edge, as a fraction, from its ends' offsets and distances."""
    return end + to_end, np.maximum(start + to_start, _HAIR * _HAIR)


@formula
def _edge_change(top: tuple[Any, Any], low: tuple[Any, Any]) -> Any:
    """∫ 1/distance along an edge of the top, less that along the edge below it."""
    return np.log(top[0] * low[1] / (top[1] * low[0]))


@formula
def _angle(x: Any, south: Any, north: Any, z: Any, to_south: Any, to_north: Any) -> Any:
    """The sine and cosine, to one scale, of the change in arctan(x y / z r) along an edge."""
    sine = x * z * (north * to_south - south * to_north)
    return sine, z * z * to_north * to_south + x * x * north * south


@formula
def _face_terms(west: Any, east: Any, south: Any, north: Any, height: Any) -> Any:
    """`_edge` of the west, east, south and north edge, and the height times the solid angle."""
    z = np.abs(height) + _HAIR
    sw, se, nw, ne = _distances(west, east, south, north, z)
    sin_e, cos_e = _angle(east, south, north, z, se, ne)
    sin_w, cos_w = _angle(west, south, north, z, sw, nw)
    sine, cosine = sin_e * cos_w - cos_e * sin_w, cos_e * cos_w + sin_e * sin_w
    # Only from straight above or below does a face fill more than a quarter of the sphere.
    half_turns = (cosine < 0) + 2 * ((cosine >= 0) & (sine < 0) & (west < 0) & (south < 0))
    solid = np.arctan(sine / cosine) + np.pi * half_turns
    return (
        _edge(south, north, sw, nw),
        _edge(south, north, se, ne),
        _edge(west, east, sw, se),
        _edge(west, east, nw, ne),
        z * solid,
    )


@formula
def prism(x: Any, y: Any, a: Any, b: Any, top: Any, bottom: Any) -> Any:
    """The downward pull of a right prism (Nagy 1966; Arifianto et al. 2025, Eq. 2).

    It is the sum over the eight corners of ±[x ln(y + r) + y ln(x + r) − z arctan(xy / zr)], with
    the terms gathered so that four logarithms and two arctangents remain.

    Parameters
    ----------
    x, y
        Its middle.
    a, b
        Its half-sides.
    top, bottom
        The heights of its faces.
    """
    west, east, south, north = np.abs(x) - a, np.abs(x) + a, np.abs(y) - b, np.abs(y) + b
    top_w, top_e, top_s, top_n, top_angle = _face_terms(west, east, south, north, top)
    low_w, low_e, low_s, low_n, low_angle = _face_terms(west, east, south, north, bottom)
    along_y = east * _edge_change(top_e, low_e) - west * _edge_change(top_w, low_w)
    along_x = north * _edge_change(top_n, low_n) - south * _edge_change(top_s, low_s)
    return along_y + along_x - (top_angle - low_angle)


def wedge(radius: np.ndarray, offset: Any, slope: Any) -> np.ndarray:
    """∬ 1/distance over a quarter of the cone z = offset + slope × r, out to `radius`.

    With no offset, a level one less a sloping one is Eq. 1 of Arifianto et al. (2025).
    """
    k = 1 + slope * slope
    gap = np.abs(offset) + _HAIR
    angles = np.arcsinh((k * radius + offset * slope) / gap) - np.arcsinh(offset * slope / gap)
    rim = np.hypot(radius, offset + slope * radius)
    return np.pi / 2 * ((rim - gap) / k - offset * slope * angles / k**1.5)


class FlatCells(NamedTuple):
    """A box of flat cells, `side` DEM cells wide, whose tops are min(heights, ceilings)."""

    heights: np.ndarray
    weights: np.ndarray
    ceilings: np.ndarray
    u0: int  # the first cell's number
    v0: int
    side: float
    prisms_to: float  # m; farther cells are line masses (the paper's Eq. 3)


@formula
def offset_of(side: float, number: Any, position: Any) -> Any:
    """DEM cells from a position to the middle of the cell with this number, along u or v."""
    return (number + 0.5) * side - 0.5 - position


@formula
def cell_top(point: Any, q: Any, height: Any, ceiling: Any) -> Any:
    """Metres from the point up to a cell at squared distance q, with the ground bent."""
    return (
        np.minimum(height + point.bend * bend_share(q, point.bend_radius), ceiling) - point.height
    )


class _Seen(NamedTuple):
    """A cell as seen from a point."""

    u: Any
    v: Any
    q: Any  # the squared distance
    area: Any
    top: Any
    bottom: Any
    weight: Any  # 0 outside the ring


@formula
def _seen(
    u: Any,
    v: Any,
    side: float,
    height: Any,
    ceiling: Any,
    weight: Any,
    point: Any,
    metric: Any,
    ring: Ring,
) -> _Seen:
    q = squared_distance(metric, u, v)
    top = cell_top(point, q, height, ceiling) - ring.drop * q
    bottom = point.level - point.height - ring.drop * q
    weight = weight * ((q >= ring.inner**2) & (q <= ring.outer**2))
    return _Seen(u, v, q, cell_area(metric, u, v) * side**2, top, bottom, weight)


@formula
def _cell_prism(metric: Metric, u: Any, v: Any, q: Any, area: Any, top: Any, bottom: Any) -> Any:
    """A cell as a prism with its true area, shape and distance."""
    x, y = u * np.sqrt(metric.uu), v * np.sqrt(metric.vv)
    stretch = np.sqrt(q / (x * x + y * y))
    shape, half = np.sqrt(np.sqrt(metric.uu / metric.vv)), np.sqrt(area) / 2
    return prism(x * stretch, y * stretch, half * shape, half / shape, top, bottom)


def sum_cells(
    cells: FlatCells, box: Box, chosen: np.ndarray, point: Any, metric: Any, ring: Ring, fast: bool
) -> tuple[float, float]:
    """The pull and the area of those `chosen` cells of a box whose middles are in the ring.

    `point` and `metric` are records, from `records_of`.
    """
    if fast:
        return _sum_loops(cells, box.u0, box.v0, chosen, point, metric, ring)
    there = box.inside(Box(cells.u0, cells.v0, 0, 0))
    point, metric, (i, j) = FieldPoints(*point.item()), Metric(*metric.item()), box.mesh()
    u, v = offset_of(cells.side, i, point.u), offset_of(cells.side, j, point.v)
    faces = cells.heights[there], cells.ceilings[there], cells.weights[there] * chosen
    _, _, q, area, top, bottom, weight = _seen(u, v, cells.side, *faces, point, metric, ring)
    massive = (weight > 0) & (top != bottom)
    lines = massive & (q > cells.prisms_to**2)
    row, col = near = np.nonzero(massive & ~lines)
    pull = np.sum(column(q[lines], top[lines], bottom[lines])[0] * (area * weight)[lines])
    place = u[0, col], v[row, 0], q[near], area[near]
    pull += np.sum(_cell_prism(metric, *place, top[near], bottom[near]) * weight[near])
    return pull, np.sum(area * weight)


def records_of(at: FieldPoints, metrics: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return as_records(at._fields, np.stack(at, axis=1)), as_records(Metric._fields, metrics)


def warm_up() -> None:
    one = np.ones((1, 1))
    points, metrics = records_of(FieldPoints(*np.ones((6, 1))), np.ones((1, len(Metric._fields))))
    cells, ring = FlatCells(one, one, one, 0, 0, 1.0, 9.0), Ring(0.0, 9.0, 0.0)
    sum_cells(cells, Box(0, 0, 1, 1), one > 0, points[0], metrics[0], ring, True)


@kernel
def _sum_loops(
    cells: FlatCells, u0: int, v0: int, chosen: np.ndarray, point: Any, metric: Any, ring: Ring
) -> tuple[float, float]:
    """The line masses of a row are summed without branches, which vectorises; then its prisms."""
    pull, covered, width, side = 0.0, 0.0, np.uint64(chosen.shape[1]), cells.side
    columns = slice(u0 - cells.u0, u0 - cells.u0 + chosen.shape[1])
    for row in range(chosen.shape[0]):
        j, v, wanted = v0 + row - cells.v0, offset_of(side, v0 + row, point.v), chosen[row]
        heights, ceilings = cells.heights[j, columns], cells.ceilings[j, columns]
        weights, at, prisms = cells.weights[j, columns], np.uint64(0), 0
        while at < width:
            u, weight = offset_of(side, u0 + np.int32(at), point.u), weights[at] * wanted[at]
            cell = _seen(u, v, side, heights[at], ceilings[at], weight, point, metric, ring)
            is_line = cell.q > cells.prisms_to**2
            line = column(max(cell.q, _HAIR), cell.top, cell.bottom)[0]
            pull += cell.weight * cell.area * line * is_line
            covered += cell.weight * cell.area
            prisms += not is_line
            at += NEXT
        for i in range(len(wanted) if prisms else 0):
            u, weight = offset_of(side, u0 + i, point.u), weights[i] * wanted[i]
            cell = _seen(u, v, side, heights[i], ceilings[i], weight, point, metric, ring)
            if cell.weight > 0 and cell.q <= cells.prisms_to**2 and cell.top != cell.bottom:
                pull += cell.weight * _cell_prism(
                    metric, u, v, cell.q, cell.area, cell.top, cell.bottom
                )
    return pull, covered
