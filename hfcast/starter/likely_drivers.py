"""Which regressors and which holiday calendar a file suggests."""

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray, TimeArray, divide
from hfcast.core.panel import Panel
from hfcast.core.public_holidays import holidays_of_year
from hfcast.reading.files.table import Table
from hfcast.reading.frequencies import DAY, spacing_named
from hfcast.reading.layout.roles import sample_of
from hfcast.starter.measures import is_cause

_MOST_DAYS = 3 * 365
_FEWEST_HOLIDAYS = 4
_PLAIN = 6  # standard errors. Some 250 calendars are tried


def is_likely_cause(table: Table, position: int) -> bool:
    """By its name, or by being a switch."""
    is_switch = set(sample_of(table, position)) == {"0", "1"}
    return is_switch or is_cause(table.names[position])


def likeliest_calendar(panel: Panel) -> str | None:
    """The country whose holidays best explain the total's unusual weekdays, if any plainly does."""
    import holidays

    days, departures = _weekday_departures(panel)
    if (np.abs(departures) > 3).sum() < _FEWEST_HOLIDAYS - 1:
        return None
    years = range(days[0].item().year, days[-1].item().year + 1)
    scores = {}
    for country in holidays.list_supported_countries(include_aliases=False):
        dates = [day for year in years for day, _ in holidays_of_year(country, year)]
        own = departures[np.isin(days, np.array(dates, dtype="datetime64[D]"))]
        if len(own) >= _FEWEST_HOLIDAYS and abs(np.median(own)) > 1:
            scores[country] = abs(own.sum()) / np.sqrt(len(own))
    # Of calendars that fit alike, one with regions is more likely a country than a territory.
    best = max(
        scores,
        key=lambda code: (scores[code], len(holidays.country_holidays(code).subdivisions)),
        default=None,
    )
    return best if best and scores[best] > _PLAIN else None


def _weekday_departures(panel: Panel) -> tuple[TimeArray, FloatArray]:
    """Each weekday against the same one in the weeks around it, in robust deviations."""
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
