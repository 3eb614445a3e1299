"""Equivalent sources against the closed form of buried masses."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from isogal.core.feedback import Cancelled, InputError, Messages
from isogal.core.filters.edges import edge_map
from isogal.core.gridding.scattered import GriddingSettings, grid_points
from isogal.core.gridding.sources.blocks import BlockTree
from isogal.core.gridding.sources.checks import check_neighbours, heights_matter
from isogal.core.gridding.sources.gridded import SourceSettings, grid_sources
from isogal.core.gridding.sources.model import fit_sources
from isogal.core.gridding.sources.tiles import cover
from isogal.core.statistics import rms


def field_of(east, north, height, mass):
    def field(x, y, z):
        dx, dy, dz = (np.subtract.outer(a, b) for a, b in ((x, east), (y, north), (z, height)))
        return (dz / (dx * dx + dy * dy + dz * dz) ** 1.5) @ mass

    return field


def ground(x, y):
    return 300 + 220 * np.sin(x / 400 + np.sin(y / 1500)) + 80 * np.cos(y / 500)


def stations(random, count, width=5000):
    x, y = random.uniform(0, width, (2, count))
    return x, y, ground(x, y)


def scattered_masses(random, top, count=400):
    east, north = random.uniform(-2500, 7500, (2, count))
    return field_of(east, north, top(east, north), random.normal(0, 1e6, count))


def cells(grid):
    rows, columns = grid.values.shape
    return grid.frame.xy(*np.meshgrid(np.arange(columns), np.arange(rows)))


BODY = field_of([2500.0], [2500.0], [-900.0], [1e7])


@pytest.mark.slow
def test_ridges_and_valleys_leave_no_false_edges():
    east, north = (a.ravel() for a in np.mgrid[1600:4500:200, 1600:4500:200].astype(float))
    slab = field_of(east, north, np.full(east.size, -300.0), np.full(east.size, 1e5))
    random = np.random.default_rng(0)
    x, y = np.mgrid[0:6001:200, 0:6001:200].reshape(2, -1) + random.uniform(-60, 60, (2, 961))
    z = ground(1.8 * x, y)
    values = slab(x, y, z) + random.normal(0, 0.01, 961)

    def edges(grid):
        """The shares of MGTHG's ridges that are off the outline, and of the outline found."""
        x, y = cells(grid)
        ring = np.maximum(np.abs(x - 3000), np.abs(y - 3000))
        ridges = (edge_map(grid, "mgthg").grid.values > 0.5) & (ring < 2500)
        true = ridges & (np.abs(ring - 1500) < 500)
        sectors = np.unique(np.floor(np.degrees(np.arctan2(y - 3000, x - 3000))[true] / 10) % 36)
        return 1 - true.sum() / ridges.sum(), len(sectors) / 36

    plain = edges(grid_points(x, y, values, None, GriddingSettings(75)).grid)
    level = edges(grid_sources(x, y, z, values, None, SourceSettings(cell_size=75)).grid)
    assert plain[0] > 0.2
    assert level[0] < 0.02 and level[1] > 0.9


@pytest.mark.slow
@pytest.mark.parametrize("top", [lambda x, y: 0 * x - 600, lambda x, y: ground(x, y) - 400])
def test_the_stated_error_is_true_over_deep_and_draped_sources(top):
    ratios = []
    for seed in range(3):
        random = np.random.default_rng(seed)
        field, (x, y, z) = scattered_masses(random, top), stations(random, 240, 4000)
        smooth = 0.03 * np.sin(x / 300 + seed) * np.cos(y / 350)  # a correlated error
        model = fit_sources(x, y, z, field(x, y, z) + smooth + random.normal(0, 0.1, 240))
        at = (*random.uniform(0, 4000, (2, 400)), np.full(400, 650.0))
        value, sigma = model.predict_with_error(*at)
        assert rms(value - field(*at)) < 0.3 * field(*at).std()
        ratios.append((value - field(*at)) / sigma)
    assert 0.6 < rms(ratios) < 1.5


