"""Making inputs for algorithms, running them, and reading their outputs."""

import numpy as np
from osgeo import gdal, gdal_array, osr
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsGeometry,
    QgsPoint,
    QgsProcessingFeedback,
    QgsVectorLayer,
)

from isogal.ui import compat


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.notes, self.warnings = [], []

    def pushInfo(self, text):
        self.notes.append(text)

    def pushWarning(self, text):
        self.warnings.append(text)


class Outcome(dict):
    """An algorithm's results, with its `notes`, `warnings` and whole `log`."""

    def __init__(self, results, feedback):
        super().__init__(results)
        self.notes, self.warnings = feedback.notes, feedback.warnings
        self.log = "\n".join(self.notes + self.warnings)

    def layer(self, output="OUTPUT"):
        value = self[output]
        return QgsVectorLayer(value, "output") if isinstance(value, str) else value

    def values(self, field, output="OUTPUT"):
        cells = [feature[field] for feature in self.layer(output).getFeatures()]
        return [None if compat.is_null(cell) else cell for cell in cells]

    def column(self, field, output="OUTPUT"):
        return np.array(self.values(field, output), dtype=float)

    def array(self, output="OUTPUT", band=1):
        return read_raster(self[output], band)


def run_algorithm(key, feedback=None, **parameters):
    from qgis.core import QgsApplication

    feedback = feedback or Log()
    name = key if ":" in key else f"isogal:{key}"
    if QgsApplication.processingRegistry().algorithmById(name).parameterDefinition("OUTPUT"):
        parameters.setdefault("OUTPUT", "TEMPORARY_OUTPUT")
    parameters = {k: str(v) if hasattr(v, "__fspath__") else v for k, v in parameters.items()}
    import processing

    return Outcome(processing.run(name, parameters, feedback=feedback), feedback)


def point_layer(x, y, crs="EPSG:4326", z=None, **columns):
    """A layer in memory. A NaN x gives no geometry; None or NaN in a column gives NULL."""
    layer = QgsVectorLayer("Point" if z is None else "PointZ", "points", "memory")
    layer.setCrs(QgsCoordinateReferenceSystem(crs or ""))
    cells = {k: v.tolist() if isinstance(v, np.ndarray) else list(v) for k, v in columns.items()}
    kinds = {str: "text", int: "int", bool: "bool"}
    for name, values in cells.items():
        types = {type(value) for value in values if value is not None}
        kind = kinds.get(types.pop(), "float") if len(types) == 1 else "float"
        layer.dataProvider().addAttributes([compat.new_field(name, kind)])
    layer.updateFields()
    features = []
    for i in range(len(x)):
        feature = QgsFeature(layer.fields())
        row = [values[i] for values in cells.values()]
        row = [float(cell) if isinstance(cell, np.floating) else cell for cell in row]
        feature.setAttributes([None if cell != cell else cell for cell in row])
        if np.isfinite(x[i]):
            position = (x[i], y[i]) if z is None else (x[i], y[i], z[i])
            feature.setGeometry(QgsGeometry(QgsPoint(*map(float, position))))
        features.append(feature)
    assert layer.dataProvider().addFeatures(features)[0]
    layer.updateExtents()
    return layer


def csv_layer(path, x="lon", y="lat", crs="EPSG:4326"):
    layer = QgsVectorLayer(f"{path.as_uri()}?xField={x}&yField={y}", path.stem, "delimitedtext")
    layer.setCrs(QgsCoordinateReferenceSystem(crs) if isinstance(crs, str) else crs)
    assert layer.isValid()
    return layer


def write_raster(path, values, transform, crs="EPSG:32631", nodata=None, scale=None, offset=None):
    """A GeoTIFF of the array's own type, with one band or (bands, rows, columns)."""
    bands = values[None] if values.ndim == 2 else values
    kind = gdal_array.NumericTypeCodeToGDALTypeCode(values.dtype)
    size = (bands.shape[2], bands.shape[1], len(bands))
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), *size, kind)
    dataset.SetGeoTransform([float(term) for term in transform])
    if crs:
        reference = osr.SpatialReference()
        reference.SetFromUserInput(crs)
        dataset.SetProjection(reference.ExportToWkt())
    for number, array in enumerate(bands, 1):
        band = dataset.GetRasterBand(number)
        band.WriteArray(array)
        for value, setter in (
            (nodata, band.SetNoDataValue),
            (scale, band.SetScale),
            (offset, band.SetOffset),
        ):
            if value is not None:
                setter(value)
    dataset.FlushCache()
    return str(path)


def read_raster(path, band=1):
    dataset = gdal.Open(str(path))
    source = dataset.GetRasterBand(band)
    values = source.ReadAsArray().astype(float)
    values[source.GetMaskBand().ReadAsArray() == 0] = np.nan
    return values


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))
