"""Has all methods' intervals scored on the same points."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from hfcast.core.arrays import BoolArray
from hfcast.core.distribution import Distribution
from hfcast.core.errors import some_of
from hfcast.core.names import Method


def with_spreads_in_common(
    forecasts: Mapping[Method, Distribution],
) -> tuple[Mapping[Method, Distribution], str]:
    """Returns the forecasts with their spread removed at points where any method lacks a spread.

    It also returns a warning, or "". All intervals are then scored on the same points.
    A method with no spread at all gets no interval scores, and removes none from the others.
    """
    gaps = {}
    for method, forecast in forecasts.items():
        is_unknown = np.isnan(forecast.deviation)
        if not is_unknown.all() and (own := is_unknown & ~np.isnan(forecast.mean)).any():
            gaps[method.label] = own
    if not gaps:
        return forecasts, ""
    lacking = np.logical_or.reduce(list(gaps.values()))
    warning = (
        f"{lacking.sum():,} of the {lacking.size:,} test values have no interval from "
        f"{some_of(list(gaps))}, so every method's CRPS and coverage leave them out. Supply bounds "
        "or quantiles for all of them."
    )
    return {method: _without_spread(each, lacking) for method, each in forecasts.items()}, warning


def _without_spread(forecast: Distribution, cells: BoolArray) -> Distribution:
    quantiles = forecast.quantiles
    return replace(
        forecast,
        deviation=np.where(cells, np.nan, forecast.deviation),
        quantiles=None if quantiles is None else np.where(cells[..., None], np.nan, quantiles),
    )
