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
BLURRED = 3.0  # times a piece's half width: a wider anomaly would bridge real gaps unseen
GOES_ON = 0.3  # of the pieces' signal, in a gap between them: past a source's end it is less
WHOLE = 8.0  # backgrounds, from which noise does not break a line, and its ends can be trusted


@dataclass(frozen=True)
class Trace:
    path: np.ndarray  # the grid's (column, row)
    strike: np.ndarray  # radians east of north, at each point
    length: float  # m
    amplitude: float  # in the grid's unit
    contrast: float  # the signal over its background
    scale: float  # m; the half width of the anomaly in its view
    dyke: bool  # otherwise a contact
    fit: LineFit | None = None  # None: its anomaly is not that of one simple source
    parts: tuple[Trace, ...] = ()  # the pieces that it was joined from, where they give its depths

    @property
    def fitted(self) -> tuple[Trace, ...]:
        """The stretches that can give depths."""
        return self.parts or ((self,) if self.fit else ())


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


def joined(known: list[Trace], long: list[Trace], lowest: View) -> list[Trace]:
    """The known lines, with the pieces that lie along one `long` line replaced by it.

    A real dyke swells, pinches and is beaded by gridding, so the lowest view has it in pieces.
    """
    if not (known and long):
        return known
    points, whole = _Points(known, lowest), []
    replaced: set[int] = set()
    for trace in sorted(long, key=lambda trace: -trace.length):
        pairs, parallel = points.near(trace, 1.0)
        pairs = pairs[parallel]
        owner = points.owner[pairs["j"]]
        on_it = np.unique(pairs["j"][pairs["v"] < 0.6 * trace.scale])
        numbers = [
            n
            for n, count in zip(*np.unique(points.owner[on_it], return_counts=True))
            if count > 0.7 * len(known[n].path)
        ]
        if not numbers or replaced & set(owner.tolist()):
            continue
        pieces = [known[n] for n in numbers]
        covers = np.array([_stretch(trace, piece) for piece in pieces])
        doubled = covers.sum(axis=0) > 1
        doubled[pairs["i"][~np.isin(owner, numbers)]] = True
        if (
            trace.length > max(piece.length for piece in pieces) + SHORTEST * trace.scale
            and trace.scale < BLURRED * min(piece.scale for piece in pieces)
            and _keeps_to(trace, pieces, points.to_metres)
            and doubled.mean() * trace.length < 2 * trace.scale
            and _goes_on(lowest, trace.path, covers.any(axis=0))
        ):
            replaced.update(numbers)
            whole.append(_made_of(trace, pieces))
    return [trace for number, trace in enumerate(known) if number not in replaced] + whole


def _stretch(trace: Trace, piece: Trace) -> np.ndarray:
    """Which points of a line are between the ends of a piece of it."""
    ends = np.square(trace.path - piece.path[[0, -1], None]).sum(axis=2).argmin(axis=1)
    index = np.arange(len(trace.path))
    return (index >= ends.min()) & (index <= ends.max())


def _keeps_to(trace: Trace, pieces: list[Trace], to_metres: np.ndarray) -> bool:
    """Whether a line is on its pieces, as closely as their fits place them.

    A higher view also slides from one source to another that is offset from it.
    """
    from scipy.spatial import cKDTree

    path, close = trace.path @ to_metres, []
    tree = cKDTree(path)
    for piece in pieces:
        places = piece.path @ to_metres
        nearest = tree.query(places)[1]
        (east, north), strike = (places - path[nearest]).T, trace.strike[nearest]
        play = min(0.1 + 3 * piece.fit.misfit, 0.5) if piece.fit else 0.5
        close.append(np.abs(east * np.cos(strike) - north * np.sin(strike)) < play * piece.scale)
    return bool(np.concatenate(close).mean() > 0.85)


def _goes_on(lowest: View, path: np.ndarray, covered: np.ndarray) -> bool:
    """Whether the signal keeps up in each gap between the `covered` stretches."""
    stretches = np.split(lowest.signal_size(path), np.flatnonzero(np.diff(covered)) + 1)
    levels = [np.median(stretch) for stretch in stretches[int(not covered[0]) :]]
    around = zip(levels[::2], levels[1::2], levels[2::2])
    return all(gap > GOES_ON * min(before, after) for before, gap, after in around)


def _made_of(trace: Trace, pieces: list[Trace]) -> Trace:
    """The pieces of its own kind give its depths, unless it has a fit and they cover little."""
    lengths = [piece.length for piece in pieces]
    mostly = bool(np.average([piece.dyke for piece in pieces], weights=lengths) >= 0.5)
    dyke = trace.dyke if trace.fit else mostly
    parts = tuple(part for piece in pieces for part in piece.fitted if part.dyke == dyke)
    if trace.fit and sum(part.length for part in parts) < 0.7 * trace.length:
        return trace
    amplitude = float(np.average([piece.amplitude for piece in pieces], weights=lengths))
    return replace(trace, amplitude=amplitude, dyke=dyke, parts=parts)
