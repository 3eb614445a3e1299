"""Gridding of survey lines."""

import numpy as np
import pytest
from scipy.ndimage import map_coordinates

from flight_support import FAULTLESS, flight, flight_layer, grid_error, lines_of
from isogal.algorithms.framework.stored_records import band_record
from isogal.core.gridding.line_data import LineGridding
from isogal.core.gridding.scattered import GriddingSettings, grid_points
from isogal.core.lines.profiles import group_profiles
from support import point_layer

SMALL = {"size": 5000.0, "step": 40.0}


def gridded(survey, values, **options):
    settings = GriddingSettings(50.0, None, LineGridding(**options))
    heights = survey.readings["height"]
    return grid_points(
        survey.x, survey.y, values, None, settings, lines=lines_of(survey), heights=heights
    )


@pytest.mark.parametrize(("direction", "strike"), [(0.0, 45.0), (70.0, 35.0), (135.0, 10.0)])
@pytest.mark.slow
def test_an_oblique_dyke_is_a_ridge_and_not_beads(direction, strike):
    survey = flight(**FAULTLESS, **SMALL, direction=direction)
    heading = 1j * np.exp(-1j * np.radians(strike))
    across = ((survey.x - 5e5 + 1j * (survey.y - 44e5)) / heading).imag
    crest = np.linspace(-1500, 1500, 200) * heading + 5e5 + 44e5j
    ripples = []
    for follow in (False, True):
        result = gridded(
            survey, 100 / (1 + (across / 90) ** 2), leave_ties=True, follow_trends=follow
        )
        at = result.grid.frame.cell(crest.real, crest.imag)[::-1]
        ripples.append(np.ptp(map_coordinates(np.nan_to_num(result.grid.values), at)))
    assert ripples[0] > 15 and ripples[1] < ripples[0] / 3
    assert (result.line_direction - direction + 90) % 180 == pytest.approx(90, abs=0.5)
    assert result.spacing == pytest.approx(200, abs=5)


@pytest.mark.slow
def test_lines_are_carried_to_one_level_only_by_true_heights():
    survey = flight(**{**FAULTLESS, "height_error": 15.0}, **SMALL, spacing=100.0)
    plain, carried = (
        gridded(survey, survey.anomaly, allow_for_heights=flag) for flag in (False, True)
    )
    assert grid_error(carried.grid, survey.truth, 500) < 0.5 * grid_error(
        plain.grid, survey.truth, 500
    )
    assert carried.level == pytest.approx(100, abs=4)
    level = map_coordinates(survey.truth.values, survey.truth.frame.cell(survey.x, survey.y)[::-1])
    assert gridded(survey, level, allow_for_heights=True).level is None


@pytest.mark.slow
def test_high_ties_are_warned_of_or_left_out_and_spikes_go():
    survey = flight(**FAULTLESS, **SMALL)
    values = survey.anomaly + 24 * (survey.readings["line"] >= 1250)
    values[::501] += 800
    assert "not level" in gridded(survey, values).messages.warnings[0]
    result = gridded(survey, values, leave_ties=True)
    assert not result.messages.warnings
    assert grid_error(result.grid, survey.truth, 500) < 3


def test_a_block_flown_the_other_way_is_not_taken_for_ties():
    along = np.arange(0, 1000.0, 20)
    paths = [100 * i + 1j * along for i in range(11)] + [
        1100 + 0.8 * along + 100j * i for i in range(11)
    ]
    xy, lines = np.concatenate(paths), group_profiles(np.arange(1100) // 50)
    settings = GriddingSettings(50.0, None, LineGridding(leave_ties=True))
    assert (
        grid_points(xy.real, xy.imag, xy.real, None, settings, lines=lines).grid.values.shape[1]
        > 38
    )


def test_stations_on_a_lattice_are_not_lines():
    x, y = (a.ravel() for a in np.meshgrid(np.arange(20) * 50.0, np.arange(20) * 50.0))
    result = grid_points(x, y, 9.0 * (np.arange(400) == 210), lines=group_profiles(y))
    assert result.line_direction is None and np.nanmax(result.grid.values) > 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "line"), [("total_field_anomaly_nt", "line_number"), ("MAG_LEV", "LINE")]
)
def test_the_levelled_field_is_gridded_and_recorded(run, name, line):
    survey = flight(**FAULTLESS, size=3000.0, step=60.0, tie_spacing=700.0, direction=30.0)
    numbers = survey.readings["line"]
    columns = {"mag": None, "line": None, name: survey.anomaly + numbers % 30, line: numbers}
    levelled = run("levellines", INPUT=flight_layer(survey, **columns))
    out = run("gridpoints", INPUT=levelled["OUTPUT"])
    record = band_record(out["OUTPUT"], 1)[0]
    assert '"levelled" was taken' in out.log and not out.warnings
    assert (record.quantity, record.unit) == ("magnetic_anomaly", "nT")
    assert record.settings["line_direction"] == pytest.approx(30, abs=1)
    assert record.settings["line_spacing"] == pytest.approx(200, abs=10)


@pytest.mark.slow
def test_equivalent_sources_are_suggested_and_offered(run):
    x, y = np.random.default_rng(0).uniform(-3000, 3000, (2, 300))
    height = 500 + 400 * np.sin(x / 700)

    def pull(x, y, z):
        return 5e7 * (z + 1500) / (x**2 + y**2 + (z + 1500) ** 2) ** 1.5

    layer = point_layer(x + 5e5, y + 44e5, "EPSG:32630", cba=pull(x, y, height), elevation=height)
    assert "Equivalent sources" in run("gridpoints", INPUT=layer, CELL_SIZE=200).log
    out = run("gridpoints", INPUT=layer, CELL_SIZE=200, METHOD=1, LEVEL=1000)
    assert np.nanmax(out.array()) == pytest.approx(pull(0, 0, 1000), rel=0.03)
    assert band_record(out["OUTPUT"], 1)[0].settings["level"] == 1000
