"""From a relative gravimeter's readings to gravity at each station."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...feedback import InputError, Messages, Progress, counted, silent
from ...geodesy import Pair, local_offsets, mean_longitude, wrap_longitude
from ...quantities.ranges import GRAVITY_RANGE, within
from .network import UNKNOWN_DRIFT, Adjustment, Drift, Visits, adjust
from .stations import StationIndex, StationTable, listed
from .tide import tide_correction

FREE_AIR_GRADIENT = 0.3086  # mGal/m
_VISIT_GAP = 0.25  # hours between two readings that end a visit
_BLUNDER = 0.05  # mGal: far beyond what a sound reading is off by
_OTHER_TIDE = 0.01  # mGal between the meter's tide and ours: the time or the place differs
_SAME_PLACE = 100.0  # m


@dataclass(frozen=True)
class Readings:
    """One entry for each reading; NaN or NaT where it is not known."""

    station: list[str]
    line: list[str]
    time: np.ndarray  # datetime64, UTC
    value: np.ndarray  # mGal
    error: np.ndarray  # the standard error that the meter gives
    meter_tide: np.ndarray  # the meter's tide correction
    tide_included: np.ndarray  # whether `value` includes that
    instrument_height: np.ndarray  # m above the station
    longitude: np.ndarray
    latitude: np.ndarray
    height: np.ndarray
    located: np.ndarray  # whether the position is the station's own, and not the survey's
    meter: list[str]
    loop: list[str] | None = None  # None: loops end at breaks


@dataclass(frozen=True)
class ReadingSettings:
    base: str = ""  # "": the station that was visited most
    base_gravity: float | None = None
    longman: bool = True  # False: leave the tide as it is in the readings
    drift: Drift = Drift.LINEAR
    loop_gap: float = 6.0  # hours
    by_line: bool = False  # the same name on another line is another station
    gradient: float = FREE_AIR_GRADIENT
    scale: float = 1.0  # the meter's calibration factor
    setup_error: float = 0.005  # mGal that one visit differs from the next


@dataclass(frozen=True)
class Reduction:
    stations: StationIndex
    longitude: np.ndarray  # per station, as is the height
    latitude: np.ndarray
    height: np.ndarray
    absolute: bool  # False: gravity is relative to the base
    known: np.ndarray  # the bases' values
    visits: Visits
    adjustment: Adjustment
    loop_start: np.ndarray  # datetime64, per loop
    loop_meter: list[str]
    tide: np.ndarray  # per reading: the tide correction that the result includes
    corrected: np.ndarray  # per reading: with tide and instrument height, before drift
    visit_of_reading: np.ndarray  # -1 for one that was not used
    messages: Messages

    @property
    def visit_counts(self) -> np.ndarray:
        return np.bincount(self.visits.station, minlength=len(self.stations))


def reduce_readings(
    readings: Readings,
    settings: ReadingSettings | None = None,
    positions: StationTable | None = None,
    bases: StationTable | None = None,
    progress: Progress = silent,
) -> Reduction:
    """`positions` holds longitude, latitude and height; `bases` holds gravity and its error."""
    settings, messages = settings or ReadingSettings(), Messages()
    by_line = settings.by_line
    if positions and not by_line and any(readings.line) and positions.repeats_names_across_lines():
        by_line = True
        messages.note("The positions repeat station names on other lines: told apart by line.")
    stations = StationIndex.of(readings.station, readings.line if by_line else None)
    usable = (stations.of_reading >= 0) & np.isfinite(readings.value) & ~np.isnat(readings.time)
    if not usable.any():
        raise InputError(
            "No row has a station, a reading and a date with a time. Check the fields."
        )
    messages.warn_rows(~usable, "reading", "with no station, value or time: not used.")
    order, loop, visit = _sequence(readings, stations, usable, settings, messages)
    visited = stations.of_reading[order][np.unique(visit, return_index=True)[1]]
    base = stations.find(settings.base) if settings.base else int(np.bincount(visited).argmax())
    place = _places(readings, stations, positions, base, messages)
    progress(0.2)
    tide, corrected = _correct(readings, stations, place, settings, messages)

    loop_start = readings.time[order][np.unique(loop, return_index=True)[1]]
    hours = (readings.time[order] - loop_start[loop]) / np.timedelta64(1, "h")
    kept = _without_blunders(corrected[order], visit, readings, order, messages)
    order, loop, visit, hours = order[kept], loop[kept], visit[kept], hours[kept]
    count = np.bincount(visit)
    value = np.bincount(visit, corrected[order]) / count
    spread = np.bincount(visit, (corrected[order] - value[visit]) ** 2) / np.maximum(count - 1, 1)
    stated = np.bincount(visit, np.nan_to_num(readings.error[order]) ** 2) / count
    sigma = np.sqrt(settings.setup_error**2 + np.maximum(spread, stated) / count)
    firsts = np.unique(visit, return_index=True)[1]
    visits = Visits(visited, loop[firsts], np.bincount(visit, hours) / count, value, sigma)

    known, known_sigma, absolute = _ties(stations, base, bases, settings, messages)
    if not np.isfinite(known[visited]).any():
        raise InputError("No base has a usable reading. Choose another base station.")
    adjustment = adjust(visits, known, known_sigma, settings.drift, progress)
    visit_of_reading = np.full(len(usable), -1)
    visit_of_reading[order] = visit
    meters = [readings.meter[row] for row in order[np.unique(loop, return_index=True)[1]]]
    result = Reduction(
        stations, place[:, 0], place[:, 1], place[:, 2], absolute, known, visits, adjustment,
        loop_start, meters, tide, corrected, visit_of_reading, messages,
    )  # fmt: skip
    _review(result, [readings.line[row] for row in order[firsts]])
    return result


def _sequence(
    readings: Readings,
    stations: StationIndex,
    usable: np.ndarray,
    settings: ReadingSettings,
    messages: Messages,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The usable rows by meter and time, and the loop and the visit of each."""
    meter = np.unique(readings.meter, return_inverse=True)[1]
    named = np.unique(readings.loop or [""] * len(meter), return_inverse=True)[1]
    order = np.lexsort((readings.time, named, meter))
    order = order[usable[order]]
    gap = np.diff(readings.time[order]) / np.timedelta64(1, "h")
    again = (gap == 0) & (np.diff(meter[order]) == 0) & (np.diff(readings.value[order]) == 0)
    again &= np.diff(stations.of_reading[order]) == 0
    messages.warn_rows(again, "reading", "listed twice, as dumps that overlap do: used once.")
    order = order[np.append(True, ~again)]
    gap = np.diff(readings.time[order]) / np.timedelta64(1, "h")
    new_loop = (np.diff(meter[order]) != 0) | (np.diff(named[order]) != 0)
    if readings.loop is None:
        new_loop |= gap > settings.loop_gap
    new_visit = new_loop | (np.diff(stations.of_reading[order]) != 0) | (gap > _VISIT_GAP)
    return order, np.append(0, np.cumsum(new_loop)), np.append(0, np.cumsum(new_visit))


