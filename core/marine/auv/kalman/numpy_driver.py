"""The Kalman filter and smoother in NumPy. Several problems advance together."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....feedback import Progress
from ..strapdown import coriolis, frame_rate, rotation
from .model import ACCELERATION, ATTITUDE, GRAVITY, SPREAD, STATES, VELOCITY, Problem

_VELOCITY, _ACCELERATION, _ATTITUDE, _GRAVITY = (
    slice(first, first + 9, 3) for first in (VELOCITY, ACCELERATION, ATTITUDE, GRAVITY)
)
_DIRECT = slice(0, GRAVITY, 3)
_POINTS = SPREAD * np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])
_CROSS = np.cross(np.eye(3)[:, None], np.eye(3)).transpose(0, 2, 1).reshape(3, 9)


def smooth(problems: Sequence[Problem], progress: Progress) -> list[tuple[np.ndarray, np.ndarray]]:
    """The smoothed anomaly and its variance for each problem. The longest comes first."""
    steps, count = len(problems[0]), len(problems)
    observed = np.full((steps, count, 9), np.nan)
    site, normal = np.zeros((steps, 5, count, 1)), np.zeros((steps, count, 1))
    for i, problem in enumerate(problems):
        observed[: len(problem), i] = problem.observed
        site[: len(problem), :, i, 0] = problem.site
        normal[: len(problem), i, 0] = problem.normal
    # A missing observation is one whose noise is so large that it moves nothing.
    noise = np.where(np.isnan(observed), 1e100, [problem.noise**2 for problem in problems])
    observed = np.nan_to_num(observed)
    running = np.count_nonzero(np.arange(steps)[:, None] < [len(p) for p in problems], axis=1)

    forward = np.array([problem.transition() for problem in problems])
    backward = forward.transpose(0, 2, 1).copy()
    process = np.array([problem.process_noise() for problem in problems])
    state = np.array([problem.start for problem in problems])[:, :, None]
    covariance = np.array([np.diag(problem.start_sigma**2) for problem in problems])
    direct = np.eye(STATES)[_DIRECT]
    eye6, eye3 = np.eye(6), np.eye(3)
    anomaly, variance = np.zeros((2, steps, count, 3))
    history = []
    for k, n in enumerate(running.tolist()):
        if k % 200 == 0:
            progress(0.7 * k / steps)
        state, covariance = state[:n], covariance[:n]
        innovation = observed[k, :n, :6, None] - state[:, _DIRECT]
        first = _update(state, covariance, direct, innovation, noise[k, :n, :6, None] * eye6)
        expected, observation_matrix, extra = _force(
            state[:, :, 0], covariance, site[k, :, :n], normal[k, :n]
        )
        innovation = (observed[k, :n, 6:] - expected)[:, :, None]
        second = _update(
            state,
            covariance,
            observation_matrix,
            innovation,
            (noise[k, :n, 6:] + extra)[..., None] * eye3,
        )
        anomaly[k, :n] = state[:, _GRAVITY, 0]
        history.append((first, second, covariance[:, _GRAVITY].copy()))
        state = forward[:n] @ state
        covariance = forward[:n] @ covariance @ backward[:n]
        covariance = 0.5 * (covariance + covariance.transpose(0, 2, 1)) + process[:n]

    adjoints, adjoint_covariances = np.zeros((count, STATES, 1)), np.zeros((count, STATES, STATES))
    eye = np.eye(STATES)
    for k in range(steps - 1, -1, -1):
        if k % 200 == 0:
            progress(1 - 0.3 * k / steps)
        first, second, rows = history.pop()
        n = len(rows)
        adjoint, adjoint_covariance = adjoints[:n], adjoint_covariances[:n]
        anomaly[k, :n] += (rows @ adjoint)[:, :, 0]
        variance[k, :n] = rows[:, :, _GRAVITY].diagonal(0, 1, 2) - (
            rows @ adjoint_covariance * rows
        ).sum(2)
        for observation_matrix, gain, inverse, innovation in (second, first):
            kept = eye - gain @ observation_matrix
            kept_t, weighted = (
                kept.transpose(0, 2, 1),
                observation_matrix.swapaxes(-1, -2) @ inverse,
            )
            adjoint = kept_t @ adjoint + weighted @ innovation
            adjoint_covariance = kept_t @ adjoint_covariance @ kept + weighted @ observation_matrix
        adjoints[:n], adjoint_covariances[:n] = (
            backward[:n] @ adjoint,
            backward[:n] @ adjoint_covariance @ forward[:n],
        )
    return [(anomaly[: len(p), i], variance[: len(p), i]) for i, p in enumerate(problems)]


def _update(
    state: np.ndarray,
    covariance: np.ndarray,
    observation_matrix: np.ndarray,
    innovation: np.ndarray,
    noise: np.ndarray,
) -> tuple[np.ndarray, ...]:
    """Update in place, and return what the smoother needs."""
    cross_covariance = observation_matrix @ covariance
    inverse = np.linalg.inv(cross_covariance @ observation_matrix.swapaxes(-1, -2) + noise)
    gain = cross_covariance.transpose(0, 2, 1) @ inverse
    state += gain @ innovation
    covariance -= gain @ cross_covariance
    return observation_matrix, gain, inverse, innovation


def _force(
    state: np.ndarray, covariance: np.ndarray, site: np.ndarray, normal: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The unscented transform: mean force, the observation matrix, and the variance left."""
    unmix = np.linalg.inv(np.linalg.cholesky(covariance[:, _ATTITUDE, _ATTITUDE]))
    directions = unmix @ covariance[:, _ATTITUDE]
    points = (state[:, None] + _POINTS @ directions).transpose(2, 0, 1)
    north, east, down = points[_VELOCITY]
    level = points[_ACCELERATION] - points[_GRAVITY] + coriolis(north, east, down, site)
    level[2] -= normal
    axes = np.array(rotation(*points[_ATTITUDE])).reshape(3, 3, -1, 7)
    force = (axes * level[:, None]).sum(0).transpose(1, 0, 2)
    centre, ahead, behind = force[:, :, :1], force[:, :, 1:4], force[:, :, 4:]
    curvature = (ahead + behind - 2 * centre) / (2 * SPREAD**2)

    to_body = axes[..., 0].T
    rate = np.concatenate(frame_rate(north[:, :1], east[:, :1], site), axis=1)
    observation_matrix = np.zeros((len(state), 3, STATES))
    observation_matrix[:, :, _ACCELERATION], observation_matrix[:, :, _GRAVITY] = to_body, -to_body
    observation_matrix[:, :, _VELOCITY] = to_body @ (rate @ _CROSS).reshape(-1, 3, 3)
    turning = (ahead - behind) / (2 * SPREAD) - observation_matrix @ directions.transpose(0, 2, 1)
    observation_matrix[:, :, _ATTITUDE] = turning @ unmix
    return (
        centre[:, :, 0] + curvature.sum(2),
        observation_matrix,
        2 * (curvature * curvature).sum(2),
    )
