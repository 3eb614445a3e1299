"""The terrain algorithms' inputs, good and bad, and the grid."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException
from scipy.ndimage import zoom

from isogal.core.terrain import gridded
from isogal.core.terrain.adaptive import dense
from isogal.core.terrain.adaptive import method as adaptive
from isogal.core.terrain.gridded import terrain_correction_grid
from isogal.core.terrain.settings import TerrainSettings, Zones
from support import point_layer, write_raster
from terrain_cases import centred, correct, height_on, hills

CRS = "+proj=tmerc +lat_0=45 +lon_0=10 +k=1 +x_0=400000 +y_0=900000 +datum=WGS84 +units=m"
TRANSFORM = (400000 - 80.5 * 50, 50, 0, 900000 + 80.5 * 50, 0, -50)
HILLS = hills().round()
DX, DY = np.array([[10.0, 400, -700, 220], [-20, 650, 300, -910]])
HEIGHT = height_on(centred(HILLS), DX, DY)
EXPECTED = correct(DX, DY, HEIGHT, centred(HILLS), radius=2500, curvature=True).tc


def stations(dx=DX, **columns):
    return point_layer(400000 + np.array(dx), 900000 + DY, f"PROJ:{CRS}", **columns)


@pytest.fixture
def terrain(run, tmp_path):
    dem = write_raster(tmp_path / "dem.tif", HILLS, TRANSFORM, CRS)
    return lambda layer, **more: run(
        "terraincorrection", **{"INPUT": layer, "DEM": dem, "RADIUS": 2500, **more}
    )


def test_heights_from_a_field_text_z_or_the_dem(terrain):
    text = [f"{h:.4f}".replace(".", ",") for h in HEIGHT]
    for layer, said in (
        (stations(Elev=HEIGHT), '"Elev" was taken'),
        (stations(height=text), '"height" was taken'),
        (stations(z=HEIGHT), "Z was taken"),
        (stations(), "taken from the DEM"),
    ):
        out = terrain(layer)
        np.testing.assert_allclose(out.column("tc"), EXPECTED, atol=1e-4)
        assert said in out.log


def test_two_height_fields_are_an_error(terrain):
    with pytest.raises(QgsProcessingException, match="elev, height"):
        terrain(stations(elev=HEIGHT, height=HEIGHT))


def test_density_in_grams(terrain):
    out = terrain(stations(height=HEIGHT), DENSITY=2.67, WATER_DENSITY=1.03)
    np.testing.assert_allclose(out.column("tc"), EXPECTED, atol=1e-4)
    assert "g/cm³" in out.log


def test_bad_rows_are_null_and_counted(terrain):
    out = terrain(stations([10, np.nan, 9000, 220], height=[*HEIGHT[:3], None]))
    assert out.values("tc") == [pytest.approx(EXPECTED[0], abs=1e-4), None, None, None]
    for cause in ("1 station with no geometry", "1 station outside", "1 station with no height"):
        assert cause in out.log


def test_swapped_coordinates_are_suggested(terrain):
    with pytest.raises(QgsProcessingException, match=r"swapped.*CRS"):
        terrain(point_layer([45.0], [10.0], height=[800.0]))


def test_a_short_dem_gives_one_warning(terrain):
    out = terrain(stations(height=HEIGHT), RADIUS=20000)
    np.testing.assert_allclose(out.column("tc_cover"), 8000**2 / (np.pi * 20000**2), rtol=1e-3)
    assert len(out.warnings) == 1


def test_offsets_as_a_group_are_named(terrain):
    assert "median offset is +47.0 m" in terrain(stations(height=HEIGHT + 47)).warnings[0]
    feet = stations(height=HEIGHT / 0.3048)
    assert "stations' heights look like feet" in terrain(feet).warnings[0]
    np.testing.assert_allclose(terrain(feet, HEIGHT_UNIT=1).column("tc"), EXPECTED, atol=1e-4)


def test_a_station_far_off_the_dem_is_flagged(terrain):
    out = terrain(stations(height=HEIGHT + np.array([0, 0, 300, 0])))
    assert out.values("qc") == [None, None, "far off the DEM (+300 m)", None]
    assert len(out.warnings) == 1


@pytest.mark.parametrize("form", ["scaled", "no CRS", "feet", "south-up"])
def test_the_same_dem_stored_otherwise(terrain, tmp_path, form):
    path, more = tmp_path / "other.tif", {}
    if form == "scaled":
        write_raster(
            path, ((HILLS - 500) * 4).astype(np.int16), TRANSFORM, CRS, scale=0.25, offset=500
        )
    elif form == "no CRS":
        write_raster(path, HILLS, TRANSFORM, None)
    elif form == "feet":
        write_raster(path, HILLS / 0.3048, TRANSFORM, CRS)
        more = {"DEM_UNIT": 1}
    else:
        write_raster(
            path, HILLS[::-1].copy(), (TRANSFORM[0], 50, 0, 900000 - 80.5 * 50, 0, 50), CRS
        )
    out = terrain(stations(height=HEIGHT), DEM=path, **more)
    np.testing.assert_allclose(out.column("tc"), EXPECTED, atol=1e-3)
    assert ("the stations' CRS" in out.log) == (form == "no CRS")


def test_radii_out_of_order(terrain):
    with pytest.raises(QgsProcessingException, match="inner radius"):
        terrain(stations(), INNER_RADIUS=3000)


@pytest.mark.parametrize("zones", [None, Zones(300, 1000, 4)])
@pytest.mark.slow
def test_grid_is_the_correction_at_each_cell(driver, zones):
    dem, settings = centred(hills(mean=60)), TerrainSettings(radius=2990, zones=zones)
    grid, messages = terrain_correction_grid([dem], settings, (-300, -200, 310, 240))
    assert grid.values.shape == (10, 13)
    x, y = (a.ravel() for a in grid.frame.xy(*np.meshgrid(np.arange(13), np.arange(10))))
    expected = correct(x, y, None, dem, radius=2990, curvature=True, zones=zones).tc
    np.testing.assert_allclose(grid.values.ravel(), expected, atol=2e-5)
    assert not messages.warnings


@pytest.mark.slow
def test_distant_terrain_of_a_dense_grid_is_interpolated_within_a_microgal(driver, monkeypatch):
    values = zoom(hills(301, mean=150, relief=250), 4, order=1)
    dem, settings = centred(values, 30), TerrainSettings(radius=16000)
    squares, original = [], dense.interpolated
    monkeypatch.setattr(dense, "interpolated", lambda *a: squares.append(1) or original(*a))
    grid = terrain_correction_grid([dem], settings, (-2400, -2400, -1500, -1500))[0]
    column, row = np.random.default_rng(0).integers(0, 30, (2, 80))
    expected = correct(*grid.frame.xy(column, row), None, dem, radius=16000, curvature=True).tc
    assert squares
    np.testing.assert_allclose(grid.values[row, column], expected, atol=1e-3)


@pytest.mark.slow
def test_tiles_leave_no_seam(monkeypatch):
    values = hills(90, mean=100)
    values[40:47, 28:36] = np.nan
    dems, settings = [centred(values), centred(hills(41, 1), 400)], TerrainSettings(radius=5000)
    whole = terrain_correction_grid(dems, settings, (-800, -800, 800, 800))[0].values
    monkeypatch.setattr(gridded, "TILE", 11)
    monkeypatch.setattr(adaptive, "TILE", 16)
    tiled = terrain_correction_grid(dems, settings, (-800, -800, 800, 800))[0].values
    np.testing.assert_allclose(tiled, whole, atol=2e-5)


def test_grid_algorithm_with_an_extent_and_a_cell_size(run, tmp_path):
    dem = write_raster(tmp_path / "dem.tif", HILLS, TRANSFORM, CRS)
    out = run(
        "terraincorrectiongrid",
        DEM=dem,
        EXTENT="399700,400300,899800,900200",
        CELL_SIZE=200,
        RADIUS=2500,
    )
    assert gdal.Open(out["OUTPUT"]).GetGeoTransform() == pytest.approx(
        (399700, 200, 0, 900200, 0, -200)
    )
    x, y = np.meshgrid([-200, 0, 200], [100, -100])
    expected = correct(x.ravel(), y.ravel(), None, centred(HILLS), radius=2500, curvature=True).tc
    np.testing.assert_allclose(out.array().ravel(), expected, atol=1e-4)
    with pytest.raises(QgsProcessingException, match="does not overlap"):
        run("terraincorrectiongrid", DEM=dem, EXTENT="0,10,0,10")
