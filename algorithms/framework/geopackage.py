"""Adds tables to a GeoPackage, or replaces them, in one transaction that spares the others."""

from __future__ import annotations

import sqlite3
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr

from ...core.runtime.files import writing
from .gdal_errors import opened, quiet_gdal, strict_gdal

STYLE_NAME = "Isogal"
_STYLE_FIELDS = (
    "f_table_catalog", "f_table_schema", "f_table_name", "f_geometry_column", "styleName",
    "styleQML", "styleSLD", "useAsDefault", "description", "owner", "ui", "update_time",
)  # fmt: skip
_METADATA_STANDARD = "http://mrcc.com/qgis.dtd"  # the name by which QGIS finds its own metadata
_changing = threading.RLock()


@dataclass(frozen=True)
class Sidecars:
    """A layer's style and metadata, as the text of QGIS's .qml and .qmd files."""

    style: str
    metadata: str


class GeoPackageChanges:
    """`new` is the scratch file of a GeoPackage that does not exist yet."""

    def __init__(self, path: Path, new: Path | None) -> None:
        self._path, self._new = path, new
        self.tables: dict[str, tuple[Path, Sidecars]] = {}  # each is alone in a scratch file
        self.grids: dict[str, Path] = {}  # from scratch GeoTIFFs

    @contextmanager
    def applied(self) -> Iterator[Callable[[], None]]:
        """Make the changes, and give the function that commits them. Else they are undone."""
        with _changing:
            if self._new is not None:
                self._apply_to_copy(self._new)
                yield lambda: None
            elif self.grids:
                # GDAL cannot write tiles inside a transaction. SQLite's backup is one.
                copy = next(iter(self.grids.values())).with_suffix(".gpkg")
                self._copy_database(self._path, copy)
                self._apply_to_copy(copy)
                yield lambda: self._copy_database(copy, self._path)
            else:
                with self._transaction(self._path) as commit:
                    yield commit

    def _apply_to_copy(self, copy: Path) -> None:
        with writing(self._path), strict_gdal():
            if not copy.exists():
                opened(gdal.GetDriverByName("GPKG").Create(str(copy), 0, 0, 0, gdal.GDT_Unknown))
            for table, tiff in self.grids.items():
                _replace_grid(copy, table, tiff)
        if self.tables:
            with self._transaction(copy) as commit:
                commit()

    @contextmanager
    def _transaction(self, path: Path) -> Iterator[Callable[[], None]]:
        with writing(self._path), strict_gdal():
            dataset = open_for_update(path)
        unfinished = True

        def commit() -> None:
            nonlocal unfinished
            with writing(self._path), strict_gdal():
                dataset.CommitTransaction()
            unfinished = False

        try:
            with writing(self._path), strict_gdal():
                dataset.StartTransaction()
                for table, (scratch, sidecars) in self.tables.items():
                    _replace_table(dataset, table, scratch)
                    describe_table(dataset, table, sidecars)
            yield commit
        finally:
            with suppress(RuntimeError), quiet_gdal():
                if unfinished:
                    dataset.RollbackTransaction()
                dataset = None  # closes the file

    def _copy_database(self, source: Path, target: Path) -> None:
        def give_up_if_busy(status: int, remaining: int, total: int) -> None:
            if status in (5, 6):  # SQLITE_BUSY and SQLITE_LOCKED, which Python retries for ever
                raise OSError("it is being edited")

        with writing(self._path):
            try:
                with (
                    closing(sqlite3.connect(source)) as old,
                    closing(sqlite3.connect(target)) as new,
                ):
                    old.backup(new, progress=give_up_if_busy)
            except sqlite3.Error as error:
                raise OSError(str(error)) from error


def open_for_update(path: Path) -> Any:
    flags = gdal.OF_UPDATE | gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR
    return opened(gdal.OpenEx(str(path), flags, allowed_drivers=["GPKG"]))


def table_kinds(path: str | Path) -> dict[str, str]:
    """The `data_type` of each table, by its name in lower case. Empty if it is no GeoPackage."""
    if Path(path).is_file():
        with suppress(sqlite3.Error), closing(sqlite3.connect(path)) as database:
            return dict(database.execute("SELECT lower(table_name), data_type FROM gpkg_contents"))
    return {}


