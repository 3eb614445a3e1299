"""The depths of groups of sources, from the straight parts of a grid's power spectrum."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ...feedback import InputError, Messages, Progress, silent, stage
from ...grid import Grid
from ..spectrum import prepare
from .power import RadialPower, radial_power

THIN_MAGNETIC = -2.0  # the exponent of a thin layer of dipoles, whose power rises as k² at first
_MOST_ENSEMBLES = 3
_FEWEST_RINGS = 4  # in which an ensemble is the strongest, to count as a straight part
_LEAST_FALL = 1.5  # of its ln(power) over those rings: a flatter part cannot be told from noise
_DISTINCT = 1.5  # the least ratio of two depths: closer ones are one thick group of sources
_ROUGHNESS = 0.05  # of ln(power): no real spectrum follows the model closer than this
_GAIN = 12.0  # in chi-square, for two more unknowns: chance gives that once in 400 times
_ALIASED = 0.8  # of the highest wavenumber: beyond it shorter waves fold back in
_LEAK = 100.0  # the taper spreads the peak's power as ring⁻⁶; this keeps well above that
_GAP_LEAK = 1e-6  # of the peak: what is weaker may come from the filling of no-data
_TETHER = 1e-3  # keeps a term that no ring needs from running off
_CURVED = 4.0  # chi-square per ring, above which the parts are not straight


@dataclass(frozen=True)
class Ensemble:
    """Sources at about one depth: the spectrum's straight part between two wavelengths (m)."""

    depth: float  # m below the grid's level
    sigma: float  # its standard error
    longest: float
    shortest: float
    intercept: float  # ln(power) at k = 0


@dataclass(frozen=True)
class SpectralDepths:
    spectrum: RadialPower
    ensembles: list[Ensemble]  # the deepest first
    fitted: np.ndarray  # the model's power in each ring; NaN outside the fit
    exponent: float
    cut: float | None  # m: where the two deepest ensembles are equally strong
    noise_cut: float | None  # m: shorter waves are mostly noise
    messages: Messages

    def line(self, ensemble: Ensemble, wavenumber: np.ndarray) -> np.ndarray:
        """One ensemble's ln(power)."""
        scaling = self.exponent * np.log(wavenumber)
        return np.asarray(ensemble.intercept - 2 * ensemble.depth * wavenumber - scaling)


@dataclass(frozen=True)
class _Fit:
    terms: np.ndarray  # ln(power) in each ring: a row for each ensemble, then one for the noise
    ensembles: list[Ensemble]
    misfit: float  # chi-square
    exponent: float


def spectral_depths(
    grid: Grid, exponent: float | None = None, progress: Progress = silent
) -> SpectralDepths:
    """The radial power spectrum, and the depths of up to three ensembles of sources.

    Parameters
    ----------
    grid
        A gravity or magnetic anomaly on a level.
    exponent
        β: the sources' own power falls as k^−β. By default 0, or −2 where that fits far better.

    Returns
    -------
    SpectralDepths

    Notes
    -----
    Sources at depth d give a straight part of slope −2d in ln(power) against the wavenumber k
    (Spector and Grant 1970). The sum k^−β Σ Aᵢ exp(−2 k dᵢ) + noise is fitted as a whole, since
    lines drawn through each part are bent towards their neighbours.
    """
    messages = Messages()
    surface, _ = prepare(grid, messages, stage(progress, 0, 0.3))
    spectrum = radial_power(surface, stage(progress, 0.3, 0.8))
    if not np.fmax.reduce(grid.values, axis=None) > np.fmin.reduce(grid.values, axis=None):
        raise InputError("The grid is flat, and has no spectrum. Check its band.")
    k, power = spectrum.wavenumber, spectrum.power
    leak = np.minimum(_LEAK * (k / spectrum.fundamental) ** -6.0, _GAP_LEAK)
    floor = power.max() * (leak if surface.gaps is None else _GAP_LEAK)
    used = (k <= _ALIASED * k[-1]) & (k > 1.5 * spectrum.fundamental)
    used &= np.logical_and.accumulate(power > floor)
    variance = 1 / spectrum.samples[used]  # the logarithm of a mean of few is low by a part of this
    rings = k[used], np.log(power[used]) + variance / 4, np.sqrt(variance + _ROUGHNESS**2)

    best = _best_fit(*rings, exponent or 0.0, stage(progress, 0.8, 0.9))
    if exponent is None:
        thin = _best_fit(*rings, THIN_MAGNETIC, stage(progress, 0.9, 1))
        if best and thin and thin.misfit + _GAIN < best.misfit and _is_plain(thin):
            best = thin
            messages.note(
                "The spectrum is that of thin magnetic layers: an exponent of -2 is used."
            )
    fitted = np.full(len(k), np.nan)
    if best is None:
        messages.warn(
            "The spectrum has no straight part that gives a depth. The grid is too small for its "
            "anomalies, or mostly noise."
        )
        return SpectralDepths(spectrum, [], fitted, exponent or 0.0, None, None, messages)
    if best.misfit > _CURVED * len(rings[0]):
        messages.warn(
            "The spectrum is curved, or has peaks, so the depths are rough. Look at the plot. "
            "Filtering, line stripes and cells much finer than the survey all do this."
        )
    fitted[used] = np.exp(best.terms).sum(axis=0)
    cut = best.ensembles[0].shortest if len(best.ensembles) > 1 else None
    noise_cut = (
        best.ensembles[-1].shortest if best.terms[:, -1].argmax() == len(best.ensembles) else None
    )
    return SpectralDepths(spectrum, best.ensembles, fitted, best.exponent, cut, noise_cut, messages)


