"""The DEMs and the geoid of a survey, from public servers."""

from __future__ import annotations

import os
from collections.abc import Iterable
from contextlib import closing
from typing import Any

from ...core.constants import CAP_RADIUS
from ...core.dems.survey_dems import CreditedRaster, DemRequest, survey_dems
from ...core.feedback import Progress, counted
from ...core.grid import row_strips
from ...core.quantities.catalogue import HEIGHT, LENGTH
from ...core.quantities.records import Record
from ...core.tools import parameters as p
from ...ui.styles import RasterStyle
from ..framework.base import Algorithm
from ..framework.job import Job
from ..layers.points import read_points
from ..layers.raster_writer import raster_output
from .downloads.store import TileCache


class DownloadDem(Algorithm):
    key = "downloaddem"
    title = "Download DEMs"
    keywords = (
        "dem, dtm, dsm, download, fetch, copernicus, glo-30, srtm, etopo, bathymetry, topography, "
        "elevation, geoid, egm2008, tiles"
    )
    about = """
    Gets the elevation models that a survey's terrain correction needs: a detailed one around the
    stations, a wide one with sea depths, and if you wish the geoid.

    Give the two DEMs to "Bouguer anomaly". The detailed one is Copernicus GLO-30, with cells of
    30 m; it includes trees and buildings, so prefer a national DEM of the bare ground if you have
    one. The wide one is ETOPO 2022, with cells of 450 m.

    Only the tiles near the stations are fetched, some tens of MB each, and they are kept for the
    next time. Each layer's metadata has the provider's credit line: publish it with your maps.
    """
    writes = {  # noqa: RUF012
        "height": Record.of(HEIGHT, "height above sea level", datum="EGM2008"),
        "geoid": Record.of(LENGTH, "height of the geoid above the WGS 84 ellipsoid"),
    }

    def define(self) -> Iterable[Any]:
        yield p.layer("INPUT", "Stations", "The gravity stations, in any CRS.")
        yield p.number(
            "RADIUS",
            "Terrain radius (m)",
            "How far from the stations the terrain is needed. The standard is 166,735 m.",
            CAP_RADIUS,
            0,
            2e6,
        )
        rare = [
            p.number(
                "LOCAL_RADIUS",
                "Radius of the detailed DEM (m)",
                "Further out, the regional DEM's cells are fine enough.",
                DemRequest.local_radius,
                0,
                2e6,
            ),
            p.choice(
                "RESOLUTION",
                "Cells of the detailed DEM",
                "90 m is a ninth of the download, and misses the relief close to a station.",
                ["30 m (Copernicus GLO-30)", "90 m (Copernicus GLO-90)"],
            ),
            p.text(
                "MIRROR",
                "Mirror: a folder or an address",
                """One that holds the tiles under the providers' own file names. Nothing else is
                then contacted. Blank: download from the providers.""",
            ),
            p.flag(
                "WITH_GEOID",
                "Get the geoid where its output is chosen",
                "For models, which cannot skip an output that a later step may take.",
                True,
            ),
        ]
        yield from map(p.advanced, rare)
        yield p.raster_output("DEM", "Heights in metres, with the sea as 0.", "DEM")
        yield p.raster_output("Regional DEM", "Heights and depths in metres.", "REGIONAL_DEM")
        geoid = p.raster_output(
            "Geoid",
            "EGM2008, an 80 MB download. Only for stations whose heights are ellipsoidal (GNSS).",
            "GEOID",
            optional=True,
        )
        yield p.off(geoid)

    def execute(self, job: Job) -> None:
        mirror = job.text("MIRROR") or os.environ.get("ISOGAL_MIRROR") or None
        request = DemRequest(
            job.number("RADIUS"),
            job.number("LOCAL_RADIUS"),
            fine=job.choice("RESOLUTION") == 0,
            geoid=job.given("GEOID") and job.flag("WITH_GEOID"),
        )
        with closing(TileCache(mirror)) as store:
            if store.mirror:
                job.chosen["MIRROR"] = store.mirror
            points = read_points(job, job.source("INPUT"), progress=job.stage(0, 0.02))
            dems = survey_dems(*points.lonlat(), store, request, job.stage(0.02, 0.8))
            job.log(dems.messages)
            _write(job, dems.local, "DEM", "height", job.stage(0.8, 0.95))
            _write(job, dems.regional, "REGIONAL_DEM", "height", job.stage(0.95, 0.99))
            if dems.geoid is not None:
                _write(job, dems.geoid, "GEOID", "geoid", job.stage(0.99, 1))
        if store.downloaded:
            job.note(
                f"The tiles are kept in {store.cache}. That folder can be deleted at any time."
            )
        rows, columns = dems.local.raster.frame.shape
        job.conclude(
            f"A DEM of {columns:,} × {rows:,} cells and a regional one. "
            f"{counted(store.downloaded, 'file')} downloaded, {store.reused:,} already at hand."
        )


def _write(job: Job, dem: CreditedRaster, name: str, band: str, progress: Progress) -> None:
    job.credits[:] = [product.credit for product in dem.products]
    for product in dem.products:
        job.note(f"Credit for {product.title}: {product.credit}.")
    frame = dem.raster.frame
    with raster_output(job, frame, RasterStyle(ramp="gist_earth"), [band], name) as writer:
        for rows in row_strips(frame.shape):
            progress(rows.start / frame.shape[0])
            writer.write(dem.raster.read(rows, slice(0, frame.shape[1])), rows.start)


ALGORITHMS = (DownloadDem,)
