"""Heights above the ellipsoid, as GNSS gives them, to heights above sea level."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..feedback import InputError, Messages
from ..geodesy import mean_longitude
from ..grid import Raster
from ..quantities.names import HEIGHT_NAMES, is_ellipsoidal
from ..quantities.ranges import within
from ..quantities.words import words_of
from ..terrain.box import read_in_pieces
from ..terrain.dem import Dem, centred_on

GEOID_RANGE = (-115.0, 95.0)  # m: the geoid lies from −107 m, off Sri Lanka, to 86 m, in New Guinea
_SEA_LEVEL_WORDS = HEIGHT_NAMES.favoured - {"survey", "surveyed"}  # GNSS surveys too


def geoid_heights(longitude: ArrayLike, latitude: ArrayLike, geoid: Raster) -> np.ndarray:
    """The geoid's height N above the ellipsoid, interpolated bilinearly as PROJ does.

    Parameters
    ----------
    longitude, latitude
        In degrees. They, and the raster, may each run from −180 or from 0.
    geoid
        N in metres, in any CRS.

    Returns
    -------
    ndarray
        Metres; NaN off the raster.
    """
    lon, lat = np.array(longitude, float, ndmin=1), np.array(latitude, float, ndmin=1)
    surface = Dem(centred_on(geoid, mean_longitude(lon) if np.isfinite(lon).any() else 0), None)
    cells = surface.raster.frame.cell_of_lonlat(lon, lat)
    heights = read_in_pieces(surface.sample, *cells, surface.nodes)
    known = heights[np.isfinite(heights)]
    if not within(known, GEOID_RANGE).all():
        raise InputError(
            f"The geoid raster holds {known[np.abs(known).argmax()]:,.0f} at the survey, but the "
            "geoid is everywhere within 107 m of the ellipsoid. Choose a geoid model in metres, "
            "such as EGM2008, not a DEM."
        )
    return heights


def heights_above_sea(
    longitude: ArrayLike,
    latitude: ArrayLike,
    height: ArrayLike,
    geoid: Raster,
    messages: Messages,
) -> np.ndarray:
    """Orthometric heights from ellipsoidal ones: H = h − N.

    Parameters
    ----------
    longitude, latitude, geoid
        As for `geoid_heights`.
    height
        h, in metres above the ellipsoid, with NaN for no-data codes.
    messages
        Gets the range of N, and counts the stations off the raster.

    Returns
    -------
    ndarray
        H in metres; NaN off the raster.
    """
    undulation = geoid_heights(longitude, latitude, geoid)
    covered = np.isfinite(undulation)
    if not covered.any():
        raise InputError(
            "No station lies on the geoid raster. Choose one that covers the survey, and check the "
            "CRS of both."
        )
    placed = np.isfinite(np.add(longitude, latitude))
    messages.warn_rows(placed & ~covered, "station", "outside the geoid raster: left NULL.")
    low, high = undulation[covered].min(), undulation[covered].max()
    messages.note(
        f"The heights were taken as ellipsoidal, and the geoid's height of {low:.2f} to "
        f"{high:.2f} m was subtracted."
    )
    return np.asarray(height, float) - undulation


def check_height_datum(
    name: str, with_geoid: bool, messages: Messages, ellipsoidal: bool = False
) -> None:
    """Warn where the name of the height column contradicts the choice of a geoid, or of none.

    `ellipsoidal` is what the column's record says, whatever its name.
    """
    if ellipsoidal or is_ellipsoidal(name):
        if not with_geoid:
            messages.warn(
                f'The heights in "{name}" are said to be above the ellipsoid, but they were used '
                "as heights above sea level. That shifts a Bouguer anomaly by 0.2 mGal for "
                "each metre of the geoid's height, and puts the stations off the DEM. Choose a "
                "geoid to convert them."
            )
    elif with_geoid and _SEA_LEVEL_WORDS.intersection(words_of(name)):
        messages.warn(
            f'The name "{name}" says that the heights are above sea level already, but the geoid '
            "was subtracted from them. Clear the geoid, or choose the ellipsoidal heights."
        )
