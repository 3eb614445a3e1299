"""Crossover levelling of aircraft, drone, ship or AUV lines."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...geodesy import LocalPlane
from ...lines.crossovers import NoCrossovers
from ...lines.levelling import Levelling, level_lines, level_track
from ...lines.pattern import are_tracks
from ...lines.survey import Survey
from ...quantities import catalogue as q
from ...quantities.records import Record
from ...statistics import rms
from .. import parameters as p
from ..job import ToolJob
from ..looks import FieldLook
from ..points import Points, Shapes, placed
from ..tool import Tool
from . import survey_input as shared
from . import value_input as value

_LOCAL = LocalPlane(0.0, 0.0)  # where a survey with no CRS is put


class LevelLines(Tool):
    key = "levellines"
    title = "Level lines at their crossings"
    about = """Shifts each line of an aircraft, drone, ship or AUV survey so that the lines agree
        where they cross or repeat each other, which takes the stripes out of a map.

        A bias, and if you wish a drift, is fitted to each line. Crossings on steep gradients count
        less, and bad ones hardly at all. Adds lev_corr, the correction, and levelled, the value
        plus lev_corr. A track without line numbers is split at its turns, and gets line_found.

        Crossovers give no absolute level: the biases average zero, unless you name lines to keep
        fixed. Lines at different depths are tied only through a reference field."""
    keywords = (
        "levelling, leveling, crossover, tie line, mistie, adjustment, bias, drift, heading error, "
        "aeromagnetic, airborne, drone, UAV, ship, AUV"
    )
    writes = {  # noqa: RUF012
        "lev_corr": Record.of(q.NUMBER, "the levelling correction, in the unit of the values"),
        "levelled": Record.of(q.POTENTIAL_FIELD, "the value plus `lev_corr`"),
        shared.LINE_FOUND: Record.of(
            q.LABEL, "the number of a line found in a track; NULL in a turn", line_found=True
        ),
        "profile_a": Record.of(q.LABEL, "a crossover's first line"),
        "profile_b": Record.of(q.LABEL, "a crossover's second line"),
        "before": Record.of(q.NUMBER, "the first line's value less the second's"),
        "after": Record.of(q.NUMBER, "the same after levelling"),
        "rejected": Record.of(q.LABEL, "whether the crossover was given almost no weight"),
    }

    def define(self) -> list[Any]:
        crossovers = p.vector_output(
            "Crossovers",
            "A point at each crossover, with the difference before and after levelling.",
            "CROSSOVERS",
            optional=True,
        )
        drift = p.flag(
            "DRIFT",
            "Fit a drift to each line",
            """Lets the correction change along each line whose crossovers span at least a quarter
            of it. It needs several tie lines.""",
            False,
        )
        varying = p.flag(
            "VARYING_DRIFT",
            "Let the drift vary",
            """The drift may bend between the ties, as far as the crossovers show it to: the daily
            variation of the magnetic field does. Else it is steady.""",
            False,
        )
        split = p.flag(
            "SPLIT",
            "Split flights into lines",
            "If the line field names whole flights that go to and fro, split them at their turns.",
            False,
        )
        untied = p.flag(
            "ALLOW_NO_TIES",
            "Accept a survey without ties",
            "If no lines meet, warn and pass the values on as they are, instead of stopping.",
            False,
        )
        return [
            p.layer("INPUT", "Survey lines", "Points along the lines, in any CRS."),
            p.field(
                "VALUE_FIELD",
                "Value to level",
                """Left blank: the newest field that Isogal has added, else one with a name such as
                "free_air", "mag" or "tmi".""",
            ),
            shared.profile_parameter("With none, the lines are found from the track's turns."),
            p.in_dialog(drift, True),
            p.text(
                "FIXED_PROFILES",
                "Lines to keep fixed",
                'Lines that you trust, such as "8, 9". The others are brought to their level.',
            ),
            p.advanced(p.in_dialog(varying, True)),
            p.advanced(p.in_dialog(split, True)),
            p.advanced(untied),
            p.advanced(value.height_parameter("Crossings at different heights count less.")),
            p.advanced(shared.reference_parameter("It only allows for differences in depth.")),
            *shared.overlap_parameters(),
            p.vector_output("Levelled lines", "The points, with lev_corr and levelled."),
            p.off(crossovers),
            p.report_output("Levelling report", "Each line's bias and drift, and the crossovers."),
            p.number_result("RMS_BEFORE", "Crossover RMS before levelling"),
            p.number_result("RMS_AFTER", "Crossover RMS after levelling"),
            value.result_output(),
            p.text_result("LINE_FIELD", "Name of the field that names the lines"),
        ]

    def execute(self, job: ToolJob) -> None:
        source = job.source("INPUT")
        usual = tuple(shared.latest(source, "fa_corr")), ("free_air",)
        field = value.value_field(job, source, "value to level", *usual)
        profile, height = shared.profile_field(job, source), value.sensor_height_field(job, source)
        points, survey = shared.read_survey(
            job, source, profile, [field, height], job.stage(0.0, 0.3), positions=False
        )
        values, record = value.read_values(job, points, field)
        survey = _airborne(job, points, _on_earth(job, points, survey), record, height)
        split = len(survey.profiles) == 1 or (
            job.flag("SPLIT") and are_tracks(survey.xy, survey.profiles)
        )
        options = job.flag("DRIFT"), job.text("FIXED_PROFILES"), job.stage(0.3, 0.55)
        columns: dict[str, np.ndarray] = {"lev_corr": np.zeros(len(points)), "levelled": values}
        try:
            level = level_track if split else level_lines
            result = level(values, survey, *options, job.flag("VARYING_DRIFT"))
        except NoCrossovers:
            if not job.flag("ALLOW_NO_TIES"):
                raise
            job.warn("No two lines cross, so they were not levelled. Include any tie lines.")
        else:
            result.messages.warn_rows(
                np.isnan(result.correction), "point", "with no line: left NULL."
            )
            value.log_result(job, result.messages, record)
            columns.update(lev_corr=result.correction, levelled=result.levelled)
            if result.lines is not survey.profiles:
                columns[shared.LINE_FOUND] = result.lines.numbers(len(points))
            _describe(job, points, survey, result, record.unit)
        records = value.corrected_records(record, "levelled", "lev_corr", "levelled")
        style = FieldLook("levelled", record.unit)
        job.append_columns(points, columns, style, progress=job.stage(0.6, 1.0), records=records)
        job.results.update(
            RESULT_FIELD=job.written_as["levelled"],
            LINE_FIELD=job.written_as.get(shared.LINE_FOUND, profile or ""),
        )


def _on_earth(job: ToolJob, points: Points, survey: Survey) -> Survey:
    if points.projection is not None:
        return survey
    placed(job, points)
    longitude, latitude = _LOCAL.to_lonlat(*(v - np.nanmean(v) for v in (points.x, points.y)))
    return replace(survey, longitude=longitude, latitude=latitude)


def _airborne(
    job: ToolJob, points: Points, survey: Survey, record: Record, height: str | None
) -> Survey:
    """A magnetometer's Z is a height, at which lines may differ, and not a diver's depth."""
    if record.holds(*q.MAGNETIC_FIELDS) and not job.given("DEPTH_FIELD"):
        survey = replace(survey, depth=None)
    elif survey.depth is not None and np.isfinite(survey.depth).any():
        return survey
    return replace(survey, height=value.read_heights(job, points, height))


def _describe(job: ToolJob, points: Points, survey: Survey, result: Levelling, unit: str) -> None:
    ties = result.ties
    job.results.update(RMS_BEFORE=rms(ties.before), RMS_AFTER=rms(ties.after))
    before, after = (np.median(np.abs(side)) for side in (ties.before, ties.after))
    job.conclude(
        f"The lines were moved by {rms(result.correction):.3g} {unit} RMS. The median mis-tie was "
        f"{before:.3g}, and is now {after:.3g}.".replace("  ", " ")
    )
    if job.given("REPORT"):
        job.report_on(result, survey, unit)
    if not job.given("CROSSOVERS"):
        return
    x, y = (points.projection or _LOCAL).from_lonlat(ties.longitude, ties.latitude)
    if points.projection is None:
        x, y = x + np.nanmean(points.x), y + np.nanmean(points.y)
    labels = np.array(result.lines.names, object)
    columns = {
        "profile_a": labels[ties.first],
        "profile_b": labels[ties.second],
        "before": ties.before,
        "after": ties.after,
        "rejected": ties.rejected,
    }
    records = {name: replace(LevelLines.writes[name], unit=unit) for name in ("before", "after")}
    shapes = Shapes(points.projection, (x, y), like=points.source)
    job.write_features(shapes, columns, FieldLook("after", unit), "CROSSOVERS", records=records)


TOOLS = (LevelLines,)
