"""The values of a raster layer on the map, for drawing. Algorithms read theirs with more care."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
from osgeo import gdal
from qgis.core import QgsBilinearRasterResampler

from . import compat

_OVERSAMPLING = 8.0  # cells across a pixel that are averaged; more would slow a very large grid


def shown_band(layer: Any) -> int:
    bands = layer.renderer().usesBands() if layer.renderer() else []
    return int(bands[0]) if bands else 1


def resample_smoothly(layer: Any, method: Any = compat.BILINEAR) -> None:
    """The values are interpolated, and not the colours, which a reprojected map shows as blocks."""
    layer.resampleFilter().setZoomedInResampler(QgsBilinearRasterResampler())  # where they cannot
    layer.dataProvider().setZoomedInResamplingMethod(method)
    # Zoomed out, skipped rows and columns would show as a mesh in the shading.
    layer.dataProvider().setZoomedOutResamplingMethod(method)
    layer.dataProvider().setMaxOversampling(_OVERSAMPLING)
    if layer.dataProvider().enableProviderResampling(True):
        layer.setResamplingStage(compat.EARLY_RESAMPLING)


def overview(layer: Any, side: int, box: Any = None) -> np.ndarray:
    """The cells in a rectangle, by default all, thinned to at most `side` each way."""
    box = layer.extent() if box is None else box
    cells = box.width() / layer.rasterUnitsPerPixelX(), box.height() / layer.rasterUnitsPerPixelY()
    columns, rows = (max(1, round(count * min(1.0, side / max(cells)))) for count in cells)
    block = layer.dataProvider().block(shown_band(layer), box, columns, rows)
    code = block.noDataValue() if block.hasNoDataValue() else np.nan
    if not (block.isValid() and block.convert(compat.FLOAT64)):
        return np.full((rows, columns), np.nan)
    values = np.frombuffer(block.data(), float).reshape(rows, columns)
    return np.where(np.isclose(values, code, rtol=1e-6, atol=0) | np.isinf(values), np.nan, values)


def band_unit(layer: Any) -> str:
    if layer.providerType() == "gdal":
        with suppress(RuntimeError, AttributeError):
            dataset = gdal.OpenEx(layer.source(), gdal.OF_RASTER)
            return str(dataset.GetRasterBand(shown_band(layer)).GetUnitType() or "")
    return ""
