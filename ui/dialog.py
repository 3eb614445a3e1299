"""Processing's own dialog, with truer labels, likelier layers, and Help that opens the manual."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from qgis.core import QgsProcessingContext, QgsProject, QgsRasterLayer
from qgis.PyQt.QtCore import QUrl

from . import compat
from .extras import optional_extra
from .manual import show_manual
from .styles.shading import shaded_grid


def algorithm_dialog(algorithm: Any, parent: Any) -> Any:
    """None lets QGIS make its plain one."""
    dialog = None
    with optional_extra("Isogal's touches to the dialog"):
        from processing.gui.AlgorithmDialog import AlgorithmDialog
        from qgis.utils import iface

        dialog = AlgorithmDialog(algorithm, parent=parent if iface is None else iface.mainWindow())
        wrappers = dialog.mainWidget().wrappers
        _relabel(algorithm, wrappers)
        _preselect(algorithm, wrappers)
        url, asked = QUrl(algorithm.helpUrl()), dialog.buttonBox().helpRequested
        with suppress(TypeError):
            asked.disconnect()
        asked.connect(lambda: show_manual(dialog, url))
    return dialog


def _relabel(algorithm: Any, wrappers: Any) -> None:
    """To QGIS whatever may be left blank is optional, though the run may need it."""
    for definition in algorithm.parameterDefinitions():
        kind, text = definition.type(), definition.description()
        if kind == "field" and "blank" in definition.help().lower():
            wrappers[definition.name()].wrappedLabel().setText(f"{text} [found automatically]")
        elif kind in ("enum", "number") and not compat.is_null(definition.defaultValue()):
            wrappers[definition.name()].wrappedLabel().setText(text)


def _preselect(algorithm: Any, wrappers: Any) -> None:
    """QGIS starts every box with the active layer. Two needed inputs are seldom the same one."""
    project, context = QgsProject.instance(), QgsProcessingContext()
    context.setProject(project)
    order, taken = project.layerTreeRoot().layerOrder(), []
    for definition in algorithm.parameterDefinitions():
        if definition.type() not in ("source", "raster"):
            continue
        value = wrappers[definition.name()].parameterValue()
        shown = project.mapLayer(value) if isinstance(value, str) else None
        if shown is None:
            continue
        best = project.mapLayer(shaded_grid(shown) or "") or shown
        if not definition.flags() & compat.FLAG_OPTIONAL:
            others = [layer for layer in order if layer not in taken and _is_like(layer, best)]
            taken.append(best := others[0] if best in taken and others else best)
        if best is not shown:
            wrappers[definition.name()].setParameterValue(best.id(), context)


def _is_like(layer: Any, other: Any) -> bool:
    if type(layer) is not type(other) or shaded_grid(layer):
        return False
    return isinstance(layer, QgsRasterLayer) or layer.geometryType() == other.geometryType()
