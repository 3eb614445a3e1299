"""Each fault is removed or covered by the stated error, and a warning names only its true cause."""

import os

import pytest

from auv_faults import FAULTS, SIMULATOR, WARM, reduced

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def simulator(provider):
    if not SIMULATOR.exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("../shared/tools is absent")


@pytest.mark.parametrize("name", FAULTS)
def test_one_fault(name):
    effects, allowed, words = FAULTS[name]
    error, ratio, kept, warnings = reduced(3, effects)
    assert error < allowed
    assert 0.4 < ratio < 2.5
    assert kept > 0.6
    assert [words in text for text in warnings] == [True] * bool(words)


@pytest.mark.parametrize(
    ("seed", "effects"),
    [
        (4, {"misalign": 2, "bias_x": 100}),
        (3, {"depth_delay": 0.3, "bias_x": 100}),
        (189, {**WARM, "depth_colour": 0.02, "scale": -300}),
    ],
    ids=["a bias in a tilted sensor", "a bias beside a delay", "signal as strong as the noise"],
)
def test_what_cannot_be_told_apart_is_covered(seed, effects):
    _, ratio, kept, _ = reduced(seed, effects)
    assert 0.4 < ratio < 2.5
    assert kept > 0.6
