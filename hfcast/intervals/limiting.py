"""Keeps forecasts and their bounds within `data.limits`, and within reason."""

from dataclasses import replace

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray
from hfcast.core.distribution import NORMAL_SCORES, Distribution
from hfcast.hierarchy.summing import Hierarchy
from hfcast.reading.data_options import Limits


def within_reason(forecast: Distribution, history: FloatArray, steps: IntArray) -> Distribution:
    """Caps the deviation at about the series' largest value. The cap rises slowly with the step.

    A spread that compounds, or that few errors have calibrated, can otherwise reach any size.
    """
    largest = np.fmax(np.fmax.reduce(history, axis=1), -np.fmin.reduce(history, axis=1))[:, None]
    most = np.fmax(largest, np.abs(forecast.mean)) * np.sqrt(1 + steps / history.shape[1])
    if forecast.quantiles is None:
        return replace(forecast, deviation=np.minimum(forecast.deviation, most))
    reach = NORMAL_SCORES[-1] * most
    ends = [forecast.mean - reach, forecast.mean + reach]
    ends = [np.where(forecast.discrete, each.round(), each)[..., None] for each in ends]
    return replace(forecast, quantiles=forecast.quantiles.clip(*ends))


def with_limited_means(
    forecast: Distribution, limits: Limits | None, hierarchy: Hierarchy, adds_up: bool
) -> Distribution:
    """Clips the means to the limits. If `adds_up`, parents are then summed from their leaves."""
    if limits is None:
        return forecast
    mean = np.clip(forecast.mean, *_ends(forecast, limits, hierarchy))
    return forecast.shifted_to(hierarchy.sum_up(mean[hierarchy.leaves]) if adds_up else mean)


def with_limited_bounds(
    forecast: Distribution, limits: Limits | None, hierarchy: Hierarchy
) -> Distribution:
    """Clips the quantiles to the limits, or to the mean where a user has set it beyond them."""
    if limits is None:
        return forecast
    return clipped(forecast, *reach_within(forecast, limits, hierarchy))


def reach_within(forecast: Distribution, limits: Limits, hierarchy: Hierarchy) -> list[FloatArray]:
    """Returns the least and the greatest outcomes that the limits allow, as (series, column)."""
    lowest, highest = _ends(forecast, limits, hierarchy)
    return [np.minimum(lowest, forecast.mean), np.maximum(highest, forecast.mean)]


def clipped(forecast: Distribution, lowest: FloatArray, highest: FloatArray) -> Distribution:
    """Clips the quantiles between (series, column) bounds."""
    quantiles = forecast.quantile_grid().clip(lowest[..., None], highest[..., None])
    return replace(forecast, quantiles=quantiles, tails=None, skew=None)


def _ends(forecast: Distribution, limits: Limits, hierarchy: Hierarchy) -> list[FloatArray]:
    """Returns the (series, column) lower and upper limits, from those of a single leaf.

    Closed leaves are not counted, so that their forecasts stay at zero.
    """
    is_live = ((forecast.mean != 0) | (forecast.deviation != 0))[hierarchy.leaves]
    counts = hierarchy.sum_up(1.0 * is_live)
    return [
        np.full(counts.shape, otherwise) if limit is None else limit * counts
        for limit, otherwise in ((limits.min, -np.inf), (limits.max, np.inf))
    ]
