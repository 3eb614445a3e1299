"""A DEM of heights above the ellipsoid, read as heights above sea level."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..feedback import InputError, Messages
from ..grid import Frame, Raster
from ..quantities.dummies import blank_impossible_heights
from ..reductions.geoid import geoid_heights
from .box import Box
from .dem import Dem, centred_on

_UNCOVERED = (
    "The geoid raster does not cover the DEM. Choose a wider one, and check the CRS of both."
)


@dataclass(frozen=True)
class _LessGeoid:
    dem: Raster
    geoid: Dem

    @property
    def frame(self) -> Frame:
        return self.dem.frame

    def read(self, rows: slice, columns: slice) -> np.ndarray:
        values = blank_impossible_heights(self.dem.read(rows, columns))
        land = np.isfinite(values) & (values != 0)
        box = Box(columns.start, rows.start, columns.stop, rows.stop)
        values[land] -= self.geoid.resampled(self.frame, box, land)
        if np.isnan(values[land]).any():
            raise InputError(_UNCOVERED)
        return values


def dem_above_sea(dem: Raster, geoid: Raster, messages: Messages) -> Raster:
    """The DEM less the geoid's height. Cells of exactly 0 stand for the sea, and stay 0."""
    if dem.frame.projection is None:
        raise InputError("The DEM has no CRS, so the geoid cannot be placed on it. Assign one.")
    longitude, latitude = dem.frame.lonlat(*np.transpose([dem.frame.centre]))
    middle = geoid_heights(longitude, latitude, geoid)[0]
    if np.isnan(middle):
        raise InputError(_UNCOVERED)
    messages.note(
        "The DEM's heights were taken as ellipsoidal, and the geoid's height was subtracted: "
        f"{middle:.2f} m in its middle."
    )
    return _LessGeoid(dem, Dem(centred_on(geoid, float(longitude[0])), None))
