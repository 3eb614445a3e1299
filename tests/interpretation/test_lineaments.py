"""Dykes, contacts and Euler depths from the field itself, against closed forms and prisms."""

import json

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial import cKDTree

from edge_scores import along_outlines, score_points
from filter_cases import cell_centres, dipole, open_grid, point_mass, ragged
from isogal.core.examples.prism_models import GRAVITY_MODEL
from isogal.core.feedback import Cancelled, InputError
from isogal.core.forward.prisms import Prism, PrismSettings, prism_grid
from isogal.core.grid import Frame, Grid
from isogal.core.interpretation.euler import EulerSettings, euler_depths
from isogal.core.interpretation.lineaments import LineamentSettings, find_lineaments
from isogal.core.interpretation.tilt_depth import tilt_depth
from support import write_raster

FRAME = Frame((90, 90), (-2250, 50, 0, 2250, 0, -50))
X, Y = FRAME.xy(*cell_centres(FRAME))


def grid(values):
    return Grid(values, FRAME.transform)


def across(strike, x=X, y=Y):
    return x * np.cos(np.radians(strike)) - y * np.sin(np.radians(strike))


def dyke(distance, depth, peak=100.0):
    return peak / (1 + (distance / depth) ** 2)


def contact(distance, depth, step=100.0):
    return step / np.pi * np.arctan(distance / depth)


def noise(width, seed, shape=FRAME.shape):
    values = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), width)
    return values / values.std()


def magnetic(*prisms):
    return prism_grid(prisms, FRAME, PrismSettings(True))


@pytest.mark.parametrize(("strike", "sign"), [(0, 1), (37, -1), (90, 1), (172, 1)])
def test_dyke_one_and_a_half_cells_deep_is_one_line(strike, sign):
    field = magnetic(Prism(10, 10, 10, 3000, 75, 3000, 5 * sign, strike))
    lines = find_lineaments(field)
    assert list(lines.kind) == ["dyke"] and not lines.messages.warnings
    assert np.abs(across(strike, *(lines.paths[0] - 10).T)).max() < 15
    assert (lines.strike[0] - strike + 90) % 180 == pytest.approx(90, abs=0.5)
    assert lines.length[0] == pytest.approx(3000, rel=0.05)
    assert lines.depth[0] == pytest.approx(75, rel=0.04)
    assert lines.amplitude[0] == pytest.approx(np.abs(field.values).max(), rel=0.1)


def test_contact_has_its_step_and_depth():
    lines = find_lineaments(grid(contact(across(125), 200) + 50_000))
    assert list(lines.kind) == ["contact"] and not lines.messages.warnings
    assert (lines.depth[0], lines.amplitude[0]) == pytest.approx((200, 100), rel=0.1)


def test_gravity_of_a_block_has_four_sides_and_no_spurs():
    field = prism_grid([Prism(0, 0, 2000, 2600, 150, 3000, 500, 20)], FRAME)
    lines = find_lineaments(field, LineamentSettings(gravity=True))
    assert list(lines.kind) == ["contact"] * 4
    assert np.sort(lines.length) == pytest.approx([2000, 2000, 2600, 2600], rel=0.07)
    assert lines.depth == pytest.approx(150, rel=0.2)


def test_dykes_that_cross_under_noise_and_stripes_stay_whole():
    stripes = 2 * noise(1.5, 1, 90)
    values = dyke(across(50), 150) + dyke(across(120), 120, -40) + noise(2, 0) + stripes
    lines = find_lineaments(grid(values))
    assert list(lines.kind) == ["dyke", "dyke"] and (lines.length > 4500).all()
    assert lines.strike == pytest.approx([120, 50], abs=1)
    assert lines.depth == pytest.approx([120, 150], rel=0.1)


def test_dyke_is_not_joined_to_a_contact_ahead_of_it():
    bodies = (
        Prism(-1300, 0, 30, 1800, 120, 3000, -3, 90),
        Prism(1200, -900, 1800, 1800, 150, 3000, 0.6),
    )
    lines = find_lineaments(magnetic(*bodies))
    (path,) = (path for path, kind in zip(lines.paths, lines.kind) if kind == "dyke")
    assert path[:, 0].min() < -2000 and -900 < path[:, 0].max() < -300


