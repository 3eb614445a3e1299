"""The terrain correction in QGIS, on real terrain with outside reference values."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsRasterLayer

from support import csv_layer, point_layer, rms

BENCHMARK = {"DENSITY": 2470, "RADIUS": 50000, "CURVATURE": False, "WATER_DENSITY": 0}


def misfit(out):
    return out.column("tc") - out.column("expected")


@pytest.fixture
def benchmark_survey(shared, provider):
    dem = QgsRasterLayer(str(shared("terrain-benchmark/dem.tif")))
    return csv_layer(shared("terrain-benchmark/stations.csv"), "x", "y", dem.crs()), dem


@pytest.mark.slow
def test_benchmark_to_a_microgal(run, driver, benchmark_survey):
    stations, dem = benchmark_survey
    out = run("terraincorrection", INPUT=stations, DEM=dem, **BENCHMARK)
    assert rms(misfit(out)) < 0.001
    assert np.abs(misfit(out)).max() < 0.005
    assert (out.column("tc_cover") == 1).all()
    assert not out.warnings


@pytest.mark.parametrize("preset", range(4))
@pytest.mark.slow
def test_maetec_scenarios_are_as_good_as_published(run, benchmark_survey, preset):
    stations, dem = benchmark_survey
    stations.setSubsetString("name LIKE '%07' OR name LIKE '%53'")
    out = run("terraincorrection", INPUT=stations, DEM=dem, METHOD=1, PRESET=preset, **BENCHMARK)
    assert 0.005 < rms(misfit(out)) < 0.2


@pytest.mark.parametrize(
    ("crs", "cell", "limit"),
    [
        (None, 0, 0.01),
        ("EPSG:3857", 30, 0.05),
        ("+proj=utm +zone=32 +datum=WGS84 +units=ft", 80, 0.05),
    ],
)
@pytest.mark.slow
def test_coast_in_degrees_mercator_and_feet(run, shared, tmp_path, crs, cell, limit):
    dem = str(shared("terrain-coast/N43E007.hgt"))
    if crs:
        warped = str(tmp_path / "warped.tif")
        options = {"resampleAlg": "bilinear", "outputType": gdal.GDT_Float32}
        part = gdal.Translate("", dem, format="MEM", projWin=(7, 44, 7.7, 43.55))
        gdal.Warp(warped, part, dstSRS=crs, xRes=cell, yRes=cell, errorThreshold=0.001, **options)
        dem = warped
    stations = csv_layer(shared("terrain-coast/local_expected.csv"))
    out = run("terraincorrection", INPUT=stations, DEM=dem, RADIUS=8000, WATER_DENSITY=0)
    assert rms(misfit(out)) < limit


@pytest.mark.slow
def test_regional_relief_with_ships(run, shared):
    stations = csv_layer(shared("terrain-coast/regional_expected.csv"))
    arguments = {"INPUT": stations, "DEM": shared("terrain-coast/etopo2.nc")}
    out = run("terraincorrection", **arguments)
    assert rms(misfit(out)) < 0.1
    assert "can only be degrees" in out.log
    assert rms(misfit(run("terraincorrection", METHOD=1, PRESET=4, **arguments))) < 1.01


@pytest.mark.slow
def test_local_land_with_regional_depths(run, shared):
    """A ship over the zeros of SRTM gets the correction that the bathymetry alone gives."""
    ship = point_layer([7.8], [43.3], height=[0.0])
    regional = shared("terrain-coast/etopo2.nc")
    alone = run("terraincorrection", INPUT=ship, DEM=regional)
    both = run(
        "terraincorrection",
        INPUT=ship,
        DEM=shared("terrain-coast/N43E007.hgt"),
        REGIONAL_DEM=regional,
    )
    assert alone.column("tc")[0] > 100
    assert both.column("tc")[0] == pytest.approx(alone.column("tc")[0], abs=0.02)
    assert both.column("tc_cover")[0] == 1


@pytest.mark.slow
def test_wellington_against_gsolve(run, shared):
    stations = csv_layer(shared("terrain-wellington/stations.csv"), "x", "y", "EPSG:2193")
    fine, coarse = (
        shared("terrain-wellington/dem_8m.tif"),
        shared("terrain-wellington/dem_200m.tif"),
    )
    common = {
        "INPUT": stations,
        "CURVATURE": False,
        "WATER_DENSITY": 0,
        "VOIDS": 1,
        "STATION_FIT": 2,
    }
    near = run("terraincorrection", DEM=fine, INNER_RADIUS=160, RADIUS=2160, **common)
    far = run("terraincorrection", DEM=coarse, INNER_RADIUS=2160, RADIUS=21900, **common)
    assert rms(misfit(near) + far.column("tc")) < 0.02
    both = run(
        "terraincorrection", DEM=fine, REGIONAL_DEM=coarse, INNER_RADIUS=160, RADIUS=21900, **common
    )
    assert rms(misfit(both)) < 0.02
    assert not any("looks like sea" in warning for warning in both.warnings)
    bridged = run("terraincorrection", INPUT=stations, DEM=fine, REGIONAL_DEM=coarse, RADIUS=9000)
    assert any("looks like sea" in warning for warning in bridged.warnings)