def test_the_cross_validated_error_is_that_of_new_points():
    random = np.random.default_rng(4)
    field, places = scattered_masses(random, lambda x, y: 0 * x - 600), stations(random, 900)
    values = field(*places) + random.normal(0, 0.2, 900)
    model = fit_sources(*(axis[:240] for axis in (*places, values)))
    missed = rms(model.predict(*places)[240:] - values[240:])
    assert model.cross_validated_error == pytest.approx(missed, rel=0.3)
    assert model.noise[0] == pytest.approx(0.2, rel=0.35)


@pytest.mark.slow
def test_surveys_get_their_own_offset_and_noise():
    errors = []
    for seed in range(8):
        random, flown = np.random.default_rng(seed), np.arange(160) % 2
        x, y, z = stations(random, 160)
        z = z + 300 * flown
        values = BODY(x, y, z) + 25 * flown + random.normal(0, np.where(flown, 0.5, 0.05))
        model = fit_sources(x, y, z, values, flown)
        assert model.noise == pytest.approx([0.05, 0.5], rel=0.6)
        assert model.predict(2500, 2500, 700) == pytest.approx(BODY(2500, 2500, 700), abs=0.2)
        errors.append((model.offsets[0][1] - 25) / model.offsets[1][1])
    assert 0.4 < rms(errors) < 1.8


def test_blunders_are_named_and_leave_no_mark():
    random = np.random.default_rng(1)
    x, y, z = stations(random, 240)
    values = BODY(x, y, z) + random.normal(0, 0.03, 240)
    values[:3] += [200, -5, 2]
    result = grid_sources(x, y, z, values, settings=SourceSettings(600))
    (warning,) = result.messages.warnings
    assert "At 3 places" in warning and f"{x[0]:.7g}" in warning
    assert rms(result.grid.values - BODY(*cells(result.grid), np.array(600))) < 0.06


@pytest.mark.slow
def test_the_simulated_flight_lines(shared):
    from support import read_raster

    lines = np.loadtxt(shared("airborne-simulated/lines.csv.gz"), delimiter=",", skiprows=1)
    x, y, z, values = lines[:, [1, 2, 3, 5]].T
    model = fit_sources(x, y, z, values, spacing=300)
    rows, columns = np.mgrid[10:391:5, 10:391:5]  # from 500 m inside the frame
    value, sigma = model.predict_with_error(490e3 + 50 * columns, 7020e3 - 50 * rows, 150)
    errors = value - read_raster(shared("airborne-simulated/true_field.tif"))[rows, columns]
    assert errors.std() < 1.3 and 0.5 < errors.std() / rms(sigma) < 2


def test_the_result_follows_the_unit_and_not_the_order_or_origin():
    x, y, z = stations(np.random.default_rng(2), 80)
    values, at = BODY(x, y, z), np.array([[1000.0, 2500], [2000, 2600], [700, 700]])
    plain = fit_sources(x, y, z, values, spacing=600).predict(*at)
    moved = fit_sources(x[::-1] + 5e5, y[::-1], z[::-1] - 3000, 1e3 * values[::-1], spacing=600)
    assert moved.predict(at[0] + 5e5, at[1], at[2] - 3000) == pytest.approx(1e3 * plain, rel=1e-3)
    total = fit_sources(list(x), list(y), list(z), list(values + 5e4), spacing=600).predict(*at)
    assert total - 5e4 == pytest.approx(plain, abs=0.05)
    assert fit_sources(x, y, z, np.full(80, 7.0)).predict(*at) == pytest.approx(7.0)


@settings(max_examples=10)
@given(st.integers(0, 999), st.integers(10, 1500), st.integers(1, 3))
def test_blocks_hold_each_point_once_and_tiles_cover_all(seed, count, surveys):
    random = np.random.default_rng(seed)
    places, values = np.round(random.normal(0, 10, (count, 3)) ** 3), random.normal(size=count)
    blocks = BlockTree.of_points(places, values, np.arange(count) % surveys, 5.0)
    tiles = cover(places[:, :2], 50, 5.0)
    assert sum(tile.weight(places[:, :2]) for tile in tiles).min() > 0.2
    rows = blocks.around(tiles[0].centre, tiles[0].reach, 60)
    assert len(rows) <= 60 and blocks.count[rows].sum() == count
    assert blocks.count[rows] @ blocks.value[rows] == pytest.approx(values.sum())


