"""The Kalman filter against FilterPy, and the memory of a ten-hour dive.

With the argument "faults": its accuracy on the simulated faults of real records instead.
"""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # threads only slow 27 by 27 matrices, for both

import numpy as np

from harness import best_time, peak_memory, report, run_peer

import checkout  # isort: skip

checkout.import_isogal()

from auv_support import dive, records, take  # noqa: E402
from isogal.core.feedback import Messages, silent  # noqa: E402
from isogal.core.marine.auv.kalman.smoother import smooth_problems  # noqa: E402
from isogal.core.marine.auv.kalman.tuning import tuned_problems  # noqa: E402
from isogal.core.marine.auv.records import AuvSettings  # noqa: E402
from isogal.core.marine.auv.runs import straight_runs  # noqa: E402
from isogal.core.statistics import rms  # noqa: E402


def against_filterpy(folder):
    """One profile alone, step for step: neither decimation nor batching counts in our favour."""
    track, truth = dive(length=4500.0, rate=1.0)
    settings = AuvSettings()
    runs = straight_runs(records(take(track, track["profile"] == 1)), settings, Messages(), silent)
    problem = tuned_problems(runs, [1.5], settings, Messages(), silent)[0].problem
    problem = replace(problem, start_sigma=problem.start_sigma / 10)  # suits FilterPy's wide points
    saved = folder / "problem.npz"
    np.savez(
        saved, transition=problem.transition(), process=problem.process_noise(), **vars(problem)
    )
    peer = run_peer("filterpy_ukf.py", saved)
    report(
        "FilterPy, filter and smoother", f"{peer['seconds'] / len(problem) * 1e6:,.0f} µs a step"
    )
    for mode, name, target in (("always", "numba", 10), ("off", "NumPy", 2)):
        os.environ["ISOGAL_NUMBA"] = mode
        (found,) = smooth_problems([problem], Messages())
        seconds = best_time(lambda: smooth_problems([problem], Messages()))
        ratio = peer["seconds"] / seconds
        measured = f"{seconds / len(problem) * 1e6:,.0f} µs a step, {ratio:,.0f} times FilterPy"
        report(f"Filter and smoother, {name}", measured, f"{target} times", ratio >= target)
    true = truth["free_air"][: len(problem)]
    ours, theirs = (
        rms(np.array(down) * 1e5 - true) for down in (found.anomaly[:, 2], peer["down"])
    )
    report("Error of gravity", f"{ours:.2f} mGal RMS; FilterPy {theirs:.2f}")


def long_dive(folder):
    """From file to file, in a new process: this one's freed memory would hide the peak."""
    track = dive(length=4500.0, speed=0.25, rate=10.0, roughness=0.5)[0]
    track["time"] = (track["time"] - track["time"][0]) / np.timedelta64(1, "s")
    path = folder / "dive.csv"
    table = np.column_stack(list(track.values()))
    np.savetxt(path, table, "%.11g", ",", header=",".join(track), comments="")
    without_numba = {**os.environ, "ISOGAL_NUMBA": "off"}  # the driver that needs more memory
    subprocess.run([sys.executable, __file__, path], check=True, env=without_numba)


def measure_dive(path):
    processing = checkout.start_qgis()
    from support import csv_layer

    parameters = {"INPUT": csv_layer(path), "OUTPUT": str(path.with_suffix(".gpkg"))}
    started = time.perf_counter()
    memory = peak_memory(lambda: processing.run("isogal:auvgravity", parameters))
    measured = f"{memory:,.0f} MB above idle QGIS, {time.perf_counter() - started:.0f} s"
    report("Ten hours at 10 Hz, file to file, NumPy", measured, "1,000 MB", memory <= 1000)


def faults():
    checkout.start_qgis()
    from auv_faults import FAULTS, reduced

    for name, (effects, allowed, _) in FAULTS.items():
        error, ratio, kept = np.transpose([reduced(seed, effects)[:3] for seed in range(1, 6)])
        measured = (
            f"{error.min():.2f} to {error.max():.2f} mGal RMS, {ratio.min():.1f} to "
            f"{ratio.max():.1f} times g_sigma, at least {kept.min():.0%} kept"
        )
        met = error.max() <= allowed and ratio.max() <= 2.5 and kept.min() >= 0.6
        report(f"Fault: {name}", measured, f"{allowed} mGal, 2.5 times, 60%", met)


if __name__ == "__main__" and sys.argv[1:] == ["faults"]:
    faults()
elif __name__ == "__main__" and sys.argv[1:]:
    measure_dive(Path(sys.argv[1]))
elif __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        against_filterpy(Path(scratch))
        long_dive(Path(scratch))
