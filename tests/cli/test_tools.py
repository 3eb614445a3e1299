"""The grid and line tools as commands: the plugin's results, from the same definitions."""

import csv
import json
import resource
import subprocess
import sys

import numpy as np
import pytest
from qgis.core import QgsVectorLayer

from cases import grids
from flight_support import flight
from isogal.core.tools import all_tools
from support import csv_layer, read_raster

UTM = "EPSG:32630"
pytestmark = pytest.mark.slow


def column(path, name):
    with path.open(encoding="utf-8", newline="") as file:
        return np.array([float(row[name] or "nan") for row in csv.DictReader(file)])


def save(path, table):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([table, *zip(*table.values())])


@pytest.fixture
def dyke(tmp_path, provider):
    grids.inputs(tmp_path, None)
    return tmp_path / "dyke.tif"


def test_every_parameter_of_the_plugins_tool_is_an_option(provider, capsys):
    from isogal.cli.main import main

    for tool in all_tools():
        with pytest.raises(SystemExit):
            main([tool.key, "--help"])
        help = capsys.readouterr().out
        names = {d.name() for d in provider.algorithm(tool.key).parameterDefinitions()}
        for name in names - {"INPUT", "REPORT"}:
            assert f"--{name.lower().replace('_', '-')}" in help, (tool.key, name)


@pytest.mark.parametrize(
    ("key", "options", "parameters"),
    [
        ("bandpass", "--shortest 300 --shape gaussian", {"SHORTEST": 300, "SHAPE": 1}),
        ("derivative", "", {"VERTICAL": 1}),
        ("pseudogravity", "--inclination -50", {"INCLINATION": -50}),
        ("reducetopole", "--date 1990-06-30", {"DATE": "1990-06-30"}),
    ],
)
def test_a_filter_gives_the_plugins_grid(isogal, run, dyke, tmp_path, key, options, parameters):
    isogal(key, dyke, *options.split(), "-o", "out.tif")
    expected = run(key, INPUT=dyke, **parameters).array()
    np.testing.assert_allclose(
        read_raster(tmp_path / "out.tif"), expected, atol=1e-5 * np.ptp(expected)
    )


def test_lines_and_depths_lie_on_the_dyke(isogal, dyke, tmp_path):
    isogal("lineaments", dyke, "-o", "lines.geojson")
    (line,) = json.loads((tmp_path / "lines.geojson").read_text())["features"]
    assert line["properties"]["kind"] == "dyke"
    assert line["properties"]["strike"] == pytest.approx(53.1, abs=1)
    assert line["geometry"]["coordinates"][0] == pytest.approx([3.01, 45.16], abs=0.02)
    isogal("lineaments", dyke, "-o", "lines.csv")
    assert QgsVectorLayer(str(tmp_path / "lines.csv")).extent().width() > 1000
    isogal("euler", dyke, "-o", "depths.csv")
    x, y, depth = (column(tmp_path / "depths.csv", name) for name in ("x", "y", "depth"))
    assert np.abs(0.6 * (x - 501000) - 0.8 * (y - 5000800)).max() < 50
    assert np.median(depth) == pytest.approx(100, rel=0.15)


def test_records_pass_between_commands_and_to_the_plugin(isogal, run, tmp_path):
    survey = flight(size=3000.0, spacing=250.0, step=75.0, tie_spacing=1000.0, spikes=0)
    save(tmp_path / "raw.csv", {"x": survey.x, "y": survey.y, **survey.readings})
    save(tmp_path / "base.csv", survey.base)
    said = isogal("magneticanomaly", "raw.csv", "--crs", UTM, "--base", "base.csv", "-o", "a.csv")
    said += isogal("levellines", "a.csv", "--crossovers", "ties.csv", "-o", "b.csv")
    said += isogal("gridpoints", "b.csv", "--cell-size", "75", "-o", "grid.tif")
    said += isogal("reducetopole", "grid.tif", "-o", "pole.tif")
    assert "warning" not in said
    assert '"levelled" was gridded' in said
    assert "from inclination 90" not in said  # the date has come along

    base = QgsVectorLayer((tmp_path / "base.csv").as_uri() + "?geomType=none", "", "delimitedtext")
    raw = csv_layer(tmp_path / "raw.csv", "x", "y", UTM)
    anomaly = run("magneticanomaly", INPUT=raw, BASE=base).layer()
    levelled = run("levellines", INPUT=anomaly, DRIFT=True, VARYING_DRIFT=True, SPLIT=True)
    ours = column(tmp_path / "b.csv", "levelled")
    np.testing.assert_allclose(ours, levelled.column("levelled"), atol=1e-4)
    gridded = run("gridpoints", INPUT=csv_layer(tmp_path / "b.csv", "x", "y", UTM))
    assert "already" not in run("reducetopole", INPUT=gridded["OUTPUT"]).log
    assert "already" in run("reducetopole", INPUT=tmp_path / "pole.tif", INCLINATION=50).log


def test_an_edge_map_is_refused_for_depths(isogal, dyke):
    isogal("edges", dyke, "-o", "map.tif")
    assert "edge map" in isogal("euler", "map.tif", "-o", "depths.csv", status=1)


def test_no_file_is_lost(isogal, dyke, tmp_path):
    before = dyke.read_bytes()
    assert "overwrite" in isogal(
        "regionalresidual", dyke, "--regional", dyke, "-o", "a.tif", status=1
    )
    assert "both" in isogal(
        "regionalresidual", dyke, "--regional", "a.tif", "-o", "a.tif", status=1
    )
    assert "0 to 2" in isogal("regionalresidual", dyke, "--method", "7", "-o", "a.tif", status=2)
    (tmp_path / "dyke.prj").write_text("another file's")
    assert "gets no .prj" in isogal("euler", dyke, "-o", "dyke.csv")
    assert (tmp_path / "dyke.prj").read_text() == "another file's"
    assert dyke.read_bytes() == before
    assert not (tmp_path / "a.tif").exists()


def test_a_full_disk_leaves_the_earlier_grid(isogal, outside, dyke, tmp_path):
    isogal("derivative", dyke, "-o", "a.tif")
    before = (tmp_path / "a.tif").read_bytes()
    room = (len(before) - 100,) * 2
    done = subprocess.run(
        [sys.executable, "-m", "isogal.cli", "derivative", dyke, "--order", "2", "-o", "a.tif"],
        cwd=tmp_path,
        env=outside,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, room),
    )
    assert done.returncode == 1 and "cannot be written" in done.stderr
    assert (tmp_path / "a.tif").read_bytes() == before
