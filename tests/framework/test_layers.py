"""The trip from layer to arrays and back, through two algorithms that only copy."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsFeatureRequest,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingException,
    QgsRasterLayer,
    QgsRectangle,
    QgsVectorLayer,
)

from everywhere_inputs import layer_of, save
from everywhere_support import assert_equal_content, content
from isogal.algorithms.framework.base import Algorithm
from isogal.algorithms.layers.points import read_points
from isogal.algorithms.layers.projections import wgs84
from isogal.algorithms.layers.raster_writer import write_grids
from isogal.algorithms.layers.rasters import read_grid
from isogal.algorithms.layers.sinks import append_columns, point_geometries, write_features
from isogal.core.quantities.names import HEIGHT_NAMES
from isogal.core.tools import parameters as p
from isogal.core.tools.fields import require_field
from isogal.ui import compat
from isogal.ui.styles import GraduatedStyle, RasterStyle
from support import Log, Outcome, point_layer, write_raster


class CopyGrid(Algorithm):
    key = title = about = keywords = "copygrid"

    def define(self):
        return [p.raster("INPUT", "Grid", "."), p.raster_output("Copy", ".")]

    def execute(self, job):
        write_grids(job, {"Copy": read_grid(job)}, RasterStyle("nT"))


class CopyHeight(Algorithm):
    key = title = about = keywords = "copyheight"

    def define(self):
        return [p.layer("INPUT", "In", "."), p.field("H", "H", "."), p.vector_output("Out", ".")]

    def execute(self, job):
        source = job.source("INPUT")
        field = require_field(job, source, "H", HEIGHT_NAMES, "height")
        points = read_points(job, source, [field])
        columns = {"tc": points.numbers(field), "lat": points.lonlat()[1]}
        append_columns(job, points, columns, GraduatedStyle("tc", "mGal"))


def execute(kind, feedback=None, **parameters):
    import processing

    feedback = feedback or Log()
    return Outcome(processing.run(kind().create(), parameters, feedback=feedback), feedback)


pytestmark = pytest.mark.usefixtures("provider")


@pytest.mark.parametrize(
    "transform",
    [(5e5, 30, 0, 4e6, 0, -20), (5e5, 30, 0, 4e6, 0, 20), (5e5, 26, 15, 4e6, 15, -26)],
    ids=["north-up", "south-up", "rotated"],
)
def test_grid_keeps_its_cells_scale_and_no_data(tmp_path, transform):
    stored = np.random.default_rng(1).integers(-900, 900, (37, 53)).astype(np.int16)
    stored[3, 4] = -9999
    path = write_raster(tmp_path / "a.tif", stored, transform, nodata=-9999, scale=0.5, offset=100)
    out = execute(CopyGrid, INPUT=path, OUTPUT=str(tmp_path / "b.tif"))
    np.testing.assert_array_equal(out.array(), np.where(stored == -9999, np.nan, stored / 2 + 100))
    assert gdal.Open(out["OUTPUT"]).GetGeoTransform() == pytest.approx(transform)
    reopened = QgsRasterLayer(out["OUTPUT"])
    assert reopened.crs().authid() == "EPSG:32631"
    assert reopened.renderer().type() == "singlebandpseudocolor"
    reopened.loadDefaultMetadata()  # as the desktop does for every layer that is added
    assert "isogal:copygrid" in reopened.metadata().history()[0]


def test_cut_off_raster_is_refused(tmp_path):
    path = tmp_path / "a.tif"
    write_raster(path, np.ones((300, 300), np.float32), (5e5, 30, 0, 4e6, 0, -30))
    gdal.Translate(str(tmp_path / "cut.tif"), str(path))
    data = (tmp_path / "cut.tif").read_bytes()
    (tmp_path / "cut.tif").write_bytes(data[: len(data) // 2])
    with pytest.raises(QgsProcessingException, match="cut off"):
        execute(CopyGrid, INPUT=str(tmp_path / "cut.tif"), OUTPUT=str(tmp_path / "b.tif"))
    assert not (tmp_path / "b.tif").exists()


def test_input_is_never_overwritten(tmp_path):
    path = write_raster(tmp_path / "a.tif", np.ones((5, 5), np.float32), (0, 9, 0, 0, 0, -9))
    with pytest.raises(QgsProcessingException, match="overwrite"):
        execute(CopyGrid, INPUT=path, OUTPUT=path)


@pytest.mark.parametrize("name", ["TEMPORARY_OUTPUT", "a.gpkg", "a.shp"])
def test_points_keep_every_row_and_field(tmp_path, name):
    layer = point_layer(
        [5e5, np.nan, 5e5], [0, 0, 0], "EPSG:32631", Elev=["1,5", "7", None], TC=[9.0, 8.0, 7.0]
    )
    out = execute(CopyHeight, INPUT=layer, OUTPUT=str(tmp_path / name) if "." in name else name)
    assert out.values("TC") == [9, 8, 7]
    assert out.values("tc_2") == [1.5, 7, None]
    assert out.values("lat") == [0, None, 0]
    assert '"Elev" was taken' in out.log
    result = out.layer()
    assert "mGal" in result.renderer().ranges()[0].label()
    result.loadDefaultMetadata()
    assert "H=Elev" in result.metadata().history()[0]


def test_loaded_result_is_styled(tmp_path, qgis_new_project, monkeypatch):
    import processing
    from qgis.core import QgsProject

    monkeypatch.setattr("processing.gui.Postprocessing.iface", None, raising=False)
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    parameters = {
        "INPUT": point_layer([1, 2], [3, 4], h=[1.0, 2.0]),
        "OUTPUT": str(tmp_path / "a.gpkg"),
    }
    processing.runAndLoadResults(CopyHeight().create(), parameters, context=context)
    (layer,) = QgsProject.instance().mapLayers().values()
    assert layer.renderer().classAttribute() == "tc"


def test_cancelling_while_writing_leaves_no_file(tmp_path):
    class Interrupted(CopyHeight):
        def execute(self, job):
            points = read_points(job, job.source("INPUT"))

            def cancel_midway(share):
                if share > 0:
                    job.feedback.cancel()
                job.progress(share)

            append_columns(job, points, {"tc": points.x}, None, progress=cancel_midway)

    layer = point_layer(np.zeros(5000), np.zeros(5000))
    assert execute(Interrupted, INPUT=layer, OUTPUT=str(tmp_path / "a.shp")) == {}
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_points_written_in_bulk_are_those_written_one_by_one(tmp_path):
    count = 6000
    x, y = np.random.default_rng(0).uniform(0, 50, (2, count))
    x[3] = np.nan
    times = np.datetime64("2024-03-31T01:59:58.250") + np.arange(count) * np.timedelta64(1, "s")
    times[5] = np.datetime64("NaT", "ms")
    columns = {
        "real": np.where(y > 25, y, np.inf),
        "whole": np.ma.masked_equal(np.arange(count) + 2**40, 2**40 + 1),
        "flag": y > 10,
        "text": np.array([f"Łódź '{row}" if row % 3 else None for row in range(count)], object),
        "time": times,
    }

    shapes = point_geometries(x, y)

    class Made(CopyHeight):
        def define(self):
            return [p.vector_output("Out", ".")]

        def execute(self, job):
            write_features(job, shapes, compat.WKB_POINT, wgs84(), columns, None)

    bulk = execute(Made, OUTPUT=str(tmp_path / "a.gpkg")).layer()
    with closing(sqlite3.connect(tmp_path / "a.gpkg")) as database:
        assert database.execute("SELECT rtreecheck('rtree_a_geom')").fetchone() == ("ok",)
    shapes = list(shapes)
    single = execute(Made, OUTPUT=str(tmp_path / "b.gpkg")).layer()
    assert_equal_content(content(bulk), content(single))
    assert content(single)["time"][0] == "2024-03-31 01:59:58.250"
    assert compat.field_kind(single.fields().field("time")) == "datetime"
    assert bulk.featureCount() == count and bulk.extent().width() == pytest.approx(50, 1e-3)
    window = QgsFeatureRequest(QgsRectangle(10, 10, 20, 30))
    inside = np.count_nonzero((x > 10) & (x < 20) & (y > 10) & (y < 30))
    assert len(list(bulk.getFeatures(window))) == inside
    assert bulk.dataProvider().changeGeometryValues({4: QgsGeometry.fromWkt("POINT(15 15)")})
    assert len(list(bulk.getFeatures(window))) == inside + 1  # the index is still kept up


@pytest.mark.parametrize("change", ["none", "filter", "edit"])
def test_a_geopackage_read_in_bulk_is_the_layer_that_the_user_sees(tmp_path, change):
    table = {"lon": [5.0, np.nan, 7, 8], "lat": [40.0] * 4, "height": [0.0, 2, None, 4]}
    layer = QgsVectorLayer(str(save(layer_of(table), tmp_path / "a.gpkg")))
    assert layer.dataProvider().deleteFeatures([4])
    expected = {"none": [0, 2, None], "filter": [2], "edit": [9, 2, None]}[change]
    if change == "filter":
        layer.setSubsetString("height > 1")
    elif change == "edit":
        assert layer.startEditing() and layer.changeAttributeValue(1, 1, 9.0)
    out = execute(CopyHeight, INPUT=layer, OUTPUT=str(tmp_path / "b.gpkg"))
    assert out.values("tc") == expected
    given = content(layer)
    assert_equal_content(dict(list(content(out["OUTPUT"]).items())[: len(given)]), given)
    layer.rollBack()
