"""The panel summed through the hierarchy: truth for scoring, and training data for models."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray, IntArray, TimeArray
from hfcast.core.panel import Panel
from hfcast.core.training import TrainingSet
from hfcast.core.window import Window
from hfcast.data.cleaning.at_origin import (
    PreparedLeaves,
    closing_positions,
    first_positions,
    prepare_leaves,
    zero_outside_life,
)
from hfcast.data.data_options import DataOptions
from hfcast.hierarchy.summing import Hierarchy


@dataclass(frozen=True)
class Observations:
    panel: Panel
    hierarchy: Hierarchy
    options: DataOptions
    hidden: BoolArray  # (time,) withheld from training by a gap experiment

    @cached_property
    def starts(self) -> IntArray:
        """Each series starts with its earliest leaf."""
        summing = self.hierarchy.summing
        leaf_starts = first_positions(self.panel.values)
        return np.minimum.reduceat(leaf_starts[summing.indices], summing.indptr[:-1])

    @cached_property
    def actuals(self) -> FloatArray:
        """(series, time). NaN outside a series' life, and wherever one of its leaves has a gap."""
        return self._observed(self.panel.values)

    def known_at(self, end: int) -> FloatArray:
        """The actuals as they stood at an origin, without the hidden ones."""
        return np.where(self.hidden[:end], np.nan, self._observed(self.panel.values[:, :end]))

    @cached_property
    def regressors(self) -> dict[str, FloatArray]:
        """Each regressor for every series, by its own rule."""
        by_series = {}
        for name, regressor in self.panel.regressors.items():
            values = regressor.values
            if len(values) == 1:
                by_series[name] = np.broadcast_to(values, (self.hierarchy.size, values.shape[1]))
            else:
                by_series[name] = self._gather(values, average=regressor.across == "mean")
        return by_series

    def times_until(self, end: int) -> TimeArray:
        times = self.panel.times
        if end <= len(times):
            return times[:end]
        return self.panel.frequency.extend(times, after=end - len(times))

    def time_at(self, positions: IntArray) -> TimeArray:
        """Also past the end of the data, and at -1: the origin of a forecast with no history."""
        after = max(int(positions.max(initial=0)) + 1 - len(self.panel.times), 0)
        return self.panel.frequency.extend(self.panel.times, before=1, after=after)[positions + 1]

    def leaves_at(self, end: int) -> PreparedLeaves:
        past = self.panel.values[:, :end]
        return prepare_leaves(past, self.hidden[:end], self.options, self.panel.frequency)

    def idle_leaves_at(self, end: int) -> BoolArray:
        past = self.panel.values[:, :end]
        closings = closing_positions(past, self.options, self.panel.frequency)
        return (first_positions(past) == end) | (closings < end)

    def training(self, window: Window, seed: int) -> TrainingSet:
        prepared = self.leaves_at(window.end)
        # A rolled fit receives each new stretch as it could be prepared on arrival.
        arrivals = [
            self.leaves_at(end).values[:, previous:].copy()
            for previous, end in zip(window.ends, window.later_ends, strict=False)
        ]
        leaves = np.hstack([prepared.values[:, window.start :], *arrivals])
        span = slice(window.start, window.ends[-1] + window.horizon)
        return TrainingSet(
            values=self.hierarchy.sum_up(leaves),
            times=self.times_until(span.stop)[span],
            periods=self.panel.frequency.periods,
            frequency=self.panel.frequency.name,
            regressors={name: rows[:, span] for name, rows in self.regressors.items()},
            seed=seed,
            starts=np.clip(self.starts - window.start, 0, window.length),
            idle=self.hierarchy.sum_up((~self.idle_leaves_at(window.end)).astype(float)) == 0,
            levels=np.array(self.hierarchy.level_of_series),
            keys=self.hierarchy.key_columns,
            earlier_lengths=tuple(end - window.start for end in window.ends[:-1]),
        )

    def _observed(self, leaves: FloatArray) -> FloatArray:
        closings = closing_positions(leaves, self.options, self.panel.frequency)
        sums = self.hierarchy.sum_up(zero_outside_life(leaves, first_positions(leaves), closings))
        summing = self.hierarchy.summing
        ends = np.maximum.reduceat(closings[summing.indices], summing.indptr[:-1])
        time = np.arange(leaves.shape[1])
        sums[(time < self.starts[:, None]) | (time >= ends[:, None])] = np.nan
        return sums

    def _gather(self, leaves: FloatArray, average: bool) -> FloatArray:
        """A leaf with no value is left out where it is not alive, and is a gap elsewhere."""
        length = self.panel.values.shape[1]
        closings = closing_positions(self.panel.values, self.options, self.panel.frequency)
        closings = np.where(closings < length, closings, leaves.shape[1])
        alive = zero_outside_life(
            np.ones(leaves.shape), first_positions(self.panel.values), closings
        )
        counted = (alive > 0) | ~np.isnan(leaves)
        sums = self.hierarchy.sum_up(np.where(counted, leaves, 0.0))
        return (
            sums / np.maximum(self.hierarchy.sum_up(counted.astype(float)), 1) if average else sums
        )
