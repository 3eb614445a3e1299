"""Raw AUV records, and their navigation, from one layer or two."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsWkbTypes

from ...core.feedback import InputError, Progress, stage
from ...core.lines.profiles import to_seconds
from ...core.marine.auv.records import AuvRecords, Navigation
from ...core.marine.pressure import PRESSURE_UNITS, depth_from_pressure, in_decibars
from ...core.quantities.catalogue import ANGLE, NUMBER
from ...core.quantities.names import DEPTH_NAMES, TIME_NAMES, best_columns, require_column
from ...core.quantities.roles import bare_name
from ...core.tools import parameters as p
from ...core.tools.fields import find_field, measured, require_field
from ...core.tools.lines.survey_input import preferred_field, profile_field, profile_parameter
from ...core.tools.points import Points
from ...ui import compat
from ..framework.job import Job
from ..layers.points import read_points
from .depth_input import depth_parameters, read_depths

AXES = {"x": "forward", "y": "right", "z": "down"}
_ANGLES = {
    "heading": ("clockwise from true north", ("heading", "yaw", "hdg")),
    "pitch": ("positive nose up", ("pitch",)),
    "roll": ("positive right side down", ("roll",)),
}
_PRESSURE_NAMES = tuple(
    stem + unit
    for stem in ("pressure", "press", "pres", "pression")
    for unit in ("", *(f"_{unit}" for unit in PRESSURE_UNITS))
)


@dataclass(frozen=True)
class _Field:
    source: Any
    name: str | None  # None is the points' Z


def usual_parameters() -> list[Any]:
    return [
        p.layer(
            "INPUT",
            "Raw AUV records",
            """One row to a record of the accelerometers, in any order: points in any CRS, or a
            plain table if the navigation is a layer of its own.""",
            p.TABLE,
        ),
        p.layer(
            "NAVIGATION",
            "Navigation, if logged separately",
            """Points with a time, a depth or pressure, and the attitude, at any rate and on any
            clock. What it lacks is taken from the raw records.""",
            optional=True,
        ),
        p.field(
            "TIME_FIELD",
            "Time",
            'A date and time, ISO text or seconds. Left blank: a field such as "time".',
        ),
        *depth_parameters(),
        *(
            p.field(
                f"{angle.upper()}_FIELD",
                f"{angle.capitalize()} (°)",
                f'The vehicle\'s {angle}, {sense}. Left blank: a field such as "{angle}".',
            )
            for angle, (sense, _) in _ANGLES.items()
        ),
        *(_accelerometer(axis, 1) for axis in AXES),
        profile_parameter("With none, the track is split at gaps and turns."),
    ]


def rare_parameters() -> list[Any]:
    return [
        p.field(
            "PRESSURE_FIELD",
            "Pressure, in place of a depth",
            """Turned into depth for a standard ocean. Left blank: a field such as "pressure", if
            there is no depth.""",
        ),
        p.choice(
            "PRESSURE_UNIT",
            "Unit of the pressure",
            "Automatic takes the unit in the field's name, or else decibars.",
            ["Automatic", *PRESSURE_UNITS],
        ),
        p.number(
            "AIR_PRESSURE",
            "Pressure at the surface (dbar)",
            """What the gauge reads at sea level: 0 if it was zeroed on deck, about 10.13 if it
            gives absolute pressure. The difference is 2.2 mGal in the anomaly.""",
            0.0,
        ),
        *(
            p.field(
                f"NAV_{role.upper()}_FIELD",
                f"Navigation layer: {role}",
                "Left blank: found by its name.",
                parent="NAVIGATION",
            )
            for role in ("time", "depth", "pressure", *_ANGLES)
        ),
        *(_accelerometer(axis, 2) for axis in AXES),
        p.flag(
            "SECOND_TRIAD",
            "Use the second triad",
            "Two triads are averaged. Turn this off to use the first alone.",
            True,
        ),
    ]


def read_records(job: Job, progress: Progress) -> tuple[Points, AuvRecords, str | None, Any]:
    """The raw layer's rows, the records, the profile field, and the points that give positions."""
    source = job.source("INPUT")
    log = job.source("NAVIGATION") if job.given("NAVIGATION") else None
    if log is not None and job.same_layer("INPUT", "NAVIGATION"):
        log = None
    if log is None and not _has_points(source):
        raise InputError(
            f'"{source.sourceName()}" has no points. Choose the navigation layer too, or load the '
            "records with their positions."
        )
    time = require_field(job, source, "TIME_FIELD", TIME_NAMES, "time")
    vertical, is_pressure = _vertical_field(job, source, log)
    angles = [
        _locate(job, source, log, angle, usual) or _missing(log or source, angle)
        for angle, (_, usual) in _ANGLES.items()
    ]
    if len({id(angle.source) for angle in angles}) > 1:
        raise InputError(
            "Heading, pitch and roll must come from one layer. Choose all three there."
        )
    accelerometers = _accelerometer_fields(job, source)
    profile = profile_field(job, source)

    def read(layer: Any, more: list[str | None], part: Progress) -> Points:
        own = [field.name for field in (vertical, *angles) if field.source is layer]
        return read_points(job, layer, [*more, *own], part)

    points = placed = read(source, [time, *accelerometers, profile], stage(progress, 0.0, 0.8))
    times = [(time, points.columns[time])]
    if log is not None:
        log_time = _log_time_field(job, log, time)
        placed = read(log, [log_time], stage(progress, 0.8, 1.0))
        times.append((log_time, placed.columns[log_time]))
    seconds, (longitude, latitude) = _seconds(job, times), placed.lonlat()

    holder = points if vertical.source is source else placed
    if is_pressure:
        depth = _depth_of_pressure(job, holder, str(vertical.name), float(np.nanmedian(latitude)))
    else:
        depth = read_depths(job, holder, vertical.name)
    holder = points if angles[0].source is source else placed
    quantity = NUMBER if job.choice("ANGLE_UNIT") else ANGLE  # the user's unit beats the name's
    attitude = np.column_stack([measured(job, holder, str(a.name), quantity) for a in angles])
    readings = []
    for name in accelerometers:
        job.check_cancel()
        readings.append(measured(job, points, name, NUMBER))  # their size tells their unit
    triads = np.reshape(readings, (-1, 3, len(points))).transpose(0, 2, 1)

    navigation = None
    if log is not None:
        apart = [
            v if f.source is log else None for v, f in ((depth, vertical), (attitude, angles[0]))
        ]
        navigation = Navigation(seconds[1], longitude, latitude, *apart)
        longitude = latitude = np.full(len(points), np.nan)
        depth = depth if navigation.depth is None else latitude
        attitude = attitude if navigation.attitude is None else np.full((len(points), 3), np.nan)
    labels = None if profile is None else points.columns[profile]
    records = AuvRecords(
        seconds[0], longitude, latitude, depth, attitude, triads, labels, navigation
    )
    points.columns.clear()  # a long dive's values take far more memory as lists
    return points, records, profile, placed


