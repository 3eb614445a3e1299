"""A grid, its edge map, and prisms."""

import numpy as np

from everywhere_inputs import UTM, layer_of
from support import write_raster

GRID = {"INPUT": "grid.tif"}
FILTERS = "thg thgta tdx hta ithg tathg thgmth gf mgthg"
CASES = {
    **dict.fromkeys(FILTERS.split(), GRID),
    **{key: {**GRID, "VERTICAL": 1} for key in ("tilt", "analyticsignal", "derivative")},
    "compareedges": {**GRID, "FILTERS": [0, 1]},
    "edgelines": {"INPUT": "edges.tif"},
    "tiltdepth": {**GRID, "SCREEN": False},
    "lineaments": {"INPUT": "dyke.tif"},
    "euler": {"INPUT": "dyke.tif"},
    "reducetopole": {**GRID, "INCLINATION": 60.0},
    "continuegrid": {**GRID, "HEIGHT": 100.0},
    "prismmodel": {"INPUT": "prisms.gpkg", "CELL_SIZE": 250.0},
    "magneticlineaments": {**GRID, "LINE_METHOD": 0, "DEPTH_METHOD": 0, "SCREEN": False},
}


def inputs(folder, random):
    x, y = np.meshgrid(np.arange(25, 2000, 50.0), np.arange(1575, 0, -50.0))
    frame = (5e5, 50, 0, 5e6 + 1600, 0, -50)
    block = np.arctan((500 - np.hypot(x - 1000, y - 800)) / 150)
    write_raster(folder / "grid.tif", (20 * block).astype(np.float32), frame)
    dyke = 50 / (1 + ((0.6 * (x - 1000) - 0.8 * (y - 800)) / 100) ** 2)
    write_raster(folder / "dyke.tif", dyke.astype(np.float32), frame)
    ring = np.exp(-(((np.hypot(x - 1000, y - 800) - 450) / 80) ** 2))
    write_raster(folder / "edges.tif", ring.astype(np.float32), frame)
    prisms = {"lon": [5e5, 502e3], "lat": [5e6, 5001e3], "width": [900.0, 500], "top": [100.0, 200]}
    prisms.update(length=[1500.0, 800], bottom=[900.0, 700], density=[300.0, -200])
    return {"prisms": layer_of(prisms, UTM)}
