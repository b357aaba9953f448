"""The tables and warnings that record the forecasts themselves."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray, IntArray
from hfcast.core.distribution import Distribution
from hfcast.core.errors import some_of
from hfcast.core.forecast_columns import Bounds
from hfcast.core.forecasts import Forecast
from hfcast.core.long_tables import Axes, concatenate, leading, long_table, method_axis
from hfcast.core.names import BASE, Method, best_first
from hfcast.core.series_table import SeriesTable
from hfcast.core.window import Window
from hfcast.evaluate.scorecard import series_axis
from hfcast.preparing.observations import Observations

_LABELS = ("origin", "time", "level", "series")
_MOST_FITTED_MODELS, _MOST_FITTED_PERIODS = 6, 1000  # what one figure can show


def forecast_table(
    series: Observations,
    windows: Sequence[Window],
    forecasts: Mapping[Method, Forecast],
    bounds: Bounds,
) -> pd.DataFrame:
    return forecasts_in_parts(series, windows, forecasts, bounds).select()


def forecasts_in_parts(
    series: Observations,
    windows: Sequence[Window],
    forecasts: Mapping[Method, Forecast],
    bounds: Bounds,
) -> SeriesTable:
    targets = np.concatenate([window.targets for window in windows])
    if targets.max() < len(series.panel.times):
        actual = series.actuals[:, targets]
    else:
        actual = np.broadcast_to(np.nan, (series.hierarchy.size, len(targets)))
    return SeriesTable(
        method_axis(list(forecasts)),
        [partial(_values, actual, each.distribution, bounds) for each in forecasts.values()],
        series_axis(series.hierarchy),
        _columns(series, windows),
        _LABELS,
    )


def _values(
    actual: FloatArray, forecast: Distribution, bounds: Bounds, rows: IntArray
) -> dict[str, FloatArray]:
    return {"actual": actual[rows], **bounds.columns(forecast[rows])}


def paths_table(
    series: Observations,
    windows: Sequence[Window],
    forecasts: Mapping[Method, Forecast],
    count: int,
) -> pd.DataFrame:
    tables = []
    for method, forecast in forecasts.items() if count else ():
        axes: Axes = [
            method_axis([method]),
            series_axis(series.hierarchy),
            _columns(series, windows),
            {"path": np.arange(1, count + 1)},
        ]
        tables.append(leading(long_table(axes, {"value": forecast.sample(count)}), *_LABELS))
    return concatenate(tables)


def filled_table(
    series: Observations, window: Window, forecasts: Mapping[Method, Forecast]
) -> pd.DataFrame:
    """Returns the estimates of missing training values, from the models that make their own."""
    fills = {
        method.model: forecast.filled
        for method, forecast in forecasts.items()
        if forecast.filled is not None
    }
    if not fills:
        return pd.DataFrame()
    span = slice(window.start, window.end)
    rows, times = np.nonzero(np.isnan(series.known_at(window.end)[:, span]))
    gaps = {
        "series": [series.hierarchy.names[row] for row in rows],
        "time": series.panel.times[span][times],
        "actual": series.actuals[:, span][rows, times],
    }
    return long_table(
        [{"model": list(fills)}, gaps],
        {"filled": [values[rows, times] for values in fills.values()]},
    ).dropna(subset="filled")


def fitted_table(
    series: Observations,
    window: Window,
    forecasts: Mapping[Method, Forecast],
    scores: Mapping[Method, float],
) -> pd.DataFrame:
    """Returns the top series' latest fitted values in a window, from the leading models.

    They are unreconciled, unless a model's forecast was only made with a reconciliation.
    """
    ranked = (list(scores)[place] for place in best_first(list(scores.values())))
    leaders = [
        method
        for method in ranked
        if method in forecasts
        and (method.reconciliation == BASE or Method(method.model) not in forecasts)
        and not np.isnan(forecasts[method].fitted[0]).all()
    ]
    tables = []
    for method in leaders[:_MOST_FITTED_MODELS]:
        fitted = forecasts[method].fitted[0, -_MOST_FITTED_PERIODS:]
        span = slice(window.end - len(fitted), window.end)
        labels = {"model": [method.model], "series": series.hierarchy.names[:1]}
        values = {"actual": series.actuals[0, span], "fitted": fitted}
        tables.append(long_table([labels, {"time": series.panel.times[span]}], values))
    return concatenate(tables)


def negatives_warning(series: Observations, forecasts: Mapping[Method, Forecast]) -> str:
    never_negative, values = ~(np.fmin.reduce(series.actuals, axis=1) < 0), series.panel.values
    rounding = 1e-12 * max(np.fmax.reduce(values, axis=None), -np.fmin.reduce(values, axis=None))
    counts = {
        method: int((forecast.mean[never_negative] < -rounding).sum())
        for method, forecast in forecasts.items()
    }
    found = [f"{count:,} by {method.label}" for method, count in counts.items() if count]
    if not found:
        return ""
    cure = (
        "`nonnegative: true` on a reconciliation such as mint_shrink"
        if series.hierarchy.size > 1
        else "`transform: log` on the model"
    )
    return (
        f"Negative forecasts of series that were never negative: {some_of(found)}. "
        f"To prevent them, set {cure}."
    )


def _columns(series: Observations, windows: Sequence[Window]) -> dict[str, np.ndarray]:
    return {
        "origin": series.time_at(np.concatenate([window.origins for window in windows])),
        "time": series.time_at(np.concatenate([window.targets for window in windows])),
    }
