"""Guesses what a table's columns are for, from their names and their cells."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from hfcast.reading.cells.calendar_names import any_language, plain
from hfcast.reading.cells.calendar_words import read_clock, read_date, split_clock, without_footnote
from hfcast.reading.cells.dates import FRACTIONAL_YEAR, UNIX_TIME
from hfcast.reading.cells.spellings import Kind, kind_of
from hfcast.reading.cells.times import numbers_of, periods_in_a_day
from hfcast.reading.files.table import Column, Table, folded, is_blank, text_of
from hfcast.reading.reading_options import TimeParts

_SAMPLE = 300  # cells of one column that are looked at. A judgement.
_SAMPLED_CELLS = 30_000  # the same over all the columns of a wide table
# A time's parts with no telling name are sought in so many first columns. A judgement.
LEADING_COLUMNS = 12
YEAR = re.compile(r"(18|19|20)\d\d([-/](\d\d){1,2}(?<![-/]0\d)(?<![-/]1[012]))?|fy ?(\d\d){1,2}")
QUARTER = re.compile(
    r"(q|t|k|qtr|quarter)[ .]?0?[1-4]|[1-4]\.?\w{0,2} ?(q|t|qtr|(quar|trim|k[vw])\w*)"
)
# Further names are in `calendar_names`.
_PART_NAMES = {
    "year": "(fiscal |financial |calendar )?year|fy|yr|yyyy|anio|annee",
    "quarter": "quarter|qtr",
    "month": "month( (name|number|no|num))?|mo|mon|mm",
    "week": "(fiscal |iso )?week( (number|no|num))?|fw|wk|kw",
    "day": "day( of( the)? (month|year))?|dd|doy",
    "hour": "(hour|hr)( end(ing)?| beginning| number)?|he",
    "minute": "minute",
    "period": r"(\w+ )?(period[eo]?|interval|slot)|sp|isp|ptu|mtu|hh",
}
_RANGES = {
    "year": range(1600, 2200),
    "quarter": range(1, 5),
    "month": range(1, 14),
    "week": range(54),
    "day": range(1, 32),
    "hour": range(26),
    "minute": range(60),
}
_TIME_NAME = re.compile(
    r"\b(date|time|datetime|timestamp|ts|ds|datum|data|fecha|дата|yyyymm(dd)?|yearmonth|jahr|monat"
    rf"|{'|'.join(_PART_NAMES.values())})\b"
)
_START = re.compile(r"\b(start|begin)")
_UTC = re.compile(r"\b(utc|gmt)\b|\dZ$")


def words_of(name: str) -> str:
    """Splits a name into lower-case words: `OrderDate` and `order_date` give `order date`."""
    return folded(re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]", " ", name))


def sample_of(table: Table, position: int) -> list[str]:
    """Returns cells from all along a column, without the blank ones."""
    column = table.columns[position]
    size = max(_SAMPLED_CELLS // len(table.columns), 10)
    sample = _spread(column, min(size, _SAMPLE))
    return sample if len(sample) >= 5 else _spread(column.take(~is_blank(column)), _SAMPLE)


def _spread(column: Column, size: int) -> list[str]:
    count = len(column.codes)
    rows = np.arange(min(count, size)) * (count - 1) // max(min(count, size) - 1, 1)
    return list(filter(None, map(text_of, column.cells[column.codes[rows]].tolist())))


def holds_numbers(table: Table, position: int) -> bool:
    return any(kind_of(text) is Kind.NUMBER for text in sample_of(table, position))


def is_time_part(table: Table, position: int) -> bool:
    """Whether a column of numbers is a part of a time, such as the year or the week.

    Its values count as well as its name, since `kw` may be a German week or a load in kilowatts.
    """
    part, name = part_of(table, position), words_of(table.names[position])
    highest = 9999 if part == "year" else 53 if name == "kw" else 2400
    return part is not None and all(
        text.isdecimal() and int(text) <= highest
        for text in sample_of(table, position)
        if kind_of(text) is Kind.NUMBER
    )


def part_of(table: Table, position: int) -> str | None:
    """Returns the part of a time that a column's name suggests, such as `month`, or None.

    A name that is not English counts only if the column's numbers fit it.
    """
    name = plain(words_of(table.names[position]))
    if part := _in_english(name):
        return part
    column = table.columns[position]
    texts = map(text_of, column.cells[column.codes[:_SAMPLE]].tolist())
    numbers = [int(text) for text in texts if text.isdecimal() and len(text) < 5]
    if not _tick_like_a_clock(numbers) or name not in any_language().units:
        return None
    unit = any_language().units[name]
    if unit == "hour":
        numbers = [number // 100 or number for number in numbers]  # 100, 200, ... 2400
    return unit if all(number in _RANGES[unit] for number in numbers if number) else None


def _in_english(name: str) -> str | None:
    return next((part for part, words in _PART_NAMES.items() if re.fullmatch(words, name)), None)


def names_time(word: str) -> bool:
    """Whether a word is a unit of time in some language, or is at most one letter long."""
    name = plain(words_of(word))
    return len(name) < 2 or bool(_in_english(name)) or name in any_language().units


def _tick_like_a_clock(numbers: list[int]) -> bool:
    """Whether the numbers mostly stand still or move by one step, as a clock's do."""
    steps = np.abs(np.diff(np.array(numbers, dtype=int)))
    usual = np.bincount(steps[steps > 0], minlength=2).argmax()
    return bool(len(steps) and ((steps == 0) | (steps == usual)).mean() > 0.6)


