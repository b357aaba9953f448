"""The ways in which errors are broken down: by step, by origin and by the calendar."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from hfcast.core.arrays import IntArray, TimeArray
from hfcast.core.names import MONTHS, WEEKDAYS
from hfcast.core.times import iso_times
from hfcast.evaluate.samples import Sample

Grouping = tuple[IntArray, list[str]]

# A part of the calendar: the longest spacing, in hours, at which it means anything, and its labels.
_CALENDAR: dict[str, tuple[int, Callable[[int], str]]] = {
    "quarter": (92 * 24, lambda quarter: f"Q{quarter}"),
    "month": (31 * 24, lambda month: MONTHS[month - 1]),
    "weekday": (24, WEEKDAYS.__getitem__),
    "hour": (12, str),
}


def groupings(sample: Sample, grid: TimeArray) -> dict[str, Grouping]:
    found = {}
    if sample.name == "test":
        origin, step = np.divmod(
            np.arange(len(sample.times)), len(sample.times) // len(sample.origins)
        )
        found["step"] = _grouping(step + 1, str)
        found["origin"] = (origin, iso_times(sample.origins))
    calendar = pd.DatetimeIndex(sample.times)
    spacing = np.diff(grid).min() / np.timedelta64(1, "h") if len(grid) > 1 else np.inf
    for part, (longest, label) in _CALENDAR.items():
        if spacing <= longest:
            found[part] = _grouping(
                getattr(calendar, part.replace("weekday", "day_of_week")), label
            )
    return found


def _grouping(values: Any, label: Callable[[int], str]) -> Grouping:
    distinct, codes = np.unique(values, return_inverse=True)
    return codes, [label(int(value)) for value in distinct]
