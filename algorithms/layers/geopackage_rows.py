"""Fills an empty GeoPackage table with points straight from arrays, without a feature for each."""

from __future__ import annotations

import sqlite3
from collections.abc import Sequence
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ...core.feedback import Progress
from ...core.runtime.machine import chunks
from ..framework.geopackage import sql_name

_BATCH = 20_000
# A GeoPackage's header with no envelope, then the point as little-endian well-known binary.
_POINT = np.dtype([("head", "S4"), ("srs", "<i4"), ("wkb", "V5"), ("x", "<f8"), ("y", "<f8")])


@cache
def can_fill() -> bool:
    """Whether Python's SQLite has the R-tree module, which the spatial index needs."""
    with closing(sqlite3.connect(":memory:")) as database:
        return ("ENABLE_RTREE",) in database.execute("PRAGMA compile_options").fetchall()


def fill_points(
    path: Path, x: np.ndarray, y: np.ndarray, columns: Sequence[np.ndarray], progress: Progress
) -> None:
    """`path` is a scratch file with one empty table, whose fields are `columns` in their order."""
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
    database: Any, x: np.ndarray, y: np.ndarray, columns: Sequence[np.ndarray], progress: Progress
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
    for part in chunks(len(x), _BATCH):
        progress(part.start / len(x))
        ids, known = np.arange(len(x))[part] + 1, placed[part]
        shapes = _blobs(x[part], y[part], srs, known)
        _insert(database, table, [ids.tolist(), shapes, *(_cells(v[part]) for v in columns)])
        if indexed:
            boxes = ids, x[part], x[part], y[part], y[part]
            _insert(database, index, [values[known].tolist() for values in boxes])
    for _, definition in triggers:
        database.execute(definition)
    database.execute("UPDATE gpkg_ogr_contents SET feature_count = ?", [len(x)])
    if placed.any():
        box = [float(end(axis[placed])) for end in (np.min, np.max) for axis in (x, y)]
        database.execute("UPDATE gpkg_contents SET min_x = ?, min_y = ?, max_x = ?, max_y = ?", box)


def _insert(database: Any, table: str, columns: list[list[Any]]) -> None:
    slots = ", ".join("?" * len(columns))
    statement = f"INSERT INTO {sql_name(table)} VALUES ({slots})"  # nosec B608
    database.executemany(statement, zip(*columns))


def _blobs(x: np.ndarray, y: np.ndarray, srs: int, known: np.ndarray) -> list[bytes | None]:
    points = np.empty(len(x), _POINT)
    points["head"], points["srs"], points["wkb"] = b"GP\0\1", srs, b"\1\1\0\0\0"
    points["x"], points["y"] = x, y
    blobs = points.view(f"V{_POINT.itemsize}").astype(object)
    blobs[~known] = None
    return list(blobs)


def _cells(values: np.ndarray) -> list[Any]:
    if values.dtype.kind == "M":
        texts = np.datetime_as_string(values, "ms", "UTC")
        return list(np.where(np.isnat(values), None, texts.astype(object)))
    return list((np.ma.masked_invalid(values) if values.dtype.kind == "f" else values).tolist())
