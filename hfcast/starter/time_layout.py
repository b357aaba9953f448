"""Proposes where a table keeps its times: in columns, in headers, in both, or only as a count.

Each reading's evidence is the logarithm of the number of periods that it finds.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from math import log2

import numpy as np

from hfcast.core.errors import InputError, some_of
from hfcast.reading.cells.calendar_words import read_date
from hfcast.reading.cells.spellings import Kind, kind_of
from hfcast.reading.cells.times import periods_in_a_day, read_times
from hfcast.reading.data_options import DataOptions
from hfcast.reading.files.table import Table, combine
from hfcast.reading.layout.period_headers import headers_as, lacking_part, part_of_column
from hfcast.reading.layout.roles import (
    LEADING_COLUMNS,
    YEAR,
    clock_column,
    guess_time,
    kind_of_column,
    part_by_labels,
    sample_of,
    time_parts,
    words_of,
)
from hfcast.reading.layout.row_steps import with_sections
from hfcast.reading.questions import HINT, PROOF, UNKNOWN_DATE, Choice, Question
from hfcast.reading.reading_options import TimeParts
from hfcast.starter.measures import is_identifier, names_measures

_FEWEST_COUNTED = 8  # numbers in a row, for them to be taken as periods. A judgement.
_PLAUSIBLE_NUMBER = re.compile(r"(18|19|20)\d\d(\d\d){0,2}|[2-5]\d{4}")
_COUNT = re.compile(r"\D{0,8}([0-9]{1,7})")
_STATED_DATE = re.compile(r"(?<!\d)(?:19|20)\d\d-?\d\d-?\d\d(?!\d)")
_COUNTED_IN = {
    "daily": "d|days?",
    "weekly": "w|wk|weeks?",
    "monthly": "m|months?",
    "hourly": "h|hours?",
}
_ROW_PARTS = (("month",), ("quarter",), ("week",), ("year",), ("month", "day"), ("year", "day"))


def time_layout(table: Table, given: DataOptions) -> Choice | None:
    """Returns the choice of settings that best reads the table's times, or None.

    It is None if no times are found, or `given` already settles their layout. A question is raised
    if no choice is clearly best.
    """
    table = with_sections(table, given.sections)
    time = given.time or guess_time(table)
    is_counted = isinstance(time, TimeParts) and time.start
    if given.melt or given.layout == "period_columns" or is_counted:
        return None
    readings = (
        [] if "layout" in given.model_fields_set else list(_readings_of_headers(table, time, given))
    )
    if not given.time:
        readings += [*_under_years(table), *_within_days(table, time)]
    if time:
        columns = time.columns if isinstance(time, TimeParts) else {"date": time}
        settings = {"time": columns if isinstance(time, TimeParts) else time}
        if not readings:
            return Choice("", settings)
        evidence = log2(_combinations(table, columns))
        meaning = f"the time is in {some_of(list(columns.values()))} alone"
        readings.append(Choice(meaning, settings | {"layout": given.layout}, evidence))
    question = table.source.question("the times can be read in several ways.", readings)
    if len(readings) > 1 and not question.is_evident:
        raise question
    best = next(iter(question.choices), None)
    return best and best._replace(
        settings={k: v for k, v in best.settings.items() if k != "layout"}
    )


def _within_days(table: Table, time: str | TimeParts | None) -> Iterator[Choice]:
    """Yields choices in which a column beside the dates numbers the periods of each day.

    A column that counts to 24 or 48 may be hours, or as many shops.
    """
    for position, name in enumerate(table.names if isinstance(time, str) else ()):
        sample = sample_of(table, position)
        if is_identifier(name) or not all(text.isdecimal() and len(text) < 3 for text in sample):
            continue
        numbers = sorted({int(text) for text in sample})
        if not (len(numbers) >= 20 and periods_in_a_day(numbers[-1] + (numbers[0] == 0))):
            continue
        dates = {"date": str(time)}
        parts = dates | {"hour" if numbers[-1] <= 25 else "period": name}
        days = _combinations(table, dates)
        if _combinations(table, parts) > 0.9 * days * len(numbers) and _fits_the_rows(
            table, dates, "hour"
        ):
            yield Choice(
                f"'{name}' numbers the periods of each day", {"time": parts}, log2(days) + HINT
            )


def _combinations(table: Table, columns: Mapping[str, str]) -> int:
    codes = (table.labels(name, "data.time").codes for name in columns.values())
    return max(len(combine(codes, len(table.lines))[1]), 1)


def _readings_of_headers(
    table: Table, time: str | TimeParts | None, given: DataOptions
) -> Iterator[Choice]:
    """Yields readings in which the headers give the time, or the part of it that the rows lack."""
    numeric = [p for p in range(len(table.names)) if kind_of_column(table, p) is Kind.NUMBER]
    for rows in _row_parts(table, time, given) if len(numeric) > 1 else ():
        if not (found := lacking_part(table, rows)):
            yield from _unnamed_day(table, rows, numeric)
            continue
        part, headers = found
        are_numbers = all(map(str.isdecimal, headers.values()))
        # Beside years, plain numbers that are not all twelve months are more likely shops.
        is_plausible = part != "date" or all(
            _PLAUSIBLE_NUMBER.fullmatch(text) for text in headers.values() if text.isdecimal()
        )
        if len(headers.keys() & numeric) < max(2 if rows else 3, (len(numeric) - len(rows)) / 3):
            continue
        if is_plausible and _fits_the_rows(table, rows, part):
            periods = _combinations(table, rows) * len(set(headers.values()))
            # Shops may have numbers for names, but hardly those of dates or months.
            evidence = log2(periods) + (0 if are_numbers else PROOF)
            meaning = f"each column is a period: {some_of([table.names[p] for p in headers], 3)}"
            yield Choice(meaning, _melting(table, rows, part, headers), evidence)


def _row_parts(
    table: Table, time: str | TimeParts | None, given: DataOptions
) -> list[dict[str, str]]:
    """Returns each set of columns that could give part of a time, if headers give the rest."""
    found: list[dict[str, str]] = []
    if time:
        found += [
            time.columns if isinstance(time, TimeParts) else {part_of_column(table, time): time}
        ]
    if given.time:
        return found
    parts, clock = time_parts(table), clock_column(table)
    found += [{p: parts[p] for p in each} for each in _ROW_PARTS if set(each) <= set(parts)]
    found += [{"hour": name} for name in {clock or parts.get("hour")} if name]
    return [each for place, each in enumerate([{}, *found]) if each not in [{}, *found][:place]]


def _fits_the_rows(table: Table, rows: Mapping[str, str], part: str) -> bool:
    """Whether the spacing of the rows' dates suits this part of a time.

    Days need dates at least a month apart, and hours need daily dates.
    """
    if "date" not in rows:
        return True
    with suppress(InputError):  # what is in doubt about the dates is asked later
        fresh = replace(table, source=table.source.fresh())
        columns = {"date": table.find(rows["date"], "data.time")}
        times = read_times(fresh, columns, DataOptions()).stamps.times
        days = np.diff(np.unique(times[~np.isnat(times)])) / np.timedelta64(1, "D")
        return not days.size or bool(
            np.median(days) >= 28 if part == "day" else np.median(days) == 1
        )
    return part != "day"


def _melting(
    table: Table, rows: dict[str, str], part: str, headers: dict[int, str]
) -> dict[str, object]:
    """Returns the `melt` and `time` settings that read these headers as times.

    Where a period has several columns, each header line becomes a column of its own.
    """
    parts = {part: unused_name(table, "period" if part == "date" else part)}
    into = list(parts.values())
    lines = [line for line in zip(*(table.headers[p] for p in headers), strict=True) if any(line)]
    if len(set(headers.values())) < len(headers) and len(lines) > 1:
        kinds = [_kind_of_line(line) for line in lines]
        if part == "date" and "date" not in kinds and len(set(kinds) - {""}) == 1:
            kinds = [kind and "date" for kind in kinds]
        stubs = [label for label in table.headers[0] if label]
        into = [
            unused_name(table, kind or _key_name(stubs, len(lines), place))
            for place, kind in enumerate(kinds)
        ]
        parts = {kind: name for kind, name in zip(kinds, into, strict=True) if kind} or parts
    time = rows | parts
    return {
        "melt": {"into": into[0] if len(into) == 1 else into},
        "time": time.get("date") if len(time) == 1 and "date" in time else time,
    }


def _kind_of_line(line: tuple[str, ...]) -> str:
    is_dated = 2 * sum(kind_of(text) is Kind.DATE for text in line) > len(line)
    return "date" if is_dated else part_by_labels(line) or ""


def _key_name(stubs: list[str], lines: int, place: int) -> str:
    says_measure = len(stubs) == lines and names_measures(stubs[place])
    return f"{stubs[place]} key" if says_measure else f"level_{place + 1}"


def unused_name(table: Table, name: str) -> str:
    return f"{name} across" if table.matches(name) else name


def _unnamed_day(table: Table, rows: dict[str, str], numeric: list[int]) -> Iterator[Choice]:
    """Yields the choice to read each row of a file with no header as a date and its values.

    There must be a value for each period of the day, such as 24 or 48.
    """
    if list(rows) != ["date"] or any(map(any, table.headers)):
        return
    after = [position for position in numeric if position > table.find(rows["date"], "data.time")]
    run = [position for place, position in enumerate(after) if position == after[0] + place]
    if periods_in_a_day(len(run)) and _fits_the_rows(table, rows, "period"):
        span = {"first": table.names[run[0]], "last": table.names[run[-1]]}
        settings = {
            "melt": {"into": "period", **span, "numbered": True},
            "time": rows | {"period": "period"},
        }
        evidence = log2(_combinations(table, rows) * len(run))
        yield Choice(f"each row is a day of {len(run)} periods", settings, evidence)


def _under_years(table: Table) -> Iterator[Choice]:
    """Yields choices for a column of months or quarters in which each year is written only once."""
    for position, name in enumerate(table.names[:LEADING_COLUMNS]):
        if part_by_labels([t for t in sample_of(table, position) if not YEAR.search(t)]) is None:
            continue
        labels = table.columns[position].labels().names
        for pattern in (r"\d{4}", r"(\d{4})\W.*", r".*\W(\d{4})"):
            years = [
                label for label in labels if re.fullmatch(pattern, label) and YEAR.search(label)
            ]
            part = part_by_labels([label for label in labels if not YEAR.search(label)])
            if years and part in ("month", "quarter"):
                year = "year above" if table.matches("year") else "year"
                sections = {year: {"column": name, "match": pattern}}
                settings = {"sections": sections, "time": {"year": year, part: name}}
                evidence = log2(len(years) * (12 if part == "month" else 4)) + PROOF
                yield Choice(f"each {part} takes the year above it", settings, evidence)


def question_of_the_start(table: Table) -> Question | None:
    """Returns the question of when numbered periods start, or None if there are none.

    They may be numbered in the headers or down a column.
    """
    across = headers_as("count", table, range(len(table.names)))
    melt: dict[str, object] = {}
    if (
        _count_up(numbers := sorted(map(int, across.values())))
        and len(across) > len(table.names) / 2
    ):
        name, example = unused_name(table, "period"), table.names[min(across)]
        melt = {"melt": {"into": name}}
    elif found := _counting_column(table):
        name, numbers = found
        example = f"{name} {numbers[0]}"
    else:
        return None
    stated = _stated_days(table)
    choices = []
    for every, words in _COUNTED_IN.items():
        spans = [
            a for a, b in combinations(stated, 2) if _steps(a, b, every) == numbers[-1] - numbers[0]
        ]
        start = str(spans[0]) if spans else UNKNOWN_DATE
        time = {"start": start, "every": every, "count": name, "first": numbers[0]}
        is_named = bool(re.search(rf"\b({words})\b", re.sub(r"\d", " ", words_of(example))))
        meaning = f"they are {every}" + (f", from {start}, as the file says" if spans else "")
        choices.append(Choice(meaning, melt | {"time": time}, PROOF if spans else float(is_named)))
    return table.source.question(
        f"the periods are only numbered. For {UNKNOWN_DATE}, put the date of '{example}'.",
        choices,
    )


def _count_up(numbers: list[int]) -> bool:
    return len(numbers) >= _FEWEST_COUNTED and numbers[-1] - numbers[0] == len(numbers) - 1


def _counting_column(table: Table) -> tuple[str, list[int]] | None:
    """Returns the name and numbers of the column that counts furthest from 0 or 1, or None.

    Its cells may be plain, as 7, or have a prefix, as d_7.
    """
    found = []
    for position, name in enumerate(table.names):
        sample = sample_of(table, position)
        if sum(bool(_COUNT.fullmatch(text)) for text in sample) > 0.8 * len(sample):
            digits = map(_COUNT.fullmatch, table.columns[position].labels().names)
            numbers = sorted({int(each[1]) for each in digits if each})
            if _count_up(numbers) and numbers[0] <= 1:
                found.append((name, numbers))
    return max(found, key=lambda each: len(each[1]), default=None)


def _stated_days(table: Table) -> list[np.datetime64]:
    """Returns the dates in the titles above the header."""
    texts = _STATED_DATE.findall(" ".join(" ".join(row) for row in table.above))
    days = {date.first_day() for date in map(read_date, texts) if date} - {None}
    return sorted(np.datetime64(day) for day in days)


def _steps(first: np.datetime64, last: np.datetime64, every: str) -> int:
    if every == "monthly":
        return int((last.astype("datetime64[M]") - first.astype("datetime64[M]")).astype(int))
    days = int((last - first).astype(int))
    return {"daily": days, "weekly": days // 7, "hourly": 24 * days + 23}[every]
