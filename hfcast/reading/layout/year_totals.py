"""Recognises the totals for years or quarters that stand among the periods that make them up."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from hfcast.core.arrays import BoolArray, FloatArray, TimeArray
from hfcast.reading.cells.calendar_words import read_date
from hfcast.reading.cells.numbers import read_numbers
from hfcast.reading.cells.spellings import Kind, kind_of
from hfcast.reading.files.table import Table, combine
from hfcast.reading.layout.roles import kind_of_column
from hfcast.reading.reading_options import ReadingOptions

_YEAR = re.compile(r"(?<!\d)(?:18|19|20)\d\d")
_LENGTHS = ("day", "week", "month", "quarter", "half", "year")
_TOLERANCE = 0.01  # the relative miss allowed in a year's total. A judgement.


def names_longer_period(text: str, usual: str) -> bool:
    """Whether `text` names a quarter, half or year that is longer than the period `usual` names."""
    date, other = read_date(text), read_date(usual)
    if not (date and other) or date.unit in ("day", "week", "month"):
        return False
    return _LENGTHS.index(date.unit) > _LENGTHS.index(other.unit)


def year_totals(
    table: Table, times: TimeArray, time_columns: Sequence[int], value: int, options: ReadingOptions
) -> BoolArray:
    """Marks the undated rows that are their year's sum or mean, such as a 13th month."""
    undated = np.isnat(times)
    years = times.astype("datetime64[Y]").astype(np.int64) + 1970
    for row in np.flatnonzero(undated).tolist():
        year = _YEAR.search(" ".join(table.columns[place].text(row) for place in time_columns))
        years[row] = int(year[0]) if year else 0
    candidates = undated & (years > 0)
    if not candidates.any():
        return candidates
    labels = [
        column.labels().codes
        for place, column in enumerate(table.columns)
        if place not in time_columns
        and place != value
        and kind_of_column(table, place) is Kind.TEXT
    ]
    frame = pd.DataFrame(
        {
            "group": combine([years, *labels], len(years))[0],
            "value": numbers_in(table, value, options),
        }
    )
    parts = frame[~undated].groupby("group").value.sum(min_count=4)
    totals = frame[candidates].groupby("group").value.sum()
    ratios = (parts / totals).dropna().to_numpy()[:, None]
    # A mean is a twelfth of the months' sum, or a quarter of the quarters'.
    agrees = (np.abs(ratios / [1, 12, 4] - 1) < _TOLERANCE).any(axis=1)
    return candidates & (agrees.sum() > len(agrees) / 2)


def numbers_in(table: Table, position: int, options: ReadingOptions) -> FloatArray:
    """Returns a column's numbers, with NaN for any other cell."""
    cells = table.columns[position].labels()
    rows = cells.among(name for name in cells.names if kind_of(name) is Kind.NUMBER)
    values = np.full(len(rows), np.nan)
    values[rows] = read_numbers(table.take(rows), [position], options)[0]
    return values
