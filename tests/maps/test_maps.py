"""Restyling, contours and the printed map."""

import numpy as np
import pytest
from qgis.core import QgsLayoutItemLabel, QgsProcessingException, QgsProject, QgsRasterLayer
from qgis.PyQt.QtGui import QImage

from format_files import geosoft, save
from isogal.ui.styles.shading import shading_of
from support import point_layer, write_raster

FRAMES = {
    "EPSG:32631": (5e5, 50, 0, 5e6, 0, -50),
    "EPSG:4326": (3.0, 5e-4, 0, 10.0, 0, -5e-4),
}


@pytest.fixture
def project(provider, qgis_new_project):
    yield QgsProject.instance()
    QgsProject.instance().clear()


def cone(tmp_path, crs="EPSG:32631"):
    """It falls by 1 in each cell from 100 at the middle."""
    values = 100 - np.hypot(*np.mgrid[-50:51, -50:51])
    return QgsRasterLayer(write_raster(tmp_path / "a.tif", values, FRAMES[crs], crs), "Cone")


@pytest.mark.parametrize("crs", FRAMES)
def test_the_sun_lights_the_side_that_faces_it_and_survives_saving(run, project, tmp_path, crs):
    identifier = project.addMapLayer(cone(tmp_path, crs)).id()
    for azimuth in (270, 90):
        run("stylegrid", INPUT=identifier, SUN_AZIMUTH=azimuth, RAMP=1, UNIT="nT", OUTPUT=None)
    assert project.write(str(tmp_path / "a.qgz"))
    project.clear()
    assert project.read(str(tmp_path / "a.qgz")) and len(project.mapLayers()) == 2
    shading = shading_of(project, identifier)
    greys = shading.renderer().block(1, shading.extent(), 101, 101).image()
    east, west = (greys.pixelColor(column, 50).red() for column in (80, 20))
    assert east > 170 and west < 60
    labels = [text for text, _ in project.mapLayer(identifier).renderer().legendSymbologyItems()]
    assert len(labels) == 13 and all(text.endswith(" nT") for text in labels)


def test_contours_of_a_cone_are_labelled_circles(run, project, tmp_path):
    layer = cone(tmp_path)
    out = run("stylegrid", INPUT=layer, INTERVAL=20, CONTOURS="TEMPORARY_OUTPUT", OUTPUT=None)
    lines = out.layer("CONTOURS")
    lengths = {line["level"]: line.geometry().length() for line in lines.getFeatures()}
    for level in (60, 80):
        assert lengths[level] == pytest.approx(2 * np.pi * 50 * (100 - level), rel=0.002)
    assert lines.labelsEnabled() and lines.labeling().settings().fieldName == "level"
    with pytest.raises(QgsProcessingException, match="larger one"):
        run("stylegrid", INPUT=layer, INTERVAL=0.001, CONTOURS="TEMPORARY_OUTPUT")


@pytest.mark.slow
@pytest.mark.parametrize("crs", FRAMES)
def test_a_map_has_every_part_and_keeps_users_text(run, project, tmp_path, crs):
    grid = run("continuegrid", INPUT=cone(tmp_path, crs), HEIGHT=10)["OUTPUT"]
    stations = point_layer([3.01], [9.98])
    out = run(
        "makemap", INPUT=grid, STATIONS=stations, TITLE="[% 1+1 %]", OUTPUT=tmp_path / "m.png"
    )
    layout = project.layoutManager().layoutByName(out["LAYOUT"])
    for name in ("Colour bar", "North arrow", "Legend"):
        assert layout.itemById(name) is not None
    texts = {i.id(): i.currentText() for i in layout.items() if isinstance(i, QgsLayoutItemLabel)}
    assert "1+1" in texts["Title"] and "(m): 10" in texts["Settings"]
    assert "=" not in texts["Settings"] and "False" not in texts["Settings"]
    assert str(tmp_path) not in texts["Settings"]
    view, bar = layout.referenceMap(), layout.itemById("Scale bar")
    assert len(view.layers()) == 3 and view.grid().annotationEnabled()
    assert bar.unitsPerSegment() in (500, 1000) and not view.crs().isGeographic()
    picture = QImage(out["OUTPUT"])
    assert picture.width() == 2338 and len({picture.pixel(x, 700) for x in range(300, 1300)}) > 100


def test_a_map_is_a_pdf_or_a_png(run, project, tmp_path):
    layer = project.addMapLayer(cone(tmp_path))
    run("makemap", INPUT=layer, DPI=50, OUTPUT=tmp_path / "m.pdf")
    assert (tmp_path / "m.pdf").read_bytes().startswith(b"%PDF")
    assert layer.renderer().type() == "singlebandgray"  # the map styled a copy
    with pytest.raises(QgsProcessingException, match=r"\.pdf or \.png"):
        run("makemap", INPUT=layer, OUTPUT=tmp_path / "m.docx")


def test_a_grid_in_degrees_without_a_crs_gets_a_true_scale_bar(run, project, tmp_path):
    values = np.add.outer(np.arange(50.0), np.arange(50.0))
    path = write_raster(tmp_path / "a.tif", values, (140, 0.002, 0, -20, 0, -0.002), crs=None)
    out = run("makemap", INPUT=path, DPI=50, OUTPUT=tmp_path / "m.png")
    view = project.layoutManager().layoutByName(out["LAYOUT"]).referenceMap()
    assert "WGS 84 was taken" in out.log
    assert view.extent().height() == pytest.approx(11_070, rel=0.02)


def test_a_geosoft_grid_is_mapped_as_it_is(run, project, tmp_path):
    path = save(tmp_path, geosoft(np.add.outer(np.arange(20.0), np.arange(30.0))), "survey.grd")
    out = run("makemap", INPUT=path, DPI=50, OUTPUT=tmp_path / "m.png")
    assert out["LAYOUT"] == "survey"
    picture = QImage(out["OUTPUT"])
    assert len({picture.pixel(x, 200) for x in range(40, 200)}) > 30
