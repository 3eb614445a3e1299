"""Gravity from the records of a strapdown gravimeter on an AUV (Vu et al. 2024, Section 2.1)."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...constants import MGAL
from ...feedback import InputError, Messages, Progress, counted, silent, stage
from ...geodesy import wrap_longitude
from ...lines.profiles import distance_run
from ...statistics import rms
from ..underwater import normal_gravity_at_depth
from .calibration.findings import doubts, tell_findings
from .calibration.fit import SensorCalibration, calibrated
from .fixes import Fixes
from .kalman.smoother import Smoothed, smooth_problems
from .kalman.tuning import Tuned, tuned_problems
from .records import AuvRecords, AuvSettings, Smoothing
from .resampling import REACH, longest_bridge, usual_interval
from .runs import Run, straight_runs, unwrapped_position

DEFAULTS = AuvSettings()
_END_SHARE = 0.08  # of the filter's period: nearer an end, the error is half as large again
# A tenth of the run, within these seconds: a gauge's slow waves still show so near an end.
_LEAST_END_SHARE, _LEAST_END = 0.1, (20.0, 30.0)
_HOVERING = 0.1  # m/s: any slower, and a length in metres means nothing
_BESIDE_FAULTS = 10.0  # s of g_ok false on each side of a hole or a bad reading
_LEAST_OBSERVED = 0.1  # of a run's steps: with fewer, the filter only guesses
_LARGEST_OFFSET = 2000.0  # mGal from normal gravity: 30 °C from calibration, at GraviMob's gradient
_LARGEST_LEAN = 0.05  # °: three times any real deflection of the vertical
_TILT_SMOOTHING = 30.0  # s: quicker tilting is averaged away by any smoother
_NOISY = 5.0  # mGal of standard error: as large as the anomalies that such surveys look for


@dataclass(frozen=True)
class AuvGravity:
    """One value to each input row. Gravity is in mGal, at the row's `place`."""

    gravity: np.ndarray  # the length of the vector
    vector: np.ndarray  # (rows, 3): north, east, down
    sigma: np.ndarray
    distance: np.ndarray  # m along the profile
    ok: np.ndarray
    profile: np.ndarray  # counted from 1; 0 for a row that was not filtered
    messages: Messages
    # (rows, 3): longitude, latitude and depth, as corrected
    place: np.ndarray = field(default_factory=lambda: np.zeros((0, 3)))
    # the downward part, by double differencing alone
    unfiltered: np.ndarray = field(default_factory=lambda: np.zeros(0))
    calibration: SensorCalibration | None = None


