"""All methods' scores on one sample, and the tables that they make."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray, IntArray
from hfcast.core.methods import Method
from hfcast.core.names import ALL_LEVELS
from hfcast.core.tables import Axes, concatenate, leading, long_table, method_axis, stack
from hfcast.evaluate.samples import Sample
from hfcast.evaluate.scores import Scores
from hfcast.hierarchy.structure import Hierarchy

LOSS_METRICS = ("mae", "mase", "crps")  # kept by series and origin, with the ranking metric
_BREAKDOWN_METRICS = ("me", "mae", "rmse", "mape", "wmape", "mase", "crps")
_MOST_BREAKDOWN_ROWS = 2_000_000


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
        return np.array([scores.by_origin[metric] for scores in self.scores.values()])

    def losses_table(self, rank_by: str) -> pd.DataFrame:
        axes: Axes = [
            method_axis(list(self.scores)),
            series_axis(self.hierarchy),
            {"origin": self.sample.origins},
        ]
        values = {metric: self.losses(metric) for metric in (*LOSS_METRICS, rank_by)}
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
