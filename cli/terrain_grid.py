"""Computes the terrain correction, in mGal, at every cell of a raster. It works in tiles, in memory
that does not grow with the DEM. Finished tiles are kept in OUTPUT.partial until the file is whole:
run the same command again to resume."""

from __future__ import annotations

import argparse

from ..core.feedback import InputError, Messages, counted
from ..core.terrain.ellipsoidal import dem_above_sea
from ..core.terrain.gridded import TILE, TerrainGrid, output_frame
from . import options as shared
from .checkpoint import Checkpoint
from .cluster import connected, tiles_on_cluster
from .console import Console
from .rasters import TIFF, new_tiff, open_raster, reinterpreted, stamps, write_block

SUMMARY = "terrain correction at every cell of a raster"
EXAMPLE = "isogal terrain-grid --dem country.vrt --regional-dem gebco.nc --output tc.tif"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "grid", nargs="?", metavar="DEM", help="heights above sea level, in any CRS"
    )
    parser.add_argument("--dem", help="another way to give the DEM")
    shared.add_output(parser, "TIF", "the GeoTIFF to write")
    parser.add_argument(
        "--extent",
        nargs=4,
        type=shared.number,
        metavar=("XMIN", "YMIN", "XMAX", "YMAX"),
        help="in the DEM's CRS (default: all of it)",
    )
    parser.add_argument(
        "--cell-size", type=shared.number, metavar="M", help="default: the DEM's own cells"
    )
    parser.add_argument(
        "--tile-size",
        type=shared.positive_integer,
        default=TILE,
        metavar="CELLS",
        help=f"the side of a tile (default: {TILE})",
    )
    parser.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="a Dask cluster whose workers have Isogal and see the DEMs at the same paths",
    )
    parser.add_argument(
        "--geoid", metavar="GRID", help="subtracted from a DEM of heights above the ellipsoid"
    )
    shared.add_terrain_options(parser)


def run(options: argparse.Namespace, console: Console) -> None:
    if bool(options.grid) == bool(options.dem):
        raise InputError("Give one DEM, as the first argument or with --dem.")
    options.dem, options.grid = options.dem or options.grid, None
    paths = shared.terrain_files(options)
    shared.check_output(options.output, TIFF, paths)
    settings, messages = shared.terrain_settings(options), Messages()
    dems = shared.open_dems(options, messages)
    projection = dems[0].frame.projection
    if options.geoid:
        geoid = open_raster(options.geoid, messages, stations=projection)
        dems[0] = dem_above_sea(dems[0], geoid, messages)
    bodies = shared.open_bodies(options, projection, messages)
    frame = output_frame(dems[0].frame, options.extent, options.cell_size)
    console.log(messages)
    provenance = shared.provenance(options)
    with connected(options.scheduler) as client:
        grid = TerrainGrid(dems, frame, settings, console.bar("Far field"), bodies)
        identity = [provenance, *map(stamps, paths), *filter(reinterpreted, paths)]
        checkpoint = Checkpoint(options.output, identity, console)
        boxes = grid.boxes(options.tile_size)
        missing = [box for box in boxes if not checkpoint.has(box)]
        console.note(
            f"{frame.shape[1]:,} × {frame.shape[0]:,} cells in {counted(len(boxes), 'tile')}."
        )
        if len(missing) < len(boxes):
            console.note(f"Resuming: {len(boxes) - len(missing):,} tiles are already done.")
        bar = console.bar("Tiles")
        for tile in (
            grid.tiles(bar, missing)
            if client is None
            else tiles_on_cluster(client, grid, missing, bar, console)
        ):
            checkpoint.save(tile)
            console.log(grid.messages)
    with (
        checkpoint.finishing() as path,
        new_tiff(path, frame, ["Terrain correction"], provenance) as file,
    ):
        bar = console.bar("Writing")
        for done, tile in enumerate(grid.checked(map(checkpoint.load, boxes))):
            write_block(file, tile.values, tile.box.u0, tile.box.v0)
            bar(done / len(boxes))
    console.log(grid.messages)
    console.note(f"Wrote {options.output}.")
