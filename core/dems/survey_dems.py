"""The local DEM, the regional one and the geoid of a survey, from public tiles."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ..constants import CAP_RADIUS
from ..feedback import InputError, Messages, Progress, counted, silent, stage
from ..geodesy import Pair, geocentric
from ..grid import Raster
from ..reductions.outliers import distance_if_far
from ..terrain.dem import Dem
from .coverage import Coverage, dem_coverage
from .sheet import TileSheet
from .tiles import EGM2008, ETOPO, GLO_30, GLO_90, DemTile, Product, tiles_within

MOST_CELLS = 600_000_000  # of a DEM, which is then a file of 2.4 GB
_MARGIN = 3  # cells beyond the radius, so that the ground is known right out to it
_METRES_PER_DEGREE = 111_700.0  # of latitude, at the most
_ISLAND = 10.0  # m: lower ground in the regional DEM may be a reef or a shoal


class TileStore(Protocol):
    """Where tiles come from."""

    def title(self, product: Product) -> str:
        """The place in a few words, for messages."""

    def open(self, tile: DemTile, progress: Progress) -> Raster | None:
        """None only if the place answers that it has no such file; a failure is an error."""

    def note_absent(self, tile: DemTile) -> None:
        """The tile is rightly absent, and need not be asked for again."""


@dataclass(frozen=True)
class DemRequest:
    radius: float = CAP_RADIUS  # m from the stations, of the regional DEM
    local_radius: float = 20_000.0  # of the local one; it is never more than `radius`
    fine: bool = True  # 30 m cells; else 90 m
    geoid: bool = False


@dataclass(frozen=True)
class CreditedRaster:
    raster: Raster
    products: list[Product]  # whose `credit` goes with it


@dataclass(frozen=True)
class SurveyDems:
    local: CreditedRaster
    regional: CreditedRaster
    geoid: CreditedRaster | None
    messages: Messages


def survey_dems(
    longitude: ArrayLike,
    latitude: ArrayLike,
    store: TileStore,
    request: DemRequest | None = None,
    progress: Progress = silent,
) -> SurveyDems:
    """Fetch the tiles that a survey needs, and join them.

    Parameters
    ----------
    longitude, latitude
        Of the stations, in WGS 84 degrees. NaN is left out.
    store
        Fetches the tiles; the core itself connects to nothing.
    request
        The radii in metres, the cell size, and whether the geoid is wanted.

    Returns
    -------
    SurveyDems
        Rasters in degrees, of metres above the EGM2008 geoid. The local DEM is Copernicus GLO-30,
        or GLO-90 where that has no tile, with the sea as 0. The regional one is ETOPO 2022, with
        depths. The geoid is in metres above the WGS 84 ellipsoid.
    """
    request, messages = request or DemRequest(), Messages()
    lon, lat = np.atleast_1d(longitude).astype(float), np.atleast_1d(latitude).astype(float)
    placed = np.isfinite(lon + lat)
    messages.warn_rows(~placed, "station", "with no position: left out.")
    places = lon[placed], lat[placed]
    near = min(request.local_radius, request.radius) + _margin(GLO_90)
    wide = request.radius + _margin(ETOPO)
    near_box, wide_box = dem_coverage(*places, near), dem_coverage(*places, wide)
    products = _local_products(near_box, wide_box, places, request.fine, messages)

    tiles = tiles_within(ETOPO, *places, wide, stage(progress, 0, 0))
    regional = TileSheet(_all_of(tiles, store, stage(progress, 0, 0.2)), wide_box)
    tiles = tiles_within(products[0], *places, near, stage(progress, 0.2, 0.2))
    found, absent = _first_of(tiles, products, store, stage(progress, 0.2, 0.8))
    sea, land = _sea_and_land(absent, regional, places, store, messages)
    for tile in (*sea, *found):
        finer = products if tile in sea else products[: products.index(tile.product)]
        for product in finer:
            store.note_absent(replace(tile, product=product))
    if coarse := [tile.name for tile in found if tile.product != products[0]]:
        messages.note(
            f"{GLO_30.title} lacks {counted(len(coarse), 'tile')}, so 90 m cells were "
            f"interpolated there: {', '.join(coarse[:6])}."
        )
    local = TileSheet(list(found.values()), near_box, sea, land, regional.frame)
    geoid = None
    if request.geoid:
        whole = _all_of([DemTile(EGM2008)], store, stage(progress, 0.8, 1))
        box = dem_coverage(*places, _margin(EGM2008))
        geoid = CreditedRaster(TileSheet(whole, box), [EGM2008])
    used = [product for product in products if any(tile.product == product for tile in found)]
    return SurveyDems(
        CreditedRaster(local, used), CreditedRaster(regional, [ETOPO]), geoid, messages
    )


def _margin(product: Product) -> float:
    return _MARGIN * product.cell * _METRES_PER_DEGREE


def _local_products(
    near: Coverage, wide: Coverage, places: Pair, fine: bool, messages: Messages
) -> list[Product]:
    """The finest whose cells are not too many, and its fallback."""

    def fits(product: Product, box: Coverage) -> bool:
        area = (box.unwrapped_east - box.west) * (box.north - box.south)
        if product != ETOPO:  # towards the poles, its columns are further apart
            nearest = max(box.south, -box.north, 0)
            area /= (1, 1.5, 2, 3, 5, 10)[np.searchsorted((50, 60, 70, 80, 85), nearest)]
        return area / product.cell**2 <= MOST_CELLS

    if not (fits(GLO_90, near) and fits(ETOPO, wide)):
        strays = int(np.isfinite(distance_if_far(geocentric(*places))).sum())
        remedy = "Select a part of the survey, or shorten the radii."
        if strays:
            remedy = f"Check the position of the {counted(strays, 'station')} far from the rest."
        raise InputError(
            f"The stations need a DEM of {near.unwrapped_east - near.west:.1f}° by "
            f"{near.north - near.south:.1f}°, which is too large for one file. {remedy}"
        )
    if fine and not fits(GLO_30, near):
        messages.warn(
            "The area is too large for 30 m cells, so 90 m ones were taken. For 30 m, select a "
            "part of the survey, or shorten the radius of the detailed DEM."
        )
    return [GLO_30, GLO_90] if fine and fits(GLO_30, near) else [GLO_90]


def _all_of(tiles: Sequence[DemTile], store: TileStore, progress: Progress) -> list[Raster]:
    """Tiles of a product that covers the whole Earth."""
    found, absent = _first_of(tiles, [tiles[0].product], store, progress)
    if absent:
        product = absent[0].product
        raise InputError(
            f"{store.title(product)} has no file {absent[0].name}. The {product.title} covers land "
            "and sea, so it should be there: put it in the mirror, or check the mirror's address."
        )
    return list(found.values())


def _first_of(
    tiles: Sequence[DemTile], products: Sequence[Product], store: TileStore, progress: Progress
) -> tuple[dict[DemTile, Raster], list[DemTile]]:
    """Each tile from the first of `products` that has it, and those that none has."""
    found, absent = {}, []
    for done, place in enumerate(tiles):
        share = stage(progress, done / len(tiles), (done + 1) / len(tiles))
        for tile in (replace(place, product=product) for product in products):
            share(0.0)
            if (raster := store.open(tile, share)) is not None:
                found[tile] = raster
                break
        else:
            absent.append(place)
    return found, absent


def _sea_and_land(
    absent: Sequence[DemTile],
    regional: TileSheet,
    places: Pair,
    store: TileStore,
    messages: Messages,
) -> tuple[list[DemTile], list[DemTile]]:
    """Copernicus has no tile where all is sea. The regional DEM tells if that is the reason."""
    sea: list[DemTile] = []
    land: list[DemTile] = []
    lon, lat = regional.axes(*(slice(0, size) for size in regional.frame.shape))
    for tile in absent:
        rows = np.flatnonzero(tile.holds(np.array(tile.west), lat))
        columns = np.flatnonzero(tile.holds(lon, np.array(tile.south + 0.5)))
        dry = False
        if rows.size and columns.size:
            heights = regional.read(
                slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)
            )
            dry = bool((heights[:, columns - columns[0]] > _ISLAND).any())
        (land if dry else sea).append(tile)
    if sea:
        messages.note(
            f"{counted(len(sea), 'tile')} of open sea, for which there is no file: the DEM is 0 "
            "there, and the regional DEM has the depths."
        )
    if not land:
        return sea, land
    problem = (
        f"{store.title(land[0].product)} has no file for {counted(len(land), 'tile')} with land, "
        f"such as {land[0].name}."
    )
    inside = np.any([tile.holds(*places) for tile in land], axis=0)
    cells = regional.frame.cell(places[0][inside], places[1][inside])
    if inside.any() and (Dem(regional, None).sample(*cells) > 0).any():
        raise InputError(
            f"{problem} Stations stand there. Put the tile in the mirror, or use a DEM of your own."
        )
    messages.warn(f"{problem} The DEM has no data there, and the regional DEM will stand in.")
    return sea, land
