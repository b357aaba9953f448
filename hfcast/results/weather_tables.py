"""The tables of the weather: each station's weight, and the history in normal weather."""

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray, defined_mean, divide
from hfcast.core.long_tables import Axes, concatenate, leading, long_table
from hfcast.engine.normalising import normalised_history
from hfcast.engine.study import Study
from hfcast.evaluate.scorecard import series_axis
from hfcast.preparing.observations import Observations
from hfcast.preparing.series_regressors import station_weights
from hfcast.results.year_earlier import a_year_earlier


def weather_tables(study: Study, end: int) -> dict[str, pd.DataFrame]:
    """Returns the stations' weights at the origin `end`, and the history in normal weather."""
    series, tables = study.series, {"station_weights": _station_weights(study, end)}
    if names := study.plan.config.output.normalise:
        values = {"actual": series.actuals, "normalised": normalised_history(study, names)}
        axes: Axes = [series_axis(series.hierarchy), {"time": series.panel.times}]
        tables["normalised"] = leading(long_table(axes, values), "time")
        tables["normalised_years"] = _by_year(series, values)
    return tables


def _station_weights(study: Study, end: int) -> pd.DataFrame:
    series, tables = study.series, []
    for name in study.used_regressors:
        if stations := list(series.panel.regressors[name].stations):
            axes: Axes = [
                {"regressor": [name]},
                series_axis(series.hierarchy),
                {"station": stations},
            ]
            tables.append(long_table(axes, {"weight": station_weights(series, name, end)}))
    return concatenate(tables)


def _by_year(series: Observations, values: dict[str, FloatArray]) -> pd.DataFrame:
    """Each calendar year's mean, and its growth on the same periods a year earlier."""
    times = pd.DatetimeIndex(series.panel.times)
    earlier = times.get_indexer(a_year_earlier(times, series.is_by_months))
    years = np.unique(times.year)
    masks, columns = [times.year == each for each in years], dict[str, FloatArray]()
    for name, now in values.items():
        then = np.where((earlier >= 0) & ~np.isnan(now), now[:, earlier], np.nan)
        means, new, old = (
            np.column_stack([defined_mean(each[:, mask]) for mask in masks])
            for each in (now, now + 0 * then, then)
        )
        columns |= {name: means, f"{name}_growth": 100 * divide(new - old, np.abs(old))}
    labels = {"year": years, "periods": np.sum(masks, axis=1)}
    return long_table([series_axis(series.hierarchy), labels], columns)
