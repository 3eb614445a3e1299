from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsGeometry, QgsLineString, QgsProject
from qgis.PyQt.QtCore import QPointF, QRectF
from scipy.ndimage import map_coordinates

from isogal.core.examples.auv import auv_survey
from isogal.core.forward.prisms import Prism, PrismSettings, outline, prism_grid
from isogal.core.grid import Frame
from isogal.ui.designer import open_in_designer
from support import point_layer, rms, write_raster

KEYS = ["bouguermap", "magneticlineaments", "auvchain"]
TEMPORARY = "TEMPORARY_OUTPUT"


def box(component):
    size = component.size()
    return QRectF(component.position() - QPointF(size.width(), size.height()) / 2, size)


@pytest.mark.parametrize("key", KEYS)
def test_a_model_matches_the_algorithms_that_it_calls(provider, key):
    """If this fails after an algorithm has changed, run scripts/make_models.py."""
    model = provider.algorithm(key).create()
    assert (model.id(), model.group()) == (f"isogal:{key}", "Models")
    assert model.validate() == (True, [])
    assert "Example data" in model.shortHelpString()
    for step in model.childAlgorithms().values():
        for name, (source,) in step.parameterSources().items():
            own = step.algorithm().parameterDefinition(name)
            assert own is not None
            if source.parameterName():
                asked = model.parameterDefinition(source.parameterName())
                assert asked.type() == own.type() and asked.help()
                assert asked.defaultValue() == own.defaultValue()
            elif not source.outputChildId():
                assert source.staticValue() == own.defaultValue()


@pytest.mark.parametrize("key", KEYS)
def test_a_model_opens_in_the_designer_with_nothing_overlapping(provider, key, monkeypatch):
    monkeypatch.setattr("processing.modeler.ModelerDialog.iface", None)
    dialog = open_in_designer(provider.algorithm(key).path)
    model = dialog.model()
    steps = list(model.childAlgorithms().values())
    outputs = [output for step in steps for output in step.modelOutputs().values()]
    boxes = map(box, [*steps, *outputs, *model.parameterComponents().values()])
    assert len(steps) >= 3 and not model.sourceFilePath()
    assert not any(a.intersects(b) for a, b in combinations(boxes, 2))
    dialog.close()


def test_stations_to_bouguer_map(run, tmp_path):
    data = run("exampledata")
    out = run(
        "bouguermap",
        INPUT=data["STATIONS"],
        DEM=data["DEM"],
        REGIONAL_DEM=data["REGIONAL_DEM"],
        **{"stations:Stations": TEMPORARY, "grid:Bouguer": TEMPORARY, "edges:Edges": TEMPORARY},
    )
    assert not out.warnings
    cba = out.column("cba", "stations:Stations")
    assert np.nanmin(out.array("grid:Bouguer")) == pytest.approx(cba.min(), abs=0.2)
    edges = out.array("edges:Edges")
    frame = Frame(edges.shape, gdal.Open(out["edges:Edges"]).GetGeoTransform())
    for body in data.layer("BODIES").getFeatures():
        x, y = np.array([(point.x(), point.y()) for point in body.geometry().vertices()]).T
        assert np.mean(map_coordinates(edges, frame.cell(x, y)[::-1], order=1) > 0.5) > 0.9
    assert np.mean(edges > 0.5) < 0.2


def test_a_models_results_arrive_styled(provider, tmp_path, qgis_new_project, monkeypatch):
    import processing

    monkeypatch.setattr("processing.gui.Postprocessing.iface", None, raising=False)
    x, y = np.random.default_rng(0).uniform(0, 1000, (2, 30))
    stations = point_layer(5e5 + x, y, "EPSG:32631", h=np.full(30, 9.0), g=978030 + np.sin(x / 300))
    dem = write_raster(tmp_path / "a.tif", np.full((60, 60), 9.0), (499e3, 50, 0, 2000, 0, -50))
    outputs = dict.fromkeys(("stations:Stations", "grid:Bouguer", "edges:Edges"), TEMPORARY)
    parameters = {"INPUT": stations, "DEM": dem, "RADIUS": 500, **outputs}
    processing.runAndLoadResults("isogal:bouguermap", parameters)
    layers = QgsProject.instance().mapLayers().values()
    kinds = sorted(layer.renderer().type() for layer in layers)
    assert kinds == [
        "graduatedSymbol",
        "hillshade",
        "singlebandpseudocolor",
        "singlebandpseudocolor",
    ]


def test_magnetic_grid_to_lineaments_and_depths(run, tmp_path):
    """A tall block 600 m deep, in a field of 50° inclination."""
    frame = Frame((201, 201), (489_950, 100, 0, 20_050, 0, -100))
    block = Prism(5e5, 1e4, 8000, 8000, 600, 30_000, 1.0)
    grid = prism_grid([block], frame, PrismSettings(True, 50, 15))
    path = write_raster(tmp_path / "tmi.tif", grid.values, frame.transform)
    names = ("pole:Pole-reduced grid", "edges:Edges", "lines:Lineaments", "depths:Depths")
    outputs = dict.fromkeys((*names, "lines:Rose diagram"), TEMPORARY)
    out = run("magneticlineaments", INPUT=path, INCLINATION=50, DECLINATION=15, **outputs)
    lines = [line.geometry() for line in out.layer("lines:Lineaments").getFeatures()]
    side = QgsGeometry(QgsLineString(*outline(block, frame).T.tolist()))
    traced = QgsGeometry.unaryUnion(lines).buffer(150, 4).intersection(side)
    assert traced.length() > 0.9 * side.length()
    assert np.median(out.column("depth", "depths:Depths")) == pytest.approx(600, rel=0.2)
    assert "<img" in Path(out["lines:Rose diagram"]).read_text("utf-8")


@pytest.mark.slow
def test_auv_records_to_validated_anomalies(run):
    data = run("exampledata", EXAMPLE=3)
    outputs = dict.fromkeys(
        ("track:Track", "validation:Statistics", "validation:Report"), TEMPORARY
    )
    inputs = {"INPUT": data["TRACK"], "SURFACE": data["SHIP"], "BATHYMETRY": data["BATHYMETRY"]}
    out = run("auvchain", **inputs, **outputs)
    truth = auv_survey().truth["free_air"]
    good = out.column("g_ok", "track:Track") == 1
    assert good.mean() > 0.7
    for field in ("fa_corr", "dc_ref"):
        assert rms((out.column(field, "track:Track") - truth)[good]) < 1
    assert "repeat" in " ".join(out.values("kind", "validation:Statistics")).lower()
    assert "<img" in Path(out["validation:Report"]).read_text("utf-8")
