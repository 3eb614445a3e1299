"""The long sources of a field: crests linked into lines, fitted, and merged across the views."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..feedback import Messages, Progress, counted, stage
from ..geodesy import track_distance
from ..grid import Grid
from .crests import Crests, find_crests
from .linking import PURITY, crest_lines
from .merging import SHORTEST, Trace, apart, merged
from .sections import LineFit, SourceShape, fit_line
from .views import View, views_of

ALONG_LINES = np.cos(np.radians(20))  # reduction to the pole turns stripes by up to this
ABOVE_STRIPES = 4.5  # backgrounds, along the flight lines, where noise is long too
SWARM_PURITY = 0.65  # more than a lone line needs, as no fit vouches for it
WEAK_SHARE = 0.02  # of the strong lines' amplitude: less would not show on a map of the field


def clear_traces(
    grid: Grid,
    gravity: bool,
    messages: Messages,
    progress: Progress,
    least: float | None = None,
    line_direction: float | None = None,
) -> tuple[list[View], list[Trace]]:
    """A grid's views, and its dykes and contacts of at least an amplitude, the weakest first.

    Each is from the lowest view that shows it whole. The views cancel through `progress`.
    A survey of unknown `line_direction`, with no plain stripes, may be flown north or east.
    """
    done = 0.0

    def advance(share: float) -> None:
        nonlocal done
        progress(done := share)

    views, stripes = views_of(grid, gravity, messages, lambda _: progress(done))
    flown = [d for d in (line_direction, stripes and stripes.strike) if d is not None] or [
        0.0,
        90.0,
    ]
    traces: list[Trace] = []
    for number, view in enumerate(views):
        share = stage(advance, 1 - 4.0**-number, 1 - 4.0 ** -(number + 1))
        lone, swarms = find_crests(view, stage(share, 0, 0.5))
        found = list(_lone_traces(view, views[0], lone, stage(share, 0.5, 0.8)))
        found = [t for t in found if t.contrast >= ABOVE_STRIPES or not _along(t.strike, flown)]
        traces = merged(traces, found, views[0])
        if number == 0:
            found = list(_swarm_traces(view, swarms, flown, stage(share, 0.8, 1)))
            traces += apart(found, traces, view, 1.0)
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
    if (own := trace.fit) is None:
        return []
    shape = own.shape if index in (None, own.shape.index) else SourceShape(own.shape.dyke, index)
    fits = [
        own
        if view.height == own.height and shape == own.shape
        else fit_line(view, trace.path, trace.strike, own.depth + view.height, shape)
        for view in views
        if own.height <= view.height < 5 * own.height
    ]
    return sorted(filter(None, fits), key=lambda fit: fit.misfit * fit.scale)


def _candidates(
    view: View, crests: Crests, purity: float, progress: Progress
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray, float, float]]:
    """Each long line's path in the grid's cells, strikes, metres along it, width and contrast."""
    pieces = crest_lines(view, crests, stage(progress, 0, 0.3))
    for number, piece in enumerate(pieces):
        progress(0.3 + 0.7 * number / len(pieces))
        path = _smoothed(crests.places[piece], 1.5)
        distance = track_distance(path @ view.ground.steps.T)
        width = max(float(np.median(crests.width[piece])), view.height)
        if distance[-1] >= 0.75 * SHORTEST * width and np.median(crests.purity[piece]) > purity:
            yield (
                path * view.stride,
                np.unwrap(2 * crests.strike[piece]) / 2,
                distance,
                width,
                float(np.median(crests.contrast[piece])),
            )


def _along(strike: np.ndarray, flown: list[float]) -> bool:
    return bool(np.abs(np.cos(np.median(strike) - np.radians(flown))).max() > ALONG_LINES)


def _swarm_traces(
    lowest: View, crests: Crests, flown: list[float], progress: Progress
) -> Iterator[Trace]:
    """Flight-line stripes look like a swarm, so none is drawn along the `flown` directions."""
    for path, strike, distance, width, contrast in _candidates(
        lowest, crests, SWARM_PURITY, progress
    ):
        if distance[-1] >= 1.5 * SHORTEST * width and not _along(strike, flown):
            normal = np.column_stack([np.cos(strike), -np.sin(strike)])
            field = _field_across(lowest, path, lowest.cell_steps(path[:, 1], normal) * width, 3)
            height = float(np.median(field[1] - (field[0] + field[2]) / 2))  # over the troughs
            yield Trace(path, strike, float(distance[-1]), abs(height), contrast, width, None)


def _lone_traces(view: View, lowest: View, crests: Crests, progress: Progress) -> Iterator[Trace]:
    for path, strike, distance, width, contrast in _candidates(view, crests, PURITY, progress):
        fit = fit_line(view, path, strike, width)
        if fit is None:
            continue
        share = distance / distance[-1]
        kept = (share >= fit.span[0]) & (share <= fit.span[1])
        length = float(np.ptp(distance[kept])) if kept.any() else 0.0
        if length >= SHORTEST * fit.scale:
            sections = np.linspace(0, 1, len(fit.shift))
            path += np.column_stack([np.interp(share, sections, part) for part in fit.shift.T])
            path = _smoothed(path[kept], max(1.5, 0.7 * fit.scale / view.ground.cell))
            yield Trace(
                path, strike[kept], length, _amplitude(lowest, fit), contrast, fit.scale, fit
            )


def _field_across(lowest: View, places: np.ndarray, reach: np.ndarray, count: int) -> np.ndarray:
    """The grid's values at `count` steps from `places` − `reach` to `places` + `reach`."""
    from scipy.ndimage import map_coordinates

    samples = places[:, None] + np.linspace(-1, 1, count)[:, None] * reach[:, None]
    field = map_coordinates(lowest.surface.residual, samples.T[::-1], order=1, mode="nearest")
    # A lone contact passes for a regional slope. In gravity that slope is mostly real.
    return field if lowest.gravity else field + (samples @ lowest.surface.trend.slopes).T


def _amplitude(lowest: View, fit: LineFit) -> float:
    """The field's range across a line, but no more than its own source gives."""
    depth = max(fit.depth, lowest.ground.cell / 2)
    field = _field_across(
        lowest, fit.places, (5 if lowest.gravity else 10) * depth * fit.across, 81
    )
    seen = float(np.median(np.ptp(field, axis=0)))
    own = fit.peak * fit.scale * (fit.scale / depth if fit.shape.index else np.pi)
    own *= 1 + fit.scale / fit.shape.thickness
    return seen if lowest.gravity else min(seen, own)


def _smoothed(path: np.ndarray, points: float) -> np.ndarray:
    """Without the wobble over that many points. The ends stay put."""
    from scipy.ndimage import gaussian_filter1d

    more = int(4 * points)
    padded = np.pad(path, [(more, more), (0, 0)], "reflect", reflect_type="odd")
    return gaussian_filter1d(padded, points, axis=0)[more:-more]
