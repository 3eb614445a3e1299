"""Simulated surveys with known gravity, and the real dumps."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException

import format_files as files
from isogal.core.reductions.readings.equations import Drift, Visits
from isogal.core.reductions.readings.network import adjust
from isogal.core.reductions.readings.tide import tide_correction
from support import point_layer

TRUTH = dict(zip("ABCDEF", 978600 + np.array([0, 5.25, -3.5, 12.125, 7.75, -9.0])))
START = np.datetime64("2023-05-04T06:00:00")


def survey(
    days=("ABCAD", "DEFBD"), flags="11011", drift=lambda day, hours: (0.03 - 0.05 * day) * hours
):
    """A CG-6 dump with three readings a visit, and a new meter offset each day."""
    rows = []
    for day, route in enumerate(days):
        for stop, name in enumerate(route):
            place = (28.3 + 0.01 * "ABCDEF".index(name), -25.6, 1200.0)
            for minute in range(70 * stop, 70 * stop + 3):
                time = START + np.timedelta64(1440 * day + minute, "m")
                tide, raised = tide_correction(time, *place), 0.1 * stop
                value = TRUTH[name] - 975000 + 4 * day + drift(day, minute / 60) - 0.3086 * raised
                rows.append((name, time, value - tide * (flags[3] == "0"), tide, raised, *place))
    return files.cg6(rows, flags)


@pytest.fixture
def reduce(run, tmp_path):
    def both(dump, **parameters):
        readings = run("importmeter", INPUT=files.save(tmp_path, dump))["OUTPUT"]
        return run("reducereadings", INPUT=readings, **parameters)

    return both


def errors(out):
    return out.column("gravity") - [TRUTH[name] for name in out.values("station")]


@pytest.mark.parametrize(("flags", "tide"), [("11011", 0), ("11001", 0), ("11011", 1)])
def test_tide_height_and_drift_are_each_removed_once(reduce, flags, tide):
    out = reduce(survey(flags=flags), BASE_STATION="a", BASE_GRAVITY=TRUTH["A"], TIDE=tide)
    assert np.abs(errors(out)).max() < 3e-4
    assert out.values("visits") == [2, 2, 1, 3, 1, 1]
    assert not out.warnings


def test_with_no_base_value_gravity_is_relative_and_says_so(reduce):
    out = reduce(survey())
    np.testing.assert_allclose(errors(out), -TRUTH["D"], atol=3e-4)
    assert "relative to the station D" in out.warnings[0]


@pytest.mark.parametrize(
    ("model", "drift"),
    [(1, lambda _, h: 0.05 * abs(h - 2.35)), (2, lambda _, h: 0.01 * h * (h - 2))],
)
def test_uneven_drift(reduce, model, drift):
    dump = survey(["ABACA"], drift=drift)
    assert np.abs(errors(reduce(dump, BASE_GRAVITY=TRUTH["A"]))).max() > 0.01
    assert np.abs(errors(reduce(dump, BASE_GRAVITY=TRUTH["A"], DRIFT=model))).max() < 0.001


def test_days_that_share_no_station_need_a_base_each(reduce):
    dump = survey(["ABCA", "DEFD"])
    out = reduce(dump, BASE_GRAVITY=TRUTH["A"])
    assert np.isnan(errors(out)).tolist() == [False] * 3 + [True] * 3
    assert "3 stations that no loop connects" in out.log
    bases = point_layer([0, 0], [0, 0], name=["A", "E"], gravity=[TRUTH["A"], TRUTH["E"]])
    assert np.abs(errors(reduce(dump, BASES=bases))).max() < 3e-4


def test_a_loop_that_is_not_closed_has_honest_errors(reduce):
    out = reduce(survey(["ABCD"]), BASE_GRAVITY=TRUTH["A"])
    assert "too few repeats" in out.log
    assert (np.abs(errors(out)) <= out.column("g_sigma")).all()


def test_a_wrong_base_value_is_noticed(reduce):
    bases = point_layer([0, 0], [0, 0], name=["A", "D"], g=[TRUTH["A"], TRUTH["D"] + 1])
    assert "Repeat visits disagree" in reduce(survey(), BASES=bases).log


def test_blunders_and_doubled_rows_are_counted(reduce):
    lines = survey().splitlines(keepends=True)
    lines[7] = lines[7].replace("\t3605.", "\t3606.")
    out = reduce("".join(lines + lines[-2:]), BASE_GRAVITY=TRUTH["D"], READINGS="TEMPORARY_OUTPUT")
    assert np.abs(errors(out)).max() < 3e-4
    assert "1 reading far from" in out.log and "2 readings listed twice" in out.log
    assert np.isnan(out.column("residual", "READINGS")).sum() == 3


def test_unknown_names_are_errors(reduce):
    with pytest.raises(QgsProcessingException, match="The stations are: A, B"):
        reduce(survey(), BASE_STATION="Z")
    with pytest.raises(QgsProcessingException, match="same names"):
        reduce(survey(), POSITIONS=point_layer([7], [43], name=["Z"], height=[5.0]))


def test_a_plain_table_on_a_grid_of_lines(run):
    readings = {
        "line": [0, 1, 1, 2, 2, 0],
        "station": [9, 1, 2, 1, 2, 9],
        "date": ["2023-05-04"] * 6,
        "time": [f"{hour}:00" for hour in range(8, 14)],
        "grav": [10.0, 11.01, 12.02, 13.03, 14.04, 10.05],
    }
    layer = point_layer([np.nan] * 6, [0] * 6, **readings)
    places = point_layer(
        5e5 + np.arange(5) * 100, [4e6] * 5, "EPSG:32631", z=np.arange(5.0),
        line=readings["line"][:5], name=["009", "001", "002", "001", "002"],
    )  # fmt: skip
    assert "apart by line" in run("reducereadings", INPUT=layer, TIDE=1).warnings[-1]
    out = run("reducereadings", INPUT=layer, POSITIONS=places, TIDE=1)
    np.testing.assert_allclose(out.column("gravity"), range(5), atol=1e-5)
    assert out.values("height") == [0, 1, 2, 3, 4]
    assert out.column("lon")[0] == pytest.approx(3)


@pytest.mark.slow
def test_errors_match_the_scatter_of_many_surveys():
    rng = np.random.default_rng(3)
    station = np.array([0, 1, 2, 3, 0, 2, 4, 1, 0, 0, 4, 5, 3, 6, 5, 0])
    loop, hours = np.repeat([0, 1], [9, 7]), np.r_[0:9, 0:7].astype(float)
    known = np.r_[980000.0, np.full(6, np.nan)]
    fits = []
    for _ in range(300):
        value = 50 * loop + 0.02 * hours + rng.normal(0, 0.03, 16)
        fits.append(
            adjust(Visits(station, loop, hours, value, np.full(16, 0.005)), known, np.zeros(7))
        )
    actual = np.std([fit.gravity[1:] for fit in fits], axis=0)
    claimed = np.sqrt(np.mean([fit.sigma[1:] ** 2 for fit in fits], axis=0))
    np.testing.assert_allclose(claimed, actual, rtol=0.17)


def test_the_adjustment_equals_plain_weighted_least_squares():
    rng = np.random.default_rng(5)
    station, loop, hours = (
        rng.integers(0, 5, 30),
        np.repeat([0, 1, 2], 10),
        np.tile(np.arange(10.0), 3),
    )
    visits = Visits(station, loop, hours, rng.normal(0, 0.001, 30), rng.uniform(0.01, 0.03, 30))
    known, sigma = np.array([0.01, np.nan, np.nan, -0.01, np.nan]), np.full(5, 0.02)
    fit = adjust(visits, known, sigma, Drift.LINEAR)
    design = np.hstack([np.eye(5)[station], np.eye(3)[loop], np.eye(3)[loop] * hours[:, None]])
    design = np.vstack([design / visits.sigma[:, None], np.eye(11)[[0, 3]] / 0.02])
    data = np.r_[visits.value / visits.sigma, known[[0, 3]] / 0.02]
    np.testing.assert_allclose(
        fit.gravity, np.linalg.lstsq(design, data, rcond=None)[0][:5], atol=1e-8
    )
    np.testing.assert_allclose(
        fit.sigma**2, np.diag(np.linalg.inv(design.T @ design))[:5], rtol=1e-5
    )


def test_four_days_of_a_real_network_agree(run, shared, tmp_path):
    readings = run("importmeter", INPUT=shared("meters/CG-5_TestData.txt"))["OUTPUT"]
    out = run(
        "reducereadings", INPUT=readings, READINGS="TEMPORARY_OUTPUT", REPORT=tmp_path / "r.html"
    )
    assert out.column("residual", "READINGS").std() < 0.005
    assert out.column("g_sigma").max() < 0.004
    assert out.values("lon") == [None] * 15  # the header's position is not the stations'
    assert "data:image/png" in (tmp_path / "r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("ending", ["gpkg", "shp"])
def test_a_dump_and_a_position_file_give_a_bouguer_anomaly(run, shared, tmp_path, ending):
    dump, places = shared("meters/GravityCG5.txt"), shared("meters/GravityDGPS.csv")
    readings = run("importmeter", INPUT=dump, OUTPUT=tmp_path / f"a.{ending}")["OUTPUT"]
    if ending == "gpkg":
        places = run("importtable", INPUT=places)["OUTPUT"]
    out = run("reducereadings", INPUT=readings, POSITIONS=places, BASE_GRAVITY=978600)
    assert out.values("height")[:2] == [1279.099, 1244.059]
    # By hand: 3190.180 less the base, which fell from 3184.571 to 3184.501 over 220 minutes
    assert out.column("gravity")[1] - 978600 == pytest.approx(5.625, abs=0.003)
    anomaly = run("bougueranomaly", INPUT=out["OUTPUT"]).column("sba")
    assert np.isfinite(anomaly).all()
    assert np.abs(np.diff(anomaly[1:])).max() < 0.5  # smooth along a line with 28 m of relief
