"""Gravity from the records of a strapdown gravimeter on an AUV (Vu et al. 2024, Section 2.1)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...constants import MGAL
from ...feedback import InputError, Messages, Progress, counted, silent, stage
from ...lines.profiles import distance_run
from ..underwater import normal_gravity_at_depth
from .kalman import Smoothed, smooth_problems
from .problem import Tuned, tuned_problems
from .records import AuvRecords, AuvSettings, Run, Smoothing, straight_runs
from .resampling import REACH, longest_bridge, usual_interval

DEFAULTS = AuvSettings()
_END_SHARE = 0.08  # of the filter's period: nearer an end, the error is half as large again
_HOVERING = 0.1  # m/s: any slower, and a length in metres means nothing
_BESIDE_FAULTS = 10.0  # s of g_ok false on each side of a hole or a bad reading


@dataclass(frozen=True)
class AuvGravity:
    """One value to each input row. Gravity is in mGal, at the row's own position and depth."""

    gravity: np.ndarray  # the length of the vector
    vector: np.ndarray  # (rows, 3): north, east, down
    sigma: np.ndarray
    distance: np.ndarray  # m along the profile
    ok: np.ndarray
    profile: np.ndarray  # counted from 1; 0 for a row that was not filtered
    messages: Messages


def auv_gravity(
    records: AuvRecords, settings: AuvSettings = DEFAULTS, progress: Progress = silent
) -> AuvGravity:
    """Filter, smooth and flag every profile."""
    messages = Messages()
    runs = straight_runs(records, settings, messages, stage(progress, 0.0, 0.15))
    size = len(records.time)
    profile, distance = np.zeros(size, int), np.full(size, np.nan)
    parts: dict[int, list[Run]] = {}
    for run in runs:
        parts.setdefault(run.profile, []).append(run)
    for number, members in enumerate(parts.values(), 1):
        rows = np.concatenate([run.rows for run in members])
        columns = [(run.time, run.longitude, run.latitude) for run in members]
        profile[rows], distance[rows] = number, distance_run(*np.concatenate(columns, axis=1))
    if records.profile is None:
        messages.note(
            f"The track was split at gaps and turns into {counted(len(parts), 'profile')}."
        )

    speeds = [max(np.ptp(distance[run.rows]) / np.ptp(run.time), 1e-3) for run in runs]
    tuned = tuned_problems(runs, speeds, settings, messages, stage(progress, 0.15, 0.3))
    smoothed = smooth_problems([t.problem for t in tuned], messages, stage(progress, 0.3, 1.0))
    wavelengths = [t.period * speed for t, speed in zip(tuned, speeds)]
    messages.note(
        f"The Kalman smoother passes half of an anomaly with a wavelength of about "
        f"{np.median(wavelengths):,.0f} m ({min(wavelengths):,.0f} to {max(wavelengths):,.0f} m)."
    )

    vector, sigma, ok = np.full((size, 3), np.nan), np.full(size, np.nan), np.zeros(size, bool)
    for run, speed, tuning, result in zip(runs, speeds, tuned, smoothed):
        progress(1.0)
        rows = run.rows[run.complete]
        length = settings.smoothing_length if speed > _HOVERING else 0.0
        anomaly, error = _along_track(
            run, distance[run.rows], tuning, result, settings.smoothing, length
        )
        vector[rows], sigma[rows] = anomaly[run.complete], error[run.complete]
        # Depth and latitude enter row by row, so that smoothing never blurs normal gravity.
        depth = np.where(np.isnan(run.depth), np.nan, records.depth[run.rows])[run.complete]
        vector[rows, 2] += normal_gravity_at_depth(records.latitude[rows], depth)
        end = max(_END_SHARE * min(tuning.period, np.ptp(run.time)), length / 2 / speed, 20.0)
        ok[run.rows] = _trusted(run, end, tuning)
    gravity = np.linalg.norm(vector, axis=1)
    vector[np.isnan(gravity)] = sigma[np.isnan(gravity)] = np.nan
    ok &= np.isfinite(gravity)
    _check(records, gravity, vector, ok, messages)
    return AuvGravity(gravity, vector, sigma, distance, ok, profile, messages)


