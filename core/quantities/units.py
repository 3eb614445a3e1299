"""Quantities that people give in more than one unit."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..feedback import InputError, Messages
from .ranges import GRAVITY_RANGE, ROCK_DENSITY_RANGE, within
from .words import fold, word_set, words_of

FOOT = 0.3048  # m
US_SURVEY_FOOT = 1200 / 3937  # m
GRAVITY_UNITS = {
    "mGal": 1.0, "m/s²": 1e5, "Gal": 1e3, "µm/s² (gravity units)": 0.1, "µGal": 1e-3, "nm/s²": 1e-4,
}  # fmt: skip
_LARGEST_CONTRAST = 5.0  # g/cm³: massive magnetite against air


@dataclass(frozen=True)
class Unit:
    """A value in this unit is `value * factor + offset` in `base`, which Isogal computes in."""

    symbol: str
    base: str
    factor: float = 1.0
    offset: float = 0.0


_SPELLINGS = {
    Unit("m", "m"): """m metre metres meter meters metro metros metri mtr mtrs masl mamsl mahd msnm
        mslm mnpm mdpl mod maod moh müm mnn mnhn mrl mbsl м метры 米""",
    Unit("km", "m", 1e3): "km kilometre kilometres kilometer kilometers км",
    Unit("dm", "m", 0.1): "dm decimetre decimetres decimeter decimeters",
    Unit("cm", "m", 0.01): "cm centimetre centimetres centimeter centimeters см",
    Unit("mm", "m", 1e-3): "mm millimetre millimetres millimeter millimeters мм",
    Unit("ft", "m", FOOT): "ft foot feet ift fasl famsl ftmsl ftasl pies pieds fuß фут футы",
    Unit("US survey ft", "m", US_SURVEY_FOOT): "usft ftus sft usfeet",
    Unit("inch", "m", FOOT / 12): "inch inches",
    Unit("yd", "m", 3 * FOOT): "yd yds yard yards",
    Unit("fathom", "m", 6 * FOOT): "fathom fathoms fm ftm",
    Unit("mGal", "mGal"): "mgal mgals mgl мгал",
    Unit("µGal", "mGal", 1e-3): "ugal ugals мкгал",
    Unit("Gal", "mGal", 1e3): "gal gals",
    Unit("µm/s²", "mGal", 0.1): "gu",
    Unit("nm/s²", "mGal", 1e-4): "nmss",
    Unit("m/s²", "mGal", 1e5): "mss",
    Unit("nT", "nT"): "nt nanotesla nanoteslas gamma gammas γ нтл",
    Unit("pT", "nT", 1e-3): "pt picotesla",
    Unit("µT", "nT", 1e3): "ut microtesla",
    Unit("mG", "nT", 100.0): "milligauss mgauss",
    Unit("gauss", "nT", 1e5): "gauss",
    Unit("tesla", "nT", 1e9): "tesla",
    Unit("°", "°"): "deg degs degree degrees dd grados graus degres",
    Unit("rad", "°", 180 / math.pi): "rad radian radians",
    Unit("gon", "°", 0.9): "gon",
    Unit("kg/m³", "kg/m³"): "kgmc",
    Unit("g/cm³", "kg/m³", 1e3): "gcc",
    Unit("°C", "°C"): "degc celsius c",
    Unit("°F", "°C", 5 / 9, -160 / 9): "degf fahrenheit f",
    Unit("K", "°C", 1.0, -273.15): "kelvin k",
    Unit("s", "s"): "s sec secs second seconds",
    Unit("ms", "s", 1e-3): "ms msec millisecond milliseconds",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in word_set(words)}
_ALSO_WORDS = word_set("c f k s ms pt ut fm dm dd mod gamma gauss meter rad sec secs seconds")
"""Spellings with other meanings, as in "bullard_c": units only where one of their kind is due."""
_GLUED = re.compile(r"(?:[^\W\d]{3,}?|[zhg])(usft|ft|feet|mgal|ugal)")  # ELEVFT
_SCALED = re.compile(
    r"[(\[ x×*]*(?:(?:10\^?|10\*\*|1e)([-−]\d\d?)|(0\.0*1))[ x×*·]*(\D.*)"
)  # 0.01 mGal
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]\W*$")


def is_unit_word(word: str) -> bool:
    """Whether one of `words_of` a name can be nothing but a unit."""
    return word in _UNITS and word not in _ALSO_WORDS


def read_unit(stated: str) -> Unit | None:
    """The unit in a text that states one, such as "ft.", "(µGal)" or "m a.s.l."; else None."""
    if (scaled := _SCALED.match(fold(stated))) and (unit := read_unit(scaled[3])):
        scale = float(scaled[2] or f"1e{scaled[1].replace('−', '-')}")
        if math.isclose(scale * unit.factor, 1):
            return Unit(unit.base, unit.base)
        return Unit(f"{scale:g} {unit.symbol}", unit.base, scale * unit.factor)
    if re.search(r"\w/\w", stated) and len(words_of(stated)) > 1 and "gravity" not in stated:
        return None  # a rate, such as mGal/m
    words = words_of(stated.lower().strip("()[] "))
    if words == ("in",):
        return _UNITS["inch"]
    if words[:1] in (("decimal",), ("dec",), ("international",), ("in",)):
        words = words[1:]
    return _UNITS.get(words[0]) if words else None


def unit_in_name(name: str, base: str = "") -> Unit | None:
    """The unit that a name such as Elev_ft or "g (µGal)" states; of one `base`, if given."""
    bracketed = _BRACKETED.search(name)
    if bracketed and (unit := read_unit(bracketed[1])) and base in ("", unit.base):
        return unit
    if bracketed and bracketed[1] in ("'", "′") and base == "m":
        return _UNITS["ft"]
    words = words_of(name)
    if re.search(r"(?i)(gal|nt|m) ?(/|_per_) ?(k?m|s|h)\b", name):
        return None
    for at in reversed(range(len(words))):
        word = words[at]
        if word not in _UNITS and (glued := _GLUED.fullmatch(word)):
            if not word.endswith(
                ("drift", "shift", "left", "raft", "loft", "soft", "lift", "haft")
            ):
                word = glued[1]
        elif len(words) == 1 and len(word) < 3:
            break
        last = base and 0 < at == len(words) - 1
        unit = _UNITS.get(word)
        if unit and base in ("", unit.base) and (last or word not in _ALSO_WORDS):
            return unit
    return None


def without_scaled_unit(name: str) -> str:
    """A name without such as "(1e-5 m/s²)", whose digits and letters are no words of it."""
    return _BRACKETED.sub(lambda part: "" if _SCALED.match(fold(part[1])) else part[0], name)


def unit_factor(stated: str, wanted: str) -> float | None:
    """What turns values in a unit, spelled as files do, into `wanted`. None if it is not known."""
    unit, target = read_unit(stated), read_unit(wanted)
    if unit is None or target is None or unit.base != target.base or unit.offset != target.offset:
        return None
    return unit.factor / target.factor


def density_in_si(value: float, messages: Messages, what: str = "density") -> float:
    """A density in kg/m³. One under 30 is read as g/cm³; 0 stays 0. An odd one is warned of."""
    if not 0 <= value <= 30000:
        raise InputError(f"The {what} {value:g} is impossible. Give it in kg/m³, such as 2670.")
    if 0 < value < 30:
        messages.note(f"The {what} {value:g} was read as g/cm³: {value * 1000:g} kg/m³.")
        value *= 1000
    low, high = ROCK_DENSITY_RANGE
    if value and not low <= value <= high:
        messages.warn(
            f"The {what} {value:,g} kg/m³ is {'less' if value < low else 'more'} than that of any "
            "common rock, ice or water. Check its decimal mark: rock is about 2670, sea water 1030."
        )
    return value


def density_contrasts_in_si(values: ArrayLike, messages: Messages, unit: str = "") -> np.ndarray:
    """Density contrasts in kg/m³.

    Without a stated `unit` they are g/cm³ only if none exceeds 5, which no rock's contrast does.
    """
    contrasts = np.array(values, float)
    largest = np.fmax.reduce(np.abs(contrasts), axis=None, initial=0.0)
    factor = unit_factor(unit, "kg/m³")
    if factor is None:
        factor = 1000.0 if 0 < largest <= _LARGEST_CONTRAST else 1.0
        if factor != 1:
            messages.note(
                f"No density contrast exceeds {_LARGEST_CONTRAST:g}, so they were read as g/cm³. "
                'If they are kg/m³, say so in the name of the field, as in "density (kg/m3)".'
            )
    if largest * factor > 1000 * _LARGEST_CONTRAST:
        messages.warn(
            f"A density contrast of {largest * factor:,g} kg/m³ is more than any rock has. Check "
            "its unit and its decimal mark."
        )
    return contrasts * factor


def gravity_unit(values: np.ndarray, offset: float = 0.0) -> tuple[str, float]:
    """The unit that makes most values absolute gravity, and the mGal in one of it.

    `offset`, in mGal, is added after the conversion.
    """
    return max(
        GRAVITY_UNITS.items(),
        key=lambda unit: np.count_nonzero(within(values * unit[1] + offset, GRAVITY_RANGE)),
    )
