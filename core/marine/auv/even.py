"""A run on the even steps of the filter, and its gravity without any filter."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...constants import MGAL
from ..underwater import normal_gravity_at_depth
from .fixes import SLOWER, Fixes
from .records import AuvSettings
from .resampling import resample, usual_interval
from .runs import Run
from .strapdown import coriolis, metres_run, site_terms, to_level

_SLOW_ATTITUDE = 1.2  # s between fixes: beyond this, a spline misses part of a vehicle's rolling


@dataclass(frozen=True)
class EvenRun:
    """One row to a step, from the run's first time, in SI units. NaN in and beside holes."""

    step: float
    position: np.ndarray  # north, east and depth of the sensor
    attitude: np.ndarray
    force: np.ndarray  # in level axes
    site: np.ndarray
    normal: np.ndarray

    def plain_anomaly(self) -> np.ndarray:
        """Gravity less normal gravity by double differencing: unbiased, and very noisy.

        g = d²p/dt² + (2Ω + ρ) × v − f, north, east and down, in m/s² (Vu et al. 2024, Eq. 1). A
        second difference averages the acceleration over two steps, so the force is averaged alike.
        """
        north, east, down = np.gradient(self.position, self.step, axis=0).T
        turning = np.column_stack(coriolis(north, east, down, self.site))
        force = self.force + second_difference(self.force) / 12
        anomaly = second_difference(self.position) / self.step**2 + turning - force
        anomaly[:, 2] -= self.normal
        return anomaly


def second_difference(values: np.ndarray) -> np.ndarray:
    """Of each column, with NaN in the first and the last row."""
    return np.pad(np.diff(values, 2, axis=0), ((1, 1), (0, 0)), constant_values=np.nan)


def record_interval(runs: list[Run]) -> float:
    """The seconds between the accelerometers' records."""
    longest = max(runs, key=lambda run: len(run.time))
    return usual_interval(longest.time[np.isfinite(longest.force[:, 2])])


def filter_step(interval: float, rate: float) -> float:
    """The whole number of records' intervals that is nearest to the wanted rate."""
    return interval * max(1, round(1 / (rate * interval)))


def even_run(run: Run, step: float, settings: AuvSettings) -> EvenRun:
    """The run's records, corrected for its errors and resampled."""
    time = run.time - run.time[0]
    count = int(time[-1] / step + 1e-4) + 1
    ticks = step * np.arange(count)
    lonlat, depth, attitude = run.corrected()
    # Force is levelled before it is decimated: a mean over a rocking vehicle's own axes is short.
    force = resample(time, _level_force(run, time, attitude), step, count)
    angles = attitude.even(step, count)
    horizontal = metres_run(lonlat.values, float(np.nanmean(depth.values)))
    position = np.hstack(
        [replace(lonlat, values=horizontal).even(step, count), depth.even(step, count)]
    )
    latitude, below = lonlat.joined(ticks)[:, 1], depth.joined(ticks)[:, 0]
    if (arm := run.errors.lever_arm + settings.lever_arm).any():
        position += to_level(angles, np.broadcast_to(arm, position.shape))
        below += to_level(attitude.joined(ticks), np.broadcast_to(arm, position.shape))[:, 2]
    normal = normal_gravity_at_depth(latitude, below) / MGAL
    return EvenRun(step, position, angles, force, site_terms(latitude, below), normal)


def has_slow_attitude(run: Run) -> bool:
    return run.attitude.interval > max(_SLOW_ATTITUDE, SLOWER * usual_interval(run.time))


def _level_force(run: Run, time: np.ndarray, attitude: Fixes) -> np.ndarray:
    """Specific force north, east and down at each row."""
    from scipy.spatial.transform import Rotation

    errors = run.errors
    body = (run.force - errors.bias) @ Rotation.from_rotvec(errors.misalignment).as_matrix()
    level = to_level(attitude.at(time), body)
    # Only the part of the z bias that changes with the tilt is well known. The rest stays, for the
    # temperature correction to find against a reference.
    level[:, 2] += errors.bias_z
    if has_slow_attitude(run):
        # The force's length needs no attitude, and its horizontal part is known at the fixes.
        at_fixes = to_level(attitude.values, Fixes(time, body).at(attitude.time))
        sideways = Fixes(attitude.time, np.sum(at_fixes[:, :2] ** 2, axis=1, keepdims=True))
        level[:, 2] = -np.sqrt(np.abs(np.sum(level**2, axis=1) - sideways.joined(time)[:, 0]))
    return level
