"""`hfcast forecast`: backtests the methods, then refits the winner on all the data."""

from dataclasses import replace

import pandas as pd

from hfcast.backtest.forecaster import Forecaster
from hfcast.backtest.future_regressors import withhold_unknown_regressors
from hfcast.backtest.held_out import closing_records, run_backtest
from hfcast.backtest.selection import (
    able_to_forecast,
    allowed_methods,
    choose_method,
    plan_for_forecasting,
    with_enough_origins,
    without_unfinished_tests,
)
from hfcast.backtest.study import Study, checked_windows, open_study
from hfcast.backtest.windows import window_ending
from hfcast.commands.publish import destination
from hfcast.commands.settings import Settings
from hfcast.config.plan import Plan
from hfcast.core.long_tables import concatenate, leading
from hfcast.core.names import BASE, Method
from hfcast.core.window import Window
from hfcast.results.checks import checks_table
from hfcast.results.driver_tables import driver_tables
from hfcast.results.forecast_tables import forecast_table, negatives_warning, paths_table
from hfcast.results.store import Results
from hfcast.workers.fitter import Fitter


def forecast(plan: Plan, settings: Settings) -> Results:
    plan = plan_for_forecasting(plan)
    config, candidates = plan.config, allowed_methods(plan)
    with destination("forecast", f"{plan.name}-forecast", settings) as place:
        study = with_enough_origins(open_study(plan, settings.listener))
        study = without_unfinished_tests(study)
        horizon = config.forecast.horizon or config.evaluation.horizon
        future = window_ending(len(study.series.panel.times), horizon, config.evaluation)
        study = withhold_unknown_regressors(study, future)
        series, windows = study.series, checked_windows(study)
        forecaster = Forecaster(
            study.plan, series, Fitter(settings.pool, settings.cache, settings.listener)
        )
        candidates = able_to_forecast(study, forecaster, candidates, future)

        backtest = run_backtest(study, forecaster, windows, settings.strict)
        winner, reason = choose_method(study, candidates, backtest)
        forecasts = forecaster.forecast([winner], [future], "Refitting on all the data")

        if winner.reconciliation == BASE and study.hierarchy.size > 1:
            study.warn("These forecasts are not reconciled, so they may not add up.")
        if warning := negatives_warning(series, forecasts):
            study.warn(f"In the future periods: {warning}")
        training = forecaster.training(winner.model, future)
        tables = backtest.tables | {
            "checks": checks_table(
                forecaster.record,
                winner,
                future,
                forecasts[winner].mean,
                backtest.tables["series_metrics"],
            ),
            "scenarios": _scenarios(study, forecaster, winner, future),
            **driver_tables(forecaster.record, winner.model, training, forecasts[winner].mean),
            **closing_records(study, forecaster, [*windows, future], settings.strict),
            "backtest": backtest.tables["forecasts"],
            "forecasts": forecast_table(series, [future], forecasts, config.evaluation.intervals),
            "paths": paths_table(series, [future], forecasts),
        }
        selection = {
            **winner._asdict(),
            "label": winner.label,
            "horizon": horizon,
            "reason": reason,
        }
        return place.publish_study(study, tables, selection=selection, **backtest.entries)


def _scenarios(
    study: Study, forecaster: Forecaster, method: Method, future: Window
) -> pd.DataFrame:
    config, tables = study.plan.config, []
    used = forecaster.record.regressors_of(method.model)
    for name, changes in config.forecast.scenarios.items():
        for regressor in (each for each in changes if each not in used):
            study.warn(f"Scenario '{name}': {method.label} makes no use of '{regressor}'.")
        window = replace(future, scenario=name)
        forecasts = forecaster.forecast([method], [window], f"Scenario {name}")
        table = forecast_table(study.series, [window], forecasts, config.evaluation.intervals)
        tables.append(leading(table.assign(scenario=name), "scenario"))
    return concatenate(tables)
