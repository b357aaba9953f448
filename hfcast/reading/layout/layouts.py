"""Turns a long or a wide table into records."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray
from hfcast.core.errors import some_of
from hfcast.reading.cells.numbers import read_numbers
from hfcast.reading.cells.spellings import Kind
from hfcast.reading.cells.times import Times, time_columns
from hfcast.reading.data_options import DataOptions
from hfcast.reading.files.table import Labels, Table, folded, is_blank, labels_of
from hfcast.reading.layout.derived_keys import header_key_names
from hfcast.reading.layout.melting import (
    cell_times,
    dated_headers,
    header_table,
    melted_span,
    rows_with_times,
    time_names,
    timeless_cells,
    undated_columns,
    with_periods_melted,
)
from hfcast.reading.layout.records import Records
from hfcast.reading.layout.roles import (
    guess_time,
    holds_numbers,
    kind_of_column,
    named_for_time,
    sample_of,
)
from hfcast.reading.layout.row_steps import prepared, spelled_as
from hfcast.reading.layout.rows import dated_rows
from hfcast.reading.reading_options import ReadingOptions

Extras = Mapping[str, Sequence[str]]  # the columns whose mean is each further number


def read_records(
    table: Table, options: DataOptions, key_names: Sequence[str], extras: Extras
) -> Records:
    """Turns a table into records, by the steps that the options state, in their fixed order."""
    _check_header_keys(table, options, key_names)
    table = prepared(table, options, key_names)
    options = with_periods_melted(table, options)
    in_headers = header_key_names(options)
    row_keys = {n: table.find(n, "hierarchy") for n in key_names if folded(n) not in in_headers}
    if not time_names(options).headers:
        records = _from_dated_rows(table, options, key_names, row_keys, extras)
    elif extras:
        raise table.source.error(
            "a table with a column for each period has no room for regressors or forecasts. "
            "Put them in a second file."
        )
    else:
        records = _from_dated_headers(table, options, key_names, row_keys)
    table.source.note(f"read {len(records.table.lines):,} rows")
    return replace(records, keys=_renamed(records, key_names, options))


def _check_header_keys(table: Table, options: DataOptions, key_names: Sequence[str]) -> None:
    uses = [*key_names, *options.split, *options.filter, *time_names(options).headers.values()]
    unused = [name for name in options.header_keys if folded(name) not in map(folded, uses)]
    if options.melt and unused and not time_names(options).headers:
        raise table.source.error(
            f"data.melt makes the column '{unused[0]}', which nothing uses. "
            "Name it in data.time or in the hierarchy."
        )
    if options.layout == "series_columns" and (unused or not options.column_keys):
        raise table.source.error(
            "with `layout: series_columns`, data.column_keys must name the key that the headers "
            "give, such as region, and the hierarchy must list it."
        )


def find_time(table: Table, options: ReadingOptions) -> dict[str, int]:
    if not len(table.lines):
        raise table.source.error("there are no rows of data under the header.")
    if (time := options.time or guess_time(table) or named_for_time(table)) is None:
        raise table.source.error(
            f"found no column of dates. Set data.time to one of: {some_of(table.names, 20)}. "
            "If the rows are periods in order, set it like {start: 2020-01-31, every: daily}."
        )
    return time_columns(table, time)


def value_names(options: DataOptions) -> tuple[str, ...]:
    return (options.value,) if isinstance(options.value, str) else options.value or ()


def _from_dated_rows(
    table: Table,
    options: DataOptions,
    key_names: Sequence[str],
    row_keys: dict[str, int],
    extras: Extras,
) -> Records:
    time = find_time(table, options)
    further = {
        name: [table.find(column, f"'{name}'") for column in columns]
        for name, columns in extras.items()
    }
    taken = {*time.values(), *row_keys.values(), *(p for ps in further.values() for p in ps)}
    positions = _value_columns(table, options, taken)
    headers = None
    if options.header_keys:
        headers = prepared(header_table(table, options, positions), options, key_names, True)
        positions = headers.lines.tolist()
    table, times = dated_rows(table, time, positions, options)
    count = len(positions)
    return Records(
        table.source,
        _tile(table.lines, count),
        Times(_tile(times.codes, count), times.stamps),
        _keys(table, row_keys, headers, key_names),
        _value_name(options) if headers else table.names[positions[0]],
        _values(table, positions, options).ravel(),
        {
            n: np.tile(read_numbers(table, p, options).mean(axis=0), count)
            for n, p in further.items()
        },
        table,
    )


def _from_dated_headers(
    table: Table, options: DataOptions, key_names: Sequence[str], row_keys: dict[str, int]
) -> Records:
    headers, undated = period_columns(table, options, key_names, row_keys.values())
    table, _ = rows_with_times(table, headers, options)
    if not len(table.lines):
        raise table.source.error("there are no rows of data under the header.")
    values = _values(table, headers.lines.tolist(), options)
    times = cell_times(table, headers, values, options)
    timeless = timeless_cells(table, headers, values, times)
    _report_undated(table, undated, headers, times)
    keys, lines = _keys(table, row_keys, headers, key_names), np.tile(table.lines, len(values))
    name = _value_name(options)
    return Records(table.source, lines, times, keys, name, values.ravel(), {}, table).take(
        ~timeless
    )


def period_columns(
    table: Table, options: DataOptions, key_names: Sequence[str], keys: Iterable[int] = ()
) -> tuple[Table, list[int]]:
    """Finds the columns of a wide table whose headers are times.

    It returns a table with a row for each such header, and the positions of the columns of numbers
    whose headers are not times.
    """
    taken = {*keys, *(table.find(name, "data.time") for name in time_names(options).rows.values())}
    made = [
        *options.sections,
        *options.groups,
        *(n for s in options.split.values() for n in s.into),
    ]
    taken |= {position for position, name in enumerate(table.names) if name in made}
    positions = melted_span(table, options, taken)
    if not (options.melt and options.melt.numbered):
        positions = [position for position in positions if any(table.headers[position])]
    if len(options.header_keys) > 1:
        positions = [p for p in positions if not sample_of(table, p) or holds_numbers(table, p)]
    offered = prepared(header_table(table, options, positions), options, key_names, True)
    dated = dated_headers(table, offered, options)
    return dated, undated_columns(table, offered, dated)


def _report_undated(table: Table, undated: list[int], headers: Table, times: Times) -> None:
    """Warns that columns with no time are left out, or refuses one that is a misspelled period.

    Such a column stands just where a period is lacking.
    """
    if not undated:
        return
    firsts = times.stamps.times[times.codes[:: len(table.lines)]]
    steps = np.abs(np.diff(firsts)) / np.timedelta64(1, "s")
    usual = np.median(steps[steps > 0]) if (steps > 0).any() else np.inf
    for position in undated:
        after = int(np.searchsorted(headers.lines, position))
        if 0 < after < len(firsts) and 1.5 * usual < steps[after - 1] < 6 * usual:
            raise table.source.error(
                f"the header '{table.names[position]}' stands where a period is lacking, but is "
                "not a time like the others. Correct it, or give its time in data.names."
            )
    names = some_of([table.names[position] for position in undated])
    table.source.warn(
        f"left out columns whose headers are not times: {names}. "
        "If one is a period, give its time in data.names."
    )


def _keys(
    table: Table, row_keys: dict[str, int], headers: Table | None, key_names: Sequence[str]
) -> dict[str, Labels]:
    """Returns, for each key, the label of every cell of values, column after column."""
    count = len(headers.lines) if headers else 1
    keys = {name: _tiled(table.columns[p].labels(), count) for name, p in row_keys.items()}
    for name in (name for name in key_names if name not in row_keys):
        assert headers
        labels = headers.labels(name, "hierarchy")
        keys[name] = Labels(np.repeat(labels.codes, len(table.lines)), labels.names)
    return keys


def _value_name(options: DataOptions) -> str:
    """Returns the name of a wide table's values. With `melt`, `value` only gives that name."""
    return next(iter(value_names(options)), "value") if options.melt else "value"


