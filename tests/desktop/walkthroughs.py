"""The walkthroughs of docs/walkthroughs, as QGIS desktop runs them for test_desktop.py."""

import os
import shutil
import sys
from pathlib import Path

import desktop_user as user
import numpy as np
import qgis.utils
from desktop_user import (
    column,
    layer,
    legend,
    offered,
    photograph,
    run_algorithm,
    show_only,
    top_layer,
    window,
)
from qgis.core import QgsApplication, QgsGeometry
from qgis.gui import QgsModelDesignerDialog
from qgis.PyQt.QtCore import QEvent, QObject, QPointF, Qt, QUrl
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtWidgets import QApplication, QDialog, QDockWidget, QMenu, QMessageBox, QTextEdit

registry = QgsApplication.processingRegistry()


def install():
    import pyplugin_installer
    from pyplugin_installer.installer_data import repositories

    assert not any(child.inherits("QgsNewsFeedParser") for child in window.findChildren(QObject))
    assert not repositories.checkingOnStart()
    for name in ("numba", "rasterio", "pyproj", "pandas", "openpyxl"):  # as on Windows
        sys.modules[name] = None
    user.arrange_window()
    assert user.menu_entry("Isogal") is None
    pyplugin_installer.instance().installFromZipFile(str(next(user.FOLDER.glob("isogal-*.zip"))))
    yield from user.until(lambda: user.menu_entry("Isogal"))
    assert sys.modules["isogal"].__file__.startswith(str(user.FOLDER))
    box = yield from user.choose(QMessageBox, "Speed")
    assert "To get it" in box.text()
    box.close()
    manual = yield from user.choose(QDialog, "Help")
    assert "Isogal" in manual.browser.toPlainText()
    page = Path(sys.modules["isogal"].__file__).parent / "docs" / "walkthroughs" / "land.md"
    manual.open_page(QUrl.fromLocalFile(str(page)))
    assert "simulated" in manual.browser.toPlainText()
    yield from photograph(manual, "help")
    manual.close()


def distances_to_outlines(name):
    """From the middle of each feature to the nearest true outline, in metres."""
    rings = [
        QgsGeometry(body.geometry().constGet().boundary())
        for body in layer("True outlines").getFeatures()
    ]
    middles = [
        f.geometry().interpolate(f.geometry().length() / 2) for f in layer(name).getFeatures()
    ]
    return np.array([min(ring.distance(middle) for ring in rings) for middle in middles])


def run_on_top_layer(key, **values):
    """As after another run: the dialog must start with that run's result."""
    dialog = yield from user.open_algorithm(key)
    assert offered(dialog).name() == top_layer()
    return (yield from user.run(dialog, **values))


def land():
    yield from user.load_example("Volcano survey")
    yield from show_only("Gravity stations", "True outlines", "DEM")
    yield from photograph(window, "land-example")
    _, log = yield from run_algorithm(
        "bougueranomaly", "land-dialog", DEM=layer("DEM"), REGIONAL_DEM=layer("Regional DEM")
    )
    assert "NumPy" in log
    assert column("Bouguer anomaly", "tc").max() > 15 > abs(column("Bouguer anomaly", "cba")).max()
    assert "mGal" in legend("Bouguer anomaly")
    yield from run_on_top_layer("gridpoints")
    assert top_layer() == "Gravity stations (simulated): Grid"
    assert "mGal" in legend("Grid")
    for body in layer("True outlines").getFeatures():
        value, _ = layer("Grid").dataProvider().sample(body.geometry().centroid().asPoint(), 1)
        assert np.sign(body["contrast"]) * value > 3
    yield from show_only("Grid")
    yield from photograph(window, "land-anomaly")
    yield from run_on_top_layer("mgthg", DENOISE=True)
    yield from show_only("MGTHG")
    yield from photograph(window, "land-edges")
    results, _ = yield from run_algorithm("estimatedensity", INPUT=layer("Bouguer anomaly"))
    assert abs(results["PARASNIS"] - 2670) < 2 * results["PARASNIS_SIGMA"]
    assert "Nettleton" in user.save_figures(results["REPORT"], "land-density")


def edges():
    yield from user.load_example("Magnetic prism model")
    yield from show_only("True outlines", "Total field", zoom=1)
    yield from photograph(window, "edges-example")
    dialog = yield from user.open_algorithm("reducetopole")
    assert offered(dialog) is layer("Total field")
    yield from user.run(dialog, INCLINATION=50, DECLINATION=15)
    pole = layer("Reduced to the pole")
    assert "nT" in legend("Reduced to the pole")
    yield from run_on_top_layer("mgthg")
    results, _ = yield from run_algorithm("lineaments", INPUT=pole)
    assert top_layer().endswith(": Lineaments")
    user.save_figures(results["REPORT"], "edges-rose")
    near = distances_to_outlines("Lineaments") < 5500  # a dyke's line runs along its middle
    assert np.average(near, weights=column("Lineaments", "length")) > 0.8
    yield from show_only("Lineaments", "MGTHG", zoom=1)
    yield from photograph(window, "edges-lineaments")
    results, _ = yield from run_algorithm("euler", INPUT=pole)
    user.save_figures(results["REPORT"], "edges-histogram")
    assert 2000 < np.median(column("Depths", "depth")) < 5000  # the tops are 3 to 5 km deep
    yield from show_only("Depths", "Reduced to the pole", zoom=1)
    yield from photograph(window, "edges-depths")
    results, _ = yield from run_algorithm("compareedges", INPUT=pole)
    user.save_figures(results["REPORT"], "edges-sheet")


