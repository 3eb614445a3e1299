"""Dykes and contacts as lines, from the field itself."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..feedback import InputError, Messages, Progress, counted, silent, stage
from ..grid import Grid
from .sections import line_error
from .traces import clear_traces, fits_by_view
from .tracing import measure_paths


@dataclass(frozen=True)
class LineamentSettings:
    gravity: bool = False  # otherwise a magnetic anomaly at the pole
    minimum_length: float | None = None  # m; None: only four times the depth, as always
    minimum_amplitude: float | None = None  # in the grid's unit; None: 2% of the strong ones'
    line_direction: float | None = None  # of the survey, in degrees east of true north


@dataclass(frozen=True)
class Lineaments:
    paths: list[np.ndarray]  # each (vertices, 2), in map coordinates
    kind: np.ndarray  # "dyke" or "contact"
    length: np.ndarray  # m
    strike: np.ndarray  # degrees east of true north, from 0 to under 180
    amplitude: np.ndarray  # of the anomaly across the line, in the grid's unit
    depth: np.ndarray  # m below the level of the grid; NaN where it cannot be told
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
    for name, limit in (
        ("length", settings.minimum_length),
        ("amplitude", settings.minimum_amplitude),
    ):
        if limit is not None and not limit >= 0:
            raise InputError(f"The least {name} is negative. Give 0 or more, or leave it blank.")
    messages = Messages()
    views, traces = clear_traces(
        grid,
        settings.gravity,
        messages,
        stage(progress, 0, 0.85),
        settings.minimum_amplitude,
        settings.line_direction,
    )
    rows: list[tuple[Any, ...]] = []
    for number, trace in enumerate(traces):
        progress(0.85 + 0.15 * number / len(traces))
        count = len(trace.path)
        paths, measures = measure_paths(
            [np.arange(count)],
            trace.path,
            np.zeros(count),
            grid.frame,
            settings.minimum_length or 0,
        )
        if paths:
            parts = [fits_by_view(views, part) for part in trace.fitted]
            told = [fits[0].depth for fits in parts if fits and fits[0].depth > line_error(fits)]
            depth = np.median(told) if told else np.nan
            kind = "dyke" if trace.dyke else "contact"
            rows.append((paths[0], kind, *measures[:2, 0], trace.amplitude, depth))
    kinds = np.array([row[1] for row in rows], object)
    length, strike, amplitude, depths = np.array([row[2:] for row in rows], float).reshape(-1, 4).T
    if unknown := int(np.isnan(depths).sum()):
        messages.note(
            f"{counted(unknown, 'line')} too near to others, or too shallow for the grid's noise, "
            "to have a depth: left NULL."
        )
    if not rows:
        messages.warn(
            "No lineaments were found: no long anomaly stands clear of the grid's background. "
            "Check the kind of field, or lower the least amplitude or length."
        )
    progress(1.0)
    paths = [row[0] for row in rows]
    return Lineaments(paths, kinds, length, strike, amplitude, depths, messages)
