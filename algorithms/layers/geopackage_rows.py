"""A GeoPackage table of points, read and filled by the column: QGIS makes an object of each row."""

from __future__ import annotations

import sqlite3
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...core.feedback import Progress
from ...core.runtime.machine import chunks
from ...core.tools.points import plain_cells
from ..framework.destinations import Place
from ..framework.geopackage import sql_name
from .spatial_index import packed_tree

_BATCH = 20_000
_FETCH = 250  # rows: so few that Python's collector does not keep scanning the columns
# A GeoPackage's header with no envelope, then the point as little-endian well-known binary.
_POINT = np.dtype([("head", "S4"), ("srs", "<i4"), ("wkb", "V5"), ("x", "<f8"), ("y", "<f8")])
_HEAD, _WKB_POINT = b"GP\0\1", b"\1\1\0\0\0"
_HEADER_SIZES = (8, 40, 56, 56, 72, 8, 8, 8)  # by the envelope that its flags announce


def read_columns(
    place: Place, names: Sequence[str], count: int, progress: Progress
) -> tuple[list[int], list[bytes], list[list[Any]]] | None:
    """The rows' ids, and their shapes and these fields as they are stored.

    None where SQLite cannot read the table, which QGIS may yet do.
    """
    table = sql_name(place.table or "")
    with suppress(sqlite3.Error, TypeError), closing(sqlite3.connect(place.path)) as database:
        query = "SELECT column_name FROM gpkg_geometry_columns WHERE table_name = ?"
        (geometry,) = database.execute(query, [place.table]).fetchone()
        wanted = ", ".join(f"{table}.{sql_name(name)}" for name in (geometry, *names))
        rows = database.execute(f"SELECT _rowid_, {wanted} FROM {table} ORDER BY 1")  # nosec B608
        columns: list[list[Any]] = [[] for _ in range(len(names) + 2)]
        while batch := rows.fetchmany(_FETCH):
            if not len(columns[0]) % _BATCH:
                progress(min(len(columns[0]) / max(count, 1), 1.0))
            for column, cells in zip(columns, zip(*batch)):
                column += cells
        if None not in columns[0]:  # as in a view
            return columns[0], columns[1], columns[2:]
    return None


def well_known(blob: bytes | None) -> bytes:
    """A stored shape without its header."""
    return blob[_HEADER_SIZES[blob[3] >> 1 & 7] :] if blob else b""


def plain_points(blobs: list[Any]) -> np.ndarray | None:
    """x, y and NaN as three rows, if every stored shape is a point as `fill_points` writes it."""
    with suppress(TypeError, ValueError):  # a NULL, or another size
        joined = [b"".join(blobs[part]) for part in chunks(len(blobs), _BATCH)]  # saves memory
        table = np.frombuffer(b"".join(joined), _POINT)
        plain = (table["head"] == _HEAD) & (table["wkb"] == np.void(_WKB_POINT))
        if len(table) == len(blobs) and plain.all():
            return np.array([table["x"], table["y"], np.full(len(table), np.nan)])
    return None


def fill_points(
    path: Path, x: np.ndarray, y: np.ndarray, columns: Mapping[str, np.ndarray], progress: Progress
) -> None:
    """`path` is a scratch file with one empty table, whose fields are `columns`."""
    try:
        with closing(sqlite3.connect(path)) as database:
            database.execute("PRAGMA journal_mode = OFF")  # a failure discards the whole file
            database.execute("PRAGMA synchronous = OFF")
            database.execute("PRAGMA cache_size = -64000")
            _fill(database, x, y, columns, progress)
            database.commit()
    except sqlite3.Error as error:
        raise OSError(str(error)) from error


def _fill(
    database: Any,
    x: np.ndarray,
    y: np.ndarray,
    columns: Mapping[str, np.ndarray],
    progress: Progress,
) -> None:
    table, geometry, srs = database.execute(
        "SELECT table_name, column_name, srs_id FROM gpkg_geometry_columns"
    ).fetchone()
    index = f"rtree_{table}_{geometry}"
    indexed = database.execute("SELECT 1 FROM sqlite_master WHERE name = ?", [index]).fetchone()
    # The triggers call functions of GDAL's. What they would do is done here.
    triggers = database.execute(
        "SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?", [table]
    ).fetchall()
    for name, _ in triggers:
        database.execute(f"DROP TRIGGER {sql_name(name)}")
    placed = np.isfinite(x) & np.isfinite(y)
    keys = [name for name in columns if name.lower() == "fid"]
    fids = np.array(columns[keys[0]], np.int64) if keys else np.arange(1, len(x) + 1)
    others = [values for name, values in columns.items() if name not in keys]
    for part in chunks(len(x), _BATCH):
        progress(part.start / len(x))
        ids, known = fids[part], placed[part]
        shapes = _blobs(x[part], y[part], srs, known)
        _insert(
            database, table, [ids.tolist(), shapes, *(plain_cells(v[part], "UTC") for v in others)]
        )
    if indexed:
        _fill_index(database, index, fids[placed], x[placed], y[placed], progress)
    progress(1.0)
    for _, definition in triggers:
        database.execute(definition)
    database.execute("UPDATE gpkg_ogr_contents SET feature_count = ?", [len(x)])
    if placed.any():
        box = [float(end(axis[placed])) for end in (np.min, np.max) for axis in (x, y)]
        database.execute("UPDATE gpkg_contents SET min_x = ?, min_y = ?, max_x = ?, max_y = ?", box)


def _fill_index(
    database: Any, index: str, ids: np.ndarray, x: np.ndarray, y: np.ndarray, progress: Progress
) -> None:
    query = f"SELECT length(data) FROM {sql_name(index + '_node')}"  # nosec B608
    (node_bytes,) = database.execute(query).fetchone()
    for ending, keys, values in packed_tree(ids, x, y, node_bytes):
        for part in chunks(len(keys), 5 * _BATCH):
            progress(1.0)
            _insert(database, f"{index}_{ending}", [keys[part], values[part]])


def _insert(database: Any, table: str, columns: list[list[Any]]) -> None:
    slots = ", ".join("?" * len(columns))
    statement = f"REPLACE INTO {sql_name(table)} VALUES ({slots})"
    database.executemany(statement, zip(*columns))


def _blobs(x: np.ndarray, y: np.ndarray, srs: int, known: np.ndarray) -> list[bytes | None]:
    points = np.empty(len(x), _POINT)
    points["head"], points["srs"], points["wkb"] = _HEAD, srs, _WKB_POINT
    points["x"], points["y"] = x, y
    blobs = points.view(f"V{_POINT.itemsize}").astype(object)
    blobs[~known] = None
    return list(blobs)
