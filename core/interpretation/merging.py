"""One line for each source, of the many that the views find."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..geodesy import track_distance
from .sections import LineFit
from .views import View

SHORTEST = 4.0  # depths: a compact body's anomaly is up to about this long
PARALLEL = np.cos(np.radians(30))  # lines nearer in strike than this may be one source
WHOLE = 8.0  # backgrounds, from which noise does not break a line, and its ends can be trusted


@dataclass(frozen=True)
class Trace:
    path: np.ndarray  # the grid's (column, row)
    strike: np.ndarray  # radians east of north, at each point
    length: float  # m
    amplitude: float  # in the grid's unit
    contrast: float  # the signal over its background
    scale: float  # m; the half width of the anomaly in its view
    fit: LineFit | None  # None: a dyke of a swarm, whose anomaly cannot be told from the others

    @property
    def dyke(self) -> bool:
        return self.fit is None or self.fit.shape.dyke


class _Points:
    """The points of some lines, for finding those near another."""

    def __init__(self, traces: list[Trace], lowest: View) -> None:
        from scipy.spatial import cKDTree

        self.lowest, self.to_metres = lowest, lowest.ground.steps.T
        self.owner = np.repeat(np.arange(len(traces)), [len(trace.path) for trace in traces])
        self.strike = np.concatenate([trace.strike for trace in traces])
        self.tree = cKDTree(np.vstack([trace.path for trace in traces]) @ self.to_metres)

    def near(self, trace: Trace, scales: float) -> tuple[Any, np.ndarray]:
        """The pairs of its point "i" and a point "j" at a distance "v", and which are parallel."""
        from scipy.spatial import cKDTree

        self.lowest.cancel(0.0)
        own = cKDTree(trace.path @ self.to_metres)
        pairs = own.sparse_distance_matrix(self.tree, scales * trace.scale, output_type="ndarray")
        return pairs, np.abs(np.cos(trace.strike[pairs["i"]] - self.strike[pairs["j"]])) > PARALLEL


def apart(new: list[Trace], known: list[Trace], lowest: View, scales: float) -> list[Trace]:
    """The new lines, less their stretches that run along a known one within so many scales."""
    if not known:
        return new
    points, kept = _Points(known, lowest), []
    for trace in new:
        pairs, parallel = points.near(trace, scales)
        free = ~np.isin(np.arange(len(trace.path)), pairs["i"][parallel])
        for part in np.split(np.arange(len(free)), np.flatnonzero(np.diff(free)) + 1):
            length = float(track_distance(trace.path[part] @ points.to_metres)[-1])
            if free[part[0]] and length >= SHORTEST * trace.scale:
                path, strike = trace.path[part], trace.strike[part]
                kept.append(replace(trace, path=path, strike=strike, length=length))
    return kept


def _without_twins(traces: list[Trace], lowest: View) -> list[Trace]:
    """A wide dyke has a crest on each side, and both are fitted to its middle."""
    if not traces:
        return []
    traces = sorted(traces, key=lambda trace: -trace.length)
    points, kept = _Points(traces, lowest), []
    for number, trace in enumerate(traces):
        pairs, parallel = points.near(trace, 0.5)
        doubled = np.unique(pairs["i"][parallel & (points.owner[pairs["j"]] < number)])
        if len(doubled) < len(trace.path) / 2:
            kept.append(trace)
    return kept


def merged(lower: list[Trace], higher: list[Trace], lowest: View) -> list[Trace]:
    """The lower views' lines, and those of the next view that are new or mend a faint one.

    A higher view also blends neighbours into one false source, so a line that runs beside known
    ones, or along a row of their ends, is left out.
    """
    higher = _without_twins(higher, lowest)
    if not lower:
        return higher
    points = _Points(lower, lowest)
    added: list[Trace] = []
    replaced: set[int] = set()
    for trace in higher:
        pairs, parallel = points.near(trace, 2.0)
        owner = points.owner[pairs["j"]]
        on_it = np.unique(pairs["j"][parallel & (pairs["v"] < 0.5 * trace.scale)])
        parts = [
            n
            for n, count in zip(*np.unique(points.owner[on_it], return_counts=True))
            if count > len(lower[n].path) / 2 and lower[n].contrast < WHOLE
        ]
        others = ~np.isin(owner, parts)
        beside = len(np.unique(pairs["i"][others & parallel])) / len(trace.path)
        touching = len(np.unique(pairs["i"][others & (pairs["v"] < trace.scale)])) / len(trace.path)
        longest = max((lower[n].length for n in parts), default=0.0)
        if beside < 0.4 and touching < 0.7 and trace.length > 1.1 * longest + trace.scale:
            added.append(trace)
            replaced.update(parts)
    kept = [trace for number, trace in enumerate(lower) if number not in replaced]
    return kept + apart(added, kept, lowest, 0.5)
