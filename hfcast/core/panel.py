"""The panel: every leaf series on one regular time grid."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray, TimeArray
from hfcast.core.working_week import Week, open_positions, open_starts

YEAR = 365.25  # days
WEEKLY, MONTHLY = 2, 20  # the steps, in days, from which data is treated as such
UNAVAILABLE = "data.unavailable"  # among a panel's regressors: the share of each period so marked


@dataclass(frozen=True)
class Frequency:
    """The spacing of a time grid."""

    name: str  # such as quarterly, business_daily or 15min
    offset: str  # the pandas alias that steps along the grid
    periods: tuple[float, ...]  # seasonal cycle lengths, shortest first; empty when there is none
    week: Week = ()  # the open periods, if the grid skips the others

    @property
    def period(self) -> int:
        """The shortest seasonal cycle in steps, or 1. Seasonal naive and scaled errors use it."""
        return round(self.periods[0]) if self.periods else 1

    def extend(self, times: TimeArray, before: int = 0, after: int = 0) -> TimeArray:
        """Returns the grid, continued by some periods at either end."""
        import pandas as pd

        if self.week:
            first = open_positions(times[:1], self.week)[0]
            return open_starts(first + np.arange(-before, len(times) + after), self.week)
        head = pd.date_range(end=times[0], periods=before + 1, freq=self.offset, unit="s")
        tail = pd.date_range(start=times[-1], periods=after + 1, freq=self.offset, unit="s")
        return np.concatenate([head.to_numpy()[:-1], times, tail.to_numpy()[1:]])


@dataclass(frozen=True)
class IssuedForecasts:
    """A regressor's own forecasts, each as it was issued."""

    times: TimeArray  # (issue,) in order
    firsts: IntArray  # (issue,) where each starts on the panel's grid
    values: list[FloatArray]  # each (place, period); NaN where it has none
    places: IntArray  # (leaf,), or (1,) when all series share them

    def known_at(self, time: np.datetime64, first: int, count: int) -> FloatArray:
        """Returns the latest forecasts issued before `time`, for `count` periods from `first`.

        They are (leaf, period), with one row if all the leaves share them.
        """
        known = np.full((len(self.values[0]), count), np.nan)
        stops = self.firsts + [each.shape[1] for each in self.values]
        for issue in np.flatnonzero((self.times < time) & (stops > first)):
            offset = self.firsts[issue] - first
            cells = known[:, max(offset, 0) : stops[issue] - first]
            own = self.values[issue][:, max(-offset, 0) :][:, : cells.shape[1]]
            np.copyto(cells, own, where=~np.isnan(own))
        return known[self.places]


@dataclass(frozen=True)
class Regressor:
    """An explanatory variable. It starts with the panel, and may run past the panel's end."""

    values: FloatArray  # (leaf, time), or (1, time) when all series share it; NaN where unknown
    across: Literal["mean", "sum"] = "mean"  # how leaves make a parent's value
    earlier: FloatArray | None = None  # as `values`: what a second file has from before the panel
    issued: IssuedForecasts | None = None
    # By column, the parts that each series weighs for itself. `values` is then their plain mean.
    stations: dict[str, "Regressor"] = field(default_factory=dict)

    @cached_property
    def is_coarser(self) -> bool:
        """Whether its readings come only every few periods, as three-hourly ones do."""
        steps = np.diff(np.flatnonzero(~np.isnan(self.values[0])))
        return bool(len(steps) > 1 and np.median(steps) > 1)


@dataclass(frozen=True)
class Panel:
    """The data as observed. Nothing in it is filled, since filling depends on the origin."""

    times: TimeArray  # (time,) from the first to the last period with any value
    values: FloatArray  # (leaf, time), NaN wherever nothing was observed
    key_names: tuple[str, ...]  # as the hierarchy lists them; empty for a single series
    keys: list[tuple[str, ...]]  # one per leaf, as typed, sorted; [()] for a single series
    frequency: Frequency
    value_name: str = "value"
    regressors: dict[str, Regressor] = field(default_factory=dict)
    weights: FloatArray | None = None  # (leaf, time), given where parents are means and not sums
    source: str = ""  # the file's or the built-in dataset's name
    credit: str = ""
    notes: list[str] = field(default_factory=list)  # what the reader understood
    warnings: list[str] = field(default_factory=list)  # what it dropped, merged or assumed
