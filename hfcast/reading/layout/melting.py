"""Melts a wide table: tells which columns hold values, and what their headers say of each cell."""

from collections.abc import Collection
from datetime import date
from typing import NamedTuple

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray
from hfcast.core.errors import some_of
from hfcast.reading.cells.dates import read_dates
from hfcast.reading.cells.spellings import Kind, kind_of, mentions_total
from hfcast.reading.cells.times import Times, periods_in_a_day, times_of_parts
from hfcast.reading.data_options import DataOptions
from hfcast.reading.files.table import Column, Labels, Source, Table, all_blank, combine, folded
from hfcast.reading.layout.derived_keys import header_key_names
from hfcast.reading.layout.period_headers import (
    YEARLESS,
    headers_as,
    lacking_part,
    part_of_column,
    texts_as,
)
from hfcast.reading.layout.roles import holds_numbers
from hfcast.reading.layout.rows import dated_rows
from hfcast.reading.layout.year_totals import names_longer_period
from hfcast.reading.questions import Question
from hfcast.reading.reading_options import FiscalYear, Melt, TimeParts

_ORDER = ("count", "date", "year", "quarter", "month", "week", "day", "hour", "period", "minute")
# With these, a row's own parts make a time that can be checked before it meets the headers.
_STAND_INS = {"date": "2000-01-03", "year": "2000", "month": "1", "day": "1"}
_HEADER = "column header"


class TimeNames(NamedTuple):
    """The names of the columns that give each part of the time, in the rows and in the headers."""

    rows: dict[str, str]
    headers: dict[str, str]


def time_names(options: DataOptions) -> TimeNames:
    time = options.time
    parts = {"date": time} if isinstance(time, str) else time.columns if time else {}
    melted = header_key_names(options) if options.melt else set()
    return TimeNames(
        {part: name for part, name in parts.items() if folded(name) not in melted},
        {part: name for part, name in parts.items() if folded(name) in melted},
    )


def with_periods_melted(table: Table, options: DataOptions) -> DataOptions:
    """Rewrites `layout: period_columns` as the equivalent `melt` and `time` options."""
    if options.layout != "period_columns" or options.melt:
        return options
    rows = time_names(options).rows
    if list(rows) == ["date"]:
        rows = {part_of_column(table, rows["date"]): rows["date"]}
    if not (found := lacking_part(table, rows)):
        raise table.source.error(
            "with `layout: period_columns` the headers must be times, and none is. "
            "Check data.header."
        )
    time = TimeParts.model_validate(rows | {found[0]: _HEADER})
    return options.model_copy(update={"melt": Melt(into=(_HEADER,)), "time": time})


def melted_span(table: Table, options: DataOptions, taken: Collection[int]) -> list[int]:
    """Returns the column positions from `melt.first` to `melt.last`, except those `taken`."""
    melt = options.melt
    first = table.find(melt.first, "data.melt.first") if melt and melt.first else 0
    last = table.find(melt.last, "data.melt.last") if melt and melt.last else len(table.names) - 1
    return [position for position in range(first, last + 1) if position not in taken]


def header_table(table: Table, options: DataOptions, positions: list[int]) -> Table:
    """Returns a table with a row for the header of each column at `positions`.

    Each row's line number is the position of its column.
    """
    names = options.header_keys
    lines = [line for line in zip(*(table.headers[p] for p in positions), strict=True) if any(line)]
    if options.melt and options.melt.numbered:
        lines = [tuple(str(number + 1) for number in range(len(positions)))]
    elif len(names) == 1:
        lines = [tuple(table.names[position] for position in positions)]
    if len(lines) != len(names):
        raise table.source.error(
            f"data.{'melt.into' if options.melt else 'column_keys'} names {len(names)} keys, one "
            f"for each header line, but there are {len(lines)}. Set data.header to the lines that "
            "hold them."
        )
    headers: list[tuple[str, ...]] = [(name,) for name in names]
    return Table(table.source, headers, list(map(Column.of, lines)), np.array(positions))


def dated_headers(table: Table, headers: Table, options: DataOptions) -> Table:
    """Returns the headers that name a time, each cut to its part of it, such as the month."""
    assert options.melt
    names = time_names(options)
    for part, name in names.headers.items():
        part = YEARLESS if part == "date" and "year" in names.rows else part
        place, positions = headers.find(name, "data.time"), headers.lines.tolist()
        written = [headers.columns[place].text(row) for row in range(len(positions))]
        if len(options.melt.into) == 1 and not options.melt.numbered and place == 0:
            found = headers_as(part, table, positions)
            texts = [found.get(position, "") for position in positions]
        else:
            fitting = texts_as(part, written)
            texts = [fitting.get(text, "") for text in written]
        if part == "date" and "%" in (options.date_format or ""):
            times = read_dates(written, options, table.source.fresh()).times
            texts = np.where(np.isnat(times), texts, written).tolist()
        if not any(texts):
            raise table.source.error(
                f"no header is a {part}, as data.time has it: {some_of(table.names, 8)}. "
                "Check data.header and data.melt."
            )
        headers = headers.with_cells(place, Column.of(texts)).take(np.array(list(map(bool, texts))))
    return headers


def undated_columns(table: Table, offered: Table, dated: Table) -> list[int]:
    """Returns the columns of numbers whose headers give no time, and name no total."""
    left = sorted(set(offered.lines.tolist()) - set(dated.lines.tolist()))
    return [
        p
        for p in left
        if holds_numbers(table, p) and not mentions_total(" ".join(table.headers[p]))
    ]


