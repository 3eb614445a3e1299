"""The radial power spectrum of a grid, and the depths that it tells."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from ...filters.separation.ensembles import SpectralDepths, spectral_depths, spectrum_summary
from ...quantities.catalogue import LENGTH, NUMBER, SOURCE_DEPTH, STANDARD_ERROR
from ...quantities.records import Record, Records
from .. import parameters as p
from ..job import ToolJob
from ..tool import Tool
from .filter_inputs import grid_parameters, input_field


class PowerSpectrum(Tool):
    key = "spectrum"
    title = "Power spectrum and source depths"
    about = """Shows how strong each wavelength of a grid is, as a plot and a table. Sources at one
    depth make a straight part of the plot, so it also gives the typical depths of up to three
    groups of sources, and the wavelength at which to cut the regional from the residual.

    Depths are below the level of the grid, not below the ground. They are averages over the whole
    grid, which should be ten times as wide as the greatest. Thick or broad bodies seem too deep."""
    keywords = """radially averaged power spectrum, raps, spectral analysis, spectral depth, fft,
        spector grant, depth to basement, cut-off wavelength"""
    writes: ClassVar[Records] = {
        "wavelength": Record.of(LENGTH, "the wavelength of a ring of the spectrum"),
        "wavenumber": Record.of(NUMBER, "one over the wavelength", "cycles/km"),
        "ln_power": Record.of(NUMBER, "the natural logarithm of the ring's mean power"),
        "ln_fit": Record.of(NUMBER, "ln_power as the fitted sources and noise give it"),
        "depth": Record.of(SOURCE_DEPTH, "the depth of the sources that are strongest in the ring"),
        "depth_sd": Record.of(STANDARD_ERROR, "the standard error of that depth", "m"),
    }

    def define(self) -> Iterator[Any]:
        yield from grid_parameters("A gravity or magnetic grid that has not been smoothed.")
        yield p.advanced(
            p.number(
                "EXPONENT",
                "Fractal exponent of the sources",
                """The sources' own power falls as the wavenumber to this power. Blank: 0, or -2
                for thin magnetic layers where that fits far better. About 3 suits a thick magnetic
                basement, and gives smaller depths.""",
                None,
                -4,
                6,
            )
        )
        help = "A row for each wavelength, with its power and the depth of its straight part."
        yield p.vector_output("Spectrum", help, kind=p.TABLE)
        yield p.report_output("Spectrum plot", "The plot, the depths and the suggested cut.")
        yield p.number_result("DEEP", "Depth of the deepest sources (m)")
        yield p.number_result("SHALLOW", "Depth of the shallowest sources (m)")
        yield p.number_result("CUT", "Wavelength between regional and residual (m)")

    def execute(self, job: ToolJob) -> None:
        grid, record = input_field(job, depths=True)
        found = spectral_depths(grid, job.optional_number("EXPONENT"), job.stage(0.1, 0.9))
        job.log(found.messages)
        job.chosen["EXPONENT"] = found.exponent
        job.write_features(None, _table(found), None)
        if job.given("REPORT"):
            job.report_on(found, record.unit, job.messages)
        depths: list[float | None] = [ensemble.depth for ensemble in found.ensembles]
        depths = depths or [None]
        job.results.update(DEEP=depths[0], SHALLOW=depths[-1], CUT=found.cut)
        job.conclude(spectrum_summary(found))


def _table(found: SpectralDepths) -> dict[str, np.ndarray]:
    wavelength = 2 * np.pi / found.spectrum.wavenumber
    depth, sigma = np.full((2, len(wavelength)), np.nan)
    for part in found.ensembles:
        rings = (wavelength <= 1.001 * part.longest) & (wavelength >= 0.999 * part.shortest)
        depth[rings], sigma[rings] = part.depth, part.sigma
    return {
        "wavelength": wavelength,
        "wavenumber": 1000 / wavelength,
        "ln_power": np.log(found.spectrum.power),
        "ln_fit": np.log(found.fitted),
        "depth": depth,
        "depth_sd": sigma,
    }


TOOLS = (PowerSpectrum,)
