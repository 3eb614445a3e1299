"""The adaptive method against closed forms, an independent quadrature, and symmetries."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ellipk

from isogal.core.grid import Grid
from isogal.core.terrain.settings import StationFit
from terrain_cases import (
    G_MGAL,
    centred,
    correct,
    disc,
    height_on,
    hills,
    polar_on,
    polar_tc,
    surface,
)

MICROGAL = 1e-3
# A node, an edge, a cell's middle, a hair off a node, close to an edge, and nowhere special
SPOTS = np.array([[0, 0], [0, 17], [25, 25], [1e-6, -1e-6], [1.5, 20], [-112.3, 61.7]]).T


@pytest.mark.slow
@pytest.mark.parametrize("inner", [0, 2, 53.3, 170, 900])
@pytest.mark.parametrize("azimuth", [0, 0.6])
def test_sloping_plane(driver, inner, azimuth):
    slope = np.radians(30)
    dem = surface(
        lambda x, y: 3000 + np.tan(slope) * (x * np.cos(azimuth) + y * np.sin(azimuth)), 109
    )
    per_metre = G_MGAL * 2670 * (2 * np.pi - 4 * ellipk(np.sin(slope) ** 2) * np.cos(slope))
    assert per_metre * 2500 == pytest.approx(19.76168, abs=1e-5)
    result = correct(*SPOTS, None, dem, radius=2500, inner_radius=inner)
    np.testing.assert_allclose(result.tc, per_metre * (2500 - inner), atol=1.5 * MICROGAL)
    assert (result.cover == 1).all()
    assert not result.messages.warnings


@pytest.mark.parametrize("radius", [20, 180, 2000])
@pytest.mark.parametrize("above", [0.01, 1, 30, 700])
def test_station_above_flat_ground_misses_a_disc(driver, radius, above):
    dem = surface(lambda x, y: 100.0)
    result = correct(*SPOTS, 100 + above, dem, radius=radius, station_fit=StationFit.LEAVE)
    np.testing.assert_allclose(result.tc, disc(above, radius), rtol=1e-4)


def test_ship_sees_the_water_column_and_is_never_fitted(driver):
    dem = surface(lambda x, y: -2000.0, cell=1000)
    for fit in StationFit:
        result = correct([130], [420], 0.0, dem, radius=50000, station_fit=fit)
        assert result.tc[0] == pytest.approx(disc(2000, 50000, 2670 - 1030), rel=2e-5)
        assert result.dem_dz[0] == 2000


def test_flat_dry_land_below_sea_level_needs_no_correction():
    dem = surface(lambda x, y: -400.0)
    assert correct([3], [4], -400.0, dem, radius=2500, water_density=0).tc[0] == pytest.approx(
        0, abs=1e-9
    )
    assert "water density to 0" in correct([3], [4], -400.0, dem, radius=2500).messages.warnings[0]


def test_curvature_makes_a_distant_plateau_negative():
    dem = surface(lambda x, y: 400.0 * (np.hypot(x, y) > 9e4), 361, 1000)
    result = correct([0], [0], 0.0, dem, curvature=True)
    assert result.tc[0] < -0.1
    assert result.tc[0] == pytest.approx(
        polar_on(dem, 0, 0, 0, 166735, curvature=True), abs=MICROGAL
    )


@cache
def rough_quadrature(mean, inner):
    dem = centred(hills(mean=mean))
    spots = zip(*SPOTS, np.maximum(height_on(dem, *SPOTS), 0))
    return [polar_on(dem, *spot, 3500, inner=inner, curvature=True) for spot in spots]


@pytest.mark.parametrize(("mean", "inner"), [(800, 0), (800, 120), (800, 1100), (20, 0)])
@pytest.mark.slow
def test_rough_ground_and_coast_match_quadrature(driver, mean, inner):
    dem = centred(hills(mean=mean))
    height = np.maximum(height_on(dem, *SPOTS), 0)
    result = correct(*SPOTS, height, dem, radius=3500, inner_radius=inner, curvature=True)
    np.testing.assert_allclose(result.tc, rough_quadrature(mean, inner), atol=3 * MICROGAL)


@pytest.mark.slow
def test_the_three_station_fits(driver):
    dem = centred(hills())
    x, y = SPOTS
    ground = height_on(dem, x, y)
    bent, moved, left = (
        correct(x, y, ground + 4, dem, radius=2000, station_fit=f) for f in StationFit
    )
    np.testing.assert_allclose(bent.dem_dz, 4, atol=1e-3)
    np.testing.assert_allclose(moved.tc, correct(x, y, None, dem, radius=2000).tc, atol=1e-9)
    for i in (0, 2, 5):
        assert left.tc[i] == pytest.approx(
            polar_on(dem, x[i], y[i], ground[i] + 4, 2000), abs=2 * MICROGAL
        )

        def raised(east, north, i=i):
            fade = np.maximum(1 - (east**2 + north**2) / 75**2, 0)
            return height_on(dem, x[i] + east, y[i] + north) + 4 * fade**2

        assert bent.tc[i] == pytest.approx(polar_tc(raised, ground[i] + 4, 2000), abs=2 * MICROGAL)


@pytest.mark.slow
def test_drivers_agree(monkeypatch):
    pytest.importorskip("numba")
    dem = centred(hills(mean=50))
    rng = np.random.default_rng(3)
    x, y = np.hstack([SPOTS, rng.uniform(-3900, 3900, (2, 60))])
    height = np.maximum(height_on(dem, x, y), 0) + rng.normal(0, 3, len(x))
    results = []
    for mode, name in (("always", "with numba"), ("off", "with NumPy")):
        monkeypatch.setenv("ISOGAL_NUMBA", mode)
        results.append(correct(x, y, height, dem, radius=3000, curvature=True))
        assert name in results[-1].messages.notes[0]
    np.testing.assert_allclose(results[0].tc, results[1].tc, atol=5e-6)
    np.testing.assert_allclose(results[0].cover, results[1].cover, atol=5e-7)


places = st.floats(-900, 900)


@given(places, places, st.integers(0, 5))
@pytest.mark.slow
def test_hills_and_their_mirror_valleys_correct_alike(x, y, seed):
    values = hills(81, seed)
    up, down = (
        correct([x], [y], None, centred(v), radius=1000).tc[0] for v in (values, 3000 - values)
    )
    assert up > 0
    assert up == pytest.approx(down, abs=0.1 * MICROGAL)


@given(places, places, st.floats(100, 1900), st.floats(1500, 3300))
@pytest.mark.slow
def test_rings_add_up_and_scale_with_density(x, y, split, density):
    dem = centred(hills(121))
    whole = correct([x], [y], None, dem, radius=2000)
    near = correct([x], [y], None, dem, radius=split, density=density)
    far = correct([x], [y], None, dem, radius=2000, inner_radius=split, density=density)
    assert near.tc[0] + far.tc[0] == pytest.approx(whole.per_density[0] * density, abs=2 * MICROGAL)


@given(st.floats(0, 6.3), st.booleans())
def test_a_turned_or_flipped_lattice_changes_nothing(angle, flip):
    values = hills(81)
    c, s, sign = 50 * np.cos(angle), 50 * np.sin(angle), -1 if flip else 1
    turned = Grid(values, (1e5, c, -s * sign, 2e5, s, c * sign))
    a, b = (
        correct(*g.frame.xy([40.3], [38.9]), None, g, radius=1500).tc
        for g in (turned, centred(values))
    )
    assert a[0] == pytest.approx(b[0], abs=1e-8)


@pytest.mark.slow
def test_cells_four_times_as_tall_as_wide(driver):
    dem = Grid(hills(321)[::4], (-321 * 10, 20, 0, 81 * 40, 0, -80))
    height = height_on(dem, *SPOTS)
    expected = [polar_on(dem, x, y, h, 2800) for x, y, h in zip(*SPOTS, height)]
    np.testing.assert_allclose(
        correct(*SPOTS, height, dem, radius=2800).tc, expected, atol=5 * MICROGAL
    )
