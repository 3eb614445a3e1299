"""Running any algorithm with all its outputs, and comparing what it wrote."""

import hashlib
from pathlib import Path

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsMapLayer,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QDateTime, Qt

import isogal
from isogal.ui import compat
from support import Log, read_raster, run_algorithm

_ENDINGS = {"rasterDestination": ".tif", "fileDestination": ".html", "folderDestination": ""}
_STYLES = {"singlebandpseudocolor", "graduatedSymbol"}
_OUTLINED = {"demextent", "prismmodel"}


class Cancelling(Log):
    """Cancels the run at the first progress report, or check, at which `due(feedback)` holds."""

    def __init__(self, due):
        super().__init__()
        self.due = due
        self.progressChanged.connect(self.isCanceled)

    def isCanceled(self):
        if self.due(self):
            self.cancel()
        return super().isCanceled()


class Case:
    """An algorithm with its inputs, and one plain run of it to compare others with."""

    def __init__(self, key, inputs, folder):
        self.key, self.inputs = key, inputs
        self.algorithm = QgsApplication.processingRegistry().algorithmById(f"isogal:{key}")
        self.layers = self.names("sink", "rasterDestination")
        self.plain = self.run(self.outputs(folder))
        self.contents = {name: content(self.plain[name]) for name in self.layers}

    def names(self, *types):
        return [p.name() for p in self.algorithm.parameterDefinitions() if p.type() in types]

    def given(self, *types):
        return [name for name in self.names(*types) if name in self.inputs]

    def outputs(self, folder, vector=".gpkg", reports=False):
        folder.mkdir(parents=True, exist_ok=True)
        if self.key == "makemap":
            return {"OUTPUT": str(folder / "výstup.pdf")}
        return {
            p.name(): str(folder / f"výstup {self.key} {n}{_ENDINGS.get(p.type(), vector)}")
            for n, p in enumerate(self.algorithm.destinationParameterDefinitions())
            if reports or p.type() != "fileDestination"
        }

    def run(self, changes, feedback=None):
        return run_algorithm(self.key, feedback, **{**self.inputs, **changes})

    def assert_same(self, results):
        """`results` has a path or a layer for each output."""
        for name in self.layers:
            # An edge map's third derivatives magnify the last digit of the grid that a model made.
            rounding = 0.01 if name == "edges:Edges" else 1e-5
            assert_equal_content(content(results[name]), self.contents[name], rounding)
        if self.names("folderDestination"):
            made, expected = (
                sorted(Path(r["OUTPUT"]).glob("*.tif")) for r in (results, self.plain)
            )
            assert len(made) == len(expected) > 0
            for one, other in zip(made, expected):
                assert_equal_content(content(str(one)), content(str(other)))

    def assert_dressed(self, layer):
        """The layer has Isogal's style, and the version and settings that made it."""
        (record,) = layer.metadata().history()
        assert record.startswith(f"Isogal {isogal.__version__}, isogal:")
        if self.algorithm.groupId() != "models":
            assert f"isogal:{self.key}: " in record
            assert all(f" {name}=" in record for name in self.inputs)
        labelled = isinstance(layer, QgsVectorLayer) and layer.labelsEnabled()
        if not (layer.extent().isEmpty() or labelled or layer.renderer().type() in _STYLES):
            assert self.key in _OUTLINED or self.key == "exampledata"
            assert layer.renderer().symbol().symbolLayer(0).properties()["style"] == "no"


def reopen(path):
    """As the desktop opens a file."""
    layer = QgsRasterLayer(path) if path.endswith(".tif") else QgsVectorLayer(path)
    assert layer.isValid()
    layer.loadDefaultMetadata()
    return layer


def content(output):
    """The bands of a raster, or the geometries and then each field of a layer but its key."""
    if isinstance(output, QgsMapLayer) and output.providerType() == "gdal":
        output = output.source()
    if isinstance(output, str) and output.endswith(".tif"):
        bands = range(1, gdal.Open(output).RasterCount + 1)
        return {band: read_raster(output, band).ravel() for band in bands}
    layer = QgsVectorLayer(output) if isinstance(output, str) else output
    rows = list(layer.getFeatures())
    columns = zip(layer.fields().names(), zip(*(row.attributes() for row in rows)))
    table = {name: list(map(_cell, cells)) for name, cells in columns if name != "fid"}
    corners = [sorted((v.x(), v.y()) for v in row.geometry().vertices()) for row in rows]
    return {"": np.ravel([corner for shape in corners for corner in sorted(set(shape))]), **table}


def _cell(value):
    if compat.is_null(value):
        return None
    if isinstance(value, str) and value[10:11] == "T":
        moment = QDateTime.fromString(value, Qt.DateFormat.ISODateWithMs)
        value = moment if moment.isValid() else value
    return value.toString("yyyy-MM-dd HH:mm:ss.zzz") if isinstance(value, QDateTime) else value


def assert_equal_content(found, expected, rounding=1e-5):
    assert list(found) == list(expected)
    for name, values in expected.items():
        if isinstance(values, np.ndarray) or any(isinstance(value, float) for value in values):
            one, other = np.array(found[name], float), np.array(values, float)
            # The two drivers, which take turns on small jobs, differ in their rounding.
            margin = 1e-9 + (rounding * min(np.abs(np.nan_to_num(other)).max(), 10) if name else 0)
            np.testing.assert_allclose(one, other, rtol=1e-9, atol=margin, err_msg=str(name))
        else:
            assert found[name] == values, name
            assert not any(isinstance(value, float) for value in found[name]), name


def fingerprints(folder):
    """A hash of every file, but SQLite's journals and the statistics that QGIS keeps."""
    files = (
        path for path in folder.rglob("*") if not path.name.endswith(("-wal", "-shm", ".aux.xml"))
    )
    return {p: p.is_file() and hashlib.sha256(p.read_bytes()).hexdigest() for p in files}


class Model:
    """Builds a Processing model. A value (step, output) is fed from that step."""

    def __init__(self):
        self.algorithm = QgsProcessingModelAlgorithm("test", "test")

    def add(self, step, algorithm, values, outputs=()):
        child = QgsProcessingModelChildAlgorithm(algorithm)
        child.setChildId(step)
        sources = QgsProcessingModelChildParameterSource
        for name, value in values.items():
            fed = isinstance(value, tuple)
            source = sources.fromChildOutput(*value) if fed else sources.fromStaticValue(value)
            child.addParameterSources(name, [source])
        final = {}
        for number, name in enumerate(outputs):
            label = f"{step}{chr(97 + number)}"
            final[label] = QgsProcessingModelOutput(label, label)
            final[label].setChildId(step)
            final[label].setChildOutputName(name)
        child.setModelOutputs(final)
        self.algorithm.addChildAlgorithm(child)
        self.algorithm.updateDestinationParameters()
        names = [p.name() for p in self.algorithm.destinationParameterDefinitions()]
        return {
            name: next(known for known in names if known.split(":")[-1] == label)
            for name, label in zip(outputs, final)
        }
