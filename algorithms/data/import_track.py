"""An MGD77 or MGD77T cruise to a point layer."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...core.formats.mgd77 import read_track
from ...ui import compat
from ...ui.styles import GraduatedStyle
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..layers.projections import wgs84
from ..layers.sinks import point_geometries, write_features

_SHOWN = {"free_air": "mGal", "mag_resid": "nT", "sea_depth": "m"}


class ImportTrack(Algorithm):
    key = "importtrack"
    title = "Import ship track (MGD77)"
    keywords = "mgd77, mgd77t, m77t, a77, ship, cruise, marine, ncei, geodas, open"
    about = """
    Makes a point layer from a cruise in the MGD77 or MGD77T exchange format.

    Each record becomes a point with its time in UTC, free_air, gravity and eotvos in mGal,
    mag_total and mag_resid in nT, and sea_depth in metres. Other fields are added where the
    cruise has values for them. Values that were not measured are NULL.
    """

    def define(self) -> Iterable[Any]:
        yield p.file(
            "INPUT",
            "Cruise file",
            "The data file; a separate header file is not needed.",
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
        write_features(
            job, points, compat.WKB_POINT, wgs84(), columns, style, progress=job.stage(0.3, 1)
        )


ALGORITHMS = (ImportTrack,)
