"""Works out the data options and the hierarchy that fit an unknown table."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hfcast.core.arrays import IntArray, TimeArray
from hfcast.core.errors import some_of
from hfcast.reading.assembly.regressors import columns_of
from hfcast.reading.assembly.time_grid import UnevenTimes, infer_grid
from hfcast.reading.cells.spellings import Kind, mentions_total
from hfcast.reading.cells.times import Times
from hfcast.reading.data_options import DataOptions
from hfcast.reading.files.table import Table, all_blank, combine, is_blank, shortened
from hfcast.reading.files.workbook_markup import column_letters
from hfcast.reading.layout.layouts import find_time, period_columns, value_names
from hfcast.reading.layout.melting import (
    header_table,
    melted_span,
    rows_with_times,
    time_names,
    with_periods_melted,
)
from hfcast.reading.layout.period_headers import looks_like_a_period
from hfcast.reading.layout.roles import holds_numbers, kind_of_column, sample_of
from hfcast.reading.layout.row_steps import prepared, with_sections
from hfcast.reading.layout.rows import dated_rows
from hfcast.reading.questions import HINT, Choice, proven
from hfcast.starter.flagged_rows import refuse_flagged_rows
from hfcast.starter.key_structure import (
    Candidates,
    choose_keys,
    hierarchy_of,
    key_candidates,
)
from hfcast.starter.likely_drivers import Calendar, is_likely_cause
from hfcast.starter.measures import (
    is_quantity,
    is_rate,
    is_summary,
    likeliest_value,
    measure_columns,
    names_an_amount,
    names_measures,
    names_one_quantity,
)
from hfcast.starter.packed_labels import refuse_packed_labels
from hfcast.starter.sales_lists import (
    amount_of,
    frequency_for,
    is_by_period,
    lists_sales,
    numbers_sales,
    refuse_blank_amounts,
    useful_keys,
)
from hfcast.starter.time_layout import question_of_the_start, time_layout
from hfcast.starter.wide_columns import header_lines, series_columns


@dataclass
class Survey:
    """The settings and hierarchy worked out for a table, with any remark on each `data` setting."""

    data: dict[str, Any] = field(default_factory=dict)
    remarks: dict[str, str] = field(default_factory=dict)
    hierarchy: list[list[str]] = field(default_factory=list)
    regressors: list[str] = field(default_factory=list)  # known ahead, or likely causes
    other_keys: list[str] = field(default_factory=list)  # would make too many series
    series_names: list[str] = field(default_factory=list)  # of a wide table
    columns: list[str] = field(default_factory=list)  # all that hold anything
    other_sheets: list[str] = field(default_factory=list)  # that are not read
    used: list[str] = field(default_factory=list)  # the columns of times and values
    lists_sales: bool = False
    calendar: Calendar | None = None


def survey(table: Table, given: DataOptions) -> Survey:
    """Works out a table's layout, time, value and keys. Whatever `given` sets is taken as it is."""
    found = Survey()
    found.columns = [
        f"{name} (hidden)" if position in table.hidden else name
        for position, name in enumerate(table.names)
        if sample_of(table, position)
    ]
    _refuse_repeated_names(table, given)
    if reading := time_layout(table, given):
        found.data |= reading.settings
        found.remarks |= {key: reading.meaning for key in ("melt", "sections") if key in found.data}
    options = DataOptions.model_validate(found.data | given.model_dump(exclude_defaults=True))
    is_undated = not options.time and options.layout != "period_columns"
    if is_undated and (question := question_of_the_start(table)):
        raise question
    options = with_periods_melted(table, options)
    if blanks := given.fill_down or _written_once(with_sections(table, options.sections), options):
        found.data["fill_down"] = list(blanks)
        options = options.model_copy(update={"fill_down": tuple(blanks)})
    table = prepared(table, _row_options(table, options), ())
    if time_names(options).headers:
        _survey_dated_headers(table, options, found)
    else:
        _survey_dated_rows(table, options, found)
    if "across" not in given.model_fields_set and not found.lists_sales:
        _refuse_to_add_rates(table, found)
    return found


