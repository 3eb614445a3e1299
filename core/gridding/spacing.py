"""How far apart the points of a survey are, and merging those that are too close to tell apart."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import Delaunay

from ..feedback import InputError


@dataclass(frozen=True)
class Spacing:
    """In metres. Both are the distance between lines, for a survey along lines."""

    dense: float  # where most of the points are
    wide: float  # over most of the area


def block_means(x: np.ndarray, y: np.ndarray, size: float, *more: np.ndarray) -> list[np.ndarray]:
    """The mean x, y and further values of the points in each square block that has any."""
    column, row = (((v - v.min()) / size + 0.5).astype(np.int64) for v in (x, y))
    _, block, count = np.unique(
        row * (column.max() + 1) + column, return_inverse=True, return_counts=True
    )
    return [np.bincount(block, values) / count for values in (x, y, *more)]


def survey_spacing(x: np.ndarray, y: np.ndarray) -> Spacing:
    """From the middle side of the triangles between the points.

    The distance to the nearest point would measure only the step along a line.
    """
    extent = max(np.ptp(x), np.ptp(y))
    points = np.stack(block_means(x, y, extent * 1e-6 or 1.0), axis=1)
    points -= points.mean(axis=0)
    spread = np.linalg.svd(points, compute_uv=False)
    if len(points) < 3 or spread[1] < 1e-4 * spread[0]:
        raise InputError(
            "The points with a value lie at one place or on one straight line, which does not "
            "make a map. Gridding needs at least three points spread over an area."
        )
    # Triangulating a regular lattice is slow until its ties are broken.
    points += np.random.default_rng(0).uniform(-1e-7, 1e-7, points.shape) * extent
    corners = points[Delaunay(points).simplices]
    edges = corners - np.roll(corners, 1, axis=1)
    area = np.abs(edges[:, 0, 0] * edges[:, 1, 1] - edges[:, 0, 1] * edges[:, 1, 0])
    side = np.sort(np.hypot(edges[..., 0], edges[..., 1]), axis=1)[:, 1]
    # The triangles that span bays and gaps are the longest, and number about √n.
    spanning = int(min(3 * np.sqrt(len(points)), 0.25 * len(side)))
    order = np.argsort(side)[: len(side) - spanning]
    covered = np.cumsum(area[order])
    wide = float(side[order[np.searchsorted(covered, covered[-1] / 2)]])
    return Spacing(float(np.clip(np.median(side), wide / 8, wide)), wide)
