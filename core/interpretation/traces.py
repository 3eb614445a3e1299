"""The long sources of a field: crests linked into lines, fitted, and merged across the views."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..feedback import Messages, Progress, counted, stage
from ..geodesy import track_distance
from ..grid import Grid
from .crests import Crests, find_crests
from .linking import PURITY, crest_lines
from .merging import SHORTEST, Trace, apart, joined, merged
from .sections import LineFit, SourceShape, fit_line
from .views import QUIET_SHARE, View, views_of

ALONG_LINES = np.cos(np.radians(20))  # reduction to the pole turns stripes by up to this
ABOVE_STRIPES = 4.5  # backgrounds, along the flight lines, where noise is long too
SWARM_PURITY = 0.65  # more than a lone line needs, as no fit vouches for it
# Chance alignments in mottled ground, from simulated random magnetisation 1.5 to 5 cells deep:
CHANCE_RUN = (6.0, 9.0)  # widths × purity that few of them reach, and that none does
CHANCE_RELIEF = 2.0  # the most of their signal over that of the calmer ground nearby; 1 is usual
CHANCE_MISFIT = 0.07  # hardly any of them fits a source as well
WEAK_SHARE = 0.02  # of the strong lines' amplitude: less would not show on a map of the field


@dataclass(frozen=True)
class _Crest:
    """A long crest of one view, before any fit."""

    path: np.ndarray  # the grid's (column, row)
    strike: np.ndarray  # radians east of north, at each point
    distance: np.ndarray  # m along it
    width: float  # m
    contrast: float
    purity: float
    signal: np.ndarray  # as in `Crests`

    @property
    def run(self) -> float:
        """For how many widths it keeps one strike, weighted by how purely."""
        return float(self.distance[-1]) / self.width * self.purity

    def across(self, view: View, widths: np.ndarray) -> np.ndarray:
        """The view's (column, row) at these offsets from each point: (offsets, points, 2)."""
        path = self.path / view.stride
        normal = np.column_stack([np.cos(self.strike), -np.sin(self.strike)])
        return path + widths[:, None, None] * view.cell_steps(path[:, 1], normal * self.width)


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
    told = [d for d in (line_direction, stripes.strike if stripes else None) if d is not None]
    flown = told or [0.0, 90.0]
    traces: list[Trace] = []
    unfitted: list[list[Trace]] = []
    for number, view in enumerate(views):
        share = stage(advance, 1 - 4.0**-number, 1 - 4.0 ** -(number + 1))
        lone, swarms = find_crests(view, stage(share, 0, 0.5))
        found = list(_lone_traces(view, views[0], lone, stage(share, 0.5, 0.8)))
        unfitted.append([t for t in found if t.fit is None and not _along(t.strike, flown)])
        found = [
            t
            for t in found
            if t.fit and (t.contrast >= ABOVE_STRIPES or not _along(t.strike, flown))
        ]
        traces = merged(joined(traces, found, views[0]), found, views[0])
        if number == 0:
            found = list(_swarm_traces(view, swarms, flown, stage(share, 0.8, 1)))
            traces += apart(found, traces, view, 1.0)
    for found in unfitted:  # last, as a fit in any view places a line better
        traces = joined(traces, found, views[0])
        found = apart(found, traces, views[0], 1.5)
        traces += [trace for trace in found if trace.length > CHANCE_RUN[1] * trace.scale]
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


def _long_crests(view: View, crests: Crests, least: float, progress: Progress) -> Iterator[_Crest]:
    """Those with a purity above `least`."""
    pieces = crest_lines(view, crests, stage(progress, 0, 0.3))
    for number, piece in enumerate(pieces):
        progress(0.3 + 0.7 * number / len(pieces))
        path = _smoothed(crests.places[piece], 1.5)
        distance = track_distance(path @ view.ground.steps.T)
        width = max(float(np.median(crests.width[piece])), view.height)
        if distance[-1] < 0.75 * SHORTEST * width:
            continue
        if (purity := float(np.median(crests.purity[piece]))) > least:
            strike, contrast = np.unwrap(2 * crests.strike[piece]) / 2, crests.contrast[piece]
            measures = width, float(np.median(contrast)), purity, crests.signal[piece]
            yield _Crest(path * view.stride, strike, distance, *measures)


