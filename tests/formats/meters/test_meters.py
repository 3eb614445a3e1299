"""Meter dumps, their clocks and their tides."""

import numpy as np
import pytest

import format_files as files
from isogal.core.formats.meters.dump import MeterOptions, read_meter
from isogal.core.reductions.readings.tide import tide_correction

UTC = np.datetime64("2019-08-16T06:00:00") + np.array([0, 2, 5, 17, 49]) * np.timedelta64(1, "h")
TIDE = tide_correction(UTC, 28.3, -25.6)


def dump(ahead=0, **settings):
    clock = UTC + np.timedelta64(ahead, "h")
    return files.cg5(zip([1, 2.5, 10, 100, 1], clock, [3000] * 5, TIDE), **settings)


@pytest.mark.parametrize(
    ("name", "count"),
    [("CG-5_TestData.txt", 2096), ("GravityCG5.txt", 35), ("CG-6_TestData.dat", 43)],
)
def test_the_tide_matches_the_meters(shared, name, count):
    found = read_meter(shared(f"meters/{name}")).columns
    ours = tide_correction(found["time"], found["lon"], found["lat"])
    assert len(ours) == count and found["tide_on"].all()
    assert np.abs(ours - found["tide"]).max() < 0.003


def test_the_tide_has_its_known_period_and_size():
    hours = np.arange(24 * 365)
    tide = tide_correction(UTC[0] + hours * np.timedelta64(1, "h"), 0.0, 0.0)
    strongest = np.abs(np.fft.rfft(tide - tide.mean())).argmax()
    assert len(hours) / strongest == pytest.approx(12.42, abs=0.01)  # M2
    assert 0.27 < np.ptp(tide) < 0.34


@pytest.mark.parametrize("date", [None, "2019/ 8/16"], ids=["dated", "undated"])
def test_local_clocks_become_utc(tmp_path, date):
    found = read_meter(files.save(tmp_path, dump(2, gmt_diff=-2, date=date)))
    np.testing.assert_array_equal(found.columns["time"], UTC)
    assert found.columns["station"].tolist() == ["1", "2.5", "10", "100", "1"]
    assert not found.messages.warnings and not found.columns["located"].any()


def test_undated_readings_from_another_day_are_dated_by_their_tide(tmp_path):
    text = files.cg5(
        [(1, t, 3000, tide_correction(t, 28.3, -25.6)) for t in UTC[0] + np.arange(9) * 3600],
        date="2019/ 8/12",
    )
    found = read_meter(files.save(tmp_path, text))
    assert found.columns["time"][0] == UTC[0]
    assert "dated by the meter's tide" in found.messages.warnings[0]


def test_a_clock_that_disagrees_with_the_tide_is_reported_and_can_be_set(tmp_path):
    path = files.save(tmp_path, dump(2))
    assert "offset from UTC" in read_meter(path).messages.warnings[0]
    np.testing.assert_array_equal(read_meter(path, MeterOptions(2.0)).columns["time"], UTC)


def test_each_survey_of_a_dump_has_its_own_settings(tmp_path):
    found = read_meter(files.save(tmp_path, dump() + dump(2, gmt_diff=-2, tide_on=False))).columns
    np.testing.assert_array_equal(found["time"], np.tile(UTC, 2))
    assert found["tide_on"].tolist() == [True] * 5 + [False] * 5


def test_a_cg5_that_logs_positions_in_place_of_stations(tmp_path):
    text = files.cg5([(28.31, UTC[0], 3000, TIDE[0])]).replace("LINE--STATION", "LAT--LONG")
    found = read_meter(files.save(tmp_path, text.replace(" 0.0000000", " -25.61"))).columns
    assert (found["lon"][0], found["lat"][0], found["located"][0]) == (28.31, -25.61, True)
