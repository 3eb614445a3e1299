"""Stations and their DEM."""

import numpy as np

from everywhere_inputs import UTM, layer_of
from isogal.core.reductions.normal import normal_gravity
from support import write_raster

TERRAIN = {"DEM": "dem.tif", "RADIUS": 400.0}
STATIONS = {"INPUT": "stations.gpkg", **TERRAIN}
CASES = {
    "terraincorrection": STATIONS,
    "terraincorrectiongrid": {**TERRAIN, "CELL_SIZE": 250.0},
    "bougueranomaly": STATIONS,
    "estimatedensity": STATIONS,
    "isostaticanomaly": {**STATIONS, "ANOMALY_FIELD": "bouguer"},
    "terraineffect": STATIONS,
    "demextent": {"INPUT": "stations.gpkg"},
    "bouguermap": {**STATIONS, "CELL_SIZE": 50.0},
}


def _ground(x, y):
    return 300 + 200 * np.exp(-((x - 900) ** 2 + (y - 700) ** 2) / 3e5) + 25 * np.sin(x / 170)


def inputs(folder, random):
    x, y = np.meshgrid(np.arange(25, 2000, 50.0), np.arange(1575, 0, -50.0))
    frame = (5e5, 50, 0, 5e6 + 1600, 0, -50)
    write_raster(folder / "dem.tif", _ground(x, y).astype(np.float32), frame)
    x, y = random.uniform((500, 500), (1500, 1100), (40, 2)).T
    height = _ground(x, y)
    gravity = normal_gravity(45.16) - 0.1967 * height + random.normal(0, 0.05, 40)
    stations = {"lon": 5e5 + x, "lat": 5e6 + y, "height": height, "gravity": gravity}
    stations["bouguer"] = np.sin(x / 300)
    return {"stations": layer_of(stations, UTM)}