def test_swarm_has_a_line_on_each_dyke():
    prisms = [
        Prism(n * 500 / np.cos(np.radians(40)), 0, 10, 3400, 150, 3000, 5, 40) for n in (-1, 0, 1)
    ]
    lines = find_lineaments(magnetic(*prisms))
    offsets = [np.median(across(40, *path.T)) for path in lines.paths]
    assert sorted(offsets) == pytest.approx([-500, 0, 500], abs=40)


@pytest.mark.parametrize("strike", [10, 70, 115])
def test_dyke_of_beads_is_one_line_with_depths(strike):
    """Its top rises and falls, and with that its anomaly pinches and swells."""
    tops = np.random.default_rng(strike).uniform(60, 260, 13)
    east, north = np.sin(np.radians(strike)), np.cos(np.radians(strike))
    lines = find_lineaments(
        magnetic(
            *(
                Prism(at * east, at * north, 10, 300, top, 3000, 5, strike)
                for at, top in zip(np.arange(-1800, 1801, 300), tops)
            )
        )
    )
    assert list(lines.kind) == ["dyke"] and lines.length[0] > 3000
    assert 60 < lines.depth[0] < 260


def test_two_dykes_in_a_row_stay_two():
    lines = find_lineaments(
        magnetic(*(Prism(x, 0, 10, 1500, 75, 3000, 5, 90) for x in (-1050, 1050)))
    )
    assert lines.length == pytest.approx([1500, 1500], rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("depth", [1.5, 3])
def test_mottled_ground_beside_calm_ground_has_no_lines(depth):
    """Random magnetisation, as of lavas, east of column 100: far above the grid's background."""
    strength = np.random.default_rng(0).normal(size=(200, 200))
    strength[:, :100] *= 0.02
    k = 2 * np.pi * np.hypot(np.fft.fftfreq(200)[:, None], np.fft.rfftfreq(200))
    values = np.fft.irfft2(np.fft.rfft2(strength) * np.exp(-k * depth) * -np.expm1(-15 * k))
    lines = find_lineaments(Grid(values[:, 20:180], (1000, 50, 0, 0, 0, -50)))
    assert not [path for path in lines.paths if np.median(path[:, 0]) > 5700]


@pytest.mark.slow
def test_weak_lines_are_left_out_unless_wanted():
    field = grid(dyke(across(60) - 1300, 80, 1000) + dyke(across(60) + 1300, 80, 8))
    assert find_lineaments(field).amplitude == pytest.approx([1000], rel=0.1)
    assert len(find_lineaments(field, LineamentSettings(minimum_amplitude=0)).paths) == 2
    assert not find_lineaments(field, LineamentSettings(minimum_length=9000)).paths


@pytest.mark.parametrize("width", [0, 2, 4])
def test_noise_alone_has_no_source(width):
    depths = euler_depths(grid(noise(width, 3)))
    assert not depths.depth.size and "were found" in depths.messages.warnings[0]


def test_turned_oblong_cells_with_gaps():
    frame = Frame((80, 110), (-2600, 40, 18, 2000, 12, -60))
    values = dyke(across(100, *frame.xy(*cell_centres(frame))), 160)
    gaps = ragged(frame.shape, 1) & (cell_centres(frame)[0] > 80)
    depths = euler_depths(Grid(np.where(gaps, np.nan, values), frame.transform))
    assert np.median(depths.depth) == pytest.approx(160, rel=0.03)
    assert np.abs(across(100, depths.x, depths.y)).max() < 50
    assert not gaps[tuple(np.rint(frame.cell(depths.x, depths.y)[::-1]).astype(int))].any()


@pytest.mark.parametrize(
    ("make", "gravity", "index"),
    [
        (lambda: grid(contact(across(20), 250)), False, 0),
        (lambda: grid(dyke(across(20), 250)), False, 1),
        (lambda: magnetic(Prism(0, 0, 50, 50, 250, 9000, 5)), False, 2),
        (lambda: grid(dipole(X - 20, Y, 250, 60, 10)), False, 3),
        (lambda: grid(point_mass(X, Y, 250)[0]), True, 2),
    ],
)
def test_euler_chooses_the_index(make, gravity, index):
    depths = euler_depths(make(), EulerSettings(gravity))
    assert set(depths.index) == {index} and (index < 2 or depths.depth.size == 1)
    assert np.median(depths.depth) == pytest.approx(250, rel=0.04)


def test_given_index_is_used_and_checked():
    field = grid(dyke(across(20), 250))
    depths = euler_depths(field, EulerSettings(index=1.5))
    assert set(depths.index) == {1.5} and np.median(depths.depth) > 290
    with pytest.raises(InputError, match="0 to 3"):
        euler_depths(field, EulerSettings(index=-1))


@pytest.mark.slow
@pytest.mark.parametrize(
    "source", [dyke(across(35), 200), dipole(X, Y, 200, 90, 0)], ids=["dyke", "sphere"]
)
def test_stated_error_matches_the_scatter(source):
    runs = [euler_depths(grid(source + 1.5 * noise(2, seed))) for seed in range(8)]
    scores = np.concatenate([(run.depth - 200) / run.depth_sd for run in runs])
    assert len(scores) >= 7 and 0.45 < np.sqrt(np.mean(scores**2)) < 1.5


def test_screening_keeps_tilt_depths_on_the_contact():
    field = grid(contact(across(20), 200, 200) + 2 * noise(2, 0))
    plain, screened = (tilt_depth(field, screen=screen) for screen in (False, True))
    assert np.mean(np.abs(across(20, plain.x, plain.y)) < 200) < 0.9
    assert screened.depth.size > 30 and np.abs(across(20, screened.x, screened.y)).max() < 200


def test_progress_rises_and_cancels():
    field, shares = grid(dyke(across(20), 250)), []
    euler_depths(field, progress=shares.append)
    assert (np.diff(shares) >= -1e-9).all() and shares[-1] == 1

    def cancel(share):
        if share > 0.3:
            raise Cancelled

    with pytest.raises(Cancelled):
        find_lineaments(field, progress=cancel)


@pytest.mark.slow
def test_in_degrees_through_the_toolbox(run, tmp_path):
    transform = (10, 50 / 55_800, 0, 60.02, 0, -50 / 111_412)
    path = write_raster(tmp_path / "a.tif", dyke(across(30), 150), transform, "EPSG:4326")
    out = run("lineaments", INPUT=path, REPORT=tmp_path / "r.html")
    assert out.values("kind") == ["dyke"] and not out.warnings and "1 line," in out.log
    measures = [out.column(name)[0] for name in ("strike", "depth", "amplitude")]
    assert measures == pytest.approx([30, 150, 100], rel=0.05)
    out = run("euler", INPUT=path, REPORT=tmp_path / "d.html")
    assert np.median(out.column("depth")) == pytest.approx(150, rel=0.03)
    names = "pole:Pole-reduced grid", "edges:Edges", "lines:Lineaments", "depths:Depths"
    outputs = dict.fromkeys(names, "TEMPORARY_OUTPUT")
    out = run("magneticlineaments", INPUT=path, LINE_METHOD=1, DEPTH_METHOD=1, **outputs)
    assert out.values("kind", "lines:Lineaments") == ["dyke"]
    assert set(out.values("index", "depths:Depths")) == {1}


def along(paths, step=25.0):
    """Points at even steps on lines, and the number of each one's line."""
    parts = []
    for number, path in enumerate(map(np.asarray, paths)):
        distance = np.append(0, np.cumsum(np.hypot(*np.diff(path, axis=0).T)))
        steps = np.arange(0, distance[-1], step)
        parts.append([*(np.interp(steps, distance, axis) for axis in path.T), 0 * steps + number])
    x, y, numbers = np.hstack(parts)
    return np.column_stack([x, y]), numbers.astype(int)


@pytest.mark.slow
def test_simulated_survey_has_one_line_for_each_source(shared):
    sources = json.loads(shared("airborne-simulated/sources.geojson").read_text())["features"]
    truth, number = along(source["geometry"]["coordinates"] for source in sources)
    lines = find_lineaments(open_grid(shared("airborne-simulated/true_pole.tif")))
    found, line = along(lines.paths)
    distance, nearest = cKDTree(truth).query(found)
    assert np.mean(distance < 150) > 0.97 and np.mean(cKDTree(found).query(truth)[0] < 150) > 0.97
    assert sorted(lines.kind) == ["contact"] * 8 + ["dyke"] * 5
    depths = np.array([source["properties"]["depth"] for source in sources])[number[nearest]]
    assert np.median(np.abs(lines.depth[line] / depths - 1)) < 0.05


@pytest.mark.slow
def test_offset_contacts_of_the_papers_gravity_model_are_not_joined(shared):
    field = open_grid(shared("edges-synthetic/gravity.tif"))
    lines = find_lineaments(field, LineamentSettings(gravity=True))
    found = along_outlines(lines.paths, 200.0)
    assert len(lines.paths) == 16
    assert min(score_points(found, GRAVITY_MODEL.outlines(), 2500)) > 0.99
