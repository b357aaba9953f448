"""Scores methods on one sample, by series, origin and level, and makes the tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray, IntArray, defined_mean, divide
from hfcast.core.distribution import Distribution
from hfcast.core.long_tables import Axes, concatenate, leading, long_table, method_axis, stack
from hfcast.core.names import ALL_LEVELS, Method
from hfcast.evaluate.metrics import (
    POOLED_OVER_A_LEVEL,
    WITH_SKILL,
    additive_losses,
    loss_metric,
    metrics_from,
    pointwise_terms,
)
from hfcast.evaluate.samples import Sample
from hfcast.hierarchy.summing import Hierarchy

LOSS_METRICS = ("mae", "mase", "crps")  # kept by series and origin, with the ranking metric
_BREAKDOWN_METRICS = ("me", "mae", "rmse", "mape", "wmape", "mase", "crps")
_MOST_BREAKDOWN_ROWS = 2_000_000


@dataclass(frozen=True)
class Scores:
    by_series: dict[str, FloatArray]  # metric: (series,)
    by_origin: dict[str, FloatArray]  # metric: (series, origin)
    losses: dict[str, FloatArray]  # metric: (series, origin), whose mean is the series' score
    totals: dict[str, FloatArray]  # term: (2, level, column), its sum and its count

    def pooled(self, codes: IntArray, groups: int) -> dict[str, FloatArray]:
        """Metrics of shape (level, group), over the points whose column is in each group."""

        def mean(totals: FloatArray) -> FloatArray:
            sums, counts = ([np.bincount(codes, row, groups) for row in part] for part in totals)
            return divide(np.array(sums), np.array(counts))

        return metrics_from({term: mean(totals) for term, totals in self.totals.items()})

    def with_skill(self, benchmark: "Scores | None") -> dict[str, FloatArray]:
        return self.by_series | skills(self.by_series, benchmark.by_series if benchmark else None)

    def by_level(
        self, levels: Mapping[str, slice], benchmark: "Scores | None"
    ) -> dict[str, FloatArray]:
        means = {
            metric: np.array([defined_mean(values[rows]) for rows in levels.values()])
            for metric, values in self.with_skill(benchmark).items()
        }
        pooled = self.pooled(np.zeros(self.totals["error"].shape[2], dtype=int), 1)
        return means | {metric: pooled[metric][:, 0] for metric in POOLED_OVER_A_LEVEL}


def skills(
    scores: Mapping[str, FloatArray], benchmark: Mapping[str, FloatArray] | None
) -> dict[str, FloatArray]:
    """In percent; undefined where the benchmark is perfect or absent."""
    return {
        f"{metric}_skill": 100 * (1 - divide(scores[metric], benchmark[metric] if benchmark else 0))
        for metric in WITH_SKILL
    }


def score(
    sample: Sample, forecast: Distribution, levels: Mapping[str, slice], intervals: Sequence[float]
) -> Scores:
    by_series, by_origin, shares, totals = {}, {}, {}, {}
    for term, values in pointwise_terms(sample, forecast, intervals):
        defined = ~np.isnan(values)
        parts = (np.where(defined, values, 0), defined)
        sums, counts = (
            part.reshape(len(values), len(sample.origins), -1).sum(axis=2) for part in parts
        )
        by_series[term] = divide(sums.sum(axis=1), counts.sum(axis=1))
        by_origin[term] = divide(sums, counts)
        usual_count = defined_mean(np.where(counts > 0, counts, np.nan))[:, None]
        shares[term] = np.where(counts > 0, sums / usual_count, np.nan)
        totals[term] = np.array(
            [[part[rows].sum(axis=0) for rows in levels.values()] for part in parts]
        )
    return Scores(metrics_from(by_series), metrics_from(by_origin), additive_losses(shares), totals)


def in_sample_forecast(estimates: FloatArray, actual: FloatArray) -> Distribution:
    """Fitted values as a forecast, whose spread is that of their own errors."""
    deviation = np.sqrt(defined_mean((actual - estimates) ** 2))[:, None]
    return Distribution(estimates, np.broadcast_to(deviation, estimates.shape))


def scored_levels(hierarchy: Hierarchy) -> dict[str, slice]:
    return {**hierarchy.levels, ALL_LEVELS: slice(0, hierarchy.size)}


def series_axis(hierarchy: Hierarchy) -> dict[str, list[str]]:
    return {"level": hierarchy.level_of_series, "series": hierarchy.names}


@dataclass(frozen=True)
class Scorecard:
    sample: Sample
    hierarchy: Hierarchy
    scores: Mapping[Method, Scores]
    benchmark: Method

    def metrics(self) -> pd.DataFrame:
        levels, benchmark = scored_levels(self.hierarchy), self.scores.get(self.benchmark)
        values = stack([scores.by_level(levels, benchmark) for scores in self.scores.values()])
        table = long_table([*self._axes(), {"level": list(levels)}], values)
        return leading(table, "sample", "level")

    def series_metrics(self) -> pd.DataFrame:
        benchmark = self.scores.get(self.benchmark)
        values = stack([scores.with_skill(benchmark) for scores in self.scores.values()])
        table = long_table([*self._axes(), series_axis(self.hierarchy)], values)
        return leading(table, "sample", "level", "series")

    def losses(self, metric: str) -> FloatArray:
        """(method, series, origin)."""
        return np.array([scores.losses[loss_metric(metric)] for scores in self.scores.values()])

    def losses_table(self, rank_by: str) -> pd.DataFrame:
        axes: Axes = [
            method_axis(list(self.scores)),
            series_axis(self.hierarchy),
            {"origin": self.sample.origins},
        ]
        values = {
            metric: np.array([scores.by_origin[metric] for scores in self.scores.values()])
            for metric in (*LOSS_METRICS, rank_by)
        }
        values["loss"] = self.losses(rank_by)
        return leading(long_table(axes, values), "origin", "level", "series")

    def breakdown(
        self, groupings: Mapping[str, tuple[IntArray, list[str]]], rank_by: str
    ) -> pd.DataFrame:
        """Each grouping gives the group of every column, and the groups' labels."""
        levels = list(scored_levels(self.hierarchy))
        tables = []
        for name, (codes, labels) in groupings.items():
            if len(labels) * len(levels) * len(self.scores) > _MOST_BREAKDOWN_ROWS:
                continue
            pooled = stack([scores.pooled(codes, len(labels)) for scores in self.scores.values()])
            values = {metric: pooled[metric] for metric in (*_BREAKDOWN_METRICS, rank_by)}
            ranks = pd.DataFrame(values[rank_by].reshape(len(self.scores), -1)).rank(method="min")
            values["rank"] = ranks.to_numpy().reshape(values[rank_by].shape)
            groups = {"by": [name] * len(labels), "value": labels}
            table = long_table([*self._axes(), {"level": levels}, groups], values)
            tables.append(table[table["level"].isin(list(self.hierarchy.groups))])
        return (
            leading(concatenate(tables), "sample", "by", "value", "level")
            if tables
            else pd.DataFrame()
        )

    def _axes(self) -> list[dict[str, list[str]]]:
        return [{"sample": [self.sample.name]}, method_axis(list(self.scores))]
