"""Reads forecasts that were made elsewhere."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from hfcast.core.arrays import TimeArray
from hfcast.core.errors import InputError
from hfcast.core.forecast_columns import probability_columns
from hfcast.core.panel import Frequency
from hfcast.reading.cells.numbers import read_numbers
from hfcast.reading.cells.times import read_times
from hfcast.reading.files.reader import read_table
from hfcast.reading.files.table import Table
from hfcast.reading.frequencies import DAY, spacing_named
from hfcast.reading.layout.rows import dated_rows
from hfcast.reading.reading_options import ReadingOptions


def read_supplied(
    path: Path, frequency: Frequency, columns: Sequence[str], with_bounds: bool
) -> pd.DataFrame:
    """Reads `time`, any `origin` and `series`, and the named columns.

    Times become period starts. `with_bounds` adds the columns that hold bounds or quantiles of the
    first named one.
    """
    try:
        return _read(path, frequency, columns, with_bounds)
    except InputError as error:
        if "data." not in str(error):
            raise
        raise InputError(
            f"{error} (The data settings do not reach a file of forecasts: "
            "save it as UTF-8, with ISO dates and plain numbers.)"
        ) from None


def _read(
    path: Path, frequency: Frequency, columns: Sequence[str], with_bounds: bool
) -> pd.DataFrame:
    options = ReadingOptions()
    table = read_table(path, options, columns)
    if with_bounds:
        bounds = probability_columns(table.names, columns[0]).values()
        columns = list(dict.fromkeys([*columns, *bounds]))
    positions = [table.find(name, "the supplied forecasts") for name in columns]
    if (time := _first_of(table, "time", "date", "ds")) is None:
        raise table.source.error("supplied forecasts need a column named time, date or ds.")
    table, times = dated_rows(table, {"date": time}, positions, options)
    if not len(table.lines):
        raise table.source.error("there are no rows of forecasts.")
    found: dict[str, object] = {"time": _period_starts(times.by_row, frequency)}
    if (origin := _first_of(table, "origin", "cutoff")) is not None:
        origins = read_times(table, {"date": origin}, options).by_row
        if np.isnat(origins).any():
            raise table.cell_error(int(np.isnat(origins).argmax()), origin, "is not a time.")
        found["origin"] = _period_starts(origins, frequency)
    if (series := _first_of(table, "series", "unique_id")) is not None:
        labels = table.columns[series].labels()
        found["series"] = np.array(labels.names, dtype=object)[labels.codes]
    found.update(zip(columns, read_numbers(table, positions, options), strict=True))
    return pd.DataFrame(found)


def _first_of(table: Table, *names: str) -> int | None:
    present = (name for name in names if table.matches(name))
    return next((table.find(name, "the supplied forecasts") for name in present), None)


def _period_starts(times: TimeArray, frequency: Frequency) -> TimeArray:
    if spacing_named(frequency.name).length < DAY:
        return times
    offset = pd.tseries.frequencies.to_offset(frequency.offset)
    days, codes = np.unique(times.astype("datetime64[D]"), return_inverse=True)
    starts = [offset.rollback(pd.Timestamp(day)).to_datetime64() for day in days]
    return np.array(starts, dtype="datetime64[s]")[codes]
