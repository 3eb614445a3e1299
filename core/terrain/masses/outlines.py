"""Polygons on a DEM's lattice, and the share of each cell that they cover."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...feedback import InputError, Progress
from ...geodesy import Pair, Projection, mean_longitude, wrap_longitude
from ...grid import Frame
from ..box import Box
from ..lattice import transfer
from .bodies import Outline

_SCANS = 8  # lines across each row of cells; along a line the share is exact
_PIECES = 256  # an edge across the whole window is cut into as many, as it bends in another CRS


class Polygons:
    """The parts of outlines that lie in a window. `own` is the CRS of those that name none."""

    def __init__(
        self,
        outlines: Sequence[Outline],
        own: Projection | None,
        frame: Frame,
        window: Box,
        progress: Progress,
    ) -> None:
        self._edges: list[np.ndarray] = []  # rows of (u, v) from and (u, v) to
        self._levels: list[float] = []
        placings: dict[int, _Placing] = {}
        for outline in outlines:
            progress(0.0)
            projection = outline.projection or own
            if id(projection) not in placings:
                placings[id(projection)] = _Placing(projection, frame, window.grown(8, 8))
            rings = [part for ring in outline.rings for part in placings[id(projection)].put(ring)]
            if rings:
                self._edges.append(np.vstack([np.hstack([r, np.roll(r, -1, 0)]) for r in rings]))
                self._levels.append(outline.level)
        boxes = [Box.around(edges[:, 0], edges[:, 1]).grown(1, 1) for edges in self._edges]
        self._boxes = np.array(boxes, int).reshape(-1, 4)

    @property
    def in_window(self) -> bool:
        return bool(self._edges)

    def cover(self, box: Box, shift: float = 0.0) -> Pair | None:
        """The share of each patch that is inside, and the level of the polygon with most of it.

        With a `shift` of -0.5, the same for the cells that are centred on the nodes. None where
        no polygon comes near.
        """
        near = ((self._boxes[:, :2] < box[2:]) & (self._boxes[:, 2:] > box[:2])).all(axis=1)
        if not near.any():
            return None
        total, most, level = np.zeros((3, *box.shape), np.float32)
        for number in np.flatnonzero(near):
            part = Box(*self._boxes[number].tolist()).within(box)
            share, there = _shares(self._edges[number] - shift, part), part.inside(box)
            level[there][share > most[there]] = self._levels[number]
            most[there] = np.maximum(most[there], share)
            total[there] += share
        return np.minimum(total, 1), level


class _Placing:
    """Takes rings from their CRS to a lattice. What lies outside the window is cut off first, as
    the lattice's CRS may not reach there."""

    def __init__(self, projection: Projection | None, frame: Frame, window: Box) -> None:
        if (projection is None) != (frame.projection is None):
            raise InputError("Either the DEM or the polygons have no CRS. Assign one to both.")
        self.frame = frame
        self.plane = Frame((1, 1), (-0.5, 1, 0, -0.5, 0, 1), projection)  # its cells are x and y
        x, y = transfer(frame, self.plane, *window.samples(33))
        known = np.isfinite(x) & np.isfinite(y)
        self.turns = [0.0]
        if projection is not None and projection.geographic and known.any():
            x, self.turns = wrap_longitude(x, mean_longitude(x)), [-360.0, 0.0, 360.0]
        corners = np.array([x[known], y[known]])
        self.low, self.high = corners.min(1, initial=np.inf), corners.max(1, initial=-np.inf)

    def put(self, ring: object) -> list[np.ndarray]:
        points = np.asarray(ring, float)
        if points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all():
            raise InputError("A polygon's ring must be rows of x and y. Repair its geometry.")
        parts = [self._clipped(points + np.array([turn, 0])) for turn in self.turns]
        longest = float(np.hypot(*(self.high - self.low))) / _PIECES
        placed = [
            np.transpose(transfer(self.plane, self.frame, *_densified(part, longest).T))
            for part in parts
            if len(part) > 2
        ]
        return [part[np.isfinite(part).all(axis=1)] for part in placed]

    def _clipped(self, ring: np.ndarray) -> np.ndarray:
        """Sutherland and Hodgman's clipping, by one side of the window after another."""
        if not len(ring) or (ring.max(0) < self.low).any() or (ring.min(0) > self.high).any():
            return ring[:0]
        for axis in (0, 1):
            for limit, sign in ((self.low[axis], -1), (self.high[axis], 1)):
                beyond = sign * (ring[:, axis] - limit)
                if (beyond > 0).any():
                    next_beyond = np.roll(beyond, -1)
                    crosses = (beyond > 0) != (next_beyond > 0)
                    along = beyond / np.where(crosses, beyond - next_beyond, 1)
                    crossing = ring + along[:, None] * (np.roll(ring, -1, 0) - ring)
                    ring = np.stack([ring, crossing], 1)[np.stack([beyond <= 0, crosses], 1)]
        return ring


def _densified(ring: np.ndarray, longest: float) -> np.ndarray:
    steps = np.roll(ring, -1, 0) - ring
    pieces = np.ceil(np.hypot(*steps.T) / longest).astype(int).clip(1)
    edge, piece = _numbered(pieces)
    return ring[edge] + steps[edge] * (piece / pieces[edge])[:, None]


def _numbered(counts: np.ndarray) -> Pair:
    """For so many items of each owner: every item's owner, and its number among the owner's."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def _shares(edges: np.ndarray, box: Box) -> np.ndarray:
    """The share of each patch inside one polygon, by the even-odd rule along scan lines."""
    rows, columns = box.shape
    u_from, u_to = edges[:, 0] - box.u0, edges[:, 2] - box.u0
    line_from, line_to = ((edges[:, k] - box.v0) * _SCANS - 0.5 for k in (1, 3))
    first, last = np.ceil(np.sort([line_from, line_to], axis=0)).clip(0, rows * _SCANS).astype(int)
    edge, line = _numbered(last - first)
    line += first[edge]
    along = (line - line_from[edge]) / (line_to - line_from)[edge]
    u = (u_from[edge] + along * (u_to - u_from)[edge]).clip(0, columns)
    order = np.lexsort((u, line))
    column, past = np.divmod(u[order], 1)
    cell = line[order] // _SCANS * (columns + 2) + column.astype(int)
    entering = 1 - 2 * (np.arange(len(u)) % 2)  # every line has an even number of crossings
    size = rows * (columns + 2)
    change = np.bincount(cell, entering * (1 - past), size)
    change = change + np.bincount(cell + 1, entering * past, size)
    shares = np.cumsum(change.reshape(rows, -1), axis=1)[:, :columns] / _SCANS
    return shares.round(6).astype(np.float32)
