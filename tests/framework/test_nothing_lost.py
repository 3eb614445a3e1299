"""Full disks, kills, Windows' locks, and outputs that would land on other files."""

import os
import resource
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

import checkout
from everywhere_support import content, fingerprints, reopen
from isogal.core.feedback import InputError
from isogal.core.runtime.files import whole_file
from support import Log, point_layer, read_raster, write_raster

FRAME = (5e5, 30, 0, 4e6, 0, -30)
RANDOM = np.random.default_rng(0)


def stations(count=3, **more):
    x, y = RANDOM.uniform(0, 0.01, (2, count))
    gravity = RANDOM.normal(980170, 0.1, count)
    return point_layer(5 + x, 40 + y, height=np.full(count, 9.0), gravity=gravity, **more)


def table_in(path, name):
    return f"ogr:dbname='{path}' table=\"{name}\" (geom)"


@pytest.fixture
def grid(tmp_path_factory):
    values = RANDOM.normal(size=(150, 160)).astype(np.float32)
    return write_raster(tmp_path_factory.mktemp("grid") / "in.tif", values, FRAME)


@contextmanager
def failing_with_room_for(size):
    """No file can grow past `size` bytes, and the run must say so."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        with pytest.raises(QgsProcessingException, match="cannot be written"):
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def assert_kept_on_a_full_disk(save, path):
    save()
    size, before = (
        max(file.stat().st_size for file in path.parent.iterdir()),
        fingerprints(path.parent),
    )
    for room in (size // 3, size - min(size // 10, 5000), size - 100):
        with failing_with_room_for(room):
            save()
        assert fingerprints(path.parent) == before


@pytest.mark.parametrize("ending", [".gpkg", ".geojson", ".xlsx", ".ods", ".fgb", ".shp", ".csv"])
def test_a_full_disk_leaves_the_earlier_layer(run, tmp_path, capfd, ending):
    layer, path = stations(400), tmp_path / f"a{ending}"
    with capfd.disabled():
        assert_kept_on_a_full_disk(lambda: run("bougueranomaly", INPUT=layer, OUTPUT=path), path)


@pytest.mark.parametrize("ending", [".tif", ".nc", ".asc", ".gpkg"])
def test_a_full_disk_leaves_the_earlier_grid(run, grid, tmp_path, capfd, ending):
    path = tmp_path / f"a{ending}"
    with capfd.disabled():
        assert_kept_on_a_full_disk(lambda: run("thg", INPUT=grid, OUTPUT=path), path)


def test_a_full_disk_leaves_the_earlier_table(run, tmp_path):
    path = tmp_path / "a.gpkg"
    run("bougueranomaly", INPUT=stations(1000), OUTPUT=table_in(path, "other"))
    made = run("bougueranomaly", INPUT=stations(), OUTPUT=table_in(path, "anomaly"))["OUTPUT"]
    with failing_with_room_for(path.stat().st_size + 4096):
        run("bougueranomaly", INPUT=stations(600), OUTPUT=table_in(path, "anomaly"))
    assert len(content(made)["sba"]) == 3


def test_a_kill_while_a_table_is_replaced_leaves_the_earlier_one(run, tmp_path):
    path, new = tmp_path / "a.gpkg", tmp_path / "new.gpkg"
    made = run("bougueranomaly", INPUT=stations(), OUTPUT=table_in(path, "anomaly"))["OUTPUT"]
    run("bougueranomaly", INPUT=stations(50), OUTPUT=new)
    script = (
        "import os, sys, pathlib, checkout; checkout.import_isogal()\n"
        "from isogal.algorithms.framework.geopackage import GeoPackageChanges, Sidecars\n"
        "changes = GeoPackageChanges(pathlib.Path(sys.argv[1]), None)\n"
        "changes.tables['anomaly'] = pathlib.Path(sys.argv[2]), Sidecars('<a/>', '<b/>')\n"
        "with changes.applied(): os._exit(9)"
    )
    done = subprocess.run([sys.executable, "-c", script, path, new], cwd=checkout.ROOT / "scripts")
    assert done.returncode == 9
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("SELECT count(*) FROM rtree_anomaly_geom").fetchone() == (3,)
    assert len(content(made)["sba"]) == 3
    assert reopen(made).renderer().classAttribute() == "sba"


def test_a_grid_saved_into_a_geopackage_spares_its_other_layers(run, grid, tmp_path):
    path = tmp_path / "survey.gpkg"
    run("bougueranomaly", INPUT=stations(), OUTPUT=path)
    gdal.Translate(str(path), grid, creationOptions=["APPEND_SUBDATASET=YES", "RASTER_TABLE=other"])
    for key in ("thg", "tilt"):
        saved = run(key, INPUT=grid, OUTPUT=path)
        np.testing.assert_allclose(saved.array(), run(key, INPUT=grid).array(), atol=1e-5)
    assert len(content(f"{path}|layername=survey")["sba"]) == 3
    np.testing.assert_array_equal(read_raster(f"GPKG:{path}:other"), read_raster(grid))


def test_a_format_that_would_drop_rows_is_refused_or_keeps_them(run, tmp_path):
    layer = point_layer([5, np.nan, 4], [40] * 3, height=[1.0, 2, 3], gravity=[9.802e5] * 3)
    try:
        out = run("bougueranomaly", INPUT=layer, OUTPUT=tmp_path / "a.fgb")
    except QgsProcessingException as error:
        assert "no position" in str(error) and not list(tmp_path.iterdir())
    else:
        assert out.values("height") == [1, 2, 3]


def model_outputs(provider, key, chosen):
    every = provider.algorithm(key).destinationParameterDefinitions()
    return {p.name(): "TEMPORARY_OUTPUT" for p in every if p.type() != "fileDestination"} | chosen


def test_a_model_overwrites_neither_its_input_nor_its_own_outputs(run, provider, grid, tmp_path):
    before, key = fingerprints(Path(grid).parent), "magneticlineaments"
    with pytest.raises(QgsProcessingException, match="overwrite"):
        run(key, INPUT=grid, **model_outputs(provider, key, {"edges:Edges": grid}))
    same = dict.fromkeys(("pole:Pole-reduced grid", "edges:Edges"), tmp_path / "a.tif")
    with pytest.raises(QgsProcessingException, match="name of its own"):
        run(key, INPUT=grid, **model_outputs(provider, key, same))
    assert fingerprints(Path(grid).parent) == before and not list(tmp_path.iterdir())


def test_a_model_that_fails_late_replaces_nothing(run, provider, tmp_path):
    dem = write_raster(
        tmp_path / "dem.tif", np.full((60, 60), 9.0), (4.98, 1e-3, 0, 40.03, 0, -1e-3), "EPSG:4326"
    )
    earlier = tmp_path / "stations.gpkg"
    earlier.write_text("earlier")
    outputs = model_outputs(provider, "bouguermap", {"stations:Stations": earlier})
    with pytest.raises(QgsProcessingException, match=r"Grid|larger than"):
        run("bouguermap", INPUT=stations(9), DEM=dem, RADIUS=300, CELL_SIZE=1e6, **outputs)
    assert earlier.read_text() == "earlier" and not list(tmp_path.glob(".isogal*"))


def test_the_tiles_of_a_vrt_are_inputs(run, grid, tmp_path):
    gdal.BuildVRT(str(tmp_path / "inner.vrt"), [grid]).FlushCache()
    gdal.BuildVRT(str(tmp_path / "outer.vrt"), [str(tmp_path / "inner.vrt")]).FlushCache()
    with pytest.raises(QgsProcessingException, match="overwrite"):
        run("thg", INPUT=tmp_path / "outer.vrt", OUTPUT=grid)


def test_another_files_sidecars_are_not_overwritten(run, grid, tmp_path):
    run("bougueranomaly", INPUT=stations(), OUTPUT=tmp_path / "a.shp")
    before = fingerprints(tmp_path)
    with pytest.raises(QgsProcessingException, match=r"a\.prj, which belongs to a\.shp"):
        run("thg", INPUT=grid, OUTPUT=tmp_path / "a.asc")
    with pytest.raises(QgsProcessingException, match="overwrite"):
        run("bougueranomaly", INPUT=stations(), OUTPUT=tmp_path / "a.dbf")
    assert fingerprints(tmp_path) == before


@pytest.fixture
def locked(monkeypatch):
    """Windows' rule, simulated: a file in this set can be neither moved, replaced nor removed."""
    files = set()

    def guarded(usual, *paths, **options):
        if files & {Path(path) for path in paths}:
            raise PermissionError(13, "it is being used by another process")
        return usual(*paths, **options)

    for name in ("replace", "rename", "unlink", "remove"):
        monkeypatch.setattr(os, name, partial(guarded, getattr(os, name)))
    return files


