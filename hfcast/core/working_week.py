"""Grids that hold only some periods of each week, such as working days or opening hours."""

import numpy as np

from hfcast.core.arrays import IntArray, TimeArray

Week = tuple[int, ...]  # the seconds from Monday's midnight at which the open periods start
_MONDAY, _WEEK = np.datetime64("1970-01-05", "s"), 604_800


def time_of_week(times: TimeArray) -> IntArray:
    return (times.astype("datetime64[s]") - _MONDAY).astype(np.int64) % _WEEK


def open_positions(times: TimeArray, week: Week) -> IntArray:
    """Converts times to positions on a grid that skips the closed periods of each week."""
    weeks = (times.astype("datetime64[s]") - _MONDAY).astype(np.int64) // _WEEK
    return weeks * len(week) + np.searchsorted(week, time_of_week(times), "right") - 1


def open_starts(positions: IntArray, week: Week) -> TimeArray:
    weeks, places = np.divmod(positions, len(week))
    return _MONDAY + (weeks * _WEEK + np.array(week)[places]).astype("timedelta64[s]")
