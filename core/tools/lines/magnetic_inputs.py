"""The dates, times and heights that the main field is computed for."""

from __future__ import annotations

from typing import Any, Optional

import numpy as np

from ...feedback import InputError, counted
from ...magnetics.igrf import is_covered, survey_date
from ...magnetics.times import ReadingTimes, reading_times
from ...quantities.names import DATE_NAMES, TIME_NAMES
from .. import parameters as p
from ..date_input import date_order_parameter, day_first
from ..job import ToolJob
from ..points import Points, Source
from .survey_input import optional_field
from .value_input import height_parameter, read_heights

CREDIT = "Main field: IGRF-14, International Association of Geomagnetism and Aeronomy."
NO_DATE = 'The IGRF needs a date. Give "Date of the survey", such as 2024-03-18, or a date field.'
_TELLING_HEIGHT = 30.0  # m, in which the field changes by up to 1 nT
TimeFields = tuple[Optional[str], Optional[str]]  # of the dates, and of the times


def date_parameter() -> Any:
    help = """Such as 1990-06-30, or just the year. Left blank: each point's own, from the date or
        time field."""
    return p.text("DATE", "Date of the survey", help)


def place_and_time_parameters() -> list[Any]:
    return [
        p.advanced(height_parameter("The field falls by 1 to 3 nT in 100 m.")),
        *time_parameters(),
        date_order_parameter(),
    ]


def time_parameters(prefix: str = "", whose: str = "", parent: str = "INPUT") -> list[Any]:
    help = "A date with its time, a time of day, or Unix time."
    return [
        p.advanced(p.field(f"{prefix}TIME_FIELD", f"{whose}time".capitalize(), help, parent)),
        p.advanced(
            p.field(
                f"{prefix}DATE_FIELD",
                f"{whose}date field".capitalize(),
                "If the times have none.",
                parent,
            )
        ),
    ]


def time_fields(job: ToolJob, source: Source, prefix: str = "", whose: str = "") -> TimeFields:
    return (
        optional_field(job, source, f"{prefix}DATE_FIELD", DATE_NAMES, f"{whose}date"),
        optional_field(job, source, f"{prefix}TIME_FIELD", TIME_NAMES, f"{whose}time"),
    )


def read_times(job: ToolJob, points: Points, fields: TimeFields) -> ReadingTimes | None:
    dates, clocks = (None if name is None else points.columns[name] for name in fields)
    with job.logging() as messages:
        return reading_times(dates, clocks, day_first(job), messages, job.check_cancel)


def given_date(job: ToolJob) -> np.datetime64 | None:
    return survey_date(job.text("DATE")) if job.text("DATE").strip() else None


def field_dates(job: ToolJob, times: ReadingTimes | None) -> Any:
    """The user's date, else each point's own, else None. The middle one goes into the records."""
    middle = given_date(job)
    dates: Any = middle
    if dates is None and times is not None and times.has_dates:
        known = times.known
        dates, middle = times.moments, known[len(known) // 2]
        if not is_covered(middle):
            raise InputError(
                f"The points' dates, such as {middle.astype('datetime64[D]')}, are outside the "
                'years 1900 to 2029 of the IGRF. Give "Date of the survey".'
            )
    if middle is not None:
        job.facts["date"] = str(middle.astype("datetime64[D]"))
    return dates


def field_heights(job: ToolJob, points: Points, field: str | None) -> Any:
    """Heights for every point: the field changes so slowly that a missing one may be guessed."""
    heights = read_heights(job, points, field)
    if heights is None:
        job.note(
            "There are no heights: the IGRF is that at sea level, 1 to 3 nT more for each 100 m."
        )
        return 0.0
    usual = float(np.nanmedian(heights))
    if missing := np.count_nonzero(np.isnan(heights) & np.isfinite(points.x)):
        tell = job.warn if np.nanmax(np.abs(heights - usual)) > _TELLING_HEIGHT else job.note
        tell(f"{counted(missing, 'row')} with no height: the median, {usual:.0f} m, was taken.")
    return np.where(np.isnan(heights), usual, heights)