def smooth_along(
    distance: np.ndarray, values: np.ndarray, kind: Smoothing, length: float
) -> np.ndarray:
    """A moving average or Gaussian mean at rising distances. A trend passes unchanged."""
    span = distance[-1] - distance[0]
    if not (length > 0 and span > 0):
        return values
    even, spacing = np.linspace(distance[0], distance[-1], len(distance), retstep=True)
    width = min(length, 2 * span) / spacing
    if kind == Smoothing.GAUSSIAN:
        offsets = np.arange(-int(2 * width) - 1, int(2 * width) + 2)
        weights = 0.5 ** ((2 * offsets / width) ** 2)
    else:
        offsets = np.arange(-int(width / 2) - 1, int(width / 2) + 2)
        weights = np.clip(width / 2 + 0.5 - np.abs(offsets), 0, 1)
    padded = np.pad(np.interp(even, distance, values), offsets[-1], "reflect", reflect_type="odd")
    size = 1 << len(padded).bit_length()
    spectrum = np.fft.rfft(padded, size) * np.fft.rfft(weights / weights.sum(), size)
    return np.interp(distance, even, np.fft.irfft(spectrum)[len(weights) - 1 : len(padded)])


def _along_track(
    run: Run, distance: np.ndarray, tuned: Tuned, result: Smoothed, kind: Smoothing, length: float
) -> tuple[np.ndarray, np.ndarray]:
    """The anomaly vector and its standard error at the run's rows, after the last smoothing."""
    ticks = run.time[0] + tuned.problem.step * np.arange(len(tuned.problem))
    along = np.interp(ticks, run.time, distance)
    anomaly = [smooth_along(along, values, kind, length) for values in result.anomaly.T]
    # Whatever this smoothing takes from the best estimate adds to the error.
    lost = smooth_along(along, (anomaly[2] - result.anomaly[:, 2]) ** 2, kind, length)
    error = np.sqrt(tuned.variance_scale * np.abs(result.variance[:, 2]) + np.abs(lost))
    table = MGAL * np.column_stack([np.interp(run.time, ticks, v) for v in (*anomaly, error)])
    return table[:, :3], table[:, 3]


def _trusted(run: Run, end: float, tuned: Tuned) -> np.ndarray:
    """Rows that are `end` seconds from the run's ends, and clear of holes and bad readings."""
    good = run.time[run.complete & ~run.suspect]
    if not good.size:
        return np.zeros(len(run.time), bool)
    holes = np.flatnonzero(np.diff(good) > max(longest_bridge(usual_interval(good)), REACH))
    faults = np.concatenate([run.time[run.suspect], good[holes], good[holes + 1]])
    faults = np.concatenate([[-np.inf], np.sort(faults), [np.inf]])
    after = np.searchsorted(faults, run.time)
    clear = np.minimum(faults[after] - run.time, run.time - faults[after - 1]) > _BESIDE_FAULTS
    observed = np.isfinite(tuned.problem.observed).all(axis=1).mean() > 0.1
    return clear & observed & (run.time > good[0] + end) & (run.time < good[-1] - end)


def _check(
    records: AuvRecords, gravity: np.ndarray, vector: np.ndarray, ok: np.ndarray, messages: Messages
) -> None:
    if not np.isfinite(gravity).any():
        raise InputError("No gravity could be computed. Check the choice of fields.")
    messages.note(f"g_ok is true at {ok.sum():,} of {counted(len(ok), 'sample')}.")
    if ok.mean() < 0.5:
        messages.warn(
            "g_ok is false at most samples: the profiles are short, or broken by turns, gaps or "
            "bad readings."
        )
    offset = np.nanmedian(gravity - normal_gravity_at_depth(records.latitude, records.depth))
    if abs(offset) > 2000:
        messages.warn(
            f"Gravity is about {offset:,.0f} mGal from normal gravity, more than temperature "
            "explains. Check the accelerometers' calibration and unit."
        )
    tilt = np.degrees(np.nanmedian(np.hypot(vector[:, 0], vector[:, 1]) / gravity))
    if tilt > 0.05:
        messages.warn(
            f"The gravity vector leans by {tilt:.2g}°: the accelerometers are not aligned with the "
            "recorded attitude. g_north, g_east and g_down show that; gravity, the vector's "
            "length, is far less affected."
        )
