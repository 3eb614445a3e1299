"""Equivalent sources, which use no numba, beside Harmonica's, and on a million points."""

import tempfile
import time
from pathlib import Path

import numpy as np
from osgeo import gdal

from harness import DATA, checkout, peak_memory, report, run_peer

LEVEL, CELL = 150.0, 50.0
DEPTH, DAMPING = 500, 1  # for Harmonica, which does not choose them


def simulated_lines(folder):
    from isogal.core.gridding.sources.gridded import SourceSettings, grid_sources

    lines = np.loadtxt(DATA / "airborne-simulated/lines.csv.gz", delimiter=",", skiprows=1)
    points, values = lines[:, 1:4].T, lines[:, 5]
    truth = gdal.Open(str(DATA / "airborne-simulated/true_field.tif")).ReadAsArray()
    rows, columns = np.mgrid[10:391, 10:391].reshape(2, -1)  # from 500 m inside the frame
    targets = [490e3 + CELL * columns, 7020e3 - CELL * rows, np.full(rows.size, LEVEL)]
    truth = truth[rows, columns]

    start = time.perf_counter()
    grid = grid_sources(*points, values, settings=SourceSettings(LEVEL, CELL)).grid
    ours = time.perf_counter() - start
    across, down = np.rint(grid.frame.cell(*targets[:2])).astype(int)
    error = np.std(grid.values[down, across] - truth)
    np.savez(folder / "case.npz", points=points, values=values, targets=targets, truth=truth)
    peer = run_peer("harmonica_sources.py", folder / "case.npz", DEPTH, DAMPING)
    case = f"Harmonica `EquivalentSourcesGB`, {len(values):,} points"
    report(case, f"{peer['seconds']:.0f} s, {peer['error']:.2f} nT")
    ratio = peer["seconds"] / ours
    report("`equivalentsources`", f"{ours:.1f} s, {ratio:.0f} times", "10 times", ratio >= 10)
    report("Its error", f"{error:.2f} nT", "1.3 nT, and no more", error <= min(1.3, peer["error"]))


def osborne():
    from isogal.core.geodesy import Degrees
    from isogal.core.gridding.sources.gridded import grid_sources

    table = np.loadtxt(DATA / "airborne/osborne.csv.xz", delimiter=",", skiprows=1)[:, 1:]
    # The lines run east to west and are closer in the north: a western part has the whole's mix.
    quarter = table[table[:, 0] < np.percentile(table[:, 0], 25)]
    seconds = []
    for points in (quarter, table):
        start = time.perf_counter()
        memory = peak_memory(lambda: grid_sources(*points.T, Degrees()))  # noqa: B023
        seconds.append(time.perf_counter() - start)
    case = f"`equivalentsources`, {len(table):,} real points"
    report(case, f"{seconds[1]:.0f} s, {memory:,.0f} MB", "2,000 MB", memory <= 2000)
    growth = seconds[1] / seconds[0]
    report("Its time over that of a quarter of them", f"{growth:.1f}", "about 4", growth <= 5.5)


if __name__ == "__main__":
    checkout.import_isogal()
    with tempfile.TemporaryDirectory() as scratch:
        simulated_lines(Path(scratch))
    osborne()
