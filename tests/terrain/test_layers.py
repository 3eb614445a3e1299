"""Lakes, beds, tiles, units and geoids, as layers in QGIS and as files on the command line."""

import csv

import numpy as np
import pytest
from osgeo import gdal, ogr, osr
from qgis.core import QgsProcessingException
from scipy.io import netcdf_file

from isogal.cli.main import main
from isogal.cli.rasters import open_raster
from isogal.core.feedback import Messages
from support import point_layer, write_raster
from terrain_cases import circle, correct, disc, height_on, hills, surface

CRS = "+proj=tmerc +lat_0=45 +lon_0=10 +k=1 +x_0=0 +y_0=0 +datum=WGS84 +units=m"
PIT = surface(lambda x, y: 100 - 150 * np.clip((2400 - np.hypot(x, y)) / 50 + 0.5, 0, 1))
PLAIN = surface(lambda x, y: 100.0)
HILLS = PLAIN.with_values(hills(121))


def write_polygon(path, ring, **fields):
    """In degrees, with z, and with a second feature that has no geometry."""
    here, degrees = osr.SpatialReference(), osr.SpatialReference()
    here.SetFromUserInput(CRS)
    degrees.SetFromUserInput("CRS:84")
    shape = ogr.CreateGeometryFromWkt(f"POLYGON (({', '.join(f'{x} {y} 0' for x, y in ring)}))")
    shape.CloseRings()
    shape.Transform(osr.CoordinateTransformation(here, degrees))
    driver = {".gpkg": "GPKG", ".shp": "ESRI Shapefile", ".geojson": "GeoJSON"}[path.suffix]
    file = ogr.GetDriverByName(driver).CreateDataSource(str(path))
    layer = file.CreateLayer("polygons", degrees, ogr.wkbPolygon25D)
    for name in fields:
        layer.CreateField(ogr.FieldDefn(name, ogr.OFTReal))
    feature = ogr.Feature(layer.GetLayerDefn())
    layer.CreateFeature(feature.Clone())
    feature.SetGeometry(shape)
    for name, value in fields.items():
        feature.SetField(name, value)
    layer.CreateFeature(feature)
    return path


@pytest.fixture
def raster(tmp_path):
    def write(grid, unit=None):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.tif"
        write_raster(path, grid.values.astype(np.float32), grid.transform, CRS)
        if unit:
            dataset = gdal.Open(str(path), gdal.GA_Update)
            dataset.GetRasterBand(1).SetUnitType(unit)
        return path

    return write


@pytest.fixture(params=["stations", "grid", "command", "grid command"])
def at_origin(request, run, tmp_path):
    """The correction at 10°E, 45°N, by each way that users have, with the algorithms' names."""

    def compute(**given):
        given = {"RADIUS": 2900, **given}
        flags = ["--no-curvature", "-q"]
        for name, value in given.items():
            flags += ["--" + name.lower().replace("_", "-"), *map(str, np.atleast_1d(value))]
        if request.param == "stations":
            station = point_layer([10.0], [45.0])
            return run("terraincorrection", INPUT=station, CURVATURE=False, **given).column("tc")[0]
        if request.param == "grid":
            out = run("terraincorrectiongrid", EXTENT="-9,9,-9,9", CURVATURE=False, **given)
            return out.array().item()
        if request.param == "grid command":
            out = str(tmp_path / "out.tif")
            assert main(["terrain-grid", "--extent", "-9", "-9", "9", "9", "-o", out, *flags]) == 0
            return np.frombuffer(gdal.Open(out).ReadRaster(), np.float32).item()
        (tmp_path / "in.csv").write_text("lon,lat\n10.0,45.0\n")
        assert (
            main(["terrain", str(tmp_path / "in.csv"), "-o", str(tmp_path / "o.csv"), *flags]) == 0
        )
        return float(next(csv.DictReader((tmp_path / "o.csv").read_text().splitlines()))["tc"])

    return compute


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson"])
def test_lakes_and_dry_land(at_origin, raster, tmp_path, suffix):
    lake, dem = write_polygon(tmp_path / f"lake{suffix}", circle(2500), Level=100), raster(PIT)
    assert at_origin(DEM=dem, LAKES=lake) == pytest.approx(disc(150, 2400, 1670), abs=0.005)
    assert at_origin(DEM=dem, DRY_LAND=lake) == pytest.approx(at_origin(DEM=dem, WATER_DENSITY=0))


def test_a_bed_in_feet_and_a_density_grid(at_origin, raster):
    bed, dem = raster(PIT.with_values(PIT.values / 0.3048), "ft"), raster(PLAIN)
    tc = at_origin(DEM=dem, BED=bed, FILL_DENSITY=1000)
    assert tc == pytest.approx(disc(150, 2400, 1670), abs=0.005)
    light = raster(surface(lambda x, y: np.where(np.hypot(x, y) < 1500, 2.2, np.nan)))
    assert at_origin(DEM=dem, DENSITY_GRID=light) == pytest.approx(disc(100, 1500, 470), abs=0.005)


