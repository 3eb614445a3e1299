"""The Isogal menu, under Plugins, and the windows that it opens."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QDialog, QMenu, QMessageBox, QPushButton, QTextBrowser, QVBoxLayout

from . import numba_status
from .designer import add_toolbox_entry, open_in_designer
from .extras import optional_extra

NAME = "&Isogal"
ROOT = Path(__file__).parents[1]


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
            _entry(running, f"{model.displayName()}…", partial(self.run_model, model.id()))
            _entry(editing, f"{model.displayName()}…", partial(self.open_model, model.path))
        _entry(self._owner, "&Profile panel", self.show_panel)
        self.numba = _entry(self._owner, "numba", self.show_numba)
        _entry(self._owner, "&Help", self.show_help)
        self._name_numba()
        self._removals: list[Callable[[], None]] = []
        with optional_extra("The toolbox's entry for the model designer"):
            self._removals.append(add_toolbox_entry({model.id(): model.path for model in models}))
        self.actions = self._owner.actions()
        for action in self.actions:
            iface.addPluginToMenu(NAME, action)
        self._plugin_menu = iface.pluginMenu() if hasattr(iface, "pluginMenu") else None
        if self._plugin_menu is not None:
            self._plugin_menu.aboutToShow.connect(self._name_numba)

    def unload(self) -> None:
        for remove in self._removals:
            with optional_extra("Removing a menu entry"):
                remove()
        if self._plugin_menu is not None:
            self._plugin_menu.aboutToShow.disconnect(self._name_numba)
        for action in self.actions:
            self.iface.removePluginMenu(NAME, action)
        if self.panel is not None:
            self.panel.remove_marker()
            self.iface.removeDockWidget(self.panel)
        for widget in (self.panel, self.help, self._owner):
            if widget is not None:
                widget.close()
                widget.setParent(None)
                widget.deleteLater()
        self.panel = self.help = None

    def _name_numba(self) -> None:
        self.numba.setText(f"Speed: &numba is {numba_status.short_status()}…")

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
            surveys = [made.get(name) for name in ("STATIONS", "GRID", "SHIP")]
            for layer in QgsProject.instance().mapLayers().values():
                if layer.source() in surveys:  # QGIS would zoom to the widest layer
                    self.iface.setActiveLayer(layer)
                    self.iface.zoomToActiveLayer()

    def run_model(self, identifier: str) -> None:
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
        box.setWindowTitle("Isogal and numba")
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        box.setText(numba_status.explanation())
        box.open()

    def show_help(self) -> None:
        if self.help is None:
            self.help = HelpWindow(self.iface.mainWindow())
        self.help.show()
        self.help.raise_()


def _entry(menu: Any, title: str, work: Callable[[], object]) -> Any:
    action = menu.addAction(title)
    action.triggered.connect(lambda _checked=False: work())
    return action


class HelpWindow(QDialog):
    """Shows the manual that comes with the plugin, with no need of a network."""

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        self.setWindowTitle("Isogal help")
        self.resize(1100, 720)  # as wide as the screenshots
        self.browser = QTextBrowser()
        self.browser.setOpenExternalLinks(True)
        self.browser.setSource(QUrl.fromLocalFile(str(ROOT / "README.md")))
        back = QPushButton("Back")
        back.setEnabled(False)
        back.clicked.connect(self.browser.backward)
        self.browser.backwardAvailable.connect(back.setEnabled)
        layout = QVBoxLayout(self)
        layout.addWidget(back, alignment=Qt.AlignmentFlag.AlignLeft)
        layout.addWidget(self.browser)
