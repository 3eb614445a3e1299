"""Tiles as one DEM, and the units of heights."""

import numpy as np
import pytest

from isogal.core.feedback import InputError, Messages
from isogal.core.geodesy import Degrees
from isogal.core.grid import Grid, load_grid
from isogal.core.terrain.dem import in_metres, scaled_heights
from isogal.core.terrain.mosaic import Mosaic
from terrain_cases import centred, correct, hills


def cut(grid, rows, columns):
    rows, columns = slice(*rows), slice(*columns)
    frame = grid.frame.window(rows, columns)
    return Grid(grid.values[rows, columns].copy(), frame.transform, frame.projection)


def whole(raster):
    return load_grid(raster, Messages())


def test_tiles_in_any_order_give_the_whole_dem():
    dem = centred(hills())
    tiles = [cut(dem, r, c) for r in ((80, 161), (0, 81)) for c in ((70, 161), (0, 70))]
    tiles[0].values[0] = -9999  # the overlapping row comes from the tile above
    mosaic = Mosaic(tiles)
    assert mosaic.frame == dem.frame
    np.testing.assert_array_equal(whole(mosaic).values, dem.values)
    a, b = (correct([-480, 30], [10, 5], None, d, radius=3000).tc for d in (dem, mosaic))
    np.testing.assert_array_equal(a, b)


def test_tiles_of_two_widths_meet_across_the_date_line():
    def plane(lon, lat):
        return 900 + 300 * (lon % 360 - 180) + 200 * (lat - 50)

    def tile(west, north, columns):
        transform = (west - 0.5 / columns, 1 / columns, 0, north + 1 / 120, 0, -1 / 60)
        grid = Grid(np.zeros((60, columns)), transform, Degrees())
        return grid.with_values(plane(*grid.frame.xy(*np.meshgrid(range(columns), range(60)))))

    grid = whole(Mosaic([tile(179, 51, 40), tile(-180, 51, 40), tile(-180, 50, 60)]))
    lon, lat = grid.frame.xy(*np.meshgrid(*map(range, grid.values.shape[::-1])))
    known = np.isfinite(grid.values)
    assert grid.transform[1] == 1 / 60
    assert known.sum() == pytest.approx(3 * 60 * 60, abs=60)
    np.testing.assert_allclose(grid.values[known], plane(lon, lat)[known], atol=4)
    assert np.median(np.abs(grid.values - plane(lon, lat))[known]) < 1e-3


def test_tiles_with_and_without_a_crs_are_refused():
    with pytest.raises(InputError, match="CRS"):
        Mosaic([centred(hills(9)), Grid(hills(9), (0, 0.1, 0, 0, 0, -0.1), Degrees())])


@pytest.mark.parametrize(
    ("factor", "expected"),
    [
        (0.3048, [304.8, np.nan, np.nan, np.nan, 3047.6952]),
        (-1, [-1000, np.nan, np.nan, np.nan, np.nan]),
    ],
)
def test_no_data_codes_are_screened_before_units_and_signs(factor, expected):
    stored = centred(np.array([[1000, -9999, -32768, -99999, 9999]], float))
    np.testing.assert_allclose(whole(scaled_heights(stored, factor)).values[0], expected)


@pytest.mark.parametrize(
    ("feet", "unit", "factor", "warned"),
    [
        (False, "ft", 0.3048, False),
        (True, "ft", 0.3048, False),
        (False, "km", 1000, False),
        (False, "m", 1, False),
        (True, "m", 0.3048, True),
        (False, "nT", 1, True),
    ],
)
def test_the_users_unit_then_the_bands(feet, unit, factor, warned):
    messages = Messages()
    dem = in_metres(centred(np.full((2, 2), 2.0)), feet, "dem", messages, unit)
    np.testing.assert_allclose(whole(dem).values, 2 * factor)
    assert bool(messages.warnings) == warned
