"""A station or track table to a point layer."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...core.feedback import InputError, counted
from ...core.formats.tables.positions import Position
from ...core.formats.tables.table import Table, TableOptions, read_table
from ...core.quantities.names import GRAVITY_NAMES, HEIGHT_NAMES, free_name, plain_name
from ...ui import compat
from ...ui.styles import GraduatedStyle, PlainStyle, Style
from ..framework import parameters as p
from ..framework.base import Algorithm
from ..framework.job import Job
from ..layers.projections import wgs84
from ..layers.sinks import point_geometries, write_features
from .crs_input import file_crs, given_crs

_SEPARATORS = {"Detect": "", "Comma": ",", "Semicolon": ";", "Tab": "\t", "Spaces": " ", "Bar": "|"}
_MARKS = {"Detect": "", "Point (1,234.5)": ".", "Comma (1.234,5)": ","}
_SHOWN = ((("free_air", *GRAVITY_NAMES), "mGal"), ((*HEIGHT_NAMES, "depth"), "m"))


class ImportTable(Algorithm):
    key = "importtable"
    title = "Import table"
    keywords = "csv, txt, dat, xyz, xlsx, excel, stations, track, open, load, dms, maetec"
    about = """
    Makes a point layer from a table of stations or track samples: a text file or an Excel
    workbook (.xlsx).

    The separator, encoding, decimal mark and header are found from the file, and titles, comments
    and empty rows are passed over. Coordinates may be projected, decimal degrees, or degrees,
    minutes and seconds. A table without a header is read as "name x y height".

    For projected coordinates, choose their CRS. Station names such as 007 stay text. The log lists
    every row that was skipped and every guess that was made.
    """

    def define(self) -> Iterable[Any]:
        yield p.file(
            "INPUT",
            "Table",
            "One station or sample in each row.",
            "Tables (*.csv *.txt *.dat *.xyz *.tsv *.xlsx)",
        )
        yield p.crs(
            "CRS",
            "CRS of the coordinates",
            """Needed for projected coordinates, unless a .prj file lies beside the table. Left
            blank, longitude and latitude are taken as WGS 84.""",
        )
        for name, label, usual in (
            ("X_FIELD", "X or longitude column", "lon, longitude, x or easting"),
            ("Y_FIELD", "Y or latitude column", "lat, latitude, y or northing"),
        ):
            help = f"Its name, or its number counted from 1. Blank: a column such as {usual}."
            yield p.text(name, label, help)
        for parameter in (
            p.text("SHEET", "Sheet", "The sheet of a workbook. Blank: the first with a table."),
            p.choice("SEPARATOR", "Separator", "What separates the columns.", list(_SEPARATORS)),
            p.choice(
                "DECIMAL",
                "Decimal mark",
                "Settles numbers such as 1,234 where the file does not.",
                list(_MARKS),
            ),
            p.text(
                "ENCODING",
                "Encoding",
                "Such as cp1251, gbk or cp932. Needed only if names come out wrong.",
            ),
        ):
            yield p.advanced(parameter)
        yield p.vector_output("Imported points", "A point for each row, with all its columns.")

    def execute(self, job: Job) -> None:
        crs = given_crs(job)
        options = TableOptions(
            x=job.text("X_FIELD"),
            y=job.text("Y_FIELD"),
            geographic=None if crs is None else crs.isGeographic(),
            encoding=job.text("ENCODING"),
            separator=list(_SEPARATORS.values())[job.choice("SEPARATOR")],
            decimal=list(_MARKS.values())[job.choice("DECIMAL")],
            sheet=job.text("SHEET"),
        )
        table = read_table(job.value("File", "INPUT"), options, job.stage(0, 0.3))
        job.log(table.messages)
        position = table.position
        assert position is not None
        crs = _crs(job, crs or file_crs(job, table.crs), position)
        job.chosen.update(X_FIELD=position.x_name, Y_FIELD=position.y_name)
        job.note(
            f'{counted(len(table), "row")}, placed by "{position.x_name}" and "{position.y_name}".'
        )
        columns = {_field(job, table, column.name): column.values for column in table.columns}
        points = point_geometries(position.x, position.y)
        style = _style(table)
        write_features(
            job, points, compat.WKB_POINT, crs, columns, style, progress=job.stage(0.3, 1)
        )


def _field(job: Job, table: Table, name: str) -> str:
    """A GeoPackage keeps two names for itself, in this layer and in those made from it."""
    if name.lower() not in ("fid", "geom"):
        return name
    job.note(f'The column "{name}" is called "{free_name(name, table.names)}" in the layer.')
    return free_name(name, table.names)


def _crs(job: Job, crs: Any, position: Position) -> Any:
    names = f'"{position.x_name}" and "{position.y_name}"'
    if crs is None and not position.geographic:
        raise InputError(
            f"{names} are not degrees (the first x is {position.x[np.isfinite(position.x)][0]:.10g}"
            '), and the file does not say which projection they are in. Choose the "CRS of the '
            'coordinates".'
        )
    if crs is not None and (crs.isGeographic() or not position.geographic):
        return crs
    if crs is not None:
        job.warn(f"{names} are degrees, so WGS 84 was taken in place of the projected CRS.")
    job.chosen["CRS"] = "EPSG:4326"
    job.note(f"{names} were taken as WGS 84 degrees.")
    return wgs84()


def _style(table: Table) -> Style:
    for names, unit in _SHOWN:
        for column in table.columns:
            if plain_name(column.name) in map(plain_name, names) and column.values.dtype == float:
                return GraduatedStyle(column.name, unit)
    return PlainStyle()


ALGORITHMS = (ImportTable,)
