"""Tilt-depth and lineaments."""

import numpy as np
import pytest

from edge_scores import score_points
from filter_cases import BODIES, SURVEY, cell_centres, ragged, survey
from isogal.core.filters.edges import EdgeSettings, edge_map
from isogal.core.filters.vertical import FFT
from isogal.core.forward.prisms import Prism, PrismSettings, outline, prism_grid
from isogal.core.grid import Frame, Grid
from isogal.core.interpretation.ridges import LineSettings, edge_lines
from isogal.core.interpretation.tilt_depth import tilt_depth
from support import write_raster

RINGS = [outline(body, SURVEY) for body in BODIES]


def block(top, frame=SURVEY, bottom=6000, **settings):
    body = Prism(500_030, 4_000_000, 7000, 8000, top, bottom, 1.0, 20)
    return prism_grid([body], frame, PrismSettings(**settings))


@pytest.mark.parametrize("kind", [0, 1], ids=["magnetic", "gravity"])
@pytest.mark.parametrize("top", [300, 500, 800])
def test_depth_of_tall_contacts(run, tmp_path, kind, top):
    path = write_raster(tmp_path / "a.tif", block(top, magnetic=not kind).values, SURVEY.transform)
    out = run("tiltdepth", INPUT=path, FIELD_TYPE=kind)
    assert len(out.column("depth")) > 150
    assert np.median(out.column("depth")) == pytest.approx(top, rel=0.1)


def test_over_a_lone_contact_depth_is_the_half_width():
    x, _ = SURVEY.xy(*cell_centres(SURVEY))
    depths = tilt_depth(
        Grid(np.arctan((x - 500_020) / 500), SURVEY.transform), False, EdgeSettings(FFT)
    )
    assert depths.x == pytest.approx(500_020, abs=10)
    assert depths.depth[10:-10] == pytest.approx(500, rel=0.03)  # not the ends, at the frame
    assert depths.half_width[10:-10] == pytest.approx(500, rel=0.05)


@pytest.mark.parametrize(
    ("noise", "settings"),
    [(0, EdgeSettings(upward=200)), (0, EdgeSettings(FFT)), (1, EdgeSettings(denoise=True))],
)
def test_continuation_and_smoothing_are_allowed_for(noise, settings):
    depths = tilt_depth(block(500, magnetic=True, noise=noise), False, settings)
    assert np.median(depths.depth) == pytest.approx(500, rel=0.1)


def test_depths_on_oblong_cells_with_gaps():
    frame = Frame((120, 210), (491_500, 80, 0, 3_992_500, 0, 125))
    grid = block(500, frame, magnetic=True)
    gaps = ragged(frame.shape, 3)
    depths = tilt_depth(grid.with_values(np.where(gaps, np.nan, grid.values)))
    assert np.median(depths.depth) == pytest.approx(500, rel=0.1)
    columns, rows = np.rint(frame.cell(depths.x, depths.y)).astype(int)
    assert not gaps[rows, columns].any()


def test_chain_from_anomaly_to_lineaments_and_reports(run, tmp_path):
    path = write_raster(tmp_path / "a.tif", survey().values, SURVEY.transform)
    out = run("edgelines", INPUT=run("mgthg", INPUT=path)["OUTPUT"], REPORT=tmp_path / "r.html")
    shapes = [feature.geometry() for feature in out.layer().getFeatures()]
    points = np.array([(v.x(), v.y()) for shape in shapes for v in shape.vertices()])
    precision, recall = score_points(points, RINGS, 150)
    assert precision > 0.97 and recall > 0.95
    length, strike = out.column("length"), out.column("strike")
    assert length == pytest.approx([shape.length() for shape in shapes], rel=1e-3)
    longest = np.sort(strike[np.argsort(length)[-8:]])
    assert longest == pytest.approx([25, 25, 50, 50, 115, 115, 140, 140], abs=3)
    assert (out.column("strength") > 0.5).all()
    run("tiltdepth", INPUT=path, REPORT=tmp_path / "d.html")
    for name, word in (("r.html", "Strike"), ("d.html", "Median")):
        page = (tmp_path / name).read_text(encoding="utf-8")
        assert word in page and "data:image/png" in page


@pytest.mark.parametrize("strike", [0, 17, 45, 90, 135, 160])
@pytest.mark.parametrize("transform", [(0, 50, 0, 0, 0, -50), (0, 40, 18, 0, -12, 60)])
def test_straight_ridge_is_one_line(strike, transform):
    frame = Frame((70, 80), transform)
    offsets = np.array(frame.xy(*cell_centres(frame))).T - frame.xy(40.3, 33.2)
    normal = np.array([np.cos(np.radians(strike)), -np.sin(np.radians(strike))])
    lines = edge_lines(Grid(7 * np.exp(-(((offsets @ normal).T / 120) ** 2)), transform))
    (path,) = lines.paths
    assert (lines.strike[0] - strike + 90) % 180 == pytest.approx(90, abs=0.3)
    assert np.median(np.abs((path - frame.xy(40.3, 33.2)) @ normal)) < 3
    assert lines.length[0] > 2900 and lines.strength[0] == pytest.approx(7, rel=0.05)


def test_lines_in_degrees_have_metres_and_true_strikes(run, tmp_path):
    rows, columns = np.indices((60, 60))
    ridge = np.exp(-((rows + columns - 59.2) ** 2) / 8)
    path = write_raster(tmp_path / "a.tif", ridge, (5, 0.001, 0, 60.03, 0, -0.001), "EPSG:4326")
    out = run("edgelines", INPUT=path)
    assert out.column("strike") == pytest.approx([26.6], abs=0.3)
    assert out.column("length") == pytest.approx([57 * np.hypot(55.8, 111.4)], rel=0.05)


def test_ring_keeps_its_circumference():
    rows, columns = np.indices((90, 90))
    ring = np.exp(-((np.hypot(rows - 44.6, columns - 45.1) - 30) ** 2) / 8)
    lines = edge_lines(Grid(ring, (0, 10, 0, 0, 0, -10)))
    assert lines.length.sum() == pytest.approx(2 * np.pi * 300, rel=0.02)


def test_zero_crossings_threshold_and_length():
    tilt = edge_map(survey(), "tilt").grid
    lines = edge_lines(tilt, LineSettings(zero_crossings=True))
    assert score_points(np.vstack(lines.paths), RINGS, 300)[1] > 0.95
    thg = edge_map(survey(), "thg").grid
    assert not edge_lines(thg, LineSettings(threshold=1.01 * thg.values.max())).paths
    assert len(edge_lines(thg, LineSettings(minimum_length=3900)).paths) == 2


def test_lines_have_no_seam_between_strips(monkeypatch):
    edges = edge_map(survey(), "mgthg").grid
    whole = edge_lines(edges)
    monkeypatch.setattr("isogal.core.filters.geometry.STRIP_CELLS", 1200)
    in_strips = edge_lines(edge_map(survey(), "mgthg").grid)
    np.testing.assert_allclose(np.sort(in_strips.length), np.sort(whole.length), rtol=1e-4)
