"""Short ways to declare parameters. Each one requires its help text."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from html import escape
from typing import Any

from qgis.core import (
    QgsProcessingParameterBand,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from ...core.constants import ROCK_DENSITY, SEA_DENSITY
from ...ui import compat

_HUGE = sys.float_info.max


def helped(parameter: Any, help: str) -> Any:
    parameter.setHelp(" ".join(help.split()))
    return parameter


def advanced(parameter: Any) -> Any:
    """Move a rarely used parameter under "Advanced parameters"."""
    parameter.setFlags(parameter.flags() | compat.FLAG_ADVANCED)
    return parameter


def off(output: Any) -> Any:
    """An optional output that the dialog skips until the user asks for it."""
    output.setCreateByDefault(False)
    return output


def in_dialog(parameter: Any, default: Any) -> Any:
    """Give the dialog a better default. A script that leaves the parameter out keeps the old."""
    parameter.setGuiDefaultValueOverride(default)
    return parameter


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


def layer(
    name: str, label: str, help: str, kind: Any = compat.SOURCE_POINT, optional: bool = False
) -> Any:
    return helped(QgsProcessingParameterFeatureSource(name, label, [kind], optional=optional), help)


def raster(name: str, label: str, help: str, optional: bool = False) -> Any:
    return helped(QgsProcessingParameterRasterLayer(name, label, optional=optional), help)


def rasters(name: str, label: str, help: str) -> Any:
    """Any number of rasters, or none. `LayerRaster` opens each by its index."""
    parameter = QgsProcessingParameterMultipleLayers(name, label, compat.SOURCE_RASTER, None, True)
    return helped(parameter, help)


def files(name: str, label: str, help: str) -> Any:
    """Any number of files, or none."""
    parameter = QgsProcessingParameterMultipleLayers(name, label, compat.SOURCE_FILE, None, True)
    return helped(parameter, help)


def band(name: str = "BAND", parent: str = "INPUT") -> Any:
    parameter = QgsProcessingParameterBand(name, "Band", 1, parent, optional=True)
    return advanced(helped(parameter, "The band of the raster that holds the values."))


def field(name: str, label: str, help: str, parent: str = "INPUT", several: bool = False) -> Any:
    """A field of any type, since numbers may be stored as text. It may be left blank."""
    parameter = QgsProcessingParameterField(
        name, label, parentLayerParameterName=parent, allowMultiple=several, optional=True
    )
    return helped(parameter, help)


def number(
    name: str,
    label: str,
    help: str,
    default: float | None,
    minimum: float = -_HUGE,
    maximum: float = _HUGE,
    decimals: int | None = None,
) -> Any:
    """A real number. With no default it may be left blank.

    The dialog shows a default with `decimals` places, and takes no more than that. Left None, a
    default gets three, and a blank keeps QGIS's six, since it has no zeros to show.
    """
    if decimals is None and default is not None:
        decimals = 1 if label.endswith("(m)") and default >= 10 else 3
    parameter = QgsProcessingParameterNumber(
        name, label, compat.NUMBER_DOUBLE, default, default is None, minimum, maximum
    )
    if decimals is not None:
        parameter.setMetadata({"widget_wrapper": {"decimals": decimals}})
    return helped(parameter, help)


def integer(
    name: str, label: str, help: str, default: int | None, minimum: int = 0, maximum: int = 10**9
) -> Any:
    parameter = QgsProcessingParameterNumber(
        name, label, compat.NUMBER_INTEGER, default, default is None, minimum, maximum
    )
    return helped(parameter, help)


def flag(name: str, label: str, help: str, default: bool) -> Any:
    return helped(QgsProcessingParameterBoolean(name, label, default), help)


def choice(
    name: str, label: str, help: str, options: Sequence[str], default: int | list[int] = 0
) -> Any:
    """One option, or several where the default is a list. Options only ever grow at the end."""
    several = isinstance(default, list)
    return helped(QgsProcessingParameterEnum(name, label, list(options), several, default), help)


def text(name: str, label: str, help: str, default: str | None = None) -> Any:
    return helped(QgsProcessingParameterString(name, label, default, optional=True), help)


def file(name: str, label: str, help: str, pattern: str, optional: bool = False) -> Any:
    """`pattern` is a dialog filter such as "Models (*.gfc *.zip)". Any file may be chosen."""
    parameter = QgsProcessingParameterFile(
        name, label, optional=optional, fileFilter=f"{pattern};;All files (*)"
    )
    return helped(parameter, help)


def crs(name: str, label: str, help: str) -> Any:
    return helped(QgsProcessingParameterCrs(name, label, optional=True), help)


def extent(name: str, label: str, help: str) -> Any:
    return helped(QgsProcessingParameterExtent(name, label, optional=True), help)


def density() -> Any:
    help = "The density of the rock. A value under 30 is read as g/cm³."
    return number("DENSITY", "Rock density (kg/m³)", help, ROCK_DENSITY, 0, decimals=3)


def water_density(more: str = "") -> Any:
    help = f"The density of sea water. A value under 30 is read as g/cm³. {more}"
    return number("WATER_DENSITY", "Sea water density (kg/m³)", help, SEA_DENSITY, 0, decimals=3)


def vector_output(
    label: str,
    help: str,
    name: str = "OUTPUT",
    kind: Any = compat.SOURCE_POINT,
    optional: bool = False,
) -> Any:
    return helped(QgsProcessingParameterFeatureSink(name, label, kind, optional=optional), help)


def raster_output(label: str, help: str, name: str = "OUTPUT", optional: bool = False) -> Any:
    return helped(QgsProcessingParameterRasterDestination(name, label, optional=optional), help)


def report_output(label: str, help: str, name: str = "REPORT") -> Any:
    """An HTML report: made by default in the dialog, and skipped where it is left out."""
    parameter = QgsProcessingParameterFileDestination(
        name, label, "HTML files (*.html)", optional=True
    )
    return helped(parameter, help)
