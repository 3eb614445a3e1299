"""A station or track table to a point layer."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsUnitTypes

from ...core.feedback import InputError, counted
from ...core.formats.tables.positions import Position
from ...core.formats.tables.table import Table, TableOptions, read_table
from ...core.quantities import names as usual
from ...core.quantities.catalogue import NUMBER
from ...core.quantities.names import free_name
from ...core.quantities.records import Record
from ...core.tools import parameters as p
from ...core.tools.date_input import date_order_parameter, day_first
from ...ui import compat
from ...ui.styles import GraduatedStyle, PlainStyle, Style
from ..framework.base import Algorithm
from ..framework.job import Job
from ..layers.projections import wgs84
from ..layers.sinks import point_geometries, write_features
from .crs_input import file_crs, given_crs

_SEPARATORS = {"Detect": "", "Comma": ",", "Semicolon": ";", "Tab": "\t", "Spaces": " ", "Bar": "|"}
_MARKS = {"Detect": "", "Point (1,234.5)": ".", "Comma (1.234,5)": ","}
_SHOWN = (
    (usual.FREE_AIR_NAMES, "mGal"),
    (usual.GRAVITY_NAMES, "mGal"),
    (usual.MAGNETIC_NAMES, "nT"),
    (usual.HEIGHT_NAMES, "m"),
    (usual.DEPTH_NAMES, "m"),
)


class ImportTable(Algorithm):
    key = "importtable"
    title = "Import table"
    keywords = (
        "csv, txt, dat, xyz, xlsx, ods, excel, aseg, gdf2, dfn, geosoft, stations, field book, "
        "track, drone, open, load, dms, maetec"
    )
    about = """
    Makes a point layer from a table of stations or survey lines: a text file, a workbook (.xlsx,
    .ods), Geosoft XYZ or ASEG-GDF2. A field book without coordinates becomes a plain table.

    The separator, encoding, decimal mark and header are found from the file, and titles, comments
    and empty rows are passed over. Coordinates may be projected, decimal degrees, or degrees,
    minutes and seconds. A table without a header is read as "name x y height".

    For projected coordinates, choose their CRS. Station names such as 007 stay text. Values keep
    the unit that the file states, such as feet, and later steps convert them. The log lists every
    row that was skipped and every guess that was made.
    """

    def define(self) -> Iterable[Any]:
        yield p.file(
            "INPUT",
            "Table",
            "One station or sample in each row.",
            "Tables (*.csv *.txt *.dat *.xyz *.tsv *.xlsx *.ods *.dfn *.gz *.xz *.zip)",
        )
        yield p.crs(
            "CRS",
            "CRS of the coordinates",
            """Needed for projected coordinates, unless a .prj file lies beside the table. Left
            blank, longitude and latitude are taken as WGS 84.""",
        )
        for name, label, examples in (
            ("X_FIELD", "X or longitude column", "lon, longitude, x or easting"),
            ("Y_FIELD", "Y or latitude column", "lat, latitude, y or northing"),
        ):
            help = f"Its name, or its number counted from 1. Blank: a column such as {examples}."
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
        yield date_order_parameter()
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
            needs_position=job.given("X_FIELD") or job.given("Y_FIELD"),
            day_first=day_first(job),
        )
        table = read_table(job.value("File", "INPUT"), options, job.stage(0, 0.3))
        job.log(table.messages)
        fields = {_field(job, table, column.name): column for column in table.columns}
        columns = {name: column.values for name, column in fields.items()}
        # What a column is stays for each step to judge by its name; only the unit is known here.
        records = {
            name: Record.of(NUMBER, column.name, column.unit)
            for name, column in fields.items()
            if column.unit and column.values.dtype.kind in "fi"
        }
        rows, position, progress = counted(len(table), "row"), table.position, job.stage(0.3, 1)
        if position is None:
            _check_field_book(job, table)
            job.conclude(f"{rows}, as a table without points.")
            write_features(
                job,
                None,
                compat.WKB_NONE,
                QgsCoordinateReferenceSystem(),
                columns,
                None,
                "OUTPUT",
                progress,
                records,
            )
            return
        crs = _crs(job, crs or file_crs(job, table.crs), position)
        job.chosen.update(X_FIELD=position.x_name, Y_FIELD=position.y_name)
        job.conclude(f'{rows}, placed by "{position.x_name}" and "{position.y_name}".')
        position = _in_map_units(job, position, crs)
        points = point_geometries(position.x, position.y)
        write_features(
            job, points, compat.WKB_POINT, crs, columns, _style(table), "OUTPUT", progress, records
        )


def _check_field_book(job: Job, table: Table) -> None:
    """Readings and base records need no coordinates. In other tables they were not recognised."""

    def has(*roles: Iterable[str]) -> bool:
        return any(usual.fits(name, *roles) for name in table.names)

    problem = (
        "No columns have usual names for coordinates, such as lon and lat, or x and y. Choose the "
        f"X and Y columns from: {', '.join(table.names)}."
    )
    if has(usual.TIME_NAMES, usual.DATE_NAMES, ("reading", "hour")):
        job.note("The table has no coordinates. If it should have, choose the X and Y columns.")
    elif has(usual.STATION_NAMES) and has(usual.GRAVITY_NAMES, usual.HEIGHT_NAMES):
        job.warn(f"{problem} Until then it is a table without points.")
    else:
        raise InputError(f"{problem} If the first line is a title, start it with #.")


def _in_map_units(job: Job, position: Position, crs: Any) -> Position:
    if crs.isGeographic():
        return position
    metre = QgsCoordinateReferenceSystem("EPSG:3857").mapUnits()
    with job.logging() as messages:
        unit = float(QgsUnitTypes.fromUnitToUnitFactor(crs.mapUnits(), metre))
        return position.in_map_units(unit, messages)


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
    numeric = [column.name for column in table.columns if column.values.dtype.kind in "fi"]
    for role, unit in _SHOWN:
        for name in usual.best_columns(numeric, role):
            return GraduatedStyle(name, table[name].unit or unit)
    return PlainStyle()


ALGORITHMS = (ImportTable,)
