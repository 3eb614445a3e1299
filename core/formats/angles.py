"""Longitudes and latitudes in degrees, minutes and seconds."""

from __future__ import annotations

import re

_PART = r"(\d{1,3}(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW])?\s*([-+])?\s*{_PART}"
    rf"(?:(?:\s*[°d:]\s*|[ -]\s*){_PART}"
    rf"(?:(?:\s*['m:]\s*|[ -]\s*){_PART}\s*(?:\"|'')?|\s*['m]?)|\s*°?)"
    r"\s*([NSEW])?",
    re.IGNORECASE,
)
_SIGNS = str.maketrans("º˚′’‘´″”“\u2212\u00a0", "°°''''\"\"\"- ")
_LETTERED = re.compile(r"(\d+)d\s*(\d+)m\s*([\d.,]+)s")  # this s is seconds, not south

SPACED_ANGLE = re.compile(
    r"""(?<!\S)[-+NSEW]?\d+[°º] ?\d[\d.,]*['′’](?: ?\d[\d.,]*(?:["″”]|''))?(?: ?[NSEW])?(?!\S)"""
)
"""An angle whose signs show that it is one value, even where spaces separate the columns."""


def read_angle(text: str) -> tuple[float, str] | None:
    """Signed degrees and the hemisphere letter, if any, of such as 43°12'30"S or -0 30 15."""
    match = _ANGLE.fullmatch(_LETTERED.sub(r"\1:\2:\3", text[:60].strip().translate(_SIGNS)))
    if match is None:
        return None
    before, sign, *parts, after = match.groups()
    written = [part.replace(",", ".") for part in parts if part]
    numbers = [float(part) for part in written]
    letter = (before or after or "").upper()
    if (
        (before and after)
        or (sign == "-" and letter in ("N", "E"))
        or any("." in part for part in written[:-1])
        or any(number > 60 for number in numbers[1:])
    ):
        return None
    degrees = sum(number / 60**place for place, number in enumerate(numbers))
    return (-degrees if sign == "-" or letter in ("S", "W") else degrees), letter
