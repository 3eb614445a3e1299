"""Free-air, simple and complete Bouguer anomalies."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...ui.styles import GraduatedStyle
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..layers.sinks import append_columns
from . import reduction_inputs as inputs


class BouguerAnomaly(Algorithm):
    key = "bougueranomaly"
    title = "Bouguer anomaly"
    keywords = "gravity, free air, complete, simple, cba, bullard, reduction, normal gravity, slab"
    about = """
        Reduces observed gravity to the free-air, simple Bouguer and complete Bouguer anomaly.

        The complete anomaly needs a terrain correction: choose a DEM, or a field that already
        holds one. With neither, tc and cba are left NULL.

        New fields, all in mGal: normal_g (on the ellipsoid), free_air, atmos, bullard_a (the
        plate), bullard_b (its curvature), sba = free_air + atmos − bullard_a − bullard_b, tc, and
        cba = sba + tc. A ship station has height 0, and its tc holds the whole water column.
    """

    def define(self) -> Iterable[Any]:
        yield from inputs.station_parameters()
        yield p.density()
        yield from inputs.reduction_parameters()
        yield p.vector_output("Bouguer anomaly", "The stations with their anomalies.")

    def execute(self, job: Job) -> None:
        density = inputs.rock_density(job, job.number("DENSITY"))
        reduced = inputs.reduce_stations(job, density)
        names = ("normal_g", "free_air", "atmos", "bullard_a", "bullard_b", "sba")
        columns = {name: getattr(reduced.anomalies, name) for name in names}
        tc = reduced.tc
        if tc is None:
            tc = np.full(len(reduced.points), np.nan)
            job.note(
                "With no DEM and no terrain correction, tc and cba are NULL. The simple Bouguer "
                "anomaly is in sba."
            )
        _check_density(job, reduced.terrain_field, density)
        if job.given("DEM") or (reduced.terrain_field or "").lower() not in ("tc", "tc_2"):
            columns["tc"] = tc
        columns["cba"] = reduced.anomalies.sba + tc
        style = GraduatedStyle("cba" if np.isfinite(columns["cba"]).any() else "sba", "mGal")
        append_columns(job, reduced.points, columns, style, progress=job.stage(0.9, 1))


def _check_density(job: Job, field: str | None, density: float) -> None:
    recorded = inputs.recorded_density(job, field)
    if recorded is not None and abs(recorded - density) > 0.5:
        job.warn(
            f'The terrain correction in "{field}" was made with {recorded:g} kg/m³, but this run '
            f"uses {density:g} kg/m³, so cba mixes two densities. Use the same density, or choose "
            "the DEM here."
        )


ALGORITHMS = (BouguerAnomaly,)
