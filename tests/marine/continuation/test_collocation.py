"""The covariance and the solver, against closed forms and simulated surveys."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from isogal.core.feedback import Cancelled, InputError
from isogal.core.geodesy import geocentric
from isogal.core.marine.continuation.covariance import Covariance
from isogal.core.marine.continuation.covariance_fit import empirical_covariance
from isogal.core.marine.continuation.global_model import model_gravity
from isogal.core.marine.continuation.remove_restore import ContinuationSettings, continue_to_track
from simulated_sea import Sea, generated_model
from support import rms

GIVEN = ContinuationSettings(c0=60.0, d=8000.0, t=25000.0, noise=0.5)


@pytest.fixture(scope="module")
def survey():
    sea = Sea(half_width=14e3, seed=5)
    *track, truth = sea.track(count=120, reach=5e3)
    return sea, np.array(track), np.array(sea.ship(step=700)), truth


def test_check_values():
    values = Covariance(25, 5e3, 20e3).signal(np.array([0, 25e6, 25e6]), np.array([0, 0, 1900]))
    assert values == pytest.approx([25, 19.8101, 24.8731], abs=1e-4)


@given(st.floats(4e3, 3e4), st.floats(2e3, 1e5), st.floats(-1e4, 1e4), st.floats(-2e3, 2e3))
def test_covariance_obeys_laplace_and_its_slopes_match(d, t, east, depth):
    model = Covariance(30, d, t)
    x, y, z = (np.vstack([np.eye(3), -np.eye(3), np.zeros(3)]) * 10 + [east, 0, depth]).T
    around = model.signal(x**2 + y**2, z)
    assert around[:6].mean() == pytest.approx(around[6], abs=1e-7)
    squared = np.array([east**2])
    value, *slopes = model.signal_and_slopes(squared)
    for slope, moved in zip(slopes, (replace(model, d=d * 1.00001), replace(model, t=t * 1.00001))):
        assert slope == pytest.approx((moved.signal(squared) - value) / 1e-5, abs=2e-3)


def test_empirical_covariance_of_a_wave():
    along = np.arange(0, 2e5, 200.0)
    places = np.column_stack([along, 0 * along, 0 * along])
    found = empirical_covariance(places, 7 + 2 * np.sin(along * 2 * np.pi / 4e4))
    assert found.covariance == pytest.approx(2 * np.cos(found.distance * 2 * np.pi / 4e4), abs=0.15)


def test_a_dense_track_gets_the_textbook_solution(survey):
    sea = survey[0]
    ship = np.array(sea.ship(spacing=3000, step=1500))
    along = np.linspace(-3e3, 3e3, 6000)
    lon, lat, depth = *sea.lonlat(along, 0.3 * along), 2000 + 0.03 * along
    result = continue_to_track((lon, lat, depth), ship, settings=GIVEN)
    model = Covariance(GIVEN.c0, GIVEN.d, GIVEN.t)
    data, wanted = geocentric(*ship[:2]), geocentric(lon, lat)[::97]
    system = np.pad(model.signal(cdist(data, data) ** 2) + 0.25 * np.eye(len(data)), (0, 1))
    system[-1, :-1] = system[:-1, -1] = 1
    cross = np.vstack([model.signal(cdist(data, wanted) ** 2, depth[::97]), np.ones(len(wanted))])
    weights = np.linalg.solve(system, cross)
    sigma = np.sqrt(model.signal(0, 2 * depth[::97]) - np.sum(weights * cross, axis=0))
    np.testing.assert_allclose(result.reference[::97], ship[2] @ weights[:-1], atol=0.01)
    np.testing.assert_allclose(result.sigma[::97], sigma, atol=0.01)


def test_sigma_of_averaged_ship_points_is_that_of_all_of_them():
    sea = Sea(half_width=3e3, burial=(4000,))
    ship = np.array(sea.ship(spacing=1500, step=40))  # sixteen points to a mean
    noisy = replace(GIVEN, noise=4.0)
    result = continue_to_track(
        (*sea.lonlat(np.zeros(1), np.zeros(1)), 2000.0), ship, settings=noisy
    )
    model, data = Covariance(GIVEN.c0, GIVEN.d, GIVEN.t), geocentric(*ship[:2])
    system = np.pad(model.signal(cdist(data, data) ** 2) + 16 * np.eye(len(data)), (0, 1))
    system[-1, :-1] = system[:-1, -1] = 1
    cross = np.append(model.signal(np.sum((data - geocentric(*sea.origin)) ** 2, 1), 2000.0), 1)
    variance = model.signal(0, 4000.0) - cross @ np.linalg.solve(system, cross)
    assert result.sigma[0] == pytest.approx(variance**0.5, rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sea", "ship", "track"),
    [
        (
            {"seabed": 200, "burial": (500, 1500, 5000), "half_width": 6e3},
            {"spacing": 1000, "step": 200},
            {"clearance": 80, "reach": 2e3},
        ),
        ({"seabed": 5000, "origin": (179.98, -62), "half_width": 30e3}, {"spacing": 5000}, {}),
        ({"origin": (10, 80)}, {"spacing": 4000, "noise": 2}, {}),
        ({}, {"spacing": 4000, "filtered": 3000, "bias": 3}, {}),
        ({}, {"spacing": 4000}, {"clearance": 4000}),
    ],
    ids=["shelf", "abyss at 180°", "noisy at 80°", "unlevelled", "upward"],
)
def test_other_surveys_are_continued_with_honest_errors(sea, ship, track):
    sea = Sea(seed=3, **sea)
    *points, truth = sea.track(**track)
    result = continue_to_track(points, sea.ship(**ship))
    error = rms(result.reference - truth)
    assert 0.3 < error / rms(result.sigma) < 2
    assert error < 0.5 * truth.std()


def test_the_fit_finds_the_errors_of_the_ship():
    sea = Sea(seed=4)
    result = continue_to_track(sea.track()[:3], sea.ship(spacing=3000, noise=1.2, bias=3))
    fit = result.fits[0][1]
    assert fit.covariance.noise == pytest.approx(1.2, rel=0.1)
    assert fit.covariance.bias == pytest.approx(3, rel=0.4)
    assert rms(fit.misses / fit.expected) == pytest.approx(1, abs=0.15)


@pytest.mark.slow
def test_no_seam_along_a_long_track():
    sea = Sea(half_width=30e3, seed=2)
    along = np.arange(-20e3, 20e3, 100.0)
    track = (*sea.lonlat(along, 0.2 * along), 2000.0)
    result = continue_to_track(track, sea.ship(spacing=1500, step=700), settings=GIVEN)
    for values in (result.reference, result.sigma):
        assert np.abs(np.diff(values, 3)).max() < 0.005


@pytest.mark.slow
def test_a_shallow_dive_keeps_a_covariance_of_its_own():
    shelf = Sea(origin=(6, 43), seabed=150, burial=(500, 1500), half_width=4e3)
    deep = Sea(origin=(7, 42), half_width=12e3)
    track = np.hstack([shelf.track(70, 60, 2e3), deep.track(200, 60, 4e3)])
    ship = np.hstack([shelf.ship(700, 200), deep.ship(3000, 700)])
    result = continue_to_track(track[:3], ship)
    (_, of_deep), (_, of_shelf) = result.fits
    assert of_shelf.covariance.d < 2000 < 4600 < of_deep.covariance.d
    assert rms((result.reference - track[3])[:60]) < 0.25 * track[3, :60].std()


def test_the_model_is_removed_at_the_surface_and_restored_at_depth(survey):
    _, track, ship, _ = survey
    model = generated_model(300)
    at_depth = model_gravity(track[0], track[1], -track[2], model).gravity
    assert rms(at_depth - model_gravity(*track[:2], 0, model).gravity) > 0.2
    surface = (*ship[:2], model_gravity(*ship[:2], 0, model).gravity + 3)
    result = continue_to_track(track, surface, model)
    np.testing.assert_allclose(result.model, at_depth, atol=1e-6)
    np.testing.assert_allclose(result.reference, at_depth + 3, atol=1e-4)


@pytest.mark.slow
def test_repeated_ship_points(survey):
    _, track, ship, truth = survey
    once = rms(continue_to_track(track, ship).reference - truth)
    for shift, shuffled in ((0, False), (1e-5, False), (2e-4, False), (1e-9, True), (2e-4, True)):
        twice = np.hstack([ship, ship + np.array([[shift], [0], [0]])])
        if shuffled:
            twice = np.random.default_rng(0).permutation(twice, axis=1)
        assert rms(continue_to_track(track, twice).reference - truth) < 1.3 * once


def test_conflicting_points_with_no_noise_still_solve(survey):
    _, track, ship, _ = survey
    twice = np.hstack([ship, ship + np.array([[1e-4], [0], [1]])])
    result = continue_to_track(track, twice, settings=replace(GIVEN, noise=0.0))
    assert np.isfinite([result.reference, result.sigma]).all()
    assert any("dc_sigma is too small" in text for text in result.messages.warnings)


def test_spikes_and_dummies_are_left_out(survey):
    _, track, ship, _ = survey
    spoiled = ship.copy()
    spoiled[2, [260, 300, 310]] += [80, 9999, np.nan]
    clean, result = (continue_to_track(track, data, settings=GIVEN) for data in (ship, spoiled))
    assert np.abs(result.reference - clean.reference).max() < 0.5
    assert sum(text.startswith("1 ship point") for text in result.messages.warnings) == 3


@pytest.mark.parametrize("away", [0.5, 60])
def test_a_point_far_from_the_ship(survey, away):
    _, track, ship, _ = survey
    moved = track.copy()
    moved[1, 0] += away
    result = continue_to_track(moved, ship)
    assert result.sigma[0] > 4 * np.median(result.sigma)
    assert any("1 track point far from any ship" in text for text in result.messages.warnings)


def test_refusals(survey):
    _, track, ship, _ = survey
    with pytest.raises(InputError, match=r"too shallow.*4,600 m"):
        continue_to_track(track, ship, settings=replace(GIVEN, d=4000.0))
    with pytest.raises(InputError, match="too few"):
        continue_to_track(track, ship[:, :5])
    with pytest.raises(InputError, match="not free-air anomalies"):
        continue_to_track(track, (*ship[:2], ship[2] + 980000))
    alone = continue_to_track(track, ship[:, :1], settings=GIVEN)
    np.testing.assert_allclose(alone.reference, ship[2, 0])


def test_progress_rises_and_cancels(survey):
    _, track, ship, _ = survey
    shares = []
    continue_to_track(track, ship, generated_model(30), progress=shares.append)
    assert min(np.diff(shares)) > -1e-9
    assert 0.9 < shares[-1] <= 1

    def cancel(share):
        if share > 0.5:
            raise Cancelled

    with pytest.raises(Cancelled):
        continue_to_track(track, ship, progress=cancel)
