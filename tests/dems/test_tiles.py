"""The names of tiles, and which ones a survey needs."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isogal.core.dems.tiles import ETOPO, GLO_30, GLO_90, tiles_within
from isogal.core.geodesy import displaced


@pytest.mark.parametrize(
    ("product", "lon", "lat", "name"),
    [
        (GLO_30, 7.5, 43.5, "Copernicus_DSM_COG_10_N43_00_E007_00_DEM"),
        (GLO_30, -0.5, -0.5, "Copernicus_DSM_COG_10_S01_00_W001_00_DEM"),
        (GLO_90, 0.5, 0.5, "Copernicus_DSM_COG_30_N00_00_E000_00_DEM"),
        (GLO_90, 180.5, -89.5, "Copernicus_DSM_COG_30_S90_00_W180_00_DEM"),
        (ETOPO, 7.5, 43.5, "ETOPO_2022_v1_15s_N45E000_surface"),
        (ETOPO, -1, -1, "ETOPO_2022_v1_15s_N00W015_surface"),
        (ETOPO, 179, -16, "ETOPO_2022_v1_15s_S15E165_surface"),
    ],
)
def test_names(product, lon, lat, name):
    (tile,) = tiles_within(product, [lon], [lat], 100)
    assert tile.name == f"{name}.tif"
    assert tile.path == (tile.name if product == ETOPO else f"{name}/{name}.tif")


@pytest.mark.slow
@given(st.floats(-180, 180), st.floats(-86, 86), st.floats(1e3, 2e5))
def test_the_tiles_are_those_that_the_circle_touches(lon, lat, radius):
    def touched(reach):
        distance, azimuth = np.meshgrid(np.linspace(0, reach, 8), np.linspace(0, 2 * np.pi, 240))
        x, y = displaced(lon, lat, distance * np.sin(azimuth), distance * np.cos(azimuth))
        corners = zip(((x.ravel() + 180) % 360 - 180) // 1, y.ravel() // 1)
        return set(corners)

    found = [(tile.west, tile.south) for tile in tiles_within(GLO_30, lon, lat, radius)]
    assert len(found) == len(set(found))
    assert touched(0.999 * radius) <= set(found) <= touched(1.05 * radius)


def test_tiles_between_distant_stations_are_not_needed():
    tiles = tiles_within(GLO_30, [10.5, 13.5, np.nan], [40.5, 42.5, 0], 20_000)
    assert [(tile.west, tile.south) for tile in tiles] == [(10, 40), (13, 42)]


def test_around_a_pole_each_tile_is_needed_once():
    assert sorted(tile.west for tile in tiles_within(ETOPO, 0, 89.5, 1e5)) == [
        *range(-180, 180, 15)
    ]
