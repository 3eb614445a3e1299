"""The temperature fits on simulated dives whose errors are alike over hundreds of seconds."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from auv_support import straight_lines, waves
from isogal.core.lines.profiles import group_profiles
from isogal.core.lines.survey import Survey
from isogal.core.marine.temperature import TemperatureFit, TemperatureSettings, correct_temperature
from isogal.core.marine.thermometer import lagged, steadied
from isogal.core.statistics import rms

FULL = TemperatureSettings(fit=TemperatureFit.FULL)
GRADIENT = 66.934


@cache
def lines(dives):
    """A line out and back in each dive, with a row every 10 s."""
    table = straight_lines([((0, 0), (5400, 0)), ((5400, 0), (0, 0))] * dives, 15)
    since = 10.0 * (np.arange(len(table["line"])) % 722) + 300 * (1 - table["line"] % 2)
    day = (table["line"] - 1) // 2
    truth = 20 + 8 * np.sin(table["east"] / 600)
    profiles = group_profiles(table["line"].tolist())
    survey = Survey(table["lon"], table["lat"], profiles, np.ones(len(day), bool), None, truth)
    return survey, since, day


def corrected(settings, dives=2, seed=0, reference=0.0, noise=None, **errors):
    """The correction, and the RMS that it leaves."""
    survey, since, day = lines(dives)
    truth, cooler = survey.reference, np.exp(-since / 3000)
    temperature = 14.5 + 0.8 * day - cooler
    inside = 14.5 + 0.8 * day - cooler * 3000 / (3000 - errors.get("lag", 0)) - 23.8
    anomaly = truth + (waves(len(day), 10, 0.5, (400, 1e5), seed) if noise is None else noise)
    anomaly += GRADIENT * inside + errors.get("curvature", 0) * inside**2
    anomaly += errors.get("bias", 0) + errors.get("drift", 0) * since / 3600
    if step := errors.get("step"):
        temperature = np.round(temperature / step) * step
    survey = replace(survey, reference=None if reference is None else truth + reference)
    result = correct_temperature(anomaly, [temperature], survey, settings, time=since + 86400 * day)
    return result, rms(result.corrected - truth)


@pytest.mark.parametrize("dives", [1, 3])
@pytest.mark.parametrize(
    "errors",
    [
        {"bias": 100},
        {"lag": 300},
        {"curvature": 0.5},
        {"step": 0.0625},
        {"bias": -290, "lag": 500, "curvature": 1.5, "drift": 3, "step": 0.03},
    ],
    ids="-".join,
)
def test_the_full_model_removes_what_the_ratio_warns_of(errors, dives):
    assert corrected(FULL, dives, **errors)[1] < 0.7
    result, error = corrected(TemperatureSettings(), dives, **errors)
    assert error > 1
    assert "full model" in " ".join(result.messages.warnings)


def test_terms_are_told_apart_where_the_dives_differ():
    terms = corrected(FULL, 4, bias=100, lag=300)[0].model.terms
    assert list(terms) == ["gradient", "bias", "lag"]
    for name, truth in (("gradient", GRADIENT), ("bias", 100), ("lag", 300)):
        value, error = terms[name]
        assert abs(value - truth) < 2.5 * error < 2 * truth


@pytest.mark.parametrize("seed", range(3))
def test_a_sound_sensor_gets_the_gradient_alone_despite_the_references_errors(seed):
    east = (lines(2)[0].longitude - 6) * 81e3
    reference = 1.2 * np.sin(east / 900 + 2 * seed)
    result, error = corrected(FULL, seed=seed, reference=reference)
    assert list(result.model.terms) == ["gradient"]
    assert error < 0.8
    assert not result.messages.warnings
    assert not corrected(TemperatureSettings(), seed=seed, reference=reference)[0].messages.warnings


def test_a_given_gradient_is_held_and_repeats_serve_without_a_reference():
    result, error = corrected(replace(FULL, gradient=GRADIENT), bias=100)
    assert (result.gradient, result.source) == (GRADIENT, "given")
    assert error < 0.7
    result, _ = corrected(FULL, 3, reference=None, lag=400)
    assert result.gradient == pytest.approx(GRADIENT, abs=0.7)
    assert "common level" in result.messages.warnings[0]


def test_a_correction_beyond_the_calibration_says_that_it_is_uncertain():
    result, error = corrected(replace(FULL, calibration="2"), 3, bias=100, curvature=1)
    assert error < 2.5 * rms(result.model.sigma)
    assert "uncertain" in " ".join(result.messages.warnings)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "reference", "by_line"),
    [(TemperatureSettings(), 0.0, True), (TemperatureSettings(), None, False), (FULL, None, False)],
    ids=["ratio", "repeats", "full model"],
)
def test_the_gradients_standard_error_is_its_scatter(settings, reference, by_line):
    size, found = len(lines(3)[1]), []
    for seed in range(24):
        noise = np.random.default_rng(seed).normal(0, 1 if by_line else 5, size)
        noise = np.repeat(noise[:6], size // 6) if by_line else noise
        result = corrected(settings, 3, reference=reference, noise=noise)[0]
        found.append((result.gradient - GRADIENT, result.standard_error))
    error, stated = np.transpose(found)
    assert rms(error) / rms(stated) == pytest.approx(1, abs=0.35)


@pytest.mark.slow
def test_the_corrections_standard_error_is_its_scatter():
    east, found = (lines(2)[0].longitude - 6) * 81e3, []
    places = np.linspace(0, 5500, 56)
    apart = np.abs(places[:, None] - places) / 2000
    factor = np.linalg.cholesky((1 + apart) * np.exp(-apart) + 1e-9 * np.eye(len(places)))
    for seed in range(24):
        reference = np.interp(east, places, factor @ np.random.default_rng(seed).normal(0, 1, 56))
        noise = waves(len(east), 10, 0.5, (400, 1e5), seed)
        result = corrected(FULL, reference=reference, noise=noise, bias=100)[0]
        error = result.corrected - lines(2)[0].reference - noise
        found.append((rms(error), rms(result.model.sigma)))
    error, stated = np.transpose(found)
    assert rms(error) / rms(stated) == pytest.approx(1, abs=0.35)


def test_the_lag_solves_its_differential_equation():
    time = np.arange(0, 6000, 10.0)

    def outside(t):
        return 14 + 2e-4 * t + 0.3 * np.tanh((t - 3500) / 200)

    start = [outside(0) - 250 * 2e-4]
    exact = solve_ivp(lambda t, y: (outside(t) - y) / 250, (0, 6000), start, t_eval=time, rtol=1e-8)
    np.testing.assert_allclose(lagged(outside(time), 10.0, 250.0), exact.y[0], atol=2e-4)


def test_a_rounded_thermometer_is_read_between_its_steps():
    time = np.arange(0, 9000.0)
    true = 14 + 0.5 * np.sin(time / 1500)
    read = np.round((true + np.random.default_rng(0).normal(0, 0.002, len(time))) * 16) / 16
    assert rms(steadied(time, read) - true) < 0.3 * rms(read - true)