def _row_options(table: Table, options: DataOptions) -> DataOptions:
    """Returns `options` without the rules that name columns which the table lacks.

    Those rules may be for keys that are read later, from a wide table's headers.
    """
    split = {name: each for name, each in options.split.items() if table.matches(name)}
    derived = [*options.sections, *(name for each in split.values() for name in each.into)]
    rules = {
        rule: {
            name: labels
            for name, labels in getattr(options, rule).items()
            if table.matches(name) or name in derived
        }
        for rule in ("filter", "exclude", "totals")
    }
    return options.model_copy(update={"split": split, **rules})


def _refuse_to_add_rates(table: Table, found: Survey) -> None:
    """Raises a question if the values are prices or rates, which must be averaged.

    A price is known by its column's name or the rows' one unit, and hinted at by a title.
    """
    value = found.data.get("value", [])
    names = [value] if isinstance(value, str) else found.series_names
    units = [sample_of(table, p) for p, name in enumerate(table.names) if names_measures(name)]
    described = [names, *(labels for labels in units if len(set(labels)) == 1)]
    settings = {"across": "mean"}
    if not any(labels and all(map(is_rate, labels)) for labels in described):
        title = next((text for row in table.above for text in row if text), "")
        is_named = any(map(names_one_quantity if names == [value] else names_an_amount, names))
        if found.hierarchy and is_rate(title) and not is_named:
            raise table.source.question(
                f"the title '{shortened(title)}' speaks of prices, rates or an index. "
                "Set data.across.",
                [
                    Choice("such values do not add up: average them", settings, HINT),
                    Choice("these are quantities: add them up", {"across": "sum"}),
                ],
            )
        return
    quantities = [name for name in table.names if name != value and is_quantity(name)]
    if isinstance(value, str) and found.hierarchy and len(quantities) == 1:
        settings["weight"] = quantities[0]
    raise proven("such values do not add up, so parents are averages", **settings)


def _written_once(table: Table, options: DataOptions) -> list[str]:
    """Returns the names of the label or time columns filled in only on the first row of a group."""
    kinds = [kind_of_column(table, position) for position in range(len(table.names))]
    times = time_names(options).rows.values()
    measures = [
        p for p, name in enumerate(table.names) if kinds[p] is Kind.NUMBER and name not in times
    ]
    if not measures:
        return []
    rows = table.take(~all_blank(table.columns[position] for position in measures))
    labelled = [
        position
        for position, name in enumerate(table.names[: max(measures)])
        if kinds[position] in (Kind.TEXT, Kind.DATE) or name in times
    ]
    return [table.names[p] for p in labelled if _holds_for_the_rows_below(rows, p, labelled)]


def _holds_for_the_rows_below(table: Table, position: int, labelled: list[int]) -> bool:
    """Whether a column's blanks stand for the label above them.

    A blank may also be a key that the row does not have, as a country may have no states.
    """
    blank = is_blank(table.columns[position])
    if blank[0] or blank.mean() <= 0.1 or (~blank).sum() < 2:
        return False
    labels = {place: table.columns[place].labels().codes for place in labelled}
    own = labels[position]
    if ((own[1:] == own[:-1]) & ~blank[1:]).sum() > 0.02 * (~blank).sum():
        return False  # it is written again in the very next row
    filled = own[np.maximum.accumulate(np.where(blank, 0, np.arange(len(own))))]
    before = combine(labels.values(), len(own))[1]
    after = combine([*labels.values(), filled], len(own))[1]

    def is_nested(place: int) -> bool:
        written = ~is_blank(table.columns[place])
        codes = labels[place][written]
        pairs = combine([codes, filled[written]], len(codes))[1]
        return bool(written[blank].all()) and len(pairs) == len(np.unique(codes))

    return len(after) > len(before) or any(is_nested(p) for p in labelled if p > position)


