"""Terrain correction at stations."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...ui.styles import GraduatedStyle
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..layers.sinks import append_columns
from . import terrain_inputs as terrain
from .station_inputs import height_parameter, read_stations


class TerrainCorrection(Algorithm):
    key = "terraincorrection"
    title = "Terrain correction"
    keywords = "gravity, terrain, topography, dem, bullard c, hammer, maetec, bathymetry, stations"
    about = """
        Computes the gravity terrain correction (Bullard C) of each station from a DEM.

        The correction is the pull of a plate from sea level to the station, minus the pull of the
        real rock and sea water. Add it to the simple Bouguer anomaly. For a ship station it holds
        the whole water column. Stations and DEMs may each be in any CRS.

        New fields: tc (mGal), dem_dz (station minus DEM, m) and tc_cover (the share of the ring
        that has DEM data; 1 is all of it). Stations that cannot be computed get NULL.
    """

    def define(self) -> Iterable[Any]:
        return [
            p.layer("INPUT", "Stations", "Gravity stations on land or on a ship."),
            height_parameter(),
            *terrain.dem_parameters(),
            p.density(),
            *terrain.terrain_parameters(),
            p.vector_output("Terrain correction", "The stations with tc, dem_dz and tc_cover."),
        ]

    def execute(self, job: Job) -> None:
        stations = read_stations(job)
        result = terrain.correct_stations(job, stations, job.stage(0.02, 0.95))
        columns = {"tc": result.tc, "dem_dz": result.dem_dz, "tc_cover": result.cover}
        style = GraduatedStyle("tc", "mGal")
        append_columns(job, stations.points, columns, style, progress=job.stage(0.95, 1))


ALGORITHMS = (TerrainCorrection,)
