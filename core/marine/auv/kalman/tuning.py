"""From straight runs to what the Kalman filter takes: even observations, and its tuning."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....constants import MGAL
from ....feedback import Messages, Progress, stage
from ..conventions import USUAL_GRAVITY
from ..even import (
    EvenRun,
    even_run,
    filter_step,
    has_slow_attitude,
    record_interval,
    second_difference,
)
from ..fixes import Fixes
from ..records import AuvSettings
from ..resampling import anti_alias, decimation_factor
from ..runs import Run
from ..screening import noise_floor
from ..strapdown import metres_run, to_body, to_level
from .bandwidth import Densities, fit_densities
from .model import GRAVITY, STATES, Problem
from .swell import swell_filter, without_swell

_POSITION, _DEPTH, _ATTITUDE, _TILT, _FORCE = slice(0, 2), 2, slice(3, 6), slice(4, 6), 6
# Position is trusted to a metre at best. Errors of navigation and of the sensor's mounting then
# go into the estimated position, where they do no harm, and not into the attitude.
_LEAST_NOISE = np.array([1.0, 1.0, 1e-3, 1e-6, 1e-6, 1e-6, 5e-6])
_NOISE_RUNS = 5  # the longest runs, whose noise stands for all


@dataclass(frozen=True)
class Tuned:
    problem: Problem
    period: float  # s, at which the smoother passes half
    variance_scale: float  # over 1 for short records, or a wavelength that they do not suggest
    unfiltered: np.ndarray  # the downward plain anomaly at each step, in m/s²
    swell_reach: float  # s from an end or a hole in which swell leaves the depth unusable


def tuned_problems(
    runs: list[Run],
    speeds: Sequence[float],
    settings: AuvSettings,
    messages: Messages,
    progress: Progress,
) -> list[Tuned]:
    """One problem for each run. Its steps begin at the run's first time."""
    longest = sorted(runs, key=lambda run: -len(run.time))[:_NOISE_RUNS]
    interval = record_interval(runs)
    step = filter_step(interval, settings.rate)
    if step > interval:
        messages.note(f"The records were decimated from {1 / interval:.3g} to {1 / step:.3g} Hz.")
    noise = _record_noise(longest, settings, stage(progress, 0.0, 0.0))
    of_navigation = [
        f.interval for f in (longest[0].position, longest[0].depth, longest[0].attitude)
    ]
    intervals = np.repeat([*of_navigation, interval], [2, 1, 3, 1])
    # Noise in pitch and roll shortens the levelled force. The filter allows for the part that is
    # left after decimation.
    left = np.sum(anti_alias(decimation_factor(intervals[_TILT][0], step)) ** 2)
    if has_slow_attitude(longest[0]):  # then the force keeps its length, and the tilt is no matter
        noise[_TILT] = 0.0
    lengthened = 1 + (1 - left) * np.sum(noise[_TILT] ** 2) / 2
    evens = []
    for index, run in enumerate(runs):
        progress(0.5 * index / len(runs))
        even = even_run(run, step, settings)
        evens.append(replace(even, force=even.force * lengthened))
    plain = [even.plain_anomaly()[:, 2] for even in evens]
    filters = [swell_filter(even) for even in evens]
    if waves := sum(len(weights) > 1 for weights in filters):
        messages.note(
            f"The depth has swell, or other waves that the vehicle did not follow, in {waves} of "
            f"{len(runs)} runs: they were filtered out."
        )

    noise = np.maximum(noise, _LEAST_NOISE)
    lowest, density = (_LEAST_NOISE / noise) ** 2, noise**2 * intervals
    fitted, doubt = fit_densities(
        plain,
        filters,
        float(np.median(speeds)),
        step,
        Densities(density[_FORCE], density[_DEPTH], 0.0),
        (
            lowest[_FORCE] if settings.accelerometer_noise is None else None,
            lowest[_DEPTH] if settings.depth_noise is None else None,
        ),
        stage(progress, 0.5, 1.0),
    )
    used = fitted
    if settings.wavelength is not None:
        used = [
            densities.with_period(float(np.clip(settings.wavelength / speed, 10 * step, 2e4)))
            for densities, speed in zip(fitted, speeds)
        ]
    density[[_FORCE, _DEPTH]] = fitted[0].force, fitted[0].depth
    noise = np.sqrt(density / intervals)
    messages.note(
        f"Noise of one record: acceleration {noise[_FORCE] * MGAL:,.1f} mGal, depth "
        f"{noise[_DEPTH]:.2g} m, pitch and roll {np.degrees(noise[_TILT].mean()):.2g}°."
    )
    noise = np.sqrt(np.repeat(density, [1] * 6 + [3]) / step)
    # A sixth of the smoother's variance is lost signal, which grows with the true roughness.
    return [
        Tuned(
            _problem(without_swell(even, weights), noise, chosen.roughness),
            chosen.period,
            doubt * (5 + true.roughness / chosen.roughness) / 6,
            unfiltered,
            step * (len(weights) // 2),
        )
        for even, weights, chosen, true, unfiltered in zip(evens, filters, used, fitted, plain)
    ]


def _record_noise(runs: Sequence[Run], settings: AuvSettings, progress: Progress) -> np.ndarray:
    """The white noise of north, east, depth, heading, pitch, roll and force."""
    floors: list[list[float]] = []
    for run in runs:
        progress(len(floors) / len(runs))
        position, depth, attitude = run.corrected()
        force = Fixes(run.time - run.time[0], run.force)
        felt = force.averaged(attitude.interval / 3).at(attitude.time)
        sideways = to_level(attitude.values, felt)[:, :1]
        channels = (
            Fixes(position.time, metres_run(position.values)),
            depth,
            attitude,
            Fixes(force.time, force.values[:, 2:]),
            Fixes(attitude.time, sideways / USUAL_GRAVITY),
        )
        floors.append([noise_floor(f.time, values) for f in channels for values in f.values.T])
    *floor, tilt = np.median(floors, axis=0)
    noise = np.array(floor)
    # Real shaking leaves the force level; only errors of attitude tip gravity sideways.
    noise[_TILT] = np.minimum(noise[_TILT], 1.2 * tilt)
    for index, given, unit in (
        (_POSITION, settings.position_noise, 1.0),
        (_DEPTH, settings.depth_noise, 1.0),
        (_ATTITUDE, settings.attitude_noise, np.pi / 180),
        (_FORCE, settings.accelerometer_noise, 1 / MGAL),
    ):
        if given is not None:
            noise[index] = given * unit
    return noise


def _size(values: np.ndarray) -> np.ndarray:
    """The RMS of each column's known values."""
    return np.sqrt(np.nansum(values**2, axis=0) / np.maximum(np.isfinite(values).sum(axis=0), 1))


def _problem(even: EvenRun, noise: np.ndarray, roughness: float) -> Problem:
    step = even.step
    # The model joins accelerations by straight lines, which would damp the vehicle's swaying.
    force = to_body(even.attitude, even.force - np.nan_to_num(second_difference(even.force)) / 12)
    observed = np.hstack([even.position, even.attitude, force])
    process_sigma = np.concatenate(
        [
            np.maximum(1.5 * _size(np.diff(even.force, axis=0)), 1e-4),
            np.maximum(3 * _size(np.diff(even.attitude, 3, axis=0)), 3 * noise[3:6]) / step**2,
            np.full(3, np.sqrt(roughness * step)),
        ]
    )
    known = np.isfinite(observed)
    start = np.zeros(STATES)
    start[:GRAVITY:3] = np.nan_to_num(observed[known.argmax(axis=0), range(9)][:6])
    level = even.force[known[:, 8]]
    if len(level):
        start[GRAVITY::3] = -level.mean(axis=0) - (0, 0, even.normal.mean())
    start_sigma = np.concatenate(
        [
            np.tile([30.0, 3.0, 0.3], 3),
            np.tile([0.05, 0.02, 0.01], 3),
            np.tile([300.0, 1.0, 0.01], 3) / MGAL,
        ]
    )
    return Problem(
        step, observed, even.site.T, even.normal, noise, process_sigma, start, start_sigma
    )
