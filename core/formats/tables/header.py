"""Where a table's data begin, and the names and units above them."""

from __future__ import annotations

import re
from collections import Counter
from statistics import median_low

from ...feedback import InputError
from ...quantities import names as usual
from ...quantities.names import fits
from ...quantities.units import read_unit
from .separators import Row, is_value

RULE = re.compile(r"[-=_:+ ]{3,}")
_EAST = (usual.LONGITUDE_NAMES, usual.EASTING_NAMES)
_NORTH = (usual.LATITUDE_NAMES, usual.NORTHING_NAMES)
_KNOWN = (
    *_EAST, *_NORTH, usual.STATION_NAMES, usual.HEIGHT_NAMES, usual.GRAVITY_NAMES,
    usual.DEPTH_NAMES, usual.MAGNETIC_NAMES, usual.TIME_NAMES,
)  # fmt: skip
_OTHER_UNIT = re.compile(
    r"""m/s.*|utc|mins?|minutes?|['"′″]|h|hh:mm(:ss)?|[ymd/.-]{8,10}|%|[nsew]"""
)


def count_values(row: Row) -> int:
    return sum(map(is_value, row.cells))


def first_data_row(sample: list[Row], source: str, spaced: bool) -> tuple[int, int]:
    """The first row that is like most rows, and the width of those."""
    tail = [row for row in sample if not row.comment][-60:]
    tail = [row for row in tail if len(row.cells) > 1 and not _names_coordinates(row.cells)]
    counts = [(len(row.cells), n) for row in tail if (n := count_values(row))]
    if not counts:
        line = sample[-1].line if sample else 1
        raise InputError(
            f"{source} {line}: no row of numbers up to here, so there is no table or it has no "
            "data rows. Choose a file with one station or sample in each row; rows that start "
            "with #, /, % or ! are comments."
        )
    weights: Counter[int] = Counter()
    for width, values in counts:
        weights[width] += min(values, 3)
    width = weights.most_common(1)[0][0]
    typical = median_low(values for other, values in counts if other == width)
    first = next(
        i
        for i, row in enumerate(sample)
        if not row.comment
        and (len(row.cells) == width or not spaced)
        and count_values(row) >= min(typical, max(3, typical // 2))
        and not _names_coordinates(row.cells)
    )
    return first, width


def header_row(sample: list[Row], first: int, width: int, spaced: bool) -> int | None:
    """The row of names among those above the `first` row of data."""
    above = [(i, sample[i]) for i in range(first - 1, max(first - 40, -1), -1)]
    for i, row in above:
        whole = len(join_units(row.cells)) == width
        wordy = not (row.comment or count_values(row))
        likely = not spaced or i == first - 1 or 2 * _known(row.cells) >= len(row.cells)
        if (whole or (wordy and likely)) and _names_coordinates(row.cells):
            return i
    for i, row in above:
        names = [cell for cell in join_units(row.cells) if cell]
        if count_values(row) > len(names) // 3 or all(map(RULE.fullmatch, names)):
            continue
        if i and is_units(row) and not count_values(sample[i - 1]):
            continue
        if spaced or row.comment:
            adjacent = not row.comment and row.line + 1 == sample[i + 1].line
            ruled = RULE.fullmatch("".join(sample[i + 1].cells))
            if len(names) == width and (_known(names) > 1 or adjacent or ruled):
                return i
        elif len(names) > max(1, width // 2):
            return i
    return None


def join_units(cells: list[str]) -> list[str]:
    """Put "Height" and "(m)" together again."""
    return re.sub(r"\0(?=[(\[])", " ", "\0".join(cells)).split("\0")


def is_units(row: Row) -> bool:
    """Whether the row is the units, or other second parts, of the names above it."""
    filled = [cell for cell in row.cells if cell.strip("-")]
    units = [
        cell[0] in "([" or read_unit(cell) or _OTHER_UNIT.fullmatch(cell.lower()) for cell in filled
    ]
    return 2 * sum(map(bool, units)) >= len(filled) > 0 and not count_values(row)


def with_upper_names(names: list[str], row: Row, upper: Row) -> list[str]:
    """A header of two rows has some names in the upper one alone, and groups over the others."""
    second = upper.line + 1 == row.line and len(upper.cells) == len(names)
    if not second or upper.comment or count_values(upper) or sum(map(bool, upper.cells)) < 2:
        return names
    return [name or above for name, above in zip(names, upper.cells)]


def with_units(names: list[str], units: list[str]) -> list[str]:
    """Names that say what their row of units does, where Isogal would assume otherwise.

    A column under a merged name, as minutes are under "Longitude", gets that name and its unit.
    """
    named, last = [], ""
    for name, written in zip(names, [*units, *[""] * len(names)]):
        unit, bare = read_unit(written), written.strip("()[] ")
        last = name or last
        if not name and bare:
            name = f"{last} {bare}".strip()
        elif unit and unit.symbol != unit.base and not fits(name, *_EAST, *_NORTH):
            name += f" ({unit.symbol})" * (unit.symbol not in name)
        named.append(name)
    return named


def _names_coordinates(cells: list[str]) -> bool:
    # E and N are hemispheres too.
    words = [cell for cell in cells if cell[:1].isalpha() and cell.lower() not in ("e", "n")]
    if len(words) < 2 or sum(map(is_value, cells)) > len(cells) // 2:
        return False
    return all(any(fits(word, *roles) for word in words) for roles in (_EAST, _NORTH))


def _known(names: list[str]) -> int:
    return sum(fits(name, *_KNOWN) for name in names)
