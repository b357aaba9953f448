"""Lines up forecasts that were made elsewhere with the series and origins of a window."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from hfcast.core.arrays import BoolArray, FloatArray, IntArray, defined_mean
from hfcast.core.distribution import Distribution
from hfcast.core.errors import InputError, suggest
from hfcast.core.forecast_columns import from_given_quantiles, probability_columns
from hfcast.core.forecasts import Forecast
from hfcast.core.formatting import iso_times, unguard
from hfcast.core.window import Window
from hfcast.hierarchy.summing import TOTAL_SERIES, Hierarchy
from hfcast.models.supplied import Supplied
from hfcast.preparing.observations import Observations


@dataclass(frozen=True)
class SuppliedForecasts:
    model: Supplied
    series: Observations

    def forecast(self, window: Window) -> Forecast:
        """Returns the forecasts that the user supplied for a window.

        A missing one is NaN, or zero if its series has closed.
        """
        idle = self.series.idle_leaves_at(window.end) & (window.end > 0)
        training = np.arange(window.start, window.end)
        mean = self._values(window.targets, window.origins, idle)
        fitted = self._values(training, training - 1, idle)
        squared = (self.series.actuals[:, training] - fitted) ** 2
        usual = np.sqrt(defined_mean(squared))[:, None] + np.zeros_like(mean)
        return Forecast(self._distribution(mean, usual, window, idle), fitted)

    def _distribution(
        self, mean: FloatArray, usual: FloatArray, window: Window, idle: BoolArray
    ) -> Distribution:
        """Adds a spread to the means: as supplied, or summed from the leaves, or else `usual`."""
        given = self._given_spread(mean, window)
        if given is None:
            return Distribution(mean, usual)
        hierarchy = self._hierarchy_at(window.origins)
        deviation, is_given = given.deviation.copy(), ~np.isnan(given.deviation)
        leaves = deviation[hierarchy.leaves]
        leaves[np.isnan(leaves) & idle[:, None]] = 0
        # The leaves' errors are taken to be independent.
        for stand_in in (np.sqrt(hierarchy.squared @ leaves**2), usual):
            deviation = np.where(np.isnan(deviation), stand_in, deviation)
        normal = Distribution(mean, deviation)
        if given.quantiles is None:
            return normal
        grid = np.where(is_given[..., None], given.quantiles, normal.quantile_grid())
        return Distribution(mean, deviation, grid)

    def _given_spread(self, mean: FloatArray, window: Window) -> Distribution | None:
        read = partial(self._cells, targets=window.targets, origins=window.origins)
        if self.model.deviation:
            deviation = read(self.model.deviation)
            if (deviation < 0).any():
                raise InputError(
                    f"{self.model.path or self.series.panel.source}: '{self.model.deviation}' has "
                    "negative values. It must hold standard deviations."
                )
            return Distribution(mean, deviation)
        columns = self.model.quantiles
        if self._finds_bounds:
            columns = probability_columns(self._table, self.model.mean_column)
        quantiles = {chance: read(name) for chance, name in (columns or {}).items()}
        return from_given_quantiles(mean, quantiles) if quantiles else None

    @property
    def _finds_bounds(self) -> bool:
        return bool(self.model.path) and self.model.quantiles is None and not self.model.deviation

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

    def _values(self, targets: IntArray, origins: IntArray, idle: BoolArray) -> FloatArray:
        """Returns the supplied means. A parent that is not given is the sum of its leaves."""
        values = self._cells(self.model.mean_column, targets, origins)
        leaves = values[self.series.hierarchy.leaves]
        leaves[np.isnan(leaves) & idle[:, None]] = 0
        return np.where(np.isnan(values), self._hierarchy_at(origins).sum_up(leaves), values)

    def _hierarchy_at(self, origins: IntArray) -> Hierarchy:
        return self.series.hierarchy_at(max(min(origins, default=0) + 1, 1))

    def _cells(self, column: str, targets: IntArray, origins: IntArray) -> FloatArray:
        """Returns a supplied column as (series, target), with NaN where the file has no row."""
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
        return values

    @cached_property
    def _table(self) -> pd.DataFrame:
        from hfcast.reading.supplied_file import read_supplied

        path, hierarchy = self.model.path, self.series.hierarchy
        assert path is not None
        table = read_supplied(
            path, self.series.panel.frequency, self.model.columns, self._finds_bounds
        )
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
