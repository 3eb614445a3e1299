"""The density of the topography, from gravity stations at different heights.

The anomaly is modelled as density × the pull of the topography at unit density, plus a regional
polynomial, plus geology that is unrelated to height. Parasnis's method is the least-squares
slope. Nettleton's is the density that leaves the Bouguer anomaly uncorrelated with height.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..feedback import InputError, Messages, counted
from ..geodesy import local_plane
from .bouguer import station_columns
from .complete import CompleteAnomalies, find_suspects

ROCK_RANGE = (1500.0, 3300.0)  # kg/m³
LEAST_RELIEF = 0.1  # m of scatter about the trend: no more than the errors of good heights
USEFUL_SIGMA = 200.0  # kg/m³: a guess from the geological map is as good
_SPARE_STATIONS = 3  # more than the unknowns, for an uncertainty


@dataclass(frozen=True)
class Estimate:
    """In kg/m³; `sigma` is a standard error."""

    density: float
    sigma: float


@dataclass(frozen=True)
class DensityResult:
    """The arrays hold the stations that were used, with the regional trend removed."""

    parasnis: Estimate
    nettleton: Estimate
    anomaly: np.ndarray
    pull: np.ndarray
    height: np.ndarray
    messages: Messages

    def correlation(self, density: float) -> float:
        """Between height and the Bouguer anomaly at this density."""
        bouguer = self.anomaly - density * self.pull
        scale = np.linalg.norm(bouguer) * np.linalg.norm(self.height)
        return float(bouguer @ self.height / scale) if scale else 0.0


def _trend_terms(east: np.ndarray, north: np.ndarray, degree: int) -> np.ndarray:
    scale = max(np.ptp(east), np.ptp(north)) or 1.0
    x, y = (east - east.mean()) / scale, (north - north.mean()) / scale
    return np.stack([x**i * y**j for i in range(degree + 1) for j in range(degree + 1 - i)], axis=1)


def _detrended(terms: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return columns - terms @ np.linalg.lstsq(terms, columns, rcond=1e-4)[0]


def _slopes(columns: np.ndarray) -> np.ndarray:
    """Parasnis's and Nettleton's densities from columns of anomaly, pull and height."""
    probes = columns[:, 1:]
    with np.errstate(divide="ignore", invalid="ignore"):
        return (columns[:, 0] @ probes) / (columns[:, 1] @ probes)


def _patches(places: np.ndarray, members: np.ndarray, splits: int) -> list[np.ndarray]:
    """Compact groups of equal size, by halving along the longer side."""
    if splits == 0:
        return [members]
    axis = np.ptp(places[members], axis=0).argmax()
    halves = np.array_split(members[np.argsort(places[members, axis])], 2)
    return [patch for half in halves for patch in _patches(places, half, splits - 1)]


def _jackknife(places: np.ndarray, terms: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Standard errors from leaving out one patch of the survey at a time.

    Neighbouring stations share their geology, so the textbook error is far too small.
    """
    count = len(places)
    errors = []
    for splits in range(3, min(4, int(np.log2(count))) + 1):
        patches = _patches(places, np.arange(count), splits)
        kept = (np.delete(np.arange(count), patch) for patch in patches)
        slopes = [_slopes(_detrended(terms[rows], columns[rows])) for rows in kept]
        errors.append(np.sqrt((len(patches) - 1) * np.var(slopes, axis=0)))
    return np.max(errors, axis=0) if errors else np.zeros(2)


