"""Made-up terrain, and an independent quadrature to check the engine against."""

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates

from isogal.core.grid import Grid
from isogal.core.terrain.correction import terrain_correction
from isogal.core.terrain.settings import TerrainSettings

G_MGAL = 6.6743e-11 * 1e5


def centred(values, cell=50.0):
    """A DEM in plain metres whose middle is at (0, 0)."""
    rows, columns = values.shape
    return Grid(values, (-columns * cell / 2, cell, 0, rows * cell / 2, 0, -cell))


def surface(function, size=121, cell=50.0):
    x = (np.arange(size) - (size - 1) / 2) * cell
    return centred(function(*np.meshgrid(x, -x)) + np.zeros((size, size)), cell)


def hills(size=161, seed=0, mean=800.0, relief=150.0):
    """Heights that are rough at every scale."""
    rng = np.random.default_rng(seed)
    layers = [gaussian_filter(rng.normal(size=(size, size)), s) * s**1.9 for s in (1, 3, 9)]
    values = sum(layers)
    return (mean + relief * (values - values.mean()) / values.std()).astype(np.float32)


def correct(x, y, height, dems, bodies=None, **settings):
    dems = dems if isinstance(dems, list) else [dems]
    return terrain_correction(
        x, y, height, dems, TerrainSettings(**{"curvature": False, **settings}), bodies=bodies
    )


def height_on(dem, x, y):
    column, row = dem.frame.cell(x, y)
    return map_coordinates(dem.values.astype(float), [row, column], order=1, cval=np.nan)


def circle(radius, x=0.0, y=0.0):
    angle = np.linspace(0, 2 * np.pi, 361)
    return np.column_stack([x + radius * np.cos(angle), y + radius * np.sin(angle)])


def disc(thickness, radius, density=2670):
    """The pull of a disc at the middle of its face."""
    return 2 * np.pi * G_MGAL * density * (thickness + radius - np.hypot(radius, thickness))


def polar_tc(ground, height, radius, inner=0.0, water=1030.0, curvature=False, count=900):
    """The definition, by the midpoint rule on rings; `ground` takes metres east and north."""
    edges = inner + (radius - inner) * np.linspace(0, 1, count + 1) ** 3
    r = ((edges[1:] + edges[:-1]) / 2)[:, None]
    angle = (np.arange(count) + 0.5) * 2 * np.pi / count
    top = ground(r * np.sin(angle), r * np.cos(angle))

    def inverse(z):
        return 1 / np.hypot(r, z - height - curvature * r**2 / (2 * 6371000))

    plate = 2670 * (inverse(height) - inverse(0))
    real = 2670 * (inverse(top) - inverse(0)) + water * (inverse(0) - inverse(np.minimum(top, 0)))
    return G_MGAL * np.nansum((plate - real) * r * np.diff(edges)[:, None]) * 2 * np.pi / count


def polar_on(dem, x, y, height, radius, **more):
    return polar_tc(lambda e, n: height_on(dem, x + e, y + n), height, radius, **more)
