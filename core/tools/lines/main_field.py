"""The main field at points."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...feedback import InputError
from ...magnetics.igrf import main_field
from ...quantities.catalogue import ANGLE, MAGNETIC_TERM
from ...quantities.records import Record
from .. import parameters as p
from ..job import ToolJob
from ..looks import FieldLook
from ..tool import Tool
from . import magnetic_inputs as inputs
from .value_input import sensor_height_field

IGRF_RECORD = Record.of(MAGNETIC_TERM, "the strength of the main field, by IGRF-14")


class Igrf(Tool):
    key = "igrf"
    title = "IGRF: the Earth's main magnetic field"
    about = """Gives the strength and direction of the Earth's main magnetic field at each point, on
        any date from 1900 to 2029.

        Adds igrf, the total field in nT, igrf_inc, its inclination, positive down, and igrf_dec,
        its declination east of true north. The model is the International Geomagnetic Reference
        Field, 14th generation, by the International Association of Geomagnetism and Aeronomy."""
    keywords = (
        "DGRF, geomagnetic reference field, inclination, declination, core field, normal field"
    )
    writes = {  # noqa: RUF012
        "igrf": IGRF_RECORD,
        "igrf_inc": Record.of(ANGLE, "the main field's inclination, positive down"),
        "igrf_dec": Record.of(ANGLE, "the main field's declination, east of true north"),
    }

    def define(self) -> list[Any]:
        return [
            p.layer("INPUT", "Points", "In any CRS."),
            inputs.date_parameter(),
            *inputs.place_and_time_parameters(),
            p.vector_output("Points with the IGRF", "With igrf, igrf_inc and igrf_dec."),
        ]

    def execute(self, job: ToolJob) -> None:
        source = job.source("INPUT")
        when = inputs.time_fields(job, source) if inputs.given_date(job) is None else (None, None)
        height = sensor_height_field(job, source)
        points = job.read_points(source, [*when, height], job.stage(0, 0.3))
        dates = inputs.field_dates(job, inputs.read_times(job, points, when))
        if dates is None:
            raise InputError(inputs.NO_DATE)
        heights = inputs.field_heights(job, points, height)
        field = main_field(*points.lonlat(), heights, dates, job.stage(0.3, 0.6))
        columns = {
            "igrf": field.total,
            "igrf_inc": field.inclination,
            "igrf_dec": field.declination,
        }
        missing = np.isnan(field.total)
        if missing.all():
            raise InputError("No point has both a position and a date. Check the layer.")
        with job.logging() as messages:
            messages.warn_rows(
                missing, "row", "with no position, or no date in 1900 to 2029: NULL."
            )
        job.credits.append(inputs.CREDIT)
        job.append_columns(points, columns, FieldLook("igrf", "nT"), progress=job.stage(0.6, 1))
        total, inclination, declination = map(np.nanmedian, columns.values())
        job.conclude(
            f"The field is about {total:,.0f} nT, with an inclination of {inclination:.1f}° and a "
            f"declination of {declination:.1f}°."
        )


TOOLS = (Igrf,)
