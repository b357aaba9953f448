"""Prepares the leaves as they were known at one origin."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray, IntArray, defined_mean, divide
from hfcast.core.panel import Frequency
from hfcast.core.row_blocks import row_blocks
from hfcast.numerics.filling import fill_gaps
from hfcast.preparing.departures import FLOOR
from hfcast.preparing.episodes import (
    NEW_PATTERN,
    OUTLIER,
    SHIFT,
    SHOCK,
    STEP,
    STUCK,
    UNFINISHED,
    Episode,
)
from hfcast.reading.data_options import DataOptions


@dataclass(frozen=True)
class PreparedLeaves:
    """The leaves' filled and cleaned values, and which of them were changed."""

    values: FloatArray  # (leaf, time): zero before a leaf starts and after it closes
    gaps: BoolArray  # (leaf, time)
    outliers: BoolArray  # (leaf, time)
    replaced: BoolArray  # (leaf, time) abnormal or screened out, and estimated from the rest
    lateness: IntArray  # (leaf,) how many of the last values are estimates


def first_positions(values: FloatArray) -> IntArray:
    """Returns where each row's first value stands, or the row's length if it has none."""
    if values.shape[1] == 0:
        return np.zeros(len(values), dtype=int)
    positions, late = np.zeros(len(values), dtype=int), np.flatnonzero(np.isnan(values[:, 0]))
    for rows in row_blocks(len(late), values.shape[1]):
        positions[late[rows]] = leading_run(np.isnan(values[late[rows]]))
    return positions


def leading_run(flags: BoolArray) -> IntArray:
    """Returns the number of true flags at the start of each row."""
    return np.column_stack([flags, np.zeros(len(flags), dtype=bool)]).argmin(axis=1)


def closing_positions(values: FloatArray, options: DataOptions, frequency: Frequency) -> IntArray:
    """Returns the position at which each leaf closes, or the row's length if it stays open.

    `data.ended` says whether missing values at a leaf's end count as a closure.
    """
    length = values.shape[1]
    # A lone series has no siblings to show that life went on without it.
    if options.ended == "gap" or len(values) == 1:
        return np.full(len(values), length)
    silence = first_positions(values[:, ::-1])
    closed = silence > 0
    if options.ended != "zero":
        closed = silence > _longest_reporting_delay(frequency)
        for leaf in np.flatnonzero(closed):
            longest_gap = np.diff(np.flatnonzero(~np.isnan(values[leaf]))).max(initial=1) - 1
            closed[leaf] = silence[leaf] > 2 * longest_gap
    return np.where(closed, length - silence, length)


def _longest_reporting_delay(frequency: Frequency) -> float:
    """Returns how many periods late a figure may plausibly be."""
    if frequency.name in ("yearly", "half_yearly", "quarterly", "monthly"):
        return 4
    return 8 if frequency.name == "weekly" else 2 * max(frequency.periods, default=7)


def is_alive(length: int, starts: IntArray, closings: IntArray) -> BoolArray:
    """Returns (row, time) whether each period lies between the row's start and its closing."""
    time = np.arange(length, dtype=np.int32)
    return (time >= starts[:, None].astype(np.int32)) & (time < closings[:, None].astype(np.int32))


def zero_outside_life(values: FloatArray, starts: IntArray, closings: IntArray) -> FloatArray:
    return np.where(is_alive(values.shape[1], starts, closings), values, 0.0)


