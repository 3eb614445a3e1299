"""How far the lines of a survey differ where they cross or repeat each other."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..feedback import InputError, Messages, Progress, counted, silent
from .overlaps import JoinedLines
from .survey import Survey

_REPEAT_LENGTH = 1000.0  # m: a repeat counts as one crossing in each such length


class NoCrossovers(InputError):
    """The lines do not meet."""


@dataclass(frozen=True)
class Crossovers:
    places: np.ndarray  # one row for each, with its place on the first and on the second line
    difference: np.ndarray  # the first line's value minus the second's
    gradient: np.ndarray  # of the values round it, per metre


def measure_crossovers(
    values: np.ndarray,
    lines: JoinedLines,
    survey: Survey,
    reach: float,
    messages: Messages,
    progress: Progress = silent,
) -> Crossovers:
    """The gradient is taken over `reach` metres each way, or two samples if that is more."""
    if not lines.overlaps:
        raise NoCrossovers(
            "No two lines cross or repeat each other. Check the line field and the order of the "
            'points, and include the tie lines. A survey without ties needs "Micro-level lines".'
        )
    progress(0.0)
    counts = np.array([len(overlap.on_first) for overlap in lines.overlaps])
    first = np.concatenate([overlap.on_first for overlap in lines.overlaps])
    second = np.concatenate([overlap.on_second for overlap in lines.overlaps])

    def step(of: np.ndarray | None) -> np.ndarray:
        return first * np.nan if of is None else lines.at(of, first) - lines.at(of, second)

    apart = np.abs(step(survey.depth)) > survey.depth_tolerance
    difference = step(values) - np.where(apart, step(survey.reference), 0.0)
    known, starts = np.isfinite(difference), np.cumsum(counts) - counts
    chosen = starts[(counts == 1) & known[starts]].tolist()
    for index in np.flatnonzero(counts > 1):
        usable = starts[index] + np.flatnonzero(known[starts[index] :][: counts[index]])
        if usable.size:
            parts = round(
                lines.overlaps[index].length * len(usable) / counts[index] / _REPEAT_LENGTH
            )
            for part in np.array_split(usable, min(max(parts, 1), len(usable))):
                chosen.append(part[len(part) // 2])
                difference[chosen[-1]] = difference[part].mean()
    if lost := np.count_nonzero(~np.logical_or.reduceat(known, starts)):
        text = f"{counted(lost, 'overlap')} more than {survey.depth_tolerance:g} m apart in depth"
        if not chosen:
            raise InputError(
                f"The lines meet only at different depths ({text}). Choose a reference field, or "
                "allow a larger difference in depth."
            )
        messages.warn(f"{text}, with no reference to allow for it: not used.")
    chosen.sort()
    places = np.column_stack([first[chosen], second[chosen]])
    gradient = np.hypot(*(_slope(values, lines, place, reach) for place in places.T))
    return Crossovers(places, difference[chosen], gradient)


def _slope(values: np.ndarray, lines: JoinedLines, places: np.ndarray, reach: float) -> np.ndarray:
    """The RMS slope along the lines round these places, which is not zero on a peak."""
    line = lines.profile[places.astype(int)]
    low, high = np.searchsorted(lines.profile, line), np.searchsorted(lines.profile, line + 1) - 1
    step = np.maximum(lines.along[high] / (high - low), 1e-3)
    stride = np.maximum(reach / 2 / step, 1.0)
    round_about = np.clip(places + stride * np.arange(-2, 3)[:, None], low, high)
    return np.sqrt(np.mean(np.diff(lines.at(values, round_about), axis=0) ** 2, axis=0)) / (
        stride * step
    )
