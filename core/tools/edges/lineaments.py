"""Dykes and contacts from the field itself."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from ...feedback import counted
from ...interpretation.lineaments import LineamentSettings, find_lineaments
from ...interpretation.views import BYTES_PER_CELL
from ...quantities.catalogue import ANGLE, LABEL, LENGTH, NUMBER
from ...quantities.records import Record, Records
from .. import parameters as p
from ..grids.filter_inputs import field_type_parameter, grid_parameters, input_field, read_gravity
from ..job import ToolJob
from ..looks import FieldLook
from ..points import Shapes
from ..tool import Tool
from .euler import DEPTH_FIELD

AMPLITUDE = "the size of the anomaly across the line, in the grid's unit"
LINE_FIELDS = {
    "length": Record.of(LENGTH, "the line's length"),
    "strike": Record.of(ANGLE, "the line's strike, east of true north, from 0 to 180"),
}


class LineamentsTool(Tool):
    key = "lineaments"
    title = "Lineaments: dykes and contacts"
    about = """Draws one line along each dyke or contact of a gravity or magnetic grid, with its
    kind, strike, amplitude and depth, and a rose diagram.

    Give it the anomaly grid itself, and reduce a magnetic grid to the pole first. A line must stand
    clear of the grid's noise and flight-line stripes, and be about four times as long as it is
    deep. A body over three times as wide as it is deep is two contacts.

    Depths are metres below the level of the grid: take off the flying height for depth below
    ground."""
    keywords = "lineament, dyke, dike, contact, fault, structure, worms, strike, rose diagram, tmi"
    writes: ClassVar[Records] = {
        "kind": Record.of(LABEL, "dyke or contact"),
        **LINE_FIELDS,
        "amplitude": Record.of(NUMBER, AMPLITUDE),
        **DEPTH_FIELD,
    }

    def define(self) -> Iterator[Any]:
        yield from grid_parameters()
        yield field_type_parameter()
        help = "In the grid's unit. Blank: 2% of the strong lines' amplitude. 0 keeps all."
        yield p.number("MIN_AMPLITUDE", "Least amplitude", help, None, 0)
        help = "Blank: no limit but the depth's."
        yield p.number("MIN_LENGTH", "Shortest line (m)", help, None, 0, decimals=1)
        yield p.vector_output(
            "Lineaments",
            """Lines with kind (dyke or contact), length (m), strike (degrees east of true north, 0
            to 180), amplitude (in the grid's unit) and depth (m).""",
            kind=p.LINES,
        )
        yield p.report_output("Rose diagram", "The length of line in each direction.")

    def execute(self, job: ToolJob) -> None:
        run_lineaments(job, "INPUT", job.optional_number("MIN_AMPLITUDE"))


def run_lineaments(job: ToolJob, name: str, least: float | None = None) -> None:
    grid, record = input_field(job, BYTES_PER_CELL, True, True, name)
    settings = LineamentSettings(
        read_gravity(job, record),
        job.optional_number("MIN_LENGTH"),
        least,
        record.settings.get("line_direction"),
    )
    lines = find_lineaments(grid, settings, job.stage(0.1, 0.9))
    job.log(lines.messages)
    records = {**LineamentsTool.writes, "amplitude": Record.of(NUMBER, AMPLITUDE, record.unit)}
    job.write_features(
        Shapes(grid.projection, lines=lines.paths),
        {field: getattr(lines, field) for field in records},
        FieldLook("amplitude", record.unit),
        progress=job.stage(0.9, 1),
        records=records,
    )
    if job.given("REPORT"):
        job.report_on(lines, job.messages)
    conclude_lines(job, lines.length)


def conclude_lines(job: ToolJob, length: np.ndarray) -> None:
    job.conclude(f"{counted(len(length), 'line')}, {length.sum() / 1e3:,.1f} km in all.")


TOOLS = (LineamentsTool,)
