"""Which regressors and which holiday calendar a file suggests."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray, TimeArray, divide
from hfcast.core.panel import Panel
from hfcast.core.public_holidays import holidays_of_year
from hfcast.reading.files.table import Table
from hfcast.reading.frequencies import DAY, spacing_named
from hfcast.reading.layout.roles import sample_of
from hfcast.starter.measures import is_cause

_MOST_DAYS = 3 * 365  # the latest days, in which holidays are sought. A judgement.
_FEWEST_HOLIDAYS = 4  # days on which a calendar can be scored. A judgement.
# In standard errors. Under 10, shops in the United States passed for Canadian or Danish ones.
_LEAST_SCORE, _PLAIN_SCORE = 6, 10
# The winner must beat every other calendar, as it stands and moved by these days. That shows what
# chance gives to so many tries, on data whose unusual days are far from normal.
_SHIFTS = (0, -21, -14, -7, 7, 14, 21)
_LEAD = 1.15  # times the best of those; right guesses on real loads and railways had 1.13 to 1.48
# The share of their days that makes two calendars one, or that must stand out for a calendar to be
# kept. A judgement.
_SAME_SHARE = 0.7


def is_likely_cause(table: Table, position: int) -> bool:
    """Whether a column is named like an outside cause, or is a switch of 0 and 1."""
    is_switch = set(sample_of(table, position)) == {"0", "1"}
    return is_switch or is_cause(table.names[position])


class Calendar(NamedTuple):
    country: str
    is_plain: bool  # beyond what chance gives, among so many countries


def likeliest_calendar(panel: Panel) -> Calendar | None:
    """Returns the country whose holidays best explain the total's unusual weekdays, if any does."""
    import holidays

    days, departures = _weekday_departures(panel)
    if (np.abs(departures) > 3).sum() < _FEWEST_HOLIDAYS - 1:
        return None
    years = range(days[0].item().year, days[-1].item().year + 1)
    calendars = {
        country: np.array([day for y in years for day, _ in holidays_of_year(country, y)], "M8[D]")
        for country in holidays.list_supported_countries(include_aliases=False)
    }
    scores = {code: _score(departures[np.isin(days, dates)]) for code, dates in calendars.items()}
    # Of calendars that fit alike, one with regions is more likely a country than a territory.
    tied = [code for code in scores if scores[code] == max(scores.values()) > _LEAST_SCORE]
    if not tied:
        return None
    best = max(tied, key=lambda code: len(holidays.country_holidays(code).subdivisions))
    own = np.isin(days, calendars[best])
    tried = (np.isin(days, dates + shift) for dates in calendars.values() for shift in _SHIFTS)
    rival = max(
        _score(departures[other])
        for other in tried
        if (own & other).sum() < _SAME_SHARE * (own | other).sum()
    )
    is_kept = np.mean(departures[own] * np.sign(departures[own].sum()) > 1) >= _SAME_SHARE
    return Calendar(best, bool(is_kept and scores[best] > max(_LEAD * rival, _PLAIN_SCORE)))


def _score(departures: FloatArray) -> float:
    """Returns the size of the holidays' mean deviation from normal days, in standard errors.

    It is 0 if there are too few holidays, or their median deviation is small.
    """
    if len(departures) < _FEWEST_HOLIDAYS or abs(np.median(departures)) <= 1:
        return 0.0
    return float(abs(departures.sum()) / np.sqrt(len(departures)))


def _weekday_departures(panel: Panel) -> tuple[TimeArray, FloatArray]:
    """Returns the Monday to Friday dates, and how far the total on each is from its usual value.

    The usual value is the median for that weekday in the weeks around. The deviations are scaled by
    a robust standard deviation.
    """
    dates = panel.times.astype("datetime64[D]")
    totals = pd.Series(np.nansum(panel.values, axis=0)).groupby(dates).mean().tail(_MOST_DAYS)
    calendar = pd.DatetimeIndex(totals.index)
    usual = totals.groupby(calendar.day_of_week).transform(
        lambda days: days.rolling(5, 1, center=True).median()
    )
    # Most countries stop at the turn of the year, so it cannot tell them apart.
    telling = (calendar.day_of_week < 5) & (calendar.day_of_year > 2) & (calendar.day_of_year < 356)
    changes = (totals - usual)[telling]
    # Nor is a day that stands out in every month a holiday.
    departures = (changes - changes.groupby(calendar.day[telling]).transform("median")).to_numpy()
    spread = 1.25 * np.abs(departures).mean() if len(departures) else 0
    return calendar[telling].to_numpy("datetime64[D]"), divide(
        departures, spread, otherwise=0
    ).clip(-8, 8)


def has_days(panel: Panel) -> bool:
    return spacing_named(panel.frequency.name).length <= DAY
