"""`hfcast forecast`: backtests the methods, then refits the winner on all the data."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from hfcast.checks.finding import Subject
from hfcast.commands.choice import explain_choice
from hfcast.commands.override_file import open_overrides, write_sheets
from hfcast.commands.publish import Destination, destination
from hfcast.commands.settings import Settings
from hfcast.config.plan import Plan
from hfcast.core.forecasts import Forecast
from hfcast.core.long_tables import Axes, concatenate, leading, long_table
from hfcast.core.names import BASE, Method
from hfcast.core.series_table import ResultTable
from hfcast.core.window import Window
from hfcast.engine.backtest import RollingBacktest, run_backtest
from hfcast.engine.driven_fits import DrivenDemand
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
    with_enough_origins,
    without_unfinished_tests,
)
from hfcast.engine.study import Study, checked_windows, open_study
from hfcast.engine.summarising import check_summaries, headline_figures
from hfcast.engine.temporal_forecaster import forecaster_for
from hfcast.engine.timing import timing_tables
from hfcast.engine.windows import window_ending
from hfcast.reconcile.adjusting import Placed, place_adjustments
from hfcast.results.adjustment_tables import adjustments_table, far_overrides, mistaken_totals
from hfcast.results.backtest_tables import (
    Backtest,
    backtest_tables,
    closing_records,
    ensemble_members,
)
from hfcast.results.check_tables import check_tables
from hfcast.results.demand_tables import driven_part, effects_table, launches_table
from hfcast.results.driver_tables import driver_tables
from hfcast.results.forecast_changes import DRIVEN, Parts
from hfcast.results.forecast_tables import (
    filled_table,
    fitted_table,
    negatives_warning,
    paths_table,
)
from hfcast.results.future_tables import future_tables
from hfcast.results.ledger_file import UnreadableLedgerError, read_ledger, write_ledger
from hfcast.results.store import Results
from hfcast.results.summary_tables import headline_table, summary_scores, summary_table
from hfcast.results.temporal_tables import begun_periods, future_period_warnings
from hfcast.results.track_record import EarlierRounds
from hfcast.results.track_tables import track_tables
from hfcast.results.worklist import worklist
from hfcast.workers.fitter import Fitter

_SCENARIO_TABLES = ("scenarios", "temporal_scenarios", "summary_scenarios")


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
    """Loads the data, and starts an empty ledger."""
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
    candidates = able_to_forecast(study, forecaster, allowed_methods(study.plan), future)
    tests = _test(job, forecaster)
    backtest = backtest_tables(study, forecaster, job.windows, tests, settings.strict)
    winner = choose_method(study, candidates, backtest.scoring)
    tested = _tested_summaries(job, forecaster, winner, tests[winner])
    del tests  # their fitted values would add to the peak of memory
    forecasts = _refit(job, forecaster, winner)
    result = adjusted(study, forecaster, winner, future, forecasts[winner], adjustments)
    study.warn(*_warnings(result, adjustments), *lapsed)
    demand = forecaster.demand(winner.model, future)
    _keep_summaries(job, result)
    published = _published(result, adjustments)
    tables = _tables(result, forecaster, job.ledger, backtest, adjustments, demand) | published
    if job.ledger.inherited:  # the tests' fits are long gone, so these are of today's
        tables["timings"] = timing_tables(forecaster, list(forecasts), [future])["timings"]
        tables["filled"] = filled_table(study.series, future, forecasts)
        tables["fitted"] = fitted_table(study.series, future, forecasts, backtest.scoring.overall)
    tables |= closing_records(study, forecaster, [*job.windows, future], settings.strict)
    tables |= (tracked := _track_record(place, result, demand))
    tables["worklist"] = worklist(
        study.series, result.final.mean, _scores(backtest, winner), tables
    )
    write_sheets(result, overrides, place)
    samples = {"test": tested, "track": tracked.get("summary_track_record", pd.DataFrame())}
    tables |= {"summary_backtest": tested, "summary_scores": summary_scores(samples)}
    if place.staging is not None:
        job.ledger.published = published | _driven_table(result, demand)
        job.ledger.seconds = forecaster.record.seconds_at(future) or job.ledger.seconds
        job.ledger.take_outcomes(study.series)
        entries["ledger"] = write_ledger(job.ledger, place.staging)
    entries["selection"] = {
        **winner._asdict(),
        "label": winner.label,
        "horizon": future.horizon,
        "reason": explain_choice(study, winner, candidates, backtest.scoring),
        "begun": begun_periods(study.calendars, future),
    }
    entries["ensembles"] = ensemble_members(forecaster.record)
    return place.publish_study(study, tables, **entries, **backtest.entries)


def _test(job: Round, forecaster: Forecaster) -> dict[Method, Forecast]:
    tests = RollingBacktest(job.study, job.ledger)
    if job.ledger.inherited:
        return tests.recall(forecaster, job.windows)
    forecasts = run_backtest(job.study, forecaster, job.windows)
    tests.enter(job.windows, forecasts)
    return forecasts


def _tested_summaries(
    job: Round, forecaster: Forecaster, method: Method, tests: Forecast
) -> pd.DataFrame:
    found = RollingBacktest(job.study, job.ledger).summaries(forecaster, method, job.windows, tests)
    return summary_table(job.study, method, job.windows, found, tests.mean)


def _keep_summaries(job: Round, result: FutureForecast) -> None:
    """If this origin will be a test, and one with the same periods."""
    tests, future = RollingBacktest(job.study, job.ledger), job.future
    if tests.is_due(future) and future.horizon == job.study.plan.config.evaluation.horizon:
        tests.enter_summaries(result.method, future.end, result.unadjusted_summaries)


def _refit(job: Round, forecaster: Forecaster, winner: Method) -> dict[Method, Forecast]:
    """If this origin will be a test, the methods that need no other fit are forecast too."""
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


def _published(result: FutureForecast, adjustments: Sequence[Placed]) -> dict[str, pd.DataFrame]:
    """The tables that the next round's track record takes in."""
    means = result.unadjusted.mean, result.final.mean
    changes = adjustments_table(adjustments, result.study.series, result.window, *means)
    return future_tables(result) | {"adjustments": changes}


