"""The one way into and out of the wavenumber domain: detrend, fill, pad, taper, transform."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..feedback import Messages, Progress, silent, stage
from ..geodesy import Pair
from ..grid import Grid
from ..machine import chunks, in_threads
from .extension import REACH, Trend, beyond_edge, fill_gaps
from .geometry import STRIP_CELLS, Ground, Transfer, Waves, strips
from .intake import usable_values
from .noise import slope_over_noise

DOUBLE_PRECISION_CELLS = 1 << 20  # larger grids are transformed in float32


@dataclass(frozen=True)
class Result:
    grid: Grid
    messages: Messages


@dataclass(frozen=True)
class Surface:
    """A grid as a plane and what is left of it, with the gaps filled."""

    source: np.ndarray
    residual: np.ndarray
    trend: Trend
    gaps: np.ndarray | None
    ground: Ground
    reach: float = REACH

    @classmethod
    def of_values(
        cls,
        values: np.ndarray,
        gaps: np.ndarray | None,
        ground: Ground,
        reach: float = REACH,
        progress: Progress = silent,
    ) -> Surface:
        trend = Trend.of_rim(values, gaps)
        dtype = np.float64 if values.size <= DOUBLE_PRECISION_CELLS else np.float32
        residual = trend.add(values, np.empty(values.shape, dtype), -1)
        if gaps is not None:
            fill_gaps(residual, gaps, reach, progress)
        return cls(values, residual, trend, gaps, ground, reach)

    @classmethod
    def of_grid(cls, grid: Grid, messages: Messages, progress: Progress = silent) -> Surface:
        values, gaps = usable_values(grid, messages)
        # The slope between two noisy cells must not be carried far.
        reach = float(np.clip(slope_over_noise(values), 1.0, REACH))
        ground = Ground(grid.frame)
        ground.warn_of_distortion(messages)
        if gaps is not None:
            messages.note(
                f"{np.count_nonzero(gaps) / gaps.size:.1%} of the cells are no-data: filled for "
                "the calculation, and no-data again in the result."
            )
        return cls.of_values(values, gaps, ground, reach, progress)

    def blanked(self, values: np.ndarray) -> Grid:
        """A grid of these values, which get the gaps back in place."""
        if self.gaps is not None:
            values[self.gaps] = np.nan
        return Grid(values, self.ground.frame.transform, self.ground.frame.projection)

    def restored(self, residual: np.ndarray) -> Grid:
        """A grid of a filtered residual, with the trend and the gaps put back."""
        return self.blanked(self.trend.add(residual, np.empty(residual.shape)))


def _padded(size: int) -> int:
    """Small grids are doubled. Large ones gain a quarter, which is still hundreds of cells."""
    from scipy import fft

    return int(fft.next_fast_len(size + min(max(size, 64), max(512, size // 4)), real=True))


class Spectrum:
    """The transform of a surface's residual. Rows and columns go in strips, on all cores."""

    def __init__(self, surface: Surface, progress: Progress = silent) -> None:
        from scipy import fft

        self.surface = surface
        values = surface.residual
        height, width = values.shape
        self.shape = (_padded(height), _padded(width))
        kind = np.result_type(values.dtype, np.complex64)
        self.terms = np.empty((self.shape[0], self.shape[1] // 2 + 1), kind)
        sides = self._padding(values.T, self.shape[1] - width, stage(progress, 0, 0.1)).T
        ends = np.hstack([values[[0, 1, -2, -1]], sides[[0, 1, -2, -1]]])
        below = self._padding(ends, self.shape[0] - height, stage(progress, 0.1, 0.2))

        def along(rows: slice) -> None:
            lines = np.hstack([values[rows], sides[rows]])
            self.terms[rows] = fft.rfft(lines)

        def along_padding(rows: slice) -> None:
            self.terms[height:][rows] = fft.rfft(below[rows])

        def down(columns: slice) -> None:
            self.terms[:, columns] = fft.fft(self.terms[:, columns], axis=0)

        in_threads(along, strips(values), stage(progress, 0.2, 0.5))
        in_threads(along_padding, strips(below), stage(progress, 0.5, 0.6))
        in_threads(down, self._column_strips, stage(progress, 0.6, 1))

    def _padding(self, lines: np.ndarray, count: int, progress: Progress) -> np.ndarray:
        """The lines that lead from the last of `lines` round to the first."""
        sides = [(lines[-1], lines[-2], count // 2), (lines[0], lines[1], count - count // 2)]
        after, before = in_threads(lambda s: beyond_edge(*s, self.surface.reach), sides, progress)
        return np.vstack([after, before[::-1]])

    @cached_property
    def _column_strips(self) -> list[slice]:
        return chunks(self.terms.shape[1], max(16, STRIP_CELLS // 2 // self.shape[0] // 16 * 16))

    def waves(self, columns: slice, row: float) -> Waves:
        """The wavenumbers of some columns of `terms`, for cells as they are at a row."""
        real = self.surface.residual.dtype
        across = (2 * np.pi * np.fft.rfftfreq(self.shape[1], 1.0)[columns]).astype(real)
        down = (2 * np.pi * np.fft.fftfreq(self.shape[0], 1.0)).astype(real)
        return Waves(across, down[:, None], self.surface.ground.per_metre(row))

    def radial_power(self, weight: Transfer | None = None) -> Pair:
        """Wavenumbers, and the weighted mean power at each. White noise's power is its variance."""
        surface = self.surface
        columns = slice(None, None, 1 + self.terms.size // 2_000_000)
        waves = self.waves(columns, surface.ground.frame.centre[1])
        radial = waves.radial.ravel()
        weights = np.ones(radial.shape) if weight is None else weight(waves).ravel()
        ring = (np.sqrt(radial / radial.max()) * min(64, min(self.shape) // 4)).astype(int)
        power = np.abs(self.terms[:, columns]).astype(float).ravel() ** 2
        cells = surface.residual.size - (0 if surface.gaps is None else surface.gaps.sum())
        count = np.bincount(ring, weights)
        used = count > 0
        return (
            np.bincount(ring, radial * weights)[used] / count[used],
            np.bincount(ring, power * weights)[used] / count[used] / cells,
        )

    def filtered(self, transfer: Transfer, progress: Progress = silent) -> np.ndarray:
        """The residual after a transfer function: without the trend, with the gaps filled.

        Where cells change with the row, as in degrees, results for several rows are blended.
        """
        result = np.zeros_like(self.surface.residual)
        zones = self.surface.ground.zones()
        for index, row in enumerate(zones):
            weight = np.interp(np.arange(len(result)), zones, zones == row).astype(result.dtype)
            share = stage(progress, index / len(zones), (index + 1) / len(zones))
            self._add_inverse(transfer, row, weight[:, None], result, share)
        return result

    def _add_inverse(
        self,
        transfer: Transfer,
        row: float,
        weight: np.ndarray,
        result: np.ndarray,
        progress: Progress,
    ) -> None:
        from scipy import fft

        height, width = result.shape
        half = np.empty((height, self.terms.shape[1]), self.terms.dtype)

        def up(columns: slice) -> None:
            product = self.terms[:, columns] * transfer(self.waves(columns, row))
            half[:, columns] = fft.ifft(product, axis=0, overwrite_x=True)[:height]

        def along(rows: slice) -> None:
            if weight[rows].any():
                result[rows] += weight[rows] * fft.irfft(half[rows], self.shape[1])[:, :width]

        in_threads(up, self._column_strips, stage(progress, 0, 0.7))
        in_threads(along, strips(result), stage(progress, 0.7, 1))
