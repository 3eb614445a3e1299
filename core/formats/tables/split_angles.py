"""Coordinates whose minutes, seconds or hemisphere stand apart from their degrees."""

from __future__ import annotations

import re

import numpy as np

from ...quantities import names as usual
from ...quantities.intake import stated_unit
from ...quantities.numbers import to_numbers
from ...quantities.units import unit_factor
from ...quantities.words import fold, word_set, words_of
from .cells import Cells
from .values import Typist

_PARTS = (
    word_set("m mm min mins minute minutes minuten minutos minuti menit мин минуты 分 '"),
    word_set('s ss sec secs sek seg second seconds sekunden segundos secondes detik сек 秒 "'),
)
# For longitude, then latitude
_NEGATIVE = (
    word_set("w nw sw west western oeste ouest ovest зд 西经"),
    word_set("s sw se south sur sud sul юш"),
)
_POSITIVE = (
    word_set("e ne se east eastern este est leste ost вд"),
    word_set("n nw ne north norte nord сш"),
)
_HEMISPHERE = word_set("ew we ns sn hem hemi eo hemisphere hemisferio quadrant")
_COURSE = word_set("heading course line flight profile")
_MEASURES = (usual.HEIGHT_NAMES, usual.DEPTH_NAMES, usual.GRAVITY_NAMES, usual.VALUE_NAMES)


def are_parts(cells: Cells, names: list[str], columns: list[int]) -> bool:
    """Whether columns with like names, such as lat_d, lat_m and lat_s, are parts of one angle."""
    first, *others = columns
    return others == _smaller_parts(cells, names, first)[: len(others)] and all(
        names[at].startswith(f"{names[first]}_") or words & _labels(names[at])
        for at, words in zip(others, _PARTS)
    )


def _smaller_parts(cells: Cells, names: list[str], column: int) -> list[int]:
    """The one or two columns after whole degrees whose values could be minutes and seconds."""
    parts: list[int] = []
    last = _numbers(cells, column)
    if np.abs(last).max(initial=0) > 360:
        return parts
    for at in range(column + 1, min(column + 3, len(names))):
        values = _numbers(cells, at)
        whole = last.size and np.mean(last % 1 == 0) > 0.8  # all, but for slips
        if not whole or not values.size or np.mean(np.abs(values) <= 60) < 0.8:
            break
        if usual.fits(names[at], *_MEASURES):
            break
        parts.append(at)
        last = values
    return parts


def whole_angle(
    typist: Typist, names: list[str], pair: tuple[int, int], axis: int, degrees: np.ndarray
) -> np.ndarray:
    """The signed coordinate, x for `axis` 0 and y for 1, with all its parts."""
    cells, column = typist.cells, pair[axis]
    unit = stated_unit((), names[column], cells.units.get(column, ""), "°")
    if (factor := unit_factor(unit, "°") or 1) != 1:
        typist.messages.note(f'"{names[column]}" was converted from {unit} to degrees.')
        degrees = degrees * factor
    size, negative = np.abs(degrees), np.signbit(degrees)
    if np.count_nonzero(size > 360) > np.count_nonzero(size <= 360):
        return degrees
    parts = _minutes_and_seconds(cells, names, pair, axis)
    for at, divisor in zip(parts, (60, 3600)):
        part = typist.measure(at, names[at])
        if len(parts) == 2 and at == parts[1]:
            part[[not text for text in cells.text(at)]] = 0  # the minutes may have decimals instead
        part[np.abs(part) > 60] = np.nan
        negative = negative | ((part < 0) & (size == 0))
        size = size + np.abs(part) / divisor
        typist.messages.note(f'"{names[at]}" was added to "{names[column]}" for the position.')
    side = _hemisphere_column(cells, names, axis, column - 1, column + len(parts) + 1)
    label = f"{names[column]} {cells.units.get(column, '')}"
    written = set(words_of(label) if side is None else map(fold, set(cells.text(side))))
    backwards = _NEGATIVE[axis]
    if axis == 0 and "o" in written:  # Ost in German, but oeste, ouest and ovest elsewhere
        east = "w" in written or fold(label).startswith(("lange", "laenge"))
        backwards = backwards if east else backwards | {"o"}
        typist.messages.warn(
            f'The O of "{names[column]}" was read as {"east" if east else "west"}. If that is '
            "wrong, write E or W."
        )
    if side is not None:
        texts = cells.text(side)
        far_side = {text for text in set(texts) if fold(text) in backwards}
        negative = negative | np.array([text in far_side for text in texts])
        typist.messages.note(f'"{names[side]}" was taken as the hemisphere of "{names[column]}".')
    elif _counts_backwards(label, axis, backwards) and negative.sum() < np.isfinite(size).sum() / 2:
        negative = ~negative  # where most are negative, they have their sign already
        way = ("west", "south")[axis]
        typist.messages.note(f'"{names[column]}" was read as degrees {way}.')
    return np.where(negative, -size, size)


