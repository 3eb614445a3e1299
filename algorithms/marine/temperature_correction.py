"""The temperature correction of an AUV gravimeter."""

from __future__ import annotations

from typing import Any, ClassVar

from qgis.core import QgsProcessingOutputNumber

from ...core.lines.profiles import to_seconds
from ...core.marine.temperature import TemperatureFit, TemperatureSettings, correct_temperature
from ...core.quantities.catalogue import FREE_AIR, GRAVITY_TERM, STANDARD_ERROR, TEMPERATURE
from ...core.quantities.names import TIME_NAMES, best_columns, require_column
from ...core.quantities.records import Record
from ...core.tools import parameters as p
from ...core.tools.fields import find_field, measured
from ...core.tools.lines import survey_input as shared
from ...ui.reports.temperature import temperature_report
from ...ui.styles import GraduatedStyle
from ..framework.base import Algorithm
from ..framework.job import Job
from ..layers.sinks import append_columns
from .chain_fields import name_outputs, publish_names, range_of, uncorrected_field

_PUBLISHED = {"CORRECTED_NAME": "fa_corr"}


class TemperatureCorrectionAlgorithm(Algorithm):
    key = "temperaturecorrection"
    title = "Temperature correction"
    about = """Takes out the effect of the accelerometers' temperature on an AUV's gravity anomaly,
        which can be hundreds of mGal.

        Adds temp_corr, the correction, and fa_corr, the anomaly plus temp_corr.

        The full model fits a gradient to the reference, and a bias, lag, curvature and drift as far
        as the data support each; temp_sigma is its error. The paper's ratio is (T0 − T) × gradient,
        with the mean over the profiles of (reference − anomaly) / (T0 − T) as the gradient.

        With no reference the fit is to lines that repeat each other at different temperatures,
        which is far less exact. Samples flagged as bad are corrected, but take no part in it."""
    keywords = "AUV, thermal, drift, bias, lag, gradient, calibration, accelerometer, GraviMob"
    writes: ClassVar = {
        "temp_corr": Record.of(GRAVITY_TERM, "temperature correction"),
        "fa_corr": Record.of(FREE_AIR, "free-air anomaly, corrected for temperature"),
        "temp_sigma": Record.of(
            STANDARD_ERROR, "standard error of the full model's correction", "mGal", of=FREE_AIR.key
        ),
    }

    def define(self) -> list[Any]:
        return [
            p.layer("INPUT", "AUV track", "Points with a free-air anomaly and a temperature."),
            p.field(
                "ANOMALY_FIELD",
                "Free-air anomaly (mGal)",
                'The anomaly to correct. Left blank: a field such as "free_air".',
            ),
            shared.temperature_parameter("The temperature inside the gravimeter."),
            shared.reference_parameter("The gradient is estimated against it."),
            shared.profile_parameter("With none, the track is one profile."),
            p.in_dialog(
                p.choice(
                    "FIT",
                    "Fit",
                    """The full model adds a bias, a lag, a curvature and a drift where the data
                    show them, also to a gradient that you give. The ratio knows the gradient alone.
                    """,
                    ["The paper's ratio", "The full model"],
                ),
                int(TemperatureFit.FULL),
            ),
            p.number(
                "T0",
                "Calibration temperature T0 (°C)",
                "The temperature at which the accelerometers were calibrated. 23.8 is GraviMob's.",
                23.8,
                decimals=3,
            ),
            p.number(
                "GRADIENT",
                "Gradient (mGal/°C)",
                "How much the reading rises for each degree. Left blank: estimated.",
                None,
                decimals=4,
            ),
            p.text(
                "CALIBRATION_PROFILES",
                "Calibration profiles",
                """The profiles to estimate the gradient from, such as "8, 9". The others are then
                an independent check. Left blank: all.""",
            ),
            p.advanced(
                p.integer(
                    "TEMPERATURE_SMOOTHING",
                    "Smooth the temperature over (samples)",
                    "A running mean along each profile, for a noisy thermometer. 1 is none.",
                    1,
                    1,
                )
            ),
            p.advanced(
                p.field(
                    "TIME_FIELD",
                    "Time",
                    'For the full model\'s lag and drift. Left blank: a field such as "time".',
                )
            ),
            *shared.overlap_parameters(),
            p.vector_output("Corrected anomaly", "The track, with temp_corr and fa_corr."),
            p.report_output("Temperature report", "The ratio of each profile, and the fit."),
            QgsProcessingOutputNumber("GRADIENT_USED", "Gradient used (mGal/°C)"),
            *name_outputs(_PUBLISHED),
        ]

    def execute(self, job: Job) -> None:
        source = job.source("INPUT")
        anomaly = uncorrected_field(job, source, "anomaly") or require_column(
            source.fields().names(), (), "anomaly"
        )
        time = _time_field(job, source)
        thermometers = shared.temperature_fields(job, source, required=True)
        profile = shared.profile_field(job, source)
        fields = [anomaly, *thermometers, time]
        points, survey = shared.read_survey(
            job, source, profile, fields, job.stage(0.0, 0.35), positions=False
        )
        settings = TemperatureSettings(
            job.number("T0"),
            job.optional_number("GRADIENT"),
            job.text("CALIBRATION_PROFILES"),
            job.integer("TEMPERATURE_SMOOTHING"),
            TemperatureFit(job.choice("FIT")),
        )
        result = correct_temperature(
            measured(job, points, anomaly, FREE_AIR),
            [measured(job, points, name, TEMPERATURE) for name in thermometers],
            survey,
            settings,
            job.stage(0.35, 0.5),
            None if time is None else to_seconds(points.columns[time], job.check_cancel),
        )
        points.columns.clear()
        job.log(result.messages)
        if result.source != "given" and result.model is None:
            _log_table(job, result.ratios, result.source == "reference")
        job.chosen["GRADIENT"] = job.results["GRADIENT_USED"] = result.gradient
        job.facts["temperature_gradient"] = result.gradient
        report = temperature_report(result, survey, settings.t0) if job.given("REPORT") else None
        columns = {"temp_corr": result.correction, "fa_corr": result.corrected}
        if result.model is not None:
            columns["temp_sigma"] = result.model.sigma
        style = GraduatedStyle("fa_corr", "mGal")
        append_columns(job, points, columns, style, progress=job.stage(0.55, 1.0))
        if report is not None:
            job.write_report(report)
        publish_names(job, _PUBLISHED)
        subject = f"With a gradient of {result.gradient:.3f} mGal/°C, the corrected anomaly"
        job.conclude(range_of(subject, result.corrected))


def _time_field(job: Job, source: Any) -> str | None:
    """The times are optional, so several fields that could hold them are no error."""
    usual = tuple(best_columns(source.fields().names(), TIME_NAMES)[:1])
    return find_field(job, source, "TIME_FIELD", usual, "time")


def _log_table(job: Job, ratios: list[Any], against_reference: bool) -> None:
    for ratio in [ratio for ratio in ratios if ratio.used][:50]:
        line = f"{ratio.name}: {ratio.anomaly:.1f} mGal over {ratio.temperature:.3f} °C"
        job.note(
            f"Profile {line} is {ratio.gradient:.3f}." if against_reference else f"Profiles {line}."
        )


ALGORITHMS = (TemperatureCorrectionAlgorithm,)
