"""A gravimeter's dump to a layer of readings."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...core.formats.meters.dump import MeterOptions, read_meter
from ...ui import compat
from ...ui.styles import GraduatedStyle
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..layers.projections import wgs84
from ..layers.sinks import point_geometries, write_features

_TIDE = {"As the file says": None, "Yes": True, "No": False}


class ImportMeter(Algorithm):
    key = "importmeter"
    title = "Import gravimeter readings"
    keywords = "scintrex, cg-5, cg5, cg-6, cg6, autograv, gravimeter, dump, readings, open"
    about = """
    Makes a layer of readings from the text dump of a Scintrex CG-5 or CG-6 gravimeter.

    Each reading keeps the meter's value (reading, mGal), its tide correction (tide) and whether
    the reading includes that (tide_on). Times are converted to UTC. Next, run "Reduce readings".

    A CG-5 usually knows one position for the whole survey, so all its readings are drawn there.
    Give "Reduce readings" a table of the stations' positions and heights.
    """

    def define(self) -> Iterable[Any]:
        yield p.file(
            "INPUT",
            "Meter dump",
            "The text file from the meter. It may hold several surveys.",
            "Scintrex dumps (*.txt *.dat)",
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
        dump = read_meter(job.value("File", "INPUT"), options, job.stage(0, 0.5))
        job.log(dump.messages)
        points = point_geometries(dump.columns["lon"], dump.columns["lat"])
        style = GraduatedStyle("reading", "mGal")
        write_features(
            job, points, compat.WKB_POINT, wgs84(), dump.columns, style, progress=job.stage(0.5, 1)
        )


ALGORITHMS = (ImportMeter,)
