"""Micro-levelling."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...lines.microlevelling import MicroLevelling, micro_level
from ...lines.overlaps import in_plane
from ...quantities import catalogue as q
from ...quantities.records import Record
from ...statistics import rms
from .. import parameters as p
from ..grids.gridding_inputs import plane_coordinates
from ..job import ToolJob
from ..looks import DIVERGING, FieldLook, GridLook
from ..points import Points, placed
from ..tool import Tool
from . import survey_input as shared
from . import value_input as value


class MicroLevel(Tool):
    key = "microlevel"
    title = "Micro-level lines"
    about = """Takes out the stripes along the survey lines that levelling has left, by comparing
        each line with its neighbours. It needs no tie lines, and leaves any as they are.

        It takes only what is narrow across the lines, long along them, and small, so a dyke that
        runs along the lines is kept. Adds ml_corr, the correction, and microlev, the value plus
        ml_corr. Look at what it took, in the report or as a grid: it should show no geology."""
    keywords = "microlevelling, microleveling, decorrugation, corrugation, stripes, line noise"
    writes = {  # noqa: RUF012
        "ml_corr": Record.of(q.NUMBER, "the micro-levelling correction, in the unit of the values"),
        "microlev": Record.of(q.POTENTIAL_FIELD, "the value plus `ml_corr`"),
    }

    def define(self) -> list[Any]:
        removed = p.raster_output("Stripes taken out", "As a grid.", "REMOVED", optional=True)
        return [
            p.layer("INPUT", "Survey lines", "Points along parallel lines, in any CRS."),
            p.field(
                "VALUE_FIELD",
                "Value to micro-level",
                """Left blank: the newest field that Isogal has added, such as "levelled", else one
                with a name such as "mag" or "tmi".""",
            ),
            shared.profile_parameter("With none, the lines are found from the track's turns."),
            p.number(
                "LENGTH",
                "Shortest stripe (m)",
                """Anything shorter along the lines is taken for geology. Left blank: ten times the
                distance between the lines.""",
                None,
                0,
            ),
            p.number(
                "LIMIT",
                "Largest error",
                """In the unit of the values. Anything larger is taken for geology. Left blank: from
                how much the lines differ from their neighbours.""",
                None,
                0,
            ),
            shared.order_parameter(),
            p.vector_output("Micro-levelled lines", "The points, with ml_corr and microlev."),
            p.off(removed),
            p.report_output("Micro-levelling report", "A map of the stripes that were taken out."),
            value.result_output(),
        ]

    def execute(self, job: ToolJob) -> None:
        source = job.source("INPUT")
        field = value.value_field(job, source, "value to micro-level")
        profile, order = shared.profile_field(job, source), shared.order_field(job, source)
        points = job.read_points(source, [field, profile, order], job.stage(0, 0.3))
        values, record = value.read_values(job, points, field)
        lines = shared.read_profiles(job, points, profile, order)[0]
        points = placed(job, points)
        xy = in_plane(*points.lonlat()) if points.projection else points.x + 1j * points.y
        limits = job.optional_number("LENGTH"), job.optional_number("LIMIT")
        result = micro_level(xy.real, xy.imag, values, lines, *limits, job.stage(0.3, 0.55))
        value.log_result(job, result.messages, record)
        job.chosen.update(LENGTH=result.length, LIMIT=result.limit)
        records = value.corrected_records(record, "microlev", "ml_corr", "micro-levelled")
        if job.given("REPORT"):
            job.report_on(result, xy, record.unit)
        if job.given("REMOVED"):
            _write_stripes(job, points, result, records["ml_corr"])
        columns = {"ml_corr": result.correction, "microlev": result.levelled}
        style = FieldLook("microlev", record.unit)
        job.append_columns(points, columns, style, progress=job.stage(0.7, 1), records=records)
        job.results["RESULT_FIELD"] = job.written_as["microlev"]
        job.conclude(
            f"Stripes of {rms(result.correction):.3g} {record.unit} RMS were taken out, and "
            f"{np.abs(result.correction).max():.3g} at the most.".replace("  ", " ")
            if result.correction.any()
            else "The lines show no stripes, and were not changed."
        )


def _write_stripes(job: ToolJob, points: Points, result: MicroLevelling, record: Record) -> None:
    from ...gridding.line_data import LineGridding
    from ...gridding.scattered import GriddingSettings, grid_points

    x, y, projection = plane_coordinates(job, points)
    settings = GriddingSettings(lines=LineGridding(reject_spikes=False, leave_ties=True))
    gridded = grid_points(
        x, y, -result.correction, projection, settings, job.stage(0.55, 0.7), result.pattern.lines
    )
    style = GridLook(record.unit, DIVERGING, symmetric=True)
    job.write_grids({"Stripes": gridded.grid}, style, "REMOVED", records={"Stripes": record})


TOOLS = (MicroLevel,)
