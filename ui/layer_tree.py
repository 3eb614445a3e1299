"""Puts results where they are seen."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import QgsSettings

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
