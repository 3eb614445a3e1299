"""Times Harmonica's prisms on the terrain benchmark. Usage: terrain.py FOLDER

Each station has prisms of its own, and `prism_gravity` is parallel over points only. So it is timed
on one core, without the building of the prisms, and the time is halved for two cores.
"""

import json
import sys
import time
from pathlib import Path

import harmonica
import numpy as np
import rasterio

DENSITY, RADIUS, ZONE2, RESAMPLING = 2470, 50000, 1600, 8  # the MAETEC paper's scenario 4


def prisms(x, y, top, size, station, chosen):
    """Prisms between the ground and the station's height, with the sign that corrects for them."""
    x, y, top = x[chosen], y[chosen], top[chosen]
    low, high = np.minimum(top, station), np.maximum(top, station)
    sides = np.column_stack([x - size / 2, x + size / 2, y - size / 2, y + size / 2, low, high])
    return sides, np.where(top > station, -DENSITY, DENSITY).astype(float)


def timed(build, stations):
    """Seconds per station, and the RMS error in µGal."""
    seconds, errors = 0.0, []
    for s in stations:
        model, at = build(s), ([s["x"]], [s["y"]], [s["height"]])
        start = time.process_time()
        tc = harmonica.prism_gravity(at, *model, "g_z", parallel=False, disable_checks=True)
        seconds += time.process_time() - start
        errors.append(tc[0] - s["expected"])
    return seconds / len(stations), 1000 * float(np.sqrt(np.mean(np.square(errors))))


def main(folder):
    with rasterio.open(folder / "dem.tif") as source:
        dem, corner, cell = source.read(1).astype(float), source.bounds, source.res[0]
    stations = np.genfromtxt(folder / "stations.csv", delimiter=",", names=True)
    size = len(dem) // RESAMPLING * RESAMPLING
    dem = dem[:size, :size]
    steps = (np.arange(size) + 0.5) * cell
    x, y = np.meshgrid(corner.left + steps, corner.top - steps)
    coarse = [
        a.reshape(size // RESAMPLING, RESAMPLING, -1, RESAMPLING).mean((1, 3)) for a in (x, y, dem)
    ]

    def zoned(s):
        distance = np.hypot(coarse[0] - s["x"], coarse[1] - s["y"])
        near = distance <= ZONE2
        far = prisms(*coarse, cell * RESAMPLING, s["height"], ~near & (distance <= RADIUS))
        within = np.divmod(np.arange(RESAMPLING**2), RESAMPLING)
        cells = tuple((RESAMPLING * a[:, None] + b).ravel() for a, b in zip(near.nonzero(), within))
        return [
            np.concatenate(pair) for pair in zip(far, prisms(x, y, dem, cell, s["height"], cells))
        ]

    def every_cell(s):
        return prisms(x, y, dem, cell, s["height"], np.hypot(x - s["x"], y - s["y"]) <= RADIUS)

    timed(zoned, stations[:1])  # compiles
    result = {}
    for name, build, some in (
        ("zoned", zoned, stations[::4]),
        ("every", every_cell, stations[::300]),
    ):
        seconds, error = timed(build, some)
        result[name] = {"seconds": seconds * len(stations) / 2, "error": error}
    print(json.dumps(result))


main(Path(sys.argv[1]))
