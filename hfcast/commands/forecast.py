"""`hfcast forecast`: backtests the methods, then refits the winner on all the data."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from hfcast.backtest.forecaster import Forecaster
from hfcast.backtest.future_forecast import FutureForecast, forecast_future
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
from hfcast.backtest.temporal_forecaster import forecaster_for
from hfcast.backtest.windows import window_ending
from hfcast.commands.publish import Destination, destination
from hfcast.commands.settings import Settings
from hfcast.config.plan import Plan
from hfcast.core.long_tables import concatenate, leading
from hfcast.core.names import BASE, Method
from hfcast.core.window import Window
from hfcast.reconcile.adjusting import Placed, place_adjustments
from hfcast.results.adjustment_tables import adjustments_table, mistaken_totals
from hfcast.results.checks import checks_table
from hfcast.results.driver_tables import driver_tables
from hfcast.results.forecast_tables import negatives_warning, paths_table
from hfcast.results.staging import latest_results
from hfcast.results.store import Results, load_results
from hfcast.results.temporal_tables import begun_periods, future_period_warnings
from hfcast.results.track_record import EarlierRounds
from hfcast.results.track_tables import track_tables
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
        adjustments, lapsed = place_adjustments(config.forecast.adjustments, series, future)
        fitter = Fitter(settings.pool, settings.cache, settings.listener)
        forecaster = forecaster_for(study.plan, series, fitter)
        candidates = able_to_forecast(study, forecaster, candidates, future)

        backtest = run_backtest(study, forecaster, windows, settings.strict)
        winner, reason = choose_method(study, candidates, backtest)
        result = forecast_future(study, forecaster, winner, future, adjustments)

        mean, unadjusted = result.final.mean, result.unadjusted.mean
        study.warn(*_warnings(result), *lapsed, *mistaken_totals(adjustments, unadjusted))
        training = forecaster.training(winner.model, future)
        tested = backtest.scoring.series_metrics.select({"sample": "test", **winner._asdict()})
        tables = backtest.tables | {
            "checks": checks_table(forecaster.record, winner, future, mean, tested),
            **_scenarios(study, forecaster, winner, future, adjustments),
            **driver_tables(forecaster.record, winner.model, training, mean),
            **closing_records(study, forecaster, [*windows, future], settings.strict),
            "backtest": backtest.tables["forecasts"],
            "forecasts": result.table(),
            "temporal_backtest": backtest.tables.get("temporal_forecasts", pd.DataFrame()),
            "temporal_forecasts": result.temporal_table(),
            "adjustments": adjustments_table(adjustments, series, future, unadjusted, mean),
            "paths": paths_table(series, [future], {winner: result.final}),
            **_track_record(place, result),
        }
        selection = {
            **winner._asdict(),
            "label": winner.label,
            "horizon": horizon,
            "reason": reason,
            "begun": begun_periods(study.calendars, future),
        }
        return place.publish_study(study, tables, selection=selection, **backtest.entries)


def _warnings(result: FutureForecast) -> Iterator[str]:
    study = result.study
    has_sums = study.hierarchy.size > 1 or study.plan.config.temporal
    if result.method.reconciliation == BASE and has_sums:
        yield "These forecasts are not reconciled, so they may not add up."
    if warning := negatives_warning(study.series, {result.method: result.final}):
        yield f"In the future periods: {warning}"
    yield from future_period_warnings(study.calendars, result.window)


def _scenarios(
    study: Study,
    forecaster: Forecaster,
    method: Method,
    future: Window,
    adjustments: Sequence[Placed],
) -> dict[str, pd.DataFrame]:
    tables: dict[str, list[pd.DataFrame]] = {"scenarios": [], "temporal_scenarios": []}
    used = forecaster.record.regressors_of(method.model)
    for name, changes in study.plan.config.forecast.scenarios.items():
        for regressor in (each for each in changes if each not in used):
            study.warn(f"Scenario '{name}': {method.label} makes no use of '{regressor}'.")
        window = replace(future, scenario=name)
        result = forecast_future(study, forecaster, method, window, adjustments)
        for key, table in zip(tables, (result.table(), result.temporal_table()), strict=True):
            tables[key] += [leading(table.assign(scenario=name), "scenario")] * bool(len(table))
    return {key: concatenate(parts) for key, parts in tables.items()}


def _track_record(place: Destination, result: FutureForecast) -> dict[str, pd.DataFrame]:
    """It is read from the last results and written with the new, so a failure loses nothing."""
    folder = place.target and latest_results(place.target, place.kind)
    if folder is None or place.staging is None:
        return {}
    study, earlier = result.study, EarlierRounds(load_results(folder), place.staging)
    mean = pd.DataFrame(result.final.mean, columns=study.series.time_at(result.window.targets))
    tables = track_tables(earlier, study.calendars, mean)
    study.warn(*earlier.warnings)
    return tables
