"""Lakes, ice, dry basins and a map of density, against discs and a sum over rings."""

import numpy as np
import pytest
from matplotlib.path import Path

from isogal.core.feedback import InputError, silent
from isogal.core.geodesy import Degrees, LocalPlane
from isogal.core.grid import Frame, Grid
from isogal.core.terrain.box import Box
from isogal.core.terrain.gridded import terrain_correction_grid
from isogal.core.terrain.masses.bodies import Bodies, Outline
from isogal.core.terrain.masses.outlines import Polygons
from isogal.core.terrain.settings import TerrainSettings, Zones
from terrain_cases import G_MGAL, centred, circle, correct, disc, height_on, hills, surface

METHODS = pytest.mark.parametrize("zones", [None, Zones(600, 2000, 2)], ids=["adaptive", "zones"])


def pit(top, depth, radius=2400):
    """A plain with a round hole, whose wall is one cell wide."""
    return surface(lambda x, y: top - depth * np.clip((radius - np.hypot(x, y)) / 50 + 0.5, 0, 1))


@METHODS
@pytest.mark.parametrize("level", [1000, 60, -430])  # with its floor, then all, below sea level
def test_a_lake_is_a_disc_of_fresh_water(zones, level):
    lake, dry = Outline([circle(2500)], level=level), Outline([circle(9000)])
    bodies = Bodies([lake], dry_land=[dry] if level < 0 else [])
    for height in (None, level):
        result = correct([0], [0], height, pit(level, 100), bodies, radius=2900, zones=zones)
        assert result.tc[0] == pytest.approx(disc(100, 2400, 1670), abs=0.06 if zones else 0.002)
        assert (result.height[0], result.dem_dz[0], result.afloat[0]) == (level, 100, True)
        assert not result.messages.warnings


@METHODS
@pytest.mark.parametrize("fill", [917, 0.917])
def test_ice_on_a_bed_below_sea_level_is_a_disc(zones, fill):
    plain, bodies = surface(lambda x, y: 100.0), Bodies(bed=pit(100, 150), fill_density=fill)
    result = correct([0], [0], 100.0, plain, bodies, radius=2900, zones=zones)
    assert result.tc[0] == pytest.approx(disc(150, 2400, 2670 - 917), abs=0.06 if zones else 0.003)
    assert result.per_density[0] == pytest.approx(disc(150, 2400, 1), rel=5e-3)


@METHODS
@pytest.mark.parametrize(("unit", "outside"), [(1, 2670), (1e-3, np.nan), (1, -9999)])
def test_light_rock_is_a_disc_down_to_sea_level(zones, unit, outside):
    grid = surface(lambda x, y: np.where(np.hypot(x, y) < 1500, 2200 * unit, outside), 500, 12)
    plain, bodies = surface(lambda x, y: 800.0), Bodies(density_grid=grid)
    result = correct([0], [0], 800.0, plain, bodies, radius=2900, zones=zones)
    assert result.tc[0] == pytest.approx(disc(800, 1500, 470), abs=0.005)


@METHODS
def test_a_dry_basin_beside_the_sea(zones):
    dem = surface(lambda x, y: np.where(np.abs(x - 1000) < 200, 30.0, -80.0))
    basin = Bodies(dry_land=[Outline([[(-9e3, -9e3), (1000, -9e3), (1000, 9e3), (-9e3, 9e3)]])])
    at, more = ([-900, 2000], [0, 0], [-80, 0]), {"radius": 900, "zones": zones}
    result = correct(*at, dem, basin, **more)
    assert result.tc[0] == pytest.approx(0, abs=1e-6)
    assert result.tc[1] == pytest.approx(correct(*at, dem, **more).tc[1], abs=1e-6)
    assert result.afloat.tolist() == [False, True]
    assert not result.messages.warnings


