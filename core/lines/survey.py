"""A reduced ship or AUV survey, as the steps that compare its lines take it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..feedback import Progress, silent
from .overlaps import Lines, find_overlaps
from .profiles import Profiles


@dataclass(frozen=True)
class Survey:
    """One value to a row. Only rows that are `ok` are compared; all are corrected."""

    longitude: np.ndarray
    latitude: np.ndarray
    profiles: Profiles  # each in its order along the track
    ok: np.ndarray
    depth: np.ndarray | None = None
    reference: np.ndarray | None = None  # mGal, at each row's own depth
    tolerance: float = 50.0  # m between lines that repeat each other
    depth_tolerance: float = 20.0  # m: gravity at depths further apart is not the same

    def lines(self, values: np.ndarray, progress: Progress = silent) -> Lines:
        """The repeats and crossings among the rows that are ok and have a value."""
        usable = self.ok & np.isfinite(values)
        return find_overlaps(
            self.longitude, self.latitude, self.profiles, usable, self.tolerance, progress
        )


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2))) if values.size else float("nan")
