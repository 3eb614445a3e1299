import numpy as np
import pytest
from qgis.core import QgsProcessingException

from auv_support import straight_lines, table_layer
from support import point_layer


def test_table_3_of_the_paper(run, tmp_path):
    miss, below = np.array([[623.8, 618.5, 573.3, 566.2], [9.312, 9.243, 8.566, 8.463]])
    layer = point_layer(
        np.arange(4.0), np.zeros(4), profile=[8, 9, 25, 26], free_air=-20 - miss,
        dc_ref=np.full(4, -20.0), temperature=23.8 - below,
    )  # fmt: skip
    out = run("temperaturecorrection", INPUT=layer, REPORT=tmp_path / "report.html")
    assert out["GRADIENT_USED"] == pytest.approx(66.934, abs=0.0005)
    np.testing.assert_allclose(out.column("temp_corr"), below * out["GRADIENT_USED"])
    np.testing.assert_allclose(out.column("fa_corr"), -20, atol=0.6)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(ratio in page for ratio in ("66.989", "66.916", "66.927", "66.903"))


def repeats(gradient=40.0, warmer=(0.0, 0.4, 0.9), base=14.0):
    table = straight_lines([((0, 0), (4000, 0)), ((4000, 5), (0, 5)), ((500, -5), (3500, -5))], 10)
    truth = 8 * np.sin(table["east"] / 700)
    temperature = base + np.array(warmer)[table["line"] - 1]
    table.update(temp=temperature, free_air=truth + gradient * (temperature - 23.8))
    return table, truth


def test_given_gradient_and_several_thermometers(run):
    table, truth = repeats()
    temperature = table.pop("temp")
    table.update(temp1=temperature + 0.3, temp2=temperature - 0.3)
    table["temp1"][[5, 7]], table["temp2"][[6, 7]] = np.nan, -999
    out = run("temperaturecorrection", INPUT=table_layer(table), GRADIENT=40)
    truth[7] = np.nan
    np.testing.assert_allclose(out.column("fa_corr"), truth, atol=1e-9)
    assert "1 sample with no temperature" in out.log


@pytest.mark.parametrize("flags", [(True, False), (1, 0), ("true", "false")])
def test_only_good_samples_of_the_chosen_profiles_count(run, flags):
    table, truth = repeats()
    bad = table["east"] < 600
    table["free_air"] += 500 * bad + 30 * (table["line"] == 2)
    table.update(dc_ref=truth, g_ok=np.where(bad, flags[1], flags[0]))
    out = run("temperaturecorrection", INPUT=table_layer(table), CALIBRATION_PROFILES="1, 3")
    assert out["GRADIENT_USED"] == pytest.approx(40)
    assert np.isfinite(out.column("fa_corr")).all()
    assert "disagree on the gradient" in run("temperaturecorrection", INPUT=table_layer(table)).log


def test_gradient_from_repeats_at_one_depth(run, tmp_path):
    table, _ = repeats(-55.0)
    table["depth"] = np.where(table["line"] == 3, 1850.0, 1900.0)
    table["free_air"] += 9.0 * (table["line"] == 3)
    table["temp"] += np.random.default_rng(0).normal(0, 0.01, len(table["temp"]))
    out = run("temperaturecorrection", INPUT=table_layer(table), REPORT=tmp_path / "report.html")
    assert out["GRADIENT_USED"] == pytest.approx(-55, abs=0.5)
    assert "common level" in out.log


def test_noisy_thermometer_is_named_and_can_be_smoothed(run):
    table, truth = repeats()
    table["temp"] += 273.15 + np.random.default_rng(0).normal(0, 0.02, len(truth))
    assert (
        "noise adds about 0.8"
        in run("temperaturecorrection", INPUT=table_layer(table), GRADIENT=40).log
    )
    out = run(
        "temperaturecorrection", INPUT=table_layer(table), GRADIENT=40, TEMPERATURE_SMOOTHING=61
    )
    assert np.std(out.column("fa_corr") - truth) < 0.2
    assert "kelvin" in out.log


@pytest.mark.parametrize("reference", [True, False])
def test_temperatures_near_t0_give_no_gradient(run, reference):
    table, truth = repeats(warmer=(0.0, 0.004, 0.01), base=23.75)
    if reference:
        table["dc_ref"] = truth
    with pytest.raises(QgsProcessingException, match=r"No gradient can be had.*T0"):
        run("temperaturecorrection", INPUT=table_layer(table))
