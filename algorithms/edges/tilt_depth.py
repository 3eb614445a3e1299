"""Depth points from the tilt angle."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ...core.interpretation.tilt_depth import tilt_depth
from ...ui import compat
from ...ui.reports.edges import depth_report
from ...ui.styles import GraduatedStyle
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..grids.filter_inputs import edge_parameters, grid_parameters, input_grid, read_edge_settings
from ..layers.projections import crs_of
from ..layers.sinks import point_geometries, write_features


class TiltDepth(Algorithm):
    key = "tiltdepth"
    title = "Depth to contacts (tilt-depth)"
    about = """Estimates the depth to the top of steep contacts, at points along them, from the
    distance between the tilt angle's +45° and -45° contours (Salem et al. 2008).

    Give it the anomaly grid itself, not a tilt map, and reduce a magnetic grid to the pole first.
    Depths are metres below the level of the grid: take off the flying height for depth below
    ground. Upward continuation and smoothing are allowed for.

    Thin sheets and dykes come out too shallow, corners too deep. Depths under two cells are
    unreliable."""
    keywords = "depth, tilt, basement, contact, source, salem, gravity, magnetic"

    def define(self) -> Iterator[Any]:
        yield from grid_parameters()
        yield p.choice(
            "FIELD_TYPE",
            "Kind of field",
            "Gravity needs one more vertical derivative. The wrong kind gives wrong depths.",
            ["Magnetic, reduced to the pole", "Gravity"],
        )
        yield from edge_parameters()
        yield p.vector_output(
            "Depths",
            """Points with depth (m), half_width (m, half the distance between the contours, with no
            correction) and strength (the horizontal gradient, per metre).""",
        )
        yield p.report_output("Depth histogram", "The depths' histogram and statistics.")

    def execute(self, job: Job) -> None:
        gravity, settings = job.choice("FIELD_TYPE") == 1, read_edge_settings(job)
        job.note(f"The grid was taken as {'gravity' if gravity else 'magnetic, at the pole'}.")
        grid = input_grid(job)
        depths = tilt_depth(grid, gravity, settings, job.stage(0.1, 0.8))
        job.log(depths.messages)
        write_features(
            job,
            point_geometries(depths.x, depths.y),
            compat.WKB_POINT,
            crs_of(grid.projection),
            {"depth": depths.depth, "half_width": depths.half_width, "strength": depths.strength},
            GraduatedStyle("depth", "m", "plasma_r", size=1.6),
            progress=job.stage(0.8, 1),
        )
        if job.given("REPORT"):
            job.write_report(depth_report(depths, job.messages))


ALGORITHMS = (TiltDepth,)