GROUND = centred(hills(mean=60))
BED = GROUND.with_values(
    GROUND.values - surface(lambda x, y: 250 - np.hypot(x + 900, y - 700) / 3, 161).values
)
DENSITIES = surface(lambda x, y: np.where(x > y, 2300.0, np.where(y > 0, 3000, np.nan)), 16, 500)
LAKE, DRY = circle(700, 800, -500), circle(900, -900, -1100)
EVERYTHING = Bodies([Outline([LAKE], level=170)], BED, 917, [Outline([DRY])], DENSITIES)


def sum_over_rings(x, y, height, radius, count=700):
    """The definition: each column, layer by layer."""
    edges = radius * np.linspace(0, 1, count + 1) ** 2
    r = ((edges[1:] + edges[:-1]) / 2)[:, None]
    angle = (np.arange(count) + 0.5) * 2 * np.pi / count
    east, north = x + r * np.sin(angle), y + r * np.cos(angle)
    ground = height_on(GROUND, east, north)
    rock = height_on(GROUND.with_values(np.minimum(GROUND.values, BED.values)), east, north)
    column, row = np.round(DENSITIES.frame.cell(east, north)).astype(int)
    density = np.nan_to_num(DENSITIES.values[row, column], nan=2670)
    in_lake = np.hypot(east - 800, north + 500) < 700
    at_sea = ~in_lake & (np.hypot(east + 900, north + 1100) > 900)

    def layer(bottom, top):
        to_top, to_bottom = (np.hypot(r, z - height - r**2 / 12742000) for z in (top, bottom))
        return 1 / to_top - 1 / to_bottom

    real = (
        density * layer(0, np.maximum(rock, 0))
        - 2670 * layer(np.minimum(rock, 0), 0)
        + 917 * layer(rock, ground)
        + 1000 * layer(np.minimum(ground, 170), 170) * in_lake
        + 1030 * layer(np.minimum(ground, 0), 0) * at_sea
    )
    cells = r * np.diff(edges)[:, None] * 2 * np.pi / count
    return G_MGAL * np.sum((2670 * layer(0, height) - real) * cells)


@pytest.mark.slow
def test_all_together_on_rough_ground(driver):
    x, y = np.array([[810.0, -905, -880, 130, 300], [-480, 690, -1120, 240, 1200]])
    result = correct(x, y, None, GROUND, EVERYTHING, radius=2500, curvature=True)
    expected = [sum_over_rings(*station, 2500) for station in zip(x, y, result.height)]
    np.testing.assert_allclose(result.tc, expected, atol=0.01)
    heavier = correct(x, y, None, GROUND, EVERYTHING, radius=2500, curvature=True, density=2900)
    np.testing.assert_allclose(heavier.tc, result.tc + 230 * result.per_density, atol=1e-9)
    zones = Zones(500, 2500, 4, 2)
    zoned = correct(x, y, None, GROUND, EVERYTHING, radius=2500, curvature=True, zones=zones)
    np.testing.assert_allclose(zoned.tc, expected, atol=0.15)


def test_a_map_of_the_same_density_changes_nothing_even_where_the_dem_is_bent():
    at = [10.0, -420], [30.0, 610], height_on(GROUND, [10, -420], [30, 610]) + 6
    uniform = Bodies(density_grid=surface(lambda x, y: 2670.0, 9, 2000))
    with_map, without = (correct(*at, GROUND, b, radius=2500).tc for b in (uniform, None))
    np.testing.assert_allclose(with_map, without, atol=1e-4)


def test_bending_the_dem_on_a_glacier_adds_ice():
    plain, bed = surface(lambda x, y: 900.0), Bodies(bed=surface(lambda x, y: 850.0))
    bent, level = (correct([0], [0], height, plain, bed, radius=2000) for height in (904, 900))
    mound = correct([0], [0], 904, plain, radius=2000, density=917).tc[0]

    def slab(top, bottom):
        return disc(bottom, 2000, 2670 - 917) - disc(top, 2000, 2670 - 917)

    assert level.tc[0] == pytest.approx(slab(0, 50), abs=1e-3)
    assert bent.tc[0] == pytest.approx(slab(0, 54) + mound, abs=1e-3)