def _groups(index: np.ndarray) -> list[np.ndarray]:
    """The rows of each value of `index`, in its order."""
    order = np.argsort(index, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(index[order])) + 1) if len(index) else []


def _places(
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
    for rows in _groups(stations.of_reading):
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


def _tide_places(readings: Readings, stations: StationIndex, place: np.ndarray) -> Pair:
    """The best position of each reading. Anywhere in the survey will do where it has none."""
    lon, lat = place[stations.of_reading, 0], place[stations.of_reading, 1]
    lacking = np.isnan(lon)
    lon[lacking], lat[lacking] = readings.longitude[lacking], readings.latitude[lacking]
    if not (lacking := np.isnan(lon)).all():
        lon[lacking], lat[lacking] = mean_longitude(lon), np.nanmean(lat)
    return lon, lat


def _correct(
    readings: Readings,
    stations: StationIndex,
    place: np.ndarray,
    settings: ReadingSettings,
    messages: Messages,
) -> Pair:
    """The tide correction of each reading, and the reading with that and its height corrected."""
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
    raised = np.nan_to_num(readings.instrument_height)
    if np.abs(raised).max() > 5:
        raise InputError(
            f"An instrument height is {raised[np.abs(raised).argmax()]:g}, too much for metres. "
            "Give instrument heights in metres."
        )
    bare = readings.value - np.nan_to_num(included)
    return tide, settings.scale * bare + tide + settings.gradient * raised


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
        if worst > _OTHER_TIDE:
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


def _without_blunders(
    values: np.ndarray, visit: np.ndarray, readings: Readings, order: np.ndarray, messages: Messages
) -> np.ndarray:
    """False for readings that stand far from the others of their visit."""
    kept = np.ones(len(values), bool)
    for rows in _groups(visit):
        if len(rows) > 2 and np.ptp(values[rows]) > _BLUNDER:
            off = np.abs(values[rows] - np.median(values[rows]))
            kept[rows] = off <= max(_BLUNDER, 7 * np.median(off))
    names = listed(dict.fromkeys(readings.station[row] for row in order[~kept]))
    messages.warn_rows(
        ~kept, "reading", f"far from the others of the same visit: not used ({names})."
    )
    return kept


def _ties(
    stations: StationIndex,
    base: int,
    bases: StationTable | None,
    settings: ReadingSettings,
    messages: Messages,
) -> tuple[np.ndarray, np.ndarray, bool]:
    """The known gravity of each station and its error, and whether there is any."""
    known, sigma = np.full(len(stations), np.nan), np.zeros(len(stations))
    if bases is not None:
        known, sigma = bases.look_up(stations, base, messages).T
        if np.isnan(known).all():
            raise InputError(
                f"No station of the readings ({listed(stations.names)}) has a value in "
                f"{bases.title} ({listed(bases.names)}). Read at least one of the bases."
            )
    if settings.base_gravity is not None:
        known[base], sigma[base] = settings.base_gravity, 0.0
    absolute = bool(np.isfinite(known).any())
    if absolute:
        tied = np.flatnonzero(np.isfinite(known))
        messages.note(
            f"Tied to {listed(f'{stations.title(i)} = {known[i]:.3f} mGal' for i in tied)}."
        )
        if not within(known[tied], GRAVITY_RANGE).all():
            absolute = False
            messages.warn(
                "A base value is not absolute gravity in mGal (about 980,000), so the result "
                "is relative and will not give a Bouguer anomaly."
            )
    else:
        known[base] = 0.0
        messages.warn(
            "No base value was given, so gravity is relative to the station "
            f'{stations.title(base)}. For a Bouguer anomaly, give the "Gravity at the base".'
        )
    return known, np.abs(np.nan_to_num(sigma)), absolute


def _review(result: Reduction, lines: list[str]) -> None:
    """Say what the adjustment shows of the survey. `lines` has the line of each visit."""
    messages, stations = result.messages, result.stations
    visits, fit = result.visits, result.adjustment
    messages.note(
        f"{counted(len(visits.loop), 'visit')} to {counted(len(stations), 'station')} in "
        f"{counted(len(result.loop_start), 'loop')}."
    )
    if (loose := np.flatnonzero(np.isnan(fit.gravity))).size:
        messages.warn(
            f"{counted(loose.size, 'station')} that no loop connects to a base: gravity is NULL "
            f"({listed(map(stations.title, loose))}). Give a base value for one of them, or allow "
            "a longer break within a loop."
        )
    if (open_loops := np.flatnonzero(~fit.drift_measured)).size:
        messages.warn(
            f"{counted(open_loops.size, 'loop')} with too few repeats to measure the drift "
            f"({listed(str(loop + 1) for loop in open_loops)}). It was taken as near zero, and the "
            f"errors allow for {UNKNOWN_DRIFT} mGal an hour."
        )
    worst = int(np.abs(fit.residual).argmax())
    if abs(fit.residual[worst]) > _BLUNDER:
        station = visits.station[worst]
        remedy = "Look for a jump, a wrong name or a wrong base value in the report."
        if len({lines[i] for i in np.flatnonzero(visits.station == station)}) > 1:
            remedy = 'If each line has its own station numbers, tick "Tell stations apart by line".'
        messages.warn(
            f"Repeat visits disagree: one to the station {stations.title(station)} in loop "
            f"{visits.loop[worst] + 1} is {fit.residual[worst]:+.3f} mGal off. {remedy}"
        )
