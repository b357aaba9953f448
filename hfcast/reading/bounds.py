"""Reads `start` and `end`, each of which names a whole year, quarter, month, day or minute."""

import re

import numpy as np

from hfcast.core.arrays import TimeArray


def periods_in(start: str | None, end: str | None, times: TimeArray) -> slice:
    """Returns the slice of the periods starting at `times` that lies from `start` to `end`.

    A bound, such as 2020-03, stands for the periods that start within it, or else for the period
    that contains it.
    """
    stop = len(times) if end is None else int(times.searchsorted(span_of(end)[1]))
    if start is None:
        return slice(0, stop)
    bounds = np.array(span_of(start))
    first, after = times.searchsorted(bounds).tolist()
    is_held = 0 < first == after and bounds[0] < _end_of_period(times, first - 1)
    return slice(first - int(is_held), stop)


def _end_of_period(times: TimeArray, place: int) -> np.datetime64:
    """Returns when the period at `place` ends.

    A period lasts for the shortest step, since a longer one skips days or hours of closure.
    """
    months = times.astype("datetime64[M]")
    units = months if (months == times).all() else times
    return units[place] + np.diff(units).min() if len(times) > 1 else times[place]


def span_of(text: str) -> tuple[np.datetime64, np.datetime64]:
    """Returns the first second of the period that the text names, and the first second after it."""
    if quarter := re.fullmatch(r"(\d{4})[- ]?[Qq]([1-4])", text):
        first = np.datetime64(quarter[1], "M") + 3 * (int(quarter[2]) - 1)
        return first.astype("datetime64[s]"), (first + 3).astype("datetime64[s]")
    problem = f"'{text}' is not a time. Write it like 2019, 2019Q4, 2019-12 or 2019-12-31"
    if not re.fullmatch(r"\d{4}(-\d\d(-\d\d([T ]\d\d(:\d\d){0,2})?)?)?", text):
        raise ValueError(problem)
    try:
        first = np.datetime64(text)
    except ValueError:
        raise ValueError(problem) from None
    return first.astype("datetime64[s]"), (first + 1).astype("datetime64[s]")
