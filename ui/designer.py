"""Opens the bundled models in Processing's model designer."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm


def open_in_designer(path: Path) -> Any:
    """Open a copy that has no file, so that saving it never changes the plugin."""
    from processing.modeler.ModelerDialog import ModelerDialog

    model = QgsProcessingModelAlgorithm()
    model.fromFile(str(path))
    dialog = ModelerDialog.create(model)
    dialog.show()
    return dialog


class ToolboxEntry:
    """An entry in the toolbox's right-click menu, with the methods that Processing calls."""

    name = "Open a Copy in the Model Designer…"
    is_separator = False

    def __init__(self, paths: dict[str, Path]) -> None:
        """`paths` gives each model's file by its id."""
        self._paths = paths
        self._path: Path | None = None
        if entries := self._registry():
            entries.registerProviderContextMenuActions([self])

    def remove(self) -> None:
        if entries := self._registry():
            entries.deregisterProviderContextMenuActions([self])

    @staticmethod
    def _registry() -> Any:
        try:
            from processing.gui.ProviderActions import ProviderContextMenuActions
        except ImportError:
            return None
        return ProviderContextMenuActions

    def setData(self, item: Any, toolbox: Any) -> None:
        self._path = self._paths.get(item.id())

    def isEnabled(self) -> bool:
        return self._path is not None

    def icon(self) -> Any:
        return QgsApplication.getThemeIcon("/processingModel.svg")

    def execute(self) -> None:
        if self._path is not None:
            open_in_designer(self._path)
