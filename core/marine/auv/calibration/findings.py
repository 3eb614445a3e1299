"""What a calibration found, in words for the log."""

from __future__ import annotations

import numpy as np

from ....constants import MGAL
from ....feedback import Messages
from ..records import AuvSettings
from .fit import SensorCalibration
from .sensor_errors import SensorErrors

_SUSPECT = 2.0  # standard errors: too few to correct an error, too many to ignore it
# Smaller estimates than these come by chance on an hour's lines.
_LEAST_SUSPECT = SensorErrors(depth_scale=0.004, bias_x=65 / MGAL, bias_y=65 / MGAL)
# What is only suspected is taken to be no larger than is usual.
_MOST_SUSPECT = SensorErrors(depth_scale=0.015, bias_x=150 / MGAL, bias_y=150 / MGAL)
_USUAL_BIAS = 25 / MGAL  # of a navigation-grade accelerometer
_UNTESTED_SCALE = 0.003  # with a larger standard error, a scale error of 1% may well go unseen
_CERTAIN = 4.5  # standard errors: what is corrected on less is noted, and not warned of
_GPS_AHEAD_OF_UTC = 18.0  # s, since 2017
_SMALL_MISALIGNMENT = 0.05  # °: no mounting is better, and it is worth no warning
_SLIGHT, _SLIGHT_DRIFT = 0.05, 10.0  # s and ppm, which change gravity by under 0.1 mGal
_ENTERED_WELL = 0.5  # s: an entered offset that is this close was only rounded


def doubts(found: SensorCalibration) -> SensorErrors:
    """What may be left of each error: its standard error if it was corrected, and all of it if it
    is only suspected.

    A misaligned sensor was not calibrated in its mounting, so its x and y biases are in doubt too.
    They matter more there, since more of gravity falls on those axes. And a vehicle pitches as it
    climbs, so a bias of x can hide in a delay of the depth.
    """
    errors, sigma, estimates = map(np.array, (found.errors, found.sigma, found.estimates))
    misaligned = _is_misaligned(found)
    floors = _LEAST_SUSPECT._replace(bias_x=0.0, bias_y=0.0) if misaligned else _LEAST_SUSPECT
    suspected = np.hypot(estimates, sigma) * (
        np.abs(estimates) > np.maximum(_SUSPECT * sigma, floors)
    )
    left = SensorErrors(*np.where(errors != 0, sigma, np.minimum(suspected, _MOST_SUSPECT)))
    biases = left.bias[:2]
    if misaligned:
        biases = np.maximum(biases, (found.sigma.bias[:2] ** -2 + _USUAL_BIAS**-2) ** -0.5)
    if found.errors.depth_delay:
        hidden = np.hypot(found.estimates.bias_x - found.errors.bias_x, found.sigma.bias_x)
        biases[0] = min(hidden, _MOST_SUSPECT.bias_x)
    return left._replace(bias_x=biases[0], bias_y=biases[1])


def _is_misaligned(found: SensorCalibration) -> bool:
    angles = np.abs(found.errors.misalignment)
    clear = angles > _CERTAIN * found.sigma.misalignment
    return bool((np.degrees(angles[clear]) > _SMALL_MISALIGNMENT).any())


def tell_findings(
    found: SensorCalibration, settings: AuvSettings, two_logs: bool, messages: Messages
) -> None:
    """Errors are warned of. That two logs have two clocks is to be expected, and only noted."""
    _tell_clocks(found, settings.clock_offset, two_logs, messages)
    errors, sigma = found.errors, found.sigma

    def tell(value: float, error: float, text: str) -> None:
        if value:
            (messages.warn if abs(value) > _CERTAIN * error else messages.note)(text)

    late = _later(errors.depth_delay)
    text = f"The depth is logged {late} than the attitude: corrected."
    tell(errors.depth_delay, sigma.depth_delay, text)
    scale = f"{found.estimates.depth_scale:+.2%} ± {sigma.depth_scale:.2%}"
    if errors.depth_scale:
        messages.warn(
            f"The depth scale is off by {scale} against the accelerometers, as with a wrong water "
            "density. g_depth is corrected, and the next steps use it. If the recorded depths are "
            "known to be right, choose those there."
        )
    elif doubts(found).depth_scale:
        messages.note(f"The depth scale may be off by {scale}: not corrected, but in g_sigma.")
    elif sigma.depth_scale > _UNTESTED_SCALE:
        messages.note(
            f"The vehicle heaves too little to test the depth scale ({scale}), so g_sigma takes it "
            "to be right. An error of 1% would shift the anomaly by 2.2 mGal for each km of depth."
        )
    else:
        messages.note(f"The depth scale agrees with the accelerometers, to {scale}.")
    for way, entered, more, error in zip(
        ("forward", "right"), settings.lever_arm, errors.lever_arm, sigma.lever_arm
    ):
        arm = f"{entered + more:.2f} ± {error:.2f} m {way}"
        tell(more, error, f"The records show a lever arm of {arm}, not {entered:g} m: corrected.")
    for axis, bias, error in zip("xyz", MGAL * errors.bias, MGAL * sigma.bias):
        text = f"The {axis} accelerometer has a bias of {bias:.0f} ± {error:.0f} mGal"
        if axis != "z":
            tell(bias, error, f"{text}: removed.")
        elif bias:  # as a rule the temperature's, which the next steps expect
            messages.note(
                f"{text}. Its change with the tilt was removed; the rest is left for the "
                "temperature correction."
            )
    if (angles := np.degrees(errors.misalignment)).any():
        (messages.warn if _is_misaligned(found) else messages.note)(
            "The accelerometers are misaligned with the recorded attitude by {:.2f}°, {:.2f}° and "
            "{:.2f}° about the forward, right and down axes: corrected.".format(*angles)
        )


def _later(seconds: float) -> str:
    return f"{abs(seconds):,.2f} s {'later' if seconds > -0.005 else 'earlier'}"


def _tell_clocks(
    found: SensorCalibration, entered: float | None, two_logs: bool, messages: Messages
) -> None:
    agreeing = [c for c in found.clocks if not (c.offset or c.drift or c.jump or entered)]
    if agreeing:
        dives = ", ".join(str(clock.dive) for clock in agreeing)
        messages.note(f"No clock offset and no clock drift were found in dive {dives}.")
    for clock in (clock for clock in found.clocks if clock not in agreeing):
        text = f"Dive {clock.dive}: the navigation's clock drifts from the accelerometers'."
        if abs(clock.offset) >= _SLIGHT or not clock.drift:
            text = (
                f"Dive {clock.dive}: the navigation is logged {_later(clock.offset)} than the "
                f"accelerations{' at first' if clock.drift else ''}."
            )
        text += (
            f" The clock offset is {round(clock.offset, 3) + 0:.3f} ± {clock.standard_error:.3f} s,"
            f" and its drift {clock.drift:.1f} ppm: corrected."
        )
        if abs(abs(clock.offset) - _GPS_AHEAD_OF_UTC) < 1:
            text += f" GPS time is {_GPS_AHEAD_OF_UTC:g} s ahead of UTC."
        if clock.jump:
            text += f" The clock also jumps by {clock.jump:.2f} s between lines."
        expected = two_logs if entered is None else abs(clock.offset - entered) < _ENTERED_WELL
        if entered is not None and not expected:
            text += f" The offset entered, {entered:g} s, does not fit the records."
        slight = max(abs(clock.offset), clock.jump) < _SLIGHT and abs(clock.drift) < _SLIGHT_DRIFT
        (messages.note if expected or (slight and not entered) else messages.warn)(text)