@pytest.fixture(scope="module")
def survey():
    x, y, z = stations(np.random.default_rng(3), 70)
    return np.array([x, y, z, BODY(x, y, z)])


def warnings(table, level=None, **more):
    settings = SourceSettings(level, 400)
    return " ".join(grid_sources(*table, settings=settings, **more).messages.warnings)


def test_levels_that_mislead(survey):
    assert not warnings(survey)
    assert "far above" in warnings(survey, 5000)
    assert "below most points" in warnings(survey, -300)
    with pytest.raises(InputError, match="below the sources"):
        warnings(survey, -9000)


def test_a_given_noise_smooths_and_a_given_depth_is_the_shallowest(survey):
    close, smooth = (fit_sources(*survey, noise=noise, depth=250) for noise in (0.01, 2.0))
    assert smooth.noise == pytest.approx([2.0]) and smooth.prior.layers.depths[0] == 250
    misses = [rms(model.predict(*survey[:3]) - survey[3]) for model in (close, smooth)]
    assert misses[0] < 0.02 and misses[1] > 0.2


def test_repeated_and_incomplete_points(survey):
    assert "70 points repeated" in warnings(np.hstack([survey, survey]))
    shifted = survey + np.array([[0], [0], [0], [3]])
    assert "other datums" in warnings(np.hstack([survey, shifted]))
    holed = survey.copy()
    holed[2, :4] = np.nan
    assert warnings(holed) == "4 points with no height: left out."
    holed[2, :4] = *survey[2, :3], 9000
    result = grid_sources(*holed)
    assert "such as 9000 m" in result.messages.warnings[0] and result.level < 700
    with pytest.raises(InputError, match="at least 10"):
        warnings(survey[:, :6])


def test_mixed_units(survey):
    x, y, z, values = np.hstack([survey, survey + np.array([[30], [0], [0], [0]])])
    second = np.arange(140) >= 70
    with pytest.raises(InputError, match="units differ"):
        warnings([x, y, z, values * np.where(second, 10, 1)], survey=second)
    assert "feet" in warnings([x, y, z / np.where(second, 0.3048, 1), values], survey=second)
    assert "mixes units" in warnings([x, y, z, values * np.where(second, 1000, 1)])
    with pytest.raises(InputError, match="absolute gravity"):
        warnings([x, y, z, values + 980e3 - 0.3086 * z])


def test_mixed_units_and_zero_heights_within_one_survey():
    random = np.random.default_rng(0)
    x, y, z = stations(random, 900)
    values, some = BODY(x, y, z) + random.normal(0, 0.05, 900), random.random(900) < 0.2

    def told(height, values):
        messages = Messages()
        check_neighbours(np.column_stack([x, y, height, values]), 170.0, messages)
        return " ".join(messages.warnings)

    assert not told(z, values) and not told(np.maximum(z - 150, 0), values - 2)  # a coast
    assert "feet" in told((z + 600) / np.where(some, 0.3048, 1), values)
    assert "exactly 0" in told(np.where(some, 0, z), values)
    assert "10 times" in told(z, np.where(some, 10, 1) * values)
    assert "1,000 times" in told(z, np.where(x > 2500, 1000, 1) * values)


def test_progress_rises_and_cancels(survey):
    shares = []
    asked = SourceSettings(errors=True, derivative=True)
    grid_sources(*survey, settings=asked, progress=shares.append)
    assert np.diff(shares).min() > -1e-9 and shares[-1] == pytest.approx(1)

    def cancel(share):
        if share > 0.3:
            raise Cancelled

    with pytest.raises(Cancelled):
        grid_sources(*survey, progress=cancel)


def test_heights_matter_against_the_spacing():
    heights = [*np.linspace(100, 200, 50), np.nan, 9000]
    assert heights_matter(heights, 300) and not heights_matter(heights, 3000)
    assert not heights_matter([np.nan], 1)
