"""Arrays into raster files."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsRasterFileWriter, QgsRasterLayer

from ...core.feedback import InputError, Progress
from ...core.grid import Frame, Grid, row_strips
from ...core.quantities.records import Record, Records
from ...core.runtime.files import INCOMPLETE, writing
from ...ui import compat
from ...ui.styles import RasterStyle
from ..framework.gdal_errors import opened, quiet_gdal, strict_gdal
from ..framework.geopackage import table_kinds
from ..framework.inputs import OPENING, RasterInput
from ..framework.job import Job
from ..framework.own_layers import own_layer
from ..framework.pending import Pending
from ..framework.stored_records import set_band_record
from .finishing import Finisher, announce, hand_on, save_sidecars
from .projections import crs_of
from .verification import verify_copy, verify_tiff


class RasterWriter:
    """Takes blocks of an open output, and keeps a sample of each band for the style."""

    def __init__(self, dataset: Any, dtype: Any, path: str) -> None:
        self._path = path
        self._dataset = dataset
        self._dtype = dtype
        self._stride = max(1, int((dataset.RasterXSize * dataset.RasterYSize / 1e5) ** 0.5))
        self.samples: dict[int, list[np.ndarray]] = {}

    def write(self, values: np.ndarray, top: int = 0, left: int = 0, band: int = 1) -> None:
        block = np.ascontiguousarray(values, self._dtype)
        window = left, top, block.shape[1], block.shape[0]
        with writing(self._path), strict_gdal():
            self._dataset.GetRasterBand(band).WriteRaster(*window, block.tobytes())
        self.samples.setdefault(band, []).append(block[:: self._stride, :: self._stride].flatten())

    def close(self) -> None:
        """A full disk may show only now, as GDAL writes what it has held back.

        With GDAL's exceptions on, a failure while the dataset is merely dropped goes unseen.
        """
        dataset, self._dataset = self._dataset, None
        if dataset is not None:
            getattr(dataset, "Close", dataset.FlushCache)()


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
    style = style.suited_to(described[bands[style.band - 1]])
    alone = driver == "GTiff"
    tiff = job.pending.scratch(path) if alone else job.pending.workspace(path) / "grid.tif"
    with writing(path), strict_gdal():
        writer = RasterWriter(_create(job, tiff, frame, described, dtype, style), dtype, path)
    try:
        yield writer
        with writing(path), strict_gdal():
            writer.close()
            verify_tiff(tiff)
    finally:
        with suppress(RuntimeError), quiet_gdal():
            writer.close()
    finisher = Finisher(job, style.fitted(np.concatenate(writer.samples[style.band])), {})
    with writing(path):
        saved, destination = (tiff, path) if alone else _convert(job, tiff, path, driver, frame)
        options = QgsRasterLayer.LayerOptions(False, job.context.transformContext())
        options.skipCrsValidation = True
        with OPENING:
            layer = own_layer(QgsRasterLayer(str(tiff), "output", "gdal", options))
        if not layer.isValid():
            raise OSError(INCOMPLETE)
        if saved is not None:
            save_sidecars(job, finisher.sidecars(layer, path), Path(path), saved)
    announce(job, name, path, destination, finisher)
    if Pending.of_model():
        hand_on(job, name, RasterInput(layer))


def _holds_real_numbers(driver: str) -> bool:
    types = gdal.GetDriverByName(driver).GetMetadataItem("DMD_CREATIONDATATYPES")
    return not types or "Float32" in types


def _convert(job: Job, tiff: Path, path: str, driver: str, frame: Frame) -> tuple[Path | None, str]:
    """The scratch file, unless the grid joins other layers in a GeoPackage, and the result."""
    target, table = Path(path), Path(path).stem
    if frame.transform[2] or frame.transform[4]:
        raise InputError(f"A rotated grid cannot be saved as {target.name}. End the name in .tif.")
    kinds = table_kinds(path) if driver == "GPKG" else {}
    if kinds.get(table.lower()) in ("features", "attributes"):
        table += "_grid"
    others = {kind for name, kind in kinds.items() if name != table.lower()}
    if others:
        job.pending.geopackage(path).grids[table] = tiff
        job.note(f'The grid was added to {target.name} as "{table}".')
        return None, path if others <= {"features", "attributes"} else f"GPKG:{path}:{table}"
    scratch = job.pending.scratch(path)
    kind = gdal.GDT_Float32 if driver == "GPKG" else gdal.GDT_Unknown
    with strict_gdal():
        opened(gdal.Translate(str(scratch), str(tiff), format=driver, outputType=kind))
    verify_copy(str(scratch), tiff, job.check_cancel)
    return scratch, path


def _create(
    job: Job,
    path: Path,
    frame: Frame,
    bands: Mapping[str, Record | None],
    dtype: Any,
    style: RasterStyle,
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
    dataset.SetMetadataItem("ISOGAL", job.provenance())
    if job.credits:
        dataset.SetMetadataItem("TIFFTAG_COPYRIGHT", " ".join(job.credits))
    for number, (description, record) in enumerate(bands.items(), 1):
        dataset.GetRasterBand(number).SetNoDataValue(float("nan"))
        dataset.GetRasterBand(number).SetDescription(description)
        if record is not None:
            set_band_record(dataset, number, record)
        elif number == style.band:
            dataset.GetRasterBand(number).SetUnitType(style.unit)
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
