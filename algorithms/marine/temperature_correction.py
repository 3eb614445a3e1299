"""The temperature correction of an AUV gravimeter."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputNumber

from ...core.marine.temperature import TemperatureSettings, correct_temperature
from ...core.quantities.names import FREE_AIR_NAMES
from ...ui.reports.temperature import temperature_report
from ...ui.styles import GraduatedStyle
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..layers.fields import require_field
from ..layers.sinks import append_columns
from ..lines import survey_input as shared


class TemperatureCorrection(Algorithm):
    key = "temperaturecorrection"
    title = "Temperature correction"
    about = """Takes out the effect of the accelerometers' temperature on an AUV's gravity anomaly,
        which can be hundreds of mGal.

        Adds temp_corr, which is (T0 − T) × gradient, and fa_corr, the anomaly plus temp_corr.

        Unless you give the gradient, it is the mean over the calibration profiles of (reference −
        anomaly) / (T0 − T). With no reference it comes from lines that repeat each other at
        different temperatures, which is far less exact. Samples with g_ok false are corrected, but
        take no part in the estimate."""
    keywords = "AUV, thermal, drift, bias, gradient, calibration, accelerometer, GraviMob"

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
            *shared.overlap_parameters(),
            p.vector_output("Corrected anomaly", "The track, with temp_corr and fa_corr."),
            p.report_output("Temperature report", "The ratio of each profile, and the fit."),
            QgsProcessingOutputNumber("GRADIENT_USED", "Gradient used (mGal/°C)"),
        ]

    def execute(self, job: Job) -> None:
        source = job.source("INPUT")
        anomaly = require_field(job, source, "ANOMALY_FIELD", FREE_AIR_NAMES, "anomaly")
        thermometers = shared.temperature_fields(job, source, required=True)
        profile = shared.profile_field(job, source)
        points, survey = shared.read_survey(
            job, source, profile, [anomaly, *thermometers], job.stage(0.0, 0.35), positions=False
        )
        settings = TemperatureSettings(
            job.number("T0"),
            job.optional_number("GRADIENT"),
            job.text("CALIBRATION_PROFILES"),
            job.integer("TEMPERATURE_SMOOTHING"),
        )
        result = correct_temperature(
            points.numbers(anomaly),
            [points.numbers(name) for name in thermometers],
            survey,
            settings,
            job.stage(0.35, 0.5),
        )
        points.columns.clear()
        job.log(result.messages)
        if result.source != "given":
            _log_table(job, result.ratios, result.source == "reference")
        job.chosen["GRADIENT"] = job.results["GRADIENT_USED"] = result.gradient
        report = temperature_report(result, survey, settings.t0) if job.given("REPORT") else None
        columns = {"temp_corr": result.correction, "fa_corr": result.corrected}
        style = GraduatedStyle("fa_corr", "mGal")
        append_columns(job, points, columns, style, progress=job.stage(0.55, 1.0))
        if report is not None:
            job.write_report(report)


def _log_table(job: Job, ratios: list[Any], against_reference: bool) -> None:
    for ratio in [ratio for ratio in ratios if ratio.used][:50]:
        line = f"{ratio.name}: {ratio.anomaly:.1f} mGal over {ratio.temperature:.3f} °C"
        job.note(
            f"Profile {line} is {ratio.gradient:.3f}." if against_reference else f"Profiles {line}."
        )


ALGORITHMS = (TemperatureCorrection,)
