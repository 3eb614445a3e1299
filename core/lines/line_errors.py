"""The error of each line, fitted to the differences at the crossovers.

A line's error is straight between knots along it: one knot for a bias, two for a steady drift, and
more for a drift that varies. Crossovers cannot see an error that all lines share, such as a tilt of
the whole survey. Expecting each bias, drift and bend to be small picks the least that fits.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..feedback import Progress
from ..statistics import rms, robust_sigma
from .adjustment import adjust

_FEWEST_LINES = 10  # fewer do not tell how large a bias is usual, so theirs are left free
_FEWEST_SPARE = 5  # crossovers beyond the unknowns: fewer do not tell noise from error
_ROUNDS = 40
_FREE = 1e7  # the variance of a bias that is left free, over that of the differences
_NOISE, _SLOPE, _HEIGHT, _LOOSE, _DRIFT, _BEND, _BIAS = range(7)  # the components


@dataclass(frozen=True)
class ErrorFit:
    knots: list[np.ndarray]  # each line's error, evenly from its start to its end
    left: np.ndarray  # of each crossover's difference
    sigma: np.ndarray  # what may be expected of that; NaN where too few tell
    pooled: bool  # whether the traverses were many enough to be drawn towards their mean bias


def fit_line_errors(
    pairs: np.ndarray,
    shares: np.ndarray,
    differences: np.ndarray,
    doubts: np.ndarray,
    knots: np.ndarray,
    lengths: np.ndarray,
    is_tie: np.ndarray,
    progress: Progress,
) -> ErrorFit:
    """Robust least squares, with the sizes of noise, biases, drifts and bends taken from the data.

    Parameters
    ----------
    pairs, shares
        The two lines of each crossover, and how far along each it lies, from 0 to 1.
    differences
        The first line's value less the second's.
    doubts
        Two columns that a crossover's error grows with: the gradient, and that times the difference
        in height.
    knots, lengths, is_tie
        For each line. With no knots it stays as it is. Ties may all read high or low together.
        They are expected to drift as the traverses do, so that they hold the survey's shape.

    Returns
    -------
    ErrorFit
    """
    from scipy import sparse

    starts = np.cumsum(knots) - knots
    width = int(knots.sum()) + 2  # the last two are the mean biases of traverses and of ties
    sides = [_values_at(pairs[:, side], shares[:, side], knots, starts, width) for side in (0, 1)]
    scale = max(rms(differences), 1e-9) ** 2
    blocks, kinds, variances = [sides[0] - sides[1]], [], []

    def expect(columns: np.ndarray, weights: Any, kind: Any, variance: Any = 1.0) -> None:
        """Each row's sum of weighted unknowns is to be near zero."""
        where = np.indices(columns.shape)[0].ravel(), columns.ravel()
        entries = np.broadcast_to(weights, columns.shape).ravel()
        blocks.append(sparse.csr_matrix((entries, where), (len(columns), width)))
        kinds.append(np.broadcast_to(kind, len(columns)))
        variances.append(np.broadcast_to(variance, len(columns)))

    family, free = is_tie.astype(int), knots > 0
    checked = len(pairs) - np.count_nonzero(free) >= _FEWEST_SPARE
    many = checked & (np.bincount(family[free], minlength=2) >= _FEWEST_LINES)
    expect(np.arange(width - 2, width)[:, None], 1.0, _LOOSE)
    for count in np.unique(knots[free]):
        own = np.flatnonzero(knots == count)
        columns = starts[own, None] + np.arange(count)
        relative = lengths[own] / np.median(lengths[free])
        expect(
            np.column_stack([columns, width - 2 + family[own]]),
            np.append(np.full(count, 1 / count), -1.0),
            np.where(many[family[own]], _BIAS + family[own], _LOOSE),
        )
        if count > 1:
            expect(columns[:, [0, -1]], (-1.0, 1.0), _DRIFT, relative)
        for knot in range(count - 2):
            bend = (relative / (count - 1)) ** 3  # as for a slope that wanders at random
            expect(columns[:, knot : knot + 3], (1.0, -2.0, 1.0), _BEND, bend)

    kind = np.concatenate(kinds)
    shapes = np.zeros((len(pairs) + len(kind), _BIAS + 2))
    shapes[: len(pairs), _NOISE] = 1.0
    shapes[: len(pairs), _SLOPE : _HEIGHT + 1] = np.transpose(
        [(doubt / (rms(doubt) or 1.0)) ** 2 for doubt in doubts.T]
    )
    shapes[len(pairs) + np.arange(len(kind)), kind] = np.concatenate(variances)
    sizes = np.full(_BIAS + 2, scale)
    usual = max(robust_sigma(differences) ** 2, 1e-4 * scale)
    sizes[:_LOOSE], sizes[_LOOSE] = usual * (0.03 if checked else 1e-3), _FREE * scale
    fitted = np.arange(len(sizes)) != _LOOSE
    rounds = _ROUNDS if checked else 1  # plain least squares where no blunder could be told
    fit = adjust(sparse.vstack(blocks), differences, shapes, sizes, fitted, rounds, progress)
    errors = np.split(fit.solution[:-2], starts[1:])
    errors = [error if len(error) else np.zeros(1) for error in errors]
    sigma = fit.sigma[: len(pairs)] if checked else np.full(len(pairs), np.nan)
    return ErrorFit(errors, fit.residual[: len(pairs)], sigma, bool(many[0]))


def _values_at(
    line: np.ndarray, share: np.ndarray, knots: np.ndarray, starts: np.ndarray, width: int
) -> Any:
    """The matrix that turns the knots into the errors at places on the lines."""
    from scipy import sparse

    count = knots[line]
    place = share * np.maximum(count - 1, 0)
    knot = np.minimum(place.astype(int), np.maximum(count - 2, 0))
    weights = np.column_stack([knot + 1 - place, place - knot]) * (count > 0)[:, None]
    where = np.arange(len(line)).repeat(2), ((starts[line] + knot)[:, None] + (0, 1)).ravel()
    return sparse.csr_matrix((weights.ravel(), where), (len(line), width))
