"""Equivalent sources, and the filters that separate wavelengths."""

import numpy as np

from everywhere_inputs import UTM, layer_of

FILTERS = "bandpass directionalfilter regionalresidual pseudogravity spectrum"
CASES = {
    "equivalentsources": {"INPUT": "uneven.gpkg", "TARGETS": "uneven.gpkg", "CELL_SIZE": 100.0},
    **{key: {"INPUT": "grid.tif"} for key in FILTERS.split()},
}


def inputs(folder, random):
    x, y = random.uniform(0, 2000, (2, 50))
    height = 200 + 100 * np.sin(x / 400)
    below = height + 500
    anomaly = 3e6 * below / ((x - 1000) ** 2 + (y - 1000) ** 2 + below**2) ** 1.5
    table = {"lon": 5e5 + x, "lat": 5e6 + y, "height": height, "anomaly": anomaly}
    return {"uneven": layer_of(table, UTM)}
