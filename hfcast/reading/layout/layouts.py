"""Turns a long or a wide table into records."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray
from hfcast.core.errors import some_of
from hfcast.reading.cells.numbers import read_numbers
from hfcast.reading.cells.spellings import Kind
from hfcast.reading.cells.times import Times, time_columns
from hfcast.reading.data_options import DataOptions
from hfcast.reading.files.table import Column, Labels, Table, folded, is_blank, labels_of
from hfcast.reading.layout.derived_keys import header_key_names, with_derived_keys
from hfcast.reading.layout.period_columns import read_period_columns
from hfcast.reading.layout.records import Records
from hfcast.reading.layout.roles import (
    guess_time,
    holds_numbers,
    kind_of_column,
    named_for_time,
    sample_of,
)
from hfcast.reading.layout.rows import dated_rows, fill_down, selected, spelled_as
from hfcast.reading.reading_options import ReadingOptions

Extras = Mapping[str, Sequence[str]]  # the columns whose mean is each further number


def read_records(
    table: Table, options: DataOptions, key_names: Sequence[str], extras: Extras
) -> Records:
    header_keys = header_key_names(options)
    if (options.layout == "series_columns" and not options.column_keys) or any(
        folded(name) not in map(folded, [*key_names, *options.split, *options.filter])
        for name in options.column_keys
    ):
        raise table.source.error(
            "with `layout: series_columns`, data.column_keys must name the key that the headers "
            "give, such as region, and the hierarchy must list it."
        )
    table = prepared(table, options, key_names)
    row_keys = {
        name: table.find(name, "hierarchy") for name in key_names if folded(name) not in header_keys
    }
    if options.layout == "period_columns":
        if extras:
            raise table.source.error(
                "a table with a column for each period has no room for regressors or forecasts. "
                "Put them in a second file."
            )
        records = _from_period_columns(table, options, row_keys)
    else:
        records = _from_dated_rows(table, options, key_names, row_keys, extras)
    table.source.note(f"read {len(records.table.lines):,} rows")
    return replace(records, keys=_renamed(records, key_names, options))


def prepared(
    table: Table, options: DataOptions, key_names: Sequence[str], of_headers: bool = False
) -> Table:
    """The table with its keys completed and its rows filtered. It may be a table of headers."""
    header_keys = header_key_names(options)

    def belongs(name: str) -> bool:
        return (folded(name) in header_keys) == of_headers

    def labels(name: str, setting: str) -> Labels | None:
        return table.labels(name, setting) if belongs(name) else None

    table = table if of_headers else fill_down(table, options.fill_down)
    table = with_derived_keys(table, options, belongs)
    keep = selected(len(table.lines), options, labels, table.source)
    # Totals in a key of the hierarchy stay for now, to be compared with their parts.
    for name, totals in options.totals.items():
        if folded(name) not in map(folded, key_names) and (key := labels(name, "data.totals")):
            keep &= ~key.among(totals)
    return table if keep.all() else table.take(keep)


def find_time(table: Table, options: ReadingOptions) -> dict[str, int]:
    if not len(table.lines):
        raise table.source.error("there are no rows of data under the header.")
    if (time := options.time or guess_time(table) or named_for_time(table)) is None:
        raise table.source.error(
            f"found no column of dates. Set data.time to one of: {some_of(table.names, 20)}."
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
    header_keys: dict[str, Labels] = {}
    if options.layout == "series_columns":
        headers, known = (
            header_table(table, options, key_names, positions),
            header_key_names(options),
        )
        positions = headers.lines.tolist()
        header_keys = {n: headers.labels(n, "hierarchy") for n in key_names if folded(n) in known}
    table, times = dated_rows(table, time, positions, options)
    rows, count = len(table.lines), len(positions)
    keys = {name: _tiled(table.columns[p].labels(), count) for name, p in row_keys.items()}
    keys |= {n: Labels(np.repeat(key.codes, rows), key.names) for n, key in header_keys.items()}
    return Records(
        table.source,
        _tile(table.lines, count),
        Times(_tile(times.codes, count), times.stamps),
        keys,
        "value" if options.column_keys else table.names[positions[0]],
        _values(table, positions, options),
        {
            n: np.tile(read_numbers(table, p, options).mean(axis=0), count)
            for n, p in further.items()
        },
        table,
    )


def _value_columns(table: Table, options: DataOptions, taken: set[int]) -> list[int]:
    names = value_names(options) or (("y",) if table.matches("y") and table.matches("ds") else ())
    if names:
        positions = [table.find(name, "data.value") for name in names]
        if shared := taken.intersection(positions):
            name = table.names[shared.pop()]
            raise table.source.error(
                f"column '{name}' cannot be data.value and something else too."
            )
        return positions
    free = [p for p in range(len(table.names)) if p not in taken and sample_of(table, p)]
    if hidden := [table.names[position] for position in free if position in table.hidden]:
        table.source.warn(
            f"left out hidden columns, unless data.value names them: {some_of(hidden)}."
        )
        free = [position for position in free if position not in table.hidden]
    named = [position for position in free if any(table.headers[position])]
    if options.layout == "series_columns":
        # A series with many words in it must fail on them, not vanish.
        numeric = [position for position in named if holds_numbers(table, position)]
        if numeric and (others := [table.names[p] for p in sorted({*free} - {*numeric})]):
            table.source.warn(f"left out columns with no name or no numbers: {some_of(others)}.")
        if numeric:
            return numeric
    numeric = [position for position in named if kind_of_column(table, position) is Kind.NUMBER]
    if len(numeric) == 1:
        return numeric
    choices = some_of([table.names[position] for position in numeric or free], 20) or "none"
    raise table.source.error(f"set data.value to the column to forecast. The choices: {choices}.")


def header_table(
    table: Table, options: DataOptions, key_names: Sequence[str], positions: Sequence[int]
) -> Table:
    """A row for each value column that the filters keep, with the column's position as its line."""
    lines = [line for line in zip(*(table.headers[p] for p in positions), strict=True) if any(line)]
    if len(options.column_keys) == 1:
        lines = [tuple(table.names[position] for position in positions)]
    if len(lines) != len(options.column_keys):
        raise table.source.error(
            f"data.column_keys names {len(options.column_keys)} keys, one for each header line, "
            f"but there are {len(lines)}. Set data.header to the lines that hold them."
        )
    names: list[tuple[str, ...]] = [(name,) for name in options.column_keys]
    headers = Table(table.source, names, list(map(Column.of, lines)), np.array(positions))
    return prepared(headers, options, key_names, of_headers=True)


def _from_period_columns(table: Table, options: DataOptions, row_keys: dict[str, int]) -> Records:
    table, positions, times = read_period_columns(table, options, list(row_keys.values()))
    return Records(
        table.source,
        np.tile(table.lines, len(positions)),
        times,
        {name: _tiled(table.columns[p].labels(), len(positions)) for name, p in row_keys.items()},
        next(iter(value_names(options)), "value"),
        _values(table, positions, options),
        {},
        table,
    )


def _values(table: Table, positions: list[int], options: DataOptions) -> FloatArray:
    values = read_numbers(table, positions, options)
    if options.layout != "long" and options.absent == "zero":
        # A blank cell of a wide table is what an absent row is to a long one.
        blank = np.array([is_blank(table.columns[position]) for position in positions])
        values[
            blank & np.isfinite(values).any(axis=0 if options.column_keys else 1, keepdims=True)
        ] = 0
    return values.ravel()


def _tiled(labels: Labels, count: int) -> Labels:
    return Labels(_tile(labels.codes, count), labels.names)


def _tile(codes: IntArray, count: int) -> IntArray:
    """A long table's one column of values needs no copy."""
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
