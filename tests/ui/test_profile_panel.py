import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsRasterLayer
from qgis.gui import QgsMapCanvas, QgsVertexMarker
from qgis.PyQt.QtCore import QEvent, QPointF, Qt
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtWidgets import QApplication

from isogal.core.lines.curves import Profile
from isogal.ui.profile.layer import read_profile
from isogal.ui.profile.panel import ProfilePanel
from support import point_layer, write_raster

STEPS = np.arange(101.0)


def track():
    """Two lines of 1 km along the equator; the second has a quote in its name."""
    wave = np.tile(np.sin(STEPS / 10), 2)
    return point_layer(
        np.tile(5e5 + 10 * STEPS, 2),
        np.repeat([0, 500], 101),
        "EPSG:32631",
        Line=["A"] * 101 + ["B'1"] * 101,
        free_air=wave - 600,
        fa_corr=np.where(np.arange(202) == 7, np.nan, wave),
        dc_ref=0.9 * wave,
        g_ok=np.tile(STEPS > 9, 2),
    )


@pytest.fixture
def panel(qgis_app, qgis_new_project):
    canvas = QgsMapCanvas()
    canvas.setDestinationCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    QgsProject.instance().addMapLayer(track())
    panel = ProfilePanel(canvas)
    panel.resize(1000, 300)
    panel.show()
    yield panel
    panel.close()


def markers(panel):
    return [item for item in panel.canvas.scene().items() if isinstance(item, QgsVertexMarker)]


def hover(panel, x):
    panel.grab()
    none = Qt.MouseButton.NoButton
    event = QMouseEvent(QEvent.Type.MouseMove, QPointF(x, 80), none, none,
                        Qt.KeyboardModifier.NoModifier)  # fmt: skip
    QApplication.sendEvent(panel.plot, event)


def test_it_finds_the_lines_and_the_three_curves(panel):
    assert [panel.line_box.itemText(i) for i in range(panel.line_box.count())] == ["A", "B'1"]
    profile = panel.plot.profile
    assert profile.distance[-1] == pytest.approx(1000 / 0.9996, abs=0.01)
    assert np.isnan(profile.curves["Corrected"][7]) and profile.good.sum() == 91
    shifts = {"Measured": 600, "Corrected": 0, "Reference": 0}
    assert profile.shifts() == pytest.approx(shifts, abs=0.1)
    panel.curve_boxes["Measured"].setField("")
    assert list(panel.plot.profile.curves) == ["Corrected", "Reference"]


def test_the_cursor_is_marked_on_a_map_in_another_crs(panel):
    panel.line_box.setCurrentIndex(1)
    hover(panel, panel.plot.width() - 1)
    (marker,) = markers(panel)
    place = (marker.center().x(), marker.center().y())
    assert place == pytest.approx((3 + 1000.4 / 111_319, 500.2 / 110_574), abs=1e-6)
    assert "1.000 km" in panel.readout.text() and "Corrected: -0.54" in panel.readout.text()
    panel.hide()
    assert not markers(panel)


def test_removing_the_layer_empties_the_panel(panel):
    hover(panel, 300)
    QgsProject.instance().removeAllMapLayers()
    assert panel.plot.profile is None and not markers(panel)
    hover(panel, 300)
    QgsProject.instance().addMapLayer(point_layer([1.0], [2.0], gravity=[None]))
    hover(panel, 300)
    assert panel.readout.text().endswith("Measured: –")


def test_a_distance_field_orders_the_samples(qgis_app):
    layer = point_layer([1, 2, 3], [0, 0, 0], line=[4] * 3, distance=[9.0, None, 2.0], g=[1, 2, 3])
    profile = read_profile(layer, "line", 4, {"Measured": "g"})
    assert profile.distance.tolist() == [2, 9] and profile.x.tolist() == [3, 1]


def test_a_cruise_whose_values_lie_between_null_rows_is_drawn_in_its_unit(panel, run, shared):
    cruise = run("importtrack", INPUT=shared("ship/01010221.mgd77")).layer()
    profile = read_profile(cruise, "", None, {"Measured": "free_air"})
    values = profile.runs(profile.curves["Measured"])[1]
    assert np.isfinite(values[1:] + values[:-1]).mean() > 0.9
    assert profile.units == {"Measured": "mGal"}


def test_a_long_run_of_nulls_breaks_the_line():
    values = np.where((STEPS % 2 == 0) & (abs(STEPS - 50) > 20), 1.0, np.nan)
    drawn = Profile(STEPS, STEPS, STEPS, STEPS >= 0, {"a": values}).runs(values)[1]
    assert np.isnan(drawn).sum() == 1


def test_a_drawn_line_cuts_grids_in_any_crs(panel, tmp_path):
    """Two planes: one in UTM that rises 1 nT each metre east, and one in degrees."""
    east, frame = np.tile(np.arange(100.0), (100, 1)), (5e5 - 10, 20, 0, 1000, 0, -20)
    utm = write_raster(tmp_path / "a.tif", 20 * east, frame)
    dataset = gdal.Open(utm, gdal.GA_Update)
    dataset.GetRasterBand(1).SetUnitType("nT")
    del dataset
    degrees = write_raster(tmp_path / "b.tif", east, (2.9995, 1e-3, 0, 0.05, 0, -1e-3), "EPSG:4326")
    QgsProject.instance().addMapLayers([QgsRasterLayer(utm, "a"), QgsRasterLayer(degrees, "b")])
    panel.tabs.setCurrentIndex(1)
    panel.cut([(3.0, 0.0), (3.005, 0.0), (3.01, 0.0)])
    profile = panel.plot.profile
    assert profile.distance[-1] == pytest.approx(1113.2, abs=0.1)
    assert profile.curves["a"] == pytest.approx(0.9996 * profile.distance, abs=0.05)
    assert profile.curves["b"] == pytest.approx(profile.distance / 111.32, abs=0.01)
    hover(panel, panel.plot.width() - 1)
    assert "a: 1112.75 nT" in panel.readout.text() and markers(panel)
