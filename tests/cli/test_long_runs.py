"""A terrain grid survives being killed, and so does one on a cluster that loses a worker."""

import json
import time

import numpy as np
import pytest
from osgeo import gdal

from support import read_raster, write_raster
from terrain_cases import hills

JOB = ("terrain-grid", "dem.tif", "--radius", "1000", "--tile-size", "10", "--threads", "1")
JOB_IN_0_1_0 = (
    "Isogal 0.1.0, isogal terrain-grid: dem=dem.tif; tile_size=10; density=2670.0; "
    "water_density=1030.0; radius=1000.0; inner_radius=0.0; curvature=True; voids=interpolate; "
    "dem_unit=metres; regional_unit=metres; method=adaptive"
)

pytestmark = pytest.mark.slow


@pytest.fixture
def whole(isogal, tmp_path):
    """The grid from one undisturbed process."""
    write_raster(tmp_path / "dem.tif", hills(70), (496000, 50, 0, 4804000, 0, -50))
    isogal(*JOB, "-o", "whole.tif")
    return read_raster(tmp_path / "whole.tif")


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def tiles(tmp_path):
    return sorted(tmp_path.glob("tc.tif.partial/*/*.npz"))


def interrupt(start, tmp_path, *more):
    process = start(*JOB, *more, "-o", "tc.tif")
    until(lambda: len(tiles(tmp_path)) >= 4)
    process.kill()
    process.wait()
    assert not (tmp_path / "tc.tif").exists()


def test_a_killed_run_resumes(isogal, start, whole, tmp_path):
    interrupt(start, tmp_path)
    kept = tiles(tmp_path)
    kept[0].write_bytes(kept[0].read_bytes()[:100])
    assert f"Resuming: {len(kept) - 1} tiles" in isogal(*JOB, "-o", "tc.tif")
    np.testing.assert_array_equal(read_raster(tmp_path / "tc.tif"), whole)
    assert not (tmp_path / "tc.tif.partial").exists()


def test_tiles_of_other_settings_are_not_reused(isogal, start, whole, tmp_path):
    interrupt(start, tmp_path, "--density", "2000")
    assert "starting anew" in isogal(*JOB, "-o", "tc.tif")
    np.testing.assert_array_equal(read_raster(tmp_path / "tc.tif"), whole)


@pytest.mark.parametrize("unit", ["", "ft"])
def test_a_checkpoint_of_the_first_version_resumes_unless_it_was_wrong(isogal, tmp_path, unit):
    dem, folder = tmp_path / "dem.tif", tmp_path / "tc.tif.partial"
    write_raster(dem, hills(20), (496000, 50, 0, 4804000, 0, -50))
    file = gdal.Open(str(dem), gdal.GA_Update)
    file.GetRasterBand(1).SetUnitType(unit)
    del file
    (folder / "0").mkdir(parents=True)
    stamp = [str(dem), dem.stat().st_size, dem.stat().st_mtime_ns]
    (folder / "isogal-run.json").write_text(json.dumps([JOB_IN_0_1_0, [stamp]]))
    np.savez(folder / "0" / "0.npz", values=np.full((10, 10), 77, "f4"), gaps=[0.0, 1.0, 0.0])
    assert ("starting anew" if unit else "Resuming: 1 tiles") in isogal(*JOB, "-o", "tc.tif")
    assert np.count_nonzero(read_raster(tmp_path / "tc.tif") == 77) == (0 if unit else 100)


def test_a_cluster_that_loses_a_worker(start, whole, tmp_path):
    distributed = pytest.importorskip("distributed")
    loopback, card = ("--host", "127.0.0.1", "--no-dashboard"), tmp_path / "scheduler.json"
    http = "--dashboard-address", "127.0.0.1:0"
    start(
        *loopback,
        *http,
        "--port",
        0,
        "--scheduler-file",
        card,
        module="distributed.cli.dask_scheduler",
    )
    until(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
    address = json.loads(card.read_text())["address"]
    workers = [
        start(
            address,
            *loopback,
            *http,
            "--nthreads",
            1,
            "--no-nanny",
            module="distributed.cli.dask_worker",
        )
        for _ in range(2)
    ]
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
    process = start(*JOB, "--scheduler", address, "-o", "tc.tif")
    until(lambda: len(tiles(tmp_path)) >= 6 or process.poll() is not None)
    workers[0].kill()
    assert 0 < len(tiles(tmp_path)) < 49, process.communicate()[1]
    error = process.communicate(timeout=200)[1]
    assert process.returncode == 0, error
    np.testing.assert_array_equal(read_raster(tmp_path / "tc.tif"), whole)
