"""The 27-state unscented Kalman filter, and its backward smoother.

Nine channels each have a value and two derivatives; state 3·c + d is derivative d of channel c.
The channels are north, east and depth (m), heading, pitch and roll (rad), and the gravity vector
less normal gravity (m/s²). The nine observations are the first six channels and specific force.

Position and attitude are observed directly, and update the state first. Specific force is linear
in the other states once the attitude is fixed, so its unscented transform needs sigma points along
the three attitude directions only: seven, where a plain transform draws 55. The smoother is
Rauch, Tung and Striebel's in its Bryson-Frazier form, which inverts and stores no covariance.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....feedback import Messages, Progress, silent, stage
from ....runtime.accel import use_numba
from ....runtime.machine import require_memory
from . import numba_driver, numpy_driver
from .model import BYTES_PER_STEP, Problem

BATCH_STEPS = 50_000  # NumPy advances several profiles at once, up to this many steps in all


@dataclass(frozen=True)
class Smoothed:
    """Gravity less normal gravity at each step, north, east and down, in m/s²."""

    anomaly: np.ndarray
    variance: np.ndarray


def smooth_problems(
    problems: Sequence[Problem], messages: Messages, progress: Progress = silent
) -> list[Smoothed]:
    """Run the filter forward and the smoother backward over each problem."""
    steps = [len(problem) for problem in problems]
    require_memory(
        max(steps) * BYTES_PER_STEP, f"A profile of {max(steps):,} steps", "Lower the filter rate."
    )
    seconds = 2.5e-4 * max(steps) + 4e-5 * sum(steps)
    if use_numba(numba_driver.warm_up, seconds, messages, stage(progress, 0, 0)):
        driver, batches = numba_driver.smooth, [[index] for index in range(len(steps))]
    else:
        driver, batches = numpy_driver.smooth, _batches(steps)
    results: dict[int, tuple[np.ndarray, np.ndarray]] = {}
    done = 0.0
    for batch in batches:
        share = sum(steps[index] for index in batch) / sum(steps)
        found = driver([problems[index] for index in batch], stage(progress, done, done + share))
        results.update(zip(batch, found))
        done += share
    return [Smoothed(*results[index]) for index in range(len(problems))]


def _batches(steps: list[int]) -> list[list[int]]:
    """Groups of problems, longest first."""
    batches: list[list[int]] = []
    for index in np.argsort(steps)[::-1].tolist():
        if batches and (len(batches[-1]) + 1) * steps[batches[-1][0]] <= BATCH_STEPS:
            batches[-1].append(index)
        else:
            batches.append([index])
    return batches
