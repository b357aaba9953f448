"""The tables that show one series' seasons."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray, IntArray, TimeArray
from hfcast.core.names import MONTHS, WEEKDAYS
from hfcast.describe.close_look import Series, stated_periods
from hfcast.numerics.stl import decompose
from hfcast.reading.frequencies import DAY, WEEK, Spacing, spacing_named

_MOST_CYCLES = 120  # the latest cycles, which the subseries table keeps
_A_MONDAY = np.datetime64("2001-01-01", "s")


class Positions(NamedTuple):
    of_time: IntArray  # from 0. Week 53 and 29 February have none, and are given the period itself
    labels: list[str]  # one for each position


def components(series: Series) -> Iterator[pd.DataFrame]:
    """Yields a table of the series' STL trend, seasons and remainder.

    The remainder is NaN where the value is missing.
    """
    trend, seasons, remainder = series.parts
    yield pd.DataFrame(
        {
            "time": series.times,
            "value": series.observed,
            "trend": trend,
            "remainder": np.where(np.isnan(series.observed), np.nan, remainder),
        }
        | {
            f"season_{period}": season
            for period, season in zip(series.periods, seasons, strict=True)
        }
    )


def seasonal_indices(series: Series) -> Iterator[pd.DataFrame]:
    """Yields a table for each seasonal cycle, with the mean effect at each position in the cycle.

    The effect includes that of any shorter cycle whose length divides the cycle's.
    """
    mean = series.filled.mean()
    for period, (positions, labels) in _cycles(series):
        season = series.parts.seasons[[period % inner == 0 for inner in series.periods]].sum(axis=0)
        effect = pd.Series(season).groupby(positions).mean().reindex(range(period))
        effect -= effect.mean()
        # A share of the mean says nothing where the typical value changes sign.
        is_positive = mean > 0 and effect.min() > -1.1 * mean
        yield pd.DataFrame(
            {
                "period": period,
                "position": np.arange(period) + 1,
                "label": labels,
                "index": 100 * (1 + effect / mean) if is_positive else np.nan,
                "effect": effect,
            }
        )


def subseries(series: Series) -> Iterator[pd.DataFrame]:
    """Yields a table for each seasonal cycle, with the latest values and their positions in it."""
    for period, (positions, labels) in _cycles(series):
        placed = positions < period
        position = positions[placed]
        cycle = np.cumsum(np.diff(position, prepend=period) < 0)
        table = pd.DataFrame(
            {
                "period": period,
                "cycle": cycle,
                "position": position + 1,
                "label": np.array(labels, dtype=object)[position],
                "value": series.observed[placed],
            }
        )
        yield table[cycle > cycle[-1] - _MOST_CYCLES]


def season_without_drift(series: Series) -> FloatArray:
    """Returns the sum of the STL seasons, found without the drift, which would bend their ends."""
    values, lag = series.filled, max(series.periods, default=1)
    drift = (values[lag:] - values[:-lag]).mean() / lag
    return decompose(values - drift * np.arange(len(values)), series.periods).seasons.sum(axis=0)


def _cycles(series: Series) -> Iterator[tuple[int, Positions]]:
    spacing = spacing_named(series.frequency.name)
    for period in stated_periods(series.frequency):
        if period in series.periods:
            yield period, positions_in_cycle(series.times, spacing, period)


def positions_in_cycle(times: TimeArray, spacing: Spacing, period: int) -> Positions:
    """Returns each time's position in the cycle, and the positions' labels.

    A cycle that is no day, week or year is counted from the first of `times`.
    """
    dates = pd.DatetimeIndex(times)
    length = spacing.seconds * period
    if spacing.months * period == 12:
        prefix = {4: "Q", 2: "H"}.get(period)
        labels = _numbered(period, prefix) if prefix else list(MONTHS[:: spacing.months])
        return Positions((dates.month.to_numpy() - 1) // spacing.months, labels)
    if spacing.business:
        if period == 5:
            return Positions(dates.day_of_week.to_numpy(), list(WEEKDAYS[:5]))
    elif length in (DAY, WEEK):
        return _by_clock(times, spacing.seconds, period)
    elif (spacing.seconds, period) == (WEEK, 52):
        return Positions(dates.isocalendar()["week"].to_numpy(int) - 1, _numbered(period, "W"))
    elif (spacing.seconds, period) == (DAY, 365):
        return _by_day_of_year(dates)
    return Positions(np.arange(len(times)) % period, _numbered(period, ""))


def _numbered(period: int, prefix: str) -> list[str]:
    return [f"{prefix}{position + 1}" for position in range(period)]


def _by_clock(times: TimeArray, step: int, period: int) -> Positions:
    seconds = (times - _A_MONDAY) // np.timedelta64(1, "s") % (step * period)
    starts = pd.to_datetime(
        seconds[0] % step + step * np.arange(period), unit="s", origin=_A_MONDAY
    )
    on_the_hour = not (starts.minute.any() or starts.second.any())
    labels = list(starts.strftime("%H" if on_the_hour else "%H:%M:%S" if step % 60 else "%H:%M"))
    if step * period == WEEK:
        days = [WEEKDAYS[day] for day in starts.day_of_week]
        labels = (
            days if step == DAY else [" ".join(pair) for pair in zip(days, labels, strict=True)]
        )
    return Positions(seconds // step, labels)


def _by_day_of_year(dates: pd.DatetimeIndex) -> Positions:
    day = dates.day_of_year.to_numpy() - 1 - (dates.is_leap_year & (dates.month > 2))
    leap_day = (dates.month == 2) & (dates.day == 29)
    labels = [
        f"{date.day} {MONTHS[date.month - 1]}" for date in pd.date_range(_A_MONDAY, periods=365)
    ]
    return Positions(np.where(leap_day, 365, day), labels)
