"""Micro-levelling: the errors of survey lines, estimated from their neighbours alone."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..feedback import InputError, Messages, Progress, silent, stage
from ..statistics import rms, robust_sigma
from .adjustment import adjust
from .pattern import LinePattern, find_pattern
from .profiles import Profiles
from .spikes import find_spikes
from .strays import stray_offsets
from .traverses import NODES_PER_SPACING, Traverses, resample_traverses

_USUAL_LENGTH = 10.0  # line spacings: few bodies follow a line for so long
_USUAL_LIMIT = 3.5  # standard deviations of the lines' prominence, which few errors exceed
_MOST_UNTREATED = 0.3  # of the points: ties and turns are fewer
_MOST_KNOTS = 40_000  # more make the fit slow, and a survey that large has long errors
_ROUNDS = 8
_FOURTH_DIFFERENCE_GAIN = 70 / 16  # the sum of the squares of (1, −4, 6, −4, 1) / 4
_LEAST_CHANGE = 0.05  # of the errors' variance: they are never taken to be quite constant
_BROADENINGS = 6  # passes of (¼, ½, ¼) across the lines, which halve a wave of 9 spacings


@dataclass(frozen=True)
class MicroLevelling:
    """`levelled` is the values plus `correction`. `length` and `limit` are those that were used."""

    correction: np.ndarray
    levelled: np.ndarray
    length: float
    limit: float
    pattern: LinePattern
    messages: Messages


def micro_level(
    east: ArrayLike,
    north: ArrayLike,
    values: ArrayLike,
    lines: Profiles,
    length: float | None = None,
    limit: float | None = None,
    progress: Progress = silent,
) -> MicroLevelling:
    """Take out the corrugation: what is narrow across the lines, long along them, and small.

    Parameters
    ----------
    east, north
        Ground metres.
    values
        In any unit.
    lines
        The rows of each line, or of a whole track, in order. Ties stay as they are.
    length
        The shortest error along a line, in metres. By default ten line spacings.
    limit
        The largest error, in the unit of `values`. By default from how much the lines differ.

    Returns
    -------
    MicroLevelling
        In the unit of `values`.

    Notes
    -----
    The three marks of corrugation are those of Minty (1991). In place of his filters, each line's
    prominence over the chord of its two neighbours is taken as a measurement of their errors, with
    the geology as its noise. So it counts most where the field is quiet along the lines, and lines
    that show no error are not changed.
    """
    xy = np.asarray(east, float) + 1j * np.asarray(north, float)
    values, messages = np.asarray(values, float), Messages()
    pattern = find_pattern(xy, lines, stage(progress, 0, 0.2))
    spikes = find_spikes(
        values, (pattern.lines if pattern else lines).rows, stage(progress, 0.2, 0.3)
    )
    traverses = pattern and resample_traverses(xy, pattern, np.isfinite(values) & ~spikes)
    if not pattern or not traverses:
        raise InputError(
            "Micro-levelling needs at least four lines with values side by side. Check the line "
            "field, the order of the points and the field of values."
        )
    messages.note(pattern.describe())
    length = length or float(f"{_USUAL_LENGTH * pattern.spacing:.2g}")
    at_nodes = traverses.sampled(values)
    height = traverses.prominent(traverses.smoothed(at_nodes, length / pattern.spacing / 12))
    usual = max(robust_sigma(height[traverses.flanked], 0.0), 1e-3 * rms(height), 1e-9)
    offsets = np.zeros(len(at_nodes))
    if not limit:
        limit = float(f"{_USUAL_LIMIT * usual:.2g}")
        offsets = stray_offsets(traverses, at_nodes, limit, messages)
    errors = offsets + _errors(
        traverses, at_nodes - offsets, length, limit, usual, stage(progress, 0.3, 1)
    )
    correction = 0.0 - traverses.at_samples(errors, len(values))
    untreated = np.isnan(correction)
    if untreated.mean() > _MOST_UNTREATED:
        messages.warn(
            f"{untreated.mean():.0%} of the points are not on those lines, and stay as they are. "
            "If a block was flown in another direction, select it and run this again."
        )
    correction[untreated] = 0.0
    messages.warn_rows(np.isnan(values), "point", "with no value: left NULL.")
    messages.note(f"Errors were sought that are over {length:g} m long and under {limit:.3g}.")
    return MicroLevelling(correction, values + correction, length, limit, pattern, messages)


def _errors(
    traverses: Traverses,
    values: np.ndarray,
    length: float,
    limit: float,
    usual: float,
    progress: Progress,
) -> np.ndarray:
    """At the nodes. `usual` is the scatter of the lines' prominence."""
    from scipy import sparse
    from scipy.linalg import block_diag

    counts = np.diff(traverses.starts)
    apart = max(length / 2 / traverses.interval, len(values) / _MOST_KNOTS, NODES_PER_SPACING)
    knots = np.maximum(np.round(counts / apart).astype(int), 1) + 1
    every = int(apart / 2)  # sections from one measurement to the next
    nodes = traverses.flanked
    height = traverses.prominent(traverses.smoothed(values, every / NODES_PER_SPACING / 3))
    # A dyke along the lines is told only by its size. Its flanks and ends must not be seen either.
    large = traverses.smoothed(1.0 * (np.abs(height) > limit), 1.0) > 0.1
    nodes = nodes[~(large[nodes] | large[traverses.before[nodes]] | large[traverses.after[nodes]])]
    if not len(nodes):
        return np.zeros(len(values))
    detail = traverses.smoothed(values, 0.3) - traverses.smoothed(values, 1.5)
    activity = abs(traverses.prominence(nodes)) @ traverses.smoothed(detail**2, 1.5)
    activity /= np.median(activity) or 1.0
    variance, lasting = (
        _persistent_variance(traverses, height, nodes, activity, int(lag * apart)) for lag in (1, 3)
    )
    measured = traverses.section[nodes] % every == 0
    nodes, activity = nodes[measured], activity[measured]
    if not len(nodes) or not variance:
        return np.zeros(len(values))

    change = float(np.clip(1 - lasting / variance, _LEAST_CHANGE, 1.0))  # from knot to knot
    at_nodes, owner = _between_knots(traverses, knots), np.repeat(np.arange(len(knots)), knots)
    inner = np.flatnonzero(owner[1:] == owner[:-1])
    each = sparse.identity(len(owner), format="csr")
    design = sparse.vstack(
        [traverses.prominence(nodes) @ at_nodes, each, each[inner + 1] - each[inner]]
    )
    shapes = block_diag(  # of the variances of the geology, of a line's error, and of its change
        np.column_stack([np.ones(len(nodes)), activity]),
        np.minimum(knots[owner, None], 3 / change),
        (counts / (knots - 1) / apart)[owner[inner], None],
    )
    sizes = np.array([usual**2 / 10, usual**2 / 10, variance, variance * change])
    fit = adjust(design, height[nodes], shapes, sizes, np.arange(4) < 2, _ROUNDS, progress)
    errors = broad = at_nodes @ fit.solution
    for _ in range(_BROADENINGS):  # what many neighbours share is far more likely geology
        broad = traverses.blurred(broad)
    return traverses.smoothed(np.clip(errors - broad, -limit, limit), apart / NODES_PER_SPACING / 4)


