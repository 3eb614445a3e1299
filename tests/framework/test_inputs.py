"""Inputs that vanish, race or lie, and the records that travel with layers."""

import gc
import threading
import time

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsRasterLayer,
)
from scipy.io import netcdf_file

from isogal.algorithms.framework.stored_records import band_record, field_records
from support import Log, Outcome, csv_layer, point_layer, read_raster, write_raster

TEMPORARY = "TEMPORARY_OUTPUT"
FRAME = (5e5, 30, 0, 4e6, 0, -30)


@pytest.fixture
def project(provider, monkeypatch):
    monkeypatch.setattr("processing.gui.Postprocessing.iface", None, raising=False)
    QgsProject.instance().clear()
    yield QgsProject.instance()
    QgsProject.instance().clear()


def stations(count=30, **more):
    x, y = np.random.default_rng(0).uniform(0, 1000, (2, count))
    columns = {"height": np.full(count, 9.0), "gravity": 978030 + np.sin(x / 300), **more}
    return point_layer(5e5 + x, y, "EPSG:32631", **columns)


def prepared(key, parameters, project):
    """An algorithm as a task holds it, between the main thread and the worker."""
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"isogal:{key}")
    context, log = QgsProcessingContext(), Log()
    context.setProject(project)
    assert algorithm.prepare(parameters, context, log)

    def finish():
        results = algorithm.runPrepared(parameters, context, log)
        algorithm.postProcess(context, log)
        return Outcome(results, log)

    return finish


@pytest.mark.parametrize("key", ["bougueranomaly", "bouguermap"])
def test_layers_may_be_removed_once_a_run_has_started(project, tmp_path, key):
    dem = write_raster(tmp_path / "dem.tif", np.full((60, 60), 9.0), (499e3, 50, 0, 2e3, 0, -50))
    points, raster = project.addMapLayers([stations(), QgsRasterLayer(dem)])
    points.selectByIds(list(range(1, 21)))
    name = "OUTPUT" if key == "bougueranomaly" else "stations:Stations"
    outputs = {"grid:Bouguer": TEMPORARY, "edges:Edges": TEMPORARY, name: str(tmp_path / "a.gpkg")}
    chosen = QgsProcessingFeatureSourceDefinition(points.id(), True)
    finish = prepared(key, {"INPUT": chosen, "DEM": raster.id(), "RADIUS": 400, **outputs}, project)
    project.removeAllMapLayers()
    tc = finish().column("tc", name)
    assert len(tc) == 20 and np.abs(tc).max() < 0.01


def test_null_stays_null_while_another_thread_reads_nulls(project, tmp_path):
    """QGIS 3.22 guards its conversion of NULL with one flag for all threads."""
    count = 600
    heights = [None if row % 2 else 0.0 if row % 4 else 9.0 for row in range(count)]
    texts = [None if row % 3 else "a" for row in range(count)]
    layer = stations(count, height=heights, remark=texts)
    finish = prepared(
        "bougueranomaly", {"INPUT": layer, "OUTPUT": str(tmp_path / "a.gpkg")}, project
    )
    with_nulls, done = layer.getFeature(2), threading.Event()

    def rival():
        kept = []
        while not done.is_set():
            kept = [*kept[-2000:], with_nulls.attributes()]

    def pause(*_):  # as when a collection frees an object of QGIS, which lets other threads run
        if threading.current_thread() is other:
            time.sleep(0.002)

    other, thresholds = threading.Thread(target=rival), gc.get_threshold()
    gc.callbacks.append(pause)
    gc.set_threshold(1, 10**6, 10**6)
    other.start()
    try:
        out = finish()
    finally:
        done.set()
        other.join()
        gc.set_threshold(*thresholds)
        gc.callbacks.remove(pause)
    assert out.values("remark") == texts and out.values("height") == heights
    assert [value is None for value in out.values("sba")] == [h is None for h in heights]


