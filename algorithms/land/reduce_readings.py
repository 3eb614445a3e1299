"""Gravimeter readings to gravity at each station."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...core.reductions.readings.network import Drift
from ...core.reductions.readings.reduction import ReadingSettings, Reduction, reduce_readings
from ...ui import compat
from ...ui.reports.readings import readings_report
from ...ui.styles import GraduatedStyle
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..layers.points import Points
from ..layers.projections import wgs84
from ..layers.sinks import append_columns, point_geometries, write_features
from .reading_inputs import read_bases, read_positions, read_readings

_USUAL = ReadingSettings()
_FIELDS = (
    ("STATION_FIELD", "Station field", "INPUT", "such as station or name"),
    ("TIME_FIELD", "Date and time field", "INPUT", "time, with date if there is such a field"),
    ("READING_FIELD", "Reading field (mGal)", "INPUT", "such as reading or grav"),
    ("HEIGHT_FIELD", "Station height field (m)", "INPUT", "such as height or elevation"),
    ("INSTRUMENT_HEIGHT_FIELD", "Instrument height field (m)", "INPUT", "such as inst_h"),
    ("LOOP_FIELD", "Loop field", "INPUT", "loop; with no such field, loops end at long breaks"),
    ("POSITION_STATION_FIELD", "Positions: station field", "POSITIONS", "such as station or name"),
    ("POSITION_HEIGHT_FIELD", "Positions: height field (m)", "POSITIONS", "such as height, else Z"),
    ("BASE_STATION_FIELD", "Bases: station field", "BASES", "such as station or name"),
    ("BASE_GRAVITY_FIELD", "Bases: gravity field (mGal)", "BASES", "such as gravity or g"),
)


class ReduceReadings(Algorithm):
    key = "reducereadings"
    title = "Reduce readings"
    keywords = "drift, tide, longman, loop, base, tie, network, adjustment, gravimeter, scintrex"
    about = """
    Turns gravimeter readings into gravity at each station: Earth tide, instrument height, drift
    and ties to known bases.

    Give the output of "Import gravimeter readings", or any table of station, time and reading.
    Add a table of the stations' surveyed positions and heights, and the known gravity of the base.
    The result goes straight into "Bouguer anomaly". With no known gravity, it is relative to the
    base.

    The meter's own tide correction is taken out before Longman's is applied, so it never counts
    twice. All loops are adjusted together by least squares. Each station gets gravity and its
    standard error g_sigma, in mGal; the report plots the drift of each loop.
    """

    def define(self) -> Iterable[Any]:
        table = compat.SOURCE_TABLE
        yield p.layer("INPUT", "Readings", "One reading in each row.", table)
        yield p.layer(
            "POSITIONS",
            "Station positions",
            """Points with station names and heights, or a plain table with longitude and latitude
            too. They take the place of the meter's.""",
            table,
            optional=True,
        )
        yield p.text("BASE_STATION", "Base station", "Its name. Blank: the station visited most.")
        yield p.number(
            "BASE_GRAVITY",
            "Gravity at the base (mGal)",
            "Such as 978600.123. Blank, with no table of bases: results are relative to the base.",
            None,
            decimals=4,
        )
        yield p.layer(
            "BASES",
            "Table of known bases",
            """For several bases: station names and gravity in mGal. They are held fixed, unless
            a field sigma gives their standard errors.""",
            table,
            optional=True,
        )
        yield from map(p.advanced, _corrections())
        for name, label, parent, blank in _FIELDS:
            yield p.advanced(p.field(name, label, f"Blank: {blank}.", parent))
        yield p.vector_output("Station gravity", "A point for each station, in WGS 84.")
        readings = p.vector_output(
            "Corrected readings",
            """The readings with their tide (tide_corr), drift and residual, in mGal, and their
            loop.""",
            "READINGS",
            compat.SOURCE_TABLE,
            optional=True,
        )
        readings.setCreateByDefault(False)
        yield readings
        yield p.report_output("Drift report", "The drift of each loop, the repeats and the ties.")

    def execute(self, job: Job) -> None:
        points, readings = read_readings(job)
        settings = ReadingSettings(
            base=job.text("BASE_STATION").strip(),
            base_gravity=job.optional_number("BASE_GRAVITY"),
            longman=job.choice("TIDE") == 0,
            drift=Drift(job.choice("DRIFT")),
            loop_gap=job.number("LOOP_GAP"),
            by_line=job.flag("BY_LINE"),
            gradient=job.number("VERTICAL_GRADIENT"),
            scale=job.number("SCALE"),
            setup_error=job.number("SETUP_ERROR"),
        )
        tables = read_positions(job), read_bases(job)
        result = reduce_readings(readings, settings, *tables, job.stage(0.3, 0.6))
        job.log(result.messages)
        report = readings_report(result, job.stage(0.6, 0.9)) if job.given("REPORT") else None
        _write_stations(job, result)
        if job.given("READINGS"):
            _write_readings(job, points, result)
        if report is not None:
            job.write_report(report)


