"""The chosen method's forecast past the end of the data: adjusted, and laid out as tables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hfcast.backtest.forecaster import Forecaster
from hfcast.backtest.study import Study
from hfcast.core.distribution import Forecast
from hfcast.core.errors import InputError
from hfcast.core.names import Method
from hfcast.core.window import Window
from hfcast.intervals.bootstrap import moved_paths
from hfcast.reconcile.adjusting import Placed, adjusted_means, with_means
from hfcast.results.forecast_tables import forecast_table
from hfcast.results.temporal_tables import temporal_table, whole_periods


@dataclass(frozen=True)
class FutureForecast:
    study: Study
    method: Method
    window: Window
    final: Forecast
    unadjusted: Forecast

    def table(self) -> pd.DataFrame:
        evaluation, forecasts = self.study.plan.config.evaluation, {self.method: self.final}
        table = forecast_table(self.study.series, [self.window], forecasts, evaluation.intervals)
        return self._beside_unadjusted(table, self.unadjusted.mean)

    def temporal_table(self) -> pd.DataFrame:
        calendars, config = self.study.calendars, self.study.plan.config
        if not config.temporal:
            return pd.DataFrame()
        final, unadjusted = (
            whole_periods(calendars, [self.window], {self.method: forecast})
            for forecast in (self.final, self.unadjusted)
        )
        table = temporal_table(calendars, [self.window], final, config.evaluation.intervals)
        return self._beside_unadjusted(table, unadjusted[self.method].mean)

    def _beside_unadjusted(self, table: pd.DataFrame, means: np.ndarray) -> pd.DataFrame:
        """The column stays when every adjustment has lapsed, so that scripts can count on it."""
        has_adjustments = self.study.plan.config.forecast.adjustments
        return table.assign(unadjusted=means.ravel()) if has_adjustments else table


def forecast_future(
    study: Study, forecaster: Forecaster, method: Method, window: Window, placed: Sequence[Placed]
) -> FutureForecast:
    task = f"Scenario {window.scenario}" if window.scenario else "Refitting on all the data"
    forecast = forecaster.forecast([method], [window], task)[method]
    if not placed:
        return FutureForecast(study, method, window, forecast, forecast)
    forbidden = np.zeros(study.hierarchy.size, dtype=bool)
    if entry := study.plan.reconciliations.get(method.reconciliation):
        forbidden = entry.forbids_negatives(forecaster.problem(method.model, forecast, window))
    try:
        mean = adjusted_means(placed, forecast.mean, study.series, window, forbidden)
    except InputError as error:
        if window.scenario:
            raise InputError(f"Under the scenario '{window.scenario}', {error}") from None
        raise
    periods = None
    if study.plan.config.temporal:
        periods = study.calendars.completed(window.end, window.horizon).steps_from(window.end)
    final = replace(
        with_means(forecast, mean, periods),
        paths=moved_paths(forecast, mean, study.series.hierarchy_at(window.end)),
    )
    return FutureForecast(study, method, window, final, forecast)
