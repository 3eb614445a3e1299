"""Derivatives, continuation and reduction to the pole."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...core.filters import pole, transforms
from ...core.filters.spectrum import Result
from ...ui.styles import RasterStyle
from ...ui.styles.edges import DIVERGING
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..layers.raster_writer import write_grids
from .filter_inputs import (
    grid_parameters,
    input_grid,
    read_remanence,
    read_vertical,
    remanence_parameters,
    vertical_parameters,
)

ANY_FIELD = "A gravity or magnetic grid."


def _write(job: Job, result: Result, band: str, style: RasterStyle) -> None:
    job.log(result.messages)
    sample = result.grid.values[::7, ::7]
    sample = sample[np.isfinite(sample)]
    # On a level such as 50,000 nT, rounding to float32 would be noise to the next filter.
    on_a_level = sample.size and abs(sample.mean()) > 20 * sample.std()
    dtype = np.float64 if on_a_level else np.float32
    write_grids(job, {band: result.grid}, style, progress=job.stage(0.9, 1), dtype=dtype)


class Derivative(Algorithm):
    key = "derivative"
    title = "Derivative"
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
        yield from vertical_parameters()
        help = "Takes east and north from the meridian in the middle of the grid."
        yield p.advanced(p.flag("TRUE_NORTH", "Use true north", help, False))
        yield p.raster_output("Derivative", "In the grid's unit per metre, to the order's power.")

    def execute(self, job: Job) -> None:
        direction, order = transforms.Direction(job.choice("DIRECTION")), job.integer("ORDER")
        result = transforms.derivative(
            input_grid(job),
            direction,
            order,
            read_vertical(job),
            job.flag("TRUE_NORTH"),
            job.stage(0.1, 0.9),
        )
        style = RasterStyle("per m" + ("", "²", "³", "⁴")[order - 1], DIVERGING, symmetric=True)
        _write(job, result, f"Derivative {direction.name.lower()}, order {order}", style)


class ContinueGrid(Algorithm):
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

    def execute(self, job: Job) -> None:
        grid, height = input_grid(job), job.optional_number("HEIGHT")
        if height is None:
            cell = abs(np.linalg.det(grid.frame.ground_steps())) ** 0.5
            height = job.chosen["HEIGHT"] = float(f"{2 * cell:.2g}")
            job.note(f"No height was given: continued upward by {height:g} m, about two cells.")
        result = transforms.continue_grid(grid, height, job.number("MAX_GAIN"), job.stage(0.1, 0.9))
        band = f"Continued {abs(height):g} m {'down' if height < 0 else 'up'}"
        _write(job, result, band, RasterStyle())


class ReduceToPole(Algorithm):
    key = "reducetopole"
    title = "Reduce to the pole"
    about = """Turns a total-field magnetic anomaly into what it would be at the magnetic pole, so
    that each anomaly lies over its source. Do this before edge filters and tilt-depth.

    Take the inclination and declination from the survey's report, or from an IGRF calculator for
    its place and date. Below 30° of inclination the result is stabilised against stripes along the
    declination. A constant level and a regional slope are kept as they are."""
    keywords = "rtp, reduction, pole, magnetic, tmi, inclination, declination, remanence, equator"

    def define(self) -> Iterator[Any]:
        yield from grid_parameters("A total-field magnetic anomaly grid, in nT.", "Magnetic grid")
        yield p.number(
            "INCLINATION",
            "Inclination of the field (°)",
            "Positive down, as north of the magnetic equator. At 90° nothing changes.",
            90.0,
            -90,
            90,
            2,
        )
        yield p.number(
            "DECLINATION",
            "Declination of the field (°)",
            "Positive east of true north. The angle to the map's north is allowed for.",
            0.0,
            -360,
            360,
            2,
        )
        yield from remanence_parameters()
        help = "No wave is amplified more than this. Lower it if stripes follow the declination."
        yield p.advanced(
            p.number("MAX_GAIN", "Largest gain", help, pole.MAXIMUM_GAIN, pole.EXACT_GAIN, 1000, 0)
        )
        yield p.raster_output("Reduced to the pole", "The anomaly at the pole, in nT.")

    def execute(self, job: Job) -> None:
        inclination, remanence = job.number("INCLINATION"), read_remanence(job)
        if abs(inclination) == 90 and remanence == (None, None):
            job.warn("At an inclination of 90° nothing changes. Give that of the survey's place.")
        settings = pole.PoleSettings(
            inclination, job.number("DECLINATION"), *remanence, job.number("MAX_GAIN")
        )
        result = pole.reduce_to_pole(input_grid(job), settings, job.stage(0.1, 0.9))
        _write(job, result, "Reduced to the pole", RasterStyle("nT"))


ALGORITHMS = (Derivative, ContinueGrid, ReduceToPole)
