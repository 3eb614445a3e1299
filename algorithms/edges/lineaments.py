"""Dykes and contacts from the field itself."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, ClassVar

import numpy as np
from qgis.core import QgsGeometry, QgsLineString

from ...core.feedback import counted
from ...core.interpretation.lineaments import LineamentSettings, find_lineaments
from ...core.interpretation.views import BYTES_PER_CELL
from ...core.quantities.catalogue import ANGLE, LABEL, LENGTH, NUMBER
from ...core.quantities.records import Record, Records
from ...ui import compat
from ...ui.reports.edges import line_report
from ...ui.styles import GraduatedStyle
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..grids.filter_inputs import field_type_parameter, grid_parameters, input_field, read_gravity
from ..layers.projections import crs_of
from ..layers.sinks import write_features
from .euler import DEPTH_FIELD

AMPLITUDE = "the size of the anomaly across the line, in the grid's unit"
LINE_FIELDS = {
    "length": Record.of(LENGTH, "the line's length"),
    "strike": Record.of(ANGLE, "the line's strike, east of true north, from 0 to 180"),
}


class LineamentsAlgorithm(Algorithm):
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
            kind=compat.SOURCE_LINE,
        )
        yield p.report_output("Rose diagram", "The length of line in each direction.")

    def execute(self, job: Job) -> None:
        run_lineaments(job, "INPUT", job.optional_number("MIN_AMPLITUDE"))


def run_lineaments(job: Job, name: str, least: float | None = None) -> None:
    grid, record = input_field(job, BYTES_PER_CELL, True, True, name)
    settings = LineamentSettings(
        read_gravity(job, record),
        job.optional_number("MIN_LENGTH"),
        least,
        record.settings.get("line_direction"),
    )
    lines = find_lineaments(grid, settings, job.stage(0.1, 0.9))
    job.log(lines.messages)
    records = {**LineamentsAlgorithm.writes, "amplitude": Record.of(NUMBER, AMPLITUDE, record.unit)}
    write_features(
        job,
        line_geometries(lines.paths),
        compat.WKB_LINE,
        crs_of(grid.projection),
        {field: getattr(lines, field) for field in records},
        GraduatedStyle("amplitude", record.unit),
        progress=job.stage(0.9, 1),
        records=records,
    )
    if job.given("REPORT"):
        job.write_report(line_report(lines, job.messages))
    conclude_lines(job, lines.length)


def line_geometries(paths: Iterable[np.ndarray]) -> Iterator[Any]:
    return (QgsGeometry(QgsLineString(*path.T.tolist())) for path in paths)


def conclude_lines(job: Job, length: np.ndarray) -> None:
    job.conclude(f"{counted(len(length), 'line')}, {length.sum() / 1e3:,.1f} km in all.")


ALGORITHMS = (LineamentsAlgorithm,)
