from dataclasses import replace

import numpy as np
import pytest
from qgis.core import QgsProcessingException
from scipy.integrate import dblquad

from isogal.core.feedback import InputError
from isogal.core.geodesy import Degrees, LocalPlane, displaced
from isogal.core.grid import Grid
from isogal.core.reductions.isostasy import IsostasySettings, isostatic_correction
from support import point_layer, write_raster

G, R, RADIUS = 6.6743e-11, 6371e3, 166735.0
PLANE = LocalPlane(10.0, 45.0)


def cap(height, thickness, radius=RADIUS, crust=30e3, contrast=600):
    """The pull of a spherical cap under the crust, in mGal."""
    r = R + height

    def pull(angle, s):
        cube = (r * r + s * s - 2 * r * s * np.cos(angle)) ** 1.5
        return s * s * np.sin(angle) * (r - s * np.cos(angle)) / cube

    integral = dblquad(pull, R - crust - thickness, R - crust, 0, radius / R, epsrel=1e-6)[0]
    return 2 * np.pi * G * contrast * 1e5 * integral


def world(height):
    return Grid(np.full((180, 360), float(height)), (-180, 1, 0, 90, 0, -1), Degrees())


def square(ground, half, cell):
    axis = np.arange(-half + cell / 2, half, cell)
    return Grid(ground(*np.meshgrid(axis, -axis)), (-half, cell, 0, half, 0, -cell), PLANE)


@pytest.mark.parametrize(
    ("ground", "station", "changes", "root"),
    [
        (2000, 2000, {}, 2000 * 2670 / 600),
        (-5000, 0, {}, -5000 * 1640 / 600),
        (-400, -400, {"water_density": 0}, -400 * 2670 / 600),
        (1000, 8000, {"radius": 400e3, "density": 2.4}, 1000 * 2400 / 600),
    ],
)
def test_level_ground_gives_a_spherical_cap(ground, station, changes, root):
    settings = replace(IsostasySettings(), **changes)
    result = isostatic_correction([179.9, -179.9], [-30, -30], station, [world(ground)], settings)
    assert result.correction == pytest.approx(cap(station, root, settings.radius), abs=0.02)
    assert not result.messages.warnings


@pytest.mark.slow
def test_stations_anywhere_on_the_globe_get_the_same_over_a_uniform_one():
    result = isostatic_correction([0, 77, np.nan], [-90, 10, 0], None, [world(3000)])
    assert result.correction[:2] == pytest.approx(cap(3000, 3000 * 2670 / 600), abs=0.05)
    assert np.isnan(result.correction[2])


def coast(x, y):
    ridges = 700 * np.sin(x / 2100 + y / 3300) + 500 * np.sin(y / 900) + 600 * np.cos(x / 17e3)
    return 3000 * np.tanh((x + 0.3 * y) / 40e3) + ridges


def test_a_rough_coast_agrees_with_a_sum_of_point_masses():
    dem = square(coast, 220e3, 1000)
    east, north = np.random.default_rng(0).uniform(-50e3, 50e3, (2, 5))
    height = np.maximum(coast(east, north), 0)
    found = isostatic_correction(*PLANE.to_lonlat(east, north), height, [dem]).correction
    x, y = dem.frame.xy(*np.indices(dem.values.shape)[::-1])
    root = np.where(dem.values > 0, 2670, 1640) * dem.values / 600
    for station, value in enumerate(found):
        angle = np.hypot(x - east[station], y - north[station]) / R
        inside = angle < RADIUS / R
        s, r = R - 30e3 - root[inside] * (np.arange(8)[:, None] + 0.5) / 8, R + height[station]
        down, across = r - s * np.cos(angle[inside]), s * np.sin(angle[inside])
        mass = 600 * root[inside] / 8 * (1000 * s / R) ** 2
        assert value == pytest.approx(
            1e5 * G * (mass * down / np.hypot(down, across) ** 3).sum(), abs=0.05
        )


def test_a_local_dem_wins_but_takes_its_depths_from_the_regional_one():
    def island(x, y):
        return 3000 * np.exp(-(x**2 + y**2) / 15e3**2) - 1000

    local = square(lambda x, y: np.maximum(island(x, y), 0), 30e3, 200)
    regional = square(lambda x, y: np.minimum(island(x, y), 0), 200e3, 2000)
    position = displaced(10, 45, [0, 25e3], [0, 0])
    whole = isostatic_correction(*position, 0, [square(island, 200e3, 1000)])
    both = isostatic_correction(*position, 0, [local, regional])
    assert both.correction == pytest.approx(whole.correction, abs=0.1)
    assert not both.messages.warnings
    alone = isostatic_correction(*position, 0, [local])
    assert alone.cover == pytest.approx(60e3**2 / (np.pi * RADIUS**2), rel=0.02)
    no_depths, too_small = alone.messages.warnings
    assert "exactly 0" in no_depths and "does not reach" in too_small


def test_the_mantle_stops_at_the_floor_of_a_trench():
    result = isostatic_correction([0], [0], [0], [world(-10_000)])
    assert "rise through" in result.messages.warnings[0]
    assert result.correction == pytest.approx(cap(0, -30e3 * 1640 / 2240), abs=0.1)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"crust_thickness": 300}, "No crust"), ({"contrast": 3300}, "difference of the two")],
)
def test_impossible_settings_are_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        isostatic_correction([0], [0], [0], [world(1)], replace(IsostasySettings(), **changes))


@pytest.mark.slow
def test_it_follows_the_bouguer_anomaly_with_its_density(run, tmp_path):
    plateau = np.full((21, 21), 1000, np.float32)
    dem = write_raster(tmp_path / "a.tif", plateau, (1.75, 0.5, 0, 48.25, 0, -0.5), "EPSG:4326")
    layer = point_layer([7, 7.1], [43, 43], h=[1000.0] * 2, g=[980150.0, None])
    bouguer = run("bougueranomaly", INPUT=layer, DEM=dem, DENSITY=2400, RADIUS=5e4)["OUTPUT"]
    out = run("isostaticanomaly", INPUT=bouguer, DEM=dem, CRUST_THICKNESS=25, DENSITY_CONTRAST=0.4)
    expected = cap(1000, 6000, crust=25e3, contrast=400)
    assert out.column("iso_corr") == pytest.approx(expected, abs=0.02)
    assert out.values("iso_anom") == [
        pytest.approx(out.values("cba")[0] + expected, abs=0.02),
        None,
    ]
    assert out.warnings == ["1 station with no anomaly: left NULL."]
    simple = run("bougueranomaly", INPUT=layer)["OUTPUT"]
    assert "simple Bouguer" in run("isostaticanomaly", INPUT=simple, DEM=dem).warnings[0]
    with pytest.raises(QgsProcessingException, match="lies on the DEM"):
        run("isostaticanomaly", INPUT=point_layer([43], [7], h=[0.0], cba=[1.0]), DEM=dem)