def _value_columns(table: Table, options: DataOptions, taken: set[int]) -> list[int]:
    names = value_names(options) or (("y",) if table.matches("y") and table.matches("ds") else ())
    if names and not options.melt:
        positions = [table.find(name, "data.value") for name in names]
        if shared := taken.intersection(positions):
            name = table.names[shared.pop()]
            raise table.source.error(
                f"column '{name}' cannot be data.value and something else too."
            )
        return positions
    free = [p for p in melted_span(table, options, taken) if sample_of(table, p)]
    if hidden := [table.names[position] for position in free if position in table.hidden]:
        table.source.warn(
            f"left out hidden columns, unless data.value names them: {some_of(hidden)}."
        )
        free = [position for position in free if position not in table.hidden]
    named = [position for position in free if any(table.headers[position])] or free
    if options.header_keys:
        # A series with many words in it must fail on them, not vanish.
        numeric = [position for position in named if holds_numbers(table, position)]
        unused = (table.names[position] for position in sorted({*free} - {*numeric}))
        if numeric and (others := [name for name in unused if name not in options.filter]):
            table.source.warn(
                f"left out columns with no name or no numbers: {some_of(others)}. "
                "If one is a series, check its header and its cells."
            )
        if numeric:
            return numeric
    numeric = [position for position in named if kind_of_column(table, position) is Kind.NUMBER]
    if len(numeric) == 1:
        return numeric
    choices = some_of([table.names[position] for position in numeric or free], 20) or "none"
    raise table.source.error(f"set data.value to the column to forecast. The choices: {choices}.")


def _values(table: Table, positions: list[int], options: DataOptions) -> FloatArray:
    values = read_numbers(table, positions, options)
    if options.is_wide and options.absent == "zero":
        # A blank cell of a wide table is what an absent row is to a long one.
        blank = np.array([is_blank(table.columns[position]) for position in positions])
        along = 1 if time_names(options).headers else 0
        values[blank & np.isfinite(values).any(axis=along, keepdims=True)] = 0
    return values


def _tiled(labels: Labels, count: int) -> Labels:
    return Labels(_tile(labels.codes, count), labels.names)


def _tile(codes: IntArray, count: int) -> IntArray:
    """Repeats the codes `count` times, with no copy for a long table's one column of values."""
    return codes if count == 1 else np.tile(codes, count)


def _renamed(records: Records, key_names: Sequence[str], options: DataOptions) -> dict[str, Labels]:
    keys = {name: records.keys[name] for name in key_names}
    for given, spellings in options.rename.items():
        name = next((name for name in keys if folded(name) == folded(given)), None)
        if name is None:
            raise records.source.error(f"'{given}' in data.rename is not a key of the hierarchy.")
        new = {
            old: spelling
            for typed, spelling in spellings.items()
            for old in spelled_as(keys[name], [typed], f"data.rename.{given}", records.source)
        }
        merged = labels_of([new.get(label, label) for label in keys[name].names])
        keys[name] = Labels(merged.codes[keys[name].codes], merged.names)
    return keys
