"""Simulated tiles from a folder and from a loopback server. Every run here has a mirror."""

import time
from dataclasses import replace

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsNetworkAccessManager,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
)
from qgis.PyQt.QtCore import QCoreApplication

import dem_tiles as tiles
from everywhere_support import Cancelling, reopen
from isogal.algorithms.land.downloads import store, transfer
from isogal.core.dems.tiles import GLO_30, DemTile
from isogal.core.feedback import silent
from support import Log, point_layer, read_raster


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("ISOGAL_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(transfer, "PAUSES", (0, 0))
    real = transfer._attempt

    def loopback_only(url, *more):
        assert "127.0.0.1:" in url.split("/")[2]
        return real(url, *more)

    monkeypatch.setattr(transfer, "_attempt", loopback_only)
    (tmp_path / "mirror").mkdir()
    return tmp_path / "mirror"


@pytest.fixture
def fetch(run, folder, tmp_path):
    def fetched(lon, lat, mirror=folder, feedback=None, **settings):
        outputs = {name: tmp_path / f"{name}.tif" for name in ("DEM", "REGIONAL_DEM")}
        stations = point_layer(np.atleast_1d(lon), np.atleast_1d(lat))
        settings = {"RADIUS": 30_000, **outputs, **settings}
        return run("downloaddem", feedback, INPUT=stations, MIRROR=mirror, **settings)

    return fetched


def coast(lon, lat):
    """Land west of 8° E."""
    return np.where(lon < 8, 500.0, -900.0) + 0 * lat


@pytest.fixture
def server(folder):
    """A coast with one tile of land, and one of sea beside it."""
    tiles.copernicus(folder, 7, 43, coast, nested=True)
    tiles.etopo(folder, 0, 45, coast)
    loopback = tiles.Loopback(folder)
    yield loopback
    loopback.stop()


def nodes(out, name="DEM"):
    values, t = out.array(name), gdal.Open(out[name]).GetGeoTransform()
    rows, columns = np.indices(values.shape) + 0.5
    return t[0] + t[1] * columns, t[3] + t[5] * rows, values


@pytest.mark.parametrize(
    ("lon", "lat"),
    [
        (8, 43),
        (180, -17),
        (-180, 0),
        (30, 0),
        (-70, -50),
        (10, 50),
        (10, 60),
        (25, 70),
        (20, 80),
        (95, -85),
    ],
)
def test_a_plane_comes_out_whole_at_the_corner_of_four_tiles(fetch, folder, lon, lat):
    for west in range(lon - 3, lon + 3):
        for south in (lat - 1, lat):
            tiles.copernicus(folder, (west + 180) % 360 - 180, south)
    for west in {(lon + side) // 15 * 15 for side in (-4, 4)}:
        for north in {(lat + side) // 15 * 15 + 15 for side in (-1, 1)}:
            tiles.etopo(folder, (west + 180) % 360 - 180, north)
    tiles.geoid(folder)
    out = fetch(lon, lat, GEOID="TEMPORARY_OUTPUT", LOCAL_RADIUS=15_000)
    for name, reach in (("DEM", 15 / 111.7), ("REGIONAL_DEM", 30 / 111.7)):
        x, y, values = nodes(out, name)
        np.testing.assert_allclose(values, tiles.slope(x, y), atol=2e-3)
        assert reach < min(lat - y.min(), y.max() - lat) < reach + 0.07
        assert reach < np.ptp(x) / 2 * np.cos(np.radians(lat)) < reach + 0.07
    x, y, values = nodes(out, "GEOID")
    np.testing.assert_allclose(values, 30 * np.cos(np.radians(x)) + y / 3, atol=1e-4)
    assert not out.warnings


def test_heights_are_not_resampled(fetch, folder):
    rough = np.random.default_rng(0).uniform(0, 900, (120, 120)).astype(np.float32)
    tiles.copernicus(folder, 7, 43, lambda lon, lat: rough)
    tiles.etopo(folder, 0, 45)
    x, y, values = nodes(fetch(7.5, 43.5))
    rows, columns = np.rint([(44 - y) * 120, (x - 7) * 120]).astype(int)
    np.testing.assert_array_equal(values, rough[rows, columns])


@pytest.mark.parametrize("coarse", [(7, 43), (8, 42)])
def test_glo_90_fills_in_without_a_seam_and_both_are_credited(fetch, folder, coarse):
    for corner in [(7, 42), (7, 43), (8, 42), (8, 43)]:
        tiles.copernicus(folder, *corner, metres=90 if corner == coarse else 30)
    tiles.etopo(folder, 0, 45)
    out = fetch(8, 43)
    x, y, values = nodes(out)
    np.testing.assert_allclose(values, tiles.slope(x, y), atol=2e-3)
    assert x[0, 1] - x[0, 0] == pytest.approx(1 / 120) and "lacks 1 tile" in out.log
    local, regional = (
        " ".join(reopen(out[n]).metadata().rights()) for n in ("DEM", "REGIONAL_DEM")
    )
    assert "WorldDEM-30" in local and "WorldDEM-90" in local and "NOAA" not in local
    assert "NOAA" in regional and "Copernicus" not in regional
    assert "Airbus" in gdal.Open(out["DEM"]).GetMetadataItem("TIFFTAG_COPYRIGHT")


def test_a_missing_tile_of_sea_is_sea_and_is_asked_for_only_once(fetch, server):
    first = fetch(7.95, 43.5, server.address)
    x, _, values = nodes(first)
    np.testing.assert_array_equal(values, np.where(x < 8 - 1e-6, 500, 0))
    assert "1 tile of open sea" in first.log and not first.warnings
    assert all("N43_00_E00" in name or "N45E000" in name for name in server.asked)
    server.asked.clear()
    again = fetch(7.95, 43.5, server.address)
    assert "0 files downloaded, 2 already" in again.log and not server.asked
    np.testing.assert_array_equal(again.array("DEM"), values)


def test_a_survey_far_at_sea_gets_zeros_and_depths(fetch, server):
    out = fetch(10.5, 40.5, server.address)
    assert (out.array("DEM") == 0).all() and (out.array("REGIONAL_DEM") == -900).all()


def test_a_missing_tile_of_land_is_not_taken_for_sea(fetch, server, folder):
    out = fetch(7.05, 43.5, server.address)
    x, _, values = nodes(out)
    np.testing.assert_array_equal(values, np.where(x < 7 - 1e-6, np.nan, 500))
    assert "N43_00_E006_00_DEM.tif. The DEM has no data" in out.warnings[0]
    with pytest.raises(QgsProcessingException, match="Stations stand there"):
        fetch(6.5, 43.5, server.address)
    tiles.copernicus(folder, 6, 43, coast)
    assert (fetch(6.5, 43.5, server.address).array("DEM") == 500).all()
    with pytest.raises(QgsProcessingException, match="no file ETOPO_2022_v1_15s_N45E015"):
        fetch(20, 43.5, server.address)


def test_passing_failures_are_tried_again(fetch, server):
    server.script = [503, "cut", None, 429]
    assert (fetch(7.5, 43.5, server.address).array("DEM") == 500).all() and not server.script


@pytest.mark.parametrize(
    ("script", "error"),
    [
        (
            [None, 500, 502, 503],
            "3 tries: 127.0.0.1 answered with the error 503.*not a missing tile",
        ),
        (["cut"] * 3, "broke off.*not a missing tile"),
        ([None, 403], "refused the request"),
        (["page"], "sent something else"),
    ],
)
def test_a_failure_is_never_taken_for_sea_and_leaves_nothing(
    fetch, server, tmp_path, script, error
):
    server.script = list(script)
    with pytest.raises(QgsProcessingException, match=error):
        fetch(7.5, 43.5, server.address)
    kept = [path.name for path in (tmp_path / "cache").glob("dems/*/*")]
    assert kept == ["ETOPO_2022_v1_15s_N45E000_surface.tif"] * (script[0] is None)
    assert not list(tmp_path.glob("*.tif"))


def test_a_dead_server_is_told_from_a_missing_tile(fetch, server):
    fetch(7.5, 43.5, server.address)
    server.stop()
    assert (fetch(7.5, 43.5, server.address).array("DEM") == 500).all()  # from the cache
    with pytest.raises(QgsProcessingException, match=r"could not be reached.*not a missing tile"):
        fetch(7.95, 43.5, server.address)


def test_a_mirror_cannot_send_the_request_elsewhere(fetch, server, folder):
    other = tiles.Loopback(folder)
    server.script = [other.address] * 3
    try:
        with pytest.raises(QgsProcessingException, match="another server"):
            fetch(7.5, 43.5, server.address)
    finally:
        other.stop()
    assert not other.asked


def test_a_stalled_download_can_be_cancelled(fetch, server, tmp_path):
    server.script, start = ["stall"], time.monotonic()
    feedback = Cancelling(lambda feedback: feedback.progress() > 5)  # half of the first tile
    assert not fetch(7.5, 43.5, server.address, feedback)
    assert time.monotonic() - start < 15 and not list((tmp_path / "cache").glob("dems/*/*"))


@pytest.mark.slow
def test_a_stalled_download_is_given_up_and_tried_again(fetch, server):
    server.script, usual = ["stall"], QgsNetworkAccessManager.timeout()
    QgsNetworkAccessManager.setTimeout(1500)
    try:
        assert (fetch(7.5, 43.5, server.address).array("DEM") == 500).all()
    finally:
        QgsNetworkAccessManager.setTimeout(usual)
    assert server.asked[0] == server.asked[1]


def test_a_download_in_a_background_task(provider, server, tmp_path):
    outputs = {name: str(tmp_path / f"{name}.tif") for name in ("DEM", "REGIONAL_DEM")}
    given = {"INPUT": point_layer([7.5], [43.5]), "RADIUS": 9000, "MIRROR": server.address}
    context, feedback, ended = QgsProcessingContext(), Log(), []
    algorithm = provider.algorithm("downloaddem")
    task = QgsProcessingAlgRunnerTask(algorithm, {**given, **outputs}, context, feedback)
    task.executed.connect(lambda ok, results: ended.append(ok))
    QgsApplication.taskManager().addTask(task)
    deadline = time.monotonic() + 60
    while not ended and time.monotonic() < deadline:
        QCoreApplication.processEvents()
        time.sleep(0.01)
    assert ended == [True] and (read_raster(outputs["DEM"]) == 500).all()


def test_a_damaged_file_in_the_cache_is_fetched_again(fetch, server, tmp_path):
    fetch(7.5, 43.5, server.address)
    (cached,) = (tmp_path / "cache").glob("dems/*/Copernicus*.tif")
    cached.write_bytes(cached.read_bytes()[:9000])
    out = fetch(7.5, 43.5, server.address)
    assert "1 file downloaded" in out.log and (out.array("DEM") == 500).all()


def test_a_wrong_file_in_a_folder_is_named(fetch, folder):
    tiles.etopo(folder, 0, 45)
    tiles.copernicus(folder, 6, 43).rename(folder / DemTile(GLO_30, 7, 43).name)
    with pytest.raises(QgsProcessingException, match=r"E007.*where its name says"):
        fetch(7.5, 43.5)


@pytest.mark.parametrize(
    "mirror", ["no such folder", " ", '""', "http://", "htp://127.0.0.1", "file:"]
)
def test_a_bad_mirror_is_an_error_and_nothing_is_asked(fetch, monkeypatch, mirror):
    asked = []
    monkeypatch.setattr(store, "download", lambda *arguments: asked.append(arguments))
    with pytest.raises(QgsProcessingException, match="neither a folder"):
        fetch(7.5, 43.5, mirror)
    assert not asked


def test_a_providers_address_has_a_folder_for_each_tile(provider, server):
    """The provider here is the loopback server."""
    tile = DemTile(replace(GLO_30, server=server.address), 7, 43)
    assert store.TileCache(None).open(tile, silent).frame.shape == (120, 120)
    assert server.asked == [f"{tile.name[:-4]}/{tile.name}"]


def test_a_password_in_the_mirrors_address_is_not_saved(fetch, server):
    out = fetch(7.5, 43.5, server.address.replace("//", "//me:secret@"))
    assert "secret" not in str(gdal.Open(out["DEM"]).GetMetadata()) + out.log


def test_a_stray_station_is_named_before_anything_is_fetched(fetch, server):
    lon = np.append(7.5 + np.arange(30) / 100, -70)
    with pytest.raises(QgsProcessingException, match="1 station far from the rest"):
        fetch(lon, np.append(np.full(30, 43.5), -20), server.address)
    assert not server.asked


@pytest.mark.slow
@pytest.mark.parametrize("gnss", [None, False, True])
def test_the_model_goes_from_stations_alone_to_the_map(run, folder, tmp_path, gnss):
    """On a level plateau by 180° the terrain correction is 0, whichever DEM covers a place."""
    for west, regional_west in ((179, 165), (-180, -180)):
        tiles.copernicus(folder, west, -18, lambda lon, lat: 800.0)
        tiles.etopo(folder, regional_west, -15, lambda lon, lat: 800.0)
    if gnss is not False:
        tiles.geoid(folder, lambda lon, lat: 55.0)
    lon, lat = np.random.default_rng(0).uniform(-0.05, 0.05, (2, 30)) + np.array([[180], [-17.5]])
    gravity = 978400 + 3 * np.sin(50 * lat)

    def stations(height):
        return point_layer((lon + 180) % 360 - 180, lat, height=[height] * 30, gravity=gravity)

    names = ("stations:Stations", "grid:Bouguer", "edges:Edges")
    outputs = {
        name: tmp_path / f"{name[:4]}.{'gpkg' if name[0] == 's' else 'tif'}" for name in names
    }
    given = {"INPUT": stations(800.0 + 55 * bool(gnss)), "RADIUS": 40_000}
    given.update({} if gnss is None else {"GNSS": gnss})
    out = run("surveymap", **given, MIRROR=folder, **outputs)
    simple = run("bougueranomaly", INPUT=stations(800.0)).column("sba")
    np.testing.assert_allclose(out.column("cba", names[0]), simple, atol=0.002)
    assert out.column("tc_cover", names[0]).min() > 0.999
    assert np.nanmedian(out.array(names[1])) == pytest.approx(np.median(simple), abs=2)
