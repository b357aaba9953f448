"""Reads a column's distinct dates and times onto one local clock."""

import datetime
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from hfcast.core.arrays import BoolArray, FloatArray, TimeArray
from hfcast.reading.cells.calendar_words import (
    WrittenDate,
    full_year,
    read_clock,
    split_clock,
    start_of,
)
from hfcast.reading.cells.days import read_days
from hfcast.reading.cells.fiscal_calendar import first_days
from hfcast.reading.cells.midnights import refuse_midnights_elsewhere
from hfcast.reading.files.table import Source, labels_of
from hfcast.reading.frequencies import DAY, HOUR
from hfcast.reading.questions import Choice
from hfcast.reading.reading_options import ReadingOptions

_SERIAL = re.compile(r"[1-6]\d{4}([.,]\d+)?", re.ASCII)
UNIX_TIME = re.compile(r"1[0-8]\d{8}(\d{3}|\.\d+)?", re.ASCII)  # from 2001 to 2030
FRACTIONAL_YEAR = re.compile(r"(1[6-9]|20)\d\d(\.\d+)?", re.ASCII)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d( \d\d:\d\d:\d\d)?")
_WEEK_ALONE = re.compile(r"[^%]*(%[YyG][^%]*%[WUV]|%[WUV][^%]*%[YyG])[^%]*")
_LAST_CHANGE_HOUR = 4  # the clocks may change at any time before this hour
_USUAL_CHANGE_HOUR = 2  # when they go forward, if no zone says otherwise


class Stamps(NamedTuple):
    times: TimeArray  # on the local clock; NaT where the text is no time
    repeats: BoolArray  # true for the second pass through an hour, when the clocks go back


def read_dates(texts: Sequence[str], options: ReadingOptions, source: Source) -> Stamps:
    """Reads texts as times on the local clock, by `date_format` or by how they are written."""
    pattern, once = options.date_format or _numbering(texts), np.zeros(len(texts), dtype=bool)
    if pattern == "excel":
        return Stamps(_from_serials(texts, options, source), once)
    if not pattern and (months := _from_fractions(texts)) is not None:
        return Stamps(months, once)
    if _WEEK_ALONE.fullmatch(pattern):
        return Stamps(_from_week_numbers(texts, options, source).astype("datetime64[s]"), once)
    offsets: FloatArray
    if pattern == "unix":
        times, offsets = _from_unix(texts), np.zeros(len(texts))
        source.note("times are read as seconds or milliseconds since 1970, in UTC")
    elif pattern in ("", "quarters"):
        times, offsets = _from_words(texts, options, source)
    else:
        times, offsets = _from_pattern(texts, pattern)
    return on_one_clock(times, offsets, options.time_zone, source)


def _numbering(texts: Sequence[str]) -> str:
    """Returns `excel` or `unix` if most texts are Excel serial dates or Unix times, or else ""."""
    sample = texts[:1000]
    for name, pattern in (("excel", _SERIAL), ("unix", UNIX_TIME)):
        if sum(bool(pattern.fullmatch(text)) for text in sample) > len(sample) / 2:
            return name
    return ""


def _from_fractions(texts: Sequence[str]) -> TimeArray | None:
    """Reads fractional years, such as 2020.25 or 2020.083, as the starts of months or quarters.

    R writes times this way. It returns None unless all the texts fit.
    """
    if not all(map(FRACTIONAL_YEAR.fullmatch, texts)):
        return None
    twelfths = 12 * (np.array(texts, dtype=float) - 1970)
    months = np.floor(twelfths + 0.1)
    # Some series date a month by its middle.
    is_on_grid = any((np.abs(twelfths - months - part) < 0.07).all() for part in (0, 0.5))
    if not (is_on_grid and len(np.unique(months % 12)) > 3):
        return None
    return months.astype(np.int64).astype("datetime64[M]").astype("datetime64[s]")


def _from_unix(texts: Sequence[str]) -> TimeArray:
    numbers = pd.to_numeric(np.array(texts, dtype=object), errors="coerce").astype(float)
    seconds = np.where(np.abs(numbers) < 1e11, numbers, numbers / 1000)
    seconds = np.where(np.abs(seconds) < 1e11, seconds.round(), np.nan)
    return np.datetime64("1970", "s") + seconds.astype("timedelta64[s]")


