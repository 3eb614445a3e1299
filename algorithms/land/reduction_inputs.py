"""What the Bouguer anomaly and the density estimate share: stations, reduced and corrected."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qgis.core import QgsVectorLayer

from ...core.feedback import InputError, Messages, counted
from ...core.quantities.names import GRAVITY_NAMES, HEIGHT_NAMES
from ...core.quantities.units import density_in_si
from ...core.reductions.bouguer import (
    Anomalies,
    BouguerSettings,
    bouguer_anomalies,
    gravity_in_mgal,
    possible_heights,
)
from ...core.reductions.normal import ELLIPSOIDS
from ..framework import parameters as p
from ..framework.job import Job
from ..layers.fields import find_field, require_field
from ..layers.points import Points
from . import terrain_inputs as terrain
from .station_inputs import height_parameter, read_stations

TERRAIN_NAMES = ("tc", "tc_2", "terrain_correction", "terrain_corr", "tcorr", "bullard_c")
_LARGEST_CORRECTION = 900  # mGal, more than over the deepest trench


@dataclass(frozen=True)
class Reduced:
    """Stations and their anomalies. `tc` is None where there is no terrain correction."""

    points: Points
    height: np.ndarray
    anomalies: Anomalies
    tc: np.ndarray | None
    tc_per_density: np.ndarray | None  # mGal per kg/m³ of rock
    terrain_field: str | None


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
        """A terrain correction that the stations already have. Left blank, and with no DEM: a
        field with a name such as tc, if there is one. With a DEM and an inner radius, it is the
        correction of the inner zones, and the two are added.""",
    )
    yield from terrain.dem_parameters(optional=True)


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


def reduce_stations(job: Job, density: float) -> Reduced:
    """Read the stations and reduce them, as the first nine tenths of the progress."""
    source = job.source("INPUT")
    gravity_field = require_field(job, source, "GRAVITY_FIELD", GRAVITY_NAMES, "observed gravity")
    field = terrain_field(job)
    stations = read_stations(job, (gravity_field, field))
    points, messages = stations.points, Messages()
    gravity = points.numbers(gravity_field)
    # Bad gravity or heights should not wait for a long terrain correction to be found.
    gravity_in_mgal(gravity, job.number("GRAVITY_OFFSET"), messages)
    given_height = stations.height
    if given_height is not None:
        stations = replace(stations, height=possible_heights(given_height, messages))
    elif not job.given("DEM"):
        require_field(job, source, "HEIGHT_FIELD", HEIGHT_NAMES, "height")
    latitude = points.lonlat()[1]
    job.log(messages)

    height, tc, per_density = stations.height, None, None
    if field is not None:
        tc = _given_correction(job, points, field)
        per_density = tc / density
    if job.given("DEM"):
        result = terrain.correct_stations(job, stations, job.stage(0.02, 0.9))
        height = result.height
        tc = result.tc if tc is None else result.tc + tc
        per_density = result.per_density + (0 if per_density is None else per_density)
    assert height is not None  # from the layer, or else from the DEM
    if not (job.given("HEIGHT_FIELD") or job.chosen.get("HEIGHT_FIELD") or np.nanmax(abs(height))):
        job.warn("Every height is 0. Unless these are ship stations, choose the height field.")
    settings = BouguerSettings(
        density,
        ELLIPSOIDS[job.choice("ELLIPSOID")],
        job.flag("ATMOSPHERE"),
        job.flag("CURVATURE"),
        job.number("GRAVITY_OFFSET"),
    )
    anomalies = bouguer_anomalies(
        latitude, height if given_height is None else given_height, gravity, settings
    )
    job.log(anomalies.messages)
    return Reduced(points, height, anomalies, tc, per_density, field)


def terrain_field(job: Job) -> str | None:
    if job.given("REGIONAL_DEM") and not job.given("DEM"):
        raise InputError('There is a regional DEM but no other. Choose a single DEM as "DEM".')
    if job.given("DEM") and not job.given("TERRAIN_FIELD"):
        return None
    if job.given("DEM") and not job.number("INNER_RADIUS"):
        raise InputError(
            "Both a terrain correction field and a DEM are chosen, which would count the terrain "
            "twice. Clear one of them, or set the inner radius that the field covers."
        )
    source = job.source("INPUT")
    return find_field(job, source, "TERRAIN_FIELD", TERRAIN_NAMES, "terrain correction")


def rock_density(job: Job, value: float) -> float:
    messages = Messages()
    density = density_in_si(value, messages)
    job.log(messages)
    if not density:
        raise InputError("The rock density is 0. Give it in kg/m³, such as 2670.")
    return density


def _given_correction(job: Job, points: Points, field: str) -> np.ndarray:
    values = points.numbers(field)
    usable = np.abs(values) < _LARGEST_CORRECTION
    if not usable.all():
        job.warn(
            f'{counted(int((~usable).sum()), "station")} with no terrain correction in "{field}", '
            f"or one beyond {_LARGEST_CORRECTION} mGal: no complete Bouguer anomaly there."
        )
    return np.where(usable, values, np.nan)


def recorded_density(job: Job, field: str | None) -> float | None:
    """The density that Isogal made the field `tc` with, where the layer's metadata tells."""
    layer = job.input_layer("INPUT")
    if layer is None or field != "tc" or "tc_2" in layer.fields().names():
        return None
    if not layer.metadata().history() and layer.providerType() == "ogr":
        options = QgsVectorLayer.LayerOptions(job.context.transformContext(), False)
        options.skipCrsValidation = True
        layer = QgsVectorLayer(layer.source(), "input", "ogr", options)
        layer.loadDefaultMetadata()
    record = " ".join(layer.metadata().history())
    computed = "isogal:terraincorrection:" in record or re.search(r"anomaly: .*; DEM=", record)
    found = re.search(r"; DENSITY=([\d.]+)", record)
    return density_in_si(float(found[1]), Messages()) if computed and found else None
