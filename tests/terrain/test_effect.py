"""The terrain effect and the RTM against plates and a sine wave."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from isogal.core.terrain.effect import terrain_effect
from isogal.core.terrain.settings import EffectSettings, StationFit
from support import csv_layer, point_layer, rms, write_raster
from terrain_cases import G_MGAL, surface

PLATE = 2 * np.pi * G_MGAL


def effect(x, height, dems, **settings):
    x, height = np.broadcast_arrays(np.array(x, float), height)
    return terrain_effect(x, 0 * x, height, dems, EffectSettings(curvature=False, **settings))


def cylinder(top, bottom, height, radius):
    top, bottom = top - height, bottom - height
    return PLATE * (np.hypot(radius, top) - abs(top) - np.hypot(radius, bottom) + abs(bottom))


@pytest.mark.parametrize("ground", [700.0, -2000.0])
def test_flat_land_and_sea_from_any_height(driver, ground):
    height = np.array([3000, 700, 0, -500, -1900, -2000.0])
    result = effect(70, height, [surface(lambda x, y: ground, cell=500)], radius=25000)
    contrast = 2670 if ground > 0 else 2670 - 1030
    np.testing.assert_allclose(
        result.effect, contrast * cylinder(ground, 0, height, 25000), atol=0.004
    )
    assert not result.harmonic.any()


def test_a_smooth_seabed_has_no_rtm():
    dem = surface(lambda x, y: -2000 + 0.02 * x, 201, 300)
    result = effect([0, 1234], -1500, [dem], radius=20000, smoothing=9000)
    np.testing.assert_allclose(result.effect, 0, atol=1e-3)


@pytest.mark.parametrize("two_grids", [False, True])
@pytest.mark.slow
def test_rtm_of_a_sine_wave_continues_into_the_canyon(driver, two_grids):
    """With the harmonic correction the field below the smooth seabed is that above, continued."""
    k = 2 * np.pi / 9000

    def seabed(x, y):
        return -2000 + 60 * np.cos(k * x)

    dems = [surface(seabed, 801, 150)]
    if two_grids:
        dems.insert(0, surface(seabed, 201, 60))
    x, height = np.array([0, 4500, 4500, 4500]), np.array([-1800, -1800, -1999, -2040])
    result = effect(x, height, dems, radius=54000, smoothing=9000)
    # Parker's series to second order
    decay, contrast = np.exp(-k * (height + 2000)), PLATE * (2670 - 1030)
    expected = contrast * (
        60 * np.cos(k * x) * decay + k * 60**2 / 2 * np.cos(2 * k * x) * decay**2
    )
    np.testing.assert_allclose(result.effect, expected, atol=0.02)
    np.testing.assert_allclose(result.harmonic, [0, 0, 0, -2 * contrast * 40], atol=0.005)


@pytest.fixture
def seabed(tmp_path):
    def write(height):
        values = np.full((200, 200), height, np.float32)
        return write_raster(
            tmp_path / f"{height}.tif", values, (6, 0.005, 0, 43.5, 0, -0.005), "EPSG:4326"
        )

    return write


@pytest.mark.parametrize(
    "column",
    [{"depth": [1900.0]}, {"depth": [-1900.0]}, {"z": [-1900.0]}, {"depth_ft": [1900 / 0.3048]}],
)
def test_algorithm_takes_depths_or_heights(run, seabed, column):
    out = run(
        "terraineffect",
        INPUT=point_layer([6.5], [43], **column),
        DEM=seabed(-2000),
        RADIUS=30000,
        CURVATURE=False,
    )
    assert out.column("terrain_g")[0] == pytest.approx(
        1640 * cylinder(-2000, 0, -1900, 30000), abs=0.004
    )
    assert out.column("dem_dz")[0] == pytest.approx(100)


def test_algorithm_reports_buried_points_and_refuses_positive_depths(run, seabed):
    points = point_layer([6.5, 6.5], [43, 43], depth=[1900.0, 1700.0])
    out = run("terraineffect", INPUT=points, DEM=seabed(-1800), RADIUS=9000)
    assert "1 point under the ground" in out.log
    with pytest.raises(QgsProcessingException, match="positive depths"):
        run("terraineffect", INPUT=points, DEM=seabed(2000), RADIUS=9000)


def test_a_reference_dem_and_a_station_fitted_to_the_ground():
    """The RTM of a plain is that of the plate between it and the reference surface."""
    plain, x = surface(lambda x, y: 700.0, cell=500), np.array([70.0, 29000])
    settings = EffectSettings(curvature=False, radius=20000, station_fit=StationFit.MOVE_STATION)
    for level in (600, 800):
        reference = surface(lambda x, y, level=level: level, 9, 6000)
        result = terrain_effect(x, 0 * x, 712, [plain], settings, reference=reference)
        harmonic = -2 * PLATE * 2670 * max(level - 700, 0)
        expected = 2670 * cylinder(700, level, 700, 20000) + harmonic
        assert result.effect[0] == pytest.approx(expected, abs=0.002)
        assert np.isnan(result.effect[1])
        assert "1 point outside the reference DEM: left NULL." in result.messages.warnings


def test_ground_beyond_the_reference_dem_is_missing_not_residual():
    plain, reference = surface(lambda x, y: 700.0, cell=500), surface(lambda x, y: 700.0, 9, 2000)
    result = terrain_effect(
        [0], [0], None, [plain], EffectSettings(radius=20000), reference=reference
    )
    assert result.effect[0] == pytest.approx(0, abs=1e-4)
    assert result.cover[0] == pytest.approx(18000**2 / (np.pi * 20000**2), rel=0.01)
    assert "reference DEM does not reach" in result.messages.warnings[0]


@pytest.mark.slow
def test_rtm_in_new_mexico_against_gravsoft(run, shared):
    stations = csv_layer(shared("terrain-new-mexico/stations.csv"))
    out = run(
        "terraineffect",
        INPUT=stations,
        DEM=shared("terrain-new-mexico/nmdtm"),
        REFERENCE_DEM=shared("terrain-new-mexico/nmdtm30"),
        RADIUS=99000,
        STATION_FIT=0,
    )
    assert rms(out.column("terrain_g") - out.column("expected")) < 0.25
