"""The edge filters' formulas, numbered as in Alvandi et al. (2025), and where noise rules them."""

from __future__ import annotations

import numpy as np

from ..feedback import InputError
from .derivatives import Derivatives

GF_M = 1.5
HTA_LIMIT = 1e6  # of the ratio under the logarithm, which is infinite at a tilt of 45°


def _ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """Kept within ±30, where every function that takes it is flat. 0 / 0 is 0."""
    floor = np.abs(numerator) / 30 + float(np.finfo(numerator.dtype).tiny)
    return numerator / np.maximum(denominator, floor)


def thg(d: Derivatives) -> np.ndarray:
    """Eq. 1."""
    return d.thg.copy()


def tilt(d: Derivatives) -> np.ndarray:
    """Eq. 2."""
    return d.cells(np.arctan2, d.dz, d.thg)


def thgta(d: Derivatives) -> np.ndarray:
    """Eq. 3."""
    return d.slope(tilt(d))


def tdx(d: Derivatives) -> np.ndarray:
    """Eq. 4."""
    return d.cells(lambda slope, dz: np.arctan2(slope, np.abs(dz)), d.thg, d.dz)


def hta(d: Derivatives) -> np.ndarray:
    """Eq. 5: the real part of artanh(dz / THG)."""

    def formula(dz: np.ndarray, slope: np.ndarray) -> np.ndarray:
        floor = (np.abs(dz) + slope) / HTA_LIMIT + float(np.finfo(dz.dtype).tiny)
        above, below = np.abs(slope + dz), np.abs(slope - dz)
        return 0.5 * np.log(np.maximum(above, floor) / np.maximum(below, floor))

    return d.cells(formula, d.dz, d.thg)


def ithg(d: Derivatives) -> np.ndarray:
    """Eq. 6."""
    return d.ithg.copy()


def tathg(d: Derivatives) -> np.ndarray:
    """Eq. 7."""
    return d.cells(np.arctan2, *d.thg_ridges)


def thgmth(d: Derivatives) -> np.ndarray:
    """Eqs. 8 to 10. By default M scales the argument of tanh to 1 at its upper quartile."""
    dzz, slope, m = d.dzz, d.slope(tdx(d)), d.m
    if m is None:
        usable = slope > 0 if d.surface.gaps is None else (slope > 0) & ~d.surface.gaps
        stride = 1 + np.count_nonzero(usable) // 250_000
        ratios = np.abs(dzz[usable][::stride]) / slope[usable][::stride]
        typical = float(np.percentile(ratios, 75)) if ratios.size else 0.0
        m = 1 / typical if typical > 1e-30 else 1.0
        d.messages.note(f"THGMTH used M = {m:.4g}.")
    elif m == 0:
        raise InputError("With M = 0, THGMTH is zero everywhere. Leave M blank, or raise it.")
    return d.slope(d.cells(lambda down, across: np.tanh(_ratio(m * down, across)), dzz, slope))


def gf(d: Derivatives) -> np.ndarray:
    """Eqs. 11 and 12."""
    m = GF_M if d.m is None else d.m
    if not 0 <= m <= 20:
        raise InputError(f"GF cannot use M = {m:g}. Give a value from 0.5 to 8, such as 1.5.")
    return d.cells(
        lambda down, across: 2 * np.arctan(np.tanh(2 * (_ratio(down, across) - m))), *d.hhg_ridges
    )


def mgthg(d: Derivatives) -> np.ndarray:
    """Eq. 13."""
    return d.cells(
        lambda down, across: 2 / np.pi * np.arctan(np.sinh(2 * _ratio(down, across) - 1)),
        *d.thg_ridges,
    )


def analytic_signal(d: Derivatives) -> np.ndarray:
    return d.cells(np.hypot, d.dz, d.thg)


def no_gradient(d: Derivatives) -> np.ndarray:
    return d.within_noise(d.thg, 0, 4)


def no_signal(d: Derivatives) -> np.ndarray:
    return d.within_noise(analytic_signal(d), 0, 4.5)


def no_curvature(d: Derivatives) -> np.ndarray:
    return d.within_noise(d.ithg, 1, 4)


def no_contrast(d: Derivatives) -> np.ndarray:
    """A regional gradient alone is no edge: the field must bend too."""
    return no_gradient(d) | d.within_noise(d.ithg, 1, 3)


def no_thg_ridge(d: Derivatives) -> np.ndarray:
    """THG may be far above the noise, as on a regional slope, and its ridges still be noise."""
    down, across = d.thg_ridges
    flat = d.within_noise(down, 1, 2.75) & d.within_noise(across, 1, 4.5)
    return flat | d.within_noise(d.thg, 0, 3)


def no_hhg_ridge(d: Derivatives) -> np.ndarray:
    down = _ratio_to_ithg(d, d.hhg_ridges[0])
    across = _ratio_to_ithg(d, d.hhg_ridges[1])
    return no_curvature(d) | (d.within_noise(down, 2, 3) & d.within_noise(across, 2, 4))


def _ratio_to_ithg(d: Derivatives, gradient: np.ndarray) -> np.ndarray:
    """A gradient of HHG as one of ITHG."""
    scale = d.ithg_peak
    return gradient * (scale / 2) / np.maximum(d.ithg / scale, 1e-12)
