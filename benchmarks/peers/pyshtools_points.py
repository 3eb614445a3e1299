"""pyshtools' gravity anomaly at points, and its time. Takes the path of an .npz file."""

import json
import sys
import time

import numpy as np
from pyshtools.expand import MakeGridPoint
from pyshtools.gravmag import MakeGravGridPoint

job = np.load(sys.argv[1])
coefficients = np.asfortranarray(job["coefficients"])  # less the normal field
gm, reference = float(job["gm"]), float(job["reference"])
places = job["places"]  # geocentric latitude, longitude and radius
n = np.arange(coefficients.shape[1])[:, None]

anomalies = []
for latitude, longitude, radius in places:
    scaled = np.asfortranarray(coefficients * (n - 1) * (reference / radius) ** n)
    anomalies.append(float(MakeGridPoint(scaled, latitude, longitude)) * gm / radius**2 * 1e5)

seconds = {}
for name, evaluate in {
    "scalar": lambda lat, lon, radius: MakeGridPoint(coefficients, lat, lon),
    "gravity": lambda lat, lon, r: MakeGravGridPoint(coefficients, gm, reference, r, lat, lon),
}.items():
    start = time.perf_counter()
    for place in places:
        evaluate(*place)
    seconds[name] = (time.perf_counter() - start) / len(places)
print(json.dumps({"anomalies": anomalies, "seconds": seconds}))
