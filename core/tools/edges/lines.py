"""Lineaments from an edge map."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, ClassVar

from ...feedback import InputError
from ...filters.contents import check_edge_map
from ...interpretation.ridges import LineSettings, edge_lines
from ...quantities.catalogue import NUMBER
from ...quantities.records import Record, Records
from .. import parameters as p
from ..grids.filter_inputs import band_record, grid_parameters, input_grid
from ..job import ToolJob
from ..looks import FieldLook
from ..points import Shapes
from ..tool import Tool
from .lineaments import LINE_FIELDS, conclude_lines, run_lineaments


class EdgeLinesTool(Tool):
    key = "edgelines"
    title = "Trace the ridges of an edge map"
    about = """Traces the ridges of an edge map as lines, each with its length, strike and
    strength, and draws a rose diagram.

    Make the edge map first; MGTHG suits best. Lines are cut at sharp bends, so that each has one
    strike. For a tilt map, trace the zero crossings. On a real survey, "Lineaments" does better."""
    keywords = "lineament, ridge, fault, contact, trace, vectorise, strike, rose diagram, edge"
    writes: ClassVar[Records] = {
        **LINE_FIELDS,
        "strength": Record.of(NUMBER, "the edge map's mean along the line"),
    }

    def define(self) -> Iterator[Any]:
        yield from grid_parameters("The result of an edge filter, such as MGTHG.", "Edge map")
        yield p.choice(
            "TRACE",
            "Trace",
            "Most filters mark an edge by a ridge. The tilt angle marks it by a zero crossing.",
            ["Ridges", "Zero crossings"],
        )
        yield p.number(
            "THRESHOLD",
            "Threshold",
            """Ridges lower than this are left out; for zero crossings, those with a gentler
            gradient per km. Blank: 0.5 for MGTHG, and otherwise set from the map's values.""",
            None,
        )
        yield p.number(
            "MIN_LENGTH", "Shortest line (m)", "Blank: five cells.", None, minimum=0, decimals=1
        )
        help = """Lets a model offer both methods. Dykes and contacts are those of "Lineaments",
        with its fields; they come from the field, and not from the edge map."""
        methods = ["Ridges of the edge map", "Dykes and contacts of the field"]
        yield p.advanced(p.choice("LINE_METHOD", "Lines", help, methods))
        help = "For dykes and contacts: the grid that the edge map was made from."
        yield p.advanced(p.raster("FIELD", "Field", help, optional=True))
        yield p.vector_output(
            "Lineaments",
            """Lines with length (m), strike (degrees east of true north, 0 to 180) and strength
            (the edge map's mean value along the line).""",
            kind=p.LINES,
        )
        yield p.report_output("Rose diagram", "The length of line in each direction.")

    def execute(self, job: ToolJob) -> None:
        if job.choice("LINE_METHOD") == 1:
            if not job.given("FIELD"):
                raise InputError('Dykes and contacts come from the field. Give it as "Field".')
            run_lineaments(job, "FIELD")
            return
        settings = LineSettings(
            job.optional_number("THRESHOLD"),
            job.optional_number("MIN_LENGTH"),
            job.choice("TRACE") == 1,
        )
        grid = input_grid(job)
        with job.logging() as messages:
            check_edge_map(band_record(job), grid.values, settings.zero_crossings, messages)
        lines = edge_lines(grid, settings, job.stage(0.1, 0.8))
        job.log(lines.messages)
        job.chosen["THRESHOLD"] = lines.threshold
        job.write_features(
            Shapes(grid.projection, lines=lines.paths),
            {"length": lines.length, "strike": lines.strike, "strength": lines.strength},
            FieldLook("length", "m", "viridis_r"),
            progress=job.stage(0.8, 1),
        )
        if job.given("REPORT"):
            job.report_on(lines, job.messages)
        conclude_lines(job, lines.length)


TOOLS = (EdgeLinesTool,)
