"""The long sources of a field: crests linked into lines, fitted, and merged across the views."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..feedback import Messages, Progress, counted, stage
from ..geodesy import track_distance
from ..grid import Grid
from .crests import Crests, find_crests
from .sections import LineFit, fit_line
from .tracing import bridged, chains, link_points, straight_pieces
from .views import View, views_of

TURN = 20.0  # the most degrees between the strikes of neighbouring crest points
BEND_SHARE = 0.2  # of its chord: a line that turns through a right angle is cut in two
FADING = 4.0  # depths past its end over which a source's crest fades away
GAP = 6.0  # depths that a line is carried across a break, as where another crosses it
SHORTEST = 4.0  # depths: a compact body's anomaly is up to about this long
CLEAR = 4.0  # backgrounds by which a line's median stands out; a line of noise reaches 3
WEAK_SHARE = 0.02  # of the strong lines' amplitude: less would not show on a map of the field
SUPPORT = (0.4, 2.0)  # less is past the end of a source, more is a compact body


@dataclass(frozen=True)
class Trace:
    path: np.ndarray  # the grid's (column, row)
    strike: np.ndarray  # radians east of north, at each point
    length: float  # m
    amplitude: float  # in the grid's unit
    fit: LineFit


def clear_traces(
    grid: Grid, gravity: bool, messages: Messages, progress: Progress, least: float | None = None
) -> tuple[list[View], list[Trace]]:
    """A grid's views, and its dykes and contacts of at least an amplitude, the weakest first.

    Each is from the lowest view that shows it whole. The views cancel through `progress`.
    """
    done = 0.0

    def advance(share: float) -> None:
        nonlocal done
        progress(done := share)

    views = views_of(grid, gravity, messages, lambda _: progress(done))
    traces: list[Trace] = []
    for number, view in enumerate(views):
        share = stage(advance, 1 - 4.0**-number, 1 - 4.0 ** -(number + 1))
        traces = _merged(traces, list(_traces_in(view, views[0], share)), views[0])
    advance(1.0)
    if least is None and traces:
        least = WEAK_SHARE * float(np.percentile([trace.amplitude for trace in traces], 90))
    strong = [trace for trace in traces if trace.amplitude >= (least or 0.0)]
    if weak := len(traces) - len(strong):
        messages.note(f"Left out: {counted(weak, 'line')} with an amplitude under {least:.3g}.")
    return views, sorted(strong, key=lambda trace: trace.amplitude)


def fits_by_view(views: list[View], trace: Trace, index: float | None = None) -> list[LineFit]:
    """A line's fits in its own view and the next two, the most precise first.

    Gridding blunts the short waves, which deepens the lowest view's answer; the source's base and
    its neighbours disturb the highest.
    """
    own = trace.fit
    kind = own.dyke, own.index if index is None else index
    fits = [
        own
        if view.height == own.height and kind[1] == own.index
        else fit_line(view, trace.path, trace.strike, own.depth + view.height, kind)
        for view in views
        if own.height <= view.height < 5 * own.height
    ]
    return sorted(filter(None, fits), key=lambda fit: fit.misfit * fit.scale)


def _traces_in(view: View, lowest: View, progress: Progress) -> Iterator[Trace]:
    crests = find_crests(view, stage(progress, 0, 0.6))
    pieces = _pieces(view, crests, stage(progress, 0.6, 0.7))
    for number, piece in enumerate(pieces):
        progress(0.7 + 0.3 * number / len(pieces))
        path = _smoothed(crests.places[piece])
        length = float(track_distance(path @ view.ground.steps.T)[-1])
        width = max(float(np.median(crests.width[piece])), view.height)
        if length < 0.75 * SHORTEST * width:
            continue
        path, strike = path * view.stride, np.unwrap(2 * crests.strike[piece]) / 2
        fit = fit_line(view, path, strike, width)
        if fit is not None and length >= SHORTEST * fit.scale:
            yield Trace(path, strike, length, _amplitude(lowest, fit), fit)


def _amplitude(lowest: View, fit: LineFit) -> float:
    """The field's range within five depths of a line, but no more than its own source gives."""
    from scipy.ndimage import map_coordinates

    lowest.cancel(0.0)
    depth = max(fit.depth, lowest.ground.cell / 2)
    offsets = np.linspace(-5, 5, 41)[:, None] * depth
    places = fit.places[:, None] + offsets * fit.across[:, None]
    field = map_coordinates(lowest.surface.residual, places.T[::-1], order=1, mode="nearest")
    seen = float(np.median(np.ptp(field, axis=0)))
    own = fit.peak * fit.scale * (fit.scale / depth if fit.index else np.pi)
    return seen if lowest.gravity else min(seen, own)


