import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qgis.core import QgsProcessingException

from isogal.core.feedback import Messages
from isogal.core.marine.underwater import as_depths, normal_gravity_at_depth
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
    for text in ("1 point with no position", "1 point with no gravity", "dummy depth"):
        assert text in out.log


def test_an_anomaly_given_as_gravity_and_a_missing_depth_are_named(run):
    out = run("underwateranomaly", INPUT=point_layer([6], [43], gravity=[-40.0], depth=[9.0]))
    assert "absolute gravity" in out.warnings[0]
    with pytest.raises(QgsProcessingException, match=r"depth.*gravity, other"):
        run("underwateranomaly", INPUT=point_layer([6], [43], gravity=[9.8], other=[1.0]))
