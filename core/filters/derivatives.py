"""The derivatives that the edge filters share. Each is computed once, on first use."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..feedback import InputError, Messages, Progress, silent, stage
from ..grid import Grid
from .artefacts import check_artefacts, without_stripes
from .extension import grown
from .geometry import Transfer, Waves, by_strips
from .noise import gain, step_gain
from .smooth_noise import SmoothNoise, smooth_noise
from .spectrum import Spectrum, Surface, prepare
from .vertical import AVGR, Method, Vertical, decay

SMOOTHINGS = (0.0, 0.5, 0.7, 1.0, 1.4, 2.0, 2.8, 4.0, 5.6, 8.0)  # Gaussian widths, in cells
SMOOTH_ENOUGH = 1.4  # cells: more blurs the edges as much as it lowers noise that is smooth
STRIPES_LEFT = 0.3  # of their size, at the borders and beside anomalies, once they are taken out
DAMPED = 0.9  # of the RMS; peaks then lose a fifth or more
CLEAR = 9.0  # standard deviations of noise by which the typical anomaly should stand out
SURE = 4.5  # standard deviations that noise alone all but never reaches


@dataclass(frozen=True)
class EdgeSettings:
    vertical: Vertical = AVGR
    upward: float = 0.0  # m
    denoise: bool = False
    noise: float | None = None  # its standard deviation, for `denoise`; None: estimate it
    m: float | None = None  # of GF and THGMTH; None: each one's default
    detrend: bool = False  # leave out the regional slope


DEFAULTS = EdgeSettings()


def note_damping(
    spectrum: Spectrum,
    vertical: Vertical,
    order: int,
    noise: float,
    messages: Messages,
    low_pass: Transfer = lambda waves: np.ones(1),
) -> None:
    """Say so where αVGR takes much off the downward derivative of this grid."""
    if vertical.method == Method.FFT:
        return
    cell = spectrum.surface.ground.cell
    kept = spectrum.kept_share(
        lambda waves: low_pass(waves) * (cell * vertical.response(waves.radial, cell)) ** order,
        lambda waves: low_pass(waves) * (cell * waves.radial) ** order,
        noise,
    )
    if kept < DAMPED:
        messages.note(
            f"αVGR damps this grid's vertical derivative to {kept:.0%} of its true size, and sharp "
            'peaks to less. For true amplitudes, set "Vertical derivative" to FFT (VERTICAL=1).'
        )


class Derivatives:
    """Arrays over the whole frame, gaps included. z points down, and distances are metres."""

    def __init__(
        self, grid: Grid, settings: EdgeSettings, messages: Messages, progress: Progress = silent
    ) -> None:
        if not settings.upward >= 0:
            raise InputError("The upward continuation is negative. Give a height of 0 m or more.")
        if settings.noise is not None and not settings.noise >= 0:
            raise InputError("The noise level is negative. Give 0 or more, or leave it blank.")
        self.settings, self.messages = settings, messages
        self.progress, self._done = progress, 0.0
        self.surface, self._measured = prepare(grid, messages, self.step())
        self.ground = self.surface.ground
        self._stripes = check_artefacts(grid.values, self.surface, self._measured, messages)
        self._smooth: SmoothNoise | None = None
        self._shape = grid.values.shape
        self.m = settings.m
        self.noise = 0.0
        self._terrace = 0.0  # the height of the steps that rounding leaves in smooth parts
        self.smoothing = 0.0  # the standard deviation of a Gaussian, in cells
        if settings.denoise:
            self._prepare_denoising()
        elif not settings.upward and self.surface.reach < 2 and self._noise_beyond_rounding():
            messages.note(
                "Much of this grid's gradient is noise, which makes false edges. Try "
                '"Suppress noise" (DENOISE).'
            )

    def _noise_beyond_rounding(self) -> bool:
        return self._measured.deviation > 5 * self._measured.rounding

    def note_damping(self) -> None:
        noise, vertical = self._measured.deviation, self.settings.vertical
        note_damping(self.spectrum, vertical, 1, noise, self.messages, self.low_pass)

    def step(self) -> Progress:
        """The callback for one more pass over the grid. How many will follow is not known."""
        start, self._done = self._done, self._done + (1 - self._done) / 5
        return stage(self.progress, start, self._done)

    def report_to(self, progress: Progress) -> None:
        self.progress, self._done = progress, 0.0

    def _prepare_denoising(self) -> None:
        """Smooth no more than it takes for the typical anomaly to stand clear of the noise."""
        given = self.settings.noise
        self.noise = self._measured.deviation if given is None else given
        step = self._measured.step
        self._terrace = step if 0 < self.noise < 0.4 * step else 0.0
        if given is None:
            self._smooth = self._smooth_noise(self._stripes is not None)
        if self._stripes is not None:
            self._take_out_stripes(self._stripes.strike)
        if self._smooth is not None:
            self.noise = max(self.noise, gain(self.ground, self._smooth.amplitude))
        stride = max(1, int((self.surface.residual.size / 250_000) ** 0.5))
        gaps = self.surface.gaps
        known = slice(None) if gaps is None else ~gaps[::stride, ::stride]
        for width in SMOOTHINGS if self.noise > 0 else ():
            if width > min(self._shape) / 16 or (self._smooth and width > SMOOTH_ENOUGH):
                break
            self.smoothing = width
            trial = self.smoothed(width)
            trial._terrace = 0.0  # smoothing does not lower a terrace against an edge
            ratio = trial.ithg[::stride, ::stride][known] / trial.noise_in(1)
            clear = ratio[ratio > SURE]
            if clear.size >= 20 and np.median(clear) >= CLEAR:
                break
        self.messages.note(
            f"The noise's standard deviation is {self.noise:.3g}"
            + (", as estimated from the grid." if given is None else ", as given.")
            + (" It is smooth over a few cells." if self._smooth else "")
        )
        if self.smoothing:
            self.messages.note(
                f"The grid was smoothed by a Gaussian of {self.smoothing:g} cells' standard "
                "deviation."
            )

    def _smooth_noise(self, striped: bool) -> SmoothNoise | None:
        white = max(self.noise, self._measured.rounding)
        return smooth_noise(self.spectrum, white, striped, self.step())

    def _take_out_stripes(self, strike: float) -> None:
        self.surface = without_stripes(self.surface, strike, self.step())
        self.spectrum = Spectrum(self.surface, self.step())
        self.messages.note(f"Stripes that strike {strike:.0f}° were taken out.")
        if (before := self._smooth) is not None:
            after = self._smooth_noise(False) or SmoothNoise((self.noise**2,), self.ground.cell)
            self._smooth = after.at_least(before, STRIPES_LEFT)

    def smoothed(self, width: float) -> Derivatives:
        """The derivatives of the same grid with another smoothing."""
        spectrum, other = self.spectrum, copy.copy(self)
        for name in set(vars(other)) & set(vars(Derivatives)):  # the cached properties
            delattr(other, name)
        other.smoothing, other.spectrum = width, spectrum
        other.report_to(self.step())
        return other

    def low_pass(self, waves: Waves) -> np.ndarray:
        """The upward continuation and the smoothing."""
        width = self.smoothing * self.ground.cell
        return decay(waves.radial * (-self.settings.upward - width * width / 2 * waves.radial))

    def downward(self, waves: Waves) -> np.ndarray:
        return self.settings.vertical.response(waves.radial, self.ground.cell)

    @property
    def _unsmoothed(self) -> bool:
        return not (self.smoothing or self.settings.upward)

    @cached_property
    def spectrum(self) -> Spectrum:
        return Spectrum(self.surface, self.step())

    @cached_property
    def field(self) -> np.ndarray:
        """Without the surface's trend."""
        if self._unsmoothed:
            return self.surface.residual
        return self.spectrum.filtered(self.low_pass, self.step())

    @cached_property
    def dz(self) -> np.ndarray:
        if self._unsmoothed:
            return self.spectrum.filtered(self.downward, self.step())
        return self.spectrum.filtered(lambda w: self.low_pass(w) * self.downward(w), self.step())

    @property
    def dzz(self) -> np.ndarray:
        """From Laplace's equation."""
        east, north = (self.ground.derivative(self.field, u, 2, self.step()) for u in np.eye(2))
        return -east - north

    @cached_property
    def thg(self) -> np.ndarray:
        regional = (0.0, 0.0) if self.settings.detrend else self.surface.trend.slopes
        return self.ground.slope(self.field, self.step(), regional)

    @cached_property
    def ithg(self) -> np.ndarray:
        return self.slope(self.dz)

    @cached_property
    def thg_ridges(self) -> tuple[np.ndarray, np.ndarray]:
        return self.gradients(self.thg)

    @cached_property
    def ithg_peak(self) -> float:
        return float(self.ithg.max()) or 1.0

    @cached_property
    def hhg_ridges(self) -> tuple[np.ndarray, np.ndarray]:
        """Of ITHG squared, over its peak squared: as it is, it would underflow float32."""
        return self.gradients(np.square(self.ithg / self.ithg_peak))

    def slope(self, values: np.ndarray) -> np.ndarray:
        return self.ground.slope(values, self.step())

    def gradients(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The downward and the horizontal gradient of a derived grid, taken as a field itself."""
        surface = Surface.of_values(
            values, self.surface.gaps, self.ground, self.surface.reach, self.step()
        )
        down = Spectrum(surface, self.step()).filtered(self.downward, self.step())
        return down, self.ground.slope(surface.residual, self.step(), surface.trend.slopes)

    def cells(self, formula: Callable[..., np.ndarray], *grids: np.ndarray) -> np.ndarray:
        return by_strips(formula, *grids, progress=self.step())

    @cached_property
    def _rounding(self) -> tuple[float, float]:
        """The noise from storing the grid, and that from working on it."""
        residual = self.surface.residual
        peak = float(max(residual.max(), -residual.min(), *map(abs, self.surface.trend.slopes)))
        return self._measured.rounding, peak * float(np.finfo(residual.dtype).eps) / 4

    def noise_in(self, order: int) -> float:
        """The noise in one horizontal derivative of the `order`-th downward derivative."""

        def derivative(waves: Waves) -> np.ndarray:
            return waves.differenced().radial / 2**0.5 * self.downward(waves) ** order

        def smoothed(waves: Waves) -> np.ndarray:
            return derivative(waves) * self.low_pass(waves)

        stored, working = self._rounding
        if (smooth := self._smooth) is None:
            deviation = max(self.noise, stored) * gain(self.ground, smoothed)
        else:
            deviation = gain(self.ground, lambda waves: smoothed(waves) * smooth.amplitude(waves))
        terrace = self._terrace * 2**0.5 * step_gain(self.ground, smoothed) / 2
        return max(deviation, terrace) + working * gain(self.ground, derivative)

    @cached_property
    def _rim(self) -> np.ndarray:
        """The cells whose smoothing draws on values from beyond the data."""
        gaps = self.surface.gaps
        outside = np.zeros(self._shape, bool) if gaps is None else gaps
        width = max(self.smoothing, min(self.settings.upward / self.ground.cell, 8))
        return grown(np.pad(outside, 1, constant_values=True), int(2 + 2 * width))[1:-1, 1:-1]

    def within_noise(self, values: np.ndarray, order: int, deviations: float) -> np.ndarray:
        """Where noise explains `values`. At the border, extrapolation multiplies the noise."""
        limit = deviations * self.noise_in(order)
        rim = (1 + self.surface.reach) * (1 if self.smoothing >= 1 else 2.5)
        return (values <= limit) | (self._rim & (values <= rim * limit))

    def without_specks(self, quiet: np.ndarray) -> np.ndarray:
        """`quiet` and the islands in it that are no larger than a smoothed spike of noise."""
        from scipy import ndimage

        islands = ndimage.label(~quiet)[0]
        sizes = np.bincount(islands.ravel())
        return quiet | (sizes < (3 + 2 * self.smoothing) ** 2)[islands]
