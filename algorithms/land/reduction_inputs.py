"""What the Bouguer anomaly and the density estimate share: stations, reduced and corrected."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.feedback import InputError
from ...core.quantities.catalogue import GRAVITY, RELATIVE_GRAVITY, TERRAIN_CORRECTION
from ...core.quantities.names import GRAVITY_NAMES, require_column
from ...core.reductions.bouguer import BouguerSettings
from ...core.reductions.complete import (
    CompleteAnomalies,
    GivenCorrection,
    StationErrors,
    reduce_survey,
    rock_density,
)
from ...core.reductions.normal import ELLIPSOIDS
from ...core.terrain.correction import TerrainCorrection
from ...core.terrain.settings import StationFit
from ...core.tools import parameters as p
from ...core.tools.fields import find_field, measured, require_field
from ..framework.job import Job
from . import terrain_inputs as terrain
from .station_inputs import SurveyedPoints, geoid_parameter, height_parameter, recorded

TERRAIN_NAMES = ("tc", "tc_2", "terrain_correction", "terrain_corr", "tcorr", "bullard_c")
_SAME_DENSITY = 0.5  # kg/m³: less is rounding


def station_parameters() -> Iterator[Any]:
    yield p.layer("INPUT", "Stations", "Points with an observed gravity and a height, in any CRS.")
    yield p.field(
        "GRAVITY_FIELD",
        "Observed gravity field (mGal)",
        """Absolute gravity, about 980,000 mGal, corrected for tides and drift. m/s², Gal, µm/s²
        and µGal are recognised. Left blank: a field with a name such as gravity.""",
    )
    yield height_parameter()
    yield p.field(
        "TERRAIN_FIELD",
        "Terrain correction field (mGal)",
        """A terrain correction that the stations already have. Left blank, and with no DEM: the
        newest that Isogal made, or a field with a name such as tc. With a DEM and an inner
        radius, it is the correction of the inner zones, and the two are added.""",
    )
    yield from terrain.dem_parameters(optional=True)
    yield geoid_parameter()


def reduction_parameters() -> Iterator[Any]:
    yield p.advanced(
        p.choice(
            "ELLIPSOID",
            "Normal gravity",
            "GRS80 is today's standard. Choose GRS 1967 to match older maps.",
            [ellipsoid.name for ellipsoid in ELLIPSOIDS],
        )
    )
    yield p.advanced(
        p.flag(
            "ATMOSPHERE",
            "Atmospheric correction",
            "Adds about 0.87 mGal to the Bouguer anomalies, for the air that normal gravity counts "
            "as lying below the station. The free-air anomaly is given without it.",
            True,
        )
    )
    yield p.advanced(
        p.number(
            "GRAVITY_OFFSET",
            "Gravity offset (mGal)",
            "Added to every gravity value: the gravity at the base, for a survey that is relative "
            "to it.",
            0,
        )
    )
    yield from terrain.terrain_parameters()


def gravity_field(job: Job) -> str:
    source = job.source("INPUT")
    holding = (GRAVITY, RELATIVE_GRAVITY) if job.number("GRAVITY_OFFSET") else (GRAVITY,)
    return require_field(job, source, "GRAVITY_FIELD", GRAVITY_NAMES, "observed gravity", holding)


def terrain_field(job: Job) -> str | None:
    terrain.refuse_layers_without_dem(job)
    if job.given("DEM") and not job.given("TERRAIN_FIELD"):
        return None
    if job.given("DEM") and not job.number("INNER_RADIUS"):
        raise InputError(
            "Both a terrain correction field and a DEM are chosen, which would count the terrain "
            "twice. Clear one of them, or set the inner radius that the field covers."
        )
    source, role = job.source("INPUT"), "terrain correction"
    empty = [name for name, record in source.records.items() if record.settings.get("empty")]
    usual = [name for name in TERRAIN_NAMES if name not in empty]
    return find_field(job, source, "TERRAIN_FIELD", usual, role, (TERRAIN_CORRECTION,))


def chosen_density(job: Job) -> float:
    with job.logging() as messages:
        return rock_density(job.number("DENSITY"), messages)


def check_density(job: Job, field: str | None, density: float, consequence: str) -> None:
    """Warn where Isogal made `field` with another density."""
    made_with = recorded(job, field, "density")
    if made_with is not None and abs(made_with - density) > _SAME_DENSITY:
        job.warn(
            f'The field "{field}" was made with {made_with:g} kg/m³, but this run uses '
            f"{density:g} kg/m³, so {consequence}"
        )


def given_correction(
    job: Job, stations: SurveyedPoints, field: str | None
) -> GivenCorrection | None:
    if field is None:
        return None
    curvature = recorded(job, field, "curvature")
    if curvature not in (None, job.flag("CURVATURE")) and not job.given("DEM"):
        job.warn(
            f'The terrain correction in "{field}" was made {"with" if curvature else "without"} '
            "the Earth's curvature, unlike this run's plate. Use the same setting in both."
        )
    return GivenCorrection(measured(job, stations.points, field, TERRAIN_CORRECTION))


def reduce_stations(
    job: Job,
    stations: SurveyedPoints,
    gravity: str,
    density: float,
    given: GivenCorrection | None,
    errors: StationErrors | None = None,
) -> CompleteAnomalies:
    """Reduce the field `gravity`, as the first nine tenths of the progress."""
    points = stations.points
    if stations.height is None:
        if not job.given("DEM"):
            require_column(points.source.fields().names(), (), "height")
    elif not (
        job.given("HEIGHT_FIELD") or job.chosen.get("HEIGHT_FIELD") or np.nansum(abs(points.z))
    ):
        job.warn("Every height is 0. Unless these are ship stations, choose the height field.")
    settings = BouguerSettings(
        density,
        ELLIPSOIDS[job.choice("ELLIPSOID")],
        job.flag("ATMOSPHERE"),
        job.flag("CURVATURE"),
        job.number("GRAVITY_OFFSET"),
    )

    def correct(height: np.ndarray | None) -> TerrainCorrection:
        checked = replace(stations, height=height)
        return terrain.correct_stations(job, checked, job.stage(0.02, 0.87), density)

    survey = reduce_survey(
        *points.lonlat(),
        stations.height,
        measured(job, points, gravity, RELATIVE_GRAVITY),  # its range is checked with the offset
        settings,
        correct if job.given("DEM") else None,
        given,
        errors or StationErrors(),
        StationFit(job.choice("STATION_FIT")),
        job.stage(0.87, 0.9),
    )
    job.log(survey.messages)
    return survey
