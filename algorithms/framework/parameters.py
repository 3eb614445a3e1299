"""Declared parameters as QGIS's own, and their help in the dialog."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from typing import Any

from qgis import core as qgis

from ...core.tools.parameters import LINES, POINTS, POLYGONS, TABLE, Parameter
from ...ui import compat

_SHAPES = {
    POINTS: compat.SOURCE_POINT,
    LINES: compat.SOURCE_LINE,
    POLYGONS: compat.SOURCE_POLYGON,
    TABLE: compat.SOURCE_TABLE,
}
_LISTS = {
    "rasters": compat.SOURCE_RASTER,
    "layers": compat.SOURCE_LAYER,
    "files": compat.SOURCE_FILE,
}
_NUMBERS = {"number": compat.NUMBER_DOUBLE, "integer": compat.NUMBER_INTEGER}
_RESULTS = {
    "number_result": qgis.QgsProcessingOutputNumber,
    "text_result": qgis.QgsProcessingOutputString,
}
_PLAIN = {
    "raster": qgis.QgsProcessingParameterRasterLayer,
    "flag": qgis.QgsProcessingParameterBoolean,
    "text": qgis.QgsProcessingParameterString,
    "crs": qgis.QgsProcessingParameterCrs,
    "extent": qgis.QgsProcessingParameterExtent,
    "raster_output": qgis.QgsProcessingParameterRasterDestination,
    "folder_output": qgis.QgsProcessingParameterFolderDestination,
}


def qgis_definition(item: Parameter) -> Any:
    if item.kind in _RESULTS:
        return _RESULTS[item.kind](item.name, item.label)
    kind, arguments = _class_of(item)
    made = kind(
        item.name, item.label, defaultValue=item.default, optional=item.optional, **arguments
    )
    made.setHelp(item.help)
    if item.advanced:
        made.setFlags(made.flags() | compat.FLAG_ADVANCED)
    if item.decimals is not None:
        made.setMetadata({"widget_wrapper": {"decimals": item.decimals}})
    if item.dialog_default is not None:
        made.setGuiDefaultValueOverride(item.dialog_default)
    if item.skipped:
        made.setCreateByDefault(False)
    return made


def _class_of(item: Parameter) -> tuple[Any, dict[str, Any]]:
    """QGIS's class, and the arguments that are its own."""
    kind, parent = item.kind, {"parentLayerParameterName": item.parent}
    if kind in _NUMBERS:
        limits = dict(zip(("minValue", "maxValue"), item.limits))
        return qgis.QgsProcessingParameterNumber, {"type": _NUMBERS[kind], **limits}
    if kind in _LISTS:
        return qgis.QgsProcessingParameterMultipleLayers, {"layerType": _LISTS[kind]}
    if kind == "choice":
        return qgis.QgsProcessingParameterEnum, {
            "options": item.options,
            "allowMultiple": item.several,
        }
    if kind == "layer":
        return qgis.QgsProcessingParameterFeatureSource, {"types": [_SHAPES[item.holds]]}
    if kind == "vector_output":
        return qgis.QgsProcessingParameterFeatureSink, {"type": _SHAPES[item.holds]}
    if kind == "field":
        return qgis.QgsProcessingParameterField, {"allowMultiple": item.several, **parent}
    if kind == "band":
        return qgis.QgsProcessingParameterBand, parent
    if kind == "file":
        return qgis.QgsProcessingParameterFile, {"fileFilter": f"{item.holds};;All files (*)"}
    if kind in ("report_output", "file_output"):
        return qgis.QgsProcessingParameterFileDestination, {"fileFilter": item.holds}
    return _PLAIN[kind], {}


def dialog_help(definitions: Sequence[Any]) -> list[str]:
    """HTML paragraphs for a dialog's help pane. QGIS itself shows this help only as tooltips."""
    sections: dict[str, list[str]] = {"Parameters": [], "Results": [], "Advanced parameters": []}
    usual, results, rare = sections.values()
    for item in definitions:
        is_rare = item.flags() & compat.FLAG_ADVANCED
        section = results if item.isDestination() else rare if is_rare else usual
        section.append(f"<b>{escape(item.description())}.</b> {escape(item.help())}")
    if any(item.type() == "field" for item in definitions):
        usual.insert(0, "A field left blank is found by its name. The log says which was taken.")
    return [
        line for title, lines in sections.items() if lines for line in (f"<h3>{title}</h3>", *lines)
    ]
