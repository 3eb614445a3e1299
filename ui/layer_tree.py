"""Puts results where they are seen."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis import utils
from qgis.core import QgsProject, QgsSettings
from qgis.PyQt.QtCore import QTimer

from .extras import optional_extra
from .styles.shading import shading_of


def bring_to_top(project: Any, layer_ids: Sequence[str]) -> None:
    """Show these layers above all others, the last one uppermost.

    QGIS adds a result above the selected layer, which may be under a grid or in a hidden group.
    Where the user has asked Processing for a group of results, they stay in it.
    """
    root = project.layerTreeRoot()
    grouped = QgsSettings().value("Processing/Configuration/RESULTS_GROUP_NAME", "", type=str)
    downwards: list[str] = []
    for identifier in reversed(layer_ids):
        shading = shading_of(project, identifier)
        downwards += [identifier] if shading is None else [shading.id(), identifier]
    for place, identifier in enumerate(downwards):
        if (node := root.findLayer(identifier)) is None:
            continue
        parent = node.parent() if grouped else root
        if parent.children()[place : place + 1] != [node]:
            moved = node.clone()
            parent.insertChildNode(min(place, len(parent.children())), moved)
            node.parent().removeChildNode(node)
            node = moved
        node.setItemVisibilityCheckedParentRecursive(True)


def select_later(project: Any, identifier: str) -> None:
    """Make a layer the active one, which the next dialog starts with, once all are loaded."""

    def select() -> None:
        if (layer := project.mapLayer(identifier)) is not None:
            with optional_extra("Selecting the result"):
                utils.iface.setActiveLayer(layer)

    if utils.iface is not None and project is QgsProject.instance():
        QTimer.singleShot(0, select)
