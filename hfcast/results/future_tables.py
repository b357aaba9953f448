"""The tables of the forecast past the end of the data."""

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray
from hfcast.engine.future_forecast import FutureForecast
from hfcast.results.forecast_tables import forecast_table
from hfcast.results.summary_tables import summary_table
from hfcast.results.temporal_tables import temporal_table, unfinished_warning, whole_periods


def future_tables(result: FutureForecast) -> dict[str, pd.DataFrame]:
    """Returns the tables of the forecast's steps, its coarser periods and its summaries."""
    study, windows = result.study, [result.window]
    bounds = study.plan.config.bounds
    steps = forecast_table(study.series, windows, {result.method: result.final}, bounds)
    periods = pd.DataFrame()
    if study.plan.config.temporal:
        final, unadjusted = (
            whole_periods(study, windows, {result.method: forecast})
            for forecast in (result.final, result.unadjusted)
        )
        periods = temporal_table(study.calendars, windows, final, bounds)
        periods = _beside_unadjusted(result, periods, unadjusted[result.method].mean)
        study.warn(unfinished_warning(study, result.method, result.window))
    steps = _beside_unadjusted(result, steps, result.unadjusted.mean)
    summaries = summary_table(study, result.method, windows, [result.summaries], result.final.mean)
    if means := [each.mean.ravel() for each in result.unadjusted_summaries.values()]:
        summaries = _beside_unadjusted(result, summaries, np.concatenate(means))
    return {"forecasts": steps, "temporal_forecasts": periods, "summaries": summaries}


def _beside_unadjusted(
    result: FutureForecast, table: pd.DataFrame, means: FloatArray
) -> pd.DataFrame:
    """Adds the column `unadjusted`, if the config has adjustments or overrides.

    It stays when all of them have lapsed, so that scripts can count on it.
    """
    options = result.study.plan.config.forecast
    has_adjustments = options.adjustments or options.overrides
    return table.assign(unadjusted=means.ravel()) if has_adjustments else table
