"""Evaluates a study's methods on held-out data."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from hfcast.core.methods import BASE, Method
from hfcast.core.tables import concatenate
from hfcast.core.times import iso_times
from hfcast.core.window import Window
from hfcast.evaluate.cautions import observed_regressors
from hfcast.evaluate.gaps import gap_correlations, gap_ranking
from hfcast.evaluate.samples import test_sample
from hfcast.experiment import data_records, fit_records, forecast_records
from hfcast.experiment.base_forecasts import BaseForecasts
from hfcast.experiment.forecaster import Forecaster
from hfcast.experiment.scoring import Scoring, score_backtest, scorecard
from hfcast.experiment.study import Study
from hfcast.experiment.timing import timing_tables


@dataclass(frozen=True)
class Backtest:
    tables: dict[str, pd.DataFrame]
    scoring: Scoring
    entries: dict[str, Any]  # for the manifest


def run_backtest(
    study: Study, forecaster: Forecaster, windows: Sequence[Window], strict: bool
) -> Backtest:
    series, evaluation = study.series, study.plan.config.evaluation
    study.warn(*data_records.lifetime_warnings(series))
    methods = _feasible_methods(study, forecaster.base, windows[0])
    forecaster.fit(methods, windows, "Fitting")
    if study.plan.config.output.figures:
        forecaster.base.fitter.pool.begin_importing("hfcast.report.figures.drawing")
    forecasts = forecaster.forecasts(methods, windows)
    if strict:  # stops before the scoring and the timing repeats
        fit_records.fallback_warning(forecaster.base, strict)
    users = [name for name, model in study.plan.models.items() if model.regressor_names()]
    study.warn(observed_regressors(users))
    study.warn(forecast_records.negatives_warning(series, forecasts))
    scoring = score_backtest(study, windows, forecasts)
    timings = timing_tables(forecaster, methods, windows)
    tables = {
        "forecasts": forecast_records.forecast_table(
            series, windows, forecasts, evaluation.intervals
        ),
        "series": data_records.series_table(study.hierarchy),
        **scoring.tables,
        **timings,
        "tests": concatenate(
            [part["tests"] for part in (scoring.tables, timings) if "tests" in part]
        ),
        "history": data_records.history_table(series, scoring.errors),
        "paths": forecast_records.paths_table(series, windows, forecasts),
        "filled": forecast_records.filled_table(series, windows[0], forecasts),
    }
    if (tables["metrics"]["sample"] == "fill").any():
        tables |= _gap_tables(study, forecaster, methods, windows, scoring)
    origins = series.time_at(np.array([end - 1 for window in windows for end in window.ends]))
    described = {
        "origins": iso_times(origins),
        "horizon": evaluation.horizon,
        "step": evaluation.origin_step,
        "intervals": list(evaluation.intervals),
        "benchmark": evaluation.benchmark if study.plan.benchmark in forecasts else None,
        "rank_by": scoring.rank_by,
    }
    return Backtest(tables, scoring, {"evaluation": described, "verdicts": scoring.verdicts})


def _feasible_methods(study: Study, base: BaseForecasts, first: Window) -> list[Method]:
    methods = study.plan.methods
    if first.length >= 2:
        return methods
    kept = [
        method for method in methods if set(base.models_behind(method.model)) <= set(base.supplied)
    ]
    if study.plan.benchmark not in kept:
        study.warn("There is no history to fit the benchmark on, so skill is undefined.")
    return kept


def _gap_tables(
    study: Study,
    forecaster: Forecaster,
    methods: Sequence[Method],
    windows: Sequence[Window],
    scoring: Scoring,
) -> dict[str, pd.DataFrame]:
    tables = {}
    rule = study.plan.config.evaluation.hide
    if rule is not None and rule.compare_unhidden:
        series = replace(study.series, hidden=np.zeros_like(study.series.hidden))
        unhidden = Forecaster(BaseForecasts(study.plan, series, forecaster.base.fitter))
        bases = [method for method in methods if method.reconciliation == BASE]
        unhidden.fit(bases, windows, "Fitting with nothing hidden")
        if warning := fit_records.fallback_warning(unhidden.base, strict=False):
            study.warn(f"With nothing hidden: {warning}")
        card = scorecard(study, test_sample(series, windows), unhidden.forecasts(bases, windows))
        tables["unhidden_metrics"] = card.metrics()
    fits = {
        name: fitted.fits
        for (name, window), fitted in forecaster.base.fits.items()
        if window == windows[0]
    }
    ranking = gap_ranking(
        scoring.tables["metrics"], tables.get("unhidden_metrics"), fits, scoring.rank_by
    )
    return tables | {"gap_ranking": ranking, "gap_correlations": gap_correlations(ranking)}
