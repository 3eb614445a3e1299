"""Opens a file that is dropped on QGIS, if only Isogal's importers can read it."""

from __future__ import annotations

from contextlib import suppress
from html import escape
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
)
from qgis.gui import QgsCustomDropHandler
from qgis.PyQt.QtCore import QTimer

_IMPORTERS = {
    "table": "importtable", "grid": "importgrid", "track": "importtrack", "meter": "importmeter",
}  # fmt: skip


def importer_of(path: str) -> str | None:
    from ..core.formats.kinds import file_kind

    kind = file_kind(path)
    if kind == "table":
        with suppress(RuntimeError):
            if gdal.OpenEx(path) is not None:
                return None
    return _IMPORTERS.get(kind)


class _Warnings(QgsProcessingFeedback):
    def __init__(self) -> None:
        super().__init__()
        self.texts: list[str] = []

    def pushWarning(self, text: str) -> None:
        self.texts.append(text)

    def reportError(self, text: str, fatal: bool = False) -> None:
        self.texts.append(text)


class DroppedFiles(QgsCustomDropHandler):
    def __init__(self, iface: Any) -> None:
        super().__init__()
        self._iface = iface
        self.running: list[Any] = []  # a task owns neither its context nor its feedback
        iface.registerCustomDropHandler(self)

    def remove(self) -> None:
        self._iface.unregisterCustomDropHandler(self)

    def handleFileDrop(self, path: str) -> bool:
        key = importer_of(path)
        algorithm = key and QgsApplication.processingRegistry().algorithmById(f"isogal:{key}")
        if not algorithm:
            return False
        context, feedback = QgsProcessingContext(), _Warnings()
        context.setProject(QgsProject.instance())
        output = QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", QgsProject.instance())
        output.destinationName = Path(path).stem
        parameters = {"INPUT": path, "OUTPUT": output}
        task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback)
        self.running.append(run := (algorithm, path, context, feedback))
        task.executed.connect(lambda ok, _: self._ended(ok, run))
        QgsApplication.taskManager().addTask(task)
        return True

    def _ended(self, ok: bool, run: Any) -> None:
        """Where the import needs an answer, such as the CRS, its dialog opens."""
        import processing
        from processing.gui.Postprocessing import handleAlgorithmResults

        algorithm, path, context, feedback = run
        if not feedback.isCanceled():
            for text in feedback.texts:
                self._iface.messageBar().pushWarning(Path(path).name, escape(text, quote=False))
            if ok:
                is_first = not QgsProject.instance().count()
                handleAlgorithmResults(algorithm, context, feedback)
                if is_first:
                    QTimer.singleShot(0, self._iface.mapCanvas().zoomToFullExtent)
            else:
                processing.createAlgorithmDialog(algorithm.id(), {"INPUT": path}).show()
        QTimer.singleShot(0, lambda: self.running.remove(run))
