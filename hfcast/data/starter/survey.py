"""Works out the data options and the hierarchy that fit an unknown table."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hfcast.core.arrays import IntArray, TimeArray
from hfcast.core.errors import some_of
from hfcast.data.assembly.regressors import columns_of
from hfcast.data.cells.spellings import Kind, mentions_total
from hfcast.data.data_options import DataOptions
from hfcast.data.files.table import Table, all_blank, folded, is_blank
from hfcast.data.layout.layouts import find_time, prepared, value_names
from hfcast.data.layout.period_columns import period_headers
from hfcast.data.layout.roles import guess_time, kind_of_column
from hfcast.data.layout.rows import dated_rows
from hfcast.data.layout.year_columns import season_column, with_dated_seasons
from hfcast.data.reading_options import TimeParts
from hfcast.data.starter.key_structure import arrange, choose_keys
from hfcast.data.starter.likely_drivers import is_likely_cause
from hfcast.data.starter.measures import (
    frequency_for,
    hold_one_measure,
    key_candidates,
    likeliest_measure,
    likeliest_value,
    lists_sales,
    measure_columns,
    names_measures,
)


@dataclass
class Survey:
    """What was found. Each setting of `data` may have a remark."""

    data: dict[str, Any] = field(default_factory=dict)
    remarks: dict[str, str] = field(default_factory=dict)
    hierarchy: list[list[str]] = field(default_factory=list)
    regressors: list[str] = field(default_factory=list)  # known ahead, or likely causes


def survey(table: Table, given: DataOptions) -> Survey:
    """Whatever `given` sets is taken as it is."""
    found = Survey()
    seasons = season_column(table)
    if time := given.time or (guess_time(table) if seasons is None else table.names[seasons]):
        found.data["time"] = time.columns if isinstance(time, TimeParts) else time
    periods = _period_layout(table, given, time, found)
    if blanks := given.fill_down or _written_once(table, time, periods):
        found.data["fill_down"] = list(blanks)
    options = DataOptions.model_validate(found.data | given.model_dump(exclude_defaults=True))
    table = prepared(table, options, set(map(folded, given.column_keys)))
    if periods:
        _survey_period_columns(table, options, periods, found)
    else:
        _survey_dated_rows(table, options, found)
    settled = set(map(folded, [*given.filter, *options.column_keys]))
    for name in (name for chain in found.hierarchy for name in chain):
        if names_measures(name) and folded(name) not in settled:
            return _survey_one_measure(table, given, name)
    return found


def _survey_one_measure(table: Table, given: DataOptions, key: str) -> Survey:
    labels = [name for name in table.columns[table.find(key, "hierarchy")].labels().names if name]
    chosen = likeliest_measure(labels)
    kept = {**given.filter, key: (chosen,)}
    found = survey(table, given.model_copy(update={"filter": kept}))
    found.data.setdefault("filter", {name: list(values) for name, values in kept.items()})
    found.remarks["filter"] = (
        f"or {some_of([label for label in labels if label != chosen])}; "
        f"if they add up, put {key} in the hierarchy instead"
    )
    return found


def _period_layout(
    table: Table, given: DataOptions, time: str | TimeParts | None, found: Survey
) -> list[int]:
    """The columns that are periods, if the table is laid out that way."""
    if "layout" in given.model_fields_set and given.layout != "period_columns":
        return []
    numeric = sum(kind_of_column(table, p) is Kind.NUMBER for p in range(len(table.names)))
    periods = period_headers(table, time)
    fewest = 3 if season_column(table) is None else 2
    if len(periods) < max(fewest, numeric / 2) and given.layout != "period_columns":
        return []
    found.data["layout"] = "period_columns"
    found.remarks["layout"] = "each column is a period"
    return list(periods)


def _written_once(table: Table, time: str | TimeParts | None, periods: list[int]) -> list[str]:
    """Columns of labels or times that are mostly left blank under the first of a group."""
    kinds = [kind_of_column(table, position) for position in range(len(table.names))]
    numeric = [position for position, kind in enumerate(kinds) if kind is Kind.NUMBER]
    if not numeric:
        return []
    times = [time] if isinstance(time, str) else list(time.columns.values()) if time else []
    measures = periods or [position for position in numeric if table.names[position] not in times]
    rows = ~all_blank(table.columns[position] for position in measures or numeric)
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
    table = table.take(~all_blank(table.columns[position] for position in periods))
    taken = set(periods)
    years: IntArray = np.zeros(len(table.lines), dtype=np.int64)
    if options.time:
        time = find_time(table, options)
        table, times = dated_rows(with_dated_seasons(table), time, periods, options)
        taken, years = taken | set(time.values()), times.codes
    words, numbers = key_candidates(table, taken)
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
    taken = set(time.values())
    for regressor in options.regressors:
        if regressor.path is None:
            taken |= {table.find(name, "data.regressors") for name in columns_of(regressor)}
    chosen = [table.find(name, "data.value") for name in value_names(options)]
    numeric = measure_columns(table, taken)
    if not (chosen or numeric):
        raise table.source.error("found no column of numbers to forecast. Set data.value.")
    table, times = dated_rows(table, time, chosen or numeric, options)
    moments = np.unique(times.stamps.times, return_inverse=True)[1][times.codes]
    likeliest = chosen or [likeliest_value(table, numeric)]
    words, numbers = key_candidates(table, taken | set(likeliest))
    keys = choose_keys(moments, words, numbers)
    codes = [(words | numbers)[key] for key in keys]
    if listed := options.layout == "long" and lists_sales(table, times.by_row, codes):
        keys = _describe_sales(times.by_row, words, found)
    found.hierarchy = _arranged(table, keys)
    numeric = [position for position in numeric if table.names[position] not in keys]
    if not listed and _is_wide(table, options, numeric, bool(keys)):
        _describe_wide(table, options, chosen or numeric, taken, found)
        return
    found.data["value"] = table.names[likeliest[0]]
    if others := [table.names[position] for position in numeric if position != likeliest[0]]:
        found.remarks["value"] = f"or {some_of(others)}"
    ahead = moments > moments[~is_blank(table.columns[likeliest[0]])].max(initial=0)
    found.regressors = [
        table.names[position]
        for position in numeric
        if position != likeliest[0]
        and (
            (~is_blank(table.columns[position]))[ahead].any()
            or (not listed and is_likely_cause(table, position))
        )
    ]


def _describe_sales(times: TimeArray, words: dict[str, IntArray], found: Survey) -> list[str]:
    """Returns the keys. Labels with few sales each, such as customers, make no series."""
    days = times.astype("datetime64[D]").astype(np.int64)
    broad = {name: codes for name, codes in words.items() if codes.max() < max(len(days) / 100, 12)}
    keys = choose_keys(days, broad, {})
    frequency = frequency_for(days, [words[key] for key in keys])
    found.data |= {"frequency": frequency, "duplicates": "sum", "absent": "zero"}
    found.remarks |= {
        "frequency": "the periods to add the sales up to: daily, weekly or monthly",
        "duplicates": "each row is taken for a single sale, and they are added up",
        "absent": "a day with no row had no sales",
    }
    return keys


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
    if "layout" in options.model_fields_set or options.value or table.matches("ds"):
        return options.layout == "series_columns"
    return len(numeric) > (2 if has_keys else 1) and hold_one_measure(table, numeric)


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
    used = {*positions, *taken}
    for position, name in enumerate(table.names):
        unlisted = position not in used and name not in keys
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