def auv_gravity(
    records: AuvRecords, settings: AuvSettings = DEFAULTS, progress: Progress = silent
) -> AuvGravity:
    """Gravity along an AUV's track, from its accelerometers and its navigation.

    Parameters
    ----------
    records
        Time (s), position (°), depth (m), attitude (°) and specific force (m/s²).
    settings
        The lever arm, the smoothing, and whatever is not to be estimated from the records.
    progress
        Told the share done. It may cancel by raising.

    Returns
    -------
    AuvGravity
        Gravity and its standard error in mGal for every row, NaN where there is none.

    Notes
    -----
    An unscented Kalman filter and smoother solve f = Rᵀ (dv/dt + (2Ω + ρ) × v − g) for g, where f
    is the specific force, R the attitude, Ω the Earth's rotation and ρ the transport rate (Vu et
    al. 2024, Section 2.1). The errors of the clocks and sensors are estimated first.
    """
    messages = Messages()
    runs = straight_runs(records, settings, messages, stage(progress, 0.0, 0.1))
    found = None
    if settings.calibrate:
        runs, found = calibrated(runs, settings, stage(progress, 0.1, 0.25))
        tell_findings(found, settings, records.navigation is not None, messages)
    size = len(records.time)
    place = _places(records, runs)
    profile, distance = np.zeros(size, int), np.full(size, np.nan)
    parts: dict[int, list[Run]] = {}
    for run in runs:
        parts.setdefault(run.profile, []).append(run)
    for number, members in enumerate(parts.values(), 1):
        rows = np.concatenate([run.rows for run in members])
        profile[rows], distance[rows] = number, distance_run(records.time[rows], *place[rows, :2].T)
    if records.profile is None:
        messages.note(
            f"The track was split at gaps and turns into {counted(len(parts), 'profile')}."
        )

    speeds = [max(np.ptp(distance[run.rows]) / np.ptp(run.time), 1e-3) for run in runs]
    tuned = tuned_problems(runs, speeds, settings, messages, stage(progress, 0.25, 0.35))
    smoothed = smooth_problems([t.problem for t in tuned], messages, stage(progress, 0.35, 1.0))
    wavelengths = [t.period * speed for t, speed in zip(tuned, speeds)]
    messages.note(
        f"The Kalman smoother passes half of an anomaly with a wavelength of about "
        f"{np.median(wavelengths):,.0f} m ({min(wavelengths):,.0f} to {max(wavelengths):,.0f} m)."
    )

    table, ok = np.full((size, 5), np.nan), np.zeros(size, bool)
    for run, speed, tuning, result in zip(runs, speeds, tuned, smoothed):
        progress(1.0)
        length = settings.smoothing_length if speed > _HOVERING else 0.0
        own = _along_track(run, distance[run.rows], tuning, result, settings.smoothing, length)
        if found is not None:
            own[:, 4] = np.hypot(own[:, 4], _calibration_error(run, place[run.rows], found))
        table[run.rows[run.complete]] = own[run.complete]
        end = max(_END_SHARE * min(tuning.period, np.ptp(run.time)), length / 2 / speed)
        least = float(np.clip(_LEAST_END_SHARE * np.ptp(run.time), *_LEAST_END))
        ok[run.rows] = _trusted(run, max(end, least), tuning)
    # Depth and latitude enter row by row, so that smoothing never blurs normal gravity.
    normal = normal_gravity_at_depth(place[:, 1], place[:, 2])
    table[:, 2:4] += normal[:, None]
    table[np.isnan(normal)] = np.nan
    vector, unfiltered, sigma = table[:, :3], table[:, 3], table[:, 4]
    gravity = np.linalg.norm(vector, axis=1)
    ok &= np.isfinite(gravity)
    reduced = AuvGravity(
        gravity, vector, sigma, distance, ok, profile, messages, place, unfiltered, found
    )
    _check(reduced, normal, max(speeds))
    return reduced


def _places(records: AuvRecords, runs: list[Run]) -> np.ndarray:
    """Longitude, latitude and depth at each row's time."""
    place = np.column_stack([records.longitude, records.latitude, records.depth])
    if (log := records.navigation) is not None:  # rows between the runs take the nearest clock
        middles, clocks = np.transpose(sorted((run.middle, run.errors.clock) for run in runs))
        nearest = np.searchsorted((middles[1:] + middles[:-1]) / 2, records.time)
        order = np.argsort(log.time)[: np.count_nonzero(np.isfinite(log.time))]
        times, wanted = np.asarray(log.time, float)[order], records.time + clocks[nearest]
        position = Fixes(times, np.column_stack([log.longitude, log.latitude])[order])
        channels = [(slice(0, 2), unwrapped_position(position))]
        if log.depth is not None:
            channels.append((slice(2, 3), Fixes(times, np.asarray(log.depth)[order, None]).known()))
        for columns, fixes in channels:
            place[:, columns] = np.where(
                fixes.covers(wanted)[:, None], fixes.joined(wanted), np.nan
            )
    place[:, 2] /= 1 + runs[0].errors.depth_scale
    for run in runs:
        position, depth, _ = run.corrected()
        time = run.time[run.complete] - run.time[0]
        place[run.rows[run.complete]] = np.hstack([position.joined(time), depth.joined(time)])
    place[:, 0] = wrap_longitude(place[:, 0])
    return place


