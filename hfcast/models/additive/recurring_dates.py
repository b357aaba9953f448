"""Finds the days on which a fit errs the same way each time that they come round."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray, TimeArray
from hfcast.core.training import Event
from hfcast.features.special_days import (
    Events,
    Recurring,
    WorkingDays,
    day_codes,
    days_covered,
    moving_holidays,
    working_day_codes,
)
from hfcast.models.additive.effects import DATES, HOLIDAYS, Effect

_WORKING_DAY = "working day"
# The rules that cover most days come first, and explain away what the later ones would find.
_MONTHLY_RULES = ("day of month", _WORKING_DAY)
_RULES = (*_MONTHLY_RULES, "week of year", "date", "nth weekday", "last weekday")
_LEAST_Z_SCORE = 3.5  # for a day to get an effect. A judgement, set high since some 500 are tried
_LONGEST_RUN_UP, _SHORTEST_RUN_UP = 50, 5  # days. Lent has 46


class _Occasions(NamedTuple):
    """The days grouped by a calendar rule's code, such as their week of the year.

    An occasion is a stretch of consecutive days with the same code.
    """

    starts: IntArray  # (occasion,) its first day
    lengths: IntArray  # (occasion,)
    groups: IntArray  # (occasion,) its place among the codes
    codes: IntArray  # (group,)
    counts: IntArray  # (group,)

    @classmethod
    def of(cls, codes: IntArray) -> "_Occasions":
        starts = np.flatnonzero(np.diff(codes, prepend=-2))
        distinct, groups, counts = np.unique(codes[starts], return_inverse=True, return_counts=True)
        # NumPy sorts short integers by radix, which is several times as fast.
        short: IntArray = groups.astype(np.int16)
        return cls(starts, np.diff(starts, append=len(codes)), short, distinct, counts)

    def lesser_medians(self, values: FloatArray) -> FloatArray:
        """Returns the median of each code's values, given one value for each occasion.

        With an even count it is the point nearest zero between the two middle values, so that one
        outlier in two occasions makes no pattern.
        """
        order = values.argsort()
        ordered = values[order[self.groups[order].argsort(kind="stable")]]
        firsts = self.counts.cumsum() - self.counts
        lower, upper = ordered[firsts + (self.counts - 1) // 2], ordered[firsts + self.counts // 2]
        return np.minimum(np.maximum(lower, 0), upper)


def find_recurring_dates(times: TimeArray, errors: FloatArray, country: str | None) -> list[Effect]:
    span = times.astype("datetime64[s]", copy=False).tobytes()
    days, places, by_rule = _calendar(span, country)
    errors = np.bincount(places, np.nan_to_num(errors)) / np.bincount(places)
    effects = list(_run_ups(days, errors, country)) if country else []
    # The last working day is mostly the last day, so whichever rule explains more goes first.
    left = {rule: _explained(errors, by_rule[rule])[1].var() for rule in _MONTHLY_RULES}
    for rule in (*sorted(left, key=left.__getitem__), *_RULES[len(left) :]):
        typical, errors = _explained(errors, by_rule[rule])
        if codes := tuple(by_rule[rule].codes[typical != 0].tolist()):
            term = WorkingDays(country, codes) if rule == _WORKING_DAY else Recurring(rule, codes)
            size = np.abs(typical[typical != 0]).mean()
            effects.append(Effect(DATES, term, size, is_sparse=True, news="days"))
    return effects


def _explained(errors: FloatArray, occasions: _Occasions) -> tuple[FloatArray, FloatArray]:
    """Returns the typical error of each calendar code, and the daily errors with it subtracted.

    A code, such as a day of the month, gets zero unless its error is significant.
    """
    means = np.add.reduceat(errors, occasions.starts) / occasions.lengths
    typical = occasions.lesser_medians(means)
    is_significant = np.abs(typical) * np.sqrt(occasions.counts) > _LEAST_Z_SCORE * means.std()
    typical = typical * (is_significant & (occasions.counts > 1) & (occasions.codes >= 0))
    return typical, errors - typical[occasions.groups].repeat(occasions.lengths)


def _run_ups(days: IntArray, errors: FloatArray, country: str) -> Iterator[Effect]:
    """Yields an effect for each stretch of unusual days before a moving holiday, such as Ramadan.

    The stretch must start with a sharp change in the errors every year.
    """
    ages = np.arange(1, _LONGEST_RUN_UP + _SHORTEST_RUN_UP + 1)
    for name, dates in moving_holidays(country, days).items():
        seen = dates[(dates - ages[-1] >= days[0]) & (dates <= days[-1])]
        if len(seen) < 2:
            continue
        before = np.interp(seen[:, None] - ages, days, errors)  # (year, age)
        lengths = np.arange(_SHORTEST_RUN_UP, _LONGEST_RUN_UP + 1)
        sums = before.cumsum(axis=1)
        inside = sums[:, lengths - 1] / lengths
        outside = (
            sums[:, lengths - 1 + _SHORTEST_RUN_UP] - sums[:, lengths - 1]
        ) / _SHORTEST_RUN_UP
        best = np.abs(inside.mean(axis=0) * np.sqrt(lengths)).argmax()
        size, steps = inside[:, best].mean(), (inside - outside)[:, best]
        noise = np.diff(errors).std() / np.sqrt(_SHORTEST_RUN_UP * len(seen))
        if (steps * size > 0).all() and min(abs(size), abs(steps.mean())) > _LEAST_Z_SCORE * noise:
            event = Event(name, tuple(dates.astype("datetime64[D]").tolist()), int(lengths[best]))
            yield Effect(HOLIDAYS, Events((event,)), 2 * abs(size), is_sparse=True, news="days")


@lru_cache(maxsize=8)
def _calendar(span: bytes, country: str | None) -> tuple[IntArray, IntArray, dict[str, _Occasions]]:
    """Returns the days that the times cover, each time's day index, and the days grouped by rule.

    `span` is the times as bytes, so that series with the same times share the cached result.
    """
    times = np.frombuffer(span, "datetime64[s]")
    days, places = np.unique(days_covered(times)[0], return_inverse=True)
    codes = {rule: day_codes(rule, days) for rule in _RULES if rule != _WORKING_DAY}
    codes[_WORKING_DAY] = working_day_codes(country, days)
    return days, places, {rule: _Occasions.of(each) for rule, each in codes.items()}
