"""Raw records to validated anomalies in QGIS, with every field parameter left blank."""

import numpy as np
import pytest
from qgis.core import QgsFeature, QgsFeatureRequest, QgsProcessingException, QgsVectorLayer
from qgis.PyQt.QtCore import QDateTime, Qt

from auv_support import NAVIGATION, dive, table_layer, take
from isogal.core.examples.auv import AuvSimulation, auv_survey
from isogal.core.lines.profiles import to_seconds
from isogal.core.marine.pressure import depth_from_pressure
from support import csv_layer, rms, run_algorithm, write_raster


def read_csv(path):
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")


def with_column(layer, name, values):
    from isogal.ui import compat

    layer.dataProvider().addAttributes([compat.new_field(name, "float")])
    layer.updateFields()
    index = layer.fields().lookupField(name)
    changes = {fid: {index: value} for fid, value in zip(sorted(layer.allFeatureIds()), values)}
    assert layer.dataProvider().changeAttributeValues(changes)
    return layer


def columns(layer, *names):
    rows = [[feature[name] for name in names] for feature in layer.getFeatures()]
    return np.array(rows, float).T


@pytest.fixture(scope="module")
def outside(provider, shared):
    """The outside survey as far as the continued reference, its truth, and the truth's rows."""
    folder = shared("auv-simulated")
    out = run_algorithm("auvgravity", INPUT=csv_layer(folder / "auv.csv"))
    assert not out.warnings
    out = run_algorithm("underwateranomaly", INPUT=out["OUTPUT"])
    ship, seabed = csv_layer(folder / "ship.csv"), folder / "bathymetry.tif"
    out = run_algorithm(
        "downwardcontinuation", INPUT=out["OUTPUT"], SURFACE=ship, BATHYMETRY=seabed
    )
    truth = read_csv(folder / "truth.csv")
    times = np.loadtxt(folder / "auv.csv", str, delimiter=",", skiprows=1, usecols=1)
    return out["OUTPUT"], truth, np.searchsorted(times, truth["time"]), len(times)


def errors_by_profile(out, truth, rows):
    corrected, ok, sigma = columns(out.layer(), "fa_corr", "g_ok", "g_sigma")[:, rows]
    for profile in np.unique(truth["profile"]):
        own = truth["profile"] == profile
        good = own & (ok > 0)
        assert good.sum() >= 0.8 * own.sum()
        yield rms((corrected - truth["true_free_air"])[good]), rms(sigma[good])


@pytest.mark.slow
def test_outside_survey_with_the_true_reference(outside, run):
    layer, truth, rows, count = outside
    reference = np.interp(np.arange(count), rows, truth["true_free_air"])
    layer = with_column(layer, "truth", reference.tolist())
    out = run("temperaturecorrection", INPUT=layer, REFERENCE_FIELD="truth")
    assert out["GRADIENT_USED"] == pytest.approx(66.934, abs=0.1)
    for error, sigma in errors_by_profile(out, truth, rows):
        assert error < 0.7
        assert 0.5 < error / sigma < 2


@pytest.mark.slow
def test_outside_survey_from_its_repeats_alone(outside, run):
    layer = outside[0].materialize(QgsFeatureRequest())
    layer.dataProvider().deleteAttributes([layer.fields().lookupField("dc_ref")])
    layer.updateFields()
    assert run("temperaturecorrection", INPUT=layer)["GRADIENT_USED"] == pytest.approx(
        66.934, abs=1
    )


@pytest.mark.slow
def test_outside_survey_through_the_continued_reference(outside, run):
    layer, truth, rows, _ = outside
    out = run("temperaturecorrection", INPUT=layer)
    assert max(error for error, _ in errors_by_profile(out, truth, rows)) < 1.0
    table = run("validatesurvey", INPUT=out["OUTPUT"])
    found = zip(*map(table.values, ("kind", "profile_a", "profile_b")))
    assert [(a, b) for kind, a, b in found if kind == "repeat"] == [
        ("1", "2"),
        ("3", "4"),
        ("5", "6"),
    ]
    assert table["REPEAT_ERROR"] < 0.7


@pytest.mark.slow
def test_another_survey_with_no_profile_field(run, tmp_path):
    settings = AuvSimulation(179.99, -55.0, (10.0, 125.0), 3000.0, gradient=41.5, record_turns=True)
    survey = auv_survey(settings)
    del survey.track["profile"]
    grid = survey.bathymetry
    seabed = write_raster(tmp_path / "seabed.tif", grid.values, grid.transform, "EPSG:4326")
    out = run("auvgravity", INPUT=table_layer(survey.track), OUTPUT=tmp_path / "gravity.shp")
    styled = out.layer()
    assert "mGal" in styled.renderer().ranges()[0].label()
    out = run("underwateranomaly", INPUT=out["OUTPUT"])
    ship = table_layer(survey.ship)
    out = run("downwardcontinuation", INPUT=out["OUTPUT"], SURFACE=ship, BATHYMETRY=seabed)
    out = run("temperaturecorrection", INPUT=out["OUTPUT"], OUTPUT=tmp_path / "corrected.gpkg")
    assert out["GRADIENT_USED"] == pytest.approx(41.5, abs=0.1)
    ok = out.column("g_ok") > 0
    assert ok.mean() > 0.8
    assert rms((out.column("fa_corr") - survey.truth["free_air"])[ok]) < 1.0
    levelled = run("levellines", INPUT=out["OUTPUT"])
    assert levelled["RMS_AFTER"] < levelled["RMS_BEFORE"] < 1.0
    table = run("validatesurvey", INPUT=out["OUTPUT"], OUTPUT=tmp_path / "table.csv")
    assert sorted(table.values("kind")) == ["crossing"] * 4 + ["reference"] * 4 + ["repeat"] * 2


