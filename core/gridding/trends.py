"""Values between survey lines, interpolated along the trend of the anomalies.

A narrow anomaly that crosses the lines obliquely is sampled at one place on each. Any method that
treats all directions alike makes beads of it. Here four neighbouring lines are shifted against each
other until their shapes match, and where they do, the gap is bridged in that direction.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..feedback import Progress, silent
from ..lines.traverses import NODES_PER_SPACING, Traverses

_STEEPEST = 3.5  # metres along the lines for one across: a trend within 16° of them is not followed
_SURE, _CHANCE = 0.15, 0.5  # mismatch over energy: 0 for equal shapes, 1 for unrelated ones
_WINDOW = 1.0  # line spacings: the Gaussian along the lines within which shapes are matched
_CAUTION = 0.02  # × slope², added to the mismatch: a long shift matches by chance more often
_BETWEEN = (0.25, 0.5, 0.75)  # of the way to the next line


@dataclass(frozen=True)
class Bridges:
    """Points between the lines. `trust` runs from 0, for no trend, to 1."""

    xy: np.ndarray
    values: np.ndarray
    trust: np.ndarray


def bridge_lines(traverses: Traverses, values: np.ndarray, progress: Progress = silent) -> Bridges:
    """From the values at the nodes of `traverses`."""
    from scipy.ndimage import gaussian_filter1d

    near = np.flatnonzero(traverses.after >= 0)
    far = traverses.after[near]
    # At the edge of the survey the inner line stands in for the missing outer one.
    outer = np.where(traverses.before[near] >= 0, traverses.before[near], near)
    beyond = np.where(traverses.after[far] >= 0, traverses.after[far], far)
    nodes = np.stack([outer, near, far, beyond])
    across = traverses.across[nodes]
    offsets = (across - across[1:3].mean(axis=0)) / traverses.interval
    starts = traverses.starts
    limits = starts[traverses.run[nodes]], starts[traverses.run[nodes] + 1] - 1

    # Only what is short enough to be aliased between the lines needs a direction.
    shape = traverses.smoothed(values, 0.12) - traverses.smoothed(values, 0.6)
    shape = shape.astype(np.float32)
    slopes = np.arange(-_STEEPEST, _STEEPEST + 1e-6, 1 / NODES_PER_SPACING)
    mismatch = np.empty((len(slopes), len(near)), np.float32)
    for index, slope in enumerate(slopes):
        progress(index / len(slopes))
        a, b, c, d = _sampled(shape, nodes + slope * offsets, *limits)
        misfit = (b - c) ** 2 + ((a - b) ** 2 + (c - d) ** 2) / 2
        energy = 1.5 * (b**2 + c**2) + (a**2 + d**2) / 2
        misfit, energy = gaussian_filter1d([misfit, energy], _WINDOW * NODES_PER_SPACING)
        mismatch[index] = misfit / (energy + 1e-30) + _CAUTION * slope**2
    best = np.clip(mismatch.argmin(axis=0), 1, len(slopes) - 2)
    low, least, high = (mismatch[best + step, np.arange(len(near))] for step in (-1, 0, 1))
    refined = np.clip((low - high) / np.maximum(2 * (low - 2 * least + high), 1e-9), -1, 1)
    slope = slopes[best] + refined / NODES_PER_SPACING
    trust = np.clip((_CHANCE - least + _CAUTION * slope**2) / (_CHANCE - _SURE), 0, 1)

    room = np.minimum(nodes - limits[0], limits[1] - nodes)
    trust *= (room >= 1.5 * np.abs(slope * offsets)).all(axis=0)  # no line ends on the way

    gap = across[2] - across[1]
    places, found = [], []
    for share in _BETWEEN:
        here = across[1] + share * gap
        a, b, c, d = _sampled(values, nodes + slope * (across - here) / traverses.interval, *limits)
        rises = [
            (c - a) * gap / (across[2] - across[0] + 1e-9),
            (d - b) * gap / (across[3] - across[1] + 1e-9),
        ]
        bow = (1 - share) * (rises[0] - c + b) - share * (rises[1] - c + b)  # Hermite's cubic
        found.append(b + share * (c - b) + share * (1 - share) * bow)
        places.append(traverses.section[near] * traverses.interval + 1j * here)
    xy = np.concatenate(places) * traverses.pattern.heading
    return Bridges(xy, np.concatenate(found), np.tile(trust, len(_BETWEEN)))


def _sampled(values: np.ndarray, at: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    at = np.clip(at, first, last - 1e-6)
    node = at.astype(np.intp)
    low = values[node]
    return low + (at - node).astype(values.dtype) * (values[node + 1] - low)
