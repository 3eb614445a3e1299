"""The stated error against the real one, and warnings that name the setting that mends them."""

import numpy as np
import pytest
from osgeo import gdal
from scipy.ndimage import gaussian_filter

from isogal.core.grid import Grid
from isogal.core.terrain.gridded import terrain_correction_grid
from isogal.core.terrain.masses.bodies import Bodies, Outline
from isogal.core.terrain.settings import StationFit, TerrainSettings, Voids
from support import rms
from terrain_cases import centred, circle, correct, height_on, hills, surface


def degraded(dem, factor, sigma=0.0, correlation=0.0):
    """Averaged into coarser cells, with an error that is correlated over so many of those."""
    rows, columns = (size // factor for size in dem.values.shape)
    values = dem.values[: rows * factor, : columns * factor].reshape(rows, factor, columns, factor)
    noise = gaussian_filter(np.random.default_rng(1).normal(size=(rows, columns)), correlation)
    frame = dem.frame.part((rows, columns), 0, 0, factor, factor)
    return Grid(values.mean((1, 3)) + sigma * noise / noise.std(), frame.transform)


def cut(dem, start, stop):
    part = slice(start, stop)
    return Grid(dem.values[part, part], dem.frame.window(part, part).transform)


def real_dem(path):
    dataset = gdal.Open(str(path))
    values = np.frombuffer(dataset.ReadRaster(buf_type=gdal.GDT_Float32), np.float32)
    values = np.where(np.abs(values) < 9000, values, 0).reshape(dataset.RasterYSize, -1)
    dem = Grid(values, dataset.GetGeoTransform())
    return cut(dem, 1000, 1700) if len(values) > 2000 else dem


def real_over_stated(dem, x, y, height, radius, **settings):
    settings = {"radius": radius, "water_density": 0, **settings}
    truth, ratios = correct(x, y, height, dem, **settings).tc, []
    for factor, sigma, correlation, told in (
        (4, 0, 0, None),
        (8, 0, 0, None),
        (1, 6, 0, 6),
        (1, 6, 2, None),
        (3, 8, 1.5, 8),
    ):
        worse = degraded(dem, factor, sigma, correlation)
        result = correct(x, y, height, worse, dem_error=told, **settings)
        ratios.append(rms(result.tc - truth) / rms(result.sigma))
    return np.array(ratios)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("folder", "name", "radius"),
    [("terrain-wellington", "dem_8m.tif", 2000), ("terrain-benchmark", "dem.tif", 5000)],
)
def test_sigma_is_true_on_real_terrain(shared, folder, name, radius):
    dem = real_dem(shared(f"{folder}/{name}"))
    table = np.genfromtxt(shared(f"{folder}/stations.csv"), delimiter=",", names=True)
    table = table[:: 1 + len(table) // 100]
    ratios = real_over_stated(dem, table["x"], table["y"], table["height"], radius)
    assert ((ratios > 0.5) & (ratios < 2)).all(), ratios


@pytest.mark.slow
@pytest.mark.parametrize("fit", [StationFit.BEND_DEM, StationFit.LEAVE])
def test_sigma_is_true_on_simulated_terrain(fit):
    dem, (x, y) = (
        centred(hills(256, 7, relief=90), 30),
        np.random.default_rng(2).uniform(-2e3, 2e3, (2, 80)),
    )
    ratios = real_over_stated(dem, x, y, height_on(dem, x, y), 1500, station_fit=fit)
    assert ((ratios > 0.4) & (ratios < 2)).all(), ratios


def test_sigma_holds_the_relief_that_a_coarse_regional_dem_hides(shared):
    dem = real_dem(shared("terrain-benchmark/dem.tif"))
    x, y = dem.frame.xy(*np.random.default_rng(2).uniform(340, 360, (2, 12)))
    more = {"radius": 15000, "inner_radius": 1000}
    result = correct(x, y, None, [cut(dem, 315, 385), degraded(dem, 20)], **more)
    assert 0.5 < rms(result.tc - correct(x, y, None, dem, **more).tc) / rms(result.sigma) < 2


def test_a_blunder_widens_its_own_sigma_only():
    rng, dem = np.random.default_rng(0), centred(hills(relief=30))
    x, y = rng.uniform(-1500, 1500, (2, 40))
    height = height_on(dem, x, y) + rng.normal(0, 3, 40)
    sound, spoilt = (
        correct(x, y, height + miss * (x == x[0]), dem, radius=900) for miss in (0, 150)
    )
    assert rms(sound.dem_error) == pytest.approx(3, rel=0.3)
    np.testing.assert_allclose(spoilt.sigma[1:], sound.sigma[1:], rtol=0.5)
    assert abs(spoilt.tc[0] - sound.tc[0]) < 3 * spoilt.sigma[0]
    assert spoilt.off_dem.tolist() == [True] + [False] * 39


def warnings(*arguments, **settings):
    return correct(*arguments, **{"radius": 2500, **settings}).messages.warnings


BASIN = surface(lambda x, y: np.minimum(np.hypot(x, y) / 5 - 200, 150))


def test_an_enclosed_basin_is_no_sea():
    for x in (1100, 0):  # on its shore, and afloat
        (warning,) = warnings([x], [0], None, BASIN, radius=1800)
        assert "enclosed basin" in warning
        assert "DRY_LAND" in warning
    on_floor = warnings([0], [0], [-200], BASIN)
    assert len(on_floor) == 2
    assert all("DRY_LAND" in warning for warning in on_floor)
    assert not warnings([0], [0], [-200], BASIN, Bodies(dry_land=[Outline([circle(1200)])]))
    assert not warnings([0], [0], None, BASIN, Bodies([Outline([circle(1200)], level=-50)]))
    assert not warnings([0], [0], [-200], BASIN, water_density=0)
    messages = terrain_correction_grid(
        [BASIN], TerrainSettings(radius=900), (-2e3, -2e3, 2e3, 2e3), 1000
    )[1]
    assert "enclosed basin" in messages.warnings[0]


def test_a_bay_with_a_narrow_mouth_and_a_pond_by_the_coast_are_sound():
    bay = BASIN.values.copy()
    bay[60, 60:] = np.minimum(bay[60, 60:], 0)  # as a DEM of the land stores water
    assert not warnings([0], [-1100], None, BASIN.with_values(bay), radius=1800)
    coast = surface(lambda x, y: np.where(np.hypot(x - 1200, y) < 200, -2.0, 0.2 * x))
    assert not warnings([20, -300], [0, 0], None, coast)


def test_an_undeclared_code_is_not_deep_sea():
    values = hills(mean=900)
    values[:, :40] = -999
    assert "holds -999" in warnings([0], [0], None, centred(values))[0]


def test_no_data_that_begins_at_sea_level_looks_like_sea():
    values = hills(mean=60, relief=80)
    island = centred(np.where(values > 0, values, np.nan))
    (x,), (y,) = island.frame.xy(*np.argwhere(values[60:100, 60:100] > 40)[:1, ::-1].T + 60)
    assert any("VOIDS" in warning for warning in warnings([x], [y], None, island))
    assert not warnings([x], [y], None, island, voids=Voids.SEA_LEVEL)
    assert not warnings([x], [y], None, [island, centred(hills(41, mean=-500), 400)])
    for ground in (hills(), hills(mean=2, relief=0.3)):  # voids in hills, and in a lowland
        ground[30:70, 90:120] = np.nan
        assert not warnings([0], [0], None, centred(ground))


@pytest.mark.parametrize(("offset", "cause"), [(300, "airborne"), (-250, "mine"), (47, "GEOID")])
def test_stations_off_the_ground_are_told_to_leave_both(offset, cause):
    dem, (x, y) = centred(hills()), np.random.default_rng(0).uniform(-900, 900, (2, 6))
    (warning,) = warnings(x, y, height_on(dem, x, y) + offset, dem)
    assert cause in warning
    assert 'STATION_FIT) to "Leave both"' in warning
    assert not warnings(x, y, height_on(dem, x, y) + offset, dem, station_fit=StationFit.LEAVE)


def test_swapped_dems_are_warned_of():
    fine, coarse = centred(hills()), centred(hills(41), 400)
    assert not warnings([0], [0], None, [fine, coarse])
    assert "regional DEM is finer" in warnings([0], [0], None, [coarse, fine])[0]