def add_seconds(days: TimeArray, seconds: FloatArray) -> TimeArray:
    """Adds times of day to dates.

    Times that run to 24:00, with no 00:00, mark the ends of periods, so they are moved back to the
    periods' starts.
    """
    valid = seconds[np.isfinite(seconds) & ~np.isnat(days)]
    if valid.size and valid.max() == DAY and valid.min() > 0:
        seconds = seconds - np.gcd.reduce(np.unique(valid).astype(np.int64))
    return days.astype("datetime64[s]") + seconds.astype("timedelta64[s]")


def _from_serials(texts: Sequence[str], options: ReadingOptions, source: Source) -> TimeArray:
    days = pd.to_numeric(np.array([text.replace(",", ".") for text in texts]), errors="coerce")
    minutes = np.round(np.where((days > 0) & (days < 1e6), days, np.nan) * 1440)
    times = np.datetime64(source.epoch, "s") + (minutes * 60).astype("timedelta64[s]")
    if not options.date_format:
        first = int(np.isfinite(minutes).argmax())
        source.warn(
            f"times are read as Excel serial numbers, so {texts[first]} is "
            f"{times[first].astype('datetime64[D]')}. To confirm it, set data.date_format to excel."
        )
    return times


def _from_week_numbers(texts: Sequence[str], options: ReadingOptions, source: Source) -> TimeArray:
    """Reads a year and a week's number by `date_format`, as the week's first day.

    It is needed since strptime ignores a week's number unless a weekday stands with it.
    """
    pattern = re.sub("%[WUV]", r"(?P<w>\\d\\d?)", re.escape(options.date_format or ""))
    pattern = re.sub("%[YG]", r"(?P<y>[1-9]\\d{3})", pattern).replace("%y", r"(?P<y>\d\d)")
    found = [re.fullmatch(pattern, text, re.IGNORECASE | re.ASCII) for text in texts]
    # Where weeks count from 0, the days before the year's first Monday end its predecessor's last.
    if any(each and int(each["w"]) == 0 for each in found):
        return _from_pattern([f"{text} 1" for text in texts], f"{options.date_format} %w")[0]
    dates = [
        each and WrittenDate("", {"y": full_year(int(each["y"])), "w": int(each["w"])})
        for each in found
    ]
    return first_days(dates, True, options.fiscal_year, source)


def _from_pattern(texts: Sequence[str], pattern: str) -> tuple[TimeArray, FloatArray]:
    times = np.full(len(texts), "NaT", dtype="datetime64[s]")
    offsets = np.full(len(texts), np.nan)
    for index, text in enumerate(texts):
        if moment := _by_pattern(text, pattern):
            times[index] = moment.replace(tzinfo=None)
            if (offset := moment.utcoffset()) is not None:
                offsets[index] = offset.total_seconds()
    return times, offsets


def _by_pattern(text: str, pattern: str) -> datetime.datetime | None:
    try:
        moment = datetime.datetime.strptime(text, pattern)
        return moment.replace(year=full_year(moment.year % 100)) if "%y" in pattern else moment
    except (ValueError, re.error):
        pass
    try:  # a workbook's true dates, among those typed as text
        return datetime.datetime.fromisoformat(text) if _ISO_DATE.fullmatch(text) else None
    except ValueError:
        return None


def _from_words(
    texts: Sequence[str], options: ReadingOptions, source: Source
) -> tuple[TimeArray, FloatArray]:
    halves = [
        (text[:10], text[10:]) if _ISO_DATE.fullmatch(text) else split_clock(start_of(text))
        for text in texts
    ]
    dates = labels_of([date for date, _ in halves])
    clocks = np.array([read_clock(clock) for _, clock in halves]).reshape(-1, 2)
    days = read_days(dates.names, options, source)
    return add_seconds(days[dates.codes], clocks[:, 0]), clocks[:, 1]


