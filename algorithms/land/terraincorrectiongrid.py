"""Terrain correction at every cell of a raster."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...core.terrain.gridded import TerrainGrid, output_frame
from ...ui.styles import RasterStyle
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..layers.projections import crs_of
from ..layers.raster_writer import raster_output
from . import terrain_inputs as terrain


class TerrainCorrectionGrid(Algorithm):
    key = "terraincorrectiongrid"
    title = "Terrain correction grid"
    keywords = "gravity, terrain, topography, dem, bullard c, raster, regional, survey planning"
    about = """
        Computes the gravity terrain correction at every cell of a raster.

        Each cell is a station that stands on the DEM, or on a ship where there is sea. The result
        is in mGal and in the DEM's CRS. Use it to plan a survey or to correct a gridded anomaly;
        for real stations "Terrain correction" is more exact than sampling this grid.

        Cells nearer to the DEM's edge than the radius miss part of their terrain. Set an extent
        well inside the DEM, or add a regional DEM.
    """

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
            *terrain.method_parameters(),
            p.raster_output("Terrain correction grid", "The correction in mGal."),
        ]

    def execute(self, job: Job) -> None:
        settings, dems = terrain.read_settings(job), terrain.read_dems(job)
        extent = None
        if job.given("EXTENT"):
            box = job.value("Extent", "EXTENT", crs_of(dems[0].frame.projection))
            extent = box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()
        frame = output_frame(dems[0].frame, extent, job.optional_number("CELL_SIZE"))
        job.note(f"The grid has {frame.shape[1]:,} × {frame.shape[0]:,} cells.")
        grid = TerrainGrid(dems, frame, settings, job.stage(0, 0.03))
        with raster_output(job, frame, RasterStyle("mGal"), ["Terrain correction"]) as writer:
            for tile in grid.checked(grid.tiles(job.stage(0.03, 1))):
                writer.write(tile.values, tile.box.v0, tile.box.u0)
                job.log(grid.messages)
        job.log(grid.messages)


ALGORITHMS = (TerrainCorrectionGrid,)
