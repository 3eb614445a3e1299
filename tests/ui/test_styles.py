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