def on_one_clock(times: TimeArray, offsets: FloatArray, zone: str | None, source: Source) -> Stamps:
    """Moves times with a UTC offset to the zone's clock, and marks the hours that come twice.

    With no zone, they keep the clock as written.
    """
    repeats = np.zeros(len(times), dtype=bool)
    marked = np.flatnonzero(np.isfinite(offsets) & ~np.isnat(times))
    if not marked.size:
        return Stamps(times, repeats)
    instants = times[marked] - offsets[marked].astype("timedelta64[s]")
    if zone:
        local = pd.DatetimeIndex(instants, tz="UTC").tz_convert(zone).tz_localize(None)
        times[marked] = local.to_numpy()
    elif not offsets[marked].any():
        refuse_midnights_elsewhere(instants, source)
    elif np.ptp(offsets[marked]):
        order = np.argsort(instants, kind="stable")
        changes = instants[order][1:][np.diff(offsets[marked][order]) != 0]
        if np.ptp(offsets[marked]) > HOUR or (np.diff(changes) < np.timedelta64(20, "D")).any():
            raise source.question(
                "the times have UTC offsets of several zones. "
                "Set data.time_zone to the clock to use, such as UTC or Europe/Warsaw.",
                [Choice("put them all on one clock", {"time_zone": "UTC"})],
            )
        source.note("the UTC offset changes, and times stay on the local clock as written")
    earliest = pd.Series(instants).groupby(times[marked]).transform("min").to_numpy()
    repeats[marked] = instants > earliest
    return Stamps(times, repeats)


def on_change_day(times: TimeArray, zone: str | None, forward: bool) -> BoolArray:
    """Whether the clocks change that day; with no zone, whether they might in some country."""
    days = pd.DatetimeIndex(times.astype("datetime64[D]").astype("datetime64[s]"))
    if zone is None:
        months = (3, 4, 9, 10) if forward else (3, 4, 9, 10, 11)
        return np.asarray((days.day_of_week == 6) & days.month.isin(months))
    noon, day = days + pd.Timedelta(hours=12), pd.Timedelta(days=1)
    today, yesterday = (moment.tz_localize(zone, "NaT", "NaT") for moment in (noon, noon - day))
    return np.asarray(today - yesterday < day if forward else today - yesterday > day)


def in_change_hours(times: TimeArray, zone: str | None, forward: bool) -> BoolArray:
    """Whether a change of the clocks skips or repeats a time; with no zone, whether it might."""
    small_hours = times - times.astype("datetime64[D]") < np.timedelta64(_LAST_CHANGE_HOUR, "h")
    might = small_hours & on_change_day(times, zone, forward)
    if zone is None:
        return might
    clock = pd.DatetimeIndex(times)
    if forward:
        changed = clock.tz_localize(zone, np.ones(len(times), dtype=bool), "NaT").isna()
    else:
        changed = clock.tz_localize(zone, "NaT", "shift_forward").isna()
    # A file that dates hours by their ends has the change an hour after the tz database's.
    return np.asarray(changed) | might


def hours_on_the_clock(
    days: TimeArray, hours: FloatArray, zone: str | None
) -> tuple[FloatArray, BoolArray]:
    """Converts hours counted from midnight to clock hours, on days when the clocks change.

    Such days have 23 or 25 hours. It also returns a mask of the second pass through an hour.
    """
    by_day = pd.Series(np.floor(hours)).groupby(days.astype(np.int64))
    last, count = by_day.transform("max").to_numpy(), by_day.transform("nunique").to_numpy()
    cut_off = days == np.nanmax(days)
    short = (last == 22) & (count == 23) & ~cut_off & on_change_day(days, zone, forward=True)
    long = (last == 24) & on_change_day(days, zone, forward=False)
    shown, repeats = hours.copy(), np.zeros(len(hours), dtype=bool)
    for day in np.unique(days[short | long]):
        rows = days == day
        change = _change_hour(day, zone)
        if short[rows].any():
            shown[rows] += hours[rows] >= (change or _USUAL_CHANGE_HOUR)
        else:
            change = change or _USUAL_CHANGE_HOUR + 1
            shown[rows] -= hours[rows] >= change
            repeats[rows] = np.floor(hours[rows]) == change
    return shown, repeats


def _change_hour(day: np.datetime64, zone: str | None) -> int | None:
    """Returns how many hours of the day pass before the clocks change."""
    if zone is None:
        return None
    midnight = pd.Timestamp(day).tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    shown = [(midnight + pd.Timedelta(seconds=HOUR * hour)).hour for hour in range(24)]
    return next((hour for hour in range(24) if shown[hour] != hour), None)
