"""Every algorithm in a model, in a batch, on a selection, and twice at once."""

import gc
import time

import pytest
from qgis.core import (
    QgsApplication,
    QgsFeature,
    QgsFeatureRequest,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, QEvent, QObject

from everywhere_inputs import save
from everywhere_support import Model
from isogal.ui import compat
from isogal.ui.styles.shading import shaded_grid
from support import Log

FEEDERS = {
    "source": ("native:extractbyexpression", {"EXPRESSION": "true"}),
    "raster": ("native:fillnodata", {"BAND": 1, "FILL_VALUE": 0}),
}

pytestmark = pytest.mark.slow


def assert_loaded(case, project, runs=1):
    if case.key == "makemap":
        assert len(project.layoutManager().layouts()) == runs
        return
    layers = [layer for layer in project.mapLayers().values() if not shaded_grid(layer)]
    assert len(layers) == runs * (len(case.layers) or 3)
    for layer in layers:
        case.assert_dressed(layer)


def wait_until(done):
    deadline = time.monotonic() + 120
    while not done():
        assert time.monotonic() < deadline
        QCoreApplication.processEvents()
        time.sleep(0.01)
    QCoreApplication.processEvents()


def test_in_a_model_fed_by_other_steps(case, project, tmp_path):
    import processing

    model, values = Model(), dict(case.inputs)
    for kind, (feeder, settings) in FEEDERS.items():
        for name in case.given(kind):
            model.add(name, feeder, {"INPUT": values[name], **settings})
            values[name] = (name, "OUTPUT")
    outputs = case.outputs(tmp_path)
    names = model.add("main", case.algorithm.id(), values, list(outputs))
    outputs.update(dict.fromkeys(case.names("sink"), "TEMPORARY_OUTPUT"))
    parameters = {names[name]: path for name, path in outputs.items()}
    results = processing.runAndLoadResults(model.algorithm, parameters, feedback=Log())
    made = {name: results[known] for name, known in names.items()}
    case.assert_same({name: project.mapLayer(value) or value for name, value in made.items()})
    assert_loaded(case, project)


def test_in_the_batch_dialog_with_one_bad_row(case, project, tmp_path, monkeypatch, qgis_iface):
    """The cells that the case does not name are left as the dialog fills them."""
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    monkeypatch.setattr("processing.gui.BatchPanel.iface", qgis_iface)
    monkeypatch.setattr("processing.gui.wrappers.iface", qgis_iface)
    monkeypatch.setattr("processing.tools.dataobjects.iface", None)
    # Its entry in the task list would hold a thread until the next garbage collection.
    task = "processing.gui.BatchAlgorithmDialog.QgsScopedProxyProgressTask"
    monkeypatch.setattr(task, lambda title: Log(), raising=False)
    dialog = BatchAlgorithmDialog(case.algorithm.create())
    panel, ends = dialog.mainWidget(), []
    monkeypatch.setattr(dialog, "createSummaryTable", lambda *lists: ends.extend(lists))
    rows = [{**case.inputs, **case.outputs(tmp_path / name)} for name in ("a", "bad", "b")]
    (tmp_path / "junk.txt").write_text("Nothing of use.")
    rows[1][next(iter(case.given("source", "raster", "file")), "OUTPUT")] = f"{tmp_path}/junk.txt"
    context = QgsProcessingContext()
    context.setProject(project)
    for number, row in enumerate(rows):
        while panel.batchRowCount() <= number:
            panel.addRow()
        for name, value in row.items():
            column = panel.parameter_to_column[name]
            if case.algorithm.parameterDefinition(name).isDestination():
                panel.tblParameters.cellWidget(number + 1, column).setValue(value)
            else:
                panel.wrappers[number][column].setParameterValue(value, context)
    panel.checkLoadLayersOnCompletion.setChecked(True)
    dialog.runAlgorithm()
    wait_until(lambda: ends)
    for wrapper in (wrapper for row in panel.wrappers for wrapper in row if wrapper):
        sip.delete(wrapper)  # it holds its layer open
    sip.delete(dialog)
    done, failed = ends
    assert len(done) == 2 and len(failed) == 1
    assert "Traceback" not in str(failed[0]["errors"])
    assert not list((tmp_path / "bad").iterdir())
    for run in done:
        case.assert_same(run["results"])
    assert_loaded(case, project, 2)


@pytest.mark.parametrize("storage", ["memory", "file"])
def test_on_selected_features_only(vector_case, project, tmp_path, storage):
    case, changes = vector_case, {}
    for name in case.given("source"):
        given = QgsVectorLayer(case.inputs[name])
        layer = given.materialize(QgsFeatureRequest().setFilterExpression("false"))
        rows = []
        for number, feature in enumerate(given.getFeatures()):
            if number % 7 == 0:
                rows.append(_decoy(feature))
            rows.append(feature)
        for key, feature in enumerate(rows, 1):
            feature["fid"] = key
        assert layer.dataProvider().addFeatures(rows)[0]
        if storage == "file":
            layer = QgsVectorLayer(str(save(layer, tmp_path / f"{name}.gpkg")))
        project.addMapLayer(layer)
        layer.selectByExpression("logged_by_office > 0")
        assert layer.selectedFeatureCount() == given.featureCount() < layer.featureCount()
        changes[name] = QgsProcessingFeatureSourceDefinition(layer.id(), True)
    case.assert_same(case.run({**changes, **case.outputs(tmp_path)}))


def _decoy(feature):
    decoy, shape = QgsFeature(feature), feature.geometry()
    shape.translate(0.5, 0.5)
    decoy.setGeometry(shape)
    decoy["logged_by_office"] = 0
    return decoy


@pytest.fixture
def late_notices(qgis_app):
    """PyQt's notices to the main thread of objects deleted on another. Each kills the wrapper of
    whatever has that address by then."""
    notices = []

    class Watcher(QObject):
        def eventFilter(self, receiver, event):
            if event.type() == QEvent.Type.MetaCall:
                notices.extend({receiver.metaObject().className()} & {"PyQtMonitor"})
            return False

    gc.collect()  # or a worker may collect what earlier tests left
    qgis_app.processEvents()
    qgis_app.installEventFilter(watcher := Watcher())
    yield notices
    qgis_app.removeEventFilter(watcher)


def test_twice_at_once_as_background_tasks(case, project, late_notices, tmp_path):
    from processing.gui.Postprocessing import handleAlgorithmResults

    if case.algorithm.flags() & compat.NO_THREADING:
        pytest.skip("Processing runs it on the main thread")
    runs, ended = [], []
    for folder in "ab":
        outputs = case.outputs(tmp_path / folder)
        for name in case.layers:
            outputs[name] = QgsProcessingOutputLayerDefinition(outputs[name], project)
        context, feedback = QgsProcessingContext(), Log()
        context.setProject(project)
        parameters = {**case.inputs, **outputs}
        task = QgsProcessingAlgRunnerTask(case.algorithm, parameters, context, feedback)
        task.executed.connect(lambda ok, results: ended.append((ok, results)))
        runs.append((task, context, feedback))
    for task, _, _ in runs:
        QgsApplication.taskManager().addTask(task)
    wait_until(lambda: len(ended) == 2)
    assert [ok for ok, _ in ended] == [True, True]
    # QGIS itself makes a feedback for a model's steps, and deletes it after the last.
    assert len(late_notices) <= (2 if case.algorithm.groupId() == "models" else 0)
    for (_, results), (_, context, feedback) in zip(ended, runs):
        case.assert_same(results)
        handleAlgorithmResults(case.algorithm, context, feedback)
    assert_loaded(case, project, 2)
