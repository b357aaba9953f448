"""Settles from a whole column of dates what one date leaves open, such as the day's place."""

import re
from collections import Counter
from itertools import pairwise

import numpy as np

from hfcast.core.arrays import TimeArray
from hfcast.reading.cells.calendar_names import language_of
from hfcast.reading.cells.calendar_words import WrittenDate, read_date
from hfcast.reading.cells.fiscal_calendar import first_days
from hfcast.reading.files.table import Source
from hfcast.reading.questions import Choice
from hfcast.reading.reading_options import ReadingOptions


def read_days(texts: list[str], options: ReadingOptions, source: Source) -> TimeArray:
    day_first = options.day_first
    written = {text: date for text in texts if (date := read_date(text))}
    if (language := language_of(t for t, date in written.items() if "M" in date.form)) != "en":
        written = {text: read_date(text, language) or date for text, date in written.items()}
    written = _with_their_unit(_with_fiscal_years(written), options, source)
    # A year among months is a subtotal or a slip, and must not pass for January.
    units = Counter(date.unit for date in written.values())
    most = max(units.values(), default=0)
    written = {text: date for text, date in written.items() if units[date.unit] == most}
    _refuse_doubtful_forms(written, day_first, source)

    def reading(day_first: bool) -> TimeArray:
        dates = [written.get(text) for text in texts]
        return first_days(dates, day_first, options.fiscal_year, source)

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


def _with_fiscal_years(written: dict[str, WrittenDate]) -> dict[str, WrittenDate]:
    """Rereads dates such as 2010/11 as fiscal years, if each ends in the year after it starts."""
    spans = {text: date.parts for text, date in written.items() if date.form == "Yn"}
    if len(spans) < 2 or any(parts["m"] != (parts["y"] + 1) % 100 for parts in spans.values()):
        return written
    return {
        text: WrittenDate("Y", {"y": parts["y"]}, is_fiscal=True) for text, parts in spans.items()
    }


def _with_their_unit(
    written: dict[str, WrittenDate], options: ReadingOptions, source: Source
) -> dict[str, WrittenDate]:
    """Rereads the number beside a year as a week or a quarter, where the column shows that.

    Numbers within a year that run to 4 may be quarters, and those that run past 13 are weeks.
    """
    numbers = {
        text: date.parts.get("w") or date.parts.get("m", 0)
        for text, date in written.items()
        if date.form in ("Yn", "nY", "Ywn", "nwY")
    }

    def counting(part: str) -> dict[str, WrittenDate]:
        return written | {
            text: WrittenDate(
                f"Y{part}n",
                {"y": written[text].year, part: number},
                is_fiscal=written[text].is_fiscal,
            )
            for text, number in numbers.items()
        }

    distinct = set(numbers.values())
    if len(distinct & set(range(14, 54))) > 2 and len(numbers) > len(written) / 2:
        return counting("w")
    if options.date_format != "quarters" and (len(numbers) < 6 or distinct != {1, 2, 3, 4}):
        return written
    # Three times as many other dates are the months that these quarters add up.
    if options.date_format == "quarters" or len(written) > 3 * len(numbers):
        return counting("q")
    raise source.question(
        f"in '{next(iter(numbers))}' the number could be a month or a quarter. If it is a month, "
        "set data.date_format, such as '%Y%m'.",
        [Choice("they are quarters", {"date_format": "quarters"})],
    )


def _refuse_doubtful_forms(
    written: dict[str, WrittenDate], day_first: bool | None, source: Source
) -> None:
    """Refuses dates whose year could be a day, or whose days and months a spreadsheet swapped."""
    by_form: dict[str, list[dict[str, int]]] = {}
    examples: dict[str, str] = {}
    for text, date in written.items():
        by_form.setdefault(date.form, []).append(date.parts)
        examples.setdefault(date.form, text)
    form = "nM" if "nM" in by_form else "Mn"
    named = by_form.get(form, [])
    same_month = sum(one["m"] == other["m"] for one, other in pairwise(named))
    if same_month > len(named) / 2 and all(1 <= parts["y"] <= 31 for parts in named):
        pattern = re.sub(r"\d+", "%y", examples[form])
        pattern = re.sub(r"[^\W\d]{3,}", lambda name: "%B" if name[0][3:] else "%b", pattern)
        raise source.question(
            f"in '{examples[form]}' the number could be a day or a year. If it is a day, add the "
            "year. Otherwise set data.date_format.",
            [Choice("it is a year", {"date_format": pattern})],
        )
    short = by_form.get("nnn", [])
    changes = [sum(a[part] != b[part] for a, b in pairwise(short)) for part in "aby"]
    if day_first is None and changes[2] > changes[0] and all(p["y"] <= 31 for p in short):
        mark = re.sub(r"\d", "", examples["nnn"])[0]
        raise source.question(
            f"in '{examples['nnn']}' the year could come first or last. Set data.date_format.",
            [
                Choice(
                    order, {"date_format": mark.join(f"%{part[0]}" for part in order.split(", "))}
                )
                for order in ("year, month, day", "day, month, year", "month, day, year")
            ],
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
    """Returns the dates read day first or month first, whichever is likelier, or raises a question.

    The likelier order reads more of the dates, or else spaces them evenly.
    """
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
    raise source.question(
        f"'{text}' could be {day_first[index]} or {month_first[index]}. "
        "Set data.day_first to true or false.",
        [
            Choice(str(day_first[index]), {"day_first": True}),
            Choice(str(month_first[index]), {"day_first": False}),
        ],
    )


def _longest_gap_ratio(days: TimeArray) -> float:
    steps = np.diff(np.unique(days[~np.isnat(days)])).astype(float)
    return float(steps.max() / np.median(steps)) if steps.size else 1.0
