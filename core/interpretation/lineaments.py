"""Dykes and contacts as lines, from the field itself."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..feedback import InputError, Messages, Progress, counted, silent, stage
from ..grid import Grid
from .sections import LineFit
from .traces import Trace, find_traces, fits_by_view
from .tracing import measure_paths
from .views import Steady, View, views_of

WEAK_SHARE = 0.02  # of the strong lines' amplitude: less would not show on a map of the field


@dataclass(frozen=True)
class LineamentSettings:
    gravity: bool = False  # otherwise a magnetic anomaly at the pole
    minimum_length: float | None = None  # m; None: only four times the depth, as always
    minimum_amplitude: float | None = None  # in the grid's unit; None: see `WEAK_SHARE`


@dataclass(frozen=True)
class Lineaments:
    paths: list[np.ndarray]  # each (vertices, 2), in map coordinates
    kind: np.ndarray  # "dyke" or "contact"
    length: np.ndarray  # m
    strike: np.ndarray  # degrees east of true north, from 0 to under 180
    amplitude: np.ndarray  # of the anomaly across the line, in the grid's unit
    depth: np.ndarray  # m below the level of the grid
    threshold: float  # the least amplitude
    messages: Messages


def find_lineaments(
    grid: Grid, settings: LineamentSettings = LineamentSettings(), progress: Progress = silent
) -> Lineaments:
    """One line for each dyke or contact that stands clear of the grid's background.

    Parameters
    ----------
    grid
        A magnetic anomaly that is reduced to the pole, or a gravity anomaly.
    settings
        The kind of field, and which lines to leave out.

    Returns
    -------
    Lineaments
        From the weakest to the strongest.

    Notes
    -----
    The lines are crests of the analytic signal, averaged along the strike. Kind and depth come
    from fitting a / (d − i x)^(N + 1) to the signal across them (Nabighian 1972).
    """
    for name, limit in (("length", settings.minimum_length), ("amplitude", settings.minimum_amplitude)):
        if limit is not None and not limit >= 0:
            raise InputError(f"The least {name} is negative. Give 0 or more, or leave it blank.")
    messages, progress = Messages(), Steady(progress)
    views = views_of(grid, settings.gravity, messages, progress.again)
    traces = find_traces(views, stage(progress, 0.05, 0.85))
    traces, amplitude, threshold = strong_traces(views[0], traces, settings.minimum_amplitude, messages)
    rows = []
    for number, (trace, size) in enumerate(zip(traces, amplitude)):
        progress(0.85 + 0.15 * number / len(traces))
        count = len(trace.path)
        paths, measures = measure_paths(
            [np.arange(count)], trace.path, np.zeros(count), grid.frame, settings.minimum_length or 0
        )
        if paths:
            fit = fits_by_view(views, trace)[0]
            rows.append((paths[0], "dyke" if fit.dyke else "contact", *measures[:2, 0], size, fit.depth))
    kind = np.array([row[1] for row in rows], object)
    length, strike, amplitude, depth = np.array([row[2:] for row in rows], float).reshape(-1, 4).T
    if not rows:
        messages.warn(
            "No lineaments were found: no long anomaly stands clear of the grid's background. "
            "Check the kind of field, or lower the least amplitude or length."
        )
    progress(1.0)
    paths = [row[0] for row in rows]
    return Lineaments(paths, kind, length, strike, amplitude, depth, threshold, messages)


def strong_traces(
    lowest: View, traces: list[Trace], least: float | None, messages: Messages
) -> tuple[list[Trace], np.ndarray, float]:
    """The lines of at least an amplitude, weakest first; their amplitudes; and that limit."""
    amplitude = np.array([_amplitude(lowest, trace.fit) for trace in traces])
    if least is None:
        least = WEAK_SHARE * float(np.percentile(amplitude, 90)) if traces else 0.0
    order = [n for n in np.argsort(amplitude) if amplitude[n] >= least]
    if weak := len(traces) - len(order):
        messages.note(f"Left out: {counted(weak, 'line')} with an amplitude under {least:.3g}.")
    return [traces[n] for n in order], amplitude[order], least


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
