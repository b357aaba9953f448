"""Scores one method on one sample: by series, by origin, and by level and column."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray, defined_mean, divide
from hfcast.core.forecast import Forecast
from hfcast.evaluate.metrics import (
    POOLED_OVER_A_LEVEL,
    WITH_SKILL,
    metrics_from,
    pointwise_terms,
)
from hfcast.evaluate.samples import Sample


@dataclass(frozen=True)
class Scores:
    by_series: dict[str, FloatArray]  # metric: (series,)
    by_origin: dict[str, FloatArray]  # metric: (series, origin)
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
    sample: Sample, forecast: Forecast, levels: Mapping[str, slice], intervals: Sequence[float]
) -> Scores:
    by_series, by_origin, totals = {}, {}, {}
    for term, values in pointwise_terms(sample, forecast, intervals):
        defined = ~np.isnan(values)
        parts = (np.where(defined, values, 0), defined)
        sums, counts = (
            part.reshape(len(values), len(sample.origins), -1).sum(axis=2) for part in parts
        )
        by_series[term] = divide(sums.sum(axis=1), counts.sum(axis=1))
        by_origin[term] = divide(sums, counts)
        totals[term] = np.array(
            [[part[rows].sum(axis=0) for rows in levels.values()] for part in parts]
        )
    return Scores(metrics_from(by_series), metrics_from(by_origin), totals)


def in_sample_forecast(estimates: FloatArray, actual: FloatArray) -> Forecast:
    """Fitted values as a forecast, whose spread is that of their own errors."""
    deviation = np.sqrt(defined_mean((actual - estimates) ** 2))[:, None]
    return Forecast(estimates, np.broadcast_to(deviation, estimates.shape), estimates)
