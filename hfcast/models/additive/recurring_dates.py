"""Finds the days on which a fit errs the same way each time that they come round."""

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray, TimeArray
from hfcast.features.special_days import Recurring, day_codes, days_covered
from hfcast.models.additive.effects import DATES, Effect

# The rules that cover most days come first, and explain away what the later ones would find.
_RULES = ("day of month", "week of year", "date", "nth weekday", "last weekday")
_PLAIN = 3.5  # standard errors. Some 500 days are tried


def find_recurring_dates(times: TimeArray, errors: FloatArray) -> list[Effect]:
    days, places = np.unique(days_covered(times)[0], return_inverse=True)
    errors = np.bincount(places, np.nan_to_num(errors)) / np.bincount(places)
    effects = []
    for rule in _RULES:
        codes = day_codes(rule, days)
        starts = np.flatnonzero(np.diff(codes, prepend=-2))  # a run of one code is one occasion
        occasions = np.add.reduceat(errors, starts) / np.diff(starts, append=len(days))
        distinct, counts, typical = _lesser_medians(occasions, codes[starts])
        is_plain = np.abs(typical) * np.sqrt(counts) > _PLAIN * occasions.std()
        is_plain &= (counts > 1) & (distinct >= 0)
        if is_plain.any():
            errors = errors - (typical * is_plain)[np.searchsorted(distinct, codes)]
            term = Recurring(rule, tuple(distinct[is_plain].tolist()))
            effects.append(Effect(DATES, term, np.abs(typical[is_plain]).mean(), is_sparse=True))
    return effects


def _lesser_medians(values: FloatArray, groups: IntArray) -> tuple[IntArray, IntArray, FloatArray]:
    """Of a group's two middle values, the nearer to zero: one outlier in two is no pattern."""
    order = np.lexsort((values, groups))
    distinct, firsts, counts = np.unique(groups[order], return_index=True, return_counts=True)
    lower, upper = (values[order][firsts + place] for place in ((counts - 1) // 2, counts // 2))
    return distinct, counts, np.clip(0, lower, upper)
