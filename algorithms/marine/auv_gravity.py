"""Gravity from raw AUV records."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np
from qgis.core import QgsProcessingOutputNumber

from ...core.marine.auv.conventions import AngleUnit
from ...core.marine.auv.gravity import AuvGravity, auv_gravity
from ...core.marine.auv.records import AuvSettings, Smoothing
from ...core.quantities import catalogue as q
from ...core.quantities.names import PROFILE_NAMES, plain_name
from ...core.quantities.records import Record
from ...core.statistics import rms
from ...core.tools import parameters as p
from ...core.tools.points import Points
from ...ui.styles import GraduatedStyle
from ..framework.base import Algorithm
from ..framework.job import Job
from ..layers.sinks import append_columns
from .auv_input import AXES, rare_parameters, read_records, usual_parameters
from .chain_fields import name_outputs, publish_names

_PUBLISHED = {"GRAVITY_NAME": "gravity", "DEPTH_NAME": "g_depth", "OK_NAME": "g_ok"}
_NOISES = {
    "ACCELEROMETER_NOISE": ("Accelerometer noise (mGal)", "acceleration, the mean of the triads"),
    "DEPTH_NOISE": ("Depth noise (m)", "depth"),
    "POSITION_NOISE": ("Position noise (m)", "position; less than 1 m is taken as 1 m"),
    "ATTITUDE_NOISE": ("Attitude noise (°)", "heading, pitch or roll"),
}


def _advanced() -> list[Any]:
    return [
        p.number(
            "CLOCK_OFFSET",
            "Clock offset of the navigation (s)",
            """How far the navigation's clock is ahead of the accelerometers': 18 for GPS time
            against UTC. Left blank: found for each dive, with its drift.""",
            None,
        ),
        p.flag(
            "CALIBRATE",
            "Estimate the errors of clocks and sensors",
            """Finds what is left of the clock offset, its drift, the lever arm, the depth scale and
            the accelerometers' mounting and biases. Off: only what you enter is applied.""",
            True,
        ),
        p.flag(
            "UNFILTERED",
            "Add the unfiltered gravity",
            "The field g_raw: gravity before any filter, which swings by thousands of mGal.",
            False,
        ),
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
            for way in AXES.values()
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
            "How much later the attitude is logged than the rest of the navigation.",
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


class AuvGravityAlgorithm(Algorithm):
    key = "auvgravity"
    title = "Gravity from AUV records"
    about = """Turns the raw records of a strapdown gravimeter on an AUV (position, depth, attitude
        and one or two accelerometer triads) into gravity along the track.

        A Kalman filter and smoother take out the vehicle's own motion and the Eötvös effect. The
        noise, units, axes, clock offset, lever arm and mounting are found from the records, and the
        log says what was found. The navigation may be a second layer, on its own clock.

        Adds gravity and its standard error g_sigma, the vector g_north, g_east and g_down (all in
        mGal), the depth g_depth at which they hold, and the distance along the profile in metres.
        A flag marks the good samples: those clear of profile ends, gaps, turns and bad readings.
        If the records name no profiles, it finds and numbers them.

        Go on with "Free-air anomaly under water" and "Temperature correction". Its accuracy is
        known from simulated records only."""
    keywords = (
        "AUV, ROV, underwater, strapdown, gravimeter, Kalman, UKF, Eötvös, Eotvos, GraviMob, IMU, "
        "INS, navigation, clock, synchronise, pressure"
    )
    writes: ClassVar = {
        "gravity": Record.of(q.GRAVITY, "the length of the filtered gravity vector"),
        "g_sigma": Record.of(
            q.STANDARD_ERROR, "standard error of gravity", "mGal", of=q.GRAVITY.key
        ),
        "distance": Record.of(q.LENGTH, "distance along the profile"),
        "g_ok": Record.of(q.LABEL, "false at profile ends, gaps, turns and bad readings"),
        **{
            f"g_{way}": Record.of(q.GRAVITY_TERM, f"the gravity vector's part {way}")
            for way in ("north", "east", "down")
        },
        "profile": Record.of(q.LABEL, "the profile, where no field with a usual name holds it"),
        "g_depth": Record.of(q.DEPTH, "the vehicle's depth, corrected for its clock and scale"),
        "g_raw": Record.of(q.GRAVITY_TERM, "downward gravity before any filter"),
    }

    def define(self) -> list[Any]:
        return [
            *usual_parameters(),
            *map(p.advanced, [*_advanced(), *rare_parameters()]),
            p.vector_output("AUV gravity", "Every record, with gravity, its error and its flag."),
            QgsProcessingOutputNumber("CLOCK_OFFSET_USED", "Clock offset of the first dive (s)"),
            QgsProcessingOutputNumber("CLOCK_DRIFT_USED", "Clock drift of the first dive (ppm)"),
            *name_outputs(_PUBLISHED),
        ]

    def execute(self, job: Job) -> None:
        points, records, profile, placed = read_records(job, job.stage(0.0, 0.25))
        settings = _settings(job)
        result = auv_gravity(records, settings, job.stage(0.25, 0.7))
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
        columns["g_depth"] = result.place[:, 2]
        if job.flag("UNFILTERED"):
            columns["g_raw"] = result.unfiltered
        style, at = GraduatedStyle("gravity", "mGal"), _new_places(points, placed, result)
        append_columns(job, points, columns, style, progress=job.stage(0.7, 1.0), at=at)
        publish_names(job, _PUBLISHED)
        clock = result.calibration and result.calibration.clocks[0]
        job.results["CLOCK_OFFSET_USED"] = clock.offset if clock else settings.clock_offset or 0.0
        job.results["CLOCK_DRIFT_USED"] = clock.drift if clock else 0.0
        job.conclude(
            f"Gravity is good at {result.ok.mean():.0%} of the samples, with a standard error of "
            f"{rms(result.sigma[result.ok] if result.ok.any() else result.sigma):.2f} mGal."
        )


def _new_places(points: Points, placed: Points, result: AuvGravity) -> Any:
    """Where the rows go, if the navigation gives them positions that they lack."""
    own = placed is points
    if placed.projection is None or (own and not np.isnan(points.x[result.ok]).any()):
        return None
    x, y = placed.projection.from_lonlat(*result.place[:, :2].T)
    if own:
        x, y = (np.where(np.isnan(old), new, old) for old, new in ((points.x, x), (points.y, y)))
    return x, y, placed.source.sourceCrs()


def _settings(job: Job) -> AuvSettings:
    forward, right, down = (job.number(f"LEVER_{way.upper()}") for way in AXES.values())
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
        clock_offset=job.optional_number("CLOCK_OFFSET"),
        calibrate=job.flag("CALIBRATE"),
    )


ALGORITHMS = (AuvGravityAlgorithm,)
