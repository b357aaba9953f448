"""Lays a summary over one origin's forecast: its periods, its prices and its lead times."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from hfcast.core.arrays import BoolArray, FloatArray, IntArray, divide
from hfcast.core.errors import InputError, suggest
from hfcast.hierarchy.temporal import Runs
from hfcast.preparing.calendars import Calendars
from hfcast.preparing.observations import Observations
from hfcast.preparing.regressor_futures import padded, under_scenario
from hfcast.preparing.summary_options import SummaryOptions
from hfcast.preparing.temporal_options import TemporalOptions


@dataclass(frozen=True)
class Summary:
    """A sum, mean, maximum or minimum that the config's `summaries` asks for, at one origin."""

    name: str
    options: SummaryOptions
    series: Observations
    end: int
    horizon: int
    scenario: str = ""

    @cached_property
    def periods(self) -> Runs:
        """The spans of time that each get one figure. There may be none.

        They are the coarser periods that end within the horizon, or else one span from the origin.
        """
        if self.options.per:
            return self._calendars.completed(self.end, self.horizon)
        longest = int(self.lengths.max())
        starts = np.array([self.end] if longest <= self.horizon else [], dtype=int)
        return Runs(starts, starts + longest)

    @cached_property
    def span(self) -> slice:
        """The positions from the first summarised period's start to the end of the horizon.

        That start may be before the origin.
        """
        return slice(int(self.periods.starts.min(initial=self.end)), self.end + self.horizon)

    @cached_property
    def lengths(self) -> IntArray:
        """The number of steps that each series' summary covers.

        With lead times, a parent takes the longest among its leaves.
        """
        if isinstance(self.options.first, str):
            return -self.series.least_of_leaves(-self._lead_times)
        return np.full(self.series.hierarchy.size, self.options.first or self.horizon)

    @cached_property
    def is_counted(self) -> BoolArray:
        """Whether each (series, span) cell lies within the series' lead time."""
        return np.arange(self.span.start, self.span.stop) < self.end + self.lengths[:, None]

    @property
    def divisors(self) -> IntArray:
        """What each period's sum is divided by: its length for a mean, or else 1."""
        is_plain_mean = self.options.of == "mean" and not isinstance(self.options.first, str)
        return self.periods.sizes if is_plain_mean else np.ones_like(self.periods.sizes)

    def check(self, horizon_key: str) -> None:
        """Raises an error unless the summary can be worked out for every series."""
        if len(self.periods):
            self.weighted(np.zeros((self.series.hierarchy.size, self.is_counted.shape[1])))
            self.thresholds()
        elif self.options.per:
            needed = self._calendars.ending_after(self.options.per, self.end).stops[0] - self.end
            raise self._error(
                "per",
                f"a horizon of {self.horizon:,} completes no {self.options.per} period. "
                f"Raise {horizon_key} to {needed:,}, or leave out `per`.",
            )
        else:
            own = self.lengths[self.series.hierarchy.leaves] > self.horizon
            where = f" ({self.series.some_leaves(own)})" if self.options.columns else ""
            raise self._error(
                "first",
                f"a lead time of {self.lengths.max():,}{where} is beyond the horizon of "
                f"{self.horizon:,}. Raise {horizon_key}, or shorten it.",
            )

    def left_out(self) -> str:
        """Returns a warning if the horizon ends inside a period, which then has no figure."""
        stop = int(self.periods.stops.max())
        if not self.options.per or stop == self.end + self.horizon:
            return ""
        needed = self._calendars.ending_after(self.options.per, stop).stops[0] - self.end
        return (
            f"The forecast ends inside the {self.options.per} period from "
            f"{self.series.time_names(stop)[0]}, so the summary '{self.name}' leaves that one out. "
            f"To have it too, set a horizon of {needed:,}."
        )

    def weighted(self, values: FloatArray) -> FloatArray:
        """Returns (series, time) values with the leaves weighted by price and lead time.

        The parents are summed again from the weighted leaves.
        """
        if self._weights is None:
            return values
        hierarchy = self.series.hierarchy_at(self.end)
        sums = hierarchy.sum_up(np.nan_to_num(self._weights * values[hierarchy.leaves]))
        return np.where(np.isnan(values), np.nan, sums)

    def step_weights(self, mean: FloatArray) -> FloatArray:
        """Returns the (series, step) weights from prices and lead times, with NaN past a lead time.

        A parent's weights are the average of its leaves', weighted by their forecast means.
        """
        ahead, weights = slice(-self.horizon, None), np.ones_like(mean)
        if self._weights is not None:
            hierarchy, own = self.series.hierarchy, self._weights[:, ahead]
            sizes = np.abs(mean[hierarchy.leaves])
            weights = divide(hierarchy.sum_up(own * sizes), hierarchy.sum_up(sizes), otherwise=0)
            weights[hierarchy.leaves] = own
        return np.where(self.is_counted[:, ahead], weights, np.nan)

    def thresholds(self) -> FloatArray:
        """Returns each series' threshold under `above`, or NaN where it has none."""
        above, hierarchy = self.options.above, self.series.hierarchy
        if not isinstance(above, dict):
            return np.full(hierarchy.size, np.nan if above is None else above)
        for name in (name for name in above if name not in hierarchy.positions):
            raise self._error("above", f"no series is '{name}'. {suggest(name, hierarchy.names)}")
        return np.array([above.get(name, np.nan) for name in hierarchy.names])

    @cached_property
    def _calendars(self) -> Calendars:
        calendars = Calendars(self.series, [TemporalOptions.model_validate(self.options.per)])
        for problem in calendars.misfits().values():
            raise self._error("per", problem)
        return calendars

    @cached_property
    def _weights(self) -> FloatArray | None:
        """The (leaf, span) weights from prices and lead times, or None if there are neither.

        With lead times, a parent's figure adds up each leaf's sum or mean over that leaf's lead
        time.
        """
        weights = self._prices(self.options.times) if self.options.times else None
        if isinstance(self.options.first, str) and self.options.of in ("sum", "mean"):
            shares = 1.0 * self.is_counted[self.series.hierarchy.leaves]
            shares /= self._lead_times[:, None] if self.options.of == "mean" else 1
            return shares if weights is None else shares * weights
        return weights

    def _prices(self, name: str) -> FloatArray:
        """Returns the (leaf, span) prices. A blank where nothing sold keeps the last price."""
        series, span = self.series, self.span
        given = self._column(name)
        prices, sold = padded(given, span).copy(), padded(series.panel.values, span)
        is_ahead = np.arange(span.start, span.stop) >= len(series.panel.times)
        is_needed = (np.abs(sold) > 0) | (is_ahead & ~series.idle_leaves_at(self.end)[:, None])
        is_needed &= self.is_counted[series.hierarchy.leaves]
        is_needed[:, self.periods.stops.max(initial=span.start) - span.start :] = False
        ahead = prices[:, -self.horizon :]
        ahead[:] = under_scenario(series, name, ahead, self.end, self.scenario)
        is_lacking = is_needed & np.isnan(prices)
        if is_lacking.any():
            [first] = series.time_names(span.start + int(is_lacking.any(axis=0).argmax()))
            raise self._error(
                "times",
                f"'{name}' has no value for {series.some_leaves(is_lacking.sum(axis=1) > 0)}, "
                f"first at {first}. Give it for every period, with rows for those to forecast.",
            )
        held = padded(
            pd.DataFrame(padded(given, slice(0, span.stop))).ffill(axis=1).to_numpy(), span
        )
        return np.nan_to_num(np.where(np.isnan(prices), held, prices))

    @cached_property
    def _lead_times(self) -> IntArray:
        """Each leaf's latest lead time at the origin, or else the first that is given."""
        name = str(self.options.first)
        table = pd.DataFrame(self._column(name)).ffill(axis=1).bfill(axis=1)
        times = table.iloc[:, min(self.end, table.shape[1] - 1)].to_numpy()
        is_wrong = ~((times >= 1) & (times == times.round()))
        is_wrong = is_wrong & ~self.series.idle_leaves_at(self.end)
        if is_wrong.any():
            raise self._error(
                "first",
                f"'{name}' must be a whole number of periods, from 1, for every leaf. "
                f"Correct it for {self.series.some_leaves(is_wrong)}.",
            )
        return np.fmax(times, 1).astype(int)

    def _column(self, name: str) -> FloatArray:
        """Returns a numeric column of the data as (leaf, time)."""
        known = self.series.panel.regressors
        if name not in known:
            raise self._error("", f"'{name}' holds words, and not numbers. Name another column.")
        values = known[name].values
        return np.broadcast_to(values, (len(self.series.panel.values), values.shape[1]))

    def _error(self, key: str, problem: str) -> InputError:
        return InputError(f"summaries.{self.name}.{key}".rstrip(".") + f": {problem}")
