"""A bias, and optionally a drift, for each line of a survey, from where the lines meet."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..feedback import Messages, Progress, counted, listed, silent, stage
from ..geodesy import wrap_longitude
from ..statistics import rms
from .crossovers import measure_crossovers
from .line_errors import fit_line_errors
from .overlaps import NODE_SPACING, JoinedLines, overlaps_in_plane
from .pattern import LinePattern, line_pattern
from .profiles import Profiles
from .survey import USUAL_TOLERANCE, Survey
from .tracks import find_lines
from .traverses import resample_traverses
from .untied import untied_biases

_DRIFT_SPAN = 0.25  # the share of a line that its crossovers must span to give a drift
_MOST_KNOTS = 17  # of a drift that varies: more would follow the geology's mis-ties
_BLUNDER = 6.0  # standard deviations, at which a crossover keeps an eighth of its weight
_FEWEST_NEIGHBOURS = 8  # so many parallel lines are a block, not repeats of one line


@dataclass(frozen=True)
class Misties:
    """Where two lines meet, and the first's value minus the second's."""

    first: np.ndarray
    second: np.ndarray
    longitude: np.ndarray
    latitude: np.ndarray
    before: np.ndarray
    after: np.ndarray
    sigma: np.ndarray  # the mis-tie to be expected there from noise and the gradient
    rejected: np.ndarray


@dataclass(frozen=True)
class Levelling:
    """`bias` and `drift` (from start to end) are each line's error; `correction` undoes them."""

    correction: np.ndarray
    levelled: np.ndarray
    bias: np.ndarray
    drift: np.ndarray
    ties: Misties
    messages: Messages
    lines: Profiles  # those of `bias`, `drift` and `ties`


def level_lines(
    values: ArrayLike,
    survey: Survey,
    drift: bool = False,
    fixed: str = "",
    progress: Progress = silent,
    varying: bool = False,
) -> Levelling:
    """Level a survey by the differences at its crossings and along its repeats.

    Parameters
    ----------
    values
        One for each row, in any unit.
    survey
        The rows' positions and lines.
    drift
        Whether a line's error may grow steadily along it, besides its bias.
    fixed
        The names of lines that stay as they are, such as "8, 9". Without any, the biases
        average zero.
    varying
        Whether that drift may vary smoothly.

    Returns
    -------
    Levelling
        In the unit of `values`. Rows in no line are NaN.

    Notes
    -----
    A crossover's variance is a² + b² g² + c² g² Δh², for the gradient g round it and the difference
    in height Δh, with a, b and c fitted. One that misfits far more than that loses its weight.
    """
    values, messages = np.asarray(values, float), Messages()
    count = len(survey.profiles)
    held = np.isin(np.arange(count), survey.profiles.chosen(fixed))
    pattern = line_pattern(survey.xy, survey.profiles)
    if pattern and len(pattern.traverses) >= _FEWEST_NEIGHBOURS:
        messages.note(pattern.describe())
    usable, tolerance = survey.ok & np.isfinite(values), _tolerance(survey, pattern)
    reach = pattern.spacing / 2 if pattern else 0.0
    nodes = min(NODE_SPACING, reach or np.inf)
    lines = overlaps_in_plane(
        survey.xy, survey.profiles, usable, tolerance, stage(progress, 0.0, 0.6), True, nodes
    )
    met = measure_crossovers(values, lines, survey, reach, messages, stage(progress, 0.6, 0.65))
    pairs = lines.profile[met.places.astype(int)]
    lengths = np.full(count, 1e-9)
    np.maximum.at(lengths, lines.profile, lines.along)
    shares = lines.distance(met.places) / lengths[pairs]
    knots = _knots(pairs, shares, count, drift, varying)
    tied = knots > 0
    knots[held] = 0
    rise = 0.0 if survey.height is None else np.diff(lines.at(survey.height, met.places))[:, 0]
    doubts = np.column_stack([met.gradient, np.nan_to_num(met.gradient * rise)])
    is_tie = ~pattern.is_traverse if pattern else np.zeros(count, bool)
    fit = fit_line_errors(
        pairs, shares, met.difference, doubts, knots, lengths, is_tie, stage(progress, 0.65, 1)
    )

    bias = np.array([error.mean() for error in fit.knots])
    names = np.array(survey.profiles.names)[~tied & ~held]
    if fit.pooled:
        shift = _pooled_datum(bias, tied, held, is_tie, names, messages)
    else:
        shift = _datum(pairs, bias, tied, held, names, int(knots.clip(0, 2).sum()), messages)
    correction = np.full(len(values), np.nan)
    for index, (rows, error) in enumerate(zip(survey.profiles.rows, fit.knots)):
        share = _shares(rows, lines, index) if len(error) > 1 else 0.0
        correction[rows] = (
            0.0 - shift[index] - np.interp(share, np.linspace(0, 1, len(error)), error)
        )
    untied = ~(tied | held | is_tie)
    if fit.pooled and pattern and untied.any():
        progress(1.0)
        if traverses := resample_traverses(survey.xy, pattern, usable):
            level, usual = traverses.sampled(values + correction), float(bias[tied & ~is_tie].std())
            more = untied_biases(traverses, level, untied, usual)
            more -= 0.0 if held.any() else more.mean()
            shift = shift + more
            for rows, amount in zip(survey.profiles.rows, more):
                correction[rows] -= amount
    messages.warn_rows(np.isnan(values), "point", "with no value: left NULL.")
    if drift and (short := np.count_nonzero(knots == 1)):
        messages.note(
            f"{counted(short, 'line')} with crossings too close together for a drift: bias only."
        )
    rejected = np.abs(fit.left) > _BLUNDER * np.maximum(fit.sigma, 1e-3 * rms(met.difference))
    if rejected.any():
        messages.note(
            f"{counted(int(rejected.sum()), 'crossover')} far worse than the rest, by up to "
            f"{np.abs(fit.left[rejected]).max():.3g}: given almost no weight."
        )
    messages.note(
        f"{counted(len(pairs), 'crossover')}: {rms(met.difference):.3g} RMS before levelling, "
        f"{rms(fit.left):.3g} after."
    )
    where = _positions(met.places[:, 0], lines, survey)
    ties = Misties(pairs[:, 0], pairs[:, 1], *where, met.difference, fit.left, fit.sigma, rejected)
    slope = np.array([error[-1] - error[0] for error in fit.knots])
    return Levelling(
        correction, values + correction, bias + shift, slope, ties, messages, survey.profiles
    )


