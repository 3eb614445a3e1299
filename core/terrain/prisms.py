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
DISTANT_SIDES = 4.0  # of a cell; from there on, the series below are exact to 1e-12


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
def _odd_series(x: Any, s: Any) -> Any:
    """artanh x where s = x², and arctan x where s = −x². Unlike those functions, it vectorises."""
    return x * (1 + s * (1 / 3 + s * (1 / 5 + s * (1 / 7 + s * (1 / 9 + s * (1 / 11 + s / 13))))))


@formula
def _edge_change(top: tuple[Any, Any], low: tuple[Any, Any], distant: bool) -> Any:
    """∫ 1/distance along an edge of the top, less that along the edge below it."""
    above, below = top[0] * low[1], top[1] * low[0]
    if distant:
        x = (above - below) / (above + below)
        return 2 * _odd_series(x, x * x)
    return np.log(above / below)


@formula
def _angle(x: Any, south: Any, north: Any, z: Any, to_south: Any, to_north: Any) -> Any:
    """The sine and cosine, to one scale, of the change in arctan(x y / z r) along an edge."""
    sine = x * z * (north * to_south - south * to_north)
    return sine, z * z * to_north * to_south + x * x * north * south


@formula
def _face_terms(west: Any, east: Any, south: Any, north: Any, height: Any, distant: bool) -> Any:
    """`_edge` of the west, east, south and north edge, and the height times the solid angle."""
    z = np.abs(height) + _HAIR
    sw, se, nw, ne = _distances(west, east, south, north, z)
    sin_e, cos_e = _angle(east, south, north, z, se, ne)
    sin_w, cos_w = _angle(west, south, north, z, sw, nw)
    sine, cosine = sin_e * cos_w - cos_e * sin_w, cos_e * cos_w + sin_e * sin_w
    tangent = sine / cosine
    if distant:
        solid = _odd_series(tangent, -tangent * tangent)
    else:
        # Only from straight above or below does a face fill more than a quarter of the sphere.
        half_turns = (cosine < 0) + 2 * ((cosine >= 0) & (sine < 0) & (west < 0) & (south < 0))
        solid = np.arctan(tangent) + np.pi * half_turns
    return (
        _edge(south, north, sw, nw),
        _edge(south, north, se, ne),
        _edge(west, east, sw, se),
        _edge(west, east, nw, ne),
        z * solid,
    )


@formula
def prism(x: Any, y: Any, a: Any, b: Any, top: Any, bottom: Any, distant: bool = False) -> Any:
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
    distant
        Whether its middle is at least `DISTANT_SIDES` of its longer side away horizontally.
    """
    west, east, south, north = np.abs(x) - a, np.abs(x) + a, np.abs(y) - b, np.abs(y) + b
    top_w, top_e, top_s, top_n, top_angle = _face_terms(west, east, south, north, top, distant)
    low_w, low_e, low_s, low_n, low_angle = _face_terms(west, east, south, north, bottom, distant)
    on_w, on_e = _edge_change(top_w, low_w, distant), _edge_change(top_e, low_e, distant)
    on_s, on_n = _edge_change(top_s, low_s, distant), _edge_change(top_n, low_n, distant)
    return (east * on_e - west * on_w) + (north * on_n - south * on_s) - (top_angle - low_angle)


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
def _cell_prism(metric: Metric, cell: _Seen, distant: bool) -> Any:
    """A cell as a prism with its true area, shape and distance."""
    x, y = cell.u * np.sqrt(metric.uu), cell.v * np.sqrt(metric.vv)
    stretch = np.sqrt((cell.q + _HAIR) / (x * x + y * y + _HAIR))
    shape, half = np.sqrt(np.sqrt(metric.uu / metric.vv)), np.sqrt(cell.area) / 2
    x, y, a, b = x * stretch, y * stretch, half * shape, half / shape
    return cell.weight * prism(x, y, a, b, cell.top, cell.bottom, distant)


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
    prisms = _Seen(u[0, col], v[row, 0], *(x[near] for x in (q, area, top, bottom, weight)))
    pull += np.sum(_cell_prism(metric, prisms, False))
    return pull, np.sum(area * weight)


def records_of(at: FieldPoints, metrics: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return as_records(at._fields, np.stack(at, axis=1)), as_records(Metric._fields, metrics)


def warm_up() -> None:
    one = np.ones((1, 1))
    points, metrics = records_of(FieldPoints(*np.ones((6, 1))), np.ones((1, len(Metric._fields))))
    cells, ring = FlatCells(one, one, one, 0, 0, 1.0, 9.0), Ring(0.0, 9.0, 0.0)
    sum_cells(cells, Box(0, 0, 1, 1), one > 0, points[0], metrics[0], ring, True)


class _Row(NamedTuple):
    """A row of `FlatCells`, from the cell numbered `u0`."""

    heights: np.ndarray
    ceilings: np.ndarray
    weights: np.ndarray
    chosen: np.ndarray
    u0: int
    v: float  # DEM cells from the point
    side: float


@formula
def _cell_in(row: _Row, at: Any, point: Any, metric: Any, ring: Ring) -> _Seen:
    u, weight = (
        offset_of(row.side, row.u0 + np.int32(at), point.u),
        row.weights[at] * row.chosen[at],
    )
    return _seen(u, row.v, row.side, row.heights[at], row.ceilings[at], weight, point, metric, ring)


@kernel
def _sum_loops(
    cells: FlatCells, u0: int, v0: int, chosen: np.ndarray, point: Any, metric: Any, ring: Ring
) -> tuple[float, float]:
    """Each row's line masses, distant prisms and near prisms. The first two loops vectorise."""
    pull, covered, width, side = 0.0, 0.0, chosen.shape[1], cells.side
    columns = slice(u0 - cells.u0, u0 - cells.u0 + width)
    lines_from = cells.prisms_to**2
    distant_from = (DISTANT_SIDES * side) ** 2 * max(metric.uu, metric.vv)
    for n in range(chosen.shape[0]):
        j, v = v0 + n - cells.v0, offset_of(side, v0 + n, point.v)
        heights, ceilings = cells.heights[j, columns], cells.ceilings[j, columns]
        row = _Row(heights, ceilings, cells.weights[j, columns], chosen[n], u0, v, side)
        at, first, end, near = np.uint64(0), width, 0, 0
        while at < np.uint64(width):
            cell = _cell_in(row, at, point, metric, ring)
            is_line = cell.q > lines_from
            line = column(max(cell.q, _HAIR), cell.top, cell.bottom)[0]
            pull += cell.weight * cell.area * line * is_line
            covered += cell.weight * cell.area
            number: Any = np.int64(at)
            first = min(first, width if is_line else number)
            end = max(end, 0 if is_line else number + 1)
            at += NEXT
        at = np.uint64(first)
        while at < np.uint64(end):
            cell = _cell_in(row, at, point, metric, ring)
            term = _cell_prism(metric, cell, True)
            pull += term if (cell.q > distant_from) & (cell.q <= lines_from) else 0.0
            near += cell.q <= distant_from
            at += NEXT
        for i in range(first, end if near else first):
            cell = _cell_in(row, i, point, metric, ring)
            if cell.weight > 0 and cell.q <= min(distant_from, lines_from):
                pull += _cell_prism(metric, cell, False)
    return pull, covered
