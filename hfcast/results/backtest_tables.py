"""Scores a backtest, and lays it out as tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from hfcast.core.forecasts import Forecast, distributions_of
from hfcast.core.formatting import iso_times
from hfcast.core.long_tables import concatenate
from hfcast.core.names import BASE, Method
from hfcast.core.series_table import ResultTable
from hfcast.core.window import Window
from hfcast.engine.fit_record import FitRecord
from hfcast.engine.forecaster import Forecaster
from hfcast.engine.pretrained import unused_member_warnings
from hfcast.engine.scoring import Scoring, score_backtest, scorecard
from hfcast.engine.study import Study
from hfcast.engine.timing import timing_tables
from hfcast.evaluate.gap_ranking import gap_correlations, gap_ranking
from hfcast.evaluate.samples import test_sample
from hfcast.evaluate.score_warnings import observed_regressors
from hfcast.results.data_tables import history_table, preparation, series_table
from hfcast.results.demand_tables import lost_demand_table
from hfcast.results.fit_tables import fallback_warning, fit_tables, member_fallback_warnings
from hfcast.results.forecast_tables import (
    filled_table,
    fitted_table,
    forecasts_in_parts,
    negatives_warning,
)
from hfcast.results.screening_tables import screened_table, screening_warnings
from hfcast.results.temporal_scores import score_coarser_periods
from hfcast.results.temporal_tables import coarser_fallback_warnings, coarser_fits_table
from hfcast.results.weather_tables import weather_tables


@dataclass(frozen=True)
class Backtest:
    tables: dict[str, ResultTable]
    scoring: Scoring
    entries: dict[str, Any]  # for the manifest


def backtest_tables(
    study: Study,
    forecaster: Forecaster,
    windows: Sequence[Window],
    forecasts: Mapping[Method, Forecast],
    strict: bool,
) -> Backtest:
    series, evaluation, methods = study.series, study.plan.config.evaluation, list(forecasts)
    if study.plan.config.output.figures:
        forecaster.fitter.pool.begin_importing("hfcast.report.figures.drawing")
    if strict:  # stops before the scoring and the timing repeats
        fallback_warning(forecaster.record, strict)
    users = [name for name in study.plan.models if forecaster.record.observed_regressors(name)]
    study.warn(observed_regressors(users))
    study.warn(negatives_warning(series, forecasts))
    scoring = score_backtest(study, windows, forecasts)
    timings = timing_tables(forecaster, methods, windows)
    tables: dict[str, ResultTable] = {
        "forecasts": forecasts_in_parts(series, windows, forecasts, study.plan.config.bounds),
        "series": series_table(study.hierarchy),
        "metrics": scoring.tables["metrics"],
        "series_metrics": scoring.series_metrics,
        "losses": scoring.losses,
        **scoring.tables,
        **timings,
        "tests": concatenate(
            [part["tests"] for part in (scoring.tables, timings) if "tests" in part]
        ),
        "history": history_table(series, scoring.errors),
        "filled": filled_table(series, windows[0], forecasts),
        "fitted": fitted_table(series, windows[0], forecasts, scoring.overall),
    }
    if study.plan.config.temporal:
        tables |= score_coarser_periods(study, windows, forecasts)
    if (scoring.tables["metrics"]["sample"] == "fill").any():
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
        unhidden = Forecaster(study.plan, series, forecaster.fitter)
        bases = [method for method in methods if method.reconciliation == BASE]
        forecasts = unhidden.forecast(bases, windows, "Fitting with nothing hidden")
        if warning := fallback_warning(unhidden.record, strict=False):
            study.warn(f"With nothing hidden: {warning}")
        card = scorecard(study, test_sample(series, windows), distributions_of(forecasts))
        tables["unhidden_metrics"] = card.metrics
    fits = {
        name: fitted.fits
        for (name, window), fitted in forecaster.record.fits.items()
        if window == windows[0]
    }
    ranking = gap_ranking(
        scoring.tables["metrics"], tables.get("unhidden_metrics"), fits, scoring.rank_by
    )
    return tables | {"gap_ranking": ranking, "gap_correlations": gap_correlations(ranking)}


def ensemble_members(record: FitRecord) -> dict[str, list[dict[str, Any]]]:
    """Each ensemble's members at its latest origin, as `members` in a config would name them."""
    latest = sorted(record.rosters, key=lambda key: key[1].end)
    return {
        name: [member.model_dump(mode="json") for member in record.rosters[name, window]]
        for name, window in dict(latest).items()
    }


def closing_records(
    study: Study, forecaster: Forecaster, windows: Sequence[Window], strict: bool
) -> dict[str, pd.DataFrame]:
    """Returns the tables of data preparation and model fits, and adds their warnings to `study`.

    It must wait until every fit is done.
    """
    end, is_screened = windows[-1].ends[-1], study.plan.is_screened(*study.plan.models)
    prepared, warnings = preparation(study.series, end, is_screened)
    cache = forecaster.fitter.cache
    study.warn(
        *warnings,
        fallback_warning(forecaster.record, strict),
        *coarser_fallback_warnings(forecaster.coarser_records, study.series, end, strict),
        *forecaster.warnings,
        *member_fallback_warnings(forecaster.record),
        *unused_member_warnings(forecaster.record),
        cache.warning if cache else "",
    )
    screened = pd.DataFrame()
    if is_screened:
        screened = screened_table(study.series, end)
        study.warn(*screening_warnings(study.series, end))
    return {
        "prepared": prepared,
        "screened": screened,
        "lost_demand": lost_demand_table(study.series),
        **weather_tables(study, windows[-1].end),
        "temporal_fits": coarser_fits_table(forecaster.coarser_records),
        **fit_tables(forecaster.record, set(windows)),
    }
