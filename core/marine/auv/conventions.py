"""The units and axes that raw AUV records use, recognised from the physics that ties them."""

from __future__ import annotations

from enum import IntEnum
from itertools import product

import numpy as np

from ...constants import MGAL
from ...feedback import InputError, Messages
from ...lines.profiles import pooled
from ...statistics import robust_sigma
from .strapdown import to_level

_UNITS = {
    "m/s²": 1.0, "g": 9.80665, "mGal": 1e-5, "Gal": 1e-2, "milli-g": 9.80665e-3,
    "micro-g": 9.80665e-6, "ft/s²": 0.3048, "mm/s²": 1e-3, "µGal": 1e-8,
}  # fmt: skip
_DEGREE = np.pi / 180


class AngleUnit(IntEnum):
    AUTOMATIC = 0
    DEGREES = 1
    RADIANS = 2


def triads_in_si(triads: np.ndarray, messages: Messages) -> np.ndarray:
    """Readings of shape (triads, rows, 3) in m/s². Their size is that of gravity in any unit."""
    scaled = []
    for number, triad in enumerate(triads, 1):
        sizes = np.linalg.norm(triad, axis=1)
        sizes = sizes[sizes > 0]
        if not sizes.size:
            messages.warn(f"Accelerometer triad {number} has no readings, and was not used.")
            continue
        size = float(np.median(sizes))
        unit = min(_UNITS, key=lambda name: abs(size * _UNITS[name] - 9.806))
        if abs(size * _UNITS[unit] - 9.806) > 0.07:
            raise InputError(
                f"The accelerations of triad {number} have a size of about {size:.6g}, which is "
                "not gravity in any known unit. Give calibrated readings in m/s², with gravity "
                "left in: about -9.8 on the z axis at rest."
            )
        if unit != "m/s²":
            messages.warn(f"The accelerations were read as {unit}: {_UNITS[unit]:.6g} m/s² each.")
        scaled.append(triad * _UNITS[unit])
    if not scaled:
        raise InputError("The accelerometer fields hold no numbers. Choose the right fields.")
    return np.array(scaled)


def mean_force(triads: np.ndarray, messages: Messages) -> np.ndarray:
    """The mean of the triads, which must point the same way."""
    whole = np.isfinite(triads).all(axis=2)
    both = whole.all(axis=0)
    if len(triads) > 1 and both.any():
        for axis, one, other in zip("xyz", triads[0, both].T, triads[1, both].T):
            apart, together = (robust_sigma(one + sign * other) for sign in (-1, 1))
            if abs(np.median(one - other)) > 1 or apart > max(0.03, 1.5 * together):
                raise InputError(
                    f"The two accelerometer triads disagree on the {axis} axis. Rotate both to "
                    "the vehicle's axes, or turn the second triad off."
                )
    messages.warn_rows(
        whole.any(axis=0) & ~both, "sample", "with one triad only: it was used alone."
    )
    readings = np.where(whole[:, :, None], triads, np.nan)
    return np.column_stack([pooled(readings[:, :, axis]) for axis in range(3)])


def standard_axes(
    attitude: np.ndarray,
    force: np.ndarray,
    sample: np.ndarray,
    position: np.ndarray,
    interval: float,
    unit: AngleUnit,
    messages: Messages,
) -> tuple[np.ndarray, np.ndarray]:
    """Attitude in radians, and force along forward, right and down.

    `sample` holds complete rows in time order, about `interval` apart, and `position` is their
    north, east and depth. The right reading makes force in level axes match their acceleration.
    """
    angles, felt = attitude[sample], force[sample]
    down = np.median(felt[:, 2])
    if abs(down) < 7:
        raise InputError(
            f"The z accelerometer reads about {down:.2g} m/s², so it is not the vertical one. "
            "Choose the fields so that x is forward, y to the right and z down."
        )
    velocity = _smoothed(position, 2.0 / interval, 1) / interval
    acceleration = _smoothed(position, 2.0 / interval, 2) / interval**2
    units = [[_DEGREE, 1.0], [_DEGREE], [1.0]][unit]

    def possible(columns: np.ndarray) -> list[float]:
        return units[:1] if np.percentile(np.abs(columns), 99) > 6.3 else units

    heading_units = _heading_units(angles[:, 0], velocity, possible(angles[:, 0]), messages)
    z = -float(np.sign(down))
    best = None
    for tilt, swap, x, y, pitch, roll in product(possible(angles[:, 1:]), (0, 1), *[(1, -1)] * 4):
        heading = tilt if tilt in heading_units else heading_units[0]
        scale = np.array([heading, pitch * tilt, roll * tilt])
        order, signs = [1, 0, 2] if swap else [0, 1, 2], np.array([x, y, z])
        level = _smoothed(to_level(angles * scale, felt[:, order] * signs), 2.0 / interval, 0)
        miss = (level - acceleration)[:, :2]
        # A steady miss may be only a tilted mounting. Where two fit alike, take the plainer.
        misfit = (robust_sigma(miss[:, 0]) ** 2 + robust_sigma(miss[:, 1]) ** 2) / 2.2
        misfit += 0.005 * np.sum(np.median(miss, axis=0) ** 2)
        oddness = 0.3 * (swap + (x < 0) + (y < 0) + (tilt != units[0]))
        score = np.log(misfit + 1e-7) + oddness + 0.35 * ((pitch < 0) + (roll < 0))
        if best is None or score < best[0]:
            best = (score, scale, order, signs, level)
    assert best is not None
    _, scale, order, signs, level = best
    _describe(scale, order, signs, unit, messages)
    _check_motion(level, acceleration, messages)
    return attitude * scale, force[:, order] * signs


