"""The ellipsoid, and what the core needs to know of a coordinate system."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

SEMIMAJOR_AXIS = 6378137.0
FLATTENING = 1 / 298.257222101  # GRS80
ECCENTRICITY_SQUARED = FLATTENING * (2 - FLATTENING)

Pair = tuple[np.ndarray, np.ndarray]


class Projection(Protocol):
    """A coordinate system. Points that cannot be transformed become NaN."""

    @property
    def geographic(self) -> bool:
        """Whether x and y are longitude and latitude."""

    def to_lonlat(self, x: np.ndarray, y: np.ndarray) -> Pair: ...

    def from_lonlat(self, longitude: np.ndarray, latitude: np.ndarray) -> Pair: ...


class Degrees:
    """The projection whose x and y are longitude and latitude."""

    geographic = True

    def to_lonlat(self, x: np.ndarray, y: np.ndarray) -> Pair:
        return np.asarray(x, float), np.asarray(y, float)

    from_lonlat = to_lonlat


def wrap_longitude(longitude: ArrayLike, centre: float = 0.0) -> np.ndarray:
    """The same longitudes within 180° of `centre`."""
    degrees = np.asarray(longitude, float)
    return degrees - 360.0 * np.round((degrees - centre) / 360.0)


def mean_longitude(longitude: ArrayLike) -> float:
    """The mean direction of longitudes, right across the 180° meridian too."""
    angle = np.radians(longitude)
    return float(np.degrees(np.arctan2(np.nanmean(np.sin(angle)), np.nanmean(np.cos(angle)))))


def radii_of_curvature(latitude: ArrayLike) -> Pair:
    """The meridional and the prime vertical radius, in metres."""
    w2 = 1 - ECCENTRICITY_SQUARED * np.sin(np.radians(latitude)) ** 2
    prime = SEMIMAJOR_AXIS / np.sqrt(w2)
    return prime * (1 - ECCENTRICITY_SQUARED) / w2, prime


def geocentric(longitude: ArrayLike, latitude: ArrayLike, height: ArrayLike = 0.0) -> np.ndarray:
    """Earth-centred coordinates in metres, with X, Y and Z on the last axis."""
    lam, phi = np.radians(longitude), np.radians(latitude)
    prime = radii_of_curvature(latitude)[1]
    across = (prime + height) * np.cos(phi)
    up = (prime * (1 - ECCENTRICITY_SQUARED) + height) * np.sin(phi)
    return np.stack(np.broadcast_arrays(across * np.cos(lam), across * np.sin(lam), up), axis=-1)


def local_offsets(
    longitude: ArrayLike,
    latitude: ArrayLike,
    origin_longitude: ArrayLike,
    origin_latitude: ArrayLike,
) -> Pair:
    """Ground metres east and north of an origin, in an azimuthal equidistant plane.

    The arguments broadcast. Distance from the origin is right to a few centimetres at 200 km.
    """
    chord = geocentric(longitude, latitude) - geocentric(origin_longitude, origin_latitude)
    x, y, z = chord[..., 0], chord[..., 1], chord[..., 2]
    lam, phi = np.radians(origin_longitude), np.radians(origin_latitude)
    outward = np.cos(lam) * x + np.sin(lam) * y
    east = np.cos(lam) * y - np.sin(lam) * x
    north = np.cos(phi) * z - np.sin(phi) * outward
    meridional, prime = radii_of_curvature(origin_latitude)
    diameter = 2 * np.sqrt(meridional * prime)
    arc = diameter * np.arcsin(np.minimum(np.sqrt(x * x + y * y + z * z) / diameter, 1.0))
    stretch = arc / np.maximum(np.hypot(east, north), 1e-9)
    return east * stretch, north * stretch


def displaced(longitude: ArrayLike, latitude: ArrayLike, east: ArrayLike, north: ArrayLike) -> Pair:
    """The inverse of `local_offsets`: the longitude and latitude at an offset from an origin."""
    meridional, prime = radii_of_curvature(latitude)
    phi = np.radians(latitude)
    step_east, step_north = np.array(east, float), np.array(north, float)
    for _ in range(4):  # a step on the sphere, then corrections for the flattening
        u, v = step_east / prime, step_north / meridional
        angle = np.hypot(u, v)
        sinc = np.sinc(angle / np.pi)
        outward = np.cos(phi) * np.cos(angle) - np.sin(phi) * sinc * v
        polar = np.sin(phi) * np.cos(angle) + np.cos(phi) * sinc * v
        lon = np.asarray(longitude) + np.degrees(np.arctan2(u * sinc, outward))
        lat = np.degrees(np.arctan2(polar, np.hypot(outward, u * sinc)))
        got_east, got_north = local_offsets(lon, lat, longitude, latitude)
        step_east, step_north = step_east + east - got_east, step_north + north - got_north
    return lon, lat


@dataclass(frozen=True)
class LocalPlane:
    """A survey's own projection: ground metres east and north of its middle."""

    longitude: float
    latitude: float
    geographic = False

    @classmethod
    def around(cls, longitude: ArrayLike, latitude: ArrayLike) -> LocalPlane:
        """The plane about the mean of these positions. NaN is left out."""
        return cls(mean_longitude(longitude), float(np.nanmean(np.asarray(latitude, float))))

    def from_lonlat(self, longitude: ArrayLike, latitude: ArrayLike) -> Pair:
        return local_offsets(longitude, latitude, self.longitude, self.latitude)

    def to_lonlat(self, x: ArrayLike, y: ArrayLike) -> Pair:
        return displaced(self.longitude, self.latitude, x, y)


def local_plane(longitude: ArrayLike, latitude: ArrayLike) -> Pair:
    """Ground metres east and north of the points' own middle."""
    return LocalPlane.around(longitude, latitude).from_lonlat(longitude, latitude)


def track_steps(places: np.ndarray) -> np.ndarray:
    """The metres from each place to the next.

    `places` has a row for each: `geocentric` coordinates, or metres in a plane.
    """
    return np.linalg.norm(np.diff(places, axis=0), axis=1)


def track_distance(places: np.ndarray) -> np.ndarray:
    """The metres run from the first of `places`. A row with NaN is passed over, and gets NaN."""
    known = np.isfinite(places).all(axis=1)
    distance = np.full(len(places), np.nan)
    distance[known] = np.append(0.0, np.cumsum(track_steps(places[known])))
    return distance


def is_true_scale(scale: ArrayLike, true: ArrayLike = 1.0) -> bool:
    """Whether map units may be taken for ground metres, so that round numbers stay round.

    `scale` is ground metres per map unit. 1% admits UTM and national grids, which are within 0.2%
    in their zones, and not Web Mercator beyond 8° of latitude.
    """
    return bool(np.abs(np.subtract(scale, true)).max() < 0.01)


def utm_epsg(longitude: float, latitude: float) -> int:
    """The EPSG code of the WGS 84 UTM zone at a point, or of UPS near a pole."""
    if latitude > 84 or latitude < -80:
        return 32661 if latitude > 0 else 32761
    return (32601 if latitude >= 0 else 32701) + int((longitude + 180) % 360 // 6)