def _persistent_variance(
    traverses: Traverses, height: np.ndarray, nodes: np.ndarray, activity: np.ndarray, lag: int
) -> float:
    """The lines' variance, from how much of their prominence is still there `lag` nodes on.

    The prominence of the prominence is taken, to which broad bodies add next to nothing.
    """
    sharp, weight = np.zeros((2, len(height)))
    sharp[nodes] = traverses.prominence(nodes) @ height
    weight[nodes] = 1 / (1 + activity)
    most = 3 * robust_sigma(sharp[nodes], 0.0)
    sharp = np.clip(sharp, -most, most)
    weight = weight[lag:] * weight[:-lag] * (traverses.run[lag:] == traverses.run[:-lag])
    covariance = np.sum(weight * sharp[lag:] * sharp[:-lag]) / (weight.sum() or 1.0)
    return max(float(covariance), 0.0) / _FOURTH_DIFFERENCE_GAIN


def _between_knots(traverses: Traverses, knots: np.ndarray) -> Any:
    """The matrix that interpolates to the nodes from this many even knots on each run."""
    from scipy.sparse import csr_matrix

    starts, run = traverses.starts, traverses.run
    place = (np.arange(len(run)) - starts[run]) / np.diff(starts)[run] * (knots[run] - 1)
    knot, share = (np.cumsum(knots) - knots)[run] + place.astype(int), place % 1
    weights = np.column_stack([1 - share, share]).ravel()
    where = (knot[:, None] + (0, 1)).ravel(), np.arange(len(run) + 1) * 2
    return csr_matrix((weights, *where), (len(run), knots.sum()))
