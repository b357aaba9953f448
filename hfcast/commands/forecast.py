"""`hfcast forecast`: backtests the methods, then refits the winner on all the data."""

import time
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from hfcast.commands.choice import ChosenMethod, explain_choice
from hfcast.commands.override_file import open_overrides, write_sheets
from hfcast.commands.publish import Destination, destination
from hfcast.commands.round_tables import RoundTables
from hfcast.commands.settings import Settings
from hfcast.config.plan import Plan
from hfcast.core.forecasts import Forecast
from hfcast.core.names import Method
from hfcast.core.window import Window
from hfcast.engine.backtest import RollingBacktest, run_backtest
from hfcast.engine.forecaster import Forecaster
from hfcast.engine.future_forecast import FutureForecast, adjusted
from hfcast.engine.future_regressors import check_scenarios, withhold_unknown_regressors
from hfcast.engine.inheritance import ledger_settings
from hfcast.engine.ledger import Ledger
from hfcast.engine.pretrained import with_weights
from hfcast.engine.selection import (
    able_to_forecast,
    allowed_methods,
    choose_method,
    in_step_with_the_future,
    plan_for_forecasting,
    short_tests_warning,
    with_enough_origins,
    without_unfinished_tests,
)
from hfcast.engine.study import Study, checked_windows, open_study
from hfcast.engine.summarising import check_summaries
from hfcast.engine.temporal_forecaster import forecaster_for
from hfcast.engine.windows import window_ending
from hfcast.reconcile.adjusting import place_adjustments
from hfcast.results.backtest_tables import (
    backtest_tables,
    ensemble_members,
)
from hfcast.results.ledger_file import write_ledger
from hfcast.results.store import Results
from hfcast.results.summary_tables import summary_table
from hfcast.results.temporal_tables import begun_periods
from hfcast.workers.fitter import Fitter


@dataclass(frozen=True)
class Round:
    """One forecast to be made: its data, and the ledger that it starts from."""

    study: Study
    windows: list[Window]  # of the backtest
    future: Window
    ledger: Ledger


def forecast(plan: Plan, settings: Settings) -> Results:
    with forecast_folder(plan, settings) as place:
        return publish_round(open_round(plan, settings), place, settings)


def forecast_folder(plan: Plan, settings: Settings) -> AbstractContextManager[Destination]:
    return destination("forecast", f"{plan.name}-forecast", settings)


def open_round(plan: Plan, settings: Settings) -> Round:
    """Loads and checks the data, and returns a forecast job with an empty ledger."""
    plan = plan_for_forecasting(plan)
    allowed_methods(plan)  # a mistake there needs no data
    plan = with_weights(plan, settings.listener)
    study, config = open_study(plan, settings.listener), plan.config
    horizon = config.forecast.horizon or config.evaluation.horizon
    future = window_ending(len(study.series.panel.times), horizon, config.evaluation)
    study = withhold_unknown_regressors(study, future)
    ledger = Ledger(study.hierarchy.names, settings=ledger_settings(study))
    study, unused = in_step_with_the_future(study)
    study = without_unfinished_tests(with_enough_origins(study, unused))
    windows = checked_windows(study, unused)
    study.warn(short_tests_warning(study, windows))
    check_summaries(study, windows, future)
    check_scenarios(study, future)
    return Round(study, windows, future, ledger)


