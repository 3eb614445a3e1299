"""From straight runs to what the Kalman filter takes: even observations, and its tuning."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...constants import MGAL
from ...feedback import Messages, Progress, stage
from ..underwater import normal_gravity_at_depth
from .bandwidth import Spectrum, fit_spectra
from .kalman_model import GRAVITY, STATES, Problem
from .records import AuvSettings, Run
from .resampling import anti_alias, decimation_factor, resample, usual_interval
from .screening import noise_floor
from .strapdown import coriolis, metres_run, site_terms, to_body, to_level

# Position is trusted to a metre at best. Errors of navigation and of the sensor's mounting then
# go into the estimated position, where they do no harm, and not into the attitude.
_LEAST_NOISE = np.array([1.0, 1.0, 1e-3, 1e-6, 1e-6, 1e-6, 5e-6])


@dataclass(frozen=True)
class Tuned:
    problem: Problem
    period: float  # s, at which the smoother passes half
    variance_scale: float  # 1, unless the user's wavelength is not the one that the records suggest


@dataclass(frozen=True)
class _Even:
    position: np.ndarray  # north, east and depth of the sensor
    attitude: np.ndarray
    force: np.ndarray  # in level axes
    site: np.ndarray
    normal: np.ndarray


def tuned_problems(
    runs: Sequence[Run],
    speeds: Sequence[float],
    settings: AuvSettings,
    messages: Messages,
    progress: Progress,
) -> list[Tuned]:
    """One problem for each run. Its steps begin at the run's first time."""
    longest = sorted(runs, key=lambda run: -len(run.time))[:5]
    interval = usual_interval(longest[0].time[np.isfinite(longest[0].force[:, 2])])
    step = interval * max(1, round(1 / (settings.rate * interval)))
    if step > interval:
        messages.note(f"The records were decimated from {1 / interval:.3g} to {1 / step:.3g} Hz.")
    noise = _record_noise(longest, settings, stage(progress, 0.0, 0.0))
    evens = []
    for index, run in enumerate(runs):
        progress(0.5 * index / len(runs))
        evens.append(_even(run, step, noise[4:6], settings))
    noise = np.maximum(noise, _LEAST_NOISE)
    lowest = (_LEAST_NOISE / noise) ** 2
    spectra = fitted = fit_spectra(
        [_plain_anomaly(even, step)[:, 2] for even in evens],
        step,
        Spectrum(noise[6] ** 2 * interval, noise[2] ** 2 * interval, 0.0),
        (
            lowest[6] if settings.accelerometer_noise is None else None,
            lowest[2] if settings.depth_noise is None else None,
        ),
        stage(progress, 0.5, 1.0),
    )
    if settings.wavelength is not None:
        spectra = [
            spectrum.with_period(float(np.clip(settings.wavelength / speed, 10 * step, 2e4)))
            for spectrum, speed in zip(spectra, speeds)
        ]
    noise[[6, 2]] = np.sqrt(np.array([spectra[0].force, spectra[0].depth]) / interval)
    messages.note(
        f"Noise of one record: acceleration {noise[6] * MGAL:.3g} mGal, depth {noise[2]:.2g} m, "
        f"pitch and roll {np.degrees(noise[4:6].mean()):.2g}°."
    )
    noise = noise[[0, 1, 2, 3, 4, 5, 6, 6, 6]] * np.sqrt(interval / step)
    # A sixth of the smoother's variance is lost signal, which grows with the true roughness.
    return [
        Tuned(
            _problem(even, step, noise, used.roughness),
            used.period,
            (5 + true.roughness / used.roughness) / 6,
        )
        for even, used, true in zip(evens, spectra, fitted)
    ]


def _record_noise(runs: Sequence[Run], settings: AuvSettings, progress: Progress) -> np.ndarray:
    """The white noise of north, east, depth, heading, pitch, roll and force."""
    floors: list[list[float]] = []
    for run in runs:
        progress(len(floors) / len(runs))
        position = metres_run(run.longitude, run.latitude, 0.0)
        channels = [*position.T, run.depth, *run.attitude.T, run.force[:, 2]]
        sideways = to_level(run.attitude, run.force)[:, 0] / 9.8
        floors.append([noise_floor(run.time, values) for values in (*channels, sideways)])
    *floor, tilt = np.median(floors, axis=0)
    noise = np.array(floor)
    # Real shaking leaves the force level; only errors of attitude tip gravity sideways.
    noise[4:6] = np.minimum(noise[4:6], 1.2 * tilt)
    for index, given, unit in (
        (slice(0, 2), settings.position_noise, 1.0),
        (slice(2, 3), settings.depth_noise, 1.0),
        (slice(3, 6), settings.attitude_noise, np.pi / 180),
        (slice(6, 7), settings.accelerometer_noise, 1 / MGAL),
    ):
        if given is not None:
            noise[index] = given * unit
    return noise


