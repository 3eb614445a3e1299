"""Opens the bundled models in Processing's model designer."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import qgis.gui
from qgis.core import QgsApplication, QgsProcessingModelAlgorithm


def open_in_designer(path: Path) -> Any:
    """Open a copy that has no file, so that saving it never changes the plugin."""
    from processing.modeler.ModelerDialog import ModelerDialog

    model = QgsProcessingModelAlgorithm()
    model.fromFile(str(path))
    dialog = ModelerDialog.create(model)
    dialog.show()
    return dialog


TITLE = "Open a Copy in the Model Designer…"


def add_toolbox_entry(paths: dict[str, Path]) -> Callable[[], None]:
    """Add to the toolbox's right-click menu. Gives the function that takes the entry away.

    `paths` gives each model's file by its id.
    """
    if hasattr(qgis.gui, "QgsProcessingToolboxContextAction"):
        return _add_to_registry(paths)
    from processing.gui.ContextAction import ContextAction
    from processing.gui.ProviderActions import ProviderContextMenuActions

    class Entry(ContextAction):
        def isEnabled(self) -> bool:
            return self.itemData.id() in paths

        def icon(self) -> Any:
            return _icon()

        def execute(self) -> None:
            open_in_designer(paths[self.itemData.id()])

    entry = Entry()
    entry.name = TITLE
    ProviderContextMenuActions.registerProviderContextMenuActions([entry])
    return lambda: ProviderContextMenuActions.deregisterProviderContextMenuActions([entry])


def _add_to_registry(paths: dict[str, Path]) -> Callable[[], None]:
    """Late versions of QGIS 4 keep these entries in C++, and take only their own class."""

    class Entry(qgis.gui.QgsProcessingToolboxContextAction):
        def isCompatibleWithAlgorithm(self, provider: str, name: str) -> bool:
            return f"{provider}:{name}" in paths

        def icon(self) -> Any:
            return _icon()

        def trigger(self, context: Any) -> None:
            open_in_designer(paths[f"{context.providerId()}:{context.algorithmName()}"])

    registry = qgis.gui.QgsGui.processingGuiRegistry()
    registry.registerProviderToolboxContextAction("isogal", Entry(TITLE))
    return lambda: registry.deregisterProviderToolboxContextActions("isogal")


def _icon() -> Any:
    return QgsApplication.getThemeIcon("/processingModel.svg")
