from types import SimpleNamespace

import numpy as np
import pytest
from qgis.core import QgsApplication, QgsProject, QgsRasterLayer
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QCoreApplication, QEvent, QObject
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QMainWindow, QMessageBox

import isogal
from isogal.core.runtime import accel
from isogal.ui import numba_status
from support import point_layer, write_raster


class Desktop:
    """The part of QGIS's interface that the plugin uses, on real widgets."""

    def __init__(self):
        self.window, self.canvas = QMainWindow(), QgsMapCanvas()
        self.plugins = self.window.menuBar().addMenu("Plugins")
        self.addDockWidget = self.window.addDockWidget
        self.removeDockWidget = self.window.removeDockWidget
        self.window.show()
        self.layer_actions, self.drop_handlers, self.warnings = [], [], []
        self.addCustomActionForLayerType = lambda action, *_: self.layer_actions.append(action)
        self.removeCustomActionForLayerType = self.layer_actions.remove
        self.registerCustomDropHandler = self.drop_handlers.append
        self.unregisterCustomDropHandler = self.drop_handlers.remove

    def messageBar(self):
        return SimpleNamespace(pushWarning=lambda *texts: self.warnings.append(texts))

    def mainWindow(self):
        return self.window

    def mapCanvas(self):
        return self.canvas

    def pluginMenu(self):
        return self.plugins

    def activeLayer(self):
        return None

    def addPluginToMenu(self, name, action):
        self.plugins.addAction(action)

    def removePluginMenu(self, name, action):
        self.plugins.removeAction(action)

    def entry(self, *words):
        menu = self.plugins
        for word in words:
            (action,) = [a for a in menu.actions() if word in a.text().replace("&", "")]
            menu = action.menu()
        return action


def flush():
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


@pytest.fixture
def plugin(provider):
    """A plugin with a menu, on the session's provider."""
    plugin = isogal.classFactory(Desktop())
    plugin.provider, plugin.before = provider, set(plugin.iface.window.findChildren(QObject))
    plugin.initGui()
    yield plugin
    plugin.provider = None
    plugin.unload()
    flush()


def test_unloading_leaves_no_widget(plugin):
    desktop = plugin.iface
    for name in ("Profile panel", "Profile panel", "Help"):
        desktop.entry(name).trigger()
    assert len(desktop.window.findChildren(QDockWidget)) == 1
    assert "Isogal" in plugin.menu.help.browser.toPlainText()
    plugin.provider = None
    plugin.unload()
    flush()
    assert not desktop.plugins.actions() + desktop.layer_actions + desktop.drop_handlers
    left = set(desktop.window.findChildren(QObject)) - plugin.before
    assert not [item for item in left if item.isWidgetType() or item.inherits("QAction")]


def test_examples_and_models_open_their_dialogs(plugin, monkeypatch):
    opened = []
    monkeypatch.setattr("processing.execAlgorithmDialog", lambda *given: opened.append(given))
    plugin.iface.entry("example data", "AUV").trigger()
    plugin.iface.entry("Run a model", "Stations to Bouguer map…").trigger()
    assert opened == [("isogal:exampledata", {"EXAMPLE": 3}), ("isogal:bouguermap",)]
    assert all(QgsApplication.processingRegistry().algorithmById(given[0]) for given in opened)


def test_the_map_zooms_to_a_loaded_example(plugin, monkeypatch, qgis_new_project):
    stations = QgsProject.instance().addMapLayer(point_layer([1], [2]))
    monkeypatch.setattr(
        "processing.execAlgorithmDialog", lambda *_: {"STATIONS": stations.source()}
    )
    chosen, zoomed = [], []
    plugin.iface.setActiveLayer = chosen.append
    plugin.iface.zoomToActiveLayer = lambda: zoomed.extend(chosen)
    plugin.iface.entry("example data", "Volcano").trigger()
    assert zoomed == [stations]


def test_the_toolbox_offers_the_designer_for_models_only(plugin, provider):
    from processing.gui.ProviderActions import ProviderContextMenuActions

    entry = ProviderContextMenuActions.actions[-1]
    for key, offered in (("auvchain", True), ("gridpoints", False)):
        entry.setData(provider.algorithm(key), None)
        assert entry.isEnabled() == offered
    assert entry in ProviderContextMenuActions.actions
    plugin.provider = None
    plugin.unload()
    assert entry not in ProviderContextMenuActions.actions


