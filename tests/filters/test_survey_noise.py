"""Smooth noise, stripes and resampling, as delivered grids have them."""

import numpy as np
import pytest
from scipy import ndimage

from filter_cases import survey
from isogal.core.filters.edges import EdgeSettings, edge_map
from isogal.core.filters.pole import PoleSettings, reduce_to_pole
from isogal.core.filters.transforms import Direction, continue_grid, derivative
from isogal.core.filters.vertical import FFT
from isogal.core.grid import Grid

Y, X = np.indices((140, 140)) - 70.0
ACROSS = 0.9 * X + 0.436 * Y  # cells from a contact
DENOISE = EdgeSettings(denoise=True)


def contact(noise=0.0, depth=4.0):
    return Grid(100 / np.pi * np.arctan(ACROSS / depth) + noise, (0, 50, 0, 0, 0, -50))


def smooth(width, seed=0):
    values = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=X.shape), width)
    return values / values.std()


def stripes(strike, seed=0):
    """Level errors of lines four cells apart."""
    distance = X * np.cos(np.radians(strike)) + Y * np.sin(np.radians(strike))
    levels = np.random.default_rng(seed).normal(size=60)
    return ndimage.map_coordinates(levels, [distance / 4 + 30])


def scores(result):
    marked, near = result.grid.values > 0.5, np.abs(ACROSS) <= 3
    return near[marked].mean(), (marked & near).any(axis=1).mean()


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_denoise_finds_smooth_noise_by_itself(width):
    grid = contact(smooth(width, width))
    assert scores(edge_map(grid, "mgthg"))[0] < 0.7
    result = edge_map(grid, "mgthg", DENOISE)
    assert min(scores(result)) > 0.9 and not result.messages.warnings
    assert 0.7 < float(result.messages.notes[0].split(" is ")[1].split(",")[0]) < 2


@pytest.mark.parametrize(("strike", "more"), [(0, 0), (90, 0.2), (55, 0), (130, 0.2)])
def test_stripes_are_warned_of_and_suppressed(strike, more):
    grid = contact(stripes(strike, strike) + more * smooth(1.5))
    plain = edge_map(grid, "mgthg")
    told = float(plain.messages.warnings[0].split("strike ")[1].split("°")[0])
    assert (told - strike + 90) % 180 == pytest.approx(90, abs=3) and scores(plain)[0] < 0.5
    assert min(scores(edge_map(grid, "mgthg", DENOISE))) > 0.9


@pytest.mark.parametrize(
    "make",
    [
        contact,
        lambda: contact(depth=1.5),
        lambda: contact().with_values(100 / (1 + (X / 1.5) ** 2)),
        lambda: contact().with_values(np.round(contact().values)),
        lambda: contact().with_values((5e4 + 0.37 * X).astype(np.float32)),
        lambda: survey(noise=2),
    ],
)
def test_sound_grids_raise_no_warning(make):
    assert not edge_map(make(), "thg", DENOISE).messages.warnings


@pytest.mark.parametrize(("zoom", "whole"), [(1.1, False), (2, False), (3.3, True)])
def test_nearest_neighbour_is_warned_of(zoom, whole):
    grid = survey()
    values = np.round(grid.values) if whole else grid.values
    for order, warned in ((0, True), (3, False)):
        zoomed = grid.with_values(ndimage.zoom(values, zoom, order=order))
        for result in (
            edge_map(zoomed, "thg"),
            reduce_to_pole(zoomed, PoleSettings(60)),  # after which no value repeats
            continue_grid(zoomed, -10),
        ):
            assert any("nearest neighbour" in text for text in result.messages.warnings) == warned


def test_log_tells_how_much_avgr_damps():
    sharp = contact().with_values(100 / (1 + (ACROSS / 2) ** 2))
    damped, exact = derivative(sharp, Direction.DOWN), derivative(sharp, Direction.DOWN, 1, FFT)
    told = float(damped.messages.notes[0].split(" to ")[1].split("%")[0]) / 100
    assert told == pytest.approx(damped.grid.values.std() / exact.grid.values.std(), abs=0.03)
    assert "αVGR" in edge_map(sharp, "tilt").messages.notes[-1]
    assert not exact.messages.notes
    assert not derivative(contact(depth=8), Direction.DOWN).messages.notes
