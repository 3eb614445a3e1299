"""What the stations' heights above the DEM say of both."""

from __future__ import annotations

import numpy as np

from ...feedback import Messages
from ...quantities.units import FOOT
from ...statistics import robust_sigma
from ..settings import StationFit

FIT = '"Stations off the DEM\'s surface" (STATION_FIT)'
SUSPECT_OFFSET = 10.0  # m; more than a DEM's usual bias, less than most geoid heights
HIGHEST_GEOID = 110.0  # m, up or down
FAR_OFF = 50.0  # m; more than trees, roofs and a cliff's edge put between a station and a DEM
FAR_OFF_SIGMAS = 8.0  # a DEM's errors have long tails
UNDER_WATER = 1.0  # m; more than a tide or the draught of a boat's meter is usually rounded to


def check_afloat(height: np.ndarray, level: np.ndarray, messages: Messages) -> None:
    """Warn of stations over water that are below its surface, at this level."""
    under = height < level - UNDER_WATER
    messages.warn_rows(
        under & (level == 0),
        "station",
        "below sea level: treated as under water. If this is dry land, outline it as dry land "
        "(DRY_LAND), or set the water density to 0 where there is no sea at all.",
    )
    messages.warn_rows(
        under & (level != 0),
        "station",
        "below the level of a lake: treated as under water. Check the outlines and the levels of "
        "the lakes (LAKES).",
    )


def check_offsets(
    height: np.ndarray,
    ground: np.ndarray,
    cell: np.ndarray,
    fit: StationFit,
    messages: Messages,
    geoid: bool = True,
) -> np.ndarray:
    """Warn where land stations are off the DEM as a group, and return which are so on their own.

    `geoid` says whether the user can be offered one.
    """
    if not len(height):
        return np.zeros(0, bool)
    offset = height - ground
    median, scatter = float(np.median(offset)), robust_sigma(offset)
    feet = _unit_hint(height, ground)
    if abs(median) > SUSPECT_OFFSET and (feet or abs(median) > 3 * scatter / np.sqrt(len(offset))):
        found = f"The stations are off the DEM as a group: their median offset is {median:+.1f} m "
        if feet or fit != StationFit.LEAVE:
            messages.warn(f"{found}(dem_dz). {feet or _other_causes(median, geoid)}")
        else:
            messages.note(f"{found}(dem_dz). They were left there, as is set.")
    limit = np.maximum(np.maximum(FAR_OFF, cell), FAR_OFF_SIGMAS * scatter)
    return (np.abs(offset - median) > limit) & (fit != StationFit.LEAVE)


def _other_causes(median: float, geoid: bool) -> str:
    where = "airborne" if median > 0 else "underground, in a mine or a borehole"
    causes = f'If they are {where}, set {FIT} to "Leave both". '
    if geoid and abs(median) < HIGHEST_GEOID:
        causes += "If their heights are above the ellipsoid, as from GNSS, give a geoid (GEOID). "
    return causes + "Otherwise check that both are in metres above sea level."


def _unit_hint(height: np.ndarray, ground: np.ndarray) -> str:
    for feet, metres, whose in ((height, ground, "stations'"), (ground, height, "DEM's")):
        if np.median(np.abs(feet * FOOT - metres)) < 0.1 * np.median(np.abs(feet - metres)):
            return f"The {whose} heights look like feet: set their unit."
    return ""
