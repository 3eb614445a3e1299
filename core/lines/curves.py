"""Values along one line of a track, made ready to plot."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Profile:
    """The samples of a line in order of distance. x and y are in the layer's CRS."""

    distance: np.ndarray  # m
    x: np.ndarray
    y: np.ndarray
    good: np.ndarray
    curves: dict[str, np.ndarray]

    def nearest(self, distance: float) -> int:
        return int(np.abs(self.distance - distance).argmin())

    def shifts(self) -> dict[str, float]:
        """What to add to each curve to bring it beside the last one; 0 where it is near already.

        A temperature bias is hundreds of mGal, and would flatten every curve on a shared axis.
        """
        levels, spread = {}, 0.0
        for name, values in self.curves.items():
            usable = values[self.good & np.isfinite(values)]
            if usable.size:
                levels[name], spread = float(np.median(usable)), max(spread, np.ptp(usable))
        base = next(reversed(levels.values()), 0.0)
        gaps = {name: base - levels.get(name, base) for name in self.curves}
        return {name: gap if abs(gap) > 3 * spread > 0 else 0.0 for name, gap in gaps.items()}
