"""The Kalman filter and smoother as numba kernels, which take one observation at a time."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....feedback import Progress, silent
from ....runtime.accel import kernel, subroutine
from ....runtime.machine import chunks
from ..strapdown import coriolis, frame_rate, rotation
from .model import ACCELERATION, ATTITUDE, GRAVITY, SPREAD, STATES, VELOCITY, Problem

WIDTH = 28  # rows are padded to whole vector registers
INVERSE, INNOVATION = 0, 1  # kept of each observation: 1 / the innovation's variance, and itself


def smooth(problems: Sequence[Problem], progress: Progress) -> list[tuple[np.ndarray, np.ndarray]]:
    """The smoothed anomaly and its variance, for a batch of one problem."""
    (problem,) = problems
    steps, step = len(problem), float(problem.step)
    observed, site, normal, noise = (
        np.ascontiguousarray(values, float)
        for values in (problem.observed, problem.site, problem.normal, problem.noise**2)
    )
    pad = (0, WIDTH - STATES)
    state, covariance = np.pad(problem.start, pad), np.pad(np.diag(problem.start_sigma**2), pad)
    process = np.pad(problem.process_noise(), pad)
    history = [np.zeros((steps, *shape)) for shape in ((9, WIDTH), (3, WIDTH), (9, 2), (3, WIDTH))]
    anomaly, variance = np.zeros((2, steps, 3))
    parts = chunks(steps, 5000)
    for part in parts:
        progress(0.5 * part.start / steps)
        inputs = (observed[part], site[part], normal[part], noise, process, step)
        _filter(*inputs, state, covariance, anomaly[part], *(kept[part] for kept in history))
    adjoint, adjoint_covariance = np.zeros(WIDTH), np.zeros((WIDTH, WIDTH))
    for part in reversed(parts):
        progress(1 - 0.5 * part.stop / steps)
        _smoother(
            step,
            adjoint,
            adjoint_covariance,
            anomaly[part],
            variance[part],
            *(h[part] for h in history),
        )
    return [(anomaly, variance)]


def warm_up() -> None:
    ones = np.ones(STATES)
    tiny = Problem(
        1.0, np.zeros((2, 9)), np.zeros((2, 5)), ones[:2], ones[:9], ones[:9], ones, ones
    )
    smooth([tiny], silent)


@kernel
def _filter(
    observed: np.ndarray,
    site: np.ndarray,
    normal: np.ndarray,
    noise: np.ndarray,
    process: np.ndarray,
    step: float,
    state: np.ndarray,
    covariance: np.ndarray,
    anomaly: np.ndarray,
    gains: np.ndarray,
    observation_matrices: np.ndarray,
    scalars: np.ndarray,
    rows: np.ndarray,
) -> None:
    cross_covariance, before = np.zeros(WIDTH), np.zeros(WIDTH)
    expected, work = np.zeros((2, 3)), np.zeros((8, WIDTH))
    for k in range(len(observed)):
        for o in range(9):
            if o == 6:
                _force(
                    state, covariance, site[k], normal[k], expected, observation_matrices[k], work
                )
                for j in range(WIDTH):
                    before[j] = state[j]
            if np.isnan(observed[k, o]):
                continue
            if o < 6:
                for j in range(WIDTH):
                    cross_covariance[j] = covariance[3 * o, j]
                innovation = observed[k, o] - state[3 * o]
                innovation_variance = cross_covariance[3 * o] + noise[o]
            else:
                observation_row = observation_matrices[k, o - 6]
                _multiply(covariance, observation_row, cross_covariance)
                innovation = observed[k, o] - expected[0, o - 6]
                innovation_variance = noise[o] + expected[1, o - 6]
                for j in range(WIDTH):
                    innovation_variance += observation_row[j] * cross_covariance[j]
                    innovation -= observation_row[j] * (state[j] - before[j])
            scalars[k, o, INVERSE], scalars[k, o, INNOVATION] = 1 / innovation_variance, innovation
            for i in range(STATES):
                gain = cross_covariance[i] / innovation_variance
                gains[k, o, i] = gain
                state[i] += gain * innovation
                for j in range(WIDTH):
                    covariance[i, j] -= gain * cross_covariance[j]
        for axis in range(3):
            anomaly[k, axis] = state[GRAVITY + 3 * axis]
            for j in range(WIDTH):
                rows[k, axis, j] = covariance[GRAVITY + 3 * axis, j]
        _carry(state, covariance, step, 0)
        for i in range(STATES):
            for j in range(i + 1):
                covariance[i, j] = covariance[j, i] = covariance[i, j] + process[i, j]


@kernel
def _smoother(
    step: float,
    adjoint: np.ndarray,
    adjoint_covariance: np.ndarray,
    anomaly: np.ndarray,
    variance: np.ndarray,
    gains: np.ndarray,
    observation_matrices: np.ndarray,
    scalars: np.ndarray,
    rows: np.ndarray,
) -> None:
    product = np.zeros(WIDTH)
    for k in range(len(anomaly) - 1, -1, -1):
        for axis in range(3):
            row = rows[k, axis]
            _multiply(adjoint_covariance, row, product)
            variance[k, axis] = row[GRAVITY + 3 * axis] - _dot(row, product)
            anomaly[k, axis] += _dot(row, adjoint)
        for o in range(8, -1, -1):
            gain, inverse = gains[k, o], scalars[k, o, INVERSE]
            _multiply(adjoint_covariance, gain, product)
            push = inverse * scalars[k, o, INNOVATION] - _dot(gain, adjoint)
            half = (inverse + _dot(gain, product)) / 2
            if o < 6:
                adjoint[3 * o] += push
                product[3 * o] -= half
                for j in range(STATES):
                    adjoint_covariance[3 * o, j] -= product[j]
                    adjoint_covariance[j, 3 * o] -= product[j]
            else:
                observation_row = observation_matrices[k, o - 6]
                for j in range(WIDTH):
                    adjoint[j] += push * observation_row[j]
                    product[j] -= half * observation_row[j]
                for i in range(STATES):
                    a, b = observation_row[i], product[i]
                    for j in range(WIDTH):
                        adjoint_covariance[i, j] -= a * product[j] + b * observation_row[j]
        _carry(adjoint, adjoint_covariance, step, 2)
        for i in range(STATES):
            for j in range(i):
                adjoint_covariance[j, i] = adjoint_covariance[i, j]


@subroutine
def _dot(left: np.ndarray, right: np.ndarray) -> float:
    total = 0.0
    for j in range(WIDTH):
        total += left[j] * right[j]
    return total


@subroutine
def _multiply(matrix: np.ndarray, vector: np.ndarray, product: np.ndarray) -> None:
    for i in range(STATES):
        total = 0.0
        for j in range(WIDTH):
            total += matrix[i, j] * vector[j]
        product[i] = total


@subroutine
def _carry(vector: np.ndarray, matrix: np.ndarray, step: float, lead: int) -> None:
    """Carry a vector and a matrix by the transition (`lead` 0) or by its transpose (2)."""
    half = step * step / 2
    for channel in range(9):
        a, b, c = 3 * channel + lead, 3 * channel + 1, 3 * channel + 2 - lead
        vector[a] += step * vector[b] + half * vector[c]
        vector[b] += step * vector[c]
        for j in range(WIDTH):
            matrix[a, j] += step * matrix[b, j] + half * matrix[c, j]
            matrix[b, j] += step * matrix[c, j]
        for i in range(STATES):
            matrix[i, a] += step * matrix[i, b] + half * matrix[i, c]
            matrix[i, b] += step * matrix[i, c]


@subroutine
def _force(
    state: np.ndarray,
    covariance: np.ndarray,
    site: np.ndarray,
    normal: float,
    expected: np.ndarray,
    observation_matrix: np.ndarray,
    work: np.ndarray,
) -> None:
    """The unscented transform: mean force, the variance left, and the observation matrix."""
    directions, point, force = work[:3], work[3], work[4:7]
    for d in range(3):  # three columns of the Cholesky factor, with attitude ordered first
        pivot = ATTITUDE + 3 * d
        for j in range(WIDTH):
            directions[d, j] = covariance[pivot, j]
        for earlier in range(d):
            for j in range(WIDTH):
                directions[d, j] -= directions[earlier, pivot] * directions[earlier, j]
        scale = 1 / np.sqrt(directions[d, pivot])
        for j in range(WIDTH):
            directions[d, j] *= scale
    for p in range(7):  # three ahead, three behind, and last the centre
        reach = SPREAD if p < 3 else -SPREAD if p < 6 else 0.0
        for j in range(WIDTH):
            point[j] = state[j] + reach * directions[p % 3, j]
        turning = coriolis(point[VELOCITY], point[VELOCITY + 3], point[VELOCITY + 6], site)
        north = point[ACCELERATION] - point[GRAVITY] + turning[0]
        east = point[ACCELERATION + 3] - point[GRAVITY + 3] + turning[1]
        down = point[ACCELERATION + 6] - point[GRAVITY + 6] + turning[2] - normal
        axes = rotation(point[ATTITUDE], point[ATTITUDE + 3], point[ATTITUDE + 6])
        for o in range(3):
            force[o, p] = axes[o] * north + axes[3 + o] * east + axes[6 + o] * down
    x, y, z = frame_rate(state[VELOCITY], state[VELOCITY + 3], site)
    for o in range(3):
        row = observation_matrix[o]
        for axis in range(3):
            row[ACCELERATION + 3 * axis] = axes[3 * axis + o]
            row[GRAVITY + 3 * axis] = -axes[3 * axis + o]
        row[VELOCITY] = axes[3 + o] * z - axes[6 + o] * y
        row[VELOCITY + 3] = axes[6 + o] * x - axes[o] * z
        row[VELOCITY + 6] = axes[o] * y - axes[3 + o] * x
        expected[0, o], expected[1, o] = force[o, 6], 0.0
        for d in range(2, -1, -1):
            curvature = (force[o, d] + force[o, 3 + d] - 2 * force[o, 6]) / (2 * SPREAD**2)
            expected[0, o] += curvature
            expected[1, o] += 2 * curvature * curvature
            change = (force[o, d] - force[o, 3 + d]) / (2 * SPREAD) - _dot(row, directions[d])
            row[ATTITUDE + 3 * d] = change / directions[d, ATTITUDE + 3 * d]
