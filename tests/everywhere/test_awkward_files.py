"""Destinations, field names and rasters on which the shared readers and writers could slip."""

import shutil

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsRasterLayer,
    QgsRasterRange,
    QgsRemappingSinkDefinition,
    QgsVectorLayer,
)

from everywhere_support import Cancelling, assert_equal_content, content, fingerprints, reopen
from support import point_layer, read_raster, write_raster

FRAME = (5e5, 30, 0, 4e6, 0, -30)


def stations(**more):
    return point_layer([5, 6, 7], [40, 41, 42], height=[9.0, 8, 7], gravity=[9.802e5] * 3, **more)


def table_in(path, name):
    return f"ogr:dbname='{path}' table=\"{name}\" (geom)"


def test_a_table_is_added_to_the_inputs_own_geopackage_and_replaced(run, inputs, tmp_path):
    path = shutil.copy(inputs / "stations.gpkg", tmp_path / "survey.gpkg")
    before = content(str(path))
    for density in (2000, 2500):
        out = run("bougueranomaly", INPUT=path, DENSITY=density, OUTPUT=table_in(path, "anomaly"))
        layer = reopen(out["OUTPUT"])
        assert f"DENSITY={density}" in layer.metadata().history()[0]
        classes = layer.renderer().ranges()
        assert classes[-1].upperValue() == pytest.approx(out.column("sba").max(), abs=0.01)
    made = content(out["OUTPUT"])
    feedback = Cancelling(lambda feedback: feedback.progress() > 95)
    source = f"{path}|layername=stations"
    assert run("bougueranomaly", feedback, INPUT=source, OUTPUT=table_in(path, "anomaly")) == {}
    assert_equal_content(content(out["OUTPUT"]), made)
    assert_equal_content(content(source), before)


@pytest.mark.parametrize(
    "target", ["{}.gpkg", "{}", "ogr:{}.gpkg", table_in("{}.gpkg", "Stations")]
)
def test_no_spelling_of_the_input_is_overwritten(run, inputs, tmp_path, target):
    path = shutil.copy(inputs / "stations.gpkg", tmp_path / "survey.gpkg")
    before = fingerprints(tmp_path)
    with pytest.raises(QgsProcessingException, match="overwrite"):
        run("bougueranomaly", INPUT=path, OUTPUT=target.format(tmp_path / "survey"))
    assert fingerprints(tmp_path) == before


def test_two_outputs_share_a_geopackage_only_as_two_tables(run, inputs, tmp_path):
    path, lines = tmp_path / "a.gpkg", inputs / "lines.gpkg"
    with pytest.raises(QgsProcessingException, match="name of its own"):
        run("levellines", INPUT=lines, OUTPUT=path, CROSSOVERS=path)
    out = run("levellines", INPUT=lines, OUTPUT=table_in(path, "a"), CROSSOVERS=table_in(path, "b"))
    layers = [reopen(out[name]) for name in ("OUTPUT", "CROSSOVERS")]
    assert [layer.renderer().classAttribute() for layer in layers] == ["levelled", "after"]


def test_a_report_that_cannot_be_saved_leaves_the_earlier_layer(run, inputs, tmp_path):
    path = tmp_path / "a.gpkg"
    path.write_text("earlier")
    with pytest.raises(QgsProcessingException, match="cannot be written"):
        run("levellines", INPUT=inputs / "lines.gpkg", OUTPUT=path, REPORT=path / "a.html")
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "earlier"


@pytest.mark.parametrize("left_out", [{}, {"CROSSOVERS": None, "REPORT": ""}])
def test_optional_outputs_may_be_left_out(run, inputs, left_out):
    out = run("levellines", INPUT=inputs / "lines.gpkg", **left_out)
    assert "OUTPUT" in out and not {"CROSSOVERS", "REPORT"} & set(out)


