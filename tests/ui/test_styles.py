import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isogal.ui.reports.page import fixed
from isogal.ui.styles import RasterStyle, class_breaks


def test_classes_are_round_and_even_and_the_last_takes_an_outlier():
    breaks = class_breaks(np.r_[np.linspace(-3.7, 4.6, 500), 900.0])
    assert breaks == pytest.approx([-3.7, -3, -2, -1, 0, 1, 2, 3, 4, 900])


def test_one_blunder_among_few_stations_does_not_give_the_rest_one_colour():
    values = np.r_[np.linspace(0, 5, 20), 9999.0]
    assert np.histogram(values, class_breaks(values))[0].max() <= 4


@given(st.lists(st.floats(-(2.0**40), 2.0**40, width=32), min_size=1, max_size=60))
def test_classes_rise_and_hold_every_value(values):
    breaks = class_breaks(np.array(values))
    assert (breaks[0], breaks[-1]) == (min(values), max(values))
    assert np.all(np.diff(breaks) > 0) and len(breaks) <= 15


def test_numbers_are_written_without_a_negative_zero():
    assert [fixed(-0.004, 2), fixed(-0.006, 2), fixed(3046.2, 0)] == ["0.00", "-0.01", "3,046"]


def test_a_narrow_ramp_on_a_high_level_keeps_its_ends_apart():
    style = RasterStyle("mGal", limits=(979650.12, 979650.87))
    assert [style._label(end) for end in style.limits] == ["979,650.120 mGal", "979,650.870 mGal"]


def test_an_equalised_ramp_gives_each_colour_the_same_area():
    values = np.random.default_rng(0).standard_cauchy(50_000)
    levels = RasterStyle(equalised=True).fitted(values).levels
    assert np.histogram(values, levels)[0] == pytest.approx(len(values) * 0.99 / 12, rel=0.01)
    signed = RasterStyle(equalised=True, symmetric=True).fitted(values + 3).levels
    assert signed == pytest.approx(-np.array(signed[::-1])) and signed[6] == 0


def test_a_flat_grid_is_not_equalised():
    style = RasterStyle(equalised=True).fitted(np.r_[np.zeros(99), 1.0])
    assert not style.levels and style.limits[0] < style.limits[1]
