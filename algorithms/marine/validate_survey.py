"""Statistics of repeats, crossings and the reference."""

from __future__ import annotations

from contextlib import suppress
from typing import Any, ClassVar

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingOutputNumber

from ...core.feedback import InputError, Messages, counted
from ...core.marine.thermometer import mean_temperature
from ...core.marine.validation import (
    CROSSING,
    REFERENCE,
    REPEAT,
    Comparison,
    Statistics,
    Validation,
    validate_survey,
)
from ...core.quantities import catalogue as q
from ...core.quantities.names import require_column
from ...core.quantities.records import Record
from ...core.tools import parameters as p
from ...core.tools.fields import measured
from ...core.tools.lines import survey_input as shared
from ...ui import compat
from ...ui.reports.validation import validation_report
from ..framework.base import Algorithm
from ..framework.job import Job
from ..layers.sinks import write_features
from .chain_fields import corrected_field, uncorrected_field

_STATISTICS = {
    "mean": "mean of the differences",
    "std": "their standard deviation",
    "rms": "their RMS",
    "error": "error of one profile, STD/√2",
}


class ValidateSurvey(Algorithm):
    key = "validatesurvey"
    title = "Validate a survey"
    about = """Measures how good an AUV or ship survey is, from the profiles that repeat or cross
        each other and from a reference. It finds the repeats and crossings by position.

        The table has a row for each repeat, each crossing, and each profile against the reference.
        It gives the mean, STD and RMS of the differences (profile_a minus profile_b, or minus the
        reference) and the error of one profile, STD/√2, in mGal. Fields that end in _raw are
        before correction, and those in _corr after it.

        The report adds profile plots and histograms. Samples flagged as bad are left out."""
    keywords = "AUV, ship, accuracy, quality, QC, repeatability, crossover, statistics, report"
    writes: ClassVar = {
        "kind": Record.of(q.LABEL, "repeat, crossing or reference"),
        "profile_a": Record.of(q.LABEL, "the first profile of a comparison"),
        "profile_b": Record.of(q.LABEL, "the profile that is subtracted from it"),
        "count": Record.of(q.NUMBER, "points compared"),
        "length": Record.of(q.LENGTH, "length compared"),
        "depth_diff": Record.of(q.LENGTH, "mean depth of the first profile less the second's"),
        **{
            f"{name}_{stage}": Record.of(q.GRAVITY_TERM, f"{meaning}, {when} correction")
            for stage, when in (("raw", "before"), ("corr", "after"))
            for name, meaning in _STATISTICS.items()
        },
    }

    def define(self) -> list[Any]:
        return [
            p.layer("INPUT", "Track", "Points along survey lines, with an anomaly."),
            p.field(
                "ANOMALY_FIELD",
                "Anomaly before correction (mGal)",
                'Left blank: a field such as "free_air". One of the two anomalies is enough.',
            ),
            p.field(
                "CORRECTED_FIELD",
                "Anomaly after correction (mGal)",
                'Left blank: the newest of "fa_corr" and "levelled", if the layer has one.',
            ),
            shared.reference_parameter("Each profile is compared with it."),
            shared.profile_parameter("With none, only the reference can be compared."),
            p.advanced(shared.temperature_parameter("Drawn beside the differences in the report.")),
            *shared.overlap_parameters(),
            p.vector_output("Validation", "A table of the comparisons.", kind=p.TABLE),
            p.report_output("Validation report", "The statistics, profile plots and histograms."),
            QgsProcessingOutputNumber("REPEAT_ERROR", "Error of one profile, from repeats (mGal)"),
            QgsProcessingOutputNumber("REFERENCE_RMS", "RMS against the reference (mGal)"),
        ]

    def execute(self, job: Job) -> None:
        source = job.source("INPUT")
        fields = [
            uncorrected_field(job, source, "uncorrected anomaly"),
            corrected_field(job, source),
        ]
        if not any(fields):
            require_column(source.fields().names(), (), "anomaly")
        thermometers = shared.temperature_fields(job, source, required=False)
        profile = shared.profile_field(job, source)
        points, survey = shared.read_survey(
            job, source, profile, [*fields, *thermometers], job.stage(0.0, 0.4)
        )
        raw, corrected = (
            np.full(len(points), np.nan)
            if name is None
            else measured(job, points, name, q.FREE_AIR)
            for name in fields
        )
        result = validate_survey(raw, corrected, survey, job.stage(0.4, 0.5))
        job.log(result.messages)
        report = None
        if job.given("REPORT"):
            readings = [measured(job, points, name, q.TEMPERATURE) for name in thermometers]
            temperature = None
            with suppress(InputError):  # the plots can do without
                temperature = mean_temperature(readings, Messages()) if readings else None
            report = validation_report(
                result, survey, raw, corrected, temperature, job.stage(0.5, 0.95)
            )
        table = _table(result.comparisons)
        write_features(job, None, compat.WKB_NONE, QgsCoordinateReferenceSystem(), table, None)
        if report is not None:
            job.write_report(report)
        for name, value in (
            ("REPEAT_ERROR", result.final(REPEAT).error),
            ("REFERENCE_RMS", result.final(REFERENCE).rms),
        ):
            job.results[name] = value if np.isfinite(value) else None
        job.conclude(_conclusion(result))


def _conclusion(result: Validation) -> str:
    figures = (
        ("the error of one profile is {:.2f} mGal", result.final(REPEAT).error),
        ("crossings differ by {:.2f} mGal RMS", result.final(CROSSING).rms),
        ("the reference is met to {:.2f} mGal RMS", result.final(REFERENCE).rms),
    )
    known = "; ".join(text.format(value) for text, value in figures if np.isfinite(value))
    return f"Of {counted(len(result.comparisons), 'comparison')}: {known or 'none at one depth'}."


def _table(comparisons: list[Comparison]) -> dict[str, np.ndarray]:
    stages = {
        "raw": [Statistics.of(comparison.raw) for comparison in comparisons],
        "corr": [Statistics.of(comparison.corrected) for comparison in comparisons],
    }
    return {
        "kind": np.array([comparison.kind for comparison in comparisons], object),
        "profile_a": np.array([comparison.first for comparison in comparisons], object),
        "profile_b": np.array([comparison.second for comparison in comparisons], object),
        "count": np.array([max(a.count, b.count) for a, b in zip(*stages.values())]),
        "length": np.array([comparison.length for comparison in comparisons], float),
        "depth_diff": np.array([comparison.depth_difference for comparison in comparisons]),
        **{
            f"{name}_{stage}": np.array([getattr(row, name) for row in rows])
            for stage, rows in stages.items()
            for name in _STATISTICS
        },
    }


ALGORITHMS = (ValidateSurvey,)
