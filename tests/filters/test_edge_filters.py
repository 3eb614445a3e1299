"""The filters' formulas, their symmetries, and their scores on the paper's models."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from edge_scores import score_cells
from filter_cases import BODIES, SURVEY, cell_centres, misfit, point_mass, survey
from isogal.core.examples.prism_models import GRAVITY_MODEL, MAGNETIC_MODEL
from isogal.core.feedback import Cancelled, InputError
from isogal.core.filters import spectrum
from isogal.core.filters.edges import FILTERS, EdgeSettings, edge_map
from isogal.core.filters.extension import grown
from isogal.core.filters.noise import Noise
from isogal.core.filters.vertical import AVGR, FFT, Vertical
from isogal.core.forward.prisms import outline
from isogal.core.grid import Grid

DENOISE = EdgeSettings(denoise=True)
RINGS = [outline(body, SURVEY) for body in BODIES]


def filtered(grid, key, settings=EdgeSettings()):  # noqa: B008
    return edge_map(grid, key, settings).grid.values


@pytest.mark.slow
@given(st.integers(1, 40), st.integers(1, 40), st.integers(0, 25), st.integers(0))
def test_growing_a_mask_is_a_dilation(height, width, cells, seed):
    mask = np.random.default_rng(seed).random((height, width)) < 0.01
    expected = ndimage.maximum_filter(mask, 2 * cells + 1, mode="constant")
    np.testing.assert_array_equal(grown(mask, cells), expected)


def test_avgr_check_values():
    assert AVGR.response(np.array([0.5, 1.0]), 1.0) / [0.5, 1] == pytest.approx(
        [0.92141, 0.60341], abs=1e-5
    )


@given(st.floats(0, 60), st.floats(0.02, 1))
def test_avgr_in_float32_is_the_papers_sum(alpha, step):
    terms = [(2, 15, 35, 25), (-8, -54, -104, -48), (12, 72, 114, 36), (-8, -42, -56, -16)]
    e = np.array([*terms, (2, 9, 11, 3)]) @ alpha ** np.arange(3.0, -1, -1) / 12
    k = np.geomspace(1e-3, 4.4, 40)
    printed = np.exp(-np.outer(k, alpha + np.arange(5)) * step) @ e / step
    ours = Vertical(alpha=alpha, step=step).response(k.astype(np.float32), 1.0)
    np.testing.assert_allclose(ours, printed, rtol=1e-4, atol=1e-7)


@pytest.fixture(scope="module")
def closed_forms():
    """A point mass 15 cells deep, and every filter of it from the paper's equations."""
    x, y = SURVEY.xy(*cell_centres(SURVEY))
    east, north, depth = x - 500_020, y - 4_000_030, 1500.0
    field, dx, dy, dz = point_mass(east, north, depth)

    def slope(values):
        return np.hypot(*np.gradient(values, 100.0))

    def downward(values):
        k = 2 * np.pi * np.hypot(np.fft.fftfreq(900, 100)[:, None], np.fft.rfftfreq(900, 100))
        return np.fft.irfft2(np.fft.rfft2(values, (900, 900)) * k)[:150, :170]

    thg, hhg = np.hypot(dx, dy), slope(dz) ** 2
    tdx = np.arctan(thg / np.abs(dz))
    dzz = -np.gradient(dx, 100.0, axis=1) + np.gradient(dy, 100.0, axis=0)
    ratio = downward(thg) / slope(thg)
    forms = {
        "thg": thg,
        "tilt": np.arctan(dz / thg),
        "thgta": slope(np.arctan(dz / thg)),
        "tdx": tdx,
        "hta": np.arctanh(dz / thg + 0j).real,
        "ithg": slope(dz),
        "tathg": np.arctan(ratio),
        "thgmth": slope(np.tanh(100 * dzz / slope(tdx))),
        "gf": 2 * np.arctan(np.tanh(2 * (downward(hhg) / slope(hhg) - 1.5))),
        "mgthg": 2 / np.pi * np.arctan(np.sinh(np.clip(2 * ratio - 1, -99, 99))),
        "analyticsignal": np.hypot(thg, dz),
    }
    return Grid(field, SURVEY.transform), forms, np.hypot(east, north) < 1.25 * depth


@pytest.mark.parametrize("key", FILTERS)
def test_filter_follows_its_equation(closed_forms, key):
    grid, forms, near = closed_forms
    values = filtered(grid, key, EdgeSettings(FFT, m=100 if key == "thgmth" else None))
    error = np.abs(values - forms[key])[near]
    assert np.percentile(error, 90) < 0.03 * np.ptp(np.percentile(forms[key][near], [2, 98]))


def test_upward_continuation_is_the_field_higher_up():
    higher = filtered(survey(height=300), "thg")
    assert misfit(filtered(survey(), "thg", EdgeSettings(upward=300)), higher) < 0.005


@pytest.mark.parametrize("key", FILTERS)
def test_unit_and_level_do_not_matter(key):
    grid = survey()
    plain = filtered(grid, key)
    scale = 1e-9 if key in ("thg", "ithg", "analyticsignal") else 1
    tesla = filtered(grid.with_values((grid.values + 50_000) * 1e-9), key) / scale
    assert np.percentile(np.abs(tesla - plain), 99) < 1e-3 * plain.std()


