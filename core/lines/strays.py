"""Lines that are far off their neighbours from end to end."""

from __future__ import annotations

import numpy as np

from ..feedback import Messages, counted
from .tracks import weighted_median
from .traverses import NODES_PER_SPACING, Traverses

_PIECE = 0.6  # of a usual line's length
_SHORTEST_PIECE = 5  # line spacings: a shorter one may lie on a single body
_STRAY_ROUNDS = 3
_LEAST_PART = 0.4  # of a line's offset, that each fifth of it must show


def stray_offsets(
    traverses: Traverses, values: np.ndarray, limit: float, messages: Messages
) -> np.ndarray:
    """The offsets of re-flown pieces of line that stand out from their first sample to their last.

    No body begins and ends with a piece of line. One can run the length of a whole line, though, so
    such a line is only pointed out.
    """
    starts, counts = traverses.starts, np.diff(traverses.starts)
    whole = ~_are_pieces(traverses)
    offsets, open_runs = np.zeros(len(counts)), counts >= _SHORTEST_PIECE * NODES_PER_SPACING
    is_flanked = np.isin(np.arange(len(values)), traverses.flanked)
    for _ in range(_STRAY_ROUNDS):
        height = traverses.prominent(values - offsets[traverses.run])
        sizes = np.zeros(len(counts))
        for run in np.flatnonzero(open_runs):
            own = slice(starts[run], starts[run + 1])
            if is_flanked[own].mean() > 0.5:
                fifths = [
                    np.median(part) for part in np.array_split(height[own][is_flanked[own]], 5)
                ]
                size = float(np.median(fifths))
                sizes[run] = size * (
                    abs(size) > limit and min(np.divide(fifths, size)) > _LEAST_PART
                )
        # A line that is high makes its neighbours seem low, by half as much.
        at_nodes = np.append(np.abs(sizes)[traverses.run], 0.0)
        beside = np.maximum(at_nodes[traverses.before], at_nodes[traverses.after])
        stray = np.abs(sizes) > np.maximum.reduceat(beside, starts[:-1])
        offsets[stray] = sizes[stray]
        open_runs &= ~stray
    for runs, tell, what in (
        (~whole, messages.note, "was shifted whole"),
        (
            whole,
            messages.warn,
            'was left, since a dyke may run along it. If none does, set a larger "Largest error"',
        ),
    ):
        if (found := np.flatnonzero(runs & (offsets != 0))).size:
            worst = found[np.abs(offsets[found]).argmax()]
            name = traverses.pattern.lines.names[traverses.line[worst]]
            tell(
                f"{counted(len(found), 'line')} far off the neighbours from end to end, such as "
                f"{name} by {offsets[worst]:.3g}: each {what}."
            )
    return np.where(whole, 0.0, offsets)[traverses.run]


def _are_pieces(traverses: Traverses) -> np.ndarray:
    """Whether each run is of a short line that another continues, unlike one in a corner."""
    from scipy.spatial import cKDTree

    starts, spacing = traverses.starts, traverses.pattern.spacing
    places = np.column_stack([traverses.section / NODES_PER_SPACING, traverses.across / spacing])
    ahead = np.vstack([places[starts[:-1]] - (1.5, 0), places[starts[1:] - 1] + (1.5, 0)])
    continued = cKDTree(places[::2], balanced_tree=False).query(ahead)[0].reshape(2, -1) < 0.75
    lengths = np.bincount(traverses.line, np.diff(starts))[traverses.line]
    return continued.any(axis=0) & (lengths < _PIECE * weighted_median(lengths, np.diff(starts)))
