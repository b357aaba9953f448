"""Recognises a list of single sales, which must be added up into series."""

import re

import numpy as np

from hfcast.core.arrays import IntArray, TimeArray
from hfcast.data.files.columns import combine
from hfcast.data.files.table import Table
from hfcast.data.layout.roles import words_of

_SALE_NUMBER = re.compile(
    r"(order|sale|invoice|transaction|receipt|ticket|booking) ?(id|no|nr|num|number|ref)"
    r"|invoice|transaction|receipt"
)
_SALES_IN_A_PERIOD = 3  # for each series; with fewer, the periods are mostly noise


def numbers_sales(name: str) -> bool:
    return bool(_SALE_NUMBER.fullmatch(words_of(name)))


def lists_sales(table: Table, times: TimeArray, keys: list[IntArray]) -> bool:
    """Whether rows come on any day, and are numbered or share their times in varying counts."""
    distinct, moments = np.unique(times, return_inverse=True)
    if len(distinct) < 2 or np.median(np.diff(distinct)) >= np.timedelta64(7, "D"):
        return False
    counts = np.bincount(combine([moments, *keys], len(times))[0])
    # A file that was pasted in twice, or that lacks a key, repeats its times evenly.
    uneven = len(np.unique(counts)) > 2 and len(counts) < 0.8 * len(times)
    return uneven or any(map(numbers_sales, table.names))


def frequency_for(days: IntArray, keys: list[IntArray]) -> str:
    """The shortest period with a few sales in it, as far as the span allows."""
    span = int(np.ptp(days)) + 1
    daily_sales = len(days) / span / len(combine(keys, len(days))[1])
    if daily_sales >= _SALES_IN_A_PERIOD or span < 182:
        return "daily"
    return "weekly" if 7 * daily_sales >= _SALES_IN_A_PERIOD or span < 730 else "monthly"
