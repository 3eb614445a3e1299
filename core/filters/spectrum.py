"""The one way into and out of the wavenumber domain: detrend, fill, pad, taper, transform."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..feedback import Messages, Progress, silent, stage
from ..geodesy import Pair
from ..grid import Grid
from ..runtime.machine import in_threads
from .extension import REACH, Trend, beyond_edge, fill_gaps
from .geometry import Ground, Transfer, Waves, strips
from .intake import usable_values
from .noise import Noise

DOUBLE_PRECISION_CELLS = 1 << 20  # larger grids are transformed in float32


@dataclass(frozen=True)
class Result:
    grid: Grid
    messages: Messages


@dataclass(frozen=True)
class Surface:
    """A grid as a plane and what is left of it, with the gaps filled."""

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
        residual = trend.add(values, np.empty(values.shape, dtype), -1, stage(progress, 0, 0.1))
        if gaps is not None:
            fill_gaps(residual, gaps, reach, stage(progress, 0.1, 1))
        return cls(residual, trend, gaps, ground, reach)

    def blanked(self, values: np.ndarray) -> Grid:
        """A grid of these values, which get the gaps back in place."""
        if self.gaps is not None:
            values[self.gaps] = np.nan
        return Grid(values, self.ground.frame.transform, self.ground.frame.projection)

    def restored(self, residual: np.ndarray) -> Grid:
        """A grid of a filtered residual, with the trend and the gaps put back."""
        return self.blanked(self.trend.add(residual, np.empty(residual.shape)))


def prepare(grid: Grid, messages: Messages, progress: Progress = silent) -> tuple[Surface, Noise]:
    """Check a user's grid, measure its noise, and make its surface."""
    values, gaps = usable_values(grid, messages)
    progress(0.0)
    ground, noise = Ground(grid.frame), Noise(values, gaps)
    ground.warn_of_distortion(messages)
    if gaps is not None:
        messages.note(
            f"{np.count_nonzero(gaps) / gaps.size:.1%} of the cells are no-data: filled for the "
            "calculation, and no-data again in the result."
        )
    # The slope between two noisy cells must not be carried far.
    reach = float(np.clip(noise.slope_ratio(), 1.0, REACH))
    return Surface.of_values(values, gaps, ground, reach, progress), noise


