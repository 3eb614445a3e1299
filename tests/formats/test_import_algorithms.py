"""The four imports in QGIS, on real files where there are some."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsProcessingException, QgsRasterLayer

import format_files as files
from support import read_raster, write_raster

MAETEC = "007 500100.5 4200100.5 120.5\n008 500200.5 4200200.5 130\n"


def positions(outcome):
    shapes = [feature.geometry() for feature in outcome.layer().getFeatures()]
    return [None if shape.isEmpty() else tuple(shape.asPoint()) for shape in shapes]


@pytest.mark.parametrize("output", ["a.gpkg", "a.shp"])
def test_maetec_stations(run, tmp_path, output):
    path = files.save(tmp_path, MAETEC)
    out = run("importtable", INPUT=path, CRS="EPSG:32631", OUTPUT=tmp_path / output)
    assert out.values("name") == ["007", "008"]
    assert out.values("height") == [120.5, 130]
    assert positions(out) == [(500100.5, 4200100.5), (500200.5, 4200200.5)]
    assert out.layer().crs().authid() == "EPSG:32631"
    assert out.layer().renderer().type() == "graduatedSymbol"
    assert not out.warnings


def test_projected_coordinates_need_a_crs_or_a_sidecar(run, tmp_path):
    path = files.save(tmp_path, MAETEC)
    with pytest.raises(QgsProcessingException, match=r"not degrees.*CRS"):
        run("importtable", INPUT=path)
    with pytest.raises(QgsProcessingException, match="cannot be degrees"):
        run("importtable", INPUT=path, CRS="EPSG:4326")
    files.save(tmp_path, QgsCoordinateReferenceSystem("EPSG:2193").toWkt(), "table.prj")
    assert run("importtable", INPUT=path).layer().crs().authid() == "EPSG:2193"


def test_degrees_are_not_put_in_a_projected_crs(run, tmp_path):
    path = files.save(tmp_path, "lat,lon\n43,7\n,8\n")
    out = run("importtable", INPUT=path, CRS="EPSG:32631")
    assert out.layer().crs().authid() == "EPSG:4326"
    assert positions(out) == [(7, 43), None]
    assert len(out.warnings) == 2


def test_a_column_called_fid_fits_a_geopackage(run, tmp_path):
    path = files.save(tmp_path, "fid,lon,lat\n1,7,43\n1,8,44\n")
    assert run("importtable", INPUT=path, OUTPUT=tmp_path / "a.gpkg").values("lon") == [7, 8]


def test_a_workbook_from_another_writer(run, tmp_path):
    source = files.save(tmp_path, "name,lon,lat,time\nA,7.5,43.5,2024-03-18 08:00:01\n", "a.csv")
    book = str(tmp_path / "a.xlsx")
    table = gdal.OpenEx(str(source), open_options=["AUTODETECT_TYPE=YES"])
    assert gdal.VectorTranslate(book, table, format="XLSX")
    out = run("importtable", INPUT=book)
    assert positions(out) == [(7.5, 43.5)]
    assert out.values("time")[0].toString("yyyy-MM-dd HH:mm:ss") == "2024-03-18 08:00:01"


@pytest.mark.parametrize(
    ("kind", "tolerance"),
    [("byte", 0.11), ("short", 4e-4)]
    + [(kind, 1e-5) for kind in ("long", "float", "double", "compress", "order", "rotate")],
)
def test_geosoft_storage_types(run, shared, kind, tolerance):
    out = run("importgrid", INPUT=shared(f"grids/geosoft/om_{kind}.grd"))
    expected = read_raster(shared("grids/geosoft/om_expected.nc"))
    np.testing.assert_allclose(out.array(), expected, atol=tolerance)
    dataset = gdal.Open(out["OUTPUT"])
    corner = gdal.ApplyGeoTransform(dataset.GetGeoTransform(), 10.5, 48.5)
    assert corner == pytest.approx((1 + 75**0.5, -29) if kind == "rotate" else (11, -24))
    assert not dataset.GetProjection()


def test_geosoft_survey_matches_its_own_statistics_and_sidecar(run, shared):
    out = run("importgrid", INPUT=shared("grids/geosoft/Wittichica Creek Residual Total Field.grd"))
    assert np.isfinite(out.array()).sum() == 49440
    assert np.nanmean(out.array()) == pytest.approx(-200.00929, abs=1e-4)
    layer = QgsRasterLayer(out["OUTPUT"])
    assert layer.crs().authid() == "EPSG:26910"
    assert (layer.extent().xMaximum(), layer.extent().yMaximum()) == (416975, 6098725)


def test_icgem_grid(run, shared):
    path = shared("global-model/icgem_EGM96_gravity.gdf")
    out = run("importgrid", INPUT=path)
    np.testing.assert_array_equal(out.array().ravel(), np.loadtxt(path, skiprows=34)[:, 2])
    assert gdal.Open(out["OUTPUT"]).GetGeoTransform() == (-185, 10, 0, 95, 0, -10)


def test_gravsoft_grid_in_utm(run, tmp_path):
    content = "4200000 4200100 500000 500200 100 100\n1 31\n1 2 3\n4 9999 6\n"
    out = run("importgrid", INPUT=files.save(tmp_path, content, "a.gri"))
    np.testing.assert_array_equal(out.array(), [[1, 2, 3], [4, np.nan, 6]])
    assert QgsRasterLayer(out["OUTPUT"]).crs().authid() == "EPSG:32631"


def test_xyz_with_a_header_and_a_missing_node(run, tmp_path):
    content = "z;y;x\n1,5;4200000;500000\n3;4200030;500030\n2;4200000;500030\n"
    out = run("importgrid", INPUT=files.save(tmp_path, content, "a.xyz"), CRS="EPSG:32631")
    np.testing.assert_array_equal(out.array(), [[np.nan, 3], [1.5, 2]])
    assert gdal.Open(out["OUTPUT"]).GetGeoTransform() == (499985, 30, 0, 4200045, 0, -30)


@pytest.mark.parametrize("count", [6, 400])
def test_scattered_points_are_not_a_grid(run, tmp_path, count):
    points = np.random.default_rng(0).uniform(0, 5000, (count, 3))
    np.savetxt(tmp_path / "a.xyz", points, "%.2f")
    with pytest.raises(QgsProcessingException, match="Import table"):
        run("importgrid", INPUT=tmp_path / "a.xyz")


def test_a_surfer_grid_is_left_to_gdal(run, tmp_path):
    values = np.arange(12.0).reshape(3, 4)
    tiff = write_raster(tmp_path / "a.tif", values, (5e5, 30, 0, 4e6, 0, -30))
    gdal.Translate(str(tmp_path / "a.grd"), tiff, format="GSAG")
    out = run("importgrid", INPUT=tmp_path / "a.grd")
    np.testing.assert_array_equal(out.array(), values)
    assert "needs no import" in out.log


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "records", "measured", "bounds"),
    [
        ("01010221.mgd77", 10178, 709, (-160, 18, -157, 25)),
        ("ew0007.m77t", 49006, 48986, (-75, 35, -35, 50)),
    ],
)
def test_real_cruises(run, shared, name, records, measured, bounds):
    out = run("importtrack", INPUT=shared(f"ship/{name}"))
    anomaly = out.column("free_air")
    assert (len(anomaly), np.isfinite(anomaly).sum()) == (records, measured)
    assert np.nanmax(np.abs(anomaly)) < 400
    box = out.layer().extent()
    assert bounds[0] <= box.xMinimum() < box.xMaximum() <= bounds[2]
    assert bounds[1] <= box.yMinimum() < box.yMaximum() <= bounds[3]
