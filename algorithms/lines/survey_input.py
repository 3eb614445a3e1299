"""The fields of a reduced track, which the steps after the filter find in the same way."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...core.feedback import InputError, Messages, Progress
from ...core.lines.profiles import group_profiles, to_seconds, unshuffled
from ...core.lines.survey import Survey
from ...core.quantities.names import (
    DEPTH_NAMES,
    PROFILE_NAMES,
    TIME_NAMES,
    plain_name,
    require_column,
)
from ...core.quantities.numbers import to_truths
from ..framework import parameters as p
from ..framework.job import Job
from ..layers.fields import existing_field, find_field
from ..layers.points import Points, read_points

_REFERENCE_NAMES = ("dc_ref", "reference", "ref")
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
        "dc_ref", from "Downward continuation", if the layer has it."""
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
        p.field(
            "ORDER_FIELD",
            "Order along a line",
            """A time or a distance that puts each line's points in order. Left blank: the time,
            else "distance", else the order of the rows.""",
        ),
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
    job: Job, source: Any, name: str, choices: Iterable[Sequence[str]], role: str
) -> str | None:
    """Like `find_field`, trying one set of usual names after another."""
    for usual in choices:
        if (found := find_field(job, source, name, usual, role)) is not None:
            return found
    return None


def profile_field(job: Job, source: Any) -> str | None:
    return preferred_field(job, source, "PROFILE_FIELD", [["profile"], PROFILE_NAMES], "profile")


def temperature_fields(job: Job, source: Any, required: bool) -> list[str]:
    if job.given("TEMPERATURE_FIELD"):
        return [existing_field(source, name) for name in job.texts("TEMPERATURE_FIELD")]
    names = source.fields().names()
    found = [name for name in names if _THERMOMETER.fullmatch(plain_name(name))]
    if found:
        job.note(f"The temperature was taken from: {', '.join(found)}.")
        job.chosen["TEMPERATURE_FIELD"] = ",".join(found)
    elif required:
        require_column(names, (), "temperature")
    return found


def read_survey(
    job: Job,
    source: Any,
    profile: str | None,
    fields: Sequence[str | None],
    progress: Progress,
    positions: bool = True,
) -> tuple[Points, Survey]:
    """Read `fields` and those of `overlap_parameters`. With no profile field all is one profile.

    Without `positions`, a layer that has no CRS is accepted.
    """
    reference = preferred_field(
        job, source, "REFERENCE_FIELD", ([name] for name in _REFERENCE_NAMES), "reference"
    )
    ok = find_field(job, source, "OK_FIELD", ["g_ok"], "flag of good samples")
    orders = ([name] for name in (*TIME_NAMES[:-1], "distance"))
    order = preferred_field(job, source, "ORDER_FIELD", orders, "order along each line")
    depth = preferred_field(job, source, "DEPTH_FIELD", ([name] for name in DEPTH_NAMES), "depth")
    points = read_points(job, source, [*fields, profile, reference, ok, order, depth], progress)
    labels = [1] * len(points) if profile is None else points.columns[profile]
    good = np.ones(len(points), bool) if ok is None else to_truths(points.columns[ok])
    sequence = None
    if order is not None:
        sequence = to_seconds(points.columns[order], job.check_cancel)
        if np.isnan(sequence).all():
            job.warn(f'"{order}" holds no times or numbers: the order of the rows was used.')
            sequence = None
        else:
            good &= np.isfinite(sequence)
            sequence[np.isnan(sequence)] = np.inf
    profiles = group_profiles(labels, sequence)
    if not len(profiles):
        raise InputError(f'The field "{profile}" is empty. Choose the field that names the lines.')
    nowhere = np.full(len(points), np.nan)
    longitude, latitude = points.lonlat() if positions or points.projection else (nowhere, nowhere)
    if sequence is None and profile is not None:
        messages = Messages()
        profiles = unshuffled(profiles, longitude, latitude, messages)
        job.log(messages)
    return points, Survey(
        longitude,
        latitude,
        profiles,
        good,
        points.z if depth is None else points.numbers(depth),
        None if reference is None else points.numbers(reference),
        job.number("TOLERANCE"),
        job.number("DEPTH_TOLERANCE"),
    )
