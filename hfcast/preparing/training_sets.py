"""Cuts the training set of a window from the observations."""

from collections.abc import Iterator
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
from hfcast.preparing.regressor_guesses import guess_ahead

MOST_EXPLAINED = 7  # series


def training_set(
    series: Observations, window: Window, seed: int, screened: bool = False
) -> TrainingSet:
    hierarchy, frequency, options = series.hierarchy, series.panel.frequency, series.options
    leaves, lateness = _leaves(series, window, screened)
    leaf_starts, idle = _lives(series, window, screened)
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
    regressors = series.regressors_at(window.end)
    return TrainingSet(
        values=values,
        times=series.times_until(span.stop)[span],
        periods=frequency.periods,
        frequency=frequency.name,
        regressors={name: _padded(rows, span) for name, rows in regressors.items()},
        outlooks=dict(_outlooks(series, regressors, window)),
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
    """The total and the largest series, in a forecast of the real future."""
    if window.end < len(series.panel.times) or window.scenario:
        return None
    return np.isin(np.arange(series.hierarchy.size), series.largest(MOST_EXPLAINED))


def _leaves(series: Observations, window: Window, screened: bool) -> tuple[FloatArray, IntArray]:
    """The values, and the (leaf, origin) lateness.

    A rolled fit receives each new stretch as it could be prepared on arrival.
    """
    values, lateness = np.empty((len(series.panel.values), window.ends[-1] - window.start)), []
    for start, end in pairwise([window.start, *window.ends]):
        prepared = series.leaves_at(end, screened)
        values[:, start - window.start : end - window.start] = prepared.values[:, start:]
        lateness.append(prepared.lateness)
        del prepared  # before the next is made
    return values, np.column_stack(lateness)


def _lives(series: Observations, window: Window, screened: bool) -> tuple[IntArray, BoolArray]:
    """Where in the window each leaf starts, and whether it is idle."""
    end = window.end
    starts, idle = first_positions(series.panel.values[:, :end]), series.idle_leaves_at(end)
    for episode in series.episodes_at(end) if screened else ():
        idle[episode.leaf] |= episode.kind == DEAD
        if episode.kind == LAUNCH:
            starts[episode.leaf] = episode.stop
    return np.clip(starts - window.start, 0, window.length), idle


def _make_like_for_like(
    leaves: FloatArray, starts: IntArray, idle: BoolArray, length: int, year: int
) -> IntArray:
    """Rewrites the leaves as if the last year's arrivals always sold and its leavers never did.

    Parents learn from this, or they would take an opening for growth and forecast it only in part.
    It returns the leaves' starts.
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


def _outlooks(
    series: Observations, regressors: dict[str, FloatArray], window: Window
) -> Iterator[tuple[str, FloatArray]]:
    """For each regressor whose values ahead are missing, withheld or changed by a scenario."""
    changes = series.scenarios.get(window.scenario, {})
    for name, rows in regressors.items():
        ahead = np.stack(
            [_padded(rows, slice(end, end + window.horizon)) for end in window.ends], 1
        )
        if name in series.unknown and window.end < len(series.panel.times):
            ahead = ahead * np.nan
        elif name in series.lacking and window.end < len(series.panel.times):
            cells = series.lacking[name].take(np.arange(window.horizon), axis=1, mode="clip")
            ahead = np.where(cells[:, None], np.nan, ahead)
        lacking = np.isnan(ahead)
        outlooks = (
            np.where(lacking, _guesses(series, name, rows, window), ahead)
            if lacking.any()
            else ahead[None]
        )
        if change := changes.get(name):
            is_summed = series.panel.regressors[name].across == "sum"
            leaves = series.hierarchy.leaf_counts[:, None, None] if is_summed else 1
            outlooks = change.factor * outlooks + change.shift * leaves
        if change or lacking.any():
            yield name, outlooks


def _guesses(series: Observations, name: str, rows: FloatArray, window: Window) -> FloatArray:
    """(outlook, series, origin, step), with one row if all series share the regressor."""
    is_shared = len(series.panel.regressors[name].values) == 1
    rows = rows[: 1 if is_shared else None]
    guesses = [
        guess_ahead(rows[:, :end], window.horizon, series.step_in_days) for end in window.ends
    ]
    # The first origin settles how many there are, so that later data cannot.
    return np.stack([np.resize(each, guesses[0].shape) for each in guesses], axis=2)


def _padded(rows: FloatArray, span: slice) -> FloatArray:
    """NaN past the regressor's last value."""
    inside = rows[:, span]
    lacking = span.stop - span.start - inside.shape[1]
    return np.pad(inside, [(0, 0), (0, lacking)], constant_values=np.nan) if lacking else inside