def test_rows_can_be_appended_to_a_layer(run, tmp_path):
    path = run("bougueranomaly", INPUT=stations(), OUTPUT=tmp_path / "a.gpkg")["OUTPUT"]
    target, mapping = QgsProcessingOutputLayerDefinition(path), QgsRemappingSinkDefinition()
    layer = QgsVectorLayer(path)
    mapping.setDestinationFields(layer.fields())
    mapping.setDestinationWkbType(layer.wkbType())
    target.setRemappingDefinition(mapping)
    assert len(run("bougueranomaly", INPUT=stations(), OUTPUT=target).values("sba")) == 6


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp"])
def test_an_output_that_is_on_the_map_is_replaced(run, tmp_path, name):
    run("bougueranomaly", INPUT=stations(), OUTPUT=tmp_path / name)
    shown = reopen(str(tmp_path / name))
    assert shown.dataProvider().createSpatialIndex() and len(list(shown.getFeatures())) == 3
    out = run("bougueranomaly", INPUT=stations(), DENSITY=1000, OUTPUT=tmp_path / name)
    del shown
    assert out.column("bullard_a") == pytest.approx(0.04193 * np.array([9, 8, 7]), rel=1e-3)
    assert "DENSITY=1000" in reopen(out["OUTPUT"]).metadata().history()[0]
    assert not (tmp_path / "a.qix").exists()


@pytest.mark.parametrize(
    ("values", "name"),
    [([2, 5, 9], "fid"), ([2, 2, 9], "fid_2"), ([9, 5, 2], "fid_2"), (["a", "b", None], "fid_2")],
)
def test_a_geopackage_keeps_fields_called_fid_and_geom(run, tmp_path, values, name):
    layer = stations(fid=values, geom=list("xyz"), note=list("abc"), NOTE=list("def"))
    out = run("bougueranomaly", INPUT=layer, OUTPUT=tmp_path / "a.gpkg")
    assert out.values(name) == values and out.values("height") == [9, 8, 7]
    kept = ["".join(out.values(field)) for field in ("geom_2", "note", "NOTE_2")]
    assert kept == ["xyz", "abc", "def"]


def test_a_shapefile_keeps_names_apart_and_numbers_whole(run, tmp_path):
    columns = {
        "remarks_of_the_day": ["é" * 200, "b", "c"],
        "remarks_of": ["d", "e", "f"],
        "观测员的姓名一": [1, 2, 3],
        "观测员的姓名二": [1.25e-9, 1.7e12, -4.5e15],
    }
    out = run("bougueranomaly", INPUT=stations(**columns), OUTPUT=tmp_path / "a.shp")
    stored = list(content(out["OUTPUT"]).values())[3:7]
    assert stored == [["é" * 127, "b", "c"], *list(columns.values())[1:]]
    assert out.values("remarks_of") == ["d", "e", "f"]
    assert "1 text longer" in out.log and '"remarks_of_the_day" is' in out.log


def test_the_land_chain_finds_its_fields_through_shapefiles(run, inputs, tmp_path):
    def chain(ending):
        step = run("importmeter", INPUT=inputs / "meter.dat", OUTPUT=tmp_path / f"a{ending}")
        for key, more in (("reducereadings", {"BASE_GRAVITY": 978600}), ("bougueranomaly", {})):
            step = run(key, INPUT=step["OUTPUT"], OUTPUT=tmp_path / f"{key}{ending}", **more)
        return content(step["OUTPUT"])

    assert_equal_content(chain(".shp"), chain(".gpkg"))


@pytest.mark.slow
def test_the_marine_chain_finds_its_fields_through_shapefiles(run, inputs, tmp_path):
    def chain(ending):
        step = run("native:savefeatures", INPUT=inputs / "dive.gpkg", OUTPUT=tmp_path / "a.gpkg")
        for key, more in (
            ("globalmodel", {"MODEL": inputs / "model.gfc"}),
            ("auvgravity", {}),
            ("underwateranomaly", {}),
            ("temperaturecorrection", {"GRADIENT": 66.934}),
        ):
            step = run(key, INPUT=step["OUTPUT"], OUTPUT=tmp_path / f"{key}{ending}", **more)
        return [step.column(name) for name in ("g_ok", "distance", "fa_corr")]

    np.testing.assert_allclose(chain(".shp"), chain(".gpkg"), atol=1e-4)


@pytest.mark.parametrize("name", ["observed_gravity", "gravity_mgal"])
def test_a_name_that_a_shapefile_cut_is_still_found(run, tmp_path, name):
    layer = point_layer([5], [40], depth=[100.0], **{name: [980200.0]})
    first = run("underwateranomaly", INPUT=layer, OUTPUT=tmp_path / "a.shp")
    for given in (None, name):
        again = run("underwateranomaly", INPUT=first["OUTPUT"], GRAVITY_FIELD=given)
        assert again.column("free_air_2") == pytest.approx(first.column("free_air"))