def check_clock(
    attitude: np.ndarray,
    force: np.ndarray,
    position: np.ndarray,
    interval: float,
    delay: float,
    messages: Messages,
) -> None:
    """Warn if the attitude is later or earlier than `delay`: that tips every reading a little."""
    rate = np.gradient(np.unwrap(attitude, axis=0), interval, axis=0)
    level = to_level(attitude, force)
    change = (to_level(attitude + 1e-3 * rate, force) - level)[:, :2] / 1e-3
    miss = _smoothed(position, 1.0 / interval, 2) / interval**2 - _smoothed(
        level, 1.0 / interval, 0
    )
    per_second = np.clip(_smoothed(change, 1.0 / interval, 0), -1, 1).ravel()
    miss = np.clip(miss - np.median(miss, axis=0), -1, 1)[:, :2].ravel()
    power = per_second @ per_second + 1e-12
    found = per_second @ miss / power
    doubt = np.std(miss - found * per_second) * np.sqrt(4 / interval / power)
    loss = (found - delay) ** 2 * 2 * np.mean(per_second**2) / (2 * 9.8) * MGAL
    if loss > 0.2 and abs(found - delay) > 4 * doubt + 0.1 * abs(delay):
        messages.warn(
            f"The attitude seems to be logged {found:.2f} s later than the accelerations, which "
            f"lowers gravity by {loss:.1f} mGal or more. Enter that as the attitude delay."
        )


def _smoothed(values: np.ndarray, sigma: float, order: int) -> np.ndarray:
    """A Gaussian mean, or its first or second difference, without the rows near the ends."""
    from scipy.ndimage import gaussian_filter1d

    sigma = max(sigma, 1.0)
    smooth = gaussian_filter1d(values, sigma, axis=0)
    if order:
        smooth = np.gradient(smooth, axis=0) if order == 1 else np.diff(smooth, 2, 0, 0, 0)
    edge = int(4 * sigma) + 2
    return smooth[edge:-edge]


def _heading_units(
    heading: np.ndarray, velocity: np.ndarray, units: list[float], messages: Messages
) -> list[float]:
    """The units in which the heading agrees with the course over the ground."""
    edge = (len(heading) - len(velocity)) // 2
    course = velocity[:, 0] + 1j * velocity[:, 1]
    means = [np.mean(course * np.exp(-1j * unit * heading[edge:-edge])) for unit in units]
    if max(map(abs, means)) < 0.2:  # hovering
        return units
    crab = np.degrees(np.abs(np.angle(means)))
    if crab.min() > 45:
        messages.warn(
            f"The heading is about {crab.min():.0f}° from the direction of travel. It must be "
            "clockwise from true north; if it is not, gravity is wrong."
        )
    return [unit for unit, angle in zip(units, crab) if angle < crab.min() + 30]


def _describe(
    scale: np.ndarray, order: list[int], signs: np.ndarray, unit: AngleUnit, messages: Messages
) -> None:
    names = np.array(["heading", "pitch", "roll"])
    if unit == AngleUnit.AUTOMATIC and (radians := np.abs(scale) == 1).any():
        messages.warn(f"These angles were read as radians: {', '.join(names[radians])}.")
    for name, sense, factor in zip(names[1:], ("nose down", "right side up"), scale[1:]):
        if factor < 0:
            messages.warn(f"The accelerometers show that {name} is positive {sense}: read so.")
    if order[0] or (signs < 0).any():
        ways = [("forward", "back"), ("right", "left"), ("down", "up")]
        x, y, z = (ways[axis][int(signs[axis] < 0)] for axis in order)
        messages.warn(f"The accelerometer axes were read as x {x}, y {y} and the z axis {z}.")


def _check_motion(level: np.ndarray, acceleration: np.ndarray, messages: Messages) -> None:
    """What the accelerometers felt must be what the navigation recorded."""
    felt, moved = (np.clip(v - np.median(v, axis=0), -0.5, 0.5) for v in (level, acceleration))
    heave, depth = felt[:, 2], moved[:, 2]
    shared = float(heave @ depth)
    if heave.std() > 1e-3 and shared**2 > 0.8 * (heave @ heave) * (depth @ depth):
        ratio = shared / (heave @ heave)
        if not 0.5 < ratio < 2:
            raise InputError(
                f"The depth shows {ratio:.2g} times the vertical motion that the accelerometers "
                "felt. Check that depths are in metres and times in seconds, the sign of the "
                "depths, and the lever arm."
            )
    if robust_sigma(felt[:, :2] - moved[:, :2]) > max(0.03, 2 * robust_sigma(moved[:, :2])):
        messages.warn(
            "The accelerometers do not follow the recorded pitch and roll, so gravity may be far "
            "off. Check the choice of fields, and that both have the same clock."
        )
