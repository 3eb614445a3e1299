"""A gravimeter's dump to a layer of readings."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...core.feedback import counted
from ...core.formats.meters.dump import MeterOptions, read_meter
from ...core.quantities import catalogue as q
from ...core.quantities.records import Record
from ...core.tools import parameters as p
from ...ui import compat
from ...ui.styles import GraduatedStyle
from ..framework.base import Algorithm
from ..framework.job import Job
from ..layers.projections import wgs84
from ..layers.sinks import point_geometries, write_features

_TIDE = {"As the file says": None, "Yes": True, "No": False}


class ImportMeter(Algorithm):
    key = "importmeter"
    title = "Import gravimeter readings"
    keywords = (
        "scintrex, cg-5, cg5, cg-6, cg6, autograv, tsoft, zls, burris, gravimeter, dump, open"
    )
    about = """
    Makes a layer of readings from the text dumps of Scintrex CG-5, CG-6 and ZLS Burris gravimeters.

    Each reading keeps the meter's value (reading, mGal), its tide correction (tide) and whether
    the reading includes that (tide_on). Times are converted to UTC. Next, run "Reduce readings".

    A CG-5 usually knows one position for the whole survey, so all its readings are drawn there.
    Give "Reduce readings" a table of the stations' positions and heights. Stations that are named
    in a CG-5's notes get those names.
    """
    writes = {  # noqa: RUF012
        "station": Record.of(q.LABEL, "name of the station"),
        "line": Record.of(q.LABEL, "line, as set in the meter"),
        "time": Record.of(q.TIME, "time of the reading, UTC"),
        "reading": Record.of(q.RELATIVE_GRAVITY, "the meter's reading, with its own corrections"),
        "sd": Record.of(q.STANDARD_ERROR, "standard deviation of the meter's samples", "mGal"),
        "duration": Record.of(q.NUMBER, "length of the reading", "s"),
        "tide": Record.of(q.GRAVITY_TERM, "the meter's tide correction"),
        "tide_on": Record.of(q.LABEL, "whether the reading includes the meter's tide correction"),
        "inst_h": Record.of(q.LENGTH, "height of the instrument above the mark"),
        "lon": Record.of(q.ANGLE, "longitude in the meter"),
        "lat": Record.of(q.ANGLE, "latitude in the meter"),
        "height": Record.of(q.HEIGHT, "the meter's altitude for the station", rough=True),
        "located": Record.of(q.LABEL, "false where the position is the whole survey's"),
        "tilt_x": Record.of(q.NUMBER, "tilt of the meter", "″"),
        "tilt_y": Record.of(q.NUMBER, "tilt of the meter", "″"),
        "meter_temp": Record.of(q.NUMBER, "temperature of the sensor", "mK"),
        "rejected": Record.of(q.NUMBER, "number of samples that the meter rejected"),
        "meter_alt": Record.of(q.LENGTH, "altitude as it was typed into the meter"),
        "meter": Record.of(q.LABEL, "model and serial number of the meter"),
        "survey": Record.of(q.LABEL, "name of the survey in the meter"),
        "note": Record.of(q.LABEL, "the operator's last note, in a dump that has notes"),
    }

    def define(self) -> Iterable[Any]:
        yield p.file(
            "INPUT",
            "Meter dump",
            "The text file from the meter. It may hold several surveys.",
            "Meter dumps (*.txt *.dat *.csv)",
        )
        yield p.files(
            "MORE_DUMPS", "More dumps", "Those of other days or meters. All go into one layer."
        )
        yield p.advanced(
            p.number(
                "UTC_OFFSET",
                "Hours that the meter's clock was ahead of UTC",
                """Only where the meter was set wrongly: 2 for South African time, -5 for Peruvian.
            Blank: from the file. The CG-5's own "GMT DIFF." has the opposite sign.""",
                None,
                -14,
                14,
                decimals=2,
            )
        )
        yield p.advanced(
            p.choice(
                "TIDE_APPLIED",
                "The readings include the meter's tide correction",
                "Only for dumps whose header does not say, or says so wrongly.",
                list(_TIDE),
            )
        )
        yield p.vector_output("Readings", "A point for each reading, in WGS 84.")

    def execute(self, job: Job) -> None:
        applied = list(_TIDE.values())[job.choice("TIDE_APPLIED")]
        options = MeterOptions(job.optional_number("UTC_OFFSET"), applied)
        paths = dict.fromkeys([job.value("File", "INPUT"), *job.files("MORE_DUMPS")])
        dump = read_meter(list(paths), options, job.stage(0, 0.5))
        job.log(dump.messages)
        points = point_geometries(dump.columns["lon"], dump.columns["lat"])
        style = GraduatedStyle("reading", "mGal")
        write_features(
            job, points, compat.WKB_POINT, wgs84(), dump.columns, style, progress=job.stage(0.5, 1)
        )
        stations = dump.columns["station"]
        job.conclude(
            f"{counted(len(stations), 'reading')} at {counted(len(set(stations)), 'station')}."
        )


ALGORITHMS = (ImportMeter,)
