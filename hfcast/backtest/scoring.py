"""Scores a backtest's forecasts, and judges which method wins."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from hfcast.backtest.study import Study
from hfcast.core.arrays import FloatArray
from hfcast.core.distribution import Distribution, Forecast, distributions_of
from hfcast.core.long_tables import concatenate
from hfcast.core.names import ALL_LEVELS, BASE, Method, best_method
from hfcast.core.window import Window
from hfcast.evaluate import cautions
from hfcast.evaluate.error_distributions import coverage_table, histogram_table
from hfcast.evaluate.samples import Sample, groupings, test_sample, training_sample
from hfcast.evaluate.scorecard import Scorecard, in_sample_forecast, score, scored_levels
from hfcast.evaluate.significance.verdict import judge_levels


@dataclass(frozen=True)
class Scoring:
    tables: dict[str, pd.DataFrame]
    verdicts: list[dict[str, Any]]
    rank_by: str
    overall: dict[Method, float]  # the ranking metric over all series
    errors: FloatArray  # (series,) the ranking metric of the best method


def score_backtest(
    study: Study, windows: Sequence[Window], forecasts: Mapping[Method, Forecast]
) -> Scoring:
    evaluation, hierarchy = study.plan.config.evaluation, study.hierarchy
    sample = test_sample(study.series, windows)
    distributions = distributions_of(forecasts)
    test = scorecard(study, sample, distributions)
    test_metrics = test.metrics()
    overall = test_metrics[test_metrics["level"] == ALL_LEVELS]
    rank_by = _ranking_metric(study, overall)
    history = study.series.actuals[:, windows[0].start : windows[0].end]
    study.warn(*cautions.undefined_scores(sample, hierarchy.names))
    study.warn(
        *cautions.unsafe_mape(
            history, sample, hierarchy.names, study.series.panel.frequency.periods, overall
        )
    )

    unseen, cards = [(test, distributions)], [test]
    if windows[0].length:
        fitted = {method: forecast.fitted for method, forecast in forecasts.items()}
        # A very large run keeps only the latest fitted values.
        kept = replace(windows[0], start=windows[0].end - next(iter(fitted.values())).shape[1])
        cards.insert(0, _in_sample(study, kept, fitted, hidden=False)[0])
    if fills := _fills(study, windows[0], forecasts):
        unseen.append(_in_sample(study, windows[0], fills, hidden=True))
        cards.append(unseen[-1][0])

    losses = test.losses(rank_by)
    overlap = math.ceil(evaluation.horizon / evaluation.origin_step)
    judged, verdicts = judge_levels(
        list(forecasts),
        losses,
        test_metrics,
        hierarchy.groups,
        rank_by,
        overlap,
        study.plan.config.seed,
    )
    grid = study.series.panel.times
    tables = {
        "metrics": concatenate([card.metrics() for card in cards]),
        "series_metrics": concatenate([card.series_metrics() for card in cards]),
        "losses": test.losses_table(rank_by),
        "breakdown": concatenate(
            [card.breakdown(groupings(card.sample, grid), rank_by) for card, _ in unseen]
        ),
        "histograms": concatenate(
            [histogram_table(card.sample, scored) for card, scored in unseen]
        ),
        "coverage": coverage_table(sample, distributions, hierarchy.groups, evaluation.intervals),
        **judged,
    }
    scores = dict(zip(forecasts, overall[rank_by], strict=True))
    best = best_method(scores)
    return Scoring(tables, verdicts, rank_by, scores, test.scores[best].by_series[rank_by])


def scorecard(study: Study, sample: Sample, forecasts: Mapping[Method, Distribution]) -> Scorecard:
    levels, intervals = scored_levels(study.hierarchy), study.plan.config.evaluation.intervals
    scores = {
        method: score(sample, forecast, levels, intervals) for method, forecast in forecasts.items()
    }
    return Scorecard(sample, study.hierarchy, scores, study.plan.benchmark)


def _ranking_metric(study: Study, overall: pd.DataFrame) -> str:
    wanted = study.plan.config.evaluation.rank_by
    if overall[wanted].notna().any():
        return wanted
    study.warn(f"{wanted} is undefined for every series, so the methods are ranked by mae.")
    return "mae"


def _in_sample(
    study: Study, window: Window, estimates: Mapping[Method, FloatArray], hidden: bool
) -> tuple[Scorecard, dict[Method, Distribution]]:
    sample = training_sample(study.series, window, hidden)
    chosen = study.series.hidden[window.start : window.end] == hidden
    forecasts = {
        method: in_sample_forecast(values if chosen.all() else values[:, chosen], sample.actual)
        for method, values in estimates.items()
    }
    return scorecard(study, sample, forecasts), forecasts


def _fills(
    study: Study, window: Window, forecasts: Mapping[Method, Forecast]
) -> dict[Method, FloatArray]:
    """What each model took the hidden values to be: its own estimates, or those of `data.fill`."""
    if not study.series.hidden[window.start : window.end].any():
        return {}
    if study.plan.config.data.fill == "none":
        return {
            method: forecast.filled
            for method, forecast in forecasts.items()
            if forecast.filled is not None
        }
    prepared = study.series.roll_up(study.series.leaves_at(window.end).values)[:, window.start :]
    return {method: prepared for method in forecasts if method.reconciliation == BASE}
