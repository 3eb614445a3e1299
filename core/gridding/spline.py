"""A thin plate in tension, fitted to points.

The surface is a plane plus quadratic B-splines on a square lattice of knots. It minimises

    weight · Σ misfit² + ∫ (u_xx² + 2 u_xy² + u_yy²) + stretch · ∫ (u_x² + u_y²).

All positions and lengths here are in knot spacings, from the lattice's corner.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..feedback import Progress, stage
from . import multigrid

BYTES_PER_KNOT = 600
_DIRECT_KNOTS = 6000  # a lattice this small is solved in one step

# The three splines that are not zero in a lattice cell, as polynomials of the position in it.
_PIECES = np.array([[0.5, -1.0, 0.5], [0.5, 1.0, -1.0], [0.0, 0.0, 0.5]])


def _splines(position: np.ndarray, cells: int) -> tuple[np.ndarray, np.ndarray]:
    """The indices and values of the three splines at each position along one axis."""
    cell = np.clip(np.floor(position), 0, cells - 1).astype(np.intp)
    powers = (position - cell)[:, None] ** np.arange(3)
    return cell[:, None] + np.arange(3), powers @ _PIECES.T


def _matrix(indices: np.ndarray, values: np.ndarray, width: int) -> Any:
    starts = np.arange(len(values) + 1) * values[0].size
    return sparse.csr_matrix((values.ravel(), indices.ravel(), starts), (len(values), width))


def _design(x: np.ndarray, y: np.ndarray, cells: tuple[int, int]) -> Any:
    """The matrix that turns coefficients into values at the points."""
    (rows, down), (columns, across) = _splines(y, cells[0]), _splines(x, cells[1])
    indices = rows[:, :, None] * (cells[1] + 2) + columns[:, None, :]
    return _matrix(indices, down[:, :, None] * across[:, None, :], (cells[0] + 2) * (cells[1] + 2))


def _products(cells: int, order: int) -> np.ndarray:
    """Integrals of products of the splines' derivatives: five diagonals, stored by column."""
    pieces = np.polynomial.polynomial.polyder(_PIECES, order, axis=1)
    powers = np.arange(pieces.shape[1])
    element = pieces @ (1 / (powers[:, None] + powers + 1)) @ pieces.T
    bands = np.zeros((5, cells + 2))
    for row, column in product(range(3), repeat=2):
        bands[column - row + 2, column : column + cells] += element[row, column]
    return bands


def _energy(cells: tuple[int, int], bending: float, stretch: float) -> Any:
    """The plate's energy as a matrix of 25 diagonals."""
    y0, y1, y2 = (_products(cells[0], order) for order in range(3))
    x0, x1, x2 = (_products(cells[1], order) for order in range(3))
    down = np.stack([bending * y2 + stretch * y1, 2 * bending * y1, y0], axis=-1)
    across = np.stack([x0, x1, bending * x2 + stretch * x1], axis=1)
    diagonals = (down[:, None] @ across[None]).reshape(25, -1)
    offsets = np.add.outer(np.arange(-2, 3) * (cells[1] + 2), np.arange(-2, 3)).ravel()
    return sparse.dia_matrix((diagonals, offsets), shape=(diagonals.shape[1],) * 2)


def _refinement(cells: int) -> Any:
    """Writes the splines of a lattice of half as many cells in those of this one, exactly."""
    index = np.arange(cells + 2)
    share = np.where(index % 2, 0.25, 0.75)
    return _matrix(
        index[:, None] // 2 + np.arange(2), np.stack([share, 1 - share], axis=1), cells // 2 + 2
    )


def _level(energy: Any, data: Any, cells: tuple[int, int]) -> multigrid.Lattice:
    def apply(unknowns: np.ndarray) -> np.ndarray:
        flat = unknowns.ravel()
        return np.reshape(energy @ flat + data @ flat, unknowns.shape)

    bound = sum(np.abs(diagonal) for diagonal in energy.data) + data @ np.ones(data.shape[0])
    inverse = 1 / bound.reshape(cells[0] + 2, cells[1] + 2)
    return multigrid.Lattice(apply, inverse, _refinement(cells[0]), _refinement(cells[1]))


@dataclass(frozen=True)
class SplineSurface:
    coefficients: np.ndarray
    converged: bool

    def at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        rows, columns = self.coefficients.shape
        return _design(x, y, (rows - 2, columns - 2)) @ self.coefficients.ravel()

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
        progress(0.2 * (1 - 0.5**step))
        cells = (rows >> step, columns >> step)
        design = _design(x / 2**step, y / 2**step, cells)
        if step == 0:
            right = weight * (design.T @ (values - design @ plane.ravel()))
        data = (design.T.tocsr() @ design) * weight
        energy = _energy(cells, 0.25**step, stretch)
        if step < depth:
            levels.append(_level(energy, data, cells))
    factors = splu(
        (energy.tocsr() + data).tocsc(),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )
    bumps, converged = multigrid.solve(
        levels,
        lambda residual: factors.solve(residual.ravel()).reshape(residual.shape),
        right.reshape(plane.shape),
        stage(progress, 0.2, 1),
    )
    return SplineSurface(plane + bumps, converged)
