"""The bodies of MAETEC's zones, and their sum over a box of cells by numba or by NumPy.

Each pull is per G × density, in metres; lengths are metres, and heights are up from the point.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..runtime.accel import formula, kernel
from .geometry import Metric, cell_area, squared_distance
from .integrand import Ring, as_records, column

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
def _edge(start: Any, end: Any, to_start: Any, to_end: Any) -> Any:
    """exp ∫ 1/distance along an edge, from the offsets of its ends along it and their distances."""
    return (end + to_end) / np.maximum(start + to_start, _HAIR * _HAIR)


@formula
def _angle(x: Any, south: Any, north: Any, z: Any, to_south: Any, to_north: Any) -> Any:
    """arctan(x y / z r) at the north end of an edge, less that at its south end."""
    sine = x * z * (north * to_south - south * to_north)
    return np.arctan2(sine, z * z * to_north * to_south + x * x * north * south)


@formula
def _face_terms(west: Any, east: Any, south: Any, north: Any, height: Any) -> Any:
    """`_edge` of the west, east, south and north edge, and the height times the solid angle."""
    z = np.abs(height) + _HAIR
    sw, se, nw, ne = _distances(west, east, south, north, z)
    solid = _angle(east, south, north, z, se, ne) - _angle(west, south, north, z, sw, nw)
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
    the logarithms and the angles gathered so that four of each remain.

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
    along_y = east * np.log(top_e / low_e) - west * np.log(top_w / low_w)
    along_x = north * np.log(top_n / low_n) - south * np.log(top_s / low_s)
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


class Cells(NamedTuple):
    """A box of flat cells, `side` DEM cells wide, at offsets u and v from a point."""

    u: np.ndarray  # of each column
    v: np.ndarray  # of each row
    top: np.ndarray  # (rows, columns), up from the point
    weight: np.ndarray
    bottom: float  # of all of them
    side: float


@formula
def _cell_prism(metric: Metric, u: Any, v: Any, q: Any, area: Any, top: Any, bottom: Any) -> Any:
    """A cell as a prism with its true area, shape and distance."""
    x, y = u * np.sqrt(metric.uu), v * np.sqrt(metric.vv)
    stretch = np.sqrt(q / (x * x + y * y))
    shape, half = np.sqrt(np.sqrt(metric.uu / metric.vv)), np.sqrt(area) / 2
    return prism(x * stretch, y * stretch, half * shape, half / shape, top, bottom)


def sum_cells(
    cells: Cells, metric: np.ndarray, ring: Ring, prisms_to: float, fast: bool
) -> np.ndarray:
    """The pull and the area of the cells whose middles are in the ring: as prisms out to the
    radius `prisms_to`, and as line masses (the paper's Eq. 3) beyond."""
    if not fast:
        return _sum_arrays(cells, Metric(*metric), ring, prisms_to)
    arrays = (np.ascontiguousarray(values, float) for values in cells[:4])
    cells = Cells(*arrays, float(cells.bottom), float(cells.side))  # type: ignore[call-arg]
    metrics = as_records(Metric._fields, metric[None])
    return np.array(_sum_loops(cells, metrics, Ring(*map(float, ring)), float(prisms_to)))


def warm_up() -> None:
    one = np.ones((1, 1))
    cells = Cells(one[0], one[0], one, one, 0.0, 1.0)
    sum_cells(cells, np.ones(len(Metric._fields)), Ring(0, 9, 0), 9, True)


def _sum_arrays(cells: Cells, metric: Metric, ring: Ring, prisms_to: float) -> np.ndarray:
    u, v = cells.u[None, :], cells.v[:, None]
    q, area = squared_distance(metric, u, v), cell_area(metric, u, v) * cells.side**2
    counted = (q >= ring.inner**2) & (q <= ring.outer**2) & (cells.weight > 0)
    top, bottom = cells.top - ring.drop * q, cells.bottom - ring.drop * q
    lines, near = counted & (q > prisms_to**2), np.nonzero(counted & (q <= prisms_to**2))
    covered = area * cells.weight
    pull = np.sum(column(q[lines], top[lines], bottom[lines])[0] * covered[lines])
    place = cells.u[near[1]], cells.v[near[0]], q[near], area[near]
    pull += np.sum(_cell_prism(metric, *place, top[near], bottom[near]) * cells.weight[near])
    return np.array([pull, covered[counted].sum()])


@kernel
def _sum_loops(cells: Cells, metrics: np.ndarray, ring: Ring, prisms_to: float) -> Any:
    metric, pull, covered = metrics[0], 0.0, 0.0
    for j in range(len(cells.v)):
        for i in range(len(cells.u)):
            u, v, weight = cells.u[i], cells.v[j], cells.weight[j, i]
            q = squared_distance(metric, u, v)
            if weight > 0 and ring.inner**2 <= q <= ring.outer**2:
                area = cell_area(metric, u, v) * cells.side**2
                top, bottom = cells.top[j, i] - ring.drop * q, cells.bottom - ring.drop * q
                if q > prisms_to**2:
                    pull += weight * area * column(q, top, bottom)[0]
                else:
                    pull += weight * _cell_prism(metric, u, v, q, area, top, bottom)
                covered += weight * area
    return pull, covered