def _labels(name: str) -> set[str]:
    """The words and signs that could mean minutes or seconds."""
    signs = re.findall("''|['\"]", name.replace("′", "'").replace("″", '"'))
    glued = re.sub("^(lat(itude)?|lon(g(itude)?)?)", "", fold(name))
    return {*words_of(name), *(sign.replace("''", '"') for sign in signs), glued}


def _numbers(cells: Cells, column: int) -> np.ndarray:
    values = to_numbers(cells.head(column))
    return values[np.isfinite(values)]


def _minutes_and_seconds(
    cells: Cells, names: list[str], pair: tuple[int, int], axis: int
) -> list[int]:
    """By their names, or else by both coordinates having the same number of such columns."""
    found = [_smaller_parts(cells, names, column) for column in pair]
    found = [
        parts[: parts.index(other)] if other in parts else parts
        for parts, other in zip(found, pair[::-1])
    ]
    named = []
    for at, words in zip(found[axis], _PARTS):
        own = {word for word in words_of(names[at]) if not word.isdigit()} - words
        foreign = any(
            not word.startswith(("lat", "lon")) for word in own - {*words_of(names[pair[axis]])}
        )
        told = words & _labels(cells.units.get(at, "")) - {"m"}  # which is metres there
        if not told and (not words & _labels(names[at]) or foreign):
            break
        named.append(at)
    between = found[pair[1] < pair[0]]
    angles = usual.fits(names[pair[1]], usual.LATITUDE_NAMES)
    if angles and len(named) < len(between) <= len(found[axis]):
        return found[axis][: len(between)]
    return named


def _hemisphere_column(
    cells: Cells, names: list[str], axis: int, before: int, after: int
) -> int | None:
    """The column of nothing but E and W, or N and S, that is next to the angle or named so."""
    named = [
        at
        for at, name in enumerate(names)
        if _HEMISPHERE & {*words_of(name), usual.plain_name(name)}
    ]
    letters = _NEGATIVE[axis] | _POSITIVE[axis] | ({"o"} if axis == 0 else set())
    for at in (after, before, *named):
        if 0 <= at < len(names) and not _COURSE.intersection(words_of(names[at])):
            written = {fold(text) for text in set(cells.head(at)) if text}
            if written and written <= letters:
                return at
    return None


def _counts_backwards(label: str, axis: int, backwards: frozenset[str]) -> bool:
    """Whether a name such as "Longitude (W)" says that positive values are west, or south."""
    words = set(words_of(label))
    signed = words & {"negative", "neg", "minus"} or re.search(r"[(\[ ]-", label)
    angle = usual.fits(label, (usual.LONGITUDE_NAMES, usual.LATITUDE_NAMES)[axis]) or "deg" in words
    return bool(angle and words & backwards and not words & _POSITIVE[axis] and not signed)
