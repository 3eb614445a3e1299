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


def noted(notes, stations=(1, 1, 1, 1, 1)):
    """A dump with these notes above its five readings; None for no note."""
    lines = files.cg5(zip(stations, UTC, [3000] * 5, TIDE)).splitlines(keepends=True)
    rows = [f"/\tNote:   \t{note}\n" * bool(note) + row for note, row in zip(notes, lines[-5:])]
    return "".join(lines[:-5] + rows)


@pytest.mark.parametrize(
    ("notes", "stations", "tops"),
    [
        (
            ["A 46.5 46.2", None, "B 47.5 -11", "windy now", "A 46"],
            "AABBA",
            [46.2] * 2 + [-11] * 2 + [46],
        ),
        (["A 0.46", None, "B 0.47", None, "A 0.48"], "AABBA", [46, 46, 47, 47, 48]),
        (["BM 1", None, "BM 2", None, "BM 1"], [f"BM {n}" for n in "11221"], None),
        (
            ["BM 1 40.5", None, "BM 2 41", None, None],
            [f"BM {n}" for n in "11222"],
            [40.5] * 2 + [41] * 3,
        ),
    ],
)
def test_notes_name_the_stations_and_give_the_meters_height(tmp_path, notes, stations, tops):
    found = read_meter(files.save(tmp_path, noted(notes))).columns
    assert found["station"].tolist() == list(stations)
    np.testing.assert_allclose(found["inst_h"], np.array(tops, float) / 100 - 0.211)


@pytest.mark.parametrize("notes", [["start", *[None] * 4], ["road", "road", "bog", "road", "bog"]])
def test_remarks_do_not_replace_station_numbers(tmp_path, notes):
    found = read_meter(files.save(tmp_path, noted(notes, [1, 2, 3, 4, 1]))).columns
    assert found["station"].tolist() == list("12341") and found["note"][0] == notes[0]


def test_stations_named_in_notes_match_the_austrian_network(run, shared):
    readings = run("importmeter", INPUT=shared("meters/CG5_notes.txt"))["OUTPUT"]
    out = run("reducereadings", INPUT=readings, VERTICAL_GRADIENT=0.19)
    assert out.values("station") == ["0-173-02", "1-173-05"]
    assert out.column("gravity")[1] == pytest.approx(-0.412, abs=0.008)


def test_rows_that_are_switched_off_are_counted_and_left_out(tmp_path):
    lines = dump().splitlines(keepends=True)
    lines[-2], lines[-4] = "#" + lines[-2], " # " + lines[-4]
    found = read_meter(files.save(tmp_path, "".join(lines)))
    assert found.columns["station"].tolist() == ["1", "10", "1"]
    assert "2 lines switched off" in found.messages.notes[0]


@pytest.mark.parametrize("start", [" 0.0000000 1.0000000", "-25.6123456 28.3123456"])
@pytest.mark.parametrize("header", ["/-", "/"], ids=["no names", "no header"])
def test_a_cg5_dump_without_its_line_of_column_names(tmp_path, start, header):
    text = dump().replace(" 0.0000000 1.0000000", start)
    text = text if start[0] == " " else text.replace("LINE--STATION", "LAT--LONG")
    bare = "".join(line for line in text.splitlines(True) if not line.startswith(header))
    whole, found = (read_meter(files.save(tmp_path, each)).columns for each in (text, bare))
    for name in ("station", "time", "reading", "tide", "located"):
        np.testing.assert_array_equal(found[name], whole[name])


TSOFT = """/ CG-6 Gravity Survey
/ Meter: 007
/ Tidal Correction: Disabled
/ Station: north gate
/ Column Headers:
/ Year\n/ Month\n/ DayOfMonth\n/ Hour\n/ Minute\n/ Second\n/ MilliSec
/ RawGravity(mGals)\n/ CorrGravity(mGals)\n/ TidalCorr(mGals)\n/ InstHeight(cm)
/
2024  3  8  9  5  7 500 2990.1 3000.25 0.04 21.5
/ Survey: one
/ Station: B
2024  3  8 10  0  0   0 2991.1 3001.25 0.05 0
"""


def test_the_tsoft_layout(tmp_path):
    found = read_meter(files.save(tmp_path, TSOFT)).columns
    first = [found[name][0] for name in ("station", "meter", "reading", "inst_h", "tide_on")]
    assert first == ["north gate", "CG-6 7", 3000.25, 0.215, False] and found["station"][1] == "B"
    assert found["time"][0] == np.datetime64("2024-03-08T09:05:07.5")


@pytest.mark.slow
def test_a_real_tsoft_export_closes(run, shared):
    readings = run("importmeter", INPUT=shared("meters/CG6_tsoft.dat.xz"))
    assert len(readings.values("station")) == 5515 and "GPS heights" in readings.log
    out = run("reducereadings", INPUT=readings["OUTPUT"], BASE_GRAVITY=979000)
    assert len(out.values("qc")) == 20 and not out.warnings
    assert out.column("g_sigma").max() < 0.01 and out.column("height").min() > 2500


@pytest.mark.parametrize(
    "start", ["rg 1 abc B44 2024/03/08", "rg 1,B44,3/8/2024", "rg 1\tabc\tB44\t2024-03-08"]
)
def test_the_layouts_of_a_burris(tmp_path, start):
    separator = "," if "," in start else "\t" if "\t" in start else " "
    rest = " 09:05:07 2769.695 2800 0.482 0 0.005 -0.033 0 0.25 1600 35.14 -106.67\n"
    titles = "Station ID,Meter,Date,Time,Gravity,Dial,Feedback\n" * (separator == ",")
    found = read_meter(files.save(tmp_path, titles + start + rest.replace(" ", separator))).columns
    names = ("station", "meter", "reading", "inst_h", "height", "lon")
    assert [found[name][0] for name in names] == ["rg 1", "B44", 2769.695, 0.25, 1600, -106.67]
    assert found["time"][0] == np.datetime64("2024-03-08T09:05:07")


def test_a_real_burris_survey_closes(run, shared):
    readings = run("importmeter", INPUT=shared("meters/burris/B44_2017-12-05.txt"))
    assert "same altitude" in readings.log
    out = run("reducereadings", INPUT=readings["OUTPUT"], BASE_GRAVITY=979000)
    assert len(out.values("qc")) == 29 and not out.warnings and out.column("g_sigma").max() < 0.02


def test_several_dumps_make_one_layer(run, tmp_path):
    first, second = files.save(tmp_path, dump(), "a.txt"), files.save(tmp_path, TSOFT, "b.dat")
    out = run("importmeter", INPUT=first, MORE_DUMPS=[str(second), str(first)])
    assert out.values("meter") == ["CG-5 1"] * 5 + ["CG-6 7"] * 2
    assert "7 readings at 6 stations." in out.notes
