"""Conjugate gradients with a multigrid preconditioner, for symmetric positive systems."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..feedback import Progress

TOLERANCE = 1e-5  # of the first residual, in the preconditioner's norm
MAX_ITERATIONS = 300

# Two Jacobi sweeps with these weights are a Chebyshev smoother for eigenvalues from 0.1 to 1.
_SWEEPS = (1 / 0.8682, 1 / 0.2318)

Operator = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Level:
    """The system on one lattice. Its unknowns are a 2-D array."""

    apply: Operator
    inverse_bound: np.ndarray  # one over the sums of the rows' absolute values
    refine_rows: Any  # sparse matrices that carry the next coarser level's unknowns to this one
    refine_columns: Any


def _cycle(
    levels: Sequence[Level], coarsest: Operator, residual: np.ndarray, poll: Callable[[], None]
) -> np.ndarray:
    if not levels:
        return coarsest(residual)
    level = levels[0]
    guess = _SWEEPS[0] * level.inverse_bound * residual
    guess += _SWEEPS[1] * level.inverse_bound * (residual - level.apply(guess))
    poll()
    left = level.refine_rows.T @ (residual - level.apply(guess)) @ level.refine_columns
    correction = _cycle(levels[1:], coarsest, np.ascontiguousarray(left), poll)
    guess += level.refine_rows @ (correction @ level.refine_columns.T)
    for weight in _SWEEPS:
        poll()
        guess += weight * level.inverse_bound * (residual - level.apply(guess))
    return guess


def solve(
    levels: Sequence[Level], coarsest: Operator, right: np.ndarray, progress: Progress
) -> tuple[np.ndarray, bool]:
    """The solution on the first level, and whether it converged.

    `coarsest` solves the level below the last one exactly.
    """
    if not levels:
        return coarsest(right), True
    done = 0.0

    def precondition(residual: np.ndarray) -> np.ndarray:
        return _cycle(levels, coarsest, residual, lambda: progress(done))

    solution, residual = np.zeros_like(right), right.copy()
    direction = precondition(residual)
    first = size = float((residual * direction).sum())
    for _ in range(MAX_ITERATIONS):
        if size <= TOLERANCE**2 * first:
            return solution, True
        done = max(done, float(np.log(size / first) / np.log(TOLERANCE**2)))
        image = levels[0].apply(direction)
        step = size / float((direction * image).sum())
        solution += step * direction
        residual -= step * image
        improved = precondition(residual)
        previous, size = size, float((residual * improved).sum())
        direction = improved + size / previous * direction
    return solution, False
