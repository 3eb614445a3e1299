"""A magnetometer's readings to the total-field anomaly."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...feedback import InputError
from ...magnetics.anomaly import magnetic_anomaly
from ...magnetics.diurnal import diurnal_variation
from ...magnetics.readings import is_total_field
from ...magnetics.times import ReadingTimes, on_one_calendar
from ...quantities import catalogue as q
from ...quantities.names import MAGNETIC_NAMES
from ...quantities.records import Record
from ...quantities.roles import NameFit, Role
from .. import parameters as p
from ..fields import measured, require_field
from ..job import ToolJob
from ..looks import FieldLook
from ..points import Points, Source, placed
from ..tool import Tool
from . import magnetic_inputs as inputs
from . import survey_input as shared
from . import value_input as value
from .main_field import IGRF_RECORD

_BASE_NAMES = Role(
    ("value", "reading"),
    "nT",
    stems="base diurnal tmi totalfield",
    loose="mag magnetic tmf",
    terse="f field nt",
    neutral="total station raw",
    barred="time date x y z id name lon lat",
)


class MagneticAnomalyTool(Tool):
    key = "magneticanomaly"
    title = "Magnetic anomaly from raw readings"
    about = """Turns a magnetometer's readings into the total-field anomaly: it takes off the daily
        variation that a base station recorded, and the Earth's main field (IGRF).

        Adds diurnal, igrf, and mag_anom, the reading less both, in nT. Spikes, dropouts and rows
        with no GPS fix get NULL, and qc says why. Values that are anomalies already are only
        cleaned. Go on with "Level lines at their crossings"."""
    keywords = (
        "TMI, RMI, total magnetic intensity, diurnal correction, base station, IGRF removal, "
        "despike, aeromagnetic, drone, UAV, magnetometer"
    )
    writes = {  # noqa: RUF012
        "diurnal": Record.of(q.MAGNETIC_TERM, "the base station's reading less its usual level"),
        "igrf": IGRF_RECORD,
        "mag_anom": Record.of(q.MAGNETIC_ANOMALY, "total-field anomaly"),
        "qc": Record.of(q.LABEL, "why the row has no anomaly"),
    }

    def define(self) -> list[Any]:
        return [
            p.layer("INPUT", "Readings", "Points along the lines or the track, in any CRS."),
            p.field(
                "VALUE_FIELD", "Total field (nT)", 'Left blank: a field such as "mag" or "tmi".'
            ),
            inputs.date_parameter(),
            p.layer(
                "BASE",
                "Base station records",
                "A table of times and readings. Without it the daily variation is left in.",
                p.TABLE,
                optional=True,
            ),
            p.advanced(
                p.flag(
                    "DESPIKE",
                    "Reject spikes",
                    "Readings that jump out of their line's trend and back, as no anomaly does.",
                    True,
                )
            ),
            p.advanced(shared.profile_parameter("Spikes are sought along each line.")),
            *inputs.place_and_time_parameters(),
            p.advanced(p.field("BASE_FIELD", "Base's total field (nT)", "Its readings.", "BASE")),
            *inputs.time_parameters("BASE_", "base's ", "BASE"),
            p.advanced(
                p.number(
                    "BASE_OFFSET",
                    "Hours that the base's clock is ahead",
                    "Such as 2, where the base logs local summer time and the survey UTC.",
                    0.0,
                    -48,
                    48,
                )
            ),
            p.advanced(
                p.number(
                    "BASE_LEVEL",
                    "Base's usual level (nT)",
                    """Left blank: the mean of its records. If you process a survey day by
                    day, give the same for all.""",
                    None,
                )
            ),
            p.advanced(
                p.flag(
                    "ALLOW_NO_DATE",
                    "Accept readings without a date",
                    "Warn and take off their median in place of the IGRF, instead of stopping.",
                    False,
                )
            ),
            p.vector_output("Magnetic anomaly", "The points, with diurnal, igrf, mag_anom and qc."),
            value.result_output(),
        ]

    def execute(self, job: ToolJob) -> None:
        source = job.source("INPUT")
        field = _total_field(job, source)
        timed = job.given("BASE") or inputs.given_date(job) is None
        when = inputs.time_fields(job, source) if timed else (None, None)
        profile, height = (
            shared.loose_profile_field(job, source),
            value.sensor_height_field(job, source),
        )
        points = job.read_points(source, [field, profile, height, *when], job.stage(0, 0.3))
        values, times = (
            measured(job, points, field, q.TOTAL_FIELD),
            inputs.read_times(job, points, when),
        )
        dates, raw = inputs.field_dates(job, times), is_total_field(values)
        if raw and dates is None and not job.flag("ALLOW_NO_DATE"):
            raise InputError(inputs.NO_DATE)
        diurnal = _diurnal(job, times) if job.given("BASE") else None
        places = placed(job, points).x, points.y, 0.0
        if raw and dates is not None:
            places = *points.lonlat(), inputs.field_heights(job, points, height)
            job.credits.append(inputs.CREDIT)
        lines = shared.lines_by_rows(points, profile).rows if job.flag("DESPIKE") else []
        result = magnetic_anomaly(values, *places, dates, diurnal, lines, job.stage(0.35, 0.6))
        job.log(result.messages)
        columns = {
            "diurnal": np.full(len(points), np.nan) if diurnal is None else diurnal,
            "igrf": result.igrf,
            "mag_anom": result.anomaly,
            "qc": result.problem,
        }
        job.append_columns(points, columns, FieldLook("mag_anom", "nT"), progress=job.stage(0.6, 1))
        job.results["RESULT_FIELD"] = job.written_as["mag_anom"]
        known = result.anomaly[np.isfinite(result.anomaly)]
        job.conclude(
            f"{len(known):,} of {len(points):,} readings have an anomaly, from {known.min():,.1f} "
            f"to {known.max():,.1f} nT."
        )


def _total_field(job: ToolJob, source: Source) -> str:
    """A second run starts from the readings again, and not from the anomaly that the first made."""
    own = [n for n, record in source.records.items() if record.step in value.LINE_STEPS]
    raw = [n for n in source.names if n not in own and MAGNETIC_NAMES.fit(n) >= NameFit.WEAK]
    usual = raw if own and len(raw) == 1 else MAGNETIC_NAMES
    return require_field(job, source, "VALUE_FIELD", usual, "total field", (q.TOTAL_FIELD,))


def _diurnal(job: ToolJob, times: ReadingTimes | None) -> np.ndarray:
    source = job.source("BASE")
    field = require_field(job, source, "BASE_FIELD", _BASE_NAMES, "base's total field")
    when = inputs.time_fields(job, source, "BASE_", "base's ")
    base: Points = job.read_points(source, [field, *when])
    base_times = inputs.read_times(job, base, when)
    if not (times and times.has_clocks and base_times and base_times.has_clocks):
        lacking = "base" if times and times.has_clocks else "survey"
        raise InputError(
            f"The diurnal needs the time of each reading. Choose the {lacking}'s time field."
        )
    moments, base_moments = on_one_calendar(times, base_times, inputs.given_date(job))
    base_moments = base_moments - np.timedelta64(round(job.number("BASE_OFFSET") * 3.6e6), "ms")
    with job.logging() as messages:
        values = measured(job, base, field, q.TOTAL_FIELD)
        return diurnal_variation(
            moments, base_moments, values, messages, job.optional_number("BASE_LEVEL")
        )


TOOLS = (MagneticAnomalyTool,)
