import numpy as np
import pytest

from isogal.core.feedback import Messages
from isogal.core.geodesy import displaced
from isogal.core.reductions.bouguer import bouguer_anomalies
from isogal.core.reductions.outliers import excess_if_unlike
from isogal.core.reductions.qc import Suspects


def survey(count, width, seed=0, longitude=179.99):
    east, north = np.random.default_rng(seed).uniform(-width / 2, width / 2, (2, count))
    return east, north, *displaced(longitude, -40, east, north)


def far(longitude, latitude):
    suspects = Suspects(len(longitude))
    suspects.check_positions(longitude, latitude)
    return np.flatnonzero(suspects.rows).tolist()


def unlike(longitude, latitude, anomaly):
    return np.flatnonzero(np.isfinite(excess_if_unlike(longitude, latitude, anomaly))).tolist()


def test_reasons_are_joined_and_counted_in_one_warning():
    suspects, messages = Suspects(3), Messages()
    suspects.warn(messages)
    assert not messages.warnings
    suspects.flag([True, False, False], "read once")
    suspects.check_dem([True, False, True], [120.4, 1, -80])
    suspects.warn(messages)
    both = "read once; far off the DEM (+120 m)"
    assert suspects.text.tolist() == [both, None, "far off the DEM (-80 m)"]
    (warning,) = messages.warnings
    assert warning.startswith("2 stations") and "1 read once, 2 far off the DEM" in warning


@pytest.mark.parametrize("count", [3, 6, 500])
def test_a_slip_of_a_degree_is_far_and_a_base_in_town_is_not(count):
    _, _, lon, lat = survey(count, 5000)
    assert far(lon, lat) == []
    lat[1] += 0.4
    assert far(lon, lat) == []
    lat[1] += 0.6
    assert far(lon, lat) == [1]


def test_two_surveys_in_one_table_are_not_far_but_two_lost_signs_are():
    _, _, lon, lat = survey(40, 5000)
    assert far(lon + 5 * (np.arange(40) < 15), lat) == []
    lat[[3, 4]] *= -1
    lon[9] = np.nan
    assert far(lon, lat) == [3, 4]


@pytest.mark.parametrize("count", [4, 6, 12, 400])
@pytest.mark.parametrize("blunder", [-90, 3600])
def test_a_blunder_is_flagged_and_its_neighbours_are_not(count, blunder):
    for seed in range(20):
        east, north, lon, lat = survey(count, 1000 * count**0.5, seed)
        anomaly = 1e-3 * east + 2 * np.sin(north / 1500)
        assert unlike(lon, lat, anomaly) == []
        anomaly[1] += blunder
        assert unlike(lon, lat, anomaly) == [1]


def test_a_small_blunder_shows_on_a_steep_gradient_and_a_real_body_passes():
    east, north, lon, lat = survey(900, 3000)
    body = 5 * 150**3 / (east**2 + north**2 + 150**2) ** 1.5
    anomaly = 0.01 * east + body + 4 * np.arctan((north - 800) / 60) / np.pi
    assert unlike(lon, lat, anomaly) == []
    chosen = np.flatnonzero(north < -600)[:5]
    anomaly[chosen] += 2.7
    assert unlike(lon, lat, anomaly) == chosen.tolist()


def test_neighbouring_and_repeated_blunders_do_not_hide_each_other():
    lon, lat = displaced(10, 50, np.arange(20) * 200.0, np.zeros(20))
    anomaly = np.arange(20) * 0.3
    anomaly[[7, 8]] -= 300
    rows = [*range(20), *[7] * 12]
    assert unlike(lon[rows], lat[rows], anomaly[rows]) == [7, 8, *range(20, 32)]


def test_southern_africa_passes_and_blunders_in_it_do_not(shared):
    path = shared("stations/southern-africa-gravity.csv")
    lon, lat, height, gravity = np.loadtxt(path, delimiter=",", skiprows=1).T
    sba = bouguer_anomalies(lat, height, gravity).sba
    assert far(lon, lat) == []
    assert len(unlike(lon, lat, sba)) < 0.005 * len(sba)
    wrong = np.arange(0, len(sba), 100)
    sba[wrong] += 90
    assert np.isin(wrong, unlike(lon, lat, sba)).mean() > 0.9
