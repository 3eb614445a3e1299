"""The edge filters on a 4096² float32 grid, file to file, beside Harmonica in memory."""

import tempfile
from pathlib import Path

import numpy as np
from scipy import fft

from harness import best_time, peak_memory, report, run_peer, times_in_turn

SIZE, CELL = 4096, 50.0
TRANSFORM = (4e5, CELL, 0, 4e6, 0, -CELL)


def simulated_field(depth=4.0, seed=0):
    """The magnetic anomaly of random blocks `depth` cells down."""
    k = 2 * np.pi * np.hypot(fft.fftfreq(SIZE)[:, None], fft.rfftfreq(SIZE)).astype(np.float32)
    noise = np.random.default_rng(seed).standard_normal((SIZE, SIZE), np.float32)
    blocks = np.sign(fft.irfft2(fft.rfft2(noise) * np.exp(-np.minimum(200 * k * k, 30))))
    return fft.irfft2(fft.rfft2(100 * blocks) * np.exp(-depth * k))


def main(folder):
    import checkout  # the harness puts it on the path

    checkout.import_isogal()
    checkout.start_qgis()
    from support import run_algorithm, write_raster

    values = simulated_field()
    megabytes = values.nbytes / 1e6
    np.save(folder / "grid.npy", values)
    whole = write_raster(folder / "whole.tif", values, TRANSFORM)
    small = write_raster(folder / "small.tif", values[:64, :64], TRANSFORM)
    y, x = np.ogrid[-1 : 1 : SIZE * 1j, -1 : 1 : SIZE * 1j]
    values[np.hypot(x, y) > 0.8 + 0.1 * np.sin(9 * np.arctan2(y, x))] = np.nan
    ragged = write_raster(folder / "ragged.tif", values, TRANSFORM)
    del values

    def job(key, path, **more):
        return lambda: run_algorithm(key, INPUT=path, OUTPUT=folder / "out.tif", **more)

    job("tilt", small)()
    memory = peak_memory(job("tilt", whole)) / megabytes
    ours, gappy = times_in_turn([job("tilt", whole), job("tilt", ragged)], 9)
    theirs = run_peer("harmonica_tilt.py", folder / "grid.npy", CELL)["seconds"]
    report("Harmonica `tilt_angle`, 4096², in memory", f"{theirs:.1f} s")
    ratio = theirs / ours
    report("`tilt`, 4096², file to file", f"{ours:.2f} s, {ratio:.1f} times", "4 times", ratio >= 4)
    report("Its peak memory", f"{memory:.1f} times the grid", "at most 12", memory <= 12)
    gappy /= ours
    report("`tilt`, half the cells no-data", f"{gappy:.2f} times as long", "1.5", gappy <= 1.5)
    for case, work in (
        ("`mgthg`", job("mgthg", whole)),
        ("`mgthg` with `DENOISE`", job("mgthg", whole, DENOISE=True)),
        ("`reducetopole` at 12°", job("reducetopole", whole, INCLINATION=12)),
        ("`compareedges`, all eleven", job("compareedges", whole)),
    ):
        report(case, f"{best_time(work, 1):.1f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
