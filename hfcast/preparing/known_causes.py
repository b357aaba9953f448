"""What the user has said of some periods: that they were abnormal or normal, or had a cause."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray, TimeArray, defined_mean
from hfcast.core.errors import InputError, suggest
from hfcast.core.panel import MONTHLY
from hfcast.core.public_holidays import holidays_of_year
from hfcast.hierarchy.summing import Hierarchy
from hfcast.reading.bounds import periods_in
from hfcast.reading.data_options import DataOptions, Span

# Days either side of a holiday that it explains. A judgement: more would hide real outliers.
_HOLIDAY_REACH = 3


def cells_of(spans: Sequence[Span], key: str, hierarchy: Hierarchy, times: TimeArray) -> BoolArray:
    """Returns a (leaf, time) mask of the date ranges that the config lists under `data.<key>`."""
    cells = np.zeros((hierarchy.summing.shape[1], len(times)), dtype=bool)
    for place, span in enumerate(spans):
        for name in (name for name in span.series if name not in hierarchy.positions):
            cure = suggest(name, hierarchy.names)
            raise InputError(f"data.{key}[{place}].series: no series is '{name}'. {cure}")
        rows = [hierarchy.positions[name] for name in span.series] or [0]
        periods = periods_in(span.start, span.end or span.start, times)
        cells[hierarchy.summing[rows].indices, periods] = True
    return cells


def special_periods(times: TimeArray, step: float, options: DataOptions) -> BoolArray:
    """Returns whether each time step is at or near an event or a holiday.

    In monthly or coarser data, a holiday counts only if its month varies, since the season covers
    the others.
    """
    days = times.astype("datetime64[D]")
    years = range(days[0].item().year - 1, days[-1].item().year + 1)
    public = (
        [each for year in years for each in holidays_of_year(options.holidays, year)]
        if options.holidays
        else []
    )
    special = [_around(event.dates, event.before, event.after) for event in options.events]
    if step < MONTHLY:
        # With no country named, the turn of the year is taken to be special, as it mostly is.
        if not public or any(day.month == 12 and 24 <= day.day <= 26 for day, _ in public):
            special.append(_around((date(year, 12, 25) for year in years), 14, 9))
        special.append(_around((day for day, _ in public), _HOLIDAY_REACH, _HOLIDAY_REACH))
    else:
        months = Counter(name for _, name in {(day.month, name) for day, name in public})
        special.append(_around((day for day, name in public if months[name] > 1), 31, 31))
    ordered = np.sort(np.concatenate([days[:0], *special]))
    return ordered.searchsorted(days + max(round(step), 1)) > ordered.searchsorted(days)


def unusual_values(regressor: FloatArray) -> BoolArray:
    """Returns a (series, time) mask of a regressor's lowest and highest 5% of values.

    The median is never marked, so a regressor of 0 and 1 is marked at its rarer value.
    """
    values = np.where(
        np.isnan(regressor), np.nan_to_num(defined_mean(regressor))[:, None], regressor
    )
    lower, middle, upper = np.quantile(values, [0.05, 0.5, 0.95], axis=1, keepdims=True)
    return ((values <= lower) | (values >= upper)) & (values != middle)


def _around(dates: Iterable[date], before: int, after: int) -> TimeArray:
    return np.add.outer(
        np.array(list(dates), dtype="datetime64[D]"), np.arange(-before, after + 1)
    ).ravel()