def test_tiles_each_in_the_unit_of_its_band(at_origin, raster):
    def tile(columns, factor):
        frame = HILLS.frame.window(slice(0, 121), columns)
        return type(HILLS)(HILLS.values[:, columns] / factor, frame.transform)

    middle = tile(slice(55, 70), 0.3048)
    middle.values[:, :3] = -9999  # the first tile has these
    tiles = [str(raster(middle, "ft")), str(raster(tile(slice(70, 121), 1000), "km"))]
    tc = at_origin(DEM=raster(tile(slice(0, 58), 1)), DEM_TILES=tiles)
    assert tc == pytest.approx(correct([0], [0], None, HILLS, radius=2900).tc[0], abs=1e-4)


def test_the_geoid_converts_stations_and_for_a_grid_the_dem(run, raster, tmp_path):
    geoid = tmp_path / "geoid.tif"
    write_raster(geoid, np.full((4, 4), 47, np.float32), (8, 1, 0, 47, 0, -1), "EPSG:4326")
    coast = HILLS.with_values(HILLS.values - height_on(HILLS, [0], [0])[0] + 20)
    expected = correct([0], [0], 20, coast, radius=2900, curvature=True).tc[0]
    station, common = point_layer([10.0], [45.0], height=[67.0]), {"RADIUS": 2900, "GEOID": geoid}
    out = run("terraincorrection", INPUT=station, DEM=raster(coast), **common)
    assert out.column("tc")[0] == pytest.approx(expected, abs=1e-4)
    ellipsoidal = raster(coast.with_values(coast.values + 47))
    out = run("terraincorrectiongrid", DEM=ellipsoidal, EXTENT="-9,9,-9,9", **common)
    assert out.array().item() == pytest.approx(expected, abs=1e-4)


def test_the_bouguer_anomaly_has_the_bodies_too(run, raster):
    station = point_layer([10.0], [45.0], height=[100.0], gravity=[980600.0])
    common = {"INPUT": station, "BED": raster(PIT), "RADIUS": 2900, "CURVATURE": False}
    out = run("bougueranomaly", DEM=raster(PLAIN), **common)
    ice = out.column("cba")[0] - out.column("sba")[0]
    assert ice == pytest.approx(disc(150, 2400, 2670 - 917), abs=0.005)
    with pytest.raises(QgsProcessingException, match="no DEM"):
        run("bougueranomaly", **common)


def test_lakes_need_their_levels(run, raster, tmp_path):
    common = {"INPUT": point_layer([10.0], [45.0]), "DEM": raster(PIT), "RADIUS": 900}
    for name, fields, said in (("a", {"depth": 9}, "depth"), ("b", {"level": -9999}, "no level")):
        lakes = write_polygon(tmp_path / f"{name}.gpkg", circle(900), **fields)
        with pytest.raises(QgsProcessingException, match=said):
            run("terraincorrection", LAKES=lakes, **common)


def test_the_command_converts_feet_and_gnss_heights_and_flags_a_station(raster, tmp_path):
    geoid, table, out = (tmp_path / name for name in ("geoid.tif", "in.csv", "out.csv"))
    write_raster(geoid, np.full((4, 4), 47, np.float32), (8, 1, 0, 47, 0, -1), "EPSG:4326")
    rows = [f"10.00{n},45.0,{(147 + 200 * (n == 3)) / 0.3048}" for n in range(6)]
    table.write_text("\n".join(["lon,lat,Ellipsoid height (ft)", *rows]))
    flags = "--dem", raster(PLAIN), "--geoid", geoid, "--radius", 900, "--dem-error", 3, "-o", out
    assert main(["terrain", str(table), "-q", *map(str, flags)]) == 0
    found = list(csv.DictReader(out.read_text().splitlines()))
    assert [round(float(row["dem_dz"]), 3) for row in found] == [0, 0, 0, 200, 0, 0]
    assert [bool(row["qc"]) for row in found] == [n == 3 for n in range(6)]
    assert 0.005 < float(found[0]["tc_sigma"]) < 0.03  # πGρ e² / cell


@pytest.mark.usefixtures("qgis_app")  # with it come GDAL and PROJ
def test_the_command_places_a_netcdf_cut_out_by_its_coordinates(tmp_path):
    with netcdf_file(tmp_path / "cut.nc", "w") as file:
        for name, start, whole in (("x", 7.0, 180), ("y", 43.0, 90)):
            file.createDimension(name, 5)
            axis = file.createVariable(name, "d", (name,))
            axis[:], axis.actual_range = start + np.arange(5) / 10, np.array([-whole, whole], float)
            axis.axis = name.upper()
        file.createVariable("z", "f", ("y", "x"))[:] = 1
    frame = open_raster(str(tmp_path / "cut.nc"), Messages()).frame
    assert frame.transform == pytest.approx((6.95, 0.1, 0, 43.45, 0, -0.1))
