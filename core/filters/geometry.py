"""A grid's cells on the ground: directions, wavenumbers and horizontal derivatives."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..feedback import InputError, Messages, Progress, silent
from ..geodesy import Pair
from ..grid import Frame, row_strips
from ..runtime.machine import in_threads

Slopes = tuple[float, float]  # of a plane, per column and per row

STRIP_CELLS = 1 << 18  # the temporary arrays of a strip stay in the processor's cache


def directions(
    field: tuple[float, float], magnetisation: tuple[float | None, float | None], north: float = 0.0
) -> Pair:
    """Unit vectors east, north and down, from inclinations and true declinations.

    The vectors' own north is `north` degrees east of true north.
    """
    dip, azimuth = field if magnetisation == (None, None) else magnetisation
    if dip is None or azimuth is None:
        raise InputError(
            "Only one angle of the magnetisation is given. Give both its inclination and its "
            "declination, or neither for magnetisation along the field."
        )
    return _direction(*field, north), _direction(dip, azimuth, north)


def _direction(inclination: float, declination: float, north: float) -> np.ndarray:
    if not (abs(inclination) <= 90 and abs(declination) <= 360):
        raise InputError(
            f"An inclination of {inclination:g}° with a declination of {declination:g}° is "
            "impossible. Give the inclination from -90° to 90°, the declination within ±360°."
        )
    dip, azimuth = np.radians([inclination, declination - north])
    return np.array([np.cos(dip) * np.sin(azimuth), np.cos(dip) * np.cos(azimuth), np.sin(dip)])


def map_north(frame: Frame) -> float:
    """Where the map's y axis points in the middle, in degrees east of true north."""
    t = frame.transform
    east, north = frame.ground_steps() @ np.linalg.solve([t[1:3], t[4:6]], [0.0, 1.0])
    return float(np.degrees(np.arctan2(east, north)))


def map_axes(frame: Frame) -> np.ndarray:
    """Rows: the map's east and north, as unit vectors of true east and north."""
    angle = np.radians(map_north(frame))
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


def strips(values: np.ndarray) -> list[slice]:
    return row_strips((len(values), values.shape[1]), STRIP_CELLS)


def by_strips(
    formula: Callable[..., np.ndarray], *grids: np.ndarray, progress: Progress = silent
) -> np.ndarray:
    """`formula(*grids)`, cell by cell, on all cores and with no large temporary array."""
    result = np.empty_like(grids[0])

    def work(rows: slice) -> None:
        result[rows] = formula(*(grid[rows] for grid in grids))

    in_threads(work, strips(result), progress)
    return result


@dataclass(frozen=True)
class Waves:
    """Wavenumbers: `across` columns and `down` rows in radians per cell, the rest per metre."""

    across: np.ndarray
    down: np.ndarray
    per_metre: np.ndarray  # see `Ground.per_metre`

    def _component(self, axis: int) -> np.ndarray:
        of_column, of_row = self.per_metre[axis].tolist()
        return of_column * self.across + of_row * self.down

    @cached_property
    def east(self) -> np.ndarray:
        return self._component(0)

    @cached_property
    def north(self) -> np.ndarray:
        return self._component(1)

    @cached_property
    def radial(self) -> np.ndarray:
        return _length(self.across, self.down, self.per_metre.tolist())

    def differenced(self) -> Waves:
        """The wavenumbers as central differences see them."""
        return Waves(np.sin(self.across), np.sin(self.down), self.per_metre)


Transfer = Callable[[Waves], np.ndarray]


