"""Prepares the leaves as they were known at one origin."""

from dataclasses import dataclass

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray, IntArray
from hfcast.core.panel import Frequency
from hfcast.data.cleaning.filling import fill_gaps
from hfcast.data.data_options import DataOptions


@dataclass(frozen=True)
class PreparedLeaves:
    values: FloatArray  # (leaf, time): zero before a leaf starts and after it closes
    gaps: BoolArray  # (leaf, time)
    outliers: BoolArray  # (leaf, time)


def first_positions(values: FloatArray) -> IntArray:
    """Where each row's first value stands; the row's length if it has none."""
    known = np.column_stack([~np.isnan(values), np.ones(len(values), dtype=bool)])
    return known.argmax(axis=1)


def closing_positions(values: FloatArray, options: DataOptions, frequency: Frequency) -> IntArray:
    """From where each leaf counts as closed under `data.ended`; the length if it is open."""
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
    """How many periods late a figure may plausibly be."""
    if frequency.name in ("yearly", "half_yearly", "quarterly", "monthly"):
        return 4
    return 8 if frequency.name == "weekly" else 2 * max(frequency.periods, default=7)


def zero_outside_life(values: FloatArray, starts: IntArray, closings: IntArray) -> FloatArray:
    time = np.arange(values.shape[1])
    return np.where((time < starts[:, None]) | (time >= closings[:, None]), 0.0, values)


def prepare_leaves(
    past: FloatArray, hidden: BoolArray, options: DataOptions, frequency: Frequency
) -> PreparedLeaves:
    """Fills and cleans `past`, which ends at the origin. `hidden` times become gaps."""
    starts = first_positions(past)
    closings = closing_positions(past, options, frequency)
    values = zero_outside_life(np.where(hidden, np.nan, past), starts, closings)
    gaps = np.isnan(values)
    outliers = np.zeros_like(gaps)
    lives = [slice(start, closing) for start, closing in zip(starts, closings, strict=True)]
    if options.outliers != "none":
        from hfcast.data.cleaning.outliers import find_outliers

        for leaf, life in enumerate(lives):
            outliers[leaf, life], cleaned = find_outliers(values[leaf, life], frequency.periods)
            if options.outliers == "replace":
                values[leaf, life] = cleaned
    if options.fill != "none":
        for leaf in np.flatnonzero(gaps.any(axis=1)).tolist():
            alive = values[leaf, lives[leaf]]
            if not np.isnan(alive).all():
                alive[:] = fill_gaps(alive, options.fill, frequency.period)
    return PreparedLeaves(values, gaps, outliers)
