"""Field books as people keep them, through Isogal's importer and through QGIS's own loaders."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsVectorLayer

import format_files as files
from isogal.algorithms.framework.stored_records import field_records
from support import csv_layer, point_layer

AWKWARD = Path(__file__).parents[2] / "data" / "awkward"
ALPHA = 978605.6403


@pytest.fixture(params=["importtable", "text loader", "file"])
def reduce(request, run, tmp_path):
    def loaded(name, **settings):
        path = Path(shutil.copy(AWKWARD / f"readings_{name}", tmp_path))
        if request.param == "importtable":
            layer = run("importtable", INPUT=path, **settings)["OUTPUT"]
        elif request.param == "text loader" and path.suffix == ".csv":
            layer = csv_layer(path)
        else:
            layer = QgsVectorLayer(str(path))
        out = run(
            "reducereadings", INPUT=layer, BASE_GRAVITY=978600, READINGS="TEMPORARY_OUTPUT",
            **settings,
        )  # fmt: skip
        out.of = lambda field: dict(zip(out.values("station"), out.values(field)))
        return out

    return loaded


def test_a_slip_in_a_base_reading_is_named_and_does_not_become_drift(reduce):
    out = reduce("base_slip.csv")
    assert "Loop 1 does not close: the reading 3148.601 at Base (row 5" in out.log
    assert abs(out.of("gravity")["Carlo"] - 978604.183) < out.of("g_sigma")["Carlo"] < 0.3
    assert out.of("qc")["Carlo"] and not out.of("qc")["Delta"]
    assert [bool(why) for why in out.values("qc", "READINGS")] == [row == 4 for row in range(8)]
    assert out.column("residual", "READINGS")[4] == pytest.approx(-36, abs=0.25)


def test_a_no_data_code_is_no_reading(reduce):
    out = reduce("minus9999.csv")
    assert out.of("gravity")["Bravo"] is None and out.of("qc")["Bravo"] == "with no usable reading"
    assert out.of("gravity")["Alpha"] == pytest.approx(ALPHA, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "settings", "alpha"),
    [
        ("inst_h_cm.csv", {}, 978605.6835),
        ("two_digit_year.csv", {}, ALPHA),
        ("merged_date.xlsx", {}, ALPHA),
        ("dd_mm.csv", {"DATE_ORDER": 1}, ALPHA),
    ],
)
def test_units_and_dates(reduce, name, settings, alpha):
    out = reduce(name, **settings)
    assert out.of("gravity")["Alpha"] == pytest.approx(alpha, abs=1e-4)
    assert not any(out.values("qc")) and out.of("height")["Alpha"] == 1225.6


def test_dates_that_could_be_either_way_are_a_question(reduce):
    with pytest.raises(QgsProcessingException, match="Day or month first"):
        reduce("dd_mm.csv")


def day_of(**columns):
    readings = {"station": ["Base", "Alpha", "Base"], "reading": [3184.569, 3190.18, 3184.601]}
    return point_layer(
        [28.3601, 28.3701, 28.3601], [-25.6218, -25.6318, -25.6218], **readings, **columns
    )


@pytest.mark.parametrize(
    "times",
    [
        {
            "year": [2024] * 3,
            "month": [3] * 3,
            "day": [8] * 3,
            "hour": [8, 8, 13],
            "min": [0, 30, 30],
        },
        {"Yr": [24] * 3, "Month": ["Mar"] * 3, "Day": [8] * 3, "Time": ["8:00", "8:30", "13:30"]},
        {"date": ["08-Mar-2024", None, None], "time": [800, 830, 1330]},
        {"date": ["2024-03-08"] * 3, "hh": [8, 8, 13], "minute": [0, 29, 30], "sec": [0, 59.9, 0]},
        {"date": ["2024-03-08 08:00", "2024-03-08 08:30", "2024-03-08 13:30"]},
    ],
)
def test_the_time_in_one_field_or_in_several(run, times):
    out = run("reducereadings", INPUT=day_of(**times), BASE_GRAVITY=978600)
    assert out.column("gravity")[1] == pytest.approx(ALPHA, abs=1e-4)


def test_a_field_book_with_no_coordinates_takes_them_from_the_positions(run, tmp_path):
    text = "Stn,Date,Time,Reading\nBase,8-Mar-2024,0800,3184.569\n"
    text += "Alpha,,0830,3190.18\nBase,,1330,3184.601\n"
    book = run("importtable", INPUT=files.save(tmp_path, text, "book.csv"))["OUTPUT"]
    places = point_layer([28.3601, 28.3701], [-25.6218, -25.6318], name=["Base", "Alpha"], z=[9, 8])
    out = run("reducereadings", INPUT=book, POSITIONS=places, BASE_GRAVITY=978600)
    assert out.column("gravity")[1] == pytest.approx(ALPHA, abs=1e-4)


@pytest.fixture
def dumped(run, tmp_path):
    """Readings whose heights are the meter's."""
    times = np.datetime64("2024-03-08T08:00:00") + np.arange(3) * 3600
    rows = zip(
        "ABA", times, [10, 15, 10], [0] * 3, [0] * 3, [28, 28.01, 28], [-25] * 3, [70, 90, 70]
    )
    return run("importmeter", INPUT=files.save(tmp_path, files.cg6(rows)))["OUTPUT"]


@pytest.mark.parametrize(("name", "unit"), [("Elev_NAVD88", 1), ("Ortho_Ht (ft)", 0.3048)])
def test_a_surveyed_height_beats_the_meters(run, dumped, name, unit):
    places = point_layer([28, 28.01], [-25, -25], name=list("AB"), **{name: [100.0, 120.0]})
    out = run("reducereadings", INPUT=dumped, POSITIONS=places)
    assert out.column("height") == pytest.approx(unit * np.array([100, 120]))
    assert "rough" not in field_records(out.layer())["height"].settings
    joined = run(
        "native:fieldcalculator", INPUT=dumped, FIELD_NAME=name, FIELD_TYPE=0, FORMULA="height + 30"
    )
    out = run("reducereadings", INPUT=joined["OUTPUT"])
    assert out.column("height") == pytest.approx(unit * np.array([100, 120]))


def test_the_meters_height_is_not_taken_while_a_column_could_be_the_surveyed_one(run, dumped):
    places = point_layer([28, 28.01], [-25, -25], name=list("AB"), niv2019=[100.0, 120.0])
    with pytest.raises(QgsProcessingException, match="niv2019"):
        run("reducereadings", INPUT=dumped, POSITIONS=places)


def test_the_output_says_what_it_holds(run, dumped):
    absolute = field_records(run("reducereadings", INPUT=dumped, BASE_GRAVITY=979000).layer())
    assert absolute["gravity"].quantity == absolute["g_sigma"].settings["of"] == "gravity"
    assert absolute["height"].settings["rough"]
    relative = run("reducereadings", INPUT=dumped).layer()
    assert field_records(relative)["gravity"].quantity == "relative_gravity"
    assert list(field_records(relative)) == relative.fields().names()
