"""What the Bouguer anomaly and the density estimate share: stations, reduced and corrected."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsVectorLayer

from ...core.columns import GRAVITY_NAMES, HEIGHT_NAMES
from ...core.feedback import Messages, counted
from ...core.reductions.bouguer import Anomalies, BouguerSettings, bouguer_anomalies
from ...core.reductions.normal import ELLIPSOIDS
from ...core.units import density_in_si
from .. import parameters as p
from ..job import Job
from ..points import Points, find_field, read_points, require_field

TERRAIN_NAMES = ("tc", "tc_2", "terrain_correction", "terrain_corr", "tcorr", "bullard_c")
_LARGEST_CORRECTION = 900  # mGal, more than over the deepest trench


@dataclass(frozen=True)
class Stations:
    points: Points
    longitude: np.ndarray
    latitude: np.ndarray
    height: np.ndarray
    gravity: np.ndarray
    terrain_field: str | None


def station_parameters() -> Iterable[Any]:
    yield p.layer("INPUT", "Stations", "Points with an observed gravity and a height, in any CRS.")
    yield p.field(
        "GRAVITY_FIELD",
        "Observed gravity (mGal)",
        "Absolute gravity, about 980,000 mGal, corrected for tides and drift. m/s², Gal, µm/s² "
        "and µGal are recognised. Left blank: a field with a name such as gravity.",
    )
    yield p.field(
        "HEIGHT_FIELD",
        "Height (m)",
        "Metres above sea level; 0 on a ship. Left blank: a field with a name such as height or "
        "elev, or else the points' Z.",
    )
    yield p.field(
        "TERRAIN_FIELD",
        "Terrain correction (mGal)",
        "A terrain correction that the stations already have. Left blank, and with no DEM: a "
        "field with a name such as tc, if there is one.",
    )


def reduction_parameters() -> Iterable[Any]:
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


def read_stations(job: Job) -> Stations:
    source = job.source("INPUT")
    gravity = require_field(job, source, "GRAVITY_FIELD", GRAVITY_NAMES, "observed gravity")
    height = find_field(job, source, "HEIGHT_FIELD", HEIGHT_NAMES, "height")
    terrain = find_field(job, source, "TERRAIN_FIELD", TERRAIN_NAMES, "terrain correction")
    points = read_points(job, source, [gravity, height, terrain], job.stage(0, 0.05))
    if height is None:
        if not np.nan_to_num(points.z).any():  # many formats store a Z of 0 for none
            require_field(job, source, "HEIGHT_FIELD", (), "height")
        job.note("The points' Z was taken as the height.")
    heights = points.z if height is None else points.numbers(height)
    return Stations(points, *points.lonlat(), heights, points.numbers(gravity), terrain)


def reduce_stations(job: Job, stations: Stations, density: float) -> Anomalies:
    settings = BouguerSettings(
        density,
        ELLIPSOIDS[job.choice("ELLIPSOID")],
        job.flag("ATMOSPHERE"),
        True,
        job.number("GRAVITY_OFFSET"),
    )
    anomalies = bouguer_anomalies(stations.latitude, stations.height, stations.gravity, settings)
    job.log(anomalies.messages)
    return anomalies


def given_correction(job: Job, stations: Stations) -> np.ndarray:
    """The terrain correction in the stations' own field."""
    field = str(stations.terrain_field)
    values = stations.points.numbers(field)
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
