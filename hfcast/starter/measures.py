"""Tells what a column or a label measures, from its name and its numbers."""

import re
from collections.abc import Iterable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.reading.cells.spellings import TOTAL, Kind, means_all, mentions_total
from hfcast.reading.files.table import Table
from hfcast.reading.layout.roles import is_time_part, kind_of_column, sample_of, words_of

_VALUE_WORDS = (
    "value", "sales", "demand", "quantity", "qty", "units", "volume", "load", "consumption",
    "amount", "revenue", "orders", "count", "turnover", "usage", "umsatz", "menge", "absatz",
    "verbrauch", "ventas", "cantidad", "consumo", "vendas", "ventes", "consommation", "omzet",
)  # fmt: skip
_ACTUAL = re.compile(r"\b(actuals?|original|unadjusted|not (seasonally )?adjusted|nsa)\b")
_NOT_ACTUAL = re.compile(
    r"\b(forecast\w*|budget|plan|planned|target|adjusted|trend|ytd|cumulative)\b"
)
_RESULT = re.compile(r"\b(costs?|cogs|profit|margin|tax|gross|discounts?)\b")
_CAUSE = re.compile(
    r"\b(price|discount|promo\w*|markdown|campaign|event|holiday|temp|temperature|t(min|max|avg)"
    r"|[hc]dd|rain|rainfall|precip\w*|snow|humid\w*|dew ?point"
    r"|wind ?(speed|[km]ph)|cloud|sunshine|irradiance)\b"
)
_RATE = re.compile(
    r"\b(prices?|precio|preis|prix|rate|ratio|percent\w*|pct|index|temp|temperature|lmp)\b|%|°"
    r"|(\bper |/ ?)([kmg]wh|capita|head|unit|kg|l|litre|gallon|tonne|barrel|m2|m3)\b"
)
_UNIT = re.compile(
    r"(?<=\[)[^\]]+(?=\])|%|[$€£]|°[cf]|(?<![^\W_])([kmgt]wh?|[gtp]j|kg|eur|usd|gbp)(?![^\W_])"
)
_KIND_OF_VALUE = re.compile(
    r"(measure|measurement|metric|variable|indicator|kpi|units?|uom|scenario|version|adjustments?"
    r"|s adj|element|statistic|parameter)( name| type| code)?"
    r"|units? of measure|measure names|series (name|type)|line item|seasonal adjustment"
)
_IDENTIFIER = re.compile(
    r"\b(id|code|no|nr|number|key|store|shop|sku|item|dept|product|zone|region|age)\b"
)
_ANY_VALUE = re.compile(
    rf"(\w+ )?(val(ue|or|eur|ore)?s?|wert|waarde|hodnota|wartość|data)|{TOTAL}"
    r"|amount|number|column \d+"
)
_SUMMARY = re.compile(r"%|\b(change|growth|diff\w*|vs|ytd|yoy|avg|average|mean|share|rank)\b")
_UNNAMED = re.compile(r"(column|unnamed) \d+|index|row|lp|")
MOST_VERSIONS = 6  # with more series than this, none is taken for another's version. A judgement.


class Measure(NamedTuple):
    """What a column or a label measures.

    Series can be added up only if this is the same for them all.
    """

    unit: str
    words: frozenset[str]
    is_signed: bool = False
    is_switch: bool = False


def measure_of(name: str, values: FloatArray | None = None) -> Measure:
    words = words_of(name)
    found = set(_value_words(words))
    found |= {m[0] for p in (_ACTUAL, _NOT_ACTUAL, _RESULT, _CAUSE) for m in p.finditer(words)}
    unit = _UNIT.search(name.casefold())
    known = np.empty(0) if values is None else values[np.isfinite(values)]
    return Measure(
        unit[0] if unit else "",
        frozenset(found),
        is_signed=bool((known < 0).sum() > 0.2 * len(known)),
        is_switch=set(known.tolist()) == {0, 1},
    )


def _value_words(words: str) -> list[str]:
    """Returns the words in a name that are known to mean a value, such as `demand`.

    A long word counts at the end of a compound too, as in TOTALDEMAND.
    """
    return [
        known
        for word in words.split()
        for known in _VALUE_WORDS
        if word == known or (len(known) > 5 and word.endswith(known))
    ]


def names_an_amount(name: str) -> bool:
    return bool(measure_of(name).words) or mentions_total(words_of(name))


def names_one_quantity(name: str) -> bool:
    """Whether a column's name says what it measures, as `value` and `Total` do not."""
    words = words_of(name)
    is_qualified = bool(set(_value_words(words)) - {"value", "amount"})  # as `sales value` is
    return is_qualified or not _ANY_VALUE.fullmatch(words)


