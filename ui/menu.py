"""The Isogal menu, under Plugins, and the windows that it opens."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QMenu, QMessageBox

from . import compat, numba_status
from .designer import add_toolbox_entry, open_in_designer
from .dropped_files import DroppedFiles
from .extras import optional_extra
from .manual import show_manual
from .shading_keeper import ShadingKeeper
from .styles.shading import shaded_grid

NAME = "&Isogal"
_MAIN_LAYERS = ("STATIONS", "LINES", "INCLINED_GRID", "GRID", "TRACK")  # of each example


class IsogalMenu:
    """`examples` are the choices of `exampledata`; `models` are the bundled algorithms."""

    def __init__(
        self, iface: Any, icon: str, examples: Sequence[str], models: Sequence[Any]
    ) -> None:
        self.iface = iface
        self.panel: Any = None
        self.help: Any = None
        self._owner = QMenu(iface.mainWindow())  # never shown: deleting it deletes every entry
        self._owner.setObjectName("IsogalMenu")

        loading = self._owner.addMenu(QIcon(icon), "Load &example data")
        for index, title in enumerate(examples):
            _entry(loading, title, partial(self.load_example, index))
        running = self._owner.addMenu("&Run a model")
        editing = self._owner.addMenu("Open a model in the &designer")
        for model in models:
            _entry(running, f"{model.displayName()}…", partial(self.run_algorithm, model.id()))
            _entry(editing, f"{model.displayName()}…", partial(self.open_model, model.path))
        _entry(self._owner, "&Profile panel", self.show_panel)
        _entry(self._owner, "&Speed…", self.show_numba)
        _entry(self._owner, "&Help", self.show_help)
        self._removals: list[Callable[[], None]] = []
        with optional_extra("The toolbox's entry for the model designer"):
            self._removals.append(add_toolbox_entry({model.id(): model.path for model in models}))
        with optional_extra("Shading for reopened grids"):
            self._removals.append(ShadingKeeper(QgsProject.instance()).remove)
        with optional_extra("The entry in a layer's menu"):
            self._removals.append(self._add_layer_entry(icon))
        with optional_extra("Opening dropped files"):
            self._removals.append(DroppedFiles(iface).remove)
        self.actions = self._owner.actions()
        for action in self.actions:
            iface.addPluginToMenu(NAME, action)

    def unload(self) -> None:
        for remove in self._removals:
            with optional_extra("Removing a menu entry"):
                remove()
        for action in self.actions:
            self.iface.removePluginMenu(NAME, action)
        if self.panel is not None:
            self.panel.clear_map()
            self.iface.removeDockWidget(self.panel)
        for widget in (self.panel, self.help, self._owner):
            if widget is not None:
                widget.close()
                widget.setParent(None)
                widget.deleteLater()
        self.panel = self.help = None

    def _add_layer_entry(self, icon: str) -> Callable[[], None]:
        holder = QMenu(self._owner)
        action = _entry(holder, "Style as a Geophysical Grid…", self.style_active_layer)
        action.setIcon(QIcon(icon))
        self.iface.addCustomActionForLayerType(action, "", compat.RASTER_LAYER, True)
        return lambda: self.iface.removeCustomActionForLayerType(action)

    def style_active_layer(self) -> None:
        self.run_algorithm("isogal:stylegrid")  # its dialog starts with the active layer

    def _processing(self) -> Any:
        """The Processing plugin's module, or None, with a message, where it is turned off."""
        from qgis import utils

        if utils.iface is not None and utils.plugins and "processing" not in utils.plugins:
            self.iface.messageBar().pushWarning(
                "Isogal", "Turn on Processing, under Plugins > Manage and Install Plugins."
            )
            return None
        import processing

        return processing

    def load_example(self, index: int) -> None:
        """Opens the dialog, so that the user chooses the folder, and sees the progress."""
        if processing := self._processing():
            made = processing.execAlgorithmDialog("isogal:exampledata", {"EXAMPLE": index}) or {}
            main = next((made[name] for name in _MAIN_LAYERS if name in made), None)
            for layer in QgsProject.instance().mapLayers().values():
                if layer.source() == main and not shaded_grid(layer):
                    self.iface.setActiveLayer(layer)  # the next dialog starts with it
                    self.iface.zoomToActiveLayer()  # QGIS would zoom to the widest layer

    def run_algorithm(self, identifier: str) -> None:
        if processing := self._processing():
            processing.execAlgorithmDialog(identifier)

    def open_model(self, path: Path) -> Any:
        return open_in_designer(path) if self._processing() else None

    def show_panel(self) -> None:
        if self.panel is None:
            from .profile.panel import ProfilePanel

            self.panel = ProfilePanel(self.iface.mapCanvas(), self.iface.mainWindow())
            self.iface.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, self.panel)
        self.panel.offer(self.iface.activeLayer())
        self.panel.show()
        self.panel.raise_()

    def show_numba(self) -> None:
        box = QMessageBox(self.iface.mainWindow())
        box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        box.setWindowTitle("Isogal's speed")
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        box.setText(numba_status.explanation())
        box.open()

    def show_help(self) -> None:
        self.help = show_manual(self.iface.mainWindow())


def _entry(menu: Any, title: str, work: Callable[[], object]) -> Any:
    action = menu.addAction(title)
    action.triggered.connect(lambda _checked=False: work())
    return action
