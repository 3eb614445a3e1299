"""What one land step tells the next."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsVectorLayer

from isogal.core.grid import Frame
from isogal.core.reductions.old_records import records_of_version_0_1
from support import point_layer, write_raster

OUTPUTS = dict.fromkeys(("stations:Stations", "grid:Bouguer", "edges:Edges"), "TEMPORARY_OUTPUT")
OLD = "Isogal 0.1.0, isogal:terraincorrection: INPUT=a.csv; DEM=b.tif; DENSITY=2.4; RADIUS=3000.0"


@pytest.fixture
def survey(tmp_path):
    """Stations whose table has a SBA and a CBA of its own, and their terrain parameters."""
    x, y = np.random.default_rng(0).uniform(0, 1000, (2, 30))
    columns = {"h": np.full(30, 1500.0), "g": 977600 + x / 1000, "SBA": x, "CBA": y}
    dem = write_raster(tmp_path / "a.tif", np.full((60, 60), 1500.0), (499e3, 50, 0, 2000, 0, -50))
    return point_layer(5e5 + x, y, "EPSG:32631", **columns), {"DEM": dem, "RADIUS": 500}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["TEMPORARY_OUTPUT", "stations.shp"])
def test_the_model_grids_its_own_anomaly_beside_older_ones(run, survey, tmp_path, name):
    layer, terrain = survey
    saved = {**OUTPUTS, "stations:Stations": str(tmp_path / name) if "." in name else name}
    first = run("bouguermap", INPUT=layer, **terrain, **saved)
    assert np.nanmedian(first.array("grid:Bouguer")) == pytest.approx(-137.7, abs=0.3)
    again = run("bouguermap", INPUT=first["stations:Stations"], DENSITY=2000, **terrain, **OUTPUTS)
    gain = again.array("grid:Bouguer") - first.array("grid:Bouguer")
    assert np.nanmedian(gain) == pytest.approx((167.95 + 1.40) * 670 / 2670, abs=0.02)


@pytest.mark.slow
def test_the_model_can_bring_the_anomaly_to_one_level(run, tmp_path):
    """Stations on ridges and in valleys, over a ball 900 m below sea level."""

    def ground(x):
        return 400 + 300 * np.sin(x / 300)

    def ball(x, y, z):
        return 1e7 * (z + 900) / (x**2 + y**2 + (z + 900) ** 2) ** 1.5

    heights = np.tile(ground(np.arange(-2975, 3000, 50)), (120, 1))
    dem = write_raster(tmp_path / "a.tif", heights, (497e3, 50, 0, 3000, 0, -50))
    terrain = {"DEM": dem, "RADIUS": 800}
    x, y = np.random.default_rng(0).uniform(-2000, 2000, (2, 200))

    def stations(gravity):
        return point_layer(5e5 + x, y, "EPSG:32631", ground_elev=ground(x), gravity=gravity)

    blank = run("bougueranomaly", INPUT=stations(np.full(200, 978000.0)), **terrain).column("cba")
    layer = stations(978000 - blank + ball(x, y, ground(x)))
    out = run("bouguermap", INPUT=layer, METHOD=1, LEVEL=800, **terrain, **OUTPUTS)
    grid = out.array("grid:Bouguer")
    frame = Frame(grid.shape, gdal.Open(out["grid:Bouguer"]).GetGeoTransform())
    east, north = frame.xy(*np.indices(grid.shape)[::-1])
    inner = np.hypot(east - 5e5, north) < 1500
    assert np.abs(grid - ball(east - 5e5, north, 800))[inner].max() < 0.1


def test_the_newest_terrain_correction_is_taken_with_its_error(run, survey):
    layer, terrain = survey
    first = run("terraincorrection", INPUT=layer, DENSITY=2000, **terrain)["OUTPUT"]
    second = run("terraincorrection", INPUT=first, DEM_ERROR=20, **terrain)["OUTPUT"]
    out = run("bougueranomaly", INPUT=second, GRAVITY_ERROR=0, HEIGHT_ERROR=0)
    assert "made with" not in out.log and not any("qc" in text for text in out.warnings)
    assert out.column("cba_sigma") == pytest.approx(out.column("tc_sigma_2"))
    older = run("bougueranomaly", INPUT=second, TERRAIN_FIELD="tc", CURVATURE=False)
    assert "made with 2000" in older.log and "with the Earth's curvature" in older.log


def test_an_empty_tc_of_an_earlier_run_is_no_terrain_correction(run, survey):
    again = run("bougueranomaly", INPUT=run("bougueranomaly", INPUT=survey[0])["OUTPUT"])
    assert again["ANOMALY_FIELD"] == "sba_3"
    assert all("exists and is kept" in warning for warning in again.warnings)


@pytest.mark.parametrize("name", ["old.gpkg", "old.shp"])
def test_an_output_of_version_0_1_keeps_its_density_check(run, tmp_path, name):
    layer = point_layer([7], [43], h=[100.0], g=[980420.0], tc=[1.0])
    path = run("native:savefeatures", INPUT=layer, OUTPUT=tmp_path / name)["OUTPUT"]
    saved = QgsVectorLayer(f"{path}|layername=old" if "gpkg" in name else path, "old")
    metadata = saved.metadata()
    metadata.setHistory([OLD])
    saved.setMetadata(metadata)
    saved.saveDefaultMetadata()
    del saved
    assert "made with 2400 kg/m³" in run("bougueranomaly", INPUT=path).warnings[0]
    assert not run("bougueranomaly", INPUT=path, DENSITY=2400).warnings


def test_only_a_correction_that_version_0_1_computed_gets_a_record():
    assert list(records_of_version_0_1([OLD], ["tc", "tc_2", "tc_cover"])) == ["tc_2"]
    copied = "Isogal 0.1.0, isogal:bougueranomaly: INPUT=a; TERRAIN_FIELD=tc; DENSITY=2670.0"
    for history in ([copied], [OLD.replace("0.1.0", "0.2.0")], ["Digitised in 1987"], []):
        assert records_of_version_0_1(history, ["tc"]) == {}
