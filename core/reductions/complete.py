"""From stations and DEMs to the complete Bouguer anomaly, its error and its suspect stations."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Optional

import numpy as np
from numpy.typing import ArrayLike

from ..feedback import InputError, Messages, Progress, silent, stage
from ..grid import Raster
from ..quantities.units import density_in_si
from ..terrain.correction import TerrainCorrection, terrain_correction
from ..terrain.masses.bodies import Bodies
from ..terrain.settings import StationFit, TerrainSettings
from .bouguer import (
    Anomalies,
    BouguerSettings,
    bouguer_anomalies,
    gravity_in_mgal,
    plate,
    possible_heights,
    station_columns,
)
from .normal import height_change
from .qc import Suspects

USUAL_GRAVITY_ERROR = 0.02  # mGal: a modern meter, in loops that close
USUAL_HEIGHT_ERROR = 0.1  # m: differential GNSS and a geoid, within one survey
LARGEST_CORRECTION = 900.0  # mGal, more than over the deepest trench

Corrector = Callable[[Optional[np.ndarray]], TerrainCorrection]
"""Computes the terrain correction for the stations' heights, or for None: on the DEM."""


@dataclass(frozen=True)
class StationErrors:
    """Standard errors, one for all stations or one for each.

    Where `height` is None it is `USUAL_HEIGHT_ERROR`, or the DEM's for heights from the DEM.
    """

    gravity: ArrayLike = USUAL_GRAVITY_ERROR  # mGal
    height: ArrayLike | None = None  # m


@dataclass(frozen=True)
class GivenCorrection:
    """A terrain correction that the stations have already, in mGal, with its standard error."""

    tc: ArrayLike
    sigma: ArrayLike = np.nan


@dataclass(frozen=True)
class CompleteAnomalies:
    """One value for each station; NaN where it could not be computed."""

    longitude: np.ndarray
    latitude: np.ndarray
    height: np.ndarray  # m: as given, or from the DEM
    density: float  # kg/m³
    simple: Anomalies
    terrain: TerrainCorrection | None  # the part that was computed from DEMs
    tc: np.ndarray  # mGal: computed plus given
    tc_per_density: np.ndarray  # mGal per kg/m³ of rock
    tc_sigma: np.ndarray  # mGal
    cba: np.ndarray  # mGal: sba + tc
    cba_sigma: np.ndarray  # mGal
    suspects: Suspects
    messages: Messages

    @property
    def corrected(self) -> bool:
        """Whether any station has a complete anomaly."""
        return bool(np.isfinite(self.cba).any())


def complete_bouguer_anomalies(
    longitude: ArrayLike,
    latitude: ArrayLike,
    height: ArrayLike | None,
    gravity: ArrayLike,
    dems: Sequence[Raster],
    settings: BouguerSettings | None = None,
    terrain: TerrainSettings | None = None,
    errors: StationErrors = StationErrors(),
    progress: Progress = silent,
    bodies: Bodies | None = None,
) -> CompleteAnomalies:
    """Reduce observed gravity to the complete Bouguer anomaly: cba = sba + tc.

    Parameters
    ----------
    longitude, latitude
        Geodetic, in degrees.
    height
        In metres above sea level; see `heights_above_sea` for GNSS heights. With None the stations
        stand on the DEM.
    gravity
        Absolute, in mGal.
    dems
        One DEM, or a local and a regional one, each with a projection and in metres.
    settings, terrain
        For `bouguer_anomalies` and `terrain_correction`. One that is left out takes the other's
        density and curvature.
    errors
        Those of the gravity and the heights; see `anomaly_sigma`.
    progress
        Gets the share done, and may raise `Cancelled`.
    bodies
        Lakes, ice, dry basins and a map of density.

    Returns
    -------
    CompleteAnomalies
        Every term in mGal, the standard errors, and the suspect stations.
    """
    if settings is None:
        terrain = terrain or TerrainSettings()
        settings = BouguerSettings(terrain.density, curvature=terrain.curvature)
    used = terrain or TerrainSettings(settings.density, curvature=settings.curvature)
    densities = [density_in_si(part.density, Messages()) for part in (settings, used)]
    if not np.isclose(densities[0], densities[1]) or settings.curvature != used.curvature:
        raise InputError(
            "The plate and the terrain correction differ in density or in curvature. Give both "
            "settings the same."
        )
    if any(dem.frame.projection is None for dem in dems):
        raise InputError("A DEM has no projection, so the stations cannot be placed. Give it one.")
    lon, lat, observed = station_columns(longitude=longitude, latitude=latitude, gravity=gravity)

    def correct(heights: np.ndarray | None) -> TerrainCorrection:
        return terrain_correction(lon, lat, heights, dems, used, stage(progress, 0, 0.95), bodies)

    result = reduce_survey(
        lon,
        lat,
        height,
        observed,
        settings,
        correct,
        errors=errors,
        fit=used.station_fit,
        progress=stage(progress, 0.95, 1),
    )
    result.suspects.warn(result.messages, "")
    return result