def _has_points(source: Any) -> bool:
    kind = QgsWkbTypes.geometryType
    return bool(kind(source.wkbType()) == kind(compat.WKB_POINT))


def _missing(source: Any, role: str) -> _Field:
    return _Field(source, require_column(source.fields().names(), (), role))


def _chosen(job: Job, log: Any, role: str) -> bool:
    name = f"{role.upper()}_FIELD"
    return job.given(name) or (log is not None and job.given(f"NAV_{name}"))


def _locate(job: Job, source: Any, log: Any, role: str, usual: Iterable[str]) -> _Field | None:
    """The user's field in whichever layer has it; else by its name, in the navigation first."""
    name = f"{role.upper()}_FIELD"
    places = [(source, name)]
    if log is not None:
        if job.given(f"NAV_{name}") or not job.given(name):
            places.insert(0, (log, f"NAV_{name}"))
        elif source.fields().lookupField(job.text(name)) < 0:
            places = [(log, name)]
    for layer, parameter in places:
        if (found := find_field(job, layer, parameter, usual, role)) is not None:
            return _Field(layer, found)
    return None


def _vertical_field(job: Job, source: Any, log: Any) -> tuple[_Field, bool]:
    """The field of depths or of pressures, and whether it is the latter."""
    if _chosen(job, log, "pressure") and _chosen(job, log, "depth"):
        raise InputError("Both a depth and a pressure field were chosen. Clear one of them.")
    if not _chosen(job, log, "pressure") and (
        found := _locate(job, source, log, "depth", DEPTH_NAMES)
    ):
        return found, False
    if found := _locate(job, source, log, "pressure", _PRESSURE_NAMES):
        return found, True
    layer = log or source
    return (
        _Field(layer, None) if QgsWkbTypes.hasZ(layer.wkbType()) else _missing(layer, "depth")
    ), False


