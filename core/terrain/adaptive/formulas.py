"""The arithmetic of the adaptive method. Each function takes scalars or arrays.

`g` holds a point's geometry coefficients, and (u, v) are offsets from the point in cells. Heights
are relative to the point. Constants are float32 so that they never widen single precision.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...runtime.accel import formula
from ..geometry import cell_area, squared_distance

ZERO, HALF, ONE, TWO, THREE = (np.float32(x) for x in (0, 0.5, 1, 2, 3))
QUARTER, THREE_EIGHTHS, SLIVER = (np.float32(x) for x in (0.25, 0.375, 1 / 32))

_nodes, _weights = np.polynomial.legendre.leggauss(3)
GAUSS_NODES, GAUSS_WEIGHTS = (_nodes + 1) / 2, _weights / 2
GRADING = 2.0  # a step along a ray ends at most this many times as far out as it starts


@formula
def _positive(x: Any) -> Any:
    """max(x, 0), in a form that every compiler vectorises."""
    return HALF * (x + np.abs(x))


@formula
def column(q: Any, top: Any, bottom: Any) -> tuple[Any, Any, Any]:
    """A thin column at squared distance q: its downward pull per GρA, in a form that does not
    cancel, and the inverse distances to its top and bottom."""
    to_top, to_bottom = np.sqrt(q + top * top), np.sqrt(q + bottom * bottom)
    both = to_top + to_bottom
    scale = ONE / (to_top * to_bottom * both)
    return (bottom - top) * (bottom + top) * scale, scale * both * to_bottom, scale * both * to_top


@formula
def patch_height(z00: Any, z10: Any, z01: Any, z11: Any, a: Any, b: Any) -> Any:
    return (z00 * (1 - a) + z10 * a) * (1 - b) + (z01 * (1 - a) + z11 * a) * b


@formula
def point_pull(
    g: Any, u: Any, v: Any, rise: Any, level: Any, bend: Any, bend_scale: Any, drop: Any
) -> tuple[Any, Any]:
    """The integrand and the area, per cell, at one point of the ground.

    The ground is raised by `bend` at the station, fading out where `bend_scale` × q reaches 1.
    """
    q = squared_distance(g, u, v)
    fade = _positive(1 - q * bend_scale)
    area = cell_area(g, u, v)
    return area * column(q, rise + bend * fade * fade - drop * q, level - drop * q)[0], area


@formula
def ray_limit(g: Any, u: Any, v: Any, radius: Any) -> Any:
    """How far along the ray to (u, v) a radius lies, from 0 to 1."""
    share = np.minimum(radius / np.sqrt(squared_distance(g, u, v)), 1.0) + 1e-12
    return np.minimum(share * radius / np.sqrt(squared_distance(g, share * u, share * v)), 1.0)


@formula
def _relief_terms(
    inverse: Any, height: Any, drop: Any, q_mean: Any, qq: Any, qz: Any, zz: Any
) -> Any:
    """The mean of 1/distance over a block, less its value at the centroid, to second order."""
    lean = ONE - TWO * drop * height
    mean = q_mean * lean + zz
    variance = lean * lean * qq + TWO * TWO * height * (qz + height * zz)
    squared = inverse * inverse
    return inverse * squared * (THREE_EIGHTHS * squared * variance - HALF * mean)


@formula
def _block(g: Any, u: Any, v: Any, rise: Any, level: Any, m: Any, drop: Any) -> Any:
    """`m` is (zz, uz, vz, uu, vv). Returns the block's mean integrand, then what cuts need."""
    q = squared_distance(g, u, v)
    qu, qv = TWO * g[0] * u + g[1] * v, TWO * g[2] * v + g[1] * u
    q_mean, qq, qz = (
        g[0] * m[3] + g[2] * m[4],
        qu * qu * m[3] + qv * qv * m[4],
        qu * m[1] + qv * m[2],
    )
    top, bottom = rise - drop * q, level - drop * q
    pull, to_top, to_bottom = column(q, top, bottom)
    pull = pull + (
        _relief_terms(to_top, top, drop, q_mean, qq, qz, m[0])
        - _relief_terms(to_bottom, bottom, drop, q_mean, qq, ZERO, ZERO)
    )
    return pull, (q, qu, qv, q_mean, qq, qz), (top, bottom, to_top, to_bottom)


@formula
def block_pull(g: Any, u: Any, v: Any, rise: Any, level: Any, m: Any, drop: Any) -> tuple[Any, Any]:
    """The integral and the area, per covered cell, of a block wholly inside the ring."""
    area = cell_area(g, u, v)
    return area * _block(g, u, v, rise, level, m, drop)[0], area


@formula
def _inside(offset: Any, wide: Any, narrow: Any, scale: Any) -> tuple[Any, Any]:
    """The share and the first radial moment of a block's part inside a line `offset` beyond its
    centroid. Along the radius a block's area is a trapezoid: two boxes of these half-widths."""
    away = np.abs(offset)
    toe, shoulder = _positive(wide + narrow - away), _positive(wide - narrow - away)
    tail = (toe * toe - shoulder * shoulder) * scale
    moment = away * tail + (toe * toe * toe - shoulder * shoulder * shoulder) * scale / THREE
    return HALF + np.copysign(HALF - tail, offset), -moment


@formula
def cut_block_pull(
    g: Any, u: Any, v: Any, rise: Any, level: Any, m: Any, drop: Any, inner: Any, outer: Any
) -> tuple[Any, Any]:
    """`block_pull` for the part of a block that is between two radii."""
    pull, (q, qu, qv, q_mean, qq, qz), (top, bottom, to_top, to_bottom) = _block(
        g, u, v, rise, level, m, drop
    )
    r = np.sqrt(q)
    per_q = HALF / r
    along_u, along_v = np.sqrt(THREE * m[3]) * np.abs(qu), np.sqrt(THREE * m[4]) * np.abs(qv)
    excess = _positive(along_u - along_v)
    wide, narrow = (along_v + excess) * per_q, (along_u - excess) * per_q
    narrow = narrow + _positive(SLIVER * wide - narrow)
    scale = HALF * QUARTER / (wide * narrow)
    centre = r + (q_mean - qq * per_q * per_q) * per_q  # the circle bends away from its tangent
    share, moment = _inside(outer - centre, wide, narrow, scale)
    hole, hole_moment = _inside(inner - centre, wide, narrow, scale)
    outward = to_bottom * to_bottom * to_bottom * (ONE - TWO * drop * bottom) - (
        to_top * to_top * to_top * (ONE + TWO * top * (qz / qq - drop))
    )
    area = cell_area(g, u, v)
    share = share - hole
    return area * (share * pull + (moment - hole_moment) * r * outward), area * share
