"""The vertical integral of a field, and pseudo-gravity."""

from __future__ import annotations

import numpy as np

from ...constants import MGAL, G
from ...feedback import InputError, Messages, Progress, silent, stage
from ...grid import Grid
from ..extension import Trend
from ..geometry import Waves
from ..spectrum import Result, Spectrum, prepare

DENSITY_RATIO = 100.0  # kg/m³ for each A/m: a round figure, of the order found in igneous rocks
_NANOTESLA_METRES_PER_AMPERE = 100.0  # μ₀ / 4π


def vertical_integral(grid: Grid, progress: Progress = silent) -> Result:
    """The field summed from the grid's level upwards: the inverse of the downward derivative.

    Parameters
    ----------
    grid
        A gravity or magnetic anomaly, or a derivative of one.

    Returns
    -------
    Result
        In the grid's unit times metres: the spectrum is divided by |k|. A level or a slope has no
        finite integral, so the plane through the grid's border is left out, and the result is 0
        on average along that border.
    """
    messages = Messages()
    surface, _ = prepare(grid, messages, stage(progress, 0, 0.3))

    def transfer(waves: Waves) -> np.ndarray:
        return np.divide(1, waves.radial, out=np.zeros_like(waves.radial), where=waves.radial > 0)

    values = Spectrum(surface, stage(progress, 0.3, 0.6)).filtered(
        transfer, stage(progress, 0.6, 1)
    )
    rim = Trend.of_rim(values, surface.gaps)
    values -= rim.level + np.dot(rim.slopes, grid.frame.centre)
    messages.note(
        "The result's zero is arbitrary, and anomalies nearly as wide as the grid are uncertain."
    )
    return Result(surface.blanked(values), messages)


def pseudo_gravity(
    grid: Grid, density_ratio: float = DENSITY_RATIO, progress: Progress = silent
) -> Result:
    """The gravity that magnetic bodies would have if their density followed their magnetisation.

    Parameters
    ----------
    grid
        A magnetic anomaly in nT, reduced to the pole.
    density_ratio
        ρ / M, in kg/m³ for each A/m.

    Returns
    -------
    Result
        In mGal, by Poisson's relation (Baranov 1957): g = (4πG / μ₀) (ρ / M) ∫ T dz.
    """
    if not 0 < density_ratio < np.inf:
        raise InputError("The density for each A/m must be above 0. The usual figure is 100.")
    result = vertical_integral(grid, progress)
    result.grid.values[...] *= G * MGAL * density_ratio / _NANOTESLA_METRES_PER_AMPERE
    return result
