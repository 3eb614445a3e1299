"""Carrying a grid on into its gaps and past its frame, with neither a step nor a kink.

Both use a spline in tension, ∇⁴f = ∇²f / reach²: the data's slope carries on for about `reach`
cells, and beyond that the surface levels out. A kink would become a ridge in any derivative.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..feedback import Progress, silent, stage
from ..grid import row_strips
from ..runtime.machine import in_threads
from ..solvers import conjugate_gradients
from .geometry import strips
from .vertical import decay

REACH = 6.0
_BAND = 5  # cells next to the data that each level solves; the rest comes from the coarser level
_STRIP_CELLS = 1 << 17  # of a coarser level
_TOLERANCE = 1e-2  # of the kink that the coarser level leaves: it adds 0.5% to the border's error


@dataclass(frozen=True)
class Trend:
    """A plane over the cells."""

    level: float
    per_column: float = 0.0
    per_row: float = 0.0

    @classmethod
    def of_rim(cls, values: np.ndarray, gaps: np.ndarray | None) -> Trend:
        """The plane through the data's outermost cells: the best guess of what lies beyond.

        Calm stretches count most, since a body next to the border is no regional slope.
        """
        across, down = np.arange(values.shape[1]), np.arange(values.shape[0])
        if gaps is None:
            top, bottom, left, right = 0 * across, 0 * across, 0 * down, 0 * down
        else:
            top, bottom = _first_data(gaps), _first_data(gaps[::-1])
            left, right = gaps.argmin(axis=1), gaps[:, ::-1].argmin(axis=1)
        rows = np.concatenate([top, down[-1] - bottom, down, down])
        columns = np.concatenate([across, across, left, across[-1] - right])
        if gaps is not None:
            rows, columns = rows[~gaps[rows, columns]], columns[~gaps[rows, columns]]
        first = float(values[rows[0], columns[0]])  # taken off so that a constant fits exactly
        rim = values[rows, columns].astype(float) - first
        weight = _calmness(values, gaps, rows, columns)[:, None]
        points = np.column_stack([columns, rows, rim])
        centre = (points * weight**2).sum(axis=0) / (weight**2).sum()
        offsets = (points - centre) * weight
        slopes = np.linalg.lstsq(offsets[:, :2], offsets[:, 2], rcond=None)[0]
        return cls(first + float(centre[2] - slopes @ centre[:2]), *slopes.tolist())

    @property
    def slopes(self) -> tuple[float, float]:
        return self.per_column, self.per_row

    def add(
        self, values: np.ndarray, out: np.ndarray, sign: int = 1, progress: Progress = silent
    ) -> np.ndarray:
        """Write `values + sign × plane` to `out`, rounding only once."""
        along = sign * (self.level + self.per_column * np.arange(values.shape[1]))
        down = sign * self.per_row * np.arange(len(values))[:, None]

        def work(rows: slice) -> None:
            np.add(values[rows] + along, down[rows], out=out[rows])

        in_threads(work, strips(values), progress)
        return out


def _calmness(
    values: np.ndarray, gaps: np.ndarray | None, rows: np.ndarray, columns: np.ndarray
) -> np.ndarray:
    """Weights of some cells: one over the spread of the gradient in an eighth of the grid."""
    from scipy.ndimage import uniform_filter

    down, across = (max(1, size // 64) for size in values.shape)
    coarse = values[::down, ::across].astype(float)
    if gaps is not None:
        coarse[gaps[::down, ::across]] = np.nan
    gradient = np.array(np.gradient(coarse, down, across))
    known = np.isfinite(gradient).all(axis=0)
    if not known.any():
        return np.ones(len(rows))
    gradient = np.where(known, gradient - gradient[:, known].mean(axis=1)[:, None, None], 0)
    count = uniform_filter(known.astype(float), 9)
    mean, square = (
        uniform_filter(term, (1, 9, 9)) / np.maximum(count, 1e-3)
        for term in (gradient, gradient**2)
    )
    spread = np.sqrt(np.maximum((square - mean**2).sum(axis=0), 0))
    spread[count < 0.1] = spread.max()
    spread = spread[rows // down, columns // across]
    floor = 0.2 * np.median(spread) + 1e-3 * spread.mean()
    return floor / (spread + floor) if floor > 0 else np.ones(len(rows))


def _first_data(gaps: np.ndarray) -> np.ndarray:
    """`gaps.argmin(axis=0)`, which would copy the array."""
    tops = np.arange(0, len(gaps), 64)
    top = tops[np.array([gaps[row : row + 64].all(axis=0) for row in tops]).argmin(axis=0)]
    rows = np.minimum(top + np.arange(64)[:, None], len(gaps) - 1)
    return top + gaps[rows, np.arange(gaps.shape[1])].argmin(axis=0)


def beyond_edge(edge: np.ndarray, inner: np.ndarray, count: int, reach: float) -> np.ndarray:
    """`count` more lines after the last two, `inner` and `edge`, tapered to zero.

    Each wave along the edge has a closed form: two exponentials that pass through both lines.
    """
    from scipy import fft

    cosine = np.cos(np.pi * np.arange(len(edge)) / len(edge))
    slow, fast = np.arccosh(2 - cosine), np.arccosh(2 - cosine + 0.5 / reach**2)
    last, previous = fft.dct(edge.astype(float)), fft.dct(inner.astype(float))
    quick = (previous - last * np.exp(slow)) / (np.exp(fast) - np.exp(slow))
    lines = np.zeros((count, len(edge)), edge.dtype)
    for start in range(0, count, 32):
        distance = np.arange(start + 1, min(start + 32, count) + 1)[:, None]
        taper = np.cos(np.pi / 2 * distance / (count + 1)) ** 2
        for amplitude, rate in ((last - quick, slow), (quick, fast)):
            alive = np.searchsorted(rate, 25 / (start + 1))  # shorter waves have died away
            waves = amplitude[:alive] * decay(-distance * rate[:alive])
            lines[start : start + 32, :alive] += taper * waves
    return fft.idct(lines, overwrite_x=True)


def fill_gaps(
    values: np.ndarray, gaps: np.ndarray, reach: float = REACH, progress: Progress = silent
) -> None:
    """Fill `gaps` in place, from coarse cells to fine ones. Some cell must have data."""
    if not gaps.any():
        return
    layered = min(values.shape) > 2 * _BAND or max(values.shape) > 16 * _BAND

    def start() -> None:
        if layered:
            coarse, unknown = _halved(values, gaps)
            fill_gaps(coarse, unknown, reach / 2)
            _refine(coarse, values, gaps)
        else:
            values[gaps] = 0

    def equations() -> _Spline:
        free = gaps & grown(~gaps, _BAND) if layered else gaps
        return _Spline(free, 1 / reach**2, values.dtype)

    steps: list[Callable[[], Any]] = [start, equations]  # neither needs the other
    spline = in_threads(lambda step: step(), steps, stage(progress, 0, 0.6))[1]
    spline.relax(values, stage(progress, 0.6, 1))


def grown(mask: np.ndarray, cells: int) -> np.ndarray:
    """The cells within a square of `cells` each way of a true one."""
    bits: np.ndarray = np.packbits(mask, axis=1)  # eight cells at a time
    done = 0
    while step := min(done + 1, cells - done, 7):
        wide = bits | (bits << step) | (bits >> step)
        wide[:, :-1] |= bits[:, 1:] >> (8 - step)
        wide[:, 1:] |= bits[:, :-1] << (8 - step)
        bits = wide.copy()
        bits[step:] |= wide[:-step]
        bits[:-step] |= wide[step:]
        done += step
    return np.unpackbits(bits, axis=1, count=mask.shape[1]).view(bool)


def _halved(values: np.ndarray, gaps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    def sums(cells: np.ndarray) -> np.ndarray:
        for _ in range(2):  # an odd last line counts twice
            pairs = cells[::2].copy(order="K")
            pairs[: len(cells) // 2] += cells[1::2]
            pairs[len(cells) // 2 :] *= 2
            cells = pairs.T
        return cells

    shape = (len(values) + 1) // 2, (values.shape[1] + 1) // 2
    mean, count = np.empty(shape, values.dtype), np.empty(shape, np.uint8)

    def work(rows: slice) -> None:
        fine = slice(2 * rows.start, 2 * rows.stop)
        count[rows] = sums((~gaps[fine]).view(np.uint8))
        mean[rows] = sums(np.where(gaps[fine], 0, values[fine])) / np.maximum(count[rows], 1)

    in_threads(work, row_strips(shape, _STRIP_CELLS), silent)
    # The mean of part of a block is off its centre: use it only where there is nothing better.
    known = (count == 4) | ((count > 0) & ~grown(count == 4, 1))
    return mean, ~known


def _refine(coarse: np.ndarray, values: np.ndarray, gaps: np.ndarray) -> None:
    """Set the gaps from cells twice as large, bilinearly."""
    around = np.pad(coarse, 1, mode="edge")

    def work(rows: slice) -> None:
        part = around[rows.start : rows.stop + 2]
        wide = np.empty((len(part), 2 * coarse.shape[1]), coarse.dtype)
        wide[:, ::2] = 0.75 * part[:, 1:-1] + 0.25 * part[:, :-2]
        wide[:, 1::2] = 0.75 * part[:, 1:-1] + 0.25 * part[:, 2:]
        near, far = 0.75 * wide[1:-1, : values.shape[1]], 0.25 * wide[:, : values.shape[1]]
        for odd, fine in enumerate((near + far[:-2], near + far[2:])):
            target = slice(2 * rows.start + odd, 2 * rows.stop, 2)
            np.copyto(values[target], fine[: len(gaps[target])], where=gaps[target])

    in_threads(work, row_strips((len(coarse), coarse.shape[1]), _STRIP_CELLS), silent)


def _stencils(mask: np.ndarray) -> np.ndarray:
    """For each true cell its flat index and those of its four neighbours within the frame."""
    height, width = mask.shape
    cells = np.flatnonzero(mask)
    row, column = np.divmod(cells, width)
    offsets: tuple[Any, ...] = (
        0,
        -1 * (column > 0),
        column < width - 1,
        -width * (row > 0),
        width * (row < height - 1),
    )
    stencils = np.empty((len(cells), 5), np.int32 if 5 * mask.size < 2**31 else np.int64)
    for index, offset in enumerate(offsets):
        stencils[:, index] = cells + offset
    return stencils


def _laplacian(stencils: np.ndarray, of: np.ndarray, dtype: Any, shift: float = 0.0) -> Any:
    """The sparse matrix of shift − ∇² at `stencils`, for values at the sorted flat indices `of`."""
    from scipy.sparse import csr_matrix

    columns = np.empty_like(stencils)
    for k in range(5):  # each is in order, which makes the search quick
        columns[:, k] = np.searchsorted(of[:-1], stencils[:, k])
    weights = np.array([4 + shift, -1, -1, -1, -1], dtype) * (of[columns] == stencils)
    parts = weights.ravel(), columns.ravel(), np.arange(0, columns.size + 1, 5, columns.dtype)
    return csr_matrix(parts, (len(stencils), len(of)))


class _Spline:
    """The spline's equation for the `free` cells."""

    def __init__(self, free: np.ndarray, tension: float, dtype: Any) -> None:
        stencils, self.around = _stencils(free), _stencils(grown(free, 1))
        self.cells = stencils[:, 0].copy()
        self.bend = _laplacian(self.around, self.cells, dtype)
        self.force = _laplacian(stencils, self.around[:, 0].copy(), dtype, tension)

    def apply(self, step: np.ndarray) -> Any:
        return self.force @ (self.bend @ step)

    def relax(self, values: np.ndarray, progress: Progress) -> None:
        """Solve it in place, by conjugate gradients."""
        near = values.reshape(-1)[self.around]
        residual = self.force @ (near[:, 1:] - near[:, :1]).sum(axis=1)
        scale = float(np.abs(residual).max()) or 1.0  # keeps the squares within float32
        change, _ = conjugate_gradients(
            self.apply, residual / scale, _TOLERANCE, 150, progress=progress
        )
        values.flat[self.cells] += scale * change
