"""Levelling of many lines, with blunders, and of tracks that have no line numbers."""

import numpy as np
import pytest

from flight_support import FAULTLESS, core_survey, flight
from isogal.core.lines.levelling import level_lines, level_track
from isogal.core.lines.profiles import Profiles, group_profiles
from isogal.core.lines.survey import Survey
from isogal.core.lines.tracks import find_lines
from isogal.core.statistics import robust_sigma


def errors(survey):
    """All that levelling should take out, with the noise."""
    rest = survey.readings["mag"] - survey.anomaly - survey.diurnal
    plane = np.column_stack([np.ones(len(rest)), survey.x - 5e5, survey.y - 44e5])
    return rest - plane @ np.linalg.lstsq(plane, rest, rcond=None)[0]


def block(lines=20, ties=5, step=50.0):
    """Lines to the north 100 m apart, and ties to the east."""
    along = np.arange(0, 2000.0, step)
    paths = [100 * i + 55 + 1j * along for i in range(lines)]
    paths += [along * lines / 19 + 1j * north for north in np.linspace(110, 1810, ties)]
    xy = np.concatenate(paths)
    return xy.real, xy.imag, np.arange(len(xy)) // len(along)


def mown(scale, lines=10, jitter=0.0):
    """One track: lines 20 spacings long joined by half circles, a transit, and three ties."""
    along, arc = np.arange(0, 20, 0.1), np.exp(1j * np.linspace(np.pi, 0, 16, endpoint=False))
    parts, labels = [], []
    for i in range(lines):
        up = i % 2 == 0
        parts += [i + 1j * (along if up else 20 - along)]
        parts += [i + 0.5 + (arc / 2 + 20j if up else arc.conj() / 2)]
        labels += [i, -1]
    for i, north in enumerate((2.3, 10.3, 17.3)):
        tie = np.arange(-2, lines + 1, 0.1)[:: 1 if i % 2 else -1] + 1j * north
        parts += [np.linspace(parts[-1][-1], tie[0], 12)[1:-1], tie]
        labels += [-1, lines + i]
    xy = np.concatenate(parts) + jitter * np.random.default_rng(0).normal(
        size=(sum(map(len, parts)), 2)
    ) @ [1, 1j]
    return scale * xy * np.exp(0.6j), np.repeat(labels, [len(part) for part in parts])


def test_a_bad_crossing_does_not_move_a_sound_line():
    x, y, line = block()
    random = np.random.default_rng(0)
    truth = 20 * np.sin(x / 500) + y / 100
    values = truth + random.normal(0, 5, 25)[line] + random.normal(0, 0.2, len(x))
    values[(line == 7) & (np.abs(y - 960) < 120)] += 300
    result = level_lines(values, core_survey(x, y, line))
    left = [np.median((result.levelled - truth)[line == i]) for i in range(25)]
    assert np.ptp(left) < 0.6
    assert result.ties.first[result.ties.rejected].tolist() == [7]


def test_a_line_that_is_far_off_is_still_brought_back():
    x, y, line = block()
    values = np.random.default_rng(1).normal(0, 0.3, len(x)) + 500.0 * (line == 3)
    assert np.std(level_lines(values, core_survey(x, y, line)).levelled) < 0.35


def test_the_stated_error_of_a_crossing_is_its_scatter():
    x, y, line = block(60, 8)
    random = np.random.default_rng(2)
    values = random.normal(0, 5, 68)[line] + random.normal(0, 2.0, (68, 20)).repeat(2, 1).ravel()
    result = level_lines(values, core_survey(x, y, line))
    clean = level_lines(values - result.bias[line], core_survey(x, y, line))
    assert robust_sigma(clean.ties.before / result.ties.sigma, 0) == pytest.approx(1, abs=0.25)


def test_crossings_on_steep_gradients_count_less():
    x, y, line = block()
    random = np.random.default_rng(3)

    def field(x, y):
        return 400 * np.sin(x / 90) * np.cos(y / 130) / (1 + np.exp((y - 1150) / 40))

    truth = field(x, y + random.normal(0, 15, 25)[line])  # a lag along each line
    values = truth + random.normal(0, 5, 25)[line] + random.normal(0, 0.2, len(x))
    left = level_lines(values, core_survey(x, y, line)).levelled - truth
    assert np.std(left[line < 20]) < 0.6


def test_a_level_survey_is_left_alone_and_high_ties_come_down():
    survey = flight(**{**FAULTLESS, "noise": 0.3, "height_error": 12.0})
    line = survey.readings["line"]
    ties = line >= 1400
    result = level_lines(survey.anomaly + 24 * ties, core_survey(survey.x, survey.y, line), True)
    assert np.ptp(result.correction[~ties]) < 0.3
    assert np.ptp(result.levelled - survey.anomaly) < 1
    assert not result.messages.warnings


