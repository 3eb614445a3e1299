"""Values along one line of a track, made ready to plot."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

_GAP_STEPS = 5  # NULL rows over more than this many of a curve's usual steps break it


@dataclass(frozen=True)
class Profile:
    """The samples of a line in order of distance. x and y are in the layer's CRS."""

    distance: np.ndarray  # m
    x: np.ndarray
    y: np.ndarray
    good: np.ndarray
    curves: dict[str, np.ndarray]
    units: dict[str, str] = field(default_factory=dict)  # of the curves, where they are known

    def nearest(self, distance: float) -> int:
        """Among the samples that have a value, if any do."""
        empty = np.all([np.isnan(values) for values in self.curves.values()], axis=0)
        away = np.abs(self.distance - distance)
        return int((away if np.all(empty) else np.where(empty, np.inf, away)).argmin())

    def shifts(self) -> dict[str, float]:
        """What to add to each curve to bring it beside the last one; 0 where it is near already.

        A temperature bias is hundreds of mGal, and would flatten every curve on a shared axis.
        """
        shifts = {}
        for names in self.by_unit().values():
            levels, spread = {}, 0.0
            for name in names:
                usable = self.curves[name][self.good & np.isfinite(self.curves[name])]
                if usable.size:
                    levels[name], spread = float(np.median(usable)), max(spread, np.ptp(usable))
            base = next(reversed(levels.values()), 0.0)
            gaps = {name: base - levels.get(name, base) for name in names}
            shifts.update({n: gap if abs(gap) > 3 * spread > 0 else 0.0 for n, gap in gaps.items()})
        return shifts

    def by_unit(self) -> dict[str, list[str]]:
        """The curves that can share an axis."""
        groups: dict[str, list[str]] = {}
        for name in self.curves:
            groups.setdefault(self.units.get(name, ""), []).append(name)
        return groups

    def runs(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distances and values to draw as a line, with NaN only at the true gaps.

        A cruise logs each instrument on rows of its own, so most rows of any one field are NULL.
        """
        known = np.isfinite(values)
        distance, kept = self.distance[known], values[known]
        steps = np.diff(distance)
        if not (steps > 0).any():
            return distance, kept
        skipped = np.diff(np.flatnonzero(known)) > 1
        gaps = np.flatnonzero(skipped & (steps > _GAP_STEPS * np.median(steps[steps > 0]))) + 1
        return np.insert(distance, gaps, distance[gaps]), np.insert(kept, gaps, np.nan)
