"""Advice on the seabed's density, over relief that is rough at every scale: random, or real."""

from functools import cache

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from isogal.core.constants import MGAL, G
from isogal.core.geodesy import Degrees
from isogal.core.grid import Grid
from isogal.core.marine.continuation.remove_restore import continue_to_track
from isogal.core.statistics import rms
from support import read_raster

CELL, CELLS, DEGREE = 400.0, 160, 110_950.0


@cache
def sea(dem):
    """The seabed, the places of ship and track, and the pull there of each kg/m³ of the relief."""
    random = np.random.default_rng(3)
    k = np.hypot(*np.meshgrid(*[np.fft.fftfreq(CELLS, CELL)] * 2))
    z = np.fft.ifft2(np.fft.fft2(random.normal(size=k.shape)) / (k**2 + 30e3**-2)).real
    if dem is not None:  # mountains, put under the sea
        z = read_raster(dem)[: 8 * CELLS, : 8 * CELLS].reshape(CELLS, 8, CELLS, 8).mean(axis=(1, 3))
    z = 300 * (z - z.mean()) / z.std() - 2400
    run, along = np.arange(-14e3, 14e3, 700), np.linspace(-4e3, 4e3, 20)
    ship = np.hstack([(run, 0 * run + y, 0 * run) for y in np.arange(-13e3, 14e3, 2600)])
    track = np.array([along, along / 2, 0 * along - z[70:90, 65:95].max() - 250])
    x, y = np.meshgrid(*[(np.arange(CELLS) - (CELLS - 1) / 2) * way for way in (CELL, -CELL)])
    pull = []
    for east, north, depth in np.hstack([ship, track]).T:  # a line mass under each cell
        flat = (x - east) ** 2 + (y - north) ** 2
        pull.append(
            np.sum((flat + (z + depth) ** 2) ** -0.5 - (flat + (depth - 2400) ** 2) ** -0.5)
        )
    pull = G * MGAL * CELL**2 * np.array(pull)
    return z, ship, track, *np.split(pull, [ship.shape[1]]), random.normal(0, 0.5, ship.shape[1])


@pytest.fixture(params=["random", "Pyrenees"])
def relief(request, shared):
    if request.param == "random":
        return sea(None)
    pytest.importorskip("osgeo.gdal")
    return sea(shared("terrain-benchmark/dem.tif"))


def continued(relief, true=2670.0, blur=0.0):
    z, ship, track, at_ship, at_track, noise = relief
    size = CELL / DEGREE
    corner = size * CELLS / 2
    grid = Grid(gaussian_filter(z, blur / CELL), (-corner, size, 0, corner, 0, -size), Degrees())
    result = continue_to_track(
        (*track[:2] / DEGREE, track[2]),
        (*ship[:2] / DEGREE, (true - 1030) * at_ship + noise),
        bathymetry=[grid],
    )
    assert rms(result.reference - (true - 1030) * at_track) < 2.5 * rms(result.sigma)
    return " ".join(result.messages.warnings)


@pytest.mark.slow
def test_the_right_density_raises_no_warning(relief):
    assert not continued(relief)


@pytest.mark.slow
def test_a_smoothed_bathymetry_is_not_taken_for_denser_rock(relief):
    warnings = continued(relief, blur=1000.0)
    assert "bathymetry is smoother" in warnings
    assert "kg/m³" not in warnings


@pytest.mark.slow
def test_a_wrong_density_is_named(relief):
    advised = continued(relief, true=2100.0).split("roughly ")[1].split(" kg")[0]
    assert float(advised.replace(",", "")) == pytest.approx(2100, abs=200)
