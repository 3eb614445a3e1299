"""Grids as people have them, through the toolbox."""

import numpy as np
import pytest
from osgeo import gdal, osr
from qgis.core import QgsProcessingException, QgsRasterLayer
from scipy import ndimage

from edge_scores import score_cells
from filter_cases import BODIES, SURVEY, cell_centres, dipole, misfit, point_mass, ragged, survey
from isogal.core.filters.edges import FILTERS
from isogal.core.forward.prisms import outline
from isogal.core.geodesy import local_offsets
from isogal.core.grid import Frame
from support import read_raster, write_raster

RINGS = [outline(body, SURVEY) for body in BODIES]
TOOLS = {
    "derivative": {},
    "continuegrid": {"HEIGHT": -100},
    "reducetopole": {"INCLINATION": 10, "DECLINATION": 5},
}


@pytest.fixture
def saved(tmp_path):
    def save(values, transform=SURVEY.transform, **more):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.tif"
        return write_raster(path, np.asarray(values), transform, **more)

    return save


@pytest.mark.parametrize("name", ["brtpgrd.gxf", "mag_aligned.tif"])
def test_survey_outline_is_kept_and_draws_no_ridge(run, shared, name):
    gaps = np.isnan(read_raster(shared(f"grids/{name}")))
    edges = run("mgthg", INPUT=shared(f"grids/{name}")).array()
    np.testing.assert_array_equal(np.isnan(edges), gaps)
    inside = ndimage.distance_transform_edt(~gaps)
    usual = np.mean(edges[inside > 10] > 0.5)
    for ring in range(4):
        assert np.mean(edges[(inside > ring) & (inside <= ring + 1)] > 0.5) < 1.5 * usual


@pytest.mark.parametrize("seed", [0, 1, 2])
@pytest.mark.parametrize("noise", [0, 2])
def test_ragged_half_gives_no_false_ridge(run, saved, seed, noise):
    values = np.where(ragged(SURVEY.shape, seed), np.nan, survey(noise=noise).values)
    edges = run("mgthg", INPUT=saved(values), DENOISE=bool(noise)).array()
    np.testing.assert_array_equal(np.isnan(edges), np.isnan(values))
    assert score_cells(edges > 0.5, SURVEY, RINGS, 250)[0] > 0.93


def test_ragged_half_does_not_ring(run, saved):
    x, y = SURVEY.xy(*cell_centres(SURVEY))
    field, _, _, down = point_mass(x - 5e5, y - 4e6, 600.0)
    angle = np.arctan2(x - 5e5, y - 4e6)
    gaps = np.hypot(x - 5e5, y - 4e6) > 6300 + 700 * np.sin(5 * angle) + 300 * np.sin(41 * angle)
    values = np.where(gaps, -9999, field + 1e-3 * (x - 5e5) - 200)
    result = run("derivative", INPUT=saved(values, nodata=-9999), VERTICAL=1).array()
    assert np.nanmax(np.abs(result - down)) < 0.001 * down.max()


def turned(angle, size):
    cos, sin = size * np.cos(np.radians(angle)), size * np.sin(np.radians(angle))
    return (5e5, cos, sin, 4e6, sin, -cos)


LAYOUTS = {
    "degrees": ("EPSG:4326", (20, 0.001, 0, -58, 0, -0.001)),
    "across 180": ("EPSG:4326", (179.93, 0.001, 0, 10, 0, -0.001)),
    "feet": ("EPSG:2263", (98e4, 330, 0, 2e5, 0, -330)),
    "mercator": ("EPSG:3857", (1e6, 200, 0, 84e5, 0, -200)),
    "not square": ("EPSG:32631", (5e5, 70, 0, 4e6, 0, -130)),
    "nearly square": ("EPSG:32631", (5e5, 100.0000001, 0, 4e6, 0, -99.9999998)),
    "south up": ("EPSG:32631", (5e5, 100, 0, 4e6, 0, 100)),
    "east to west": ("EPSG:32631", (5e5, -100, 0, 4e6, 0, -100)),
    "rotated": ("EPSG:32631", turned(35, 100)),
    "polar, far from its meridian": ("EPSG:3031", (15e5, 100, 0, -9e5, 0, -100)),
}


