"""Euler depths: only where a source is, each with its structural index and its error."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..feedback import InputError, Messages, Progress, silent, stage
from ..grid import Grid
from ..statistics import robust_sigma
from .compact import compact_sources
from .merging import Trace
from .sections import STRETCH, LineFit, line_error, shape_error
from .traces import clear_traces, fits_by_view
from .views import View

# A fit's true error over its formal one, as neighbouring samples share their noise. From repeated
# simulations with noise smoothed over two to four cells; white noise gives half.
CORRELATED_ALONG, CORRELATED_AROUND = 4.0, 2.0  # a line's section, and a compact source's window


@dataclass(frozen=True)
class EulerSettings:
    gravity: bool = False  # otherwise a magnetic anomaly, best at the pole
    index: float | None = None  # the structural index of the grid's field; None: chosen


@dataclass(frozen=True)
class EulerDepths:
    """Points above the sources, in map coordinates."""

    x: np.ndarray
    y: np.ndarray
    depth: np.ndarray  # m below the level of the grid
    depth_sd: np.ndarray  # m; its standard error
    index: np.ndarray  # magnetic: 0 contact, 1 dyke, 2 pipe, 3 sphere; gravity: one less
    messages: Messages


def euler_depths(
    grid: Grid, settings: EulerSettings = EulerSettings(), progress: Progress = silent
) -> EulerDepths:
    """Depths along dykes and contacts, and of compact bodies.

    Parameters
    ----------
    grid
        A magnetic anomaly, best reduced to the pole, or a gravity anomaly.
    settings
        The kind of field, and the structural index if it is known.

    Returns
    -------
    EulerDepths
        To the top of a contact, a dyke or a pipe, and to the centre of a sphere.

    Notes
    -----
    A source of structural index N at r₀ has (r − r₀) · ∇F = −N F (Reid et al. 1990). It is solved
    across each line that `find_lineaments` finds, and around each lone peak of the analytic signal.
    """
    index = None if settings.index is None else settings.index + settings.gravity
    if index is not None and not 0 <= index <= 3:
        span = "-1 to 2 for gravity" if settings.gravity else "0 to 3 for a magnetic field"
        raise InputError(f"No source has that structural index. Give {span}, or leave it blank.")
    messages = Messages()
    views, traces = clear_traces(grid, settings.gravity, messages, stage(progress, 0, 0.7))
    rows = [np.zeros((0, 5))]
    for number, trace in enumerate(traces):
        progress(0.7 + 0.2 * number / len(traces))
        for part in trace.fitted:
            if fits := fits_by_view(views, part, index):
                rows.append(_along_line(fits))
    rows += _compact(views, traces, index)
    table = np.vstack(rows)
    table = table[table[:, 2] > table[:, 3]]  # a depth within its error of 0 tells nothing
    table = table[views[0].has_data(table[:, :2])] if views else table
    column, row, depth, error, indices = table.T
    if not depth.size:
        messages.warn(
            "No depths were found: no anomaly stands clear of the grid's background with the shape "
            "of a simple source. Check the kind of field and the structural index."
        )
    progress(1.0)
    return EulerDepths(
        *grid.frame.xy(column, row), depth, error, indices - settings.gravity, messages
    )


def _along_line(fits: list[LineFit]) -> np.ndarray:
    """Rows of column, row, depth, error and index, about a depth apart."""
    fit, lag = fits[0], 2 * STRETCH + 1  # sections this far apart share no samples
    scatter = robust_sigma(fit.depths[lag:] - fit.depths[:-lag], 0.0) / 2**0.5
    error = np.hypot(np.maximum(scatter, CORRELATED_ALONG * fit.errors), line_error(fits))
    table = np.column_stack([fit.places, fit.depths, error, np.full(len(error), fit.shape.index)])[
        1:-1:2
    ]
    share = np.linspace(0, 1, len(error))[1:-1:2]
    return table[(share >= fit.span[0]) & (share <= fit.span[1])]


def _compact(views: list[View], traces: list[Trace], index: float | None) -> Iterator[np.ndarray]:
    """A row for each compact source that is on no line, from the view that shows it best."""
    from scipy.spatial import cKDTree

    sources = [source for view in views for source in compact_sources(view, index)]
    if not sources:
        return
    sources.sort(key=lambda source: source.misfit * source.scale)
    to_metres = views[0].ground.steps.T
    places = np.array([source.place for source in sources]) @ to_metres
    scale = np.array([source.scale for source in sources])
    used = np.zeros(len(sources), bool)
    if traces:
        lines = cKDTree(np.vstack([trace.path for trace in traces]) @ to_metres)
        used = lines.query(places)[0] < 1.5 * scale
    for number, near in enumerate(cKDTree(places).query_ball_point(places, 0.7 * scale)):
        if used[number]:
            continue
        used[near] = True
        best = sources[number]
        same = [sources[n] for n in sorted(near) if n != number and sources[n].index == best.index]
        error = np.hypot(
            CORRELATED_AROUND * best.error, shape_error([best.depth, *(s.depth for s in same)])
        )
        yield np.array([*best.place, best.depth, error, best.index])