def rows_with_times(
    table: Table, headers: Table, options: DataOptions
) -> tuple[Table, Times | None]:
    """Returns the rows that are data, and their times, or None if only the headers give times.

    The times leave out whatever part the headers give.
    """
    names, positions = time_names(options), headers.lines.tolist()
    if not names.rows:
        table = table.take(~all_blank(table.columns[position] for position in positions))
        return _without_footnotes(table, positions), None
    columns = {part: table.find(name, "data.time") for part, name in names.rows.items()}
    width, finest = len(table.columns), max(map(_ORDER.index, columns))
    coarser = [part for part in names.headers if _ORDER.index(part) < finest]
    for part in () if "year" in columns and coarser == ["date"] else coarser:
        columns[part] = len(table.columns)
        table = table.with_labels(f"any {part}", np.zeros_like(table.lines), [_STAND_INS[part]])
    table, times = dated_rows(table, columns, positions, options)
    return table.only(range(width)), times


def _without_footnotes(table: Table, positions: list[int]) -> Table:
    """Drops the notes under the table, which may spill into the columns of values."""
    stop = len(table.lines)
    while stop:
        kinds = {kind_of(table.columns[position].text(stop - 1)) for position in positions}
        if kinds & {Kind.NUMBER, Kind.MISSING} or Kind.BLANK not in kinds:
            break
        stop -= 1
    if stop < len(table.lines):
        table.source.warn(
            f"skipped the notes from {table.source.line(table.lines[stop])} on. "
            "If those rows are data, correct their values."
        )
    return table.take(slice(stop))


def cell_times(table: Table, headers: Table, values: FloatArray, options: DataOptions) -> Times:
    """Returns the time of each (column, row) of `values`, or NaT for a date like 30 February."""
    names = time_names(options)
    of_rows = {part: table.labels(name, "data.time") for part, name in names.rows.items()}
    of_headers = {part: headers.labels(name, "data.time") for part, name in names.headers.items()}
    row_codes, rows = combine((key.codes for key in of_rows.values()), len(table.lines))
    is_real = np.ones((len(values), len(rows)), dtype=bool)
    if of_rows and of_headers.keys() & {"hour", "period"}:
        is_real = _within_their_days(values, row_codes, len(rows))
    # Fiscal years are known by the order of their months, so the cells go in the order of time.
    if of_rows and min(map(_ORDER.index, of_rows)) < min(map(_ORDER.index, of_headers)):
        row, column = np.nonzero(is_real.T)
    else:
        column, row = np.nonzero(is_real)
    parts = {part: Labels(key.codes[rows[row]], key.names) for part, key in of_rows.items()}
    parts |= {part: Labels(key.codes[column], key.names) for part, key in of_headers.items()}
    times = _in_calendar_years(parts, options, table.source)
    codes = np.full(is_real.shape, len(times.stamps.times), dtype=np.int32)
    codes[column, row] = times.codes
    stamps = times.stamps._replace(
        times=np.append(times.stamps.times, np.datetime64("NaT", "s")),
        repeats=np.append(times.stamps.repeats, False),
    )
    return Times(codes[:, row_codes].ravel(), stamps)


def _in_calendar_years(parts: dict[str, Labels], options: DataOptions, source: Source) -> Times:
    """Reads the times from their parts.

    `layout: period_columns` takes years for calendar years, with a warning if they seem not.
    """
    try:
        return times_of_parts(parts, options, source)
    except Question as question:
        if options.layout != "period_columns" or "fiscal_year" not in question.choices[0].settings:
            raise
    source.warn(
        "the months do not start in January, yet each year is read as a calendar year. "
        "If they are fiscal years, set data.fiscal_year."
    )
    calendar = FiscalYear(name=2000, starts=date(2000, 1, 1))
    return times_of_parts(parts, options.model_copy(update={"fiscal_year": calendar}), source)


def _within_their_days(values: FloatArray, days: np.ndarray, count: int) -> BoolArray:
    """Marks which (column, day) cells are real periods, in a table with a row for each day.

    A day of 23 hours ends in a blank, and a spare 25th column holds a blank or 0.
    """
    has_value = np.isfinite(values)
    usual = periods_in_a_day(len(values)) or len(values)
    has_value[usual:] &= values[usual:] != 0
    found = np.array([np.bincount(days, row, count) > 0 for row in has_value])
    return np.logical_or.accumulate(found[::-1])[::-1]


def timeless_cells(table: Table, headers: Table, values: FloatArray, times: Times) -> BoolArray:
    """Marks the (column × row,) cells that have no time.

    One that holds a value is an error, unless it is a longer period's total.
    """
    timeless = np.isnat(times.stamps.times)[times.codes].reshape(values.shape)
    texts = [headers.columns[0].text(column) for column in range(len(values))]
    usual, longer = texts[timeless.all(axis=1).argmin()], []
    for column in np.flatnonzero(timeless.any(axis=1)).tolist():
        stray = timeless[column] & (np.nan_to_num(values[column]) != 0)
        if timeless[column].all() and names_longer_period(texts[column], usual):
            longer.append(texts[column])
        elif timeless[column].all() and stray.any():
            raise table.source.error(
                f"the header '{table.names[headers.lines[column]]}' is not a time like the "
                "others. Correct it with data.names, or delete the column if it is a total."
            )
        elif stray.any():
            raise table.cell_error(
                int(stray.argmax()),
                headers.lines[column],
                "is at a time that does not exist. Correct it.",
            )
    if longer:
        table.source.warn(
            f"left out the totals for longer periods: {some_of(longer)}. "
            "If one is a period like the others, respell it with data.names."
        )
    return timeless.ravel()