def _along(strike: np.ndarray, flown: list[float]) -> bool:
    return bool(np.abs(np.cos(np.median(strike) - np.radians(flown))).max() > ALONG_LINES)


def _swarm_traces(
    lowest: View, crests: Crests, flown: list[float], progress: Progress
) -> Iterator[Trace]:
    """Flight-line stripes look like a swarm, so none is drawn along the `flown` directions."""
    for crest in _long_crests(lowest, crests, SWARM_PURITY, progress):
        if crest.distance[-1] < 1.5 * SHORTEST * crest.width or _along(crest.strike, flown):
            continue
        if crest.run > CHANCE_RUN[0] or _stands_out(lowest, crest):
            yield _unfitted(lowest, crest, True, 1.0)


def _stands_out(view: View, crest: _Crest) -> bool:
    """Whether it is well above the ground around it, which may be far from the grid's calmest."""
    places = crest.across(view, np.outer([-1, 1], np.arange(2.0, 8.0)).ravel())
    around = view.signal_size(places)[view.has_data(places)]
    own = np.median(np.abs(crest.signal))
    return bool(around.size and own > CHANCE_RELIEF * np.quantile(around, QUIET_SHARE))


def _is_alone(view: View, crest: _Crest) -> bool:
    """Whether it is neither on the flank of a stronger anomaly nor at the border: both ripple."""
    places = crest.across(view, np.arange(-5.0, 6.0))
    sizes = np.median(view.signal_size(places), axis=1)
    return bool(sizes.max() < 1.3 * sizes[5] and view.has_data(places[[3, -4]]).mean() > 0.8)


def _unfitted(lowest: View, crest: _Crest, dyke: bool, widths: float) -> Trace:
    """Its amplitude is read from the field so many widths to each side."""
    reach = crest.across(lowest, np.array([widths]))[0] - crest.path
    left, middle, right = _field_across(lowest, crest.path, reach, 3)
    amplitude = abs(float(np.median(middle - (left + right) / 2 if dyke else right - left)))
    path = _smoothed(crest.path, 1.5)
    length = float(crest.distance[-1])
    return Trace(path, crest.strike, length, amplitude, crest.contrast, crest.width, dyke)


def _lone_traces(view: View, lowest: View, crests: Crests, progress: Progress) -> Iterator[Trace]:
    """A line that fits a source must be long, stand out, or fit well. With no fit it needs more."""
    for crest in _long_crests(view, crests, PURITY, progress):
        long, clear = crest.run > CHANCE_RUN[0], _stands_out(view, crest)
        fit = fit_line(view, crest.path, crest.strike, crest.width)
        if fit is None:
            if long and (clear or crest.run > CHANCE_RUN[1]) and _is_alone(view, crest):
                dyke = np.median(np.abs(crest.signal.real) - np.abs(crest.signal.imag)) > 0
                yield _unfitted(lowest, crest, bool(dyke), 2.0)
            continue
        if not (long or clear or fit.misfit < CHANCE_MISFIT):
            continue
        share = crest.distance / crest.distance[-1]
        kept = (share >= fit.span[0]) & (share <= fit.span[1])
        length = float(np.ptp(crest.distance[kept])) if kept.any() else 0.0
        if length >= SHORTEST * fit.scale:
            sections = np.linspace(0, 1, len(fit.shift))
            shift = np.column_stack([np.interp(share, sections, part) for part in fit.shift.T])
            points = max(1.5, 0.7 * fit.scale / view.ground.cell)
            path, amplitude = _smoothed((crest.path + shift)[kept], points), _amplitude(lowest, fit)
            measures = length, amplitude, crest.contrast, fit.scale, fit.shape.dyke
            yield Trace(path, crest.strike[kept], *measures, fit)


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
