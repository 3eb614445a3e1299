"""The isostatic correction against Harmonica's tesseroids, over the Alps and the Ligurian Sea."""

import tempfile
from pathlib import Path

import numpy as np
from osgeo import gdal

from harness import DATA, best_time, checkout, report, run_peer

checkout.import_isogal()

from isogal.core.geodesy import Degrees  # noqa: E402
from isogal.core.grid import Grid  # noqa: E402
from isogal.core.reductions.isostasy import isostatic_correction  # noqa: E402

STATIONS, COMPARED = 10_000, 100


def main() -> None:
    source = gdal.Open(str(DATA / "terrain-coast" / "etopo2.nc"))
    dem = Grid(source.ReadAsArray().astype(float), source.GetGeoTransform(), Degrees())
    middle = np.array(dem.frame.lonlat(*dem.frame.centre))
    lon, lat = (middle + np.random.default_rng(0).uniform(-0.7, 0.7, (STATIONS, 2))).T
    column, row = np.rint(dem.frame.cell(lon, lat)).astype(int)
    height = np.maximum(dem.values[row, column], 0)
    result = isostatic_correction(lon, lat, height, [dem])
    seconds = best_time(lambda: isostatic_correction(lon, lat, height, [dem]))
    nodes = dem.frame.lonlat(*np.indices(dem.values.shape)[::-1])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "case.npz"
        stations = np.column_stack([lon, lat, height])[:COMPARED]
        cell = dem.transform[1]
        np.savez(path, lon=nodes[0], lat=nodes[1], ground=dem.values, cell=cell, stations=stations)
        peer = run_peer("harmonica_roots.py", path)
    worst = np.abs(result.correction[:COMPARED] - peer["correction"]).max()
    span = f"{min(peer['correction']):.0f} to {max(peer['correction']):.0f} mGal"
    report(f"Worst difference from tesseroids, {span}", f"{worst:.2f} mGal", "0.5", worst < 0.5)
    ratio = peer["seconds"] * STATIONS / seconds
    report(f"{STATIONS:,} stations, against Harmonica's sum on one core", f"{ratio:.0f}×")


if __name__ == "__main__":
    main()
