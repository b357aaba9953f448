"""The days of 23 and 25 hours."""

import numpy as np
import pandas as pd

from hfcast.core.arrays import BoolArray, FloatArray, TimeArray
from hfcast.data.frequencies import HOUR

_LAST_CHANGE_HOUR = 4
_USUAL_CHANGE_HOUR = 2


def on_change_day(times: TimeArray, zone: str | None, forward: bool) -> BoolArray:
    """Whether the clocks change that day; with no zone, whether they might in some country."""
    days = pd.DatetimeIndex(times.astype("datetime64[D]").astype("datetime64[s]"))
    if zone is None:
        months = (3, 4, 9, 10) if forward else (3, 4, 9, 10, 11)
        return np.asarray((days.day_of_week == 6) & days.month.isin(months))
    noon, day = days + pd.Timedelta(hours=12), pd.Timedelta(days=1)
    today, yesterday = (moment.tz_localize(zone, "NaT", "NaT") for moment in (noon, noon - day))
    return np.asarray(today - yesterday < day if forward else today - yesterday > day)


def in_change_hours(times: TimeArray, zone: str | None, forward: bool) -> BoolArray:
    """Whether a time can be one that a change of the clocks skips or repeats."""
    small_hours = times - times.astype("datetime64[D]") < np.timedelta64(_LAST_CHANGE_HOUR, "h")
    return small_hours & on_change_day(times, zone, forward)


def hours_on_the_clock(
    days: TimeArray, hours: FloatArray, zone: str | None
) -> tuple[FloatArray, BoolArray]:
    """Hours counted from 0 through a day of 23 or 25, as the clock showed them; and the repeats."""
    by_day = pd.Series(hours).groupby(days.astype(np.int64))
    last, count = by_day.transform("max").to_numpy(), by_day.transform("nunique").to_numpy()
    cut_off = days == np.nanmax(days)
    short = (last == 22) & (count == 23) & ~cut_off & on_change_day(days, zone, forward=True)
    long = (last == 24) & on_change_day(days, zone, forward=False)
    shown, repeats = hours.copy(), np.zeros(len(hours), dtype=bool)
    for day in np.unique(days[short | long]):
        rows = days == day
        change = _change_hour(day, zone)
        if short[rows].any():
            shown[rows] += hours[rows] >= (change or _USUAL_CHANGE_HOUR)
        else:
            change = change or _USUAL_CHANGE_HOUR + 1
            shown[rows] -= hours[rows] >= change
            repeats[rows] = hours[rows] == change
    return shown, repeats


def _change_hour(day: np.datetime64, zone: str | None) -> int | None:
    """How many hours of the day pass before the clocks change."""
    if zone is None:
        return None
    midnight = pd.Timestamp(day).tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    shown = [(midnight + pd.Timedelta(seconds=HOUR * hour)).hour for hour in range(24)]
    return next((hour for hour in range(24) if shown[hour] != hour), None)
