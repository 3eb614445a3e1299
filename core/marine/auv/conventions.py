"""The units and axes that raw AUV records use, recognised from the physics that ties them."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from itertools import product

import numpy as np

from ...feedback import InputError, Messages
from ...lines.profiles import pooled
from ...quantities.units import FOOT
from ...statistics import robust_sigma
from .strapdown import to_level

_UNITS = {
    "m/s²": 1.0, "g": 9.80665, "mGal": 1e-5, "Gal": 1e-2, "milli-g": 9.80665e-3,
    "micro-g": 9.80665e-6, "ft/s²": FOOT, "mm/s²": 1e-3, "µGal": 1e-8,
}  # fmt: skip
_DEGREE = np.pi / 180
USUAL_GRAVITY = 9.806  # m/s²
_GRAVITY_SPREAD = 0.07  # m/s²: from equator to pole, with room for an uncalibrated sensor
_LEAST_VERTICAL = 7.0  # m/s²: an axis that reads less is over 45° from the vertical
_TRIADS_APART = 1.0  # m/s²: more than any bias, so the two point different ways
_NOTICEABLE = 0.03  # m/s², or 0.2° of tilt: a smaller disagreement may be noise or vibration
_SMOOTHING = 2.0  # s: enough for the position's second difference to show the acceleration
_LARGEST_RADIANS = 6.3
_SLOWEST_COURSE = 0.2  # m/s: a slower vehicle is hovering, and has no course
_LARGEST_CRAB = 45.0  # ° between heading and course: more than a current explains
_LIKE_CRAB = 30.0  # °: units whose crab angles are this close cannot be told apart
# The choice of axes. A steady residual may be only a tilted mounting, so it counts for little.
# Where two readings fit alike the plainer wins: each oddity costs this much of ln(misfit).
_STEADY_WEIGHT = 0.011
_ODD_AXIS, _ODD_ANGLE = 0.3, 0.35
_LEAST_MISFIT = 2e-7  # (m/s²)²: fits better than this are alike
_SAME_MOTION = 0.8  # squared correlation of heave and depth, above which their ratio is meaningful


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
        unit = min(_UNITS, key=lambda name: abs(size * _UNITS[name] - USUAL_GRAVITY))
        if abs(size * _UNITS[unit] - USUAL_GRAVITY) > _GRAVITY_SPREAD:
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
            if abs(np.median(one - other)) > _TRIADS_APART or apart > max(
                _NOTICEABLE, 1.5 * together
            ):
                raise InputError(
                    f"The two accelerometer triads disagree on the {axis} axis. Rotate both to "
                    "the vehicle's axes, or turn the second triad off."
                )
    messages.warn_rows(
        whole.any(axis=0) & ~both, "sample", "with one triad only: it was used alone."
    )
    readings = np.where(whole[:, :, None], triads, np.nan)
    return np.column_stack([pooled(readings[:, :, axis]) for axis in range(3)])


@dataclass(frozen=True)
class Axes:
    """What turns the records' angles into radians, and their force into forward, right, down."""

    angle_factors: np.ndarray
    order: list[int]
    signs: np.ndarray

    def force(self, readings: np.ndarray) -> np.ndarray:
        return np.asarray(readings[:, self.order] * self.signs)


def find_axes(
    angles: np.ndarray,
    felt: np.ndarray,
    position: np.ndarray,
    interval: float,
    unit: AngleUnit,
    messages: Messages,
) -> Axes:
    """The reading of the records under which force in level axes matches the acceleration.

    `angles`, the force `felt`, and `position` (north, east, depth) are `interval` seconds apart.
    """
    down = np.median(felt[:, 2])
    if abs(down) < _LEAST_VERTICAL:
        raise InputError(
            f"The z accelerometer reads about {down:.2g} m/s², so it is not the vertical one. "
            "Choose the fields so that x is forward, y to the right and z down."
        )
    velocity = _smoothed(position, _SMOOTHING / interval, 1) / interval
    acceleration = _smoothed(position, _SMOOTHING / interval, 2) / interval**2
    units = [[_DEGREE, 1.0], [_DEGREE], [1.0]][unit]

    def possible(columns: np.ndarray) -> list[float]:
        return units[:1] if np.percentile(np.abs(columns), 99) > _LARGEST_RADIANS else units

    heading_units = _heading_units(angles[:, 0], velocity, possible(angles[:, 0]), messages)
    z = -float(np.sign(down))
    readings = []
    for tilt, swap, x, y, pitch, roll in product(possible(angles[:, 1:]), (0, 1), *[(1, -1)] * 4):
        heading = tilt if tilt in heading_units else heading_units[0]
        factors = np.array([heading, pitch * tilt, roll * tilt])
        axes = Axes(factors, [1, 0, 2] if swap else [0, 1, 2], np.array([x, y, z]))
        level = _smoothed(to_level(angles * factors, axes.force(felt)), _SMOOTHING / interval, 0)
        residual = (level - acceleration)[:, :2]
        misfit = sum(robust_sigma(column) ** 2 for column in residual.T)
        misfit += _STEADY_WEIGHT * np.sum(np.median(residual, axis=0) ** 2)
        oddness = _ODD_AXIS * (swap + (x < 0) + (y < 0) + (tilt != units[0]))
        oddness += _ODD_ANGLE * ((pitch < 0) + (roll < 0))
        readings.append((np.log(misfit + _LEAST_MISFIT) + oddness, axes, level))
    _, axes, level = min(readings, key=lambda reading: reading[0])
    _describe(axes, unit, messages)
    _check_motion(level, acceleration, messages)
    return axes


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
    if max(map(abs, means)) < _SLOWEST_COURSE:
        return units
    crab = np.degrees(np.abs(np.angle(means)))
    if crab.min() > _LARGEST_CRAB:
        messages.warn(
            f"The heading is about {crab.min():.0f}° from the direction of travel. It must be "
            "clockwise from true north; if it is not, gravity is wrong."
        )
    return [unit for unit, angle in zip(units, crab) if angle < crab.min() + _LIKE_CRAB]


def _describe(axes: Axes, unit: AngleUnit, messages: Messages) -> None:
    scale, order, signs = axes.angle_factors, axes.order, axes.signs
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


def wrong_depth_unit(ratio: float) -> InputError:
    return InputError(
        f"The depth shows {ratio:.2g} times the vertical motion that the accelerometers felt. "
        "Check that depths are in metres and times in seconds, the unit of a pressure, the sign "
        "of the depths, and the lever arm."
    )


def _check_motion(level: np.ndarray, acceleration: np.ndarray, messages: Messages) -> None:
    """What the accelerometers felt must be what the navigation recorded."""
    felt, moved = (np.clip(v - np.median(v, axis=0), -0.5, 0.5) for v in (level, acceleration))
    heave, depth = felt[:, 2], moved[:, 2]
    shared = float(heave @ depth)
    if heave.std() > 1e-3 and shared**2 > _SAME_MOTION * (heave @ heave) * (depth @ depth):
        ratio = shared / (heave @ heave)
        if not 0.5 < ratio < 2:
            raise wrong_depth_unit(ratio)
    if robust_sigma(felt[:, :2] - moved[:, :2]) > max(_NOTICEABLE, 2 * robust_sigma(moved[:, :2])):
        messages.warn(
            "The accelerometers do not follow the recorded pitch and roll, so gravity may be far "
            "off. Check the choice of fields, and that both have the same clock."
        )
