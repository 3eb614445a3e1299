"""The layers of "Reduce readings" into the core's values."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ...core.feedback import InputError
from ...core.formats.dates import CLOCK, AmbiguousDates, read_moments
from ...core.geodesy import Pair
from ...core.quantities import names as usual
from ...core.quantities.names import find_column
from ...core.quantities.numbers import to_truths
from ...core.reductions.readings.reduction import Readings
from ...core.reductions.readings.stations import StationTable, label
from ...ui import compat
from ..framework.job import Job
from ..layers.fields import find_field, require_field
from ..layers.points import Points, read_points

_TIME = ("time", "datetime", "date_time", "timestamp", "utc", "time_utc")
_READING = ("reading", "corrgrav", "meter_reading", "grav", "gravity", "g")
_INSTRUMENT_HEIGHT = ("inst_h", "instrument_height", "instr_height", "meter_height")
_BASE_GRAVITY = (*usual.GRAVITY_NAMES, "value", "reference_gravity", "base_gravity", "g_abs")
_OPTIONAL = {  # fields that "Import gravimeter readings" writes, and their other usual names
    "line": usual.PROFILE_NAMES,
    "date": ("date",),
    "sd": ("sd", "stddev"),
    "duration": ("duration", "dur", "measurdur"),
    "tide": ("tide", "tidecorr", "etc"),
    "tide_on": ("tide_on",),
    "located": ("located",),
    "meter": ("meter", "meter_id", "instrument"),
}


def _station_field(job: Job, source: Any, name: str) -> str:
    """A plain "id" counts only where no field has a likelier name."""
    likely = [other for other in usual.STATION_NAMES if other != "id"]
    return find_field(job, source, name, likely, "station's name") or require_field(
        job, source, name, ("id",), "station's name"
    )


def _coordinate_fields(source: Any) -> list[str | None]:
    names = source.fields().names()
    if source.sourceCrs().isValid() and source.wkbType() != compat.WKB_NONE:
        return []
    return [
        find_column(names, usual.LONGITUDE_NAMES, "longitude"),
        find_column(names, usual.LATITUDE_NAMES, "latitude"),
    ]


def _lonlat(points: Points, fields: list[str | None]) -> Pair:
    """From the geometry; in a plain table, from its longitude and latitude fields."""
    if fields and fields[0] and fields[1]:
        lon, lat = points.numbers(fields[0]), points.numbers(fields[1])
        on_earth = (np.abs(lon) <= 360) & (np.abs(lat) <= 90)
        return np.where(on_earth, lon, np.nan), np.where(on_earth, lat, np.nan)
    return points.lonlat() if np.isfinite(points.x).any() else (points.x, points.y)


def _labels(points: Points, field: str | None) -> list[str]:
    return [label(value) for value in points.columns[field]] if field else [""] * len(points)


def _numbers(points: Points, field: str | None) -> np.ndarray:
    return points.numbers(field) if field else np.full(len(points), np.nan)


def _times(job: Job, points: Points, field: str, date: str | None) -> np.ndarray:
    texts = _labels(points, field)
    texts = [
        f"{day[:10]} {text}" if CLOCK.fullmatch(text) else text
        for day, text in zip(_labels(points, date), texts)
    ]
    example = next((text.strip() for text in texts if text), "")
    try:
        times = read_moments(texts, job.check_cancel)
    except AmbiguousDates:
        raise InputError(
            f'In "{field}", "{example}" could have the day or the month first. Write dates as '
            "2024-03-18."
        ) from None
    if np.isnat(times).all():
        raise InputError(
            f'"{field}" holds "{example}", which is not a date with a time such as 2024-03-18 '
            "08:30. Choose another field. A Shapefile may drop the time: use a GeoPackage."
        )
    return times


def read_readings(job: Job) -> tuple[Points, Readings]:
    source = job.source("INPUT")
    names = source.fields().names()
    station = _station_field(job, source, "STATION_FIELD")
    time = require_field(job, source, "TIME_FIELD", _TIME, "time")
    value = find_field(job, source, "READING_FIELD", _READING[:1], "reading") or require_field(
        job, source, "READING_FIELD", _READING, "reading"
    )
    raised = find_field(
        job, source, "INSTRUMENT_HEIGHT_FIELD", _INSTRUMENT_HEIGHT, "instrument height"
    )
    height = find_field(job, source, "HEIGHT_FIELD", usual.HEIGHT_NAMES, "height")
    loop = find_field(job, source, "LOOP_FIELD", ("loop",), "loop")
    other = {role: find_column(names, others, role) for role, others in _OPTIONAL.items()}
    place = _coordinate_fields(source)
    fields = [station, time, value, raised, height, loop, *other.values(), *place]
    points = read_points(job, source, fields, job.stage(0, 0.3))

    tide = _numbers(points, other["tide"])
    included = (
        to_truths(points.columns[other["tide_on"]]) if other["tide_on"] else np.isfinite(tide)
    )
    if other["tide"] and not other["tide_on"]:
        job.warn(f'The readings were taken to include the tide correction in "{other["tide"]}".')
    elif not other["tide"] and job.choice("TIDE") == 0:
        job.warn(
            "The readings have no tide field, and were taken to be without a tide correction. If "
            "the meter applied one, choose to leave the tide as it is."
        )
    seconds = np.fmax(_numbers(points, other["duration"]), 1.0)
    instrument = _numbers(points, raised)
    ahead = np.timedelta64(round(3600 * job.number("UTC_OFFSET")), "s")
    longitude, latitude = _lonlat(points, place)
    readings = Readings(
        station=_labels(points, station),
        line=_labels(points, other["line"]),
        time=_times(job, points, time, other["date"]) - ahead,
        value=points.numbers(value),
        error=_numbers(points, other["sd"]) / np.sqrt(seconds),
        meter_tide=tide,
        tide_included=included,
        instrument_height=np.where(
            np.nan_to_num(instrument) == 0, job.number("INSTRUMENT_HEIGHT"), instrument
        ),
        longitude=longitude,
        latitude=latitude,
        height=points.numbers(height) if height else points.z,
        located=to_truths(points.columns[other["located"]])
        if other["located"]
        else np.ones(len(points), bool),
        meter=_labels(points, other["meter"]),
        loop=_labels(points, loop) if loop else None,
    )
    return points, readings


def _table(job: Job, source: Any, key: str, fields: list[str | None]) -> tuple[Points, Any]:
    """The rows of a table by station, and a function that makes it from their values."""
    station = _station_field(job, source, key)
    line = find_column(source.fields().names(), usual.PROFILE_NAMES, "line")
    points = read_points(job, source, [station, line, *fields])
    lines = _labels(points, line) if line else None
    return points, partial(
        StationTable, f'"{source.sourceName()}"', _labels(points, station), lines
    )


def read_positions(job: Job) -> StationTable | None:
    if not job.given("POSITIONS"):
        return None
    source = job.source("POSITIONS")
    height = find_field(job, source, "POSITION_HEIGHT_FIELD", usual.HEIGHT_NAMES, "surveyed height")
    place = _coordinate_fields(source)
    points, table = _table(job, source, "POSITION_STATION_FIELD", [height, *place])
    longitude, latitude = _lonlat(points, place)
    if np.isnan(longitude).all():
        job.warn(
            f'"{source.sourceName()}" has no points, and no longitudes and latitudes in decimal '
            'degrees. To use its positions, open it with "Import table" first.'
        )
    return table(
        np.column_stack([longitude, latitude, points.numbers(height) if height else points.z])
    )


def read_bases(job: Job) -> StationTable | None:
    if not job.given("BASES"):
        return None
    source = job.source("BASES")
    gravity = require_field(job, source, "BASE_GRAVITY_FIELD", _BASE_GRAVITY, "bases' gravity")
    sigma = find_column(
        source.fields().names(), ("sigma", "g_sigma", "error", "sd"), "bases' error"
    )
    points, table = _table(job, source, "BASE_STATION_FIELD", [gravity, sigma])
    return table(np.column_stack([points.numbers(gravity), _numbers(points, sigma)]))
