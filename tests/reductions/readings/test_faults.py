"""Slips, tares and wrong bases in simulated surveys, and the errors that are stated for them."""

import numpy as np
import pytest

from isogal.core.reductions.readings.equations import Drift, Equations, Solution
from isogal.core.reductions.readings.faults import Cause
from isogal.core.reductions.readings.inputs import Readings, ReadingSettings
from isogal.core.reductions.readings.reduction import reduce_readings
from isogal.core.reductions.readings.stations import StationTable
from isogal.core.statistics import rms
from simulated_readings import BASE, START, SimulatedSurvey


def scores(survey, result):
    return (survey.errors(result) / result.sigma)[1:]


def field_book(route, values, minutes=45, **settings):
    times = START + np.arange(len(values)) * np.timedelta64(minutes, "m")
    readings = Readings.of(list(route), times, values, tide_included=True)
    return reduce_readings(readings, ReadingSettings("A", BASE, longman=False, **settings))


@pytest.mark.slow
@pytest.mark.parametrize("meter", [{}, {"noise": 0.02, "wander": 0.008}, {"rate": 0.15}])
def test_sound_surveys_have_no_faults_and_true_errors(meter):
    found = []
    for seed in range(10):
        survey = SimulatedSurvey(seed, **meter)
        result = survey.reduce()
        assert not result.faults and not result.qc.any()
        found.extend(scores(survey, result))
    assert 0.8 < rms(found) < 1.3


