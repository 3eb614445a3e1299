"""The measured field that is levelled or gridded, what it holds, and its sensor's height."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...feedback import Messages
from ...magnetics.readings import is_total_field
from ...quantities import catalogue as q
from ...quantities import names
from ...quantities.records import Record, newest
from ...quantities.roles import NameFit, fit_of
from .. import parameters as p
from ..fields import field_unit, measured
from ..job import ToolJob
from ..points import Points, Source
from .survey_input import latest, optional_field, preferred_field

LINE_STEPS = ("magneticanomaly", "levellines", "microlevel")
_NAMED = (  # what a field without a record holds
    (("cba",), q.COMPLETE_BOUGUER),
    (("sba",), q.SIMPLE_BOUGUER),
    (("free_air", "fa_corr", "free_air_anomaly", "faa"), q.FREE_AIR),
    (("tc",), q.TERRAIN_CORRECTION),
    (("dc_ref",), q.REFERENCE_ANOMALY),
    (names.BOUGUER_NAMES, q.GRAVITY_ANOMALY),
    (names.MAGNETIC_NAMES, q.MAGNETIC_ANOMALY),
    (names.GRAVITY_NAMES, q.GRAVITY_ANOMALY),
    (names.HEIGHT_NAMES, q.HEIGHT),
)


def value_field(job: ToolJob, source: Source, role: str, *usual: tuple[str, ...]) -> str:
    """The user's choice, the newest recorded field, a levelled one, or one with a usual name."""
    own = [latest(source, name) for name in ("microlev", "levelled", "mag_anom")]
    others = [names.MAGNETIC_NAMES, names.BOUGUER_NAMES, names.FREE_AIR_NAMES, names.GRAVITY_NAMES]
    choices = [*own, *usual, *others]
    found = preferred_field(job, source, "VALUE_FIELD", choices, role, q.POTENTIAL_FIELDS)
    return found or names.require_column(source.names, (), role)


def read_values(job: ToolJob, points: Points, field: str) -> tuple[np.ndarray, Record]:
    """The numbers, in their own unit, and the field's record or what its name says instead."""
    values = measured(job, points, field, q.NUMBER)
    record, unit = points.source.records.get(field), field_unit(points, field)
    if record is not None and not record.holds(q.NUMBER):
        return values, record
    name = field.removesuffix("_2")
    fitting = (quantity for usual, quantity in _NAMED if fit_of(name, usual) > NameFit.TERSE)
    quantity = q.MAGNETIC_ANOMALY if unit == "nT" else next(fitting, q.POTENTIAL_FIELD)
    if unit == "mGal" and quantity.unit != unit:
        quantity = q.GRAVITY_ANOMALY
    if quantity == q.MAGNETIC_ANOMALY and is_total_field(values):
        quantity = q.TOTAL_FIELD
    return values, Record.of(quantity, field, unit or quantity.unit)


def corrected_records(record: Record, result: str, correction: str, how: str) -> dict[str, Record]:
    """For a field that is `record`'s plus a correction, and for that correction."""
    term = q.MAGNETIC_TERM if record.holds(*q.MAGNETIC_FIELDS) else q.GRAVITY_TERM
    term = q.NUMBER if record.holds(q.POTENTIAL_FIELD) else term
    return {
        correction: Record.of(term, f"correction by which the values were {how}", record.unit),
        result: replace(record, meaning=f"{record.meaning}, {how}"),
    }


def log_result(job: ToolJob, messages: Messages, record: Record) -> None:
    """Rows that an earlier step left NULL, and counted, are no reason to warn again."""
    counted = [w for w in messages.warnings if record.step in LINE_STEPS and "with no " in w]
    warnings = [text for text in messages.warnings if text not in counted]
    job.log(Messages([*messages.notes, *counted], warnings))


def result_output() -> Any:
    return p.text_result("RESULT_FIELD", "Name of the new field of values")


def height_parameter(use: str) -> Any:
    help = f"""Of the sensor, above sea level. {use} Left blank: a field with a name such as
        "height" or "gps_alt", else the points' Z."""
    return p.field("HEIGHT_FIELD", "Height (m)", help)


def sensor_height_field(job: ToolJob, source: Source) -> str | None:
    recorded = newest(source.records, (q.HEIGHT,))
    named = names.best_columns(source.names, names.SENSOR_HEIGHT_NAMES)
    holding = (q.HEIGHT,) if recorded and not named else ()
    return optional_field(job, source, "HEIGHT_FIELD", names.SENSOR_HEIGHT_NAMES, "height", holding)


def read_heights(job: ToolJob, points: Points, field: str | None) -> np.ndarray | None:
    heights = points.z if field is None else measured(job, points, field, q.HEIGHT)
    return heights if np.isfinite(heights).any() else None
