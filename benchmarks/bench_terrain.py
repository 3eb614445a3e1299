"""The terrain correction on the MAETEC paper's problem size, against Harmonica."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from harness import DATA, best_time, checkout, peak_memory, report, run_peer, times_in_turn

FOLDER = DATA / "terrain-benchmark"
SETTINGS = {"DENSITY": 2470, "RADIUS": 50000, "CURVATURE": False, "WATER_DENSITY": 0}


def stations(count=None):
    """The benchmark's own stations, or this many scattered over the same area."""
    from qgis.core import QgsRasterLayer

    from support import csv_layer, point_layer

    crs = QgsRasterLayer(str(FOLDER / "dem.tif")).crs()
    if count is None:
        return csv_layer(FOLDER / "stations.csv", "x", "y", crs)
    x, y = np.random.default_rng(0).uniform((490000, 495000), (510000, 505000), (count, 2)).T
    layer = point_layer(x, y)
    layer.setCrs(crs)
    return layer


def correct(layer, numba="always", **more):
    from support import run_algorithm

    os.environ["ISOGAL_NUMBA"] = numba
    return run_algorithm(
        "terraincorrection", INPUT=layer, DEM=FOLDER / "dem.tif", **SETTINGS, **more
    )


def error_of(out):
    error = 1000 * (out.column("tc") - out.column("expected"))
    return float(np.sqrt(np.mean(error**2))), float(np.abs(error).max())


def first_run(count, numba, cache):
    """Seconds and MB of the first run in a new process."""
    command = [sys.executable, __file__, str(count), numba]
    environment = {**os.environ, "ISOGAL_CACHE": cache}
    printed = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    return map(float, printed.stdout.split()[-2:])


def at_stations(zoned, every):
    layer = stations()
    rms, worst = error_of(correct(layer))
    report(
        "Adaptive: error",
        f"{rms:.2f} µGal RMS, {worst:.2f} at worst",
        "1 and 5",
        rms <= 1 and worst <= 5,
    )
    warm = best_time(lambda: correct(layer), 9)
    for name, peer, target in (("zoned", zoned, 50), ("on every cell", every, 500)):
        ratio = peer / warm
        report(
            f"Adaptive, warm, against Harmonica {name}",
            f"{warm:.2f} s, {ratio:,.0f}×",
            f"{target}×",
            ratio >= target,
        )
    plain = best_time(lambda: correct(layer, "off"), 5)
    measured = f"{plain:.2f} s, {zoned / plain:.1f}× zoned"
    report("Adaptive without numba", measured, "12×", zoned >= 12 * plain)
    few, many = (best_time(lambda some=some: correct(some)) for some in map(stations, (861, 8610)))
    report("Ten times the stations", f"{many / few:.1f}× the time", "at most 10×", many <= 10 * few)
    correct(stations(3), METHOD=1)  # compiles
    for preset in range(4):
        out = correct(layer, METHOD=1, PRESET=preset)
        seconds = best_time(lambda preset=preset: correct(layer, METHOD=1, PRESET=preset))
        measured = f"{seconds:.1f} s, {zoned / seconds:.1f}× zoned, {error_of(out)[0]:.0f} µGal RMS"
        target = ("5×", zoned >= 5 * seconds) if preset == 3 else ()
        report(f"MAETEC scenario {preset + 1}", measured, *target)


def bodies():
    """A lake, a glacier, a dry basin, the sea and a density map at once, on real rough ground."""
    from osgeo import gdal

    from isogal.core.terrain.masses.bodies import Bodies, Outline
    from terrain_cases import centred, circle, surface
    from terrain_cases import correct as at_points

    stored = gdal.Open(str(FOLDER / "dem.tif")).ReadRaster(1290, 1290, 121, 121, buf_type=6)
    heights = np.frombuffer(stored, np.float32).reshape(121, 121)
    dem = centred(heights - np.percentile(heights, 30))
    bed = dem.with_values(
        dem.values - surface(lambda x, y: (200 - np.hypot(x + 900, y - 900) / 5).clip(0)).values
    )
    density = surface(lambda x, y: np.where(x > 500, 2300.0, 2900.0), 12, 500)
    lake, dry = (1100, 1000, -900), (1100, -1300, -1300)
    level = float(np.percentile(dem.values[55:100, 60:100], 50))
    given = Bodies(
        [Outline([circle(*lake)], level=level)], bed, 917, [Outline([circle(*dry)])], density
    )
    x, y = np.random.default_rng(0).uniform(-2000, 2000, (2, 20))
    height = at_points(x, y, None, dem, given, radius=100).height + 30  # clear of the prisms' steps
    ours, plain = (
        at_points(x, y, height, dem, some, radius=9000, station_fit=2).tc for some in (given, None)
    )
    with tempfile.TemporaryDirectory() as folder:
        model = {"dem": dem.values, "bed": bed.values, "lake": lake, "dry": dry, "level": level}
        np.savez(f"{folder}/model.npz", stations=[x, y, height], **model)
        error = 1000 * (ours - run_peer("terrain_bodies.py", f"{folder}/model.npz"))
    report(
        f"Lake, ice, dry basin and densities ({np.abs(ours - plain).max():.0f} mGal), on Harmonica",
        f"{np.sqrt(np.mean(error**2)):.0f} µGal RMS, {np.abs(error).max():.0f} at worst",
        "50 at worst",
        np.abs(error).max() <= 50,
    )


