"""Depth points from Euler's equation."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from ...feedback import counted
from ...interpretation.euler import EulerSettings, euler_depths
from ...interpretation.views import BYTES_PER_CELL
from ...quantities.catalogue import NUMBER, SOURCE_DEPTH, STANDARD_ERROR
from ...quantities.records import Record, Records
from .. import parameters as p
from ..grids.filter_inputs import field_type_parameter, grid_parameters, input_field, read_gravity
from ..job import ToolJob
from ..looks import BY_DEPTH
from ..points import Shapes
from ..tool import Tool

DEPTH_FIELD = {"depth": Record.of(SOURCE_DEPTH, "the source's depth below the level of the grid")}


class Euler(Tool):
    key = "euler"
    title = "Euler depths"
    about = """Estimates the depths of dykes, contacts and compact bodies, each with its error and
    its structural index. There are points only where a source stands clear of the noise.

    Give it the anomaly grid itself, and reduce a magnetic grid to the pole first. Depths are metres
    below the level of the grid: take off the flying height for depth below ground.

    The structural index is the source's shape. For a magnetic field it is 0 for a contact, 1 for a
    dyke or a sill's edge, 2 for a pipe and 3 for a sphere. For gravity it is one less."""
    keywords = "euler deconvolution, depth, structural index, source, basement, cover, dyke, pipe"
    writes: ClassVar[Records] = {
        **DEPTH_FIELD,
        "depth_sd": Record.of(STANDARD_ERROR, "the depth's standard error", "m"),
        "index": Record.of(NUMBER, "the structural index"),
    }

    def define(self) -> Iterator[Any]:
        yield from grid_parameters()
        yield field_type_parameter()
        help = "Blank: chosen for each source. Too high an index gives too great a depth."
        yield p.number("INDEX", "Structural index", help, None, -1, 3, 1)
        yield p.vector_output(
            "Depths", "Points with depth (m), depth_sd (m, its standard error) and index."
        )
        yield p.report_output("Depth histogram", "The depths' histogram and statistics.")

    def execute(self, job: ToolJob) -> None:
        run_euler(job, job.optional_number("INDEX"))


def run_euler(job: ToolJob, index: float | None = None) -> None:
    grid, record = input_field(job, BYTES_PER_CELL, at_pole=True, depths=True)
    settings = EulerSettings(read_gravity(job, record), index)
    depths = euler_depths(grid, settings, job.stage(0.1, 0.9))
    job.log(depths.messages)
    job.write_features(
        Shapes(grid.projection, (depths.x, depths.y)),
        {field: getattr(depths, field) for field in Euler.writes},
        BY_DEPTH,
        progress=job.stage(0.9, 1),
        records=Euler.writes,
    )
    if job.given("REPORT"):
        job.report_on(depths, job.messages)
    conclude_depths(job, depths.depth, record)


def conclude_depths(job: ToolJob, depth: np.ndarray, record: Record) -> None:
    if upward := record.settings.get("upward"):
        job.note(
            f"The grid was continued {abs(upward):g} m {'up' if upward > 0 else 'down'}: depths "
            "count from its new level."
        )
    median = f", with a median of {np.median(depth):,.0f} m below the grid" if depth.size else ""
    job.conclude(f"{counted(depth.size, 'depth')}{median}.")


TOOLS = (Euler,)