def part_by_labels(labels: Sequence[str]) -> str | None:
    """Returns `year`, `quarter` or `month`, if most of the labels can be nothing else."""
    words = {without_footnote(plain(label)).removesuffix(".0").rstrip(".") for label in labels}
    words.discard("")
    names = [word for word in words if not word.isdecimal()]
    months = [
        name for name in names if re.fullmatch(r"(\d\d?[ .-]+\w\w)?\D*|m\d\d?|\d\d?[月월]", name)
    ]
    found = {
        "year": [word for word in words if YEAR.fullmatch(word)],
        "month": [number for number in numbers_of(months, "month") if 1 <= number <= 12],
        "quarter": [name for name in names if QUARTER.fullmatch(name)],
    }
    if words - {"total"} == {"i", "ii", "iii", "iv"}:
        return "quarter"
    for part, fewest in (("year", 1), ("month", 3), ("quarter", 3)):
        if len(set(found[part])) >= fewest and len(found[part]) >= min(len(words) / 2, 12):
            return part
    return None


def time_parts(table: Table) -> dict[str, str]:
    """Maps each part of a time to the column that holds it, judged by its cells or its name."""
    found: dict[str, str] = {}
    for position, name in enumerate(table.names):
        sample = sample_of(table, position) if position < LEADING_COLUMNS else []
        by_labels, by_name = part_by_labels(sample), part_of(table, position)
        if by_name and not by_labels and kind_of_column(table, position) is Kind.DATE:
            by_name = by_name if _holds_fiscal_years(table, position) else None
        if by_labels == "year" and not _count_years(sample):
            by_labels = None
        part = by_labels or by_name
        if part and (part == by_name or part not in found):
            found[part] = name
    return _with_nameless_parts(table, found) if list(found) == ["year"] else found


def _count_years(sample: list[str]) -> bool:
    """Whether numbers that look like years follow each other, as amounts near 2000 would not."""
    numbers = sorted({int(text[:4]) for text in sample if text[:4].isdecimal()})
    return bool(np.median(np.diff(numbers)) == 1) if len(numbers) > 1 else len(sample) > 12


def _with_nameless_parts(table: Table, found: dict[str, str]) -> dict[str, str]:
    """Adds to `found` the unnamed columns after the year as month, day and hour, while they fit."""
    after = range(table.names.index(found["year"]) + 1, len(table.names) - 1)
    for part, position in zip(("month", "day", "hour"), after, strict=False):
        sample = sample_of(table, position)
        fits = all(text.isdecimal() and int(text) in _RANGES[part] for text in sample)
        if any(table.headers[position]) or not (sample and fits):
            break
        found[part] = table.names[position]
    return found


def kind_of_column(table: Table, position: int) -> Kind:
    counts = Counter(map(kind_of, sample_of(table, position)))
    known = Counter({kind: count for kind, count in counts.items() if kind is not Kind.MISSING})
    return known.most_common(1)[0][0] if known else Kind.BLANK


def guess_time(table: Table) -> str | TimeParts | None:
    """Guesses `data.time`: a column of dates with any column of hours, or a date's parts."""
    if table.matches("ds"):
        return table.names[table.matches("ds")[0]]
    ranks = [_time_rank(table, position) for position in range(len(table.names))]
    best = _with_its_clock(table, _on_the_local_clock(table, ranks), ranks)
    if ranks[best][0] == 2 and _has_clock(table, best):
        return table.names[best]
    parts = time_parts(table)
    period = parts.pop("period", None)
    if not ranks[best][0] or table.names[best] == parts.get("year"):
        return _from_parts(parts, period) or (table.names[best] if ranks[best][0] else None)
    hour = parts.get("hour") or clock_column(table)
    if _has_clock(table, best):
        return table.names[best]
    if "day" in parts and _are_months(sample_of(table, best)):
        return TimeParts(date=table.names[best], day=parts["day"], hour=hour)
    if period and _numbers_the_day(table.labels(period, "data.time").names):
        return TimeParts(date=table.names[best], period=period)
    if hour:
        return TimeParts(date=table.names[best], hour=hour, minute=parts.get("minute"))
    return table.names[best]


