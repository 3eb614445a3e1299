"""Derivatives, continuation and reduction to the pole."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...filters import pole, transforms
from ...filters.contents import check_reducible, is_gravity, per_metre
from ...quantities.catalogue import DERIVATIVE, MAGNETIC_ANOMALY, POTENTIAL_FIELD
from ...quantities.records import Record
from .. import parameters as p
from ..job import ToolJob
from ..looks import ABOUT_ZERO, GridLook
from ..tool import Tool
from .filter_inputs import (
    band_record,
    field_direction_parameters,
    grid_parameters,
    input_field,
    input_grid,
    read_pole_settings,
    read_remanence,
    read_vertical,
    remanence_parameters,
    same_field,
    vertical_parameters,
    write_result,
)

ANY_FIELD = "A gravity or magnetic grid."


class Derivative(Tool):
    key = "derivative"
    title = "1VD and other derivatives"
    about = """The rate of change of a grid towards the east, the north or downwards, per ground
    metre.

    The downward derivative is positive over a dense or magnetic body. It sharpens shallow
    anomalies, and its first order is often called the 1VD."""
    keywords = "derivative, gradient, vertical, horizontal, 1vd, 2vd, fft, gravity, magnetic"

    def define(self) -> Iterator[Any]:
        yield from grid_parameters(ANY_FIELD)
        yield p.choice(
            "DIRECTION",
            "Direction",
            "East and north are the x and y axes of the grid's CRS.",
            ["East", "North", "Down"],
            2,
        )
        yield p.integer(
            "ORDER", "Order", "Each order amplifies the noise more.", 1, 1, transforms.MAXIMUM_ORDER
        )
        yield from vertical_parameters(exact=True)
        help = "Takes east and north from the meridian in the middle of the grid."
        yield p.advanced(p.flag("TRUE_NORTH", "Use true north", help, False))
        yield p.raster_output("Derivative", "In the grid's unit per metre, to the order's power.")

    def execute(self, job: ToolJob) -> None:
        direction, order = transforms.Direction(job.choice("DIRECTION")), job.integer("ORDER")
        result = transforms.derivative(
            input_grid(job),
            direction,
            order,
            read_vertical(job),
            job.flag("TRUE_NORTH"),
            job.stage(0.1, 0.9),
        )
        given = band_record(job)
        meaning = f"Derivative {direction.name.lower()}, order {order}"
        record = given.derived(DERIVATIVE, meaning, per_metre(given.unit, order))
        write_result(job, result, record, ABOUT_ZERO)
        job.conclude(f"{meaning}, in {record.unit}.")


class ContinueGrid(Tool):
    key = "continuegrid"
    title = "Continue upward or downward"
    about = """The field as it would be measured higher or lower.

    Upward continuation smooths, and leaves the regional field. Downward continuation sharpens, and
    is valid only above the shallowest source. It damps the wavelengths that are mostly noise, and
    the log says which."""
    keywords = "continuation, upward, downward, regional, smooth, level, fft, gravity, magnetic"

    def define(self) -> Iterator[Any]:
        yield from grid_parameters(ANY_FIELD)
        yield p.number(
            "HEIGHT",
            "Change of height (m)",
            "Positive goes up, negative down. Blank: up by two cells.",
            None,
            decimals=1,
        )
        help = "Going down, no wavelength is amplified more than this. Lower it to calm ripples."
        yield p.advanced(
            p.number("MAX_GAIN", "Largest gain", help, transforms.MAXIMUM_GAIN, 2, 1e6, 0)
        )
        yield p.raster_output("Continued grid", "The field at the new level, in the grid's unit.")

    def execute(self, job: ToolJob) -> None:
        (grid, given), height = input_field(job), job.optional_number("HEIGHT")
        if height is None:
            cell = abs(np.linalg.det(grid.frame.ground_steps())) ** 0.5
            height = job.chosen["HEIGHT"] = float(f"{2 * cell:.2g}")
            job.note(f"No height was given: continued upward by {height:g} m, about two cells.")
        result = transforms.continue_grid(grid, height, job.number("MAX_GAIN"), job.stage(0.1, 0.9))
        band = f"Continued {abs(height):g} m {'down' if height < 0 else 'up'}"
        record = same_field(given, band, upward=given.settings.get("upward", 0.0) + height)
        if given.settings.get("level") is not None:
            record = record.having(level=given.settings["level"] + height)
        write_result(job, result, record, GridLook())
        job.conclude(f"{band}.")


class ReduceToPole(Tool):
    key = "reducetopole"
    title = "RTP: reduce to the pole"
    about = """Turns a total-field magnetic anomaly into what it would be at the magnetic pole, so
    that each anomaly lies over its source. Do this before edge filters and tilt-depth.

    Give the survey's date, or the inclination and declination from its report. With the date, the
    field's change across a large grid is allowed for.

    Below 30° of inclination the result is stabilised against stripes along the declination;
    there, reduction to the equator is an alternative. A constant level and a regional slope are
    kept as they are."""
    keywords = "rtp, rte, igrf, pole, magnetic, tmi, inclination, declination, remanence, equator"

    def define(self) -> Iterator[Any]:
        yield from grid_parameters("A total-field magnetic anomaly grid, in nT.", "Magnetic grid")
        yield from field_direction_parameters()
        help = """At the equator, too, anomalies lie over their sources, but as lows, and edges that
        strike north hardly show. It amplifies no noise."""
        yield p.advanced(p.choice("TARGET", "Reduce to", help, ["The pole", "The equator"]))
        yield from remanence_parameters()
        help = "No wave is amplified more than this. Lower it if stripes follow the declination."
        yield p.advanced(
            p.number("MAX_GAIN", "Largest gain", help, pole.MAXIMUM_GAIN, pole.EXACT_GAIN, 1000, 0)
        )
        yield p.raster_output("Reduced to the pole", "The anomaly at the pole, in nT.")

    def execute(self, job: ToolJob) -> None:
        grid, given = input_field(job)
        settings = replace(
            read_pole_settings(job, given),
            maximum_gain=job.number("MAX_GAIN"),
            equator=job.choice("TARGET") == 1,
        )
        angles = settings.inclination, settings.declination
        if settings.date:
            angles = pole.field_angles(grid.frame, settings.date)
        unchanged = abs(angles[0]) == 90 and read_remanence(job) == (None, None)
        with job.logging() as messages:
            check_reducible(given, angles[0], unchanged and not settings.equator, messages)
        result = pole.reduce_to_pole(grid, settings, job.stage(0.1, 0.9))
        if given.holds(POTENTIAL_FIELD):
            given = Record.of(
                MAGNETIC_ANOMALY, "", given.unit or None, **{"pole": None, **given.settings}
            )
        band = f"Reduced to the {'equator' if settings.equator else 'pole'}"
        record = same_field(given, band)
        if is_gravity(given) is False and (settings.equator or not unchanged):
            record = record.having(pole=not settings.equator, equator=settings.equator)
        write_result(job, result, record, GridLook())
        job.conclude(f"{band} from inclination {angles[0]:.1f}°, declination {angles[1]:.1f}°.")


TOOLS = (Derivative, ContinueGrid, ReduceToPole)
