"""The layers of "Reduce readings" into the core's values."""

from __future__ import annotations

import re
from functools import partial
from typing import Any

import numpy as np

from ...core.feedback import InputError
from ...core.geodesy import Pair
from ...core.quantities import names as usual
from ...core.quantities.catalogue import (
    GRAVITY,
    GRAVITY_TERM,
    HEIGHT,
    LENGTH,
    NUMBER,
    RELATIVE_GRAVITY,
    Quantity,
)
from ...core.quantities.names import find_column, is_ellipsoidal
from ...core.quantities.numbers import read_number, to_truths
from ...core.quantities.records import Record
from ...core.quantities.units import gravity_unit, unit_factor
from ...core.reductions.readings.inputs import Readings
from ...core.reductions.readings.stations import StationTable, label
from ...core.tools.fields import field_unit, find_field, height_field, measured, require_field
from ...core.tools.points import Points
from ...ui import compat
from ..framework.job import Job
from ..layers.points import read_points
from .reading_times import TimeFields

_DIAL = ("dial", "dial_reading", "counter", "counter_reading")
_READING = ("corrgrav", "meter_reading", "grav", "gravity", "g", "rdg", "lectura", "ablesung")
_BASE_GRAVITY = ("value", "reference_gravity", "base_gravity", "known_gravity")
_OPTIONAL = {  # fields that "Import gravimeter readings" writes, and their other usual names
    "line": usual.PROFILE_NAMES,
    "sd": ("sd", "stddev"),
    "duration": ("duration", "dur", "measurdur"),
    "tide": ("tide", "tidecorr", "etc"),
    "tide_on": ("tide_on",),
    "located": ("located",),
    "meter": ("meter", "meter_id", "instrument", "gravimeter"),
}
_OF_METERS = ("tilt_x", "tilt_y", "meter_temp", "rejected", "meter_alt", "survey", "note")
_OF_BASES = {
    "bases' error": ("sigma", "g_sigma", "error", "sd", "uncertainty"),
    "transfer height": ("transfer_height", "transfer_h", "transfer_ht", "measurement_height",
                        "meas_height", "reference_height", "ref_height"),
    "vertical gradient": ("gradient", "vertical_gradient", "vert_grad", "grad", "vg", "vgg"),
}  # fmt: skip


def _station_field(job: Job, source: Any, name: str) -> str:
    return require_field(job, source, name, usual.STATION_NAMES, "station's name")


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
        on_earth = (np.abs(lon) <= 360) & (np.abs(lat) <= 90) & ((lon != 0) | (lat != 0))
        return np.where(on_earth, lon, np.nan), np.where(on_earth, lat, np.nan)
    return points.lonlat() if np.isfinite(points.x).any() else (points.x, points.y)


def _labels(points: Points, field: str | None) -> list[str]:
    return [label(value) for value in points.columns[field]] if field else [""] * len(points)


def _numbers(job: Job, points: Points, field: str | None, quantity: Quantity) -> np.ndarray:
    return measured(job, points, field, quantity) if field else np.full(len(points), np.nan)


def _heights(job: Job, points: Points, field: str | None) -> tuple[np.ndarray, Record]:
    """From the field, or else from Z; and the record that the stations' heights inherit."""
    record = Record.of(HEIGHT, "height of the station")
    if field is None:  # a Z of 0 throughout is that of a file that must have one
        return (points.z if np.nan_to_num(points.z).any() else points.z * np.nan), record
    own, heights = points.source.records.get(field), measured(job, points, field, HEIGHT)
    if own and own.settings.get("rough") and np.isfinite(heights).any():
        job.note("The heights are the meter's own altitudes, which are seldom good to a metre.")
        record = record.having(rough=True)
    if is_ellipsoidal(field) or (own and own.settings.get("ellipsoidal")):
        job.warn(
            f'"{field}" seems to hold heights above the ellipsoid, and so will the result. Give '
            '"Bouguer anomaly" a geoid, or choose a field of heights above sea level.'
        )
        record = record.having(ellipsoidal=True)
    return heights, record


def _reading_field(job: Job, source: Any) -> str:
    find = partial(find_field, job, source, "READING_FIELD", role="reading")
    choices = [("reading",), _READING, _DIAL]
    if job.given("DIAL_TABLES"):
        choices.insert(0, choices.pop())
    field = next(filter(None, map(find, choices)), None)
    field = field or require_field(job, source, "READING_FIELD", (), "reading")
    if find_column([field], _DIAL, "dial") and not job.given("DIAL_TABLES"):
        job.warn(
            f'"{field}" was taken to be in mGal. If it holds dial units, give their table in '
            f'"{job.label("DIAL_TABLES")}".'
        )
    return field


