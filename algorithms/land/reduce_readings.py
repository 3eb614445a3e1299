"""Gravimeter readings to gravity at each station."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...core.feedback import counted
from ...core.formats.meters.dial_table import read_dial_table
from ...core.quantities import catalogue as q
from ...core.quantities.records import Record
from ...core.reductions.qc import QC_RECORD
from ...core.reductions.readings.equations import Drift
from ...core.reductions.readings.inputs import ReadingSettings
from ...core.reductions.readings.reduction import reduce_readings
from ...core.reductions.readings.result import ReducedReadings
from ...core.tools import parameters as p
from ...core.tools.date_input import date_order_parameter
from ...core.tools.points import Points
from ...ui import compat
from ...ui.reports.readings import readings_report
from ...ui.styles import GraduatedStyle
from ..framework.base import Algorithm
from ..framework.job import Job
from ..layers.projections import wgs84
from ..layers.sinks import append_columns, point_geometries, write_features
from .reading_inputs import read_bases, read_meter_scales, read_positions, read_readings

_USUAL = ReadingSettings()
_FIELDS = (
    ("STATION_FIELD", "Station field", "INPUT", "such as station or name"),
    ("TIME_FIELD", "Time field", "INPUT", "time, or the fields hour and minute"),
    ("DATE_FIELD", "Date field", "INPUT", "date, or the fields year, month and day, or none"),
    ("READING_FIELD", "Reading field", "INPUT", "such as reading, grav or dial"),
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
    keywords = (
        "drift, tide, longman, loop, closure, misclosure, tare, base, tie, network, adjustment, "
        "calibration, dial, field book, gravimeter, scintrex, lacoste, burris, observed gravity"
    )
    about = """
    Turns gravimeter readings into gravity at each station: Earth tide, instrument height, drift
    and ties to known bases.

    Give the output of "Import gravimeter readings", or any table of station, time and reading.
    Add a table of the stations' surveyed positions and heights, and the known gravity of the base.
    The result goes straight into "Bouguer anomaly". With no known gravity, it is relative to the
    base.

    The meter's own tide correction is taken out before Longman's is applied, so it never counts
    twice. All loops are adjusted together by least squares. Each station gets gravity and its
    standard error g_sigma, in mGal. A mistyped reading or a jump of the meter is named in the log
    where repeats show it, and the field qc says why a station is suspect.
    """
    writes = {  # noqa: RUF012
        "station": Record.of(q.LABEL, "name of the station"),
        "line": Record.of(q.LABEL, "its line, where lines tell stations apart"),
        "lon": Record.of(q.ANGLE, "longitude, WGS 84"),
        "lat": Record.of(q.ANGLE, "latitude, WGS 84"),
        "height": Record.of(q.HEIGHT, "height of the station"),
        "gravity": Record.of(q.GRAVITY, "gravity at the mark; relative if no base value is given"),
        "g_sigma": Record.of(
            q.STANDARD_ERROR, "standard error of the gravity", "mGal", of=q.GRAVITY.key
        ),
        "visits": Record.of(q.NUMBER, "number of visits to the station"),
        "readings": Record.of(q.NUMBER, "number of readings that were used"),
        "qc": QC_RECORD,
        "tide_corr": Record.of(q.GRAVITY_TERM, "tide correction that was applied"),
        "drift": Record.of(q.GRAVITY_TERM, "drift and tares since the loop began"),
        "residual": Record.of(q.GRAVITY_TERM, "corrected reading less the adjusted one"),
        "loop_no": Record.of(q.NUMBER, "number of the reading's loop"),
    }

    def define(self) -> Iterable[Any]:
        table = p.TABLE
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
            a field sigma gives their standard errors. For values that hold above the mark, add the
            fields transfer_height and, if it was measured, gradient.""",
            table,
            optional=True,
        )
        yield p.files(
            "DIAL_TABLES",
            "Dial tables",
            """For LaCoste & Romberg dial readings: the maker's table of counter reading, mGal and
            factor. With several meters, name each file after its meter, as in G106.csv.""",
        )
        yield from map(p.advanced, (*_corrections(), *_meter_settings()))
        yield date_order_parameter()
        for name, label, parent, blank in _FIELDS:
            yield p.advanced(p.field(name, label, f"Blank: {blank}.", parent))
        yield p.vector_output("Station gravity", "A point for each station, in WGS 84.")
        readings = p.vector_output(
            "Corrected readings",
            """The readings with their tide (tide_corr), drift and residual, in mGal, their
            loop, and why any is suspect (qc).""",
            "READINGS",
            p.TABLE,
            optional=True,
        )
        yield p.off(readings)
        yield p.report_output("Drift report", "The drift of each loop, the repeats and the ties.")

    def execute(self, job: Job) -> None:
        positions, surveyed = read_positions(job)
        points, readings, height_record = read_readings(job, with_heights=surveyed is None)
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
            max_drift=job.number("MAX_DRIFT"),
            transfer_height=job.number("TRANSFER_HEIGHT"),
            dial_tables=[read_dial_table(path) for path in job.files("DIAL_TABLES")],
            meter_scales=read_meter_scales(job),
            estimate_scale=job.flag("ESTIMATE_SCALE"),
        )
        result = reduce_readings(
            readings, settings, positions, read_bases(job), job.stage(0.3, 0.7)
        )
        job.log(result.messages)
        report = readings_report(result, job.stage(0.7, 0.9)) if job.given("REPORT") else None
        _write_stations(job, result, surveyed or height_record)
        if job.given("READINGS"):
            _write_readings(job, points, result)
        if report is not None:
            job.write_report(report)
        solved = np.isfinite(result.gravity)
        job.conclude(
            f"{'Gravity' if result.bases.absolute else 'Relative gravity'} at "
            f"{counted(int(solved.sum()), 'station')}, with a median standard error of "
            f"{np.median(result.sigma[solved]):.3f} mGal; {result.qc.astype(bool).sum():,} suspect."
        )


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
        "TRANSFER_HEIGHT",
        "Transfer height of the base (m)",
        'The height above the mark at which the "Gravity at the base" holds.',
        0.0,
        -5,
        5,
        3,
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


