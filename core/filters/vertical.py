"""Transfer functions in the vertical: the downward derivative and upward continuation."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..feedback import InputError


class Method(IntEnum):
    AVGR = 0
    FFT = 1


@dataclass(frozen=True)
class Vertical:
    """How to take the downward derivative. `step` is αVGR's Δh, in cells."""

    method: Method = Method.AVGR
    alpha: float = 30.0
    step: float = 0.1

    def __post_init__(self) -> None:
        if not (0 <= self.alpha <= 1000 and 0 < self.step <= 10):
            raise InputError(
                "αVGR needs an α from 0 to 1000, and a Δh above 0 and at most 10 cells. The "
                "usual values are 30 and 0.1."
            )

    def response(self, radial: np.ndarray, cell: float) -> np.ndarray:
        """The transfer function at wavenumbers in radians per metre, for cells of `cell` metres.

        αVGR is Eqs. 14 and 15 of Alvandi et al. (2025). Their five terms reach 3e4 and cancel.
        Regrouped in powers of the first difference all terms are positive, and float32 is enough.
        """
        if self.method == Method.FFT:
            return radial
        a, height = self.alpha, self.step * cell
        phase = radial * -height
        q = np.expm1(phase)
        third, fourth = (3 * a * a + 6 * a + 2) / 6, (2 * a**3 + 9 * a * a + 11 * a + 3) / 12
        series = q * (fourth / height)
        for term in (-third, a + 0.5, -1):  # q is negative
            series += term / height
            series *= q
        phase *= a
        series *= decay(phase)
        return series


AVGR = Vertical()
FFT = Vertical(Method.FFT)


def decay(exponent: np.ndarray) -> np.ndarray:
    """exp of a negative number, kept clear of denormal floats, which are very slow."""
    return np.exp(np.maximum(exponent, -40.0))