def test_names_that_were_cut_to_the_same_are_not_guessed(run, tmp_path):
    layer = stations(depth=[1.0] * 3, observed_gravity_a=[9.8e5] * 3, observed_gravity_b=[0.0] * 3)
    path = run("underwateranomaly", INPUT=layer, OUTPUT=tmp_path / "a.shp")["OUTPUT"]
    with pytest.raises(QgsProcessingException, match="has no field"):
        run("underwateranomaly", INPUT=path, GRAVITY_FIELD="observed_gravity_b")


def test_a_grid_does_not_take_the_style_file_of_its_namesake(run, inputs, tmp_path):
    points = run("bougueranomaly", INPUT=inputs / "stations.gpkg", OUTPUT=tmp_path / "a.shp")
    before = fingerprints(tmp_path)
    for key, source in (("gridpoints", points["OUTPUT"]), ("tilt", inputs / "grid.tif")):
        assert "share its style" in run(key, INPUT=source, OUTPUT=tmp_path / "a.tif").log
    assert fingerprints(tmp_path).items() >= before.items()


def test_a_replaced_grid_loses_its_old_overviews_and_style(run, inputs, tmp_path):
    (tmp_path / "a.csv").write_text("A namesake that has no style.")
    path = run("tilt", INPUT=inputs / "grid.tif", OUTPUT=tmp_path / "a.tif")["OUTPUT"]
    gdal.Open(path).BuildOverviews("NEAREST", [2])
    assert not run("thg", INPUT=inputs / "grid.tif", OUTPUT=path).warnings
    assert not (tmp_path / "a.tif.ovr").exists()
    layer = reopen(path)
    assert layer.renderer().classificationMax() == pytest.approx(read_raster(path).max(), 0.1)


@pytest.mark.parametrize("ending", [".asc", ".gpkg", ".nc", ".png"])
def test_other_grid_formats_keep_the_values_or_are_refused(run, tmp_path, ending):
    values = np.random.default_rng(0).normal(size=(20, 30)).astype(np.float32)
    values[3, 4] = np.nan
    settings = {"INPUT": write_raster(tmp_path / "in.tif", values, FRAME), "HEIGHT": 10}
    if ending == ".png":
        with pytest.raises(QgsProcessingException, match=r"\.tif"):
            run("continuegrid", OUTPUT=tmp_path / "a.png", **settings)
    else:
        saved = run("continuegrid", OUTPUT=tmp_path / f"a{ending}", **settings).array()
        np.testing.assert_allclose(saved, run("continuegrid", **settings).array(), atol=1e-6)


def blanks(run, layer):
    return np.argwhere(np.isnan(run("thg", INPUT=layer).array())).tolist()


@pytest.mark.parametrize("flip", [1, -1], ids=["north-up", "south-up"])
def test_a_mask_no_data_and_the_layers_own_ranges_all_count(run, tmp_path, flip):
    values = np.random.default_rng(0).normal(size=(20, 30)).astype(np.float32)
    values[1, 2], values[3, 4], values[5, 6] = -9999, -99.9, 1e6
    path = write_raster(tmp_path / "a.tif", values, (*FRAME[:5], -30 * flip), nodata=-9999)
    layer = QgsRasterLayer(path)
    ranges = [QgsRasterRange(-99.9, -99.9), QgsRasterRange(1e5, float("nan"))]
    layer.dataProvider().setUserNoDataValue(1, ranges)
    assert blanks(run, layer) == [[1, 2], [3, 4], [5, 6]]
    path = write_raster(tmp_path / "b.tif", values, (*FRAME[:5], -30 * flip), nodata=-9999)
    dataset = gdal.Open(path, gdal.GA_Update)
    dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
    dataset.GetRasterBand(1).GetMaskBand().WriteArray(np.where(values == 1e6, 0, 255).astype("u1"))
    del dataset
    assert blanks(run, path) == [[1, 2], [5, 6]]


def test_a_scaled_value_is_not_taken_for_the_no_data_code(run, tmp_path):
    stored = np.random.default_rng(0).integers(1, 400, (20, 30)).astype(np.uint16)
    stored[1, 2], stored[3, 4] = 0, 200
    path = write_raster(tmp_path / "a.tif", stored, FRAME, nodata=0, scale=0.5, offset=-100)
    assert blanks(run, path) == [[1, 2]]
    layer = QgsRasterLayer(path)
    layer.dataProvider().setUseSourceNoDataValue(1, False)
    assert blanks(run, layer) == []