@pytest.mark.parametrize("name", [TEMPORARY, "a.gpkg", "a.shp", "a.geojson", "a.csv", "table"])
def test_records_survive_saving_and_further_steps(run, tmp_path, name):
    table = f"ogr:dbname='{tmp_path}/a.gpkg' table=\"t\" (geom)"
    target = {TEMPORARY: name, "table": table}.get(name, tmp_path / name)
    layer = stations(lon=[3.0] * 30, lat=[0.0] * 30)
    made = run("bougueranomaly", INPUT=layer, DENSITY=2400, OUTPUT=target)["OUTPUT"]
    if name == "a.csv":
        made = csv_layer(tmp_path / name)
    again = run("bougueranomaly", INPUT=made, DENSITY=2000).layer()
    records = field_records(again)
    assert [records[field].settings["density"] for field in ("sba", "sba_2")] == [2400, 2000]
    assert records["sba"].unit == "mGal" and records["sba"].step == "bougueranomaly"


@pytest.mark.parametrize("ending", [".tif", ".nc", ".asc", ".gpkg"])
def test_a_grids_record_survives_its_format(run, tmp_path, ending):
    points = run("bougueranomaly", INPUT=stations())["OUTPUT"]
    path = run("gridpoints", INPUT=points, OUTPUT=tmp_path / f"a{ending}")["OUTPUT"]
    record = band_record(path, 1)[0]
    assert (record.quantity, record.unit) == ("simple_bouguer_anomaly", "mGal")


@pytest.mark.parametrize("north_first", [True, False])
def test_a_cut_out_with_the_whole_worlds_range_is_placed_by_its_coordinates(
    run, tmp_path, north_first
):
    lon, lat = 7 + np.arange(30) / 100, 43 + np.arange(20)[:: -1 if north_first else 1] / 100
    with netcdf_file(tmp_path / "a.nc", "w") as file:
        file.node_offset = 1
        for name, values, limit, unit in (("x", lon, 180.0, "east"), ("y", lat, 90.0, "north")):
            file.createDimension(name, len(values))
            axis = file.createVariable(name, "d", (name,))
            axis[:], axis.actual_range = values, np.array([-limit, limit])
            axis.units = f"degrees_{unit}"
        file.createVariable("z", "f", ("y", "x"))[:] = lat[:, None] * 100 + 0 * lon
    out = run("continuegrid", INPUT=tmp_path / "a.nc", HEIGHT=1)
    transform = gdal.Open(out["OUTPUT"]).GetGeoTransform()
    assert transform == pytest.approx((6.995, 0.01, 0, 43.195, 0, -0.01))
    assert out.array()[[0, -1], 5] == pytest.approx([4319, 4300], abs=0.1)


def test_a_geosoft_grid_is_an_input_as_it_is(run, shared):
    path = shared("grids/geosoft/om_float.grd")
    imported = run("importgrid", INPUT=path)["OUTPUT"]
    direct, indirect = (run("thg", INPUT=source)["OUTPUT"] for source in (path, imported))
    np.testing.assert_allclose(read_raster(direct), read_raster(indirect), rtol=1e-5)


def test_results_land_on_top_and_are_named_after_their_input(project, tmp_path):
    import processing
    from qgis.core import QgsProcessingOutputLayerDefinition

    layer = stations()
    layer.setName("Wittichica")
    project.addMapLayer(layer)
    hidden = project.layerTreeRoot().addGroup("Hidden")
    hidden.setItemVisibilityChecked(False)
    for key in ("bougueranomaly", "gridpoints"):
        output = QgsProcessingOutputLayerDefinition(TEMPORARY, project)
        processing.runAndLoadResults(f"isogal:{key}", {"INPUT": layer, "OUTPUT": output})
        top = project.layerTreeRoot().children()[key == "gridpoints"]  # under its own shading
        layer, label = top.layer(), project_label(key)
        assert top.isVisible() and layer.name() == f"Wittichica: {label}"
    assert len(project.layerTreeRoot().findLayers()) == len(project.mapLayers()) == 4


def project_label(key):
    algorithm = QgsApplication.processingRegistry().algorithmById(f"isogal:{key}")
    return algorithm.parameterDefinition("OUTPUT").description()
