"""Adds the terrain correction to a table of gravity stations. The output has every row and column
of the input, then tc (mGal, to be added to the simple Bouguer anomaly), dem_dz (station minus DEM,
m), tc_cover (the share of the ring with DEM data), tc_sigma (the standard error of tc that comes
from the DEM) and qc (why a station is suspect)."""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

from ..core.feedback import InputError, Messages, counted
from ..core.formats.tables.positions import chosen_column
from ..core.formats.tables.table import Table
from ..core.quantities.catalogue import HEIGHT
from ..core.quantities.heights import height_column
from ..core.quantities.intake import measure
from ..core.quantities.missing_crs import assumed_projection
from ..core.quantities.names import ELLIPSOIDAL_HEIGHT_NAMES, HEIGHT_NAMES, free_name
from ..core.reductions.geoid import check_height_datum, heights_above_sea
from ..core.reductions.qc import Suspects
from ..core.terrain.correction import terrain_correction
from . import options as shared
from .console import Console
from .rasters import open_raster
from .vectors.table_source import read_placed_table
from .vectors.tables import write_table

SUMMARY = "terrain correction at gravity stations"
EXAMPLE = "isogal terrain stations.csv --dem srtm.tif --density 2500 --output corrected.csv"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "stations", metavar="STATIONS", help="a .csv, .txt, .dat, .xyz or .xlsx table"
    )
    parser.add_argument("--dem", required=True, help="heights above sea level, in any CRS")
    shared.add_output(parser, "CSV", "the table to write")
    group = parser.add_argument_group("stations (a COLUMN is a name, or a number counted from 1)")
    shared.add_table_options(group, "the DEM's")
    help = "default: a name such as height, elev, z"
    group.add_argument("--height-field", default="", metavar="COLUMN", help=help)
    group.add_argument(
        "--height-unit",
        choices=shared.UNITS,
        default="metres",
        help="default: as the table states, else metres",
    )
    group.add_argument(
        "--geoid", metavar="GRID", help="subtracted from heights above the ellipsoid, as from GNSS"
    )
    group.add_argument(
        "--dem-error",
        type=shared.number,
        metavar="M",
        help="the standard deviation of the DEM's heights (default: from the stations' offsets)",
    )
    group.add_argument(
        "--station-fit",
        choices=shared.FITS,
        default="bend",
        help="for a station off the DEM's surface: bend the DEM to it (the default), move it onto "
        "the DEM, or leave both, as in the air or in a mine",
    )
    shared.add_terrain_options(parser)


def run(options: argparse.Namespace, console: Console) -> None:
    inputs = options.stations, *shared.terrain_files(options)
    shared.check_output(options.output, (".csv", ".txt"), inputs)
    settings, messages = shared.terrain_settings(options), Messages()
    table, projection = read_placed_table(options.stations, options, messages)
    dems = shared.open_dems(options, messages, projection)
    if table.position is None:
        raise InputError("The table has no coordinates. Give --x-field and --y-field.")
    x, y = table.position.x, table.position.y
    under = dems[0].frame.projection
    if projection is None and under is not None:
        projection = assumed_projection(
            Path(options.stations).name, messages, False, under, "the DEM's", "give it with --crs"
        )
    if projection is not None:
        x, y = projection.to_lonlat(x, y)
    height = _heights(options, table, messages)
    if options.geoid and height is not None:
        if projection is None:
            raise InputError("The stations have no CRS, so the geoid cannot be placed. Give --crs.")
        geoid = open_raster(options.geoid, messages, stations=projection)
        height = heights_above_sea(x, y, height, geoid, messages)
    bodies = shared.open_bodies(options, under, messages)
    console.log(messages)
    result = terrain_correction(x, y, height, dems, settings, console.bar("Terrain"), bodies)
    suspects = Suspects(len(table))
    if projection is not None:
        suspects.check_positions(x, y)
    suspects.check_dem(result.off_dem, result.dem_dz)
    suspects.warn(result.messages, free_name("qc", table.names))
    write_table(options.output, table, {**result.columns, "qc": suspects.text}, result.messages)
    console.log(result.messages)
    console.note(f"Wrote {counted(len(table), 'station')} to {options.output}.")


def _heights(options: argparse.Namespace, table: Table, messages: Messages) -> np.ndarray | None:
    if options.height_field:
        name: str | None = table.names[chosen_column(table.names, options.height_field)]
    else:
        place = (table.position.x_name, table.position.y_name) if table.position else ()
        columns = {x.name: x.values[:500].tolist() for x in table.columns if x.name not in place}
        usual = ELLIPSOIDAL_HEIGHT_NAMES if options.geoid else HEIGHT_NAMES
        name = height_column(columns, usual, remedy="Give --height-field.")
    if name is None:
        messages.warn("No column holds heights: they were taken from the DEM.")
        return None
    messages.note(f'The column "{name}" was taken as the height.')
    check_height_datum(name, bool(options.geoid), messages)
    unit = "ft" if options.height_unit == "feet" else table[name].unit
    return measure(table[name].values.tolist(), HEIGHT, name, messages, unit)
