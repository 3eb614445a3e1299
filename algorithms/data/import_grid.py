"""A grid that QGIS cannot open, or opens wrongly, to a raster."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from osgeo import gdal

from ...core.feedback import InputError
from ...core.filters.contents import grid_record
from ...core.formats.grids import grid_format, read_grid_file
from ...core.formats.tables.table import TableOptions
from ...core.quantities.catalogue import LENGTH
from ...core.quantities.missing_crs import assumed_projection
from ...core.quantities.records import Record
from ...core.quantities.units import unit_factor
from ...core.tools import parameters as p
from ...ui.styles import RasterStyle
from ..framework.base import Algorithm
from ..framework.job import Job
from ..layers.projections import projection_of, wgs84
from ..layers.raster_writer import write_grids
from ..layers.rasters import input_record, read_grid
from .crs_input import file_crs, given_crs


class ImportGrid(Algorithm):
    key = "importgrid"
    title = "Import grid"
    keywords = "geosoft, oasis montaj, grd, xyz, gravsoft, gri, icgem, gdf, dem, open, convert"
    about = """
    Makes a raster from a Geosoft .grd, a list of x, y, z nodes, or a GRAVSOFT or ICGEM text grid.

    Geosoft grids may be compressed, transposed or rotated; their CRS is read from the .grd.xml
    file beside them. The nodes of an XYZ file may come in any order, and missing ones become
    no-data. Values are never resampled.

    Formats that QGIS opens itself, such as GeoTIFF, Surfer, GXF and ERS, need no import; given
    one, this copies its first band.
    """

    def define(self) -> Iterable[Any]:
        yield p.file(
            "INPUT",
            "Grid file",
            "The format is found from the content.",
            "Grids (*.grd *.xyz *.gri *.gdf *.txt *.dat *.csv)",
        )
        yield p.crs("CRS", "CRS of the grid", "Blank: the one that comes with the file.")
        for name, label, blank in (
            ("X_FIELD", "X or longitude column", "a usual name, or the first"),
            ("Y_FIELD", "Y or latitude column", "a usual name, or the second"),
            ("VALUE_FIELD", "Value column", "the only other one, or the heights"),
        ):
            help = f"For a list of nodes: its name, or its number counted from 1. Blank: {blank}."
            yield p.advanced(p.text(name, label, help))
        yield p.advanced(
            p.text("UNIT", "Unit of the values", "Such as nT or ft, where the file does not say.")
        )
        yield p.raster_output("Imported grid", "One cell for each node.")

    def execute(self, job: Job) -> None:
        path, crs = job.value("File", "INPUT"), given_crs(job)
        name, unit = Path(path).stem, job.text("UNIT")
        if not grid_format(path) and _gdal_reads(job, path):
            grid = read_grid(job, bytes_per_cell=12, progress=job.stage(0, 0.8))
            record, stated = input_record(job)
            unit = unit or stated
        else:
            record = None
            geographic = None if crs is None else crs.isGeographic()
            options = TableOptions(job.text("X_FIELD"), job.text("Y_FIELD"), geographic)
            found = read_grid_file(path, options, job.text("VALUE_FIELD"), job.stage(0, 0.8))
            job.log(found.messages)
            grid, name, unit = found.grid, found.quantity or name, unit or found.unit
            crs = crs or file_crs(job, found.crs)
            if crs is None:
                degrees, remedy = grid.frame.could_only_be_degrees(), 'choose the "CRS of the grid"'
                with job.logging() as messages:
                    if assumed_projection(Path(path).name, messages, degrees, remedy=remedy):
                        crs = wgs84()
        if crs is not None:
            if crs.isGeographic() and abs(grid.frame.xy(*grid.frame.centre)[1]) > 90:
                raise InputError(
                    "The grid's coordinates cannot be degrees. Choose its projected CRS."
                )
            grid = replace(grid, projection=projection_of(crs, job.context))
        if record is not None:
            record = replace(record, unit=unit or record.unit)
        else:
            is_length = unit_factor(unit, "m") is not None
            record = Record.of(LENGTH, name, unit) if is_length else grid_record(None, unit)
        style, progress = RasterStyle(unit), job.stage(0.8, 1)
        records = {name: record} if record else None
        write_grids(job, {name: grid}, style, "OUTPUT", progress, grid.values.dtype, records)
        height, width = grid.values.shape
        job.conclude(f"A grid of {width:,} × {height:,} cells.")


def _gdal_reads(job: Job, path: str) -> bool:
    """GDAL's XYZ driver does not count: it needs ordered rows, and can misplace or zero gaps."""
    if Path(path).suffix.lower() in (".xyz", ".csv", ".xlsx"):
        return False
    driver = gdal.IdentifyDriverEx(path, gdal.OF_RASTER)
    if driver is None or driver.ShortName == "XYZ":
        return False
    job.note(f"QGIS opens this format itself ({driver.LongName}), so the file needs no import.")
    return True


ALGORITHMS = (ImportGrid,)
