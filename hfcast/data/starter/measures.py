"""Tells a table's measures from its labels, and picks the measure to forecast."""

import re

import numpy as np

from hfcast.core.arrays import IntArray, TimeArray
from hfcast.data.cells.spellings import Kind, mentions_total
from hfcast.data.files.table import Table, combine, labels_of, loosely
from hfcast.data.layout.roles import kind_of_column, names_a_time_part, sample_of, words_of

_VALUE_WORDS = (
    "value", "sales", "demand", "quantity", "qty", "units", "volume", "load", "consumption",
    "amount", "revenue", "orders", "count", "actual", "actuals",
)  # fmt: skip
_MEASURE = re.compile(
    r"\b(price|cost|profit|margin|discount|promo\w*|temp|temperature|rain|humidity|wind|holiday|rate)\b"
)
_IDENTIFIER = re.compile(
    r"\b(id|code|no|nr|number|key|store|shop|sku|item|dept|product|zone|region)\b"
)
_KIND_OF_VALUE = re.compile(
    r"(measure|measurement|metric|variable|indicator|kpi|unit|uom|scenario)( name| type| code)?"
    r"|unit of measure|measure names"
)
_ROW_NUMBER = re.compile(r"(column|unnamed) \d+|index|row|lp|")
_SALE_NUMBER = re.compile(
    r"(order|sale|invoice|transaction|receipt|ticket|booking) ?(id|no|nr|num|number|ref)"
    r"|invoice|transaction|receipt"
)
_SALES_IN_A_PERIOD = 3  # for each series; with fewer, the periods are mostly noise


def measure_columns(table: Table, taken: set[int]) -> list[int]:
    return [
        position
        for position, name in enumerate(table.names)
        if position not in taken
        and kind_of_column(table, position) is Kind.NUMBER
        and not _ROW_NUMBER.fullmatch(words_of(name))
        and not names_a_time_part(name)
        and not numbers_sales(name)
    ]


def likeliest_value(table: Table, numeric: list[int]) -> int:
    def rank(position: int) -> tuple[bool, int, bool, bool]:
        name = words_of(table.names[position])
        place = -1 if name == "y" and table.matches("ds") else _place_among_values(name)
        something_else = bool(_IDENTIFIER.search(name) or _MEASURE.search(name))
        few = len(set(sample_of(table, position))) < len(sample_of(table, position)) / 10
        return something_else, place, few, not mentions_total(name)

    return min(numeric, key=rank)


def _place_among_values(name: str) -> int:
    words = words_of(name).split()
    return next((p for p, word in enumerate(_VALUE_WORDS) if word in words), len(_VALUE_WORDS))


def names_measures(key: str) -> bool:
    """Whether a key tells kinds of value apart, which must not be added up."""
    return bool(_KIND_OF_VALUE.fullmatch(words_of(key)))


def likeliest_measure(labels: list[str]) -> str:
    return min(
        labels, key=lambda label: ("actual" not in label.lower(), _place_among_values(label))
    )


def key_candidates(
    table: Table, taken: set[int]
) -> tuple[dict[str, IntArray], dict[str, IntArray]]:
    """The columns that could be keys: those of words, and those of whole numbers."""
    words: dict[str, IntArray] = {}
    numbers: dict[str, IntArray] = {}
    for position, name in enumerate(table.names):
        if position in taken:
            continue
        sample = sample_of(table, position)
        kind = kind_of_column(table, position)
        whole = all(map(str.isdecimal, sample)) and not _MEASURE.search(words_of(name))
        if kind is Kind.NUMBER and not whole:
            continue
        labels = table.columns[position].labels()
        if 2 * labels.among([""]).sum() < len(table.lines):
            is_word = kind is not Kind.NUMBER or _IDENTIFIER.search(words_of(name))
            # One mistyped label must not hide a key; loading then points it out.
            alike = labels_of([loosely(label) for label in labels.names])
            (words if is_word else numbers)[name] = alike.codes[labels.codes]
    return words, numbers


def hold_one_measure(table: Table, numeric: list[int]) -> bool:
    """Whether columns are series of the same thing, which can be added up."""
    names = [words_of(table.names[position]) for position in numeric]
    values = {word for name in names for word in name.split() if word in _VALUE_WORDS}
    one_measure = all(values <= set(name.split()) for name in names) and len(values) < 2
    measures = sum(bool(_MEASURE.search(name)) for name in names) > len(names) // 6
    if measures or not one_measure:
        return False
    # One measure is not often negative in some series and never in others.
    samples = [sample_of(table, position) for position in numeric]
    negative = [
        sum(bool(re.match(r"[-−]\d", text)) for text in sample) / len(sample) for sample in samples
    ]
    return max(negative) <= 0.2 or min(negative) > 0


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
