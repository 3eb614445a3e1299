"""Simulated marine surveys with exact answers, and generated global models."""

from dataclasses import dataclass

import numpy as np

from isogal.core.constants import MGAL, G
from isogal.core.formats.gfc import GravityModel
from isogal.core.geodesy import Degrees, displaced, local_offsets, wrap_longitude
from isogal.core.grid import Grid

GM, RADIUS = 3.986004415e14, 6378136.3


def generated_model(degree, seed=0, flattening_damps=False):
    """Random coefficients by Kaula's rule, on top of the Earth's flattening.

    A real model's coefficients fall off faster, since its sphere lies above the ground: with
    `flattening_damps` these do too, as for a survey at 43°.
    """
    rng = np.random.default_rng(seed)
    n = np.arange(degree + 1.0)[:, None]
    size = np.where(n >= 2, 1e-5 / np.maximum(n, 1) ** 2, 0) * (0.998**n if flattening_damps else 1)
    cosine, sine = np.tril(rng.standard_normal((2, degree + 1, degree + 1))) * size
    sine[:, 0] = 0
    cosine[0, 0], cosine[2, 0] = 1, -4.84165e-4
    return GravityModel("generated", GM, RADIUS, cosine, sine)


def write_gfc(path, model, by_order=False, errors=True):
    n, m = np.tril_indices(model.degree + 1)
    if by_order:
        m, n = np.triu_indices(model.degree + 1)
    line = "gfc %5d %4d %22.15e %22.15e" + "  1.0000000000e-12  1.0000000000e-12" * errors + "\n"
    columns = (n, m, model.cosine[n, m], model.sine[n, m])
    with open(path, "w") as file:
        file.write(
            f"product_type gravity_field\nmodelname {model.name}\nradius {model.radius}\n"
            f"earth_gravity_constant {model.gm}\nmax_degree {model.degree}\nend_of_head ====\n"
        )
        file.writelines(line % row for row in zip(*(column.tolist() for column in columns)))
    return path


@dataclass
class Sea:
    """Buried point masses, and ridges of rock on a flat seabed. Places are metres from `origin`."""

    origin: tuple = (-31.0, 12.0)
    seabed: float = 2500.0
    burial: tuple = (1500.0, 4000.0, 10000.0)  # of each layer of masses, below the seabed
    strength: float = 3.0  # mGal RMS of the top layer at the seabed; each deeper one has twice that
    relief: float = 0.0
    density: float = 2670.0
    half_width: float = 20e3
    seed: int = 0

    def __post_init__(self):
        self.rng = rng = np.random.default_rng(self.seed)
        layers = []
        for index, below in enumerate(self.burial):
            half = self.half_width + 2 * below
            count = min(int((2 * half / below) ** 2), 2500)
            east, north = rng.uniform(-half, half, (2, count))
            down = self.seabed + below * rng.uniform(0.8, 1.3, count)
            size = self.strength * 2**index * below * 2 * half / np.sqrt(count * np.pi / 2)
            layers.append([east, north, down, size * rng.standard_normal(count)])
        self.masses = np.hstack(layers)
        self.waves = rng.normal(0, 1, (2, 12)) / rng.uniform(700, 2500, 12), rng.uniform(0, 7, 12)

    def lonlat(self, east, north):
        lon, lat = displaced(*self.origin, east, north)
        return wrap_longitude(lon), lat

    def rise(self, east, north):
        """The height of the rock above the flat seabed: none beyond 12 km."""
        (kx, ky), phase = self.waves
        waves = np.cos(east[..., None] * kx + north[..., None] * ky + phase).sum(axis=-1)
        taper = np.cos(np.pi / 2 * np.minimum(np.hypot(east, north) / 12e3, 1)) ** 2
        return self.relief * taper * (1 + np.tanh(waves / 4)) / 2

    def bathymetry(self, cell=150.0, half=45e3):
        dy = cell / 111e3
        dx = dy / np.cos(np.radians(self.origin[1]))
        count = int(half / cell)
        steps = np.arange(-count, count + 1)
        lon, lat = np.meshgrid(self.origin[0] + dx * steps, self.origin[1] - dy * steps)
        heights = self.rise(*local_offsets(lon, lat, *self.origin)) - self.seabed
        return Grid(heights, (lon[0, 0] - dx / 2, dx, 0, lat[0, 0] + dy / 2, 0, -dy), Degrees())

    def anomaly(self, east, north, depth):
        """The free-air anomaly in the water or the air, by direct summation."""
        places = np.column_stack(np.broadcast_arrays(east, north, depth))
        x, y, down, size = self.masses
        total = np.empty(len(places))
        for i, (e, n, d) in enumerate(places):
            squared = (x - e) ** 2 + (y - n) ** 2 + (down - d) ** 2
            total[i] = size @ ((down - d) / (squared * np.sqrt(squared)))
        if self.relief:
            cell = 160.0
            x, y = np.mgrid[-12e3:12e3:cell, -12e3:12e3:cell].reshape(2, -1)
            top = self.seabed - self.rise(x, y)
            for i, (e, n, d) in enumerate(places):
                flat = (x - e) ** 2 + (y - n) ** 2
                ends = 1 / np.sqrt(flat + (top - d) ** 2) - 1 / np.sqrt(
                    flat + (self.seabed - d) ** 2
                )
                total[i] += G * MGAL * (self.density - 1030) * cell**2 * ends.sum()
        return total - 25.0

    def ship(self, spacing=2000.0, step=300.0, noise=0.5, bias=0.0, filtered=0.0):
        """Longitude, latitude and anomaly on east-west lines, with a tie line to every four."""
        half = self.half_width
        run = np.arange(-half, half, step)
        lines = [(run, 0 * run + at) for at in np.arange(-half + spacing / 3, half, spacing)]
        lines += [(0 * run + at, run) for at in np.arange(-half + spacing, half, 4 * spacing)]
        east, north = np.hstack(lines)
        errors = self.rng.standard_normal(len(east))
        if filtered:
            window = np.hanning(int(filtered / step) + 2)
            errors = np.convolve(errors, window / np.linalg.norm(window), "same")
        errors = noise * errors + np.repeat(self.rng.normal(0, bias, len(lines)), len(run))
        return (*self.lonlat(east, north), self.anomaly(east, north, 0.0) + errors)

    def track(self, clearance=200.0, count=300, reach=9e3):
        """Longitude, latitude, depth and true anomaly of a figure of eight over the seabed."""
        turn = np.linspace(0, 2 * np.pi, count)
        east, north = reach * np.sin(turn), 0.7 * reach * np.sin(2 * turn)
        depth = self.seabed - self.rise(east, north) - clearance
        return (*self.lonlat(east, north), depth, self.anomaly(east, north, depth))
