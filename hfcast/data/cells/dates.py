"""Reads a column's distinct dates and times, settling from all of them what one leaves open."""

import datetime
import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from hfcast.core.arrays import BoolArray, FloatArray, TimeArray
from hfcast.data.cells.calendar_words import WrittenDate, read_clock, read_date, split_clock
from hfcast.data.files.columns import labels_of
from hfcast.data.files.table import Source
from hfcast.data.frequencies import DAY, HOUR
from hfcast.data.reading_options import ReadingOptions

_EXCEL_EPOCH = np.datetime64("1899-12-30", "s")
_SERIAL = re.compile(r"[1-6]\d{4}([.,]\d+)?", re.ASCII)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d( \d\d:\d\d:\d\d)?")


class Stamps(NamedTuple):
    times: TimeArray  # on the local clock; NaT where the text is no time
    repeats: BoolArray  # true for the second pass through an hour, when the clocks go back


def read_dates(texts: Sequence[str], options: ReadingOptions, source: Source) -> Stamps:
    serials = sum(bool(_SERIAL.fullmatch(text)) for text in texts[:1000])
    if options.date_format == "excel" or (
        not options.date_format and serials > len(texts[:1000]) / 2
    ):
        return Stamps(_from_serials(texts, options, source), np.zeros(len(texts), dtype=bool))
    if options.date_format:
        times, offsets = _from_pattern(texts, options.date_format)
    else:
        times, offsets = _from_words(texts, options, source)
    return _on_one_clock(times, offsets, options.time_zone, source)


def add_seconds(days: TimeArray, seconds: FloatArray) -> TimeArray:
    """Days that run to 24:00, with no 00:00, mark the ends of periods: these become starts."""
    valid = seconds[np.isfinite(seconds) & ~np.isnat(days)]
    if valid.size and valid.max() == DAY and valid.min() > 0:
        seconds = seconds - np.gcd.reduce(np.unique(valid).astype(np.int64))
    return days.astype("datetime64[s]") + seconds.astype("timedelta64[s]")


def _from_serials(texts: Sequence[str], options: ReadingOptions, source: Source) -> TimeArray:
    days = pd.to_numeric(np.array([text.replace(",", ".") for text in texts]), errors="coerce")
    minutes = np.round(np.where((days > 0) & (days < 1e6), days, np.nan) * 1440)
    times = _EXCEL_EPOCH + (minutes * 60).astype("timedelta64[s]")
    if not options.date_format:
        first = int(np.isfinite(minutes).argmax())
        source.warn(
            f"times are read as Excel serial numbers, so {texts[first]} is "
            f"{times[first].astype('datetime64[D]')}. To confirm it, set data.date_format to excel."
        )
    return times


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
        return datetime.datetime.strptime(text, pattern)
    except (ValueError, re.error):
        pass
    try:  # a workbook's true dates, among those typed as text
        return datetime.datetime.fromisoformat(text) if _ISO_DATE.fullmatch(text) else None
    except ValueError:
        return None


def _from_words(
    texts: Sequence[str], options: ReadingOptions, source: Source
) -> tuple[TimeArray, FloatArray]:
    halves = [split_clock(text) for text in texts]
    dates = labels_of([date for date, _ in halves])
    clocks = np.array([read_clock(clock) for _, clock in halves]).reshape(-1, 2)
    days = _settled_days(dates.names, options.day_first, source)
    return add_seconds(days[dates.codes], clocks[:, 0]), clocks[:, 1]


def _settled_days(texts: list[str], day_first: bool | None, source: Source) -> TimeArray:
    written = {text: date for text in texts if (date := read_date(text))}
    # A year among months is a subtotal or a slip, and must not pass for January.
    units = Counter(date.unit for date in written.values())
    written = {
        text: date for text, date in written.items() if units[date.unit] == max(units.values())
    }
    _refuse_doubtful_forms(written, day_first, source)

    def reading(day_first: bool) -> TimeArray:
        days = [written[text].first_day(day_first) if text in written else None for text in texts]
        return np.array(days, dtype="datetime64[D]")

    if day_first is None and any("a" in date.parts for date in written.values()):
        days = _likelier_order(texts, reading(True), reading(False), source)
    else:
        days = reading(day_first is not False)
    if short := next((text for text, date in written.items() if date.short_year), None):
        source.warn(
            f"years have two digits, and '{short}' is read as {days[texts.index(short)]}. "
            "If that is wrong, set data.date_format."
        )
    return days


