import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qgis.core import QgsDistanceArea, QgsPointXY

from isogal.core.dems.coverage import dem_coverage
from support import point_layer


@given(st.floats(-180, 180), st.floats(-85, 85), st.floats(100, 2e5))
def test_the_box_just_holds_the_geodesic_circle(lon, lat, radius):
    box = dem_coverage(np.array([lon]), np.array([lat]), radius)
    earth = QgsDistanceArea()
    earth.setEllipsoid(6378137.0, 6356752.314)
    azimuths = np.linspace(0, 2 * np.pi, 721)
    circle = [earth.computeSpheroidProject(QgsPointXY(lon, lat), radius, a) for a in azimuths]
    x, y = np.array([(point.x(), point.y()) for point in circle]).T
    from_west, from_east = ((x - edge + 180) % 360 - 180 for edge in (box.west, box.east))
    for margin in (from_west.min(), -from_east.max(), y.min() - box.south, box.north - y.max()):
        assert -1e-5 < margin < 1e-3


def test_a_pole_within_reach_needs_every_longitude():
    box = dem_coverage(np.array([30.0]), np.array([-89.5]), 166735)
    assert (box.west, box.south, box.east, box.utm_zone) == (-180, -90, 180, "UPS S")


def test_projected_stations(run):
    layer = point_layer([5e5, 5.1e5, np.nan], [5.8e6] * 3, "EPSG:32760")
    out = run("demextent", INPUT=layer, RADIUS=20000)
    assert (out["UTM_ZONE"], out["UTM_EPSG"]) == ("60S", 32760)
    assert out.layer().extent().height() == pytest.approx(40 / 111, abs=2e-3)
    assert "1 station with no position" in out.log
    again = run("native:extenttolayer", INPUT=out["EXTENT"]).layer().extent()
    assert again.xMinimum() == pytest.approx(out.values("west")[0])


def test_across_the_180_meridian_the_area_is_two_narrow_parts(run):
    out = run("demextent", INPUT=point_layer([179.9, -179.7], [-17, -17]), RADIUS=10000)
    assert out.values("west") + out.values("east") == pytest.approx([179.806, -179.606], abs=1e-3)
    assert next(out.layer().getFeatures()).geometry().area() == pytest.approx(0.588 * 0.181, 0.01)
    assert out["UTM_ZONE"] == "1S"
