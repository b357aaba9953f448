"""Cuts the training set of a window from the observations."""

from itertools import pairwise

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray, IntArray, divide
from hfcast.core.panel import YEAR
from hfcast.core.row_blocks import row_blocks
from hfcast.core.training import Event, TrainingSet
from hfcast.core.window import Window
from hfcast.preparing.at_origin import first_positions
from hfcast.preparing.episodes import DEAD, LAUNCH
from hfcast.preparing.observations import Observations
from hfcast.preparing.regressor_futures import as_observed, outlooks
from hfcast.preparing.series_regressors import regressors_at

MOST_EXPLAINED = 7  # series whose drivers are reported. A judgement: more lengthen the results


def training_set(
    series: Observations, window: Window, seed: int, screened: bool = False
) -> TrainingSet:
    """Returns all that a model may know in a window, from the data up to its origins."""
    hierarchy, frequency, options = series.hierarchy, series.panel.frequency, series.options
    leaves, lateness = _leaves(series, window, screened)
    leaf_starts, idle = lives(series, window, screened)
    is_idle = hierarchy.sum_up(1.0 * ~idle) == 0
    # A parent is as late as the promptest of its live leaves.
    lateness = series.least_of_leaves(np.where(idle[:, None], window.end, lateness))
    values, starts = series.roll_up(leaves, window.start), series.least_of_leaves(leaf_starts)
    if screened and series.panel.weights is None:
        year = round(YEAR / series.step_in_days)
        leaf_starts = _make_like_for_like(leaves, leaf_starts, idle, window.length, year)
        parents = np.flatnonzero(~is_idle[: hierarchy.leaves.start])
        values[parents] = hierarchy.summing[parents] @ leaves
        starts[parents] = series.least_of_leaves(leaf_starts)[parents]
    span = slice(window.start, window.ends[-1] + window.horizon)
    regressors = regressors_at(series, window.end)
    return TrainingSet(
        values=values,
        times=series.times_until(span.stop)[span],
        periods=frequency.periods,
        frequency=frequency.name,
        regressors={
            name: as_observed(series, name, rows, window) for name, rows in regressors.items()
        },
        outlooks=dict(outlooks(series, regressors, window)),
        seed=seed,
        holidays=options.holidays,
        events=tuple(Event(**dict(event)) for event in options.events),
        starts=starts,
        idle=is_idle,
        lateness=lateness * ~is_idle[:, None],
        levels=np.array(hierarchy.level_of_series),
        keys=hierarchy.key_columns,
        explained=_explained(series, window),
        earlier_lengths=tuple(end - window.start for end in window.ends[:-1]),
    )


def _explained(series: Observations, window: Window) -> BoolArray | None:
    """Marks the series whose drivers are reported: the largest, in the real forecast only."""
    if window.end < len(series.panel.times) or window.scenario:
        return None
    return np.isin(np.arange(series.hierarchy.size), series.largest(MOST_EXPLAINED))


def _leaves(series: Observations, window: Window, screened: bool) -> tuple[FloatArray, IntArray]:
    """Returns the leaves' cleaned values, and how many of the last are estimates at each origin.

    The values between two origins are cleaned with only what was known at the later of the two.
    """
    values, lateness = np.empty((len(series.panel.values), window.ends[-1] - window.start)), []
    for start, end in pairwise([window.start, *window.ends]):
        prepared = series.leaves_at(end, screened)
        values[:, start - window.start : end - window.start] = prepared.values[:, start:]
        lateness.append(prepared.lateness)
        del prepared  # before the next is made
    return values, np.column_stack(lateness)


def lives(series: Observations, window: Window, screened: bool) -> tuple[IntArray, BoolArray]:
    """Returns where in the window each leaf starts, and whether it is closed or yet to start."""
    end = window.end
    starts, idle = first_positions(series.past_at(end)), series.idle_leaves_at(end)
    for episode in series.episodes_at(end) if screened else ():
        idle[episode.leaf] |= episode.kind == DEAD
        if episode.kind == LAUNCH:
            starts[episode.leaf] = episode.stop
    return np.clip(starts - window.start, 0, window.length), idle


def _make_like_for_like(
    leaves: FloatArray, starts: IntArray, idle: BoolArray, length: int, year: int
) -> IntArray:
    """Rewrites the leaves in place as a like-for-like history, and returns their starts.

    Leaves that opened in the last year get an estimated past, and those that closed in it become
    zero. Parents learn from this, or they would take an opening for growth and forecast it only in
    part.
    """
    recent = max(length - year, 1)
    has_left = idle & leaves[:, recent:length].any(axis=1)
    is_new = ~idle & (starts >= recent)
    leaves[has_left, :length] = 0
    blocks = row_blocks(*leaves.shape) if is_new.any() else []
    others = np.sum([np.abs(leaves[rows][~is_new[rows]]).sum(axis=0) for rows in blocks], axis=0)
    for leaf in np.flatnonzero(is_new).tolist():
        life = slice(starts[leaf], length)
        share = divide(leaves[leaf, life].sum(), others[life].sum(), otherwise=0)
        leaves[leaf, : life.start] = share * others[: life.start]
    return np.where(has_left, length, starts)
