"""Rectangles of whole cells on a lattice."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..geodesy import Pair

_WIDEST_READ = 2048  # cells each way: 16 MB of a raster at a time
_HAIR = 1e-6  # cells: rounding must not put a raster's edge outside it


class Box(NamedTuple):
    """Columns u0 to u1 and rows v0 to v1, without the last of each."""

    u0: int
    v0: int
    u1: int
    v1: int

    @staticmethod
    def around(u: np.ndarray, v: np.ndarray) -> Box:
        """The patches that hold these positions."""
        low = math.floor(u.min()), math.floor(v.min())
        return Box(*low, math.floor(u.max()) + 1, math.floor(v.max()) + 1)

    @property
    def shape(self) -> tuple[int, int]:
        return max(self.v1 - self.v0, 0), max(self.u1 - self.u0, 0)

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    def grown(self, du: float, dv: float) -> Box:
        du, dv = math.ceil(du), math.ceil(dv)
        return Box(self.u0 - du, self.v0 - dv, self.u1 + du, self.v1 + dv)

    def moved(self, du: int, dv: int) -> Box:
        return Box(self.u0 + du, self.v0 + dv, self.u1 + du, self.v1 + dv)

    def corners(self) -> Box:
        """The nodes at the corners of these patches."""
        return Box(self.u0, self.v0, self.u1 + 1, self.v1 + 1)

    def within(self, other: Box) -> Box:
        """The part that is in `other` too; its size is 0 where there is none."""
        u0, v0 = max(self.u0, other.u0), max(self.v0, other.v0)
        return Box(u0, v0, max(u0, min(self.u1, other.u1)), max(v0, min(self.v1, other.v1)))

    def blocks(self, side: int) -> Box:
        """The blocks of `side` cells that cover this box."""
        return Box(self.u0 // side, self.v0 // side, -(-self.u1 // side), -(-self.v1 // side))

    def cells(self, side: int) -> Box:
        """The cells in these blocks."""
        return Box(*(edge * side for edge in self))

    def aligned(self, side: int) -> Box:
        return self.blocks(side).cells(side)

    def inside(self, outer: Box) -> tuple[slice, slice]:
        """Where this box is in an array that holds `outer`."""
        return (
            slice(self.v0 - outer.v0, self.v1 - outer.v0),
            slice(self.u0 - outer.u0, self.u1 - outer.u0),
        )

    def tiles(self, side: int) -> Iterator[Box]:
        """The pieces that the multiples of `side` cut this box into, row by row."""
        if self.size:
            u0, v0, u1, v1 = self.blocks(side)
            for v in range(v0, v1):
                for u in range(u0, u1):
                    yield Box(u, v, u + 1, v + 1).cells(side).within(self)

    def mesh(self) -> Pair:
        """u as a row and v as a column, ready to broadcast."""
        return np.arange(self.u0, self.u1)[None, :], np.arange(self.v0, self.v1)[:, None]

    def samples(self, count: int = 17) -> Pair:
        """Positions spread evenly over the box, its outline included."""
        u, v = np.meshgrid(
            np.linspace(self.u0, self.u1, count), np.linspace(self.v0, self.v1, count)
        )
        return u.ravel(), v.ravel()

    def holds(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        return (u >= self.u0) & (u <= self.u1) & (v >= self.v0) & (v <= self.v1)


def neighbourhoods(u: np.ndarray, v: np.ndarray, chosen: np.ndarray, side: int) -> list[np.ndarray]:
    """The indices of the chosen positions, in groups that share a square of `side` cells."""
    index = np.flatnonzero(chosen)
    column, row = np.floor(u[index] / side), np.floor(v[index] / side)
    order = np.lexsort((column, row))
    changes = (np.diff(column[order]) != 0) | (np.diff(row[order]) != 0)
    return np.split(index[order], np.flatnonzero(changes) + 1) if index.size else []


def read_in_pieces(
    sample: Callable[[np.ndarray, np.ndarray], np.ndarray], u: np.ndarray, v: np.ndarray, on: Box
) -> np.ndarray:
    """`sample` at the positions that lie on these cells of a raster, and NaN at the others.

    It is given positions that lie close together, so that it may read the box around them.
    """
    if u.size and np.isfinite(u.sum() + v.sum()):
        box = Box.around(u, v).corners()
        if box.size <= _WIDEST_READ**2 and box.within(on) == box:
            return sample(u, v).astype(float, copy=False)
    result = np.full(u.shape, np.nan)
    inside_u = np.clip(u, on.u0 - 0.5 + _HAIR, on.u1 - 0.5 - _HAIR)
    inside_v = np.clip(v, on.v0 - 0.5 + _HAIR, on.v1 - 0.5 - _HAIR)
    chosen = np.abs(u - inside_u) + np.abs(v - inside_v) < 4 * _HAIR
    if chosen.any():
        u, v = inside_u[chosen], inside_v[chosen]
        if Box.around(u, v).size <= _WIDEST_READ**2:
            values = sample(u, v)
        else:
            values = np.empty(len(u))
            for group in neighbourhoods(u, v, np.ones(len(u), bool), _WIDEST_READ):
                values[group] = sample(u[group], v[group])
        result[chosen] = values
    return result


def cell_values(
    read: Callable[[Box], np.ndarray], u: np.ndarray, v: np.ndarray, on: Box
) -> np.ndarray:
    """The value of the cell at each position, of a raster that has the cells `on`."""

    def close_together(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        i, j = (u + 0.5).astype(np.intp), (v + 0.5).astype(np.intp)
        part = Box.around(i, j)
        return read(part).take((j - part.v0) * part.shape[1] + (i - part.u0))

    return read_in_pieces(close_together, u, v, on)
