"""Terrain correction at stations."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np

from ...core.feedback import counted
from ...core.quantities.records import Records
from ...core.reductions.qc import QC_RECORD, Suspects
from ...core.tools import parameters as p
from ...ui.styles import GraduatedStyle
from ..framework.base import Algorithm
from ..framework.job import Job
from ..layers.sinks import append_columns
from . import terrain_inputs as terrain
from .station_inputs import geoid_parameter, height_parameter, qc_column, read_stations


class TerrainCorrectionAlgorithm(Algorithm):
    key = "terraincorrection"
    title = "Terrain correction at stations"
    keywords = (
        "gravity, terrain, topography, dem, bullard c, hammer, maetec, bathymetry, stations, "
        "lakes, ice, glacier, variable density"
    )
    about = """
        Computes the gravity terrain correction (Bullard C) of each station from a DEM.

        The correction is the pull of a plate from sea level to the station, minus the pull of the
        real rock and sea water. Add it to the simple Bouguer anomaly. For a ship station it holds
        the whole water column. Stations and DEMs may each be in any CRS.

        Lakes, ice, dry basins and a map of density are under the advanced parameters.

        New fields: tc (mGal), dem_dz (station minus DEM, m), tc_cover (the share of the ring that
        has DEM data; 1 is all of it), tc_sigma (the standard error of tc that comes from the DEM)
        and qc (why a station is suspect). Stations that cannot be computed get NULL.
    """
    writes: ClassVar[Records] = {**terrain.RECORDS, "qc": QC_RECORD}

    def define(self) -> Iterable[Any]:
        return [
            p.layer("INPUT", "Stations", "Gravity stations on land or on a ship."),
            height_parameter(),
            *terrain.dem_parameters(),
            geoid_parameter(),
            p.density(),
            *terrain.terrain_parameters(),
            p.vector_output("Terrain correction", "The stations with the new fields."),
        ]

    def execute(self, job: Job) -> None:
        stations = read_stations(job)
        result = terrain.correct_stations(job, stations, job.stage(0.02, 0.95))
        points, suspects = stations.points, Suspects(len(stations.points))
        if points.projection is not None:
            suspects.check_positions(*points.lonlat())
        suspects.check_dem(result.off_dem, result.dem_dz)
        job.facts.update(terrain.terrain_facts(terrain.read_settings(job)))
        qc, records = qc_column(job, points, suspects)
        style, columns = GraduatedStyle("tc", "mGal"), {**result.columns, **qc}
        append_columns(job, points, columns, style, progress=job.stage(0.95, 1), records=records)
        job.conclude(
            f"The terrain correction is {np.nanmin(result.tc):.2f} to {np.nanmax(result.tc):.2f} "
            f"mGal at {counted(int(np.isfinite(result.tc).sum()), 'station')}, with a median "
            f"error of {np.nanmedian(result.sigma):.3f} mGal."
        )


ALGORITHMS = (TerrainCorrectionAlgorithm,)
