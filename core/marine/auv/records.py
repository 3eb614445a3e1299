"""Raw AUV records and the settings of their reduction; and from them, clean straight runs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from ...feedback import InputError, Messages, Progress, counted, stage
from ...lines.profiles import group_profiles
from .conventions import AngleUnit, check_clock, mean_force, standard_axes, triads_in_si
from .resampling import usual_interval
from .screening import clipped, frozen, spikes
from .segments import in_turn, runs_of, split_at_gaps, split_at_jumps
from .strapdown import metres_run

SHORTEST = 120.0  # s: a run must last this long to be filtered
SLOWEST = 5.0  # s between records
_NULL = "gravity is left NULL and g_ok is false."


@dataclass(frozen=True)
class AuvRecords:
    """One row to a sample, in any order, with NaN for missing values."""

    time: np.ndarray  # s
    longitude: np.ndarray
    latitude: np.ndarray
    depth: np.ndarray  # m, positive down
    attitude: np.ndarray  # (rows, 3): heading, pitch, roll in degrees
    triads: np.ndarray  # (1 or 2, rows, 3): specific force forward, right, down in m/s²
    profile: Sequence[Any] | None = None  # labels; without them the profiles are found


class Smoothing(IntEnum):
    GAUSSIAN = 0
    MOVING_AVERAGE = 1


@dataclass(frozen=True)
class AuvSettings:
    """A setting left None is estimated from the records. Noise is that of one record."""

    lever_arm: tuple[float, float, float] = (0.0, 0.0, 0.0)  # m forward, right, down to the sensor
    smoothing: Smoothing = Smoothing.GAUSSIAN
    smoothing_length: float = 100.0  # m: the window, or the Gaussian's width at half its height
    wavelength: float | None = None  # m, at which the Kalman smoother passes half
    accelerometer_noise: float | None = None  # mGal, of the mean of the triads
    depth_noise: float | None = None  # m
    position_noise: float | None = None  # m
    attitude_noise: float | None = None  # degrees
    saturation: float | None = None  # m/s², the accelerometers' range
    attitude_delay: float = 0.0  # s by which the attitude is logged late
    max_gap: float = 30.0  # s
    rate: float = 1.0  # Hz: faster records are decimated to about this
    angle_unit: AngleUnit = AngleUnit.AUTOMATIC


@dataclass(frozen=True)
class Run:
    """A straight, unbroken part of a profile, in time order, in standard units and axes."""

    profile: int
    rows: np.ndarray
    time: np.ndarray
    longitude: np.ndarray
    latitude: np.ndarray
    depth: np.ndarray
    attitude: np.ndarray  # radians, with the heading unwrapped
    force: np.ndarray
    complete: np.ndarray  # whether the row had every value
    suspect: np.ndarray  # whether one of them was saturated, frozen or a spike, and is now NaN


def straight_runs(
    records: AuvRecords, settings: AuvSettings, messages: Messages, progress: Progress
) -> list[Run]:
    """Screen the records and cut them at gaps and turns. Every row left out is counted."""
    triads = triads_in_si(records.triads, messages)
    saturated = _saturated(triads, settings.saturation)
    progress(0.0)
    force = mean_force(triads, messages)
    table = np.column_stack(
        [records.longitude, records.latitude, records.depth, records.attitude, force]
    )
    complete = np.isfinite(table).all(axis=1) & np.isfinite(records.time)
    messages.warn_rows(~complete, "sample", f"with a NULL time, position or reading: {_NULL}")
    table[saturated, 6:] = np.nan
    progress(0.0)
    stretches = _stretches(records, complete, settings, messages)

    suspect = np.zeros(len(table), bool)
    for index, (_, rows) in enumerate(stretches):
        stuck = rows[np.any([frozen(v) for triad in triads for v in triad[rows].T], axis=0)]
        table[stuck, 6:] = np.nan
        share = 0.8 * index / len(stretches)
        table[rows], suspect[rows] = _screened(
            records.time[rows], table[rows], stage(progress, share, share)
        )
        suspect[stuck] = True
    messages.warn_rows(saturated, "sample", "with a saturated accelerometer: g_ok is false there.")
    messages.warn_rows(
        suspect & ~saturated,
        "sample",
        "at a spike or with a frozen value: those readings were not used, and g_ok is false.",
    )
    stretches = [
        (profile, rows[part])
        for profile, rows in stretches
        for part in split_at_jumps(records.time[rows], *table[rows, :2].T)
    ]
    sample, position, interval = _sample(records.time, table, [rows for _, rows in stretches])
    table[:, 3:6], table[:, 6:] = standard_axes(
        table[:, 3:6], table[:, 6:], sample, position, interval, settings.angle_unit, messages
    )
    check_clock(
        table[sample, 3:6], table[sample, 6:], position, interval, settings.attitude_delay, messages
    )

    runs: list[Run] = []
    turning = short = short_rows = wraps = 0
    for profile, rows in stretches:
        progress(0.9)
        turn = in_turn(records.time[rows], table[rows, 3])
        turning += np.count_nonzero(turn)
        for part in (rows[span] for span in runs_of(~turn)):
            time, values = records.time[part], table[part]
            good = time[np.isfinite(values).all(axis=1)]
            if len(good) < 30 or good[-1] - good[0] < SHORTEST:
                short, short_rows = short + 1, short_rows + len(part)
                continue
            known = np.isfinite(values[:, 3])
            wraps += np.count_nonzero(np.abs(np.diff(values[known, 3])) > np.pi)
            values[known, 3] = np.unwrap(values[known, 3])
            number = len(runs) if records.profile is None else profile
            columns = (values[:, 0], values[:, 1], values[:, 2], values[:, 3:6], values[:, 6:])
            flags = (complete[part], (suspect | saturated)[part])
            runs.append(Run(number, part, time, *columns, *flags))
    if not runs:
        raise _too_short()
    if turning:
        messages.note(f"{counted(turning, 'sample')} in turns: {_NULL}")
    if wraps:
        messages.note(f"The heading passes through 360° {counted(wraps, 'time')}: unwrapped.")
    if short:
        messages.warn(
            f"{counted(short, 'profile')} or parts of one, with {counted(short_rows, 'sample')}, "
            f"too short to filter (under {SHORTEST:.0f} s): {_NULL}"
        )
    return runs


def _too_short() -> InputError:
    return InputError(
        f"Every profile is too short to filter: none has {SHORTEST:.0f} s of complete records "
        "without a gap or a turn. Check the time and profile fields; numeric times must be in "
        "seconds."
    )


def _saturated(triads: np.ndarray, limit: float | None) -> np.ndarray:
    found = (np.abs(np.linalg.norm(triads, axis=2) - 9.8) > 6).any(axis=0)
    for channel in (channel for triad in triads for channel in triad.T):
        found |= clipped(channel) if limit is None else np.abs(channel) >= limit
    return found


def _stretches(
    records: AuvRecords, complete: np.ndarray, settings: AuvSettings, messages: Messages
) -> list[tuple[int, np.ndarray]]:
    """The profile and the rows, in time order, of each stretch between gaps."""
    if not complete.any():
        raise InputError(
            "No sample has a time, a position, a depth, an attitude and accelerations. Check "
            "the choice of fields."
        )
    labels = [1] * len(complete) if records.profile is None else records.profile
    profiles = group_profiles(labels, records.time)
    unlabelled = int(complete.sum() - sum(complete[rows].sum() for rows in profiles.rows))
    if unlabelled:
        messages.warn(f"{counted(unlabelled, 'sample')} with no profile: {_NULL}")
    steps = np.concatenate([[], *(np.diff(records.time[rows]) for rows in profiles.rows)])
    if (steps > 0).any() and (interval := np.median(steps[steps > 0])) > SLOWEST:
        raise InputError(
            f"The records are {interval:.4g} s apart, too far to follow the vehicle's motion. "
            "Give the raw records. Numeric times must be in seconds."
        )
    if repeated := np.count_nonzero(steps == 0):
        messages.warn(
            f"{counted(repeated, 'sample')} with a duplicate time: averaged with its twin."
        )
    if any((np.diff(rows) < 0).any() for rows in profiles.rows):
        messages.note("The records were not in time order: they were sorted for the filter.")
    stretches = [
        (profile, rows[part])
        for profile, rows in enumerate(profiles.rows)
        for part in split_at_gaps(records.time[rows], complete[rows], settings.max_gap)
    ]
    if records.profile is not None and (gaps := len(stretches) - len(dict(stretches))):
        messages.warn(
            f"{counted(gaps, 'gap')} of over {settings.max_gap:g} s within a profile: each side "
            "was filtered on its own, and g_ok is false beside the gap."
        )
    return stretches


def _screened(
    time: np.ndarray, table: np.ndarray, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """The table with NaN for spikes and frozen values, and the rows that had any."""
    position = metres_run(table[:, 0], table[:, 1], 0.0)
    held = np.append(False, (np.diff(position, axis=0) == 0).all(axis=1))
    if held.mean() > 0.4 and np.count_nonzero(~held) > (time[-1] - time[0]) / SLOWEST:
        position[held] = table[held, :2] = np.nan  # navigation is slower than the log
    suspect = np.zeros(len(time), bool)
    for columns, values, least in (
        (slice(0, 2), position, 2.0),
        (slice(2, 3), table[:, 2:3], 0.1),
        (slice(4, 6), table[:, 4:6], 0.002),
        (slice(6, 9), table[:, 6:], 0.002),
    ):
        progress(0.0)
        bad = np.any([spikes(time, v, least) | frozen(v) for v in values.T], axis=0)
        table[bad, columns] = np.nan
        suspect |= bad
    return table, suspect


def _sample(
    time: np.ndarray, table: np.ndarray, stretches: list[np.ndarray]
) -> tuple[np.ndarray, np.ndarray, float]:
    """Complete rows of the longest stretch, at most four a second; their position and interval."""
    whole = [rows[np.isfinite(table[rows]).all(axis=1)] for rows in stretches]
    rows = max(whole, key=len, default=np.zeros(0, int))
    rows = rows[np.diff(time[rows], prepend=-np.inf) > 0]
    if len(rows) < 30 or time[rows[-1]] - time[rows[0]] < SHORTEST:
        raise _too_short()
    native = usual_interval(time[rows])
    interval = native * np.ceil(0.25 / native)
    ticks = np.arange(time[rows[0]], time[rows[-1]], interval)[:3000]
    position = np.column_stack([metres_run(table[rows, 0], table[rows, 1], 0.0), table[rows, 2]])
    even = np.column_stack([np.interp(ticks, time[rows], column) for column in position.T])
    nearest = np.interp(ticks, time[rows], np.arange(len(rows))).round().astype(int)
    return rows[nearest], even, float(interval)