@pytest.mark.slow
def test_a_visit_has_the_error_of_its_mean():
    """Sixteen noisy readings a visit, and too few repeats for the adjustment to mend the errors."""
    rng = np.random.default_rng(1)
    minutes = np.add.outer([0, 60, 120], np.arange(16)).ravel().astype("timedelta64[m]")
    errors, stated = [], []
    for _ in range(30):
        values = rng.normal(0, 0.012, 48)
        readings = Readings.of(np.repeat(list("ABA"), 16), START + minutes, values)
        result = reduce_readings(readings, ReadingSettings("A", 0.0, False, setup_error=1e-4))
        errors.append(result.gravity[1])
        stated.append(result.sigma[1])
    assert rms(stated) == pytest.approx(0.012 / 4 * 1.5**0.5, rel=0.05)
    assert rms(errors) == pytest.approx(rms(stated), rel=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("cause", [Cause.VISIT, Cause.TARE])
def test_a_fault_anywhere_is_found_and_covered(cause):
    for seed in range(16):
        survey = SimulatedSurvey(seed, repeats=0.3 * (seed % 2))
        size = survey.rng.choice([-1, 1]) * 10 ** survey.rng.uniform(0, 2)
        if cause == Cause.VISIT:
            at = survey.rng.choice(survey.repeated_visits())
            survey.value[at] += size
        else:
            at = survey.rng.choice(np.flatnonzero(np.diff(survey.day) == 0)) + 1
            survey.value[at:] += size
        result = survey.reduce()
        (fault,) = result.faults
        assert (cause, at) in [(each.cause, each.index) for each in (fault, *fault.rivals)]
        assert np.abs(scores(survey, result)).max() < 4.5
        assert result.qc[np.abs(survey.errors(result)) > 0.1].all()


def test_several_slips_in_a_dense_network_cost_nothing():
    survey = SimulatedSurvey(2, days=8, repeats=0.5)
    busy = np.flatnonzero(np.bincount(survey.route)[survey.route] > 3)
    wrong = busy[1 :: len(busy) // 4][:4]
    survey.value[wrong] += [0.3, -9, 0.3, 100]
    result = survey.reduce()
    assert sorted(fault.index for fault in result.faults) == wrong.tolist()
    assert np.abs(survey.errors(result)).max() < 0.03 and result.sigma.max() < 0.02


def test_a_tare_between_repeats_is_measured_and_taken_out():
    route = "ABCABCDEAEBA"
    gravity = np.array(["ABCDE".index(name) for name in route]) * 2.0
    result = field_book(route, 3000 + gravity + 0.01 * np.arange(12) + 0.4 * (np.arange(12) >= 4))
    ((cause, index, size),) = [(f.cause, f.index, f.size) for f in result.faults]
    assert (cause, index) == (Cause.TARE, 4) and size == pytest.approx(0.4, abs=0.005)
    np.testing.assert_allclose(result.gravity - BASE, [0, 2, 4, 6, 8], atol=1e-4)
    assert result.sigma.max() < 0.01 and "(a tare) between A (row 4" in str(result.messages)


def test_one_loop_alone_cannot_tell_which_base_reading_is_wrong():
    result = field_book("ABCA", [3000, 3005, 3007, 3009])
    assert "or that the meter jumped" in " ".join(result.messages.warnings)
    for truth in ([5, 7], [-4, -2], [5, -2]):  # the last, the first, or a tare
        assert (np.abs(result.gravity[1:] - BASE - truth) < 2.05 * result.sigma[1:]).all()
    assert result.qc[1:].all()


def test_the_wrong_one_of_two_readings_at_a_visit_is_found():
    values = np.repeat([3000.0, 3005, 3007, 3005, 3000], 2)
    values[3] += 0.9
    result = field_book("AABBCCBBAA", values, minutes=10)
    assert [why for why in result.reading_qc if why] == [result.reading_qc[3]]
    np.testing.assert_allclose(result.gravity - BASE, [0, 5, 7], atol=1e-4)


def test_fast_drift_passes_where_repeats_confirm_it_or_the_user_allows_it():
    route = "ABCABCA"
    values = 3000 + np.array([0, 2, 4, 0, 2, 4, 0]) + 0.3 * np.arange(7)
    confirmed = field_book(route, values)
    assert "The repeats confirm it" in " ".join(confirmed.messages.notes)
    assert field_book(route[:4], values[:4]).faults
    for result in (confirmed, field_book(route[:4], values[:4], max_drift=1.0)):
        np.testing.assert_allclose(result.gravity - BASE, [0, 2, 4], atol=1e-4)
        assert result.sigma.max() < 0.01 and not result.qc.any()


def test_of_three_bases_the_wrong_one_is_named_and_kept():
    survey = SimulatedSurvey(4, repeats=0.5)
    second, third = np.argsort(-np.bincount(survey.route)[1:])[:2] + 1
    names, values = [f"S{second}", f"S{third}"], survey.truth[[second, third]] + [0, 0.5]
    result = survey.reduce(StationTable("the bases", names, None, values))
    assert [(fault.cause, fault.index) for fault in result.faults] == [(Cause.BASE, third)]
    assert result.gravity[third] == pytest.approx(values[1], abs=1e-4)
    assert np.abs(scores(survey, result)).max() < 4


@pytest.mark.parametrize("drift", Drift)
def test_a_trial_equals_solving_again_with_that_unknown(drift):
    visits = SimulatedSurvey(7, days=2).reduce().visits
    known = np.r_[BASE, np.full(visits.station.max(), np.nan)]
    equations = Equations(visits, known, np.full(len(known), 0.01), drift)
    expected = [0.02 + 0 * term for term in equations.any_drift()]
    fit = Solution(equations, 1.0, expected, equations.steps([]))
    for span in [(0, 1), (5, 14), (27, 28)]:
        column = equations.steps([span])
        again, (size, gain) = Solution(equations, 1.0, expected, column), fit.trial(column)
        assert size[0] == pytest.approx(again.terms[-1], abs=1e-7)
        assert gain[0] == pytest.approx(fit.chi_squared - again.chi_squared, abs=1e-4)
        moved = fit.gravity + fit.shifts(column, size)[0][0]
        np.testing.assert_allclose(moved, again.gravity, atol=1e-7)
