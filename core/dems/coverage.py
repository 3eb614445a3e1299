"""The area of DEM that a survey needs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..feedback import InputError
from ..geodesy import displaced, radii_of_curvature, utm_epsg, wrap_longitude


@dataclass(frozen=True)
class Coverage:
    """A box in degrees. `west` is greater than `east` where it crosses the 180° meridian."""

    west: float
    south: float
    east: float
    north: float
    utm_epsg: int

    @property
    def utm_zone(self) -> str:
        zone, half = self.utm_epsg % 100, "N" if self.utm_epsg < 32700 else "S"
        return f"UPS {half}" if zone > 60 else f"{zone}{half}"

    @property
    def unwrapped_east(self) -> float:
        """`east`, counted on past 180° where the box crosses that."""
        return self.east if self.west < self.east else round(self.east + 360, 4)

    def longitude_ranges(self) -> list[tuple[float, float]]:
        if self.west < self.east:
            return [(self.west, self.east)]
        return [(self.west, 180.0), (-180.0, self.east)]


def _unwrapped(longitude: np.ndarray) -> np.ndarray:
    """Longitudes cut at the widest gap between them."""
    ordered = np.sort(longitude % 360)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    return wrap_longitude(longitude, ordered[gaps.argmax()] + gaps.max() / 2 - 180)


def dem_coverage(longitude: ArrayLike, latitude: ArrayLike, radius: float) -> Coverage:
    """The box that holds a circle about every station.

    Parameters
    ----------
    longitude, latitude
        Degrees. NaN is left out.
    radius
        Metres on the ellipsoid.

    Returns
    -------
    Coverage
        In degrees, rounded outwards to four decimals.
    """
    longitude, latitude = np.asarray(longitude, float), np.asarray(latitude, float)
    placed = np.isfinite(longitude) & np.isfinite(latitude)
    if not placed.any():
        raise InputError("No station has a position. Load the table as points, with its CRS.")
    longitude, latitude = _unwrapped(longitude[placed]), latitude[placed]
    extremes = np.array([latitude.min(), latitude.max()])
    beyond_pole, (south, north) = displaced(0.0, extremes, np.zeros(2), np.array([-radius, radius]))
    south, north = np.where(np.abs(beyond_pole) > 90, [-90, 90], [south, north])
    sine = np.sin(radius / radii_of_curvature(latitude)[1]) / np.cos(np.radians(latitude))
    half_width = np.degrees(np.arcsin(np.minimum(sine, 1)))
    west, east = (longitude - half_width).min(), (longitude + half_width).max()
    west, south = np.floor(np.array([west, south]) * 1e4) / 1e4
    east, north = np.ceil(np.array([east, north]) * 1e4) / 1e4
    if max(-south, north) >= 90 or east - west >= 360:
        west, east = -180, 180
    else:
        west, east = (west + 180) % 360 - 180, 180 - (180 - east) % 360
    zone = utm_epsg((longitude.min() + longitude.max()) / 2, extremes.mean())
    return Coverage(round(float(west), 4), float(south), round(float(east), 4), float(north), zone)