def _filled(time: np.ndarray, values: np.ndarray, at: np.ndarray) -> np.ndarray:
    known = np.isfinite(values)
    return np.interp(at, time[known], values[known])


def _even(run: Run, step: float, tilt_noise: np.ndarray, settings: AuvSettings) -> _Even:
    time = run.time - run.time[0]
    count = int(time[-1] / step + 1e-4) + 1
    ticks = step * np.arange(count)
    attitude = _attitude_at_every_row(time - settings.attitude_delay, run.attitude, time)
    # Force is levelled before it is decimated: a mean over a rocking vehicle's own axes is short.
    force = resample(time, to_level(attitude, run.force), step, count)
    # Noise in pitch and roll shortens it too. The filter allows for the part that is left.
    left = np.sum(anti_alias(decimation_factor(usual_interval(time), step)) ** 2)
    force *= 1 + (1 - left) * np.sum(tilt_noise**2) / 2

    horizontal = metres_run(run.longitude, run.latitude, float(np.nanmean(run.depth)))
    position = np.column_stack([horizontal, run.depth])
    if any(settings.lever_arm):
        position += to_level(attitude, np.broadcast_to(settings.lever_arm, position.shape))
    latitude, depth = (_filled(time, values, ticks) for values in (run.latitude, position[:, 2]))
    return _Even(
        np.hstack([resample(time, part, step, count) for part in np.hsplit(position, [2])]),
        resample(time, attitude, step, count),
        force,
        site_terms(latitude, depth),
        normal_gravity_at_depth(latitude, depth) / MGAL,
    )


def _attitude_at_every_row(time: np.ndarray, attitude: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Attitude that is logged late, or more slowly than the accelerometers, is interpolated."""
    known = np.isfinite(attitude).all(axis=1)
    if known.mean() > 0.6 and at[0] == time[0]:
        return attitude
    from scipy.interpolate import CubicSpline

    step = usual_interval(time[known])
    first = time[known][0]
    even = resample(time - first, attitude, step, int((time[-1] - first) / step) + 1)
    there = np.isfinite(even[:, 0])
    ticks = first + step * np.arange(len(even))
    if there.sum() < 4:
        return attitude
    filled = CubicSpline(ticks[there], even[there])(at)
    filled[np.interp(at, ticks, ~there, 1, 1) > 0] = np.nan
    return filled


def _bend(values: np.ndarray) -> np.ndarray:
    """Second differences, NaN in the first and the last row."""
    return np.pad(np.diff(values, 2, axis=0), ((1, 1), (0, 0)), constant_values=np.nan)


def _plain_anomaly(even: _Even, step: float) -> np.ndarray:
    """Gravity less normal gravity by double differencing: unbiased, and very noisy."""
    north, east, down = np.gradient(even.position, step, axis=0).T
    turning = np.column_stack(coriolis(north, east, down, even.site))
    anomaly = _bend(even.position) / step**2 + turning - even.force - _bend(even.force) / 12
    anomaly[:, 2] -= even.normal
    return anomaly


def _size(values: np.ndarray) -> np.ndarray:
    """The RMS of each column's known values."""
    return np.sqrt(np.nansum(values**2, axis=0) / np.maximum(np.isfinite(values).sum(axis=0), 1))


def _problem(even: _Even, step: float, noise: np.ndarray, roughness: float) -> Problem:
    # The model joins accelerations by straight lines, which would damp the vehicle's swaying.
    force = to_body(even.attitude, even.force - np.nan_to_num(_bend(even.force)) / 12)
    observed = np.hstack([even.position, even.attitude, force])
    agility = np.concatenate(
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
    return Problem(step, observed, even.site.T, even.normal, noise, agility, start, start_sigma)
