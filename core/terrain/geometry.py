"""Ground distance and area on a DEM's lattice, whatever its CRS.

About each point, squared distance is a quartic and a cell's area a quadratic in the offsets
(u, v). The 18 coefficients are fitted at anchors a few kilometres apart and interpolated.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..feedback import InputError
from ..geodesy import Pair, local_offsets
from ..grid import Frame
from ..runtime.accel import formula

_DISTANCE_POWERS = [(degree - j, j) for degree in (2, 3, 4) for j in range(degree + 1)]
_AREA_POWERS = [(degree - j, j) for degree in (0, 1, 2) for j in range(degree + 1)]
_STENCIL = np.arange(-2.0, 3.0)
_TO_POWERS = np.linalg.inv(np.vander(_STENCIL, increasing=True))
_TO_SLOPES = (np.arange(1, 5) * np.vander(_STENCIL, 4, increasing=True)) @ _TO_POWERS[1:]
_ANCHOR_SPACING = 8000.0  # m


class Metric(NamedTuple):
    """About one point, the coefficients of the powers of u and v that they are named after."""

    uu: Any  # squared distance, in m²
    uv: Any
    vv: Any
    uuu: Any
    uuv: Any
    uvv: Any
    vvv: Any
    uuuu: Any
    uuuv: Any
    uuvv: Any
    uvvv: Any
    vvvv: Any
    area: Any  # of a cell, in m²
    area_u: Any
    area_v: Any
    area_uu: Any
    area_uv: Any
    area_vv: Any


@formula
def squared_distance(m: Metric, u: Any, v: Any) -> Any:
    """The squared ground distance in m² to an offset of (u, v) cells."""
    times_uu = m.uu + u * (m.uuu + u * m.uuuu + v * m.uuuv) + v * (m.uuv + v * m.uuvv)
    times_v = u * m.uv + v * (m.vv + u * m.uvv + v * (m.vvv + u * m.uvvv + v * m.vvvv))
    return u * u * times_uu + v * times_v


@formula
def cell_area(m: Metric, u: Any, v: Any) -> Any:
    """The ground area in m² of the cell at an offset of (u, v) cells."""
    return m.area + u * (m.area_u + u * m.area_uu + v * m.area_uv) + v * (m.area_v + v * m.area_vv)


def _offsets(frame: Frame, u: np.ndarray, v: np.ndarray, du: np.ndarray, dv: np.ndarray) -> Pair:
    """Ground metres from each position (u, v) to its offsets, which have one more axis."""
    origin = frame.lonlat(u[:, None], v[:, None])
    x, y = frame.lonlat(u[:, None] + du, v[:, None] + dv)
    if frame.projection is None:
        return x - origin[0], y - origin[1]
    return local_offsets(x, np.where(np.abs(y) <= 90, y, np.nan), *origin)


def _steps(frame: Frame, u: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each position: the lengths of a cell's sides, and its widths across u and across v."""
    east, north = _offsets(
        frame, u, v, np.array([0.01, -0.01, 0, 0]), np.array([0, 0, 0.01, -0.01])
    )
    east, north = (50 * (offset[:, ::2] - offset[:, 1::2]) for offset in (east, north))
    sides = np.hypot(east, north)
    area = np.abs(east[:, 0] * north[:, 1] - east[:, 1] * north[:, 0])
    return sides, area[:, None] / sides[:, ::-1]


_UNFIT = (
    "The DEM's CRS does not describe the ground within the radius of the survey. Near a pole, "
    "reproject the DEM to a polar stereographic CRS; otherwise check the CRS that it is assigned."
)


