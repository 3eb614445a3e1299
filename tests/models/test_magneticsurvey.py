"""From raw flight lines to a grid, lineaments and depths, in one run."""

import pytest

from flight_support import flight, flight_layer, grid_error
from isogal.core.examples.flight_lines import LEVEL
from survey_scores import (
    GRID,
    LINES,
    example_sources,
    read_grid,
    run_survey,
    scores,
    shared_sources,
    strike_shares,
)

pytestmark = pytest.mark.slow


def meets_the_targets(found):
    assert found["grid"] < 1.6 and min(found["precision"], found["recall"]) > 0.9, found
    assert found["on a source"] > 0.85 and found["covered"] > 0.7, found
    assert found["depth error"] < 0.15, found


def test_the_example_needs_only_its_two_layers(run):
    data = run("exampledata", EXAMPLE=4, LOAD=False)
    out = run_survey(INPUT=data["LINES"], BASE=data["BASE"])
    assert not out.warnings
    meets_the_targets(scores(out, flight().truth, example_sources(flight(), LEVEL)))


def test_the_shared_simulation(run, shared):
    folder = shared("airborne-simulated")
    lines = run("importtable", INPUT=folder / "lines.csv.gz", CRS="EPSG:32753")["OUTPUT"]
    out = run_survey(INPUT=lines, INCLINATION=-55, DECLINATION=4)
    truth = read_grid(folder / "true_field.tif")
    meets_the_targets(scores(out, truth, shared_sources(folder / "sources.geojson")))


@pytest.mark.parametrize("ties", [True, False])
def test_a_track_with_no_line_numbers_no_date_and_perhaps_no_ties(provider, ties):
    survey = flight(size=4000.0, spacing=100.0, step=40.0, tie_spacing=900.0)
    mag = survey.readings["mag"] - survey.diurnal - 0.003 * (survey.y - 44e5)
    rows = survey.readings["line"] < (9999 if ties else 1400)
    layer = flight_layer(survey, rows, mag=mag, line=None, time=None)
    out = run_survey(INPUT=layer, INCLINATION=54.4, DECLINATION=0.5)
    assert "no IGRF" in out.warnings[0] and len(out.warnings) == 2 - ties
    assert grid_error(read_grid(out[GRID]), survey.truth, 500) < (1.6 if ties else 3)


def test_rio_shows_its_dykes_and_not_its_flight_lines(run, shared):
    lines = run("importtable", INPUT=shared("airborne/rio.csv.xz"))["OUTPUT"]
    out = run_survey(INPUT=lines, INCLINATION=-28.3, DECLINATION=-19.6)
    along, dykes = strike_shares(out, (157, 187), (30, 70))
    assert along < 0.2 and dykes > 0.4
    assert out.column("length", LINES).max() > 45_000  # the dyke across the south-east corner


@pytest.mark.parametrize(
    ("direction", "spacing", "inclination", "declination", "method"),
    [(35, 250, -40, 20, 0), (120, 150, 25, -5, 0), (90, 250, 70, -12, 1)],
)
def test_other_lines_and_fields(provider, direction, spacing, inclination, declination, method):
    angles = {"inclination": inclination, "declination": declination}
    survey = flight(direction=direction, spacing=spacing, step=40.0, **angles)
    more = {"METHOD": 1, "LEVEL": LEVEL} if method else {}
    layer = flight_layer(survey)
    out = run_survey(INPUT=layer, INCLINATION=inclination, DECLINATION=declination, **more)
    meets_the_targets(scores(out, survey.truth, example_sources(survey, LEVEL)))
