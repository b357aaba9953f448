"""The panel summed through the hierarchy: the truth, and what was known of it at each origin."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray, IntArray, TimeArray, defined_mean
from hfcast.core.errors import some_of
from hfcast.core.formatting import iso_times
from hfcast.core.panel import MONTHLY, UNAVAILABLE, Panel
from hfcast.core.progress import Listener
from hfcast.core.row_blocks import absolute_sums, by_blocks
from hfcast.hierarchy.summing import Hierarchy
from hfcast.numerics.baseline import Baseline
from hfcast.preparing.at_origin import (
    PreparedLeaves,
    closing_positions,
    first_positions,
    is_alive,
    prepare_leaves,
    zero_outside_life,
)
from hfcast.preparing.changes import ScenarioChange
from hfcast.preparing.episodes import DEAD, NEW_PATTERN, UNFINISHED, Episode
from hfcast.preparing.known_causes import cells_of, special_periods, unusual_values
from hfcast.preparing.launch_plan import PlacedLaunch, with_inherited
from hfcast.preparing.screening import find_episodes
from hfcast.preparing.stock_outs import StockOuts
from hfcast.reading.data_options import DataOptions
from hfcast.reading.frequencies import spacing_of

# The share of a series' size that its leaves in an episode, or out of stock, may make up before its
# errors are left out. A judgement: a lower one gives cleaner errors, and fewer.
_DISTURBING_SHARE = 0.2
_MOST_SCREENED_AT_ONCE = 30_000_000  # values over all threads, which bounds memory
# Stand-ins for a weight of zero, which keep every mean defined. A live leaf outweighs an idle one.
_NO_WEIGHT, _IDLE_WEIGHT = 1e-30, 1e-60


@dataclass(frozen=True)
class Observations:
    """The full history of every series in the hierarchy, and what was known at each origin.

    It holds the values after a backtest's origins, so no model is given it.
    """

    panel: Panel
    hierarchy: Hierarchy
    options: DataOptions
    hidden: BoolArray  # (time,) withheld from training by a gap experiment
    unmodelled: frozenset[str] = frozenset()  # columns that are no regressors, such as forecasts
    unknown: frozenset[str] = frozenset()  # regressors whose values after an origin are withheld
    # For those that the real forecast lacks only in part: the (series, step) cells that tests lack.
    lacking: Mapping[str, BoolArray] = field(default_factory=dict)
    scenarios: Mapping[str, Mapping[str, ScenarioChange]] = field(default_factory=dict)
    scores_unfinished: bool = True  # whether last periods that look incomplete still judge methods
    launches: Sequence[PlacedLaunch] = ()
    _episodes: dict[int, list[Episode]] = field(default_factory=dict, init=False)
    # As `series_regressors.py` has learnt them, by regressor and origin.
    station_weights: dict[tuple[str, int], FloatArray] = field(default_factory=dict, init=False)

    @cached_property
    def starts(self) -> IntArray:
        """Where each series starts, which is with its earliest leaf."""
        return self.least_of_leaves(first_positions(self.panel.values))

    @cached_property
    def actuals(self) -> FloatArray:
        """The (series, time) values. NaN outside a series' life, and where a leaf has a gap."""
        return self._observed(self.panel.values)

    def past_at(self, end: int) -> FloatArray:
        """Returns the (leaf, time) demand before an origin.

        It includes sales lost to stock-outs, and a replaced leaf's history moves to its successor.
        """
        return with_inherited(self._demand(end), self.launches)

    def known_at(self, end: int, start: int = 0) -> FloatArray:
        """Returns the actuals as they stood at an origin, without hidden or abnormal ones."""
        known = self._without_unseen(self._observed(self.past_at(end), start), start)
        known[:, self.hidden[start:end]] = np.nan
        return known

    @cached_property
    def regressors(self) -> dict[str, FloatArray]:
        """Each regressor for every series, as the sum or the mean of its leaves'."""
        return self.regressors_of_live_leaves(len(self.panel.times))

    def regressors_of_live_leaves(self, end: int) -> dict[str, FloatArray]:
        by_series = {}
        for name, regressor in self.panel.regressors.items():
            if name in self.unmodelled:
                continue
            values = regressor.values
            if len(values) == 1:
                by_series[name] = np.broadcast_to(values, (self.hierarchy.size, values.shape[1]))
            else:
                by_series[name] = self._gather(values, end, average=regressor.across == "mean")
        return by_series

    def largest(self, count: int) -> list[int]:
        """Returns the rows of `count` series: the total, then each level's, largest first."""
        sizes = absolute_sums(self.actuals)
        levels = self.hierarchy.levels.values()
        ordered = [rows.start + np.argsort(-sizes[rows], kind="stable") for rows in levels]
        return np.concatenate(ordered)[:count].tolist()

    def some_leaves(self, chosen: BoolArray) -> str:
        """Returns the first few names of these leaves, for a message."""
        names = self.hierarchy.names[self.hierarchy.leaves]
        return some_of([names[leaf] for leaf in np.flatnonzero(chosen)], 3)

    def times_until(self, end: int) -> TimeArray:
        times = self.panel.times
        if end <= len(times):
            return times[:end]
        return self.panel.frequency.extend(times, after=end - len(times))

    def time_at(self, positions: IntArray) -> TimeArray:
        """Returns the time stamp at each position, which may be -1 or past the data's end."""
        after = max(int(positions.max(initial=0)) + 1 - len(self.panel.times), 0)
        return self.panel.frequency.extend(self.panel.times, before=1, after=after)[positions + 1]

    def time_names(self, *positions: int) -> list[str]:
        """Returns the times at these positions, as a config would write them."""
        texts = iso_times(self.time_at(np.array(positions)), as_dates=self.step_in_days >= 1)
        return [
            text[:7] if self.step_in_days > MONTHLY else text[:16].replace("T", " ")
            for text in texts
        ]

    @cached_property
    def abnormal(self) -> BoolArray:
        """The (leaf, time) cells that `data.abnormal` covers."""
        return cells_of(self.options.abnormal, "abnormal", self.hierarchy, self.panel.times)

    @cached_property
    def stock_outs(self) -> StockOuts | None:
        if not self.options.unavailable:
            return None
        sold = np.where(self.hidden, np.nan, self.panel.values)
        return StockOuts(sold, self.panel.regressors[UNAVAILABLE].values, self.baseline)

    @cached_property
    def is_launched(self) -> BoolArray:
        """Whether each series has only leaves that `data.launches` adds or replaces."""
        ended = [each.sources[0] for each in self.launches if each.is_successor]
        named = [*(each.leaf for each in self.launches), *ended]
        is_other = np.isin(np.arange(len(self.panel.values)), named, invert=True)
        return self.hierarchy.sum_up(1.0 * is_other) == 0

    def baseline(self, length: int) -> Baseline:
        return Baseline.of(self.panel.frequency, self.step_in_days, length)

    def _demand(self, end: int) -> FloatArray:
        sold = self.panel.values[:, :end]
        if self.stock_outs is None:
            return sold
        return np.where(self.hidden[:end], sold, self.stock_outs.demand_at(end))

    @cached_property
    def scored(self) -> FloatArray:
        """The actuals that forecasts are judged by."""
        end = len(self.panel.times)
        demand = self.actuals if self.stock_outs is None else self._observed(self._demand(end))
        scored = self._without_unseen(demand)
        episodes = () if self.scores_unfinished else self.episodes_at(end)
        starts = [each.start for each in episodes if each.kind == UNFINISHED and each.is_shared]
        if starts:
            return np.where(np.arange(end) < min(starts), scored, np.nan)
        return scored

    def episodes_at(self, end: int) -> list[Episode]:
        """Returns the anomalies, such as outliers and level shifts, found before an origin."""
        if end not in self._episodes:
            self._episodes[end] = self._screen(end) if end else []
        return self._episodes[end]

    def screen_at(self, ends: Iterable[int], threads: int, listener: Listener) -> None:
        """Finds and caches the anomalies before each of several origins, in threads.

        The work is mostly sorting, which releases the GIL.
        """
        new = [end for end in dict.fromkeys(ends) if end not in self._episodes]
        threads = min(threads, len(new), _MOST_SCREENED_AT_ONCE // self.panel.values.size)
        with ThreadPoolExecutor(max(threads, 1)) as pool:
            found = (pool.map if threads > 1 else map)(self.episodes_at, new)
            try:
                for _ in listener.each("Screening the data", new):
                    next(found)
            finally:
                pool.shutdown(cancel_futures=True)

    def _screen(self, end: int) -> list[Episode]:
        panel, normal = self.panel, self._normal[:, :end]
        has_cause = normal | special_periods(panel.times[:end], self.step_in_days, self.options)
        for name in self.regressors:
            has_cause |= unusual_values(panel.regressors[name].values[:, :end])
        values = np.where(self.hidden[:end] | self.abnormal[:, :end], np.nan, self.past_at(end))
        if self.stock_outs is not None:
            values[self.stock_outs.shares[:, :end] > 0] = np.nan
        found = find_episodes(values, panel.frequency.periods, self.step_in_days, has_cause)
        # Only a normal period at its start cancels a closure: one among its zeros does not.
        return [
            each
            for each in found
            if not normal[each.leaf, each.start if each.kind == DEAD else each.periods].any()
        ]

    @cached_property
    def _normal(self) -> BoolArray:
        return cells_of(self.options.normal, "normal", self.hierarchy, self.panel.times)

    def _disturbed_at(self, end: int, start: int) -> BoolArray:
        """Marks the (series, time) cells where leaves with anomalies make up much of the series."""
        cells, past = (
            np.zeros((len(self.panel.values), end), dtype=bool),
            self.panel.values[:, :end],
        )
        for episode in self.episodes_at(end):
            cells[episode.leaf, episode.periods] |= episode.kind != NEW_PATTERN
        sizes = np.nan_to_num(by_blocks(lambda block: defined_mean(np.abs(block)), past))[:, None]
        return self.hierarchy.sum_up(
            cells[:, start:] * sizes
        ) > _DISTURBING_SHARE * self.hierarchy.sum_up(sizes)

    def outcomes(
        self, origins: IntArray, targets: IntArray, end: int, screened: bool
    ) -> FloatArray:
        """Returns the (series, column) actuals of earlier forecasts, as they were known at `end`.

        A target at or after `end` is NaN. If `screened`, so is one with an anomaly at its own time
        or at its origin.
        """
        start = int(origins.min())
        arrived = np.minimum(targets, end - 1) - start
        actual = self.known_at(end, start)[:, arrived]
        actual[:, targets >= end] = np.nan
        if screened:
            disturbed = self._disturbed_at(end, start)
            actual[disturbed[:, arrived] | disturbed[:, origins - start]] = np.nan
        return actual

    def other_reading(self, end: int, mean: FloatArray, steps: IntArray) -> FloatArray | None:
        """Returns the (series, column) standard deviation to add for level shifts that may reverse.

        A shift that has lasted n periods ends within h more with the chance h / (n + h), by Gott's
        rule, which needs no knowledge of its cause. With no such shifts it returns None.
        """
        episodes = [each for each in self.episodes_at(end) if each.other_level]
        if not episodes:
            return None
        leaves = mean[self.hierarchy.leaves]
        changes = np.zeros(leaves.shape)
        for each in episodes:
            chance = np.minimum(steps / (end - each.start + steps), 0.6)
            changes[each.leaf] = leaves[each.leaf] * np.expm1(each.other_level) * np.sqrt(chance)
        return np.abs(self.hierarchy_at(end).sum_up(changes))

    def leaves_at(self, end: int, screened: bool = False) -> PreparedLeaves:
        """Fills and cleans the leaves, from what was known at an origin."""
        prepared = prepare_leaves(
            self.past_at(end),
            self.hidden[:end],
            self.abnormal[:, :end],
            self.episodes_at(end) if screened else None,
            self.options,
            self.panel.frequency,
        )
        if self.stock_outs is None:
            return prepared
        # A leaf that is out of stock now is forecast from before that, and not from estimates.
        unseen = self.stock_outs.lasting_at(end)
        return replace(prepared, lateness=np.maximum(prepared.lateness, unseen))

    def idle_leaves_at(self, end: int) -> BoolArray:
        """Returns whether each leaf has closed, or has yet to start, at an origin."""
        past = self.past_at(end)
        closings = closing_positions(past, self.options, self.panel.frequency)
        return (first_positions(past) == end) | (closings < end)

    @cached_property
    def step_in_days(self) -> float:
        return spacing_of(self.panel.frequency).days

    @cached_property
    def is_by_months(self) -> bool:
        """Whether the data is in calendar months, quarters or years, and not, say, four weeks."""
        times = self.panel.times
        return self.step_in_days > MONTHLY and bool((times == times.astype("M8[M]")).all())

    def roll_up(self, leaves: FloatArray, start: int = 0) -> FloatArray:
        """Aggregates (leaf, time) values, which begin at position `start`, into (series, time).

        Where parents are means, they use each period's weights.
        """
        if self.panel.weights is None:
            return self.hierarchy.sum_up(leaves)
        weights = self._live_weights(start + leaves.shape[1])[:, start:]
        means = self.hierarchy.sum_up(weights * leaves) / self.hierarchy.sum_up(weights)
        means[self.hierarchy.leaves] = leaves
        return means

    def hierarchy_at(self, end: int) -> Hierarchy:
        """Returns the hierarchy as it stood at an origin.

        Where parents are means, the leaves' weights are those of the latest seasonal cycle.
        """
        if self.panel.weights is None:
            return self.hierarchy
        weights = self._live_weights(end)
        recent = weights[:, -self.panel.frequency.period :].mean(axis=1)
        return self.hierarchy.averaging(np.where(self.idle_leaves_at(end), _IDLE_WEIGHT, recent))

    def _live_weights(self, end: int) -> FloatArray:
        """Returns the (leaf, time) weights by which parents average their leaves, up to an origin.

        None is quite zero, so that leaves which all lack a weight count equally.
        """
        assert self.panel.weights is not None
        values = self.panel.values[:, :end]
        closings = closing_positions(values, self.options, self.panel.frequency)
        weights = self.panel.weights[:, :end] + _NO_WEIGHT
        return zero_outside_life(weights, first_positions(values), closings) + _IDLE_WEIGHT

    def least_of_leaves(self, values: IntArray) -> IntArray:
        """Returns, for each series, the minimum of `values` over its leaves."""
        summing = self.hierarchy.summing
        return np.minimum.reduceat(values[summing.indices], summing.indptr[:-1])

    def _without_unseen(self, values: FloatArray, start: int = 0) -> FloatArray:
        """Sets to NaN the values that are abnormal, or that stock-outs have largely hidden."""
        span, sum_up = slice(start, start + values.shape[1]), self.hierarchy.sum_up
        if self.options.abnormal:
            values = np.where(sum_up(1.0 * self.abnormal[:, span]) > 0, np.nan, values)
        if self.stock_outs is not None:
            # By the leaves' usual sizes, since a rule that looked at the outcome would bias it.
            sizes = np.nan_to_num(defined_mean(np.abs(self._demand(span.stop))))[:, None]
            unseen = sum_up(self.stock_outs.shares[:, span] * sizes)
            values = np.where(unseen > _DISTURBING_SHARE * sum_up(sizes), np.nan, values)
        return values

    def _observed(self, past: FloatArray, start: int = 0) -> FloatArray:
        end = past.shape[1]
        starts, closings = (
            first_positions(past),
            closing_positions(past, self.options, self.panel.frequency),
        )
        sums = self.roll_up(
            zero_outside_life(past[:, start:], starts - start, closings - start), start
        )
        ends = -self.least_of_leaves(-closings)
        sums[~is_alive(end - start, self.least_of_leaves(starts) - start, ends - start)] = np.nan
        return sums

    def _gather(self, leaves: FloatArray, end: int, average: bool) -> FloatArray:
        """Sums or averages a regressor over each series' leaves.

        A missing value is skipped before a leaf starts or after it closes, and else gives NaN.
        """
        past = self.past_at(end)
        starts = first_positions(past)
        closings = closing_positions(past, self.options, self.panel.frequency)
        alive = is_alive(
            leaves.shape[1], starts, np.where(closings < end, closings, leaves.shape[1])
        )
        counted = (alive | ~np.isnan(leaves)) & (starts < end)[:, None]
        sums = self.hierarchy.sum_up(np.where(counted, leaves, 0.0))
        return (
            sums / np.maximum(self.hierarchy.sum_up(counted.astype(float)), 1) if average else sums
        )
