import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qgis.core import QgsProcessingException

from isogal.core.feedback import Messages
from isogal.core.marine.pressure import depth_from_pressure
from isogal.core.marine.underwater import DepthSign, as_depths, normal_gravity_at_depth
from support import csv_layer, point_layer

AT_43_AND_1900 = 980861.479


def test_water_acts_only_below_the_surface():
    assert normal_gravity_at_depth(43, 1900) == pytest.approx(AT_43_AND_1900, abs=1e-3)
    above, level, below = normal_gravity_at_depth(43, [-1, 0, 1])
    assert level - above == pytest.approx(0.3086, abs=2e-4)
    assert below - level == pytest.approx(0.2222, abs=2e-4)


@given(st.lists(st.floats(25, 900), min_size=1, max_size=9), st.integers(0, 20))
def test_either_sign_gives_the_same_depths_however_long_the_vehicle_floats(dive, afloat):
    depths = np.array(dive + [-0.3] * afloat)
    for sign in (1, -1):
        np.testing.assert_array_equal(as_depths(sign * depths, Messages()), depths)


@pytest.mark.parametrize("sign", list(DepthSign))
@pytest.mark.parametrize("code", [-9999.0, 9999.0, -32768.0, -999.25])
def test_a_dummy_never_becomes_a_depth(sign, code):
    for way in {DepthSign.DOWN: [1], DepthSign.UP: [-1]}.get(sign, [1, -1]):
        depths = as_depths([way * 1900.0, code, way * 1910.0], Messages(), sign)
        np.testing.assert_array_equal(depths, [1900, np.nan, 1910])


def test_depth_from_pressure_meets_the_published_check_value():
    assert depth_from_pressure([0, 10000], 30) == pytest.approx([0, 9712.653], abs=0.02)


def test_the_corrected_depth_is_preferred_whatever_the_sign_of_the_records(run):
    layer = point_layer([6], [43], gravity=[980900.0], depth=[-1919.0], g_depth=[1900.0])
    out = run("underwateranomaly", INPUT=layer, DEPTH_SIGN=2)
    assert out.column("normal_g") == pytest.approx([AT_43_AND_1900], abs=1e-3)


def test_simulated_truth(run, shared):
    truth = csv_layer(shared("auv-simulated/truth.csv"))
    out = run("underwateranomaly", INPUT=truth, GRAVITY_FIELD="true_gravity")
    np.testing.assert_allclose(out.column("free_air"), out.column("true_free_air"), atol=0.005)
    assert not out.warnings


@pytest.mark.parametrize("depth", [1900.0, -1900.0])
@pytest.mark.parametrize("holder", ["z", "depth"])
def test_depth_from_a_field_or_z(run, holder, depth):
    out = run("underwateranomaly", INPUT=point_layer([6], [43], g=[9.809], **{holder: [depth]}))
    assert out.column("free_air") == pytest.approx([980900 - AT_43_AND_1900], abs=1e-3)
    assert ("read as heights" in out.log) == (depth < 0)
    assert "m/s²" in out.log


def test_unusable_rows_are_null_and_counted(run):
    layer = point_layer(
        [6, 6, np.nan, 6, 6],
        [43] * 5,
        gravity=[980900.0] * 4 + [None],
        depth=["1900,0", None, "5", "-9999", "1900"],
    )
    out = run("underwateranomaly", INPUT=layer)
    assert np.isnan(out.column("free_air")).tolist() == [False, True, True, True, True]
    assert np.isnan(out.column("normal_g")).tolist() == [False, True, True, True, False]
    for text in ("1 point with no position", "1 point with no gravity", "no-data code"):
        assert text in out.log


def test_an_anomaly_given_as_gravity_and_a_missing_depth_are_named(run):
    with pytest.raises(QgsProcessingException, match="no absolute gravity"):
        run("underwateranomaly", INPUT=point_layer([6], [43], gravity=[-40.0], depth=[9.0]))
    with pytest.raises(QgsProcessingException, match=r"depth.*gravity, other"):
        run("underwateranomaly", INPUT=point_layer([6], [43], gravity=[9.8], other=[1.0]))