def is_summary(name: str) -> bool:
    """Whether a name is of something worked out from other periods, as a change or mean is."""
    return bool(_SUMMARY.search(name.casefold()))


def preference(name: str) -> tuple[bool, bool, bool, int]:
    """Returns a key that is lowest for the name that is likeliest to be the thing to forecast."""
    words = words_of(name)
    place = min(map(_VALUE_WORDS.index, _value_words(words)), default=len(_VALUE_WORDS))
    is_other = is_cause(name) or is_rate(name) or bool(_RESULT.search(words))
    return is_other, is_derived(name), not _ACTUAL.search(words), place


def is_cause(name: str) -> bool:
    """Whether a name is of an outside cause, such as a price or the weather.

    Other measures, such as profit or cost, are results of the same sales.
    """
    return bool(_CAUSE.search(words_of(name)))


def is_quantity(name: str) -> bool:
    words = measure_of(name).words
    return bool(words) and words <= set(_VALUE_WORDS) and not is_rate(name)


def is_derived(name: str) -> bool:
    """Whether a name is of a forecast, a plan, or a smoothed or running form of what happened."""
    words = words_of(name)
    return bool(_NOT_ACTUAL.search(words)) and not _ACTUAL.search(words)


def is_identity(total: str, parts: Iterable[str]) -> bool:
    """Whether the names suggest an accounting identity, such as sales = cost + profit.

    The parts are then different measures, and not shares of one quantity.
    """

    def kinds(name: str) -> set[str]:
        return {word for word in measure_of(name).words if not is_cause(word)}

    words = [kinds(part) for part in parts]
    return any(each != words[0] for each in words) and not set().union(*words) <= kinds(total)


def is_rate(name: str) -> bool:
    """Whether a name is of something that averages across series and time, and does not add up."""
    words = words_of(name)
    is_named = _RATE.search(words) or _RATE.search(name.casefold())
    return bool(is_named) and not (mentions_total(words) and "price" in words.split())


def is_named_total(label: str) -> bool:
    return mentions_total(words_of(label)) or means_all(label)


def is_identifier(name: str) -> bool:
    return bool(_IDENTIFIER.search(words_of(name)))


def names_measures(key: str) -> bool:
    """Whether a key is named like `metric` or `unit`, so that its labels say what is measured."""
    return bool(_KIND_OF_VALUE.fullmatch(words_of(key).removesuffix(" key")))


def has_versions(values: FloatArray, cycle: int) -> bool:
    """Whether two of a few series look like versions of one: adjusted, smoothed or forecast."""
    if len(values) > MOST_VERSIONS:
        return False
    values = values[:, np.isfinite(values).all(axis=0)]
    years = values.shape[1] // cycle
    if values.shape[1] < max(3 * cycle, 24):
        return False
    means = values[:, : years * cycle].reshape(len(values), years, cycle).mean(axis=2)
    roughness = np.abs(np.diff(values)).sum(axis=1)
    surprises = np.diff(values[:, cycle:] - values[:, :-cycle])
    for a, b in combinations(range(len(values)), 2):
        size, apart = np.abs(means[a]).mean(), np.abs(means[a] - means[b]).mean()
        is_smoothed = apart < 0.025 * size and 2 * roughness[[a, b]].min() < roughness[[a, b]].max()
        unshared = np.abs(surprises[a] - surprises[b]).sum()
        if is_smoothed or (
            0 < apart < 0.15 * size and 0 < unshared < 0.4 * np.abs(surprises[a]).sum()
        ):
            return True
    return False


def measure_columns(table: Table, taken: set[int]) -> list[int]:
    """Returns the positions of the columns of numbers that are not `taken` or parts of a time.

    Unnamed columns are left out, unless all are unnamed.
    """
    numeric = [
        position
        for position in sorted(set(range(len(table.names))) - taken - table.hidden)
        if kind_of_column(table, position) is Kind.NUMBER and not is_time_part(table, position)
    ]
    return [p for p in numeric if not _UNNAMED.fullmatch(words_of(table.names[p]))] or numeric


def likeliest_value(table: Table, numeric: list[int]) -> int:
    def rank(position: int) -> tuple[object, ...]:
        name, sample = table.names[position], sample_of(table, position)
        is_nixtlas = name == "y" and bool(table.matches("ds"))
        few = len(set(sample)) < len(sample) / 10
        is_label = is_identifier(name) or len(set(sample)) == 1
        return not is_nixtlas, is_label, preference(name), few, not mentions_total(name)

    return min(numeric, key=rank)
