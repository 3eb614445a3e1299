"""Scoring an edge map against the true outlines of a model."""

import numpy as np
from scipy.spatial import cKDTree


def along_outlines(rings, spacing):
    """Points at most `spacing` apart on closed rings."""
    return np.vstack(
        [
            np.linspace(a, b, int(np.hypot(*(b - a)) / spacing) + 1, endpoint=False)
            for ring in map(np.asarray, rings)
            for a, b in zip(ring[:-1], ring[1:])
        ]
    )


def score_points(points, rings, tolerance):
    """Precision, the share of points near an outline, and recall, of outline near a point."""
    if not len(points):
        return 0.0, 0.0
    truth = along_outlines(rings, tolerance / 25)
    return (
        float(np.mean(cKDTree(truth).query(points)[0] <= tolerance)),
        float(np.mean(cKDTree(points).query(truth)[0] <= tolerance)),
    )


def score_cells(marked, frame, rings, tolerance=2500.0):
    rows, columns = np.nonzero(marked)
    return score_points(np.column_stack(frame.xy(columns, rows)), rings, tolerance)
