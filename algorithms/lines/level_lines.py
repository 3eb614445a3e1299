"""Crossover levelling of ship or AUV lines."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputNumber

from ...core.lines.levelling import level_lines
from ...core.lines.survey import rms
from ...core.quantities.names import FREE_AIR_NAMES, GRAVITY_NAMES, require_column
from ...ui import compat
from ...ui.reports.levelling import levelling_report
from ...ui.styles import GraduatedStyle
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..layers.sinks import append_columns, point_geometries, write_features
from . import survey_input as shared


class LevelLines(Algorithm):
    key = "levellines"
    title = "Level lines"
    about = """Shifts each line of a ship or AUV survey so that the lines agree where they cross or
        repeat each other, which takes the stripes out of a map.

        A bias, and if you wish a steady drift, is fitted to each line by least squares. Adds
        lev_corr, the correction, and levelled, the value plus lev_corr.

        Crossovers give no absolute level: the biases average zero, unless you name lines to keep
        fixed. Lines at different depths are tied only through a reference field."""
    keywords = (
        "levelling, leveling, crossover, tie line, mistie, adjustment, bias, drift, ship, AUV"
    )

    def define(self) -> list[Any]:
        crossovers = p.vector_output(
            "Crossovers",
            "A point at each crossover, with the difference before and after levelling.",
            "CROSSOVERS",
            optional=True,
        )
        crossovers.setCreateByDefault(False)
        return [
            p.layer("INPUT", "Survey lines", "Points along the lines, in any CRS."),
            p.field(
                "VALUE_FIELD",
                "Value to level (mGal)",
                'Left blank: "fa_corr", else a field such as "free_air", else "gravity".',
            ),
            shared.profile_parameter("It is needed."),
            p.flag(
                "DRIFT",
                "Fit a drift to each line",
                """Lets the correction change steadily along each line whose crossovers span at
                least a quarter of it. It needs several tie lines.""",
                False,
            ),
            p.text(
                "FIXED_PROFILES",
                "Lines to keep fixed",
                'Lines that you trust, such as "8, 9". The others are brought to their level.',
            ),
            p.advanced(shared.reference_parameter("It only allows for differences in depth.")),
            *shared.overlap_parameters(),
            p.vector_output("Levelled lines", "The points, with lev_corr and levelled."),
            crossovers,
            p.report_output("Levelling report", "Each line's bias and drift, and the crossovers."),
            QgsProcessingOutputNumber("RMS_BEFORE", "Crossover RMS before levelling"),
            QgsProcessingOutputNumber("RMS_AFTER", "Crossover RMS after levelling"),
        ]

    def execute(self, job: Job) -> None:
        source = job.source("INPUT")
        names = source.fields().names()
        usual = [("fa_corr",), FREE_AIR_NAMES, GRAVITY_NAMES]
        value = shared.preferred_field(job, source, "VALUE_FIELD", usual, "value to level")
        value = value or require_column(names, (), "value to level")
        profile = shared.profile_field(job, source) or require_column(names, (), "line")
        points, survey = shared.read_survey(job, source, profile, [value], job.stage(0.0, 0.3))
        result = level_lines(
            points.numbers(value),
            survey,
            job.flag("DRIFT"),
            job.text("FIXED_PROFILES"),
            job.stage(0.3, 0.55),
        )
        job.log(result.messages)
        ties = result.ties
        job.results.update(RMS_BEFORE=rms(ties.before), RMS_AFTER=rms(ties.after))
        report = levelling_report(result, survey) if job.given("REPORT") else None
        columns = {"lev_corr": result.correction, "levelled": result.levelled}
        style = GraduatedStyle("levelled", "mGal")
        append_columns(job, points, columns, style, progress=job.stage(0.6, 1.0))
        if job.given("CROSSOVERS") and points.projection is not None:
            labels = np.array(survey.profiles.names, object)
            write_features(
                job,
                point_geometries(*points.projection.from_lonlat(ties.longitude, ties.latitude)),
                compat.WKB_POINT,
                source.sourceCrs(),
                {
                    "profile_a": labels[ties.first],
                    "profile_b": labels[ties.second],
                    "before": ties.before,
                    "after": ties.after,
                },
                GraduatedStyle("after", "mGal"),
                "CROSSOVERS",
            )
        if report is not None:
            job.write_report(report)


ALGORITHMS = (LevelLines,)
