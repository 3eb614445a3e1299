"""The isostatic anomaly, for Airy's roots."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np

from ...core.constants import ROCK_DENSITY, SEA_DENSITY
from ...core.feedback import InputError, counted
from ...core.quantities import catalogue as known
from ...core.quantities.names import BOUGUER_NAMES
from ...core.quantities.records import Record, newest
from ...core.quantities.words import words_of
from ...core.reductions.isostasy import IsostasySettings, isostatic_correction
from ...core.terrain.settings import Voids
from ...core.tools import parameters as p
from ...core.tools.fields import measured, require_field
from ...ui.styles import GraduatedStyle
from ..framework.base import Algorithm
from ..framework.job import Job
from ..layers.sinks import append_columns
from . import reduction_inputs as inputs
from . import terrain_inputs as terrain
from .station_inputs import height_parameter, height_unit_parameter, read_stations, recorded

_DEM_PARAMETERS = (
    "DEM",
    "REGIONAL_DEM",
    "DEM_TILES",
    "REGIONAL_TILES",
    "VOIDS",
    "DEM_UNIT",
    "REGIONAL_UNIT",
)


class IsostaticAnomaly(Algorithm):
    key = "isostaticanomaly"
    title = "Isostatic anomaly"
    keywords = "gravity, isostasy, airy, heiskanen, root, moho, compensation, isostatic residual"
    about = """
        Removes from a Bouguer anomaly the broad low of the roots under mountains, and the high of
        the thin crust under the sea. What is left shows the geology of the upper crust.

        The roots are Airy's: the crust floats, and is thicker where the ground is higher. A coarse
        DEM is enough, but it must reach the radius around every station, with depths at sea.

        New fields, in mGal: iso_corr, which is positive among mountains, and iso_anom = the Bouguer
        anomaly + iso_corr.
    """
    writes: ClassVar = {
        "iso_corr": Record.of(known.GRAVITY_TERM, "isostatic correction, added to cba"),
        "iso_anom": Record.of(known.ISOSTATIC),
    }

    def define(self) -> Iterable[Any]:
        usual = IsostasySettings()
        yield p.layer("INPUT", "Stations", "Points with a Bouguer anomaly, in any CRS.")
        yield p.field(
            "ANOMALY_FIELD",
            "Bouguer anomaly field (mGal)",
            "Left blank: the newest complete Bouguer anomaly, else the simple one.",
        )
        yield height_parameter()
        shared = (*terrain.dem_parameters(), *terrain.model_parameters())
        yield from (parameter for parameter in shared if parameter.name in _DEM_PARAMETERS)
        yield p.number(
            "CRUST_THICKNESS",
            "Thickness of the normal crust (m)",
            "The depth of the Moho under ground at sea level. A value up to 100 is read as km.",
            usual.crust_thickness,
            0,
        )
        yield p.number(
            "DENSITY_CONTRAST",
            "Density contrast at the Moho (kg/m³)",
            "Mantle less crust. It sets how deep the roots reach, not how much they weigh.",
            usual.contrast,
            0,
        )
        blank = "Left blank: what the Bouguer anomaly was made with, else"
        rare = (
            p.number("DENSITY", "Rock density (kg/m³)", f"{blank} {ROCK_DENSITY:g}.", None, 0),
            p.number(
                "WATER_DENSITY",
                "Sea water density (kg/m³)",
                f"0 makes ground below sea level dry land. {blank} {SEA_DENSITY:g}.",
                None,
                0,
            ),
            p.number(
                "RADIUS",
                "Radius (m)",
                "How far out roots count. 166,735 m matches the Bouguer anomaly's spherical cap.",
                usual.radius,
                0,
            ),
        )
        yield from map(p.advanced, rare)
        yield height_unit_parameter()
        yield p.vector_output("Isostatic anomaly", "The stations with iso_corr and iso_anom.")

    def execute(self, job: Job) -> None:
        field = _anomaly_field(job)
        settings = _settings(job, field)
        stations = read_stations(job, (field,))
        bouguer = measured(job, stations.points, field, known.GRAVITY_ANOMALY)
        if not np.isfinite(bouguer).any():
            raise InputError(f'The field "{field}" holds no numbers. Choose the Bouguer anomaly.')
        dems, position = terrain.dems_under(job, stations)
        result = isostatic_correction(
            *position, stations.height, dems, settings, job.stage(0.02, 0.9)
        )
        result.messages.warn_rows(np.isnan(bouguer), "station", "with no anomaly: left NULL.")
        job.log(result.messages)
        job.facts["density"] = settings.density
        columns = {"iso_corr": result.correction, "iso_anom": bouguer + result.correction}
        style = GraduatedStyle("iso_anom", "mGal")
        append_columns(job, stations.points, columns, style, progress=job.stage(0.9, 1))
        done = result.correction[np.isfinite(result.correction)]
        job.conclude(
            f"The isostatic correction of {counted(done.size, 'station')} is {done.min():.1f} to "
            f'{done.max():.1f} mGal. The anomaly is in "{job.written_as["iso_anom"]}".'
        )


def _anomaly_field(job: Job) -> str:
    source = job.source("INPUT")
    complete = newest(source.records, (known.COMPLETE_BOUGUER,))
    holding = (known.COMPLETE_BOUGUER if complete else known.SIMPLE_BOUGUER,)
    field = require_field(job, source, "ANOMALY_FIELD", BOUGUER_NAMES, "Bouguer anomaly", holding)
    record = source.records.get(field)
    if record.holds(known.SIMPLE_BOUGUER) if record else {"sba", "simple"} & set(words_of(field)):
        job.warn(
            f'"{field}" is a simple Bouguer anomaly: the pull of the terrain and of the sea stays '
            'in the result. Run "Bouguer anomaly" with a DEM first.'
        )
    elif record and not record.holds(known.COMPLETE_BOUGUER, known.GRAVITY_ANOMALY, known.NUMBER):
        job.warn(f'"{field}" holds the {record.meaning}, not a Bouguer anomaly. Choose cba.')
    return field


def _settings(job: Job, field: str) -> IsostasySettings:
    if job.given("DENSITY"):
        density = inputs.chosen_density(job)
        inputs.check_density(job, field, density, "the roots do not balance the topography.")
    else:
        density = job.chosen["DENSITY"] = recorded(job, field, "density") or ROCK_DENSITY
        job.note(f'The field "{field}" was taken to be made with {density:g} kg/m³.')
    water = job.optional_number("WATER_DENSITY")
    if water is None:
        water = recorded(job, field, "water_density")
        water = job.chosen["WATER_DENSITY"] = SEA_DENSITY if water is None else water
    return IsostasySettings(
        density,
        water,
        job.number("CRUST_THICKNESS"),
        job.number("DENSITY_CONTRAST"),
        job.number("RADIUS"),
        Voids(job.choice("VOIDS")),
    )


ALGORITHMS = (IsostaticAnomaly,)
