"""Tells zeros that always come at the same times from demand that comes and goes."""

import math
from collections.abc import Iterator

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray, IntArray
from hfcast.core.panel import WEEKLY, YEAR
from hfcast.core.training import KnownAtOrigin
from hfcast.features.special_days import day_codes, days_covered
from hfcast.features.terms import step_in_days

# These are judgements.
_MOST_CHANCE = 1e-3  # that a time is always zero by luck, for it to count as shut
# The share of open periods with no demand, from which a series is intermittent.
_INTERMITTENT = 0.25


def always_zero(known: KnownAtOrigin, values: FloatArray) -> BoolArray:
    """Returns a (series, time) mask of the recurring times at which a series is always zero.

    These are nights, weekdays, dates or off seasons, seen too often for chance to explain.
    """
    shut, is_zero = np.zeros((len(values), len(known.times)), dtype=bool), values == 0
    if not is_zero.any():
        return shut
    length, is_known = values.shape[1], ~np.isnan(values)
    for codes, span, fewest in _recurrences(known, step_in_days(known)):
        past = slice(max(length - span, 0), length)
        is_seen = is_known[:, past] & ~shut[:, past]
        count = int(codes.max()) + 1
        cells = count * np.arange(len(values))[:, None] + codes[past]
        zeros, seen = (
            np.bincount(cells[chosen], minlength=count * len(values)).reshape(-1, count)
            for chosen in (is_seen & is_zero[:, past], is_seen)
        )
        is_open = zeros < seen
        chance = ((zeros * is_open).sum(axis=1) + 1) / ((seen * is_open).sum(axis=1) + 1)
        is_shut = ~is_open & (seen >= fewest)
        is_shut &= seen * np.log(chance[:, None]) < math.log(_MOST_CHANCE)
        if is_shut.any():
            shut |= is_shut[:, codes]
    return shut


def _recurrences(known: KnownAtOrigin, step: float) -> Iterator[tuple[IntArray, int, int]]:
    """Yields each way in which zeros may recur, such as by weekday or by date.

    Each item holds a code for every time, which is equal for times that match, how many periods to
    look back, and the fewest zeros needed.
    """
    year = YEAR / step
    for period in (round(each) for each in known.periods if each > 1.5):
        yield (
            np.arange(len(known.times)) % period,
            max(round(year), 4 * period),
            3 if period < year / 2 else 2,
        )
    if step < WEEKLY and known.periods:
        yield (
            day_codes("date", days_covered(known.times)[0]),
            round(4 * year),
            2 * max(round(1 / step), 1),
        )


def has_off_season(known: KnownAtOrigin, shut: BoolArray) -> BoolArray:
    """Returns whether each series is shut for weeks on end, at the same time each year."""
    step = step_in_days(known)
    width = max(round(28 / step), 2)
    so_far = np.pad(shut[:, -round(YEAR / step) :].cumsum(axis=1), [(0, 0), (1, 0)])
    return np.asarray((so_far[:, width:] - so_far[:, :-width] == width).any(axis=1))


def is_intermittent(known: KnownAtOrigin, values: FloatArray, shut: BoolArray) -> BoolArray:
    """Returns whether each series has lately had many scattered zeros, other than when `shut`."""
    fewest = 90 if step_in_days(known) < WEEKLY else 24
    recent = slice(-max(4 * round(max(known.periods, default=1)), fewest), None)
    is_open = ~shut[:, recent] & ~np.isnan(values[:, recent])
    is_zero = (values[:, recent] == 0) & is_open
    lulls = (is_zero[:, 1:] & ~is_zero[:, :-1]).sum(axis=1)
    is_often_zero = is_zero.sum(axis=1) >= _INTERMITTENT * np.maximum(is_open.sum(axis=1), 1)
    # One long run of zeros is a closure or an off season, unless there is little else.
    is_scattered = (lulls >= 3) | (is_zero.sum(axis=1) >= 0.8 * is_open.sum(axis=1))
    return is_often_zero & is_scattered
