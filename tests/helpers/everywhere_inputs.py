"""Layers with fields of every awkward kind, as inputs for any algorithm."""

import numpy as np
from qgis.core import QgsCoordinateTransformContext, QgsVectorFileWriter
from qgis.PyQt.QtCore import QDateTime

from isogal.ui import compat
from support import point_layer

UTM = "EPSG:32631"


def save(layer, path, table=None):
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding = "GPKG", "UTF-8"
    options.layerName = table or path.stem
    context = QgsCoordinateTransformContext()
    assert not QgsVectorFileWriter.writeAsVectorFormatV3(layer, str(path), context, options)[0]
    return path


def layer_of(table, crs="EPSG:4326"):
    """Points from `lon` and `lat`, with fields of every awkward kind to be carried along."""
    table = dict(table)
    x, y = table.pop("lon"), table.pop("lat")
    rows = np.arange(len(x))
    table["logged_by_operator"] = [f"Łukasz 重力 {row}" if row % 5 else None for row in rows]
    table["logged_by_office"] = rows + 2**40
    table["checked"] = rows % 3 == 0
    table["entered"] = np.datetime64("2024-03-31T01:59:58.250") + rows * np.timedelta64(1, "s")
    times = {name: table.pop(name) for name in list(table) if name in ("time", "entered")}
    layer = point_layer(x, y, crs, **table)
    layer.dataProvider().addAttributes([compat.new_field(name, "datetime") for name in times])
    layer.updateFields()
    changes = {feature.id(): {} for feature in layer.getFeatures()}
    for name, moments in times.items():
        for cells, stamp in zip(changes.values(), moments.astype("M8[ms]").astype(int).tolist()):
            cells[layer.fields().indexOf(name)] = QDateTime.fromMSecsSinceEpoch(stamp, compat.UTC)
    assert layer.dataProvider().changeAttributeValues(changes)
    return layer
