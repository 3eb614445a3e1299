"""The noise that gridding has smoothed, or that comes in stripes: its spectrum, from the grid.

Noise is everywhere and anomalies are not. So the grid is split into bands of wavelength, and the
level of each is read in its calmest parts. The bands are fourth derivatives, in which the flank of
an anomaly dies away within a few depths.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from itertools import zip_longest

import numpy as np

from ..feedback import Progress, stage
from .extension import grown
from .geometry import Ground, Waves
from .noise import gain
from .spectrum import Spectrum
from .vertical import decay

BANDS = (0.7, 1.0, 1.4, 2.0, 2.8, 4.0)  # Gaussian widths in cells; waves are three times as long
WIDTHS = (0.0, *BANDS, 5.6)  # of the smoothings that make up a noise
EXCESS = 1.5  # over the white noise's level, which a band must show to count
CALM_SHARE = 0.3  # of the cells; of normal values that share is within 0.385 deviations
EVEN = 1.25  # a band whose level varies over the grid less than this is noise
UNEVEN = 4.0  # a survey's noise varies up to this, in the short waves; anomalies alone, more
SHORT = 2.0  # the widest band of those short waves


@dataclass(frozen=True)
class SmoothNoise:
    """White noises, each smoothed by a Gaussian of one of `WIDTHS`."""

    powers: tuple[float, ...]
    cell: float

    def at_least(self, other: SmoothNoise, share: float) -> SmoothNoise:
        """With no less of each part than a share of another noise's amplitude."""
        pairs = zip_longest(self.powers, other.powers, fillvalue=0.0)
        return SmoothNoise(tuple(max(own, share**2 * more) for own, more in pairs), self.cell)

    def amplitude(self, waves: Waves) -> np.ndarray:
        """The transfer function that makes it from white noise of 1."""
        square = (waves.radial * self.cell) ** 2
        return np.sqrt(sum(p * decay(-w * w * square) for p, w in zip(self.powers, WIDTHS)))


def smooth_noise(
    spectrum: Spectrum, white: float, striped: bool, progress: Progress
) -> SmoothNoise | None:
    """What a grid has beyond white noise of the standard deviation `white`, if anything."""
    from scipy.optimize import nnls

    surface = spectrum.surface
    ground, shape = surface.ground, surface.residual.shape
    gaps = np.zeros(shape, bool) if surface.gaps is None else surface.gaps
    stride = 1 + int((gaps.size / 250_000) ** 0.5)
    inside = ~grown(np.pad(gaps, 1, constant_values=True), 3)[1:-1:stride, 1:-1:stride]
    if np.count_nonzero(inside) < 400:
        return None
    levels, count = [], 0
    for number, width in enumerate(BANDS):
        band = partial(_band, ground.cell, width)
        share = stage(progress, number / len(BANDS), (number + 1) / len(BANDS))
        sizes = np.abs(spectrum.filtered(band, share)[::stride, ::stride][inside])
        calm, most = np.quantile(sizes, [CALM_SHARE, 0.7]) / (0.385, 1.036)
        even = most < calm * (UNEVEN if width <= SHORT or striped else EVEN)
        if not (even or striped):
            break
        # Where the level varies, some of it is geology.
        levels.append(calm * min(1.0, EVEN * calm / most) if even else calm)
        count = len(levels) if even and calm > EXCESS * white * gain(ground, band) else count
    if count < 2:
        return None
    widths = WIDTHS if count == len(BANDS) else WIDTHS[: count + 1]
    gains = np.array([[_gain(ground, band, width) for width in widths] for band in BANDS[:count]])
    shares = (gains / np.array(levels[:count])[:, None]) ** 2
    powers = nnls(shares / shares.max(axis=0), np.ones(count))[0] / shares.max(axis=0)
    # Stripes have all their gradient in one direction.
    return SmoothNoise(tuple((powers * (2 if striped else 1)).tolist()), ground.cell)


def _band(cell: float, width: float, waves: Waves) -> np.ndarray:
    square = (waves.radial * cell) ** 2
    return square * square * decay(-width * width / 2 * square)


def _gain(ground: Ground, width: float, smoothing: float) -> float:
    return gain(ground, partial(_band, ground.cell, float(np.hypot(width, smoothing))))