@pytest.mark.parametrize("key", FILTERS)
def test_float32_path_of_large_grids_agrees(monkeypatch, key):
    grid = survey()
    grid = grid.with_values(grid.values * 1e-9)
    exact = filtered(grid, key)
    monkeypatch.setattr(spectrum, "DOUBLE_PRECISION_CELLS", 0)
    single = filtered(grid, key)
    assert single.dtype == np.float32
    assert np.percentile(np.abs(single - exact), 75) < 0.01 * exact.std()


@pytest.mark.slow
@settings(max_examples=12)
@given(st.integers(8, 40), st.integers(8, 40), st.floats(0, 0.45), st.booleans(), st.integers(0))
def test_any_grid_keeps_its_gaps_and_ranges(height, width, missing, denoise, seed):
    random = np.random.default_rng(seed)
    values = random.normal(size=(height, width)).cumsum(0).cumsum(1) * 10 ** random.uniform(-6, 6)
    values.flat[random.permutation(values.size)[: int(missing * values.size)]] = np.nan
    grid = Grid(values.copy(), (0, 30, 0, 0, 0, -20))
    for key, entry in FILTERS.items():
        result = filtered(grid, key, EdgeSettings(denoise=denoise))
        np.testing.assert_array_equal(np.isfinite(result), np.isfinite(values))
        low, high = entry.limits or (-np.inf, np.inf)
        assert low - 1e-6 <= np.nanmin(result) and np.nanmax(result) <= high + 1e-6
    np.testing.assert_array_equal(grid.values, values)


@pytest.mark.parametrize(
    ("name", "model", "denoise", "precision"),
    [
        ("gravity", GRAVITY_MODEL, False, 0.99),
        ("gravity", GRAVITY_MODEL, True, 0.99),
        ("gravity_noisy", GRAVITY_MODEL, True, 0.95),
        ("magnetic_pole", MAGNETIC_MODEL, False, 0.99),
        ("magnetic_noisy", MAGNETIC_MODEL, True, 0.95),
    ],
)
def test_mgthg_scores(run, shared, name, model, denoise, precision):
    out = run("mgthg", INPUT=shared(f"edges-synthetic/{name}.tif"), DENOISE=denoise)
    scores = score_cells(out.array() > 0.5, model.frame(), model.outlines())
    assert scores[0] >= precision and scores[1] >= 0.98


@pytest.mark.parametrize("percent", [0.5, 2, 5])
def test_denoise_at_other_depths_and_noise_levels(percent):
    grid = survey(noise=percent, seed=4)
    precision, recall = score_cells(filtered(grid, "mgthg", DENOISE) > 0.5, SURVEY, RINGS, 250)
    assert precision > 0.9 and recall > 0.98
    assert "DENOISE" in edge_map(grid, "mgthg").messages.notes[0]
    deviation = percent / 100 * np.abs(survey().values).max()
    assert Noise(grid.values).deviation == pytest.approx(deviation, rel=0.05)


@pytest.mark.parametrize("key", [key for key in FILTERS if key != "tilt"])
def test_denoise_finds_nothing_in_pure_noise(key):
    grid = Grid(np.random.default_rng(2).normal(50_000, 3, SURVEY.shape), SURVEY.transform)
    assert np.mean(filtered(grid, key, DENOISE) != FILTERS[key].background) < 0.002


def test_denoise_is_not_misled_by_a_regional_slope():
    values = np.random.default_rng(2).normal(0, 1, SURVEY.shape) + 5.0 * np.arange(170)
    assert (filtered(Grid(values, SURVEY.transform), "mgthg", DENOISE) < 0.5).all()


def test_denoise_calms_the_terraces_of_whole_numbers():
    grid = survey()
    grid = grid.with_values(np.round(grid.values / 10))
    precision, recall = score_cells(filtered(grid, "mgthg", DENOISE) > 0.5, SURVEY, RINGS, 250)
    assert precision > 0.9 and recall > 0.98


def test_given_noise_level_is_used():
    assert (filtered(survey(), "mgthg", EdgeSettings(denoise=True, noise=1e4)) == -1).all()


def test_larger_m_thins_the_ridges_of_gf():
    counts = [(filtered(survey(), "gf", EdgeSettings(m=m)) > 0).sum() for m in (0.5, 1.5, 8)]
    assert counts[0] > counts[1] > counts[2] > 0


@pytest.mark.parametrize(
    ("key", "settings", "cause"),
    [
        ("sobel", EdgeSettings(), "no filter"),
        ("thg", EdgeSettings(upward=-5), "negative"),
        ("thg", EdgeSettings(denoise=True, noise=-1), "negative"),
        ("thgmth", EdgeSettings(m=0), "M = 0"),
        ("gf", EdgeSettings(m=500), "0.5 to 8"),
    ],
)
def test_bad_settings_are_named(key, settings, cause):
    with pytest.raises(InputError, match=cause):
        edge_map(survey(), key, settings)


def test_progress_rises_and_cancels():
    shares = []
    edge_map(survey(noise=3), "tilt", DENOISE, shares.append)
    assert (np.diff(shares) >= -1e-9).all() and shares[-1] == 1

    def cancel(share):
        if share > 0.4:
            raise Cancelled

    with pytest.raises(Cancelled):
        edge_map(survey(), "mgthg", progress=cancel)
