"""Recognises a list of single sales, and gathers it into series of a useful size."""

import re
from collections.abc import Sequence

import numpy as np

from hfcast.core.arrays import IntArray, TimeArray
from hfcast.reading.assembly.time_grid import UnevenTimes, grid_unless_events
from hfcast.reading.cells.spellings import TOTAL
from hfcast.reading.data_options import DataOptions
from hfcast.reading.files.table import Table, combine, is_blank
from hfcast.reading.layout.roles import sample_of, words_of
from hfcast.reading.questions import Choice, proven
from hfcast.starter.key_structure import BLANK, Candidates, arrange
from hfcast.starter.measures import names_an_amount

_SALE_NUMBER = re.compile(
    r"(order|sale|invoice|transaction|receipt|ticket|booking) ?(id|no|nr|num|number|ref)"
    r"|order|invoice|transaction|receipt"
)
_PLACE_OR_PRODUCT = re.compile(
    r"region|country|state|province|city|store|territory|categor|product"
)
_SALES_IN_A_PERIOD = 3  # for each series; with fewer, the periods are mostly noise. A judgement.
# The most series and crossed chains of keys to propose, and columns to offer. These are judgements.
_MOST_LEAVES, _MOST_CHAINS, _MOST_CHOICES = 200, 2, 8


def numbers_sales(name: str) -> bool:
    return bool(_SALE_NUMBER.fullmatch(words_of(name)))


def lists_sales(table: Table, times: TimeArray, keys: list[IntArray], has_amounts: bool) -> bool:
    """Whether the table is a list of single sales, and not one row for each series and period."""
    distinct, moments = np.unique(times, return_inverse=True)
    if len(distinct) < 2:
        return False
    counts = np.bincount(combine([moments, *keys], len(times))[0])
    if is_by_period(times):
        cells = len(distinct) * len(combine(keys, len(times))[1])
        return len(counts) < min(len(times), cells / 2)
    # A file that was pasted in twice, or that lacks a key, repeats its times evenly.
    uneven = len(np.unique(counts)) > 2 and len(counts) < 0.8 * len(times)
    return (
        uneven
        or any(map(numbers_sales, table.names))
        or (has_amounts and _come_at_random(distinct))
    )


def _come_at_random(times: TimeArray) -> bool:
    """Whether the times are scattered, as sales are.

    Readings that are only a little off their grid have gaps of much the same length.
    """
    gaps = np.diff(times).astype(float)
    is_timed = (times != times.astype("datetime64[D]")).mean() > 0.9
    if not (is_timed and len(gaps) > 50 and np.quantile(gaps, 0.8) > 3 * np.quantile(gaps, 0.2)):
        return False
    try:
        grid_unless_events(times)
    except UnevenTimes:
        return True
    return False


def amount_of(table: Table, numeric: Sequence[int], likeliest: int) -> int:
    """Returns the column to add up, or asks.

    A list of sales has many that only count its documents and lines.
    """
    for position in numeric:
        if re.fullmatch(TOTAL, words_of(table.names[position])):
            return position
    if len(numeric) < 2 or names_an_amount(table.names[likeliest]):
        return likeliest

    def are_whole(position: int) -> bool:
        return all(map(str.isdecimal, sample_of(table, position)))

    names = [table.names[position] for position in sorted(numeric, key=are_whole)]
    readings = {
        "frequency": "daily",
        "duplicates": "mean",
        "aggregate": "mean",
        "incomplete": "average",
    }
    raise table.source.question(
        "the rows are single sales or readings, but no column is named as their amount. "
        "Set data.value.",
        [
            choice
            for name in names[:_MOST_CHOICES]
            for choice in (
                Choice(f"add up '{name}'", {"value": name}),
                Choice(f"average '{name}' by day", {"value": name, **readings}),
            )
        ],
    )


def refuse_blank_amounts(
    table: Table, amount: int, moments: IntArray, options: DataOptions
) -> None:
    """Raises a question that excludes rows with no amount, if other rows at their time have one.

    An order's further lines leave its total blank, which must not make its day unknown.
    """
    is_further = is_blank(table.columns[amount])
    if is_further.any() and np.isin(moments[is_further], moments[~is_further]).all():
        exclude = {**options.exclude, table.names[amount]: [""]}
        raise proven("rows with no amount add nothing to the others of their time", exclude=exclude)


def is_by_period(times: TimeArray) -> bool:
    """Whether the rows are dated by their week or month already."""
    return bool(np.median(np.diff(np.unique(times))) >= np.timedelta64(7, "D"))


def useful_keys(days: IntArray, words: Candidates) -> tuple[list[str], list[str]]:
    """Chooses keys for a list of sales, leaving a few sales a month in each series.

    It also returns the other columns that could be keys.
    """
    sizes = {name: len(np.unique(codes)) for name, codes in words.items()}
    usable = [
        name
        for name, codes in words.items()
        if 1 < sizes[name] <= len(days) / 10
        # The month's name, say, follows from the date.
        and len(combine([days - days.min(), codes], len(days))[1]) > len(np.unique(days))
    ]
    months = max((np.ptp(days) + 1) / 30, 12)
    most = np.clip(len(days) / months / _SALES_IN_A_PERIOD, 12, _MOST_LEAVES)

    def demerits(name: str) -> tuple[bool, int]:
        return not _PLACE_OR_PRODUCT.search(words_of(name)), sizes[name]

    chosen: list[str] = []
    leaves = 1
    for name in sorted(usable, key=demerits):
        tried = {key: words[key] for key in [*chosen, name]}
        more = len(combine(tried.values(), len(days))[1])
        # A column that is nearly always the same, such as a status, parts nothing.
        is_lopsided = np.bincount(words[name]).max() > 0.9 * len(days)
        is_alias = more == leaves and sizes[name] in map(sizes.get, chosen)
        is_patchy = (words[name] == BLANK).mean() > 0.1 and demerits(name)[0]
        if (
            more <= most
            and not is_patchy
            and not (is_lopsided or is_alias)
            and len(arrange(tried)) <= _MOST_CHAINS
        ):
            chosen, leaves = [*chosen, name], more
    return [name for name in words if name in chosen], [n for n in usable if n not in chosen]


def frequency_for(days: IntArray, keys: list[IntArray]) -> str:
    """Returns `daily`, `weekly` or `monthly`: the first that gives a series a few sales a period.

    A short history gets a shorter period regardless.
    """
    span = int(np.ptp(days)) + 1
    daily_sales = len(days) / span / len(combine(keys, len(days))[1])
    if daily_sales >= _SALES_IN_A_PERIOD or span < 182:
        return "daily"
    return "weekly" if 7 * daily_sales >= _SALES_IN_A_PERIOD or span < 730 else "monthly"
