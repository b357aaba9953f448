import re
from datetime import date

import numpy as np
import pytest
from pydantic import TypeAdapter, ValidationError

from hfcast.core.public_holidays import Country, calendar_warnings
from hfcast.core.training import History
from hfcast.features.special_days import AnyHoliday, EachHoliday
from hfcast.features.terms import feature_matrix
from tests.models.made_series import grid

POLAND_2017 = "01-01 01-06 04-16 04-17 05-01 05-03 06-04 06-15 08-15 11-01 11-11 12-25 12-26"


def holiday_indicator(times, *arguments):
    return feature_matrix([AnyHoliday(*arguments)], History(np.empty(0), times))[:, 0]


def named_holidays(times, country):
    history = History(np.zeros(len(times)), times)
    term = EachHoliday.seen_in(history, country)
    return dict(zip(term.names, feature_matrix([term], history).T, strict=True))


def marked(times, *arguments):
    return [str(time)[5:10] for time in times[holiday_indicator(times, *arguments) > 0]]


def test_daily_indicator_marks_the_public_holidays():
    assert marked(grid("daily", 365, "2017-01-01"), "PL") == POLAND_2017.split()


def test_every_hour_of_a_holiday_is_marked():
    assert marked(grid("hourly", 60, "2017-05-02 07:00"), "PL") == ["05-03"] * 24


def test_a_friday_does_not_inherit_the_holidays_of_its_weekend():
    assert marked(grid("business_daily", 4, "2017-04-14"), "PL") == ["04-17"]


@pytest.mark.parametrize(
    ("frequency", "start", "shares"),
    [
        ("monthly", "2017-02-01", [0, 0, 2 / 30, 2 / 31]),
        ("quarterly", "2017-01-01", [2 / 90, 6 / 91, 1 / 92, 4 / 92]),
        ("weekly", "2017-04-17", [1 / 7, 0, 2 / 7]),
    ],
)
def test_coarse_grids_get_the_share_of_holidays(frequency, start, shares):
    assert holiday_indicator(grid(frequency, len(shares), start), "PL") == pytest.approx(shares)


def test_easter_offsets_and_dates_need_no_country():
    times = grid("daily", 365, "2018-01-01")
    assert marked(times, None, (-1,), (date(2018, 12, 24),)) == ["03-31", "12-24"]


def test_named_holidays_add_up_to_the_indicator():
    times = grid("daily", 730)
    named = named_holidays(times, "PL")
    assert named["Easter Monday"].sum() == 2
    np.testing.assert_array_equal(sum(named.values()), holiday_indicator(times, "PL"))


@pytest.mark.parametrize("country", ["PK", "AE", "CN"])
def test_a_holiday_keeps_its_name_when_its_date_is_not_yet_confirmed(country):
    named = named_holidays(grid("daily", 15 * 365, "2018-01-01"), country)
    assert not [name for name in named if "estimated" in name or "/20" in name]
    moving = named["Eid al-Fitr" if country != "CN" else "Dragon Boat Festival"]
    assert moving.reshape(15, 365).any(axis=1).all()


@pytest.mark.parametrize(
    ("country", "years", "text"),
    [
        ("GB", range(2020, 2024), "lack Easter Monday.*GB-ENG"),
        ("CH", range(2020, 2024), "Good Friday.*CH-ZH"),
        ("UA", range(2020, 2025), "known in 2023, 2024"),
        ("DE", range(1990, 1995), "known in 1990"),
    ],
)
def test_a_calendar_that_lacks_days_says_so(country, years, text):
    assert re.search(text, " ".join(calendar_warnings(country, years)))


def test_a_whole_calendar_needs_no_warning():
    assert (
        calendar_warnings("PL", range(2015, 2024)) + calendar_warnings("GB-ENG", range(2015, 2024))
        == []
    )


def test_a_subdivision_brings_its_own_holidays():
    times = grid("daily", 10, "2017-01-02")
    assert marked(times, "DE") == []
    assert marked(times, TypeAdapter(Country).validate_python("de-by")) == ["01-06"]


@pytest.mark.parametrize(
    ("code", "message"),
    [("XX", "no holidays are known for 'XX'"), ("US-Q", "no subdivision 'Q'"), (False, "Norway")],
)
def test_an_unknown_country_is_refused(code, message):
    with pytest.raises(ValidationError, match=message):
        TypeAdapter(Country).validate_python(code)
