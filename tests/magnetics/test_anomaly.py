"""The algorithms igrf and magneticanomaly."""

import numpy as np
import pytest
from qgis.core import QgsGeometry, QgsProcessingException

from flight_support import FAULTLESS, flight, flight_layer
from isogal.core.magnetics.igrf import main_field
from support import point_layer

SURVEY = {**FAULTLESS, "size": 1500.0, "tie_spacing": 700.0}


def base_layer(survey, rows=slice(None), **columns):
    columns = columns or {"time": survey.base["time"].astype(str), "mag": survey.base["mag"]}
    nowhere = np.full(len(survey.base["mag"]), np.nan)[rows]
    return point_layer(nowhere, nowhere, **{name: cells[rows] for name, cells in columns.items()})


def clocks(times, hours=0):
    return np.array([text[11:] for text in (times + np.timedelta64(hours, "h")).astype(str)])


def test_igrf_takes_a_date_or_each_points_own(run):
    days = ["1990-06-30T10:00:00", "2024-03-18T00:00:00", None]
    layer = point_layer([140.6] * 3, [-21.9] * 3, time=days, alt_ft=[1000.0, 0.0, 0.0])
    own = run("igrf", INPUT=layer)
    wanted = main_field(140.6, -21.9, [304.8, 0], np.array(days[:2], "M8[s]"))
    assert own.values("igrf")[2] is None and "1 row with no position, or no date" in own.log
    assert own.column("igrf")[:2] == pytest.approx(wanted.total, abs=1e-6)
    assert own.column("igrf_dec")[:2] == pytest.approx(wanted.declination)
    given = run("igrf", INPUT=layer, DATE="2024-03-18")
    assert given.column("igrf_inc")[2] == pytest.approx(wanted.inclination[1])
    with pytest.raises(QgsProcessingException, match="needs a date"):
        run("igrf", INPUT=point_layer([1.0], [2.0], a=[1]))


def test_every_fault_is_marked_and_the_rest_is_the_anomaly(run):
    survey = flight(**SURVEY)
    mag, base = survey.readings["mag"].copy(), survey.base["mag"].copy()
    mag[40] += 70
    mag[100:104], mag[150], base[80] = 0, np.nan, base[80] + 500
    layer = flight_layer(survey, mag=mag)
    layer.dataProvider().changeGeometryValues({201: QgsGeometry()})
    out = run(
        "magneticanomaly",
        INPUT=layer,
        BASE=base_layer(survey, time=survey.base["time"].astype(str), mag=base),
    )
    faults = {row: text for row, text in enumerate(out.values("qc")) if text}
    dropouts = dict.fromkeys(range(100, 104), "dropout")
    assert faults == {40: "spike", **dropouts, 150: "no value", 200: "no fix"}
    anomaly = out.column("mag_anom")
    assert np.flatnonzero(np.isnan(anomaly)).tolist() == sorted(faults)
    assert np.nanstd(anomaly - survey.anomaly) < 0.08
    assert np.nanmax(np.abs(mag - out.column("diurnal") - out.column("igrf") - anomaly)) < 1e-6


@pytest.mark.parametrize("form", ["clocks", "unix", "date and clock"])
def test_times_in_loggers_forms(run, form):
    survey = flight(**SURVEY)
    time, base, more = survey.readings["time"], survey.base["time"], {}
    if form == "clocks":
        layer, more = flight_layer(survey, time=clocks(time)), {"DATE": "2024-05-14"}
    elif form == "unix":
        layer = flight_layer(survey, time=time.astype(float) / 1000)
    else:
        layer = flight_layer(survey, time=clocks(time), date=np.full(len(time), "14/05/2024"))
    records = base_layer(survey, utc=clocks(base, 2), base_nt=survey.base["mag"])
    out = run("magneticanomaly", INPUT=layer, BASE=records, BASE_OFFSET=2, **more)
    assert np.std(out.column("mag_anom") - survey.anomaly) < 0.08 and not out.warnings


def test_the_base_is_not_stretched_over_gaps(run):
    survey = flight(**SURVEY)
    layer, time = flight_layer(survey), survey.base["time"]
    out = run("magneticanomaly", INPUT=layer, BASE=base_layer(survey, np.r_[:80, 150 : len(time)]))
    within = (survey.readings["time"] > time[81]) & (survey.readings["time"] < time[148])
    assert np.isnan(out.column("mag_anom")[within]).all() and "no base reading" in out.warnings[0]
    late = base_layer(
        survey, time=(time + np.timedelta64(9, "h")).astype(str), mag=survey.base["mag"]
    )
    with pytest.raises(QgsProcessingException, match="local time"):
        run("magneticanomaly", INPUT=layer, BASE=late)


def test_the_main_field_is_not_taken_off_twice_nor_without_a_date(run):
    survey = flight(**SURVEY)
    out = run("magneticanomaly", INPUT=flight_layer(survey, mag=survey.anomaly), DATE="2024")
    np.testing.assert_allclose(out.column("mag_anom"), survey.anomaly)
    first = run("magneticanomaly", INPUT=flight_layer(survey))
    again = run("magneticanomaly", INPUT=first["OUTPUT"])
    np.testing.assert_allclose(again.column(again["RESULT_FIELD"]), first.column("mag_anom"))
    assert '"mag" was taken' in again.log
    with pytest.raises(QgsProcessingException, match="needs a date"):
        run("magneticanomaly", INPUT=flight_layer(survey, time=None))