def on_the_ground(crs, transform, shape, column=None, row=None):
    """Metres of true east and north from a cell, by GDAL's own transformation."""
    source, target = osr.SpatialReference(), osr.SpatialReference()
    source.SetFromUserInput(crs), target.SetFromUserInput("EPSG:4326")
    for reference in (source, target):
        reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    frame = Frame(shape, transform)
    points = np.stack(frame.xy(*cell_centres(frame)), axis=-1).reshape(-1, 2)
    places = osr.CoordinateTransformation(source, target).TransformPoints(points.tolist())
    lon, lat = np.array(places).T[:2].reshape(2, *shape)
    origin = (shape[0] // 2 if row is None else row, shape[1] // 2 if column is None else column)
    return local_offsets(lon, lat, lon[origin], lat[origin])


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_ground_metres_and_true_north(run, saved, layout):
    crs, transform = LAYOUTS[layout]
    east, north = on_the_ground(crs, transform, (127, 149))
    field, *gradient = point_mass(east, north, 1000.0)
    path = saved(field, transform, crs=crs)
    for direction, truth in enumerate(gradient):
        out = run("derivative", INPUT=path, DIRECTION=direction, VERTICAL=1, TRUE_NORTH=True)
        assert misfit(out.array(), truth) < 0.025
    assert misfit(run("thg", INPUT=path).array(), np.hypot(*gradient[:2])) < 0.025
    assert gdal.Open(out["OUTPUT"]).GetGeoTransform() == pytest.approx(transform)
    path = saved(dipole(east, north, 800.0, -50, 25), transform, crs=crs)
    reduced = run("reducetopole", INPUT=path, INCLINATION=-50, DECLINATION=25).array()
    assert misfit(reduced, dipole(east, north, 800.0, 90, 0)) < 0.01


@pytest.mark.parametrize("row", [25, 175])
def test_degrees_over_twenty_of_latitude(run, saved, row):
    transform = (0, 0.15, 0, 70, 0, -0.1)
    east, north = on_the_ground("EPSG:4326", transform, (200, 100), row=row)
    field, dx, dy, down = point_mass(east, north, 7e4)
    path = saved(field, transform, crs="EPSG:4326")
    assert misfit(run("derivative", INPUT=path, VERTICAL=1).array(), down) < 0.02
    assert misfit(run("thg", INPUT=path).array(), np.hypot(dx, dy)) < 0.04


def test_cells_on_a_pole_are_refused(run, saved):
    values = np.random.default_rng(0).normal(size=(91, 180))
    with pytest.raises(QgsProcessingException, match="pole"):
        run("thg", INPUT=saved(values, (-180, 2, 0, 91, 0, -2), crs="EPSG:4326"))


def test_degrees_with_no_crs(run, shared):
    out = run("thg", INPUT=shared("grids/QLDWestMagnetic.ers"))
    rows, columns = np.gradient(read_raster(shared("grids/QLDWestMagnetic.ers")), 915, 862)
    assert misfit(out.array()[1:-1, 1:-1], np.hypot(rows, columns)[1:-1, 1:-1]) < 0.01
    assert "degrees" in out.log


def test_integer_band_with_scale_offset_and_choice(run, saved):
    stored = np.round(survey().values * 20).astype(np.int16)[:149, :167]
    path = saved([0 * stored, stored], scale=0.05, offset=50_000)
    expected = run("thg", INPUT=saved(stored * 0.05)).array()
    assert misfit(run("thg", INPUT=path, BAND=2).array(), expected) < 1e-3
    with pytest.raises(QgsProcessingException, match="no band 3"):
        run("thg", INPUT=path, BAND=3)


@pytest.mark.parametrize("dummy", [-1e32, 1.70141e38, -np.inf, -99999, -9999])
def test_undeclared_dummies_are_no_data(run, saved, dummy):
    gaps, values = ragged(SURVEY.shape), survey().values.astype(np.float32)
    out = run("tilt", INPUT=saved(np.where(gaps, np.float32(dummy), values)))
    expected = run("tilt", INPUT=saved(np.where(gaps, np.float32("nan"), values)))
    np.testing.assert_allclose(out.array(), expected.array(), atol=1e-6)
    assert "dummy" in out.log


def test_real_value_that_looks_like_a_dummy_is_kept(run, saved):
    values = survey().values
    values = np.round(values / -values.min() * 999)
    assert np.isfinite(run("thg", INPUT=saved(values)).array()).all()


def test_regional_ramp_leaves_no_stripes(run, saved):
    columns, rows = cell_centres(SURVEY)
    ramp, values = 50_000 + 9.0 * columns - 4.0 * rows, survey().values
    plain, ramped = saved(values), saved(values + ramp)
    for key, more in (("derivative", {}), ("mgthg", {"DETREND": True})):
        expected = run(key, INPUT=plain, **more).array()
        assert misfit(run(key, INPUT=ramped, **more).array(), expected) < 1e-3
    for key, more in (("continuegrid", {"HEIGHT": 300}), ("reducetopole", {"INCLINATION": 50})):
        expected = run(key, INPUT=plain, **more).array()
        assert misfit(run(key, INPUT=ramped, **more).array() - ramp, expected) < 1e-3


@pytest.mark.parametrize("level", [0, 50_000])
def test_ramp_alone_has_its_slope_and_no_edges(run, saved, level):
    columns, rows = cell_centres(SURVEY)
    path = saved((level + 0.37 * columns - 0.21 * rows).astype(np.float32))
    assert run("thg", INPUT=path).array() == pytest.approx(np.hypot(0.37, 0.21) / 100, rel=0.05)
    assert np.abs(run("tilt", INPUT=path).array()).max() < 0.02
    for key in ("mgthg", "tathg", "gf", "thgmth"):
        assert run(key, INPUT=path).array() == pytest.approx(FILTERS[key].background)


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("level", [0.0, 48_123.4])
def test_constant_grid_gives_no_nan_and_no_edge(run, saved, level):
    path = saved(np.full((31, 40), level))
    for denoise in (False, True):
        out = run("compareedges", INPUT=path, DENOISE=denoise)
        for band, entry in enumerate(FILTERS.values(), 1):
            assert out.array(band=band) == pytest.approx(entry.background or 0)
    for key, more in TOOLS.items():
        expected = 0 if key == "derivative" else level
        assert run(key, INPUT=path, **more).array() == pytest.approx(expected)
    for key in ("edgelines", "tiltdepth"):
        out = run(key, INPUT=path, REPORT="TEMPORARY_OUTPUT")
        assert out.layer().featureCount() == 0 and "were found" in out.warnings[0]


@pytest.mark.parametrize("key", ["mgthg", "compareedges", "edgelines", "tiltdepth", *TOOLS])
def test_unusable_grids_are_refused(run, saved, tmp_path, key):
    huge = tmp_path / "huge.vrt"
    huge.write_text(
        '<VRTDataset rasterXSize="900000" rasterYSize="900000"><SRS>EPSG:32631</SRS><GeoTransform>'
        '0,1,0,4e6,0,-1</GeoTransform><VRTRasterBand dataType="Float32" band="1"/></VRTDataset>'
    )
    few = np.full((20, 20), np.nan)
    few[3, 3:6] = 1
    output = tmp_path / ("out.gpkg" if key in ("edgelines", "tiltdepth") else "out.tif")
    for path, cause in (
        (saved(np.ones((3, 50))), "too small"),
        (saved(np.full((20, 20), -5.0), nodata=-5), "no-data"),
        (saved(few), "too few"),
        (huge, "too large"),
    ):
        with pytest.raises(QgsProcessingException, match=cause):
            run(key, INPUT=path, OUTPUT=output)
        assert not output.exists()


@pytest.mark.slow
def test_each_entry_is_its_band_of_the_comparison_and_styled(run, saved, tmp_path):
    path = saved(survey().values[20:100, 20:110])
    both = run("compareedges", INPUT=path, REPORT=tmp_path / "sheet.html")
    dataset = gdal.Open(both["OUTPUT"])
    for band, entry in enumerate(FILTERS.values(), 1):
        out = run(entry.key, INPUT=path)
        np.testing.assert_array_equal(out.array(), both.array(band=band))
        assert dataset.GetRasterBand(band).GetDescription() == entry.label
        layer = QgsRasterLayer(out["OUTPUT"])
        drawn = layer.renderer().classificationMin(), layer.renderer().classificationMax()
        assert drawn == pytest.approx(entry.limits) if entry.limits else drawn[0] < drawn[1]
        assert entry.edge in (tmp_path / "sheet.html").read_text(encoding="utf-8")
    chosen = run("compareedges", INPUT=path, FILTERS=[9, 1])
    np.testing.assert_array_equal(chosen.array(band=2), both.array(band=2))
    assert gdal.Open(chosen["OUTPUT"]).RasterCount == 2
