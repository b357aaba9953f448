"""Works out the data options and the hierarchy that fit an unknown table."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hfcast.core.arrays import IntArray
from hfcast.core.errors import some_of
from hfcast.data.cells.spellings import Kind, mentions_total
from hfcast.data.files.columns import folded
from hfcast.data.files.table import Table
from hfcast.data.layouts import find_time, period_columns, prepared, value_names
from hfcast.data.options import DataOptions
from hfcast.data.reading_options import TimeParts
from hfcast.data.regressors import columns_of
from hfcast.data.roles import guess_time, kind_of_column, sample_of, words_of
from hfcast.data.rows import dated_rows, is_blank
from hfcast.data.structure import arrange, choose_keys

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
_ROW_NUMBER = re.compile(r"(column|unnamed) \d+|index|row|lp|")


@dataclass
class Survey:
    """What was found. Each setting of `data` may have a remark."""

    data: dict[str, Any] = field(default_factory=dict)
    remarks: dict[str, str] = field(default_factory=dict)
    hierarchy: list[list[str]] = field(default_factory=list)


def survey(table: Table, given: DataOptions) -> Survey:
    """Whatever `given` sets is taken as it is."""
    found = Survey()
    periods = _period_layout(table, given, found)
    if blanks := given.fill_down or _written_once(table, periods):
        found.data["fill_down"] = list(blanks)
    options = DataOptions.model_validate(found.data | given.model_dump(exclude_defaults=True))
    table = prepared(table, options, set(map(folded, given.column_keys)))
    if periods:
        _survey_period_columns(table, options, periods, found)
    else:
        _survey_dated_rows(table, options, found)
    return found


def _period_layout(table: Table, given: DataOptions, found: Survey) -> list[int]:
    """The columns that are periods, if the table is laid out that way."""
    if "layout" in given.model_fields_set and given.layout != "period_columns":
        return []
    numeric = sum(kind_of_column(table, p) is Kind.NUMBER for p in range(len(table.names)))
    time = given.time or guess_time(table)
    # Under dated rows, headers such as 2001 and 2002 are the numbers of shops.
    periods = period_columns(table, "2000" if time else "")
    if len(periods) < max(3, numeric / 2) and given.layout != "period_columns":
        return []
    found.data["layout"] = "period_columns"
    found.remarks["layout"] = "each column is a period"
    if time:
        found.data["time"] = _plain(time)
    return list(periods)


def _written_once(table: Table, periods: list[int]) -> list[str]:
    """Columns of labels or times that are mostly left blank under the first of a group."""
    kinds = [kind_of_column(table, position) for position in range(len(table.names))]
    numeric = [position for position, kind in enumerate(kinds) if kind is Kind.NUMBER]
    if not numeric:
        return []
    time = guess_time(table)
    times = [time] if isinstance(time, str) else list(time.columns.values()) if time else []
    measures = periods or [position for position in numeric if table.names[position] not in times]
    rows = ~np.logical_and.reduce([is_blank(table.columns[p]) for p in measures or numeric])
    names = []
    for position, name in enumerate(table.names[: max(measures, default=0)]):
        if kinds[position] in (Kind.TEXT, Kind.DATE) or name in times:
            blank = is_blank(table.columns[position])[rows]
            if not blank[0] and blank.mean() > 0.3 and (~blank).sum() > 1:
                names.append(name)
    return names


def _survey_period_columns(
    table: Table, options: DataOptions, periods: list[int], found: Survey
) -> None:
    table = table.take(~np.logical_and.reduce([is_blank(table.columns[p]) for p in periods]))
    taken = set(periods)
    years: IntArray = np.zeros(len(table.lines), dtype=np.int64)
    if options.time:
        time = find_time(table, options)
        table, times = dated_rows(table, time, periods, options)
        taken, years = taken | set(time.values()), times.codes
    words, numbers = _candidates(table, taken)
    # Each row stands for all its periods. Doubling shows the search that labels recur over time.
    twice = {name: np.tile(codes, 2) for name, codes in (words | numbers).items()}
    keys = choose_keys(
        np.concatenate([2 * years, 2 * years + 1]),
        {name: twice[name] for name in words},
        {name: twice[name] for name in numbers if not mentions_total(name)},
    )
    found.hierarchy = _arranged(table, keys)


def _survey_dated_rows(table: Table, options: DataOptions, found: Survey) -> None:
    time = find_time(table, options)
    found.data["time"] = _plain(options.time or guess_time(table))
    taken = set(time.values())
    for regressor in options.regressors:
        if regressor.path is None:
            taken |= {table.find(name, "data.regressors") for name in columns_of(regressor)}
    chosen = [table.find(name, "data.value") for name in value_names(options)]
    numeric = [
        position
        for position, name in enumerate(table.names)
        if position not in taken
        and kind_of_column(table, position) is Kind.NUMBER
        and not _ROW_NUMBER.fullmatch(words_of(name))
    ]
    if not (chosen or numeric):
        raise table.source.error("found no column of numbers to forecast. Set data.value.")
    table, times = dated_rows(table, time, chosen or numeric, options)
    moments = np.unique(times.stamps.times, return_inverse=True)[1][times.codes]
    likeliest = chosen or [_likeliest_value(table, numeric)]
    keys = choose_keys(moments, *_candidates(table, taken | set(likeliest)))
    found.hierarchy = _arranged(table, keys)
    numeric = [position for position in numeric if table.names[position] not in keys]
    if _is_wide(table, options, numeric, bool(keys)):
        _describe_wide(table, options, chosen or numeric, taken, found)
        return
    found.data["value"] = table.names[likeliest[0]]
    if others := [table.names[position] for position in numeric if position != likeliest[0]]:
        found.remarks["value"] = f"or {some_of(others)}"


def _likeliest_value(table: Table, numeric: list[int]) -> int:
    def rank(position: int) -> tuple[bool, int, bool, bool]:
        name = words_of(table.names[position])
        places = [place for place, word in enumerate(_VALUE_WORDS) if word in name.split()]
        if name == "y" and table.matches("ds"):
            places = [-1]
        something_else = bool(_IDENTIFIER.search(name) or _MEASURE.search(name))
        few = len(set(sample_of(table, position))) < len(sample_of(table, position)) / 10
        return something_else, min(places, default=len(_VALUE_WORDS)), few, not mentions_total(name)

    return min(numeric, key=rank)


def _candidates(table: Table, taken: set[int]) -> tuple[dict[str, IntArray], dict[str, IntArray]]:
    """The columns that could be keys: those of words, and those of whole numbers."""
    words: dict[str, IntArray] = {}
    numbers: dict[str, IntArray] = {}
    for position, name in enumerate(table.names):
        if position in taken or not any(table.headers[position]):
            continue
        sample = sample_of(table, position)
        kind = kind_of_column(table, position)
        whole = all(map(str.isdecimal, sample)) and not _MEASURE.search(words_of(name))
        if kind is Kind.NUMBER and not whole:
            continue
        labels = table.columns[position].labels()
        if labels.among([""]).mean() < 0.5:
            is_word = kind is not Kind.NUMBER or _IDENTIFIER.search(words_of(name))
            (words if is_word else numbers)[name] = labels.codes
    return words, numbers


def _arranged(table: Table, keys: list[str]) -> list[list[str]]:
    """Subtotal rows are left out, since a label such as Total recurs under every parent."""
    labels = {name: table.columns[table.find(name, "hierarchy")].labels() for name in keys}
    totals = np.zeros(len(table.lines), dtype=bool)
    for key in labels.values():
        totals |= key.among(
            name for name in key.names if mentions_total(name) or name in ("", "All")
        )
    rows = ~totals | totals.all()
    return arrange({name: key.codes[rows] for name, key in labels.items()})


def _is_wide(table: Table, options: DataOptions, numeric: list[int], has_keys: bool) -> bool:
    """Whether the columns of numbers are series of one measure, rather than different measures."""
    if "layout" in options.model_fields_set or options.value or table.matches("ds"):
        return options.layout == "series_columns"
    names = [words_of(table.names[position]) for position in numeric]
    values = {word for name in names for word in name.split() if word in _VALUE_WORDS}
    one_measure = all(values <= set(name.split()) for name in names) and len(values) < 2
    measures = sum(bool(_MEASURE.search(name)) for name in names) > len(names) // 6
    if len(numeric) < 2 or measures or not one_measure:
        return False
    # One measure is not often negative in some series and never in others.
    samples = [sample_of(table, position) for position in numeric]
    negative = [sum(text[0] in "-−" for text in sample) / len(sample) for sample in samples]
    if max(negative) > 0.2 and min(negative) == 0:
        return False
    return not has_keys or len(numeric) > 2


def _describe_wide(
    table: Table, options: DataOptions, positions: list[int], taken: set[int], found: Survey
) -> None:
    lines = [line for line in zip(*(table.headers[p] for p in positions), strict=True) if any(line)]
    grouped = len(lines) > 1 and all(len(set(line)) > 1 and all(line) for line in lines)
    names = [f"level_{depth + 1}" for depth in range(len(lines))] if grouped else ["column"]
    names = list(options.column_keys) or [
        name + "_key" * bool(table.matches(name)) for name in names
    ]
    found.data |= {"layout": "series_columns", "column_keys": names}
    found.remarks["layout"] = (
        "each column is a series, and they add up; for just one, replace these two lines with "
        f"`value: {table.names[positions[0]]}`"
    )
    keys = {name for chain in found.hierarchy for name in chain}
    for position, name in enumerate(table.names):
        unlisted = position not in (*positions, *taken) and name not in keys
        if (
            unlisted
            and any(table.headers[position])
            and kind_of_column(table, position) is Kind.NUMBER
        ):
            found.data["value"] = [table.names[position] for position in positions]
    if len(names) == len(lines) > 1:
        codes = (np.unique(line, return_inverse=True)[1] for line in lines)
        found.hierarchy += arrange(dict(zip(names, codes, strict=True)))
    else:
        found.hierarchy += [names]


def _plain(time: str | TimeParts | None) -> object:
    return time.columns if isinstance(time, TimeParts) else time
