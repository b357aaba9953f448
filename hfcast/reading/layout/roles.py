"""Guesses what a table's columns are for, from their names and their cells."""

import re
from collections import Counter

import numpy as np

from hfcast.reading.cells.calendar_words import read_clock, read_date
from hfcast.reading.cells.spellings import Kind, kind_of
from hfcast.reading.cells.times import periods_in_a_day
from hfcast.reading.files.table import Column, Table, folded, is_blank, text_of
from hfcast.reading.reading_options import TimeParts

_SAMPLE = 300
_SAMPLED_CELLS = 30_000
_PART_NAMES = {
    "year": "(fiscal |financial )?year|fy|yr|jahr|rok|année|annee|año|ano|anno|год|рік",
    "quarter": "quarter|qtr|quartal|kwartał|trimestre|квартал",
    "month": "month|mo|mon|monat|miesiąc|mois|mes|mês|mese|месяц|місяць",
    "week": "(fiscal )?week|fw|wk|woche|kw|tydzień|semaine|semana|неделя|тиждень",
    "day": "day|tag|dzień|jour|día|dia|день",
    "hour": "(hour|hr)( end(ing)?| beginning| number)?|he|stunde|godzina|heure|hora|час|година",
    "minute": "minute",
    "period": r"(\w+ )?(period|interval|slot)|sp|isp|ptu|mtu|hh",
}
_TIME_NAME = re.compile(
    rf"\b(date|time|datetime|timestamp|period|ds|datum|data|fecha|дата|yyyymm(dd)?|yearmonth"
    rf"|{'|'.join(_PART_NAMES.values())})\b"
)
_START = re.compile(r"\b(start|begin)")
_UTC = re.compile(r"\b(utc|gmt)\b|\dZ$")


def words_of(name: str) -> str:
    """`order date` from `OrderDate` or `order_date`."""
    return folded(re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]", " ", name))


def sample_of(table: Table, position: int) -> list[str]:
    """Cells from all along a column, without the blank ones."""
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
    """By its name and its numbers, since kw is a week in German and a load in any language."""
    name = words_of(table.names[position])
    highest = 9999 if re.fullmatch(_PART_NAMES["year"], name) else 53 if name == "kw" else 2400
    return any(re.fullmatch(pattern, name) for pattern in _PART_NAMES.values()) and all(
        text.isdecimal() and int(text) <= highest
        for text in sample_of(table, position)
        if kind_of(text) is Kind.NUMBER
    )


def kind_of_column(table: Table, position: int) -> Kind:
    counts = Counter(map(kind_of, sample_of(table, position)))
    known = Counter({kind: count for kind, count in counts.items() if kind is not Kind.MISSING})
    return known.most_common(1)[0][0] if known else Kind.BLANK


def guess_time(table: Table) -> str | TimeParts | None:
    """A column of dates, with any column of hours; or else the columns of a date's parts."""
    if table.matches("ds"):
        return table.names[table.matches("ds")[0]]
    parts = {
        part: name
        for part, pattern in _PART_NAMES.items()
        for position, name in enumerate(table.names)
        if re.fullmatch(pattern, words_of(name))
        and (
            kind_of_column(table, position) is not Kind.DATE or _holds_fiscal_years(table, position)
        )
    }
    period = parts.pop("period", None)
    ranks = [_time_rank(table, position) for position in range(len(table.names))]
    best = _on_the_local_clock(table, ranks)
    if not ranks[best][0] or table.names[best] == parts.get("year"):
        return _from_parts(parts) or (table.names[best] if ranks[best][0] else None)
    hour = parts.get("hour") or _clock_column(table)
    if any(":" in text and "00:00:00" not in text for text in sample_of(table, best)):
        return table.names[best]
    if period and _numbers_the_day(table.labels(period, "data.time").names):
        return TimeParts(date=table.names[best], period=period)
    if hour:
        return TimeParts(date=table.names[best], hour=hour, minute=parts.get("minute"))
    return table.names[best]


def named_for_time(table: Table) -> str | None:
    """For times that only `date_format` can read."""
    return next((name for name in table.names if _TIME_NAME.search(words_of(name))), None)


def _holds_fiscal_years(table: Table, position: int) -> bool:
    """As 2020/21 or FY20, which pass for whole dates."""
    sample = sample_of(table, position)
    is_named = re.fullmatch(_PART_NAMES["year"], words_of(table.names[position]))
    return bool(is_named) and len(sample[len(sample) // 2]) < len("2020-01-01")


def _numbers_the_day(labels: list[str]) -> bool:
    return bool(periods_in_a_day(max((int(t) for t in labels if t.isdecimal()), default=0)))


def _on_the_local_clock(table: Table, ranks: list[tuple[int, bool, int]]) -> int:
    """Of the best columns, a period's start. Not in UTC, where the daily pattern would shift."""
    kind, named, distinct = max(ranks)
    rivals = [p for p, rank in enumerate(ranks) if rank[0] == kind and rank[2] >= 0.8 * distinct]

    def demerits(position: int) -> tuple[bool, ...]:
        name, sample = words_of(table.names[position]), sample_of(table, position)
        is_utc = any(map(_UTC.search, [name, *sample[:1]]))
        has_blanks = is_blank(table.columns[position]).mean() > 0.05
        return bool(has_blanks), is_utc, ranks[position][1] != named, not _START.search(name)

    return rivals[0] if len(rivals) == 1 else min(rivals, key=demerits)


def _time_rank(table: Table, position: int) -> tuple[int, bool, int]:
    """Dates beat numbers that could be dates; then a telling name counts, then finer steps."""
    sample, name = sample_of(table, position), words_of(table.names[position])
    named = bool(_TIME_NAME.search(name))
    kind = kind_of_column(table, position)
    if kind is Kind.DATE:
        return 2, named and len(set(sample)) > 1, len(set(sample))
    likely = kind is Kind.NUMBER and (named or position == 0)
    dated = likely and sum(map(_could_be_date, sample)) > 0.8 * len(sample)
    return int(dated), named, len(set(sample))


def _could_be_date(number: str) -> bool:
    date = read_date(number)
    day = date.first_day() if date else None
    return bool(day and 1600 < day.year < 2200) or bool(re.fullmatch(r"[2-5]\d{4}(\.\d+)?", number))


def _from_parts(parts: dict[str, str]) -> str | TimeParts | None:
    clock = ("year", "month", "day", "hour", "minute")
    choices = [clock, clock[:4], clock[:3], ("year", "week"), clock[:2], ("year", "quarter")]
    for choice in choices:
        if all(part in parts for part in choice):
            return TimeParts(**{part: parts[part] for part in choice})
    return parts.get("year")


def _clock_column(table: Table) -> str | None:
    for position, name in enumerate(table.names):
        sample = sample_of(table, position)
        clocks = sum(
            np.isfinite(read_clock(text.split("-")[0].strip() or "-")[0]) for text in sample
        )
        if clocks > 0.8 * len(sample):
            return name
    return None