def reduce_survey(
    longitude: ArrayLike,
    latitude: ArrayLike,
    height: ArrayLike | None,
    gravity: ArrayLike,
    settings: BouguerSettings,
    correct: Corrector | None = None,
    given: GivenCorrection | None = None,
    errors: StationErrors = StationErrors(),
    fit: StationFit = StationFit.BEND_DEM,
    progress: Progress = silent,
) -> CompleteAnomalies:
    """`complete_bouguer_anomalies` with a terrain correction from anywhere, or with none.

    What `correct` computes and what is `given` are added. `progress` is for the steps after that.
    The caller warns of the suspects.
    """
    messages = Messages()
    density = rock_density(settings.density, messages)
    lon, lat, observed, surveyed = station_columns(
        longitude=longitude,
        latitude=latitude,
        gravity=gravity,
        height=np.nan if height is None else height,
    )
    # Bad gravity or heights should not wait for a long terrain correction to be found.
    gravity_in_mgal(observed, settings.gravity_offset, messages)
    heights = None if height is None and correct else possible_heights(surveyed, messages)
    terrain = correct(heights) if correct else None
    if terrain is not None:
        messages.extend(terrain.messages)
        surveyed = terrain.height if heights is None else surveyed
    simple = bouguer_anomalies(lat, surveyed, observed, settings)
    messages.extend(simple.messages)
    at = np.where(np.isfinite(simple.bullard_a), surveyed, np.nan)

    tc, per_density, tc_sigma = _sum_of_corrections(terrain, given, density, len(at), messages)
    cba = simple.sba + tc
    aloft = np.zeros(len(at), bool)
    height_error = USUAL_HEIGHT_ERROR if errors.height is None else errors.height
    if terrain is not None:
        aloft = terrain.afloat | (fit == StationFit.LEAVE and heights is not None)
        if heights is None and errors.height is None:
            height_error = np.where(terrain.afloat, USUAL_HEIGHT_ERROR, terrain.dem_error)
    sigma = anomaly_sigma(lat, density, errors.gravity, height_error, tc_sigma, aloft)
    suspects = find_suspects(
        lon, lat, cba if np.isfinite(cba).any() else simple.sba, terrain, progress
    )
    return CompleteAnomalies(
        lon,
        lat,
        at,
        density,
        simple,
        terrain,
        tc,
        per_density,
        tc_sigma,
        cba,
        np.where(np.isfinite(cba), sigma, np.nan),
        suspects,
        messages,
    )


def anomaly_sigma(
    latitude: ArrayLike,
    density: float,
    gravity_error: ArrayLike,
    height_error: ArrayLike,
    tc_sigma: ArrayLike,
    aloft: ArrayLike = False,
) -> np.ndarray:
    """The standard error of a complete Bouguer anomaly: σ² = σg² + (k σh)² + σtc².

    One height enters both the free-air and the plate term, so their errors partly cancel:
    k = 0.3086 − 2πGρ, or 0.197 mGal/m at 2670 kg/m³.

    Parameters
    ----------
    latitude
        In degrees.
    density
        ρ in kg/m³.
    gravity_error, height_error, tc_sigma
        σg in mGal, σh in metres, and σtc in mGal for a true height.
    aloft
        True where the modelled ground does not follow the station's height, as under a ship or an
        aircraft. The terrain correction then gives back what the plate takes, and k = 0.3086.

    Returns
    -------
    ndarray
        σ in mGal.
    """
    per_metre = -height_change(latitude, 1.0) - np.where(aloft, 0.0, plate(1.0, density))
    return np.hypot(np.hypot(gravity_error, per_metre * np.asarray(height_error)), tc_sigma)


def rock_density(value: float, messages: Messages) -> float:
    """The density of the reduction in kg/m³, whichever unit it was given in."""
    return TerrainSettings(value).densities(messages)[0]


def find_suspects(
    longitude: np.ndarray,
    latitude: np.ndarray,
    anomaly: np.ndarray,
    terrain: TerrainCorrection | None,
    progress: Progress = silent,
) -> Suspects:
    """Every check of a reduced survey."""
    suspects = Suspects(len(anomaly))
    suspects.check_positions(longitude, latitude)
    if terrain is not None:
        suspects.check_dem(terrain.off_dem, terrain.dem_dz)
    suspects.check_anomalies(longitude, latitude, anomaly, progress)
    return suspects


def _sum_of_corrections(
    terrain: TerrainCorrection | None,
    given: GivenCorrection | None,
    density: float,
    count: int,
    messages: Messages,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """tc, its part for each kg/m³ of rock, and its standard error."""
    nothing = np.full(count, np.nan if terrain is None and given is None else 0.0)
    tc, per_density, sigma = nothing, nothing, nothing
    if given is not None:
        tc, sigma, _ = station_columns(tc=given.tc, sigma=given.sigma, gravity=nothing)
        tc = np.where(np.abs(tc) < LARGEST_CORRECTION, tc, np.nan)
        per_density = tc / density
        messages.warn_rows(
            np.isnan(tc),
            "station",
            f"with no terrain correction in the field, or one beyond {LARGEST_CORRECTION:g} mGal: "
            "no complete Bouguer anomaly there.",
        )
    if terrain is None:
        return tc, per_density, sigma
    return tc + terrain.tc, per_density + terrain.per_density, np.hypot(sigma, terrain.sigma)
