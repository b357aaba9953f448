"""Lines up forecasts that were made elsewhere with the series and origins of a window."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from hfcast.core.arrays import BoolArray, FloatArray, IntArray, defined_mean
from hfcast.core.distribution import Distribution
from hfcast.core.errors import InputError, suggest
from hfcast.core.forecasts import Forecast
from hfcast.core.formatting import iso_times, unguard
from hfcast.core.window import Window
from hfcast.hierarchy.summing import TOTAL_SERIES
from hfcast.models.supplied import Supplied
from hfcast.preparing.observations import Observations


@dataclass(frozen=True)
class SuppliedForecasts:
    model: Supplied
    series: Observations

    def forecast(self, window: Window) -> Forecast:
        """NaN wherever nothing was supplied, except that a closed leaf is zero."""
        idle = self.series.idle_leaves_at(window.end) & (window.end > 0)
        mean_column, *spread = self.model.columns
        mean = self._values(mean_column, window.targets, window.origins, idle)
        training = np.arange(window.start, window.end)
        fitted = self._values(mean_column, training, training - 1, idle)
        if spread:
            deviation = self._values(
                spread[0], window.targets, window.origins, idle, is_spread=True
            )
        else:
            squared = (self.series.actuals[:, training] - fitted) ** 2
            deviation = np.sqrt(defined_mean(squared))[:, None] + np.zeros_like(mean)
        if (deviation < 0).any():
            raise InputError(
                f"{self.model.path or self.series.panel.source}: '{spread[0]}' has negative "
                "values. It must hold standard deviations."
            )
        return Forecast(Distribution(mean, deviation), fitted)

    def covers(self, window: Window) -> bool:
        return not np.isnan(self.forecast(window).mean).any()

    def check_covers(self, window: Window) -> None:
        missing = np.argwhere(np.isnan(self.forecast(window).mean))
        if len(missing):
            row, column = missing[-1]
            origin, time = iso_times(
                self.series.time_at(np.array([window.origins[column], window.targets[column]]))
            )
            raise InputError(
                f"{self.model.path or self.series.panel.source}: model '{self.model.label}' lacks "
                f"{len(missing):,} forecasts, "
                f"such as {self.series.hierarchy.names[row]} for {time} "
                f"from {origin}. Add them, or change the horizon and origins to match the file."
            )

    def _values(
        self,
        column: str,
        targets: IntArray,
        origins: IntArray,
        idle: BoolArray,
        is_spread: bool = False,
    ) -> FloatArray:
        hierarchy = self.series.hierarchy
        values = np.full((hierarchy.size, len(targets)), np.nan)
        if self.model.path is None:
            leaves = self.series.panel.regressors[column].values
            inside = targets < leaves.shape[1]
            values[hierarchy.leaves, inside] = leaves[:, targets[inside]]
        else:
            wanted = pd.DataFrame(
                {"time": self.series.time_at(targets), "origin": self.series.time_at(origins)}
            )
            keys = [name for name in wanted if name in self._table]
            found = self._table.merge(wanted.assign(_column=np.arange(len(targets))), on=keys)
            values[found["_row"].to_numpy(), found["_column"].to_numpy()] = found[column]
        leaves = values[hierarchy.leaves]
        leaves[np.isnan(leaves) & idle[:, None]] = 0
        # A parent that is not given is the sum of its leaves, taken to be independent.
        hierarchy = self.series.hierarchy_at(max(min(origins, default=0) + 1, 1))
        sums = np.sqrt(hierarchy.squared @ leaves**2) if is_spread else hierarchy.sum_up(leaves)
        return np.where(np.isnan(values), sums, values)

    @cached_property
    def _table(self) -> pd.DataFrame:
        from hfcast.reading.supplied_file import read_supplied

        path, hierarchy = self.model.path, self.series.hierarchy
        assert path is not None
        table = read_supplied(path, self.series.panel.frequency, self.model.columns)
        if "series" not in table and hierarchy.size > 1:
            raise InputError(
                f"{path}: add a `series` column, with names such as '{hierarchy.names[-1]}'."
            )
        names = (
            table["series"].astype(str).map(unguard)
            if "series" in table
            else pd.Series(TOTAL_SERIES, index=table.index)
        )
        rows = names.map(hierarchy.positions)
        if rows.isna().any():
            name = names[rows.isna()].iloc[0]
            raise InputError(f"{path}: no series is '{name}'. {suggest(name, hierarchy.names)}")
        table = table.assign(_row=rows.astype(int))
        repeated = table.duplicated([name for name in ("_row", "time", "origin") if name in table])
        if repeated.any():
            raise InputError(
                f"{path}: {names[repeated].iloc[0]} has two forecasts for "
                f"{table['time'][repeated].iloc[0]}. Keep one, "
                "or tell them apart by an `origin` column."
            )
        return table
