"""Whether the ship data agree with the seabed's density, and when that can be said at all.

The residual terrain effect alone cannot tell. What it leaves, the pull of the smoothed seabed, has
the same highs and lows, and looks like too little density. So the whole relief is tested, in two
parts: a wrong density changes both alike, while a smoothed grid or a filtered ship record changes
only the fine one, and isostasy or geology that follows the relief mostly the broad one.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...feedback import Messages
from ...terrain.settings import EffectSettings

USUAL_ERROR = 0.2  # of the density contrast, where the data cannot tell
_PRIOR = np.array([USUAL_ERROR, 2 * USUAL_ERROR, 1.0])  # fine relief, broad relief, global model
_CLEAR, _CONFIRMING = 3.0, 2.0  # standard errors: to find an excess, and to bear it out
_LEAST_EXCESS = 0.1  # smaller ones arise from the errors of any bathymetry
_CONFIRMED = 0.5  # of the fine relief's excess, which the broad relief must show too


@dataclass(frozen=True)
class ReliefExcess:
    """The share by which the ship sees more of the relief's pull than was computed, ± its error."""

    fine: tuple[float, float]
    broad: tuple[float, float]

    @classmethod
    def of(cls, products: Sequence[np.ndarray]) -> ReliefExcess:
        """From weighted products of four columns: the pull of the fine relief, that of the broad,
        the global model, and the ship's anomaly less all three."""
        total = np.sum(products, axis=0)
        covariance = np.linalg.inv(total[:3, :3] + np.diag(_PRIOR**-2.0))
        pairs = np.column_stack([covariance @ total[:3, 3], np.sqrt(covariance.diagonal())])
        fine, broad, _ = map(tuple, pairs.tolist())
        return cls(fine, broad)


def advise_on_density(found: ReliefExcess, terrain: EffectSettings, messages: Messages) -> None:
    """Name a density only where fine and broad relief both ask for it."""
    (fine, fine_error), (broad, broad_error) = found.fine, found.broad
    if abs(fine) < max(_CLEAR * fine_error, _LEAST_EXCESS):
        return
    along = broad * np.sign(fine)
    agree = abs(fine - broad) < 2 * np.hypot(fine_error, broad_error) + _LEAST_EXCESS / 2
    if agree and along > max(_CONFIRMING * broad_error, _CONFIRMED * abs(fine), _LEAST_EXCESS):
        excess = np.sign(fine) * min(abs(fine), along)  # as far as both go
        density = terrain.density + excess * (terrain.density - terrain.water_density)
        messages.warn(
            f"The ship data suggest a seabed density of roughly {round(density, -2):,.0f} kg/m³, "
            f"not {terrain.density:,.0f}: both the fine and the broad relief show it. dc_sigma was "
            "raised for that; try a better density."
        )
        return
    cause = (
        "the bathymetry is smoother than the seabed"
        if fine > 0
        else "they were filtered heavily or the bathymetry is noisy"
    )
    seen = f"{abs(fine):.0%} {'more' if fine > 0 else 'less'}"
    messages.warn(
        f"The ship data show {seen} of the fine relief's pull than was computed, and dc_sigma was "
        f"raised for that. It may be that {cause}, or that the rock differs from what was entered; "
        "the broad relief does not settle which."
    )