@dataclass(frozen=True)
class Geometry:
    """The lattice of one DEM in the area of one survey. Pairs are for u, then v."""

    frame: Frame
    radius: float
    reach: tuple[float, float]  # the radius, in cells
    aspect: tuple[float, float]  # cells that span the longest side of a cell
    narrowest: float  # m
    longest: float  # m
    spacing: tuple[int, int]  # of the anchors, in cells

    @staticmethod
    def survey(frame: Frame, u: np.ndarray, v: np.ndarray, radius: float) -> Geometry:
        """Measure the lattice at the outermost of these positions and a sample of the others."""
        ends = [f(x) for x in (u, v, u + v, u - v) for f in (np.argmin, np.argmax)]
        picked = np.concatenate([ends, np.arange(0, len(u), 1 + len(u) // 200)])
        u, v = u[picked], v[picked]
        sides, widths = _steps(frame, u, v)
        if not (widths > 0).all():
            raise InputError(_UNFIT)
        # Cells narrow towards a pole or the edge of a projection: look at the rim too.
        reach = radius / widths
        rim_u = u[:, None] + reach[:, :1] * [1, -1, 0, 0]
        rim_v = v[:, None] + reach[:, 1:] * [0, 0, 1, -1]
        rim = _steps(frame, rim_u.ravel(), rim_v.ravel())[1]
        if not (rim > 0).all():
            raise InputError(_UNFIT)
        narrowest = np.minimum(widths.min(axis=0), rim.min(axis=0))
        aspect = (sides.max(axis=1, keepdims=True) / widths).max(axis=0)
        spacing = 2 ** np.floor(np.log2(np.maximum(_ANCHOR_SPACING / sides.max(axis=0), 1)))
        return Geometry(
            frame,
            radius,
            (1.002 * radius / narrowest[0], 1.002 * radius / narrowest[1]),
            (float(aspect[0]), float(aspect[1])),
            float(narrowest.min()),
            float(sides.max()),
            (int(spacing[0]), int(spacing[1])),
        )

    def cell_size(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """The longer side of the cell at each position, in metres, as at the nearest anchor."""
        anchor = np.round(u / self.spacing[0]) + 1j * np.round(v / self.spacing[1])
        unique, index = np.unique(anchor, return_inverse=True)
        sides = _steps(self.frame, unique.real * self.spacing[0], unique.imag * self.spacing[1])[0]
        return sides.max(axis=1, initial=0.0)[index]

    def anchors(self, u: np.ndarray, v: np.ndarray, every: bool = False) -> Anchors:
        """The coefficients around positions that lie close together, or in all of their box."""
        su, sv = self.spacing
        i, j = np.floor(u / su), np.floor(v / sv)
        i0, j0 = i.min(), j.min()
        columns, rows = int(i.max() - i0) + 2, int(j.max() - j0) + 2
        needed = np.full(rows * columns, every)
        first = ((j - j0) * columns + i - i0).astype(np.intp)
        for step in (0, 1, columns, columns + 1):
            needed[first + step] = True
        row, column = np.divmod(np.flatnonzero(needed), columns)
        table = np.zeros((needed.size, len(Metric._fields)))
        table[needed] = self._fit((column + i0) * su, (row + j0) * sv)
        return Anchors(table, columns, (i0 * su, j0 * sv), self.spacing)

    def _fit(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        step = max(self.radius / 2, self.longest) / _steps(self.frame, u, v)[0]
        a, b = (offset.ravel() for offset in np.meshgrid(_STENCIL, _STENCIL, indexing="ij"))
        du, dv = step[:, :1] * a, step[:, 1:] * b
        x, y = (offset.reshape(-1, 5, 5) for offset in _offsets(self.frame, u, v, du, dv))
        jacobian = (_TO_SLOPES @ x) * (y @ _TO_SLOPES.T) - (x @ _TO_SLOPES.T) * (_TO_SLOPES @ y)
        area = np.abs(jacobian) / step.prod(axis=1)[:, None, None]
        squared = x * x + y * y
        terms = [
            powers[:, i, j] / (step[:, 0] ** i * step[:, 1] ** j)
            for values, wanted in ((squared, _DISTANCE_POWERS), (area, _AREA_POWERS))
            for powers in [_TO_POWERS @ values @ _TO_POWERS.T]
            for i, j in wanted
        ]
        squared = squared.reshape(-1, 25)
        misfit = squared_distance(Metric(*(term[:, None] for term in terms)), du, dv) - squared
        if not (np.abs(misfit) <= 0.01 * squared + 1e-6).all():
            raise InputError(_UNFIT)
        return np.stack(terms, axis=1)


@dataclass(frozen=True)
class Anchors:
    table: np.ndarray
    columns: int
    origin: tuple[float, float]
    spacing: tuple[int, int]

    def at(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """The `Metric` of each position, as a row."""
        i, a = np.divmod(u / self.spacing[0], 1)
        j, b = np.divmod(v / self.spacing[1], 1)
        i, j = i - self.origin[0] / self.spacing[0], j - self.origin[1] / self.spacing[1]
        first = (j * self.columns + i).astype(np.intp)
        corners = self.table[first[:, None] + [0, 1, self.columns, self.columns + 1]]
        weights = np.stack([(1 - a) * (1 - b), a * (1 - b), (1 - a) * b, a * b], axis=1)
        return (weights[:, None] @ corners)[:, 0]
