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
STATION_NAMES = (
    "station", "name", "site", "id", "stn", "sta", "point", "label", "station_id", "station_name",
    "station_no", "station_number", "site_id", "site_name", "point_id", "point_name",
)  # fmt: skip
LONGITUDE_NAMES = (
    "longitude", "lon", "long", "lng", "lon_dd", "long_dd", "longitude_dd", "lon_dms", "long_dms",
    "longitude_dms", "lon_wgs84", "long_wgs84", "longitude_wgs84", "longitud", "länge", "bujur",
    "долгота", "经度",
)  # fmt: skip
LATITUDE_NAMES = (
    "latitude", "lat", "lat_dd", "latitude_dd", "lat_dms", "latitude_dms", "lat_wgs84",
    "latitude_wgs84", "latitud", "breite", "lintang", "широта", "纬度",
)  # fmt: skip
EASTING_NAMES = (
    "x", "easting", "east", "e", "utm_x", "x_utm", "utm_e", "utm_east", "utm_easting", "x_coord",
    "coord_x", "point_x", "rechtswert", "este",
)  # fmt: skip
NORTHING_NAMES = (
    "y", "northing", "north", "n", "utm_y", "y_utm", "utm_n", "utm_north", "utm_northing",
    "y_coord", "coord_y", "point_y", "hochwert", "norte",
)  # fmt: skip

_UNIT = re.compile(
    r"(\s*[(\[]\s*|[_ ])(m|metres?|meters?|masl|mgal|nt|deg|degrees?|°|°?c|s)\s*[)\]]?$"
)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_SPACED = re.compile(r"(?<=\d)[ '’\u00a0\u202f\u2009](?=\d{3}(?!\d))")
_MINUS_BEHIND = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")
_FORTRAN = re.compile(r"(?<=[\d.])[dD](?=[-+]\d+$)")
_TYPOGRAPHY = str.maketrans("\u2212\u2013－．，＋", "---.,+")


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


def to_numbers(values: Sequence[Any], mark: str | None = None) -> np.ndarray:
    """A column as float64, NaN where a value is missing, infinite or no number.

    Text may have a decimal comma and grouped thousands. Unless the decimal `mark` is given, the
    column decides what "1,234" is: a thousand and more where other values show a decimal point,
    and a decimal comma otherwise.
    """
    try:
        numbers = _plain_numbers(values, mark)
    except (TypeError, ValueError):
        if mark is None:
            texts = [value for value in values if isinstance(value, str)]
            commas = any("," in text and _strict(_tidy(text), ",") is not None for text in texts)
            mark = (decimal_mark(texts) or ",") if commas else "."
        numbers = np.array([read_number(value, mark) for value in values], dtype=float)
    numbers[np.isinf(numbers)] = np.nan
    return numbers


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The mark that most of the unambiguous numbers use; None if they do not tell."""
    votes = {".": 0, ",": 0}
    for text in texts:
        if "." in text or "," in text:
            tidy = _tidy(text)
            readable = [mark for mark in votes if _strict(tidy, mark) is not None]
            if len(readable) == 1:
                votes[readable[0]] += 1
                if abs(votes["."] - votes[","]) >= 200:
                    break
    return None if votes["."] == votes[","] else max(votes, key=lambda mark: votes[mark])


def read_number(value: Any, mark: str = ".") -> float:
    """One value, or NaN. Text that can be read both ways is read with the decimal `mark`."""
    if not isinstance(value, str):
        return float(value) if isinstance(value, (int, float, np.number)) else np.nan
    if (number := _strict(value, mark)) is not None:
        return number
    text = _tidy(value)
    for reading in (mark, "," if mark == "." else "."):
        if (number := _strict(text, reading)) is not None:
            return number
    return np.nan


def _plain_numbers(values: Sequence[Any], mark: str | None) -> np.ndarray:
    """The quick way, for columns that hold nothing but ordinary numbers."""
    joined = "\0".join([value for value in values if isinstance(value, str)])
    if "_" in joined or (mark == "," and "." in joined):
        raise ValueError  # Python would read the label 1_2 as twelve
    if mark == "," and joined.count("\0") == len(values) - 1:
        values = joined.replace(",", ".").split("\0")
    return np.array(values, dtype=float)


def _tidy(text: str) -> str:
    text = _SPACED.sub("", text.strip()).translate(_TYPOGRAPHY)
    if behind := _MINUS_BEHIND.fullmatch(text):
        return "-" + (behind[1] or behind[2])
    return _FORTRAN.sub("e", text)


def _strict(text: str, mark: str) -> float | None:
    other = "," if mark == "." else "."
    if "_" in text or (other in text and not _GROUPED[mark].fullmatch(text)):
        return None
    try:
        return float(text.replace(other, "").replace(mark, "."))
    except ValueError:
        return None
