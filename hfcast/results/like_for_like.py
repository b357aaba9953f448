"""Finds what an earlier forecast and today's data have in common, when leaves have come or gone."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest

import numpy as np
import pandas as pd

from hfcast.core.arrays import BoolArray, FloatArray
from hfcast.hierarchy.summing import series_key, series_name
from hfcast.preparing.observations import Observations


@dataclass(frozen=True)
class Overlap:
    """The match between the series of one earlier forecast and those in today's data.

    `record` has that forecast's rows of the track record.
    Its column `row` is each series' place in today's hierarchy, or -1.
    """

    record: pd.DataFrame
    series: Observations

    @cached_property
    def is_shared(self) -> BoolArray:
        """Marks today's series that have a leaf which the earlier forecast had too."""
        return self.series.hierarchy.sum_up(1.0 * self._covered) > 0

    @cached_property
    def added(self) -> BoolArray:
        """Marks today's leaves that the earlier forecast lacked but that began by its origin."""
        series = self.series
        begun = series.panel.times.searchsorted(self.record["origin"].to_numpy()[0], "right")
        return ~self._covered & (series.starts[series.hierarchy.leaves] < begun)

    @cached_property
    def dropped(self) -> pd.DataFrame:
        """The earlier forecast's rows for the leaves that are no longer in the data.

        It is empty if no leaf is left, as when the hierarchy's keys change.
        """
        is_gone = self._leaves["row"] < 0
        return self._leaves[is_gone & ~is_gone.all()]

    @cached_property
    def is_compared(self) -> BoolArray:
        """Marks the record's rows whose series still exists, with some of its old leaves."""
        rows = self.record["row"].to_numpy()
        return (rows >= 0) & self.is_shared[rows]

    def dropped_part(self, column: str) -> FloatArray:
        """Returns how much of each row's `column` came from leaves no longer in the data.

        Where parents are means and not sums, a row with such leaves gets NaN.
        """
        if self.dropped.empty:
            return np.zeros(len(self.record))
        labels = ["frequency", "time", "series"]
        parts = pd.concat(
            self.dropped.assign(series=self._names_above(keys)) for keys in self._levels.values()
        )
        sums = parts.groupby(labels)[column].sum()
        part = sums.reindex(pd.MultiIndex.from_frame(self.record[labels])).to_numpy()
        is_sum = self.series.panel.weights is None
        return np.where(self.is_compared & ~np.isnan(part), part if is_sum else np.nan, 0)

    def _names_above(self, kept: list[bool]) -> pd.Series:
        """Returns the name of each dropped leaf's ancestor at the level with the `kept` keys."""

        def above(name: str) -> str:
            pairs = zip_longest(series_key(name), kept)
            return series_name(tuple(key if keep else None for key, keep in pairs))

        names = self.dropped["series"]
        return names.map({name: above(name) for name in names.unique()})

    @cached_property
    def _levels(self) -> dict[str, list[bool]]:
        """For each level of the earlier forecast, which of the hierarchy's keys it groups by."""
        examples = self.record.drop_duplicates("level")[["level", "series"]].to_numpy()
        return {level: [key is not None for key in series_key(name)] for level, name in examples}

    @cached_property
    def _leaves(self) -> pd.DataFrame:
        lowest = max(self._levels, key=lambda level: sum(self._levels[level]))
        return self.record[self.record["level"] == lowest]

    @cached_property
    def _covered(self) -> BoolArray:
        """Marks today's leaves that the earlier forecast covered, as leaves or as parts of one."""
        rows, summing = self._leaves["row"].unique(), self.series.hierarchy.summing
        covered = np.full(summing.shape[1], (rows < 0).all())
        covered[summing[rows[rows >= 0]].indices] = True
        return covered


def without_leaves(series: Observations, leaves: BoolArray) -> Observations:
    """The same hierarchy, as if these leaves had no values. It is not screened again."""
    panel = replace(series.panel, values=np.where(leaves[:, None], np.nan, series.panel.values))
    return replace(series, panel=panel, scores_unfinished=True)