def test_a_lock_is_found_before_the_work(run, tmp_path, locked):
    run("bougueranomaly", INPUT=stations(), OUTPUT=tmp_path / "a.shp")
    locked.add(tmp_path / "a.dbf")
    log = Log()
    with pytest.raises(QgsProcessingException, match=r"a\.dbf cannot be written.*Close"):
        run("bougueranomaly", log, INPUT=stations(5), OUTPUT=tmp_path / "a.shp")
    assert not log.notes and log.progress() == 0


@pytest.mark.parametrize("links", [True, False])
@pytest.mark.parametrize("victim", ["a.dbf", "a.shp", "b.gpkg"])
def test_a_late_lock_rolls_every_output_back(
    run, grid, tmp_path, locked, monkeypatch, victim, links
):
    import processing

    def refuse(*paths):
        raise OSError("FAT has no links")

    shutil.copy(grid, tmp_path / "a.tif.ovr")
    paths = {"OUTPUT": str(tmp_path / "b.gpkg"), "OUTLINES": str(tmp_path / "a.shp")}
    prism = {"width": [900.0], "length": [900.0], "top": [100.0], "bottom": [500.0]}

    def save(density, log):
        prisms = point_layer([5e5], [4e6], "EPSG:32631", density=[density], **prism)
        processing.run(
            "isogal:prismmodel", {"INPUT": prisms, "CELL_SIZE": 250, **paths}, feedback=log
        )

    save(300.0, Log())
    before, log = fingerprints(tmp_path), Log()
    log.progressChanged.connect(lambda _: locked.add(tmp_path / victim))
    if not links:
        monkeypatch.setattr(os, "link", refuse)
    with pytest.raises(QgsProcessingException, match="cannot be written"):
        save(-200.0, log)
    assert fingerprints(tmp_path) == before


