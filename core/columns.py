"""Table columns as people keep them: usual names, and numbers stored as text."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .feedback import InputError

HEIGHT_NAMES = (
    "height", "elevation", "elev", "z", "h", "alt", "altitude", "hgt", "rl",
    "height_sea_level", "orthometric_height", "height_orthometric",
)  # fmt: skip
GRAVITY_NAMES = (
    "gravity", "g", "grav", "gobs", "obs_gravity", "observed_gravity", "absolute_gravity",
    "abs_gravity",
)  # fmt: skip
DEPTH_NAMES = ("depth", "auv_depth", "vehicle_depth", "z")
PROFILE_NAMES = ("profile", "line", "line_id", "profile_id", "line_no")

_UNIT = re.compile(r"(\s*[(\[]\s*|[_ ])(m|metres?|meters?|masl|mgal|nt|deg|°|°?c|s)\s*[)\]]?$")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_SPACED = re.compile(r"(?<=\d)[ '’\u00a0\u202f\u2009](?=\d{3}(?!\d))")


def plain_name(name: str) -> str:
    """A column name without case, punctuation or a trailing unit of the kind Isogal uses."""
    return re.sub(r"[\W_]", "", _UNIT.sub("", name.strip().lower()))


def find_column(names: Sequence[str], usual: Iterable[str], role: str) -> str | None:
    """The one column that has a usual name for `role`, or None. Two are an error."""
    wanted = {plain_name(name) for name in usual}
    found = [name for name in names if plain_name(name) in wanted]
    if len(found) > 1:
        raise InputError(
            f"More than one field could hold the {role}: {', '.join(found)}. Choose one. "
            f"The fields are: {', '.join(names)}."
        )
    return found[0] if found else None


def require_column(names: Sequence[str], usual: Iterable[str], role: str) -> str:
    """Like `find_column`, where the column must exist."""
    found = find_column(names, usual, role)
    if found is None:
        raise InputError(
            f"No field has a usual name for the {role}. Choose one of the fields: "
            f"{', '.join(names) or 'there are none'}."
        )
    return found


def free_name(name: str, taken: Iterable[str]) -> str:
    """`name`, or a numbered form of at most ten characters that is not taken in any case."""
    used = {other.lower() for other in taken}
    candidate, number = name, 1
    while candidate.lower() in used:
        number += 1
        suffix = f"_{number}"
        candidate = name[: 10 - len(suffix)] + suffix
    return candidate


def to_numbers(values: Sequence[Any]) -> np.ndarray:
    """A column as float64, NaN where a value is missing, infinite or no number.

    Text may have a decimal comma and grouped thousands. The column decides what "1,234" is: a
    thousand and more where other values show a decimal point, and a decimal comma otherwise.
    """
    try:
        if any(isinstance(value, str) and "_" in value for value in values):
            raise ValueError  # Python would read the label 1_2 as twelve
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError):
        texts = [_tidy(value) if isinstance(value, str) else value for value in values]
        mark = _decimal_mark([text for text in texts if isinstance(text, str)])
        numbers = np.array([_number(text, mark) for text in texts], dtype=float)
    numbers[np.isinf(numbers)] = np.nan
    return numbers


def _tidy(text: str) -> str:
    return _SPACED.sub("", text.strip()).replace("\u2212", "-")


def _decimal_mark(texts: Sequence[str]) -> str:
    """The mark that the column's unambiguous numbers use."""
    votes = {".": 0, ",": 0}
    for text in texts:
        readable = [mark for mark in votes if _strict(text, mark) is not None]
        if len(readable) == 1:
            votes[readable[0]] += 1
    if votes["."] != votes[","]:
        return max(votes, key=lambda mark: votes[mark])
    return "," if any("," in text and _strict(text, ",") is not None for text in texts) else "."


def _strict(text: str, mark: str) -> float | None:
    other = "," if mark == "." else "."
    if "_" in text or (other in text and not _GROUPED[mark].fullmatch(text)):
        return None
    try:
        return float(text.replace(other, "").replace(mark, "."))
    except ValueError:
        return None


def _number(value: Any, mark: str) -> float:
    if not isinstance(value, str):
        return float(value) if isinstance(value, (int, float, np.number)) else np.nan
    for reading in (mark, "," if mark == "." else "."):
        if (number := _strict(value, reading)) is not None:
            return number
    return np.nan
