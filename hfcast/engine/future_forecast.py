"""The chosen method's forecast past the end of the data, with the user's adjustments."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hfcast.core.errors import InputError
from hfcast.core.forecasts import Forecast
from hfcast.core.names import Method
from hfcast.core.window import Window
from hfcast.engine.forecaster import Forecaster
from hfcast.engine.study import Study
from hfcast.engine.summarising import Summarised, summarise
from hfcast.intervals.limiting import with_limited_bounds
from hfcast.reconcile.adjusted_spread import with_means
from hfcast.reconcile.adjusting import Placed, adjusted_means


@dataclass(frozen=True)
class FutureForecast:
    """The forecast that is published, before and after the adjustments."""

    study: Study
    method: Method
    window: Window
    final: Forecast
    unadjusted: Forecast

    @cached_property
    def unadjusted_summaries(self) -> Summarised:
        return summarise(self.study, self.method, [self.window], self.unadjusted)[0]

    @cached_property
    def summaries(self) -> Summarised:
        if self.final is self.unadjusted:
            return self.unadjusted_summaries
        return summarise(self.study, self.method, [self.window], self.final)[0]


def adjusted(
    study: Study,
    forecaster: Forecaster,
    method: Method,
    window: Window,
    forecast: Forecast,
    placed: Sequence[Placed],
) -> FutureForecast:
    """Applies the adjustments and overrides to a forecast, so that it still adds up."""
    if not placed:
        return FutureForecast(study, method, window, forecast, forecast)
    forbidden = np.zeros(study.hierarchy.size, dtype=bool)
    if entry := study.plan.reconciliations.get(method.reconciliation):
        forbidden = entry.forbids_negatives(forecaster.problem(method.model, forecast, window))
    screened = study.plan.is_screened(method.model)
    try:
        mean = adjusted_means(placed, forecast.mean, study.series, window, forbidden, screened)
    except InputError as error:
        if window.scenario:
            raise InputError(f"Under the scenario '{window.scenario}', {error}") from None
        raise
    steps = with_means(forecast.distribution, mean)
    hierarchy = study.series.hierarchy_at(window.end)
    steps = with_limited_bounds(steps, study.series.options.limits, hierarchy)
    final = forecaster.with_steps(method, window, forecast, steps)
    return FutureForecast(study, method, window, final, forecast)
