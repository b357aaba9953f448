"""The tables and warnings that record the coarser frequencies."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray
from hfcast.core.distribution import Distribution
from hfcast.core.errors import counted
from hfcast.core.forecast_columns import Bounds
from hfcast.core.forecasts import Forecast
from hfcast.core.formatting import iso_times
from hfcast.core.long_tables import Axes, concatenate, leading, long_table, method_axis, stack
from hfcast.core.names import Method
from hfcast.core.window import Window
from hfcast.engine.fit_record import FitRecord
from hfcast.engine.study import Study
from hfcast.evaluate.scorecard import series_axis
from hfcast.hierarchy.temporal import join_periods
from hfcast.preparing.calendars import Calendars, actuals_so_far, unfinished_values
from hfcast.preparing.observations import Observations
from hfcast.results.fit_tables import fallback_warning, fit_tables

_MOST_HISTORY = 200  # periods of each frequency


def whole_periods(
    study: Study, windows: Sequence[Window], forecasts: Mapping[Method, Forecast]
) -> dict[Method, Distribution]:
    """Returns each method's forecasts of coarser periods, such as months, as (series, period).

    Each is the sum or mean of the period's actuals so far and the forecasts of its other steps.
    """
    calendars = study.calendars
    screened = {method: study.plan.is_screened(method.model) for method in forecasts}
    so_far = {each: _so_far(calendars, windows, each) for each in set(screened.values())}
    divisors = calendars.divisors(calendars.columns(windows)[0])
    return {
        method: Distribution(
            (so_far[screened[method]] + rest.mean) / divisors,
            rest.deviation / divisors,
            (so_far[screened[method]][..., None] + rest.quantile_grid()) / divisors[:, None],
        )
        for method, forecast in forecasts.items()
        if (rest := forecast.coarser) is not None
    }


def _so_far(calendars: Calendars, windows: Sequence[Window], screened: bool) -> FloatArray:
    periods, ends = calendars.columns(windows)
    return np.hstack(
        [
            actuals_so_far(calendars.series, periods.starts[ends == end], end, screened)
            for window in windows
            for end in window.ends
        ]
    )


def temporal_table(
    calendars: Calendars,
    windows: Sequence[Window],
    forecasts: Mapping[Method, Distribution],
    bounds: Bounds,
) -> pd.DataFrame:
    series, (periods, ends) = calendars.series, calendars.columns(windows)
    columns = {
        "frequency": periods.frequencies.tolist(),
        "origin": series.time_at(ends - 1),
        "time": periods.times,
    }
    axes: Axes = [method_axis(list(forecasts)), series_axis(series.hierarchy), columns]
    values = stack([bounds.columns(forecast) for forecast in forecasts.values()])
    table = long_table(axes, {"actual": calendars.values(periods, series.actuals), **values})
    return leading(table, "frequency", "origin", "time", "level", "series")


def temporal_history(calendars: Calendars) -> pd.DataFrame:
    """Returns the top series' actuals in the latest whole coarser periods, for plotting."""
    series = calendars.series
    periods = join_periods(
        [
            calendars.whole(name, len(series.panel.times))[-_MOST_HISTORY:]
            for name in calendars.grids
        ]
    )
    axes: Axes = [
        {"series": series.hierarchy.names[:1]},
        {"frequency": periods.frequencies.tolist(), "time": periods.times},
    ]
    table = long_table(axes, {"actual": calendars.values(periods, series.actuals[:1])})
    return leading(table, "frequency")


def begun_periods(calendars: Calendars, future: Window) -> dict[str, list[int]]:
    """Returns [steps observed, steps in all] for each coarser period under way, by frequency."""
    if not calendars.entries:
        return {}
    periods = calendars.completed(future.end, future.horizon)
    begun = periods[periods.starts < future.end]
    counts = np.column_stack([future.end - begun.starts, begun.sizes]).tolist()
    return dict(zip(begun.frequencies, counts, strict=True))


def future_period_warnings(calendars: Calendars, future: Window) -> Iterator[str]:
    series, stop = calendars.series, future.end + future.horizon
    cut: dict[str, int] = {}
    for name in calendars.grids:
        if calendars.ending_after(name, future.end).starts[0] > future.end:
            yield f"The current {name} period began before the data does, so it is left out."
        if (last := calendars.ending_after(name, stop)).starts[0] < stop:
            cut[f"the {name} period from {iso_times(last.times)[0]}"] = last.stops[0] - future.end
    if cut:
        which = "those" if len(cut) > 1 else "that one"
        yield (
            f"The forecast ends inside {' and '.join(cut)}. Only whole periods are given: for "
            f"{which} too, set a horizon of {max(cut.values()):,}."
        )
    elapsed = max((count for count, _ in begun_periods(calendars, future).values()), default=0)
    begun = future.end - elapsed
    has_blanks = np.isnan(series.panel.values[:, begun:]).any()
    if has_blanks and (gaps := int(series.leaves_at(future.end).gaps[:, begun:].sum())):
        yield (
            f"The longer periods that have begun lack {counted(gaps, 'actual value')}, so their "
            "totals hold estimates for those. Add the figures if you have them."
        )


def unfinished_warning(study: Study, method: Method, future: Window) -> str:
    """Returns a warning if a coarser period under way includes estimated values, or else "".

    Screening puts such estimates in place of recent values that look incomplete.
    """
    if not study.plan.is_screened(method.model):
        return ""
    begun = study.calendars.completed(future.end, future.horizon).starts.min(initial=future.end)
    if not (count := int(unfinished_values(study.series, future.end)[:, begun:].sum())):
        return ""
    values = counted(count, "value that looks", "values that look")
    return (
        f"The totals of the longer periods that have begun hold estimates for {values} unfinished. "
        "If the figures are final, list those periods in `data.normal`."
    )


def coarser_fits_table(records: Sequence[tuple[str, FitRecord]]) -> pd.DataFrame:
    tables = [
        fit_tables(record, {window for _, window in record.checked})["fits"].assign(frequency=name)
        for name, record in records
    ]
    return leading(concatenate(tables), "frequency") if tables else pd.DataFrame()


def coarser_fallback_warnings(
    records: Sequence[tuple[str, FitRecord]], series: Observations, end: int, strict: bool
) -> list[str]:
    """Returns a warning for each frequency, from the latest origin that had a fallback."""
    if not records:
        return []
    # A closed series is left out of the coarser fits, and needs none.
    is_idle = series.hierarchy.sum_up(1.0 * ~series.idle_leaves_at(end)) == 0
    found = {
        name: text
        for name, record in records
        if (text := fallback_warning(record, strict, name, series.is_launched | is_idle))
    }
    return list(found.values())
