"""Arrays into raster files."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsRasterFileWriter

from ...core.feedback import InputError, Progress
from ...core.grid import Frame, Grid, row_strips
from ...core.quantities.records import Record, Records
from ...ui import compat
from ...ui.styles import RasterStyle
from ..framework.job import Job
from ..framework.stored_records import set_band_record
from .finishing import finish_raster
from .projections import crs_of


class RasterWriter:
    """Takes blocks of an open output, and keeps a sample of each band for the style."""

    def __init__(self, dataset: Any, dtype: Any) -> None:
        self._dataset = dataset
        self._dtype = dtype
        self._stride = max(1, int((dataset.RasterXSize * dataset.RasterYSize / 1e5) ** 0.5))
        self.samples: dict[int, list[np.ndarray]] = {}

    def write(self, values: np.ndarray, top: int = 0, left: int = 0, band: int = 1) -> None:
        block = np.ascontiguousarray(values, self._dtype)
        target = self._dataset.GetRasterBand(band)
        if target.WriteRaster(left, top, block.shape[1], block.shape[0], block.tobytes()):
            raise OSError(gdal.GetLastErrorMsg())
        self.samples.setdefault(band, []).append(block[:: self._stride, :: self._stride].flatten())

    def flush(self) -> None:
        """A full disk shows only now, as GDAL writes what it has held back."""
        gdal.ErrorReset()
        self._dataset.FlushCache()
        if gdal.GetLastErrorType() >= gdal.CE_Failure:
            raise OSError(gdal.GetLastErrorMsg())

    def close(self) -> None:
        self._dataset = None


@contextmanager
def raster_output(
    job: Job,
    frame: Frame,
    style: RasterStyle,
    bands: Sequence[str],
    name: str = "OUTPUT",
    dtype: Any = np.float32,
    records: Records | None = None,
) -> Iterator[RasterWriter]:
    """Open an output with named bands. The file appears, styled, only if the run ends well."""
    path = job.value("OutputLayer", name)
    driver = QgsRasterFileWriter.driverForExtension(Path(path).suffix)
    if not driver or driver == "VRT" or not _holds_real_numbers(driver):
        raise InputError(f"A grid cannot be saved as {Path(path).name}. End the name in .tif.")
    described = {band: job.record(band, records) for band in bands}
    if not style.unit and (shown := described[bands[style.band - 1]]) is not None:
        style = replace(style, unit=shown.unit)
    scratch = job.pending.scratch(path)
    tiff = scratch if driver == "GTiff" else scratch.with_name("isogal-scratch.tif")
    try:
        writer = RasterWriter(_create(tiff, frame, described, dtype, job.provenance()), dtype)
        try:
            yield writer
            writer.flush()
        finally:
            writer.close()
        if tiff != scratch:
            _convert(tiff, scratch, driver, frame)
    except RuntimeError as error:  # GDAL's, where another plugin has turned them on
        raise OSError(str(error)) from error
    fitted = style.fitted(np.concatenate(writer.samples[style.band]))
    job.pending.finishes.append(lambda: finish_raster(job, path, fitted))
    job.results[name] = path


def _holds_real_numbers(driver: str) -> bool:
    types = gdal.GetDriverByName(driver).GetMetadataItem("DMD_CREATIONDATATYPES")
    return not types or "Float32" in types


def _convert(tiff: Path, target: Path, driver: str, frame: Frame) -> None:
    if frame.transform[2] or frame.transform[4]:
        raise InputError(f"A rotated grid cannot be saved as {target.name}. End the name in .tif.")
    kind = gdal.GDT_Float32 if driver == "GPKG" else gdal.GDT_Unknown
    if gdal.Translate(str(target), str(tiff), format=driver, outputType=kind) is None:
        raise OSError(gdal.GetLastErrorMsg())
    tiff.unlink()


def _create(
    path: Path, frame: Frame, bands: Mapping[str, Record | None], dtype: Any, provenance: str
) -> Any:
    kind = gdal.GDT_Float32 if dtype == np.float32 else gdal.GDT_Float64
    options = ["TILED=YES", "INTERLEAVE=BAND", "BIGTIFF=IF_SAFER"]
    height, width = frame.shape
    dataset = gdal.GetDriverByName("GTiff").Create(
        str(path), width, height, len(bands), kind, options
    )
    if dataset is None:
        raise OSError(gdal.GetLastErrorMsg())
    dataset.SetGeoTransform([float(term) for term in frame.transform])
    if (crs := crs_of(frame.projection)).isValid():
        dataset.SetProjection(compat.gdal_wkt(crs))
    dataset.SetMetadataItem("ISOGAL", provenance)
    for number, (description, record) in enumerate(bands.items(), 1):
        dataset.GetRasterBand(number).SetNoDataValue(float("nan"))
        dataset.GetRasterBand(number).SetDescription(description)
        if record is not None:
            set_band_record(dataset.GetRasterBand(number), record)
    return dataset


def write_grids(
    job: Job,
    grids: Mapping[str, Grid],
    style: RasterStyle,
    name: str = "OUTPUT",
    progress: Progress | None = None,
    dtype: Any = np.float32,
    records: Records | None = None,
) -> None:
    """Write grids of one frame as bands; the keys name the bands, and the legend shows them.

    `records` has the same keys. A style with no unit gets its band's.
    """
    if not job.given(name):
        return  # an optional output that was skipped
    progress = progress or job.check_cancel
    frame = next(iter(grids.values())).frame
    with raster_output(job, frame, style, list(grids), name, dtype, records) as writer:
        for index, grid in enumerate(grids.values()):
            for rows in row_strips(frame.shape):
                progress((index + rows.start / frame.shape[0]) / len(grids))
                writer.write(grid.values[rows], rows.start, band=index + 1)
