"""`hfcast forecast`: backtests the methods, then refits the winner on all the data."""

import numpy as np
import pandas as pd

from hfcast.config.plan import Plan
from hfcast.core.methods import BASE
from hfcast.evaluate.windows import window_ending
from hfcast.experiment import forecast_records
from hfcast.experiment.backtest import run_backtest
from hfcast.experiment.base_forecasts import BaseForecasts
from hfcast.experiment.forecaster import Forecaster
from hfcast.experiment.publish import destination
from hfcast.experiment.run import closing_records
from hfcast.experiment.selection import (
    able_to_forecast,
    allowed_methods,
    explain_choice,
    plan_for_forecasting,
)
from hfcast.experiment.settings import Settings
from hfcast.experiment.study import checked_windows, open_study
from hfcast.results.store import Results


def forecast_future(
    name: str, plan: Plan, settings: Settings, frame: pd.DataFrame | None = None
) -> Results:
    plan = plan_for_forecasting(plan)
    config, candidates = plan.config, allowed_methods(plan)
    with (
        destination("forecast", f"{name}-forecast", settings) as place,
        settings.fitter(config.seed) as fitter,
    ):
        study = open_study(name, plan, settings.listener, frame)
        series, windows = study.series, checked_windows(study)
        horizon = config.forecast.horizon or config.evaluation.horizon
        future = window_ending(len(series.panel.times), horizon, config.evaluation)
        forecaster = Forecaster(BaseForecasts(plan, series, fitter))
        candidates = able_to_forecast(study, forecaster.base, candidates, future)

        backtest = run_backtest(study, forecaster, windows, settings.strict)
        winner = min(candidates, key=lambda method: backtest.scoring.overall.get(method, np.inf))
        forecaster.fit([winner], [future], "Refitting on all the data")
        forecasts = forecaster.forecasts([winner], [future])
        if winner.reconciliation == BASE and study.hierarchy.size > 1:
            study.warn("These forecasts are not reconciled, so they may not add up.")
        if warning := forecast_records.negatives_warning(series, forecasts):
            study.warn(f"In the future periods: {warning}")

        tables = backtest.tables | closing_records(
            study, forecaster, [*windows, future], settings.strict
        )
        tables["backtest"] = tables["forecasts"]
        tables["forecasts"] = forecast_records.forecast_table(
            series, [future], forecasts, config.evaluation.intervals
        )
        tables["paths"] = forecast_records.paths_table(series, [future], forecasts)
        reason = explain_choice(study, winner, candidates, backtest)
        selection = {
            **winner._asdict(),
            "label": winner.label,
            "horizon": horizon,
            "reason": reason,
        }
        return place.publish_study(study, tables, selection=selection, **backtest.entries)
