from pathlib import Path

import numpy as np
import pytest

from isogal.core.feedback import InputError, Messages
from isogal.core.geodesy import Degrees
from isogal.core.grid import Grid
from isogal.core.reductions.geoid import check_height_datum, geoid_heights, heights_above_sea
from support import point_layer, write_raster

EGM96 = Path("/usr/share/proj/egm96_15.gtx")


def wavy(longitude, latitude):
    return 50 * np.sin(np.radians(longitude) + 1) * np.cos(np.radians(latitude)) + 0.2 * latitude


@pytest.mark.parametrize("columns", [360, 361])
@pytest.mark.parametrize("west", [-180, 0])
def test_any_longitudes_meet_any_global_grid(west, columns):
    nodes = np.meshgrid(west + np.arange(columns), np.arange(90, -91, -1))
    geoid = Grid(wavy(*nodes), (west - 0.5, 1, 0, 90.5, 0, -1), Degrees())
    lon = np.array([-179.7, 179.7, -0.3, 0.3, 359.7, 254.9, -105.1, 20])
    lat = np.array([-17, -17, 51, 51, 51, 39.7, 39.7, -90])
    assert geoid_heights(lon, lat, geoid) == pytest.approx(wavy(lon, lat), abs=0.005)
    assert geoid_heights(-0.3, 51, geoid) == pytest.approx(wavy(-0.3, 51), abs=0.005)


def test_stations_off_the_geoid_are_counted_and_a_dem_is_refused():
    geoid, messages = Grid(np.full((3, 3), -16.0), (254, 1, 0, 41, 0, -1), Degrees()), Messages()
    heights = heights_above_sea([-105, -90], [40, 40], [100, 100], geoid, messages)
    np.testing.assert_array_equal(heights, [116, np.nan])
    assert messages.warnings[0].startswith("1 station outside the geoid")
    with pytest.raises(InputError, match="No station lies on the geoid"):
        heights_above_sea([10], [40], [100], geoid, messages)
    with pytest.raises(InputError, match="not a DEM"):
        geoid_heights([-105], [40], geoid.with_values(np.full((3, 3), 1600.0)))


@pytest.mark.parametrize(
    ("name", "warns_without", "warns_with"),
    [
        ("height_ellipsoidal", True, False),
        ("h_ell", True, False),
        ("HAE (m)", True, False),
        ("Ortho_Ht", False, True),
        ("Elev_NAVD88", False, True),
        ("height", False, False),
        ("surveyed_height", False, False),
        ("well_height", False, False),
    ],
)
def test_a_name_that_contradicts_the_geoid_gets_a_warning(name, warns_without, warns_with):
    for with_geoid, expected in ((False, warns_without), (True, warns_with)):
        messages = Messages()
        check_height_datum(name, with_geoid, messages)
        assert bool(messages.warnings) == expected


def test_gnss_heights_give_the_anomaly_of_the_levelled_ones(run, tmp_path):
    frame = (6.0, 1, 0, 44.5, 0, -1)
    geoid = write_raster(tmp_path / "n.tif", np.full((3, 3), 50.0), frame, "EPSG:4326")
    dem = write_raster(tmp_path / "a.tif", np.full((3, 3), 300.0), frame, "EPSG:4326")
    both = {"ortho_height": [300.0], "ellipsoidal_height": [350.0], "g": [980380.0]}
    layer, terrain = point_layer([7.5], [43], **both), {"DEM": dem, "RADIUS": 20000}
    levelled = run("bougueranomaly", INPUT=layer, **terrain)
    gnss = run("bougueranomaly", INPUT=layer, GEOID=geoid, **terrain)
    assert gnss.column("cba") == pytest.approx(levelled.column("cba"))
    assert gnss.column("dem_dz") == pytest.approx(0, abs=1e-3)
    assert not gnss.warnings and not levelled.warnings
    unconverted = run("bougueranomaly", INPUT=layer, HEIGHT_FIELD="ellipsoidal_height")
    assert "above the ellipsoid" in unconverted.warnings[0]


@pytest.mark.skipif(not EGM96.exists(), reason="PROJ's EGM96 grid is not installed")
def test_egm96_gives_the_heights_that_proj_gives(run, tmp_path):
    copy = tmp_path / EGM96.name
    copy.write_bytes(EGM96.read_bytes())
    lon, lat = [176.33, 179.9, -179.95, 254.9], [-38.5, -17, -17, 39.7]
    layer = point_layer(lon, lat, h_ell=[0.0] * 4, g=[979000.0] * 4)
    height = run("bougueranomaly", INPUT=layer, GEOID=copy).column("bullard_a") / 0.1119688
    assert -height == pytest.approx([26.1754, 51.6724, 51.3348, -16.2406], abs=1e-3)
