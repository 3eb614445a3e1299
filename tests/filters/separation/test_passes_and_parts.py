"""Passes, regional and residual, and pseudo-gravity, against closed forms and Oasis montaj."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from osgeo import gdal
from qgis.core import QgsProcessingException

from isogal.algorithms.framework.stored_records import band_record
from isogal.core.feedback import InputError
from isogal.core.filters.separation.integral import pseudo_gravity, vertical_integral
from isogal.core.filters.separation.passes import band_pass, directional_filter, dominant_strike
from isogal.core.filters.separation.regional import RegionalMethod, regional_residual
from isogal.core.geodesy import Degrees, LocalPlane
from isogal.core.grid import Grid
from isogal.core.statistics import rms
from support import write_raster

SIZE = 160
NORTH_UP = (-8000.0, 100.0, 0.0, 8000.0, 0.0, -100.0)
IN_UTM = (492e3, 100.0, 0.0, 5008e3, 0.0, -100.0)
INSIDE = np.s_[40:-40, 40:-40]
FRAMES = {
    "plain": (NORTH_UP, None),
    "turned": ((0.0, 80.0, 60.0, 0.0, 60.0, -80.0), None),
    "degrees": ((10.0, 0.0016, 0.0, 60.0, 0.0, -0.001), Degrees()),
}


def made(field, kind="plain"):
    """A grid of `field(east, north)`, and those coordinates, in metres from its middle."""
    frame = Grid(np.zeros((SIZE, SIZE)), *FRAMES[kind]).frame
    x, y = frame.xy(*np.meshgrid(np.arange(SIZE), np.arange(SIZE)))
    middle = frame.xy(*frame.centre)
    if frame.projection is None:
        x, y = x - middle[0], y - middle[1]
    else:
        x, y = LocalPlane(*middle).from_lonlat(x, y)
    return Grid(field(x, y), *FRAMES[kind]), x, y


def wave(x, y, length, strike=25.0):
    across = x * np.cos(np.radians(strike)) - y * np.sin(np.radians(strike))
    return np.sin(2 * np.pi * across / length + 0.4)


def point_mass(x, y, depth):
    return depth / (x * x + y * y + depth**2) ** 1.5


def dipole(x, y, depth, inclination=90.0, declination=0.0):
    """In nT, of 1e9 A m² along the field."""
    dip, azimuth = np.radians([inclination, declination])
    along = np.cos(dip) * (x * np.sin(azimuth) + y * np.cos(azimuth)) - np.sin(dip) * depth
    squared = x * x + y * y + depth**2
    return 1e11 * (3 * along**2 / squared - 1) / squared**1.5


@pytest.mark.parametrize("kind", FRAMES)
@pytest.mark.parametrize(("length", "gain"), [(500, 1 / 257), (1000, 0.5), (2000, 256 / 257)])
def test_a_sine_wave_gets_butterworths_gain(kind, length, gain):
    grid, x, y = made(lambda x, y: wave(x, y, length) + 40 + x / 500, kind)
    low, high = band_pass(grid, 1000).grid.values, band_pass(grid, None, 1000).grid.values
    assert np.abs(low - gain * wave(x, y, length) - 40 - x / 500)[INSIDE].max() < 0.01
    assert np.abs(high - (1 - gain) * wave(x, y, length))[INSIDE].max() < 0.01


def test_a_band_keeps_its_wave_around_a_hole():
    grid, x, y = made(lambda x, y: sum(wave(x, y, n, n / 20) for n in (300, 1200, 6000)))
    hole = np.hypot(x, y) < 500
    grid.values[hole] = np.nan
    result = band_pass(grid, 600, 2400)
    assert np.array_equal(np.isnan(result.grid.values), hole) and not result.messages.warnings
    away = np.where(np.hypot(x, y) > 2000, result.grid.values - wave(x, y, 1200, 60), 0)
    assert np.abs(away[INSIDE]).max() < 0.05


@settings(max_examples=8)
@given(st.integers(0, 99), st.floats(250, 900), st.floats(-180, 180))
def test_the_parts_add_up_to_the_grid(seed, cut, strike):
    grid = Grid(np.random.default_rng(seed).normal(50, 1, (24, 31)), NORTH_UP)
    bands = [band_pass(grid, *cuts) for cuts in ((None, cut), (cut, 2 * cut), (2 * cut, None))]
    fans = [directional_filter(grid, strike, keep) for keep in (True, False)]
    for parts in (bands, fans):
        assert sum(part.grid.values for part in parts) == pytest.approx(grid.values)


def test_cuts_that_cannot_work_are_named():
    grid = Grid(np.random.default_rng(0).normal(size=(30, 30)), NORTH_UP)
    for cuts, words in (((900, 300), "Swap"), ((None, 5), "in metres"), ((None, None), "Give")):
        with pytest.raises(InputError, match=words):
            band_pass(grid, *cuts)
    for cuts, words in (((5, None), "does little"), ((None, 9e3), "wide"), ((500, 600), "narrow")):
        assert words in band_pass(grid, *cuts).messages.warnings[0]


def test_oasis_montaj_agrees(shared):
    path = shared("grids/oasis_filters.nc")
    theirs = {
        name: gdal.Open(f'NETCDF:"{path}":filter_{name}').ReadAsArray()
        for name in ("data", "lp10", "hp10", "rtp", "pg")
    }
    grid = Grid(theirs["data"], NORTH_UP)
    for name, cuts in (("lp10", (1000, None)), ("hp10", (None, 1000))):
        difference = band_pass(grid, *cuts, order=None).grid.values - theirs[name]
        assert np.abs(difference[10:-10, 10:-10]).max() < 1e-4  # Oasis wraps the edges round
    ours = pseudo_gravity(grid.with_values(theirs["rtp"])).grid.values
    assert np.corrcoef(ours.ravel(), theirs["pg"].ravel())[0, 1] > 0.9


@pytest.mark.parametrize("kind", FRAMES)
def test_one_strike_is_found_and_removed(kind):
    grid, x, y = made(lambda x, y: 2 * wave(x, y, 700, 30) + wave(x, y, 900, 100), kind)
    assert dominant_strike(grid) == pytest.approx(30, abs=1)
    left = directional_filter(grid, 30).grid.values
    assert rms((left - wave(x, y, 900, 100))[INSIDE]) < 0.03
    halved = directional_filter(grid, 120, keep=True).grid.values
    assert rms((halved - 0.5 * wave(x, y, 900, 100))[INSIDE]) < 0.03


def test_long_waves_of_that_strike_can_be_spared():
    grid, x, y = made(lambda x, y: wave(x, y, 400, 0) + wave(x, y, 4000, 0))
    left = directional_filter(grid, 0, longest=1200).grid.values
    assert np.abs(left - wave(x, y, 4000, 0))[INSIDE].max() < 0.05


def test_a_polynomial_is_not_bent_by_a_body():
    bowl, x, y = made(lambda x, y: -80 + x / 900 + x * y / 2e7 - (y / 5000) ** 2, "turned")
    body = 10 * np.exp(-((x - 2000) ** 2 + y**2) / 1500**2)
    grid = bowl.with_values(np.where(x + y < 9000, bowl.values + body, np.nan))
    parts, plain = regional_residual(grid), regional_residual(grid, robust=False)
    assert np.nanmax(np.abs(parts.residual.values - body)) < 0.02
    assert np.array_equal(np.isnan(parts.regional.values), np.isnan(grid.values))
    assert rms(plain.residual.values - body) > 0.2
    for term in (1, x, x * y, y * y):  # the normal equations
        assert abs(np.nanmean(plain.residual.values * term)) < 1e-9 * rms(term)


def test_the_regional_by_continuation_and_by_wavelength():
    grid, x, y = made(lambda x, y: 1e6 * point_mass(x, y, 400))
    upward = regional_residual(grid, RegionalMethod.UPWARD, 300)
    assert np.abs(upward.regional.values - 1e6 * point_mass(x, y, 700)).max() < 0.002
    grid, x, y = made(lambda x, y: wave(x, y, 500) + wave(x, y, 5000, 70))
    long = regional_residual(grid, RegionalMethod.WAVELENGTH, 1500)
    assert np.abs(long.residual.values - wave(x, y, 500))[INSIDE].max() < 0.01


@pytest.mark.parametrize("kind", FRAMES)
def test_a_dipole_becomes_a_point_mass(kind):
    grid, x, y = made(lambda x, y: dipole(x, y, 500) + 30 + x / 100, kind)
    gravity = 6.6743e-11 * 1e9 * 250 * point_mass(x, y, 500) * 1e5
    assert np.abs(pseudo_gravity(grid, 250).grid.values - gravity).max() < 0.005 * gravity.max()
    integral = 1e11 * point_mass(x, y, 500)
    assert np.abs(vertical_integral(grid).grid.values - integral).max() < 0.005 * integral.max()


def test_pseudogravity_reduces_to_the_pole_first(run, tmp_path):
    grid, x, y = made(lambda x, y: dipole(x, y, 500, -50, 20))
    path = write_raster(tmp_path / "tmi.tif", grid.values, IN_UTM)
    result = run("pseudogravity", INPUT=path, INCLINATION=-50, DECLINATION=20)
    gravity = 6.6743e-11 * 1e9 * 100 * point_mass(x, y, 500) * 1e5
    assert np.abs(result.array() - gravity).max() < 0.02 * gravity.max()
    assert band_record(result["OUTPUT"], 1)[0].unit == "mGal" and not result.warnings
    with pytest.raises(QgsProcessingException, match="needs a magnetic anomaly"):
        run("pseudogravity", INPUT=result["OUTPUT"])
    again = run("pseudogravity", INPUT=result["OUTPUT"], RESULT=1)
    assert band_record(again["OUTPUT"], 1)[0].unit == "mGal × m"


def test_the_algorithms_with_their_defaults(run, tmp_path):
    grid, x, y = made(lambda x, y: wave(x, y, 1500, 40) + 20 + x / 1000)
    path = write_raster(tmp_path / "waves.tif", grid.values, IN_UTM)
    assert rms((run("bandpass", INPUT=path).array() - wave(x, y, 1500, 40))[INSIDE]) < 0.02
    assert rms((run("directionalfilter", INPUT=path).array() - 20 - x / 1000)[INSIDE]) < 0.1
    for method in range(3):
        parts = run("regionalresidual", INPUT=path, METHOD=method, REGIONAL=tmp_path / "r.tif")
        assert parts.array() + parts.array("REGIONAL") == pytest.approx(grid.values, abs=1e-4)
        assert np.corrcoef(parts.array().ravel(), wave(x, y, 1500, 40).ravel())[0, 1] > 0.9
