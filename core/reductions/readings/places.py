"""Where the stations are, and the gravity that is known at the bases."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...feedback import InputError, Messages, counted, listed
from ...geodesy import local_offsets, wrap_longitude
from ...quantities.ranges import GRAVITY_RANGE, within
from .inputs import Readings, ReadingSettings
from .stations import StationIndex, StationTable, groups

HIGHEST_SETUP = 5.0  # m: an instrument or transfer height over this is in another unit
_SAME_PLACE = 100.0  # m: a hand-held GPS is never this far off
_LEAST_GRADIENT = 0.08  # mGal/m. On the ground it is 0.15 to 0.6, so its size tells its unit


@dataclass(frozen=True)
class BaseValues:
    """One entry for each station."""

    gravity: np.ndarray  # mGal at the mark; NaN where the station is no base
    sigma: np.ndarray
    gradient: np.ndarray  # mGal/m by which gravity falls with height
    absolute: bool  # False: gravity is relative to the base


def station_places(
    readings: Readings,
    stations: StationIndex,
    positions: StationTable | None,
    base: int,
    messages: Messages,
) -> np.ndarray:
    """Longitude, latitude and height of each station: the table's, else the readings'."""
    place = np.full((len(stations), 3), np.nan)
    table = place.copy() if positions is None else positions.look_up(stations, base, messages)
    in_table = np.isfinite(table[:, 0])
    if positions is not None and not np.isfinite(table).any():
        raise InputError(
            f"No station of the readings ({listed(stations.names)}) is in {positions.title} "
            f"({listed(positions.names)}). Choose the field that holds the same names."
        )
    own = readings.located & np.isfinite(readings.longitude)
    moved = []
    for rows in groups(stations.of_reading):
        station = stations.of_reading[rows[0]]
        if station < 0:
            continue
        if (heights := readings.height[rows][np.isfinite(readings.height[rows])]).size:
            place[station, 2] = np.median(heights)
        if (rows := rows[own[rows]]).size:
            lon = wrap_longitude(readings.longitude[rows], readings.longitude[rows[0]])
            lat = readings.latitude[rows]
            place[station, :2] = lon[0], lat[0]
            if np.ptp(lon) or np.ptp(lat):
                place[station, :2] = np.median(lon), np.median(lat)
                away = np.hypot(*local_offsets(lon, lat, lon[0], lat[0])).max()
                if away > _SAME_PLACE and not in_table[station]:
                    moved.append(stations.title(station))
    if moved:
        messages.warn(
            f"{counted(len(moved), 'station')} with readings more than {_SAME_PLACE:g} m apart: "
            f"{listed(moved)}. Check that each name stands for one place."
        )
    if positions is not None:
        # The meter's heights are rough, and may have another datum: the two are not mixed.
        if np.isfinite(table[:, 2]).any():
            place[:, 2] = table[:, 2]
        place[in_table, :2] = table[in_table, :2]
    for column, what in ((0, "position"), (2, "height")):
        if (lacking := np.flatnonzero(np.isnan(place[:, column]))).size:
            messages.warn(
                f"{counted(lacking.size, 'station')} with no {what}: "
                f'{listed(map(stations.title, lacking))}. Give them in "Station positions".'
            )
    return place


def base_values(
    stations: StationIndex,
    base: int,
    bases: StationTable | None,
    settings: ReadingSettings,
    messages: Messages,
) -> BaseValues:
    """The known gravity, carried down to the mark: g + gradient × transfer height."""
    table = np.full((len(stations), 4), np.nan)
    if bases is not None:
        table[:, : bases.values.shape[1]] = bases.look_up(stations, base, messages)
        if np.isnan(table[:, 0]).all() and settings.base_gravity is None:
            raise InputError(
                f"No station of the readings ({listed(stations.names)}) has a value in "
                f"{bases.title} ({listed(bases.names)}). Read at least one of the bases."
            )
    if settings.base_gravity is not None:
        table[base, :3] = settings.base_gravity, 0.0, settings.transfer_height
    known, (sigma, transfer, gradient) = table[:, 0], np.nan_to_num(table[:, 1:]).T
    gradient = _gradients(np.abs(gradient), settings.gradient, messages)
    if np.abs(transfer).max() > HIGHEST_SETUP:
        raise InputError(
            f"A transfer height is {transfer[np.abs(transfer).argmax()]:g}, too much for metres. "
            'Give it in metres, or end the field\'s name in "(cm)".'
        )
    known += gradient * transfer
    tied = np.flatnonzero(np.isfinite(known))
    if (raised := tied[transfer[tied] != 0]).size:
        steps = (
            f"{stations.title(i)} by {transfer[i]:g} m at {gradient[i]:.4f} mGal/m" for i in raised
        )
        messages.note(f"Known gravity was carried down to the mark: {listed(steps)}.")
    absolute = bool(tied.size and within(known[tied], GRAVITY_RANGE).all())
    if not tied.size:
        known[base] = 0.0
        messages.warn(
            "No base value was given, so gravity is relative to the station "
            f'{stations.title(base)}. For a Bouguer anomaly, give the "Gravity at the base".'
        )
    else:
        values = (f"{stations.title(i)} = {known[i]:.3f} mGal" for i in tied)
        messages.note(f"Tied to {listed(values)}.")
        if not absolute:
            messages.warn(
                "A base value is not absolute gravity in mGal (about 980,000), so the result "
                "is relative and will not give a Bouguer anomaly."
            )
    return BaseValues(known, np.abs(sigma), gradient, absolute)


def _gradients(given: np.ndarray, usual: float, messages: Messages) -> np.ndarray:
    """In mGal/m, from µGal/cm, µGal/m or any unit that is a power of ten away. 0 is not given."""
    if not given.any():
        return np.full(len(given), usual)
    power = np.floor(np.log10(np.median(given[given > 0]) / _LEAST_GRADIENT))
    if power:
        messages.note(f"The bases' gradients were divided by {10**power:g} to give mGal/m.")
    return np.where(given > 0, given / 10**power, usual)
