"""The pull of land and sea at points in the air, at the surface or under water."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np

from ...core.feedback import counted
from ...core.marine.underwater import as_depths
from ...core.quantities.catalogue import DEPTH, GRAVITY_TERM
from ...core.quantities.records import Record, Records
from ...core.terrain.effect import terrain_effect, warn_of_buried
from ...core.terrain.settings import EffectSettings, StationFit
from ...core.tools import parameters as p
from ...core.tools.fields import measured
from ...ui.styles import GraduatedStyle
from ..framework.base import Algorithm
from ..framework.job import Job
from ..land import terrain_inputs as terrain
from ..land.station_inputs import (
    SurveyedPoints,
    height_parameter,
    height_unit,
    height_unit_parameter,
    read_stations,
)
from ..land.terrain_bodies import companion_heights
from ..layers.points import read_points
from ..layers.sinks import append_columns
from .depth_input import vertical_fields


class TerrainEffectAlgorithm(Algorithm):
    key = "terraineffect"
    title = "RTM and terrain effect"
    keywords = (
        "gravity, terrain, rtm, residual terrain model, bathymetry, airborne, underwater, auv, "
        "gravsoft, tc, geoid, remove restore"
    )
    about = """
        Computes the gravity of land and sea at points in the air, at the surface or under water.

        With no smoothing it is the pull of the rock above sea level, less that of the rock that
        sea water replaces. With a smoothing width or a reference DEM it is the residual terrain
        model (RTM): the pull of the masses between the ground and that smooth surface. A point
        below it, such as a station in a valley or an AUV in a canyon, also gets the harmonic
        correction. For stations on the ground, bend the DEM to them.

        New fields: terrain_g (mGal, positive down, harmonic correction included), harmonic (mGal),
        dem_dz (the point's height over the ground, m) and tc_cover (the share of the ring with DEM
        data).
    """
    writes: ClassVar[Records] = {
        "terrain_g": Record.of(GRAVITY_TERM, "pull of the terrain, or of the residual terrain"),
        "harmonic": Record.of(GRAVITY_TERM, "harmonic correction, which terrain_g includes"),
        **{name: terrain.RECORDS[name] for name in ("dem_dz", "tc_cover")},
    }

    def define(self) -> Iterable[Any]:
        return [
            p.layer("INPUT", "Points", "Points at any height or depth."),
            height_parameter(),
            p.field(
                "DEPTH_FIELD",
                "Depth field, in place of a height",
                "The depth of each point below sea level. Negative heights are recognised.",
            ),
            *terrain.dem_parameters(),
            p.number(
                "SMOOTHING",
                "RTM smoothing width (m; 0: relative to sea level)",
                """The width of the moving average that is the reference surface. To go with a
                global model, use 20,000 km divided by its degree: 9,000 m for EGM2008.""",
                0,
                0,
                decimals=0,
            ),
            p.raster(
                "REFERENCE_DEM",
                "RTM reference DEM, in place of smoothing",
                "The smooth surface, as heights above sea level in any CRS.",
                optional=True,
            ),
            p.density(),
            *terrain.model_parameters(),
            height_unit_parameter(),
            terrain.fit_parameter(StationFit.LEAVE),
            p.vector_output("Terrain effect", "The points with the new fields."),
        ]

    def execute(self, job: Job) -> None:
        fit, smoothing = StationFit(job.choice("STATION_FIT")), job.number("SMOOTHING")
        settings = EffectSettings(**terrain.read_model(job), smoothing=smoothing, station_fit=fit)
        stations = _read_heights(job)
        dems, position = terrain.dems_under(job, stations)
        reference = None
        if job.given("REFERENCE_DEM"):
            reference = companion_heights(job, "REFERENCE_DEM", dems[0].frame.projection)
        progress = job.stage(0.02, 0.95)
        result = terrain_effect(*position, stations.height, dems, settings, progress, reference)
        job.facts.update(terrain.terrain_facts(settings))
        clearance = np.where(np.isfinite(result.effect), result.height - result.ground, np.nan)
        warn_of_buried(result, fit)
        job.log(result.messages)
        columns = {
            "terrain_g": result.effect,
            "harmonic": result.harmonic,
            "dem_dz": clearance,
            "tc_cover": result.cover,
        }
        style = GraduatedStyle("terrain_g", "mGal")
        append_columns(job, stations.points, columns, style, progress=job.stage(0.95, 1))
        known = result.effect[np.isfinite(result.effect)]
        job.conclude(
            f"The {'RTM' if smoothing or reference else 'terrain'} effect is {known.min():.2f} to "
            f"{known.max():.2f} mGal at {counted(len(known), 'point')}."
        )


def _read_heights(job: Job) -> SurveyedPoints:
    source = job.source("INPUT")
    field = vertical_fields(job, source)[1]
    if field is None:
        return read_stations(job)
    points = read_points(job, source, [field])
    values = measured(job, points, field, DEPTH, height_unit(job))
    with job.logging() as messages:
        return SurveyedPoints(points, -as_depths(values, messages))


ALGORITHMS = (TerrainEffectAlgorithm,)
