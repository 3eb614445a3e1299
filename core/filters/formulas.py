"""The edge filters' formulas, and where noise rules them.

F is the field, z points down, and THG(·) is the size of a grid's horizontal gradient. Each formula
takes the grid's `Derivatives` and returns an array over its frame. Equations are numbered as in
Alvandi et al. (2025).
"""

from __future__ import annotations

import numpy as np

from ..feedback import InputError
from .derivatives import Derivatives

GF_M = 1.5
HTA_LIMIT = 1e6  # of the ratio under the logarithm, which is infinite at a tilt of 45°

# Standard deviations of noise that a cell must exceed. Fewer do where two tests are combined.
ALONE = 4.0  # the size of a gradient of noise passes this at one cell in 3,000
WHOLE = 4.5  # the same for a size with a third, larger part, or one that may stand in for a test
PAIRED = 3.0  # one cell in 90
CREST = 2.75  # a one-sided test: one cell in 300


def _ratio(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """Kept within ±30, where every function that takes it is flat. 0 / 0 is 0."""
    floor = np.abs(numerator) / 30 + float(np.finfo(numerator.dtype).tiny)
    return numerator / np.maximum(denominator, floor)


def thg(d: Derivatives) -> np.ndarray:
    """The total horizontal gradient, which peaks over a steep contact.

    Returns
    -------
    np.ndarray
        √((∂F/∂x)² + (∂F/∂y)²), in the grid's unit per metre.

    References
    ----------
    Cordell and Grauch (1985); Eq. 1.
    """
    return d.thg.copy()


def tilt(d: Derivatives) -> np.ndarray:
    """The tilt angle: the dip of the field's gradient. It is positive over a source.

    Returns
    -------
    np.ndarray
        atan((∂F/∂z) / THG(F)), in radians from −π/2 to π/2.

    References
    ----------
    Miller and Singh (1994); Eq. 2.
    """
    return d.cells(np.arctan2, d.dz, d.thg)


def thgta(d: Derivatives) -> np.ndarray:
    """The horizontal gradient of the tilt, which is 1 / depth over a contact.

    Returns
    -------
    np.ndarray
        THG(tilt), in radians per metre.

    References
    ----------
    Verduzco et al. (2004); Eq. 3.
    """
    return d.slope(tilt(d))


def tdx(d: Derivatives) -> np.ndarray:
    """The horizontal gradient, normalised by the vertical one.

    Returns
    -------
    np.ndarray
        atan(THG(F) / |∂F/∂z|), in radians from 0 to π/2.

    References
    ----------
    Cooper and Cowan (2006); Eq. 4.
    """
    return d.cells(lambda slope, dz: np.arctan2(slope, np.abs(dz)), d.thg, d.dz)


def hta(d: Derivatives) -> np.ndarray:
    """The hyperbolic tilt angle.

    Returns
    -------
    np.ndarray
        ½ ln |(1 + r) / (1 − r)| with r = (∂F/∂z) / THG(F), within ±6.9.

    References
    ----------
    Cooper and Cowan (2006); Eq. 5.
    """

    def formula(dz: np.ndarray, slope: np.ndarray) -> np.ndarray:
        floor = (np.abs(dz) + slope) / HTA_LIMIT + float(np.finfo(dz.dtype).tiny)
        above, below = np.abs(slope + dz), np.abs(slope - dz)
        return 0.5 * np.log(np.maximum(above, floor) / np.maximum(below, floor))

    return d.cells(formula, d.dz, d.thg)


def ithg(d: Derivatives) -> np.ndarray:
    """The horizontal gradient of the downward derivative.

    Returns
    -------
    np.ndarray
        THG(∂F/∂z), in the grid's unit per square metre.

    References
    ----------
    Tatchum et al. (2011); Eq. 6.
    """
    return d.ithg.copy()


def tathg(d: Derivatives) -> np.ndarray:
    """The tilt angle of the total horizontal gradient.

    Returns
    -------
    np.ndarray
        atan((∂H/∂z) / THG(H)) with H = THG(F), in radians from −π/2 to π/2.

    References
    ----------
    Ferreira et al. (2013); Eq. 7.
    """
    return d.cells(np.arctan2, *d.thg_ridges)


def thgmth(d: Derivatives) -> np.ndarray:
    """The gradient of a modified tanh. By default M makes its argument's upper quartile 1.

    Returns
    -------
    np.ndarray
        THG(tanh(M (∂²F/∂z²) / THG(TDX))), per metre.

    References
    ----------
    Ibraheem et al. (2023); Eqs. 8 to 10.
    """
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
    """The Gudermannian function of the tilt of ITHG squared.

    Returns
    -------
    np.ndarray
        2 atan(tanh(2 ((∂H/∂z) / THG(H) − M))) with H = ITHG², in radians.

    References
    ----------
    Alvandi et al. (2023); Eqs. 11 and 12.
    """
    m = GF_M if d.m is None else d.m
    if not 0 <= m <= 20:
        raise InputError(f"GF cannot use M = {m:g}. Give a value from 0.5 to 8, such as 1.5.")
    return d.cells(
        lambda down, across: 2 * np.arctan(np.tanh(2 * (_ratio(down, across) - m))), *d.hhg_ridges
    )


def mgthg(d: Derivatives) -> np.ndarray:
    """The modified Gudermannian function of the total horizontal gradient.

    Returns
    -------
    np.ndarray
        (2/π) atan(sinh(2 (∂H/∂z) / THG(H) − 1)) with H = THG(F), from −1 to 1.

    References
    ----------
    Alvandi et al. (2025); Eq. 13.
    """
    return d.cells(
        lambda down, across: 2 / np.pi * np.arctan(np.sinh(2 * _ratio(down, across) - 1)),
        *d.thg_ridges,
    )


def analytic_signal(d: Derivatives) -> np.ndarray:
    """The size of the field's whole gradient.

    Returns
    -------
    np.ndarray
        √(THG(F)² + (∂F/∂z)²), in the grid's unit per metre.

    References
    ----------
    Roest et al. (1992).
    """
    return d.cells(np.hypot, d.dz, d.thg)


def no_gradient(d: Derivatives) -> np.ndarray:
    return d.within_noise(d.thg, 0, ALONE)


def no_signal(d: Derivatives) -> np.ndarray:
    return d.within_noise(analytic_signal(d), 0, WHOLE)


def no_curvature(d: Derivatives) -> np.ndarray:
    return d.within_noise(d.ithg, 1, ALONE)


def no_contrast(d: Derivatives) -> np.ndarray:
    """A regional gradient alone is no edge: the field must bend too."""
    return no_gradient(d) | d.within_noise(d.ithg, 1, PAIRED)


def no_thg_ridge(d: Derivatives) -> np.ndarray:
    """THG may be far above the noise, as on a regional slope, and its ridges still be noise."""
    down, across = d.thg_ridges
    flat = d.within_noise(down, 1, CREST) & d.within_noise(across, 1, WHOLE)
    return flat | d.within_noise(d.thg, 0, PAIRED)


def no_hhg_ridge(d: Derivatives) -> np.ndarray:
    down = _ratio_to_ithg(d, d.hhg_ridges[0])
    across = _ratio_to_ithg(d, d.hhg_ridges[1])
    return no_curvature(d) | (d.within_noise(down, 2, PAIRED) & d.within_noise(across, 2, ALONE))


def _ratio_to_ithg(d: Derivatives, gradient: np.ndarray) -> np.ndarray:
    """A gradient of HHG as one of ITHG."""
    scale = d.ithg_peak
    return gradient * (scale / 2) / np.maximum(d.ithg / scale, 1e-12)
