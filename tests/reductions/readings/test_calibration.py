"""Dial tables, calibration factors and the transfer heights of bases."""

import shutil

import numpy as np
import pytest
from qgis.core import QgsProcessingException

from isogal.core import InputError
from isogal.core.formats.meters.dial_table import read_dial_table
from isogal.core.reductions.readings.calibration import DialTable
from isogal.core.reductions.readings.stations import StationTable
from simulated_readings import SimulatedSurvey
from support import point_layer, rms

TABLE = DialTable([3400, 3500, 3600], [3555.0, 3659.7, 3764.5], [1.047, 1.048, np.nan])
BURRIS = {"sta1": 50, "sta2": 48, "sta3": 45, "sta4": 48.5, "sta5": 46}


def table_of(**columns):
    count = len(next(iter(columns.values())))
    return point_layer([np.nan] * count, [0] * count, **columns)


def book(reading, **more):
    times = [f"2024-03-18 {8 + row:02d}:00" for row in range(len(reading))]
    return table_of(station=list("ABAABA")[: len(reading)], time=times, reading=reading, **more)


def far_base(survey):
    far = int(np.abs(survey.truth - survey.truth[0]).argmax())
    return StationTable("the bases", [f"S{far}"], None, [survey.truth[far]])


def test_a_dial_reading_takes_the_factor_of_its_interval():
    found = TABLE.to_mgal([3399.9, 3400, 3463.06, 3550, 3600, 3600.1])
    expected = [np.nan, 3555, 3555 + 63.06 * 1.047, 3659.7 + 52.4, 3764.5, np.nan]
    np.testing.assert_allclose(found, expected, rtol=1e-12)


def test_a_slip_in_a_dial_table_is_refused():
    with pytest.raises(InputError, match="between the counter readings 3400 and 3500"):
        DialTable(TABLE.counter, [3555.0, 3695.7, 3764.5], TABLE.factor).to_mgal([3450])


@pytest.mark.parametrize(
    "text",
    [
        "# meter: G-7\nCounter reading,Value in milligals,Factor for interval\n"
        "3400,3555.00,1.047\n3500,3659.70,1.048\n3600,3764.50,\n",
        "mGal;Dial\n3555,0;3400\n3659,7;3500\n3764,5;3600\n",
        "3400 3555.00 1.047\n3500 3659.70 1.048\n3600 3764.50 1.049\n",
    ],
)
def test_dial_tables_in_several_layouts(tmp_path, text):
    (tmp_path / "G-7.txt").write_text(text)
    table = read_dial_table(tmp_path / "G-7.txt")
    assert table.meter == "G-7" and table.to_mgal(3550) == pytest.approx(3712.1)


def test_each_meter_has_its_own_table_and_factor(run, tmp_path):
    (tmp_path / "g-7.csv").write_text("counter,mgal\n0,0\n1000,1250\n")
    readings = book([100.0, 108, 100, 50, 55, 50], meter=["G7"] * 3 + ["CG-5 1"] * 3)
    given = {"INPUT": readings, "TIDE": 1, "DIAL_TABLES": [str(tmp_path / "g-7.csv")]}
    out = run("reducereadings", **given, METER_SCALES="cg5 1 = 2,0")
    assert out.column("gravity")[1] == pytest.approx(10) and out.values("qc") == [None] * 2
    assert "LaCoste" in run("reducereadings", INPUT=readings, TIDE=1).log
    for text, error in (("G8=1.1", "took no reading"), ("1.1", "cannot be read")):
        with pytest.raises(QgsProcessingException, match=error):
            run("reducereadings", **given, METER_SCALES=text)
    with pytest.raises(QgsProcessingException, match="tables are for g-7"):
        run("reducereadings", **{**given, "INPUT": book([1.0, 2, 1], meter=["G8"] * 3)})


