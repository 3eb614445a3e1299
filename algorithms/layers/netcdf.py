"""The coordinate arrays of a netCDF grid, which GDAL passes over for an `actual_range`."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
from osgeo import gdal

from ...core.geodesy import Pair
from ..framework.gdal_errors import quiet_gdal


def netcdf_centres(dataset: Any, band: int) -> Pair | None:
    """The x of each column and the y of each row, as stored. None for any other raster."""
    if dataset is None or dataset.GetDriver().ShortName != "netCDF":
        return None
    with suppress(RuntimeError, AttributeError, TypeError, ValueError), quiet_gdal():
        variable = dataset.GetRasterBand(band).GetMetadataItem("NETCDF_VARNAME")
        file = gdal.OpenEx(dataset.GetFileList()[0], gdal.OF_MULTIDIM_RASTER)
        y, x = file.GetRootGroup().OpenMDArray(variable).GetDimensions()[-2:]
        return _values(x), _values(y)
    return None


def _values(dimension: Any) -> np.ndarray:
    array, doubles = dimension.GetIndexingVariable(), gdal.ExtendedDataType.Create(gdal.GDT_Float64)
    stored = np.frombuffer(array.Read(buffer_datatype=doubles), float)
    return stored * (array.GetScale() or 1.0) + (array.GetOffset() or 0.0)
