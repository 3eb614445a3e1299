"""What is done to each reading before the adjustment: dial, scale, tide and instrument height."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...feedback import InputError, Messages, counted, listed
from ...geodesy import Pair, mean_longitude
from .calibration import DialTable
from .inputs import Readings, ReadingSettings
from .places import HIGHEST_SETUP
from .stations import StationIndex
from .tide import SAME_TIDE, tide_correction

_LACOSTE = re.compile(r"(?:lcr|lr)?[gd]\d{1,4}")  # the serial numbers of the models G and D


def _plain(meter: str) -> str:
    """The same for G106, g-106 and G 106."""
    return re.sub(r"[\W_]", "", meter.casefold())


def in_mgal(readings: Readings, tables: Sequence[DialTable], messages: Messages) -> np.ndarray:
    """The readings, with those of the meters that have a dial table converted."""
    meters = sorted({name for name, value in zip(readings.meter, readings.value) if value == value})
    own = {name: [t for t in tables if _plain(t.meter) == _plain(name)] for name in meters}
    if tables and not any(own.values()):
        # A lone table is the lone meter's, unless they plainly have different serial numbers.
        names = (tables[0].meter, *meters)
        if len(tables) > 1 or len(meters) > 1 or all(map(_LACOSTE.fullmatch, map(_plain, names))):
            raise InputError(
                f"The dial tables are for {listed(table.meter for table in tables)}, and the "
                f"readings are from {listed(filter(None, meters)) or 'no named meter'}. Name each "
                "table's file after its meter."
            )
        own = {name: list(tables) for name in meters}
    values, meter = readings.value.copy(), np.array(readings.meter)
    for name, found in own.items():
        title = f"the meter {name}".strip()
        if len(found) > 1:
            raise InputError(f"There is more than one dial table for {title}. Keep one.")
        if found:
            rows = (meter == name) & np.isfinite(values)
            values[rows] = found[0].to_mgal(values[rows])
            messages.note(f"The dial readings of {title} were converted to mGal by its table.")
            messages.warn_rows(
                np.isnan(values[rows]), "reading", f"outside the dial table of {title}: not used."
            )
        elif _LACOSTE.fullmatch(_plain(name)):
            messages.warn(
                f"The readings of {title} were taken to be in mGal. If they are from a LaCoste's "
                'dial, which is several per cent off that, give its table in "Dial tables".'
            )
        elif tables:
            messages.warn(f"No dial table is for {title}: its readings were taken to be in mGal.")
    return values


def given_scales(meters: Sequence[str], settings: ReadingSettings) -> np.ndarray:
    """The calibration factor of each meter."""
    factors = {_plain(name): factor for name, factor in settings.meter_scales.items()}
    for name in settings.meter_scales:
        if _plain(name) not in map(_plain, meters):
            raise InputError(
                f'A calibration factor is given for "{name}", which took no reading. The meters '
                f"are: {listed(filter(None, meters)) or 'not named, as no field is called meter'}."
            )
    return np.array([factors.get(_plain(name), settings.scale) for name in meters], float)


def tides(
    readings: Readings,
    stations: StationIndex,
    place: np.ndarray,
    settings: ReadingSettings,
    messages: Messages,
) -> Pair:
    """The tide correction that each reading includes, and the one that it is to have."""
    included = np.where(readings.tide_included, readings.meter_tide, 0.0)
    tide = np.nan_to_num(included)
    if settings.longman:
        lon, lat = _tide_places(readings, stations, place)
        if np.isnan(lon).all() and not readings.tide_included.all():
            raise InputError(
                'The tide needs a position, and the readings have none. Give "Station positions", '
                "or leave the tide as it is in the readings."
            )
        ours = tide_correction(
            readings.time, lon, lat, np.nan_to_num(place[stations.of_reading, 2])
        )
        replaced = np.isfinite(ours + included)  # a tide that is included but unknown must stay
        tide = np.where(replaced, ours, tide)
        _compare_tides(readings, ours, replaced, messages)
    elif not readings.tide_included.all():
        messages.warn("No tide correction was added: the readings must already include one.")
    return np.nan_to_num(included), tide


def height_correction(readings: Readings, gradient: np.ndarray) -> np.ndarray:
    """What carries each reading from the sensor down to the mark, for a gradient in mGal/m."""
    raised = np.nan_to_num(readings.instrument_height)
    if np.abs(raised).max() > HIGHEST_SETUP:
        raise InputError(
            f"An instrument height is {raised[np.abs(raised).argmax()]:g}, too much for metres. "
            'Give instrument heights in metres, or end the field\'s name in "(cm)".'
        )
    return gradient * raised


def _tide_places(readings: Readings, stations: StationIndex, place: np.ndarray) -> Pair:
    """The best position of each reading. Anywhere in the survey will do where it has none."""
    lon, lat = place[stations.of_reading, 0], place[stations.of_reading, 1]
    lacking = np.isnan(lon)
    lon[lacking], lat[lacking] = readings.longitude[lacking], readings.latitude[lacking]
    if not (lacking := np.isnan(lon)).all():
        lon[lacking], lat[lacking] = mean_longitude(lon), np.nanmean(lat)
    return lon, lat


def _compare_tides(
    readings: Readings, ours: np.ndarray, replaced: np.ndarray, messages: Messages
) -> None:
    swapped = replaced & readings.tide_included
    if swapped.any():
        worst = np.abs(ours - readings.meter_tide)[swapped].max()
        messages.note(
            f"The meter's tide correction was replaced by Longman's in "
            f"{counted(int(swapped.sum()), 'reading')}. They differ by up to {worst:.4f} mGal."
        )
        if worst > SAME_TIDE:
            messages.warn(
                f"The meter's tide is up to {worst:.3f} mGal from Longman's at the stations. That "
                "is mended if the meter had a wrong position or clock; otherwise check the times, "
                "which must be UTC, and the positions."
            )
    if added := int((replaced & ~readings.tide_included).sum()):
        messages.note(
            f"Longman's tide correction was added to {counted(added, 'reading')} that had none, "
            "with times in UTC."
        )
    if (kept := readings.tide_included & ~replaced & ~np.isnat(readings.time)).any():
        messages.note(
            f"The meter's tide correction was kept in {counted(int(kept.sum()), 'reading')}."
        )
