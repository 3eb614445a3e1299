import shutil
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from auv_support import straight_lines, table_layer
from support import csv_layer, point_layer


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
    assert "66.934 ± 0.019" in page  # the four ratios have an STD of 0.038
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


@pytest.mark.parametrize("suffix", ["gpkg", "csv"])
def test_a_second_correction_is_the_one_that_is_validated(run, tmp_path, suffix):
    name = "rerun_temperature.csv"
    layer = csv_layer(
        Path(shutil.copy(Path(__file__).parents[1] / "data/awkward" / name, tmp_path))
    )
    for gradient in (60, 66.9):
        path = tmp_path / f"{int(gradient)}.{suffix}"
        out = run("temperaturecorrection", INPUT=layer, GRADIENT=gradient, OUTPUT=path)
        if suffix == "csv":  # a plain file, whose names alone tell
            path.with_suffix(".qmd").unlink(missing_ok=True)
        layer = csv_layer(path) if suffix == "csv" else out["OUTPUT"]
    assert out["CORRECTED_NAME"] == "fa_corr_2"
    table = run("validatesurvey", INPUT=layer)
    assert table["REFERENCE_RMS"] == pytest.approx(0, abs=1e-6)
    assert table.column("rms_raw") == pytest.approx([66.9 * 9.8])


def test_the_full_model_is_the_dialogs_default_and_the_ratio_a_scripts(run, provider, tmp_path):
    table, truth = repeats(warmer=(0.0, 1.0, 2.0))
    table.update(dc_ref=truth, free_air=table["free_air"] + 100)
    assert (
        "full model fits much better" in run("temperaturecorrection", INPUT=table_layer(table)).log
    )
    fit = (
        provider.algorithm("temperaturecorrection").parameterDefinition("FIT").defaultValueForGui()
    )
    page = tmp_path / "report.html"
    out = run("temperaturecorrection", INPUT=table_layer(table), FIT=fit, REPORT=page)
    np.testing.assert_allclose(out.column("fa_corr"), truth, atol=0.01)
    assert out["GRADIENT_USED"] == pytest.approx(40, abs=0.01)
    assert out.column("temp_sigma").max() < 0.1
    assert "bias" in page.read_text("utf-8")
    assert not out.warnings
