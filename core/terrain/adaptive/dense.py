"""The distant terrain of a dense grid, computed at a few probes and interpolated.

Points that round to the same corner of a level's blocks share that level's hole, so what lies
beyond it is one smooth function of their position and height.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..integrand import FieldPoints
from .layout import Nesting

FIRST_LEVEL = 4  # squares of 16 × 16 patches, at least 120 patches from the terrain in question
SIDE = 1 << FIRST_LEVEL
STEEPEST = 6.0  # patch widths of height, each way from a square's middle, that are interpolated

_ACROSS, _UP = (np.polynomial.chebyshev.chebpts1(count) for count in (3, 4))
_PROBES = np.array(np.meshgrid(_ACROSS, _ACROSS, _UP, indexing="ij")).reshape(3, -1)


def suits(layout: Nesting) -> bool:
    """Whether there is enough distant terrain, and no radius near it to make it rough."""
    cut = {band.level: band.cut for band in layout.bands}
    return cut.get(FIRST_LEVEL) == 0 and FIRST_LEVEL + 1 in cut


def _lagrange(nodes: np.ndarray, x: np.ndarray) -> np.ndarray:
    return np.vander(x, len(nodes)) @ np.linalg.inv(np.vander(nodes))


def interpolated(
    at: FieldPoints, cell: float, exact: Callable[[FieldPoints], np.ndarray]
) -> np.ndarray:
    """What `exact` would give for points whose level is their height, as rows of values.

    It is called once: for the probes, and for the points of sparse or very steep squares.
    """
    column, row = np.floor(at.u / SIDE + 0.5), np.floor(at.v / SIDE + 0.5)
    key = (column - column.min()) * (np.ptp(row) + 1) + row - row.min()
    order = np.argsort(key, kind="stable")
    starts = np.flatnonzero(np.diff(key[order], prepend=-1))
    counts = np.diff(starts, append=len(key))
    low, high = (f.reduceat(at.height[order], starts) for f in (np.minimum, np.maximum))
    dense = (counts > 2 * _PROBES.shape[1]) & (high - low < 2 * STEEPEST * cell)
    served, others = order[np.repeat(dense, counts)], order[np.repeat(~dense, counts)]
    first = order[starts[dense]]
    middle = np.array([column[first] * SIDE, row[first] * SIDE, (low + high)[dense] / 2])
    half = np.array([np.full(len(first), SIDE / 2)] * 2 + [(high - low)[dense] / 2 + 1e-3 * cell])
    points = np.array([at.u, at.v, at.height])
    probes = (middle[:, :, None] + half[:, :, None] * _PROBES[:, None]).reshape(3, -1)
    u, v, height = np.hstack([points[:, others], probes])
    values = exact(FieldPoints(u, v, height, height, np.zeros_like(u), np.ones_like(u)))

    result = np.empty((len(values), len(key)))
    result[:, others] = values[:, : len(others)]
    square = np.repeat(np.arange(len(first)), counts[dense])
    a, b, c = (points[:, served] - middle[:, square]) / half[:, square]
    across = (_lagrange(_ACROSS, a)[:, :, None] * _lagrange(_ACROSS, b)[:, None]).reshape(-1, 9)
    up = _lagrange(_UP, c)
    for target, probed in zip(result, values[:, len(others) :]):
        target[served] = np.einsum("nij,ni,nj->n", probed.reshape(-1, 9, 4)[square], across, up)
    return result
