"""What a user does in QGIS desktop: menus, dialogs and the map. It runs inside QGIS.

Dialogs block whoever opens them, so a step is a generator: each `yield` lets QGIS run.
"""

import base64
import faulthandler
import json
import os
import re
import sys
import time
import traceback
from pathlib import Path

import numpy as np
from qgis.core import QgsApplication, QgsProject
from qgis.gui import QgsProcessingAlgorithmDialogBase
from qgis.PyQt.QtCore import QMimeData, QPoint, QPointF, Qt, QTimer, QUrl
from qgis.PyQt.QtGui import QDragEnterEvent, QDropEvent
from qgis.PyQt.QtWidgets import (
    QApplication,
    QDockWidget,
    QMenu,
    QMessageBox,
    QScrollArea,
    QSplitter,
    QTextEdit,
    QToolBar,
)
from qgis.utils import iface

FOLDER = Path.cwd()
PATIENCE = 300  # seconds for any one thing
window, canvas, project = iface.mainWindow(), iface.mapCanvas(), QgsProject.instance()
errors = []  # what QGIS would show as a Python error


def perform(*steps):
    """Do the steps in turn, record how each ended in steps.json, and leave QGIS."""
    outcomes = {}

    def everything():
        for step in steps:
            start = time.monotonic()
            try:
                yield from step()
                assert not errors, errors
                outcomes[step.__name__] = "done"
            except Exception:
                outcomes[step.__name__] = traceback.format_exc()
                errors.clear()
                for dialog in showing(QMessageBox) + showing(QgsProcessingAlgorithmDialogBase):
                    dialog.close()
            print(f"{step.__name__}: {time.monotonic() - start:.0f} s", file=sys.__stderr__)
            (FOLDER / "steps.json").write_text(json.dumps(outcomes))
        os._exit(0)  # QGIS would ask whether to save the project

    def tick():
        # A window that blocks the step itself would never let it time out.
        faulthandler.dump_traceback_later(PATIENCE, exit=True, file=sys.__stderr__)
        next(running)
        QTimer.singleShot(20, tick)

    sys.excepthook = lambda *error: errors.append("".join(traceback.format_exception(*error)))
    running = everything()
    QTimer.singleShot(0, tick)


def until(condition):
    deadline = time.monotonic() + PATIENCE
    yield
    while not (found := condition()):
        assert not errors, errors
        assert not showing(QMessageBox), showing(QMessageBox)[0].text()
        assert time.monotonic() < deadline, "gave up waiting"
        yield
    return found


def pause(ticks=5):
    yield from range(ticks)


def showing(kind):
    return [w for w in QApplication.topLevelWidgets() if isinstance(w, kind) and w.isVisible()]


def menu_entry(*titles):
    """The entry under Plugins whose titles start with these, or None."""
    entries = iface.pluginMenu().actions()
    for title in titles:
        entry = next((e for e in entries if e.text().replace("&", "").startswith(title)), None)
        if entry is None:
            return None
        menus = [m for m in window.findChildren(QMenu) if m.menuAction() is entry]
        entries = menus[0].actions() if menus else []
    return entry


def choose(kind, *titles):
    """Choose from the Isogal menu, and return the window of this kind that opens."""
    QTimer.singleShot(0, menu_entry("Isogal", *titles).trigger)
    return (yield from until(lambda: showing(kind)))[0]


def open_algorithm(key):
    import processing

    dialog = processing.createAlgorithmDialog(f"isogal:{key}")
    dialog.show()
    yield from pause()
    return dialog


def run(dialog, picture=None, **values):
    """Fill in the dialog, press Run and close it. Returns the results and the log."""
    dialog.setParameters(values)
    if picture:
        yield from photograph_dialog(dialog, picture)
    ended = []
    dialog.algorithmFinished.connect(lambda *outcome: ended.append(outcome))
    QTimer.singleShot(0, dialog.runButton().click)
    yield from until(lambda: ended or "Execution failed" in log_of(dialog))
    yield from pause()
    log = log_of(dialog)
    with open(FOLDER / "dialogs.log", "a", encoding="utf-8") as file:
        file.write(log + "\n\n")
    dialog.close()
    yield from pause()
    assert ended and ended[0][0] and "Traceback" not in log, log
    return ended[0][1], log


def run_algorithm(key, picture=None, **values):
    dialog = yield from open_algorithm(key)
    return (yield from run(dialog, picture, **values))


