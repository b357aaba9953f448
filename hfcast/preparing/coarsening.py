"""Sums a training set into coarser periods, as observations for the same models to be fitted on."""

from dataclasses import replace

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray, TimeArray, divide
from hfcast.core.panel import Frequency, Regressor
from hfcast.core.training import TrainingSet
from hfcast.core.window import Window
from hfcast.hierarchy.temporal import Periods, Runs
from hfcast.preparing.calendars import gapless
from hfcast.preparing.observations import Observations
from hfcast.reading.assembly.time_grid import TimeGrid
from hfcast.reading.frequencies import DAY, NAMED, WEEK

# The training set has been filled and screened already, at the frequency where faults show.
AS_PREPARED = {
    "screen": "none",
    "outliers": "none",
    "ended": "gap",
    "abnormal": (),
    "normal": (),
    "unavailable": None,
    "limits": None,
}


def coarsened(
    series: Observations,
    training: TrainingSet,
    window: Window,
    periods: Periods,
    grid: TimeGrid,
    included: BoolArray,
) -> Observations:
    """Returns the `included` leaves summed into coarser `periods`, with NaN in future ones.

    Each sum is scaled to the length of the first period, so that models do not learn a short
    February as a dip.
    """
    leaves, panel = series.hierarchy.leaves, series.panel
    past = periods[periods.stops <= window.ends[-1]]
    inside = Runs(past.starts - window.start, past.stops - window.start)
    has_started = inside.starts >= training.starts[leaves, None]
    sums = inside.sums(gapless(training.values[leaves])) * (periods.sizes[0] / past.sizes)
    values = np.full((len(sums), len(periods)), np.nan)
    values[:, : len(past)] = np.where(has_started & included[:, None], sums, np.nan)
    known = int((periods.stops <= window.end).sum())
    frequency = frequency_of(grid, periods.times[:known])
    cycles = tuple(cycle for cycle in frequency.periods if cycle + 1 < known)
    regressors = {
        name: Regressor(_means(regressor.values, periods), regressor.across)
        for name, regressor in panel.regressors.items()
    }
    issued = {name for name, regressor in panel.regressors.items() if regressor.issued}
    weights = None if panel.weights is None else np.nan_to_num(periods.sums(panel.weights))
    return replace(
        series,
        panel=replace(
            panel,
            times=periods.times,
            values=values,
            frequency=replace(frequency, periods=cycles),
            regressors=regressors,
            weights=weights,
        ),
        options=series.options.model_copy(update=AS_PREPARED),
        hidden=np.zeros(len(periods), dtype=bool),
        scores_unfinished=True,
        launches=(),
        unknown=series.unknown | issued,  # tests must not see what was observed in their place
        # A longer period lacks a regressor where the last step does.
        lacking={name: cells[:, -1:] for name, cells in series.lacking.items()},
    )


def _means(values: FloatArray, periods: Periods) -> FloatArray:
    """Returns each period's mean, or NaN where half of it or more is unknown."""
    counts = periods.sums(1.0 * ~np.isnan(values))
    return divide(periods.sums(np.nan_to_num(values)), counts * (counts > periods.sizes / 2))


def frequency_of(grid: TimeGrid, times: TimeArray) -> Frequency:
    """Returns a grid's frequency. Its daily and weekly cycles count only the open periods."""
    spacing, seconds = grid.spacing, times.astype(np.int64)
    if spacing.months or DAY % spacing.seconds or not len(times) or np.ptp(seconds) < WEEK:
        return Frequency(spacing.name, grid.offset, spacing.periods)
    if spacing.seconds == DAY and np.is_busday(times.astype("M8[D]")).all():
        grid = TimeGrid(NAMED["business_daily"])
    cycles = {len(np.unique(seconds % cycle)) for cycle in (DAY, WEEK)} - {1}
    return Frequency(grid.spacing.name, grid.offset, tuple(sorted(cycles)))
