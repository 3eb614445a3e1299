"""Raster files, read and written with rasterio."""

from __future__ import annotations

import os
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from ..core.feedback import InputError, Messages
from ..core.formats.grids import grid_format, read_grid_file
from ..core.formats.tiff_tiles import verify_tiles
from ..core.geodesy import Pair, Projection
from ..core.grid import Frame, Raster, frame_on_centres
from ..core.quantities.missing_crs import assumed_projection
from ..core.quantities.records import BAND_ITEM, Record, band_record_of, band_text
from ..core.quantities.units import unit_factor
from ..core.reductions.old_records import band_record_of_version_0_1
from .projections import projection_of, wkt_of

TIFF = (".tif", ".tiff")


def _open(path: str) -> Any:
    # By default GDAL keeps what it has read, up to a twentieth of the computer's memory.
    os.environ.setdefault("GDAL_CACHEMAX", "64")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            return rasterio.open(path)
    except (RasterioError, OSError):
        reason = "is not a raster that GDAL reads" if os.path.exists(path) else "does not exist"
        raise InputError(f"{path} {reason}. Give the path of a grid such as a GeoTIFF.") from None


class FileRaster:
    """One band of a file, as the core's `Raster`. Threads may share it, and it can be pickled."""

    def __init__(self, path: str, band: int, frame: Frame, dataset: Any = None) -> None:
        self.path, self.band, self.frame = path, band, frame
        self._lock = threading.Lock()
        self._dataset = dataset

    def __reduce__(self) -> tuple[Any, ...]:
        return FileRaster, (self.path, self.band, self.frame)

    def read(self, rows: slice, columns: slice) -> np.ndarray:
        with self._lock:
            if self._dataset is None:
                self._dataset = _open(self.path)
            dataset, window = self._dataset, Window.from_slices(rows, columns)
            scale, offset = dataset.scales[self.band - 1], dataset.offsets[self.band - 1]
            try:
                stored = dataset.read(self.band, window=window, masked=True)
            except (RasterioError, OSError):
                raise InputError(
                    f"{self.path} cannot be read. The file may be cut off: copy it again."
                ) from None
        values = stored.astype(np.result_type(stored.dtype, np.float32)).filled(np.nan)
        if (scale, offset) == (1, 0):
            return values
        return (values.astype(float) * scale + offset).astype(values.dtype)


def open_raster(
    path: str, messages: Messages, band: int = 1, stations: Projection | None = None
) -> Raster:
    """Whatever GDAL reads, and Geosoft, GRAVSOFT and ICGEM grids."""
    return open_with_unit(path, messages, band, stations)[0]


def open_with_unit(
    path: str, messages: Messages, band: int = 1, stations: Projection | None = None
) -> tuple[Raster, str]:
    """`open_raster`, and the unit that the file states for the band."""

    def placed(frame: Frame, crs: str) -> Projection | None:
        if crs:
            return projection_of(crs)
        return assumed_projection(
            Path(path).name, messages, frame.could_only_be_degrees(), stations
        )

    if band == 1 and os.path.isfile(path) and grid_format(path):
        found = read_grid_file(path)
        messages.extend(found.messages)
        return replace(found.grid, projection=placed(found.grid.frame, found.crs)), found.unit
    dataset = _open(path)  # here, since HDF5 prints noise when another thread opens a netCDF file
    if not dataset.count and dataset.subdatasets:
        raise InputError(f"{path} holds several grids. Give one: {', '.join(dataset.subdatasets)}.")
    if not 1 <= band <= dataset.count:
        raise InputError(f"{path} has no band {band}. Choose 1 to {dataset.count}.")
    if dataset.transform.is_identity:
        raise InputError(f"{path} does not say where its cells lie. Georeference it.")
    frame = Frame(dataset.shape, dataset.transform.to_gdal())
    if dataset.driver == "netCDF" and (centres := _netcdf_centres(dataset)):
        frame = frame_on_centres(frame, *centres, Path(path).name, messages)
    frame = replace(frame, projection=placed(frame, dataset.crs.to_wkt() if dataset.crs else ""))
    whole = os.path.abspath(path) if os.path.exists(path) else path
    return FileRaster(whole, band, frame, dataset), dataset.units[band - 1] or ""


