"""A long table whose rows are made when they are wanted."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from hfcast.core.arrays import IntArray
from hfcast.core.long_tables import leading, long_table, stack
from hfcast.core.row_blocks import row_blocks

ROWS_PER_PART = 250_000  # rows that are made at once, to bound the memory. A judgement.
Among = Mapping[str, Any]  # the value, or list of values, to keep in some columns


@dataclass(frozen=True)
class SeriesTable:
    """A long table with a row for each group (such as a method), series and period.

    Its rows are made on demand, since the whole table may not fit in memory.
    """

    groups: Mapping[str, Sequence[str]]
    values: Sequence[Callable[[IntArray], Mapping[str, Any]]]  # a group's numbers, for some series
    series: Mapping[str, Sequence[str]]
    periods: Mapping[str, np.ndarray]  # empty if each series has one row in a group
    first_columns: Sequence[str]

    def __len__(self) -> int:
        return len(self.values) * _length(self.series) * _length(self.periods)

    @cached_property
    def labels(self) -> dict[str, pd.Index]:
        """The labels along the table's axes, for each text or time column."""
        texts = {**self.groups, **self.series}
        labels = {name: pd.Index(each, dtype=object) for name, each in texts.items()}
        return labels | {name: pd.Index(each) for name, each in self.periods.items()}

    def head(self, count: int) -> pd.DataFrame:
        """Returns the first rows of the first group's first series."""
        return self._rows([0], np.arange(1)).head(count)

    def select(self, among: Mapping[str, Any] = {}) -> pd.DataFrame:
        groups, series = self._chosen(among)
        return rows_among(self._rows(groups, series), among)

    def parts(self, among: Mapping[str, Any] = {}) -> Iterator[pd.DataFrame]:
        """Yields the rows that `select` would give, a block of series at a time."""
        groups, series = self._chosen(among)
        for group in groups:
            for block in row_blocks(len(series), _length(self.periods), ROWS_PER_PART):
                yield rows_among(self._rows([group], series[block]), among)

    def _chosen(self, among: Among) -> tuple[list[int], IntArray]:
        """Returns the positions of the groups and the series that `among` keeps.

        If no group matches, it keeps one group and no series, so that the empty table has its
        columns.
        """
        groups, series = (self._positions(axis, among) for axis in (self.groups, self.series))
        return (groups.tolist(), series) if len(groups) else ([0], series[:0])

    def _positions(self, axis: Mapping[str, Any], among: Among) -> IntArray:
        kept = np.ones(_length(axis), dtype=bool)
        for name in axis.keys() & among.keys():
            kept &= self.labels[name].isin(_listed(among[name]))
        return np.flatnonzero(kept)

    def _rows(self, groups: list[int], series: IntArray) -> pd.DataFrame:
        axes = [
            {name: self.labels[name][groups].tolist() for name in self.groups},
            {name: self.labels[name][series].tolist() for name in self.series},
            *filter(None, [self.periods]),
        ]
        values = stack([self.values[group](series) for group in groups])
        return leading(long_table(axes, values), *self.first_columns)


ResultTable: TypeAlias = pd.DataFrame | SeriesTable


def rows_among(table: pd.DataFrame, among: Among) -> pd.DataFrame:
    kept = np.ones(len(table), dtype=bool)
    for column, wanted in among.items():
        kept &= table[column].isin(_listed(wanted)).to_numpy()
    return table if kept.all() else table[kept]


def parts_of(table: ResultTable, among: Mapping[str, Any] = {}) -> Iterator[pd.DataFrame]:
    """Yields the rows of a table that match `among`, as several smaller DataFrames.

    There is always at least one, though it may be empty.
    """
    if isinstance(table, SeriesTable):
        return table.parts(among)
    table = rows_among(table, among)
    return (table.iloc[rows] for rows in row_blocks(len(table), 1, ROWS_PER_PART))


def labels_in(table: ResultTable) -> list[pd.Index | pd.Series]:
    """Returns all the texts and times in a table, in no particular order."""
    if isinstance(table, SeriesTable):
        return list(table.labels.values())
    return [column for _, column in table.items() if column.dtype.kind not in "fiub"]


def _length(axis: Mapping[str, Any]) -> int:
    return max(map(len, axis.values()), default=1)


def _listed(wanted: Any) -> list[Any]:
    return wanted if isinstance(wanted, list) else [wanted]
