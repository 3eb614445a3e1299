"""Dates and times of field books."""

import numpy as np
import pytest

from isogal.core.feedback import InputError, Messages
from isogal.core.formats.dates import AmbiguousDates, join_moments, read_days, read_moments


def shown(moments):
    return np.datetime_as_string(moments, "m").tolist()


@pytest.mark.parametrize(
    "date",
    ["18-Mar-2024", "18 March 24", "18MAR2024", "Mar 18, 2024", "18. März 2024", "2024-Mar-18",
     "18/03/24", "3/18/24", "18.3.2024", 20240318, 45369, "18032024", "240318", "2024年3月18日",
     "2024-03-18T00:00:00.000"],
)  # fmt: skip
def test_spellings_of_a_date(date):
    assert shown(join_moments([date], ["08:05"])) == ["2024-03-18T08:05"]


@pytest.mark.parametrize(
    "clocks",
    [["0805", "1345"], [805, 1345.0], ["8:05", "1:45 PM"], ["8h05", "1345"], [80500, 134500],
     ["8.05", "13.45"], [8 + 5 / 60, 13.75], [485 / 1440, 825 / 1440],
     ["2024-03-18T08:05:00.000", "13:45"]],
)  # fmt: skip
def test_spellings_of_a_time(clocks):
    moments = join_moments(["2024-03-18", None], clocks)
    assert shown(moments) == ["2024-03-18T08:05", "2024-03-18T13:45"]


def test_a_carried_date_passes_midnight_and_bad_cells_are_missing():
    moments = join_moments(["18/03/24", "", "", "x"], ["2350", "0010", "late", "0100"])
    assert shown(moments) == ["2024-03-18T23:50", "2024-03-19T00:10", "NaT", "NaT"]


def test_day_or_month_first():
    texts = ["08/03/2024 08:00", "09/03/2024 08:00"]
    with pytest.raises(AmbiguousDates):
        read_moments(texts)
    assert shown(read_moments(texts, day_first=True))[1] == "2024-03-09T08:00"
    assert shown(read_moments(texts, day_first=False))[1] == "2024-09-03T08:00"
    with pytest.raises(InputError, match="cannot have the month first"):
        read_days(["18/03/2024"], day_first=False)


@pytest.mark.parametrize("texts", [["08/03/24", "14/03/24"], ["24/03/08", "24/03/14"]])
def test_short_years_are_placed_by_the_length_of_the_survey(texts):
    messages = Messages()
    assert read_days(texts, None, messages).astype(str).tolist() == ["2024-03-08", "2024-03-14"]
    assert "2024-03-08" in messages.notes[0]
    assert str(read_days(["18/03/87"])[0]) == "1987-03-18"
