"""Raster layers into arrays."""

from __future__ import annotations

import threading
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsRasterBlockFeedback,
    QgsRasterLayer,
    QgsRectangle,
)

from ...core.feedback import InputError, Messages, Progress
from ...core.geodesy import Projection
from ...core.grid import Frame, Grid, frame_on_centres, load_grid
from ...core.quantities.missing_crs import assumed_projection
from ...core.quantities.records import Record
from ..framework.gdal_errors import open_raster_file
from ..framework.inputs import OPENING, FileInput, RasterInput
from ..framework.job import Job
from ..framework.own_layers import own_layer
from ..framework.stored_records import band_record
from .netcdf import netcdf_centres
from .projections import crs_of, projection_of

# Qgis.DataType, by the numbers that it shares with GDAL
_DTYPES = {1: "u1", 2: "u2", 3: "i2", 4: "u4", 5: "i4", 6: "f4", 7: "f8", 14: "i1"}


class LayerRaster:
    """One band of a raster layer, as the core's `Raster`. Several threads may read it.

    QGIS resamples a rotated or south-up file to north-up, ignores a mask, and takes a scaled
    value that equals the no-data code for no-data. Such files are read as they are stored, with
    the GDAL that QGIS itself has loaded; every other layer is read through its provider.
    `record` is what Isogal has recorded of the band, and `unit` the one that its file states.
    """

    def __init__(
        self, job: Job, name: str, band: int = 1, stations: Projection | None = None, index: int = 0
    ) -> None:
        source = _raster_input(job, name, index)
        self.name, self._band = source.name, band
        self._lock = threading.Lock()
        self._no_data: list[tuple[float, float]] = []
        self._grid: Grid | None = None
        self._stored: Any = None
        bands = len(source.uses_no_data) if isinstance(source, RasterInput) else 1
        if not 1 <= band <= bands:
            raise InputError(f'"{self.name}" has no band {band}. Choose 1 to {bands}.')
        self.record, self.unit = input_record(job, name, band, index)
        frame, crs = (self._open_layer if isinstance(source, RasterInput) else self._open_file)(
            job, source
        )
        if not crs.isValid():
            with job.logging() as messages:
                degrees = frame.could_only_be_degrees()
                crs = crs_of(assumed_projection(self.name, messages, degrees, stations))
        self.frame = replace(frame, projection=projection_of(crs, job.context))

    def _open_file(self, job: Job, source: Any) -> tuple[Frame, Any]:
        from ...core.formats.grids import read_grid_file

        found = read_grid_file(source.place.path, progress=job.check_cancel)
        job.log(found.messages)
        self._grid, self.unit = found.grid, found.unit
        crs = QgsCoordinateReferenceSystem()
        crs.createFromUserInput(found.crs)
        return found.grid.frame, crs

    def _open_layer(self, job: Job, source: Any) -> tuple[Frame, Any]:
        self._source, band = source, self._band
        if source.shape[1] < 1 or _type_code(source.provider.dataType(band)) not in _DTYPES:
            raise InputError(
                f'"{self.name}" is a picture or a map service, not a grid of values. Use the data '
                "file itself."
            )
        self._no_data = [_limits(span) for span in source.no_data_ranges[band]]
        dataset = open_raster_file(source.gdal_source)
        if _qgis_misreads(dataset, band):
            self._stored = dataset
            frame = Frame((dataset.RasterYSize, dataset.RasterXSize), dataset.GetGeoTransform())
        else:
            box, (rows, columns) = source.extent, source.shape
            width, height = box.width() / columns, box.height() / rows
            frame = Frame(source.shape, (box.xMinimum(), width, 0.0, box.yMaximum(), 0.0, -height))
        self._as_shown = frame
        if (centres := netcdf_centres(dataset, band)) is not None:
            with job.logging() as messages:
                frame = frame_on_centres(frame, *centres, self.name, messages)
        return frame, source.crs

    def read(self, rows: slice, columns: slice) -> np.ndarray:
        if self._grid is not None:
            return self._grid.read(rows, columns)
        window = self._as_shown.window(rows, columns)
        if self._stored is None:
            values = self._from_provider(window)
        else:
            with self._lock:
                values = self._from_file(columns.start, rows.start, window.shape)
        if values is None:
            raise InputError(
                f'"{self.name}" cannot be read. The file may be cut off: copy it again.'
            )
        for low, high in self._no_data:
            values[(values >= low) & (values <= high)] = np.nan
        return values

    def _from_provider(self, window: Frame) -> np.ndarray | None:
        height, width = window.shape
        left, dx, _, top, _, dy = window.transform
        box = QgsRectangle(left, top + dy * height, left + dx * width, top)
        feedback = QgsRasterBlockFeedback()
        with self._lock:
            block = self._source.provider.block(self._band, box, width, height, feedback)
        if not block.isValid() or feedback.errors():
            return None
        raw = np.frombuffer(block.data(), _DTYPES[_type_code(block.dataType())])
        values = raw.astype(np.result_type(raw.dtype, np.float32)).reshape(height, width)
        if block.hasNoDataValue():
            with np.errstate(over="ignore"):
                values[values == values.dtype.type(block.noDataValue())] = np.nan
        return values

    def _from_file(self, left: int, top: int, shape: tuple[int, int]) -> np.ndarray | None:
        band = self._stored.GetRasterBand(self._band)
        window = (left, top, shape[1], shape[0])
        try:
            data = band.ReadRaster(*window, buf_type=gdal.GDT_Float64)
            mask = band.GetMaskBand().ReadRaster(*window) if _has_mask(band) else b""
        except RuntimeError:
            return None
        if data is None or mask is None:
            return None
        raw = np.frombuffer(data, float)
        values = raw * (band.GetScale() or 1.0) + (band.GetOffset() or 0.0)
        if mask:
            values[np.frombuffer(mask, np.uint8) == 0] = np.nan
        if self._source.uses_no_data[self._band] and (code := band.GetNoDataValue()) is not None:
            with np.errstate(over="ignore"):
                code = float(np.float32(code)) if band.DataType == gdal.GDT_Float32 else code
            values[raw == code] = np.nan
        return values.reshape(shape)


