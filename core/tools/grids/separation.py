"""Pass filters, and the regional field apart from the residual."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ...feedback import Messages
from ...filters.separation import passes
from ...filters.separation.regional import HIGHEST_DEGREE, RegionalMethod, regional_residual
from ...filters.spectrum import Result
from .. import parameters as p
from ..job import ToolJob
from ..looks import ABOUT_ZERO, GridLook
from ..tool import Tool
from .filter_inputs import (
    band_record,
    grid_parameters,
    input_field,
    input_grid,
    same_field,
    write_result,
)

_ANY_GRID = "A gravity or magnetic grid, or any other."


class BandPass(Tool):
    key = "bandpass"
    title = "Band pass, high pass or low pass"
    about = """Keeps the wavelengths between two limits. Give only the shortest to smooth (low
    pass), or only the longest to take off the regional field (high pass).

    An anomaly is about half a wavelength wide. "Power spectrum and source depths" suggests where
    to cut. With both limits blank, it keeps from four cells to a third of the grid's width."""
    keywords = """bandpass, highpass, lowpass, high-pass, low-pass, wavelength, frequency, filter,
        butterworth, gaussian, smooth, fft, cut"""

    def define(self) -> Iterator[Any]:
        yield from grid_parameters(_ANY_GRID)
        help = "Shorter waves are removed. Blank: the finest detail is kept."
        yield p.number("SHORTEST", "Shortest wavelength kept (m)", help, None, 0)
        help = "Longer waves are removed, with the level and the slope. Blank: they are kept."
        yield p.number("LONGEST", "Longest wavelength kept (m)", help, None, 0)
        help = """Butterworth halves the wave at a limit. The Gaussian never rings, but parts the
        waves less cleanly; its low pass keeps 61% at the limit, as in Oasis montaj."""
        yield p.advanced(p.choice("SHAPE", "Shape of the cut", help, ["Butterworth", "Gaussian"]))
        help = "Butterworth's order. A steeper cut puts false rings round sharp anomalies."
        yield p.advanced(p.integer("ORDER", "Steepness", help, passes.ORDER, 1, 100))
        yield p.raster_output("Filtered grid", "The waves that are kept, in the grid's unit.")

    def execute(self, job: ToolJob) -> None:
        grid = input_grid(job)
        shortest, longest = (job.optional_number(name) or None for name in ("SHORTEST", "LONGEST"))
        if not (shortest or longest):
            shortest, longest = passes.usual_band(grid.frame)
            job.chosen.update(SHORTEST=shortest, LONGEST=longest)
        order = None if job.choice("SHAPE") else job.integer("ORDER")
        result = passes.band_pass(grid, shortest, longest, order, job.stage(0.1, 0.9))
        limits = (("over", shortest), ("under", longest))
        kept = " and ".join(f"{word} {metres:g} m" for word, metres in limits if metres)
        record = same_field(band_record(job), f"Wavelengths {kept}")
        write_result(job, result, record, ABOUT_ZERO if longest else GridLook())
        job.conclude(f"Kept the wavelengths {kept}.")