def publish_round(job: Round, place: Destination, settings: Settings, **entries: Any) -> Results:
    """Tests the methods, chooses one, forecasts with it, and writes the folder."""
    study, future = job.study, job.future
    overrides = open_overrides(study, place)
    wanted = [*study.plan.config.forecast.adjustments, *overrides.entries]
    adjustments, lapsed = place_adjustments(wanted, study.series, future)

    fitter = Fitter(settings.pool, settings.cache, settings.listener)
    forecaster = forecaster_for(study.plan, study.series, fitter, job.ledger)
    chosen = _test_and_choose(job, forecaster, settings.strict)

    refits = _refit(job, forecaster, chosen.method)
    result = adjusted(study, forecaster, chosen.method, future, refits[chosen.method], adjustments)
    demand = forecaster.demand(chosen.method.model, future)
    _keep_summaries(job, result)

    layout = RoundTables(result, chosen, forecaster, adjustments, demand)
    study.warn(*layout.warnings(), *lapsed)
    tables = layout.for_folder(job.ledger, job.windows, refits, place, settings.strict)
    write_sheets(result, overrides, place)
    if place.staging is not None:
        entries["ledger"] = _save_ledger(job, forecaster, layout.for_ledger(), place.staging)
    entries["selection"] = _selection(job, chosen)
    entries["ensembles"] = ensemble_members(forecaster.record)
    return place.publish_study(study, tables, **entries, **chosen.backtest.entries)


def _test_and_choose(job: Round, forecaster: Forecaster, strict: bool) -> ChosenMethod:
    """Backtests the methods and picks one. The tests' fitted values are let go, to spare memory."""
    study, windows = job.study, job.windows
    candidates = able_to_forecast(study, forecaster, allowed_methods(study.plan), job.future)
    tests = RollingBacktest(study, job.ledger)
    if job.ledger.inherited:
        forecasts = tests.recall(forecaster, windows)
    else:
        forecasts = run_backtest(study, forecaster, windows)
        tests.enter(windows, forecasts)
    backtest = backtest_tables(study, forecaster, windows, forecasts, strict)
    winner = choose_method(study, candidates, backtest.scoring)
    found = tests.summaries(forecaster, winner, windows, forecasts[winner])
    summaries = summary_table(study, winner, windows, found, forecasts[winner].mean)
    return ChosenMethod(winner, candidates, backtest, summaries)


def _refit(job: Round, forecaster: Forecaster, winner: Method) -> dict[Method, Forecast]:
    """Forecasts from all the data with the winner.

    If a later update will score this origin, it also forecasts with the methods that share the
    winner's fits.
    """
    plan, tests = job.study.plan, RollingBacktest(job.study, job.ledger)
    fitted, is_due = set(plan.models_behind(winner.model)), tests.is_due(job.future)
    alike = [each for each in plan.methods if fitted.issuperset(plan.models_behind(each.model))]
    forecasts = forecaster.forecast(
        alike if is_due else [winner],
        [job.future],
        "Refitting on all the data",
        joint=plan.config.output.paths > 0,
    )
    if is_due:
        tests.enter([job.future], forecasts)
    return forecasts


def _keep_summaries(job: Round, result: FutureForecast) -> None:
    """Saves the forecasts of `summaries`, such as monthly peaks, if an update will score them."""
    tests, future = RollingBacktest(job.study, job.ledger), job.future
    if tests.is_due(future) and future.horizon == job.study.plan.config.evaluation.horizon:
        tests.enter_summaries(result.method, future.end, result.unadjusted_summaries)


def _save_ledger(
    job: Round, forecaster: Forecaster, published: dict[str, pd.DataFrame], folder: Path
) -> dict[str, Any]:
    """Writes what the next update starts from, and returns the manifest's entry for it."""
    job.ledger.published = published
    job.ledger.seconds = forecaster.record.seconds_at(job.future) or job.ledger.seconds
    job.ledger.made = job.ledger.made or time.time()
    job.ledger.take_outcomes(job.study.series)
    return write_ledger(job.ledger, folder)


def _selection(job: Round, chosen: ChosenMethod) -> dict[str, Any]:
    """Returns the manifest's entry for the method that was chosen."""
    method = chosen.method
    return {
        **method._asdict(),
        "label": method.label,
        "horizon": job.future.horizon,
        "reason": explain_choice(job.study, method, chosen.candidates, chosen.backtest.scoring),
        "begun": begun_periods(job.study.calendars, job.future),
    }
