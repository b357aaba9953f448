"""`hfcast forecast`: backtests the methods, then refits the winner on all the data."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hfcast.config.plan import Plan
from hfcast.core.errors import InputError, counted
from hfcast.core.methods import BASE, Method
from hfcast.core.names import metric_name
from hfcast.evaluate.windows import window_ending
from hfcast.experiment import forecast_records
from hfcast.experiment.backtest import Backtest, run_backtest
from hfcast.experiment.base_forecasts import BaseForecasts
from hfcast.experiment.forecaster import Forecaster
from hfcast.experiment.publish import destination
from hfcast.experiment.run import closing_records
from hfcast.experiment.settings import Settings
from hfcast.experiment.study import Study, check_regressors, checked_windows, open_study
from hfcast.results.store import Results


def forecast_future(
    name: str, plan: Plan, settings: Settings, frame: pd.DataFrame | None = None
) -> Results:
    plan = _with_benchmark_reconciled(plan)
    config, candidates = plan.config, _candidates(plan)
    with (
        destination("forecast", f"{name}-forecast", settings) as place,
        settings.fitter(config.seed) as fitter,
    ):
        study = open_study(name, plan, settings.listener, frame)
        series, windows = study.series, checked_windows(study)
        horizon = config.forecast.horizon or config.evaluation.horizon
        future = window_ending(len(series.panel.times), horizon, config.evaluation)
        forecaster = Forecaster(BaseForecasts(plan, series, fitter))
        behind = [
            model for method in candidates for model in forecaster.base.models_behind(method.model)
        ]
        check_regressors(study, behind, [future])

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
        reason = _reason(study, winner, candidates, backtest)
        selection = {
            **winner._asdict(),
            "label": winner.label,
            "horizon": horizon,
            "reason": reason,
        }
        return place.publish_study(study, tables, selection=selection, **backtest.entries)


def _with_benchmark_reconciled(plan: Plan) -> Plan:
    """The benchmark competes too, and must add up if it wins."""
    name = plan.benchmark.model
    if name not in plan.models:
        return plan
    return replace(
        plan, models=plan.models | {name: plan.models[name].model_copy(update={"reconcile": True})}
    )


def _candidates(plan: Plan) -> list[Method]:
    choice = plan.config.forecast
    methods = [method for method in plan.methods if choice.model in (None, method.model)]
    if choice.reconciliation is None:
        return [method for method in methods if method.reconciliation != BASE] or methods
    if matching := [method for method in methods if method.reconciliation == choice.reconciliation]:
        return matching
    raise InputError(
        f"forecast.model: '{choice.model}' has `reconcile: false`. Remove that, "
        "or forecast.reconciliation."
    )


def _reason(study: Study, winner: Method, candidates: list[Method], backtest: Backtest) -> str:
    scores, metric = backtest.scoring.overall, metric_name(backtest.scoring.rank_by)
    config = study.plan.config
    evidence = (
        f"over {counted(config.evaluation.origins, 'test window')} of "
        f"{counted(config.evaluation.horizon, 'period')}"
    )
    score = f"{scores.get(winner, np.nan):.4g}"
    if len(candidates) > 1:
        kind = "methods" if winner.reconciliation == BASE else "methods whose forecasts add up"
        text = f"it had the lowest {metric}, {score}, of the {len(candidates)} {kind}, {evidence}"
    else:
        is_named = config.forecast.model or config.forecast.reconciliation
        text = (
            f"{'you named it' if is_named else 'it is the only candidate'}. "
            f"Its {metric} was {score} {evidence}"
        )
    benchmark = study.plan.benchmark
    beside = (
        f" The benchmark, {benchmark.label}, scored {scores[benchmark]:.4g}."
        if benchmark in scores and benchmark.model != winner.model
        else ""
    )
    return f"The forecasts use {winner.label}, refitted on all the data, because {text}.{beside}"
