"""Gives every series of the hierarchy its value of each regressor, from those of its leaves."""

from collections.abc import Callable

import numpy as np

from hfcast.core.arrays import FloatArray, divide
from hfcast.core.panel import Regressor
from hfcast.preparing.observations import Observations
from hfcast.preparing.stations import learn_station_weights, weighted_stations


def regressors_at(series: Observations, end: int) -> dict[str, FloatArray]:
    """Returns every series' regressors as they were known at an origin.

    Which leaves will close is not known yet, and nor are later station weights.
    """
    values = series.panel.values
    is_settled = end == values.shape[1] or not np.isnan(values[:, [end - 1, -1]]).any()
    plain = series.regressors if is_settled else series.regressors_of_live_leaves(end)
    weighed = [name for name in plain if series.panel.regressors[name].stations]
    return plain | {name: by_series(series, name, end, lambda own: own.values) for name in weighed}


def by_series(
    series: Observations, name: str, end: int, part: Callable[[Regressor], FloatArray]
) -> FloatArray:
    """Aggregates a regressor's array, which `part` picks, from (leaf, time) to (series, time).

    Weather stations are averaged by the weights learnt up to `end`. A missing value is left out of
    a mean.
    """
    regressor = series.panel.regressors[name]
    if not regressor.stations:
        return _summed_up(series, part(regressor), regressor.across)
    stations = [_summed_up(series, part(own), own.across) for own in regressor.stations.values()]
    return weighted_stations(stations, station_weights(series, name, end))


def station_weights(series: Observations, name: str, end: int) -> FloatArray:
    """Returns each series' weights for the weather stations, learnt from data before an origin."""
    if (name, end) not in series.station_weights:
        parts = series.panel.regressors[name].stations.values()
        stations = [_summed_up(series, each.values[:, :end], each.across) for each in parts]
        series.station_weights[name, end] = learn_station_weights(
            series.known_at(end), stations, series.step_in_days, series.panel.frequency.period
        )
    return series.station_weights[name, end]


def _summed_up(series: Observations, leaves: FloatArray, across: str) -> FloatArray:
    hierarchy = series.hierarchy
    if len(leaves) == 1:
        return np.broadcast_to(leaves, (hierarchy.size, leaves.shape[1]))
    counts = hierarchy.sum_up(1.0 * ~np.isnan(leaves))
    sums = hierarchy.sum_up(np.nan_to_num(leaves))
    return divide(sums, counts if across == "mean" else np.sign(counts))
