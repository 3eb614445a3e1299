"""A thin plate in tension, fitted to points.

The surface is a plane plus quadratic B-splines on a square lattice of knots. It minimises

    weight · Σ misfit² + ∫ (u_xx² + 2 u_xy² + u_yy²) + stretch · ∫ (u_x² + u_y²).

All positions and lengths here are in knot spacings, from the lattice's corner.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import combinations_with_replacement, product
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..feedback import Progress, stage
from ..geodesy import Pair
from ..runtime.machine import chunks
from ..solvers import Operator
from . import multigrid

BYTES_PER_KNOT = 600
_DIRECT_KNOTS = 2500  # a lattice this small is solved in one step
_STRIP_KNOTS = 32_000  # so many stay in the processor's cache through all 25 diagonals

# The three splines that are not zero in a lattice cell, as polynomials of the position in it.
_PIECES = np.array([[0.5, -1.0, 0.5], [0.5, 1.0, -1.0], [0.0, 0.0, 0.5]])


def _splines(position: np.ndarray, cells: int) -> tuple[np.ndarray, np.ndarray]:
    """The first of the three splines at each position along one axis, and their three values."""
    cell = np.clip(np.floor(position), 0, cells - 1).astype(np.intp)
    within = position - cell
    return cell, _PIECES @ np.stack([np.ones(len(cell)), within, within * within])


def _matrix(first: np.ndarray, values: np.ndarray, width: int) -> Any:
    """With a row for each column of `values`, which it holds from its `first` column on."""
    indices, starts = first[:, None] + np.arange(len(values)), np.arange(len(first) + 1)
    entries = values.T.ravel(), indices.ravel(), starts * len(values)
    return sparse.csr_matrix(entries, (len(first), width))


class _Points:
    """The nine splines at each point. `cell` is the first's place among the coefficients."""

    def __init__(self, x: np.ndarray, y: np.ndarray, cells: tuple[int, int]) -> None:
        (row, self.down), (column, self.across) = _splines(y, cells[0]), _splines(x, cells[1])
        self.shape = cells[0] + 2, cells[1] + 2
        self.cell, self.size = row * self.shape[1] + column, self.shape[0] * self.shape[1]

    def matrix(self) -> Any:
        """Gives the surface at the points from its flattened coefficients."""
        offsets = np.add.outer(np.arange(3) * self.shape[1], np.arange(3)).ravel()
        indices = np.add.outer(self.cell.astype(np.int32), offsets.astype(np.int32))
        splines = np.einsum("ip,jp->pij", self.down, self.across, order="C")
        entries = splines.ravel(), indices.ravel(), np.arange(len(self.cell) + 1) * len(offsets)
        return sparse.csr_matrix(entries, (len(self.cell), self.size))

    def add_products(self, diagonals: np.ndarray, weight: float, poll: Callable[[], None]) -> None:
        """Add the matrix of the weighted misfit to the 5 × 5 diagonals of `_energy`."""
        pairs = list(combinations_with_replacement(range(3), 2))
        across = [weight * self.across[left] * self.across[right] for left, right in pairs]
        for rows in pairs:
            poll()
            down = self.down[rows[0]] * self.down[rows[1]]
            for columns, products in zip(pairs, across):
                sums = np.bincount(self.cell, down * products, self.size)
                for (a, b), (c, d) in product({rows, rows[::-1]}, {columns, columns[::-1]}):
                    shift = b * self.shape[1] + d
                    diagonals[b - a + 2, d - c + 2, shift:] += sums[: self.size - shift]


def _products(cells: int, order: int) -> np.ndarray:
    """Integrals of products of the splines' derivatives: five diagonals, stored by column."""
    pieces = np.polynomial.polynomial.polyder(_PIECES, order, axis=1)
    powers = np.arange(pieces.shape[1])
    element = pieces @ (1 / (powers[:, None] + powers + 1)) @ pieces.T
    bands = np.zeros((5, cells + 2))
    for row, column in product(range(3), repeat=2):
        bands[column - row + 2, column : column + cells] += element[row, column]
    return bands


def _energy_terms(cells: tuple[int, int], bending: float, stretch: float) -> list[Pair]:
    """The plate's energy is a sum of products of a band matrix down and one across."""
    y0, y1, y2 = (_products(cells[0], order) for order in range(3))
    x0, x1, x2 = (_products(cells[1], order) for order in range(3))
    return [
        (bending * y2 + stretch * y1, x0),
        (2 * bending * y1, x1),
        (y0, bending * x2 + stretch * x1),
    ]


def _energy(terms: list[Pair], dtype: Any) -> np.ndarray:
    """As the 5 × 5 diagonals of a matrix, stored by column."""
    down = np.stack([term[0] for term in terms], axis=-1).astype(dtype)
    across = np.stack([term[1] for term in terms], axis=1).astype(dtype)
    return (down[:, None] @ across[None]).reshape(5, 5, -1)


