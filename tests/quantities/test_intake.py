"""Text to number, dummies, unit and range."""

import numpy as np
import pytest

from isogal.core.feedback import InputError, Messages
from isogal.core.quantities import catalogue as q
from isogal.core.quantities.dummies import find_dummies
from isogal.core.quantities.intake import measure
from isogal.core.quantities.units import density_contrasts_in_si, density_in_si, unit_factor

NAN = np.nan


@pytest.mark.parametrize(
    ("name", "quantity", "cells", "right"),
    [
        ("height", q.HEIGHT, ["940", "985", "1,020"], [940, 985, 1020]),
        ("height", q.HEIGHT, ["215,234", "228,611"], [215.234, 228.611]),
        ("height", q.HEIGHT, ["2", "1,020", "3,250"], [2, 1.02, 3.25]),
        ("height", q.HEIGHT, ["1 020,5", "985,25", None, "n/a"], [1020.5, 985.25, NAN, NAN]),
        ("elevation", q.HEIGHT, ["ft.", "1000"], [NAN, 304.8]),
        ("height", q.HEIGHT, ["1000 ft", "300 m"], [304.8, 300]),
        ("Elev_ft", q.HEIGHT, [1000], [304.8]),
        ("ELEVFT", q.HEIGHT, [1000], [304.8]),
        ("Elev_ft_NAVD88", q.HEIGHT, [1000], [304.8]),
        ("Elev (US survey feet)", q.HEIGHT, [3937], [1200]),
        ("inst_h (cm)", q.LENGTH, [21], [0.21]),
        ("depth_fathoms", q.DEPTH, [100], [182.88]),
        ("g (µGal)", q.RELATIVE_GRAVITY, [1500], [1.5]),
        ("g_uGal", q.RELATIVE_GRAVITY, [1500], [1.5]),
        ("dg (gu)", q.RELATIVE_GRAVITY, [-104.73], [-10.473]),
        ("dg [µm/s²]", q.RELATIVE_GRAVITY, [10], [1]),
        ("dg_um_s2", q.RELATIVE_GRAVITY, [10], [1]),
        ("drift", q.LENGTH, [10], [10]),
        ("g", q.GRAVITY, ["979,612", "979,601"], [979612, 979601]),
        ("tmi (gamma)", q.TOTAL_FIELD, [57000], [57000]),
        ("F (µT)", q.TOTAL_FIELD, [57], [57000]),
        ("temp (°F)", q.TEMPERATURE, [212], [100]),
        ("roll_rad", q.ANGLE, [np.pi], [180]),
        ("rho (g/cm3)", q.DENSITY, [2.67], [2670]),
    ],
)
def test_sound_columns_are_read_without_a_warning(name, quantity, cells, right):
    messages = Messages()
    np.testing.assert_allclose(measure(cells, quantity, name, messages), right, rtol=1e-12)
    assert messages.warnings == []


@pytest.mark.parametrize(
    ("name", "quantity", "cells", "right", "warning"),
    [
        ("Elev_ft", q.HEIGHT, [1000, -9999], [304.8, NAN], "no-data code"),
        ("reading", q.RELATIVE_GRAVITY, [3184.5, -9999], [3184.5, NAN], "no-data code"),
        ("height", q.HEIGHT, ["1,020", "1,035"], [1020, 1035], "thousands separator"),
        ("height", q.HEIGHT, [940, 985, 1.02], [940, 985, 1.02], "separates thousands"),
        ("height", q.HEIGHT, ["12", "see map"], [12, NAN], "no number"),
        ("g", q.GRAVITY, [9.79612, 9.79601], [979612, 979601], "m/s²"),
        ("g", q.GRAVITY, [979612, 97961], [979612, NAN], "impossible"),
        ("mag (nT)", q.FREE_AIR, [12], [12], "no known unit"),
    ],
)
def test_doubt_is_warned_of(name, quantity, cells, right, warning):
    messages = Messages()
    np.testing.assert_allclose(measure(cells, quantity, name, messages), right, rtol=1e-12)
    assert len(messages.warnings) == 1 and warning in messages.warnings[0]


def test_a_given_unit_beats_the_name_and_the_input_is_unchanged():
    cells = np.array([1000.0, -9999.0])
    assert measure(cells, q.HEIGHT, "Elev_ft", Messages(), "m")[0] == 1000
    assert cells.tolist() == [1000, -9999]
    with pytest.raises(InputError, match="no absolute gravity"):
        measure([12.0, 15.0], q.GRAVITY, "g", Messages())


@pytest.mark.parametrize(
    ("values", "dummies"),
    [
        ([940, 985, 999], []),
        ([998, 998, 999], []),
        ([999, 999], []),
        ([600, 800, 999], []),
        ([-950, -999, -1100], []),
        ([215, 228, 999], [999]),
        ([0, 0, -999], [-999]),
        ([-5, 1500, 4500, -999], [-999]),
        ([-9999, -9999], [-9999]),
        ([-25000.5, 13000.2, -9999], [-9999]),
        ([979612.3, 979601.8, 999999], [999999]),
        ([985, 999, -9999, 1e32], [-9999, 1e32]),
        ([*np.linspace(-2000, 2000, 100), *[-999] * 9], [-999]),
        (np.arange(-10900, -9000), []),
    ],
)
def test_codes_are_dummies_only_where_they_do_not_belong(values, dummies):
    values = np.array(values, float)
    assert sorted(set(values[find_dummies(values)])) == dummies


def test_units_as_bands_state_them():
    assert unit_factor("10^-8 m/s²", "mGal") == pytest.approx(1e-3)
    assert unit_factor("0.01 mGal", "mGal") == 0.01
    assert unit_factor("US survey foot", "m") == 1200 / 3937
    assert unit_factor("Meters", "m") == 1
    assert unit_factor("m s-2", "mGal") == 1e5
    assert [unit_factor(unit, "m") for unit in ("", "mGal", "m/s")] == [None] * 3
    assert unit_factor("mGal/m", "mGal") is None


@pytest.mark.parametrize(
    ("value", "warned"), [(267, 1), (26700, 1), (26.7, 1), (2.67, 0), (917, 0), (0, 0)]
)
def test_unlikely_densities_are_warned_of(value, warned):
    messages = Messages()
    density_in_si(value, messages)
    assert len(messages.warnings) == warned


def test_density_contrasts():
    assert density_contrasts_in_si([29, -10], Messages()).tolist() == [29, -10]
    assert density_contrasts_in_si([0.25, -2.5], Messages()).tolist() == [250, -2500]
    assert density_contrasts_in_si([3], Messages(), "kg/m³").tolist() == [3]