def lines():
    yield from user.load_example("Aeromagnetic survey")
    dialog = yield from user.choose(QDialog, "Run a model", "Flight lines")
    assert offered(dialog) is layer("Flight lines")
    yield from user.run(dialog, "lines-dialog", BASE=layer("Base station"))
    assert top_layer() == "Flight lines (simulated): Lineaments"
    assert np.median(distances_to_outlines("Lineaments")) < 100
    yield from show_only("Lineaments", "Depths", "Grid", zoom=2)
    yield from photograph(window, "lines-result")


def real_files():
    """A Geosoft grid and a cruise, dropped on QGIS."""
    data = Path(os.environ["ISOGAL_DATA"])
    if not data.exists():
        return
    for name in ("grids/geosoft", "ship"):
        shutil.copytree(data / name, user.FOLDER / Path(name).name)
    user.project.clear()
    yield from user.drop(next(user.FOLDER.glob("geosoft/[Ww]*.grd")))
    survey = top_layer()
    assert user.canvas.extent().contains(layer(survey).extent().center())
    yield from photograph(window, "real-grid")
    dialog = yield from user.choose(QDialog, "Run a model", "Magnetic grid")
    yield from user.run(dialog, "real-dialog", DATE="1996")
    assert top_layer() == f"{survey}: Lineaments"
    user.arrange_window()
    yield from photograph(window, "real-lineaments")

    user.project.clear()
    yield from user.drop(user.FOLDER / "ship" / "01010221.mgd77")
    user.menu_entry("Isogal", "Profile panel").trigger()
    yield from user.pause(25)
    panel = window.findChild(QDockWidget, "IsogalProfilePanel")
    assert panel.plot.profile.curves
    yield from photograph(window, "real-cruise")
    panel.close()


def point_at_the_profile():
    """Move the mouse over the plot, and return the marker on the map."""
    panel = window.findChild(QDockWidget, "IsogalProfilePanel")
    none = Qt.MouseButton.NoButton
    place = QPointF(panel.plot.rect().center())
    move = QMouseEvent(QEvent.Type.MouseMove, place, none, none, Qt.KeyboardModifier.NoModifier)
    QApplication.sendEvent(panel.plot, move)
    return panel.marker


def auv():
    yield from user.load_example("AUV survey")
    yield from photograph(window, "auv-example")
    dialog = yield from user.choose(QDialog, "Run a model", "AUV records")
    assert offered(dialog) is layer("AUV track")
    assert offered(dialog, "SURFACE") is layer("Ship gravity")
    results, _ = yield from user.run(dialog, "auv-dialog", BATHYMETRY=layer("Bathymetry"))
    (report,) = [value for value in results.values() if str(value).endswith(".html")]
    user.save_figures(report, "auv-report")
    good = column("Track", "g_ok") == 1
    before, after = (
        (column("Track", field) - column("Track", "dc_ref"))[good]
        for field in ("free_air", "fa_corr")
    )
    assert np.sqrt(np.mean(after**2)) < 3 < 30 < np.sqrt(np.mean(before**2))
    assert "mGal" in legend("Track")

    yield from show_only("Track", "Bathymetry")
    user.arrange_window(760)
    user.menu_entry("Isogal", "Profile panel").trigger()
    panel = window.findChild(QDockWidget, "IsogalProfilePanel")
    yield from user.pause(25)
    user.iface.zoomToActiveLayer()
    assert list(panel.plot.profile.curves) == ["Measured", "Corrected", "Reference"]
    assert layer("Track").extent().contains(point_at_the_profile().center())
    yield from photograph(window, "auv-profile")


def blank_as_none(value):
    return value if isinstance(value, (int, float)) or value else None


def dialogs():
    """Every dialog opens, and hands back its defaults as they are: not rounded, blanks blank."""
    wrong = []
    for algorithm in registry.providerById("isogal").algorithms():
        dialog = yield from user.open_algorithm(algorithm.name())
        for definition in algorithm.parameterDefinitions():
            if definition.type() in ("number", "enum", "boolean", "field"):
                shown = dialog.mainWidget().wrappers[definition.name()].parameterValue()
                if blank_as_none(shown) != blank_as_none(definition.defaultValueForGui()):
                    wrong.append((algorithm.name(), definition.name(), shown))
        help_pane = dialog.findChild(QTextEdit, "textShortHelp").toPlainText()
        assert algorithm.parameterDefinitions()[0].help()[:20] in help_pane, algorithm.name()
        dialog.findChild(QObject, "grpAdvanced").setProperty("collapsed", False)
        dialog.resize(860, 990)
        yield from user.pause(2)
        dialog.grab().save(str(user.FOLDER / "pictures" / f"dialog-{algorithm.name()}.png"))
        dialog.close()
    assert not wrong, wrong


def models():
    for title in ("Stations", "Download", "Flight lines", "Magnetic grid", "AUV records"):
        designer = yield from user.choose(QgsModelDesignerDialog, "Open a model", title)
        assert designer.model().name().startswith(title)
        assert designer.model().validate()[0], designer.model().validate()
        designer.resize(1400, 950)
        yield from photograph(designer, f"model-{title.split()[0].lower()}")
        designer.close()
        yield from user.pause()


def unload():
    marker = point_at_the_profile()
    assert marker.scene() is user.canvas.scene()
    assert qgis.utils.unloadPlugin("isogal")
    yield from user.pause(10)
    assert user.menu_entry("Isogal") is None and registry.providerById("isogal") is None
    ours = [w for w in QApplication.allWidgets() if type(w).__module__.startswith("isogal")]
    assert not ours and not window.findChild(QMenu, "IsogalMenu"), ours
    assert marker.scene() is None
    assert qgis.utils.loadPlugin("isogal") and qgis.utils.startPlugin("isogal")
    assert user.menu_entry("Isogal", "Profile panel") and registry.algorithmById("isogal:mgthg")


user.perform(install, land, edges, lines, real_files, auv, dialogs, models, unload)
