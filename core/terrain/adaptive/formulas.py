"""The arithmetic of the adaptive method, for both drivers. Each function takes scalars or arrays.

(u, v) are offsets from the point in cells, and q is the squared ground distance, in m², that the
point's `metric` gives for them. Heights are relative to the point.

Distant ground is summed by blocks. The integrand at one end of a column is f = 1/√s, with

    s = q + (z − drop × q)².

Its mean over a block, to second order about the block's centroid, is

    mean f = f − ½ f³ mean(δs) + ⅜ f⁵ mean(δs²),

where, with h the end's height at the centroid and lean = 1 − 2 × drop × h,

    mean(δs)  = lean × mean(δq) + var z,
    mean(δs²) = lean² var q + 4 h cov(q, z) + 4 h² var z.

`_taylor_terms` is that series. `_spread` gets the moments of q from those of the block.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...runtime.accel import formula
from ..geometry import Metric, cell_area, squared_distance
from ..integrand import HALF, ONE, Ring, bend_share, column, positive
from .pyramid import Moments

TWO, THREE, FOUR, EIGHTH, THREE_EIGHTHS = (np.float32(x) for x in (2, 3, 4, 1 / 8, 3 / 8))
SLIVER = np.float32(1 / 32)  # the least width of a trapezoid's slope, to keep it from dividing by 0

_nodes, _weights = np.polynomial.legendre.leggauss(3)
GAUSS_NODES, GAUSS_WEIGHTS = (_nodes + 1) / 2, _weights / 2
GRADING = 2.0  # a step along a ray ends at most this many times as far out as it starts


class Spread(NamedTuple):
    """The squared distance q over a block."""

    q: Any  # at the centroid
    per_u: Any  # its slopes there
    per_v: Any
    excess: Any  # mean(δq)
    variance: Any
    with_height: Any  # cov(q, z)


class Ends(NamedTuple):
    """The heights of a block's top and bottom at its centroid, and the inverse distances."""

    top: Any
    bottom: Any
    per_top: Any
    per_bottom: Any


@formula
def point_pull(metric: Metric, point: Any, u: Any, v: Any, ground: Any, drop: Any) -> Any:
    """The integrand and the area, per cell, at one place where the ground has this height."""
    q = squared_distance(metric, u, v)
    datum = point.height + drop * q
    top = ground + point.bend * bend_share(q, point.bend_radius) - datum
    area = cell_area(metric, u, v)
    return area * column(q, top, point.level - datum)[0], area


@formula
def ray_limit(metric: Metric, u: Any, v: Any, radius: Any) -> Any:
    """How far along the ray to (u, v) a radius lies, from 0 to 1."""
    share = np.minimum(radius / np.sqrt(squared_distance(metric, u, v)), 1.0) + 1e-12
    reached = np.sqrt(squared_distance(metric, share * u, share * v))
    return np.minimum(share * radius / reached, 1.0)


@formula
def _spread(metric: Metric, block: Moments) -> Spread:
    per_u = TWO * metric.uu * block.u + metric.uv * block.v
    per_v = TWO * metric.vv * block.v + metric.uv * block.u
    return Spread(
        squared_distance(metric, block.u, block.v),
        per_u,
        per_v,
        metric.uu * block.uu + metric.vv * block.vv,
        per_u * per_u * block.uu + per_v * per_v * block.vv,
        per_u * block.uz + per_v * block.vz,
    )


@formula
def _lean(height: Any, drop: Any) -> Any:
    return ONE - TWO * drop * height


@formula
def _level_change(spread: Spread, height: Any, drop: Any) -> tuple[Any, Any]:
    """mean(δs) and mean(δs²) of an end that has no relief."""
    lean = _lean(height, drop)
    return lean * spread.excess, lean * lean * spread.variance


@formula
def _taylor_terms(inverse: Any, change: Any, squared_change: Any) -> Any:
    """The mean of 1/distance over a block, less its value `inverse` at the centroid."""
    squared = inverse * inverse
    return inverse * squared * (THREE_EIGHTHS * squared * squared_change - HALF * change)