class Ground:
    """The size and direction of a frame's cells, which may change from row to row."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        self.steps = frame.ground_steps()
        self.cell = float(np.sqrt(abs(np.linalg.det(self.steps))))
        """The side of a square of a cell's area, in metres."""
        if not self.cell > 0:
            raise InputError("The grid's cells have no size. Correct its georeferencing.")
        self._rows = np.linspace(0, frame.shape[0] - 1, 17)
        self._per_metre = np.array([self._unturned(frame.centre[0], row) for row in self._rows])

    def _unturned(self, column: float, row: float) -> np.ndarray:
        """`per_metre` at a cell, with the north of the middle: the plane has only one north."""
        steps = self.frame.ground_steps(column, row)
        if abs(np.linalg.det(steps)) < 1e-4 * self.cell**2:
            raise InputError(
                "The grid reaches a pole, where cells in degrees have no width. Clip it, or "
                "reproject it to a polar CRS."
            )
        return np.linalg.inv(self.turn(steps) @ steps).T

    def turn(self, steps: np.ndarray) -> np.ndarray:
        """The rotation from true east and north at a cell with these `steps` to the plane's."""
        left, _, right = np.linalg.svd(self.steps @ steps.T)
        return left @ right

    def per_metre(self, rows: np.ndarray | float) -> np.ndarray:
        """Matrices from change per column and per row to change per metre east and north."""
        terms = [np.interp(rows, self._rows, term) for term in self._per_metre.reshape(-1, 4).T]
        return np.array(terms).reshape(2, 2, *np.shape(rows))

    def _change(self, one: np.ndarray, other: np.ndarray) -> float:
        return float(np.linalg.norm(np.linalg.solve(one, other) - np.eye(2), 2))

    def zones(self) -> np.ndarray:
        """Rows between which the cells change so little that a transform may be interpolated."""
        change = sum(map(self._change, self._per_metre[:-1], self._per_metre[1:]))
        if change < 0.01:
            return np.array([self.frame.centre[1]])
        return np.linspace(0, self.frame.shape[0] - 1, min(2 + int(change / 0.15), 9))

    def warn_of_distortion(self, messages: Messages) -> None:
        row = self.frame.centre[1]
        sides = [self._unturned(column, row) for column in (0, self.frame.shape[1] - 1)]
        change = max(self._change(self.per_metre(row), side) for side in sides)
        if change > 0.03:
            messages.warn(
                f"The map's scale changes by {change:.0%} along the rows, and derivatives at the "
                "sides are off by as much. Reproject the grid to a CRS that suits its area."
            )

    def sample_waves(self, count: int = 128) -> Waves:
        """An even sample of all the wavenumbers that the grid can hold."""
        angles = (np.arange(count) + 0.5) * 2 * np.pi / count - np.pi
        return Waves(angles, angles[:, None], self.per_metre(self.frame.centre[1]))

    def _stencil(
        self, values: np.ndarray, formula: Callable[..., np.ndarray], progress: Progress
    ) -> np.ndarray:
        """`formula(block, per_metre)` by strips; a block has one more cell on every side."""
        result = np.empty_like(values)
        per_metre = self.per_metre(np.arange(len(values))[:, None]).astype(values.dtype)

        def work(rows: slice) -> None:
            result[rows] = formula(_with_halo(values, rows), per_metre[:, :, rows])

        in_threads(work, strips(values), progress)
        return result

    def slope(
        self, values: np.ndarray, progress: Progress = silent, plane: Slopes = (0.0, 0.0)
    ) -> np.ndarray:
        """The magnitude of the horizontal gradient of `values` plus a plane, per metre."""

        def formula(block: np.ndarray, per_metre: np.ndarray) -> np.ndarray:
            return _length(*_differences(block, plane), per_metre / 2)

        return self._stencil(values, formula, progress)

    def derivative(
        self,
        values: np.ndarray,
        towards: np.ndarray,
        order: int,
        progress: Progress = silent,
        plane: Slopes = (0.0, 0.0),
    ) -> np.ndarray:
        """The first or second derivative along a unit vector of true east and north."""
        east, north = map(float, towards)

        def formula(block: np.ndarray, per_metre: np.ndarray) -> np.ndarray:
            a, b = east * per_metre[0] + north * per_metre[1]
            if order == 1:
                column, row = _differences(block, plane)
                return a / 2 * column + b / 2 * row
            columns, mixed, rows = second_differences(block)
            return a * a * columns + 2 * a * b * mixed + b * b * rows

        return self._stencil(values, formula, progress)


def _length(column: np.ndarray, row: np.ndarray, matrix: Any) -> np.ndarray:
    """The length of a vector after a 2 × 2 matrix, in as few passes as the cells' shape allows."""
    (a, b), (c, d) = matrix
    first = (a * a + c * c) ** 0.5
    shear, second = (a * b + c * d) / first, (a * d - b * c) / first
    one, other = first * column, second * row
    if np.abs(shear / second).max() > 1e-6:
        one = one + shear * row
    one *= one
    other *= other
    total = one + other
    return np.sqrt(total, out=total)


def _differences(block: np.ndarray, plane: Slopes) -> Pair:
    """Over two columns and over two rows."""
    column, row = block[1:-1, 2:] - block[1:-1, :-2], block[2:, 1:-1] - block[:-2, 1:-1]
    column += 2 * plane[0]
    row += 2 * plane[1]
    return column, row


def second_differences(block: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Along columns, mixed, and along rows, for all but the outermost cells."""
    twice = 2 * block[1:-1, 1:-1]
    mixed = (block[2:, 2:] - block[2:, :-2] - block[:-2, 2:] + block[:-2, :-2]) * 0.25
    return (
        block[1:-1, 2:] + block[1:-1, :-2] - twice,
        mixed,
        block[2:, 1:-1] + block[:-2, 1:-1] - twice,
    )


def _with_halo(values: np.ndarray, rows: slice) -> np.ndarray:
    """Some rows and their neighbours; past the frame, the parabola through the last three."""
    block = np.empty((rows.stop - rows.start + 2, values.shape[1] + 2), values.dtype)
    block[1:-1, 1:-1] = values[rows]
    block[0, 1:-1] = values[rows.start - 1] if rows.start else _beyond(values)
    block[-1, 1:-1] = values[rows.stop] if rows.stop < len(values) else _beyond(values[::-1])
    block[:, 0], block[:, -1] = _beyond(block.T[1:]), _beyond(block.T[-2::-1])
    return block


def _beyond(lines: np.ndarray) -> np.ndarray:
    return 3 * (lines[0] - lines[1]) + lines[2]
