"""Tables with a column for each period.

The headers are whole times; or months or quarters, beside a column of years; or hours, beside a
column of dates; or years, beside a column of months or quarters.
"""

import re
from collections.abc import Sequence

import numpy as np

from hfcast.core.errors import some_of
from hfcast.reading.cells.calendar_words import read_clock
from hfcast.reading.cells.dates import read_dates
from hfcast.reading.cells.spellings import Kind, kind_of, mentions_total
from hfcast.reading.cells.times import Times, time_columns
from hfcast.reading.data_options import DataOptions
from hfcast.reading.files.table import Table, all_blank
from hfcast.reading.layout.roles import holds_numbers, sample_of
from hfcast.reading.layout.rows import dated_rows
from hfcast.reading.layout.year_columns import season_column, with_dated_seasons, year_headers
from hfcast.reading.layout.year_totals import names_longer_period
from hfcast.reading.reading_options import TimeParts

_ROW_TIME = "{}"  # where a row's own year, month or date goes in a header's spelling
_NUMBERED_PERIOD = re.compile(r"\d{4,6}|\d{8}|\d\d\.\d{4}")
_HOUR = re.compile(r"(?:h|he|hour)? ?(\d\d?)", re.IGNORECASE | re.ASCII)


def period_headers(table: Table, time: str | TimeParts | None) -> dict[int, str]:
    """The position and spelling of each header that is a period."""
    if time is None:
        return _dated_headers(table, "")
    position, *others = time_columns(table, time).values()
    if position == season_column(table):
        return {column: f"{year}-{_ROW_TIME}" for column, year in year_headers(table).items()}
    sample = sample_of(table, position)
    if not others and sum(len(text) == 4 for text in sample) > len(sample) / 2:
        return _dated_headers(table, f" {_ROW_TIME}")
    return _hour_headers(table)


def read_period_columns(
    table: Table, options: DataOptions, keys: Sequence[int]
) -> tuple[Table, list[int], Times]:
    """The rows of data, the period columns, and each cell's time, column after column."""
    periods = {p: text for p, text in period_headers(table, options.time).items() if p not in keys}
    if not periods:
        raise table.source.error(
            "with `layout: period_columns` the headers must be times, and none is. "
            "Check data.header."
        )
    time = time_columns(table, options.time) if options.time else {}
    _report_left_out(table, {*periods, *keys, *time.values()})
    if time:
        seasons = season_column(table) in time.values()
        table, times = dated_rows(with_dated_seasons(table), time, list(periods), options)
        hourly = next(iter(periods.values())).startswith(_ROW_TIME)
        unit = "M" if seasons else "D" if hourly else "Y"
        moments, codes = np.unique(times.by_row.astype(f"datetime64[{unit}]"), return_inverse=True)
        distinct = [str(moment)[-2:] if seasons else str(moment) for moment in moments]
        texts = [text.replace(_ROW_TIME, own) for text in periods.values() for own in distinct]
        codes = (codes + len(distinct) * np.arange(len(periods))[:, None]).ravel()
    else:
        table = table.take(~all_blank(table.columns[position] for position in periods))
        texts, codes = list(periods.values()), np.repeat(np.arange(len(periods)), len(table.lines))
    stamps = read_dates(texts, options, table.source)
    undated, positions = np.isnat(stamps.times), np.array(list(periods))
    for place in np.flatnonzero(undated).tolist():
        if time or not names_longer_period(texts[place], texts[undated.argmin()]):
            raise table.source.error(
                f"the header '{texts[place]}' is not a time like the others. "
                "Correct it, or delete the column if it is a total."
            )
    if undated.any():
        longer = some_of(np.array(texts)[undated].tolist())
        table.source.warn(f"left out the totals for longer periods: {longer}.")
        positions, codes = positions[~undated], codes[~undated[codes]]
    return table, positions.tolist(), Times(codes, stamps)


def _dated_headers(table: Table, ending: str) -> dict[int, str]:
    found = {}
    for position, header in enumerate(table.headers):
        lower_lines = (" ".join(header[line:]).strip() for line in range(len(header)))
        for label in filter(None, (*lower_lines, *header)):
            text = label + ending.format(2000)
            if kind_of(text) is Kind.DATE or _NUMBERED_PERIOD.fullmatch(text):
                found[position] = label + ending
                break
    return found


def _hour_headers(table: Table) -> dict[int, str]:
    clocks, numbered = {}, {}
    for position, name in enumerate(table.names):
        if np.isfinite(read_clock(name)[0]):
            clocks[position] = f"{_ROW_TIME} {name}"
        elif hour := _HOUR.fullmatch(name):
            numbered[position] = int(hour[1])
    if list(numbered.values()) in ([*range(24)], [*range(1, 25)]):
        return {position: f"{_ROW_TIME} {hour:02}:00" for position, hour in numbered.items()}
    return clocks


def _report_left_out(table: Table, used: set[int]) -> None:
    others = [
        name
        for position, name in enumerate(table.names)
        if position not in used and holds_numbers(table, position) and not mentions_total(name)
    ]
    if others:
        table.source.warn(f"left out columns whose headers are not times: {some_of(others)}.")
