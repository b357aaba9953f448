"""The tables of some methods' scores on one sample, by series, origin and level."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray, IntArray, defined_mean, divide
from hfcast.core.long_tables import concatenate, leading, long_table, method_axis, stack
from hfcast.core.names import ALL_LEVELS, Method
from hfcast.core.series_table import SeriesTable
from hfcast.evaluate.metrics import METRICS, POOLED_OVER_A_LEVEL, WITH_SKILL
from hfcast.evaluate.samples import Sample
from hfcast.evaluate.scores import Scores
from hfcast.hierarchy.summing import Hierarchy

LOSS_METRICS = ("mae", "mase", "crps")  # kept by series and origin, with the ranking metric
_BREAKDOWN_METRICS = ("me", "mae", "rmse", "mape", "wmape", "mase", "crps")
_MOST_BREAKDOWN_ROWS = 2_000_000  # a grouping with more is left out, to bound the table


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

    @cached_property
    def metrics(self) -> pd.DataFrame:
        levels, benchmark = scored_levels(self.hierarchy), self.scores.get(self.benchmark)
        values = stack([_by_level(scores, benchmark, levels) for scores in self.scores.values()])
        table = long_table([*self._axes(), {"level": list(levels)}], values)
        return leading(table, "sample", "level")

    def losses(self, metric: str) -> FloatArray:
        """Returns the (method, series, origin) losses."""
        return np.array([scores.losses[metric] for scores in self.scores.values()])

    def losses_table(self, rank_by: str) -> SeriesTable:
        columns = [
            {metric: scores.by_origin[metric] for metric in (*LOSS_METRICS, rank_by)}
            | {"loss": scores.losses[rank_by]}
            for scores in self.scores.values()
        ]
        return SeriesTable(
            method_axis(list(self.scores)),
            [partial(_of_rows, each) for each in columns],
            series_axis(self.hierarchy),
            {"origin": self.sample.origins},
            ("origin", "level", "series"),
        )

    def breakdown(
        self, groupings: Mapping[str, tuple[IntArray, list[str]]], rank_by: str
    ) -> pd.DataFrame:
        """Scores each level within groups of columns, such as steps or months.

        Each grouping gives the group of every column, and the groups' labels.
        """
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


def series_metrics(cards: Sequence[Scorecard]) -> SeriesTable:
    groups = [(card, method) for card in cards for method in card.scores]
    return SeriesTable(
        {"sample": [card.sample.name for card, _ in groups]}
        | method_axis([method for _, method in groups]),
        [
            partial(_with_skill, card.scores[method], card.scores.get(card.benchmark))
            for card, method in groups
        ],
        series_axis(cards[0].hierarchy),
        {},
        ("sample", "level", "series"),
    )


def skills(
    scores: Mapping[str, FloatArray], benchmark: Mapping[str, FloatArray] | None
) -> dict[str, FloatArray]:
    """Returns each metric's improvement on the benchmark, in percent.

    It is NaN if there is no benchmark, or if the benchmark has no error.
    """
    return {
        f"{metric}_skill": 100 * (1 - divide(scores[metric], benchmark[metric] if benchmark else 0))
        for metric in WITH_SKILL
    }


def _with_skill(
    scores: Scores, benchmark: Scores | None, rows: IntArray | slice
) -> dict[str, FloatArray]:
    own = _of_rows(scores.by_series, rows)
    return own | skills(own, _of_rows(benchmark.by_series, rows) if benchmark else None)


def _by_level(
    scores: Scores, benchmark: Scores | None, levels: Mapping[str, slice]
) -> dict[str, FloatArray]:
    by_series = _with_skill(scores, benchmark, slice(None))
    means = {
        metric: np.array([defined_mean(values[rows]) for rows in levels.values()])
        for metric, values in by_series.items()
    }
    pooled = {term: divide(*totals.sum(axis=2)) for term, totals in scores.totals.items()}
    return means | {metric: METRICS[metric](pooled) for metric in POOLED_OVER_A_LEVEL}


def _of_rows(columns: Mapping[str, FloatArray], rows: IntArray | slice) -> dict[str, FloatArray]:
    return {name: values[rows] for name, values in columns.items()}