def _is_plain(fit: _Fit) -> bool:
    """Whether it is within the scatter with few ensembles. Three would fit any exponent."""
    return len(fit.ensembles) < _MOST_ENSEMBLES and fit.misfit < 1.5 * fit.terms.shape[1]


def _best_fit(
    k: np.ndarray, level: np.ndarray, sigma: np.ndarray, exponent: float, progress: Progress
) -> _Fit | None:
    """The fewest ensembles that explain the rings' ln(power), which is `level` ± `sigma`."""
    best = None
    if len(k) <= _FEWEST_RINGS:
        return None
    knees = np.unique(np.geomspace(3, len(k), 6).astype(int))
    for count in range(1, _MOST_ENSEMBLES + 1):
        fits = []
        for ends in combinations(knees, count):
            progress((count - 1) / _MOST_ENSEMBLES)
            if np.diff([0, *ends]).min() >= 3 and len(k) > 2 * count + 1:
                fits.append(_fit(k, level, sigma, exponent, ends))
        found = min(filter(None, fits), key=lambda fit: fit.misfit, default=None)
        if found and (
            not best or best.misfit - found.misfit > _GAIN * max(found.misfit / len(k), 1)
        ):
            best = found
    return best


def _fit(
    k: np.ndarray, level: np.ndarray, sigma: np.ndarray, exponent: float, ends: tuple[int, ...]
) -> _Fit | None:
    """Start from a line through each run of rings up to `ends`. None if a part is not real."""
    from scipy.optimize import least_squares

    count, scaling, unit = len(ends), exponent * np.log(k), k / k[-1]
    runs = [slice(first, last) for first, last in zip((0, *ends), ends)]
    slopes, intercepts = np.transpose([np.polyfit(unit[r], (level + scaling)[r], 1) for r in runs])

    def terms(unknowns: np.ndarray) -> np.ndarray:
        lines = unknowns[:count, None] + unknowns[count:-1, None] * unit - scaling
        return np.vstack([lines, np.full(len(k), unknowns[-1])])

    def misses(unknowns: np.ndarray) -> np.ndarray:
        off = (np.logaddexp.reduce(terms(unknowns)) - level) / sigma
        return np.append(off, _TETHER * (unknowns - start))

    def jacobian(unknowns: np.ndarray) -> np.ndarray:
        parts = terms(unknowns)
        shares = np.exp(parts - np.logaddexp.reduce(parts)) / sigma
        columns = np.vstack([shares[:-1], shares[:-1] * unit, shares[-1]])
        return np.vstack([columns.T, _TETHER * np.eye(len(start))])

    start = np.concatenate([intercepts, slopes, [level.min() - 1]])
    solved = least_squares(misses, start, jacobian, method="lm", max_nfev=60, ftol=1e-5)
    intercepts, depths = solved.x[:count], -solved.x[count:-1] / (2 * k[-1])
    misfit, parts = 2 * float(solved.cost), terms(solved.x)
    covariance = np.linalg.pinv(solved.jac.T @ solved.jac) * max(misfit / len(k), 1)
    errors = np.sqrt(np.abs(covariance.diagonal()[count:-1])) / (2 * k[-1])
    if np.any(np.sort(depths)[1:] < _DISTINCT * np.sort(depths)[:-1]):
        return None
    fine = np.geomspace(k[0], k[-1], 2000)
    lines = intercepts[:, None] - 2 * depths[:, None] * fine - exponent * np.log(fine)
    strongest = np.vstack([lines, np.full(len(fine), solved.x[-1])]).argmax(axis=0)
    ensembles = []
    for index in np.argsort(-depths):
        span = fine[strongest == index]
        rings = np.count_nonzero(parts.argmax(axis=0) == index)
        if rings < _FEWEST_RINGS or not span.size or 2 * depths[index] * np.ptp(span) < _LEAST_FALL:
            return None
        facts = depths[index], errors[index], *(2 * np.pi / span[[0, -1]]), intercepts[index]
        ensembles.append(Ensemble(*map(float, facts)))
    return _Fit(parts, ensembles, misfit, exponent)


def rounded_metres(length: float) -> str:
    return f"{float(f'{length:.3g}'):,.10g} m"


def spectrum_summary(found: SpectralDepths) -> str:
    if not found.ensembles:
        return "The spectrum gives no depth."
    *deeper, top = (rounded_metres(ensemble.depth) for ensemble in found.ensembles)
    depths = f"{', '.join(deeper)} and {top}" if deeper else top
    text = f"Sources lie about {depths} below the grid's level."
    if found.cut:
        text += f" Suggested cut between regional and residual: {rounded_metres(found.cut)}."
    else:
        text += " With one straight part, no cut between regional and residual suggests itself."
    if found.noise_cut:
        text += f" Wavelengths under {rounded_metres(found.noise_cut)} are mostly noise."
    return text
