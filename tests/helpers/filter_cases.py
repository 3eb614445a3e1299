"""Simulated grids for the filters' tests, with closed forms to compare against."""

import numpy as np
from osgeo import gdal
from scipy import ndimage

from isogal.core.forward.prisms import Prism, PrismSettings, prism_grid
from isogal.core.grid import Frame, Grid

SURVEY = Frame((150, 170), (491_500.0, 100.0, 0.0, 4_007_500.0, 0.0, -100.0))
"""17 × 15 km, about the central meridian of a UTM zone."""

BODIES = (
    Prism(497_500, 4_001_500, 3000, 4500, 350, 1200, 1.5, 25),
    Prism(503_000, 3_997_500, 3500, 2000, 250, 700, -1.0, -40),
)


def survey(frame=SURVEY, **settings):
    """The two bodies' magnetic anomaly; at the pole unless told otherwise."""
    return prism_grid(BODIES, frame, PrismSettings(True, **settings))


def point_mass(east, north, depth):
    """The downward pull of a point mass, and its derivatives east, north and down."""
    r2 = east**2 + north**2 + depth**2
    scale = 10 * depth**2
    return (
        scale * depth / r2**1.5,
        -3 * scale * depth * east / r2**2.5,
        -3 * scale * depth * north / r2**2.5,
        scale * (3 * depth**2 - r2) / r2**2.5,
    )


def dipole(east, north, depth, inclination, declination):
    """The total-field anomaly of an induced dipole."""
    dip, azimuth = np.radians([inclination, declination])
    r2 = east**2 + north**2 + depth**2
    along = np.cos(dip) * (east * np.sin(azimuth) + north * np.cos(azimuth)) - depth * np.sin(dip)
    return 100 * depth**3 * (3 * along**2 / r2 - 1) / r2**1.5


def cell_centres(frame):
    return np.meshgrid(np.arange(frame.shape[1]), np.arange(frame.shape[0]))


def ragged(shape, seed=0):
    """Half the cells, in patches with frayed borders."""
    random = np.random.default_rng(seed)
    patches = ndimage.gaussian_filter(random.normal(size=shape), min(shape) / 12)
    patches = patches / patches.std() + 0.04 * random.normal(size=shape)
    return patches > np.median(patches)


def misfit(values, truth):
    """The standard deviation of the error over that of the truth."""
    return float(np.nanstd(values - truth) / np.nanstd(truth))


def open_grid(path):
    dataset = gdal.Open(str(path))
    return Grid(dataset.ReadAsArray(), dataset.GetGeoTransform())