def _log_time_field(job: Job, log: Any, own: str) -> str:
    named = best_columns(log.fields().names(), TIME_NAMES)
    usual = (own,) if own in named or not named else TIME_NAMES
    return require_field(job, log, "NAV_TIME_FIELD", usual, "navigation's time")


def _seconds(job: Job, columns: list[tuple[str, list[Any]]]) -> list[np.ndarray]:
    """Each column's times, from one origin where all are written alike."""
    together = to_seconds([cell for _, cells in columns for cell in cells], job.check_cancel)
    parts = np.split(together, [len(columns[0][1])])[: len(columns)]
    if any(np.isnan(part).all() for part in parts):
        parts = [to_seconds(cells, job.check_cancel) for _, cells in columns]
    for (name, _), part in zip(columns, parts):
        if np.isnan(part).all():
            raise InputError(
                f'The field "{name}" holds no times. Give dates with times, such as '
                "2024-03-18 08:00:00.5, or seconds."
            )
    return parts


def _depth_of_pressure(job: Job, points: Points, field: str, latitude: float) -> np.ndarray:
    unit = ["", *PRESSURE_UNITS][job.choice("PRESSURE_UNIT")]
    with job.logging() as messages:
        pressure = in_decibars(measured(job, points, field, NUMBER), field, unit, messages)
    air = job.number("AIR_PRESSURE")
    job.note(f"The depth is that of the pressure less {air:g} dbar, in a standard ocean.")
    return depth_from_pressure(pressure - air, latitude)


def _accelerometer(axis: str, triad: int) -> Any:
    help = f"""Specific force along the vehicle's {AXES[axis]} axis. At rest z reads about
        -9.8 m/s². Other units and axes are recognised. Left blank: a field such as
        "a{axis}{triad}"."""
    label = f"Accelerometer {axis}, {AXES[axis]}" + (" (second triad)" if triad == 2 else "")
    return p.field(f"A{axis.upper()}{triad}_FIELD", label, help)


def _accelerometer_names(source: Any, axis: str, triad: str) -> list[str]:
    stems = ("a", "f", "acc", "accel", "acceleration")
    usual = [name for stem in stems for name in (stem + axis + triad, stem + triad + axis)]
    # Elsewhere "acc" is an accuracy, so a name such as "ACC X [m/s^2]" has to be spelled out.
    return usual + [name for name in source.fields().names() if bare_name(name) in usual]


def _accelerometer_fields(job: Job, source: Any) -> list[str]:
    first = []
    for axis in AXES:
        role, usual = (
            f"{axis} acceleration",
            [_accelerometer_names(source, axis, n) for n in ("1", "")],
        )
        found = preferred_field(job, source, f"A{axis.upper()}1_FIELD", usual, role)
        first.append(found or require_column(source.fields().names(), (), role))
    if not job.flag("SECOND_TRIAD"):
        return first
    second = [
        find_field(
            job,
            source,
            f"A{axis.upper()}2_FIELD",
            _accelerometer_names(source, axis, "2"),
            f"second {axis} acceleration",
        )
        for axis in AXES
    ]
    known = [name for name in second if name is not None]
    if 0 < len(known) < 3:
        raise InputError(
            f"The second triad has only {', '.join(known)}. Choose all three of its fields, or "
            "turn the second triad off."
        )
    return first + known
