"""Simulated grids from prisms."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from osgeo import gdal
from qgis.core import QgsProcessingException

from filter_cases import cell_centres, dipole, misfit
from isogal.core.constants import MGAL, G
from isogal.core.examples.prism_models import MAGNETIC_MODEL
from isogal.core.feedback import Messages
from isogal.core.forward.prism_table import prisms_of_table
from isogal.core.forward.prisms import Prism, PrismSettings, prism_grid
from isogal.core.geodesy import local_offsets
from isogal.core.grid import Frame
from support import point_layer, read_raster

PATCH = Frame((21, 21), (-1050, 100, 0, 1050, 0, -100))


@pytest.mark.parametrize(
    ("name", "more"),
    [
        ("gravity", {}),
        ("magnetic_pole", {"PRESET": 1}),
        ("magnetic_i63_d-5", {"PRESET": 1, "INCLINATION": 63, "DECLINATION": -5}),
        ("magnetic_i-12_d20", {"PRESET": 1, "INCLINATION": -12, "DECLINATION": 20}),
    ],
)
def test_presets_match_harmonica(run, shared, name, more):
    path = str(shared(f"edges-synthetic/{name}.tif"))
    out, truth = run("prismmodel", **more), read_raster(path)
    assert np.abs(out.array() - truth).max() < 1e-4 * np.abs(truth).max()
    assert gdal.Open(out["OUTPUT"]).GetGeoTransform() == gdal.Open(path).GetGeoTransform()


def test_outlines_match(shared):
    bodies = json.loads(shared("edges-synthetic/magnetic_bodies.geojson").read_text())["features"]
    rings = [body["geometry"]["coordinates"][0] for body in bodies]
    np.testing.assert_allclose(MAGNETIC_MODEL.outlines(), rings, atol=1e-3)


def test_wide_outcrop_is_a_bouguer_plate():
    plate = prism_grid([Prism(0, 0, 1e8, 1e8, 0, 100, 2670)], PATCH).values
    assert plate == pytest.approx(2 * np.pi * G * MGAL * 2670 * 100, rel=1e-4)


@given(st.floats(-90, 90), st.floats(-180, 180), st.floats(0, 180))
def test_small_cube_is_a_dipole(dip, azimuth, strike):
    cube = Prism(0, 0, 20, 20, 490, 510, 500**3 / 20**3, strike)
    values = prism_grid([cube], PATCH, PrismSettings(True, dip, azimuth)).values
    assert misfit(values, dipole(*PATCH.xy(*cell_centres(PATCH)), 500, dip, azimuth)) < 1e-4


@pytest.mark.parametrize("magnetic", [False, True])
def test_halves_add_up_with_cells_on_their_edges(magnetic):
    whole, settings = Prism(0, 0, 800, 600, 50, 400, 2), PrismSettings(magnetic, 40, 70)
    halves = [replace(whole, x=x, width=400) for x in (-200, 200)]
    expected = prism_grid([whole], PATCH, settings).values
    assert misfit(prism_grid(halves, PATCH, settings).values, expected) < 1e-9
    assert np.isfinite(prism_grid([replace(whole, top=0)], PATCH, settings).values).all()


def test_noise_is_a_seeded_share_of_the_peak(run):
    clean = run("prismmodel").array()
    first, again, other = (run("prismmodel", NOISE=3, SEED=seed).array() for seed in (1, 1, 2))
    assert np.std(first - clean) == pytest.approx(0.03 * np.abs(clean).max(), rel=0.02)
    assert (first == again).all() and (first != other).any()


@pytest.mark.parametrize("preset", [0, 1])
def test_outlines_are_a_table_that_gives_the_model_again(run, tmp_path, preset):
    made = run("prismmodel", PRESET=preset, CELL_SIZE=5020, OUTLINES=tmp_path / "prisms.shp")
    again = run("prismmodel", INPUT=made["OUTLINES"], EXTENT=made["OUTPUT"], CELL_SIZE=5020)
    np.testing.assert_allclose(again.array(), made.array(), atol=1e-4)


def test_points_in_degrees(run):
    sizes = {"width": [20.0], "length": [20.0], "top": [490.0], "bottom": [510.0]}
    layer = point_layer([20.0], [-60.0], Magnetization=[500.0**3 / 20**3], **sizes)
    out = run("prismmodel", INPUT=layer, INCLINATION=-55, DECLINATION=30, CELL_SIZE=100)
    frame = Frame(out.array().shape, gdal.Open(out["OUTPUT"]).GetGeoTransform())
    east, north = local_offsets(*frame.xy(*cell_centres(frame)), 20, -60)
    assert misfit(out.array(), dipole(east, north, 500, -55, 30)) < 1e-3


def table(tmp_path, text):
    (tmp_path / "prisms.csv").write_text(text)
    return tmp_path / "prisms.csv"


def test_plain_table_with_text_and_grams(run, tmp_path):
    layer = table(tmp_path, "X;Y;Width (m);Length;Top;Bottom;Density\n0;0;9e5;9e5;0;10;2,67\n")
    out = run("prismmodel", INPUT=layer, CRS="EPSG:32631", EXTENT="-50,50,-50,50", CELL_SIZE=10)
    assert out.array() == pytest.approx(1.1197, abs=1e-3)
    assert "g/cm³" in out.log


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y,width,top,bottom,density\n0,0,1,1,2,300", "no field for: length"),
        ("x,y,width,length,top,bottom,contrast\n0,0,1,1,1,2,300", "kind of field"),
        ("x,y,width,length,top,bottom,density\n0,0,1,1,-1,-2,300", "Row 1 .* positive down"),
        ("x,y,width,length,top,bottom,density\n0,0,1,1,1,2,300\n0,0,1,,1,2,300", "Row 2"),
        ("x,y,width,length,top,bottom,density\n0,0,1,1,-1,2,300", "above the grid"),
    ],
)
def test_bad_tables_are_named(run, tmp_path, text, cause):
    with pytest.raises(QgsProcessingException, match=cause):
        run("prismmodel", INPUT=table(tmp_path, text))


def test_too_many_cells_are_refused(run):
    with pytest.raises(QgsProcessingException, match="too large"):
        run("prismmodel", CELL_SIZE=0.01)


@pytest.mark.parametrize("name", ["prisms_strike_name", "prisms_total_row"])
@pytest.mark.parametrize("imported", [False, True])
def test_awkward_tables_give_the_three_prisms(run, tmp_path, name, imported):
    table = shutil.copy(Path(__file__).parents[1] / "data" / "awkward" / f"{name}.csv", tmp_path)
    if imported:
        table = run("importtable", INPUT=table, CRS="EPSG:32631")["OUTPUT"]
    out = run(
        "prismmodel", INPUT=table, CRS="EPSG:32631", CELL_SIZE=150, OUTLINES="TEMPORARY_OUTPUT"
    )
    assert out.values("strike", "OUTLINES") == [30.5, 120.5, 10.5]
    assert out.array().max() == pytest.approx(6.04, abs=0.02)


@pytest.mark.parametrize(
    ("name", "given", "contrast"),
    [("density", 29, 29), ("density", 0.3, 300), ("rho (kg/m3)", 3, 3)],
)
def test_units_of_a_table(name, given, contrast):
    table = {
        "x": [0],
        "y": [0],
        "width (km)": [2],
        "length": [900],
        "top_ft": [100],
        "bottom": [80],
    }
    ((prism,), _) = prisms_of_table({**table, name: [given]}, False, None, Messages())
    assert (prism.width, prism.top, prism.contrast) == pytest.approx((2000, 30.48, contrast))
