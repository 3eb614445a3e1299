"""A field as seen from a series of heights, each twice the last, on cells twice as large."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..feedback import Messages, Progress, silent
from ..filters.artefacts import Stripes, check_artefacts
from ..filters.extension import Trend, grown
from ..filters.geometry import Ground, Transfer, Waves
from ..filters.spectrum import Spectrum, Surface, prepare
from ..filters.vertical import decay
from ..grid import Grid
from ..runtime.machine import require_memory

BYTES_PER_CELL = 130
HEIGHT_CELLS = 1.25  # from here even a source 1 cell deep is sampled with next to no aliasing
SMALLEST_VIEW = 24  # cells each way; fewer hold no line and its background
QUIET_SHARE = 0.3  # of the cells, which set the background
_SAMPLED: tuple[Transfer, ...] = (
    lambda waves: 1j * waves.east,
    lambda waves: 1j * waves.north,
    lambda waves: waves.radial,
    lambda waves: np.ones_like(waves.radial),
)


class View:
    """The field at one height above the grid. Gravity is replaced by its downward derivative,
    which has the shape of a magnetic anomaly at the pole (Poisson's relation).

    `surface` is `base` metres above the grid, and has one cell for each `stride` of the grid's.
    `rounding` is the standard deviation from storing the grid's values.
    """

    def __init__(
        self,
        surface: Surface,
        gravity: bool,
        rounding: float,
        cancel: Progress = silent,
        base: float = 0.0,
        stride: int = 1,
    ) -> None:
        self.surface, self.ground, self.gravity = surface, surface.ground, gravity
        self.rounding, self.cancel, self.base, self.stride = rounding, cancel, base, stride
        self.height = HEIGHT_CELLS * self.ground.cell
        self.spectrum = Spectrum(surface, cancel)

    def filtered(self, transfer: Transfer) -> np.ndarray:
        """The view's field after a transfer function."""

        def lifted(waves: Waves) -> np.ndarray:
            lift = decay((self.base - self.height) * waves.radial)
            return transfer(waves) * (lift * waves.radial if self.gravity else lift)

        return self.spectrum.filtered(lifted, self.cancel)

    @cached_property
    def inside(self) -> np.ndarray:
        """The cells that have data, as their eight neighbours do."""
        gaps = self.surface.gaps
        gaps = np.zeros(self.surface.residual.shape, bool) if gaps is None else gaps
        return ~grown(np.pad(gaps, 1, constant_values=True), 1)[1:-1, 1:-1]

    def sharpened(self, waves: Waves) -> np.ndarray:
        """The second downward derivative. The shortest waves are damped, as they would ring."""
        square = waves.radial * waves.radial
        return square * decay(square * (-(self.ground.cell**2) / 4))

    @cached_property
    def curvature(self) -> list[np.ndarray]:
        """The gradient of the downward derivative: east, north and down. It ignores any slope."""

        def part(axis: Transfer) -> np.ndarray:
            return self.filtered(lambda w: axis(w) * (self.sharpened(w) / (w.radial + 1e-30)))

        return [part(axis) for axis in _SAMPLED[:3]]

    def signal_size(self, places: np.ndarray) -> np.ndarray:
        """The size of the `curvature` in the cell of each (column, row)."""
        at = self._cells(places)
        return np.hypot.reduce([part[at] for part in self.curvature])

    def background(self, size: np.ndarray) -> float:
        """The standard deviation of each part of a complex noise as quiet as a signal's `size`.

        It is no less than what rounding and the grid's border leave in a simulated field.
        """
        stride = 1 + int((size.size / 100_000) ** 0.5)
        sample = size[::stride, ::stride][self.inside[::stride, ::stride]]
        quiet = np.quantile(sample if sample.size else size[self.inside], QUIET_SHARE)
        return max(float(quiet / np.sqrt(-2 * np.log(1 - QUIET_SHARE))), self._floor)  # Rayleigh

    @cached_property
    def _floor(self) -> float:
        rounding = self.rounding / self.ground.cell ** (2 + self.gravity)
        return max(1e-4 * float(np.abs(self.curvature[2][self.inside]).max()), rounding, 1e-300)

    @cached_property
    def _splines(self) -> list[np.ndarray]:
        from scipy.ndimage import spline_filter

        return [spline_filter(part, output=part.dtype) for part in map(self.filtered, _SAMPLED)]

    def sample(self, places: np.ndarray, parts: int = 3) -> np.ndarray:
        """The derivatives east, north and down, per metre, and with 4 `parts` the field too.

        `places` has the view's (column, row) on its last axis.
        """
        from scipy.ndimage import map_coordinates

        self.cancel(0.0)
        at = np.moveaxis(places[..., ::-1], -1, 0)
        splines = self._splines[:parts]
        return np.array(
            [map_coordinates(s, at, float, mode="mirror", prefilter=False) for s in splines]
        )

    def has_data(self, places: np.ndarray) -> np.ndarray:
        """Whether each (column, row) is `inside`."""
        return self.inside[self._cells(places)]

    def _cells(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        height, width = self.inside.shape
        column, row = np.moveaxis(np.rint(places).astype(int), -1, 0)
        return np.clip(row, 0, height - 1), np.clip(column, 0, width - 1)

    def cell_steps(self, rows: np.ndarray, metres: np.ndarray) -> np.ndarray:
        """Columns and rows for offsets of (east, north) metres, one at each of `rows`."""
        return np.einsum("ijn,ni->nj", self.ground.per_metre(rows), metres)

    def higher(self) -> View | None:
        """The next view, or None where it would be too small."""
        rise = 2 * self.height - self.base
        if min(self.surface.residual.shape) < 2 * SMALLEST_VIEW:
            return None
        values = self.spectrum.filtered(lambda w: decay(-rise * w.radial), self.cancel)
        values, gaps = values[::2, ::2].copy(), self.surface.gaps
        ground = Ground(self.ground.frame.part((len(values), values.shape[1]), -0.5, -0.5, 2, 2))
        gaps = None if gaps is None else gaps[::2, ::2]
        surface = Surface(values, Trend(0.0), gaps, ground, self.surface.reach)
        return View(
            surface, self.gravity, self.rounding, self.cancel, 2 * self.height, 2 * self.stride
        )


def views_of(
    grid: Grid, gravity: bool, messages: Messages, cancel: Progress
) -> tuple[list[View], Stripes | None]:
    """A grid's views from the lowest up, and its stripes. The rest cost a third of the first."""
    require_memory(
        grid.values.size * BYTES_PER_CELL, "This grid", "Clip it, or resample it to larger cells."
    )
    surface, noise = prepare(grid, messages, cancel)
    views = [View(surface, gravity, max(noise.rounding, noise.step / 12**0.5), cancel)]
    while (view := views[-1].higher()) is not None:
        views.append(view)
    stripes = check_artefacts(grid.values, surface, noise, messages)
    return [view for view in views if view.inside.any()], stripes
