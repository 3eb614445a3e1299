"""Derivatives, continuation and reduction to the pole."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from filter_cases import SURVEY, cell_centres, misfit, open_grid, survey
from isogal.core.feedback import InputError
from isogal.core.filters.pole import PoleSettings, reduce_to_pole
from isogal.core.filters.transforms import Direction, continue_grid, derivative
from isogal.core.filters.vertical import FFT
from isogal.core.grid import Grid
from support import read_raster, write_raster


def test_vertical_derivative_matches_the_analytic_one(run, shared):
    out = run("derivative", INPUT=shared("edges-synthetic/gravity.tif"), DIRECTION=2, VERTICAL=1)
    assert misfit(out.array(), read_raster(shared("edges-synthetic/gravity_dz.tif"))) < 0.01


def test_second_derivatives_obey_laplace():
    grid = survey(height=400)
    east, north, down = (derivative(grid, way, 2, FFT).grid.values for way in Direction)
    assert misfit(-east - north, down) < 0.02


@pytest.mark.parametrize(("order", "factor"), [(1, 4), (2, 12), (3, 24), (4, 24)])
def test_orders_of_a_polynomial_on_rotated_cells(order, factor):
    grid = Grid(np.zeros((40, 50)), (1000, 0.8, 0.6, 0, 0.6, -0.8))
    x, _ = grid.frame.xy(*cell_centres(grid.frame))
    values = derivative(grid.with_values(x**4), Direction.EAST, order).grid.values
    np.testing.assert_allclose(values[3:-3, 3:-3], factor * x[3:-3, 3:-3] ** (4 - order), 1e-3)


@pytest.mark.parametrize(("height", "limit"), [(500, 0.005), (0, 1e-6), (-100, 0.005)])
def test_continuation_matches_the_field_at_that_height(run, tmp_path, height, limit):
    path = write_raster(tmp_path / "a.tif", survey().values, SURVEY.transform)
    out = run("continuegrid", INPUT=path, HEIGHT=height)
    assert misfit(out.array(), survey(height=height).values) < limit
    assert not out.warnings


def test_downward_continuation_does_not_blow_up_noise():
    result = continue_grid(survey(height=400, noise=1), -400)
    truth = survey().values
    assert misfit(result.grid.values, truth) < 0.4 * misfit(survey(height=400).values, truth)
    assert "noise" in result.messages.notes[0]


def test_continuing_through_the_sources_warns():
    assert "below the top" in continue_grid(survey(), -900).messages.warnings[0]


@pytest.mark.parametrize(("dip", "azimuth", "limit"), [(63, -5, 0.03), (-12, 20, 0.3)])
def test_reduction_to_the_pole(run, shared, dip, azimuth, limit):
    path = shared(f"edges-synthetic/magnetic_i{dip}_d{azimuth}.tif")
    out = run("reducetopole", INPUT=path, INCLINATION=dip, DECLINATION=azimuth)
    assert misfit(out.array(), read_raster(shared("edges-synthetic/magnetic_pole.tif"))) < limit


def stripes(error, declination):
    """How much rougher a grid is across the declination than along it."""
    south, east = np.gradient(error)
    sin, cos = np.sin(np.radians(declination)), np.cos(np.radians(declination))
    return np.std(east * cos + south * sin) / np.std(east * sin - south * cos)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_no_stripes_from_noise_at_low_inclination(shared, seed):
    grid = open_grid(shared("edges-synthetic/magnetic_i-12_d20.tif"))
    noise = np.random.default_rng(seed).normal(0, 0.03 * np.abs(grid.values).max(), (251, 251))
    reduced = reduce_to_pole(grid.with_values(grid.values + noise), PoleSettings(-12, 20))
    truth = read_raster(shared("edges-synthetic/magnetic_pole.tif"))
    assert misfit(reduced.grid.values, truth) < 0.3
    assert stripes(reduced.grid.values - truth, 20) < 1.2  # the exact operator gives 1.7


def test_smooth_noise_is_held_back_too():
    grid = survey(inclination=10)
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=SURVEY.shape), 1.5)
    noisy = grid.with_values(grid.values + noise / noise.std() * 0.03 * np.abs(grid.values).max())
    north, east = -np.fft.fftfreq(150)[:, None], np.fft.fftfreq(170) + 1e-12
    phase = np.sin(np.radians(10)) + 1j * np.cos(np.radians(10)) * north / np.hypot(north, east)
    exact = np.fft.ifft2(np.fft.fft2(noisy.values) / phase**2).real
    ours = reduce_to_pole(noisy, PoleSettings(10)).grid.values
    assert misfit(ours, survey().values) < 0.6 * misfit(exact, survey().values)


@settings(max_examples=5)
@given(st.floats(25, 90), st.sampled_from([-1, 1]), st.floats(-180, 180))
def test_reduction_in_any_direction(dip, hemisphere, azimuth):
    grid = survey(inclination=hemisphere * dip, declination=azimuth)
    reduced = reduce_to_pole(grid, PoleSettings(hemisphere * dip, azimuth))
    assert misfit(reduced.grid.values, survey().values) < 0.03


def test_on_the_equator_it_is_bounded_and_warns():
    result = reduce_to_pole(survey(inclination=0, noise=1), PoleSettings(0))
    assert misfit(result.grid.values, survey().values) < 0.5
    assert "analytic signal" in result.messages.warnings[0]


def test_remanence(run, tmp_path):
    grid = survey(
        inclination=60, declination=10, magnetisation_inclination=-45, magnetisation_declination=140
    )
    path = write_raster(tmp_path / "a.tif", grid.values, grid.transform)
    angles = {"INCLINATION": 60, "DECLINATION": 10, "MAG_INCLINATION": -45, "MAG_DECLINATION": 140}
    assert misfit(run("reducetopole", INPUT=path, **angles).array(), survey().values) < 0.02


@pytest.mark.parametrize(
    ("settings", "cause"), [(PoleSettings(120), "impossible"), (PoleSettings(60, 0, 30), "both")]
)
def test_bad_angles_are_named(settings, cause):
    with pytest.raises(InputError, match=cause):
        reduce_to_pole(survey(), settings)


def test_a_source_of_one_cell_does_not_chequer_the_reduced_grid():
    values = np.zeros((96, 96))
    values[48, 48] = 1000.0
    reduced = reduce_to_pole(Grid(values, (0, 50, 0, 0, 0, -50)), PoleSettings(50, 30)).grid.values
    for far in (reduced[48, 73:], reduced[73:, 48]):
        assert np.abs(np.diff(far, 2)).max() < 3  # a phase that jumps leaves 30