def _exact_system(terms: list[Pair], at_points: Any, weight: float) -> Operator:
    """The finest lattice's system in double precision, without storing its matrix."""
    bands = [
        [sparse.dia_matrix((band, range(-2, 3)), band.shape[1:] * 2).tocsr() for band in term]
        for term in terms
    ]

    def apply(unknowns: np.ndarray) -> np.ndarray:
        image = (at_points.T @ (weight * (at_points @ unknowns.ravel()))).reshape(unknowns.shape)
        turned = np.ascontiguousarray(unknowns.T)
        for down, across in bands:
            image += down @ (across @ turned).T
        return np.asarray(image)

    return apply


def _offsets(width: int) -> list[int]:
    """Of the 5 × 5 diagonals, on a lattice of this many columns."""
    return [row * width + column for row, column in product(range(-2, 3), repeat=2)]


def _sparse(diagonals: np.ndarray, width: int) -> Any:
    stored = diagonals.reshape(25, -1), _offsets(width)
    return sparse.dia_matrix(stored, diagonals.shape[2:] * 2).tocsc()


def _refinement(cells: int) -> Any:
    """Writes the splines of a lattice of half as many cells in those of this one, exactly."""
    index = np.arange(cells + 2)
    share = np.where(index % 2, 0.25, 0.75)
    return _matrix(index // 2, np.stack([share, 1 - share]), cells // 2 + 2)


def _lattice(diagonals: np.ndarray, cells: tuple[int, int]) -> multigrid.Lattice:
    shape = cells[0] + 2, cells[1] + 2
    count, margin = diagonals.shape[2], 2 * shape[1] + 2
    padded = np.zeros(count + 2 * margin, diagonals.dtype)
    # The matrix is symmetric, so a column's entries also weigh that knot's 5 × 5 neighbours.
    neighbours = [padded[margin - offset :][:count] for offset in _offsets(shape[1])]

    def apply(unknowns: np.ndarray) -> np.ndarray:
        padded[margin:-margin], image = unknowns.ravel(), np.zeros(count, padded.dtype)
        for part in chunks(count, _STRIP_KNOTS):
            total, term = image[part], np.empty_like(image[part])
            for entries, values in zip(diagonals.reshape(25, -1), neighbours):
                total += np.multiply(entries[part], values[part], out=term)
        return image.reshape(shape)

    bound = sum(map(np.abs, diagonals.reshape(25, *shape)), np.zeros(shape, diagonals.dtype))
    finer = (_refinement(count).astype(diagonals.dtype) for count in cells)
    return multigrid.Lattice(apply, 1 / bound, *finer)


@dataclass(frozen=True)
class SplineSurface:
    coefficients: np.ndarray
    converged: bool

    def at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        rows, columns = self.coefficients.shape
        return _Points(x, y, (rows - 2, columns - 2)).matrix() @ self.coefficients.ravel()

    def on_grid(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Values at every pair of positions, with one row for each y."""
        rows, columns = self.coefficients.shape
        down = _matrix(*_splines(y, rows - 2), rows)
        across = _matrix(*_splines(x, columns - 2), columns)
        return down @ self.coefficients @ across.T


def _plane(x: np.ndarray, y: np.ndarray, values: np.ndarray, cells: tuple[int, int]) -> np.ndarray:
    """The coefficients of the best plane. It is level across points that nearly form a line."""
    offsets = np.stack([x - x.mean(), y - y.mean()], axis=1)
    east, south = np.linalg.lstsq(offsets, values - values.mean(), rcond=0.01)[0]
    rows, columns = (np.arange(count + 2) - 0.5 for count in cells)
    return values.mean() + np.add.outer(south * (rows - y.mean()), east * (columns - x.mean()))


def fit_surface(
    x: np.ndarray,
    y: np.ndarray,
    values: np.ndarray,
    size: tuple[float, float],
    weight: float,
    stretch: float,
    progress: Progress,
) -> SplineSurface:
    """Fit over a lattice of at least `size` rows and columns. `stretch` must be above zero."""
    depth = max(0, int(np.ceil(np.log2(size[0] * size[1] / _DIRECT_KNOTS) / 2)))
    rows, columns = (max(4, int(np.ceil(length / 2**depth))) << depth for length in size)
    plane = _plane(x, y, values, (rows, columns))
    levels = []
    for step in range(depth + 1):
        cells = (rows >> step, columns >> step)
        points = _Points(x / 2**step, y / 2**step, cells)
        terms = _energy_terms(cells, 0.25**step, stretch)
        if step == 0:
            at_points = points.matrix()
            right = weight * (at_points.T @ (values - at_points @ plane.ravel()))
            system = _exact_system(terms, at_points, weight)
        # The levels only precondition, and their speed is that of the memory.
        diagonals = _energy(terms, np.float32 if step < depth else float)
        points.add_products(diagonals, weight, partial(progress, 0.2 * (1 - 0.5**step)))
        if step < depth:
            levels.append(_lattice(diagonals, cells))
    factors = splu(
        _sparse(diagonals, points.shape[1]),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )
    bumps, converged = multigrid.solve(
        system,
        levels,
        lambda residual: factors.solve(residual.ravel()).reshape(residual.shape),
        right.reshape(plane.shape),
        stage(progress, 0.2, 1),
    )
    return SplineSurface(plane + bumps, converged)