def _calibration_error(run: Run, place: np.ndarray, found: SensorCalibration) -> float:
    """What the doubt in the depth scale and the horizontal biases adds to the error, in mGal."""
    from scipy.ndimage import gaussian_filter1d

    latitude, depth = np.nanmean(place[:, 1:], axis=0)
    doubt = doubts(found)
    normal = normal_gravity_at_depth(latitude, [depth, depth * (1 + doubt.depth_scale)])
    angles = run.attitude.joined(np.arange(*run.attitude.time[[0, -1]]))[:, 1:]
    angles -= found.errors.misalignment[[1, 0]]  # the tilts of the x and y accelerometers
    tilts = [rms(row) for row in gaussian_filter1d(angles, _TILT_SMOOTHING, axis=0).T]
    return float(np.linalg.norm([np.ptp(normal), *(MGAL * doubt.bias[:2] * tilts)]))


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
) -> np.ndarray:
    """At the run's rows, in mGal: the smoothed anomaly vector, the unfiltered one, the error."""
    ticks = run.time[0] + tuned.problem.step * np.arange(len(tuned.problem))
    along = np.interp(ticks, run.time, distance)
    anomaly = [smooth_along(along, values, kind, length) for values in result.anomaly.T]
    # Whatever this smoothing takes from the best estimate adds to the error.
    lost = smooth_along(along, (anomaly[2] - result.anomaly[:, 2]) ** 2, kind, length)
    error = np.sqrt(tuned.variance_scale * np.abs(result.variance[:, 2]) + np.abs(lost))
    columns = (*anomaly, tuned.unfiltered, error)
    return MGAL * np.column_stack([np.interp(run.time, ticks, column) for column in columns])


def _trusted(run: Run, end: float, tuned: Tuned) -> np.ndarray:
    """Rows that are `end` seconds from the run's ends, and clear of holes and bad readings."""
    good = run.time[run.complete & ~run.suspect]
    if not good.size:
        return np.zeros(len(run.time), bool)
    holes = np.flatnonzero(np.diff(good) > max(longest_bridge(usual_interval(good)), REACH))
    faults = np.concatenate([run.time[run.suspect], good[holes], good[holes + 1]])
    faults = np.concatenate([[-np.inf], np.sort(faults), [np.inf]])
    after = np.searchsorted(faults, run.time)
    clear = (
        np.minimum(faults[after] - run.time, run.time - faults[after - 1])
        > _BESIDE_FAULTS + tuned.swell_reach
    )
    end += tuned.swell_reach
    observed = np.isfinite(tuned.problem.observed).all(axis=1).mean() > _LEAST_OBSERVED
    return clear & observed & (run.time > good[0] + end) & (run.time < good[-1] - end)


def _could_be_radians(place: np.ndarray) -> bool:
    return bool((np.nanmax(np.abs(place[:, :2]), axis=0) < (2 * np.pi, np.pi / 2)).all())


def _check(result: AuvGravity, normal: np.ndarray, speed: float) -> None:
    gravity, vector, ok, messages = result.gravity, result.vector, result.ok, result.messages
    if not np.isfinite(gravity).any():
        raise InputError("No gravity could be computed. Check the choice of fields.")
    messages.note(f"g_ok is true at {ok.sum():,} of {counted(len(ok), 'sample')}.")
    if ok.mean() < 0.5:
        messages.warn(
            "g_ok is false at most samples: the profiles are short, or broken by turns, gaps or "
            "bad readings."
        )
    if (error := rms(result.sigma[ok])) > _NOISY:
        messages.warn(
            f"g_sigma is about {error:.0f} mGal: the accelerometers or the depth are too noisy, "
            "the lines too short, or the depth scale too doubtful, to show smaller anomalies."
        )
    if speed < _HOVERING and _could_be_radians(result.place):
        messages.warn(
            "The vehicle hardly moves, and is close to 0°, 0°. If its positions are in radians, "
            "gravity is wrong: give them in degrees."
        )
    offset = np.nanmedian(gravity - normal)
    if abs(offset) > _LARGEST_OFFSET:
        messages.warn(
            f"Gravity is about {offset:,.0f} mGal from normal gravity, more than temperature "
            "explains. Check the accelerometers' calibration and unit."
        )
    tilt = np.degrees(np.nanmedian(np.hypot(vector[:, 0], vector[:, 1]) / gravity))
    if tilt > _LARGEST_LEAN:
        messages.warn(
            f"The gravity vector leans by {tilt:.2g}°: the accelerometers are not aligned with the "
            "recorded attitude. g_north, g_east and g_down show that; gravity, the vector's "
            "length, is far less affected."
        )
