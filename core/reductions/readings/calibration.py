"""A meter's scale: the table of its dial, and its factor as the bases give it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...feedback import InputError
from ...geodesy import Pair
from .network import Adjustment

_TABLE_ROUNDING = 0.03  # mGal: a table gives hundredths, and its factors five decimals
_FACTORY_ERROR = 3e-4  # of a maker's calibration. An estimate this good is always worth taking
_SIGNIFICANT = 3.0  # standard errors by which a rougher estimate must differ from the given factor
_SETTLED = 1e-7  # a change of the factor that moves no station


@dataclass(frozen=True)
class DialTable:
    """The maker's table of a LaCoste & Romberg meter, or of any other with a dial.

    Parameters
    ----------
    counter
        Dial readings, ascending.
    value
        The mGal at each.
    factor
        The mGal per dial unit from each reading to the next. None or NaN: from the values.
    meter
        The meter's name, or "" if the table does not give it.
    """

    counter: ArrayLike
    value: ArrayLike
    factor: ArrayLike | None = None
    meter: str = ""

    def to_mgal(self, reading: ArrayLike) -> np.ndarray:
        """value + factor × (reading − counter), from the row below; NaN outside the table."""
        counter, value = np.asarray(self.counter, float), np.asarray(self.value, float)
        steps, title = np.diff(counter), f"The dial table {self.meter}".strip()
        if len(counter) < 2 or not (steps > 0).all() or np.isnan(value).any():
            raise InputError(
                f"{title} needs two or more rows, each with a counter reading and its value in "
                "mGal, in ascending order."
            )
        slope = np.diff(value) / steps
        given = np.asarray(np.nan if self.factor is None else self.factor, float)
        given = np.broadcast_to(given, counter.shape)
        if (wrong := np.abs(given[:-1] - slope) * steps > _TABLE_ROUNDING).any():
            row = int(wrong.argmax())
            raise InputError(
                f"{title} has a slip between the counter readings {counter[row]:g} and "
                f"{counter[row + 1]:g}: the values do not agree with the factor. Check those rows."
            )
        factor = np.where(np.isnan(given), np.append(slope, slope[-1]), given)
        dial = np.asarray(reading, float)
        below = np.clip(np.searchsorted(counter, dial, "right") - 1, 0, None)
        end = counter[-1] + (steps[-1] if np.isfinite(given[-1]) else 0.0)
        mgal = value[below] + factor[below] * (dial - counter[below])
        return np.where((dial >= counter[0]) & (dial <= end), mgal, np.nan)


def estimate_scales(
    adjusted: Callable[[np.ndarray, Sequence[int]], Adjustment],
    given: np.ndarray,
    meters: Sequence[int],
) -> tuple[np.ndarray, list[int]]:
    """The calibration factor of each meter, and the meters for which the survey gives one.

    Parameters
    ----------
    adjusted
        Adjusts the network with these factors, and with the scales of these meters as unknowns.
    given
        The factors to start from. A meter keeps its own where the survey cannot better it.
    meters
        Those to try, the most used first. With one base, that one sets the scale for the rest.
    """
    free = list(meters)
    while free:
        factor, sigma = _converged(adjusted, given, free)
        change = np.abs(factor / given - 1)[free]
        poor = (sigma > _FACTORY_ERROR) & (change < _SIGNIFICANT * sigma)
        if not poor.any():
            return factor, free
        del free[int(poor.argmax())]
    return given, []


def _converged(
    adjusted: Callable[[np.ndarray, Sequence[int]], Adjustment], given: np.ndarray, free: list[int]
) -> Pair:
    """Gauss-Newton steps: the factors, and the relative errors of the `free` ones."""
    factor = given.copy()
    for _ in range(10):
        fit = adjusted(factor, free)
        factor[free] *= 1 - fit.excess_scale
        if np.abs(fit.excess_scale).max() < _SETTLED:
            break
    return factor, fit.scale_sigma
