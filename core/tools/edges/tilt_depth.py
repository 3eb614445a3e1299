"""Depth points from the tilt angle."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, ClassVar

from ...interpretation.tilt_depth import tilt_depth
from ...quantities.catalogue import LENGTH, NUMBER
from ...quantities.records import Record, Records
from .. import parameters as p
from ..grids.filter_inputs import (
    edge_parameters,
    field_type_parameter,
    grid_parameters,
    input_field,
    read_edge_settings,
    read_gravity,
)
from ..job import ToolJob
from ..looks import BY_DEPTH
from ..points import Shapes
from ..tool import Tool
from .euler import DEPTH_FIELD, conclude_depths, run_euler


class TiltDepth(Tool):
    key = "tiltdepth"
    title = "Tilt-depth of contacts"
    about = """Estimates the depth to the top of steep contacts, at points along them, from the
    distance between the tilt angle's +45° and -45° contours (Salem et al. 2008).

    Give it the anomaly grid itself, not a tilt map, and reduce a magnetic grid to the pole first.
    Depths are metres below the level of the grid: take off the flying height for depth below
    ground. Upward continuation and smoothing are allowed for.

    Thin sheets and dykes come out too shallow, corners too deep. Depths under two cells are
    unreliable."""
    keywords = "depth, tilt, basement, contact, source, salem, gravity, magnetic"
    writes: ClassVar[Records] = {
        **DEPTH_FIELD,
        "half_width": Record.of(LENGTH, "half the distance between the tilt's ±45° contours"),
        "strength": Record.of(NUMBER, "the horizontal gradient at the contact, per metre"),
    }

    def define(self) -> Iterator[Any]:
        yield from grid_parameters()
        yield field_type_parameter(0)
        help = """Keeps the depths along the contacts that "Lineaments" finds, and leaves out
        those of noise, flight-line stripes and dykes."""
        yield p.in_dialog(p.flag("SCREEN", "Only on clear contacts", help, False), True)
        yield from edge_parameters()
        help = """Lets a model offer both methods. Euler's is that of "Euler depths", with its
        fields; it suits dykes too, and takes no setting but the kind of field."""
        yield p.advanced(p.choice("DEPTH_METHOD", "Depths by", help, ["Tilt-depth", "Euler"]))
        yield p.vector_output(
            "Depths",
            """Points with depth (m), half_width (m, half the distance between the contours, with no
            correction) and strength (the horizontal gradient, per metre).""",
        )
        yield p.report_output("Depth histogram", "The depths' histogram and statistics.")

    def execute(self, job: ToolJob) -> None:
        if job.choice("DEPTH_METHOD") == 1:
            run_euler(job)
            return
        settings = read_edge_settings(job)
        grid, record = input_field(job, at_pole=True, depths=True)
        gravity = read_gravity(job, record)
        depths = tilt_depth(grid, gravity, settings, job.stage(0.1, 0.8), job.flag("SCREEN"))
        job.log(depths.messages)
        job.write_features(
            Shapes(grid.projection, (depths.x, depths.y)),
            {"depth": depths.depth, "half_width": depths.half_width, "strength": depths.strength},
            BY_DEPTH,
            progress=job.stage(0.8, 1),
        )
        if job.given("REPORT"):
            job.report_on(depths, job.messages)
        conclude_depths(job, depths.depth, record)


TOOLS = (TiltDepth,)