def regional():
    from support import csv_layer, run_algorithm

    coast = DATA / "terrain-coast"
    arguments = {"INPUT": csv_layer(coast / "regional_expected.csv"), "DEM": coast / "etopo2.nc"}
    start = time.perf_counter()
    out = run_algorithm("terraincorrection", METHOD=1, PRESET=4, **arguments)
    measured = f"{time.perf_counter() - start:.1f} s, {error_of(out)[0]:.0f} µGal RMS"
    report("MAETEC regional preset, 120 stations on ETOPO2", measured)


def cold():
    for count in (100, 861):
        plain, first, later, memory = np.min([first_runs(count) for _ in range(3)], axis=0)
        measured = f"{first:.2f} s; next QGIS start {later:.2f} s; NumPy {plain:.2f} s"
        report(f"First run ever, {count:,} stations", measured, "1.3× NumPy", first <= 1.3 * plain)
    report("Its memory above idle QGIS", f"{memory:.0f} MB", "500 MB", memory <= 500)


def first_runs(count):
    """In new processes. numba compiles aside during the first run, and the next finds it ready."""
    with tempfile.TemporaryDirectory() as cache:
        plain, _ = first_run(count, "off", cache)
        first, memory = first_run(count, "auto", cache)
        deadline = time.monotonic() + 120
        while time.monotonic() < deadline and compiling(Path(cache)):
            time.sleep(0.5)
        return plain, first, next(first_run(count, "auto", cache)), memory


def compiling(cache):
    return any(not mark.with_suffix(".ready").exists() for mark in cache.rglob("*.started"))


def grid(zoned):
    from support import run_algorithm

    def run(side, threads):
        os.environ.update(ISOGAL_NUMBA="always", ISOGAL_THREADS=str(threads))
        low, high = 500000 - 25 * side, 500000 + 25 * side
        arguments = {"DEM": FOLDER / "dem.tif", "EXTENT": f"{low},{high},{low},{high}", **SETTINGS}
        run_algorithm("terraincorrectiongrid", **arguments)

    cases = (220, 2), (696, 2), (696, 1)
    small, large, single = times_in_turn([partial(run, *case) for case in cases], 3)
    rate = 696**2 / large
    ratio = rate / (861 / zoned)
    report(
        "Grid of 696², two threads",
        f"{rate:,.0f} points/s, {ratio:.0f}× zoned",
        "300×",
        ratio >= 300,
    )
    report("Grid: two threads against one", f"{single / large:.2f}×", "1.7×", single >= 1.7 * large)
    report(
        "Grid: ten times the cells",
        f"{large / small:.1f}× the time",
        "at most 12×",
        large <= 12 * small,
    )


def grid_memory():
    """The command's peak memory for the same number of points on ever larger DEMs."""
    from osgeo import gdal

    peaks = []
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "isogal").symlink_to(checkout.ROOT)
        for side in (5400, 17000):
            dem = f"{folder}/{side}.vrt"
            gdal.Translate(dem, str(FOLDER / "dem.tif"), width=side, height=side)
            options = "--cell-size", "1000", "--radius", "50000", "-q", "-o", f"{side}.tif"
            command = [sys.executable, "-m", "isogal.cli", "terrain-grid", dem, *options]
            process = subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
            peak = 0.0
            while process.poll() is None:
                words = Path(f"/proc/{process.pid}/statm").read_text().split()
                peak = max(peak, int(words[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6)
                time.sleep(0.02)
            assert process.returncode == 0
            peaks.append(peak)
    report(
        "`isogal terrain-grid`: memory on DEMs of 29 and 289 million cells",
        "{:.0f} and {:.0f} MB".format(*peaks),
    )


def main():
    checkout.start_qgis()
    if len(sys.argv) > 1:
        layer, start = stations(int(sys.argv[1])), time.perf_counter()
        memory = peak_memory(lambda: correct(layer, sys.argv[2]))
        print(time.perf_counter() - start, memory, flush=True)
        return
    peer = run_peer("terrain.py", FOLDER)
    for name, label in (("zoned", "scenario 4's zones"), ("every", "every cell")):
        report(f"Harmonica, {label}", "{seconds:.1f} s, {error:.0f} µGal RMS".format(**peer[name]))
    at_stations(peer["zoned"]["seconds"], peer["every"]["seconds"])
    bodies()
    regional()
    cold()
    grid(peer["zoned"]["seconds"])
    grid_memory()


if __name__ == "__main__":
    main()
