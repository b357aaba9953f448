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
    """The coarser periods of `temporal`, such as months, as spans of the data's time steps."""

    series: Observations
    entries: Sequence[TemporalOptions]

    @cached_property
    def grids(self) -> dict[str, TimeGrid]:
        """Each frequency's time grid by its name, the finest first."""
        grids = sorted(map(self._grid, self.entries), key=lambda grid: grid.spacing.length)
        return {grid.spacing.name: grid for grid in grids}

    def misfits(self) -> dict[int, str]:
        """Returns an error message for each frequency that the data cannot be summed into.

        The keys are positions in `entries`.
        """
        found = (_misfit(self._own_grid, self._grid(entry)) for entry in self.entries)
        return {place: text for place, text in enumerate(found) if text}

    def whole(self, frequency: str, stop: int) -> Periods:
        """Returns the periods that lie wholly between the start of the data and a position."""
        grid, times = self.grids[frequency], self.series.time_at(np.arange(-1, stop + 1))
        numbers = grid.positions(times)
        edges = np.flatnonzero(np.diff(numbers))
        starts = grid.starts(numbers[0], numbers[-1] + 1)[numbers[edges[:-1] + 1] - numbers[0]]
        return Periods(edges[:-1], edges[1:], np.full(len(starts), frequency, dtype=object), starts)

    def completed(self, end: int, horizon: int) -> Periods:
        """Returns the coarser periods, such as months, that end within the horizon.

        The first at each frequency may start before the origin.
        """
        periods = join_periods([self.whole(name, end + horizon) for name in self.grids])
        return periods[periods.stops > end]

    def ending_after(self, frequency: str, position: int) -> Periods:
        """Returns the next few whole periods that end after a position."""
        own = spacing_named(self.series.panel.frequency.name)
        longest = int(self.grids[frequency].spacing.length / own.length + 1)
        periods = self.whole(frequency, position + 3 * longest)
        return periods[periods.stops > position]

    def columns(self, windows: Sequence[Window]) -> tuple[Periods, IntArray]:
        """Returns the coarser periods that end within each origin's horizon, for all the windows.

        With them comes, for each period, the position at which its training data ends.
        """
        origins = [(end, window.horizon) for window in windows for end in window.ends]
        parts = [self.completed(*origin) for origin in origins]
        return join_periods(parts), np.repeat([end for end, _ in origins], list(map(len, parts)))

    def divisors(self, periods: Runs) -> IntArray:
        """Returns what each period's sum is divided by: its length for a mean, or else 1."""
        return periods.sizes if is_averaged(self.series.options) else np.ones_like(periods.sizes)

    def values(self, periods: Runs, own: FloatArray) -> FloatArray:
        """Sums or averages (series, time) values into (series, coarser period).

        A period that runs past the last value is NaN.
        """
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
        if spacing.months:
            first = entry.first_month or (fiscal and fiscal.starts.month)
            if first:
                return TimeGrid(spacing, (first - 1) % spacing.months)
        return self._own_grid.coarsened(spacing)


def is_averaged(options: DataOptions) -> bool:
    """Whether a longer period's value is the mean of its parts, and not their sum."""
    declared = DECLARATIONS[options.dataset].options if options.dataset else {}
    return (options.aggregate or declared.get("aggregate") or options.across) == "mean"


def actuals_so_far(series: Observations, starts: IntArray, end: int, screened: bool) -> FloatArray:
    """Returns the (series, start) sums from each start up to an origin."""
    first = int(starts.min(initial=end))
    elapsed = Runs(starts.clip(max=end) - first, np.full(len(starts), end - first))
    return elapsed.sums(values_so_far(series, first, end, screened))


def values_so_far(series: Observations, first: int, end: int, screened: bool) -> FloatArray:
    """Returns the (series, time) values from position `first` up to an origin, with no gaps.

    Missing values are estimated. If `screened`, so are those that look incomplete.
    """
    if first == end:
        return np.empty((series.hierarchy.size, 0))
    leaves = np.where(series.hidden[:end], np.nan, series.panel.values[:, :end])
    if np.isnan(leaves[:, first:]).any():
        leaves = gapless(np.where(np.isnan(leaves), series.leaves_at(end).values, leaves))
    if screened:
        unfinished = unfinished_values(series, end)
        if unfinished[:, first:].any():
            leaves = np.where(unfinished, series.leaves_at(end, screened=True).values, leaves)
    return series.roll_up(leaves[:, first:], first)


def unfinished_values(series: Observations, end: int) -> BoolArray:
    """Returns a (leaf, time) mask of the last values before an origin that look incomplete."""
    cells = np.zeros((len(series.panel.values), end), dtype=bool)
    for episode in series.episodes_at(end):
        cells[episode.leaf, episode.periods] |= episode.kind == UNFINISHED
    return cells


def gapless(leaves: FloatArray) -> FloatArray:
    """Fills with straight lines the gaps that `fill: none` leaves, so that sums can be taken."""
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
        such_as = f", such as {example}" if example else ""
        return (
            f"{fine.name} periods do not nest in {wide.name} ones, as some would lie in two. "
            f"Use a whole number of the data's periods{such_as}, "
            "or finer data."
        )
    if fine.months and (coarse.anchor - own.anchor) % fine.months:
        return f"none of the data's {fine.name} periods starts in that `first_month`. Change it."
    return ""


def _nests(fine: Spacing, wide: Spacing) -> bool:
    if fine.months:
        return bool(wide.months) and wide.months % fine.months == 0
    return (DAY if wide.months else wide.seconds) % fine.seconds == 0