def test_the_toolbox_entry_suits_a_registry_that_takes_only_its_own_class(monkeypatch):
    """As in late QGIS 4, simulated."""
    import qgis.gui

    from isogal.ui.designer import add_toolbox_entry

    class Action:
        def __init__(self, name):
            self.name = name

    entries = {}
    registry = SimpleNamespace(
        registerProviderToolboxContextAction=entries.__setitem__,
        deregisterProviderToolboxContextActions=entries.pop,
    )
    monkeypatch.setattr(qgis.gui, "QgsProcessingToolboxContextAction", Action, raising=False)
    monkeypatch.setattr(qgis.gui, "QgsGui", SimpleNamespace(processingGuiRegistry=lambda: registry))
    remove = add_toolbox_entry({"isogal:auvchain": None})
    assert isinstance(entry := entries["isogal"], Action)
    assert entry.isCompatibleWithAlgorithm("isogal", "auvchain")
    assert not entry.isCompatibleWithAlgorithm("isogal", "tilt")
    remove()
    assert not entries


@pytest.mark.parametrize("part", ["add_toolbox_entry", "IsogalMenu"])
def test_a_broken_extra_does_not_stop_the_plugin(plugin, provider, monkeypatch, part):
    monkeypatch.setattr(f"isogal.ui.menu.{part}", None)
    other = type(plugin)(plugin.iface)
    other.provider = provider
    other.initGui()
    assert (other.menu is None) == (part == "IsogalMenu")
    other.provider = None
    other.unload()


def test_a_dropped_geosoft_grid_opens_shaded_and_other_files_are_left_to_qgis(
    plugin, shared, monkeypatch, qgis_new_project
):
    monkeypatch.setattr("processing.gui.Postprocessing.iface", None, raising=False)
    (handler,) = plugin.iface.drop_handlers
    for name in ("grids/mag_aligned.tif", "grids/brtpgrd.gxf", "stations/okataina.csv"):
        assert not handler.handleFileDrop(str(shared(name)))
    name = "Wittichica Creek Residual Total Field"
    assert handler.handleFileDrop(str(shared(f"grids/geosoft/{name}.grd")))
    while handler.running:
        QCoreApplication.processEvents()
    layers = [node.layer() for node in QgsProject.instance().layerTreeRoot().findLayers()]
    assert [layer.name() for layer in layers] == [f"{name} (shading)", name]
    assert layers[1].crs().authid() == "EPSG:26910" and not plugin.iface.warnings


def test_a_reopened_grid_gets_its_shading_which_follows_it(plugin, run, tmp_path, qgis_new_project):
    values = np.random.default_rng(0).normal(size=(30, 30)).astype(np.float32)
    grid = write_raster(tmp_path / "a.tif", values, (5e5, 30, 0, 4e6, 0, -30))
    project = QgsProject.instance()
    layer = project.addMapLayer(QgsRasterLayer(run("continuegrid", INPUT=grid)["OUTPUT"]))
    QCoreApplication.processEvents()
    shading, node = project.layerTreeRoot().findLayers()
    assert shading.layer().renderer().type() == "hillshade"
    assert shading.layer().source() == layer.source()
    node.setItemVisibilityChecked(False)
    assert not shading.isVisible()
    project.removeMapLayer(layer.id())
    QCoreApplication.processEvents()
    assert not project.mapLayers()


def test_the_speed_entry_tells_the_state(plugin, monkeypatch):
    monkeypatch.setattr(accel, "numba_installed", lambda: True)
    for mode, status in (("off", "turned off"), ("auto", "in use")):
        monkeypatch.setenv("ISOGAL_NUMBA", mode)
        assert status == numba_status.short_status()
    monkeypatch.setattr(accel, "numba_installed", lambda: False)
    plugin.iface.entry("Speed").trigger()
    (box,) = [w for w in QApplication.topLevelWidgets() if isinstance(w, QMessageBox)]
    assert "not installed" in box.text() and "restart QGIS" in box.text()
    box.close()


@pytest.mark.parametrize(("platform", "place"), [("win32", "OSGeo4W"), ("darwin", "Terminal")])
def test_installing_numba_keeps_qgis_own_numpy(platform, place):
    advice = numba_status.installation(platform)
    assert place in advice and f"numpy=={np.__version__}" in advice
