"""Scores a backtest's forecasts, and judges which method wins."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray
from hfcast.core.distribution import Distribution
from hfcast.core.forecasts import Forecast, distributions_of
from hfcast.core.long_tables import concatenate
from hfcast.core.names import ALL_LEVELS, BASE, Method, best_method
from hfcast.core.row_blocks import row_blocks
from hfcast.core.series_table import SeriesTable
from hfcast.core.window import Window
from hfcast.engine.study import Study
from hfcast.evaluate import score_warnings
from hfcast.evaluate.common_points import with_spreads_in_common
from hfcast.evaluate.error_distributions import (
    coverage_table,
    histogram_table,
    percentage_error_table,
)
from hfcast.evaluate.samples import Sample, columns_at, groupings, test_sample, training_sample
from hfcast.evaluate.scorecard import LOSS_METRICS, Scorecard, scored_levels, series_metrics
from hfcast.evaluate.scores import InSample, Scored, score
from hfcast.evaluate.significance.verdict import judge_levels


@dataclass(frozen=True)
class Scoring:
    """A backtest's tables of scores, and its verdicts on which methods are best."""

    tables: dict[str, pd.DataFrame]
    series_metrics: SeriesTable
    losses: SeriesTable
    verdicts: list[dict[str, Any]]
    rank_by: str
    overall: dict[Method, float]  # the ranking metric over all series
    errors: FloatArray  # (series,) the ranking metric of the best method


def score_backtest(
    study: Study, windows: Sequence[Window], forecasts: Mapping[Method, Forecast]
) -> Scoring:
    """Scores the tests, the fitted values and any hidden periods, and tests the differences."""
    evaluation, hierarchy = study.plan.config.evaluation, study.hierarchy
    distributions, warning = with_spreads_in_common(distributions_of(forecasts))
    study.warn(warning)
    sample = _where_all_forecast(test_sample(study.series, windows), distributions.values())
    test = scorecard(study, sample, distributions, (*LOSS_METRICS, evaluation.rank_by))
    overall = test.metrics[test.metrics["level"] == ALL_LEVELS]
    rank_by = _ranking_metric(study, overall)
    study.warn(*_score_warnings(study, sample, windows[0], overall))

    unseen, cards = [(test, {method: each.mean for method, each in forecasts.items()})], [test]
    # A very large run keeps only the latest fitted values, and the ledger none.
    length = max(forecast.fitted.shape[1] for forecast in forecasts.values())
    if length:
        fitted = {method: _padded(each.fitted, length) for method, each in forecasts.items()}
        kept = replace(windows[0], start=windows[0].end - length)
        cards.insert(0, _in_sample(study, kept, fitted, hidden=False)[0])
    if fills := _fills(study, windows[0], forecasts):
        unseen.append(_in_sample(study, windows[0], fills, hidden=True))
        cards.append(unseen[-1][0])

    losses = test.losses(rank_by)
    overlap = math.ceil(evaluation.horizon / evaluation.origin_step)
    judged, verdicts = judge_levels(
        list(forecasts),
        losses,
        test.metrics,
        hierarchy.groups,
        rank_by,
        overlap,
        study.plan.config.seed,
    )
    grid = study.series.panel.times
    tables = {
        "metrics": concatenate([card.metrics for card in cards]),
        "breakdown": concatenate(
            [card.breakdown(groupings(card.sample, grid), rank_by) for card, _ in unseen]
        ),
        "histograms": concatenate(
            [histogram_table(card.sample, scored) for card, scored in unseen]
        ),
        "percentage_errors": concatenate(
            [percentage_error_table(card.sample, scored) for card, scored in unseen]
        ),
        "coverage": coverage_table(sample, distributions, hierarchy.groups, evaluation.intervals),
        **judged,
    }
    scores = dict(zip(forecasts, overall[rank_by], strict=True))
    errors = test.scores[best_method(scores)].by_series[rank_by]
    by_series = series_metrics(cards), test.losses_table(rank_by)
    return Scoring(tables, *by_series, verdicts, rank_by, scores, errors)


def scorecard(
    study: Study, sample: Sample, forecasts: Mapping[Method, Scored], by_origin: Sequence[str] = ()
) -> Scorecard:
    """Scores every method on a sample. `by_origin` names the metrics to keep for each origin."""
    levels, bounds = scored_levels(study.hierarchy), study.plan.config.bounds
    blocks = row_blocks(*sample.actual.shape)
    task = "Scoring the forecasts" if sample.name == "test" else "Scoring the fitted values"
    every = study.listener.each(task, blocks * len(forecasts))
    scores = {
        method: score(sample, forecast, islice(every, len(blocks)), levels, bounds, by_origin)
        for method, forecast in forecasts.items()
    }
    next(every, None)
    return Scorecard(sample, study.hierarchy, scores, study.plan.benchmark)


def _score_warnings(
    study: Study, sample: Sample, first: Window, overall: pd.DataFrame
) -> list[str]:
    series = study.series
    history, names = series.actuals[:, first.start : first.end], study.hierarchy.names
    if series.is_launched.any() and not series.is_launched.all():  # those are bound to lack scores
        rows = np.flatnonzero(~series.is_launched)
        sample, history, names = sample[rows], history[rows], [names[row] for row in rows]
    return [
        *score_warnings.undefined_scores(sample, names),
        *score_warnings.unsafe_mape(
            history, sample, names, series.panel.frequency.periods, overall
        ),
    ]


def _where_all_forecast(sample: Sample, forecasts: Iterable[Distribution]) -> Sample:
    """Blanks the points that some method did not forecast, so that all are scored alike.

    The ledger has no forecast of a new series.
    """
    for forecast in forecasts:
        is_missing = np.isnan(forecast.mean)
        if is_missing.any():
            sample = replace(sample, actual=np.where(is_missing, np.nan, sample.actual))
    return sample


def _padded(fitted: FloatArray, length: int) -> FloatArray:
    lacking = length - fitted.shape[1]
    return np.pad(fitted, [(0, 0), (lacking, 0)], constant_values=np.nan) if lacking else fitted


def _ranking_metric(study: Study, overall: pd.DataFrame) -> str:
    wanted = study.plan.config.evaluation.rank_by
    if overall[wanted].notna().any():
        return wanted
    study.warn(
        f"{wanted} is undefined for every series, so the methods are ranked by mae, the average "
        "miss. To rank by another score, set evaluation.rank_by."
    )
    return "mae"


def _in_sample(
    study: Study, window: Window, estimates: Mapping[Method, FloatArray], hidden: bool
) -> tuple[Scorecard, dict[Method, FloatArray]]:
    """Scores fitted or filled values, and returns the scorecard and the values scored."""
    sample = training_sample(study.series, window, hidden)
    chosen = np.flatnonzero(study.series.hidden[window.start : window.end] == hidden)
    scored = {method: columns_at(values, chosen) for method, values in estimates.items()}
    forecasts = {method: InSample(values, sample.actual) for method, values in scored.items()}
    return scorecard(study, sample, forecasts), scored


def _fills(
    study: Study, window: Window, forecasts: Mapping[Method, Forecast]
) -> dict[Method, FloatArray]:
    """Returns each method's estimates of the values that `evaluation.hide` withheld.

    They are those of `data.fill`, or the model's own if that is `none`.
    """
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
