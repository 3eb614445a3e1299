"""A survey by aircraft, drone, ship or AUV, as the steps that compare its lines take it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..feedback import Progress, silent
from .overlaps import JoinedLines, in_plane, overlaps_in_plane
from .profiles import Profiles

USUAL_TOLERANCE = 50.0  # m


@dataclass(frozen=True)
class Survey:
    """One value to a row. Only rows that are `ok` are compared; all are corrected."""

    longitude: np.ndarray
    latitude: np.ndarray
    profiles: Profiles  # each in its order along the track
    ok: np.ndarray
    depth: np.ndarray | None = None
    reference: np.ndarray | None = None  # mGal, at each row's own depth
    tolerance: float = USUAL_TOLERANCE  # m between lines that repeat each other
    depth_tolerance: float = 20.0  # m: gravity at depths further apart is not the same
    height: np.ndarray | None = None  # m, of an airborne sensor

    @cached_property
    def xy(self) -> np.ndarray:
        """East + i north, in ground metres from the middle of the survey."""
        return in_plane(self.longitude, self.latitude)

    def lines(self, values: np.ndarray, progress: Progress = silent) -> JoinedLines:
        """The repeats and crossings among the rows that are ok and have a value."""
        usable = self.ok & np.isfinite(values)
        return overlaps_in_plane(self.xy, self.profiles, usable, self.tolerance, progress)
