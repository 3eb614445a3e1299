"""An MGD77 or MGD77T cruise to a point layer."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np

from ...core.feedback import counted
from ...core.formats.mgd77 import read_track
from ...core.quantities import catalogue as q
from ...core.quantities.records import Record, Records
from ...core.tools import parameters as p
from ...ui import compat
from ...ui.styles import GraduatedStyle
from ..framework.base import Algorithm
from ..framework.job import Job
from ..layers.projections import wgs84
from ..layers.sinks import point_geometries, write_features

_SHOWN = {"free_air": "mGal", "mag_resid": "nT", "sea_depth": "m"}
_CODE = Record.of(q.LABEL, "a code or label of the MGD77 format")


class ImportTrack(Algorithm):
    key = "importtrack"
    title = "Import ship track (MGD77)"
    keywords = "mgd77, mgd77t, m77t, a77, ship, cruise, marine, ncei, geodas, open"
    about = """
    Makes a point layer from a cruise in the MGD77 or MGD77T exchange format.

    Each record becomes a point with its time in UTC, free_air, gravity and eotvos in mGal,
    mag_total and mag_resid in nT, and sea_depth in metres. Other fields are added where the
    cruise has values for them. Values that were not measured are NULL.

    Gravity on the Potsdam datum, or reduced with a formula older than GRS80, is converted, and
    the log says so. The file's own values are kept in grav_file and fa_file.
    """

    writes: ClassVar[Records] = {
        "free_air": Record.of(q.FREE_AIR, "free-air anomaly at sea level"),
        "gravity": Record.of(q.GRAVITY, "observed gravity"),
        "eotvos": Record.of(q.GRAVITY_TERM, "Eötvös correction"),
        "mag_total": Record.of(q.TOTAL_FIELD, "total field of the leading sensor"),
        "mag_resid": Record.of(q.MAGNETIC_ANOMALY, "magnetic anomaly, as in the file"),
        "sea_depth": Record.of(q.LENGTH, "depth of the sea floor"),
        "fa_file": Record.of(q.GRAVITY_TERM, "free-air anomaly on the file's old datum"),
        "grav_file": Record.of(q.GRAVITY_TERM, "observed gravity on the file's old datum"),
        "mag_total2": Record.of(q.MAGNETIC_TERM, "total field of the trailing sensor"),
        "diurnal": Record.of(q.MAGNETIC_TERM, "diurnal correction, as in the file"),
        "mag_depth": Record.of(q.LENGTH, "depth of the magnetometer"),
        "twt": Record.of(q.NUMBER, "two-way travel time of the echo", "s"),
        "time": Record.of(q.TIME, "time in UTC"),
        "time_zone": Record.of(q.NUMBER, "time zone correction that was added", "h"),
        "lon": Record.of(q.ANGLE, "longitude"),
        "lat": Record.of(q.ANGLE, "latitude"),
        "survey": Record.of(q.LABEL, "the cruise's name"),
    }

    def define(self) -> Iterable[Any]:
        yield p.file(
            "INPUT",
            "Cruise file",
            "The data file; a header file (.h77t, .h77) beside it tells the gravity datum.",
            "MGD77 (*.mgd77 *.m77t *.a77 *.mgd *.mgd77t)",
        )
        yield p.vector_output("Ship track", "A point for each record, in WGS 84.")

    def execute(self, job: Job) -> None:
        track = read_track(job.value("File", "INPUT"), job.stage(0, 0.3))
        job.log(track.messages)
        columns = track.columns
        shown = next((name for name in _SHOWN if np.isfinite(columns[name]).any()), "free_air")
        style = GraduatedStyle(shown, _SHOWN[shown], size=1.2)
        points = point_geometries(columns["lon"], columns["lat"])
        codes = {name: _CODE for name in columns if name not in self.writes}
        job.conclude(f"{counted(len(columns['lon']), 'record')} of the cruise.")
        progress = job.stage(0.3, 1)
        write_features(
            job, points, compat.WKB_POINT, wgs84(), columns, style, "OUTPUT", progress, codes
        )


ALGORITHMS = (ImportTrack,)
