"""Robust least squares that finds its own weights.

Every row is either a measurement, or an expectation such as "this line's bias is near the
others'". Its variance is a sum of known shapes with unknown sizes, the variance components. These
are fitted to the residuals, allowing for the share of each that the solution absorbs. So an error
that the data do not show is not corrected, and one that they show clearly is corrected in full.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..feedback import Progress, silent
from ..runtime.machine import in_threads

_HUBER = 2.0  # standard deviations, beyond which a row pulls no harder
_FREEDOM = 4.0  # of the Student distribution of measurements, whose blunders end up with no pull
_CONVEX_ROUNDS = 4  # with Huber's weights alone, which have one solution whatever the start
_SETTLED = 0.003  # a step, over the solution's size, at which to stop
_SMALLEST = 1e-9  # of a component's first size: exact data would drive it to zero
_WEIGHT_RANGE = 1e-7, 1e4  # of a usual measurement's: a wider one is lost in rounding


@dataclass(frozen=True)
class WeightedFit:
    solution: np.ndarray
    sigma: np.ndarray  # each row's standard deviation, as fitted
    residual: np.ndarray


def adjust(
    design: Any,
    observed: np.ndarray,
    shapes: np.ndarray,
    sizes: np.ndarray,
    fitted: np.ndarray,
    rounds: int,
    progress: Progress = silent,
) -> WeightedFit:
    """Solve `design` x = `observed`, followed by zeros for the rows that are expectations.

    Parameters
    ----------
    design
        Sparse, and of full rank.
    observed
        One value for each of its first rows.
    shapes, sizes
        The rows' variances are `shapes @ sizes`. The sizes are first guesses.
    fitted
        Which of the sizes are to be fitted.
    rounds
        The most times that the weights are renewed.

    Returns
    -------
    WeightedFit
    """
    from scipy.sparse import diags
    from scipy.sparse.linalg import splu

    design = design.tocsr()
    count = design.shape[0]
    measured = np.arange(count) < len(observed)
    right = np.concatenate([observed, np.zeros(count - len(observed))])
    # What is left of random signs after the same fit gives each row's redundancy.
    probes = np.random.default_rng(0).choice(
        [-1.0, 1.0], (count, int(np.clip(4e4 // count, 4, 32)))
    )
    smallest, robust, solution = sizes * _SMALLEST, np.ones(count), np.zeros(design.shape[1])

    def misfits(scale: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        scaled = diags(scale) @ design
        factors = splu(
            (scaled.T @ scaled).tocsc(),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )
        solved = factors.solve(scaled.T @ np.column_stack([right * scale, probes]))
        return solved[:, 0], np.mean((probes - scaled @ solved[:, 1:]) ** 2, axis=1)

    for done in range(rounds):
        variance, previous = shapes @ sizes, solution
        weights = robust / variance
        weights = np.clip(weights / np.median(weights[measured]), *_WEIGHT_RANGE)
        ((solution, redundancy),) = in_threads(
            misfits,
            [np.sqrt(weights)],
            lambda _: progress(done / rounds),  # noqa: B023
        )
        residual = right - design @ solution
        squares = residual**2 / variance
        robust = _HUBER / np.maximum(np.sqrt(squares), _HUBER)
        student = (_FREEDOM + 1) / (_FREEDOM + squares / np.clip(redundancy, 0.3, 1))
        shares = shapes * sizes / variance[:, None]
        found = (np.where(measured, student, robust) * squares) @ shares
        change = np.where(fitted, (found + 1e-3) / (redundancy @ shares + 1e-3), 1.0)
        sizes = np.maximum(sizes * change, smallest)
        if done >= _CONVEX_ROUNDS:
            robust = np.where(measured, student, robust)
            still = np.linalg.norm(solution - previous) <= _SETTLED * np.linalg.norm(solution)
            if done > _CONVEX_ROUNDS + 1 and still and change.min() > 0.5:
                break
    return WeightedFit(solution, np.sqrt(variance), residual)
