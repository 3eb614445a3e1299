"""Which field of a layer holds what, and its numbers in Isogal's units."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable

import numpy as np

from ..feedback import InputError
from ..quantities.catalogue import HEIGHT, NUMBER, Quantity
from ..quantities.heights import height_column
from ..quantities.intake import measure, stated_unit
from ..quantities.names import HEIGHT_NAMES, find_column, fits, require_column
from ..quantities.records import Record, newest
from ..quantities.roles import Role
from .job import ToolJob
from .points import Points, Source


def find_field(
    job: ToolJob,
    source: Source,
    name: str,
    usual: Iterable[str],
    role: str,
    holding: Collection[Quantity] = (),
) -> str | None:
    """The field for parameter `name`, or None.

    It is the user's choice, else the newest that is recorded as `holding` one of those quantities,
    else the one whose name fits best.
    """
    names = source.names
    if job.given(name):
        return existing_field(source, job.text(name))
    usual = usual if isinstance(usual, tuple) else tuple(usual)
    found = (
        newest(source.records, holding)
        or find_column(names, usual, role)
        or _shortened_field(names, usual)
    )
    if found is not None:
        job.guess(found, role)
        job.chosen[name] = found
    return found


def require_field(
    job: ToolJob,
    source: Source,
    name: str,
    usual: Iterable[str],
    role: str,
    holding: Collection[Quantity] = (),
) -> str:
    """Like `find_field`, where having no field is an error that lists the fields."""
    return find_field(job, source, name, usual, role, holding) or require_column(
        source.names, (), role
    )


def height_field(
    job: ToolJob,
    source: Source,
    parameter: str = "HEIGHT_FIELD",
    claimed: Iterable[str | None] = (),
    usual: Role = HEIGHT_NAMES,
    otherwise: str = "",
) -> str | None:
    """The field of heights. None means that no field could hold them, so Z or a DEM may stand in.

    Fields that are `claimed`, or chosen for the job's other parameters so far, are left out.
    `otherwise` tells a user who is asked to choose how to do without any field.
    """
    if job.given(parameter):
        return existing_field(source, job.text(parameter))
    others = job.fields_beside(parameter)
    taken = {*claimed, *(job.chosen.get(name) or job.text(name) for name in others)}
    sample, z = job.sample(source)
    heights = [name for name, record in source.records.items() if record.holds(HEIGHT)]
    columns = {}
    for name, cells in sample.items():
        if name in taken or (known_record(source, name) and name not in heights):
            continue
        if cells != z or fits(name, usual):  # a copy of Z leaves nothing to ask
            columns[name] = cells
    otherwise = otherwise or "If no field holds heights, use a copy of the layer without these."
    remedy = f'Choose the "{job.label(parameter)}". {otherwise}'
    rough = [name for name in heights if source.records[name].settings.get("rough")]
    cut = _shortened_field(list(columns), usual)
    found = height_column(
        columns, usual, [cut, *heights] if cut and not fits(cut, usual) else heights, remedy, rough
    )
    if found is not None:
        job.guess(found, "height")
        job.chosen[parameter] = found
    return found


def existing_field(source: Source, wanted: str) -> str:
    """The layer's own spelling of a field name."""
    if found := source.spelling(wanted) or _shortened_field(source.names, [wanted]):
        return found
    with_unit = [name for name in source.names if name.startswith(f"{wanted} (")]
    if len(with_unit) == 1:  # as "Import table" names a column in feet
        return with_unit[0]
    raise InputError(
        f'"{source.name}" has no field "{wanted}". Choose one of the fields: '
        f"{', '.join(source.names)}."
    )


def _shortened_field(names: list[str], whole: Iterable[str]) -> str | None:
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
    job: ToolJob, points: Points, field: str, quantity: Quantity, unit: str = ""
) -> np.ndarray:
    """A field's numbers in the quantity's unit. `unit` is the user's, and beats the layer's."""
    with job.logging() as messages:
        stated = unit or _recorded_unit(points, field)
        return measure(points.columns[field], quantity, field, messages, stated)


def known_record(source: Source, field: str) -> Record | None:
    """The field's record, unless it tells no more than the unit that an imported file stated."""
    record: Record | None = source.records.get(field)
    unit_only = record and record.holds(NUMBER) and record.step in ("", "importtable")
    return None if unit_only else record


def field_unit(points: Points, field: str) -> str:
    """The unit that a field's record, unit row or name states; empty where none does."""
    return _recorded_unit(points, field) or stated_unit(points.columns[field], field)


def _recorded_unit(points: Points, field: str) -> str:
    record = points.source.records.get(field)
    return str(record.unit) if record else ""
