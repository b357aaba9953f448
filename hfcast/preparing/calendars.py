"""Lays the `temporal` frequencies over the data's own time stamps."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray, IntArray
from hfcast.core.window import Window
from hfcast.hierarchy.temporal import Periods, Runs, join_periods
from hfcast.numerics.filling import fill_gaps
from hfcast.preparing.episodes import UNFINISHED
from hfcast.preparing.observations import Observations
from hfcast.preparing.temporal_options import TemporalOptions
from hfcast.reading.assembly.time_grid import TimeGrid
from hfcast.reading.data_options import DataOptions
from hfcast.reading.datasets.built_in import DECLARATIONS
from hfcast.reading.frequencies import DAY, Spacing, spacing_named


@dataclass(frozen=True)
class Calendars:
    series: Observations
    entries: Sequence[TemporalOptions]

    @cached_property
    def grids(self) -> dict[str, TimeGrid]:
        """By name, the finest first."""
        grids = sorted(map(self._grid, self.entries), key=lambda grid: grid.spacing.length)
        return {grid.spacing.name: grid for grid in grids}

    def misfits(self) -> dict[int, str]:
        """By its place, a sentence for each frequency that the data's periods do not add up to."""
        found = (_misfit(self._own_grid, self._grid(entry)) for entry in self.entries)
        return {place: text for place, text in enumerate(found) if text}

    def whole(self, frequency: str, stop: int) -> Periods:
        """The periods that lie wholly between the start of the data and a position."""
        grid, times = self.grids[frequency], self.series.time_at(np.arange(-1, stop + 1))
        numbers = grid.positions(times)
        edges = np.flatnonzero(np.diff(numbers))
        starts = grid.starts(numbers[0], numbers[-1] + 1)[numbers[edges[:-1] + 1] - numbers[0]]
        return Periods(edges[:-1], edges[1:], np.full(len(starts), frequency, dtype=object), starts)

    def completed(self, end: int, horizon: int) -> Periods:
        """The periods that end within a forecast. The first of a frequency may have begun."""
        periods = join_periods([self.whole(name, end + horizon) for name in self.grids])
        return periods[periods.stops > end]

    def next_stop(self, frequency: str, position: int) -> int:
        """Where the first whole period that ends after a position does so."""
        own = spacing_named(self.series.panel.frequency.name)
        longest = int(self.grids[frequency].spacing.length / own.length + 1)
        stops = self.whole(frequency, position + 3 * longest).stops
        return int(stops[stops > position][0])

    def columns(self, windows: Sequence[Window]) -> tuple[Periods, IntArray]:
        """The periods that these windows complete, origin by origin, and where each origin ends."""
        origins = [(end, window.horizon) for window in windows for end in window.ends]
        parts = [self.completed(*origin) for origin in origins]
        return join_periods(parts), np.repeat([end for end, _ in origins], list(map(len, parts)))

    def divisors(self, periods: Runs) -> IntArray:
        """What turns each period's sum into its value."""
        return periods.sizes if is_averaged(self.series.options) else np.ones_like(periods.sizes)

    def values(self, periods: Runs, own: FloatArray) -> FloatArray:
        """(series, period) from values at the data's frequency. NaN past their end."""
        return periods.sums(own) / self.divisors(periods)

    @cached_property
    def _own_grid(self) -> TimeGrid:
        panel = self.series.panel
        own = spacing_named(panel.frequency.name)
        first = int(panel.times[0].astype("M8[M]" if own.months else "M8[s]").astype(np.int64))
        return TimeGrid(own, first % (own.months or own.seconds))

    def _grid(self, entry: TemporalOptions) -> TimeGrid:
        spacing = spacing_named(entry.frequency)
        fiscal = self.series.options.fiscal_year
        if spacing.months and (first := entry.first_month or (fiscal and fiscal.starts.month)):
            return TimeGrid(spacing, (first - 1) % spacing.months)
        return self._own_grid.coarsened(spacing)


def is_averaged(options: DataOptions) -> bool:
    """Whether a longer period's value is the mean of its parts, and not their sum."""
    declared = DECLARATIONS[options.dataset].options if options.dataset else {}
    return (options.aggregate or declared.get("aggregate") or options.across) == "mean"


def actuals_so_far(series: Observations, starts: IntArray, end: int, screened: bool) -> FloatArray:
    """(series, start): the sums from each start up to an origin."""
    first = int(starts.min(initial=end))
    elapsed = Runs(starts.clip(max=end) - first, np.full(len(starts), end - first))
    return elapsed.sums(values_so_far(series, first, end, screened))


def values_so_far(series: Observations, first: int, end: int, screened: bool) -> FloatArray:
    """(series, time) from `first` up to an origin.

    Gaps take their estimates. So do unfinished values, for a method that gets `screened` data.
    """
    if first == end:
        return np.empty((series.hierarchy.size, 0))
    leaves = np.where(series.hidden[:end], np.nan, series.panel.values[:, :end])
    if np.isnan(leaves[:, first:]).any():
        leaves = gapless(np.where(np.isnan(leaves), series.leaves_at(end).values, leaves))
    if screened and (unfinished := unfinished_values(series, end))[:, first:].any():
        leaves = np.where(unfinished, series.leaves_at(end, screened=True).values, leaves)
    return series.roll_up(leaves[:, first:], first)


def unfinished_values(series: Observations, end: int) -> BoolArray:
    """(leaf, time) where screening takes the last values before an origin for incomplete."""
    cells = np.zeros((len(series.panel.values), end), dtype=bool)
    for episode in series.episodes_at(end):
        cells[episode.leaf, episode.periods] |= episode.kind == UNFINISHED
    return cells


def gapless(leaves: FloatArray) -> FloatArray:
    """A sum needs all its parts, so the gaps that `fill: none` leaves get straight lines."""
    missing, filled = np.isnan(leaves), leaves.copy()
    for leaf in np.flatnonzero(missing.any(axis=1) & ~missing.all(axis=1)):
        filled[leaf] = fill_gaps(leaves[leaf], "linear")
    return filled


def _misfit(own: TimeGrid, coarse: TimeGrid) -> str:
    fine, wide = own.spacing, coarse.spacing
    if wide.length <= fine.length:
        return (
            f"{wide.name} is not coarser than the data, which is {fine.name}. "
            "List only longer periods."
        )
    if not _nests(fine, wide):
        example = f"{4 * fine.seconds // (7 * DAY)}w" if fine.name.endswith(("weekly", "w")) else ""
        return (
            f"{fine.name} periods do not nest in {wide.name} ones, as some would lie in two. "
            f"Use a whole number of the data's periods{f', such as {example}' * bool(example)}, "
            "or finer data."
        )
    if fine.months and (coarse.anchor - own.anchor) % fine.months:
        return f"none of the data's {fine.name} periods starts in that `first_month`. Change it."
    return ""


def _nests(fine: Spacing, wide: Spacing) -> bool:
    if fine.months:
        return bool(wide.months) and wide.months % fine.months == 0
    return (DAY if wide.months else wide.seconds) % fine.seconds == 0
