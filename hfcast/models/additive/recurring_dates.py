"""Finds the days on which a fit errs the same way each time that they come round."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray, TimeArray
from hfcast.features.special_days import Recurring, day_codes, days_covered
from hfcast.models.additive.effects import DATES, Effect

# The rules that cover most days come first, and explain away what the later ones would find.
_RULES = ("day of month", "week of year", "date", "nth weekday", "last weekday")
_PLAIN = 3.5  # standard errors. Some 500 days are tried


class _Occasions(NamedTuple):
    """Under one rule. A run of days with one code is one occasion."""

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
        """Of a group's two middle values, the nearer to zero: one outlier in two is no pattern."""
        order = values.argsort()
        ordered = values[order[self.groups[order].argsort(kind="stable")]]
        firsts = self.counts.cumsum() - self.counts
        lower, upper = ordered[firsts + (self.counts - 1) // 2], ordered[firsts + self.counts // 2]
        return np.minimum(np.maximum(lower, 0), upper)


def find_recurring_dates(times: TimeArray, errors: FloatArray) -> list[Effect]:
    places, by_rule = _calendar(times.astype("datetime64[s]", copy=False).tobytes())
    errors = np.bincount(places, np.nan_to_num(errors)) / np.bincount(places)
    effects = []
    for rule, occasions in zip(_RULES, by_rule, strict=True):
        means = np.add.reduceat(errors, occasions.starts) / occasions.lengths
        typical = occasions.lesser_medians(means)
        is_plain = np.abs(typical) * np.sqrt(occasions.counts) > _PLAIN * means.std()
        is_plain &= (occasions.counts > 1) & (occasions.codes >= 0)
        if is_plain.any():
            errors = errors - (typical * is_plain)[occasions.groups].repeat(occasions.lengths)
            term = Recurring(rule, tuple(occasions.codes[is_plain].tolist()))
            effects.append(Effect(DATES, term, np.abs(typical[is_plain]).mean(), is_sparse=True))
    return effects


@lru_cache(maxsize=8)
def _calendar(span: bytes) -> tuple[IntArray, list[_Occasions]]:
    """Each time's place among the days, and each rule's occasions. Series share them."""
    times = np.frombuffer(span, "datetime64[s]")
    days, places = np.unique(days_covered(times)[0], return_inverse=True)
    return places, [_Occasions.of(day_codes(rule, days)) for rule in _RULES]