def _padded(size: int) -> int:
    """Small grids are doubled. Large ones gain an eighth, which is still hundreds of cells."""
    from scipy import fft

    return int(fft.next_fast_len(size + min(max(size, 64), max(512, size // 8)), real=True))


class Spectrum:
    """The transform of a surface's residual. Rows and columns go in strips, on all cores.

    `terms` is stored turned, one line for each wavenumber along the rows, so that both passes
    of the transform run through adjacent memory.
    """

    def __init__(self, surface: Surface, progress: Progress = silent) -> None:
        from scipy import fft

        self.surface = surface
        values = surface.residual
        height, width = values.shape
        self.shape = (_padded(height), _padded(width))
        kind = np.result_type(values.dtype, np.complex64)
        self.terms = np.empty((self.shape[1] // 2 + 1, self.shape[0]), kind)
        sides = self._padding(values.T, self.shape[1] - width, stage(progress, 0, 0.1)).T
        ends = np.hstack([values[[0, 1, -2, -1]], sides[[0, 1, -2, -1]]])
        below = self._padding(ends, self.shape[0] - height, stage(progress, 0.1, 0.2))

        def along(rows: slice) -> None:
            self.terms[:, rows] = fft.rfft(np.hstack([values[rows], sides[rows]])).T

        def along_padding(rows: slice) -> None:
            self.terms[:, height:][:, rows] = fft.rfft(below[rows]).T

        def down(lines: slice) -> None:
            self.terms[lines] = fft.fft(self.terms[lines], overwrite_x=True)

        in_threads(along, strips(values), stage(progress, 0.2, 0.6))
        in_threads(along_padding, strips(below), stage(progress, 0.6, 0.7))
        in_threads(down, strips(self.terms), stage(progress, 0.7, 1))

    def _padding(self, lines: np.ndarray, count: int, progress: Progress) -> np.ndarray:
        """The lines that lead from the last of `lines` round to the first."""
        sides = [(lines[-1], lines[-2], count // 2), (lines[0], lines[1], count - count // 2)]
        after, before = in_threads(lambda s: beyond_edge(*s, self.surface.reach), sides, progress)
        return np.vstack([after, before[::-1]])

    def waves(self, lines: slice, row: float) -> Waves:
        """The wavenumbers of some lines of `terms`, for cells as they are at a row."""
        across, down = self._angles
        return Waves(across[lines, None], down, self.surface.ground.per_metre(row))

    @cached_property
    def _angles(self) -> Pair:
        across, down = np.fft.rfftfreq(self.shape[1], 1.0), np.fft.fftfreq(self.shape[0], 1.0)
        real = self.surface.residual.dtype
        return (2 * np.pi * across).astype(real), (2 * np.pi * down).astype(real)

    def radial_power(self, weight: Transfer | None = None) -> Pair:
        """Wavenumbers, and the weighted mean power at each. White noise's power is its variance."""
        surface = self.surface
        lines = slice(None, None, 1 + self.terms.size // 2_000_000)
        waves = self.waves(lines, surface.ground.frame.centre[1])
        radial = waves.radial.ravel()
        weights = np.ones(radial.shape) if weight is None else weight(waves).ravel()
        ring = (np.sqrt(radial / radial.max()) * min(64, min(self.shape) // 4)).astype(int)
        power = np.abs(self.terms[lines]).astype(float).ravel() ** 2
        cells = surface.residual.size - (0 if surface.gaps is None else surface.gaps.sum())
        count = np.bincount(ring, weights)
        used = count > 0
        return (
            np.bincount(ring, radial * weights)[used] / count[used],
            np.bincount(ring, power * weights)[used] / count[used] / cells,
        )

    def kept_share(self, transfer: Transfer, exact: Transfer, noise: float) -> float:
        """The RMS of one filter's result over another's, white noise of that deviation aside."""
        step = 1 + self.terms.size // 100_000
        lines = slice(step // 2, None, step)
        waves = self.waves(lines, self.surface.ground.frame.centre[1])
        power = np.abs(self.terms[lines]).astype(float) ** 2
        floor = noise**2 * self.surface.residual.size
        signal = np.where(power > 5 * floor, power - floor, 0)
        kept, whole = (
            float(np.sum(signal * f(waves).astype(float) ** 2)) for f in (transfer, exact)
        )
        return (kept / whole) ** 0.5 if whole > 0 else 1.0

    def filtered(self, transfer: Transfer, progress: Progress = silent) -> np.ndarray:
        """The residual after a transfer function: without the trend, with the gaps filled.

        Where cells change with the row, as in degrees, results for several rows are blended.
        """
        zones = self.surface.ground.zones()
        if len(zones) == 1:
            return self._inverse(transfer, zones[0], progress)
        result = np.zeros_like(self.surface.residual)
        for index, row in enumerate(zones):
            share = stage(progress, index / len(zones), (index + 1) / len(zones))
            part = self._inverse(transfer, row, share)
            part *= np.interp(np.arange(len(result)), zones, zones == row)[:, None]
            result += part
        return result

    def _inverse(self, transfer: Transfer, row: float, progress: Progress) -> np.ndarray:
        from scipy import fft

        height, width = self.surface.residual.shape
        half = np.empty((height, len(self.terms)), self.terms.dtype)
        result = half.view(self.surface.residual.dtype)[:, :width]  # each row replaces its own

        def up(lines: slice) -> None:
            product = self.terms[lines] * transfer(self.waves(lines, row))
            half[:, lines] = fft.ifft(product, overwrite_x=True)[:, :height].T

        def along(rows: slice) -> None:
            result[rows] = fft.irfft(half[rows], self.shape[1])[:, :width]

        in_threads(up, strips(self.terms), stage(progress, 0, 0.7))
        in_threads(along, strips(result), stage(progress, 0.7, 1))
        return result