def prepare_leaves(
    past: FloatArray,
    hidden: BoolArray,
    abnormal: BoolArray,
    episodes: Sequence[Episode] | None,
    options: DataOptions,
    frequency: Frequency,
) -> PreparedLeaves:
    """Fills the gaps and cleans the (leaf, time) values `past`, which end at the origin.

    `hidden` times become gaps. `episodes` are the anomalies that screening found, or None for a
    model that gets no screening.
    """
    starts = first_positions(past)
    closings = closing_positions(past, options, frequency)
    lives = is_alive(past.shape[1], starts, closings)
    values = np.where(lives, past, 0.0)
    values[:, hidden] = np.where(lives[:, hidden], np.nan, 0)
    gaps = np.isnan(values)
    outliers = np.zeros(gaps.shape, dtype=bool)
    replaced = (abnormal | _set_aside(values, episodes or ())) & lives
    values[replaced] = np.nan
    lateness = leading_run(((replaced | np.isnan(past)) & lives)[:, ::-1])
    if options.outliers != "none":
        from hfcast.preparing.outliers import find_outliers

        for leaf, life in enumerate(map(slice, starts, closings)):
            outliers[leaf, life], cleaned = find_outliers(values[leaf, life], frequency.periods)
            if options.outliers == "replace":
                values[leaf, life] = cleaned
    for leaf in np.flatnonzero(np.isnan(values).any(axis=1)).tolist():
        # A straight line is no estimate for the end of a series, nor for a whole shock. With
        # screening it fills no gap either, since the models would learn the season from it.
        by_season, first = replaced[leaf].copy(), past.shape[1] - lateness[leaf]
        by_season[first if episodes is None else 0 :] |= options.fill == "linear"
        life = slice(starts[leaf], closings[leaf])
        alive, own = values[leaf, life], by_season[life]
        if np.isnan(alive).all():
            continue
        estimates = _seasonal_estimates(alive, frequency) if own.any() else alive
        if options.fill != "none":
            alive[:] = fill_gaps(alive, options.fill, frequency.period)
        alive[own] = estimates[own]
    return PreparedLeaves(values, gaps, outliers, replaced, lateness)


def _set_aside(values: FloatArray, episodes: Sequence[Episode]) -> BoolArray:
    """Returns a (leaf, time) mask of the values that screening rejects, such as outliers.

    It also adjusts `values` in place, to match any later level shift or new weekly pattern.
    """
    ruled_out = np.zeros(values.shape, dtype=bool)
    for episode in episodes:
        own = values[episode.leaf]
        if episode.kind == SHIFT:
            own[: episode.start] = _shifted(own[: episode.start], episode.departure)
        elif episode.kind == STEP:
            own[: episode.start] *= np.exp(episode.departure)
        elif episode.kind == NEW_PATTERN:
            _follow_new_pattern(own, episode)
        elif episode.kind in (OUTLIER, SHOCK, STUCK, UNFINISHED):
            ruled_out[episode.leaf, episode.periods] = True
    return ruled_out


def _follow_new_pattern(values: FloatArray, episode: Episode) -> None:
    """Rewrites the past values of a weekday that has since opened or shut, in place.

    Each gets the ratio to the days around it that the weekday has had since the change.
    """
    days = np.arange(episode.start % episode.stride, len(values), episode.stride)
    around = days[:, None] + np.array([-3, -2, -1, 1, 2, 3])
    is_inside = (around >= 0) & (around < len(values))
    neighbours = np.nan_to_num(
        defined_mean(np.where(is_inside, values[around % len(values)], np.nan))
    )
    is_new = days >= episode.start
    share = divide(np.nansum(values[days[is_new]]), neighbours[is_new].sum(), otherwise=0)
    values[days[~is_new]] = share * neighbours[~is_new]


def _shifted(values: FloatArray, departure: float) -> FloatArray:
    """Returns the values from before a level shift, moved to the new level."""
    if (values < 0).any():
        return values + departure * np.nanmean(np.abs(values))
    return values * max((1 + FLOOR) * np.exp(departure) - FLOOR, 0)


def _seasonal_estimates(values: FloatArray, frequency: Frequency) -> FloatArray:
    cycles = [round(each) for each in frequency.periods if 2 * each <= np.isfinite(values).sum()]
    if np.nanmin(values) > 0:
        return np.exp(fill_gaps(np.log(values), "seasonal", max(cycles, default=1)))
    estimates = fill_gaps(values, "seasonal", max(cycles, default=1))
    return estimates.clip(0) if np.nanmin(values) == 0 else estimates
