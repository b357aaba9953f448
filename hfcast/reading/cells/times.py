"""Reads each row's time from one column, or from several that hold its parts."""

import re
from typing import NamedTuple

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray, IntArray, TimeArray
from hfcast.reading.cells.calendar_words import MONTHS, WrittenDate, full_year, read_clock
from hfcast.reading.cells.dates import (
    Stamps,
    add_seconds,
    hours_on_the_clock,
    on_one_clock,
    read_dates,
)
from hfcast.reading.cells.fiscal_calendar import first_days, refuse_wrapped_years
from hfcast.reading.files.table import MOMENT, Column, Labels, Source, Table, combine
from hfcast.reading.frequencies import HOUR, MINUTE
from hfcast.reading.reading_options import ReadingOptions, TimeParts

_LETTERS = {"year": "y", "quarter": "q", "month": "m", "week": "w", "day": "d"}
# After the number may come a fiscal year's second half, or the mark of an hour that comes twice.
_NUMBERED = re.compile(
    r"(?:q|qtr|quarter|m|p|f?w|wk|week|h|he|hour|fy)?[ -]?(\d{1,4})"
    r"(?:\.0|(?<=\d{4})[-/]\d+| ?(?:[abx*]|dst))?",
    re.ASCII,
)


class Times(NamedTuple):
    codes: IntArray  # (row,) positions in the stamps
    stamps: Stamps

    @property
    def by_row(self) -> TimeArray:
        return self.stamps.times[self.codes]

    def take(self, rows: IntArray | BoolArray) -> "Times":
        return Times(self.codes[rows], self.stamps)


def time_columns(table: Table, time: str | TimeParts) -> dict[str, int]:
    """The position of each part's column."""
    names = {"date": time} if isinstance(time, str) else time.columns
    return {part: table.find(name, "data.time") for part, name in names.items()}


def read_times(table: Table, columns: dict[str, int], options: ReadingOptions) -> Times:
    """NaT wherever the cells give no time."""
    if list(columns) == ["date"] and table.columns[columns["date"]].cells.dtype == MOMENT:
        return _typed_times(table.columns[columns["date"]], options, table.source)
    parts = {part: table.columns[position].labels() for part, position in columns.items()}
    if list(parts) == ["date"]:
        return Times(parts["date"].codes, read_dates(parts["date"].names, options, table.source))
    codes, firsts = combine((part.codes for part in parts.values()), len(table.lines))
    parts = {name: Labels(part.codes[firsts], part.names) for name, part in parts.items()}
    if "date" in parts:
        days = read_dates(parts["date"].names, options, table.source).times[parts["date"].codes]
    else:
        days = _days_from_parts(parts, options, table.source)
    repeats = np.zeros(len(days), dtype=bool)
    if not parts.keys() & {"hour", "period"} or np.isnat(days).all():
        return Times(codes, Stamps(days, repeats))
    days = days.astype("datetime64[D]")
    if "period" in parts:
        hours = _hours_of_periods(_numbers(parts["period"]), table.source)
    elif any(":" in name for name in parts["hour"].names[:3]):
        seconds = np.array([_clock_seconds(name) for name in parts["hour"].names])
        return Times(codes, Stamps(add_seconds(days, seconds[parts["hour"].codes]), repeats))
    else:
        hours = _hours_from_zero(parts["hour"])
    hours, repeats = hours_on_the_clock(days, hours, options.time_zone)
    minutes = _numbers(parts["minute"]) if "minute" in parts else np.zeros(len(days))
    seconds = np.where((hours < 24) & (minutes < 60), hours * HOUR + minutes * MINUTE, np.nan)
    return Times(codes, Stamps(add_seconds(days, seconds.round()), repeats))


def _typed_times(column: Column, options: ReadingOptions, source: Source) -> Times:
    used = np.zeros(len(column.cells), dtype=bool)
    used[column.codes] = True
    clocks = np.where(used, column.cells["clock"], np.datetime64("NaT", "s"))
    return Times(
        column.codes, on_one_clock(clocks, column.cells["offset"], options.time_zone, source)
    )


def periods_in_a_day(last: float) -> int | None:
    """From the highest period's number, which is an hour's worth more when the clocks go back."""
    return next(
        (count for count in (24, 48, 96, 144, 288) if last in (count, count * 25 / 24)), None
    )


def _hours_of_periods(numbers: FloatArray, source: Source) -> FloatArray:
    last = float(np.nanmax(numbers, initial=0))
    if (count := periods_in_a_day(last)) is None:
        raise source.error(
            f"the periods of data.time run to {last:g}, but a day has 24, 48, 96, 144 or 288."
        )
    return np.where(numbers >= 1, (numbers - 1) * 24 / count, np.nan)


def _numbers(part: Labels) -> FloatArray:
    def number(text: str) -> float:
        numbered = _NUMBERED.fullmatch(text)
        return float(numbered[1]) if numbered else MONTHS.get(text.rstrip("."), np.nan)

    return np.array([number(name.casefold()) for name in part.names], dtype=float)[part.codes]


def _days_from_parts(
    parts: dict[str, Labels], options: ReadingOptions, source: Source
) -> TimeArray:
    lettered = {_LETTERS[name]: part for name, part in parts.items() if name in _LETTERS}
    numbers = np.nan_to_num([_numbers(part) for part in lettered.values()], nan=-1).astype(int)
    is_fiscal = any(re.fullmatch(r"(?i)fy ?\d+|\d{4}[-/]\d+", name) for name in parts["year"].names)
    if is_fiscal:
        numbers[0] = [full_year(year) if year >= 0 else year for year in numbers[0].tolist()]
    is_named = "month" in parts and any(name.casefold() in MONTHS for name in parts["month"].names)
    codes, firsts = combine(numbers + 1, numbers.shape[1])
    dates = [
        WrittenDate("M" * is_named, dict(zip(lettered, row, strict=True)), is_fiscal=is_fiscal)
        if row[0] >= 1000
        else None
        for row in numbers.T[firsts].tolist()
    ]
    if not options.fiscal_year and is_named:
        refuse_wrapped_years(dates, source)
    return first_days(dates, True, options.fiscal_year, source).astype("datetime64[s]")[codes]


def _clock_seconds(text: str) -> float:
    """A span such as 00:00-01:00 counts by its start."""
    start = re.sub(r"\s*[-–]\s*\d\d?:\d\d$", "", text)
    return read_clock(start)[0] if start else np.nan


def _hours_from_zero(part: Labels) -> FloatArray:
    hours = _numbers(part)
    hours = np.where(hours % 100 == 0, hours / 100, hours)  # 100, 200, ... 2400
    return hours - 1 if (hours == 24).any() and not (hours == 0).any() else hours
