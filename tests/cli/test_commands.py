"""The commands give the plugin's numbers, keep the user's table, and fail in one line."""

import csv

import numpy as np
import pytest
from osgeo import gdal

from support import csv_layer, read_raster, rms, write_raster
from terrain_cases import hills

UTM = (496000, 50, 0, 4804000, 0, -50)


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def column(path, name):
    return np.array([float(row[name]) for row in rows_of(path)])


@pytest.fixture
def dem(tmp_path):
    return write_raster(tmp_path / "dem.tif", hills(), UTM)


@pytest.mark.slow
def test_terrain_on_two_real_dems_is_the_plugins(isogal, run, shared, tmp_path):
    stations, local, regional = (
        shared(f"terrain-coast/{name}")
        for name in ("local_expected.csv", "N43E007.hgt", "etopo2.nc")
    )
    isogal("terrain", stations, "--dem", local, "--regional-dem", regional, "--output", "a.csv")
    plugin = run("terraincorrection", INPUT=csv_layer(stations), DEM=local, REGIONAL_DEM=regional)
    np.testing.assert_allclose(column(tmp_path / "a.csv", "tc"), plugin.column("tc"), atol=1e-5)


def test_terrain_benchmark_in_the_dems_crs(isogal, shared, tmp_path):
    stations, dem = shared("terrain-benchmark/stations.csv"), shared("terrain-benchmark/dem.tif")
    settings = "--density", "2.47", "--radius", "50000", "--no-curvature"
    said = isogal("terrain", stations, "--dem", dem, *settings, "--output", "a.csv")
    assert rms(column(tmp_path / "a.csv", "tc") - column(tmp_path / "a.csv", "expected")) < 0.001
    assert "g/cm³" in said
    assert "the DEM's" in said


def test_the_table_is_kept_and_formulas_stay_text(isogal, dem, tmp_path):
    (tmp_path / "in.csv").write_text(
        "Name;X;Y;Höhe;@note;tc\n007;500000,5;4800000;-3,5;=1+1;1\nÅs;900000;4800000;8;-cmd|x;2\n",
        encoding="cp1252",
    )
    arguments = "--dem", dem, "--crs", "EPSG:32631", "--radius", "2000", "--height-field", "4"
    said = isogal("terrain", "in.csv", *arguments, "--station-fit", "move", "-o", "out.csv")
    first, second = rows_of(tmp_path / "out.csv")
    new = ["tc_2", "dem_dz", "tc_cover", "tc_sigma", "qc"]
    assert list(first) == ["Name", "X", "Y", "Höhe", "'@note", "tc", *new]
    assert list(first.values())[:6] == ["007", "500000.5", "4800000", "-3.5", "'=1+1", "1"]
    assert float(first["tc_2"]) > 0
    assert (second["Name"], second["'@note"], second["tc_2"]) == ("Ås", "'-cmd|x", "")
    assert "1 station outside the DEM" in said


def test_terrain_grid_is_the_plugins(isogal, run, dem, tmp_path):
    extent = "--extent", 499500, 4799500, 500500, 4800200
    isogal("terrain-grid", dem, *extent, "--radius", 3000, "--tile-size", 8, "-o", "tc.tif")
    plugin = run(
        "terraincorrectiongrid", DEM=dem, EXTENT="499500,500500,4799500,4800200", RADIUS=3000
    )
    np.testing.assert_allclose(read_raster(tmp_path / "tc.tif"), plugin.array(), atol=2e-5)
    ours, theirs = gdal.Open(str(tmp_path / "tc.tif")), gdal.Open(plugin["OUTPUT"])
    assert ours.GetGeoTransform() == theirs.GetGeoTransform()
    assert "radius=3000" in ours.GetMetadataItem("ISOGAL")
    assert [path.name for path in tmp_path.glob("tc*")] == ["tc.tif"]


@pytest.mark.slow
def test_edges_are_the_plugins(isogal, run, shared, tmp_path):
    grid = shared("edges-synthetic/gravity_noisy.tif")
    isogal("edges", grid, "--filter", "mgthg", "--filter", "tilt", "--denoise", "-o", "e.tif")
    for band, key in enumerate(("mgthg", "tilt"), 1):
        expected = run(key, INPUT=grid, DENOISE=True).array()
        np.testing.assert_allclose(read_raster(tmp_path / "e.tif", band), expected, atol=1e-4)


@pytest.mark.slow
def test_edges_of_a_geosoft_grid(isogal, shared, tmp_path):
    isogal(
        "edges", shared("grids/geosoft/Wittichica Creek Residual Total Field.grd"), "-o", "e.tif"
    )
    assert "26910" in gdal.Open(str(tmp_path / "e.tif")).GetProjection()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("terrain none.csv --dem dem.tif -o a.csv", 1, "none.csv"),
        ("terrain in.csv --dem none.tif -o a.csv", 1, "none.tif does not exist"),
        ("terrain in.csv --dem dem.tif -o in.csv", 1, "overwrite"),
        ("terrain in.csv --dem dem.tif -o a.csv", 1, "swapped"),
        ("terrain in.csv --dem dem.tif --crs nowhere -o a.csv", 1, "not a known CRS"),
        ("terrain in.csv --dem dem.tif --radius nan -o a.csv", 2, "--radius"),
        ("terrain-grid dem.tif --preset 2 -o a.tif", 1, "--method maetec"),
        ("edges dem.tif --band 2 -o a.tif", 1, "no band 2"),
        ("edges dem.tif -o a.png", 1, ".tif"),
    ],
)
def test_errors_are_one_line_and_write_nothing(isogal, dem, tmp_path, arguments, status, cause):
    (tmp_path / "in.csv").write_text("lon,lat,height\n43.35,3.0,800\n")
    (line,) = isogal(*arguments.split(), "--quiet", status=status).splitlines()
    assert cause in line
    assert sorted(path.name for path in tmp_path.iterdir()) == ["dem.tif", "in.csv"]


def test_a_cut_off_grid_is_named(isogal, dem, tmp_path):
    gdal.Translate(str(tmp_path / "cut.tif"), dem)
    (tmp_path / "cut.tif").write_bytes((tmp_path / "cut.tif").read_bytes()[:50_000])
    assert "cut off" in isogal("edges", "cut.tif", "-o", "a.tif", status=1)


@pytest.mark.slow
@pytest.mark.parametrize("command", ["terrain", "terrain-grid", "edges"])
def test_help_has_an_example(isogal, command):
    assert f"example: isogal {command} " in isogal(command, "--help")
