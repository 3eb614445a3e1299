"""Ship gravity continued to a track: remove, collocate, restore (Vu et al. 2024, section 2.3)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...constants import ROCK_DENSITY, SEA_DENSITY
from ...feedback import InputError, Messages, Progress, counted, silent, stage
from ...formats.gfc import GravityModel
from ...grid import Raster
from ...quantities.units import density_in_si
from ...terrain.settings import EffectSettings
from .collocation import Zone, bin_size, collocate, plan_zones
from .covariance_fit import Fit
from .density_check import ReliefExcess, advise_on_density
from .global_model import model_gravity
from .seabed import relief_by_width, residual_terrain, seabed_heights
from .ship_data import (
    Bins,
    Neighbourhoods,
    distance_sailed,
    lonlat_of,
    repeats,
    spikes,
    surface_places,
)

_LARGEST_ANOMALY = 990.0  # mGal; none at sea comes near, and dummies start at 999
_FEWEST_BINS = 20
_DEFAULT_SMOOTHING = 9000.0  # m, as for a model of degree 2190
_WORST_MISSES = 1.5  # times the expected, in cross-validation: chance gives 1.2 at most
_FAR = (3000.0, 8000.0)  # m from ship data: D, beyond which they tell little, within these limits


@dataclass(frozen=True)
class ContinuationSettings:
    """Lengths are in metres. What is left None follows from the data."""

    density: float = ROCK_DENSITY
    water_density: float = SEA_DENSITY
    smoothing: float | None = None
    radius: float | None = None
    c0: float | None = None
    d: float | None = None
    t: float | None = None
    noise: float | None = None


@dataclass(frozen=True)
class Removal:
    """The ship points that were used, and what was taken from them. None was not taken."""

    longitude: np.ndarray
    latitude: np.ndarray
    anomaly: np.ndarray
    model: np.ndarray | None
    terrain: np.ndarray | None
    residual: np.ndarray


@dataclass(frozen=True)
class Continuation:
    """In mGal at each track point. `model` and `terrain` are the parts restored, 0 if left out."""

    reference: np.ndarray
    sigma: np.ndarray
    model: np.ndarray
    terrain: np.ndarray
    removal: Removal
    fits: list[tuple[float, Fit]]  # with the greatest depth that each serves
    messages: Messages


def continue_to_track(
    track: tuple[ArrayLike, ArrayLike, ArrayLike],
    ship: tuple[ArrayLike, ArrayLike, ArrayLike],
    model: GravityModel | None = None,
    bathymetry: Sequence[Raster] = (),
    settings: ContinuationSettings = ContinuationSettings(),
    progress: Progress = silent,
) -> Continuation:
    """The free-air anomaly along a track, from anomalies at the sea surface.

    Parameters
    ----------
    track
        Longitude and latitude in degrees, and depth in metres, negative in the air.
    ship
        Longitude, latitude and free-air anomaly in mGal, best in the order sailed.
    model
        A global model, which is removed at the surface and restored at depth.
    bathymetry
        Grids of the seabed in metres, the finest first. Their residual terrain is treated alike.
    settings
        The densities, and whatever is not to be fitted.
    progress
        Told the share done. It may cancel by raising.

    Returns
    -------
    Continuation
        The anomaly and its standard error in mGal. The residual x is continued by least-squares
        collocation, Csx (Cxx + N)⁻¹ x (Vu et al. 2024, Eq. 17), with Forsberg's (1987) covariance.
    """
    messages = Messages()
    targets, usable = _usable_track(track, messages)
    depth = targets[2]
    given = _given_covariance(settings, float(depth.max()))
    data, sailed = _usable_ship(ship, messages, stage(progress, 0.0, 0.0))
    progress(0.0)
    bins = Bins.of(surface_places(data[0], data[1]), sailed, bin_size(depth))
    if len(given) < 4 and len(bins.count) < _FEWEST_BINS:
        raise InputError(
            f"The ship data lie at {counted(len(bins.count), 'distinct place')}: too few to fit a "
            "covariance. Add ship data, or give C0, D, T and the noise."
        )
    near = Neighbourhoods(bins)
    places = surface_places(targets[0], targets[1])
    zones = plan_zones(places, depth, near, stage(progress, 0.0, 0.05))
    chosen = _used_bins(zones, len(bins.count))
    used = chosen[bins.of_point]
    count = int(used.sum())
    messages.note(f"{count:,} of {counted(len(used), 'ship point')}, around the track, were used.")

    ship_model, track_model = np.zeros(len(used)), np.zeros(len(depth))
    if model is not None:
        # One pass serves both levels: the ship points at the surface, the track at its depth.
        points = np.hstack([data[:, used] * [[1], [1], [0]], targets * [[1], [1], [-1]]])
        part = stage(progress, 0.05, 0.15)
        synthesis = model_gravity(points[0], points[1], points[2], model, progress=part)
        messages.extend(synthesis.messages)
        ship_model[used], track_model = np.split(synthesis.gravity, [count])
    bin_terrain, (track_terrain, buried) = np.zeros(len(chosen)), np.zeros((2, len(depth)))
    terrain_settings = _terrain_settings(settings, model, messages) if bathymetry else None
    relief = np.zeros((len(chosen), 4))
    if terrain_settings is not None:
        surface = np.vstack([lonlat_of(bins.places), np.zeros(len(chosen))])
        part = stage(progress, 0.15, 0.5)
        grids = seabed_heights(bathymetry, targets, surface[:, chosen], messages, part)
        bin_terrain[chosen], track_terrain, buried = residual_terrain(
            surface[:2, chosen], targets, grids, terrain_settings, messages, part
        )
        rows = np.unique(np.concatenate([zone.fit_bins for zone in zones]))
        relief[rows, :2] = relief_by_width(
            surface[:2, rows], bin_terrain[rows], grids, terrain_settings, stage(progress, 0.5, 0.6)
        )
    elif depth.max() > 0:
        messages.warn(
            "With no bathymetry, dc_ref lacks the pull of the relief close to the track, and "
            "dc_sigma does not count it. Over a rough seabed that is several mGal."
        )
    residual = data[2] - ship_model - bin_terrain[bins.of_point]
    relief[:, 2] = bins.mean(ship_model)
    relief[:, 3] = bins.mean(data[2]) - relief[:, :3].sum(axis=1)
    means = bins.mean(residual), bin_terrain, relief
    solving = stage(progress, 0.6 if bathymetry else 0.15, 1.0)
    prediction = collocate(places, depth, track_terrain, zones, bins, *means, given, solving)
    for zone, fit in zip(zones, prediction.fits):
        _comment_on(fit, zone, terrain_settings, messages)
    _warn_of_gaps(near.distance(places), min(fit.covariance.d for fit in prediction.fits), messages)

    columns = np.full((4, len(usable)), np.nan)
    columns[:, usable] = (
        prediction.value + track_model + track_terrain,
        np.sqrt(prediction.variance + buried**2),
        track_model,
        track_terrain,
    )
    removal = Removal(
        data[0, used],
        data[1, used],
        data[2, used],
        None if model is None else ship_model[used],
        bin_terrain[bins.of_point[used]] if bathymetry else None,
        residual[used],
    )
    fits = [(zone.deepest, fit) for zone, fit in zip(zones, prediction.fits)]
    return Continuation(columns[0], columns[1], columns[2], columns[3], removal, fits, messages)


def _usable_track(track: Sequence[ArrayLike], messages: Messages) -> tuple[np.ndarray, np.ndarray]:
    points = np.array(np.broadcast_arrays(*track), float).reshape(3, -1)
    placed = np.isfinite(points[:2]).all(axis=0)
    usable = placed & np.isfinite(points[2])
    if not usable.any():
        raise InputError("No track point has both a position and a depth. Check the track layer.")
    messages.warn_rows(~placed, "track point", "with no position: left NULL.")
    messages.warn_rows(placed & ~usable, "track point", "with no usable depth: left NULL.")
    return points[:, usable], usable


def _usable_ship(
    ship: Sequence[ArrayLike], messages: Messages, progress: Progress
) -> tuple[np.ndarray, np.ndarray | None]:
    data = np.array(np.broadcast_arrays(*ship), float).reshape(3, -1)
    known = np.isfinite(data).all(axis=0)
    if not known.any():
        raise InputError("No ship point has both a position and an anomaly. Check the field.")
    messages.warn_rows(~known, "ship point", "with no position or no anomaly: left out.")
    data = data[:, known]
    dummy = np.abs(data[2]) > _LARGEST_ANOMALY
    if dummy.all():
        raise InputError(
            f"The ship's values, about {np.median(data[2]):,.0f}, are not free-air anomalies in "
            "mGal. Choose the field that holds the anomaly, not gravity itself."
        )
    messages.warn_rows(dummy, "ship point", "with an impossible anomaly, such as 9999: left out.")
    data = data[:, ~dummy]
    repeated = repeats(surface_places(data[0], data[1]))
    if repeated.any():
        messages.note(
            f"{counted(repeated.sum(), 'ship point')} at the place of an earlier one: left out."
        )
    data = data[:, ~repeated]
    progress(0.0)
    sailed = distance_sailed(surface_places(data[0], data[1]))
    progress(0.0)
    if sailed is None:
        messages.note(
            "The ship points are not in the order sailed, so their errors were taken as "
            "independent. Level the lines first if they disagree where they cross."
        )
        return data, None
    spike = spikes(data[2], sailed)
    messages.warn_rows(spike, "ship point", "far off the neighbours on its line: left out.")
    return data[:, ~spike], sailed[~spike]


def _given_covariance(settings: ContinuationSettings, deepest: float) -> dict[str, float]:
    terms = {"c0": settings.c0, "d": settings.d, "t": settings.t, "noise": settings.noise}
    given = {name: value for name, value in terms.items() if value is not None}
    for name, value in given.items():
        if not (value >= 0 if name == "noise" else value > 0):
            raise InputError(
                f"{name.capitalize()} must be above 0. Leave it blank to have it fitted."
            )
    if settings.d is not None and settings.d <= 2 * deepest:
        raise InputError(
            f"D, {settings.d:,.0f} m, is too shallow for a track that reaches {deepest:,.0f} m: "
            f"it must exceed twice the depth. Give more than {2 * deepest:,.0f} m, or leave D "
            "blank to have it fitted."
        )
    return given


def _used_bins(zones: list[Zone], count: int) -> np.ndarray:
    used = np.zeros(count, bool)
    for zone in zones:
        used[zone.fit_bins] = True
        for patch in zone.patches:
            used[patch.bins] = True
    return used


def _terrain_settings(
    settings: ContinuationSettings, model: GravityModel | None, messages: Messages
) -> EffectSettings:
    smoothing = settings.smoothing
    if smoothing is None:
        smoothing = _DEFAULT_SMOOTHING if model is None else 2e7 / model.degree
    radius = settings.radius or float(np.clip(3 * smoothing, 30e3, 200e3))
    messages.note(
        f"The residual terrain is the seabed less its {smoothing / 1000:.1f} km moving average, "
        f"out to {radius / 1000:.0f} km."
    )
    return EffectSettings(
        density=density_in_si(settings.density, messages),
        water_density=density_in_si(settings.water_density, messages, "water density"),
        radius=radius,
        smoothing=smoothing,
    )


def _comment_on(fit: Fit, zone: Zone, terrain: EffectSettings | None, messages: Messages) -> None:
    model = fit.covariance
    messages.note(
        f"Covariance for depths to {zone.deepest:,.0f} m: C0 {model.c0:.4g} mGal², "
        f"D {model.d:,.0f} m, T {model.t:,.0f} m; ship noise "
        f"{np.hypot(model.noise, model.filtered):.2f} mGal, line biases {model.bias:.2f} mGal."
    )
    if fit.at_least_d and zone.deepest > 0:
        messages.warn(
            "The ship data hold detail from sources as shallow as the track, which cannot be "
            "continued reliably. "
            + ("Add the bathymetry." if terrain is None else "Check the bathymetry and density.")
        )
    ratio = np.sqrt(np.mean((fit.misses / fit.expected) ** 2)) if fit.misses.size else 0.0
    if ratio > _WORST_MISSES:
        messages.warn(
            f"In cross-validation the ship data are missed by {ratio:.1f} times what the "
            "covariance expects, so dc_sigma is too small. Leave the covariance and noise blank, "
            "and check the ship data for bad lines."
        )
    if terrain is not None:
        advise_on_density(ReliefExcess(fit.terrain_excess, fit.broad_excess), terrain, messages)


def _warn_of_gaps(distance: np.ndarray, d: float, messages: Messages) -> None:
    far = float(np.clip(d, *_FAR))
    messages.warn_rows(
        distance > far,
        "track point",
        f"far from any ship data ({far / 1000:,.0f} to {distance.max() / 1000:,.0f} km): dc_ref "
        "is poorly known there, as dc_sigma shows. Add ship data nearer the track.",
    )