def test_a_lake_across_two_dems_counts_once():
    def bowl(x, y):
        return 500 + np.hypot(x, y) ** 2 / 4e4

    local, regional, whole = surface(bowl, 41), surface(bowl, 81, 100), surface(bowl, 161)
    bodies = Bodies([Outline([circle(3000)], level=650)])
    both, one = (
        correct([30, 1500], [0, 20], None, dems, bodies, radius=2400).tc
        for dems in ([local, regional], [whole])
    )
    np.testing.assert_allclose(both, one, atol=0.02)


def test_the_grid_has_the_bodies_too():
    settings, extent = TerrainSettings(radius=2500), (-1200, -1200, 1200, 1200)
    grid = terrain_correction_grid([GROUND], settings, extent, 400, bodies=EVERYTHING)[0]
    x, y = (a.ravel() for a in grid.frame.xy(*np.meshgrid(range(6), range(6))))
    expected = correct(x, y, None, GROUND, EVERYTHING, radius=2500, curvature=True).tc
    np.testing.assert_allclose(grid.values.ravel(), expected, atol=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_shares_of_cells_match_points_in_the_polygon(seed):
    rng = np.random.default_rng(seed)
    angle = np.sort(rng.uniform(0, 2 * np.pi, 12))
    outer = 10 + rng.uniform(6, 16, 12)[:, None] * np.c_[np.cos(angle), np.sin(angle)]
    hole, box = circle(2.3, 10.2, 9.6)[::30], Box(0, 0, 20, 20)
    frame = Frame((21, 21), (-0.5, 1, 0, -0.5, 0, 1))
    share = Polygons([Outline([outer, hole])], None, frame, box, silent).cover(box)[0]
    points = np.dstack(np.meshgrid(*[(np.arange(400) + 0.5) / 20] * 2)).reshape(-1, 2)
    inside = Path(outer).contains_points(points) ^ Path(hole).contains_points(points)
    np.testing.assert_allclose(share, inside.reshape(20, 20, 20, 20).mean((1, 3)), atol=0.07)
    assert share.sum() == pytest.approx(inside.sum() / 400, rel=3e-3)


def test_polygons_in_degrees_reach_around_the_world_and_across_the_date_line():
    plane = LocalPlane(180.0, 60.0)
    dem = Grid(pit(-100, 100).values, pit(0, 0).transform, plane)
    world = Outline([[(-180, -90), (180, -90), (180, 90), (-180, 90)]], Degrees())
    lon, lat = plane.to_lonlat(*circle(2500).T)
    lake = Outline([np.c_[lon % 360, lat]], Degrees(), -100)
    result = correct([180], [60], None, dem, Bodies([lake], dry_land=[world]), radius=2900)
    assert result.tc[0] == pytest.approx(disc(100, 2400, 1670), abs=0.003)


@pytest.mark.parametrize(
    ("bodies", "said"),
    [
        (Bodies([Outline([circle(900)], level=500)]), "give their floor as the bed (BED)"),
        (Bodies([Outline([circle(900, 1e6)], level=600)]), "No polygon of the lakes"),
        (Bodies(dry_land=[Outline([circle(900, 1e6)])]), "No polygon of the dry land"),
        (Bodies(bed=surface(lambda x, y: 700.0)), "nowhere below the DEM"),
        (Bodies(density_grid=surface(lambda x, y: np.nan)), "has no data within the radius"),
    ],
)
def test_a_body_that_changes_nothing_is_warned_of(bodies, said):
    result = correct([0], [0], None, surface(lambda x, y: 500.0), bodies, radius=2000)
    assert [said in warning for warning in result.messages.warnings] == [True]


def test_contrasts_and_lakes_without_a_level_are_refused():
    with pytest.raises(InputError, match="not contrasts"):
        correct([0], [0], None, GROUND, Bodies(density_grid=surface(lambda x, y: 0.1)), radius=900)
    with pytest.raises(InputError, match="no level"):
        Bodies([Outline([LAKE])])
