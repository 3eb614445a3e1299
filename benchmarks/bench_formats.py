"""Importing tables and lists of grid nodes: time against size, and how soon a cancel is seen."""

from __future__ import annotations

import lzma
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from harness import best_time, peak_memory, report

import checkout  # isort: skip

checkout.import_isogal()
checkout.start_qgis()

from isogal.core.formats.grids import read_grid_file  # noqa: E402
from isogal.core.formats.tables.table import read_table  # noqa: E402
from support import csv_layer, run_algorithm  # noqa: E402

SIZES = (100_000, 1_000_000)
LINEAR = 12.0  # times as long, for ten times the rows


def write_track(path: Path, rows: int, european: bool = False) -> Path:
    """A simulated track of six columns."""
    rng = np.random.default_rng(0)
    times = (np.datetime64("2024-03-18", "ms") + 500 * np.arange(rows)).astype(str)
    numbers = (rng.random((rows, 4)) * [1, 1, 2000, 50] + [6, 43, 0, 980_000]).tolist()
    text = "name,time,lon,lat,height,gravity\n" + "".join(
        f"S{i},{moment}Z,{lon:.7f},{lat:.7f},{height:.2f},{gravity:.3f}\n"
        for i, (moment, (lon, lat, height, gravity)) in enumerate(zip(times, numbers))
    )
    path.write_text(text.translate(str.maketrans(",.", ";,")) if european else text)
    return path


def write_nodes(path: Path, count: int) -> Path:
    """A simulated DEM in shuffled order."""
    rows, columns = np.divmod(np.random.default_rng(0).permutation(count), 500)
    np.savetxt(path, np.c_[5e5 + 30 * columns, 4e6 + 30 * rows, rows / 7], "%.2f")
    return path


def scaling(case: str, works: list) -> None:
    small, large = best_time(works[0], 2), best_time(works[1], 1)
    measured = f"{large:.1f} s, {large / small:.1f} times a tenth of it"
    report(case, measured, f"at most {LINEAR:g} times", large / small <= LINEAR)


def against_qgis(folder: Path) -> None:
    """A real aeromagnetic survey, from its CSV file to a GeoPackage."""
    import processing

    packed = checkout.outside_data() / "airborne" / "osborne.csv.xz"
    if not packed.exists():
        return
    path = folder / "osborne.csv"
    path.write_bytes(lzma.decompress(packed.read_bytes()))

    def load_and_save() -> None:
        layer = csv_layer(path, "longitude", "latitude")
        processing.run("native:savefeatures", {"INPUT": layer, "OUTPUT": str(folder / "qgis.gpkg")})

    ours = best_time(partial(run_algorithm, "importtable", INPUT=path, OUTPUT=folder / "a.gpkg"), 1)
    ratio = best_time(load_and_save, 1) / ours
    case = "Osborne to a GeoPackage, against QGIS's text loader and saving"
    report(case, f"{ours:.1f} s, {ratio:.1f} times as fast", "at least 2 times", ratio >= 2)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        tables = [write_track(folder / f"{rows}.csv", rows) for rows in SIZES]
        stamps: list[float] = []
        memory = peak_memory(
            lambda: read_table(tables[1], progress=lambda _: stamps.append(time.perf_counter()))
        )
        pause = float(np.diff(stamps).max())
        size = tables[1].stat().st_size / 1e6
        report("Table of a million rows, memory", f"{memory:.0f} MB for a file of {size:.0f} MB")
        report("The same, longest wait for a cancel", f"{pause:.2f} s", "under 1 s", pause < 1)
        scaling("The same, file to arrays", [partial(read_table, path) for path in tables])
        imports = [partial(run_algorithm, "importtable", INPUT=path) for path in tables]
        scaling("The same, file to layer", imports)
        tables = [write_track(folder / f"{rows}.csv", rows, european=True) for rows in SIZES]
        scaling("With decimal commas, to arrays", [partial(read_table, t) for t in tables])
        nodes = [write_nodes(folder / f"{count}.xyz", count) for count in SIZES]
        scaling("A million shuffled XYZ nodes", [partial(read_grid_file, path) for path in nodes])
        against_qgis(folder)


if __name__ == "__main__":
    main()
