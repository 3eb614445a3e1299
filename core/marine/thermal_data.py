"""What a survey offers for fitting its sensor: its dives, and means that should be zero."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..feedback import Progress
from ..geodesy import geocentric
from ..lines.overlaps import Overlap
from ..lines.survey import Survey
from .dives import LONGEST_PAUSE, dive_numbers

_STRETCH = 300.0  # s in one mean: about the time over which the filter's errors are alike
_REPEAT_STRETCH = 450.0  # m: the same at an AUV's speed
_UNTIMED_STRETCHES = 10  # in a profile without times
_MOST_MEANS = 500


@dataclass(frozen=True)
class Contrasts:
    """Means of anomaly less reference, or of one line less its repeat, which hold no gravity."""

    weights: Any  # sparse, (means, rows): gives the same means of any other column
    values: np.ndarray  # mGal
    places: np.ndarray | None  # Earth-centred metres, where the means share a reference's errors
    redundancy: float = 1.0  # how many times over they use the same samples


def redundancy_of(overlaps: Sequence[Overlap]) -> float:
    """Pairs of repeats for each independent one: six runs of a line make 15, but count as 5."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    pairs = np.array(sorted({(o.first, o.second) for o in overlaps if o.repeat})).reshape(-1, 2)
    if not len(pairs):
        return 1.0
    size = pairs.max() + 1
    links = coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), (size, size))
    return len(pairs) / max(int(size - connected_components(links, directed=False)[0]), 1)


def dive_rows(survey: Survey, time: np.ndarray, usable: np.ndarray) -> list[np.ndarray]:
    """The usable rows of each dive, in time order."""
    pieces = []
    for rows in survey.profiles.rows:
        rows = rows[usable[rows] & np.isfinite(time[rows])]
        rows = rows[np.argsort(time[rows], kind="stable")]
        if rows.size:
            pieces += np.split(rows, np.flatnonzero(np.diff(time[rows]) > LONGEST_PAUSE) + 1)
    if not pieces:
        return []
    numbers = dive_numbers(np.array([time[rows[[0, -1]]] for rows in pieces]))
    dives = [
        np.concatenate([pieces[index] for index in np.flatnonzero(numbers == dive)])
        for dive in range(numbers.max() + 1)
    ]
    return [rows[np.argsort(time[rows], kind="stable")] for rows in dives]


def contrasts_of(
    anomaly: np.ndarray,
    usable: np.ndarray,
    time: np.ndarray | None,
    survey: Survey,
    chosen: Sequence[int],
    progress: Progress,
) -> Contrasts | None:
    """Those of the chosen profiles; None if they have neither a reference nor repeats."""
    redundancy = 1.0
    if survey.reference is None:
        means, redundancy = _of_repeats(np.where(usable, anomaly, np.nan), survey, chosen, progress)
        values = anomaly
    else:
        values = anomaly - survey.reference
        members = [survey.profiles.rows[index] for index in chosen]
        means = _along([rows[(usable & np.isfinite(values))[rows]] for rows in members], time)
    if not means:
        return None
    from scipy.sparse import csr_matrix

    starts = np.cumsum([0, *(len(rows) for rows, _ in means)])
    rows, shares = (np.concatenate(parts) for parts in zip(*means))
    weights = csr_matrix((shares, rows, starts), (len(means), len(anomaly)))
    places = None
    if survey.reference is not None:
        middles = rows[(starts[1:] + starts[:-1]) // 2]
        places = geocentric(survey.longitude[middles], survey.latitude[middles])
    return Contrasts(weights, weights @ values, places, redundancy)


def _along(profiles: list[np.ndarray], time: np.ndarray | None) -> list[tuple[np.ndarray, ...]]:
    profiles = [rows for rows in profiles if rows.size]
    counts = np.full(len(profiles), float(_UNTIMED_STRETCHES))
    if time is not None:
        steps = [np.abs(np.diff(time[rows])) for rows in profiles]
        counts = np.array([np.nansum(np.minimum(step, _STRETCH)) / _STRETCH for step in steps])
        counts = np.maximum(counts, 3)
    counts *= min(1.0, _MOST_MEANS / max(counts.sum(), 1))
    return [
        (part, np.full(len(part), 1 / len(part)))
        for rows, count in zip(profiles, counts)
        for part in np.array_split(rows, int(np.clip(round(count), 1, len(rows))))
    ]


def _of_repeats(
    anomaly: np.ndarray, survey: Survey, chosen: Sequence[int], progress: Progress
) -> tuple[list[tuple[np.ndarray, ...]], float]:
    lines = survey.lines(anomaly, progress)
    stretch = max(_REPEAT_STRETCH, sum(o.length for o in lines.overlaps) / _MOST_MEANS)
    means: list[tuple[np.ndarray, ...]] = []
    used = []
    for overlap in lines.overlaps:
        level = lines.same_depth(survey.depth, overlap, survey.depth_tolerance)
        if overlap.first in chosen and overlap.second in chosen and level.any():
            used.append(overlap)
            pairs = np.column_stack([overlap.on_first, overlap.on_second])[level]
            count = int(np.clip(overlap.length * level.mean() // stretch, 1, len(pairs)))
            for places in np.array_split(pairs, count):
                before = np.minimum(places.astype(int), len(lines.rows) - 2)
                shares = np.array([1 - (places - before), places - before]) * (1, -1) / len(places)
                means.append((lines.rows[np.array([before, before + 1])].ravel(), shares.ravel()))
    return means, redundancy_of(used)
