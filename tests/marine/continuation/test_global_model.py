import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qgis.core import QgsProcessingException
from scipy.special import eval_legendre

from isogal.core.geodesy import geocentric
from isogal.core.marine.continuation.global_model import (
    SynthesisSettings,
    even_zonal,
    model_gravity,
)
from isogal.core.marine.continuation.harmonics import synthesise
from isogal.core.reductions.normal import GRS80, WGS84, normal_gravity
from simulated_sea import generated_model
from support import point_layer


@pytest.fixture
def egm96(shared):
    return shared("global-model/egm96.gfc")


@pytest.mark.parametrize("spherical", [True, False])
@pytest.mark.parametrize(("quantity", "name"), [(0, "gravity_anomaly"), (1, "gravity_disturbance")])
def test_icgem_points(run, shared, egm96, quantity, name, spherical):
    table = np.genfromtxt(shared("global-model/icgem_EGM96_points.csv"), delimiter=",", names=True)
    height = {} if spherical else {"height": table["h_over_geoid"] + table["geoid"]}
    layer = point_layer(table["longitude"], table["latitude"], **height)
    out = run("globalmodel", INPUT=layer, MODEL=egm96, QUANTITY=quantity, SPHERICAL=spherical)
    np.testing.assert_allclose(out.column("ggm"), table[name + "_sa" * spherical], atol=0.001)


def test_icgem_gravity_from_pole_to_pole(run, shared, egm96):
    lon, lat, gravity = np.loadtxt(shared("global-model/icgem_EGM96_gravity.gdf"), skiprows=34).T
    layer = point_layer(lon, lat)
    out = run("globalmodel", INPUT=layer, MODEL=egm96, QUANTITY=1, SPHERICAL=False, ELLIPSOID=1)
    np.testing.assert_allclose(out.column("ggm") + normal_gravity(lat, WGS84), gravity, atol=0.001)


@pytest.mark.slow
def test_degree_2190_against_pyshtools():
    # pyshtools 4.14.1, MakeGridPoint, on the same coefficients
    lon, lat, height, expected = np.transpose(
        [
            (6.2, 43, -1900, 177.45275689),
            (-140, 80, 0, -10687.07503516),
            (25, -80, -3000, 931.73080673),
            (179.9, 0, 0, -52.40903913),
            (10, 89.9, 0, 1254.28613226),
            (77, 62, 4000, -399.52451039),
        ]
    )
    result = model_gravity(lon, lat, height, generated_model(2190), SynthesisSettings(min_degree=2))
    np.testing.assert_allclose(result.gravity, expected, atol=1e-5)


def test_zonal_terms_against_scipy():
    degree = 300
    cosine = np.zeros((degree + 1, degree + 1))
    cosine[degree, 0] = 1
    lat = np.linspace(-np.pi / 2, np.pi / 2, 1200)
    total = synthesise(cosine, 0 * cosine, np.ones(degree + 1), 0 * lat, lat, 1.001 + 0 * lat)
    expected = np.sqrt(2 * degree + 1) * eval_legendre(degree, np.sin(lat)) / 1.001**degree
    np.testing.assert_allclose(total, expected, atol=1e-7)


@pytest.mark.slow
@given(st.floats(-180, 180), st.floats(-85, 85), st.floats(1e-6, 5), st.floats(0, 1e4))
def test_a_point_is_the_same_alone_and_in_a_crowd(lon, lat, spread, depth):
    model = generated_model(90)
    offsets = np.random.default_rng(0).uniform(-1, 1, (3, 400)) * [[spread], [spread], [depth]]
    points = offsets + np.array([[lon], [lat], [0]])
    crowd = model_gravity(*points, model).gravity
    assert model_gravity(*points[:, :2], model).gravity == pytest.approx(crowd[:2], abs=1e-6)


def test_one_degree_grows_with_depth_as_its_power_of_the_radius():
    one = SynthesisSettings(min_degree=60, max_degree=60)
    surface, deep = model_gravity(20, 0, [0, -5000], generated_model(70), one).gravity
    radii = geocentric(0, 0, np.array([0, -5000]))[:, 0]
    assert deep / surface == pytest.approx((radii[0] / radii[1]) ** 62, rel=1e-9)


def test_zonals_of_grs80():
    published = [108263e-8, -0.237091222e-5, 0.608347e-8, -0.1427e-10]
    assert [even_zonal(GRS80, k) for k in range(1, 5)] == pytest.approx(published, abs=1e-14)


def test_heights_depths_and_ranges_of_degree(run, egm96):
    def value(fields, **options):
        layer = point_layer([6.2], [42.9], **fields)
        return run("globalmodel", INPUT=layer, MODEL=egm96, **options).column("ggm")[0]

    deep = value({"depth": [1900.0]})
    assert deep == value({"depth": [-1900.0]}) == value({"z": [-1900.0]})
    assert deep == value({"elev": [-1900.0]}) != value({"elev": [1900.0]})
    assert value({}) == pytest.approx(value({}, MAX_DEGREE=99) + value({}, MIN_DEGREE=100))
    with pytest.raises(QgsProcessingException, match="no range"):
        value({}, MIN_DEGREE=400)


def test_rows_without_a_place_are_null(run, egm96):
    layer = point_layer([6, np.nan, 6], [43] * 3, height=[1.0, 1.0, None])
    out = run("globalmodel", INPUT=layer, MODEL=egm96, MAX_DEGREE=20)
    assert np.isnan(out.column("ggm")).tolist() == [False, True, True]
    assert out.warnings[0].startswith("2 points")
