"""Turns a long or a wide table into records."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray
from hfcast.core.errors import some_of
from hfcast.data.cells.dates import read_dates
from hfcast.data.cells.numbers import read_numbers
from hfcast.data.cells.spellings import Kind, kind_of
from hfcast.data.cells.times import Times, time_columns
from hfcast.data.files.columns import Labels, folded, labels_of
from hfcast.data.files.table import Table
from hfcast.data.options import DataOptions
from hfcast.data.reading_options import ReadingOptions
from hfcast.data.records import Records
from hfcast.data.roles import guess_time, kind_of_column
from hfcast.data.rows import dated_rows, fill_down, is_blank, selected, spelled_as

Extras = Mapping[str, Sequence[str]]  # the columns whose mean is each further number


def read_records(
    table: Table, options: DataOptions, key_names: Sequence[str], extras: Extras
) -> Records:
    header_keys = set(map(folded, options.column_keys))
    if options.layout == "series_columns" and not (
        header_keys and header_keys <= set(map(folded, key_names))
    ):
        raise table.source.error(
            "with `layout: series_columns`, data.column_keys must name the key that the headers "
            "give, such as region, and the hierarchy must list it."
        )
    table = prepared(table, options, header_keys)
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


def prepared(table: Table, options: ReadingOptions, header_keys: set[str] | None = None) -> Table:
    """The table with labels filled down and its rows filtered."""
    table = fill_down(table, options.fill_down)

    def labels(name: str, setting: str) -> Labels | None:
        if folded(name) in (header_keys or ()):
            return None
        return table.columns[table.find(name, setting)].labels()

    keep = selected(len(table.lines), options, labels, table.source)
    return table if keep.all() else table.take(keep)


def find_time(table: Table, options: ReadingOptions) -> dict[str, int]:
    if not len(table.lines):
        raise table.source.error("there are no rows of data under the header.")
    if (time := options.time or guess_time(table)) is None:
        raise table.source.error(
            f"found no column of dates. Set data.time to one of: {some_of(table.names, 20)}."
        )
    return time_columns(table, time)


def value_names(options: DataOptions) -> tuple[str, ...]:
    return (options.value,) if isinstance(options.value, str) else options.value or ()


def period_columns(table: Table, year: str = "") -> dict[int, str]:
    """The columns whose headers, perhaps with a year added, are times."""
    found = {}
    for position, header in enumerate(table.headers):
        spellings = [f"{text} {year}".strip() for text in (" ".join(header), *header) if text]
        for text in spellings:
            numbered = text.isdecimal() and len(text) in (4, 5, 6, 8)
            if kind_of(text) is Kind.DATE or numbered:
                found[position] = text
                break
    return found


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
        positions, header_keys = _series_of_columns(table, options, key_names, positions)
    table, times = dated_rows(table, time, positions, options)
    rows, count = len(table.lines), len(positions)
    keys = {name: _tiled(table.columns[p].labels(), count) for name, p in row_keys.items()}
    keys |= {n: Labels(np.repeat(key.codes, rows), key.names) for n, key in header_keys.items()}
    return Records(
        table.source,
        np.tile(table.lines, count),
        Times(np.tile(times.codes, count), times.stamps),
        keys,
        "value" if header_keys else table.names[positions[0]],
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
    free = [p for p in range(len(table.names)) if p not in taken and any(table.headers[p])]
    numeric = [p for p in free if kind_of_column(table, p) is Kind.NUMBER]
    if len(numeric) == 1 or (numeric and options.layout == "series_columns"):
        if others := [table.names[p] for p in free if p not in numeric]:
            table.source.note(f"columns without numbers are left out: {some_of(others)}")
        return numeric
    choices = some_of([table.names[position] for position in numeric or free], 20) or "none"
    raise table.source.error(f"set data.value to the column to forecast. The choices: {choices}.")


def _series_of_columns(
    table: Table, options: DataOptions, key_names: Sequence[str], positions: list[int]
) -> tuple[list[int], dict[str, Labels]]:
    """The value columns that the filters keep, and the keys that their headers give."""
    spelled = {folded(name): name for name in key_names}
    lines = [line for line in zip(*(table.headers[p] for p in positions), strict=True) if any(line)]
    if len(options.column_keys) == 1:
        lines = [tuple(table.names[position] for position in positions)]
    if len(lines) != len(options.column_keys):
        raise table.source.error(
            f"data.column_keys names {len(options.column_keys)} keys, one for each header line, "
            f"but there are {len(lines)}. Set data.header to the lines that hold them."
        )
    keys = {
        folded(key): labels_of(line) for key, line in zip(options.column_keys, lines, strict=True)
    }
    keep = selected(len(positions), options, lambda name, _: keys.get(folded(name)), table.source)
    return np.array(positions)[keep].tolist(), {
        spelled[name]: Labels(key.codes[keep], key.names) for name, key in keys.items()
    }


def _from_period_columns(table: Table, options: DataOptions, row_keys: dict[str, int]) -> Records:
    """Headers are times; or months or quarters, when `time` is a column of years."""
    periods = period_columns(table, "2000" if options.time else "")
    periods = {p: text for p, text in periods.items() if p not in row_keys.values()}
    if not periods:
        raise table.source.error(
            "with `layout: period_columns` the headers must be times, and none is. "
            "Check data.header."
        )
    if others := [n for p, n in enumerate(table.names) if p not in (*periods, *row_keys.values())]:
        table.source.note(f"columns that are not periods or keys: {some_of(others)}")
    if options.time:
        table, years = dated_rows(table, find_time(table, options), list(periods), options)
        distinct, codes = np.unique(years.by_row.astype("datetime64[Y]"), return_inverse=True)
        texts = [f"{text[:-4]}{year}" for text in periods.values() for year in distinct]
        codes = (codes + len(distinct) * np.arange(len(periods))[:, None]).ravel()
    else:
        # Footnotes and blank rows have nothing in the period columns.
        table = table.take(~np.logical_and.reduce([is_blank(table.columns[p]) for p in periods]))
        texts, codes = list(periods.values()), np.repeat(np.arange(len(periods)), len(table.lines))
    stamps = read_dates(texts, options, table.source)
    if np.isnat(stamps.times).any():
        raise table.source.error(
            f"the header '{texts[np.isnat(stamps.times).argmax()]}' is not a time like the others. "
            "Correct it, or delete the column if it is a total."
        )
    return Records(
        table.source,
        np.tile(table.lines, len(periods)),
        Times(codes, stamps),
        {name: _tiled(table.columns[p].labels(), len(periods)) for name, p in row_keys.items()},
        next(iter(value_names(options)), "value"),
        _values(table, list(periods), options),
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
    codes: IntArray = np.tile(labels.codes, count)
    return Labels(codes, labels.names)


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