def _refuse_doubtful_forms(
    written: dict[str, WrittenDate], day_first: bool | None, source: Source
) -> None:
    by_form: dict[str, list[dict[str, int]]] = {}
    examples: dict[str, str] = {}
    for text, date in written.items():
        by_form.setdefault(date.form, []).append(date.parts)
        examples.setdefault(date.form, text)
    named = by_form.get("Mn", [])
    same_month = sum(one["m"] == other["m"] for one, other in pairwise(named))
    if same_month > len(named) / 2 and all(1 <= parts["y"] <= 31 for parts in named):
        raise source.error(
            f"in '{examples['Mn']}' the number could be a day or a year. If it is a year, set "
            "data.date_format, such as '%b-%y'; if a day, add the year."
        )
    short = by_form.get("nnn", [])
    changes = [sum(a[part] != b[part] for a, b in pairwise(short)) for part in "aby"]
    if day_first is None and changes[2] > changes[0] and all(p["y"] <= 31 for p in short):
        raise source.error(
            f"in '{examples['nnn']}' the year could come first or last. "
            "Set data.date_format, such as '%y-%m-%d' or '%d/%m/%y'."
        )
    typed, left = by_form.get("Ynn", []), by_form.get("nnY", []) + short
    swapped = any(p["d"] != p["m"] for p in typed) and all(p["d"] <= 12 for p in typed)
    if swapped and len(typed) > 1 and left and all(max(p["a"], p["b"]) > 12 for p in left):
        raise source.error(
            f"dates such as '{examples['Ynn']}' stand among text such as "
            f"'{examples.get('nnY') or examples['nnn']}'. A spreadsheet has probably swapped "
            "their days and months: import the column again, as text."
        )


def _likelier_order(
    texts: list[str], day_first: TimeArray, month_first: TimeArray, source: Source
) -> TimeArray:
    failures = np.isnat(day_first).sum(), np.isnat(month_first).sum()
    if failures[0] != failures[1]:
        return day_first if failures[0] < failures[1] else month_first
    differing = np.flatnonzero(day_first.astype(np.int64) != month_first.astype(np.int64))
    if not differing.size:
        return day_first
    text, index = texts[differing[0]], differing[0]
    for days, other in ((day_first, month_first), (month_first, day_first)):
        # The firsts of the months, read the wrong way, are twelve days and a year-long gap.
        if _longest_gap_ratio(days) < 4 and _longest_gap_ratio(other) > 20:
            source.warn(
                f"'{text}' is read as {days[index]}, since only that order of day and month "
                "spaces the dates evenly. To confirm it, set data.day_first."
            )
            return days
    raise source.error(
        f"'{text}' could be {day_first[index]} or {month_first[index]}. "
        "Set data.day_first to true or false."
    )


def _longest_gap_ratio(days: TimeArray) -> float:
    steps = np.diff(np.unique(days[~np.isnat(days)])).astype(float)
    return float(steps.max() / np.median(steps)) if steps.size else 1.0


def _on_one_clock(
    times: TimeArray, offsets: FloatArray, zone: str | None, source: Source
) -> Stamps:
    """Times with a UTC offset keep the clock as written, or move to the given zone's."""
    repeats = np.zeros(len(times), dtype=bool)
    marked = np.flatnonzero(np.isfinite(offsets) & ~np.isnat(times))
    if not marked.size:
        return Stamps(times, repeats)
    instants = times[marked] - offsets[marked].astype("timedelta64[s]")
    if zone:
        local = pd.DatetimeIndex(instants, tz="UTC").tz_convert(zone).tz_localize(None)
        times[marked] = local.to_numpy()
    elif np.ptp(offsets[marked]):
        order = np.argsort(instants, kind="stable")
        changes = instants[order][1:][np.diff(offsets[marked][order]) != 0]
        if np.ptp(offsets[marked]) > HOUR or (np.diff(changes) < np.timedelta64(20, "D")).any():
            raise source.error(
                "the times have UTC offsets of several zones. "
                "Set data.time_zone to the clock to use, such as UTC or Europe/Warsaw."
            )
        source.note("the UTC offset changes, and times stay on the local clock as written")
    earliest = pd.Series(instants).groupby(times[marked]).transform("min").to_numpy()
    repeats[marked] = instants > earliest
    return Stamps(times, repeats)
