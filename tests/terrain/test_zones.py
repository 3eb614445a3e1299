"""MAETEC's zones: the published formulas, and zones that tile the ground."""

import numpy as np
import pytest
from scipy.integrate import dblquad

from isogal.core.feedback import InputError
from isogal.core.terrain.prisms import DISTANT_SIDES, prism, wedge
from isogal.core.terrain.settings import ZONE_PRESETS, StationFit, Zones
from terrain_cases import G_MGAL, centred, correct, hills, surface


def test_wedge_is_the_papers_first_equation():
    radius, rise = 50.0, 20.0
    expected = np.pi / 2 * radius * (1 - radius / np.hypot(radius, rise))
    assert wedge(radius, 0.0, 0.0) - wedge(radius, 0.0, rise / radius) == pytest.approx(expected)


@pytest.mark.parametrize(("x", "y"), [(20, -70), (5, 10), (30, 0), (-900, 400)])
@pytest.mark.parametrize("top", [-30, -4])
def test_prism_matches_quadrature(x, y, top):
    def face(z):
        sides = x - 30, x + 30, y - 25, y + 25
        return dblquad(lambda y, x: (x * x + y * y + z * z) ** -0.5, *sides)[0]

    assert prism(x, y, 30.0, 25.0, top, -55.0) == pytest.approx(face(top) - face(55))


def test_the_series_for_distant_prisms_equal_the_closed_form():
    rng = np.random.default_rng(0)
    a, b = rng.uniform(1, 50, (2, 5000))
    far = 2 * np.maximum(a, b) * DISTANT_SIDES * rng.choice([1, 1, 3], 5000)
    place = far * np.exp(1j * rng.integers(0, 72, 5000) * np.pi / 36)
    top, bottom = rng.normal(size=(2, 5000)) * rng.choice([0, 10, 300, 5000], (2, 5000))
    series, exact = (prism(place.real, place.imag, a, b, top, bottom, x) for x in (True, False))
    np.testing.assert_allclose(series, exact, rtol=1e-9, atol=1e-10)


@pytest.mark.parametrize(
    ("zones", "limit"),
    [
        (Zones(800, 9000, 4), 1e-6),
        (Zones(0, 9000, 3), 1e-6),
        (Zones(400, 9000, 5, 2), 1e-6),
        (Zones(400, 2000, 2), 0.004),  # line masses are not exact
    ],
)
def test_zones_leave_no_gap_and_no_overlap(driver, zones, limit):
    """All the zones of a flat DEM add up to one big prism."""
    dem, x, y = surface(lambda x, y: 0.0, 120), np.array([25, 0, 113.0]), np.array([25, 0, -71.0])
    common = {"radius": 9000, "station_fit": StationFit.LEAVE}
    result = correct(x, y, 500.0, dem, zones=zones, **common)
    fine = Zones(9000, 9000, 1, zones.refinement)
    np.testing.assert_allclose(
        result.tc, correct(x, y, 500.0, dem, zones=fine, **common).tc, atol=limit
    )
    # Wedges stand in for the four nearest squares, which is the method's own error.
    whole = G_MGAL * 2670 * prism(x, y, 3000, 3000, 0.0, -500.0)
    np.testing.assert_allclose(result.tc, whole, atol=0.03)


def test_sea_has_its_own_contrast_below_sea_level_only():
    dem = surface(lambda x, y: -1000.0, 101, 2000)
    result = correct([300], [-200], 40.0, dem, radius=80000, zones=ZONE_PRESETS["Regional"])

    def disc(thickness):
        return 2 * np.pi * G_MGAL * (thickness + 80000 - np.hypot(80000, thickness))

    assert result.tc[0] == pytest.approx(
        2670 * disc(1040) - 1030 * (disc(1040) - disc(40)), abs=0.4
    )


def test_refinement_approaches_the_adaptive_result():
    dem, (x, y) = centred(hills()), np.random.default_rng(0).uniform(-500, 500, (2, 8))
    truth = correct(x, y, None, dem, radius=3000).tc
    errors = [
        np.abs(correct(x, y, None, dem, radius=3000, zones=Zones(500, 3000, k, k)).tc - truth).max()
        for k in (1, 4)
    ]
    assert errors[1] < min(errors[0], 0.06)


def test_a_short_dem_lowers_the_cover():
    result = correct(
        [3000], [0], None, surface(lambda x, y: 5.0), radius=2000, zones=Zones(500, 1000, 2)
    )
    assert result.cover[0] == pytest.approx(0.5, abs=0.02)


def test_zones_out_of_order_are_refused():
    with pytest.raises(InputError, match="zone 3"):
        Zones(5000, 1000)