def estimate_density(
    east: ArrayLike,
    north: ArrayLike,
    height: ArrayLike,
    anomaly: ArrayLike,
    pull: ArrayLike,
    trend_degree: int = 1,
) -> DensityResult:
    """The density ρ for which the Bouguer anomaly A − ρP is least like the relief.

    With the trend removed from all three, Parasnis's (1952) ρ is A·P / P·P, and Nettleton's (1939)
    is A·h / P·h. Each standard error is the larger of the textbook's and a block jackknife's.

    Parameters
    ----------
    east, north, height
        In metres; the last is h.
    anomaly
        A in mGal: the Bouguer anomaly for rock of no density.
    pull
        P in mGal per kg/m³: the pull of the topography at unit density.
    trend_degree
        Of the regional polynomial; 0 is a constant.

    Returns
    -------
    DensityResult
        Both estimates in kg/m³.
    """
    messages = Messages()
    given = station_columns(east=east, north=north, anomaly=anomaly, pull=pull, height=height)
    table = np.stack(given, axis=1)
    usable = np.isfinite(table).all(axis=1)
    messages.warn_rows(~usable, "station", "with no anomaly: left out of the estimate.")
    places, observed = table[usable, :2], table[usable, 2:]
    unknowns = 1 + (trend_degree + 1) * (trend_degree + 2) // 2
    if len(places) < unknowns + _SPARE_STATIONS:
        raise InputError(
            f"{counted(len(places), 'usable station')} cannot give a density: at least "
            f"{unknowns + _SPARE_STATIONS} are needed. Use more, or a simpler regional trend."
        )
    terms = _trend_terms(places[:, 0], places[:, 1], trend_degree)
    columns = _detrended(terms, observed)
    if columns[:, 2].std() < LEAST_RELIEF:
        raise InputError(
            "The stations are all at one height, or on one even slope, so gravity says nothing "
            "of the density. Use stations that cross a hill or a valley."
        )
    slopes = _slopes(columns)
    residuals = columns[:, :1] - columns[:, 1:2] * slopes
    scatter = np.sqrt((residuals**2).sum(axis=0) / (len(places) - unknowns))
    probes = columns[:, 1:]
    textbook = scatter * np.linalg.norm(probes, axis=0) / np.abs(columns[:, 1] @ probes)
    sigmas = np.fmax(textbook, _jackknife(places, terms, observed))
    parasnis, nettleton = (Estimate(float(d), float(s)) for d, s in zip(slopes, sigmas))
    if not ROCK_RANGE[0] <= parasnis.density <= ROCK_RANGE[1]:
        messages.warn(
            f"{parasnis.density:,.0f} kg/m³ is not the density of a common rock. The geology may "
            "follow the relief here, or the heights may not be metres. Try a smaller area."
        )
    if parasnis.sigma > USEFUL_SIGMA:
        messages.warn(
            f"The density is uncertain by {parasnis.sigma:,.0f} kg/m³: the relief is too small "
            "beside the anomalies. Choose stations across a hill of uniform rock."
        )
    return DensityResult(parasnis, nettleton, columns[:, 0], columns[:, 1], columns[:, 2], messages)


def survey_density(survey: CompleteAnomalies, trend_degree: int = 1) -> DensityResult:
    """The density of the topography, from a survey that was reduced with any density.

    Suspect stations are left out, since one blunder would decide the slope. A wrong density makes
    a sound hilltop look suspect, so they are sought again with the first estimate.

    Parameters
    ----------
    survey
        From `complete_bouguer_anomalies`.
    trend_degree
        As for `estimate_density`.

    Returns
    -------
    DensityResult
        Both estimates in kg/m³.
    """
    pull = (survey.simple.bullard_a + survey.simple.bullard_b) / survey.density
    bouguer = survey.simple.sba
    if survey.corrected:
        bouguer, pull = survey.cba, pull - survey.tc_per_density
    anomaly = bouguer + survey.density * pull

    def without(suspect: np.ndarray) -> DensityResult:
        kept = ~suspect
        place = local_plane(survey.longitude[kept], survey.latitude[kept])
        return estimate_density(
            *place, survey.height[kept], anomaly[kept], pull[kept], trend_degree
        )

    first = without(survey.suspects.rows).parasnis.density
    suspects = find_suspects(
        survey.longitude, survey.latitude, anomaly - first * pull, survey.terrain
    )
    result = without(suspects.rows)
    if suspects.counts:
        result.messages.warn(
            f"{counted(int(suspects.rows.sum()), 'suspect station')} left out of the estimate: "
            f'{suspects.summary()}. "Bouguer anomaly" shows which, in its field qc.'
        )
    if not survey.corrected:
        result.messages.warn(
            "With no DEM and no terrain correction, the density is too low in steep country."
        )
    return result