def test_lacoste_dial_readings_agree_with_gsolve(run, shared, tmp_path):
    folder = shutil.copytree(shared("meters/lacoste"), tmp_path / "lacoste")
    places = run("importtable", INPUT=folder / "positions.csv")
    out = run(
        "reducereadings", INPUT=folder / "readings.csv", POSITIONS=places["OUTPUT"],
        BASES=folder / "bases.csv", DIAL_TABLES=[str(folder / "G106.csv")], SCALE=1.0019,
    )  # fmt: skip
    expected = dict(zip(places.values("site_id"), places.column("expected")))
    errors = out.column("gravity") - [expected[name] for name in out.values("station")]
    assert len(errors) == 141 and rms(errors) < 0.015


@pytest.mark.parametrize(("name", "excess"), [("Test3", [1.03]), ("Test4", [1.05, 1.10])])
def test_two_bases_calibrate_each_burris(run, shared, name, excess):
    readings = run("importmeter", INPUT=shared(f"meters/burris/{name}.txt"))["OUTPUT"]
    given = {"INPUT": readings, "BASES": table_of(name=["sta1", "sta3"], g=[50.0, 45.0]), "TIDE": 1}
    out = run("reducereadings", **given, ESTIMATE_SCALE=True)
    assert np.abs(out.column("gravity") - list(BURRIS.values())).max() < 0.01
    factors = [float(note.split()[-3]) for note in out.notes if "calibration factor" in note]
    np.testing.assert_allclose(np.reciprocal(factors), excess, atol=0.003)
    plain = run("reducereadings", **given)
    assert "Estimate the calibration factors" in plain.log and "left out" not in plain.log
    errors = plain.column("gravity") - list(BURRIS.values())
    assert (np.abs(errors) <= 3 * plain.column("g_sigma")).all()


@pytest.mark.slow
def test_the_stated_error_of_a_factor_is_true_in_spite_of_a_slip():
    scores = []
    for seed in range(12):
        survey = SimulatedSurvey(seed, days=2, repeats=0.5, wander=0)
        survey.value *= 1.002
        survey.value[13] += 20 * (seed % 4 == 0)
        (scale,) = survey.reduce(far_base(survey), estimate_scale=True).scales
        scores.append((scale.factor - 1 / 1.002) / scale.sigma)
    assert 0.5 < rms(scores) < 1.6


def test_one_base_calibrates_nothing_but_matches_a_second_meter_to_the_first():
    survey = SimulatedSurvey(1, repeats=0.5)
    alone = survey.reduce(estimate_scale=True)
    assert alone.scales[0].factor == 1 and "cannot better it" in " ".join(alone.messages.warnings)
    survey.value[survey.day == 3] *= 1.004
    both = survey.reduce(meter=np.where(survey.day == 3, "B", "A"), estimate_scale=True)
    assert [scale.factor for scale in both.scales] == pytest.approx([1, 1 / 1.004], abs=4e-4)
    assert not both.faults and np.abs(survey.errors(both)).max() < 0.03


@pytest.mark.parametrize(
    ("base", "gradient"),
    [
        ({"g": [979000.0], "transfer_height": [1.3]}, 0.3086),
        ({"g": [979000.0], "transfer_height": [1.3], "gradient": [0.25]}, 0.25),
        ({"g": [979e6], "sd": [10.0], "Transfer Height (cm)": [130.0], "Gradient": [-2.5]}, 0.25),
    ],
)
def test_a_base_is_carried_from_its_transfer_height_to_the_mark(run, base, gradient):
    readings = book([10.0, 15, 10], inst_h=[0.3, 0.2, 0.3])
    out = run("reducereadings", INPUT=readings, BASES=table_of(name=["A"], **base), TIDE=1)
    expected = [1.3 * gradient, (1.3 - 0.3) * gradient + 5 + 0.2 * 0.3086]
    np.testing.assert_allclose(out.column("gravity") - 979000, expected, atol=1e-5)
    assert out.column("g_sigma")[0] == pytest.approx(0.01 * ("sd" in base), abs=1e-4)


def test_the_transfer_height_of_a_single_base(run):
    given = {"BASE_GRAVITY": 979000, "TRANSFER_HEIGHT": 1.0, "TIDE": 1}
    out = run("reducereadings", INPUT=book([10.0, 15, 10]), **given)
    np.testing.assert_allclose(out.column("gravity"), [979000.3086, 979005.3086], atol=1e-5)
