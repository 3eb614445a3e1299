import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsProcessingException,
    QgsRasterLayer,
)
from scipy.ndimage import map_coordinates

from isogal.algorithms.layers.projections import QgisProjection
from isogal.core.feedback import Cancelled, InputError
from isogal.core.geodesy import displaced, wrap_longitude
from isogal.core.grid import Frame
from isogal.core.gridding.scattered import GriddingSettings, grid_points
from isogal.core.gridding.spacing import survey_spacing
from support import point_layer, rms


def field(x, y):
    """A buried sphere of 10 mGal on a regional slope."""
    return 10 * (1 + ((x - 5000) ** 2 + (y - 4500) ** 2) / 2000**2) ** -1.5 + 4e-4 * x


def scatter(count, seed=0, size=10_000):
    return np.random.default_rng(seed).uniform(0, size, (2, count))


def sample(values, frame, x, y):
    return map_coordinates(values, frame.cell(x, y)[::-1], order=1, cval=np.nan)


def error_inside(result):
    x, y = 1000 + scatter(500, 9, 8000)
    return rms(sample(result.grid.values, result.grid.frame, x, y) - field(x, y))


def projection(crs):
    return QgisProjection(QgsCoordinateReferenceSystem(crs), QgsCoordinateTransformContext())


def sample_output(out, longitude, latitude):
    crs = projection(QgsRasterLayer(out["OUTPUT"]).crs())
    frame = Frame(out.array().shape, gdal.Open(out["OUTPUT"]).GetGeoTransform(), crs)
    return sample(out.array(), frame, *crs.from_lonlat(longitude, latitude))


@pytest.mark.slow
@settings(max_examples=8)
@given(st.integers(3, 300), st.floats(-1, 1), st.floats(-1, 1))
def test_a_plane_is_reproduced(count, east, north):
    x, y = scatter(count, count)
    grid = grid_points(x, y, 7 + east * x + north * y).grid
    cx, cy = grid.frame.xy(*np.indices(grid.values.shape)[::-1])
    assert np.nanmax(np.abs(grid.values - (7 + east * cx + north * cy))) < 1e-6


@pytest.mark.parametrize("cell", [None, 15, 200])
@pytest.mark.slow
def test_a_smooth_field_is_recovered(cell):
    x, y = scatter(1000)
    result = grid_points(x, y, field(x, y), settings=GriddingSettings(cell))
    assert error_inside(result) < 0.02
    assert not result.messages.warnings


def test_repeats_are_averaged_without_overshoot():
    x, y = np.tile(scatter(400), 2)
    x[400:] += 0.01
    result = grid_points(x, y, field(x, y) + np.repeat([3.0, -3.0], 400))
    assert error_inside(result) < 0.06


@pytest.mark.slow
def test_lines_are_joined_and_set_the_cell_size():
    x, y = (a.ravel() for a in np.meshgrid(np.arange(0, 1e4, 5.0), np.arange(0, 10001, 500.0)))
    result = grid_points(x, y, field(x, y))
    assert 100 <= result.cell_size <= 150
    assert error_inside(result) < 0.02


@pytest.mark.slow
def test_a_dense_cluster_does_not_blank_the_sparse_stations():
    x, y = np.hstack([scatter(300), 4500 + scatter(3000, 1, 600)])
    assert error_inside(grid_points(x, y, field(x, y))) < 0.06


@pytest.mark.slow
def test_the_gap_between_two_surveys_is_blank():
    x, y = np.hstack([scatter(500, 0, 3000), scatter(500, 1, 3000) + [[20_000], [0]]])  # noqa: RUF005
    assert survey_spacing(x, y).wide < 300
    grid = grid_points(x, y, field(x, y)).grid
    found = sample(grid.values, grid.frame, [1500, 4000, 11_000], [1500] * 3)
    assert np.isnan(found).tolist() == [False, True, True]
    filled = grid_points(x, y, field(x, y), settings=GriddingSettings(100, max_distance=0))
    assert np.isfinite(filled.grid.values).all()


def test_it_cancels():
    def cancel(share):
        if share > 0.4:
            raise Cancelled

    x, y = scatter(2000)
    with pytest.raises(Cancelled):
        grid_points(x, y, field(x, y), progress=cancel)


