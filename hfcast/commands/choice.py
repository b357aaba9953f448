"""The method that a forecast uses, and why."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from hfcast.core.errors import counted
from hfcast.core.formatting import metric_form, number_texts
from hfcast.core.names import Method, best_method, metric_name
from hfcast.engine.scoring import Scoring
from hfcast.engine.study import Study
from hfcast.report.plain_names import with_label
from hfcast.results.backtest_tables import Backtest


@dataclass(frozen=True)
class ChosenMethod:
    """The method to forecast with, and the tests that chose it."""

    method: Method
    candidates: list[Method]
    backtest: Backtest
    summaries: pd.DataFrame  # its peaks and sums in the tests

    @cached_property
    def scores(self) -> pd.DataFrame:
        """The chosen method's backtest metrics, with a row for each series."""
        among = {"sample": "test", **self.method._asdict()}
        return self.backtest.scoring.series_metrics.select(among)


def explain_choice(study: Study, winner: Method, candidates: list[Method], scoring: Scoring) -> str:
    scores = {method: scoring.overall.get(method, np.nan) for method in candidates}
    config, benchmark, lowest = study.plan.config, study.plan.benchmark, best_method(scores)
    rank_by, overall = scoring.rank_by, scoring.overall
    score, lowest_score, benchmarks_score = number_texts(
        [overall.get(method, np.nan) for method in (winner, lowest, benchmark)],
        metric_form(rank_by),
    )
    metric = metric_name(rank_by)
    windows = counted(config.evaluation.origins, "test window")
    evidence = f"{windows} of {counted(config.evaluation.horizon, 'period')}"
    if len(scores) == 1:
        is_named = config.forecast.model or config.forecast.reconciliation
        why = "you named it" if is_named else "it is the only candidate"
        text = f"because {why}. Its {metric} was {score} over {evidence}"
    elif winner == lowest:
        text = f"because it had the lowest {metric}, {score}, over {evidence}"
    else:
        text = (
            f"since no test has rejected it. Its {metric} was {score} over {evidence}. "
            f"{lowest.label} scored {lowest_score}, but that may be luck; "
            f"to use it anyway, set forecast.model to {lowest.model}"
        )
    is_news = benchmark in overall and benchmark.model not in (winner.model, lowest.model)
    beside = f" The benchmark, {benchmark.label}, scored {benchmarks_score}." if is_news else ""
    return f"The forecasts use {with_label(winner)}, refitted on all the data, {text}.{beside}"
