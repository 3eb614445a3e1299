"""Which column holds the heights, so that no surveyed height is passed over."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..feedback import InputError
from . import names as usual
from .dummies import find_dummies
from .numbers import to_numbers
from .ranges import within
from .roles import NameFit, Role, bare_name
from .units import FOOT
from .words import word_set, words_of

_TALLEST_TRIPOD = 2.5  # m
_ROUGHEST = 120.0  # m: the geoid's largest height, and a handheld receiver's error
_ANY_HEIGHT = (-11_000.0, 30_000.0)  # in metres or in feet
_OTHER_ROLES = (
    usual.LONGITUDE_NAMES, usual.LATITUDE_NAMES, usual.EASTING_NAMES, usual.NORTHING_NAMES,
    usual.STATION_NAMES, usual.PROFILE_NAMES, usual.TIME_NAMES, usual.DATE_NAMES,
    usual.GRAVITY_NAMES, usual.FREE_AIR_NAMES, usual.BOUGUER_NAMES, usual.MAGNETIC_NAMES,
)  # fmt: skip
_OTHER_WORDS = word_set(
    """fid gid oid objectid id index idx row col no nr num number year month day hour minute loop
    lon long longitude lat latitude easting northing x y zone tc terrain reading density temp
    temperature pressure distance dist heading azimuth flight sats satellites duration tilt drift
    normal bouguer gravity grav meter"""
)


def height_column(
    columns: Mapping[str, Sequence[Any]],
    role: Role = usual.HEIGHT_NAMES,
    recorded: Sequence[str] = (),
    remedy: str = "Choose the height field.",
    rough: Sequence[str] = (),
) -> str | None:
    """The column of heights; None only if no column could hold them.

    `columns` are those that nothing else has claimed, each with a sample of its cells. `recorded`
    ones are known to hold heights of some kind, the newest last; `rough` ones a meter's or a
    GPS's. Where there is doubt, the error ends with `remedy`.
    """
    fits = {name: role.fit(name) for name in columns}
    for name in recorded:
        if fits.get(name) in (NameFit.NONE, NameFit.DOUBTFUL):
            fits[name] = NameFit.TERSE
    fits.update({name: min(fits[name], NameFit.WEAK) for name in rough if name in fits})
    numbers = {name: _known(columns[name]) for name, fit in fits.items() if fit != NameFit.BARRED}
    named = [name for name in numbers if fits[name] >= NameFit.WEAK]
    named = [name for name in named if numbers[name].size] or named
    others = [n for n in numbers if n not in named and _could_be_height(n, numbers[n], fits[n])]
    # Beside real heights, a column of zeros is a blank and one of decimetres is the tripod's.
    tall = [name for name in (*named, *others) if _is_tall(numbers[name])]
    if tall:
        named = [
            n for n in named if n in tall or fits[n] == NameFit.FAVOURED or not numbers[n].size
        ]
    best = [name for name in named if fits[name] == max(fits[other] for other in named)]
    best = [name for name in best if name not in rough] or best
    best = [name for name in recorded if name in best][-1:] or best
    if best and numbers[best[0]].size:
        fit, heights = fits[best[0]], numbers[best[0]]
        others = [
            name
            for name in others
            if (fit <= NameFit.TERSE and fits[name] == NameFit.DOUBTFUL and name in tall)
            or (fit == NameFit.WEAK and _is_near(numbers[name], heights))
        ]
    if len(best) == 1 and not others:
        return best[0]
    doubtful = [*best, *others]
    if len(doubtful) > 1:
        raise InputError(
            f"More than one field could hold the height: {', '.join(doubtful)}. {remedy}"
        )
    if doubtful:
        raise InputError(
            f'No field has a usual name for the height, but "{doubtful[0]}" could hold it. {remedy}'
        )
    return None


def _known(cells: Sequence[Any]) -> np.ndarray:
    values = to_numbers(cells)
    known = values[np.isfinite(values)]
    words = sum(isinstance(cell, str) and cell[:1].isdigit() for cell in cells)
    if not known.size and words:  # such as "706 ft"
        known = to_numbers([str(cell).split(" ")[0] for cell in cells])
        known = known[np.isfinite(known)]
    return known[~find_dummies(known)]


def _is_tall(values: np.ndarray) -> bool:
    """Not by the median: most stations may be on a ship."""
    return bool(values.size and np.quantile(np.abs(values), 0.9) > _TALLEST_TRIPOD)


def _is_near(values: np.ndarray, heights: np.ndarray) -> bool:
    """Whether the values could be a better measure of the same heights, in metres or in feet."""
    level = float(np.median(heights))
    slack = min(_ROUGHEST, abs(level) / 2)
    return any(abs(np.median(values) * factor - level) < slack for factor in (1, FOOT))


def _could_be_height(name: str, values: np.ndarray, fit: NameFit) -> bool:
    if not values.any() or within(values, _ANY_HEIGHT).mean() < 0.5:
        return False
    if fit == NameFit.DOUBTFUL:
        return True
    counter = values.size > 2 and values[0] in (0, 1) and (np.diff(values) == 1).all()
    return not (
        counter
        or _OTHER_WORDS.intersection((*words_of(name), bare_name(name)))
        or usual.fits(name, *_OTHER_ROLES)
    )
