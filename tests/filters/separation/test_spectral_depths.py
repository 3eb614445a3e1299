"""The power spectrum, on simulated layers of random sources."""

import numpy as np
import pytest

from isogal.core.feedback import InputError
from isogal.core.filters.separation.ensembles import spectral_depths
from isogal.core.geodesy import Degrees
from isogal.core.grid import Grid
from isogal.core.statistics import rms
from support import write_raster

FRAME = (5e5, 100.0, 0.0, 5e6, 0.0, -100.0)
TWO = ((1500, 300.0), (300, 6.0))  # depth, and the strength of the sources


def layers(seed, which=TWO, size=256, rise=0):
    """Cut from a field twice as wide, so that it does not wrap round."""
    random, wide = np.random.default_rng(seed), 2 * size
    k = 2 * np.pi * np.hypot(np.fft.fftfreq(wide, 100)[:, None], np.fft.rfftfreq(wide, 100))
    terms = sum(
        np.fft.rfft2(random.normal(0, strength, (wide, wide))) * np.exp(-k * depth) * k**rise
        for depth, strength in which
    )
    return np.fft.irfft2(terms)[:size, :size]


@pytest.mark.parametrize("case", ["noisy", "holes", "degrees", "dipoles"])
def test_two_layers_are_found(case):
    values = layers(1, rise=case == "dipoles")
    grid = Grid(values, FRAME)
    if case == "noisy":
        values += np.random.default_rng(0).normal(500, 0.05, values.shape) + np.arange(256) / 9
    elif case == "holes":
        y, x = np.ogrid[-1:1:256j, -1:1:256j]
        values[(np.hypot(x, y) > 0.95) | (np.hypot(x - 0.2, y) < 0.15)] = np.nan
    elif case == "degrees":  # 100 m each way at 60°
        grid = Grid(values, (10, 0.001792, 0, 60.115, 0, -0.0008976), Degrees())
    found = spectral_depths(grid)
    assert [part.depth for part in found.ensembles] == pytest.approx([1500, 300], rel=0.15)
    assert found.cut == pytest.approx(2 * np.pi * 1200 / np.log(50), rel=0.15)
    assert not found.messages.warnings
    if case == "noisy":
        assert found.noise_cut == pytest.approx(2 * np.pi * 300 / np.log(6 / 0.05), rel=0.1)


@pytest.mark.slow
def test_the_stated_error_is_the_scatter():
    found = [spectral_depths(Grid(layers(s, [(400, 1)], 64), FRAME), 0) for s in range(16)]
    assert all(len(each.ensembles) == 1 and each.cut is None for each in found)
    errors = [(each.ensembles[0].depth - 400) / each.ensembles[0].sigma for each in found]
    assert 0.5 < rms(errors) < 1.6


def test_noise_has_a_level_spectrum_and_no_depth():
    found = spectral_depths(Grid(np.random.default_rng(0).normal(0, 3, (128, 100)), FRAME))
    mean = np.average(found.spectrum.power, weights=found.spectrum.samples)
    assert mean == pytest.approx(9 * 100**2, rel=0.1)
    assert not found.ensembles and "no straight part" in found.messages.warnings[0]
    with pytest.raises(InputError, match="flat"):
        spectral_depths(Grid(np.ones((20, 20)), FRAME))


@pytest.mark.slow
def test_the_table_the_plot_and_the_cut_that_the_regional_takes(run, tmp_path):
    deep, shallow = layers(2, TWO[:1]), layers(3, TWO[1:])
    path = write_raster(tmp_path / "two.tif", deep + shallow, FRAME)
    result = run("spectrum", INPUT=path, REPORT=tmp_path / "spectrum.html")
    assert [result["DEEP"], result["SHALLOW"]] == pytest.approx([1500, 300], rel=0.15)
    rows = result.column("depth") == result["SHALLOW"]
    slope = np.polyfit(result.column("wavenumber")[rows], result.column("ln_power")[rows], 1)[0]
    assert -slope / (4 * np.pi) == pytest.approx(0.3, rel=0.1)  # km
    assert "<img" in (tmp_path / "spectrum.html").read_text(encoding="utf-8")
    residual = run("regionalresidual", INPUT=path, METHOD=2).array()
    assert rms((residual - shallow)[30:-30, 30:-30]) < 0.15 * deep.std()
