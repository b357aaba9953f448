"""Tells whether two tables are about the same times and labels."""

from collections.abc import Sequence

import numpy as np

from hfcast.reading.cells.times import time_columns
from hfcast.reading.files.header import head_of
from hfcast.reading.files.table import Table
from hfcast.reading.layout.period_headers import headers_as
from hfcast.reading.layout.roles import guess_time, sample_of
from hfcast.starter.measures import is_identifier, measure_columns

_COMPARED_ROWS = 20  # rows of the later table that are looked for in the first. A judgement.


def dated_across(table: Table) -> list[str]:
    """Returns the headers that give a date by themselves, with no part needed from the rows."""
    return list(headers_as("date", table, range(len(table.names))).values())


def label_names(table: Table) -> list[str]:
    """Returns the columns that say what a row is about."""
    values = {table.names[p] for p in measure_columns(table, set())} - set(time_column_names(table))
    used = (name for position, name in enumerate(table.names) if sample_of(table, position))
    return [name for name in used if name not in values or is_identifier(name)]


def label_rows(table: Table, names: Sequence[str]) -> list[tuple[str, ...]]:
    return head_of([table.columns[table.names.index(name)] for name in names], len(table.lines))


def time_column_names(table: Table) -> list[str]:
    time = guess_time(table)
    return [table.names[p] for p in time_columns(table, time).values()] if time else []


def repeats(table: Table, later: Table, names: Sequence[str]) -> bool:
    """Whether `later` mostly repeats the dated headers of `table`, and its labels in `names`."""
    periods = [set(dated_across(each)) for each in (table, later)]
    if len(periods[0]) > 2 and 2 * len(periods[0] & periods[1]) < len(periods[0]):
        return False
    if not (names := [name for name in names if name in later.names]) or not len(later.lines):
        return True
    seen = set(label_rows(table, names))
    sample = np.linspace(0, len(later.lines) - 1, _COMPARED_ROWS).astype(int)
    return bool(np.mean([row in seen for row in label_rows(later.take(sample), names)]) > 0.5)