def _replace_table(dataset: Any, table: str, scratch: Path) -> None:
    for index in range(dataset.GetLayerCount()):
        if dataset.GetLayer(index).GetName().lower() == table.lower():
            dataset.DeleteLayer(index)
            break
    source = opened(gdal.OpenEx(str(scratch), gdal.OF_VECTOR))
    rows = source.GetLayer(0)
    options = [f"FID={rows.GetFIDColumn()}", f"GEOMETRY_NAME={rows.GetGeometryColumn() or 'geom'}"]
    copy = opened(dataset.CreateLayer(table, rows.GetSpatialRef(), rows.GetGeomType(), options))
    copy.CreateFields(rows.schema)
    definition = copy.GetLayerDefn()
    for row in rows:
        feature = ogr.Feature(definition)
        feature.SetFrom(row)
        feature.SetFID(row.GetFID())
        if copy.CreateFeature(feature):
            raise OSError(gdal.GetLastErrorMsg())
    copy.SyncToDisk()  # builds the spatial index now, within the transaction


def _replace_grid(path: Path, table: str, tiff: Path) -> None:
    if table.lower() in table_kinds(path):
        open_for_update(path).ExecuteSQL(f"DROP TABLE {sql_name(table)}")
    options = [f"RASTER_TABLE={table}", "APPEND_SUBDATASET=YES"]
    opened(
        gdal.Translate(
            str(path),
            str(tiff),
            format="GPKG",
            outputType=gdal.GDT_Float32,
            creationOptions=options,
        )
    )


def declare_times(path: Path, names: Iterable[str]) -> None:
    """Make date-time fields of these, which were written as ISO text, in a file of one table."""
    with strict_gdal():
        for name in names:
            dataset = open_for_update(path)
            layer = dataset.GetLayer(0)
            field = ogr.FieldDefn(name, ogr.OFTDateTime)
            flags = ogr.ALTER_TYPE_FLAG | ogr.ALTER_WIDTH_PRECISION_FLAG
            layer.AlterFieldDefn(layer.FindFieldIndex(name, True), field, flags)
            layer = dataset = None


def describe_table(dataset: Any, table: str, sidecars: Sidecars) -> None:
    """Store a table's default style and its metadata where QGIS looks for them."""
    layer = dataset.GetLayerByName(table)
    geometry = layer.GetGeometryColumn()
    layer.SetMetadataItem("CREATOR", "Isogal")  # GDAL then makes the tables for metadata
    dataset.FlushCache()
    values = f"'dataset', '{_METADATA_STANDARD}', 'text/xml', {_text(sidecars.metadata)}"
    _insert(dataset, "gpkg_metadata (md_scope, md_standard_uri, mime_type, metadata)", values)
    values = f"'table', {_text(table)}, last_insert_rowid()"
    _insert(dataset, "gpkg_metadata_reference (reference_scope, table_name, md_file_id)", values)
    if geometry:
        _store_style(dataset, table, geometry, sidecars.style)


def _store_style(dataset: Any, table: str, geometry: str, style: str) -> None:
    styles = None
    with suppress(RuntimeError), quiet_gdal():
        styles = dataset.GetLayerByName("layer_styles")
    if styles is None:
        styles = opened(dataset.CreateLayer("layer_styles", None, ogr.wkbNone, ["FID=id"]))
        for name in _STYLE_FIELDS:
            kinds = {"useAsDefault": ogr.OFTInteger, "update_time": ogr.OFTDateTime}
            field = ogr.FieldDefn(name, kinds.get(name, ogr.OFTString))
            if name == "useAsDefault":
                field.SetSubType(ogr.OFSTBoolean)
            styles.CreateField(field)
    styles.SetAttributeFilter(f"f_table_name = {_text(table)}")
    for earlier in list(styles):
        if earlier["styleName"] == STYLE_NAME:
            styles.DeleteFeature(earlier.GetFID())
        else:
            earlier["useAsDefault"] = 0
            styles.SetFeature(earlier)
    styles.SetAttributeFilter(None)
    row = ogr.Feature(styles.GetLayerDefn())
    for name, value in zip(_STYLE_FIELDS, ("", "", table, geometry, STYLE_NAME, style, "", 1)):
        row[name] = value
    styles.CreateFeature(row)


def _insert(dataset: Any, into: str, literals: str) -> None:
    dataset.ExecuteSQL(f"INSERT INTO {into} VALUES ({literals})")  # nosec B608


def _text(value: str) -> str:
    """As a literal of SQL: GDAL takes no bound parameters."""
    return "'" + value.replace("'", "''") + "'"


def sql_name(value: str) -> str:
    return '"' + value.replace('"', '""') + '"'