def test_a_folder_that_denies_writing_fails_at_once(tmp_path, monkeypatch):
    tries = []

    def denied(path, *more, **options):
        tries.append(path)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(os, "mkdir", denied)
    with pytest.raises(InputError, match="denied"), whole_file(tmp_path / "a.txt"):
        pass
    assert len(tries) <= 2


def test_scratch_folders_take_their_parents_permissions(tmp_path):
    """On Windows, Python gives a folder made with mode 0o700 an owner-only ACL."""
    (tmp_path / "plain").mkdir()
    with whole_file(tmp_path / "a.txt") as scratch:
        assert scratch.parent.stat().st_mode == (tmp_path / "plain").stat().st_mode
        scratch.write_text("new")


def test_a_csv_output_guards_text_against_spreadsheets(run, tmp_path):
    names = ["=1+1", "-A", "plain"]
    layer = stations(station=names, lon=[5.0] * 3, lat=[40.0] * 3, **{"@note": ["+x", None, "-5"]})
    path = run("bougueranomaly", INPUT=layer, OUTPUT=tmp_path / "a.csv")["OUTPUT"]
    cells = Path(path).read_text(encoding="utf-8").replace('"', "").replace("\n", ",").split(",")
    assert {"'=1+1", "'-A", "'@note", "'+x", "-5"} <= set(cells)
    again = run("importtable", INPUT=path)
    assert again.values("station") == names and again.values("@note") == ["+x", None, "-5"]
