"""A tree of block means, which shows a survey in full detail nearby and coarsely far away."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...feedback import Progress, silent

_SPLIT_SHARE = 3  # each round of `BlockTree.around` opens one block in this many
_NEAR = 0.1  # of a rectangle's reach: blocks closer to it than this count as inside


@dataclass(frozen=True)
class BlockTree:
    """Nested groups of points, with a row for each. The first rows are the whole surveys."""

    place: np.ndarray  # the mean east, north and height, m
    value: np.ndarray  # the mean
    count: np.ndarray
    survey: np.ndarray
    size: np.ndarray  # the longest side, m
    child: np.ndarray  # the row of the first of its two halves; 0 for a leaf
    surveys: int

    @classmethod
    def of_points(
        cls,
        places: np.ndarray,
        values: np.ndarray,
        survey: np.ndarray,
        smallest: float,
        progress: Progress = silent,
    ) -> BlockTree:
        """Halve each survey again and again, down to leaves no longer than `smallest` metres."""
        order = np.argsort(survey, kind="stable")
        table = np.vstack([places.T, values])[:, order]
        count = np.bincount(survey)
        owner = np.arange(len(count))
        levels: list[tuple[np.ndarray, ...]] = []
        rows = 0
        while len(count):
            progress(min(len(levels) / np.log2(2 * len(values)), 1.0))
            starts = np.cumsum(count) - count
            low = np.minimum.reduceat(table[:3], starts, axis=1)
            sides = np.maximum.reduceat(table[:3], starts, axis=1) - low
            mean = np.add.reduceat(table, starts, axis=1) / count
            size, axis = sides.max(axis=0), sides.argmax(axis=0)
            split = size > smallest
            rows += len(count)
            child = np.where(split, rows + 2 * (np.cumsum(split) - 1), 0)
            levels.append((mean[:3].T, mean[3], count, owner, size, child))

            middle = (low[axis, np.arange(len(axis))] + size / 2)[split]
            table = table[:, np.repeat(split, count)]
            parent = np.repeat(np.arange(len(middle)), count[split])
            half = 2 * parent + (
                table[axis[split][parent], np.arange(len(parent))] > middle[parent]
            )
            table = table[:, np.argsort(half, kind="stable")]
            count, owner = np.bincount(half), np.repeat(owner[split], 2)
        columns = [np.concatenate(column) for column in zip(*levels)]
        place, value, count, owner, size, child = columns
        return cls(place, value, count, owner, size, child, int(survey.max()) + 1)

    @property
    def leaves(self) -> np.ndarray:
        return np.flatnonzero(self.child == 0)

    def around(self, centre: np.ndarray, reach: np.ndarray, most: int) -> np.ndarray:
        """At most `most` blocks that hold each point once, finest within `reach` of `centre`.

        The blocks that look largest from that rectangle are opened first.
        """
        rows = np.arange(self.surveys)
        while len(rows) < most:
            outside = np.maximum(np.abs(self.place[rows, :2] - centre) - reach, 0)
            size = self.size[rows]
            distance = np.maximum(np.hypot(*outside.T) - size / 2, 0)
            angle = np.where(self.child[rows] > 0, size / (distance + _NEAR * reach.min()), 0)
            number = min(most - len(rows), 1 + len(rows) // _SPLIT_SHARE, np.count_nonzero(angle))
            if not number:
                break
            opened = np.argpartition(-angle, number - 1)[:number]
            first = self.child[rows[opened]]
            rows[opened] = first
            rows = np.concatenate([rows, first + 1])
        return rows
