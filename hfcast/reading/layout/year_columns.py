"""Tables with a row for each month or quarter, and a column for each year."""

import re
from dataclasses import replace

import numpy as np

from hfcast.reading.cells.calendar_words import MONTHS
from hfcast.reading.files.table import Column, Table
from hfcast.reading.layout.roles import sample_of, words_of


def year_headers(table: Table) -> dict[int, str]:
    names = enumerate(table.names)
    return {position: name for position, name in names if re.fullmatch(r"(18|19|20)\d\d", name)}


def season_column(table: Table) -> int | None:
    """The column of months or quarters, if years stand across."""
    if len(years := year_headers(table)) < 2:
        return None
    for position in range(min(years)):
        months = [_first_month(text, table.names[position]) for text in sample_of(table, position)]
        if len(set(months) - {0}) >= 4 and months.count(0) < len(months) / 2:
            return position
    return None


def with_dated_seasons(table: Table) -> Table:
    """The table with its months or quarters, if any, respelled as times in one stand-in year."""
    if (position := season_column(table)) is None:
        return table
    labels = table.columns[position].labels()
    months = [_first_month(text, table.names[position]) for text in labels.names]
    if next(filter(None, months)) != 1:
        table.source.warn(
            "the rows do not start in January, yet each column is read as a calendar year."
        )
    texts = [
        f"2000-{month:02}" if month else text
        for month, text in zip(months, labels.names, strict=True)
    ]
    columns = list(table.columns)
    columns[position] = Column(labels.codes, np.array(texts, dtype=object))
    return replace(table, columns=columns)


def _first_month(text: str, column_name: str) -> int:
    """From 1 to 12, or 0 for any other text."""
    word = text.casefold().rstrip(".")
    if word.isdecimal():
        word = {"month": "m", "quarter": "q"}.get(words_of(column_name), "") + word
    if quarter := re.fullmatch(r"q([1-4])", word):
        return 3 * int(quarter[1]) - 2
    if month := re.fullmatch(r"m(0?[1-9]|1[0-2])", word):
        return int(month[1])
    return MONTHS.get(word, 0)