def _survey_dated_headers(table: Table, options: DataOptions, found: Survey) -> None:
    names = time_names(options)
    headers, undated = period_columns(table, options, ())
    _refuse_to_drop_periods(table, undated, options)
    table, times = rows_with_times(table, headers, options)
    taken = {
        *headers.lines.tolist(),
        *(table.find(name, "data.time") for name in names.rows.values()),
    }
    found.used = [table.names[position] for position in taken]
    moments = times.codes if times else np.zeros(len(table.lines), dtype=np.int64)
    found.hierarchy = _keys_of_whole_series(table, options, taken, moments)
    for name in (name for name in options.header_keys if name not in names.headers.values()):
        if len(headers.labels(name, "hierarchy").names) > 1:
            found.hierarchy.append([name])


def _refuse_to_drop_periods(table: Table, undated: list[int], options: DataOptions) -> None:
    names = [table.names[position] for position in undated]
    doubtful = [name for name in names if looks_like_a_period(name) and not is_summary(name)]
    if doubtful and len(options.header_keys) == 1 and options.layout == "long":
        [key] = options.header_keys
        exclude = {**options.exclude, key: [*options.exclude.get(key, ()), *doubtful]}
        raise table.source.question(
            f"{some_of(list(map(repr, doubtful)))}: named like a period, but not like the others. "
            "If it is one, respell it with data.names.",
            [Choice("leave out such columns", {"exclude": exclude})],
        )


def _keys_of_whole_series(
    table: Table, options: DataOptions, taken: set[int], moments: IntArray
) -> list[list[str]]:
    """Returns the hierarchy of a wide table, in which each row holds many periods.

    The search for keys expects a long table, so it is shown each row at two times.
    """
    if not len(table.lines):
        raise table.source.error("there are no rows of data under the header.")
    words, numbers = key_candidates(table, taken | _already_split(table, options))
    keys = choose_keys(
        np.concatenate([2 * moments, 2 * moments + 1]),
        {name: np.tile(codes, 2) for name, codes in words.items()},
        {name: np.tile(codes, 2) for name, codes in numbers.items() if not mentions_total(name)},
    )
    refuse_packed_labels(table, keys, options)
    return hierarchy_of(table, keys)


def _already_split(table: Table, options: DataOptions) -> set[int]:
    return {position for name in options.split for position in table.matches(name)}


def _refuse_repeated_names(table: Table, options: DataOptions) -> None:
    uses = Counter(table.names)
    is_repeated = any(uses[name] > 1 and not looks_like_a_period(name) for name in uses)
    if is_repeated and not (options.names or options.is_wide):
        names = [
            f"{name} (column {column_letters(place)})" if uses[name] > 1 else ""
            for place, name in enumerate(table.names, 1)
        ]
        while not names[-1]:
            names.pop()
        raise proven("several columns have one name", names=names)


def _survey_dated_rows(table: Table, options: DataOptions, found: Survey) -> None:
    time = find_time(table, options)
    taken = set(time.values()) | _already_split(table, options)
    for regressor in options.regressors:
        if not regressor.has_source:
            taken |= {table.find(name, "data.regressors") for name in columns_of(regressor)}
    chosen = [] if options.melt else [table.find(n, "data.value") for n in value_names(options)]
    parts = [name for split in options.split.values() for name in split.into]
    numeric = [
        position
        for position in measure_columns(table, taken)
        if not numbers_sales(table.names[position]) and table.names[position] not in parts
    ]
    if not (chosen or numeric):
        raise table.source.error("found no column of numbers to forecast. Set data.value.")
    likeliest = chosen or [likeliest_value(table, numeric)]
    table, times = dated_rows(table, time, chosen or [*likeliest, *numeric], options)
    moments = np.unique(times.stamps.times, return_inverse=True)[1][times.codes]
    words, numbers = key_candidates(table, taken | set(likeliest))
    keys = choose_keys(moments, words, numbers)
    may_be_events = not options.is_wide and options.duplicates in ("error", "sum")
    is_amount = names_an_amount(table.names[likeliest[0]]) or len(numeric) > 1
    if may_be_events and lists_sales(table, times.by_row, list(keys.values()), is_amount):
        likeliest = chosen or [amount_of(table, numeric, likeliest[0])]
        refuse_blank_amounts(table, likeliest[0], moments, options)
        keys = _describe_sales(times.by_row, words, found)
    else:
        refuse_packed_labels(table, keys, options)
    found.hierarchy = hierarchy_of(table, keys)
    numeric = [position for position in numeric if table.names[position] not in keys]
    if options.is_wide:
        values = chosen or [p for p in melted_span(table, options, ()) if p in numeric]
    elif found.lists_sales or chosen or "layout" in options.model_fields_set or table.matches("ds"):
        values = []
    else:
        values = series_columns(table, numeric, bool(keys), options, _cycle(times))
    if values:
        _describe_wide(table, options, values, taken, found)
    else:
        values = likeliest
        found.data["value"] = table.names[values[0]]
        statuses = [name for name in words if name not in keys and not found.lists_sales]
        refuse_flagged_rows(table, statuses, values[0], moments, options)
    others = [position for position in numeric if position not in values]
    found.regressors = _likely_regressors(table, others, values, moments, found.lists_sales)
    found.used = [table.names[position] for position in (*taken, *values)]


