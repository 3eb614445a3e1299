"""Conjugate gradients.

SciPy's own cannot report its residual to a progress bar, flattens its unknowns, and renamed its
tolerance between the versions that QGIS ships.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .feedback import Progress, silent

Operator = Callable[[np.ndarray], np.ndarray]


def conjugate_gradients(
    apply: Operator,
    right: np.ndarray,
    tolerance: float,
    iterations: int,
    precondition: Operator | None = None,
    progress: Progress = silent,
) -> tuple[np.ndarray, bool]:
    """Solve A x = b for a symmetric, positive definite A.

    Parameters
    ----------
    apply
        Gives A x. The unknowns have the shape and type of `right`.
    right
        b.
    tolerance
        The share of the first residual at which to stop, in the preconditioner's norm.
    iterations
        The most that are made.
    precondition
        Gives a cheap estimate of A⁻¹ r.

    Returns
    -------
    solution, converged
    """
    solution, residual = np.zeros_like(right), right.copy()
    direction = precondition(residual) if precondition else residual.copy()
    first = size = float((residual * direction).sum())
    done = 0.0
    for iteration in range(iterations):
        if size <= tolerance**2 * first:
            break
        done = max(done, iteration / iterations, float(np.log(size / first) / np.log(tolerance**2)))
        progress(done)
        image = apply(direction)
        step = size / float((direction * image).sum())
        solution += step * direction
        residual -= step * image
        improved = precondition(residual) if precondition else residual
        previous, size = size, float((residual * improved).sum())
        direction = improved + size / previous * direction
    return solution, size <= tolerance**2 * first
