"""The density of the topography, by Parasnis's and Nettleton's methods."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ...core.constants import ROCK_DENSITY
from ...core.quantities.catalogue import DENSITY, LABEL, NUMBER, STANDARD_ERROR
from ...core.quantities.records import Record
from ...core.reductions.density import survey_density
from ...core.tools import parameters as p
from ...ui import compat
from ...ui.reports.density import density_report
from ..framework.base import Algorithm
from ..framework.job import Job
from ..layers.sinks import write_features
from . import reduction_inputs as inputs
from .station_inputs import read_stations, recorded


class EstimateDensity(Algorithm):
    key = "estimatedensity"
    title = "Estimate density"
    keywords = "gravity, parasnis, nettleton, bouguer density, reduction density, rock, regression"
    about = """
        Estimates the density of the topography from gravity stations at different heights, by
        Parasnis's and Nettleton's methods.

        It works best on stations across a hill or valley of one kind of rock: select those, and
        tick "Selected features only". Choose a DEM, or a terrain correction field; without either
        the estimate is too low in steep country.

        The standard errors allow for neighbouring stations sharing their geology. They cannot
        allow for geology that follows the relief everywhere. Suspect stations are left out.
    """
    writes: ClassVar = {
        "method": Record.of(LABEL, "Parasnis or Nettleton"),
        "density": Record.of(DENSITY, "density of the topography"),
        "sigma": Record.of(STANDARD_ERROR, "standard error of density", "kg/m³", of=DENSITY.key),
        "stations": Record.of(NUMBER, "number of stations used"),
    }

    def define(self) -> Iterable[Any]:
        yield from inputs.station_parameters()
        yield p.number(
            "DENSITY",
            "Density used for the terrain correction field (kg/m³)",
            """Needed to rescale that field; with a DEM it has no effect on the result. Left blank:
            what Isogal made the field with, or else 2670. A value under 30 is read as g/cm³.""",
            None,
            0,
            decimals=3,
        )
        yield p.choice(
            "TREND",
            "Regional trend",
            "Fitted together with the density, so that deep sources are not taken for topography.",
            ("None", "Plane", "Quadratic surface", "Cubic surface"),
            1,
        )
        unused = ("DENSITY_GRID", "DEM_ERROR")
        yield from (item for item in inputs.reduction_parameters() if item.name not in unused)
        yield p.vector_output(
            "Density estimates",
            "A table with each method's density and standard error, in kg/m³.",
            kind=p.TABLE,
        )
        yield p.report_output("Density report", "The estimates, with a plot for each method.")
        for method in ("Parasnis", "Nettleton"):
            yield p.number_result(method.upper(), f"{method} density (kg/m³)")
            yield p.number_result(f"{method.upper()}_SIGMA", f"{method} standard error")

    def execute(self, job: Job) -> None:
        gravity, field = inputs.gravity_field(job), inputs.terrain_field(job)
        density = _trial_density(job, field)
        stations = read_stations(job, (gravity, field))
        given = inputs.given_correction(job, stations, field)
        survey = inputs.reduce_stations(job, stations, gravity, density, given)
        result = survey_density(survey, job.choice("TREND"))
        job.log(result.messages)
        estimates = {"Parasnis": result.parasnis, "Nettleton": result.nettleton}
        for method, estimate in estimates.items():
            job.results[method.upper()] = estimate.density
            job.results[f"{method.upper()}_SIGMA"] = estimate.sigma
        columns = {
            "method": np.array(list(estimates)),
            "density": np.array([estimate.density for estimate in estimates.values()]),
            "sigma": np.array([estimate.sigma for estimate in estimates.values()]),
            "stations": np.full(2, len(result.height)),
        }
        write_features(job, None, compat.WKB_NONE, QgsCoordinateReferenceSystem(), columns, None)
        if job.given("REPORT"):
            job.write_report(density_report(result, job.messages))
        lines = (f"{name}: {e.density:.0f} ± {e.sigma:.0f} kg/m³." for name, e in estimates.items())
        job.conclude(" ".join(lines))


def _trial_density(job: Job, field: str | None) -> float:
    """The density to reduce with: that of the terrain correction `field`, if there is one."""
    if not job.given("DENSITY"):
        made_with = recorded(job, field, "density")
        density = job.chosen["DENSITY"] = float(made_with or ROCK_DENSITY)
        if field is not None:
            job.note(f'The field "{field}" was taken to be made with {density:g} kg/m³.')
        return density
    density = inputs.chosen_density(job)
    inputs.check_density(job, field, density, "the estimate is biased. Leave the density blank.")
    return density


ALGORITHMS = (EstimateDensity,)
