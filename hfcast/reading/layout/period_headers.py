"""Reads the headers of a wide table as times, or as the part of a time that its rows lack."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from hfcast.reading.cells.calendar_names import language_of, month_number, plain
from hfcast.reading.cells.calendar_words import without_footnote
from hfcast.reading.cells.spellings import DOTTED_MONTH, Kind, kind_of
from hfcast.reading.cells.times import clock_seconds, numbers_of, periods_in_a_day
from hfcast.reading.files.table import Table
from hfcast.reading.layout.roles import (
    QUARTER,
    YEAR,
    names_time,
    part_by_labels,
    part_of,
    sample_of,
)

_NUMBERED_PERIOD = re.compile(rf"\d{{4,6}}|\d{{8}}|{DOTTED_MONTH.pattern}")
_STEM = re.compile(r"([^\W\d]+(?:[ .]+[^\W\d]+)*[ .]*|)(\d.*)")
_WHOLE_RUNS = {"month": (12,), "quarter": (4,), "week": (52, 53), "day": (31,), "hour": (24, 25)}
_FEWEST_STEMMED = 3  # headers that must share a stem, or a spelling, for it to count. A judgement.
YEARLESS = "date with no year"
# Which parts the headers can give, after those of the rows.
_COMPLEMENTS = {
    "": ("date",),
    "year": ("month", "quarter", "week", YEARLESS),
    "month": ("year",),
    "quarter": ("year",),
    "week": ("year",),
    "month day": ("year",),
    "year day": ("month",),
    "year month": ("day",),
    "date": ("hour", "period", "day"),
    "year month day": ("hour", "period"),
    "hour": ("date",),
    "period": ("date",),
}


def lacking_part(table: Table, row_parts: dict[str, str]) -> tuple[str, dict[int, str]] | None:
    """Finds the part of the time, such as the month, that the headers give and the rows lack.

    It returns that part, and its text in each header.
    """
    taken = {table.find(name, "data.time") for name in row_parts.values()}
    free = [position for position in range(len(table.names)) if position not in taken]
    for part in _COMPLEMENTS.get(" ".join(row_parts), ()):
        found = headers_as(part, table, free)
        if _is_whole_run(part, list(found.values())):
            return "date" if part == YEARLESS else part, found
    return None


def part_of_column(table: Table, name: str) -> str:
    """Returns which part of a time a column holds, such as `year`, or else `date`."""
    position = table.find(name, "data.time")
    by_name = part_of(table, position)
    is_named = by_name in ("month", "quarter") and all(
        len(t) < 3 for t in sample_of(table, position)[:4]
    )
    return part_by_labels(sample_of(table, position)) or (
        by_name if by_name and is_named else "date"
    )


def headers_as(part: str, table: Table, positions: Sequence[int]) -> dict[int, str]:
    """Returns, by position, the text in each header that gives this part of a time."""
    spellings = {position: _spellings(table.headers[position]) for position in positions}
    fitting = texts_as(part, [text for each in spellings.values() for text in each])
    found = {
        p: next((fitting[t] for t in each if t in fitting), "") for p, each in spellings.items()
    }
    return {position: text for position, text in found.items() if text}


def texts_as(part: str, texts: Sequence[str]) -> dict[str, str]:
    """Maps each text that gives this part of a time to itself, less a prefix such as `d_`."""
    texts = list(dict.fromkeys(texts))
    if part == "hour" and (clocks := [text for text in texts if np.isfinite(clock_seconds(text))]):
        # Periods that are named by their ends close the day with 00:00.
        is_closing = len(clocks) > 1 and clock_seconds(clocks[-1]) == 0
        return {text: text for text in clocks} | ({clocks[-1]: "24:00"} if is_closing else {})
    language = language_of(texts) if part == "month" else ""
    spelled = {text: text for text in texts if _is_spelled_as(part, text, language)}
    if len(spelled) >= _FEWEST_STEMMED:
        return spelled
    stems = {text: found for text in texts if (found := _STEM.fullmatch(text))}
    stems = {text: found for text, found in stems.items() if _follows_a_stem(part, found[2])}
    for stem, count in Counter(found[1] for found in stems.values()).most_common(1):
        # Zone 1 to Zone 24 are no hours.
        if count >= _FEWEST_STEMMED and (part in ("date", "year", "count") or names_time(stem)):
            return {text: found[2] for text, found in stems.items() if found[1] == stem}
    return spelled


def looks_like_a_period(text: str) -> bool:
    """Whether a text has a year or a month's name in it."""
    words = re.findall(r"[^\W\d_]+|\d+", plain(text))
    return any(YEAR.fullmatch(word) or month_number(word) for word in words)


def _spellings(header: tuple[str, ...]) -> list[str]:
    """Returns the texts that a header of several lines could stand for.

    Its lines come joined first, as in `2016 Jan`, and then one by one.
    """
    lower_lines = (" ".join(header[line:]).strip() for line in range(len(header)))
    return [text for text in (*lower_lines, *header) if text]


def _is_spelled_as(part: str, text: str, language: str) -> bool:
    word = without_footnote(plain(text)).rstrip(".")
    if part == "date":
        return kind_of(text) is Kind.DATE or bool(_NUMBERED_PERIOD.fullmatch(word))
    if part == YEARLESS:
        return kind_of(f"{text} 2000") is Kind.DATE
    if part == "month":
        name = re.sub(r"^(de |d['’])", "", word)
        return bool(month_number(name, language) or re.fullmatch(r"m\d\d?|\d\d?[月월]", word))
    return part in ("year", "quarter") and bool(
        (YEAR if part == "year" else QUARTER).fullmatch(word)
    )


def _follows_a_stem(part: str, text: str) -> bool:
    if part not in ("date", "year"):
        return text.isdecimal() and text.isascii()
    return bool(YEAR.match(text)) and _is_spelled_as(part, text, "")


def _is_whole_run(part: str, texts: list[str]) -> bool:
    """Whether there are enough headers to give this part of a time.

    Plain numbers must count through all of a day, month or year.
    """
    if part in ("date", "year") or not all(map(str.isdecimal, texts)):
        return len(texts) >= 2
    numbers = sorted(set(numbers_of(texts, part).tolist()))
    if not numbers or numbers[0] > 1 or numbers[-1] - numbers[0] + 1 != len(numbers):
        return False
    if part == YEARLESS:
        return len(numbers) > 2
    if part == "period":
        return numbers[0] == 1 and periods_in_a_day(len(numbers)) is not None
    return len(numbers) in _WHOLE_RUNS[part]