def log_of(dialog):
    return dialog.findChild(QTextEdit, "txtLog").toPlainText()


def load_example(title):
    project.clear()
    arrange_window()
    dialog = yield from choose(QgsProcessingAlgorithmDialogBase, "Load example data", title)
    yield from run(dialog)


def layer(name):
    """By the start of its name, or of what follows its input's name."""
    layers = [item for item in project.mapLayers().values() if not is_shading(item)]
    found = [item for item in layers if item.name().split(": ")[-1].startswith(name)]
    assert len(found) == 1, (name, [item.name() for item in layers])
    return found[0]


def is_shading(item):
    return item.name().endswith("(shading)")


def top_layer():
    """The name of the uppermost layer that is shown."""
    nodes = project.layerTreeRoot().findLayers()
    return next(n.name() for n in nodes if n.isVisible() and not is_shading(n.layer()))


def offered(dialog, name="INPUT"):
    """The layer that a dialog starts with."""
    return project.mapLayer(dialog.mainWidget().wrappers[name].parameterValue())


def drop(path):
    mime = QMimeData()
    mime.setUrls([QUrl.fromLocalFile(str(path))])
    plain = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    count = len(project.mapLayers())
    for kind, place in ((QDragEnterEvent, QPoint(5, 5)), (QDropEvent, QPointF(5, 5))):
        QApplication.sendEvent(window, kind(place, Qt.DropAction.CopyAction, mime, *plain))
    yield from until(lambda: len(project.mapLayers()) > count)
    yield from pause()


def column(name, field):
    values = [feature[field] for feature in layer(name).getFeatures()]
    return np.array([v if isinstance(v, (int, float)) else np.nan for v in values], float)


def legend(name):
    """All the text of a layer's legend."""
    renderer = layer(name).renderer()
    if hasattr(renderer, "shader"):
        ends = renderer.shader().rasterShaderFunction().legendSettings()
        return f"{ends.minimumLabel()} to {ends.maximumLabel()}"
    return "; ".join(item.label() for item in renderer.legendSymbolItems())


def arrange_window(height=640):
    """Only the layers and the map: other panels show paths of this computer."""
    for dock in window.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() == "Layers")
    for bar in window.findChildren(QToolBar, options=Qt.FindChildOption.FindDirectChildrenOnly):
        bar.setVisible(bar.objectName() in ("mFileToolBar", "mMapNavToolBar"))
    window.setGeometry(0, 0, 1100, height)
    layers = window.findChild(QDockWidget, "Layers")
    window.resizeDocks([layers], [420], Qt.Orientation.Horizontal)


def show_only(*names, zoom=0):
    """Untick all other layers, fold their legends, and zoom to one of these. None is moved."""
    arrange_window()
    wanted = [layer(name) for name in names]
    iface.setActiveLayer(wanted[zoom])
    iface.zoomToActiveLayer()
    for node in project.layerTreeRoot().findLayers():
        node.setExpanded(False)
        if not is_shading(node.layer()):
            node.setItemVisibilityChecked(node.layer() in wanted)
    yield from pause()
    for item in wanted:
        project.layerTreeRoot().findLayer(item.id()).setExpanded(True)


def photograph(widget, name):
    yield from pause(15)
    yield from until(lambda: not canvas.isDrawing() and not QgsApplication.taskManager().count())
    iface.messageBar().clearWidgets()
    yield from pause()
    yield from until(lambda: not canvas.isDrawing())
    assert widget.grab().save(str(FOLDER / "pictures" / f"{name}.png"))


def photograph_dialog(dialog, name):
    """With the window just tall enough to show every parameter."""
    dialog.resize(860, 400)
    yield from pause()
    form = dialog.mainWidget().findChild(QScrollArea)
    dialog.resize(860, 400 + form.verticalScrollBar().maximum())
    dialog.findChild(QSplitter).setSizes([540, 320])
    yield from photograph(dialog, name)


def save_figures(report, name):
    """Save a report's plots as name-1.png and so on. Returns its text."""
    page = Path(report).read_text(encoding="utf-8")
    (FOLDER / f"{name}.html").write_text(page, encoding="utf-8")
    figures = re.findall(r'base64,([^"]+)"', page)
    assert figures
    for number, data in enumerate(figures, 1):
        (FOLDER / "pictures" / f"{name}-{number}.png").write_bytes(base64.b64decode(data))
    return re.sub(r"<[^>]+>", " ", page)
