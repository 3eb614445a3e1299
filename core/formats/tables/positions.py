"""Which columns of a table are its coordinates, and whether they are degrees."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from ...feedback import InputError, Messages, counted
from ...quantities import names as usual
from ...quantities.dummies import no_fix
from ...quantities.intake import stated_unit
from ...quantities.names import best_columns, fits
from ...quantities.numbers import to_numbers
from ...quantities.units import unit_factor
from .cells import Cells
from .separators import is_value
from .split_angles import are_parts, whole_angle
from .values import Typist

_TOO_HIGH = 3e4  # for a height, even in feet


@dataclass(frozen=True)
class Position:
    """Where the rows lie. Both coordinates are NaN in a row that has no usable position."""

    x_name: str
    y_name: str
    x: np.ndarray
    y: np.ndarray
    geographic: bool  # x and y are longitude and latitude, in decimal degrees
    unit: str = ""  # of projected coordinates, where the file states it

    def in_map_units(self, metres: float, messages: Messages) -> Position:
        """Projected coordinates for a CRS whose unit is this many metres."""
        scale = (unit_factor(self.unit, "m") or metres) / metres
        if abs(scale - 1) < 1e-4:  # "ft" may be either foot, and the CRS knows which
            return self
        messages.warn(
            f'"{self.x_name}" is in {self.unit} and the CRS is not, so the positions were '
            "converted. Check that the CRS is the right one."
        )
        return replace(self, x=self.x * scale, y=self.y * scale, unit="")


def _size(texts: list[str]) -> float:
    return float(np.median(np.abs(np.nan_to_num(to_numbers(texts)))))


def chosen_column(names: list[str], wanted: str) -> int:
    """The column that the user means by a name, or by a number counted from 1."""
    lower = [name.lower() for name in names]
    wanted = wanted.strip()
    if wanted.lower() in lower:
        return lower.index(wanted.lower())
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise InputError(
        f'The table has no column "{wanted}". Give a number from 1 to {len(names)}, or one of: '
        f"{', '.join(names)}."
    )


def name_columns(cells: Cells, x: str, y: str, messages: Messages) -> list[str]:
    """Names for a table without a header: "name x y height", or the same without the name."""
    heads = [cells.head(column) for column in range(len(cells.packed))]
    names = [f"field_{i + 1}" for i in range(len(heads))]
    if x.isdecimal() and y.isdecimal():
        across, up = chosen_column(names, x), chosen_column(names, y)
    else:
        across = int(len(heads) > 2 and not cells.marks and _starts_with_names(heads))
        up = across + 1
        if _split_angles(heads[across:]):
            raise InputError(
                f"{cells.where(0)}: degrees, minutes and seconds seem to be in columns of their "
                "own, and there is no header. Add one, such as "
                '"name lat_deg lat_min lat_sec lon_deg lon_min lon_sec height".'
            )
        if all(re.search(r"^[NS]|[NS]$", text) for text in heads[across] if text):
            across, up = up, across
    after = max(across, up) + 1
    if after < len(names) and not cells.marks and any(map(is_value, heads[after])):
        low, high = sorted((_size(heads[across]), _size(heads[up])))
        if _size(heads[after]) < _TOO_HIGH:
            names[after] = "height"
        elif low < 1e3 and high > _TOO_HIGH and len(names) > 4 and not x:
            raise InputError(
                f'{cells.where(0)}: the columns do not look like "name x y height". Names may '
                "contain spaces, or decimal commas may have split the numbers. Add a header, or "
                "choose the X and Y columns by number."
            )
    names[0] = "name"
    names[across], names[up] = "x", "y"
    messages.note(f"The table has no header. Its columns were taken as: {', '.join(names)}.")
    return names


def _starts_with_names(heads: list[list[str]]) -> bool:
    first = [text for text in heads[0] if text]
    if 2 * sum(map(is_value, first)) <= len(first) or any(re.fullmatch(r"0\d+", t) for t in first):
        return True
    sizes = [_size(head) for head in heads[:3]]
    if min(sizes[:2]) >= 1e5 > sizes[2]:
        return False  # a total magnetic field, and no northing
    if sizes[2] >= 1e4 and sizes[1] >= 1e4 and (len(heads) > 3 or sizes[0] < 1e4):
        return True  # the third column is too large for a height
    if len(heads) == 3 or min(sizes[:2]) >= 1e4:
        return False
    return 2 * sum(text.isdecimal() for text in first) > len(first)


def _split_angles(heads: list[list[str]]) -> bool:
    def angle(at: int) -> bool:
        degrees, minutes, seconds = (to_numbers(head) for head in heads[at : at + 3])
        whole = (degrees % 1 == 0) & (minutes % 1 == 0) & (np.abs(degrees) <= 360)
        return bool((whole & (minutes >= 0) & (minutes < 60) & (seconds < 60)).all())

    return len(heads) >= 6 and angle(0) and (angle(3) or (len(heads) > 6 and angle(4)))


def coordinate_columns(
    names: list[str], cells: Cells, x: str, y: str, geographic: bool | None
) -> tuple[int, int] | None:
    """The columns of x and y: the chosen ones, else those with usual names."""

    def named(usual_names: tuple[str, ...], role: str) -> int | None:
        found = [names.index(name) for name in best_columns(names, usual_names)]
        if len(found) > 1 and are_parts(cells, names, found):
            return found[0]
        if len(found) > 1:
            raise InputError(
                f"{cells.source} {cells.header_line}: more than one column could hold the {role}: "
                f"{', '.join(names[i] for i in found)}. Choose the X and Y columns."
            )
        return found[0] if found else None

    kinds = [
        ((usual.LONGITUDE_NAMES, "longitude"), (usual.LATITUDE_NAMES, "latitude")),
        ((usual.EASTING_NAMES, "x coordinate"), (usual.NORTHING_NAMES, "y coordinate")),
    ]
    for east, north in kinds[:: -1 if geographic is False else 1]:
        across = chosen_column(names, x) if x else named(*east)
        up = chosen_column(names, y) if y else named(*north)
        if across is not None and up is not None:
            if across == up:
                raise InputError(f'X and Y are both "{names[up]}". Choose two different columns.')
            return across, up
    return None


def read_position(
    typist: Typist, names: list[str], pair: tuple[int, int], geographic: bool | None, guess: bool
) -> tuple[Position, dict[int, np.ndarray]]:
    """The position, and the typed values of its two columns."""
    cells, messages = typist.cells, typist.messages
    x_name, y_name = (names[i] for i in pair)
    (x, x_letters), (y, y_letters) = (typist.coordinate(i, names[i]) for i in pair)
    typed = dict(zip(pair, (x, y)))
    x, y = (whole_angle(typist, names, pair, axis, typed[pair[axis]]) for axis in (0, 1))
    says_degrees = bool(x_letters or y_letters) or fits(y_name, usual.LATITUDE_NAMES)
    unfixed = no_fix(x, y, says_degrees or bool(geographic))
    x, y = np.where(unfixed, np.nan, x), np.where(unfixed, np.nan, y)
    typed = {column: np.where(unfixed, np.nan, values) for column, values in typed.items()}
    known = np.isfinite(x) & np.isfinite(y)
    if not known.any():
        raise InputError(
            f'{cells.where(0)}: no row has numbers in both "{x_name}" and "{y_name}". Choose the X '
            "and Y columns."
        )
    first = int(np.argmax(known))
    example = (
        f'{cells.where(first)}: "{x_name}" is {x[first]:.10g} and "{y_name}" is {y[first]:.10g}'
    )
    on_earth = (np.abs(x) <= 360) & (np.abs(y) <= 90)
    # A few mistyped rows do not count, but it takes more to guess degrees than to confirm them.
    mostly = on_earth.sum() > known.sum() * (0.5 if says_degrees or geographic else 0.9)
    swapped = (np.abs(y[known]) <= 360).all() and (np.abs(x[known]) <= 90).all() and not mostly
    if not (guess or says_degrees or geographic):
        mostly = swapped = False
    if (
        set(x_letters) & set("NS")
        or set(y_letters) & set("EW")
        or (swapped and geographic is not False)
    ):
        raise InputError(
            f"{example}: longitude and latitude seem to be swapped. Choose the X and Y columns, "
            "or a projected CRS if these are metres."
        )
    if not mostly and (geographic or (says_degrees and geographic is None)):
        raise InputError(
            f"{example}, which cannot be degrees. Choose the projected CRS of these coordinates, "
            "or other X and Y columns."
        )
    degrees = bool(mostly and (says_degrees or geographic is not False))
    if mostly and not says_degrees:
        if geographic is None:
            messages.warn(
                f'"{x_name}" and "{y_name}" were taken as longitude and latitude, in that order. '
                "If they are not, choose the CRS or the X and Y columns."
            )
        elif not geographic:
            messages.warn(
                f"{example}. These look like degrees, but the CRS is projected: check it."
            )
    usable = known & on_earth if degrees else known
    for rows, what in (
        (unfixed, "at 0, 0, which means no fix"),
        (~usable & ~unfixed, "with no usable position"),
    ):
        if rows.any():
            messages.warn(
                f"{counted(int(rows.sum()), 'row')} {what}: kept, without a point. The first: "
                f"{cells.where(int(np.argmax(rows)))}."
            )
    x, y = np.where(usable, x, np.nan), np.where(usable, y, np.nan)
    if degrees and np.nanmin(x) > 180:
        x -= 360
    unit = "" if degrees else stated_unit((), x_name, cells.units.get(pair[0], ""), "m")
    return Position(x_name, y_name, x, y, degrees, unit), typed