class DirectionalFilter(Tool):
    key = "directionalfilter"
    title = "Directional filter: remove or keep one strike"
    about = """Removes the features that run in one direction, such as a swarm of dykes or stripes
    along the flight lines, or keeps only those.

    Real geology with that strike goes too. Keeping one strike draws every round anomaly out along
    it, so do not take such streaks for structures."""
    keywords = "directional cosine, strike, azimuth, fan, wedge, trend, decorrugation, stripes, fft"

    def define(self) -> Iterator[Any]:
        yield from grid_parameters(_ANY_GRID)
        yield p.number(
            "STRIKE",
            "Strike of the features (°)",
            """Clockwise from true north: 0 for stripes that run north to south. Blank: that of the
            flight lines if the grid records it, else the grid's strongest.""",
            None,
            -360,
            360,
        )
        help = "The two results add up to the grid."
        yield p.choice("MODE", "What to do with them", help, ["Remove them", "Keep only them"])
        help = "Strikes this far off are halved, and those twice as far off are not touched."
        yield p.advanced(p.number("WIDTH", "Half width (°)", help, passes.HALF_WIDTH, 1, 45, 1))
        help = "Spares broader anomalies. For line stripes, give four times the line spacing."
        yield p.advanced(p.number("LONGEST", "Longest wavelength affected (m)", help, None, 0))
        yield p.raster_output("Filtered by strike", "In the grid's unit.")

    def execute(self, job: ToolJob) -> None:
        grid, record, strike = input_grid(job), band_record(job), job.optional_number("STRIKE")
        if strike is None:
            strike, whose = record.settings.get("line_direction"), "flight lines'"
            if strike is None:
                strike, whose = passes.dominant_strike(grid, job.stage(0.1, 0.4)), "strongest"
            job.chosen["STRIKE"] = strike
            job.note(f"No strike was given: the {whose}, {strike:.0f}°, was taken.")
        keep, longest = job.choice("MODE") == 1, job.optional_number("LONGEST") or None
        result = passes.directional_filter(
            grid, strike, keep, job.number("WIDTH"), longest, job.stage(0.4, 0.9)
        )
        band = f"{'Only' if keep else 'Without'} the features that strike {strike % 180:.0f}°"
        write_result(job, result, same_field(record, band), ABOUT_ZERO if keep else GridLook())
        job.conclude(f"{band}.")


class RegionalResidual(Tool):
    key = "regionalresidual"
    title = "Regional and residual"
    about = """Splits a grid into the broad field of deep or distant rocks, the regional, and what
    is left, the residual, which shows local bodies. The two add up to the grid.

    No split is the true one: the size of a residual anomaly depends on the choice. Try two methods
    before you estimate a mass or a depth from it."""
    keywords = """regional, residual, separation, trend surface, detrend, polynomial, background,
        upward continuation, local anomaly"""

    def define(self) -> Iterator[Any]:
        yield from grid_parameters("A gravity or magnetic grid.")
        yield p.choice(
            "METHOD",
            "The regional is",
            """A polynomial suits a small survey with a few anomalies. The other two suit a large
            one with many.""",
            ["A polynomial", "The field continued upward", "The long wavelengths"],
        )
        help = "1 is a plane, and 2 a bowl or a saddle. A higher one takes in more."
        yield p.integer("ORDER", "Degree of the polynomial", help, 2, 0, HIGHEST_DEGREE)
        help = "For upward continuation. Blank: from the grid's spectrum."
        yield p.number("HEIGHT", "Height to continue by (m)", help, None, 0)
        help = "For the long wavelengths: where they start. Blank: from the grid's spectrum."
        yield p.number("WAVELENGTH", "Wavelength of the cut (m)", help, None, 0)
        help = "Keeps strong local anomalies from bending the polynomial. Off: plain least squares."
        yield p.advanced(p.flag("ROBUST", "Fit the background only", help, True))
        yield p.raster_output("Residual", "The grid less the regional.")
        yield p.raster_output("Regional", "The broad field.", "REGIONAL", optional=True)

    def execute(self, job: ToolJob) -> None:
        (grid, record), method = input_field(job), RegionalMethod(job.choice("METHOD"))
        used = ("ORDER", "HEIGHT", "WAVELENGTH")[method]
        for name in ("HEIGHT", "WAVELENGTH"):
            if name != used and job.given(name):
                job.warn(f'"{job.label(name)}" is not used by this method. Choose its own.')
        parts = regional_residual(
            grid, method, job.optional_number(used), job.flag("ROBUST"), job.stage(0.1, 0.9)
        )
        job.chosen[used] = parts.size
        how = ("a polynomial of degree {:g}", "the field {:g} m higher", "wavelengths over {:g} m")
        regional = how[method].format(parts.size)
        broad = same_field(record, f"Regional: {regional}")
        write_result(job, Result(parts.regional, Messages()), broad, GridLook(), "REGIONAL")
        local = same_field(record, f"Residual from {regional}")
        write_result(job, Result(parts.residual, parts.messages), local, ABOUT_ZERO)
        job.conclude(f"The regional is {regional}.")


TOOLS = (BandPass, DirectionalFilter, RegionalResidual)
