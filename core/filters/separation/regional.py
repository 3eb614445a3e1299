"""A grid as the sum of a regional field and a residual."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.polynomial import legendre

from ...feedback import InputError, Messages, Progress, silent, stage
from ...grid import Grid
from ...statistics import robust_sigma
from ..intake import usable_values
from ..spectrum import Result
from ..transforms import continue_grid
from .ensembles import spectral_depths
from .passes import band_pass, usual_band

HIGHEST_DEGREE = 8
_SAMPLE = 100_000  # cells, at least: ample for a polynomial's 45 terms
_ROUNDS = 20
_CAUCHY = 2.385  # robust sigmas at which a cell has half weight: 95% efficient on normal noise


class RegionalMethod(IntEnum):
    POLYNOMIAL = 0
    UPWARD = 1
    WAVELENGTH = 2


@dataclass(frozen=True)
class Separated:
    """The two parts add up to the grid. `size` is the degree, or the metres, that was used."""

    regional: Grid
    residual: Grid
    size: float
    messages: Messages


def regional_residual(
    grid: Grid,
    method: RegionalMethod = RegionalMethod.POLYNOMIAL,
    size: float | None = None,
    robust: bool = True,
    progress: Progress = silent,
) -> Separated:
    """Split a grid into its broad and its local anomalies.

    Parameters
    ----------
    grid
        A gravity or magnetic anomaly.
    method
        The regional is a polynomial, the field continued upward, or a low pass.
    size
        The polynomial's degree (by default 2), or the height or the wavelength in metres. Those
        two by default halve the wave at which the spectrum's two deepest parts meet.
    robust
        Whether the polynomial gives less weight to cells far from it, so that local anomalies do
        not drag it along and gain false flanks.

    Returns
    -------
    Separated
        In the grid's unit.
    """
    messages = Messages()
    if method == RegionalMethod.POLYNOMIAL:
        size = 2 if size is None else size
        regional = _polynomial(grid, size, robust, progress)
    else:
        if size is None:
            cut = _suggested_cut(grid, messages, stage(progress, 0, 0.4))
            size = cut * np.log(2) / (2 * np.pi) if method == RegionalMethod.UPWARD else cut
            size, progress = float(f"{size:.2g}"), stage(progress, 0.4, 1)
        if not size > 0:
            raise InputError("The height or the wavelength must be above 0. Or leave it blank.")
        smooth = continue_grid if method == RegionalMethod.UPWARD else band_pass
        regional = smooth(grid, size, progress=progress)
    messages.extend(regional.messages)
    residual = grid.with_values(grid.values - regional.grid.values)
    return Separated(regional.grid, residual, size, messages)


def _suggested_cut(grid: Grid, messages: Messages, progress: Progress) -> float:
    flat = np.fmax.reduce(grid.values, axis=None) == np.fmin.reduce(grid.values, axis=None)
    cut = None if flat else spectral_depths(grid, progress=progress).cut
    reason = "where the spectrum's two deepest parts meet"
    if cut is None:
        cut, reason = (
            usual_band(grid.frame)[1],
            "from the grid's width: the spectrum shows no break",
        )
    messages.note(f"The parts are divided at a wavelength of {float(f'{cut:.2g}'):g} m, {reason}.")
    return cut


def _polynomial(grid: Grid, degree: float, robust: bool, progress: Progress) -> Result:
    if degree not in range(HIGHEST_DEGREE + 1):
        raise InputError(f"Give the polynomial a whole degree from 0 to {HIGHEST_DEGREE}.")
    messages = Messages()
    values, gaps = usable_values(grid, messages)
    down, across = (legendre.legvander(np.linspace(-1, 1, n), int(degree)) for n in values.shape)
    cells = np.arange(values.size) if gaps is None else np.flatnonzero(~gaps)
    if len(cells) > 2 * _SAMPLE:  # at random, since a stride could fall in step with stripes
        cells = cells[np.random.default_rng(0).integers(0, len(cells), _SAMPLE)]
    rows, columns = np.divmod(cells, values.shape[1])
    i, j = np.nonzero(np.add.outer(*2 * [np.arange(degree + 1)]) <= degree)
    # Orthogonal over the cells that have data, however they lie.
    basis, sizes, turn = np.linalg.svd(
        down[rows][:, i] * across[columns][:, j], full_matrices=False
    )
    told = sizes > 1e-10 * sizes[0]
    basis, known = basis[:, told], values[rows, columns].astype(float)
    solution = basis.T @ known
    for done in range(_ROUNDS if robust else 0):
        progress(done / _ROUNDS)
        misses = known - basis @ solution
        if not (scale := _CAUCHY * robust_sigma(misses, 0.0)):
            break
        weighted = basis.T / (1 + (misses / scale) ** 2)
        solution += np.linalg.lstsq(weighted @ basis, weighted @ misses, rcond=None)[0]
    terms = np.zeros((int(degree) + 1,) * 2)
    terms[i, j] = solution / sizes[told] @ turn[told]
    regional = down @ terms @ across.T
    if gaps is not None:
        regional[gaps] = np.nan
    return Result(grid.with_values(regional), messages)
