"""Reads an output back before it is put in place: on a full disk, writers report success."""

from __future__ import annotations

import struct
import zipfile
import zlib
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from ...core.feedback import InputError, Progress
from ...core.formats.tiff_tiles import verify_tiles
from ...core.grid import row_strips
from ...core.runtime.files import INCOMPLETE
from ..framework.gdal_errors import opened, strict_gdal

_ENDINGS = {".csv": b"\n", ".geojson": b"]\n}\n", ".kml": b"</kml>\n"}


def verify_vector(path: Path, count: int, unplaced: int, progress: Progress) -> None:
    """Raise OSError unless the file holds `count` rows, `unplaced` of them with no geometry."""
    suffix = path.suffix.lower()
    if any(not file.stat().st_size for file in path.parent.iterdir()) or not _ends_whole(path):
        raise OSError(INCOMPLETE)
    if suffix in (".xlsx", ".ods"):
        return _verify_archive(path)
    if suffix == ".csv":  # GDAL would pass over rows that are all NULL
        return _verify_lines(path, count + 1)
    if suffix in (".shp", ".dbf"):
        _verify_dbf(path.with_suffix(".dbf"), count)
    with strict_gdal():
        dataset = opened(gdal.OpenEx(str(path), gdal.OF_VECTOR))
        layer = opened(dataset.GetLayer(0)) if count else None
        if suffix == ".gpkg":
            checks = dataset.ExecuteSQL("PRAGMA quick_check")
            sound = [row.GetField(0) for row in checks or ()] == ["ok"]
            dataset.ReleaseResultSet(checks)
            found = layer.GetFeatureCount() if sound and layer is not None else -(not sound)
        else:
            found = 0
            for found, _ in enumerate(layer or (), 1):
                if found % 20_000 == 0:
                    progress(1.0)
    if unplaced and found == count - unplaced:
        raise InputError(
            f"A {suffix} file cannot hold rows that have no position, and the result has "
            f"{unplaced:,}. Save it as a GeoPackage."
        )
    if found < count:
        raise OSError(INCOMPLETE)


def _ends_whole(path: Path) -> bool:
    ending = _ENDINGS.get(path.suffix.lower(), b"")
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 64))
        return file.read().replace(b"\r", b"").endswith(ending)


def _verify_lines(path: Path, least: int) -> None:
    with path.open("rb") as file:
        if sum(part.count(b"\n") for part in iter(lambda: file.read(1 << 24), b"")) < least:
            raise OSError(INCOMPLETE)


def _verify_dbf(path: Path, count: int) -> None:
    """GDAL reads the rows that a table lacks as NULL."""
    with path.open("rb") as file:
        rows, header, width = struct.unpack("<4xIHH", file.read(12).ljust(12, b"\xff"))
    if rows != count or path.stat().st_size - (header + rows * width) not in (0, 1):
        raise OSError(INCOMPLETE)


def _verify_archive(path: Path) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            if archive.testzip() is not None:
                raise OSError(INCOMPLETE)
    except (zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise OSError(INCOMPLETE) from error


def _tiff_item(band: Any, name: str) -> Any:
    return band.GetMetadataItem(name, "TIFF")


def verify_tiff(path: Path) -> None:
    """Raise OSError unless every tile was written, and lies within the file."""
    tiff, size = opened(gdal.OpenEx(str(path), gdal.OF_RASTER)), path.stat().st_size
    for band in map(tiff.GetRasterBand, range(1, tiff.RasterCount + 1)):
        width, height = band.GetBlockSize()
        item = partial(_tiff_item, band)
        verify_tiles(item, (band.YSize, band.XSize), (height, width), size)


def verify_copy(source: str, original: Path, progress: Progress) -> None:
    """Raise OSError unless a converted grid has the cells of the GeoTIFF that it came from."""
    with strict_gdal():
        copy, tiff = (opened(gdal.OpenEx(name, gdal.OF_RASTER)) for name in (source, str(original)))
        parts = [opened(gdal.Open(name)) for name, _ in copy.GetSubDatasets()]
        last, first = parts[-1] if parts else copy, tiff.GetRasterBand(tiff.RasterCount)
        shape = tiff.RasterYSize, tiff.RasterXSize
        if not last.RasterCount or (last.RasterYSize, last.RasterXSize) != shape:
            raise OSError(INCOMPLETE)
        band = last.GetRasterBand(last.RasterCount)
        for rows in row_strips(shape):
            progress(1.0)
            new, old = (_strip(each, rows) for each in (band, first))
            known = np.isfinite(old)
            scale = np.abs(old[known]).max(initial=0.0)
            if not np.allclose(new[known], old[known], rtol=0, atol=1e-4 * scale):
                raise OSError(INCOMPLETE)


def _strip(band: Any, rows: slice) -> np.ndarray:
    window = 0, rows.start, band.XSize, rows.stop - rows.start
    return np.frombuffer(opened(band.ReadRaster(*window, buf_type=gdal.GDT_Float64)), float)
