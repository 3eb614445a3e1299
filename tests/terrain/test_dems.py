"""DEMs as they come: in degrees, two at once, with voids, cut short, and larger than one tile."""

import numpy as np
import pytest
from pyproj import Geod

from isogal.core.feedback import Cancelled, InputError
from isogal.core.geodesy import Degrees
from isogal.core.grid import Frame, Grid
from isogal.core.terrain.adaptive import method as adaptive
from isogal.core.terrain.correction import terrain_correction
from isogal.core.terrain.settings import TerrainSettings, Voids
from terrain_cases import centred, correct, height_on, hills, polar_on, polar_tc, surface

X, Y = np.array([[10.0, 400, -700], [-20, 650, 300]])


@pytest.mark.parametrize("latitude", [0, -43, 78])
@pytest.mark.slow
def test_degrees_out_to_the_cap_radius(latitude):
    width = 0.02 / np.cos(np.radians(latitude))
    dem = Grid(
        hills(201, relief=700, mean=0),
        (180 - 100 * width, width, 0, latitude + 2, 0, -0.02),
        Degrees(),
    )
    lon, lat = -179.987, latitude + 0.013

    def ground(east, north):
        start = np.full(east.shape, lon), np.full(east.shape, lat)
        bearing = np.degrees(np.arctan2(east, north))
        return height_on(dem, *Geod(ellps="GRS80").fwd(*start, bearing, np.hypot(east, north))[:2])

    result = correct([lon], [lat], None, dem, curvature=True)
    expected = polar_tc(ground, result.height[0], 166735, curvature=True, count=700)
    assert result.tc[0] == pytest.approx(expected, abs=0.004)
    assert result.cover[0] == 1


def test_a_global_grid_has_no_seam():
    values = np.tile(hills(360, relief=500, mean=3000), (1, 2))
    seam_here = Grid(values, (-180, 0.5, 0, 90, 0, -0.5), Degrees())
    seam_away = Grid(np.roll(values, 360, axis=1), (0, 0.5, 0, 90, 0, -0.5), Degrees())
    a, b = (correct([179.9, -179.8], [10, 11], None, dem) for dem in (seam_here, seam_away))
    np.testing.assert_allclose(a.tc, b.tc, atol=1e-6)
    assert (a.cover == 1).all()


def test_degrees_at_a_pole_are_refused():
    dem = Grid(hills(100), (0, 0.1, 0, 90, 0, -0.02), Degrees())
    with pytest.raises(InputError, match="polar stereographic"):
        correct([5], [89.2], None, dem)


@pytest.mark.parametrize("turn", [0, 0.5])
@pytest.mark.slow
def test_local_dem_wins_and_the_regional_fills_the_rest(driver, turn):
    regional = centred(hills(61, 1, relief=120), 400)
    c, s = 20 * np.cos(turn), 20 * np.sin(turn)
    local = Grid(np.zeros((151, 151)), (33 - 75 * (c + s), c, s, 7 - 75 * (s - c), s, -c))
    x, y = local.frame.xy(*np.meshgrid(np.arange(151), np.arange(151)))
    detail = hills(151, 2, 0, 40) * np.outer(np.hanning(151), np.hanning(151))
    local = local.with_values(height_on(regional, x, y) + detail)
    local.values[:20, :30] = np.nan
    stations = np.append(X, [1600, 3000]), np.append(Y, [100, 200])
    result = correct(*stations, None, [local, regional], radius=8000)
    for i, (x, y) in enumerate(zip(*stations)):

        def ground(east, north, x=x, y=y):
            fine = height_on(local, x + east, y + north)
            return np.where(np.isnan(fine), height_on(regional, x + east, y + north), fine)

        assert result.tc[i] == pytest.approx(polar_tc(ground, result.height[i], 8000), abs=0.004)
    assert (result.cover == 1).all()


def test_regional_depths_replace_a_sea_of_zeros():
    regional = surface(lambda x, y: 0.1 * x, 41, 500)
    local = surface(lambda x, y: np.maximum(0.1 * x, 0))
    stations = [800, -900], [0, 40], [80, 0]
    both, alone = (
        correct(*stations, dems, radius=8000) for dems in ([local, regional], [regional])
    )
    np.testing.assert_allclose(both.tc, alone.tc, atol=0.003)
    assert both.dem_dz[1] == pytest.approx(90)


