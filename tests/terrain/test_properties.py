"""Odd lattices, radii and positions: both drivers agree, and with an independent quadrature."""

import numpy as np
import pytest

from isogal.core.grid import Grid
from isogal.core.terrain.adaptive.pyramid import summarise
from isogal.core.terrain.masses.faces import Face
from isogal.core.terrain.settings import StationFit, Zones
from terrain_cases import correct, height_on, hills, polar_on


def odd_case(seed):
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(2, 90, 2)
    dx, dy = 10 ** rng.uniform(0, 3) * rng.choice([1, 1, 1.4, 3], 2)
    size = max(dx, dy)
    values = hills(90, seed, rng.choice([0, 20]) * size, size)[:rows, :columns]
    dem = Grid(values, (0, dx, rng.choice([0, 0.3]) * dx, 0, 0, -dy))
    u, v = rng.uniform(0, [columns - 1, rows - 1], (4, 2)).T
    u[0], v[0], u[1] = 0, rows - 1, round(u[1])
    x, y = dem.frame.xy(u.clip(1e-9, columns - 1 - 1e-9), v.clip(1e-9, rows - 1 - 1e-9))
    height = np.maximum(height_on(dem, x, y), 0) + rng.choice([0, 0.1, 3]) * size * rng.random(4)
    radius = min(size * 10 ** rng.uniform(-0.5, 2.3), 4e5)
    return (
        x,
        y,
        height,
        dem,
        {"radius": radius, "inner_radius": rng.choice([0, rng.random()]) * radius},
    )


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow
def test_odd_cases(seed, monkeypatch):
    pytest.importorskip("numba")
    x, y, height, dem, ring = odd_case(seed)
    results = []
    for mode in ("always", "off"):
        monkeypatch.setenv("ISOGAL_NUMBA", mode)
        results.append(correct(x, y, height, dem, station_fit=StationFit.LEAVE, **ring))
    np.testing.assert_allclose(results[0].tc, results[1].tc, rtol=5e-7, atol=1e-6, equal_nan=False)
    expected = polar_on(
        dem, x[3], y[3], height[3], ring["radius"], inner=ring["inner_radius"], count=600
    )
    assert results[0].tc[3] == pytest.approx(expected, rel=5e-3, abs=1e-3)
    zoned = correct(x, y, height, dem, zones=Zones(0, ring["radius"], 3, 2), **ring)
    assert np.isfinite(zoned.tc).all()


@pytest.mark.parametrize("cell", [25, 50, 70])
def test_a_regional_dem_as_fine_as_the_local_one_changes_nothing(cell):
    def slope(size, step):
        east = (np.arange(size) - (size - 1) / 2) * step
        return Grid(
            np.tile(2000 + 0.4 * east, (size, 1)),
            (-size * step / 2, step, 0, size * step / 2, 0, -step),
        )

    local, regional, at = slope(41, 50), slope(8000 // cell, cell), ([0, 990, 1040], [0, 30, -77])
    both, alone = (
        correct(*at, None, dems, radius=2500) for dems in ([local, regional], [regional])
    )
    np.testing.assert_allclose(both.tc, alone.tc, atol=0.03)
    assert (both.cover == 1).all()


@pytest.mark.parametrize("level", [1, 4])
def test_blocks_from_nodes_have_the_moments_of_their_joined_patches(level):
    heights = 2000 + np.random.default_rng(level).normal(0, 30, (33, 49)).cumsum(0).cumsum(1) / 9
    face = Face(heights.astype(np.float32), np.ones((), np.float32))
    direct, joined = summarise(face, [level])[level], summarise(face, [0, level])[level]
    for name, one, other in zip(direct._fields, direct, joined):
        np.testing.assert_allclose(one, other, rtol=1e-4, atol=0.02, err_msg=name)
