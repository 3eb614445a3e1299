"""Contour lines of a grid, by GDAL."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
from osgeo import gdal, ogr

from ...core.feedback import InputError
from ...core.grid import Grid
from ..framework.gdal_errors import quiet_gdal
from ..framework.job import Job

MOST_LEVELS = 500
_BLANK = -1e300


def contour_levels(values: np.ndarray, interval: float | None) -> tuple[np.ndarray, float]:
    """The levels and their interval. Left to choose, about ten span most of the grid."""
    known = values[np.isfinite(values)]
    low, high = known.min(), known.max()
    if not interval:
        tenth = (np.ptp(np.percentile(known, [5, 95])) or high - low or 1.0) / 10
        steps = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(tenth))
        interval = float(steps[np.abs(np.log(steps / tenth)).argmin()])
        middle = np.median(known)  # the peaks of strong anomalies would be solid black
        low, high = max(low, middle - 15 * interval), min(high, middle + 15 * interval)
    if (high - low) / interval > MOST_LEVELS:
        raise InputError(
            f"An interval of {interval:g} gives over {MOST_LEVELS} contours between {low:g} and "
            f"{high:g}. Choose a larger one, or leave it blank."
        )
    levels = interval * np.arange(np.ceil(low / interval), np.floor(high / interval) + 1)
    return np.array([float(f"{level:.12g}") for level in levels]), interval


def contour_lines(job: Job, grid: Grid, levels: np.ndarray) -> tuple[list[bytes], np.ndarray]:
    """Each line as well-known binary, and its level."""
    rows, columns = grid.values.shape
    raster = gdal.GetDriverByName("MEM").Create("", columns, rows, 1, gdal.GDT_Float64)
    raster.SetGeoTransform(grid.transform)
    values = np.where(np.isfinite(grid.values), grid.values.astype(float), _BLANK)
    raster.GetRasterBand(1).WriteRaster(0, 0, columns, rows, values.tobytes())
    with quiet_gdal():  # GDAL 3.11 renamed the driver, and says so
        store = ogr.GetDriverByName("Memory").CreateDataSource("")
    lines = store.CreateLayer("contours", None, ogr.wkbLineString)
    lines.CreateField(ogr.FieldDefn("level", ogr.OFTReal))
    if levels.size:
        fixed = ",".join(map(repr, levels.tolist()))
        options = [f"FIXED_LEVELS={fixed}", f"NODATA={_BLANK}", "ELEV_FIELD=0"]
        with suppress(RuntimeError), quiet_gdal():  # as a cancel ends
            gdal.ContourGenerateEx(
                raster.GetRasterBand(1), lines, options, lambda *_: not job.feedback.isCanceled()
            )
    job.check_cancel()
    found = [(bytes(line.GetGeometryRef().ExportToWkb()), line["level"]) for line in lines]
    return [shape for shape, _ in found], np.array([level for _, level in found], float)