def _corrections() -> Iterable[Any]:
    yield p.choice(
        "TIDE",
        "Earth tide",
        "Longman's is computed for each station's own position.",
        ["Longman's, in place of the meter's", "Leave as it is in the readings"],
    )
    yield p.choice(
        "DRIFT",
        "Drift within a loop",
        "The second follows the base readings closely; it suits meters that drift unevenly.",
        ["A straight line", "Straight between visits to the base", "A parabola", "None"],
    )
    yield p.number(
        "LOOP_GAP",
        "Longest break within a loop (hours)",
        "After a longer one the meter gets a new offset and drift. So does each other meter.",
        _USUAL.loop_gap,
        0.01,
        decimals=2,
    )
    yield p.flag(
        "BY_LINE",
        "Tell stations apart by line",
        """For grids on which every line has the same station numbers. The base must keep one line
        number. This is also turned on where the positions repeat names on other lines.""",
        False,
    )
    yield p.number(
        "INSTRUMENT_HEIGHT",
        "Instrument height (m)",
        "Of the sensor above the station, for readings whose own is missing or 0.",
        0.0,
        -5,
        5,
        3,
    )
    yield p.number(
        "VERTICAL_GRADIENT",
        "Vertical gradient (mGal/m)",
        "How fast gravity falls with height, for the instrument height.",
        _USUAL.gradient,
        0,
        1,
        4,
    )
    yield p.number(
        "SCALE", "Calibration factor", "Multiplies the readings.", _USUAL.scale, 1e-6, decimals=6
    )
    yield p.number(
        "SETUP_ERROR",
        "Repeatability of a visit (mGal)",
        "The least error of a visit. Errors grow where the repeats scatter more.",
        _USUAL.setup_error,
        0.0001,
        10,
        4,
    )
    yield p.number(
        "UTC_OFFSET",
        "Hours that the times are ahead of UTC",
        'For tables in local time. Leave 0 after "Import gravimeter readings".',
        0.0,
        -14,
        14,
        2,
    )


def _write_stations(job: Job, result: Reduction) -> None:
    stations = result.stations
    used = stations.of_reading[result.visit_of_reading >= 0]
    columns = {
        "station": np.array(stations.names, object),
        **({"line": np.array(stations.lines, object)} if any(stations.lines) else {}),
        "lon": result.longitude,
        "lat": result.latitude,
        "height": result.height,
        "gravity": result.adjustment.gravity.round(6),
        "g_sigma": result.adjustment.sigma.round(5),
        "visits": result.visit_counts,
        "readings": np.bincount(used, minlength=len(stations)),
    }
    points = point_geometries(result.longitude, result.latitude)
    write_features(
        job, points, compat.WKB_POINT, wgs84(), columns, GraduatedStyle("gravity", "mGal")
    )


def _write_readings(job: Job, points: Points, result: Reduction) -> None:
    visit, fit = result.visit_of_reading, result.adjustment
    unused = visit < 0
    residual = result.corrected - result.visits.value[visit] + fit.residual[visit]
    columns = {
        "tide_corr": result.tide,
        "drift": np.where(unused, np.nan, fit.drift[visit]),
        "residual": np.where(unused, np.nan, residual),
        "loop_no": np.ma.array(result.visits.loop[visit] + 1, mask=unused),
    }
    append_columns(job, points, columns, GraduatedStyle("residual", "mGal"), "READINGS")


ALGORITHMS = (ReduceReadings,)