@formula
def _mean_pull(block: Moments, spread: Spread, level: Any, drop: Any) -> tuple[Any, Ends]:
    """The mean of `column` over a block, from a level up to the ground."""
    lowered = drop * spread.q
    top, bottom = block.z - lowered, level - lowered
    pull, per_top, per_bottom = column(spread.q, top, bottom)
    change, squared_change = _level_change(spread, top, drop)
    relief = FOUR * top * (spread.with_height + top * block.zz)
    at_top = _taylor_terms(per_top, change + block.zz, squared_change + relief)
    change, squared_change = _level_change(spread, bottom, drop)
    at_bottom = _taylor_terms(per_bottom, change, squared_change)
    return pull + (at_top - at_bottom), Ends(top, bottom, per_top, per_bottom)


@formula
def block_pull(metric: Metric, block: Moments, level: Any, ring: Ring) -> tuple[Any, Any]:
    """The integral and the area of a block wholly inside the ring.

    The block's centroid and height are from the point.
    """
    area = block.weight * cell_area(metric, block.u, block.v)
    return area * _mean_pull(block, _spread(metric, block), level, ring.drop)[0], area


@formula
def _trapezoid(block: Moments, spread: Spread, r: Any) -> tuple[Any, Any, Any]:
    """Along the radius a block's area is a trapezoid: one box slid along another. Returns the
    distance to its middle, and the half-widths of the wide and the narrow box."""
    per_q = HALF / r
    along_u = np.sqrt(THREE * block.uu) * np.abs(spread.per_u)
    along_v = np.sqrt(THREE * block.vv) * np.abs(spread.per_v)
    longer_by = positive(along_u - along_v)
    wide, narrow = (along_v + longer_by) * per_q, (along_u - longer_by) * per_q
    # The circle bends away from its tangent.
    middle = r + (spread.excess - spread.variance * per_q * per_q) * per_q
    return middle, wide, narrow + positive(SLIVER * wide - narrow)


@formula
def _inside(offset: Any, wide: Any, narrow: Any, scale: Any) -> tuple[Any, Any]:
    """The share and the first radial moment of a trapezoid's part inside a line `offset` beyond
    its middle. `scale` is 1 / (8 × wide × narrow)."""
    away = np.abs(offset)
    toe, shoulder = positive(wide + narrow - away), positive(wide - narrow - away)
    tail = (toe * toe - shoulder * shoulder) * scale
    moment = away * tail + (toe * toe * toe - shoulder * shoulder * shoulder) * scale / THREE
    return HALF + np.copysign(HALF - tail, offset), -moment


@formula
def _outward_slope(ends: Ends, spread: Spread, r: Any, drop: Any) -> Any:
    """How the pull changes along the radius: −f³ r ∂s/∂q at each end."""
    rising = TWO * ends.top * spread.with_height / spread.variance
    at_top = ends.per_top * ends.per_top * ends.per_top * (_lean(ends.top, drop) + rising)
    at_bottom = ends.per_bottom * ends.per_bottom * ends.per_bottom * _lean(ends.bottom, drop)
    return r * (at_bottom - at_top)


@formula
def cut_block_pull(metric: Metric, block: Moments, level: Any, ring: Ring) -> tuple[Any, Any]:
    """`block_pull` for the part of a block that is between the ring's radii."""
    spread = _spread(metric, block)
    pull, ends = _mean_pull(block, spread, level, ring.drop)
    r = np.sqrt(spread.q)
    middle, wide, narrow = _trapezoid(block, spread, r)
    scale = EIGHTH / (wide * narrow)
    share, moment = _inside(ring.outer - middle, wide, narrow, scale)
    hole, hole_moment = _inside(ring.inner - middle, wide, narrow, scale)
    share, moment = share - hole, moment - hole_moment
    area = block.weight * cell_area(metric, block.u, block.v)
    return area * (share * pull + moment * _outward_slope(ends, spread, r, ring.drop)), area * share
