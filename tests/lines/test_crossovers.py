"""Finding repeats and crossings, their statistics, and levelling by them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qgis.core import QgsProcessingException

from auv_support import straight_lines, table_layer, take
from isogal.core.lines.overlaps import find_overlaps
from isogal.core.lines.profiles import group_profiles


def field(table):
    return 10 * np.sin(table["east"] / 3000) + table["north"] / 400


def overlaps(table, usable=True):
    profiles = group_profiles(table["line"].tolist())
    return find_overlaps(table["lon"], table["lat"], profiles, usable & np.isfinite(table["lon"]))


@given(
    st.integers(25, 155),
    st.sampled_from([1.0, 50.0, 400.0]),
    st.sampled_from([(6.0, 43.0), (180.0, -70.0)]),
    st.sampled_from([0.0, 333.0]),
)
def test_a_crossing_is_found_once_and_in_place(angle, spacing, origin, east):
    way = 2000 * np.array([np.cos(np.radians(angle)), np.sin(np.radians(angle))])
    middle = np.array([east, 0])
    table = straight_lines([((-2000, 0), (2000, 0)), (middle - way, middle + way)], spacing, origin)
    lines = overlaps(table)
    (crossing,) = lines.overlaps
    assert not crossing.repeat
    for places in (crossing.on_first, crossing.on_second):
        found = [lines.at(table[name], places)[0] for name in ("east", "north")]
        assert found == pytest.approx([east, 0], abs=0.05)


def test_nothing_is_interpolated_across_a_gap():
    table = straight_lines([((-2000, 0), (2000, 0)), ((0, -2000), (0, 2000))], 10)
    assert not overlaps(table, (table["line"] == 2) | (np.abs(table["east"]) > 200)).overlaps


def test_noisy_repeats_do_not_cross_and_neighbours_do_not_repeat():
    table = straight_lines([((0, 0), (3000, 0)), ((3000, 0), (900, 0)), ((0, 150), (3000, 150))], 1)
    table["lat"] += np.random.default_rng(0).normal(0, 2e-5, len(table["lat"]))
    (repeat,) = overlaps(table).overlaps
    assert (repeat.first, repeat.second, repeat.repeat) == (0, 1, True)
    assert repeat.length == pytest.approx(2100, abs=60)


@pytest.mark.slow
def test_statistics_are_by_position(run, tmp_path):
    ends = [((0, 0), (6000, 0)), ((6000, 0), (1000, 0)), ((3000, -900), (3000, 900))]
    table = straight_lines([*ends, ends[0]], 7.0)
    line = table.pop("line")
    deep = 4.0 * (line == 4)
    wave = np.sqrt(2) * np.sin(2 * np.pi * table["east"] / 1000) * (line == 2)
    table.update(
        profile=np.array(["A", "<b>$B^$", "C", "D"])[line - 1],
        time=np.arange(len(line)),
        depth=1900 + 25 * deep,
        dc_ref=field(table) + deep,
        fa_corr=field(table) + deep + wave,
        free_air=field(table) + deep + wave + 5.0 * line,
        g_ok=np.abs(table["north"]) < 700,
    )
    table["fa_corr"][~table["g_ok"]] += 100
    shuffled = take(table, np.random.default_rng(0).permutation(len(line)))
    out = run("validatesurvey", INPUT=table_layer(shuffled), REPORT=tmp_path / "report.html")
    rows = {
        (row["kind"], row["profile_a"], row["profile_b"] or ""): row
        for row in out.layer().getFeatures()
    }
    repeat = rows["repeat", "A", "<b>$B^$"]
    found = [
        repeat[name] for name in ("mean_raw", "rms_raw", "mean_corr", "std_corr", "error_corr")
    ]
    assert found == pytest.approx([-5, 26**0.5, 0, 1, 0.5**0.5], abs=0.02)
    assert rows["crossing", "A", "C"]["mean_raw"] == pytest.approx(-10, abs=0.01)
    assert rows["reference", "C", ""]["rms_corr"] == pytest.approx(0)
    assert rows["repeat, other depth", "A", "D"]["rms_corr"] == pytest.approx(0, abs=1e-6)
    assert out["REPEAT_ERROR"] == pytest.approx(0.5**0.5, abs=0.02)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<b>" not in page and page.count("<img") >= 8


def lattice():
    rows = [((-3000, y), (3000, y))[:: 1 if y % 2000 else -1] for y in range(-2000, 2001, 1000)]
    return straight_lines(rows + [((x, -2600), (x, 2600)) for x in (-2500, -700, 900, 2400)])


@pytest.mark.slow
def test_biases_are_recovered(run, tmp_path):
    table = lattice()
    bias = np.random.default_rng(0).normal(0, 5, 9)
    table["free_air"] = field(table) + bias[table["line"] - 1]
    table["free_air"][3] = np.nan
    out = run(
        "levellines",
        INPUT=table_layer(table),
        CROSSOVERS="TEMPORARY_OUTPUT",
        REPORT=tmp_path / "a.html",
    )
    np.testing.assert_allclose(
        out.column("lev_corr"), (bias.mean() - bias)[table["line"] - 1], atol=1e-3
    )
    assert out.values("levelled")[3] is None
    assert len(out.column("after", "CROSSOVERS")) == 20
    assert out["RMS_BEFORE"] > 2 and out["RMS_AFTER"] < 1e-3
    out = run("levellines", INPUT=table_layer(table), FIXED_PROFILES="2")
    np.testing.assert_allclose(
        out.column("lev_corr"), (bias[1] - bias)[table["line"] - 1], atol=1e-3
    )


def test_rows_in_no_order(run):
    table = lattice()
    table["free_air"] = field(table) + table["line"]
    table = take(table, np.random.default_rng(0).permutation(len(table["line"])))
    out = run("levellines", INPUT=table_layer(table))
    np.testing.assert_allclose(out.column("levelled"), field(table) + 5, atol=1e-3)
    assert "in no order" in out.log


def test_drifts_are_recovered_from_fixed_ties(run):
    table = lattice()
    bias, drift = np.random.default_rng(1).normal(0, 3, (2, 9))[:, table["line"] - 1]
    table["free_air"] = field(table) + (bias + drift * table["east"] / 6000) * (table["line"] < 6)
    out = run("levellines", INPUT=table_layer(table), DRIFT=True, FIXED_PROFILES="6, 7, 8, 9")
    np.testing.assert_allclose(out.column("levelled"), field(table), atol=0.01)


def test_noise_does_not_tilt_the_survey(run):
    table = lattice()
    random = np.random.default_rng(2)
    table["lat"] += 3e-4 * np.sin(table["east"] / 900 + table["line"])
    table["free_air"] = field(table) + random.normal(0, 0.3, len(table["lat"]))
    out = run("levellines", INPUT=table_layer(table), DRIFT=True)
    assert np.abs(out.column("lev_corr")).max() < 0.7


def test_lines_at_other_depths_are_tied_through_the_reference_only(run):
    table = lattice()
    deep = table["line"] > 5
    table.update(depth=1000 + 500.0 * deep, free_air=field(table) + 12 * deep)
    with pytest.raises(QgsProcessingException, match="different depths"):
        run("levellines", INPUT=table_layer(table))
    out = run("levellines", INPUT=table_layer({**table, "dc_ref": table["free_air"]}))
    np.testing.assert_allclose(out.column("lev_corr"), 0, atol=1e-6)


def test_lines_that_do_not_meet(run):
    ends = [((0, 9000), (2000, 9000)), ((0, 0), (2000, 0)), ((900, -900), (900, 900))]
    table = straight_lines(ends)
    table["free_air"] = table["line"] * 1.0
    out = run("levellines", INPUT=table_layer(table))
    np.testing.assert_allclose(out.column("levelled"), np.where(table["line"] == 1, 1, 2.5), 1e-6)
    assert "meet no other" in out.log and "fit exactly" in out.log
    for key, words in (("levellines", "No two lines cross"), ("validatesurvey", "nothing to comp")):
        with pytest.raises(QgsProcessingException, match=words):
            run(key, INPUT=table_layer(take(table, table["line"] < 3)))
