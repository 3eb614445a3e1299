"""Terrain correction at every cell of a raster."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np

from ...core.quantities.records import Records
from ...core.terrain.ellipsoidal import dem_above_sea
from ...core.terrain.gridded import TerrainGrid, output_frame
from ...core.tools import parameters as p
from ...ui.styles import RasterStyle
from ..framework.base import Algorithm
from ..framework.job import Job
from ..layers.projections import crs_of
from ..layers.raster_writer import raster_output
from ..layers.rasters import LayerRaster
from . import terrain_inputs as terrain
from .terrain_bodies import body_parameters, read_bodies

BAND = "Terrain correction"


class TerrainCorrectionGrid(Algorithm):
    key = "terraincorrectiongrid"
    title = "Map of the terrain correction"
    keywords = "gravity, terrain, topography, dem, bullard c, raster, survey planning, lakes, ice"
    about = """
        Computes the gravity terrain correction at every cell of a raster.

        Each cell is a station that stands on the DEM, or floats on the sea or a lake. The result
        is in mGal and in the DEM's CRS. Use it to plan a survey or to correct a gridded anomaly;
        for real stations "Terrain correction at stations" is more exact than sampling this grid.

        Cells nearer to the DEM's edge than the radius miss part of their terrain. Set an extent
        well inside the DEM, or add a regional DEM.
    """
    writes: ClassVar[Records] = {BAND: terrain.RECORDS["tc"]}

    def define(self) -> Iterable[Any]:
        return [
            *terrain.dem_parameters(),
            p.extent("EXTENT", "Extent", "The area to compute. Left blank: all of the DEM."),
            p.number(
                "CELL_SIZE",
                "Cell size (m)",
                "Left blank: the DEM's own cells.",
                None,
                0,
                decimals=2,
            ),
            p.density(),
            *terrain.model_parameters(),
            p.advanced(
                p.raster(
                    "GEOID",
                    "Geoid, for a DEM of ellipsoidal heights",
                    """The stations' heights are the DEM's here. Choose a geoid only where those
                    are above the ellipsoid, as ArcticDEM's are: it is subtracted from the DEM, but
                    not from cells of exactly 0, the regional DEM or the bed.""",
                    optional=True,
                )
            ),
            *body_parameters(),
            *terrain.method_parameters(),
            p.raster_output("Terrain correction grid", "The correction in mGal."),
        ]

    def execute(self, job: Job) -> None:
        settings, dems = terrain.read_settings(job), terrain.read_dems(job)
        projection = dems[0].frame.projection
        if job.given("GEOID"):
            with job.logging() as messages:
                geoid = LayerRaster(job, "GEOID", stations=projection)
                dems[0] = dem_above_sea(dems[0], geoid, messages)
        extent = None
        if job.given("EXTENT"):
            box = job.value("Extent", "EXTENT", crs_of(projection))
            extent = box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()
        frame = output_frame(dems[0].frame, extent, job.optional_number("CELL_SIZE"))
        size = f"{frame.shape[1]:,} × {frame.shape[0]:,} cells"
        job.note(f"The grid has {size}.")
        grid = TerrainGrid(dems, frame, settings, job.stage(0, 0.03), read_bodies(job, projection))
        job.facts.update(terrain.terrain_facts(settings))
        low, high = np.inf, -np.inf
        with raster_output(job, frame, RasterStyle("mGal"), [BAND]) as writer:
            for tile in grid.checked(grid.tiles(job.stage(0.03, 1)), job.check_cancel):
                writer.write(tile.values, tile.box.v0, tile.box.u0)
                low = np.fmin.reduce(tile.values, None, initial=low)
                high = np.fmax.reduce(tile.values, None, initial=high)
                job.log(grid.messages)
        job.log(grid.messages)
        job.conclude(f"The terrain correction is {low:.2f} to {high:.2f} mGal on {size}.")


ALGORITHMS = (TerrainCorrectionGrid,)