def _tables(
    result: FutureForecast,
    forecaster: Forecaster,
    ledger: Ledger,
    backtest: Backtest,
    adjustments: Sequence[Placed],
    demand: DrivenDemand | None,
) -> dict[str, ResultTable]:
    study, winner, future, mean = result.study, result.method, result.window, result.final.mean
    training, paths = forecaster.training(winner.model, future), study.plan.config.output.paths
    regressors = forecaster.record.regressors_of(winner.model)
    guesses = forecaster.launcher.guesses(future.end, future.horizon)
    known = regressors, ledger, demand.effects if demand else (), guesses
    subject = Subject(study.series, winner, result.unadjusted.distribution, *known)
    return backtest.tables | {
        **check_tables(subject, forecaster.record, future, _scores(backtest, winner)),
        **_scenarios(study, forecaster, winner, future, adjustments),
        **driver_tables(forecaster.record, winner.model, future, training, demand, mean),
        "effects": effects_table(study.hierarchy, demand),
        "launches": launches_table(study.series, guesses, mean),
        "headline": headline_table(study, headline_figures(study, future, result.final)),
        "backtest": backtest.tables["forecasts"],
        "temporal_backtest": backtest.tables.get("temporal_forecasts", pd.DataFrame()),
        "paths": paths_table(study.series, [future], {winner: result.final}, paths),
    }


def _scores(backtest: Backtest, method: Method) -> pd.DataFrame:
    return backtest.scoring.series_metrics.select({"sample": "test", **method._asdict()})


def _driven_table(result: FutureForecast, demand: DrivenDemand | None) -> dict[str, pd.DataFrame]:
    """What the next round needs, to tell a change of prices from other news."""
    if demand is None:
        return {}
    series = result.study.series
    times = {"time": series.time_at(result.window.targets)}
    axes: Axes = [{"origin": series.panel.times[-1:]}, {"series": series.hierarchy.names}, times]
    return {DRIVEN: long_table(axes, {DRIVEN: driven_part(demand, result.unadjusted.mean)})}


def _warnings(result: FutureForecast, adjustments: Sequence[Placed]) -> Iterator[str]:
    study = result.study
    has_sums = study.hierarchy.size > 1 or study.plan.config.temporal
    if result.method.reconciliation == BASE and has_sums:
        yield "These forecasts are not reconciled, so they may not add up."
    if warning := negatives_warning(study.series, {result.method: result.final}):
        yield f"In the future periods: {warning}"
    yield from future_period_warnings(study.calendars, result.window)
    yield from mistaken_totals(adjustments, result.unadjusted.mean)
    yield from far_overrides(adjustments, result.unadjusted.mean)


def _scenarios(
    study: Study,
    forecaster: Forecaster,
    method: Method,
    future: Window,
    adjustments: Sequence[Placed],
) -> dict[str, pd.DataFrame]:
    tables: dict[str, list[pd.DataFrame]] = {name: [] for name in _SCENARIO_TABLES}
    used = forecaster.record.regressors_of(method.model)
    for name, changes in study.plan.config.forecast.scenarios.items():
        for regressor in (each for each in changes if each not in used):
            study.warn(f"Scenario '{name}': {method.label} makes no use of '{regressor}'.")
        window = replace(future, scenario=name)
        own = forecaster.forecast([method], [window], f"Scenario {name}")[method]
        result = adjusted(study, forecaster, method, window, own, adjustments)
        for parts, table in zip(tables.values(), future_tables(result).values(), strict=True):
            if len(table):
                parts.append(leading(table.assign(scenario=name), "scenario"))
    return {key: concatenate(parts) for key, parts in tables.items()}


def _track_record(
    place: Destination, result: FutureForecast, demand: DrivenDemand | None
) -> dict[str, pd.DataFrame]:
    """It is read from the last results and written with the new, so a failure loses nothing."""
    if place.staging is None or (last := place.last_results()) is None:
        return {}
    ledger = Ledger([])
    with suppress(UnreadableLedgerError):  # the tables' own files then serve
        ledger = read_ledger(last, with_accounts=False)
    study, earlier = result.study, EarlierRounds(last, ledger)
    times, unadjusted = study.series.time_at(result.window.targets), result.unadjusted.mean
    means = result.final.mean, unadjusted, driven_part(demand, unadjusted)
    tables = track_tables(
        earlier, study, Parts(*(pd.DataFrame(each, columns=times) for each in means))
    )
    study.warn(*earlier.warnings)
    return tables
