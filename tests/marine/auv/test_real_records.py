"""What real records have: other clocks, slow navigation, swell, and imperfect sensors."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from auv_support import QUIET, dive, logged_late, logged_slowly, records, take, waves
from isogal.core.feedback import InputError, Messages, silent
from isogal.core.marine.auv.calibration.fit import calibrated
from isogal.core.marine.auv.fixes import measured_fixes
from isogal.core.marine.auv.gravity import auv_gravity
from isogal.core.marine.auv.records import AuvRecords, AuvSettings, Navigation
from isogal.core.marine.auv.runs import straight_runs
from isogal.core.marine.auv.screening import frozen
from isogal.core.marine.underwater import normal_gravity_at_depth
from isogal.core.statistics import rms

SHORT = {"length": 1200.0, "triads": 1}


def anomaly_of(result):
    return result.gravity - normal_gravity_at_depth(*result.place[:, 1:].T)


def reduced(given, truth, limit=0.8, **settings):
    """The result, once it has met the rule for every fault."""
    result = auv_gravity(
        records(given) if isinstance(given, dict) else given, AuvSettings(**settings)
    )
    error = rms((anomaly_of(result) - truth["free_air"])[result.ok])
    assert result.ok.mean() > 0.6
    assert error < min(limit, 2.5 * rms(result.sigma[result.ok]))
    return result


def warnings(result):
    return " ".join(result.messages.warnings)


def two_logs(track, ahead, rows=slice(None, None, 2), attitude=True):
    whole = records(track)
    log = Navigation(
        *(v[rows] for v in (whole.time + ahead, whole.longitude, whole.latitude, whole.depth)),
        whole.attitude[rows] if attitude else None,
    )
    blank = np.nan * whole.time
    return replace(whole, longitude=blank, latitude=blank, depth=blank, navigation=log)


@pytest.mark.parametrize(("size", "periods"), [(0.3, (9, 14)), (1.0, (14, 22))])
def test_swell_does_not_spoil_the_ends(size, periods):
    track, truth = dive(**SHORT, depth_noise=0.002)
    track["depth"] += waves(len(track["depth"]), 0.5, size, periods)
    result = reduced(track, truth)
    assert "swell" in " ".join(result.messages.notes)


@pytest.mark.parametrize("join", ["lines", "held", "nulls"])
def test_navigation_that_is_slower_than_the_log(join):
    track, truth = dive(**SHORT, rate=8.0)
    logged_slowly(track, 8, join)
    assert not reduced(track, truth).messages.warnings


@pytest.mark.parametrize("decimals", [3, 12])
def test_fixes_are_found_between_the_rows(decimals):
    times, rows = 0.37 + 1.013 * np.arange(300), np.arange(1.0, 300.0, 0.1)
    values = waves(300, 1.0, 0.5, (4, 12))
    fixes = measured_fixes(rows, np.interp(rows, times, values).round(decimals)[:, None])
    assert fixes.interval == pytest.approx(1.013, abs=0.01)
    assert rms(fixes.values[:, 0] - np.interp(fixes.time, times, values)) < 0.01


def test_smooth_or_rounded_records_are_not_taken_for_slow_ones():
    time = np.arange(0, 600, 0.1)
    smooth = waves(len(time), 0.1, 0.2, (25, 120))
    for values in (
        smooth,
        smooth.round(2),
        (smooth + waves(len(time), 0.1, 0.02, (0, 9))).round(1),
    ):
        assert len(measured_fixes(time, values[:, None]).time) == len(time)


@pytest.mark.slow
def test_each_dive_has_its_own_clock():
    parts = [dive(**SHORT, seed=seed) for seed in (1, 2)]
    clocks = [(1.0, 300.0), (-7.3, 0.0)]
    for day, ((track, _), clock) in enumerate(zip(parts, clocks)):
        logged_late(track, *clock)
        track["profile"] += 2 * day
        track["time"] += np.timedelta64(day, "D")
    track, truth = ({k: np.append(a[k], b[k]) for k in a} for a, b in zip(*parts))
    result = reduced(track, truth)
    for found, (offset, drift) in zip(result.calibration.clocks, clocks):
        assert found.offset == pytest.approx(offset, abs=0.02)
        assert found.drift == pytest.approx(drift, abs=15)
    assert "Dive 2: the navigation is logged 7." in warnings(result)


@pytest.mark.parametrize(("ahead", "attitude"), [(18.0, True), (-7200.3, True), (18.0, False)])
def test_navigation_on_a_clock_of_its_own(ahead, attitude):
    track, truth = dive(**SHORT)
    result = reduced(two_logs(track, ahead, attitude=attitude), truth)
    assert result.calibration.clocks[0].offset == pytest.approx(
        ahead, abs=0.02 if attitude else 0.3
    )
    np.testing.assert_allclose(result.place[result.ok, 0], track["lon"][result.ok], atol=1e-5)


def test_a_gap_in_the_navigation_is_counted_and_no_overlap_is_refused():
    track, truth = dive(**SHORT)
    result = reduced(two_logs(track, 0.0, np.r_[0:700:2, 800:3200:2]), truth, 1.0)
    assert np.isnan(result.gravity[702:798]).all()
    assert "with no navigation at that time" in warnings(result)
    with pytest.raises(InputError, match="share no time"):
        auv_gravity(two_logs(track, 1e5), AuvSettings(calibrate=False))


def test_a_line_without_navigation_is_not_given_another_lines():
    track, _ = dive(**SHORT)
    result = auv_gravity(two_logs(track, 18.0, track["profile"] == 1))
    assert np.isnan(result.place[track["profile"] == 2]).all()
    assert "1,600 samples with no navigation" in warnings(result)


def test_an_entered_offset_is_applied_and_a_wrong_one_named():
    track, truth = dive(**SHORT)
    logs = two_logs(track, 18.0)
    assert not reduced(logs, truth, clock_offset=18.0, calibrate=False).messages.warnings
    assert "does not fit" in warnings(reduced(logs, truth, clock_offset=-18.0))


@pytest.mark.slow
def test_a_mixture_of_sensor_errors_is_told_apart():
    track, truth = dive(depth_noise=0.003, triads=1, undulation=25.0, lever_arm=(1.5, -0.6, 0.0))
    force = np.column_stack([track[f"a{axis}1"] for axis in "xyz"])
    angles = (2.0, -1.0, 1.5)
    force = Rotation.from_rotvec(np.radians(angles)).apply(force)
    force[:, 0] += 100e-5
    track.update(ax1=force[:, 0], ay1=force[:, 1], az1=force[:, 2], depth=1.01 * track["depth"])
    logged_late(track, 0.4)
    result = reduced(track, truth)
    errors = result.calibration.errors
    assert errors.lever_arm == pytest.approx([1.5, -0.6, 0], abs=0.1)
    assert np.degrees(errors.misalignment) == pytest.approx(angles, abs=0.1)
    assert errors.depth_scale == pytest.approx(0.01, abs=0.0015)
    assert errors.bias_x == pytest.approx(100e-5, abs=15e-5)
    for cause in ("lever arm", "misaligned", "depth scale", "x accelerometer has a bias", "clock"):
        assert cause in warnings(result) + " ".join(result.messages.notes)


@pytest.mark.slow
def test_the_calibrations_errors_are_its_scatter():
    scores = []
    for seed in range(12):
        track = take(dive(**SHORT, rate=1.0, seed=seed)[0], slice(800))
        runs = straight_runs(records(track), AuvSettings(), Messages(), silent)
        found = calibrated(runs, AuvSettings(), silent)[1]
        scores.append(np.divide(found.estimates[2:6], found.sigma[2:6]))  # the truth is 0
    assert rms(scores) == pytest.approx(1, abs=0.3)


@pytest.mark.slow
def test_the_error_of_a_clock_that_was_searched_for_is_its_scatter():
    scores = []
    for seed in range(12):
        logs = two_logs(take(dive(**SHORT, seed=seed)[0], slice(1200)), 18.0)
        runs = straight_runs(logs, AuvSettings(), Messages(), silent)
        (clock,) = calibrated(runs, AuvSettings(), silent)[1].clocks
        scores.append((clock.offset - 18) / clock.standard_error)
    assert rms(scores) == pytest.approx(1, abs=0.5)


@pytest.mark.parametrize("seed", range(3))
def test_records_without_noise_show_no_sensor_error(seed):
    track = dive(**QUIET, roughness=2.0, seed=seed)[0]
    runs = straight_runs(records(track), AuvSettings(), Messages(), silent)
    found = calibrated(runs, AuvSettings(), silent)[1]
    assert not any(found.errors)
    assert abs(found.estimates.depth_scale) < 1e-4


def test_a_depth_scale_that_cannot_be_tested_is_said_to_be_so():
    result = reduced(*dive(**SHORT, roughness=0.1))
    assert "heaves too little to test the depth scale" in " ".join(result.messages.notes)
    assert not result.messages.warnings


def test_a_rounded_depth_that_rests_as_it_turns_is_not_frozen():
    depth = 0.01 * np.cumsum(np.random.default_rng(0).choice([-9, -4, -1, 1, 3, 8], 1000))
    stuck, turning = depth.copy(), depth.copy()
    stuck[500:508] = depth[499] + 0.5
    turning[500:508], turning[508] = depth[499] + 0.01, depth[499]
    assert np.flatnonzero(frozen(stuck)).tolist() == list(range(500, 508))
    assert not frozen(turning).any()


@pytest.mark.parametrize(("size", "is_spike"), [(0.15, False), (3.0, True)])
def test_a_jolt_within_the_usual_rolling_is_no_spike(size, is_spike):
    track, truth = dive(**SHORT, rate=1.0, attitude_noise=0.001)
    track["roll"][400] += size
    assert ("spike" in warnings(reduced(track, truth, 1.0))) == is_spike


@pytest.mark.slow
def test_a_real_vehicle_gives_steady_gravity_however_it_is_cut(shared):
    folder = shared("auv-real")
    imu = np.loadtxt(folder / "snapir_imu.csv.xz", delimiter=",", skiprows=1)
    log = np.loadtxt(folder / "snapir_navigation.csv", delimiter=",", skiprows=1)
    navigation = Navigation(log[:, 0], *np.degrees(log[:, 1:3]).T, -log[:, 3], log[:, 9:6:-1])
    found = np.full((6, 2, len(imu)), np.nan)
    for columns, cut in zip(found, np.s_[:, 200:, :-200, 1300:-300, 700:-1000, 2000:-2000]):
        blank = np.full((len(imu[cut]), 3), np.nan)
        given = AuvRecords(imu[cut, 0], *blank.T, blank, imu[None, cut, 1:4], None, navigation)
        result = auv_gravity(given)
        assert result.ok.mean() > 0.8
        columns[:, cut] = np.where(result.ok, [anomaly_of(result), result.sigma], np.nan)
    anomaly, sigma = found[0]
    assert np.nanmax(np.abs(found[1:, 0] - anomaly) / sigma) < 1
    assert np.nanmax(np.abs(anomaly - 18) / sigma) < 3  # plain means of 200 s give 16.5 to 19.2
