"""Times Harmonica's gradient-boosted sources: harmonica_sources.py CASE.npz DEPTH DAMPING."""

import json
import sys
import time

import harmonica
import numpy as np

case, depth, damping = np.load(sys.argv[1]), float(sys.argv[2]), float(sys.argv[3])
points, values, targets = case["points"], case["values"], tuple(case["targets"])


def predicted(rows, at):
    sources = harmonica.EquivalentSourcesGB(depth=depth, damping=damping, random_state=0)
    return sources.fit(tuple(points[:, rows]), values[rows]).predict(at)


predicted(slice(None, None, 200), tuple(axis[:9] for axis in targets))  # compiles
start, cpu = time.perf_counter(), time.process_time()
error = predicted(slice(None), targets) - case["truth"]
seconds, cpu = time.perf_counter() - start, time.process_time() - cpu
print(json.dumps({"seconds": seconds, "cpu": cpu, "error": float(error.std())}))