def test_a_regional_dem_alone_serves_stations_far_from_the_local_one():
    regional, local = centred(hills(), 200), Grid(hills(20), (9e5, 10, 0, 0, 0, -10))
    both, alone = (
        correct(X, Y, None, dems, radius=9000) for dems in ([local, regional], [regional])
    )
    np.testing.assert_array_equal(both.tc, alone.tc)


@pytest.mark.parametrize("dummy", [np.nan, -9999, -32768, -1e32])
def test_voids_are_bridged_or_sea_level(dummy):
    plane = surface(lambda x, y: 2000 + 0.3 * x - 0.2 * y)
    holed, zeroed = plane.values.copy(), plane.values.copy()
    holed[55:70, 58:66], zeroed[55:70, 58:66] = dummy, 0
    bridged = correct(X, Y, None, plane.with_values(holed), radius=2000)
    np.testing.assert_allclose(bridged.tc, correct(X, Y, None, plane, radius=2000).tc, atol=1e-4)
    assert "interpolated" in bridged.messages.notes[-1]
    level = correct(X, Y, None, plane.with_values(holed), radius=2000, voids=Voids.SEA_LEVEL)
    np.testing.assert_array_equal(
        level.tc, correct(X, Y, None, plane.with_values(zeroed), radius=2000).tc
    )


@pytest.mark.parametrize("collar", [False, True])
def test_missing_ground_counts_as_nothing_and_lowers_the_cover(driver, collar):
    dem = centred(hills())
    cut = dem.values.copy()
    cut[:, 101:] = np.nan
    dem = dem.with_values(cut if collar else cut[:, :101])
    result = correct([0], [0], None, dem, radius=3000)
    angle = 2 * np.arccos(1000 / 3000)
    assert result.cover[0] == pytest.approx(1 - (angle - np.sin(angle)) / (2 * np.pi), abs=2e-4)
    assert result.tc[0] == pytest.approx(polar_on(dem, 0, 0, result.height[0], 3000), abs=0.003)
    assert len(result.messages.warnings) == 1


class Watched:
    def __init__(self, grid):
        self.grid, self.frame, self.reads = grid, grid.frame, []

    def read(self, rows, columns):
        self.reads.append((rows, columns))
        return self.grid.read(rows, columns)


def test_only_the_needed_window_is_read():
    dem = Watched(centred(np.zeros((3001, 3001), np.float32)))
    correct([0], [0], None, dem, radius=10000)
    assert dem.reads
    assert all(part.start > 1200 and part.stop < 1800 for read in dem.reads for part in read)


@pytest.mark.slow
def test_stations_across_a_dem_far_larger_than_memory():
    class Continent:
        frame = Frame((200_000, 200_000), (0, 30, 0, 0, 0, -30))

        def read(self, rows, columns):
            row, column = np.ogrid[rows, columns]
            return 900 + 200 * np.sin(column * np.pi / 64) * np.cos(row * np.pi / 128)

    at = 30 * (1024 * np.array([1, 190]) + 7.3)
    result = correct(at, -at, None, Continent(), radius=6000)
    assert result.tc[0] > 0.5
    np.testing.assert_allclose(result.tc, result.tc[0], atol=1e-6)


def test_middle_levels_give_what_shared_ones_do(monkeypatch):
    dem = centred(hills(801, mean=100), 10)
    shared = correct(X, Y, None, dem, radius=3200)
    monkeypatch.setattr(adaptive, "SHARED_BLOCKS", 100)
    np.testing.assert_allclose(correct(X, Y, None, dem, radius=3200).tc, shared.tc, atol=1e-5)


def test_progress_rises_and_can_cancel():
    seen = []
    arguments = (
        np.linspace(-900, 900, 300),
        np.zeros(300),
        None,
        [centred(hills())],
        TerrainSettings(radius=2000),
    )
    terrain_correction(*arguments, seen.append)
    assert (np.diff(seen) > -1e-12).all()
    assert seen[-1] == pytest.approx(1)

    def cancel(share):
        if share > 0.5:
            raise Cancelled

    with pytest.raises(Cancelled):
        terrain_correction(*arguments, cancel)