def test_time_types_field_names_and_negative_depths(run):
    track = take(dive()[0], slice(1000))
    expected = run("auvgravity", INPUT=table_layer(track)).column("gravity")
    renamed = {name.upper().replace("1", "_1"): values for name, values in track.items()}
    renamed.update(lon=renamed.pop("LON"), lat=renamed.pop("LAT"), run=renamed.pop("PROFILE"))
    renamed.update(TIME=to_seconds(track["time"]) + 1.7e9, DEPTH=-track["depth"])
    out = run("auvgravity", INPUT=table_layer(renamed), PROFILE_FIELD="run")
    np.testing.assert_allclose(out.column("gravity"), expected, rtol=0, atol=1e-3)
    assert set(out.values("profile")) == {"1"}

    text = table_layer(track)
    dated = QgsVectorLayer("Point?crs=EPSG:4326&field=utc:datetime", "dated", "memory")
    dated.dataProvider().addAttributes(text.fields().toList()[2:])
    dated.updateFields()
    features = list(text.getFeatures())
    for feature in features:
        _, time, *rest = feature.attributes()
        feature.setAttributes([QDateTime.fromString(time, Qt.DateFormat.ISODateWithMs), *rest])
    dated.dataProvider().addFeatures(features)
    np.testing.assert_allclose(run("auvgravity", INPUT=dated).column("gravity"), expected, 1e-9)


@pytest.mark.parametrize(
    ("missing", "words"), [("pitch", "usual name for the pitch"), ("ay2", "second triad has only")]
)
def test_missing_fields_are_named(run, missing, words):
    track = take(dive()[0], slice(10))
    del track[missing]
    with pytest.raises(QgsProcessingException, match=words):
        run("auvgravity", INPUT=table_layer(track))


@pytest.mark.slow
def test_a_table_of_accelerations_with_navigation_on_gps_time(run):
    track, truth = (take(table, slice(1400)) for table in dive())
    log = take({name: track[name] for name in ("time", *NAVIGATION)}, slice(None, None, 2))
    log["time"] = log["time"] + np.timedelta64(18, "s")
    pressures = np.linspace(1600, 1800, 50)
    depths = depth_from_pressure(pressures, 37.0)
    log["pressure_bar"] = (np.interp(log.pop("depth"), depths, pressures) + 10.13) / 10
    points = table_layer(track)
    table = QgsVectorLayer("None", "accelerations", "memory")
    names = ["time", "ax1", "ay1", "az1"]
    table.dataProvider().addAttributes([points.fields().field(name) for name in names])
    table.updateFields()
    rows = [QgsFeature(table.fields()) for _ in track["lat"]]
    for row, point in zip(rows, points.getFeatures()):
        row.setAttributes([point[name] for name in names])
    table.dataProvider().addFeatures(rows)

    with pytest.raises(QgsProcessingException, match="navigation layer"):
        run("auvgravity", INPUT=table)
    chosen = {"PRESSURE_FIELD": "pressure_bar", "AIR_PRESSURE": 10.13, "UNFILTERED": True}
    out = run("auvgravity", INPUT=table, NAVIGATION=table_layer(log), **chosen)
    assert out["CLOCK_OFFSET_USED"] == pytest.approx(18, abs=0.02)
    assert not out.warnings
    ok = out.column("g_ok") > 0
    assert out.column("g_raw")[ok].std() > 1000
    places = np.array(
        [list(f.geometry().asPoint()) for f in out.layer().getFeatures() if f["g_ok"]]
    )
    np.testing.assert_allclose(places[:, 1], track["lat"][ok], atol=5e-6)
    anomaly = run("underwateranomaly", INPUT=out["OUTPUT"]).column("free_air")
    assert rms((anomaly - truth["free_air"])[ok]) < 1.0


@pytest.mark.slow
def test_the_model_takes_a_navigation_layer_and_the_full_fit(run, tmp_path):
    survey = auv_survey(AuvSimulation(length=2400.0))
    track, grid = survey.track, survey.bathymetry
    track["az1"] -= 100e-5
    track["az2"] -= 100e-5
    log = {name: track[name] for name in ("time", *NAVIGATION)}
    log["time"] = log["time"] + np.timedelta64(18, "s")
    readings = {k: v for k, v in track.items() if k not in NAVIGATION or k in ("lon", "lat")}
    readings["lon"] = np.full(len(track["lon"]), np.nan)
    out = run(
        "auvchain",
        INPUT=table_layer(readings),
        NAVIGATION=table_layer(log),
        SURFACE=table_layer(survey.ship),
        BATHYMETRY=write_raster(tmp_path / "bed.tif", grid.values, grid.transform, "EPSG:4326"),
        FIT=1,
        **dict.fromkeys(("track:Track", "validation:Statistics"), "TEMPORARY_OUTPUT"),
    )
    ok = out.column("g_ok", "track:Track") > 0
    assert ok.mean() > 0.8
    assert rms((out.column("fa_corr", "track:Track") - survey.truth["free_air"])[ok]) < 1.0
    assert "GPS time is 18 s ahead" in out.log and "support: bias" in out.log
    assert not out.warnings
