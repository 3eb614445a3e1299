import numpy as np
import pytest

from isogal.core.feedback import InputError
from isogal.core.geodesy import LocalPlane
from isogal.core.grid import Grid
from isogal.core.reductions.bouguer import BouguerSettings, bouguer_anomalies
from isogal.core.reductions.complete import StationErrors, complete_bouguer_anomalies
from isogal.core.terrain.settings import StationFit, TerrainSettings
from support import point_layer, write_raster

PLANE = LocalPlane(7.0, 43.0)
GAMMA_43 = 980439.0721
PER_METRE = 0.3086 - 0.1120


def dem(ground):
    axis = np.arange(-3000, 3001, 100.0)
    return Grid(ground(*np.meshgrid(axis, -axis)), (-3050, 100, 0, 3050, 0, -100), PLANE)


def test_lists_and_single_numbers_will_do():
    found = bouguer_anomalies(43, [0, None], [GAMMA_43 + 12, GAMMA_43])
    np.testing.assert_allclose(found.free_air, [12, np.nan], atol=1e-4)
    with pytest.raises(InputError, match="height has 3"):
        bouguer_anomalies([43, 43], [0, 0, 0], [GAMMA_43] * 2)


def test_on_a_slope_the_anomaly_gains_the_closed_form():
    slope = dem(lambda x, y: 2000 + x * np.tan(np.radians(30)))
    terrain = TerrainSettings(radius=2500, curvature=False)
    found = complete_bouguer_anomalies([7], [43], [2000], [980000], [slope], terrain=terrain)
    assert found.simple.bullard_b == 0
    assert found.cba - found.simple.sba == pytest.approx(19.76168, abs=0.002)
    with pytest.raises(InputError, match="differ in density"):
        settings = BouguerSettings(2400, curvature=False)
        complete_bouguer_anomalies([7], [43], [2000], [980000], [slope], settings, terrain)


@pytest.mark.parametrize(
    ("ground", "height", "fit", "per_metre"),
    [
        (500, 500, StationFit.BEND_DEM, PER_METRE),
        (500, 500, StationFit.MOVE_STATION, PER_METRE),
        (500, 600, StationFit.LEAVE, 0.3086),
        (-50, 5, StationFit.BEND_DEM, 0.3086),
    ],
    ids=["bent", "moved", "airborne", "ship"],
)
def test_the_stated_error_is_the_scatter_of_repeated_surveys(ground, height, fit, per_metre):
    noise = np.random.default_rng(0).standard_normal((2, 200))
    noise = np.linalg.qr((noise - noise.mean(axis=1, keepdims=True)).T)[0].T * np.sqrt(200)
    found = complete_bouguer_anomalies(
        7,
        np.full(200, 43),
        height + 0.5 * noise[0],
        980300 + 0.05 * noise[1],
        [dem(lambda x, y: np.full(x.shape, float(ground)))],
        terrain=TerrainSettings(radius=2500, station_fit=fit),
        errors=StationErrors(0.05, 0.5),
    )
    assert found.cba.std() == pytest.approx(np.hypot(0.05, 0.5 * per_metre), rel=0.02)
    assert np.sqrt(found.cba_sigma**2 - found.tc_sigma**2) == pytest.approx(found.cba.std(), 0.02)


def test_heights_from_the_dem_have_its_error():
    plain, terrain = dem(lambda x, y: x * 0 + 500), TerrainSettings(radius=2500, dem_error=4)
    found = complete_bouguer_anomalies([7], [43], None, [980300], [plain], terrain=terrain)
    assert found.height == 500
    assert found.cba_sigma == pytest.approx(np.hypot(4 * PER_METRE, found.tc_sigma), rel=0.01)


def test_errors_come_from_fields_else_from_settings(run):
    columns = {"h": [100.0] * 2, "g": [980420.0] * 2, "tc": [1.0] * 2}
    errors = {"g_sigma": [0.3, None], "height_error_cm": [200.0, -9999], "tc_sigma": [0.4, 0.0]}
    layer = point_layer([7] * 2, [43] * 2, **columns, **errors)
    out = run("bougueranomaly", INPUT=layer, GRAVITY_ERROR=0.1, HEIGHT_ERROR=1)
    expected = [np.hypot(0.5, 2 * PER_METRE), np.hypot(0.1, PER_METRE)]
    assert out.column("cba_sigma") == pytest.approx(expected, abs=1e-3)
    unknown = run("bougueranomaly", INPUT=point_layer([7] * 2, [43] * 2, **columns))
    assert unknown.values("cba_sigma") == [None, None] and not unknown.warnings


@pytest.mark.slow
def test_the_report_names_the_suspects_and_maps_the_terms(run, tmp_path):
    x, y = np.random.default_rng(0).uniform(1000, 2000, (2, 12))
    plain = write_raster(tmp_path / "a.tif", np.full((60, 60), 9.0), (5e5, 50, 0, 3000, 0, -50))
    height, gravity = np.full(12, 9.0), np.full(12, 978030.0)
    height[3], gravity[5], y[7] = 190, 978003, 4e5
    names = [f"<b>{row}" for row in range(12)]
    layer = point_layer(5e5 + x, y, "EPSG:32631", station=names, h=height, g=gravity)
    out = run("bougueranomaly", INPUT=layer, DEM=plain, RADIUS=500, REPORT=tmp_path / "a.html")
    reasons = {row: text for row, text in enumerate(out.values("qc")) if text}
    assert list(reasons) == [3, 5, 7]
    assert reasons[3].startswith("far off the DEM (+181 m); unlike")
    assert "(-27.0 mGal)" in reasons[5] and "far from the survey" in reasons[7]
    assert sum("suspect" in warning for warning in out.warnings) == 1
    assert out.column("dem_dz")[3] == pytest.approx(181) and out.column("tc_cover")[3] == 1
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "&lt;b&gt;5" in page and "<b>" not in page and "<img" in page
    assert "<td>Terrain radius (m)</td><td>500</td>" in page
