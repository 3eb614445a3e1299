"""Times Harmonica's tilt angle of a saved array, in memory: harmonica_tilt.py GRID.npy CELL."""

import json
import sys
import time
import warnings

import harmonica
import numpy as np
import xarray as xr

warnings.simplefilter("ignore", FutureWarning)
values, cell = np.load(sys.argv[1]), float(sys.argv[2])
north, east = (cell * np.arange(size) for size in values.shape)
grid = xr.DataArray(values, {"northing": north, "easting": east}, ("northing", "easting"))
times = []
for _ in range(2):
    start = time.perf_counter()
    harmonica.tilt_angle(grid)
    times.append(time.perf_counter() - start)
print(json.dumps({"seconds": min(times)}))
