import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isogal.core.lines.spikes import find_spikes

ROWS = np.arange(600)


def found(values):
    return np.flatnonzero(find_spikes(values, [ROWS])).tolist()


def line(seed=0):
    return 200 * np.sin(ROWS / 40) + np.random.default_rng(seed).normal(0, 0.3, 600)


@given(st.integers(0, 599), st.integers(1, 2), st.sampled_from([-5e4, -60.0, 40.0, 900.0]))
def test_a_spike_is_found_wherever_it_is(start, width, size):
    values = line(start)
    values[start : start + width] += size
    assert set(ROWS[start : start + width]) <= set(found(values))
    assert len(found(values)) <= width + 5


@pytest.mark.parametrize("width", [5, 120])
def test_a_dropout(width):
    values = 50_000 + line()
    values[200 : 200 + width] = 0
    assert found(values) == list(range(200, 200 + width))


@given(st.floats(1.3, 5.0), st.floats(0, 1), st.floats(1, 1e4))
def test_no_anomaly_is_a_spike_however_sharp(depth, offset, size):
    x = (ROWS - 300 - offset) / depth
    assert not found(line() + size * (2 - x**2) / (1 + x**2) ** 2.5)


def test_rounded_repeated_and_stepped_values_are_no_spikes():
    assert not found(np.round(line() / 30))
    assert not found(line()[ROWS // 5 * 5])
    assert not found(line() + 100 * (ROWS > 300))
