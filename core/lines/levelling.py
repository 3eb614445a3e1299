"""A bias, and optionally a drift, for each line of a survey, from where the lines meet."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..feedback import InputError, Messages, Progress, counted, silent, stage
from ..geodesy import wrap_longitude
from .overlaps import Lines
from .survey import Survey, rms

_TIE_SPACING = 1000.0  # m: a repeat counts as one crossing in each such length
_DRIFT_SPAN = 0.25  # the share of a line that its ties must span to give a drift


@dataclass(frozen=True)
class Ties:
    """Where two lines meet, and the first's value minus the second's."""

    first: np.ndarray
    second: np.ndarray
    longitude: np.ndarray
    latitude: np.ndarray
    before: np.ndarray
    after: np.ndarray


@dataclass(frozen=True)
class Levelling:
    """`bias` and `drift` (from start to end) are each line's error; `correction` undoes them."""

    correction: np.ndarray
    levelled: np.ndarray
    bias: np.ndarray
    drift: np.ndarray
    ties: Ties
    messages: Messages


def level_lines(
    values: np.ndarray,
    survey: Survey,
    drift: bool = False,
    fixed: str = "",
    progress: Progress = silent,
) -> Levelling:
    """Least squares on the differences at crossings and along repeats.

    Lines named in `fixed` stay as they are. Each connected set of lines without one keeps its
    mean bias at zero.
    """
    messages = Messages()
    count = len(survey.profiles)
    held = np.isin(np.arange(count), survey.profiles.chosen(fixed))
    lines = survey.lines(values, stage(progress, 0.0, 0.7))
    places, before = _ties(values, lines, survey, messages, stage(progress, 0.7, 0.8))
    pairs = lines.profile[places.astype(int)]
    lengths = np.full(count, 1e-9)
    np.maximum.at(lengths, lines.profile, lines.along)
    shares = lines.distance(places) / lengths[pairs] - 0.5
    low, high = np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(low, pairs, shares)
    np.maximum.at(high, pairs, shares)
    tied = np.isfinite(low)
    drifting = drift & (high - low >= _DRIFT_SPAN) & ~held
    bias, slope, after = _solve(pairs, shares, before, tied & ~held, drifting, progress)

    correction = np.full(len(values), np.nan)
    for index, rows in enumerate(survey.profiles.rows):
        part = slice(*np.searchsorted(lines.profile, [index, index + 1]))
        share = np.zeros(len(rows))
        if drifting[index]:
            known = np.flatnonzero(np.isin(rows, lines.rows[part]))
            share = np.interp(np.arange(len(rows)), known, lines.along[part] / lengths[index] - 0.5)
        correction[rows] = 0.0 - bias[index] - slope[index] * share
    messages.warn_rows(np.isnan(correction), "point", "with no line: left NULL.")
    messages.warn_rows(np.isnan(values), "point", "with no value: left NULL.")
    if not tied.all():
        names = ", ".join(np.array(survey.profiles.names)[~tied][:20])
        messages.warn(
            f"{counted(int((~tied).sum()), 'line')} that meet no other, left as they are: {names}."
        )
    if drift:
        messages.warn_rows(
            tied & ~drifting & ~held,
            "line",
            "with crossings too close together for a drift: bias only.",
        )
    _check(pairs, after, tied, held, int((tied & ~held).sum() + drifting.sum()), messages)
    messages.note(
        f"{counted(len(before), 'crossover')}: {rms(before):.3g} RMS before levelling, "
        f"{rms(after):.3g} after."
    )
    row = lines.rows[places[:, 0].astype(int)]
    ahead = lines.rows[places[:, 0].astype(int) + 1]
    turn = wrap_longitude(survey.longitude[ahead] - survey.longitude[row])
    longitude = survey.longitude[row] + places[:, 0] % 1 * turn
    latitude = lines.at(survey.latitude, places[:, 0])
    ties = Ties(pairs[:, 0], pairs[:, 1], longitude, latitude, before, after)
    return Levelling(correction, values + correction, bias, slope, ties, messages)


