"""What sets survey lines apart from scattered stations, dealt with before they are gridded."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..feedback import Messages, Progress, counted, silent, stage
from ..lines.crossovers import NoCrossovers, measure_crossovers
from ..lines.drape import drape_correction
from ..lines.line_errors import fit_line_errors
from ..lines.overlaps import overlaps_in_plane
from ..lines.pattern import LinePattern
from ..lines.spikes import find_spikes
from ..lines.survey import Survey
from ..lines.traverses import Traverses, resample_traverses
from ..statistics import rms, robust_sigma

_MOST_TURNS = 0.3  # of the points: more that are in no line are data in their own right
_NEGLIGIBLE = 0.002  # of the values' standard deviation: no colour scale shows less


@dataclass(frozen=True)
class LineGridding:
    reject_spikes: bool = True
    leave_ties: bool = False  # and the turns between lines
    follow_trends: bool = False
    allow_for_heights: bool = False
    check_levels: bool = True


@dataclass(frozen=True)
class LineData:
    """`values` are NaN where left out. `level` is their height, where they have one in common."""

    values: np.ndarray
    traverses: Traverses | None
    level: float | None


def prepare_lines(
    xy: np.ndarray,
    values: np.ndarray,
    heights: np.ndarray | None,
    pattern: LinePattern,
    settings: LineGridding,
    messages: Messages,
    progress: Progress = silent,
) -> LineData:
    """Reject spikes, check the ties, and carry the lines to one surface, as `settings` say."""
    messages.note(pattern.describe())
    if settings.reject_spikes:
        spikes = find_spikes(values, pattern.lines.rows, stage(progress, 0, 0.2))
        if spikes.any():
            messages.note(f"{counted(int(spikes.sum()), 'point')} in spikes or dropouts: left out.")
            values = np.where(spikes, np.nan, values)
    if settings.check_levels:
        _check_misties(
            xy, values, pattern, settings.leave_ties, messages, stage(progress, 0.2, 0.6)
        )
    traverses, level = None, None
    if settings.leave_ties or settings.follow_trends or settings.allow_for_heights:
        traverses = resample_traverses(xy, pattern, np.isfinite(values))
    progress(0.7)
    if traverses and settings.leave_ties:
        values = np.where(_ties_and_turns(xy, traverses, messages), np.nan, values)
    if traverses and settings.allow_for_heights and heights is not None:
        values, level = _on_drape(values, heights, traverses, messages)
    return LineData(values, traverses, level)


def _check_misties(
    xy: np.ndarray,
    values: np.ndarray,
    pattern: LinePattern,
    leave_ties: bool,
    messages: Messages,
    progress: Progress,
) -> None:
    """Warn where a bias for each line would explain more of the mis-ties than it leaves."""
    if not pattern.ties:
        return
    usable, reach = np.zeros(len(xy), bool), pattern.spacing / 2
    for rows in pattern.lines.rows:
        usable[rows[:: max(int(reach / 4 / pattern.step), 1)]] = True
    usable &= np.isfinite(values)
    lines = overlaps_in_plane(
        xy, pattern.lines, usable, 0.0, stage(progress, 0, 0.7), node_spacing=reach
    )
    with suppress(NoCrossovers):
        survey = Survey(xy.real, xy.imag, pattern.lines, usable)
        met = measure_crossovers(values, lines, survey, reach, messages)
        pairs = lines.profile[met.places.astype(int)]
        tied = np.isin(np.arange(len(pattern.lines)), pairs)
        doubts = np.column_stack([met.gradient, 0 * met.gradient])
        fit = fit_line_errors(
            pairs, 0.0 * pairs, met.difference, doubts, tied.astype(int), np.ones(len(tied)),
            ~pattern.is_traverse, stage(progress, 0.7, 1),
        )  # fmt: skip
        biases = np.concatenate(fit.knots)[tied & pattern.is_traverse]
        size = float(np.std(biases)) if leave_ties else rms(met.difference - fit.left)
        spare = len(pairs) - tied.sum()
        noise = robust_sigma(fit.left, 0.0) * np.sqrt(len(pairs) / max(spare, 1))
        if spare > 0 and size > max(noise, _NEGLIGIBLE * float(np.nanstd(values))):
            messages.warn(
                f"The lines are not level: their biases are about {size:.3g}, judged at "
                f'{counted(len(pairs), "crossover")}, and will show as stripes. Run "Level lines '
                'at their crossings" first'
                + ("." if leave_ties else ", or at least leave the tie lines out.")
            )


def _ties_and_turns(xy: np.ndarray, traverses: Traverses, messages: Messages) -> np.ndarray:
    """Lines across the traverses count as ties only where those cover most of them."""
    pattern = traverses.pattern
    nodes = np.column_stack([traverses.section * traverses.interval, traverses.across])[::3]
    covered = cKDTree(nodes, balanced_tree=False)
    left_out = np.ones(len(xy), bool)
    left_out[np.concatenate(pattern.lines.rows)] = False
    if left_out.mean() > _MOST_TURNS:
        left_out[:] = False
    turns, ties = int(left_out.sum()), 0
    for rows in pattern.ties:
        turned = xy[rows[:: len(rows) // 100 + 1]] / pattern.heading
        places = np.column_stack([turned.real, turned.imag])[np.isfinite(turned)]
        if len(places) and np.median(covered.query(places)[0]) < pattern.wide_spacing:
            left_out[rows] = True
            ties += 1
    if left_out.any():
        also = f", and {counted(turns, 'point')} in no line" if turns else ""
        messages.note(f"Left out: {counted(ties, 'tie line')}{also}.")
    return left_out


def _on_drape(
    values: np.ndarray,
    heights: np.ndarray,
    traverses: Traverses,
    messages: Messages,
) -> tuple[np.ndarray, float | None]:
    at_nodes = traverses.sampled(heights)
    if np.isnan(at_nodes).any():
        messages.warn("Some lines have no heights, so the heights were not allowed for.")
        return values, None
    drape = drape_correction(traverses, traverses.sampled(values), at_nodes)
    if drape is None:
        messages.note("The heights do not explain how the lines differ: they were not allowed for.")
        return values, None
    level = float(drape.height[0]) if drape.level else None
    surface = "a smooth drape" if level is None else f"a level of {level:.0f} m"
    messages.note(
        f"The lines were carried {robust_sigma(at_nodes - drape.height, 0.0):.2g} m up or down to "
        f"{surface}, which changed them by {rms(drape.correction):.3g} RMS."
    )
    return values + np.nan_to_num(traverses.at_samples(drape.correction, len(values))), level
