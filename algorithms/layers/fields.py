"""Which field of a layer holds what, and its numbers in Isogal's units."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from ...core.feedback import InputError
from ...core.quantities.catalogue import Quantity
from ...core.quantities.intake import measure
from ...core.quantities.names import find_column, require_column
from ...core.quantities.records import newest
from ..framework.job import Job
from .points import Points


def find_field(
    job: Job,
    source: Any,
    name: str,
    usual: Iterable[str],
    role: str,
    holding: Collection[Quantity] = (),
) -> str | None:
    """The field for parameter `name`, or None.

    It is the user's choice, else the newest that is recorded as `holding` one of those quantities,
    else the one with a usual name.
    """
    names = source.fields().names()
    if job.given(name):
        return existing_field(source, job.text(name))
    usual = list(usual)
    found = (
        newest(source.records, holding)
        or find_column(names, usual, role)
        or _shortened_field(names, usual)
    )
    if found is not None:
        job.note(f'The field "{found}" was taken as the {role}.')
        job.chosen[name] = found
    return found


def require_field(
    job: Job,
    source: Any,
    name: str,
    usual: Iterable[str],
    role: str,
    holding: Collection[Quantity] = (),
) -> str:
    """Like `find_field`, where having no field is an error that lists the fields."""
    return find_field(job, source, name, usual, role, holding) or require_column(
        source.fields().names(), (), role
    )


def existing_field(source: Any, wanted: str) -> str:
    """The layer's own spelling of a field name."""
    index = source.fields().lookupField(wanted)
    if index < 0 and (short := _shortened_field(source.fields().names(), [wanted])):
        return short
    if index < 0:
        raise InputError(
            f'"{source.sourceName()}" has no field "{wanted}". Choose one of the fields: '
            f"{', '.join(source.fields().names())}."
        )
    return str(source.fields().at(index).name())


def _shortened_field(names: list[str], whole: list[str]) -> str | None:
    """The field that a Shapefile has cut from one of these names, if there is no doubt of it."""
    longer = [name.lower() + unit for name in whole for unit in ("", "_mgal", "_deg")]
    # "instrument" is a name in its own right, not what is left of "instrument_height".
    cuts = {name[:10] for name in longer if len(name) > 10 and name.find("_") != 10}
    found = [name for name in names if name.lower() in cuts]
    if len(found) != 1:
        return None
    numbered = re.compile(re.escape(found[0][:8]) + r"_\d", re.IGNORECASE)  # cut to the same
    return None if any(map(numbered.fullmatch, names)) else found[0]


def measured(
    job: Job, points: Points, field: str, quantity: Quantity, unit: str = ""
) -> np.ndarray:
    """A field's numbers in the quantity's unit. `unit` is the user's, and beats the layer's."""
    record = points.source.records.get(field)
    with job.logging() as messages:
        stated = unit or (record.unit if record else "")
        return measure(points.columns[field], quantity, field, messages, stated)