def _ties(
    values: np.ndarray, lines: Lines, survey: Survey, messages: Messages, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """The places on the two lines, and the difference, of each tie."""
    places, differences, other_depth = [], [], 0
    for done, overlap in enumerate(lines.overlaps):
        progress(done / len(lines.overlaps))
        level = lines.same_depth(survey.depth, overlap, survey.depth_tolerance)
        difference = lines.difference(values, overlap)
        if not level.all():
            reference = survey.reference
            expected = np.nan if reference is None else lines.difference(reference, overlap)
            difference = np.where(level, difference, difference - expected)
        usable = np.flatnonzero(np.isfinite(difference))
        if not usable.size:
            other_depth += 1
            continue
        parts = round(overlap.length * len(usable) / len(level) / _TIE_SPACING)
        for part in np.array_split(usable, min(max(parts, 1), len(usable))):
            middle = part[len(part) // 2]
            places.append((overlap.on_first[middle], overlap.on_second[middle]))
            differences.append(difference[part].mean())
    apart = (
        f"{counted(other_depth, 'overlap')} more than {survey.depth_tolerance:g} m apart in depth"
    )
    if not places:
        raise InputError(
            f"The lines meet only at different depths ({apart}). Choose a reference field, or "
            "allow a larger difference in depth."
            if other_depth
            else "No two lines cross or repeat each other. Check the line field and the order of "
            "the points, and include the tie lines."
        )
    if other_depth:
        messages.warn(f"{apart}, with no reference to allow for it: not used.")
    return np.array(places), np.array(differences)


def _solve(
    pairs: np.ndarray,
    shares: np.ndarray,
    differences: np.ndarray,
    biased: np.ndarray,
    drifting: np.ndarray,
    progress: Progress,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Biases, drifts and the differences that are left."""
    from scipy.sparse import coo_matrix, diags
    from scipy.sparse.linalg import spsolve

    count = len(biased)
    weights = np.hstack([biased[pairs] * (1.0, -1.0), drifting[pairs] * shares * (1.0, -1.0)])
    where = np.repeat(np.arange(len(pairs)), 4), np.hstack([pairs, count + pairs]).ravel()
    design = coo_matrix((weights.ravel(), where), (len(pairs), 2 * count)).tocsr()
    normal, right = design.T @ design, design.T @ differences
    # Crossings cannot see a tilt or a twist of the whole survey. Damping the drifts, by the ratio
    # of the noise to their size, picks the smallest that fit and keeps noise from tilting the map.
    damping = 1e-3
    for _ in range(3 if drifting.any() else 1):
        progress(0.9)
        solution = spsolve((normal + diags(np.repeat([1e-8, damping], count))).tocsc(), right)
        left = differences - design @ solution
        spare = max(len(pairs) - biased.sum() - drifting.sum(), 1)
        size = np.sum(solution[count:] ** 2) / max(drifting.sum(), 1)
        damping = float(np.clip(left @ left / spare / (size + 1e-12), 1e-5, 1.0))
    return solution[:count], solution[count:], left


def _check(
    pairs: np.ndarray,
    after: np.ndarray,
    tied: np.ndarray,
    held: np.ndarray,
    unknowns: int,
    messages: Messages,
) -> None:
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    graph = coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), (len(tied), len(tied)))
    group = connected_components(graph, directed=False)[1]
    groups, anchored = set(group[tied]), set(group[held])
    if len(groups) > 1 and groups - anchored:
        messages.warn(
            f"The lines form {len(groups)} sets that do not meet. Each is levelled within itself, "
            "and a step between them would remain."
        )
    if len(pairs) <= unknowns - len(groups - anchored):
        messages.warn(
            "There are no more crossovers than unknowns, so they fit exactly whatever their "
            "errors: the RMS after levelling says nothing of the survey's quality."
        )
    elif len(pairs) >= 20:
        messages.warn_rows(
            np.abs(after) > max(10 * np.median(np.abs(after)), 1.0),
            "crossover",
            "far worse than the rest. Look for bad values there: they pull whole lines.",
        )
