"""The density of the topography, by Parasnis's and Nettleton's methods."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingOutputNumber

from ...core.constants import ROCK_DENSITY
from ...core.geodesy import local_plane
from ...core.reductions.density import estimate_density
from ...ui import compat
from ...ui.reports.density import density_report
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..layers.sinks import write_features
from . import reduction_inputs as inputs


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
        allow for geology that follows the relief everywhere.
    """

    def define(self) -> Iterable[Any]:
        yield from inputs.station_parameters()
        yield p.number(
            "DENSITY",
            "Density used for the terrain correction field (kg/m³)",
            """Needed to rescale that field; with a DEM it has no effect on the result. Left blank:
            what the layer's metadata records, or else 2670. A value under 30 is read as g/cm³.""",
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
        yield from inputs.reduction_parameters()
        yield p.vector_output(
            "Density estimates",
            "A table with each method's density and standard error, in kg/m³.",
            kind=compat.SOURCE_TABLE,
        )
        yield p.report_output("Density report", "The estimates, with a plot for each method.")
        for method in ("Parasnis", "Nettleton"):
            yield QgsProcessingOutputNumber(method.upper(), f"{method} density (kg/m³)")
            yield QgsProcessingOutputNumber(f"{method.upper()}_SIGMA", f"{method} standard error")

    def execute(self, job: Job) -> None:
        used = _density_used(job)
        reduced = inputs.reduce_stations(job, used)
        found = reduced.anomalies
        bouguer, pull = found.sba, (found.bullard_a + found.bullard_b) / used
        if reduced.tc is None or reduced.tc_per_density is None:
            job.warn(
                "With no DEM and no terrain correction, the density is too low in steep country."
            )
        else:
            bouguer, pull = bouguer + reduced.tc, pull - reduced.tc_per_density
        east, north = local_plane(*reduced.points.lonlat())
        result = estimate_density(
            east, north, reduced.height, bouguer + used * pull, pull, job.choice("TREND")
        )
        job.log(result.messages)
        estimates = {"Parasnis": result.parasnis, "Nettleton": result.nettleton}
        for method, estimate in estimates.items():
            job.note(f"{method}: {estimate.density:.0f} ± {estimate.sigma:.0f} kg/m³.")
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


def _density_used(job: Job) -> float:
    if job.given("DENSITY"):
        return inputs.rock_density(job, job.number("DENSITY"))
    field = inputs.terrain_field(job)
    density = inputs.recorded_density(job, field) or ROCK_DENSITY
    job.parameters = {**job.parameters, "DENSITY": density}  # the terrain correction reads it
    if field is not None:
        job.note(f'The field "{field}" was taken to be made with {density:g} kg/m³.')
    return density


ALGORITHMS = (EstimateDensity,)
