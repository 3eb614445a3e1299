"""Everything that differs between QGIS 3.22 and 4.x."""

from __future__ import annotations

from functools import reduce
from typing import Any

import qgis.core
from qgis.core import Qgis, QgsField
from qgis.PyQt import QtCore


def _first(*paths: str) -> Any:
    """The first of these dotted names in qgis.core that this version has."""
    for path in paths:
        try:
            return reduce(getattr, path.split("."), qgis.core)
        except AttributeError:
            continue
    raise AttributeError(f"This QGIS has none of {paths}")


def _source(name: str) -> Any:
    return _first(f"Qgis.ProcessingSourceType.{name}", f"QgsProcessing.SourceType.Type{name}")


def _wkb(name: str) -> Any:
    return _first(f"Qgis.WkbType.{name}", f"QgsWkbTypes.Type.{name}")


def _parameter_enum(new: str, old: str, name: str) -> Any:
    return _first(f"Qgis.Processing{new}.{name}", f"QgsProcessingParameter{old}.{name}")


SOURCE_POINT = _source("VectorPoint")
SOURCE_LINE = _source("VectorLine")
SOURCE_POLYGON = _source("VectorPolygon")
SOURCE_TABLE = _source("Vector")
SOURCE_RASTER = _source("Raster")
SOURCE_FILE = _source("File")
SOURCE_LAYER = _source("MapLayer")

WKB_NONE = _wkb("NoGeometry")
WKB_POINT = _wkb("Point")
WKB_LINE = _wkb("LineString")
WKB_POLYGON = _wkb("Polygon")

NUMBER_DOUBLE = _parameter_enum("NumberParameterType", "Number.Type", "Double")
NUMBER_INTEGER = _parameter_enum("NumberParameterType", "Number.Type", "Integer")
FLAG_ADVANCED = _first(
    "Qgis.ProcessingParameterFlag.Advanced", "QgsProcessingParameterDefinition.Flag.FlagAdvanced"
)
FLAG_OPTIONAL = _first(
    "Qgis.ProcessingParameterFlag.Optional", "QgsProcessingParameterDefinition.Flag.FlagOptional"
)
FAST_INSERT = _first("QgsFeatureSink.Flag.FastInsert")
RAMP_LINEAR = _first(
    "Qgis.ShaderInterpolationMethod.Linear", "QgsColorRampShader.Type.Interpolated"
)
POINT_LAYERS = _first("Qgis.LayerFilter.PointLayer", "QgsMapLayerProxyModel.Filter.PointLayer")
LOG_WARNING = _first("Qgis.MessageLevel.Warning")
WRITES_MILLISECONDS = Qgis.QGIS_VERSION_INT >= 33400  # older file writers cut times to the second
MODELS_KNOW_DEFAULTS = Qgis.QGIS_VERSION_INT >= 34400  # seen there; 3.22 does not
FLOAT64 = _first("Qgis.DataType.Float64")
NO_THREADING = _first(
    "Qgis.ProcessingAlgorithmFlag.NoThreading", "QgsProcessingAlgorithm.Flag.FlagNoThreading"
)
RASTER_LAYER = _first("Qgis.LayerType.Raster", "QgsMapLayerType.RasterLayer")
LINE_GEOMETRY = _first("Qgis.GeometryType.Line", "QgsWkbTypes.GeometryType.LineGeometry")
CURVED_LABELS = _first("Qgis.LabelPlacement.Curved", "QgsPalLayerSettings.Placement.Curved")
ON_LINE = _first("Qgis.LabelLinePlacementFlag.OnLine", "QgsLabeling.LinePlacementFlag.OnLine")
METRES = _first("Qgis.DistanceUnit.Meters", "QgsUnitTypes.DistanceUnit.DistanceMeters")
UNKNOWN_UNIT = _first("Qgis.DistanceUnit.Unknown", "QgsUnitTypes.DistanceUnit.DistanceUnknownUnit")
GRADIENT_OF_RAMP = _first(
    "Qgis.GradientColorSource.ColorRamp", "QgsGradientFillSymbolLayer.GradientColorType.ColorRamp"
)
SVG_PICTURE = _first("Qgis.PictureFormat.SVG", "QgsLayoutItemPicture.Format.FormatSVG")
BILINEAR, CUBIC = (
    _first(f"Qgis.RasterResamplingMethod.{name}", f"QgsRasterDataProvider.ResamplingMethod.{name}")
    for name in ("Bilinear", "Cubic")
)
EARLY_RESAMPLING = _first("Qgis.RasterResamplingStage.Provider")
UTC = QtCore.Qt.TimeSpec.UTC

_FIELD_TYPES = {
    "float": ("Double", "Double"),
    "int": ("LongLong", "LongLong"),
    "bool": ("Bool", "Bool"),
    "text": ("QString", "String"),
    "datetime": ("QDateTime", "DateTime"),
}


def new_field(name: str, kind: str) -> QgsField:
    """A field of the kind "float", "int", "bool", "text" or "datetime"."""
    meta, variant = _FIELD_TYPES[kind]
    if Qgis.QGIS_VERSION_INT >= 33800:
        return QgsField(name, getattr(QtCore.QMetaType.Type, meta))
    return QgsField(name, getattr(QtCore.QVariant, variant))


def field_kind(field: QgsField) -> str | None:
    """The inverse of `new_field`; None for any other type."""
    return next((kind for kind in _FIELD_TYPES if new_field("", kind).type() == field.type()), None)


def is_null(value: Any) -> bool:
    """Qt 5 hands over NULL as a QVariant, Qt 6 as None."""
    return value is None or (isinstance(value, QtCore.QVariant) and value.isNull())


def geometry_name(layer: Any) -> str:
    """ "point", "line", "polygon", or another word for a layer without geometry."""
    return str(qgis.core.QgsWkbTypes.geometryDisplayString(layer.geometryType())).lower()


def gdal_wkt(crs: Any) -> str:
    """The WKT of a CRS, in the form that loses nothing on its way to GDAL."""
    variant = _first(
        "Qgis.CrsWktVariant.PreferredGdal",
        "QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL",
    )
    return str(crs.toWkt(variant))