@pytest.mark.parametrize(
    ("x", "y", "cell", "message"),
    [
        ([1, 1, 1], [2, 2, 2], None, "one place"),
        ([0, 100, 200], [0, 100, 200], None, "straight line"),
        ([0, 9e4, 0], [0, 0, 9e4], 0.02, "in metres"),
        ([0, 90, 0], [0, 0, 90], 500, "larger than the whole survey"),
        ([np.nan] * 3, [0, 0, 0], None, "No point"),
    ],
)
def test_refusals(x, y, cell, message):
    with pytest.raises(InputError, match=message):
        grid_points(
            np.array(x, float), np.array(y, float), np.ones(3), None, GriddingSettings(cell)
        )


@pytest.mark.parametrize(
    ("crs", "origin", "kept"),
    [
        ("EPSG:4326", (10, 62), True),
        ("EPSG:3857", (10, 62), True),
        ("EPSG:2227", (-121, 37.5), True),
        ("EPSG:3460", (179.96, -17), True),
        ("EPSG:4326", (179.96, -17), False),
        ("EPSG:3857", (179.96, -17), False),
        ("EPSG:4326", (0, 89.96), False),
    ],
)
def test_any_crs_gives_the_same_map(run, crs, origin, kept):
    east, north = scatter(600)
    longitude, latitude = displaced(*origin, east, north)
    x, y = projection(crs).from_lonlat(wrap_longitude(longitude), latitude)
    out = run("gridpoints", INPUT=point_layer(x, y, crs, cba=field(east, north)), CELL_SIZE=100)
    layer = QgsRasterLayer(out["OUTPUT"])
    assert (layer.crs().authid() == crs) == kept
    assert 100 < layer.width() < 115 and 100 < layer.height() < 115
    assert "mGal" in layer.renderer().shader().rasterShaderFunction().colorRampItemList()[0].label
    east, north = 1000 + scatter(200, 5, 8000)
    assert rms(sample_output(out, *displaced(*origin, east, north)) - field(east, north)) < 0.04


def test_bad_rows_are_counted_and_text_is_read(run):
    x, y = scatter(100)
    texts = [f"{979000 + value:.3f}".replace(".", ",") for value in 1e-5 * x]
    x[0], texts[1], texts[2] = np.nan, None, "n/a"
    layer = point_layer(x + 5e5, y, "EPSG:32631", g=texts)
    out = run("gridpoints", INPUT=layer, VALUE_FIELD="g")
    assert "1 point with no position" in out.log and "2 points with no value" in out.log
    found = sample_output(out, *projection("EPSG:32631").to_lonlat(np.array([505e3]), 5e3))
    assert found == pytest.approx(979000.05, abs=1e-3)


def test_blank_field_takes_the_most_reduced_anomaly_with_values(run):
    x, y = scatter(30)
    columns = {"free_air": np.full(30, 5.0), "sba": np.full(30, 2.0), "cba": [None] * 30}
    out = run("gridpoints", INPUT=point_layer(x + 5e5, y, "EPSG:32631", **columns))
    assert '"sba" was taken' in out.log
    assert np.nanmax(np.abs(out.array() - 2)) < 1e-9
    with pytest.raises(QgsProcessingException, match="a, b"):
        run("gridpoints", INPUT=point_layer(x + 5e5, y, "EPSG:32631", a=x, b=y))


def test_a_dummy_value_is_pointed_out():
    x, y = scatter(100)
    values = np.where(np.arange(100) == 3, -9999, field(x, y))
    assert "-9999" in grid_points(x, y, values).messages.warnings[0]


@pytest.mark.parametrize("cell", [None, 2000])
@pytest.mark.slow
def test_southern_africa_is_predicted_as_well_as_by_gmt(run, shared, cell):
    table = np.loadtxt(shared("stations/southern-africa-gravity.csv"), delimiter=",", skiprows=1)
    lon, lat = table[:, :2].T
    lon, lat, height, gravity = table[(lon > 25) & (lon < 32) & (lat > -27) & (lat < -23)].T
    stations = point_layer(lon, lat, height=height, gravity=gravity)
    sba = run("bougueranomaly", INPUT=stations).column("sba")
    out = np.arange(len(lon)) % 10 == 0
    grid = run("gridpoints", INPUT=point_layer(lon[~out], lat[~out], sba=sba[~out]), CELL_SIZE=cell)
    error = rms(sample_output(grid, lon[out], lat[out]) - sba[out])
    assert error <= 5.05
