"""The episodes that show as zeros: a closure, a launch, and a weekday that opens or shuts."""

from collections.abc import Iterator

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.core.panel import MONTHLY
from hfcast.preparing.episodes import (
    DEAD,
    LAUNCH,
    NEW_PATTERN,
    Episode,
)

# How long a new weekly pattern must have lasted. A judgement: fewer would take holidays for one.
_FEWEST_WEEKS = 6


def find_closures(values: FloatArray, step: float) -> Iterator[Episode]:
    """Finds the leaves whose sales have stopped for good."""
    for leaf, length in _trailing_zeros(values, step, fewest_sales=1):
        yield Episode(DEAD, leaf, values.shape[1] - length, values.shape[1])


def find_launches(values: FloatArray, step: float) -> Iterator[Episode]:
    """Finds the leaves that open with a run of zeros too long to be a lull."""
    for leaf, length in _trailing_zeros(values[:, ::-1], step, fewest_sales=2):
        yield Episode(LAUNCH, leaf, 0, length)


def _trailing_zeros(
    values: FloatArray, step: float, fewest_sales: int
) -> Iterator[tuple[int, int]]:
    """Yields each leaf that ends in more zeros than chance explains, and how many there are."""
    is_sale = np.nan_to_num(values) != 0
    silences = np.where(is_sale.any(axis=1), is_sale[:, ::-1].argmax(axis=1), 0)
    shortest = max(round(21 / step), 6 if step < MONTHLY else 3 if step < 40 else 2)
    # Zeros in every series at once are more likely figures that have not come in.
    shortest += silences[is_sale.any(axis=1)].min(initial=values.shape[1]) == shortest
    for leaf in np.flatnonzero(
        (silences >= shortest) & (is_sale.sum(axis=1) >= fewest_sales)
    ).tolist():
        sales = np.flatnonzero(is_sale[leaf])
        zeros = int((values[leaf, sales[-1] :] == 0).sum())
        rate, longest_lull = len(sales) / (np.ptp(sales) + 2), np.diff(sales).max(initial=1) - 1
        if zeros >= shortest and zeros > 1.5 * longest_lull and (1 - rate) ** zeros < 1e-3:
            yield leaf, int(silences[leaf])


def find_new_patterns(values: FloatArray, week: int) -> Iterator[Episode]:
    """Finds the days of the week on which a leaf has opened or shut for good."""
    count = values.shape[1] // week
    first = values.shape[1] - count * week
    is_zero = (values[:, first:] == 0).reshape(len(values), count, week)
    is_known = ~np.isnan(values[:, first:]).reshape(is_zero.shape)
    switches = (is_zero[:, 1:] != is_zero[:, :-1]) & is_known[:, 1:] & is_known[:, :-1]
    # A weekday that has switched often follows holidays or the season, or sells by chance.
    for leaf, day in np.argwhere(
        (switches.sum(axis=1) > 0) & (switches.sum(axis=1) <= 1 + count / 25)
    ).tolist():
        since = int(np.flatnonzero(switches[leaf, :, day])[-1]) + 1
        was_other = (
            is_zero[leaf, :since, day][is_known[leaf, :since, day]] != is_zero[leaf, -1, day]
        )
        others_are_open = (
            np.delete(is_zero[leaf], day, axis=1)[max(since - _FEWEST_WEEKS, 0) :].mean() < 0.35
        )
        if (
            min(since, count - since) >= _FEWEST_WEEKS
            and was_other.mean() > 0.95
            and others_are_open
        ):
            yield Episode(
                NEW_PATTERN, leaf, first + since * week + day, values.shape[1], stride=week
            )