def _netcdf_centres(dataset: Any) -> Pair | None:
    """The x of each column and the y of each row, where their variables have the usual names."""
    for names in (("x", "y"), ("lon", "lat"), ("longitude", "latitude"), ("easting", "northing")):
        with suppress(InputError):
            arrays = []
            for name in names:
                with _open(f'NETCDF:"{dataset.files[0]}":{name}') as axis:
                    arrays.append(axis.read(1).ravel() * axis.scales[0] + axis.offsets[0])
            return arrays[0].astype(float), arrays[1].astype(float)
    return None


def reinterpreted(path: str) -> bool:
    """Whether a raster's band has a unit to convert, or its cells are moved onto their coordinates.

    Version 0.1.0 did neither.
    """
    with suppress(InputError), _open(path) as dataset:
        raster, unit = open_with_unit(path, Messages())
        moved = dataset.driver == "netCDF" and raster.frame.transform != dataset.transform.to_gdal()
        return moved or unit_factor(unit, "m") not in (None, 1)
    return False


def stamps(path: str) -> list[tuple[str, int, int]]:
    """The name, size and time of each file behind a raster, such as the tiles of a mosaic."""
    try:
        with _open(path) as dataset:
            files = [name for name in dataset.files if not name.endswith(".aux.xml")]
    except InputError:
        files = [path]
    found = ((os.path.abspath(name), os.stat(name)) for name in files if os.path.exists(name))
    return [(name, status.st_size, status.st_mtime_ns) for name, status in found]


@contextmanager
def new_tiff(
    path: Path, frame: Frame, bands: Sequence[str], provenance: str, dtype: Any = np.float32
) -> Iterator[Any]:
    """A GeoTIFF with named bands, open for writing."""
    height, width = frame.shape
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        width=width,
        height=height,
        count=len(bands),
        dtype=np.dtype(dtype).name,
        crs=wkt_of(frame.projection),
        transform=rasterio.Affine.from_gdal(*frame.transform),
        nodata=np.nan,
        tiled=True,
        interleave="band",
        bigtiff="if_safer",
    ) as dataset:
        dataset.descriptions = tuple(bands)
        dataset.update_tags(ISOGAL=provenance)
        yield dataset
    _verify(path)


def _verify(path: Path) -> None:
    """rasterio does not report a disk that fills as the file is closed."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        tiff, size = rasterio.open(path), os.path.getsize(path)
    with tiff:
        for band, tile in zip(tiff.indexes, tiff.block_shapes):
            verify_tiles(partial(tiff.get_tag_item, dm="TIFF", bidx=band), tiff.shape, tile, size)


def write_block(
    dataset: Any, values: np.ndarray, left: int = 0, top: int = 0, band: int = 1
) -> None:
    window = Window(left, top, values.shape[1], values.shape[0])
    dataset.write(values.astype(dataset.dtypes[band - 1], copy=False), band, window=window)


def set_band_record(dataset: Any, band: int, record: Record) -> None:
    dataset.set_band_unit(band, record.unit)
    dataset.update_tags(band, **{BAND_ITEM: band_text(record)})


def band_record(path: str, band: int) -> tuple[Record | None, str]:
    """Isogal's record of a band, and the unit that the file states for it."""
    with suppress(InputError, IndexError), _open(path) as dataset:
        unit, tags = dataset.units[band - 1], dataset.tags() if band == 1 else {}
        text = dataset.tags(band).get(BAND_ITEM) or tags.get(BAND_ITEM)
        made, name = dataset.tags().get("ISOGAL", ""), dataset.descriptions[band - 1] or ""
        return band_record_of(text) or band_record_of_version_0_1(made, name), unit or ""
    return None, ""
