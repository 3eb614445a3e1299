"""The area of DEM that a survey needs."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import numpy as np
from qgis.core import (
    QgsGeometry,
    QgsRectangle,
    QgsWkbTypes,
)

from ...core.constants import CAP_RADIUS
from ...core.dems.coverage import dem_coverage
from ...core.feedback import counted
from ...core.quantities.catalogue import ANGLE, LABEL, LENGTH
from ...core.quantities.records import Record
from ...core.tools import parameters as p
from ...ui import compat
from ...ui.styles import PlainStyle
from ..framework.base import Algorithm
from ..framework.job import Job
from ..layers.points import read_points
from ..layers.projections import wgs84
from ..layers.sinks import write_features


class DemExtent(Algorithm):
    key = "demextent"
    title = "DEM extent for a survey"
    keywords = "dem, bounding box, area, coverage, radius, utm zone, terrain"
    about = """
        Shows the area that a DEM must cover for a survey's terrain correction, and the survey's
        UTM zone.

        The log and the output's fields give the west, south, east and north limits in degrees, as
        DEM download sites ask for them. Run it once with a short radius for the detailed DEM, and
        once with the full radius for the regional one. Isogal takes DEMs in any CRS: they need no
        reprojecting to the UTM zone. To get public DEMs with no more work, use "Download DEMs".
    """
    writes = {  # noqa: RUF012
        **{
            side: Record.of(ANGLE, f"{side} limit of the area")
            for side in ("west", "south", "east", "north")
        },
        "utm_epsg": Record.of(LABEL, "EPSG code of the survey's UTM zone"),
        "utm_zone": Record.of(LABEL, "the survey's UTM zone"),
        "radius": Record.of(LENGTH, "radius around the stations"),
    }

    def define(self) -> Iterable[Any]:
        yield p.layer("INPUT", "Stations", "The gravity stations, in any CRS.")
        yield p.number(
            "RADIUS",
            "Radius (m)",
            "How far from each station the terrain is needed. The standard is 166,735 m.",
            CAP_RADIUS,
            0,
            2e6,
        )
        yield p.vector_output("DEM extent", "The area, in WGS 84 degrees.", kind=p.POLYGONS)
        yield p.text_result("EXTENT", "The area, as an extent for other algorithms")
        yield p.text_result("UTM_ZONE", "UTM zone")
        yield p.number_result("UTM_EPSG", "EPSG code of the UTM zone")

    def execute(self, job: Job) -> None:
        points = read_points(job, job.source("INPUT"), progress=job.stage(0, 0.9))
        longitude, latitude = points.lonlat()
        radius = job.number("RADIUS")
        box = dem_coverage(longitude, latitude, radius)
        if missing := int(np.isnan(longitude).sum()):
            job.warn(f"{counted(missing, 'station')} with no position: left out.")
        job.conclude(
            f"The DEM must cover west {box.west}°, south {box.south}°, east {box.east}°, north "
            f"{box.north}°. The survey is in UTM zone {box.utm_zone} (EPSG:{box.utm_epsg})."
        )
        parts = [
            QgsGeometry.fromRect(QgsRectangle(west, box.south, east, box.north)).densifyByCount(15)
            for west, east in box.longitude_ranges()
        ]
        kind, outline = compat.WKB_POLYGON, parts[0]
        if len(parts) > 1:
            job.warn("The area crosses the 180° meridian: most sites give it in two parts.")
            kind, outline = QgsWkbTypes.multiType(kind), QgsGeometry.collectGeometry(parts)
        row = {**asdict(box), "utm_zone": box.utm_zone, "radius": radius}
        columns = {name: np.array([value]) for name, value in row.items()}
        write_features(job, [outline], kind, wgs84(), columns, PlainStyle("#c8402f"))
        job.results.update(
            EXTENT=f"{box.west},{box.unwrapped_east},{box.south},{box.north} [EPSG:4326]",
            UTM_ZONE=box.utm_zone,
            UTM_EPSG=box.utm_epsg,
        )


ALGORITHMS = (DemExtent,)