def level_track(
    values: ArrayLike,
    survey: Survey,
    drift: bool = False,
    fixed: str = "",
    progress: Progress = silent,
    varying: bool = False,
) -> Levelling:
    """`level_lines` for a survey whose profiles are whole tracks, which are split at their turns.

    Parameters
    ----------
    values, survey, drift, fixed, varying
        As for `level_lines`. The lines are numbered from 1 in the order of travel.

    Returns
    -------
    Levelling
        In a turn the correction passes from one line's to the next's.
    """
    lines = find_lines(survey.xy, survey.profiles, stage(progress, 0, 0.3))
    if len(lines) < 2:
        return level_lines(values, survey, drift, fixed, progress, varying)
    split = replace(survey, profiles=lines)
    result = level_lines(values, split, drift, fixed, stage(progress, 0.3, 1), varying)
    correction, turning = result.correction.copy(), np.isnan(result.correction)
    for rows in survey.profiles.rows:
        if (known := np.flatnonzero(~turning[rows])).size:
            correction[rows] = np.interp(np.arange(len(rows)), known, correction[rows[known]])
    result.messages.notes.insert(
        0, f"{len(lines):,} lines were found. {turning.mean():.0%} of the points are in turns."
    )
    return replace(result, correction=correction, levelled=np.asarray(values, float) + correction)


def _tolerance(survey: Survey, pattern: LinePattern | None) -> float:
    """A drone's neighbouring lines are closer than a ship's repeats."""
    usual = survey.tolerance == USUAL_TOLERANCE
    if usual and pattern and len(pattern.traverses) >= _FEWEST_NEIGHBOURS:
        return min(USUAL_TOLERANCE, pattern.spacing / 5)
    return survey.tolerance


def _knots(
    pairs: np.ndarray, shares: np.ndarray, count: int, drift: bool, varying: bool
) -> np.ndarray:
    low, high = np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(low, pairs, shares)
    np.maximum.at(high, pairs, shares)
    crossings = np.bincount(pairs.ravel(), minlength=count)
    most = np.clip(2 * crossings - 3, 2, _MOST_KNOTS) if varying else 2
    return np.where(drift & (high - low >= _DRIFT_SPAN), most, crossings > 0)


def _shares(rows: np.ndarray, lines: JoinedLines, index: int) -> np.ndarray:
    """How far along its line each row lies, also those that were not compared."""
    part = slice(*np.searchsorted(lines.profile, [index, index + 1]))
    known = np.flatnonzero(np.isin(rows, lines.rows[part]))
    return np.interp(np.arange(len(rows)), known, lines.along[part] / lines.along[part][-1])


def _positions(
    places: np.ndarray, lines: JoinedLines, survey: Survey
) -> tuple[np.ndarray, np.ndarray]:
    row, ahead = (lines.rows[places.astype(int) + step] for step in (0, 1))
    turn = wrap_longitude(survey.longitude[ahead] - survey.longitude[row])
    return survey.longitude[row] + places % 1 * turn, lines.at(survey.latitude, places)


def _datum(
    pairs: np.ndarray,
    bias: np.ndarray,
    tied: np.ndarray,
    held: np.ndarray,
    lone: np.ndarray,
    unknowns: int,
    messages: Messages,
) -> np.ndarray:
    """What makes the biases average zero in each set of lines that has no fixed one."""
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
    if len(lone):
        messages.warn(f"{_listed(lone)}: left as they are.")
    means = np.bincount(group, bias) / np.bincount(group)
    return np.where(np.isin(group, group[held]), 0.0, -means[group])


def _pooled_datum(
    bias: np.ndarray,
    tied: np.ndarray,
    held: np.ndarray,
    is_tie: np.ndarray,
    lone: np.ndarray,
    messages: Messages,
) -> np.ndarray:
    """The same for a block of many traverses, whose common mean joins sets that do not meet."""
    shift = np.where(tied | held, 0.0, np.mean(bias[tied & ~is_tie]))
    if len(lone):
        messages.note(f"{_listed(lone)}: levelled by their neighbours, which is less sure.")
    return shift if held.any() else shift - np.mean(bias + shift)


def _listed(lone: np.ndarray) -> str:
    return f"Lines that meet no other ({listed(lone, 20)})"
