"""Writes times as text."""

import numpy as np

from hfcast.core.arrays import TimeArray


def are_dates(times: TimeArray) -> bool:
    known = times[~np.isnat(times)]
    return bool((known == known.astype("datetime64[D]")).all())


def iso_times(times: TimeArray, as_dates: bool | None = None) -> list[str]:
    """ISO 8601, by default with no time of day if all of them are at midnight."""
    if as_dates is None:
        as_dates = are_dates(times)
    return np.datetime_as_string(times, unit="D" if as_dates else "s").tolist()