def _type_code(data_type: Any) -> int:
    return int(getattr(data_type, "value", data_type))


def _limits(span: Any) -> tuple[float, float]:
    """A range from the layer's Transparency tab, wide enough for its values as float32."""
    low = -np.inf if np.isnan(span.min()) else span.min() - 6e-8 * abs(span.min())
    high = np.inf if np.isnan(span.max()) else span.max() + 6e-8 * abs(span.max())
    return low, high


def _has_mask(band: Any) -> bool:
    return not band.GetMaskFlags() & (gdal.GMF_ALL_VALID | gdal.GMF_NODATA)


def _qgis_misreads(dataset: Any, number: int) -> bool:
    t = dataset and dataset.GetGeoTransform(can_return_null=True)
    if not t or number > dataset.RasterCount:
        return False
    band = dataset.GetRasterBand(number)
    turned = t[1] < 0 or t[2] or t[4] or t[5] > 0
    scaled = band.GetScale() not in (None, 1) or band.GetOffset()
    return bool(turned or scaled or _has_mask(band))


def _raster_input(job: Job, name: str, index: int) -> Any:
    value = job.parameters.get(name)
    source = value[index] if isinstance(value, list) else value
    if not isinstance(source, (RasterInput, FileInput)):
        if job.algorithm.parameterDefinition(name).type() == "file":
            with OPENING:
                layer = own_layer(QgsRasterLayer(path := job.value("File", name), Path(path).stem))
            if layer.isValid():
                return RasterInput(layer)
        raise InputError(f'"{job.label(name)}" could not be opened. Choose a raster layer.')
    return source


def input_record(
    job: Job, name: str = "INPUT", band: int = 1, index: int = 0
) -> tuple[Record | None, str]:
    """What Isogal has recorded of an input's band, and the unit that its file states."""
    source = _raster_input(job, name, index)
    return band_record(getattr(source, "gdal_source", ""), band)


def read_grid(
    job: Job,
    name: str = "INPUT",
    band: int = 1,
    bytes_per_cell: float = 48,
    progress: Progress | None = None,
) -> Grid:
    """A whole band; refused at once if work that needs `bytes_per_cell` would not fit."""
    messages = Messages()
    raster = LayerRaster(job, name, band)
    grid = load_grid(raster, messages, bytes_per_cell, progress or job.check_cancel)
    job.log(messages)
    return grid