def test_a_drift_that_varies_is_followed():
    x, y, line = block(30, 9)
    random = np.random.default_rng(4)
    wave = 3 * np.sin((y / 300) + random.uniform(0, 7, 39)[line]) * (line < 30)
    values = wave + random.normal(0, 0.05, len(x))
    steady, varying = (
        np.std(level_lines(values, core_survey(x, y, line), True, varying=flag).levelled)
        for flag in (False, True)
    )
    assert varying < 0.5 and steady > 1.5


@pytest.mark.parametrize(("scale", "jitter"), [(5.0, 0.02), (200.0, 0.0), (5000.0, 0.004)])
def test_a_raw_track_of_any_size_is_split_and_levelled(scale, jitter):
    xy, line = mown(scale, jitter=jitter)
    truth = np.sin(xy.real / (6 * scale)) * 10
    values = truth + np.random.default_rng(5).normal(0, 5, 14)[line]
    result = level_track(values, core_survey(xy.real, xy.imag, np.ones(len(xy))))
    found = result.lines.numbers(len(xy))
    core = [np.flatnonzero(line == i)[10:-10] for i in range(13)]
    assert len({int(np.ma.median(found[rows])) for rows in core}) == 13
    assert all(np.ptp(found[rows].filled(0)) == 0 for rows in core)
    assert np.ptp((result.levelled - truth)[np.concatenate(core)]) < 0.2
    assert np.isfinite(result.levelled).all()


def test_scattered_points_are_no_track():
    xy = np.random.default_rng(0).uniform(0, 1e4, (3000, 2)) @ [1, 1j]
    assert not len(find_lines(xy, Profiles(["1"], [np.arange(3000)])))


@pytest.mark.parametrize("raw", [False, True])
def test_a_long_stop_on_a_line(raw):
    xy, line = mown(2000.0)
    stop = np.flatnonzero(line == 4)[103]  # on a tie
    rows = np.insert(np.arange(len(xy)), stop, np.full(6000, stop))
    xy, line = xy[rows], line[rows]
    xy[stop : stop + 6000] += np.random.default_rng(0).normal(0, 2, (6000, 2)) @ [1, 1j]
    values = xy.imag / 1000 + np.random.default_rng(6).normal(0, 5, 14)[line]
    labels = np.ones(len(xy)) if raw else np.where(line < 0, None, line)
    result = (level_track if raw else level_lines)(values, core_survey(xy.real, xy.imag, labels))
    inside = (line >= 0) & (np.roll(line, 10) == np.roll(line, -10))
    assert np.ptp((result.levelled - xy.imag / 1000)[inside]) < 0.05
    assert len(result.ties.before) >= 30


def test_a_loop_gives_its_own_drift():
    turn = np.linspace(-1.4, 1.4, 400)
    x, y = 1000 * (turn**2 - 1), 1000 * turn * (turn**2 - 1) / 2  # crosses itself at ±1
    survey = core_survey(x, y, np.ones(400))
    run = np.append(0, np.cumsum(np.hypot(np.diff(x), np.diff(y))))
    result = level_lines(x / 100 + run / 1000, survey, drift=True)
    assert len(result.ties.before) == 1
    assert np.ptp(result.levelled - x / 100) < 0.2


@pytest.mark.slow
def test_rio_keeps_its_level(shared):
    table = np.loadtxt(
        shared("airborne/rio.csv.xz"), delimiter=",", skiprows=1, usecols=(0, 1, 2, 5)
    )
    lon, lat, values, line = table.T
    survey = Survey(lon, lat, group_profiles(line.tolist()), np.ones(len(lon), bool))
    assert np.abs(level_lines(values, survey).correction).max() < 10


@pytest.mark.slow
@pytest.mark.parametrize("size", [0.0, 8.0])
def test_lines_that_no_tie_crosses_are_levelled_by_their_neighbours(size):
    survey = flight(**FAULTLESS, direction=35.0, spacing=250.0, step=40.0)
    line = (survey.readings["line"] - 1000) // 10
    error = np.random.default_rng(0).normal(0, size, line.max() + 1)
    error[[0, 40]] = 2 * size, -2 * size  # the lines in two corners
    values = survey.anomaly + error[line]
    result = level_lines(values, core_survey(survey.x, survey.y, survey.readings["line"]))
    assert "meet no other (1000, 1400)" in " ".join(result.messages.notes)
    left = np.bincount(line, result.levelled - survey.anomaly) / np.bincount(line)
    assert np.abs(left[[0, 40]] - left[[1, 39]]).max() < 0.2 + size / 2  # of twice the size
    assert result.bias.mean() == pytest.approx(0, abs=1e-9)
