"""Gravity from dives simulated in an Earth-fixed frame, against their truth."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from auv_support import ACCELEROMETERS, QUIET, dive, records, take
from isogal.core.feedback import InputError
from isogal.core.lines.profiles import group_profiles, to_seconds
from isogal.core.marine.auv.gravity import auv_gravity, smooth_along
from isogal.core.marine.auv.records import AuvSettings, Smoothing
from isogal.core.marine.auv.resampling import resample
from isogal.core.statistics import rms


def check(track, truth, limit=0.7, share=0.8, **settings):
    result = auv_gravity(records(track), AuvSettings(**settings))
    assert result.ok.mean() >= share
    assert rms((result.gravity - truth["gravity"])[result.ok]) < limit
    return result


def warnings(result):
    return " ".join(result.messages.warnings)


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"latitude": -62.0, "longitude": 180.0, "headings": (95.0,)},
        {"latitude": 78.0, "headings": (0.0,), "seed": 2},
        {"latitude": 0.0, "speed": 3.0, "length": 6000.0, "seed": 3},
        {"speed": 0.7, "length": 1400.0, "rate": 1.0, "seed": 4},
        {"rate": 10.0, "vibration": 0.05, "seed": 5},
        {"rate": 3.0, "jitter": 0.4, "seed": 6},
        {"triads": 1, "roughness": 3.0, "seed": 7},
        {"depth_noise": 0.3, "position_noise": 2.5, "attitude_noise": 0.03, "seed": 8},
        {"undulation": 40.0, "seed": 9},
    ],
    ids=lambda changes: "-".join(list(changes)[:2]),
)
def test_defaults_suit_other_surveys(changes):
    track, truth = dive(**changes)
    result = check(track, truth)
    error = rms((result.gravity - truth["gravity"])[result.ok])
    assert 0.4 < error / rms(result.sigma[result.ok]) < 2.5  # a short dive has few free errors
    assert not result.messages.warnings


def test_without_noise_the_whole_vector_is_recovered():
    track, truth = dive(**QUIET, roughness=2.0)
    result = check(track, truth, 0.03)
    for axis, name in enumerate(("g_north", "g_east")):
        assert rms((result.vector[:, axis] - truth[name])[result.ok]) < 1.0
    assert result.distance.max() == pytest.approx(2400, rel=0.005)


def test_opposite_runs_are_not_shifted():
    track, truth = dive(**QUIET)
    result = check(track, truth, wavelength=1000.0)
    for profile in (1, 2):
        rows = result.ok & (track["profile"] == profile)
        slope = np.gradient(truth["free_air"][rows], result.distance[rows])
        shift = slope @ (result.gravity - truth["gravity"])[rows] / (slope @ slope)
        assert abs(shift) < 3.0


@pytest.mark.slow
@pytest.mark.parametrize("wavelength", [300.0, 3000.0])
def test_sigma_allows_for_a_chosen_wavelength(wavelength):
    track, truth = dive(length=5400.0, rate=1.0, accelerometer_noise=3.0)
    result = check(track, truth, 2.0, wavelength=wavelength)
    error = rms((result.gravity - truth["gravity"])[result.ok])
    assert 0.5 < error / rms(result.sigma[result.ok]) < 2


@pytest.mark.slow
@pytest.mark.parametrize("rate", [1.0, 4.0])
def test_sigma_is_the_scatter_of_repeated_dives(rate):
    track, truth = dive(**QUIET, length=1800.0, rate=rate)
    copies, size = 8, len(track["lat"])
    many = take(track, np.tile(np.arange(size), copies))
    copy = np.repeat(np.arange(copies), size)
    many["profile"] += 2 * copy
    many["time"] += copy * np.timedelta64(1, "D")
    random = np.random.default_rng(1)
    for name, noise in {**dict.fromkeys(ACCELEROMETERS, 25e-5), "depth": 0.02}.items():
        many[name] += random.normal(0, noise, len(copy))
    result = auv_gravity(records(many))
    error = (result.gravity - np.tile(truth["gravity"], copies))[result.ok]
    assert rms(error) / rms(result.sigma[result.ok]) == pytest.approx(1, abs=0.25)


def test_unfiltered_gravity_swings_widely_about_the_truth():
    track, truth = (take(table, slice(2400)) for table in dive())
    result = auv_gravity(records(track))
    error = (result.unfiltered - truth["gravity"])[result.ok]
    assert error.std() > 1000
    assert abs(np.average(error, weights=np.hanning(len(error)))) < 1


def test_a_vehicle_at_rest_with_constant_records():
    size = 1200
    constant = {"lon": 6.0, "lat": 43.0, "depth": 1900.0, "heading": 0.0, "pitch": 0.0, "roll": 0.0}
    constant.update(ax1=0.0, ay1=0.0, az1=-9.808)
    track = {name: np.full(size, value) for name, value in constant.items()}
    track["time"] = np.arange(size) / 2
    track["az1"][500:540] = -12.0
    result = check(track, {"gravity": 980800.0}, 0.01, share=0.7)
    assert "40 samples with a saturated" in warnings(result)


def test_lever_arm():
    arm = (3.0, -1.0, 1.5)
    track, truth = dive(**QUIET, lever_arm=arm)
    check(track, truth, 0.03, lever_arm=arm)
    ignored = auv_gravity(records(track), AuvSettings(calibrate=False))
    assert rms((ignored.gravity - truth["gravity"])[ignored.ok]) > 0.2


def test_profiles_are_found_and_turns_flagged():
    track, truth = dive(record_turns=True, headings=(359.5,))
    profile = track.pop("profile")
    result = check(track, truth)
    assert not result.ok[profile == 0].any()
    np.testing.assert_array_equal(result.profile[result.ok], profile[result.ok])
    assert "through 360°" in " ".join(result.messages.notes)


def test_order_duplicates_and_nulls():
    track, truth = dive()
    random = np.random.default_rng(0)
    size = len(track["lat"])
    rows = random.permutation(np.r_[np.flatnonzero(random.random(size) > 0.05), 1000:1040])
    track, truth = take(track, rows), take(truth, rows)
    track["depth"][:10] = track["pitch"][10:20] = track["az1"][20:25] = np.nan
    track["time"][25:30] = np.datetime64("NaT", "ms")
    result = check(track, truth)
    assert np.isnan(result.gravity[:20]).all() and not result.ok[:20].any()
    assert np.isfinite(result.gravity[20:25]).all()
    for text in ("25 samples with a NULL", "5 samples with one triad", "duplicate time"):
        assert text in warnings(result)


@pytest.mark.parametrize("length", [40, 400])
def test_gaps_are_flagged(length):
    track, truth = (take(table, np.r_[0:1500, 1500 + length : 6000]) for table in dive())
    result = check(track, truth, share=0.7)
    assert not result.ok[1490:1510].any()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "rows", "value", "word"),
    [
        ("az1", slice(1500, 1540), -19.6, "saturated"),
        ("ax2", slice(1500, 1504), 2.0, "saturated"),
        ("az2", slice(1500, 1600), -9.82, "frozen"),
        ("az1", 1500, -9.5, "spike"),
        ("depth", 1500, 0.0, "spike"),
        ("lat", 1500, 0.0, "spike"),
    ],
)
def test_bad_readings_are_flagged_and_do_no_harm(name, rows, value, word):
    track, truth = dive()
    track[name][rows] = value
    result = check(track, truth)
    assert not result.ok[rows].any()
    assert word in warnings(result)


def test_short_profiles_are_counted():
    track, truth = dive()
    track["profile"][:100] = 7
    result = check(track, truth)
    assert np.isnan(result.gravity[:100]).all()
    assert "with 100 samples, too short" in warnings(result)
    with pytest.raises(InputError, match="too short"):
        auv_gravity(records(take(track, slice(100))))


@pytest.fixture(scope="module")
def plain():
    return auv_gravity(records(take(dive()[0], slice(1500))))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("names", "factor", "words"),
    [
        (ACCELEROMETERS, 1 / 9.80665, "read as g"),
        (ACCELEROMETERS, 1e5, "read as mGal"),
        (("heading", "pitch", "roll"), np.pi / 180, "radians: heading, pitch, roll"),
        (("pitch", "roll"), np.pi / 180, "radians: pitch, roll"),
        (("az1", "az2"), -1, "y right and the z axis up"),
        (("ay1", "ay2", "az1", "az2"), -1, "y left and the z axis up"),
        (ACCELEROMETERS, -1, "x back, y left and the z axis up"),
        (("pitch",), -1, "positive nose down"),
    ],
)
def test_units_and_axes_are_recognised(plain, names, factor, words):
    track = take(dive()[0], slice(1500))
    for name in names:
        track[name] *= factor
    result = auv_gravity(records(track))
    np.testing.assert_allclose(result.gravity, plain.gravity, rtol=0, atol=0.01)
    assert words in warnings(result)


@pytest.mark.parametrize(
    ("names", "factor", "words"),
    [
        (ACCELEROMETERS, 0.5, "not gravity in any known unit"),
        (("ay2",), -1, "disagree on the y axis"),
        (("depth",), 3.28, "depths are in metres"),
        (("time",), 1000, "must be in seconds"),
    ],
)
def test_other_conventions_are_refused_by_name(names, factor, words):
    track = dive()[0]
    track["time"] = to_seconds(track["time"])
    for name in names:
        track[name] *= factor
    with pytest.raises(InputError, match=words):
        auv_gravity(records(track))


def test_late_attitude_is_named_and_corrected():
    track, truth = dive()
    for name in ("heading", "pitch", "roll"):
        track[name] = np.roll(track[name], 1)
    assert "0.50 s later" in warnings(check(track, truth))
    assert "later" not in warnings(check(track, truth, attitude_delay=0.5))


@pytest.mark.parametrize("kind", list(Smoothing))
def test_smoothing_length_is_in_metres(kind):
    distance = np.linspace(0, 70, 4000) ** 2  # a vehicle that speeds up
    wave = np.sin(2 * np.pi * distance / 800)
    ratio = 300 / 800
    kept = np.sinc(ratio) if kind else np.exp(-((np.pi * ratio) ** 2) / (4 * np.log(2)))
    smooth = smooth_along(distance, wave + distance / 100, kind, 300.0) - distance / 100
    inside = (distance > 600) & (distance < 4300)
    np.testing.assert_allclose(smooth[inside], kept * wave[inside], atol=0.002)


@pytest.mark.slow
@given(st.sampled_from([4, 10, 25]), st.integers(1, 2), st.floats(-0.02, 0.02))
def test_decimation_keeps_motion_and_stops_aliases(rate, multiple, offset):
    time = np.arange(200 * rate) / rate
    values = np.column_stack([np.sin(0.7 * time), np.cos(2 * np.pi * (multiple + offset) * time)])
    even = resample(time, values, 1.0, 200)[5:-5]
    np.testing.assert_allclose(even[:, 0], np.sin(0.7 * np.arange(5, 195)), atol=1e-4)
    assert np.abs(even[:, 1]).max() < 1e-5


@pytest.mark.parametrize(
    "values",
    [
        ["2024-03-18T23:59:59.5Z", None, "2024-03-19 00:00:01", "2024-03-19T02:00:00+02:00"],
        ["23:59:59.5", "", "00:00:01", "00:00:00"],
        ["10,0", None, "11,5", "10,5"],
        [7.0, None, 8.5, 7.5],
    ],
)
def test_times(values):
    seconds = to_seconds(values)
    np.testing.assert_array_equal(seconds - seconds[0], [0, np.nan, 1.5, 0.5])


def test_profiles_are_named_as_people_write_them():
    profiles = group_profiles([10.0, None, 9.0, 10.0, float("nan")], np.array([5.0, 4, 3, 2, 1]))
    assert profiles.names == ["9", "10"]
    assert [rows.tolist() for rows in profiles.rows] == [[2], [3, 0]]
    assert profiles.chosen("10") == [1]
    with pytest.raises(InputError, match="The profiles are: 9, 10"):
        profiles.chosen("9, 11")