def _are_months(texts: list[str]) -> bool:
    return {date.unit for date in map(read_date, texts) if date} == {"month"}


def _with_its_clock(table: Table, best: int, ranks: list[tuple[int, bool, int]]) -> int:
    """Returns a column that has the dates of `best` with their times of day, or else `best`."""
    rows = np.linspace(0, len(table.lines) - 1, min(len(table.lines), 20)).astype(int).tolist()
    for position in (p for p, rank in enumerate(ranks) if rank[0] == 2 and p != best):
        dates = (split_clock(table.columns[position].text(row))[0] for row in rows)
        if [*dates] == [*map(table.columns[best].text, rows)] and _has_clock(table, position):
            return position
    return best


def _has_clock(table: Table, position: int) -> bool:
    clocks = (split_clock(text)[1] for text in sample_of(table, position))
    return any(read_clock(clock)[0] > 0 for clock in clocks)


def named_for_time(table: Table) -> str | None:
    """Returns the first column named like a time, for times that only `date_format` reads."""
    return next((name for name in table.names if _TIME_NAME.search(words_of(name))), None)


def _holds_fiscal_years(table: Table, position: int) -> bool:
    """Whether a column of years has ones like 2020/21 or FY20, which pass for whole dates."""
    sample = sample_of(table, position)
    return part_of(table, position) == "year" and len(sample[len(sample) // 2]) < len("2020-01-01")


def _numbers_the_day(labels: list[str]) -> bool:
    return bool(periods_in_a_day(max((int(t) for t in labels if t.isdecimal()), default=0)))


def _on_the_local_clock(table: Table, ranks: list[tuple[int, bool, int]]) -> int:
    """Picks among the best columns of times, preferring a period's start on the local clock.

    In UTC the daily pattern would shift.
    """
    kind, named, distinct = max(ranks)
    rivals = [p for p, rank in enumerate(ranks) if rank[0] == kind and rank[2] >= 0.8 * distinct]

    def demerits(position: int) -> tuple[bool, ...]:
        name, sample = words_of(table.names[position]), sample_of(table, position)
        is_utc = any(map(_UTC.search, [name, *sample[:1]]))
        has_blanks = is_blank(table.columns[position]).mean() > 0.05
        return bool(has_blanks), is_utc, ranks[position][1] != named, not _START.search(name)

    return rivals[0] if len(rivals) == 1 else min(rivals, key=demerits)


def _time_rank(table: Table, position: int) -> tuple[int, bool, int]:
    """Returns a key that is highest for the likeliest column of times.

    Dates beat numbers that could be dates; then a telling name counts, then finer steps.
    """
    sample, name = sample_of(table, position), words_of(table.names[position])
    named = bool(_TIME_NAME.search(name))
    kind = kind_of_column(table, position)
    if kind is Kind.DATE:
        # Mostly blank from the first row on, it is a remark, such as a date of revision.
        column = table.columns[position]
        if not column.text(0) and is_blank(column).mean() > 0.5:
            return 1, False, len(set(sample))
        return 2, named and len(set(sample)) > 1, len(set(sample))
    likely = kind is Kind.NUMBER and (named or position == 0)
    dated = likely and sum(map(_could_be_date, sample)) > 0.8 * len(sample)
    return int(dated), named, len(set(sample))


def _could_be_date(number: str) -> bool:
    if UNIX_TIME.fullmatch(number) or FRACTIONAL_YEAR.fullmatch(number):
        return True
    date = read_date(split_clock(number)[0])
    is_real = date and (date.first_day() or date.parts.get("m", 99) <= 53)  # it may be a week
    return bool(date and is_real and 1600 < date.year < 2200) or bool(
        re.fullmatch(r"[2-5]\d{4}(\.\d+)?", number)
    )


def _from_parts(parts: dict[str, str], period: str | None) -> str | TimeParts | None:
    if period and {"year", "month", "day"} <= parts.keys() and "hour" not in parts:
        return TimeParts(year=parts["year"], month=parts["month"], day=parts["day"], period=period)
    clock = ("year", "month", "day", "hour", "minute")
    choices = [clock, clock[:4], clock[:3], ("year", "week"), clock[:2], ("year", "quarter")]
    for choice in choices:
        if all(part in parts for part in choice):
            return TimeParts(**{part: parts[part] for part in choice})
    if {"year", "day"} <= parts.keys() and re.search("year|doy", words_of(parts["day"])):
        return TimeParts(year=parts["year"], day=parts["day"], hour=parts.get("hour"))
    return parts.get("year")


def clock_column(table: Table) -> str | None:
    for position, name in enumerate(table.names):
        sample = sample_of(table, position)
        clocks = sum(
            np.isfinite(read_clock(text.split("-")[0].strip() or "-")[0]) for text in sample
        )
        if clocks > 0.8 * len(sample):
            return name
    return None
