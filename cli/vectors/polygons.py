"""Polygons and their attributes from GeoJSON, GeoPackages and Shapefiles. rasterio reads none."""

from __future__ import annotations

import json
import sqlite3
import struct
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...core.feedback import InputError, Messages
from ...core.formats.text import prj_crs
from ...core.geodesy import Projection
from ...core.quantities.names import require_column
from ...core.terrain.masses.bodies import LEVEL_NAMES, Outline, Shape, lake_levels, outlines_of
from ...core.terrain.masses.wkb import polygons_of_wkb
from ..projections import projection_of


class _Layer(NamedTuple):
    shapes: list[Shape]
    rows: list[dict[str, Any]]
    crs: str


def read_outlines(
    path: str, dem: Projection | None, messages: Messages, level: str | None = None
) -> list[Outline]:
    """`level` is the column of lakes' levels; empty to find it by its name, None for no lakes."""
    file = Path(path)
    readers = {".geojson": _geojson, ".json": _geojson, ".gpkg": _geopackage, ".shp": _shapefile}
    if file.suffix.lower() not in readers or not file.is_file():
        raise InputError(f"{path} is no .geojson, .gpkg or .shp file. Give one with polygons.")
    try:
        layer = readers[file.suffix.lower()](file)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, struct.error, sqlite3.Error):
        raise InputError(f"{path} cannot be read as polygons. Save it again.") from None
    kept = [(shape, row) for shape, row in zip(layer.shapes, layer.rows) if shape]
    levels = None
    if level is not None and kept:
        names = list(dict.fromkeys(name for row in layer.rows for name in row))
        name = (
            level
            if level in names
            else require_column(names, [level] if level else LEVEL_NAMES, "lakes' level")
        )
        levels = lake_levels([row.get(name) for _, row in kept], name, messages)
    projection = projection_of(layer.crs) if layer.crs else None
    return outlines_of([shape for shape, _ in kept], levels, projection, dem, file.name, messages)


def files_of(path: str) -> list[str]:
    """The files that a layer is read from."""
    suffixes = (".dbf", ".prj") if path.lower().endswith(".shp") else ()
    return [path, *(str(Path(path).with_suffix(suffix)) for suffix in suffixes)]


def _geojson(file: Path) -> _Layer:
    document = json.loads(file.read_text(encoding="utf-8-sig"))
    features = document.get("features", [document])

    def shape(geometry: Any) -> Shape:
        if not geometry:
            return []
        parts = geometry["coordinates"]
        parts = {"Polygon": [parts], "MultiPolygon": parts}[geometry["type"]]
        return [[np.array(ring, float)[:, :2] for ring in part] for part in parts]

    return _Layer(
        [shape(feature.get("geometry", feature)) for feature in features],
        [feature.get("properties") or {} for feature in features],
        document["crs"]["properties"]["name"] if document.get("crs") else "EPSG:4326",
    )


def _geopackage(file: Path) -> _Layer:
    with closing(sqlite3.connect(f"{file.resolve().as_uri()}?mode=ro", uri=True)) as database:
        tables = database.execute(
            "SELECT table_name, column_name, definition, srs_id FROM gpkg_geometry_columns JOIN "
            "gpkg_spatial_ref_sys USING (srs_id) WHERE geometry_type_name LIKE '%POLYGON' OR "
            "geometry_type_name = 'GEOMETRY'"
        ).fetchall()
        if len(tables) != 1:
            raise InputError(f"{file} holds {len(tables)} polygon layers. Give a file with one.")
        table, geometry, crs, srs_id = tables[0]
        database.row_factory = sqlite3.Row
        quoted = table.replace('"', '""')
        rows = [dict(row) for row in database.execute(f'SELECT * FROM "{quoted}"')]

    def shape(blob: bytes | None) -> Shape:
        if not blob or blob[3] & 0b10000:  # empty
            return []
        return polygons_of_wkb(blob[8 + (0, 32, 48, 48, 64)[blob[3] >> 1 & 7] :])  # the envelope

    return _Layer([shape(row.pop(geometry)) for row in rows], rows, crs if srs_id > 0 else "")


def _shapefile(file: Path) -> _Layer:
    data, at, shapes = file.read_bytes(), 100, []
    while at < len(data):
        words, kind = struct.unpack_from(">I", data, at + 4)[0], data[at + 8]
        rings: list[np.ndarray] = []
        if kind not in (0, 5, 15, 25):  # none, and polygons without and with z or m
            raise ValueError(kind)
        if kind:
            parts, points = struct.unpack_from("<II", data, at + 44)
            places = np.frombuffer(data, "<f8", 2 * points, at + 52 + 4 * parts).reshape(-1, 2)
            rings = np.split(places, np.frombuffer(data, "<u4", parts, at + 52)[1:])
        shapes.append([rings] if rings else [])
        at += 8 + 2 * words
    table = file.with_suffix(".dbf").read_bytes()
    count, start, width = struct.unpack_from("<IHH", table, 4)
    columns, first = {}, 1  # after the mark of a deleted row
    for at in range(32, start - 32, 32):
        name = table[at : at + 11].split(b"\0")[0].decode("latin-1")
        columns[name], first = slice(first, first + table[at + 16]), first + table[at + 16]
    texts = [
        table[start + n * width : start + (n + 1) * width].decode("latin-1") for n in range(count)
    ]
    rows = [{name: text[span].strip() for name, span in columns.items()} for text in texts]
    shapes = [[] if text.startswith("*") else shape for shape, text in zip(shapes, texts)]
    return _Layer(shapes, rows, prj_crs(file))
