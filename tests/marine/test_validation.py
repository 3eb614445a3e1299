import numpy as np
import pytest

from auv_support import straight_lines, table_layer, waves
from isogal.core.marine.validation import Stability


def repeats(count, spacing):
    ends = [((0, 1000 * k), (6000, 1000 * k)) for k in range(count) for _ in range(2)]
    table = straight_lines(ends, spacing)
    return table, 5 * np.sin(table["east"] / 900)


def test_the_stated_errors_are_the_noise_of_one_profile(run):
    table, truth = repeats(8, 40.0)
    table.update(free_air=truth + waves(len(truth), 40.0, 1.5, (400, 3000)), dc_ref=truth)
    out = run("validatesurvey", INPUT=table_layer(table))
    assert out["REPEAT_ERROR"] == pytest.approx(1.5, rel=0.12)
    assert out["REFERENCE_RMS"] == pytest.approx(1.5, rel=0.08)
    repeat = np.array(out.values("kind")) == "repeat"
    assert out.column("error_raw")[repeat].mean() == pytest.approx(1.5, rel=0.12)
    assert out.column("std_raw")[repeat].mean() == pytest.approx(1.5 * 2**0.5, rel=0.12)


def test_scatter_that_interpolation_hides_is_named(run):
    table, truth = repeats(2, 60.0)
    table["free_air"] = truth + np.random.default_rng(0).normal(0, 1.5, len(truth))
    assert "scatter by 1." in run("validatesurvey", INPUT=table_layer(table)).log


@pytest.mark.slow
def test_stability_of_the_means(run, tmp_path):
    found = Stability.of([np.array([1.0, 3.0]), np.array([-4.0, np.nan]), np.array([5.0])])
    assert (found.mean, found.std, found.variation) == pytest.approx((1, 21**0.5, 9))
    table, truth = repeats(2, 200.0)
    level = np.array([30.0, 0, 0, 12])[table["line"] - 1]
    table.update(free_air=truth + level, fa_corr=truth + level / 20)
    run("validatesurvey", INPUT=table_layer(table), REPORT=tmp_path / "report.html")
    section = (tmp_path / "report.html").read_text("utf-8").split("Stability of the means")[1]
    assert "42.00" in section and "2.10" in section
