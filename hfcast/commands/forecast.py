"""`hfcast forecast`: backtests the methods, then refits the winner on all the data."""

from hfcast.backtest.forecaster import Forecaster
from hfcast.backtest.held_out import closing_records, run_backtest
from hfcast.backtest.selection import (
    able_to_forecast,
    allowed_methods,
    choose_method,
    explain_choice,
    plan_for_forecasting,
)
from hfcast.backtest.study import checked_windows, open_study
from hfcast.backtest.windows import window_ending
from hfcast.commands.publish import destination
from hfcast.commands.settings import Settings
from hfcast.config.plan import Plan
from hfcast.core.names import BASE
from hfcast.results.forecast_tables import forecast_table, negatives_warning, paths_table
from hfcast.results.store import Results
from hfcast.workers.fitter import Fitter


def forecast(plan: Plan, settings: Settings) -> Results:
    plan = plan_for_forecasting(plan)
    config, candidates = plan.config, allowed_methods(plan)
    with destination("forecast", f"{plan.name}-forecast", settings) as place:
        study = open_study(plan, settings.listener)
        series, windows = study.series, checked_windows(study)
        horizon = config.forecast.horizon or config.evaluation.horizon
        future = window_ending(len(series.panel.times), horizon, config.evaluation)
        forecaster = Forecaster(
            plan, series, Fitter(settings.pool, settings.cache, settings.listener)
        )
        candidates = able_to_forecast(study, forecaster, candidates, future)

        backtest = run_backtest(study, forecaster, windows, settings.strict)
        winner = choose_method(candidates, backtest)
        forecasts = forecaster.forecast([winner], [future], "Refitting on all the data")

        if winner.reconciliation == BASE and study.hierarchy.size > 1:
            study.warn("These forecasts are not reconciled, so they may not add up.")
        if warning := negatives_warning(series, forecasts):
            study.warn(f"In the future periods: {warning}")
        tables = backtest.tables | {
            **closing_records(study, forecaster, [*windows, future], settings.strict),
            "backtest": backtest.tables["forecasts"],
            "forecasts": forecast_table(series, [future], forecasts, config.evaluation.intervals),
            "paths": paths_table(series, [future], forecasts),
        }
        reason = explain_choice(study, winner, candidates, backtest)
        selection = {
            **winner._asdict(),
            "label": winner.label,
            "horizon": horizon,
            "reason": reason,
        }
        return place.publish_study(study, tables, selection=selection, **backtest.entries)