def read_readings(job: Job, with_heights: bool) -> tuple[Points, Readings, Record]:
    """The layer, its readings, and the record of their heights."""
    source = job.source("INPUT")
    names = source.fields().names()
    station = _station_field(job, source, "STATION_FIELD")
    time, value = TimeFields.of(job, source), _reading_field(job, source)
    raised = find_field(
        job, source, "INSTRUMENT_HEIGHT_FIELD", usual.INSTRUMENT_HEIGHT_NAMES, "instrument height"
    )
    loop = find_field(job, source, "LOOP_FIELD", ("loop", "loop_id"), "loop")
    other = {role: find_column(names, others, role) for role, others in _OPTIONAL.items()}
    place = _coordinate_fields(source)
    fields = [station, *time.names, value, raised, loop, *other.values(), *place]
    remedy = f'Or give the heights in "{job.label("POSITIONS")}".'
    claimed = [*fields, *_OF_METERS]
    height = height_field(job, source, claimed=claimed, otherwise=remedy) if with_heights else None
    points = read_points(job, source, [*fields, height], job.stage(0, 0.3))

    tide = _numbers(job, points, other["tide"], GRAVITY_TERM)
    included = (
        to_truths(points.columns[other["tide_on"]]) if other["tide_on"] else np.isfinite(tide)
    )
    if other["tide"] and not other["tide_on"]:
        job.warn(f'The readings were taken to include the tide correction in "{other["tide"]}".')
    elif not other["tide"] and job.choice("TIDE") == 0 and not job.given("DIAL_TABLES"):
        job.warn(
            "The readings have no tide field, and were taken to be without a tide correction. If "
            "the meter applied one, choose to leave the tide as it is."
        )
    seconds = np.fmax(_numbers(job, points, other["duration"], NUMBER), 1.0)
    instrument = _numbers(job, points, raised, LENGTH)
    ahead = np.timedelta64(round(3600 * job.number("UTC_OFFSET")), "s")
    longitude, latitude = _lonlat(points, place)
    heights, height_record = _heights(job, points, height)
    located = other["located"]
    readings = Readings(
        station=_labels(points, station),
        line=_labels(points, other["line"]),
        time=time.read(job, points) - ahead,
        value=measured(job, points, value, RELATIVE_GRAVITY),
        error=_numbers(job, points, other["sd"], GRAVITY_TERM) / np.sqrt(seconds),
        meter_tide=tide,
        tide_included=included,
        instrument_height=np.where(
            np.nan_to_num(instrument) == 0, job.number("INSTRUMENT_HEIGHT"), instrument
        ),
        longitude=longitude,
        latitude=latitude,
        height=heights,
        located=to_truths(points.columns[located]) if located else np.ones(len(points), bool),
        meter=_labels(points, other["meter"]),
        loop=_labels(points, loop) if loop else None,
    )
    return points, readings, height_record


def _table(job: Job, source: Any, station: str, fields: list[str | None]) -> tuple[Points, Any]:
    """The rows of a table by station, and a function that makes it from their values."""
    line = find_column(source.fields().names(), usual.PROFILE_NAMES, "line")
    points = read_points(job, source, [station, line, *fields])
    lines = _labels(points, line) if line else None
    return points, partial(
        StationTable, f'"{source.sourceName()}"', _labels(points, station), lines
    )


def read_positions(job: Job) -> tuple[StationTable | None, Record | None]:
    """The table, and the record of its heights if it has any."""
    if not job.given("POSITIONS"):
        return None, None
    source = job.source("POSITIONS")
    station = _station_field(job, source, "POSITION_STATION_FIELD")
    place = _coordinate_fields(source)
    height = height_field(job, source, "POSITION_HEIGHT_FIELD", [station, *place])
    points, table = _table(job, source, station, [height, *place])
    longitude, latitude = _lonlat(points, place)
    if np.isnan(longitude).all():
        job.warn(
            f'"{source.sourceName()}" has no points, and no longitudes and latitudes in decimal '
            'degrees. To use its positions, open it with "Import table" first.'
        )
    heights, record = _heights(job, points, height)
    positions = table(np.column_stack([longitude, latitude, heights]))
    return positions, record if np.isfinite(heights).any() else None


def read_bases(job: Job) -> StationTable | None:
    if not job.given("BASES"):
        return None
    source = job.source("BASES")
    choice = (job, source, "BASE_GRAVITY_FIELD")
    gravity = find_field(*choice, usual.GRAVITY_NAMES, "bases' gravity", (GRAVITY,))
    gravity = gravity or require_field(*choice, _BASE_GRAVITY, "bases' gravity")
    fields = source.fields().names()
    sigma, transfer, gradient = (find_column(fields, _OF_BASES[role], role) for role in _OF_BASES)
    station = _station_field(job, source, "BASE_STATION_FIELD")
    points, table = _table(job, source, station, [gravity, sigma, transfer, gradient])
    known = measured(job, points, gravity, RELATIVE_GRAVITY)
    error = _numbers(job, points, sigma, GRAVITY_TERM)
    unit, factor = gravity_unit(known)
    factor = min(factor, 1.0)  # small values are relative, not m/s² or Gal
    if factor != 1:
        job.note(f'"{gravity}" was read as {unit}, and converted to mGal.')
        known *= factor
    if sigma and not field_unit(points, sigma):  # it is in the unit of the gravity
        error *= factor * (unit_factor(field_unit(points, gravity), "mGal") or 1.0)
    heights = _numbers(job, points, transfer, LENGTH)
    return table(np.column_stack([known, error, heights, _numbers(job, points, gradient, NUMBER)]))


def read_meter_scales(job: Job) -> dict[str, float]:
    """From a text such as "G106 = 1.0019; B44 = 0.9997"."""
    scales = {}
    for entry in filter(str.strip, re.split(r"[;\n]|,(?=[^=;,]*=)", job.text("METER_SCALES"))):
        meter, _, number = entry.rpartition("=")
        factor = read_number(number)
        if not meter.strip() or not 0 < factor < np.inf:
            raise InputError(
                f'"{entry.strip()}" in "{job.label("METER_SCALES")}" cannot be read. Write such as '
                "G106 = 1.0019; B44 = 0.9997."
            )
        scales[meter.strip()] = factor
    return scales
