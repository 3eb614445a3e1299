"""What a grid holds, from its record or else its values, and whether that suits a method."""

from __future__ import annotations

import re

import numpy as np

from ..feedback import InputError, Messages
from ..quantities import catalogue as q
from ..quantities.records import Record
from ..quantities.units import read_unit

RANGE_ENDS = (1.0, np.pi / 2, 90.0)  # of the normalised filters: a share, radians or degrees
SATURATION = 0.03  # such a filter comes within this share of both ends of its range
PIT = 0.4  # of its neighbours' mean: a gradient's size dips below it, a positive field never
_POWERS = ("", "", "²", "³", "⁴", "⁵", "⁶", "⁷", "⁸", "⁹")
_BY_UNIT = {"nT": q.MAGNETIC_ANOMALY, "mGal": q.GRAVITY_ANOMALY}
_GRAVITY = (q.GRAVITY, q.RELATIVE_GRAVITY, *q.GRAVITY_ANOMALIES)


def grid_record(record: Record | None, unit: str = "") -> Record:
    """A band's record, or what the unit that its file states tells of it.

    The setting `pole` of a magnetic grid is None where it is not known.
    """
    if record is not None:
        if record.holds(*q.MAGNETIC_FIELDS) and "pole" not in record.settings:
            return record.having(pole=None if _imported(record) else False)
        return record
    unit = unit.strip()
    gradient = re.fullmatch(r"(.+?) ?/ ?k?m(\^?\d|[²³])?", unit)
    known = read_unit(gradient[1] if gradient else unit)
    if known is None or known.base not in _BY_UNIT:
        return Record.of(q.POTENTIAL_FIELD, "", unit)
    quantity = _BY_UNIT[known.base]
    if gradient:
        return Record.of(q.DERIVATIVE, "", unit, of=quantity.key)
    return Record.of(quantity, "", known.symbol, **({"pole": None} if known.base == "nT" else {}))


def _imported(record: Record) -> bool:
    """Whether it is a field of which Isogal knows only what its file stated."""
    return record.step in ("", "importgrid") and record.holds(*q.POTENTIAL_FIELDS)


def is_gravity(record: Record) -> bool | None:
    """True for gravity and what is derived from it, False for magnetics, None if not known."""
    keys = {record.quantity, record.settings.get("of")}
    for answer, quantities in ((True, _GRAVITY), (False, q.MAGNETIC_FIELDS)):
        if keys & {quantity.key for quantity in quantities}:
            return answer
    return None


def per_metre(unit: str, order: int = 1) -> str:
    """The unit of a derivative: "nT/m²" from "nT/m", and "per m" from no unit."""
    parts = re.fullmatch(r"(.*?)(?:/|per )m([²³⁴⁵]?)", unit)
    if parts:
        unit, order = parts[1], order + _POWERS.index(parts[2], 1)
    return (f"{unit}/m" if unit else "per m") + _POWERS[order]


def looks_like_edge_map(values: np.ndarray) -> bool:
    """Whether values fill the range of a normalised filter, or are the size of a gradient."""
    low, high = float(np.fmin.reduce(values, axis=None)), float(np.fmax.reduce(values, axis=None))
    if not high > low:
        return False
    for end in RANGE_ENDS:
        if 1 - SATURATION < high / end < 1 + 1e-6 and -1 - 1e-6 < low / end < SATURATION - 1:
            return True
    return low >= 0 and _pits(values) >= 3


def _pits(values: np.ndarray) -> int:
    """The cells far below all four neighbours: a gradient has one on each high and low."""
    part = values[max(len(values) // 2 - 500, 0) :][:1000]
    around = np.array([part[:-2, 1:-1], part[2:, 1:-1], part[1:-1, :-2], part[1:-1, 2:]])
    middle = part[1:-1, 1:-1]
    deep = (middle > 0) & (middle < around.min(axis=0)) & (middle < PIT * around.mean(axis=0))
    return int(np.count_nonzero(deep))


def check_field(
    record: Record, values: np.ndarray, messages: Messages, depths: bool = False
) -> None:
    """Warn where a method for gravity or magnetic fields gets something else.

    With `depths` a derivative is wrong too, and what is known to be wrong is refused.
    """
    remedy = "Give the gravity or magnetic anomaly grid itself."
    if record.holds(q.POTENTIAL_FIELD) or _imported(record):
        if looks_like_edge_map(values):
            messages.warn(f"The grid's values look like an edge map's, not a field's. {remedy}")
    elif not record.holds(*q.POTENTIAL_FIELDS, q.DERIVATIVE, q.GRAVITY_TERM, q.MAGNETIC_TERM):
        kind = "an edge map" if record.holds(q.EDGE_MAP) else "no gravity or magnetic field"
        text = f"The grid is {kind} ({record.meaning}). {remedy}"
        if depths:
            raise InputError(text)
        messages.warn(text)
    elif depths and record.holds(q.DERIVATIVE):
        messages.warn(f"The grid is a derivative, so kinds and depths will be wrong. {remedy}")


def check_pole(record: Record, messages: Messages) -> None:
    """Warn of a magnetic grid that is recorded as not reduced to the pole."""
    if is_gravity(record) is False and record.settings.get("pole") is False:
        messages.warn(
            "This magnetic grid is not reduced to the pole, so its anomalies lie beside their "
            'sources. Run "Reduce to the pole" first, or use the analytic signal.'
        )


def check_reducible(record: Record, inclination: float, idle: bool, messages: Messages) -> None:
    """Warn where a reduction from this inclination is wrong, or is `idle` and should not be."""
    if is_gravity(record):
        messages.warn(
            "The grid holds gravity, which needs no reduction to the pole: the result is "
            "distorted. Use the gravity grid as it is."
        )
    elif record.settings.get("pole"):
        if abs(inclination) != 90:
            messages.warn(
                "The grid is already reduced to the pole, and a second reduction moves each "
                "anomaly off its source. Use it as it is, or give the total-field grid."
            )
    elif record.settings.get("equator") and inclination != 0:
        messages.warn(
            "The grid is already reduced to the equator, where the inclination is 0°. Give the "
            "total-field grid."
        )
    elif idle:
        messages.warn(
            "At an inclination of 90° nothing changes, so this total field is not reduced. Give "
            "the survey's date, or the inclination and the declination of its place."
        )


def check_edge_map(
    record: Record, values: np.ndarray, zero_crossings: bool, messages: Messages
) -> None:
    """Warn where the tracing of an edge map gets a plain field."""
    if record.holds(q.POTENTIAL_FIELD):
        low, high = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
        from_zero = -0.01 * high <= low <= 0.2 * high  # as the size of any gradient is
        if not high > low or looks_like_edge_map(values) or (from_zero and not zero_crossings):
            return
        verb = "looks like"
    elif record.holds(*q.POTENTIAL_FIELDS):
        verb = "is"
    else:
        return
    messages.warn(
        f"The grid {verb} a plain field, not an edge map: its ridges are not edges. Apply an edge "
        'filter such as MGTHG first, or use "Lineaments: dykes and contacts".'
    )
