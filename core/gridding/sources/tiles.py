"""Overlapping rectangles that each hold a few hundred points, and how they are blended."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

OVERLAP = 1.5  # a tile is used out to this many times its own half sides


@dataclass(frozen=True)
class SourceTile:
    centre: np.ndarray
    half: np.ndarray  # half of each side, m

    @property
    def reach(self) -> np.ndarray:
        return OVERLAP * self.half

    def holds(self, xy: np.ndarray, scale: float = 1.0) -> np.ndarray:
        """Which places lie in the tile, once that is enlarged by `scale`."""
        return np.all(np.abs(xy - self.centre) <= scale * self.half, axis=1)

    def within_reach(self, xy: np.ndarray) -> np.ndarray:
        """The indices of the places within reach. `xy` is sorted by x."""
        first, last = np.searchsorted(xy[:, 0], self.centre[0] + self.reach[0] * np.array([-1, 1]))
        return first + np.flatnonzero(np.abs(xy[first:last, 1] - self.centre[1]) < self.reach[1])

    def weight(self, xy: np.ndarray) -> np.ndarray:
        """1 in the middle, ½ on a side, and 0 at the reach, with no step in slope or curvature."""
        u = np.clip((OVERLAP - np.abs(xy - self.centre) / self.half) / (2 * OVERLAP - 2), 0, 1)
        return np.prod(u**3 * (10 - 15 * u + 6 * u * u), axis=1)


def cover(xy: np.ndarray, most: int, smallest: float) -> list[SourceTile]:
    """Tiles with at most `most` of the places within reach, and sides of at least `smallest`."""
    low, high = xy.min(axis=0), xy.max(axis=0)
    waiting = [(SourceTile((low + high) / 2, np.maximum(high - low, smallest) / 2), xy)]
    tiles = []
    while waiting:
        tile, near = waiting.pop()
        near = near[tile.holds(near, OVERLAP)]
        if len(near) <= most or tile.half.max() < smallest:
            tiles.append(tile)
            continue
        # Halving alone would leave many tiles half empty.
        parts = 3 if -(-len(near) // most) in (3, 5, 6) else 2
        along = np.eye(2)[tile.half.argmax()]
        half = tile.half / (1 + (parts - 1) * along)
        for step in range(1 - parts, parts, 2):
            waiting.append((SourceTile(tile.centre + step * along * half, half), near))
    return tiles