def _smoothed(path: np.ndarray) -> np.ndarray:
    """Without the wobble from cell to cell. The ends stay put."""
    from scipy.ndimage import gaussian_filter1d

    padded = np.pad(path, [(6, 6), (0, 0)], "reflect", reflect_type="odd")
    return gaussian_filter1d(padded, 1.5, axis=0)[6:-6]


def _pieces(view: View, crests: Crests, progress: Progress) -> list[np.ndarray]:
    """The crest points of each line that stands clear of the background."""
    places = crests.places
    along = np.column_stack([np.sin(crests.strike), np.cos(crests.strike)])
    tangents = view.cell_steps(places[:, 1], along)
    tangents /= np.hypot(*tangents.T)[:, None]
    supported = (crests.support > SUPPORT[0]) & (crests.support < SUPPORT[1])
    links = link_points(places, tangents, TURN, stage(progress, 0, 0.5))
    runs = [
        run
        for chain in chains(links, stage(progress, 0.5, 1))
        if len(chain) >= 3 and crests.contrast[chain].max() >= 0.75 * CLEAR
        for run in _runs(chain, crests, supported, view.ground.cell)
    ]
    reach = np.array([GAP * np.median(crests.width[run]) / view.ground.cell for run in runs])
    return [
        piece
        for line in bridged(runs, places, tangents, reach)
        if len(line) >= 6
        for piece in straight_pieces(line, places, BEND_SHARE)
        if np.median(crests.contrast[piece]) >= CLEAR and supported[piece].mean() >= 0.5
    ]


def _runs(
    chain: np.ndarray, crests: Crests, supported: np.ndarray, cell: float
) -> Iterator[np.ndarray]:
    """The parts of a chain that lie over a source. At its end the signal has fallen to half."""
    from scipy.ndimage import maximum_filter1d

    size = crests.size[chain]
    fading = int(min(FADING * crests.width[chain[size.argmax()]] / cell, len(chain)))
    strong = size >= 0.55 * maximum_filter1d(size, 2 * fading + 1)
    for part in np.split(np.arange(len(chain)), np.flatnonzero(np.diff(strong)) + 1):
        sound = part[supported[chain[part]] & strong[part]]
        if len(sound) >= max(3, len(part) / 2):
            run = chain[sound[0] : sound[-1] + 1]
            if np.median(crests.contrast[run]) >= 0.75 * CLEAR:
                yield run


def _merged(lower: list[Trace], higher: list[Trace], lowest: View) -> list[Trace]:
    """The lower views' lines, and those of the next view that are new or mend a broken one.

    A higher view also blends neighbours into one false source, so a line that runs beside known
    ones is left out.
    """
    from scipy.spatial import cKDTree

    if not lower:
        return higher
    to_metres = lowest.ground.steps.T
    owner = np.repeat(np.arange(len(lower)), [len(trace.path) for trace in lower])
    strikes = np.concatenate([trace.strike for trace in lower])
    tree = cKDTree(np.vstack([trace.path for trace in lower]) @ to_metres)
    added: list[Trace] = []
    replaced: set[int] = set()
    for trace in higher:
        lowest.cancel(0.0)
        places, scale = trace.path @ to_metres, trace.fit.scale
        pairs = cKDTree(places).sparse_distance_matrix(tree, 2 * scale, output_type="ndarray")
        pairs = pairs[np.abs(np.cos(trace.strike[pairs["i"]] - strikes[pairs["j"]])) > 0.85]
        on_it = np.unique(pairs["j"][pairs["v"] < 0.5 * scale])
        parts, counts = np.unique(owner[on_it], return_counts=True)
        parts = [n for n, count in zip(parts, counts) if count > len(lower[n].path) / 2]
        beside = np.unique(pairs["i"][~np.isin(owner[pairs["j"]], parts)])
        longest = max((lower[n].length for n in parts), default=0.0)
        if len(beside) < 0.4 * len(places) and trace.length > 1.2 * longest + 2 * scale:
            added.append(trace)
            replaced.update(parts)
    return [trace for number, trace in enumerate(lower) if number not in replaced] + added
