"""`equivalentsources` on the shared surveys, and its inputs and outputs."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException
from scipy.ndimage import map_coordinates

from isogal.core.statistics import rms
from support import point_layer, read_raster, write_raster

UTM = "EPSG:32631"


def buried(x, y, z):
    """A point mass 800 m below sea level, of 9 mGal at the stations."""
    return 1e7 * (z + 800) / ((x - 502e3) ** 2 + (y - 5002e3) ** 2 + (z + 800) ** 2) ** 1.5


def hills(seed=0, count=150):
    x, y = np.random.default_rng(seed).uniform(0, 4000, (2, count)) + np.array([[5e5], [5e6]])
    return x, y, 200 + 150 * np.sin(x / 400)


def stations(**more):
    x, y, z = hills()
    return point_layer(x, y, UTM, **{"height": z, "anomaly_mgal": buried(x, y, z), **more})


def centres(path):
    dataset = gdal.Open(str(path))
    t = dataset.GetGeoTransform()
    rows, columns = np.mgrid[: dataset.RasterYSize, : dataset.RasterXSize] + 0.5
    return t[0] + t[1] * columns, t[3] + t[5] * rows


def sampled(path, x, y):
    t = gdal.Open(str(path)).GetGeoTransform()
    at = [(y - t[3]) / t[5] - 0.5, (x - t[0]) / t[1] - 0.5]
    return map_coordinates(read_raster(path), at, order=1, cval=np.nan)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "target"), [("airborne", 0.33), ("ground", 0.8)])
def test_the_published_surveys(run, shared, tmp_path, name, target):
    x, y, z, values = np.loadtxt(
        shared(f"equivalent-sources/{name}.csv"), delimiter=",", skiprows=1, unpack=True
    )
    layer = point_layer(x, y, UTM, height=z, anomaly=values)
    result = run("equivalentsources", INPUT=layer, LEVEL=2000, SIGMA=tmp_path / "sigma.tif")
    truth = shared("equivalent-sources/target.tif")
    errors = sampled(result["OUTPUT"], *centres(truth)) - read_raster(truth)
    stated = sampled(result["SIGMA"], *centres(truth))
    known = np.isfinite(errors)
    assert known.mean() > 0.9
    assert rms(errors[known]) < target
    assert 0.5 < rms(errors[known]) / rms(stated[known]) < 2
    assert "Cross-validated error" in result.log and not result.warnings


def test_defaults_give_a_level_grid_that_says_what_it_holds(run, tmp_path):
    from isogal.algorithms.framework.stored_records import band_record

    outputs = {"SIGMA": tmp_path / "s.tif", "DERIVATIVE": tmp_path / "d.tif"}
    result = run("equivalentsources", INPUT=stations(), **outputs)
    record = band_record(result["OUTPUT"], 1)[0]
    level = record.settings["level"]
    assert 330 <= level <= 360 and record.unit == "mGal" and not result.warnings
    x, y = centres(result["OUTPUT"])
    assert rms(result.array() - buried(x, y, level)) < 0.04
    slope = buried(x, y, level - 0.5) - buried(x, y, level + 0.5)
    assert rms(result.array("DERIVATIVE") - slope) < 0.02 * slope.max()
    assert band_record(result["DERIVATIVE"], 1)[0].unit == "mGal/m"
    assert band_record(result["SIGMA"], 1)[0].quantity == "standard_error"


def test_a_drape_and_other_points_in_another_crs(run, tmp_path):
    from isogal.core.geodesy import displaced

    x, _ = np.meshgrid(np.arange(499025, 505000, 50.0), np.arange(120))
    dem = write_raster(tmp_path / "dem.tif", (x - 499e3) / 20, (499e3, 50, 0, 5005e3, 0, -50))
    # 500000, 5000000 in UTM 31 is 3°E, 45.153477°N; the zone's scale is 0.9996.
    east, north, up = np.array([[2000, 1500, 9e4], [2000, 2500, 0], [500, 250, 300]])
    targets = point_layer(*displaced(3, 45.153477, east / 0.9996, north / 0.9996), z=up)
    given = {"SURFACE": dem, "CLEARANCE": 80, "TARGETS": targets, "POINTS": "TEMPORARY_OUTPUT"}
    result = run("equivalentsources", INPUT=stations(), **given)
    x, y = centres(result["OUTPUT"])
    assert rms(result.array() - buried(x, y, (x - 499e3) / 20 + 80)) < 0.04
    field = result.column("eqs", "POINTS")
    assert field[:2] == pytest.approx(buried(5e5 + east, 5e6 + north, up)[:2], abs=0.03)
    assert np.isnan(field[2]) and "1 other point" in result.warnings[0]


def test_a_second_survey_is_converted_and_tied(run):
    x, y, z = hills(1, 80)
    flown = point_layer(x, y, UTM, height=z + 300, g_ugal=1000 * (buried(x, y, z + 300) + 12))
    given = {"INPUT": stations(), "INPUT_2": flown, "LEVEL": 400}
    result = run("equivalentsources", **given, VALUE_FIELD_2="g_ugal")
    assert "reads +12" in result.log and not result.warnings
    assert rms(result.array() - buried(*centres(result["OUTPUT"]), 400)) < 0.04
    given["INPUT_2"] = point_layer(x, y, UTM, height=z, tmi_nt=buried(x, y, z))
    with pytest.raises(QgsProcessingException, match="gravity and the other magnetic"):
        run("equivalentsources", **given, VALUE_FIELD_2="tmi_nt")


def test_a_survey_field_and_heights_in_feet(run):
    x, y, z = hills()
    values = buried(x, y, z) + 7 * (np.arange(150) % 2)
    layer = point_layer(x, y, UTM, elev_ft=z / 0.3048, anomaly=values, year=[1998, 1970] * 75)
    result = run("equivalentsources", INPUT=layer, SURVEY_FIELD="year", LEVEL=400)
    assert rms(result.array() - buried(*centres(result["OUTPUT"]), 400)) < 0.04


def test_points_without_heights_are_refused(run):
    x, y, z = hills()
    with pytest.raises(QgsProcessingException, match="no heights"):
        run("equivalentsources", INPUT=point_layer(x, y, UTM, anomaly=buried(x, y, z)))
