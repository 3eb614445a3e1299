"""The names that people give their columns."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from ..feedback import InputError

HEIGHT_NAMES = (
    "height", "elevation", "elev", "z", "h", "alt", "altitude", "hgt", "rl",
    "height_sea_level", "orthometric_height", "height_orthometric",
)  # fmt: skip
GRAVITY_NAMES = (
    "gravity", "g", "grav", "gobs", "obs_gravity", "observed_gravity", "absolute_gravity",
    "abs_gravity",
)  # fmt: skip
FREE_AIR_NAMES = ("free_air", "free_air_anomaly", "faa", "fa", "anomaly", "gravity_anomaly")
ANOMALY_FIELDS = ("cba", "sba", "fa_corr", "free_air")
"""Isogal's own gravity anomalies, from the most reduced to the least."""
VALUE_NAMES = ("value", "anomaly", "bouguer", "bouguer_anomaly", "gravity", "tmi", "mag")
TIME_NAMES = ("time", "datetime", "timestamp", "utc", "time_utc", "utc_time", "seconds", "t")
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
