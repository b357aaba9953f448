"""Sums or averages short periods into longer ones."""

from typing import NamedTuple

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray
from hfcast.reading.assembly.time_grid import TimeGrid
from hfcast.reading.frequencies import DAY


class Block(NamedTuple):
    """A (series, period) array, with the position of its first period on a time grid."""

    values: FloatArray  # (series, period)
    first: int

    def between(self, first: int, stop: int) -> FloatArray:
        """Returns the values of a range of periods, with NaN where the block does not reach."""
        if (first, stop) == (self.first, self.first + self.values.shape[1]):
            return self.values
        values = np.full((len(self.values), max(stop - first, 0)), np.nan)
        low, high = max(first, self.first), min(stop, self.first + self.values.shape[1])
        if low < high:
            values[:, low - first : high - first] = self.values[
                :, low - self.first : high - self.first
            ]
        return values

    def observed(self) -> tuple[int, int]:
        """The range from the first to the last period with any value; empty if there is none."""
        columns = np.flatnonzero(np.isfinite(self.values).any(axis=0)) + self.first
        return (int(columns[0]), int(columns[-1]) + 1) if columns.size else (self.first, self.first)


class Resampled(NamedTuple):
    block: Block
    cut_short: list[int]  # the periods at either end that the data covers only in part
    incomplete: BoolArray  # (series, period) the other periods that have only some of their values


def resample(
    block: Block,
    skipped: Block,
    own: TimeGrid,
    final: TimeGrid,
    aggregate: str,
    incomplete: str,
) -> Resampled:
    """Sums or averages a block from the grid `own` into the longer periods of `final`.

    `skipped` is 1 for hours that the clocks jump over, which do not count as missing.
    """
    low, high = block.observed()
    if own == final or low == high:
        return Resampled(block, [], np.zeros(block.values.shape, dtype=bool))
    first, last = final.position(own.start(low)), final.position(own.start(high - 1))
    start = min(own.first_from(final.start(first)), low)
    stop = max(own.first_from(final.start(last + 1)), high)
    times = own.starts(start, stop)
    counted = skipped.between(start, stop)[0] != 1
    counted &= final.is_open(times)
    edges = np.searchsorted(final.positions(times), np.arange(first, last + 1))

    def totals(numbers: FloatArray | BoolArray) -> FloatArray:
        return np.add.reduceat(np.where(counted, numbers, 0.0), edges, axis=-1)

    values = block.between(start, stop)
    seen, expected = totals(np.isfinite(values)), totals(counted)
    if incomplete == "last":
        values = _carried_forward(values)
    used, sums = totals(np.isfinite(values)), totals(np.nan_to_num(values))
    result = (
        sums / np.maximum(used, 1)
        if aggregate == "mean"
        else sums * (expected / np.maximum(used, 1))
    )
    result[(seen == 0) | ((used < expected) & (incomplete != "average"))] = np.nan
    positions = np.arange(start, stop)
    outside = totals((positions < low) | (positions >= high)) > 0
    result[:, outside] = np.nan
    partial = (seen > 0) & (seen < expected) & ~outside
    return Resampled(Block(result, first), (np.flatnonzero(outside) + first).tolist(), partial)


def _carried_forward(values: FloatArray) -> FloatArray:
    latest = np.where(np.isfinite(values), np.arange(values.shape[1]), 0)
    return np.take_along_axis(values, np.maximum.accumulate(latest, axis=1), axis=1)


def refined(block: Block, own: TimeGrid, final: TimeGrid, aggregate: str) -> Block:
    """Spreads a block from the grid `own` onto the finer grid `final`.

    A day's or a month's value holds throughout it, or is shared out if it is a sum. Readings within
    a day keep their own times, with NaN between, to be interpolated at each forecast origin.
    """
    stop = block.first + block.values.shape[1]
    first = final.first_from(own.start(block.first))
    periods = own.positions(final.starts(first, final.first_from(own.start(stop)))) - block.first
    values = block.values[:, periods]
    if aggregate == "sum":
        values /= np.bincount(periods)[periods]
    elif own.spacing.length < DAY:
        values[:, np.diff(periods, prepend=-1) == 0] = np.nan
    return Block(values, first)
