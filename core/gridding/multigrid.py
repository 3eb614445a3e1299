"""Conjugate gradients with a multigrid preconditioner, for symmetric positive systems."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..feedback import Progress
from ..solvers import Operator, conjugate_gradients

TOLERANCE = 1e-5  # of the first residual, in the preconditioner's norm
MAX_ITERATIONS = 300

# Two Jacobi sweeps with these weights are a Chebyshev smoother for eigenvalues from 0.1 to 1.
_SWEEPS = (1 / 0.8682, 1 / 0.2318)


@dataclass(frozen=True)
class Lattice:
    """The system on one lattice. Its unknowns are a 2-D array."""

    apply: Operator
    inverse_bound: np.ndarray  # one over the sums of the rows' absolute values
    refine_rows: Any  # sparse matrices that carry the next coarser level's unknowns to this one
    refine_columns: Any


def _cycle(
    levels: Sequence[Lattice], coarsest: Operator, residual: np.ndarray, poll: Callable[[], None]
) -> np.ndarray:
    if not levels:
        return coarsest(residual.astype(float)).astype(residual.dtype)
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
    system: Operator,
    levels: Sequence[Lattice],
    coarsest: Operator,
    right: np.ndarray,
    progress: Progress,
) -> tuple[np.ndarray, bool]:
    """The solution of `system`, and whether it converged.

    The first level is that system in single precision. `coarsest` solves the level below the last
    one exactly.
    """
    if not levels:
        return coarsest(right), True
    done = 0.0

    def advance(share: float) -> None:
        nonlocal done
        progress(done := share)

    def precondition(residual: np.ndarray) -> np.ndarray:
        scale = np.abs(residual).max() or 1.0  # values may be in any unit
        single = (residual / scale).astype(np.float32)
        return scale * _cycle(levels, coarsest, single, lambda: progress(done)).astype(float)

    return conjugate_gradients(system, right, TOLERANCE, MAX_ITERATIONS, precondition, advance)
