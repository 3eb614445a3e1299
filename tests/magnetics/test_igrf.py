from datetime import date, datetime

import numpy as np
import pytest

from isogal.core.feedback import InputError
from isogal.core.magnetics.igrf import main_field, survey_date


@pytest.mark.parametrize("day", ["1903-02-01", "1978-04-20", "1998-12-31", "2029-11-05"])
def test_it_agrees_with_ppigrf(day):
    ppigrf = pytest.importorskip("ppigrf")
    lon, lat, height = (
        np.random.default_rng(0).uniform((-180, -89, -4e3), (360, 89, 2e4), (60, 3)).T
    )
    east, north, up = ppigrf.igrf(lon, lat, height / 1000, datetime.fromisoformat(day))
    field = main_field(lon, lat, height, day)
    assert np.abs([field.east - east, field.north - north, field.down + up]).max() < 0.05


def test_the_field_of_the_rio_survey():
    field = main_field(-42.8, -22.3, 0, date(1978, 4, 20))
    assert (field.inclination, field.declination) == pytest.approx((-28.3, -19.6), abs=0.5)


def test_it_is_smooth_over_a_pole():
    total = main_field([0, 0, 180], [89.9999, 90, 89.9999], 0, 2020.0).total
    assert np.ptp(total) < 0.1


def test_each_point_has_its_own_time():
    days = ["1984-12-31", "NaT", "1985-01-02", "2031-01-01", "2012-06-01"]
    total = main_field(10, [50, 50, 50, 50, 50], 0, np.array(days, "M8[D]")).total
    assert np.isnan(total).tolist() == [False, True, False, True, False]
    assert total[::2] == pytest.approx([main_field(10, 50, 0, day).total for day in days[::2]])


def test_dates():
    assert survey_date("1990") == survey_date("1990.5") == np.datetime64("1990-07-02T12")
    assert survey_date(" 2024-03-18 08:30Z") == np.datetime64("2024-03-18T08:30")
    for text in ("03/04/2024", "2024-13-01", "today", "", "1850", "2030-06-01"):
        with pytest.raises(InputError):
            survey_date(text)