def _meter_settings() -> Iterable[Any]:
    yield p.number(
        "SCALE", "Calibration factor", "Multiplies the readings.", _USUAL.scale, 1e-6, decimals=6
    )
    yield p.text(
        "METER_SCALES",
        "Calibration factors by meter",
        "Such as G106 = 1.0019; B44 = 0.9997. Other meters keep the factor above.",
    )
    yield p.flag(
        "ESTIMATE_SCALE",
        "Estimate the calibration factors",
        """For each meter, from two or more bases that differ well in gravity. With one base, other
        meters are matched to the most used one.""",
        False,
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
        "MAX_DRIFT",
        "Fastest believable drift (mGal/h)",
        "A loop that alone drifts faster is taken to have a wrong reading or a tare.",
        _USUAL.max_drift,
        0.01,
        10,
        3,
    )


def _write_stations(job: Job, result: ReducedReadings, height: Record) -> None:
    stations, schedule = result.stations, result.schedule
    used = stations.of_reading[schedule.rows[~result.left_out[schedule.visit]]]
    columns = {
        "station": np.array(stations.names, object),
        **({"line": np.array(stations.lines, object)} if any(stations.lines) else {}),
        "lon": result.longitude,
        "lat": result.latitude,
        "height": result.height,
        "gravity": result.gravity.round(6),
        "g_sigma": result.sigma.round(5),
        "visits": result.visit_counts,
        "readings": np.bincount(used, minlength=len(stations)),
        "qc": result.qc,
    }
    records = {"height": height}
    if not result.bases.absolute:
        records["gravity"] = Record.of(q.RELATIVE_GRAVITY, "gravity relative to the base")
        records["g_sigma"] = ReduceReadings.writes["g_sigma"].having(of=q.RELATIVE_GRAVITY.key)
    points = point_geometries(result.longitude, result.latitude)
    style = GraduatedStyle("gravity", "mGal")
    write_features(job, points, compat.WKB_POINT, wgs84(), columns, style, records=records)


def _write_readings(job: Job, points: Points, result: ReducedReadings) -> None:
    visit, fit = result.visit_of_reading, result.adjustment
    unused = visit < 0
    residual = result.corrected - result.visits.value[visit] + fit.residual[visit]
    columns = {
        "tide_corr": result.tide,
        "drift": np.where(unused, np.nan, fit.drift[visit]),
        "residual": np.where(unused, np.nan, residual),
        "loop_no": np.ma.array(result.visits.loop[visit] + 1, mask=unused),
        "qc": result.reading_qc,
    }
    append_columns(job, points, columns, GraduatedStyle("residual", "mGal"), "READINGS")


ALGORITHMS = (ReduceReadings,)
