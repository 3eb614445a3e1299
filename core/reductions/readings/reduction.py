"""From a relative gravimeter's readings to gravity at each station."""

from __future__ import annotations

import numpy as np

from ...feedback import InputError, Messages, Progress, silent, stage
from .corrections import given_scales, height_correction, in_mgal, tides
from .equations import Visits
from .inputs import Readings, ReadingSettings
from .places import base_values, station_places
from .result import MeterScale, ReducedReadings
from .review import reviewed
from .schedule import Schedule
from .solving import NetworkSolver
from .stations import StationIndex, StationTable


def reduce_readings(
    readings: Readings,
    settings: ReadingSettings | None = None,
    positions: StationTable | None = None,
    bases: StationTable | None = None,
    progress: Progress = silent,
) -> ReducedReadings:
    """Gravity at each station, from readings with tide, drift, slips and tares in them.

    Parameters
    ----------
    readings
        See `Readings.of`, which takes lists.
    settings
        The base, the drift model and the meters' calibration.
    positions
        Longitude and latitude in degrees and height in metres, in place of the readings' own.
    bases
        Known gravity in mGal. Further columns may give its standard error, the height in metres
        above the mark at which it holds, and the vertical gradient there.

    Returns
    -------
    ReducedReadings
        Gravity at the marks and its standard error in mGal, and why any station is suspect.

    Notes
    -----
    Readings that share a setup are averaged into a visit. All visits are adjusted together::

        factor × (reading − meter's tide) + tide + gradient × instrument height
            = gravity of the station + offset of the loop + drift(time) + tares
    """
    settings, messages = settings or ReadingSettings(), Messages()
    stations = _stations(readings, settings, positions, messages)
    usable = (stations.of_reading >= 0) & np.isfinite(readings.value) & ~np.isnat(readings.time)
    messages.warn_rows(~usable, "reading", "with no station, value or time: not used.")
    mgal = in_mgal(readings, settings.dial_tables, messages)
    usable &= np.isfinite(mgal)
    if not usable.any():
        raise InputError(
            "No row has a station, a usable reading and a date with a time. Check the fields."
        )
    schedule = Schedule.of(readings, stations, usable, settings, messages)
    visited = stations.of_reading[schedule.visit_rows]
    base = stations.find(settings.base) if settings.base else int(np.bincount(visited).argmax())
    place = station_places(readings, stations, positions, base, messages)
    known = base_values(stations, base, bases, settings, messages)
    if not np.isfinite(known.gravity[visited]).any():
        raise InputError("No base has a usable reading. Choose another base station.")
    progress(0.1)

    included, tide = tides(readings, stations, place, settings, messages)
    added = tide + height_correction(readings, known.gradient[stations.of_reading])
    meters, meter = np.unique(readings.meter, return_inverse=True)
    factors = given_scales(meters.tolist(), settings)

    def corrected(factors: np.ndarray) -> np.ndarray:
        return factors[meter] * (mgal - included) + added

    schedule = schedule.screened(readings, corrected(factors), messages)

    def visits_at(factors: np.ndarray) -> Visits:
        return schedule.visits(readings, stations, corrected(factors), settings.setup_error)

    solver = NetworkSolver(visits_at, known, settings, stage(progress, 0.2, 1))
    solved = solver.solve(factors, meters.tolist(), messages)
    visits = visits_at(solved.factors)
    scales = [
        MeterScale(str(meters[i]), float(solved.factors[i]), float(solved.factor_sigma[i]))
        for i in np.unique(visits.meters)
    ]
    longitude, latitude, height = place.T
    result = ReducedReadings(
        readings, stations, longitude, latitude, height, solved.doubt, known, schedule, visits,
        solved.adjustment, solved.faults, scales, tide, corrected(solved.factors), np.empty(0),
        np.empty(0), messages,
    )  # fmt: skip
    return reviewed(result, settings)


def _stations(
    readings: Readings,
    settings: ReadingSettings,
    positions: StationTable | None,
    messages: Messages,
) -> StationIndex:
    by_line = settings.by_line
    if positions and not by_line and any(readings.line) and positions.repeats_names_across_lines():
        by_line = True
        messages.note("The positions repeat station names on other lines: told apart by line.")
    return StationIndex.of(readings.station, readings.line if by_line else None)
