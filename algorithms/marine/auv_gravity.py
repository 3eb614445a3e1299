"""Gravity from raw AUV records."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.feedback import InputError
from ...core.lines.profiles import to_seconds
from ...core.marine.auv.conventions import AngleUnit
from ...core.marine.auv.gravity import auv_gravity
from ...core.marine.auv.records import AuvRecords, AuvSettings, Smoothing
from ...core.quantities.names import PROFILE_NAMES, TIME_NAMES, plain_name, require_column
from ...ui.styles import GraduatedStyle
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..layers.fields import find_field, require_field
from ..layers.points import read_points
from ..layers.sinks import append_columns
from ..lines.survey_input import preferred_field, profile_field, profile_parameter
from .depth_input import depth_field, depth_parameters, read_depths

_ANGLES = {
    "heading": ("clockwise from true north", ("heading", "yaw", "hdg")),
    "pitch": ("positive nose up", ("pitch",)),
    "roll": ("positive right side down", ("roll",)),
}
_AXES = {"x": "forward", "y": "right", "z": "down"}
_NOISES = {
    "ACCELEROMETER_NOISE": ("Accelerometer noise (mGal)", "acceleration, the mean of the triads"),
    "DEPTH_NOISE": ("Depth noise (m)", "depth"),
    "POSITION_NOISE": ("Position noise (m)", "position; less than 1 m is taken as 1 m"),
    "ATTITUDE_NOISE": ("Attitude noise (°)", "heading, pitch or roll"),
}


def _accelerometer(axis: str, triad: int) -> Any:
    help = f"""Specific force along the vehicle's {_AXES[axis]} axis. At rest z reads about
        -9.8 m/s². Other units and axes are recognised. Left blank: a field such as
        "a{axis}{triad}"."""
    label = f"Accelerometer {axis}, {_AXES[axis]}" + (" (second triad)" if triad == 2 else "")
    return p.field(f"A{axis.upper()}{triad}_FIELD", label, help)


def _accelerometer_names(axis: str, triad: str) -> list[str]:
    stems = ("a", "f", "acc", "accel", "acceleration")
    return [name for stem in stems for name in (stem + axis + triad, stem + triad + axis)]


def _advanced() -> list[Any]:
    return [
        *(_accelerometer(axis, 2) for axis in _AXES),
        p.flag(
            "SECOND_TRIAD",
            "Use the second triad",
            "Two triads are averaged. Turn this off to use the first alone.",
            True,
        ),
        *(
            p.number(
                f"LEVER_{way.upper()}",
                f"Lever arm, {way} (m)",
                f"How far {way} the accelerometers are from the point whose position and depth "
                "are recorded.",
                0.0,
                -100.0,
                100.0,
            )
            for way in _AXES.values()
        ),
        p.number(
            "WAVELENGTH",
            "Wavelength of the Kalman smoother (m)",
            """Anomalies of this wavelength keep half their size. Shorter shows more detail and more
            noise. Left blank: the value that the records show to give the least error.""",
            None,
            1.0,
        ),
        *(
            p.number(
                name,
                label,
                f"The standard deviation of one record's {what}. Left blank: from the records.",
                None,
                0.0,
            )
            for name, (label, what) in _NOISES.items()
        ),
        p.number(
            "SATURATION",
            "Accelerometer range (m/s²)",
            """Readings this large, of either sign, are saturated. Left blank: readings that pile up
            at one extreme value are.""",
            None,
            9.9,
        ),
        p.number(
            "ATTITUDE_DELAY",
            "Attitude delay (s)",
            "How much later the attitude is logged than the accelerations. The log names a delay.",
            0.0,
            -10.0,
            10.0,
            3,
        ),
        p.choice(
            "ANGLE_UNIT",
            "Unit of the angles",
            "Automatic takes the unit in which the attitude agrees with the accelerometers.",
            ["Automatic", "Degrees", "Radians"],
        ),
        p.number(
            "MAX_GAP",
            "Longest gap to filter across (s)",
            "At a longer pause in the records, each side is filtered on its own.",
            30.0,
            1.0,
            600.0,
        ),
        p.number(
            "RATE",
            "Filter rate (Hz)",
            "Faster records are low-pass filtered and decimated to about this. Every row is kept.",
            1.0,
            0.5,
            20.0,
        ),
    ]


class AuvGravity(Algorithm):
    key = "auvgravity"
    title = "Gravity from AUV records"
    about = """Turns the raw records of a strapdown gravimeter on an AUV (position, depth, attitude
        and one or two accelerometer triads) into gravity along the track.

        A Kalman filter and smoother take out the vehicle's own motion and the Eötvös effect. The
        noise, units and axes are found from the records, and the log says what was found.

        Adds gravity and its standard error g_sigma, the vector g_north, g_east and g_down (all in
        mGal), distance along the profile in metres, and g_ok, which is false at profile ends,
        gaps, turns and bad readings. Profiles that it finds itself are numbered in profile.

        Go on with "Free-air anomaly under water" and "Temperature correction". The filter has been
        checked on simulated records only."""
    keywords = "AUV, ROV, underwater, strapdown, gravimeter, Kalman, UKF, Eötvös, Eotvos, GraviMob"

    def define(self) -> list[Any]:
        return [
            p.layer("INPUT", "Raw AUV records", "One point to a record, in any CRS and any order."),
            p.field(
                "TIME_FIELD",
                "Time",
                'A date and time, ISO text or seconds. Left blank: a field such as "time".',
            ),
            *depth_parameters(),
            *(
                p.field(
                    f"{angle.upper()}_FIELD",
                    f"{angle.capitalize()} (°)",
                    f'The vehicle\'s {angle}, {sense}. Left blank: a field such as "{angle}".',
                )
                for angle, (sense, _) in _ANGLES.items()
            ),
            *(_accelerometer(axis, 1) for axis in _AXES),
            profile_parameter("With none, the track is split at gaps and turns."),
            p.choice(
                "SMOOTHING",
                "Final smoothing",
                "Follows the Kalman smoother. A Gaussian leaves fewer ripples.",
                ["Gaussian", "Moving average"],
            ),
            p.number(
                "SMOOTHING_LENGTH",
                "Smoothing length (m)",
                """The window of the moving average, or the Gaussian's width at half its height. The
                Kalman smoother has taken out most noise already. 0 is none.""",
                100.0,
                0.0,
            ),
            *map(p.advanced, _advanced()),
            p.vector_output("AUV gravity", "Every record, with gravity, its error and its flag."),
        ]

    def execute(self, job: Job) -> None:
        source = job.source("INPUT")
        time = require_field(job, source, "TIME_FIELD", TIME_NAMES, "time")
        depth = depth_field(job, source)
        angles = [
            require_field(job, source, f"{angle.upper()}_FIELD", usual, angle)
            for angle, (_, usual) in _ANGLES.items()
        ]
        accelerometers = _accelerometer_fields(job, source)
        profile = profile_field(job, source)
        fields = [time, depth, *angles, *accelerometers, profile]
        points = read_points(job, source, fields, job.stage(0.0, 0.25))
        seconds = to_seconds(points.columns[time], job.check_cancel)
        if np.isnan(seconds).all():
            raise InputError(
                f'The field "{time}" holds no times. Give dates with times, such as '
                "2024-03-18 08:00:00.5, or seconds."
            )
        numbers = []
        for name in angles + accelerometers:
            job.check_cancel()
            numbers.append(points.numbers(name))
        records = AuvRecords(
            seconds,
            *points.lonlat(),
            read_depths(job, points, depth),
            np.column_stack(numbers[:3]),
            np.reshape(numbers[3:], (-1, 3, len(points))).transpose(0, 2, 1),
            None if profile is None else points.columns[profile],
        )
        points.columns.clear()  # a long dive's values take far more memory as lists
        result = auv_gravity(records, _settings(job), job.stage(0.25, 0.7))
        job.log(result.messages)
        columns = {
            "gravity": result.gravity,
            "g_sigma": result.sigma,
            "distance": result.distance,
            "g_ok": result.ok,
            **dict(zip(("g_north", "g_east", "g_down"), result.vector.T)),
        }
        if profile is None:
            columns["profile"] = np.ma.masked_equal(result.profile, 0)
        elif plain_name(profile) not in map(plain_name, PROFILE_NAMES):
            columns["profile"] = np.array(records.profile, object)  # for the next steps to find
        style = GraduatedStyle("gravity", "mGal")
        append_columns(job, points, columns, style, progress=job.stage(0.7, 1.0))


def _accelerometer_fields(job: Job, source: Any) -> list[str]:
    first = []
    for axis in _AXES:
        role, usual = f"{axis} acceleration", [_accelerometer_names(axis, n) for n in ("1", "")]
        found = preferred_field(job, source, f"A{axis.upper()}1_FIELD", usual, role)
        first.append(found or require_column(source.fields().names(), (), role))
    if not job.flag("SECOND_TRIAD"):
        return first
    second = [
        find_field(
            job,
            source,
            f"A{axis.upper()}2_FIELD",
            _accelerometer_names(axis, "2"),
            f"second {axis} acceleration",
        )
        for axis in _AXES
    ]
    known = [name for name in second if name is not None]
    if 0 < len(known) < 3:
        raise InputError(
            f"The second triad has only {', '.join(known)}. Choose all three of its fields, or "
            "turn the second triad off."
        )
    return first + known


def _settings(job: Job) -> AuvSettings:
    forward, right, down = (job.number(f"LEVER_{way.upper()}") for way in _AXES.values())
    return AuvSettings(
        lever_arm=(forward, right, down),
        smoothing=Smoothing(job.choice("SMOOTHING")),
        smoothing_length=job.number("SMOOTHING_LENGTH"),
        wavelength=job.optional_number("WAVELENGTH"),
        accelerometer_noise=job.optional_number("ACCELEROMETER_NOISE"),
        depth_noise=job.optional_number("DEPTH_NOISE"),
        position_noise=job.optional_number("POSITION_NOISE"),
        attitude_noise=job.optional_number("ATTITUDE_NOISE"),
        saturation=job.optional_number("SATURATION"),
        attitude_delay=job.number("ATTITUDE_DELAY"),
        max_gap=job.number("MAX_GAP"),
        rate=job.number("RATE"),
        angle_unit=AngleUnit(job.choice("ANGLE_UNIT")),
    )


ALGORITHMS = (AuvGravity,)
