"""Reads each row's time from one column, or from several that hold its parts."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray, IntArray, TimeArray
from hfcast.reading.bounds import span_of
from hfcast.reading.cells.calendar_names import language_of, month_number, plain
from hfcast.reading.cells.calendar_words import (
    ROMAN,
    WrittenDate,
    full_year,
    read_clock,
    without_footnote,
)
from hfcast.reading.cells.dates import (
    Stamps,
    add_seconds,
    hours_on_the_clock,
    on_one_clock,
    read_dates,
)
from hfcast.reading.cells.fiscal_calendar import first_days, refuse_wrapped_years
from hfcast.reading.cells.spellings import mentions_total
from hfcast.reading.files.table import MOMENT, Column, Labels, Source, Table, combine, labels_of
from hfcast.reading.frequencies import HOUR, MINUTE, spacing_named
from hfcast.reading.reading_options import ReadingOptions, TimeParts

_LETTERS = {"year": "y", "quarter": "q", "month": "m", "week": "w", "day": "d"}
# Words may stand around the number. After it may come a fiscal year's second half, or the mark of
# an hour that comes twice.
_NUMBERED = re.compile(
    r"(?:[^\W\d]{1,12}[ .-]{0,2}){0,2}([0-9]{1,7})"
    r"(?:\.0|(?<=\d{4})[-/]\d+|\*|\.? ?[^\W\d]{1,12}\.?(?: [^\W\d]{1,12})?)?"
)
_LONGER_THAN_A_MONTH = re.compile(
    r"^[qthsk] ?\d|\d ?[qth]$|qtr|quart|trim|kwart|kvart|half|semest|квар"
)
_BEFORE_MONTH = re.compile(r"^(\d\d?[ .-]+|de |d['’])")  # as in `01 - Jan`


class Times(NamedTuple):
    codes: IntArray  # (row,) positions in the stamps
    stamps: Stamps

    @property
    def by_row(self) -> TimeArray:
        return self.stamps.times[self.codes]

    def take(self, rows: IntArray | BoolArray) -> "Times":
        return Times(self.codes[rows], self.stamps)


def time_columns(table: Table, time: str | TimeParts) -> dict[str, int]:
    """Maps each part of the time, such as `year` or `date`, to the position of its column."""
    names = {"date": time} if isinstance(time, str) else time.columns
    return {part: table.find(name, "data.time") for part, name in names.items()}


def read_times(table: Table, columns: dict[str, int], options: ReadingOptions) -> Times:
    """Reads each row's time from its parts' columns, with NaT wherever the cells give none."""
    if list(columns) == ["date"] and table.columns[columns["date"]].cells.dtype == MOMENT:
        return _typed_times(table.columns[columns["date"]], options, table.source)
    parts = {part: table.columns[position].labels() for part, position in columns.items()}
    return times_of_parts(parts, options, table.source)


def times_of_parts(parts: dict[str, Labels], options: ReadingOptions, source: Source) -> Times:
    if list(parts) == ["date"]:
        return Times(parts["date"].codes, read_dates(parts["date"].names, options, source))
    if isinstance(options.time, TimeParts) and "count" in parts:
        return _counted_times(parts["count"], options.time)
    length = len(next(iter(parts.values())).codes)
    codes, firsts = combine((part.codes for part in parts.values()), length)
    parts = {name: Labels(part.codes[firsts], part.names) for name, part in parts.items()}
    days = _days(parts, options, source)
    repeats = np.zeros(len(days), dtype=bool)
    if not parts.keys() & {"hour", "period"} or np.isnat(days).all():
        return Times(codes, Stamps(days, repeats))
    days = days.astype("datetime64[D]")
    if "period" in parts:
        hours = _hours_of_periods(_numbers(parts, "period"), source)
    elif 2 * sum(":" in name for name in parts["hour"].names) > len(parts["hour"].names):
        seconds = np.array([clock_seconds(name) for name in parts["hour"].names])
        return Times(codes, Stamps(add_seconds(days, seconds[parts["hour"].codes]), repeats))
    else:
        hours = _hours_from_zero(_numbers(parts, "hour"))
    hours, repeats = hours_on_the_clock(days, hours, options.time_zone)
    minutes = _numbers(parts, "minute") if "minute" in parts else np.zeros(len(days))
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
    """Returns how many periods a day has, given the highest one's number; None if no count fits.

    That number is an hour's worth more when the clocks go back.
    """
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


def numbers_of(texts: Sequence[str], part: str) -> FloatArray:
    """Returns the number that each text gives as this part of a time, or NaN."""
    words = [without_footnote(plain(text)).rstrip(".") for text in texts]
    language = language_of(words) if part == "month" else ""

    def number(word: str) -> float:
        if numbered := _NUMBERED.fullmatch(word):
            # The quarters and halves among months are totals.
            is_longer = part == "month" and _LONGER_THAN_A_MONTH.search(word)
            return np.nan if is_longer or mentions_total(word) else float(numbered[1])
        month = month_number(_BEFORE_MONTH.sub("", word), language) if part == "month" else 0
        is_roman = part in ("month", "quarter") and word in ROMAN
        return month or (ROMAN[word] if is_roman else np.nan)

    return np.array(list(map(number, words)), dtype=float)


def _numbers(parts: dict[str, Labels], part: str) -> FloatArray:
    return numbers_of(parts[part].names, part)[parts[part].codes]


def _counted_times(count: Labels, time: TimeParts) -> Times:
    assert time.start and time.every
    numbers, spacing = numbers_of(count.names, "count"), spacing_named(time.every)
    known = np.isfinite(numbers)
    first = np.min(numbers[known], initial=np.inf) if time.first is None else time.first
    steps, start = np.where(known, numbers - first, 0).astype(np.int64), span_of(time.start)[0]
    if spacing.months:
        times = start.astype("datetime64[M]") + steps * spacing.months
    elif spacing.business:
        times = np.busday_offset(start.astype("datetime64[D]"), steps, roll="forward")
    else:
        times = start + steps * spacing.seconds
    times = np.where(known, times.astype("datetime64[s]"), np.datetime64("NaT", "s"))
    return Times(count.codes, Stamps(times, np.zeros(len(times), dtype=bool)))


def _days(parts: dict[str, Labels], options: ReadingOptions, source: Source) -> TimeArray:
    if "day" in parts and not parts.keys() & {"date", "month"}:
        years = _days_from_parts({"year": parts["year"]}, options, source)
        return _days_within(years.astype("datetime64[Y]"), _numbers(parts, "day"))
    if "date" not in parts:
        return _days_from_parts(parts, options, source)
    if "year" in parts:
        date, year = (
            np.array(parts[p].names, dtype=object)[parts[p].codes] for p in ("date", "year")
        )
        joined = labels_of((date + " " + year).tolist())
        return read_dates(joined.names, options, source).times[joined.codes]
    dates = read_dates(parts["date"].names, options, source).times[parts["date"].codes]
    if "day" not in parts:
        return dates
    return _days_within(dates.astype("datetime64[M]"), _numbers(parts, "day"))


def _days_within(periods: TimeArray, numbers: FloatArray) -> TimeArray:
    """Returns the dates of days numbered from 1 within months or years; NaT past their ends."""
    days = periods.astype("datetime64[D]") + (numbers - 1).astype("timedelta64[D]")
    is_real = days.astype(periods.dtype) == periods
    return np.where(is_real, days, np.datetime64("NaT", "D")).astype("datetime64[s]")


def _days_from_parts(
    parts: dict[str, Labels], options: ReadingOptions, source: Source
) -> TimeArray:
    lettered = {letter: _numbers(parts, name) for name, letter in _LETTERS.items() if name in parts}
    numbers = np.nan_to_num(list(lettered.values()), nan=-1).astype(int)
    is_fiscal = any(re.fullmatch(r"(?i)fy ?\d+|\d{4}[-/]\d+", name) for name in parts["year"].names)
    if is_fiscal:
        numbers[0] = [full_year(year) if year >= 0 else year for year in numbers[0].tolist()]
    is_named = "month" in parts and _names_months(parts["month"].names)
    codes, firsts = combine(numbers + 1, numbers.shape[1])
    dates = [
        WrittenDate(
            "M" if is_named else "", dict(zip(lettered, row, strict=True)), is_fiscal=is_fiscal
        )
        if 1000 <= row[0] <= 9999
        else None
        for row in numbers.T[firsts].tolist()
    ]
    if not options.fiscal_year and is_named:
        refuse_wrapped_years(dates, source)
    return first_days(dates, True, options.fiscal_year, source).astype("datetime64[s]")[codes]


def _names_months(texts: list[str]) -> bool:
    words = [text for text in texts if not any(map(str.isdigit, text))]
    return bool(np.isfinite(numbers_of(words, "month")).any())


def clock_seconds(text: str) -> float:
    """Reads a time of day as seconds since midnight, or NaN.

    A span such as 00:00-01:00 counts by its start.
    """
    start = re.sub(r"\s*[-–]\s*\d\d?:\d\d$", "", text)
    return read_clock(start)[0] if start else np.nan


def _hours_from_zero(hours: FloatArray) -> FloatArray:
    hours = np.where(hours % 100 == 0, hours / 100, hours)  # 100, 200, ... 2400
    return hours - 1 if (hours == 24).any() and not (hours == 0).any() else hours
