"""The lines of a survey and the fields that compare them, which all steps find in the same way."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np

from ...feedback import InputError, Messages, Progress
from ...geodesy import Pair, wrap_longitude
from ...lines.profiles import Profiles, group_profiles, scrambles, to_seconds, unshuffled
from ...lines.survey import Survey
from ...quantities.catalogue import DEPTH, REFERENCE_ANOMALY, Quantity
from ...quantities.names import (
    DEPTH_NAMES,
    PROFILE_NAMES,
    TIME_NAMES,
    best_columns,
    plain_name,
    require_column,
)
from ...quantities.numbers import to_truths
from ...quantities.records import newest
from .. import parameters as p
from ..fields import existing_field, find_field, measured
from ..job import ToolJob
from ..points import Points, Source

LINE_FOUND = "line_found"
_THERMOMETER = re.compile(r"temp(erature)?\d*|temperat(ur|\d)")  # or as a Shapefile cuts them


def profile_parameter(if_none: str) -> Any:
    return p.field(
        "PROFILE_FIELD",
        "Profile",
        f"""The name or number of each line. Left blank: a field with a usual name such as
        "profile" or "line". {if_none}""",
    )


def reference_parameter(use: str) -> Any:
    help = f"""The anomaly that ship data predict at the track's own depth. {use} Left blank:
        "dc_ref", from "Ship gravity continued to a track", if the layer has it."""
    return p.field("REFERENCE_FIELD", "Reference anomaly (mGal)", help)


def temperature_parameter(use: str) -> Any:
    help = f"""{use} Several fields are averaged. Left blank: those named "temperature" or "temp",
        with or without a number."""
    return p.field("TEMPERATURE_FIELD", "Sensor temperature (°C)", help, several=True)


def overlap_parameters() -> list[Any]:
    """How samples are chosen, ordered and matched. All are advanced."""
    parameters = [
        p.field(
            "OK_FIELD",
            "Sample is good",
            'Only samples where this is true are compared. Left blank: "g_ok", or else all.',
        ),
        order_parameter(),
        p.field(
            "DEPTH_FIELD",
            "Depth (m)",
            'Tells apart lines at different depths. Left blank: a field such as "depth", else Z.',
        ),
        p.number(
            "TOLERANCE",
            "Greatest distance between repeats (m)",
            "Lines that run side by side within this distance repeat each other.",
            50.0,
            0.0,
            10000.0,
        ),
        p.number(
            "DEPTH_TOLERANCE",
            "Greatest difference in depth (m)",
            "The anomaly changes with depth, so lines further apart are not expected to agree.",
            20.0,
            0.0,
        ),
    ]
    return [p.advanced(parameter) for parameter in parameters]


def preferred_field(
    job: ToolJob,
    source: Source,
    name: str,
    choices: Iterable[Sequence[str]],
    role: str,
    holding: Collection[Quantity] = (),
) -> str | None:
    """Like `find_field`, trying one set of usual names after another."""
    for usual in choices:
        if (found := find_field(job, source, name, usual, role, holding)) is not None:
            return found
    return None


def optional_field(
    job: ToolJob,
    source: Source,
    name: str,
    usual: Sequence[str],
    role: str,
    holding: Collection[Quantity] = (),
) -> str | None:
    """Like `find_field`, for what a run can do without: of two that fit alike, it takes none."""
    rivals = best_columns(source.names, usual)
    if len(rivals) > 1 and not job.given(name) and not newest(source.records, holding):
        job.note(f"More than one field could hold the {role}: {', '.join(rivals)}. None was used.")
        return None
    return find_field(job, source, name, usual, role, holding)


def latest(source: Source, name: str) -> list[str]:
    """The last of the fields `name`, `name_2` and so on, which reruns leave; else `name`."""
    numbered = re.compile(rf"{name}|{name[:8]}_\d", re.IGNORECASE)
    return [name, *filter(numbered.fullmatch, source.names)][-1:]


def found_lines(source: Source) -> list[str]:
    """The field in which "Level lines" numbered the lines of a track, or its usual name."""
    return [LINE_FOUND, *(n for n, r in source.records.items() if r.settings.get(LINE_FOUND))][-1:]


def profile_field(job: ToolJob, source: Source) -> str | None:
    return preferred_field(
        job, source, "PROFILE_FIELD", [found_lines(source), ["profile"], PROFILE_NAMES], "profile"
    )


def loose_profile_field(job: ToolJob, source: Source) -> str | None:
    """For a run that can do without: two fields that fit alike are then no error."""
    usual = [found_lines(source), ["profile"]]
    found = preferred_field(job, source, "PROFILE_FIELD", usual, "line")
    return found or optional_field(job, source, "PROFILE_FIELD", PROFILE_NAMES, "line")


def lines_by_rows(points: Points, profile: str | None) -> Profiles:
    """The lines, or else one track, for a run that asks for no order."""
    lines = group_profiles(points.columns[profile] if profile else [])
    if not len(lines):
        return Profiles(["1"], [np.arange(len(points))])
    return unshuffled(lines, *map_places(points), Messages())


def temperature_fields(job: ToolJob, source: Source, required: bool) -> list[str]:
    if job.given("TEMPERATURE_FIELD"):
        return [existing_field(source, name) for name in job.texts("TEMPERATURE_FIELD")]
    names = source.names
    found = [name for name in names if _THERMOMETER.fullmatch(plain_name(name))]
    if found:
        for name in found:
            job.guess(name, "temperature")
        job.chosen["TEMPERATURE_FIELD"] = ",".join(found)
    elif required:
        require_column(names, (), "temperature")
    return found


def order_parameter() -> Any:
    help = """A time or a distance that puts each line's points in order. Left blank: the time,
        else "distance", else the order of the rows."""
    return p.advanced(p.field("ORDER_FIELD", "Order along a line", help))


def order_field(job: ToolJob, source: Source) -> str | None:
    orders = ([name] for name in (*TIME_NAMES[:-1], "distance"))
    return preferred_field(job, source, "ORDER_FIELD", orders, "order along each line")


def read_profiles(
    job: ToolJob, points: Points, profile: str | None, order: str | None
) -> tuple[Profiles, np.ndarray]:
    """The rows of each line in order, and which rows have a place in that order.

    With no profile field all is one track.
    """
    sequence, ordered = None, np.ones(len(points), bool)
    if order is not None:
        sequence = to_seconds(points.columns[order], job.check_cancel)
        if np.isnan(sequence).all():
            job.warn(f'"{order}" holds no times or numbers: the order of the rows was used.')
            sequence = None
        elif (
            profile is None
            and not job.given("ORDER_FIELD")
            and scrambles(sequence, points.x, points.y)
        ):
            job.note(f'"{order}" jumps about along the track: the order of the rows was used.')
            sequence = None
        else:
            ordered = np.isfinite(sequence)
            sequence[~ordered] = np.inf
    labels = [1] * len(points) if profile is None else points.columns[profile]
    profiles = group_profiles(labels, sequence)
    if not len(profiles):
        raise InputError(f'The field "{profile}" is empty. Choose the field that names the lines.')
    if sequence is None and profile is not None:
        with job.logging() as messages:
            profiles = unshuffled(profiles, *map_places(points), messages)
    return profiles, ordered


def map_places(points: Points) -> Pair:
    """x and y in one unit, near enough to tell the order of points."""
    if points.projection is None or not points.projection.geographic:
        return points.x, points.y
    longitude = wrap_longitude(
        points.x, float(np.nan_to_num(points.x[np.isfinite(points.x).argmax()]))
    )
    return longitude * np.cos(np.radians(np.nanmedian(points.y))), points.y


def read_survey(
    job: ToolJob,
    source: Source,
    profile: str | None,
    fields: Sequence[str | None],
    progress: Progress,
    positions: bool = True,
) -> tuple[Points, Survey]:
    """Read `fields` and those of `overlap_parameters`. With no profile field all is one profile.

    Without `positions`, a layer that has no CRS is accepted, and is nowhere.
    """
    usual = [latest(source, "dc_ref"), ["reference"], ["ref"]]
    reference = preferred_field(
        job, source, "REFERENCE_FIELD", usual, "reference", (REFERENCE_ANOMALY,)
    )
    ok = find_field(job, source, "OK_FIELD", latest(source, "g_ok"), "flag of good samples")
    order = order_field(job, source)
    usual = [[name] for name in DEPTH_NAMES]
    depth = preferred_field(job, source, "DEPTH_FIELD", usual, "depth", (DEPTH,))
    points = job.read_points(source, [*fields, profile, reference, ok, order, depth], progress)
    profiles, good = read_profiles(job, points, profile, order)
    if ok is not None:
        good &= to_truths(points.columns[ok])
    nowhere = np.full(len(points), np.nan)
    longitude, latitude = points.lonlat() if positions or points.projection else (nowhere, nowhere)
    return points, Survey(
        longitude,
        latitude,
        profiles,
        good,
        points.z if depth is None else measured(job, points, depth, DEPTH),
        None if reference is None else measured(job, points, reference, REFERENCE_ANOMALY),
        job.number("TOLERANCE"),
        job.number("DEPTH_TOLERANCE"),
    )