def _cycle(times: Times) -> int:
    distinct = np.unique(times.by_row)
    with suppress(UnevenTimes):
        return infer_grid(distinct).spacing.cycle if len(distinct) > 1 else 1
    return 1


def _likely_regressors(
    table: Table, others: list[int], values: list[int], moments: IntArray, lists_sales: bool
) -> list[str]:
    has_value = ~all_blank(table.columns[position] for position in values)
    ahead = moments > moments[has_value].max(initial=0)
    return [
        table.names[position]
        for position in others
        if (~is_blank(table.columns[position]))[ahead].any()
        or (not lists_sales and is_likely_cause(table, position))
    ]


def _describe_sales(times: TimeArray, words: Candidates, found: Survey) -> Candidates:
    """Records in `found` the settings for a list of single sales, and returns its keys."""
    days = times.astype("datetime64[D]").astype(np.int64)
    keys, found.other_keys = useful_keys(days, words)
    found.lists_sales = True
    if not is_by_period(times):
        found.data["frequency"] = frequency_for(days, [words[key] for key in keys])
    found.data |= {"duplicates": "sum", "absent": "zero"}
    found.remarks |= {
        "frequency": "the periods to add the sales up to: daily, weekly or monthly",
        "duplicates": "each row is taken for a single sale, and they are added up",
        "absent": "no row means no sales",
    }
    return {key: words[key] for key in keys}


def _describe_wide(
    table: Table, options: DataOptions, positions: list[int], taken: set[int], found: Survey
) -> None:
    names = list(options.header_keys) or _column_key_names(table, positions)
    found.series_names = [table.names[position] for position in positions]
    if not options.melt:
        found.data |= {"layout": "series_columns", "column_keys": names}
        found.remarks["layout"] = "each column is a series"
        options = options.model_copy(update={"column_keys": tuple(names)})
    keys = {name for chain in found.hierarchy for name in chain}
    for position, name in enumerate(table.names if not options.melt else ()):
        is_unlisted = position not in {*positions, *taken} and name not in keys
        if is_unlisted and any(table.headers[position]) and holds_numbers(table, position):
            found.data["value"] = found.series_names
    headers = prepared(header_table(table, options, positions), options, (), of_headers=True)
    chains = _keys_of_whole_series(headers, options, set(), np.zeros_like(headers.lines))
    used = {*options.split, *options.filter, *(name for chain in chains for name in chain)}
    found.hierarchy += [*chains, *([name] for name in names if name not in used)]


def _column_key_names(table: Table, positions: list[int]) -> list[str]:
    """Returns a name for each key that the lines of a wide table's header give.

    A line that says what its labels are, such as Unit, gives its key that name.
    """
    if not (lines := header_lines(table, positions)):
        return ["column_key" if table.matches("column") else "column"]
    stubs = [table.headers[0][line] for line in lines]
    return [
        f"{stub} key" if names_measures(stub) else f"level_{n}" for n, stub in enumerate(stubs, 1)
    ]
