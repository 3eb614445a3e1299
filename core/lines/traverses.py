"""The traverses of a survey, resampled so that each can be compared with its neighbours."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .pattern import LinePattern
from .profiles import bin_means

NODES_PER_SPACING = 6  # along a line: three to the shortest wavelength that a grid can hold
_WIDEST_GAP = 2.6  # spacings: one missing line is bridged, two are not


@dataclass(frozen=True)
class Traverses:
    """Nodes where the traverses cut evenly spaced sections across the survey.

    The nodes of a run, an unbroken part of a line, follow each other. Lengths are in metres.
    """

    pattern: LinePattern
    interval: float  # between sections
    section: np.ndarray  # a node lies `section` × `interval` along the pattern's heading
    across: np.ndarray  # to the left of that heading
    run: np.ndarray
    before: np.ndarray  # the nearest node on the same section with less `across`, or -1
    after: np.ndarray
    rows: list[np.ndarray]  # the samples of each run
    along: list[np.ndarray]  # and their places, in sections
    line: np.ndarray  # each run's, among the pattern's lines

    @cached_property
    def starts(self) -> np.ndarray:
        """The first node of each run, and then the number of nodes."""
        return np.searchsorted(self.run, np.arange(len(self.rows) + 1))

    def sampled(self, values: np.ndarray) -> np.ndarray:
        """The samples' values at the nodes."""
        parts = zip(self.rows, self.along, np.split(self.section, self.starts[1:-1]))
        return np.concatenate([_resampled(values[rows], *places) for rows, *places in parts])

    def smoothed(self, at_nodes: np.ndarray, spacings: float) -> np.ndarray:
        """With a Gaussian along each run, whose standard deviation is in line spacings."""
        from scipy.ndimage import gaussian_filter1d

        parts, width = np.split(at_nodes, self.starts[1:-1]), spacings * NODES_PER_SPACING
        return np.concatenate([gaussian_filter1d(part, width, mode="nearest") for part in parts])

    def at_samples(self, at_nodes: np.ndarray, count: int) -> np.ndarray:
        """The inverse of `sampled`, for `count` rows. Those of no traverse get NaN."""
        result = np.full(count, np.nan)
        starts = self.starts
        for rows, along, start, stop in zip(self.rows, self.along, starts, starts[1:]):
            result[rows] = np.interp(along, self.section[start:stop], at_nodes[start:stop])
        for rows in self.pattern.traverses:
            if (known := np.flatnonzero(np.isfinite(result[rows]))).size:
                result[rows] = np.interp(np.arange(len(rows)), known, result[rows[known]])
        return result

    def prominence(self, nodes: np.ndarray) -> Any:
        """The matrix that gives how far these nodes stand above the chord of their neighbours."""
        from scipy.sparse import csr_matrix

        before, after = self.before[nodes], self.after[nodes]
        width = np.maximum(self.across[after] - self.across[before], 1e-9)
        share = (self.across[nodes] - self.across[before]) / width
        weights = np.column_stack([share - 1, np.ones(len(nodes)), -share])
        where = np.column_stack([before, nodes, after]).ravel(), np.arange(len(nodes) + 1) * 3
        return csr_matrix((weights.ravel(), *where), (len(nodes), len(self.run)))

    def blurred(self, at_nodes: np.ndarray) -> np.ndarray:
        """Half of each node's value, and half of its neighbours'."""
        beside = [np.where(n < 0, at_nodes, at_nodes[n]) for n in (self.before, self.after)]
        return at_nodes / 2 + sum(beside) / 4

    def prominent(self, at_nodes: np.ndarray) -> np.ndarray:
        """The prominence of every node; 0 for those on the edge of the survey."""
        found = np.zeros(len(at_nodes))
        found[self.flanked] = self._prominence @ at_nodes
        return found

    @cached_property
    def _prominence(self) -> Any:
        return self.prominence(self.flanked)

    @cached_property
    def flanked(self) -> np.ndarray:
        """The nodes that have a neighbour on both sides."""
        return np.flatnonzero((self.before >= 0) & (self.after >= 0))


def resample_traverses(
    xy: np.ndarray, pattern: LinePattern, usable: np.ndarray
) -> Traverses | None:
    """From the `usable` rows; None where those give no lines that are side by side."""
    interval, turned = pattern.spacing / NODES_PER_SPACING, xy / pattern.heading
    runs, places, sections, across, lines = [], [], [], [], []
    for line in np.flatnonzero(pattern.is_traverse):
        rows = pattern.lines.rows[line]
        rows = rows[usable[rows] & np.isfinite(xy[rows])]
        rows = rows[np.argsort(turned[rows].real, kind="stable")]
        gaps = np.diff(turned[rows].real) > max(pattern.spacing, 3 * pattern.step)
        for run in np.split(rows, np.flatnonzero(gaps) + 1):
            along = turned[run].real / interval
            if len(run) > 1 and along[-1] - along[0] >= 3:
                runs.append(run)
                lines.append(line)
                places.append(along)
                sections.append(np.arange(int(np.ceil(along[0])), int(np.floor(along[-1])) + 1))
                across.append(_resampled(turned[run].imag, along, sections[-1]))
    if not runs:
        return None
    section, offset = np.concatenate(sections), np.concatenate(across)
    order = np.lexsort((offset, section))
    beside = np.diff(offset[order]) < _WIDEST_GAP * pattern.wide_spacing
    beside &= np.diff(section[order]) == 0
    before, after = np.full((2, len(order)), -1)
    before[order[1:][beside]], after[order[:-1][beside]] = order[:-1][beside], order[1:][beside]
    owner = np.repeat(np.arange(len(runs)), [len(part) for part in sections])
    found = Traverses(
        pattern, interval, section, offset, owner, before, after, runs, places, np.array(lines)
    )
    return found if len(found.flanked) else None


def _resampled(values: np.ndarray, along: np.ndarray, sections: np.ndarray) -> np.ndarray:
    table = np.column_stack([along, values])[np.isfinite(values)]
    if not len(table):
        return np.full(len(sections), np.nan)
    means = bin_means(np.round(table[:, 0]), table)
    return np.interp(sections, *means.T)
