import numpy as np
import pytest

from flight_support import FAULTLESS, flight, flight_layer, lines_of
from isogal.core.feedback import InputError
from isogal.core.lines.microlevelling import micro_level
from isogal.core.lines.profiles import Profiles, group_profiles


def stripes(survey, size=3.0):
    """An error with the heading, and a wave along each traverse."""
    line = (survey.readings["line"] - 1000) // 10
    phase = np.random.default_rng(0).uniform(0, 7, line.max() + 1)[line]
    return size * (line % 2 - 0.5 + 0.3 * np.sin((survey.x + survey.y) / 1500 + phase))


def on_traverses(result):
    return np.concatenate(result.pattern.traverses)


@pytest.mark.parametrize("changes", [{}, {"direction": 65.0, "spacing": 150.0}])
@pytest.mark.slow
def test_stripes_go_and_geology_stays(changes):
    survey = flight(**FAULTLESS, **changes)
    error = stripes(survey)
    result = micro_level(survey.x, survey.y, survey.anomaly + error, lines_of(survey))
    rows = on_traverses(result)
    assert np.std((result.levelled - survey.anomaly)[rows]) < 0.45 * np.std(error[rows])
    assert not np.delete(result.correction, rows).any()
    clean = micro_level(survey.x, survey.y, survey.anomaly, lines_of(survey))
    assert np.abs(clean.correction).max() < 0.5


@pytest.mark.parametrize(("slant", "length"), [(0.0, 2500.0), (0.0, 1e6), (0.1, 3000.0)])
def test_a_dyke_along_the_lines_survives(slant, length):
    survey = flight(**FAULTLESS)
    x, y = survey.x - 5e5 + 3067, survey.y - 44e5
    dyke = 40 / (1 + ((x - slant * y) / 130) ** 2) / (1 + (y / length) ** 12)
    values = survey.anomaly + dyke + stripes(survey)
    result = micro_level(survey.x, survey.y, values, lines_of(survey))
    assert np.abs(result.correction[dyke > 20]).max() < 4
    assert bool(result.messages.warnings) == (length > 1e4)


def test_a_reflown_piece_that_is_far_off_is_shifted_unless_a_limit_forbids():
    survey = flight(**FAULTLESS)
    line = survey.readings["line"].copy()
    piece = (line == 1100) & (np.abs(survey.y - 44e5) < 1200)
    line[(line == 1100) & (survey.y > 44e5)] += 1
    line[piece] = 5
    given = survey.x, survey.y, survey.anomaly + 200 * piece, group_profiles(line.tolist())
    assert np.abs(micro_level(*given).levelled - survey.anomaly).max() < 3
    assert np.abs(micro_level(*given, limit=5.0).correction).max() <= 5


def test_stations_are_refused():
    x, y = np.random.default_rng(0).uniform(0, 1e4, (2, 500))
    with pytest.raises(InputError, match="side by side"):
        micro_level(x, y, x, Profiles(["1"], [np.arange(500)]))


@pytest.mark.slow
def test_it_shows_what_it_took_from_a_track(run, tmp_path):
    survey = flight(**FAULTLESS, size=4000.0, step=50.0)
    values = survey.anomaly + stripes(survey)
    layer = flight_layer(survey, line=None, mag=values)
    out = run("microlevel", INPUT=layer, REMOVED=tmp_path / "a.tif", REPORT=tmp_path / "a.html")
    np.testing.assert_allclose(out.column("microlev"), values + out.column("ml_corr"))
    assert np.std(out.column("microlev") - survey.anomaly) < 0.7 * np.std(stripes(survey))
    assert 0.7 < np.nanstd(out.array("REMOVED")) < 2
    assert "<img" in (tmp_path / "a.html").read_text("utf-8") and not out.warnings
