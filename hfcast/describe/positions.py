"""Where each time falls in a seasonal cycle, aligned with the calendar."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from hfcast.core.arrays import IntArray, TimeArray
from hfcast.core.names import MONTHS, WEEKDAYS
from hfcast.data.frequencies import DAY, WEEK, Spacing

_A_MONDAY = np.datetime64("2001-01-01", "s")


class Positions(NamedTuple):
    of_time: IntArray  # from 0. Week 53 and 29 February have none, and are given the period itself
    labels: list[str]  # one for each position


def positions_in_cycle(times: TimeArray, spacing: Spacing, period: int) -> Positions:
    """A cycle that is no day, week or year is counted from the first of `times`."""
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
