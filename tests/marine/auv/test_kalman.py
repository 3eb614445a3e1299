"""The filter's two drivers against a textbook unscented filter and smoother."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from auv_support import dive, records, take
from isogal.core.feedback import Cancelled, Messages, silent
from isogal.core.marine.auv.kalman.smoother import smooth_problems
from isogal.core.marine.auv.kalman.tuning import tuned_problems
from isogal.core.marine.auv.records import AuvSettings
from isogal.core.marine.auv.runs import straight_runs
from isogal.core.marine.auv.strapdown import coriolis, site_terms, to_body, to_level


@pytest.fixture(scope="module")
def problems():
    track = dive(attitude_noise=0.02)[0]
    track = take(track, np.r_[0:500, 3200:3800])
    track["az1"][200:230] = track["az2"][200:230] = track["depth"][700:720] = np.nan
    runs = straight_runs(records(track), AuvSettings(), Messages(), silent)
    tuned = tuned_problems(runs, [1.5, 1.5], AuvSettings(wavelength=300), Messages(), silent)
    return [one.problem for one in tuned]


def textbook(problem):
    """Every one of the 55 sigma points, and Rauch, Tung and Striebel's own recursion."""
    order = [9, 12, 15, *(i for i in range(27) if i not in (9, 12, 15))]
    weights = np.r_[1 - 27 / 3, np.full(54, 1 / 6)]
    move, process = problem.transition(), problem.process_noise()
    state, covariance = problem.start, np.diag(problem.start_sigma**2)
    filtered = []
    for observed, site, normal in zip(problem.observed, problem.site, problem.normal):
        for group in (range(6), range(6, 9)):
            known = [i for i in group if np.isfinite(observed[i])]
            root = np.zeros((27, 27))
            root[order] = np.linalg.cholesky(covariance[np.ix_(order, order)])
            offsets = 3**0.5 * np.vstack([np.zeros(27), root.T, -root.T])
            x = state + offsets
            rate = np.column_stack(
                [site[0] + x[:, 4] * site[2], -x[:, 1] * site[3], site[1] - x[:, 4] * site[4]]
            )
            level = x[:, 2:9:3] + np.cross(rate, x[:, 1:9:3]) - x[:, 18::3] - (0, 0, normal)
            force = Rotation.from_euler("ZYX", x[:, 9:18:3]).inv().apply(level)
            z = np.hstack([x[:, :18:3], force])[:, known]
            mean = z[0] + weights @ (z - z[0])
            spread = (z - mean).T * weights @ (z - mean) + np.diag(problem.noise[known] ** 2)
            gain = offsets.T * weights @ (z - mean) @ np.linalg.inv(spread)
            state = state + gain @ (observed[known] - mean)
            covariance = covariance - gain @ spread @ gain.T
        filtered.append((state, covariance))
        state, covariance = move @ state, move @ covariance @ move.T + process
    smoothed = [filtered[-1]]
    for state, covariance in filtered[-2::-1]:
        ahead = move @ covariance @ move.T + process
        scale = np.sqrt(np.diag(ahead))[:, None]
        gain = (np.linalg.solve(ahead / scale / scale.T, move @ covariance / scale) / scale).T
        later, spread = smoothed[-1]
        smoothed.append(
            (state + gain @ (later - move @ state), covariance + gain @ (spread - ahead) @ gain.T)
        )
    return np.array([(x[18::3], np.diag(p)[18::3]) for x, p in smoothed[::-1]]).transpose(1, 0, 2)


@pytest.fixture(scope="module")
def expected(problems):
    return [textbook(problem) for problem in problems]


def test_matches_the_textbook_filter(problems, expected, driver):
    messages = Messages()
    for found, (anomaly, variance) in zip(smooth_problems(problems, messages), expected):
        np.testing.assert_allclose(found.anomaly * 1e5, anomaly * 1e5, atol=0.02)
        np.testing.assert_allclose(found.variance, variance, rtol=0.01)
    assert ("with numba" in messages.notes[0]) == (driver == "numba")


def test_drivers_agree(problems, monkeypatch):
    pytest.importorskip("numba")
    results = []
    for mode in ("always", "off"):
        monkeypatch.setenv("ISOGAL_NUMBA", mode)
        results.append(np.vstack([s.anomaly for s in smooth_problems(problems, Messages())]))
    np.testing.assert_allclose(*results, rtol=0, atol=1e-9)


def test_cancels(problems, driver):
    def cancel(share):
        if share > 0.2:
            raise Cancelled

    with pytest.raises(Cancelled):
        smooth_problems(problems, Messages(), cancel)


def test_eotvos_effect_has_its_closed_form():
    knots, latitude = 1.5 / 0.514444, 43.0
    site = site_terms(np.array(latitude), np.array(0.0))
    for east in (1.5, -1.5):
        classic = 7.503 * np.sign(east) * knots * np.cos(np.radians(latitude)) + 0.004154 * knots**2
        assert coriolis(0.0, east, 0.0, site)[2] * 1e5 == pytest.approx(classic, abs=0.005)


def test_rotation_is_heading_then_pitch_then_roll():
    angles, vectors = np.random.default_rng(0).uniform(-1.5, 1.5, (2, 20, 3))
    level = to_level(angles, vectors)
    np.testing.assert_allclose(level, Rotation.from_euler("ZYX", angles).apply(vectors))
    np.testing.assert_allclose(to_body(angles, level), vectors)
