"""The biases of traverses that no tie crosses, as in a survey's corners, from their neighbours."""

from __future__ import annotations

import numpy as np

from ..statistics import robust_sigma
from .traverses import NODES_PER_SPACING, Traverses

_STRETCH = 3 * NODES_PER_SPACING  # nodes, over which the geology's part counts as one sample


def untied_biases(
    traverses: Traverses, values: np.ndarray, untied: np.ndarray, usual: float
) -> np.ndarray:
    """The bias of each of the pattern's lines: 0 unless it is `untied`.

    Each three lines side by side tell, by the median prominence of the middle one, how their biases
    differ. `values` are at the nodes, and level on the tied lines. Biases are expected to be about
    `usual`, as those of the tied lines were, so a survey that was level is left alone.
    """
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    nodes, line = traverses.flanked, traverses.line[traverses.run]
    sides = np.column_stack([traverses.before[nodes], nodes, traverses.after[nodes]])
    trios, trio, counts = np.unique(line[sides], axis=0, return_inverse=True, return_counts=True)
    trio, prominence = trio.ravel(), traverses.prominence(nodes)
    heights = np.split((prominence @ values)[np.argsort(trio)], np.cumsum(counts)[:-1])
    height = np.array([np.median(part) for part in heights])
    tied = ~untied[trios].any(axis=1)
    if tied.all() or not tied.any() or not usual > 0:
        return np.zeros(len(untied))
    scatter = np.array([robust_sigma(part) for part in heights])
    lasting = np.minimum(scatter, robust_sigma(height[tied], 0.0))  # geology along a whole line
    sigma = np.hypot(scatter * np.sqrt(_STRETCH / counts), lasting)
    sigma = np.maximum(sigma / usual, 0.01)
    mean = sparse.csr_matrix((1 / (counts * sigma)[trio], (trio, np.arange(len(nodes)))))
    shape = len(line), len(untied)
    of_line = sparse.csr_matrix((1.0 * untied[line], (np.arange(len(line)), line)), shape)
    design = mean @ prominence @ of_line
    normal = design.T @ design + sparse.identity(len(untied))
    biases = spsolve(normal.tocsc(), design.T @ (height / sigma))
    return np.clip(biases, -4 * usual, 4 * usual)  # more is a dyke along the line
