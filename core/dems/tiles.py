"""The public elevation models, the names of their tiles, and the tiles that a survey needs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..feedback import Progress, silent
from ..geodesy import ECCENTRICITY_SQUARED, SEMIMAJOR_AXIS
from .coverage import dem_coverage

_LEAST_RADIUS = SEMIMAJOR_AXIS * (1 - ECCENTRICITY_SQUARED)  # m: on it no distance is overstated
_COPERNICUS = (
    "produced using Copernicus WorldDEM-{} © DLR e.V. 2010-2014 and © Airbus Defence and Space "
    "GmbH 2014-2018 provided under COPERNICUS by the European Union and ESA; all rights reserved"
)


@dataclass(frozen=True)
class Product:
    title: str
    degrees: int  # the side of a tile
    cell: float  # degrees from one row to the next
    stem: str  # of a file's name, from its {south} or {north} and its {west} edge
    server: str
    credit: str
    nested: bool = False  # each file lies in a folder of its own name


GLO_30 = Product(
    "Copernicus GLO-30",
    1,
    1 / 3600,
    "Copernicus_DSM_COG_10_{south}_00_{west}_00_DEM",
    "https://copernicus-dem-30m.s3.amazonaws.com",
    _COPERNICUS.format(30),
    nested=True,
)
GLO_90 = Product(
    "Copernicus GLO-90",
    1,
    3 / 3600,
    "Copernicus_DSM_COG_30_{south}_00_{west}_00_DEM",
    "https://copernicus-dem-90m.s3.amazonaws.com",
    _COPERNICUS.format(90),
    nested=True,
)
ETOPO = Product(
    "ETOPO 2022",
    15,
    15 / 3600,
    "ETOPO_2022_v1_15s_{north}{west}_surface",
    "https://www.ngdc.noaa.gov/mgg/global/relief/ETOPO2022/data/15s/15s_surface_elev_gtif",
    "NOAA National Centers for Environmental Information (2022): ETOPO 2022 15 Arc-Second Global "
    "Relief Model, doi:10.25921/fd45-gt74. Public domain",
)
EGM2008 = Product(
    "EGM2008 geoid",
    360,
    2.5 / 60,
    "us_nga_egm08_25",
    "https://cdn.proj.org",
    "EGM2008 geoid: US National Geospatial-Intelligence Agency, as distributed by PROJ",
)


@dataclass(frozen=True)
class DemTile:
    """A product's file, by its south-west corner in whole degrees."""

    product: Product
    west: int = -180
    south: int = -90

    @property
    def name(self) -> str:
        """Of the file."""
        south, north = (
            f"{'S' if edge < 0 else 'N'}{abs(edge):02d}"
            for edge in (self.south, self.south + self.product.degrees)
        )
        west = f"{'W' if self.west < 0 else 'E'}{abs(self.west):03d}"
        return self.product.stem.format(south=south, north=north, west=west) + ".tif"

    @property
    def path(self) -> str:
        """Below the provider's address."""
        return f"{self.name[:-4]}/{self.name}" if self.product.nested else self.name

    def holds(self, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
        """Whether each position is in the tile, which has its west and north edges.

        The arguments broadcast.
        """
        size, rounding = self.product.degrees, 1e-9
        across = (longitude + rounding - self.west) % 360 < size
        return across & ((self.south + size + rounding - latitude) // size == 0)


def tiles_within(
    product: Product,
    longitude: ArrayLike,
    latitude: ArrayLike,
    radius: float,
    progress: Progress = silent,
) -> list[DemTile]:
    """The tiles that come within `radius` metres of any of the positions, which are in degrees."""
    lon, lat = np.atleast_1d(longitude).astype(float), np.atleast_1d(latitude).astype(float)
    box, size = dem_coverage(lon, lat, radius), product.degrees
    lon, lat = lon[np.isfinite(lon + lat)], lat[np.isfinite(lon + lat)]
    reach = np.degrees(radius / _LEAST_RADIUS)
    columns = np.arange(box.west // size, box.unwrapped_east // size + 1)[: 360 // size]
    tiles = []
    for south in range(int(box.south // size) * size, min(int(box.north // 1) + 1, 90), size):
        near = (lat >= south - reach) & (lat <= south + size + reach)
        for west in ((columns * size + 180) % 360 - 180).astype(int).tolist():
            progress(0.0)
            tile = DemTile(product, west, south)
            if (_degrees_from(tile, lon[near], lat[near]) <= reach).any():
                tiles.append(tile)
    return tiles


def _degrees_from(tile: DemTile, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """The arc on a sphere from each position to the nearest point of the tile."""
    half = tile.product.degrees / 2
    from_middle = np.abs((longitude - tile.west - half + 180) % 360 - 180)
    across, phi = np.radians(np.maximum(from_middle - half, 0)), np.radians(latitude)
    # A meridian passes closest on the poleward side of the position's own latitude.
    closest = np.arctan2(np.sin(phi), np.cos(phi) * np.cos(across))
    edge = np.clip(closest, *np.radians([tile.south, tile.south + 2 * half]))
    haversine = np.sin((edge - phi) / 2) ** 2 + np.cos(phi) * np.cos(edge) * np.sin(across / 2) ** 2
    return np.degrees(2 * np.arcsin(np.sqrt(np.clip(haversine, 0, 1))))
